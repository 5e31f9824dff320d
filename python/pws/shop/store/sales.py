"""The history of order lines: a Parquet block for each source and month, and a list of imports.

A line carries the import that `added` it and, once it is replaced, the one that `removed` it. So
an import can be taken back, and one that repeats what is known adds nothing.
"""

import datetime
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import polars as pl

from pws.ingest.orders.lines import SECOND
from pws.shop.store.database import Store, to_parquet

STANDS = pl.col("removed").is_null()
TIME = pl.col("date").cast(pl.Datetime("us")) + pl.duration(seconds=pl.col(SECOND).fill_null(0))
_COMPARED: dict[str, Any] = dict.fromkeys(("order", "region", "left_out"), pl.Categorical)
_COMPARED |= dict.fromkeys((SECOND, "added", "removed"), pl.Int32)
_ITEM = pl.col("item")
_ALWAYS = pl.Schema({"date": pl.Date, "added": pl.Int32, "removed": pl.Int32})


def with_all_columns(lines: pl.DataFrame) -> pl.DataFrame:
    """With a blank column for each by which two exports are compared."""
    return lines.with_columns(
        pl.lit(None, k).alias(n) for n, k in _COMPARED.items() if n not in lines
    )


def stack(frames: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """One frame of lines whose columns may differ, with one set of categories for each text."""
    kinds: dict[str, Any] = defaultdict(lambda: pl.Categorical(pl.Categories.random()))
    parts = [_ALWAYS.to_frame()]
    for frame in frames:
        frame = frame.cast({pl.Enum: pl.String})
        texts = frame.select(pl.selectors.categorical())
        parts.append(frame.with_columns(_recast(cells, kinds[cells.name]) for cells in texts))
    return pl.concat(parts, how="diagonal_relaxed")


def _recast(cells: pl.Series, kind: Any) -> pl.Series:
    """Each text is looked up once, and not on each of its lines."""
    own: Any = cells.dtype
    texts: pl.Series = own.categories.to_series()
    return texts.cast(kind).gather(cells.to_physical()).alias(cells.name)


def read_blocks(
    store: Store, source: str, since: datetime.date = datetime.date.min
) -> Iterator[pl.DataFrame]:
    """A source's lines from that day's month on, with those that were replaced."""
    sql = "SELECT parquet FROM sales WHERE source = ? AND month >= ? ORDER BY month"
    for (block,) in store.execute(sql, source, since.replace(day=1)):
        lines = pl.concat([_ALWAYS.to_frame(), pl.read_parquet(block)], how="diagonal")
        yield lines.with_columns(_ITEM.forward_fill())


def standing_lines(store: Store, source: str) -> pl.DataFrame:
    """The lines that have not been replaced, as `OrderLines.stored` gives them."""
    blocks = (block.filter(STANDS).drop("added", "removed") for block in read_blocks(store, source))
    return stack(blocks).drop("added", "removed")


def save_months(
    store: Store,
    source: str,
    lines: pl.DataFrame,
    changed: pl.DataFrame,
    progress: Callable[[float], object] = lambda share: None,
) -> None:
    """Writes the block of each month in which a line has `changed`, from all its `lines`.

    A block is sorted by item and names each once, which makes it a third of the size.
    """
    months = changed["date"].unique().dt.month_start().unique().sort()
    for done, (month, end) in enumerate(zip(months, months.dt.month_end(), strict=True)):
        store.execute("DELETE FROM sales WHERE source = ? AND month = ?", source, month)
        own = lines.filter(pl.col("date").is_between(month, end))
        own = own.sort(_ITEM.to_physical(), maintain_order=True)
        if len(own):
            own = own.with_columns(pl.when(_ITEM.ne_missing(_ITEM.shift())).then(_ITEM))
            block = to_parquet(own.select(c for c in own if c.count() or c.name == "item"), None)
            row = {"source": source, "month": month, "lines": own["removed"].null_count()}
            store.insert("sales", row | {"parquet": block})
        progress((done + 1) / len(months))


def forget_imports(store: Store, source: str, first: int) -> None:
    """Takes back a source's imports from number `first` on."""
    sales = stack(read_blocks(store, source))
    added, removed = pl.col("added"), pl.col("removed")
    kept = sales.filter(added < first).with_columns(removed=pl.when(removed < first).then(removed))
    save_months(store, source, kept, sales.filter((added >= first) | (removed >= first)))
    store.execute("DELETE FROM imports WHERE source = ? AND id >= ?", source, first)
    store.execute("DELETE FROM exported_days WHERE source = ?", source)
