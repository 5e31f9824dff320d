"""What `pws fit` and `pws backtest` share: their options, and their account of the orders."""

import datetime
from collections import Counter
from dataclasses import dataclass
from functools import partial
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

_ORDERS = "Order lines (date, item, quantity, perhaps region and class), or a shop's export."
OrdersPath = Annotated[list[Path], Argument(metavar="ORDERS...", help=_ORDERS)]


def _option(metavar: str, help: str) -> Any:
    return Option(metavar=metavar, help=help)


_file, _date = partial(_option, "FILE"), partial(_option, "DATE")
_File = Path | None
_Text = str | None
_Texts = list[str] | None
_LOST = "If unmet orders are lost: the cost of a unit, for items that state no service."
_TARGET = "The share of all demand, by value, to ship on time, such as 0.95."
_FLOOR = "The least fill rate of an item or a category. Repeatable."
_PERIOD = "What a row of the orders is, if not as it looks."
_MODEL = "By default auto, which learns as it can."


@dataclass(frozen=True)
class History:
    """The tables and values that go with the orders."""

    network: Annotated[_File, _file("The network table; one warehouse without it.")] = None
    items: Annotated[_File, _file("An items table; only item is required.")] = None
    regions: Annotated[_File, _file("The region of each destination in the orders.")] = None
    forecast: Annotated[_File, _file("Your own forecast, in place of pws's.")] = None
    lead_days: Annotated[int | None, _option("N", "For each item that --items gives none.")] = None
    cycle_days: Annotated[int | None, _option("N", "Likewise.")] = None
    short_share: Annotated[float | None, _option("P", "Likewise: the share of short units.")] = None
    short_mode: Annotated[_Texts, _option("MODE", "A class that is short. Repeatable.")] = None
    exclude: Annotated[_Texts, _option("ITEM", "An item to leave out. Repeatable.")] = None
    modes: Annotated[_File, _file("The class of each shipping mode in the orders.")] = None
    bundles: Annotated[_File, _file("The parts of each bundle in the orders.")] = None
    as_of: Annotated[_Text, _date("Start the forecast then, and leave out later lines.")] = None
    first_order: Annotated[_Text, _date("Any one order day, for items that give none.")] = None
    orders_period: Annotated[_Text, _option("line|week|month", _PERIOD)] = None
    lost_sale_cost: Annotated[_Text, _option("MONEY|P%|margin", _LOST)] = None
    stockouts: Annotated[_File, _file("Days out of stock: item, start, end; or flags.")] = None
    events: Annotated[_File, _file("Promotions: item, start, end, name, lift.")] = None
    suppliers: Annotated[_File, _file("Each supplier's minimum, order cost and days.")] = None
    prices: Annotated[_File, _file("Price breaks: item, min_quantity, unit_cost.")] = None
    closures: Annotated[_File, _file("When suppliers or primaries close: who, start, end.")] = None
    demand_model: Annotated[_Text, _option("auto|smoothing|learned", _MODEL)] = None
    products: Annotated[_File, _file("A list of products, or a shop's export of one.")] = None
    service_target: Annotated[float | None, _option("P", _TARGET)] = None
    service_floor: Annotated[_Texts, _option("NAME=P", _FLOOR)] = None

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
    rows = [["Order lines", "lines", "units"]]
    rows.append(["read", f"{account.lines:,}", f"{account.read:,.{digits}f}"])
    for step in account.steps:
        lines = "" if step.lines is None else f"{step.lines:,}"
        rows.append([step.reason, lines, f"{step.units or 0:+,.{digits}f}"])
    return [*rows, ["used as demand", "", f"{account.used:,.{digits}f}"]]


def fit_facts(fitted: "Fit") -> dict[str, str]:
    """The lines of a fit's summary."""
    planned, scenario = fitted.planned, fitted.scenario
    segments = Counter(np.array(fitted.segment)[planned].tolist())
    start = scenario.demand.start_date or fitted.last_date
    end = start + datetime.timedelta(scenario.day_count - 1)
    units = scenario.demand.mean.sum(axis=1, dtype=np.float64)
    short = units @ fitted.short_share[planned] / max(units.sum(), 1e-9)
    kept = " (primary only)" if only_waits(scenario).all() and not fitted.service else ""
    layout = fitted.account.layout
    facts = {
        "Orders": f"{fitted.lines:,} lines, {fitted.first_date} to {fitted.last_date}"
        + (f", as {layout} exports them" if layout else ""),
        "Segments": f"{segments['fast']:,} very fast, {segments['regular']:,} regular, "
        f"{segments['slow']:,} very slow{kept}, {segments['bulk']:,} rare bulk orders{kept}",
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
