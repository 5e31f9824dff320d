"""Numbers as people write them: 1,234.5 and 1.234,5, 20%, $4.50, (3) and 14 days."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import polars as pl

from pws.model.columns import Column

BLANKS = ("", "na", "n/a", "nan", "null", "none", "<na>")
"""What R, pandas and databases write for an empty cell."""

_CURRENCY = r"(?:[a-z]{0,2}\p{Sc}|usd|eur|gbp|chf|cad|aud|jpy|cny|inr|sek|nok|dkk|pln|kr\.?|zł)"
_UNIT = r"(?:days?|d|units?|pcs?\.?|pieces?|ea|each)"
_EXPONENT = r"(?:e[+-]?[0-9]+)?"
_ODD_SPACE = r"[\p{Cf}]"


@dataclass(frozen=True)
class Parsed:
    """A column's values, null where blank or unreadable, and the rows that could mean two."""

    values: pl.Series
    ambiguous: pl.Series | None = None
    mark: str | None = None
    """The decimal mark that the table has shown."""
    utc: pl.Series | None = None
    """For dates, the instants of the cells that have an offset."""
    marks: frozenset[str] = frozenset(".")
    """For numbers, the decimal marks that the column may have. Only a single one settles 1.234."""


def parse_numbers(
    cells: Mapping[Column, pl.Series],
    decimal: str | None,
    separator: str | None,
    settled: Mapping[str, frozenset[str]] | None = None,
) -> dict[str, Parsed]:
    """Reads a table's text columns of numbers together, as one may settle another's 1.234.

    `settled` has the `marks` that were found in the whole table, if these cells are part of it.
    """
    settled = settled or {}
    plain = {column: text.cast(pl.Float64, strict=False) for column, text in cells.items()}
    all_plain = all(plain[c].null_count() == text.null_count() for c, text in cells.items())
    dotted = (c.whole and text.str.contains(".", literal=True).any() for c, text in cells.items())
    points = decimal == "." or not (decimal or separator == ";" or any(dotted))
    if all_plain and points and all(marks == {"."} for marks in settled.values()):
        return {column.name: Parsed(values) for column, values in plain.items()}
    readings = {column: _both_ways(text, column) for column, text in cells.items()}
    own_marks = {column: _marks_shown(ways) for column, ways in readings.items()}
    table_marks = set().union(*own_marks.values())
    if separator == "," and table_marks == {"."}:
        # Commas between cells and points within them: the option was meant for another table.
        decimal = decimal and "."
    parsed = {}
    for column, ways in readings.items():
        marks = {decimal} if decimal else own_marks[column] or table_marks
        marks = set(settled.get(column.name, marks or _marks_implied(ways, column, separator)))
        values, ambiguous = _settle(cells[column], ways, marks, forced=decimal is not None)
        shown = next(iter(table_marks)) if len(table_marks) == 1 else None
        parsed[column.name] = Parsed(values, ambiguous, shown, marks=frozenset(marks))
    return parsed


def numbers_among(cells: Collection[str]) -> set[str]:
    """Those that are numbers, with either decimal mark."""
    ways = _both_ways(pl.Series(list(cells), dtype=pl.String), Column("", unit="fraction"))
    return set(ways.filter(pl.coalesce("point", "comma").is_not_null())["text"])


def _both_ways(text: pl.Series, column: Column) -> pl.DataFrame:
    """Each distinct cell's value with a decimal point, and with a decimal comma."""
    bare = (
        pl.col("text")
        .str.normalize("NFKC")
        .str.to_lowercase()
        .str.replace_all(_ODD_SPACE, "")
        .str.strip_chars()
        .str.replace("[−–]", "-")
        .str.replace(r"^'", "")
        .str.replace(r"^\((.*)\)$", "-${1}")
        .str.replace(rf"^([+-]?)\s*{_CURRENCY}\s*", "${1}")
        .str.replace(rf"\s*(?:{_CURRENCY}|{_UNIT})$", "")
        .str.replace(r"^([0-9.,]+)-$", "-${1}")
    )
    if column.fraction:
        # An exponent, unlike a division, gives 19.7% the very bits of 0.197.
        bare = bare.str.replace(r"\s*%$", "e-2")
    distinct = text.drop_nulls().unique().to_frame("text").with_columns(bare=bare)
    return distinct.with_columns(point=_value(".", ","), comma=_value(",", "."))


def _value(mark: str, group: str) -> pl.Expr:
    gap = f"[{group} '’]"
    grouped = rf"[1-9][0-9]{{0,2}}(?:{gap}[0-9]{{3}})+"
    lakhs = rf"[1-9][0-9]?(?:{gap}[0-9]{{2}})+{gap}[0-9]{{3}}"
    decimals = rf"(?:[{mark}][0-9]*)?"
    pattern = rf"^[+-]?(?:[0-9]*{decimals}{_EXPONENT}|(?:{grouped}|{lakhs}){decimals})$"
    bare = pl.col("bare")
    digits = bare.str.replace_all(gap, "").str.replace(mark, ".", literal=True)
    return pl.when(bare.str.contains(pattern)).then(digits.cast(pl.Float64, strict=False))


def _marks_shown(ways: pl.DataFrame) -> set[str]:
    """The decimal marks of the cells that can be read only one way."""
    # A workbook's true numbers come with this exponent, and say nothing about its text cells.
    typed = ways.filter(~pl.col("bare").str.ends_with("e0"))
    point, comma = typed["point"].is_not_null(), typed["comma"].is_not_null()
    return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}


def _marks_implied(ways: pl.DataFrame, column: Column, separator: str | None) -> set[str]:
    """The mark when every cell that has one looks like 1.234 or 1,234."""
    doubtful = ways.filter(pl.col("point") != pl.col("comma"))["bare"]
    has_point = doubtful.str.contains(".", literal=True).any()
    beside_plain = ways["bare"].str.contains(r"^-?[0-9]+$").any()
    if has_point and doubtful.str.contains(",", literal=True).any():
        return set()
    mark, other = (".", ",") if has_point else (",", ".")
    if column.fraction or (has_point and separator == ","):
        return {mark}
    if column.whole and (beside_plain or not doubtful.str.ends_with("000").all()):
        return {other}
    if has_point and separator != ";":
        return {mark}
    return {other} if beside_plain and separator == "," else set()


def _settle(text: pl.Series, ways: pl.DataFrame, marks: set[str], *, forced: bool) -> pl.DataFrame:
    point, comma = pl.col("point"), pl.col("comma")
    first, second = (comma, point) if marks == {","} else (point, comma)
    doubt = (point != comma).fill_null(False) & (len(marks) != 1)
    value = pl.when(~doubt).then(first if forced else pl.coalesce(first, second))
    settled = ways.select("text", value=value, doubt=doubt)
    rows = text.to_frame("text").join(settled, "text", "left", maintain_order="left")
    return rows.select("value", pl.col("doubt").fill_null(False))
