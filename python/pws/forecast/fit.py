"""From order lines to a scenario."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from pws import _core
from pws.forecast import notes
from pws.forecast.demand.series import ItemTerms
from pws.forecast.estimates import PooledParameters, batches
from pws.forecast.scenario import EstimatedScenario, Estimator, days_for_cycles
from pws.forecast.segments import SEGMENTS, Segments, segment
from pws.forecast.selection import (
    PAST_LIMIT,
    PLANNED,
    nothing_to_plan,
    reasons,
    settled_account,
)
from pws.forecast.service import ServiceOutlook
from pws.ingest.arguments import Arguments
from pws.ingest.catalogue.item_terms import in_step, priced
from pws.ingest.catalogue.items import build_items
from pws.ingest.cleaning.account import Account
from pws.ingest.cleaning.records import Records, read_records
from pws.ingest.row_filter import Dropped, are_many
from pws.io.parsing.reading import Reading
from pws.model import InputError, Items, Scenario
from pws.model.checks import Floats, Integers
from pws.model.issues import Issue, IssueLog, with_severity
from pws.model.options import MYOPIC_TARGET_CAP, Progress, thread_count, whole_number
from pws.model.result import Columns, Labels, Result
from pws.model.rules import MAX_DAYS
from pws.policy.planning.schedule import schedule
from pws.policy.planning.shortage import only_waits

LEAST_HISTORY_DAYS = 14
_USUAL_DAYS = 56

DemandModel = Literal["auto", "smoothing", "learned"]
OrdersPeriod = Literal["line", "week", "month"]
_Group = TypeVar("_Group", Arguments, Reading)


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
    basis: tuple[Records, ItemTerms, PooledParameters] | None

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
        numbers = ("units_per_year", "orders_per_year", "short_share", "daily_vmr", "span_vmr")
        return {
            "item": Labels(rows, self.item),
            "segment": Labels(rows, self.segment),
            "stocked_at": Labels(self.planned * (1 + regional), ("none", "primary", "all")),
            **{name: getattr(self, name).round(3) for name in numbers},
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
    arguments, reading = grouped(keywords)
    records = read_history(arguments, reading, None, threads)
    return fit_records(records, days, threads, progress, reading.log)


def read_history(
    arguments: Arguments, reading: Reading, split: datetime.date | None, threads: int | None
) -> Records:
    """Reads the tables of a fit or a backtest."""
    records = read_records(arguments, reading, split, threads=threads)
    reading.check_renames()
    notes.warn_of_floors(records, arguments.service_floors or {}, reading.log)
    return records


def grouped(keywords: Mapping[str, Any]) -> tuple[Arguments, Reading]:
    """The keywords of `fit` or `backtest` that say what to read, and those that say how."""
    return _group(Arguments, keywords), _group(Reading, keywords)


def _group(kind: type[_Group], keywords: Mapping[str, Any]) -> _Group:
    return kind(**{f.name: keywords[f.name] for f in fields(kind) if f.name in keywords})


def fit_records(
    records: Records,
    days: int | None,
    threads: int | None = None,
    progress: Progress | None = None,
    log: IssueLog | None = None,
) -> Fit:
    """The fit to all that is known."""
    check_history(records)
    why = reasons(records, records.days)
    prices = records.lines.median_prices(records.days, len(records.names))
    found, oddities = _estimate_planned(records, why, prices, days, thread_count(threads), progress)
    return build_fit(records, why, prices, found.pooled, found, oddities, log or IssueLog())


def check_history(records: Records) -> None:
    """Refuses orders that cover too few days to forecast from."""
    if records.days < LEAST_HISTORY_DAYS and records.own is None:
        raise InputError(
            f"The orders run from {records.start} to {records.date(records.days - 1)}: give at "
            f"least {LEAST_HISTORY_DAYS} days of them, and preferably a year or two."
        )


def build_fit(
    records: Records,
    why: list[str],
    prices: Floats,
    pooled: PooledParameters,
    found: EstimatedScenario | None,
    oddities: list[Issue],
    log: IssueLog,
) -> Fit:
    """The fit and its warnings. A bucket of items may have `found` nothing, and so no scenario."""
    count, chosen = len(records.names), np.flatnonzero([reason == PLANNED for reason in why])
    if found is not None:
        schedule(found.scenario, _core.Catalogue(found.scenario, MYOPIC_TARGET_CAP))  # Long enough?
    notes.warn_of_guesses(records, why, log)
    for oddity in oddities:
        log.warn("past_limit", f"{oddity.message} It is not planned.", item=oddity.item)
    account = settled_account(records, why)
    account = replace(account, oddities=(*account.oddities, *oddities))

    rates = _rates(records, pooled, found)
    others = len(records.merged)

    def column(values: Floats | None, rows: Any = chosen) -> Floats:
        full = np.full(count + others, np.nan)
        full[rows] = values
        return full

    issues = (*log.issues, *account.oddities)
    return Fit(
        cast("Scenario", found and found.scenario.with_issues(with_severity(issues, "hold"))),
        records.start,
        min(account.last_seen.date(), records.date(records.next_day - 1)),
        account.lines,
        records.dropped,
        notes.method_notes(records, found, chosen, prices) if found else records.notes,
        (*records.names, *records.merged),
        tuple((*SEGMENTS, "none")[k] for k in rates.code.tolist()) + ("none",) * others,
        (*why, *(f"counted as {name}" for name in records.merged.values())),
        column(rates.units_per_year, slice(count)),
        column(rates.orders_per_year, slice(count)),
        column(found.short_share if found else None),
        column(found.by_item.daily_vmr if found else None),
        column(found.by_item.span_vmr if found else None),
        account,
        None if records.promises is None else records.promises.to_dict(as_series=False),
        issues,
        found.service if found else None,
        (records, found.terms, pooled) if found else None,
    )


def _rates(records: Records, pooled: PooledParameters, found: EstimatedScenario | None) -> Segments:
    """The segment and the yearly rates of every item, planned or not."""
    count, grid = len(records.names), pooled.grid
    rates = Segments(np.zeros(count, np.int64), np.zeros(count), np.zeros(count))
    others = np.arange(count)
    if found is not None:
        own = found.by_item
        rates.put(own.item, Segments(own.segment, own.units_a_year, own.orders_a_year))
        others = np.delete(others, own.item)
    for rows in batches(len(others), grid):
        sales = records.lines.sales(grid.end_day, others[rows])
        some = segment(sales, pooled.fast_units, totals=grid.totals)
        some.code[sales.by_item() == 0] = len(SEGMENTS)
        rates.put(others[rows], some)
    return rates


def checked_days(days: int | None) -> int | None:
    """The option `days`, once it is known to be in range."""
    return None if days is None else whole_number("days", days, 1, MAX_DAYS)


def _estimate_planned(
    records: Records,
    why: list[str],
    prices: Floats,
    days: int | None,
    threads: int,
    progress: Progress | None,
) -> tuple[EstimatedScenario, list[Issue]]:
    """The estimate. A few items that break a limit get that reason in `why`."""
    oddities: list[Issue] = []
    faults: list[Issue] = []
    among = why.count(PLANNED)
    while True:
        chosen = np.flatnonzero([reason == PLANNED for reason in why])
        if not len(chosen):
            raise nothing_to_plan(why)
        try:
            items, horizon = chosen_items(records, chosen, prices, days)
            estimator = Estimator(records, chosen, items, threads)
            return estimator.estimate(items, records.next_day, horizon, progress), oddities
        except InputError as error:
            odd = {
                fault.position: fault.message
                for fault in error.issues
                if fault.position is not None
            }
            faults += error.issues
            if not odd or are_many(len(oddities) + len(odd), among):
                raise InputError(*faults) from None
        for position, message in odd.items():
            why[chosen[position]] = PAST_LIMIT
            oddities.append(
                Issue("not_planned", message, "exception", item=records.names[chosen[position]])
            )


def chosen_items(
    records: Records, chosen: Integers, prices: Floats, days: int | None
) -> tuple[Items, int]:
    """The items as they stand on the forecast's first day, and the days to forecast."""
    start = records.date(records.next_day)
    item_table = in_step(priced(records.item_table, chosen, prices), start, earliest=False)
    items = build_items(item_table, start)
    return items, _horizon(records, items, days)


def _horizon(records: Records, items: Items, days: int | None) -> int:
    needed = days_for_cycles(records, items, records.next_day)
    if (own := records.own) is None:
        return days or max(needed, _USUAL_DAYS)
    if (left := own.end_day - records.next_day) < 1:
        raise InputError(
            f"The forecast ends on {records.date(own.end_day - 1)} and the orders on "
            f"{records.date(records.next_day - 1)}: give a forecast of the days after the orders."
        )
    return days or min(left if left >= needed else max(needed, _USUAL_DAYS), MAX_DAYS)
