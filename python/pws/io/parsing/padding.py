"""Rows that a spreadsheet has and the data does not: blank ones, units, and totals."""

import re

import polars as pl

from pws.io.parsing.numbers import parse_numbers
from pws.io.parsing.reading import ROW, UNCOMPUTED
from pws.model.columns import Column

_TOTAL = re.compile(
    r"\W*(?:grand |sub)?(?:totals?|sum|summe|gesamt\w*|totaal|totale|total g\w+)\W*", re.IGNORECASE
)
_REST = "_rest"


def narrowed(frame: pl.DataFrame, used: list[str]) -> pl.DataFrame:
    """The used columns, and the text of the others in just the rows that could be padding."""
    others = [name for name in frame.columns if name not in (*used, ROW)]
    if not others:
        return frame
    kept = frame.select(*used, ROW)
    filled = kept.select(~_blank(kept)).to_series()
    doubtful = ~filled | filled.is_first_distinct() | filled.is_last_distinct()
    rest = pl.concat_str(others, separator="\t", ignore_nulls=True)
    text = frame.filter(doubtful).select(rest).to_series()
    places = pl.select(pl.when(doubtful).then(doubtful.cum_sum().cast(pl.Int64) - 1)).to_series()
    return kept.with_columns(text.gather(places).alias(_REST))


def without_blank_rows(frame: pl.DataFrame) -> pl.DataFrame:
    """Drops the rows that have nothing in any column."""
    cells = [column for column in frame if column.name != ROW]
    if any(column.dtype != pl.String and not column.has_nulls() for column in cells):
        return frame
    return frame.filter(~_blank(frame))


def _blank(frame: pl.DataFrame) -> pl.Expr:
    return pl.all_horizontal(
        pl.col(name).str.strip_chars().fill_null("") == ""
        if kind == pl.String
        else pl.col(name).is_null()
        for name, kind in frame.schema.items()
        if name != ROW
    )


def without_units(frame: pl.DataFrame, columns: list[Column]) -> pl.DataFrame:
    """Drops a first row such as ",days,USD": it has no name, and no digit."""
    if frame.height < 2 or all(column.kind == "text" for column in columns):
        return frame
    first = frame.head(1).drop(ROW).cast(pl.String).row(0, named=True)
    named = any(first[column.name] for column in columns if column.kind == "text")
    named = named or UNCOMPUTED in first.values()
    return (
        frame if named or re.search("[0-9]", "".join(filter(None, first.values()))) else frame[1:]
    )


def without_totals(frame: pl.DataFrame, columns: list[Column]) -> pl.DataFrame:
    """Drops a last row that is labelled as a total and looks like one.

    An item may be called "Total", so the row must also lack a name or date, or hold sums.
    """
    if frame.height < 2:
        return frame
    last = frame.tail(1).cast(pl.String).row(0, named=True)
    cells = ((name, cell) for name, text in last.items() for cell in (text or "").split("\t"))
    labels = [name for name, cell in cells if _TOTAL.fullmatch(cell[:40])]
    if not labels:
        return frame
    lacking = any(c.required and not c.blank and not (last[c.name] or "").strip() for c in columns)
    misplaced = any(column.kind != "text" and column.name in labels for column in columns)
    if lacking or misplaced or UNCOMPUTED in last.values() or _ends_in_sums(frame, columns):
        return frame.head(-1)
    return frame


def _ends_in_sums(frame: pl.DataFrame, columns: list[Column]) -> bool:
    """Whether most of the last row's numbers are their columns' sums."""
    cells = {c: frame[c.name].cast(pl.String) for c in columns if c.kind == "number"}
    numbers = [parsed.values for parsed in parse_numbers(cells, None, None).values()]
    sums = [abs(n.head(-1).sum() - n[-1]) <= 1e-3 * abs(n[-1]) for n in numbers if n[-1]]
    return 2 * sum(sums) > len(sums)
