"""Sorts screened order lines into demand and the rest.

What depends on all the lines is surveyed, settled once and then applied, so that the same steps
serve one machine and a catalogue in buckets.
"""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws import _core
from pws.ingest.arguments import Arguments, given_date, wants_margins
from pws.ingest.catalogue.item_master import ItemMaster, settle_items
from pws.ingest.catalogue.item_terms import item_rows, with_selling_prices, with_short_share
from pws.ingest.catalogue.items import primary_rows
from pws.ingest.catalogue.suppliers import SupplyTables
from pws.ingest.cleaning.account import Account
from pws.ingest.cleaning.date_intervals import DateIntervals
from pws.ingest.cleaning.lines import Lines
from pws.ingest.cleaning.promise_classes import (
    Classes,
    line_class,
    settle_classes,
    survey_modes,
    tally_promises,
)
from pws.ingest.cleaning.regions import (
    NOWHERE,
    Placement,
    line_regions,
    settle_regions,
    spread,
    survey_destinations,
)
from pws.ingest.cleaning.sales import WEEK, Mask
from pws.ingest.forecast.rows import DailyForecast
from pws.ingest.network import NetworkTable
from pws.ingest.orders.extent import Extent
from pws.ingest.orders.goods import EXCLUDED as EXCLUDED
from pws.ingest.orders.goods import (
    ITEM,
    doubted_items,
    drop_write_offs,
    item_evidence,
    keep_goods,
    selling_prices,
)
from pws.ingest.orders.lines import PRICES, FaultCount, OrderLines, judge_faults
from pws.ingest.orders.sources import read_orders
from pws.ingest.references import References, read_references
from pws.ingest.row_filter import KEPT, REASON, Dropped, Step
from pws.io.parsing.dates import EPOCH
from pws.io.parsing.reading import Reading
from pws.io.parsing.table import Table
from pws.model import InputError
from pws.model.checks import Floats, Integers
from pws.model.issues import Issue, IssueLog, Message, Option
from pws.model.options import Progress, thread_count
from pws.model.wording import counted, listed

UNSERVED = "lines for a region that the item's primary does not serve"
LEAST_OVERLAP_DAYS = 8 * WEEK

_REGION = pl.col("_region")


@dataclass(frozen=True, eq=False)
class OwnForecast:
    """The user's forecast. Item i has its row `row[i]`, or -1, and it starts on `first_day`."""

    table: DailyForecast
    row: Integers
    first_day: int

    @property
    def end_day(self) -> int:
        """The day after the last."""
        return self.first_day + int(self.table.mean.shape[1])

    @property
    def covers(self) -> Mask:
        """Marks the items that have a forecast."""
        return self.row >= 0

    def means(self, items: Integers, first: int, days: int) -> Floats:
        """(days, items) demand from day `first` on, with NaN where it says nothing."""
        day, rows = np.arange(first, first + days), self.row[items]
        within = np.flatnonzero((day >= self.first_day) & (day < self.end_day))[:, None]
        means, listed = np.full((days, len(items)), np.nan), np.flatnonzero(rows >= 0)
        means[within, listed] = self.table.mean[rows[listed], day[within] - self.first_day]
        return means

    def ratios(self, items: Integers) -> Floats:
        """The variance ratios that it gives these items, as `DailyForecast` has them."""
        return np.append(self.table.vmr, np.nan)[self.row[items]]


@dataclass(frozen=True, eq=False)
class Records:
    """Everything known. Days count from `start`, and items are positions in `names`.

    Attributes:
        days: The length of the history.
        next_day: The first day to forecast. Nothing is known of any from `days` up to it.
        periods: None for order lines. For weekly or monthly totals, the day on which each period
            starts, and then `days`. Each total is one line, on its period's first day.
        account: Of the lines before they are netted and items are chosen; `used` is not yet set.
        merged: The item that each other spelling of a code was taken for.
        item_dropped: For an item that lost lines, the commonest reason.
        set_aside: The reason for each item that cannot be planned, whatever it sold.
        cost_header, price_header: The headers of the orders' unit costs and selling prices.
        promises: The table of that name, if the orders have them and there are several primaries.
        classified_elsewhere: In a bucket, whether some line of the catalogue tells its class.
        lenders: In a bucket, the items of the catalogue from which new ones start.
    """

    network: NetworkTable
    names: list[str]
    item_table: Table
    lines: Lines
    own: OwnForecast | None
    start: datetime.date
    days: int
    next_day: int
    periods: Integers | None
    account: Account
    dropped: tuple[Dropped, ...]
    notes: tuple[str, ...]
    merged: dict[str, str]
    item_dropped: dict[int, str]
    set_aside: dict[int, str]
    cost_header: str | None
    price_header: str | None
    stockouts: DateIntervals
    events: DateIntervals
    demand_model: str
    supply: SupplyTables
    promises: pl.DataFrame | None
    master: ItemMaster
    classified_elsewhere: bool = False
    lenders: Mapping[Any, Any] | None = None

    def date(self, day: int) -> datetime.date:
        """The date of a day."""
        return self.start + datetime.timedelta(int(day))


def read_records(
    arguments: Arguments,
    reading: Reading,
    split: datetime.date | None = None,
    progress: Progress | None = None,
    threads: int | None = None,
) -> Records:
    """Nothing from `split` on has a say in an item's spelling, or in an earlier line's region."""
    return clean_orders(
        arguments, read_references(arguments, reading), reading, split, progress, threads
    )


def clean_orders(
    arguments: Arguments,
    references: References,
    reading: Reading,
    split: datetime.date | None = None,
    progress: Progress | None = None,
    threads: int | None = None,
) -> Records:
    """Reads the orders, and takes them through every step on one machine."""
    report, log, workers = (
        progress or (lambda done, total: None),
        reading.log,
        thread_count(threads),
    )
    lines, extent = read_orders(
        arguments.orders,
        reading,
        as_of=given_date("as_of", arguments.as_of),
        period=arguments.orders_period,
        progress=lambda share: report(round(60 * share), 100),
    )
    report(65, 100)
    cleaner = OrderCleaner(lines, extent, references, arguments, log, split)
    report(80, 100)
    facts = settle_facts([cleaner.survey()], lines, references, arguments, log)
    records = cleaner.records(facts, workers)
    report(100, 100)
    return replace(records, supply=references.supply_for(records.item_table))


@dataclass(frozen=True)
class LineSurvey:
    """What the goods among some lines tell of the whole catalogue.

    Attributes:
        destinations, modes: Tallies of the lines.
        excluded: The names to exclude that are items here.
        has_short_share: Whether any item here has one stated.
    """

    faults: list[FaultCount]
    destinations: pl.DataFrame
    modes: pl.DataFrame
    excluded: set[str]
    has_short_share: bool


@dataclass(frozen=True)
class LineFacts:
    """What holds for the whole catalogue. It is `classified` if any line tells its class."""

    placement: Placement
    classes: Classes
    classified: bool


def settle_facts(
    surveys: Sequence[LineSurvey],
    lines: OrderLines,
    references: References,
    arguments: Arguments,
    log: IssueLog,
) -> LineFacts:
    """Raises what is wrong with the whole. `lines` gives the sources, and takes the notes."""
    network = references.network
    found = set[str]().union(*(survey.excluded for survey in surveys))
    if unknown := [name for name in arguments.exclude if name not in found]:
        text = "{} names {}, which no table has: give each item as the orders spell it."
        message = Message(text, Option("exclude"), listed(unknown, len(unknown)))
        raise InputError(Issue("unknown_item", message, item=unknown[0]))
    judge_faults((fault for survey in surveys for fault in survey.faults), log)
    destinations = [survey.destinations for survey in surveys]
    placement = settle_regions(destinations, lines, network, references.served, log)
    modes = [survey.modes for survey in surveys]
    classes, classified = settle_classes(modes, lines, arguments.short_modes, references.modes)
    told = classified or any(survey.has_short_share for survey in surveys)
    if not told and placement.region and _core.timeline.reach_days(network.network).any():
        problem = Message(
            "nothing tells short orders from long ones. Add a column promised_days or class, or "
            "give the share of short units, as in {}.",
            Option("short_share", 0.2),
        )
        raise InputError(lines.issue("missing_column", problem))
    return LineFacts(placement, classes, classified)


class OrderCleaner:
    """The lines of some items, from the item master to the records. It uses the lines up."""

    def __init__(
        self,
        lines: OrderLines,
        extent: Extent,
        references: References,
        arguments: Arguments,
        log: IssueLog,
        split: datetime.date | None = None,
    ) -> None:
        self._lines, self._extent, self._references = lines, extent, references
        self._arguments, self._log = arguments, log
        self._network = references.network.network
        self._reach = _core.timeline.reach_days(self._network)
        before = pl.lit(True) if split is None else pl.col("date") < split
        self._known = before.fill_null(False)
        drop_write_offs(lines)
        self._master = settle_items(
            references, *item_evidence(lines, self._known), log, lines.label
        )
        self._items = item_rows(self._master.table, arguments, extent.start)
        keep_goods(lines, self._master, arguments.exclude)

    def survey(self) -> LineSurvey:
        """This part's share of the facts."""
        lines, stated = self._lines, self._items.given("short_share")
        return LineSurvey(
            lines.faults,
            survey_destinations(lines, self._known),
            survey_modes(lines, _by_item(~stated & self._reach.any())),
            self._master.positions.keys() & self._arguments.exclude,
            bool(stated.any()),
        )

    def records(self, facts: LineFacts, threads: int) -> Records:
        """As yet without the suppliers' tables."""
        lines, master, extent, given = self._lines, self._master, self._extent, self._references
        items, own = self._items, given.forecast
        if not facts.classified and not self._reach.any():
            items = with_short_share(items, 0.0)  # No region is far off, so none needs stock.
        if wants_margins(self._arguments.lost_sale_cost):
            faults = (source.bad_cells.get(name) for source in lines.sources for name in PRICES)
            if unclear := [fault for fault in faults if fault and fault.code == "ambiguous_number"]:
                raise InputError(*unclear)
            prices = selling_prices(lines, self._known, len(master.names))
            items = with_selling_prices(items, prices)
        self._place(facts.placement)
        miles, promises = given.network.last_mile_days, None
        lines.add(_kind=line_class(lines, facts.classes, self._by_route(self._reach + miles)))
        if facts.classified and len(self._reach) > 1 and "promised_days" in lines:
            names = pl.Series(self._network.regions, dtype=pl.Enum(self._network.regions))
            region = pl.lit(names).gather(_REGION)
            promises = tally_promises(lines, facts.classes, region, self._by_route(miles))
        left_out, item_dropped = lines.dropped("quantity"), self._commonest_reasons()
        items = _with_holds(items, doubted_items(lines))
        arranged = self._arrange(threads)
        items = _with_holds(items, self._doubt_repeats(arranged))
        dropped = tuple(part for part in (*arranged.negatives(), *left_out) if part.lines)
        return Records(
            given.network,
            master.names,
            items,
            arranged,
            OwnForecast(own, _rows(own.items, master.names), (own.start - extent.start).days)
            if own
            else None,
            extent.start,
            extent.days,
            (extent.next_date - extent.start).days,
            extent.edges,
            self._open_account(dropped),
            dropped,
            (*lines.notes, *master.notes),
            master.merged,
            item_dropped,
            {master.positions[name]: reason for name, reason in master.set_aside.items()},
            lines.headers.get("unit_cost"),
            lines.price_header,
            DateIntervals.from_table(given.stockouts, master.positions, extent.start, self._log),
            DateIntervals.from_table(
                given.events, master.positions, extent.start, self._log, items
            ),
            self._arguments.demand_model,
            SupplyTables(),
            promises,
            master,
        )

    def _day(self) -> pl.Expr:
        """Each line's day of the history. A total has its period's first."""
        day = pl.col("date").to_physical() - (self._extent.start - EPOCH).days
        if (edges := self._extent.edges) is None:
            return day
        starts = pl.lit(pl.Series(edges, dtype=pl.Int32))
        return starts.gather(starts.search_sorted(day, "right").cast(pl.Int32) - 1)

    def _by_route(self, table: NDArray[Any]) -> pl.Expr:
        """Each line's entry in a table by primary and region."""
        cells = pl.lit(pl.Series(table.astype(np.float32).ravel()))
        if len(table) == 1:
            return cells.gather(_REGION)
        return cells.gather(_by_item(primary_rows(self._items) * table.shape[1]) + _REGION)

    def _place(self, placement: Placement) -> None:
        """Gives each line a region, and drops those that their item's primary does not serve."""
        lines, network = self._lines, self._references.network
        lines.add(_region=line_regions(lines, placement))
        lines.remove("region", "country")
        if lines.mark(KEPT & (_REGION == NOWHERE)).any():
            prior = np.where(np.isnan(network.share), 1, network.share) * self._network._served
            marks = {"known": self._known, "kept": KEPT}
            own = lines.frame.select(
                "quantity", item=ITEM, region=_REGION, day=self._day(), **marks
            )
            dealt = spread(own, prior[primary_rows(self._items)], placement, self._master.names)
            lines.add(_region=dealt)
        if (serves := self._network.serves) is not None:
            lines.drop(
                (self._by_route(serves) == 0) & _by_item(self._items.given("primary")), UNSERVED
            )

    def _commonest_reasons(self) -> dict[int, str]:
        """For each item that lost lines, the reason that most of them had."""
        lost = self._lines.frame.lazy().filter(~KEPT, ITEM.is_not_null())
        counts = lost.group_by(ITEM, REASON).len().collect().rows()
        ranked = sorted((count, item, self._lines.reasons[why - 1]) for item, why, count in counts)
        return {item: reason for _, item, reason in ranked}

    def _arrange(self, threads: int) -> Lines:
        """Empties the frame, to make room for the sorted lines."""
        lines = self._lines
        wanted = {"item": pl.when(KEPT).then(ITEM).otherwise(-1), "day": self._day().fill_null(0)}
        wanted |= {"region": _REGION, "kind": pl.col("_kind"), "units": pl.col("quantity")}
        if "unit_cost" in lines:
            wanted["price"] = pl.col("unit_cost")
        if "order" in lines:
            wanted["order"] = pl.col("order").to_physical().cast(pl.Int32).fill_null(-1)
        frame, lines.frame = lines.frame.select(**wanted), lines.frame.clear()
        columns = {
            name: frame.drop_in_place(name).to_numpy(writable=name == "item") for name in wanted
        }
        return Lines.arranged(columns, len(self._master.names), len(self._network.regions), threads)

    def _doubt_repeats(self, arranged: Lines) -> dict[int, str]:
        """Why to hold each item whose lines stand twice. A row for each unit is only queried."""
        repeats = arranged.doubled()
        if not len(repeats):
            return {}
        days = np.unique(arranged.day[repeats])
        first, last = (self._extent.start + datetime.timedelta(int(d)) for d in days[[0, -1]])
        problem = (
            f"on {counted(len(days), 'day')} from {first} to {last}, each order's lines stand more "
            "than once, and all of them count. If exports that overlap were joined, remove the "
            "repeats, or give each export as a source of its own."
        )
        self._log.add(issue := self._lines.issue("repeated_lines", problem, "warning"))
        doubled = () if (arranged.units == 1).all() else np.unique(arranged.item[repeats]).tolist()
        return dict.fromkeys(doubled, issue.message)

    def _open_account(self, dropped: tuple[Dropped, ...]) -> Account:
        lines, extent = self._lines, self._extent
        lost = (Step(part.reason, part.lines, -part.units) for part in dropped)
        return Account(
            lines.label,
            lines.layout_name,
            lines.lines_read,
            lines.read["quantity"],
            (*lines.steps["quantity"], *lost),
            0.0,
            (*lines.oddities, *self._master.issues),
            extent.last_seen,
            extent.has_times,
            extent.cut_short,
            extent.days_missing,
        )


def _with_holds(items: Table, reasons: Mapping[int, str]) -> Table:
    """Holds the purchases of the items at these positions, unless they are held already."""
    if not reasons:
        return items
    blank = pl.Series("hold_reason", dtype=pl.String).clear(len(items))
    new = blank.clone().scatter(sorted(reasons), [reasons[item] for item in sorted(reasons)])
    held = items.frame.get_column("hold_reason", default=blank).fill_null(new)
    return replace(items, frame=items.frame.with_columns(held))


def _by_item(values: NDArray[Any]) -> pl.Expr:
    """Each line's entry among values that are one for each item."""
    alike = len(values) and (values == values[0]).all()
    return pl.lit(values[0].item()) if alike else pl.lit(pl.Series(values)).gather(ITEM)


def _rows(listed_names: list[str], names: list[str]) -> Integers:
    row = {name: index for index, name in enumerate(listed_names)}
    return np.array([row.get(name, -1) for name in names], np.int64)
