"""What `pws fit` and `pws backtest` share: their options, and their account of the orders."""

import datetime
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from typer import Argument, Option

from pws.model import InputError
from pws.model.issues import sentences
from pws.policy.planning.shortage import only_waits

if TYPE_CHECKING:
    from pws.forecast.fit import Fit
    from pws.ingest.cleaning.account import Account

_SEGMENTS = {
    "fast": "very fast",
    "regular": "regular",
    "slow": "very slow{}",
    "bulk": "rare bulk orders{}",
}

OrdersPath = Annotated[
    list[Path],
    Argument(
        metavar="ORDERS...",
        help="Order lines (date, item, quantity, perhaps region and class), or a shop's export.",
    ),
]


@dataclass(frozen=True)
class History:
    """The tables and values that go with the orders."""

    network: Annotated[
        Path | None, Option(metavar="FILE", help="The network table; one warehouse without it.")
    ] = None
    items: Annotated[
        Path | None, Option(metavar="FILE", help="An items table; only item is required.")
    ] = None
    regions: Annotated[
        Path | None, Option(metavar="FILE", help="The region of each destination in the orders.")
    ] = None
    forecast: Annotated[
        Path | None, Option(metavar="FILE", help="Your own forecast, in place of pws's.")
    ] = None
    lead_days: Annotated[
        int | None, Option(metavar="N", help="For each item that --items gives none.")
    ] = None
    cycle_days: Annotated[int | None, Option(metavar="N", help="Likewise.")] = None
    short_share: Annotated[
        float | None, Option(metavar="P", help="Likewise: the share of short units, such as 0.2.")
    ] = None
    short_mode: Annotated[
        list[str] | None,
        Option(metavar="MODE", help="A value of the class column that is short. Repeatable."),
    ] = None
    exclude: Annotated[
        list[str] | None, Option(metavar="ITEM", help="An item to leave out. Repeatable.")
    ] = None
    modes: Annotated[
        Path | None, Option(metavar="FILE", help="The class of each shipping mode in the orders.")
    ] = None
    bundles: Annotated[
        Path | None, Option(metavar="FILE", help="The parts of each bundle in the orders.")
    ] = None
    as_of: Annotated[
        str | None,
        Option(metavar="DATE", help="Start the forecast then, and leave out lines from then on."),
    ] = None
    first_order: Annotated[
        str | None, Option(metavar="DATE", help="Any one order day, for items that give none.")
    ] = None
    orders_period: Annotated[
        str | None,
        Option(metavar="line|week|month", help="What a row of the orders is, if not as it looks."),
    ] = None
    lost_sale_cost: Annotated[
        str | None,
        Option(
            metavar="MONEY|P%|margin",
            help="If unmet orders are lost: the cost of a unit, for items that state no service.",
        ),
    ] = None
    stockouts: Annotated[
        Path | None,
        Option(metavar="FILE", help="Days out of stock: item, start, end; or in-stock flags."),
    ] = None
    events: Annotated[
        Path | None,
        Option(metavar="FILE", help="Past and planned promotions: item, start, end, name, lift."),
    ] = None
    suppliers: Annotated[
        Path | None,
        Option(metavar="FILE", help="Each supplier's minimum, order cost and working days."),
    ] = None
    prices: Annotated[
        Path | None, Option(metavar="FILE", help="Price breaks: item, min_quantity, unit_cost.")
    ] = None
    closures: Annotated[
        Path | None,
        Option(metavar="FILE", help="When suppliers or primaries close: who, start, end."),
    ] = None
    demand_model: Annotated[
        str | None,
        Option(metavar="auto|smoothing|learned", help="By default auto, which learns as it can."),
    ] = None

    products: Annotated[
        Path | None, Option(metavar="FILE", help="A list of products, or a shop's export of one.")
    ] = None
    service_target: Annotated[
        float | None,
        Option(
            metavar="P", help="The share of all demand, by value, to ship on time, such as 0.95."
        ),
    ] = None
    service_floor: Annotated[
        list[str] | None,
        Option(metavar="NAME=P", help="The least fill rate of an item or a category. Repeatable."),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """These options as `pws.fit` takes them."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        if floors := given.pop("service_floor", None):
            given["service_floors"] = dict(map(_floor, floors))
        return {"short_modes": given.pop("short_mode", ()), **given}


def _floor(text: str) -> tuple[str, float]:
    name, _, share = text.rpartition("=")
    try:
        return name, float(share)
    except ValueError:
        raise InputError(f"--service-floor is {text!r:.60}: write it as in Tea=0.9.") from None


def account_rows(account: "Account") -> list[list[str]]:
    """The table that leads from the units read to the units used."""
    whole = all(float(units).is_integer() for _, units in account.rows())
    digits = 0 if whole else 2
    steps = [
        [
            step.reason,
            "" if step.lines is None else f"{step.lines:,}",
            f"{step.units or 0:+,.{digits}f}",
        ]
        for step in account.steps
    ]
    return [
        ["Order lines", "lines", "units"],
        ["read", f"{account.lines:,}", f"{account.read:,.{digits}f}"],
        *steps,
        ["used as demand", "", f"{account.used:,.{digits}f}"],
    ]


def fit_facts(fitted: "Fit") -> dict[str, str]:
    """The lines of a fit's summary."""
    planned, scenario = fitted.planned, fitted.scenario
    segments = Counter(np.array(fitted.segment)[planned].tolist())
    start = scenario.demand.start_date or fitted.last_date
    end = start + datetime.timedelta(scenario.day_count - 1)
    units = scenario.demand.mean.sum(axis=1, dtype=np.float64)
    short = units @ fitted.short_share[planned] / max(units.sum(), 1e-9)
    kept = " (primary only)" if only_waits(scenario).all() else ""
    layout = fitted.account.layout
    facts = {
        "Orders": f"{fitted.lines:,} lines, {fitted.first_date} to {fitted.last_date}"
        + (f", as {layout} exports them" if layout else ""),
        "Segments": ", ".join(
            f"{segments[k]:,} {text.format(kept)}" for k, text in _SEGMENTS.items()
        ),
        "Forecast": f"{start} to {end}: {units.sum() / scenario.day_count:,.1f} units a day, "
        f"{short:.0%} of them short",
        "Variance": f"the median ratio to the mean is {np.median(fitted.daily_vmr[planned]):.1f} "
        f"for a day and {np.median(fitted.span_vmr[planned]):.1f} over lead time plus cycle",
    }
    reasons = Counter(
        "another spelling of an item" if reason.startswith("counted as") else reason
        for reason in fitted.reason
        if reason
    )
    if reasons:
        facts["Not planned"] = "; ".join(f"{why} ({n:,})" for why, n in reasons.most_common())
    return {**facts, "Notes": sentences(*fitted.notes)}
