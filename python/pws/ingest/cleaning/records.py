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
from pws.ingest.catalogue.item_master import ItemMaster
from pws.ingest.catalogue.item_terms import SELLING_PRICE, filled, item_rows
from pws.ingest.catalogue.items import primary_rows
from pws.ingest.catalogue.suppliers import SupplyTables
from pws.ingest.cleaning import promise_classes, regions
from pws.ingest.cleaning.account import Account
from pws.ingest.cleaning.date_intervals import DateIntervals, date_intervals
from pws.ingest.cleaning.lines import Lines
from pws.ingest.cleaning.sales import WEEK, Mask
from pws.ingest.forecast.rows import DailyForecast
from pws.ingest.network import NetworkTable
from pws.ingest.orders.extent import Extent
from pws.ingest.orders.goods import EXCLUDED as EXCLUDED
from pws.ingest.orders.goods import ITEM, doubted_items, select_goods, selling_prices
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
_OUTFLOWS = (
    "Most of its order lines are below zero, so they may be stock going out, and the others stock "
    "coming in. Export the sales alone, or add a column type with Sale and Purchase."
)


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
    references: References | None = None,
) -> Records:
    """Takes the orders through every step on one machine, after the tables that go with them.

    Nothing from `split` on has a say in an item's spelling, or in an earlier line's region.
    """
    references = references or read_references(arguments, reading)
    tell, workers = progress or (lambda done, total: None), thread_count(threads)
    when = given_date("as_of", arguments.as_of), arguments.orders_period
    lines, extent = read_orders(arguments.orders, reading, *when, lambda s: tell(int(60 * s), 100))
    tell(65, 100)
    cleaner = OrderCleaner(lines, extent, references, arguments, reading.log, split)
    tell(80, 100)
    facts = settle_facts([cleaner.survey()], lines, references, arguments, reading.log)
    records = cleaner.records(facts, workers)
    tell(100, 100)
    supply = references.supply_for(records.item_table).with_breaks(records.master.breaks)
    return replace(records, supply=supply)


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

    placement: regions.Placement
    classes: promise_classes.Classes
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
    placement = regions.settle_regions(destinations, lines, network, references.served, log)
    modes = [survey.modes for survey in surveys]
    rules = arguments.short_modes, references.modes
    classes, classified = promise_classes.settle_classes(modes, lines, *rules)
    told = classified or any(survey.has_short_share for survey in surveys)
    if not told and placement.region and _core.timeline.reach_days(network.network).any():
        text = (
            "nothing tells short orders from long ones. Add a column promised_days or class, or "
            "give the share of short units, as in {}."
        )
        raise lines.error("missing_column", text, Option("short_share", 0.2))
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
        self._known = pl.lit(True) if split is None else (pl.col("date") < split).fill_null(False)
        self._master = select_goods(lines, references, self._known, arguments.exclude, log)
        self.items = item_rows(self._master.table, arguments, extent.start)

    def survey(self) -> LineSurvey:
        """This part's share of the facts."""
        lines, stated = self._lines, self.items.given("short_share")
        destinations = regions.survey_destinations(lines, self._known)
        modes = promise_classes.survey_modes(lines, _by_item(~stated & self._reach.any()))
        excluded = {name for name in self._arguments.exclude if name in self._master.positions}
        return LineSurvey(lines.faults, destinations, modes, excluded, bool(stated.any()))

    def records(self, facts: LineFacts, threads: int) -> Records:
        """As yet without the suppliers' tables."""
        lines, master, extent, given = self._lines, self._master, self._extent, self._references
        items, own = self.items, None
        if not facts.classified and not self._reach.any():
            items = filled(items, "short_share", 0.0)  # No region is far off, so none needs stock.
        if wants_margins(self._arguments.lost_sale_cost):
            faults = (source.bad_cells.get(name) for source in lines.sources for name in PRICES)
            if unclear := [fault for fault in faults if fault and fault.code == "ambiguous_number"]:
                raise InputError(*unclear)
            items = filled(items, SELLING_PRICE, selling_prices(lines, self._known, len(items)))
        if (forecast := given.forecast) is not None:
            row = {name: index for index, name in enumerate(forecast.items)}
            rows = np.array([row.get(name, -1) for name in master.names], np.int64)
            own = OwnForecast(forecast, rows, (forecast.start - extent.start).days)
        self._place(facts.placement)
        promises = self._classify(facts)
        lost = lines.frame.lazy().filter(~KEPT).group_by(ITEM, REASON).len().drop_nulls().collect()
        ranked = sorted((count, item, lines.reasons[why - 1]) for item, why, count in lost.rows())
        left_out, doubted = lines.dropped("quantity"), doubted_items(lines)
        arranged = self._arrange(threads)
        outflows = dict.fromkeys(arranged.mostly_negative().tolist(), _OUTFLOWS)
        if holds := outflows | self._doubt_repeats(arranged) | doubted:
            reasons = pl.Series(map(holds.get, range(len(items))), dtype=pl.String)
            items = filled(items, "hold_reason", reasons)
        dropped = tuple(part for part in (*arranged.negatives(), *left_out) if part.lines)
        steps = (*lines.steps["quantity"], *(Step(d.reason, d.lines, -d.units) for d in dropped))
        read = lines.label, lines.layout, lines.lines_read, lines.read["quantity"]
        ending = extent.last_seen, extent.has_times, extent.cut_short, extent.days_missing
        where = master.positions, items, extent.start
        return Records(
            network=given.network,
            names=master.names,
            item_table=items,
            lines=arranged,
            own=own,
            start=extent.start,
            days=extent.days,
            next_day=extent.next_day,
            periods=extent.edges,
            account=Account(*read, steps, 0.0, (*lines.oddities, *master.issues), *ending),
            dropped=dropped,
            notes=(*lines.notes, *master.notes),
            merged=master.merged,
            item_dropped={item: reason for _, item, reason in ranked},
            set_aside={master.positions[name]: why for name, why in master.set_aside.items()},
            cost_header=lines.headers.get("unit_cost"),
            price_header=next(filter(None, map(lines.headers.get, PRICES)), None),
            stockouts=date_intervals(given.stockouts, *where),
            events=date_intervals(given.events, *where),
            demand_model=self._arguments.demand_model,
            supply=SupplyTables(),
            promises=promises,
            master=master,
        )

    def _classify(self, facts: LineFacts) -> pl.DataFrame | None:
        """Gives each line its class. With several primaries, it also tallies the promises."""
        lines, names = self._lines, self._network.regions
        miles = self._references.network.last_mile_days
        days = self._by_route(self._reach + miles)
        lines.add(_kind=promise_classes.line_class(lines, facts.classes, days))
        if not (facts.classified and len(self._reach) > 1 and "promised_days" in lines):
            return None
        region = pl.lit(pl.Series(names, dtype=pl.Enum(names))).gather(_REGION)
        return promise_classes.tally_promises(lines, facts.classes, region, self._by_route(miles))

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
        return cells.gather(_by_item(primary_rows(self.items) * table.shape[1]) + _REGION)

    def _place(self, placement: regions.Placement) -> None:
        """Gives each line a region, and drops those that their item's primary does not serve."""
        lines, share = self._lines, self._references.network.share
        lines.add(_region=regions.line_regions(lines, placement))
        lines.remove("region", "country")
        if lines.mark(KEPT & (_REGION == regions.NOWHERE)).any():
            prior = (np.nan_to_num(share, nan=1) * self._network._served)[primary_rows(self.items)]
            marks = {"known": self._known, "kept": KEPT, "day": self._day()}
            own = lines.frame.select("quantity", item=ITEM, region=_REGION, **marks)
            lines.add(_region=regions.spread(own, prior, placement, self._master.names))
        if (serves := self._network.serves) is not None:
            has_primary = _by_item(self.items.given("primary"))
            lines.drop((self._by_route(serves) == 0) & has_primary, UNSERVED)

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
        columns = {n: frame.drop_in_place(n).to_numpy(writable=n == "item") for n in wanted}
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


def _by_item(values: NDArray[Any]) -> pl.Expr:
    """Each line's entry among values that are one for each item."""
    alike = len(values) and (values == values[0]).all()
    return pl.lit(values[0].item()) if alike else pl.lit(pl.Series(values)).gather(ITEM)
