"""Which order lines of a shop's history a new export replaces, and which it seems to have lost.

Both are frames of `OrderLines.stored`, with the same columns and categories.
"""

import datetime
import re
from dataclasses import dataclass

import polars as pl

from pws.ingest.cleaning.regions import may_quote
from pws.shop.store.sales import TIME

_DAY = pl.col("date")
_RUN_ROWS = 1 << 21
_FEW_LINES = 5
"""Fewer missing lines than this are cancellations, however few there were."""
_BROAD_LOSS, _ITEM_LOSS, _TAIL_LOSS = 0.2, 0.3, 0.02
"""The share of lines whose loss is doubted: of all, of one item's, and of items that end early."""
_BROAD_GAIN = 0.5
"""Days that are past do not gain such a share of their lines."""
_LEAST_REPEATED_DAYS = 3
_CHANCE = 1e-3
_ADDRESS = re.compile(r"@|\d\S*\s+\w|\s.*\s.*\d|\d{4}")
_NEEDED_COLUMNS = {"region": "destination", "class": "shipping mode", "unit": "unit of measure"}


@dataclass(frozen=True)
class Comparison:
    """How an export differs from the history on the days that both cover.

    Attributes:
        replaced: Marks the stored lines for which the export has the last word.
        lost: By item, the number of lines that it lacks without a likely reason.
        fault: Why the export as a whole cannot be believed; empty if it can.
        holes: Days within it that have no lines, though the history has many.
    """

    replaced: pl.Series
    lost: dict[str, int]
    fault: str
    holes: pl.Series


def summarise_days(lines: pl.DataFrame) -> pl.DataFrame:
    """Each `date` in turn, its `lines`, their `digest`, and whether each stands `even`ly often."""
    key = pl.col("key")
    runs = (run.select("date", key=run.hash_rows()) for run in lines.iter_slices(_RUN_ROWS))
    sums = pl.concat(
        run.group_by("date").agg(key.sum(), lines=pl.len(), odd=key.bitwise_xor()) for run in runs
    )
    even = pl.col("odd").bitwise_xor() == 0
    days = sums.group_by("date").agg(pl.sum("lines"), digest=key.sum().cast(pl.String), even=even)
    return days.sort("date")


def without_common_lines(old: pl.DataFrame, new: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Of each, the lines that the other lacks. Those that are alike are told apart by counting."""
    alike = (f.select(new.columns).drop("added").hash_rows().to_frame("line") for f in (old, new))
    was, now = (f.with_columns(turn=pl.int_range(pl.len()).over("line")).hash_rows() for f in alike)
    return old.filter(~was.is_in(now.implode())), new.filter(~now.is_in(was.implode()))


def compare(
    stored: pl.DataFrame, export: pl.DataFrame, today: datetime.date, *, in_parts: bool = False
) -> Comparison:
    """Lines are replaced order by order or, where there are no ids, day by day.

    An export that comes `in_parts` may add orders to days that the history has.
    """
    days, (start, end) = export["date"].unique(), export.select(TIME.min(), end=TIME.max()).row(0)
    within = TIME.is_between(start, end)
    shared = _DAY.is_in(days.implode())
    has_ids = export["order"].is_not_null().any()
    by_day = pl.col("order").is_null() | (not has_ids)
    holes = stored.filter(within, ~shared, by_day)["date"]
    covered = within if len(holes) < _FEW_LINES else within & shared
    first = days.min()
    if len(days) > 1 and stored.filter(first == _DAY).height > export.filter(first == _DAY).height:
        # An export of the last so many rows starts within a day, and only adds to that one.
        covered &= first != _DAY
    # A line dated in the future is a slip or a pre-order, which the export would show again.
    replaced = stored.select(by_day & (covered | (today < _DAY))).to_series()
    if has_ids:
        replaced |= _of_the_same_orders(stored, export)

    both = stored.filter(shared, within)
    known = export.filter(TIME.le(stored.select(TIME.max()).item()))
    fault = _find_fault(stored.filter(replaced), known)
    # The history's first and last days may have been cut short.
    ends = [stored["date"].min(), stored["date"].max()]
    inner = _DAY.is_in(both.filter(~_DAY.is_in(ends))["date"].unique().implode())
    had = stored.filter(inner).height
    will_have = stored.filter(~replaced).filter(inner).height + export.filter(inner).height
    if will_have - had >= max(_FEW_LINES, _BROAD_GAIN * had) and not (in_parts and has_ids):
        fault = (
            f"it would make {will_have:,} lines of the {had:,} that earlier exports had on the "
            "same days. Are its lines there twice, or its orders numbered afresh? "
            "Each channel needs its own entry"
        )
        replaced |= stored.select(covered).to_series()
    old, new = (f.filter(inner).group_by(_DAY).agg(pl.sum("quantity")) for f in (stored, export))
    sums = old.join(new, "date").filter(pl.col("quantity") > 0)
    grown = sums.filter(pl.col("quantity_right") >= 2 * pl.col("quantity")).height
    if not fault and not in_parts and grown >= max(_FEW_LINES, _BROAD_GAIN * len(sums)):
        fault = f"on {grown:,} past days it has twice the units or more. Has its unit changed?"
    return Comparison(
        replaced,
        _find_lost(stored.filter(replaced), both, known),
        fault,
        holes.unique() if len(holes) >= _FEW_LINES else holes.clear(),
    )


def _of_the_same_orders(stored: pl.DataFrame, export: pl.DataFrame) -> pl.Series:
    """An id stands for one order, even if its date is corrected, unless the ids start afresh."""

    def is_listed(*columns: str) -> pl.Expr:
        return pl.struct(columns).is_in(export.select(columns).to_struct().implode())

    has_line_ids = all("line" in lines and lines["line"].count() for lines in (stored, export))
    sizes = export.drop_nulls("order").group_by("order").len("size")
    lines = stored.join(sizes, "order", "left", maintain_order="left")
    same_id, same_day = pl.col("size").is_not_null(), is_listed("order", "date")
    orders = pl.col("order")
    moved, known = lines.select(
        orders.filter(same_id & ~same_day).n_unique(), known=orders.filter(same_id).n_unique()
    ).row(0)
    repeats = export.drop_nulls("order").select(_DAY.n_unique().over("order").gt(1).mean()).item()
    restarts = moved > max(1, _BROAD_LOSS * known) or repeats > _BROAD_LOSS
    same_order = same_id & same_day if restarts else same_id

    # A line that an order now lacks was removed from it, unless the export may hold only a part of
    # the order, which is then at one of its ends.
    ends = export.select(_DAY.min(), last=_DAY.max()).row(0)
    in_part = (same_order.sum().over("order") > pl.col("size")) & _DAY.is_in(ends)
    within = is_listed("order", "line" if has_line_ids else "item") | ~in_part
    # On other days, the order has moved only if a line of it recurs. A refund or a second shipment
    # under its id replaces nothing.
    recurs = is_listed("order", *(["line"] if has_line_ids else ["item", "quantity"]))
    beyond = recurs.any().over("order") & ~same_day.any().over("order")
    is_replaced = same_order & pl.when(_DAY.is_between(*ends)).then(within).otherwise(beyond)
    return lines.select(is_replaced.fill_null(False)).to_series()


def _find_fault(replaced: pl.DataFrame, known: pl.DataFrame) -> str:
    missing = len(replaced) - len(known)
    if missing >= max(_FEW_LINES, _BROAD_LOSS * len(replaced)):
        return (
            f"it has {len(known):,} lines on days for which earlier exports had {len(replaced):,}"
        )
    had = {c.name for c in replaced if c.name in known and c.count() >= _FEW_LINES}
    gone = {name for name in had if len(known) and not known[name].count()}
    for name, words in _NEEDED_COLUMNS.items():
        if name in gone:
            return f"it gives no {words}, as earlier exports did"
    if "left_out" in gone and 2 * missing < replaced["left_out"].count():
        return (
            "it no longer marks the lines that were cancelled or no sales. Is the status missing?"
        )
    return ""


def _find_lost(replaced: pl.DataFrame, both: pl.DataFrame, known: pl.DataFrame) -> dict[str, int]:
    """Items that lack many lines, or all from some day on, as when a sorted export is cut off."""
    now = known.group_by("item").agg(now=pl.len().cast(pl.Int64), last=_DAY.max())
    fewer = replaced.group_by("item").agg(before=pl.len().cast(pl.Int64)).join(now, "item", "left")
    fewer = fewer.with_columns(lost=pl.col("before") - pl.col("now").fill_null(0))
    fewer = fewer.filter(
        pl.col("lost") >= pl.max_horizontal(_FEW_LINES, _ITEM_LOSS * pl.col("before"))
    )

    ended = both.join(now, "item", "left").filter((pl.col("last") < _DAY).fill_null(True))
    tails = ended.group_by("item").agg(lost=pl.len().cast(pl.Int64))
    # An export of the orders that changed lacks lines of every item, and is not at fault.
    others = both.join(tails, "item", "anti").height
    complete = known.join(tails, "item", "anti").height >= (1 - _BROAD_LOSS) * max(others, 1)
    if len(ended) < max(_FEW_LINES, _TAIL_LOSS * len(both)):
        tails = tails.filter(pl.col("lost") >= _FEW_LINES)
    lost = pl.concat([fewer.select("item", "lost"), tails if complete else tails.clear()])
    lost = lost.drop_nulls().group_by("item").max().sort("item")
    # Lines that have only changed their item's code are still there.
    return dict(lost.rows()) if 2 * (len(both) - len(known)) >= lost["lost"].sum() else {}


def without_private_places(export: pl.DataFrame, stored: pl.DataFrame) -> pl.DataFrame:
    """Blanks a rare and new state, if a customer may have typed a name or a street there."""
    is_export, region = "exported_by" in export, pl.col("region")
    new = {*export["region"].unique().drop_nulls()} - {*stored["region"].unique()}
    odd = [p for p in new if not may_quote(p, None, 1) and (is_export or _ADDRESS.search(p))]
    if not odd:
        return export
    order = pl.col("order")
    orders = pl.max_horizontal(order.drop_nulls().n_unique(), order.null_count())
    counts = export.filter(region.is_in(odd)).group_by("region").agg(orders)
    private = [place for place, count in counts.rows() if not may_quote(place, None, count)]
    return export.with_columns(pl.when(~region.is_in(private)).then(region))


def drop_repeats(
    export: pl.DataFrame, days: pl.DataFrame
) -> tuple[pl.DataFrame, list[datetime.date]]:
    """An export that was joined from overlapping ones, with each line once; and the days concerned.

    On such days every line stands an even number of times. That also happens by chance on quiet
    days, so a stretch of them counts only if the rest of the export makes chance very unlikely.
    """
    stretches = days.group_by(run=pl.col("even").rle_id()).agg("date", pl.first("even"))
    repeated: list[datetime.date] = []
    for stretch in stretches.filter("even", _DAY.list.len() >= _LEAST_REPEATED_DAYS)["date"]:
        own = export.with_row_index().filter(_DAY.is_in(stretch.implode()))
        # Where a second export follows the first, its lines are not next to their copies.
        apart = (pl.max("index") - pl.min("index")).over(export.columns)
        chance = (days["even"].sum() - len(stretch) + 1) / (len(days) - len(stretch) + 1)
        pasted = own.select((apart * 2 >= len(own)).all()).item()
        if len(own) and (pasted or chance ** len(stretch) * len(days) < _CHANCE):
            repeated.extend(stretch)
    spare = _DAY.is_in(repeated) & (pl.int_range(pl.len()).over(export.columns) % 2 == 1)
    return export.filter(~spare) if repeated else export, sorted(repeated)
