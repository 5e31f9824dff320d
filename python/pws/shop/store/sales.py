"""The history of order lines: a Parquet block for each source and month, and a list of imports.

A line carries the import that `added` it and, once it is replaced, the one that `removed` it. So
an import can be taken back, and one that repeats what is known adds nothing.
"""

from typing import Any

import polars as pl

from pws.shop.store.database import Store, to_parquet

_MARKS = {"added": pl.Int32, "removed": pl.Int32}
_ALWAYS: dict[str, Any] = {"date": pl.Datetime("us"), "quantity": pl.Float64} | dict.fromkeys(
    ("item", "order", "left_out", "exported_by"), pl.Categorical()
)
_MONTH = pl.col("date").dt.truncate("1mo")


def load_sales(store: Store, source: str) -> pl.DataFrame:
    """All of a source's lines, with those that were replaced."""
    blocks = store.execute("SELECT parquet FROM sales WHERE source = ? ORDER BY month", source)
    return stack(pl.DataFrame(schema=_ALWAYS | _MARKS), *(pl.read_parquet(b) for (b,) in blocks))


def standing(sales: pl.DataFrame) -> pl.DataFrame:
    """The lines that have not been replaced, without their marks."""
    return sales.filter(pl.col("removed").is_null()).drop(*_MARKS)


def stack(*frames: pl.DataFrame) -> pl.DataFrame:
    """One frame of lines from exports whose columns may differ."""
    return pl.concat(frames, how="diagonal_relaxed")


def align(sales: pl.DataFrame, export: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The stored lines and an export's, with the same columns but for the marks."""
    both = stack(sales, export)
    return both.head(len(sales)), both.slice(len(sales)).drop(*_MARKS)


def add_import(
    store: Store,
    facts: dict[str, Any],
    sales: pl.DataFrame,
    export: pl.DataFrame,
    replaced: pl.Series,
) -> pl.DataFrame:
    """Saves an export's lines in place of the standing ones that are marked. Gives all the lines.

    `facts` is the import's row. A line that is there already, replaced or not, is not added again.
    """
    number = store.insert("imports", facts)
    old, new = standing(sales), export
    if len(old):
        old_keys, new_keys = _keys(old), _keys(export)
        replaced &= ~old_keys.is_in(new_keys.implode())
        new = export.filter(~new_keys.is_in(old_keys.implode()))
    rows = sales["removed"].is_null().arg_true().filter(replaced)
    sales = sales.with_columns(sales["removed"].clone().scatter(rows, number))
    sales = stack(sales, new.with_columns(added=pl.lit(number, pl.Int32)))
    changed = (pl.col("added") == number) | (pl.col("removed") == number)
    _save(store, facts["source"], sales, sales.filter(changed))
    return sales


def _keys(lines: pl.DataFrame) -> pl.Series:
    """Lines that are alike are told apart by counting them."""
    alike = lines.hash_rows().to_frame("line")
    return alike.with_columns(turn=pl.int_range(pl.len()).over("line")).hash_rows()


def forget_imports(store: Store, source: str, first: int) -> None:
    """Takes back a source's imports from number `first` on."""
    sales = load_sales(store, source)
    added, removed = pl.col("added"), pl.col("removed")
    kept = sales.filter(added < first).with_columns(removed=pl.when(removed < first).then(removed))
    _save(store, source, kept, sales.filter((added >= first) | (removed >= first)))
    store.execute("DELETE FROM imports WHERE source = ? AND id >= ?", source, first)


def _save(store: Store, source: str, sales: pl.DataFrame, changed: pl.DataFrame) -> None:
    months = changed.select(_MONTH.unique()).to_series()
    sql = "DELETE FROM sales WHERE source = ? AND month = ?"
    store.execute_many(sql, ((source, f"{month:%Y-%m}") for month in months))
    for (month,), lines in sales.filter(_MONTH.is_in(months.implode())).group_by(_MONTH):
        block = to_parquet(lines.select(column for column in lines if column.count()))
        store.insert("sales", {"source": source, "month": f"{month:%Y-%m}", "parquet": block})


def rename_source(store: Store, old: str, new: str) -> None:
    """Lets a source's history follow a change of its file's name."""
    for table in ("imports", "sales"):
        store.execute(f"UPDATE {table} SET source = ? WHERE source = ?", new, old)
