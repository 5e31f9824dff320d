"""The way in for order lines: every source, read and screened, and the days that they cover."""

import datetime
import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

import polars as pl

from pws.ingest.orders.extent import Extent
from pws.ingest.orders.goods import fill_codes
from pws.ingest.orders.lines import (
    LEFT_OUT,
    PRICES,
    SECOND,
    OrderLines,
    judge_faults,
    new_categories,
)
from pws.ingest.orders.read import read_source
from pws.ingest.orders.screen import count_times, keep_within, screen, settle_extent, survey_days
from pws.ingest.row_filter import KEPT, SOURCE
from pws.io.formats import Source
from pws.io.formats.frames import Named
from pws.io.parsing.reading import Reading
from pws.model import InputError
from pws.model.columns.orders import NORMALISED
from pws.model.issues import IssueLog

REPEATED = "orders that another source has too"

_SAME_ORDER_DAYS = 14  # Two systems may date one order by when it was placed, and when invoiced.
_NEARLY_ALL = 0.9
_LAGGING_DAYS = 7
_LEAST_COMMON_DAYS = 3
_CONTENTS = pl.struct("item", "quantity").hash().sum()  # The same for lines in any order.


def read_orders(
    orders: Any,
    reading: Reading,
    *,
    as_of: datetime.date | None = None,
    period: str | None = None,
    progress: Callable[[float], object] = lambda share: None,
) -> tuple[OrderLines, Extent]:
    """The lines, of which those are kept that were sold within the history.

    `orders` is a table or a list of them. `progress` is told the share that has been read.
    """
    parts = _read_each(_listed(orders), reading, progress)
    lines = parts[0] if len(parts) == 1 else _join(parts, reading.log)
    fill_codes(lines, whole=True)
    times = partial(count_times, lines)
    extent = settle_extent([survey_days(lines)], times, lines, as_of, period, reading.log)
    keep_within(lines, extent)
    return lines, extent


def normalised_lines(source: Any, reading: Reading) -> pl.DataFrame:
    """Every row of one export, in the columns of NORMALISED that it fills. Text is Categorical.

    Such frames may be joined, stored and given as orders, and the fit is that of the exports.
    """
    (lines,) = _read_each([source], reading, lambda share: None)
    judge_faults(lines.faults, reading.log)
    for name, fault in lines.sources[0].bad_cells.items():
        if name in PRICES and fault.code == "ambiguous_number":
            reading.log.add(replace(fault, severity="warning"))
    seconds = pl.duration(seconds=lines.column(SECOND, 0, pl.Int32))
    frame = lines.portable(lambda name: pl.Categorical).with_columns(
        pl.col("date").cast(pl.Datetime("us")) + seconds,
        exported_by=pl.lit(lines.layout_name, pl.Categorical),
        ends_week=pl.lit("yes" if lines.sources[0].ends_week else None, pl.Categorical),
    )
    always = ("date", "item", "quantity", LEFT_OUT, "exported_by")
    present = (frame[column.name] for column in NORMALISED.columns if column.name in frame)
    return pl.DataFrame([cells for cells in present if cells.count() or cells.name in always])


def _listed(orders: Any) -> list[Any]:
    """A file that is named twice is one source."""
    if not isinstance(orders, list | tuple):
        return [orders]
    if not orders:
        raise InputError("orders is an empty list: give at least one table.")
    paths = (os.path.realpath(o) if isinstance(o, str | os.PathLike) else id(o) for o in orders)
    return list(dict(zip(paths, orders, strict=True)).values())


def _read_each(
    sources: Sequence[Any], reading: Reading, progress: Callable[[float], object]
) -> list[OrderLines]:
    """A short part of an export may not show how it writes dates, so it waits for the others."""
    parts: dict[int, OrderLines] = {}

    def read(number: int) -> None:
        source = sources[number]
        if len(sources) > 1 and not isinstance(source, str | os.PathLike | Source | Named):
            source = Named(source, f"orders table {number + 1}")
        parts[number] = read_source(
            source,
            reading,
            progress=lambda s: progress((len(parts) + s) / len(sources)),
        )
        screen(parts[number])

    for number in range(len(sources)):
        try:
            read(number)
        except InputError as error:
            if len(sources) == 1 or not error.issues[0].code.startswith("ambiguous_"):
                raise
    for number in sorted(set(range(len(sources))) - parts.keys()):
        read(number)
    return [parts[number] for number in sorted(parts)]


def _join(parts: list[OrderLines], log: IssueLog) -> OrderLines:
    """Sources add up, but an order that two of them have counts once."""
    kinds: dict[str, pl.Categorical] = defaultdict(new_categories)
    frames = (
        part.portable(kinds.__getitem__).with_columns(pl.lit(number, pl.UInt16).alias(SOURCE))
        for number, part in enumerate(parts)
    )
    frame = pl.concat(frames, how="diagonal", rechunk=True)
    lines = OrderLines(frame, [part.sources[0] for part in parts])
    lines.read = {"quantity": sum(part.read["quantity"] for part in parts)}
    for part in parts:
        lines.steps["quantity"] += part.steps["quantity"]
        lines.notes += [note for note in part.notes if note not in lines.notes]
        lines.oddities += part.oddities
        lines.faults += part.faults
    parts.clear()
    if "order" in lines:
        _drop_repeated_orders(lines)
    _compare_days(lines, log)
    return lines


def _drop_repeated_orders(lines: OrderLines) -> None:
    """Keeps each order as the source that reaches the latest date has it.

    Two channels may both number their orders from 1, and an order may be cut between two files. So
    ids match only if nearly all orders that share one have the same lines, or most orders of those
    days do.
    """
    orders = (
        lines.frame.lazy()
        .drop_nulls(["order", "date"])
        .group_by(SOURCE, "order", "date")
        .agg(contents=_CONTENTS)
        .with_columns(last=pl.col("date").max().over(SOURCE))
        .collect()
    )
    rank = orders.select(SOURCE, "last").unique().sort("last", SOURCE)[SOURCE]
    by_source, repeats = orders.partition_by(SOURCE, as_dict=True), []
    for older, newer in combinations(rank, 2):
        both = by_source[older,].join(by_source[newer,], "order", suffix="_newer")
        both = both.filter(
            (pl.col("date") - pl.col("date_newer")).dt.total_days().abs() <= _SAME_ORDER_DAYS
        )
        same = (both["contents"] == both["contents_newer"]).sum()
        shared_days = pl.col("date").is_between(
            *both.select(first=pl.min("date"), last=pl.max("date")).row(0)
        )
        fewest = (
            min(len(by_source[own,].filter(shared_days)) for own in (older, newer)) if same else 0
        )
        if same >= _NEARLY_ALL * len(both) or 2 * same > max(len(both), fewest):
            repeats.append(both.select(SOURCE, "order", "date", repeated=True))
    if repeats:
        keys = [SOURCE, "order", "date"]
        found = lines.frame.select(keys).join(
            pl.concat(repeats).unique(), keys, "left", maintain_order="left"
        )
        lines.drop(found["repeated"], REPEATED)


def _compare_days(lines: OrderLines, log: IssueLog) -> None:
    """Warns of two sources that run side by side, if they are alike or one ends early."""
    sold = lines.frame.lazy().filter(KEPT).group_by(SOURCE, "date")
    days = sold.agg(contents=_CONTENTS).collect()
    by_source = days.sort("date").partition_by(SOURCE, as_dict=True)
    for earlier, later in combinations(sorted(by_source.values(), key=lambda d: d["date"][-1]), 2):
        both, last = earlier.join(later, "date"), earlier["date"][-1]
        if len(both) < _LEAST_COMMON_DAYS:
            continue
        row, other = earlier.row(0, named=True), lines.tables[later[SOURCE][0]].label
        silence: Any = earlier["date"].diff().max()
        if "order" not in lines and (both["contents"] == both["contents_right"]).all():
            problem = (
                f"on {len(both)} days it has the same lines as {other}, and both count. If they "
                "are the same sales, add a column order, or remove those days from one."
            )
            log.add(issue := lines.issue("repeated_lines", problem, "warning", row=row))
            # Two channels with the same steady sales on the same days may well both be real.
            if both["contents"].n_unique() > 1 or len(earlier) + len(later) > 2 * len(both):
                copied = pl.col("date").is_in(both["date"].implode())
                lines.put_in_doubt(pl.when(copied).then(pl.lit(str(issue.message))))
        elif later["date"][-1] - last > max(2 * silence, datetime.timedelta(_LAGGING_DAYS)):
            problem = (
                f"its orders end on {last} and those of {other} on {later['date'][-1]}, so its "
                "sales count as having stopped. If they have not, export it again."
            )
            log.add(lines.issue("stale_orders", problem, "warning", row=row))
