"""The way in for order lines: every source, read and screened, and the days that they cover."""

import datetime
import os
from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any

import polars as pl

from pws.ingest.orders.extent import Extent, keep_within, settle_extent, survey_days
from pws.ingest.orders.goods import fill_codes
from pws.ingest.orders.lines import PRICES, OrderLines, judge_faults
from pws.ingest.orders.read import read_source
from pws.ingest.orders.scan import Report
from pws.ingest.orders.statuses import screen
from pws.ingest.row_filter import KEPT, SOURCE
from pws.io.formats import Source
from pws.io.formats.frames import Named
from pws.io.parsing.reading import Reading
from pws.model import InputError
from pws.model.issues import IssueLog

REPEATED = "orders that another source has too"

_SAME_ORDER_DAYS = 14  # Two systems may date one order by when it was placed, and when invoiced.
_NEARLY_ALL = 0.9
_LAGGING = datetime.timedelta(7)
_LEAST_COMMON_DAYS = 3
_DATE, _OTHER = pl.col("date"), f"{SOURCE}_right"


def read_orders(
    orders: Any,
    reading: Reading,
    as_of: datetime.date | None = None,
    period: str | None = None,
    progress: Report = lambda share: None,
) -> tuple[OrderLines, Extent]:
    """The lines of a table or a list of them, with those kept that were sold within the history.

    An entry may also be screened lines, which are used up.
    """
    if not (sources := orders if isinstance(orders, list | tuple) else [orders]):
        raise InputError("orders is an empty list: give at least one table.")
    # A file that is named twice is one source.
    paths = (os.path.realpath(o) if isinstance(o, str | os.PathLike) else id(o) for o in sources)
    waiting = list(enumerate(dict(zip(paths, sources, strict=True)).values()))
    count, parts = len(waiting), dict[int, OrderLines]()
    for turn, (number, source) in enumerate(waiting):
        if isinstance(source, OrderLines):
            parts[number] = source
            continue
        if count > 1 and not isinstance(source, str | os.PathLike | Source | Named):
            source = Named(source, f"orders table {number + 1}")
        try:
            lines = read_source(source, reading, lambda s: progress((len(parts) + s) / count))
            parts[number] = screen(lines)
        except InputError as error:
            # A short file may not show how it writes dates, so it waits for the others.
            if count == 1 or turn >= count or not error.issues[0].code.startswith("ambiguous_"):
                raise
            waiting.append((number, source))
    lines = parts[0] if count == 1 else join_sources([parts.pop(k) for k in range(count)])
    if count > 1:
        apply_sources(lines, settle_sources([survey_sources(lines)], lines, reading.log))
    fill_codes(lines, whole=True)
    extent = settle_extent([survey_days(lines)], lines, as_of, period, reading.log)
    keep_within(lines, extent)
    return lines, extent


def read_export(source: Any, reading: Reading, progress: Report | None = None) -> OrderLines:
    """One file's screened lines, to be stored. Its faults are judged here, and not again."""
    lines = screen(read_source(source, reading, progress))
    judge_faults(lines.faults, reading.log)
    lines.faults = []
    for name, fault in lines.sources[0].bad_cells.items():
        if name in PRICES and fault.code == "ambiguous_number":
            reading.log.add(replace(fault, severity="warning"))
    return lines


def join_sources(parts: list[OrderLines]) -> OrderLines:
    """The lines of all the sources, each of which is used up."""
    kinds: dict[str, Any] = defaultdict(lambda: pl.Categorical(pl.Categories.random()))
    frames = []
    for number, part in enumerate(parts):
        source = pl.lit(number, pl.UInt16).alias(SOURCE)
        frames.append(part.portable(kinds.__getitem__).with_columns(source))
        part.frame = part.frame.clear()
    frame = pl.concat(frames, how="diagonal_relaxed", rechunk=True)
    lines = OrderLines(frame, [part.sources[0] for part in parts])
    lines.read = {"quantity": sum(part.read["quantity"] for part in parts)}
    for part in parts:
        lines.steps["quantity"] += part.steps["quantity"]
        lines.notes += [note for note in part.notes if note not in lines.notes]
        lines.oddities += part.oddities
        lines.faults += part.faults
    return lines


@dataclass(frozen=True)
class Overlaps:
    """How several sources bear on each other.

    Attributes:
        repeated: Each pair of an older and a newer source whose order ids match.
        copied: The days on which two sources seem to have the same sales, by the warning of it.
    """

    repeated: list[tuple[int, int]] = field(default_factory=list)
    copied: dict[str, list[datetime.date]] = field(default_factory=dict)


def survey_sources(lines: OrderLines) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each source's daily sales, and the ids that each pair shares. It needs whole orders."""
    order, contents = lines.column("order", kind=pl.String).drop_nulls(), _contents(lines)
    dated = lines.frame.with_columns(contents=contents * KEPT).drop_nulls("date")
    days = dated.group_by(SOURCE, "date")
    same = (pl.col("contents") == pl.col("contents_right")).sum()
    shared = _shared_orders(lines).group_by(SOURCE, _OTHER, "date").agg(both=pl.len(), same=same)
    return days.agg(pl.sum("contents"), orders=order.n_unique() if "order" in lines else 0), shared


def settle_sources(
    surveys: list[tuple[pl.DataFrame, pl.DataFrame]], lines: OrderLines, log: IssueLog
) -> Overlaps:
    """Sources add up, but an order that two have counts as the one with the latest date has it.

    Two channels may both number their orders from 1, and an order may be cut between two files. So
    ids match only if nearly all orders that share one are alike, or most of those days' are.
    """
    days, shared = (pl.concat(some) for some in zip(*surveys, strict=True))
    days, found = days.group_by(SOURCE, "date").sum().sort("date", SOURCE), Overlaps()
    own = {source: some for (source,), some in days.partition_by(SOURCE, as_dict=True).items()}
    pairs = list(combinations(days[SOURCE].reverse().unique(maintain_order=True).reverse(), 2))
    sold = {source: some.filter(pl.col("contents") != 0) for source, some in own.items()}
    for older, newer in pairs:
        if len(ids := shared.filter(pl.col(SOURCE) == older, pl.col(_OTHER) == newer)):
            both, same = int(ids["both"].sum()), int(ids["same"].sum())
            fewest = min(_during(own[k], ids)["orders"].sum() for k in (older, newer))
            if same >= _NEARLY_ALL * both or 2 * same > max(both, fewest):
                found.repeated.append((older, newer))
                sold[older] = sold[older].join(ids, "date", "anti", maintain_order="left")
    for older, newer in pairs:
        if (older, newer) not in found.repeated:
            found.copied.update(_compare_days(sold[older], sold[newer], lines, log))
    return found


def apply_sources(lines: OrderLines, overlaps: Overlaps) -> None:
    """Drops the orders that a newer source has, and doubts the days that seem to be copied."""
    if overlaps.repeated and "order" in lines:
        keys = [SOURCE, "order", "date"]
        pairs = pl.DataFrame(overlaps.repeated, [SOURCE, _OTHER], orient="row").cast(pl.UInt16)
        old = _shared_orders(lines).join(pairs, pairs.columns).select(*keys, repeated=True).unique()
        found = lines.frame[keys].join(old, keys, "left", maintain_order="left")
        lines.drop(found["repeated"], REPEATED)
    for reason, dates in overlaps.copied.items():
        lines.put_in_doubt(pl.when(_DATE.is_in(dates)).then(pl.lit(reason)))


def _during(days: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    return days.filter(_DATE.is_between(others["date"].min(), others["date"].max()))


def _contents(lines: OrderLines) -> pl.Expr:
    """A hash of each line, whose sum is the same for lines in any order and on any machine."""
    return pl.struct("quantity", item=lines.by_text(["item"], pl.col("item").hash())).hash()


def _shared_orders(lines: OrderLines) -> pl.DataFrame:
    """Each order beside each one of another source that has its id, and nearly its date."""
    order = lines.column("order", kind=pl.String)
    rows = lines.frame.lazy().select(SOURCE, order, "date", contents=_contents(lines)).drop_nulls()
    orders = rows.group_by(SOURCE, "order", "date").sum().filter(pl.col("order").is_duplicated())
    near = (_DATE - pl.col("date_right")).dt.total_days().abs() <= _SAME_ORDER_DAYS
    return orders.join(orders, "order").filter(near, pl.col(SOURCE) != pl.col(_OTHER)).collect()


def _compare_days(
    earlier: pl.DataFrame, later: pl.DataFrame, lines: OrderLines, log: IssueLog
) -> dict[str, list[datetime.date]]:
    """Warns of two sources that run side by side, if they are alike or one ends early."""
    if len(both := earlier.join(later, "date")) < _LEAST_COMMON_DAYS:
        return {}
    row, other = earlier.row(0, named=True), lines.tables[later[SOURCE][0]].label
    same = both.filter(pl.col("contents") == pl.col("contents_right"))
    either = _during(pl.concat([earlier, later]), both)["date"].n_unique()
    alike = len(same) == len(both) or 2 * len(same) > max(either, _LEAST_COMMON_DAYS + 1)
    varied = same["contents"].n_unique() > 1
    numbered = earlier["orders"].sum() and later["orders"].sum()
    last, end = earlier["date"][-1], later["date"][-1]
    silence = earlier.select(_DATE.diff().max()).item()
    if alike and (varied or not numbered):
        problem = (
            f"on {len(same)} days it has the same lines as {other}, and both count. If they are "
            "the same sales, give both the same ids in a column order, or cut those days from one."
        )
        log.add(issue := lines.issue("repeated_lines", problem, "warning", row=row))
        # Two channels with the same steady sales on the same days may well both be real.
        if varied or len(earlier) + len(later) > 2 * len(same):
            return {str(issue.message): same["date"].to_list()}
    elif end - last > max(2 * silence, _LAGGING):
        problem = (
            f"its orders end on {last} and those of {other} on {end}, so its sales count as having "
            "stopped. If they have not, export it again."
        )
        log.add(lines.issue("stale_orders", problem, "warning", row=row))
    return {}
