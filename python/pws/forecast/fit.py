"""From order lines to a scenario."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, Literal, TypeVar, cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws import _core
from pws.forecast import notes
from pws.forecast.demand.series import ItemTerms, PooledParameters
from pws.forecast.estimates import batches
from pws.forecast.scenario import EstimatedScenario, days_for_cycles, estimate_scenario
from pws.forecast.segments import SEGMENTS, fast_units, segment, yearly_rates
from pws.forecast.selection import PAST_LIMIT, PLANNED, planned_items, reasons, settled_account
from pws.forecast.service import ServiceOutlook
from pws.ingest.arguments import Arguments
from pws.ingest.catalogue.item_terms import in_step, priced
from pws.ingest.catalogue.items import build_items
from pws.ingest.cleaning.account import Account
from pws.ingest.cleaning.records import Records, read_records
from pws.ingest.row_filter import Dropped, are_many
from pws.io.parsing.reading import Reading
from pws.model import InputError, Items, Scenario
from pws.model.checks import Floats, Integers, Reals
from pws.model.issues import Issue, IssueLog, with_severity
from pws.model.options import MYOPIC_TARGET_CAP, Progress, thread_count, whole_number
from pws.model.result import Columns, Labels, Result
from pws.model.rules import MAX_DAYS
from pws.policy.planning.schedule import schedule
from pws.policy.planning.shortage import only_waits

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

LEAST_HISTORY_DAYS = 14
_USUAL_DAYS = 56
_FIGURES = ("units_per_year", "orders_per_year", "short_share", "daily_vmr", "span_vmr")

DemandModel = Literal["auto", "smoothing", "learned"]
OrdersPeriod = Literal["line", "week", "month"]
Basis = tuple[Records, ItemTerms, PooledParameters, Reals]
"""The sales, the planned items' terms, what they share, and their `Estimates.monthly`."""
_T = TypeVar("_T")
_Group = TypeVar("_Group", bound="DataclassInstance")


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """A scenario, and a row for each item code in the user's tables: the `segments` table.

    Attributes:
        scenario: The items that are planned.
        first_date, last_date, lines: The extent of the orders.
        dropped: The lines that are not demand, by reason.
        notes: How the forecast was made, and what was assumed.
        segment: "slow", "bulk", "regular" or "fast"; "none" for a code with no sales of its own.
        reason: Why the item is not planned; empty if it is.
        short_share: As ordered. The scenario has 0 for the items kept at the primary alone.
        daily_vmr, span_vmr: The variance-to-mean ratio of the forecast's errors over one day, and
            over lead time plus cycle.
        account: Where every unit in the orders went.
        promises: The columns of that table, if there are several primaries to choose among.
        issues: The warnings, exceptions and holds that the tables gave rise to.
        service: What to expect of the `service_target`, if there is one.
        basis: The sales and what was learned from them, for `explain`. It is not stored.
    """

    scenario: Scenario
    first_date: datetime.date
    last_date: datetime.date
    lines: int
    dropped: tuple[Dropped, ...]
    notes: tuple[str, ...]
    item: tuple[str, ...]
    segment: tuple[str, ...]
    reason: tuple[str, ...]
    units_per_year: Floats
    orders_per_year: Floats
    short_share: Floats
    daily_vmr: Floats
    span_vmr: Floats
    account: Account
    promises: dict[str, list[Any]] | None
    issues: tuple[Issue, ...]
    service: ServiceOutlook | None
    basis: Basis | None

    def __reduce__(self) -> tuple[Any, ...]:
        return Result.__reduce__(replace(self, basis=None))

    @property
    def planned(self) -> NDArray[np.bool_]:
        """Marks the rows that are in the scenario, where they stand in the same order."""
        return np.array([reason == PLANNED for reason in self.reason])

    def _columns(self) -> Columns:
        rows = np.arange(len(self.item))
        regional = np.isin(self.segment, ("slow", "bulk"), invert=True)
        if self.planned.any():
            short = self.scenario.demand.short_share.reshape(self.scenario.item_count, -1)
            regional[self.planned] |= ~only_waits(self.scenario) | short.any(axis=1)
        return {
            "item": Labels(rows, self.item),
            "segment": Labels(rows, self.segment),
            "stocked_at": Labels(self.planned * (1 + regional), ("none", "primary", "all")),
            **{name: getattr(self, name).round(3) for name in _FIGURES},
            "reason": Labels(rows, self.reason),
        }


def fit(
    orders: Any,
    network: Any = None,
    *,
    items: Any = None,
    regions: Any = None,
    forecast: Any = None,
    lead_days: int | None = None,
    cycle_days: int | None = None,
    short_share: float | None = None,
    short_modes: Sequence[str] = (),
    exclude: Sequence[str] = (),
    days: int | None = None,
    columns: Mapping[str, str] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    period: str | None = None,
    modes: Any = None,
    bundles: Any = None,
    as_of: datetime.date | str | None = None,
    first_order: datetime.date | str | None = None,
    orders_period: OrdersPeriod | None = None,
    lost_sale_cost: float | str | None = None,
    stockouts: Any = None,
    events: Any = None,
    demand_model: DemandModel = "auto",
    suppliers: Any = None,
    prices: Any = None,
    closures: Any = None,
    threads: int | None = None,
    progress: Progress | None = None,
    time_zone: str | None = None,
    layouts: Sequence[Mapping[str, Any]] = (),
    products: Any = None,
    service_target: float | None = None,
    service_floors: Mapping[str, float] | None = None,
) -> Fit:
    """Makes the scenario that starts on the day after the last order, or on `as_of`.

    Each table is a path or a data frame. `columns`, `date_order`, `decimal`, `encoding`, `period`
    and `time_zone` are the options of `read_scenario`.

    Args:
        orders: `date, item, quantity`, and perhaps `region`, `class`, `status` and more; or an
            export from Shopify, Amazon Seller Central, WooCommerce, Odoo or ERPNext.
        network: The network table. Without it there is one warehouse, called main.
        items: An items table, in which only `item` is required.
        regions: `destination, region`, where the orders name destinations.
        forecast: Your own forecast, of any items and dates. pws forecasts the rest.
        lead_days, cycle_days, short_share: For every item that `items` gives none.
        short_modes: The values of the `class` column that are short; the others are long.
        exclude: Items to leave out.
        days: The days to forecast; by default 56, or enough for two cycles of every item.
        modes: `mode, class`: which shipping modes are short, and which long.
        bundles: `bundle, item, quantity`. A bundle's sales count towards its parts.
        as_of: The forecast's first day. Lines from then on are left out, and counted.
        first_order: Any one order day, past or future, for the items that give none.
        orders_period: "line", or "week" or "month" if each row is the total of the period that
            starts on its date. By default the dates tell.
        lost_sale_cost: For every item that `items` gives no backorder ratio, fill rate or lost-sale
            cost: money a unit, a part of the unit cost such as "40%", or "margin".
        stockouts: `item, start, end`, or a column of in-stock flags for each date. Those days are
            not taken for days without demand.
        events: `item, start, end`, and perhaps `category`, `name` and `lift`: promotions.
        demand_model: "smoothing"; "learned", which a model of the catalogue corrects; or "auto",
            which trusts that model as far as the history is large.
        suppliers, prices, closures: Those tables, which go into the scenario.
        threads: The result is the same on any number.
        progress: Called with the items estimated and the items in all.
        layouts: Layouts of your own exports, each as a mapping.
        products: A list of products, or a shop's export of one. `items` wins over it.
        service_target: The share of demand, valued at `unit_cost`, to ship on time over the whole
            catalogue. It steers the items that state no service of their own.
        service_floors: Under that target, the least fill rate of some items or categories.

    >>> orders, network = pws.example_orders(items=20)
    >>> fitted = pws.fit(orders, network, lead_days=14, cycle_days=7)
    >>> fitted.scenario
    <Scenario: 20 items, 56 days, 5 regions>
    """
    keywords = dict(locals())
    days = checked_days(days)
    reading = group(Reading, keywords)
    records = read_history(group(Arguments, keywords), reading, None, threads)
    return fit_records(records, days, threads, progress, reading.log)


def read_history(
    arguments: Arguments, reading: Reading, split: datetime.date | None, threads: int | None
) -> Records:
    """Reads the tables of a fit or a backtest."""
    records = read_records(arguments, reading, split, threads=threads)
    reading.check_renames()
    notes.warn_of_floors(records.item_table.frame, arguments.service_floors or {}, reading.log)
    return records


def group(kind: type[_Group], keywords: Mapping[str, Any]) -> _Group:
    """The dataclass with those of the keywords that are its fields."""
    return kind(**{f.name: keywords[f.name] for f in fields(kind) if f.name in keywords})


def fit_records(
    records: Records,
    days: int | None,
    threads: int | None = None,
    progress: Progress | None = None,
    log: IssueLog | None = None,
    pooled: PooledParameters | None = None,
    past_limit: Mapping[str, str] | None = None,
    scorecard: pl.DataFrame | None = None,
) -> Fit:
    """The fit to all that is known.

    A part of a catalogue is given the `pooled` parameters of the whole, and the items that are
    known to be `past_limit`. If it has no item to plan, its fit has no scenario. A shop gives
    its `scorecard`, on which a service target is calibrated too.
    """
    prices, today = records.lines.median_prices(records.days, len(records.names)), records.next_day
    odd, log, threads = dict(past_limit or {}), log or IssueLog(), thread_count(threads)

    def estimate(chosen: Integers) -> EstimatedScenario:
        if progress is not None:
            progress(0, len(chosen))
        items, horizon = chosen_items(records, chosen, prices, days)
        return estimate_scenario(
            records, chosen, items, today, horizon, threads, progress, pooled, scorecard
        )

    why, found = try_planned(records, odd, estimate, whole=pooled is None)
    if found is not None:
        pooled = found.pooled
        schedule(found.scenario, _core.Catalogue(found.scenario, MYOPIC_TARGET_CAP))  # Long enough?
    assert pooled is not None
    notes.warn_of_guesses(records, why, log)
    account = settled_account(records, why)
    for name in filter(odd.__contains__, records.names if odd else ()):
        log.warn("past_limit", f"{odd[name]} It is not planned.", item=name)
        oddity = Issue("not_planned", odd[name], "exception", item=name)
        account = replace(account, oddities=(*account.oddities, oddity))
    issues, (segments, figures) = (*log.issues, *account.oddities), _rows(records, pooled, found)
    scenario = found and found.scenario.with_issues(with_severity(issues, "hold"))
    return Fit(
        scenario=cast("Scenario", scenario),
        first_date=records.start,
        last_date=min(account.last_seen.date(), records.date(today - 1)),
        lines=account.lines,
        dropped=records.dropped,
        notes=notes.method_notes(records, found, prices) if found else records.notes,
        item=(*records.names, *records.merged),
        segment=tuple(np.array([*SEGMENTS, "none"], object)[segments]),
        reason=(*why, *(f"counted as {name}" for name in records.merged.values())),
        **dict(zip(_FIGURES, figures, strict=True)),
        account=account,
        promises=None if records.promises is None else records.promises.to_dict(as_series=False),
        issues=issues,
        service=found.service if found else None,
        basis=(records, found.terms, pooled, found.by_item.monthly) if found else None,
    )


def try_planned(
    records: Records, past_limit: dict[str, str], attempt: Callable[[Integers], _T], *, whole: bool
) -> tuple[list[str], _T | None]:
    """Each item's reason, and what `attempt` makes of the planned ones.

    An item that breaks a limit is added to `past_limit` with its fault, and left out. The `whole`
    of a catalogue may have only a few of those, and must have an item to plan.
    """
    if records.days < LEAST_HISTORY_DAYS and records.own is None:
        raise InputError(
            f"The orders run from {records.start} to {records.date(records.days - 1)}: give at "
            f"least {LEAST_HISTORY_DAYS} days of them, and preferably a year or two."
        )
    why, faults = reasons(records, records.days), list[Issue]()
    while True:
        why = [
            PAST_LIMIT if name in past_limit else r
            for name, r in zip(records.names, why, strict=True)
        ]
        if not whole and PLANNED not in why:
            return why, None
        chosen = planned_items(why)
        try:
            return why, attempt(chosen)
        except InputError as error:
            faults += error.issues
            among, placed = (
                len(chosen) + len(past_limit),
                [f for f in error.issues if f.position is not None],
            )
            past_limit |= {records.names[chosen[fault.position]]: fault.message for fault in placed}
            if not placed or (whole and are_many(len(past_limit), among)):
                raise InputError(*faults) from None


def _rows(
    records: Records, pooled: PooledParameters, found: EstimatedScenario | None
) -> tuple[Integers, Floats]:
    """The segment and the _FIGURES of every item, and then of the other spellings of items."""
    count, others = len(records.names) + len(records.merged), np.arange(len(records.names))
    segments, figures = np.full(count, len(SEGMENTS)), np.full((len(_FIGURES), count), np.nan)
    if found is not None:
        own, others = found.by_item, np.delete(others, found.by_item.item)
        segments[own.item] = own.segment
        figures[:, own.item] = *own.yearly.T, found.short_share, own.daily_vmr, own.span_vmr
    for rows in batches(len(others), pooled.grid):
        sales = records.lines.sales(pooled.grid.end_day, others[rows])
        code = segment(sales, pooled[fast_units], totals=pooled.grid.totals)
        segments[others[rows]] = np.where(sales.by_item() > 0, code, len(SEGMENTS))
        figures[:2, others[rows]] = yearly_rates(sales)
    return segments, figures


def checked_days(days: int | None) -> int | None:
    """The option `days`, once it is known to be in range."""
    return None if days is None else whole_number("days", days, 1, MAX_DAYS)


def chosen_items(
    records: Records, chosen: Integers, prices: Floats, days: int | None
) -> tuple[Items, int]:
    """The items as they stand on the forecast's first day, and the days to forecast."""
    start = records.date(records.next_day)
    item_table = in_step(priced(records.item_table, chosen, prices), start, earliest=False)
    items = build_items(item_table, start)
    needed = days_for_cycles(records, items, records.next_day)
    if (own := records.own) is None:
        return items, days or max(needed, _USUAL_DAYS)
    if (left := own.end_day - records.next_day) < 1:
        raise InputError(
            f"The forecast ends on {records.date(own.end_day - 1)} and the orders on "
            f"{records.date(records.next_day - 1)}: give a forecast of the days after the orders."
        )
    return items, days or min(left if left >= needed else max(needed, _USUAL_DAYS), MAX_DAYS)
