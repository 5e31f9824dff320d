"""Turns a source's cells into the schema's types, and refuses those that will not go."""

import datetime
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from pws.io.parsing import dates
from pws.io.parsing.dates import EPOCH, FIRST, LAST, Clock, at_midnight
from pws.io.parsing.names import as_known, nearest, tidy
from pws.io.parsing.numbers import BLANKS, Parsed, parse_numbers
from pws.io.parsing.reading import LONGEST_CELL, RECOMPUTE_CURE, ROW, UNCOMPUTED, Reading
from pws.io.parsing.table import Faults, Table
from pws.model import InputError
from pws.model.columns import Column
from pws.model.issues import Message, Option, sentences
from pws.model.rules import Rule
from pws.model.wording import quoted

_ANY_NUMBER = Rule(-1e30, 1e30, "give a finite number")
_MARKS = (Option("decimal", mark) for mark in ".,")
_DECIMAL_CURE = Message("Say which mark is the decimal one, with {} or {}.", *_MARKS)
_DATE_CURE = "Write dates as 2027-01-31, all in the same way."


def convert(
    table: Table, columns: Sequence[Column], reading: Reading, separator: str | None
) -> None:
    """Converts and checks `table.frame`. `separator` is None unless the source is a text file."""
    _refuse_uncomputed(table)
    for column in columns:
        _put(table, column, _simple(table, column))
    numbers = _parse_together({c: table.frame[c.name] for c in columns}, table, reading, separator)
    for column in columns:
        if column.kind == "text":
            _names(table, column, unescape=separator is not None)
        elif column.kind == "number":
            _numbers(table, column, numbers.get(column.name))
        else:
            _dates(table, column, reading)


def settle(cells: Mapping[Column, pl.Series], label: str, reading: Reading) -> None:
    """Finds how a table writes its dates and numbers, from each such column's distinct cells.

    The answers go into `reading.facts`, so that `convert` reads every piece of the table alike.
    A bad cell is left for the piece that holds it to report.
    """
    table = Table(pl.DataFrame(), label, Faults(), log=reading.log)
    if numbers := _parse_together(cells, table, reading, None):
        reading.facts.column_marks[label] = {name: found.marks for name, found in numbers.items()}
    for column, distinct in cells.items():
        if column.kind in ("date", "timestamp"):
            table.frame = distinct.to_frame(column.name).with_row_index(ROW, 1)
            _put(table, column, _simple(table, column))
            _dates(table, column, reading)


def _refuse_uncomputed(table: Table) -> None:
    """Such a cell is not blank, nor one odd line: the whole workbook needs saving."""
    found = replace(table, faults=Faults())
    for cells in table.frame:
        # The mark sorts before any real text, and a minimum is quicker than a comparison.
        if cells.dtype == pl.String and str(cells.min()) <= UNCOMPUTED:
            found.refuse(cells == UNCOMPUTED, cells.name, RECOMPUTE_CURE, "uncomputed_formula")
    found.faults.raise_any()


def _parse_together(
    cells: Mapping[Column, pl.Series], table: Table, reading: Reading, separator: str | None
) -> dict[str, Parsed]:
    """Where a table leaves 1,234 open, another that was saved in the same way may settle it."""
    cells = {c: text for c, text in cells.items() if c.kind == "number" and text.dtype == pl.String}
    other, mark = reading.facts.decimal_marks.get(separator, (table.label, None))
    settled = reading.facts.column_marks.get(table.label)
    # Beside a table with decimal commas, 1.234 is as doubtful as it is between semicolons.
    numbers = parse_numbers(cells, reading.decimal, ";" if mark == "," else separator, settled)
    for parsed in numbers.values():
        if parsed.mark:
            reading.facts.decimal_marks.setdefault(separator, (table.label, parsed.mark))
        elif mark and parsed.ambiguous is not None and parsed.ambiguous.any():
            if other != table.label:
                problem = (
                    f"{mark!r} was read as the decimal mark, as it is in {other}. If that is "
                    "wrong, save the numbers without marks for thousands."
                )
                table.warn("assumed_decimal_mark", problem)
            return parse_numbers(cells, mark, separator)
    # Plain numbers need no settling, but their decimals show the mark too.
    plain = (found.values.head(1000) for found in numbers.values() if found.ambiguous is None)
    if separator and mark is None and any((values % 1 > 0).any() for values in plain):
        reading.facts.decimal_marks.setdefault(separator, (table.label, "."))
    return numbers


def _put(table: Table, column: Column, values: pl.Series) -> None:
    table.frame.replace_column(table.frame.get_column_index(column.name), values.alias(column.name))


def _simple(table: Table, column: Column) -> pl.Series:
    """The column as text, or in a type that suits its kind."""
    cells = table.frame[column.name]
    kind = cells.dtype
    if kind.is_nested() or kind in (pl.Object, pl.Duration):
        problem = f"its type cannot be read ({kind}). Give one plain {column.kind} in each cell."
        raise InputError(table.issue("wrong_type", problem, column=column.name))
    if column.among is not None and not (kind.is_float() or kind in (pl.Binary, pl.Decimal)):
        known = as_known(cells, column.among)
        if not known.null_count():
            return known
    if (
        kind in (pl.Date, pl.Datetime)
        if column.kind in ("date", "timestamp")
        else kind.is_numeric()
    ):
        return cells
    if kind == pl.Binary:
        cells = pl.Series([_decode(cell) if cell else None for cell in cells])
    cells = cells.cast(pl.String)
    lengths = cells.str.len_bytes()
    if not _within(lengths, 0, LONGEST_CELL):
        problem = f"the cell is longer than the limit of {LONGEST_CELL:,} bytes. Shorten it."
        table.reject(lengths > LONGEST_CELL, column.name, problem, "too_large")
        table.faults.raise_any()
        cells = cells.set((lengths > LONGEST_CELL).fill_null(False), None)
    return cells


def _decode(cell: bytes) -> str:
    """Polars reads a UUID as its sixteen bytes."""
    text = cell.decode(errors="replace")
    is_text = text.isprintable() and "\ufffd" not in text
    return text if is_text or len(cell) != 16 else str(uuid.UUID(bytes=cell))


def _refuse_blanks(table: Table, column: Column, blank: pl.Series) -> None:
    table.blanks[column.name] = blank
    if column.filled or (column.required and not column.blank):
        problem = "the cell has no value. Fill it in, or remove the row."
        table.reject(blank, column.name, problem, "missing_value")


def _names(table: Table, column: Column, *, unescape: bool) -> None:
    cells = table.frame[column.name]
    if isinstance(cells.dtype, pl.Enum | pl.Categorical):
        return
    names = tidy(cells, unescape=unescape)
    _put(table, column, names)
    _refuse_blanks(table, column, names.is_null())
    if column.among is not None:
        known, choices = as_known(names, column.among), column.among.categories

        def problem(row: dict[str, Any]) -> str:
            guess = None if table.faults.by_item else nearest(row[column.name], choices)
            cure = f"Did you mean {quoted(guess)}?" if guess else "Add it there, or remove the row."
            return f"{quoted(row[column.name])} is not in {column.home}. {cure}"

        table.reject(known.is_null() & names.is_not_null(), column.name, problem, "unknown_name")
        _put(table, column, known)


def _refuse_unread(table: Table, column: Column, parsed: Parsed, cure: str, option: str) -> None:
    noun = "number" if column.kind == "number" else "date"
    if not parsed.values.null_count():
        return _refuse_blanks(table, column, parsed.values.is_null())
    text = table.frame[column.name].str.strip_chars().str.to_lowercase()
    blank = text.is_null() | text.is_in(BLANKS)
    _refuse_blanks(table, column, blank)
    unread = parsed.values.is_null() & ~blank
    if parsed.ambiguous is not None:
        marked = parsed.ambiguous & ((parsed.ambiguous.cum_sum() == 1) | table.faults.by_item)

        def doubt(row: dict[str, Any]) -> str:
            return sentences(f"{quoted(row[column.name])} is ambiguous.", option)

        table.refuse(marked, column.name, doubt, f"ambiguous_{noun}")
        unread &= ~parsed.ambiguous
    problem = f"{{value}} cannot be read as a {noun}. {cure}"
    return table.reject(unread, column.name, problem, f"unreadable_{noun}")


def _numbers(table: Table, column: Column, parsed: Parsed | None) -> None:
    values = table.frame[column.name] if parsed is None else parsed.values
    if values.dtype != pl.Float32:
        values = values.cast(pl.Float64)
    rule = column.rule or _ANY_NUMBER
    in_range = not values.null_count() and _within(values, rule.low, rule.high)
    if in_range and (not rule.whole or (values.floor() == values).all()):
        return _put(table, column, values)
    values = values.fill_nan(None)
    if parsed is None:
        _refuse_blanks(table, column, values.is_null())
    else:
        example = next((n for n in (12.5, 12, 0.95) if rule.allows(n)), rule.low)
        cure = f"Give a plain number, such as {example:g}."
        _refuse_unread(table, column, replace(parsed, values=values), cure, _DECIMAL_CURE)
    _put(table, column, values)
    broken = pl.Series(rule.broken(values.to_numpy())) & values.is_not_null()

    def problem(row: dict[str, Any]) -> str:
        value, hint = row[column.name], ""
        if column.fraction and value > rule.high and rule.low <= value / 100 <= rule.high:
            hint = f" For {value:g}%, write {value / 100:g} or {value:g}%."
        return f"{quoted(value)} is not allowed. {rule.cure[0].upper()}{rule.cure[1:]}.{hint}"

    table.reject(broken, column.name, problem, "out_of_range")
    return _put(table, column, values.set(broken, None) if broken.any() else values)


def _within(values: pl.Series, low: float, high: float) -> bool:
    """Nulls pass and NaN does not."""
    least: Any = values.min()
    most: Any = values.nan_max()
    return least is None or bool(low <= least and most <= high)


def _dates(table: Table, column: Column, reading: Reading) -> None:
    values, utc = table.frame[column.name], None
    written = values.dtype == pl.String
    if written:
        times = column.kind == "timestamp" or column.names_day or reading.time_zone is not None
        parsed = dates.parse_dates(values, table.label, reading, times=times, table=table.name)
        _refuse_unread(table, column, parsed, _DATE_CURE, dates.ORDER_CURE)
        values, utc = parsed.values, parsed.utc
    elif values.null_count():
        _refuse_blanks(table, column, values.is_null())
    values = _within_years(table, column, values)
    if values.dtype == pl.Datetime:
        clock = Clock.of(values) if utc is None else Clock(values, utc)
        values = _choose_clock(table, column, clock, reading, written=written)
    timed = column.kind == "timestamp"
    if timed and column.names_day:
        timed = values.dtype != pl.Date and not at_midnight(values)
    _put(table, column, values.cast(pl.Datetime("us") if timed else pl.Date))


def _within_years(table: Table, column: Column, values: pl.Series) -> pl.Series:
    days = values.cast(pl.Date)
    if _within(days.to_physical(), (FIRST - EPOCH).days, (LAST - EPOCH).days):
        return values
    far = ~days.is_between(FIRST, LAST)
    # As text for the messages, since Python cannot hold every such date.
    _put(table, column, days.clip(datetime.date.min, datetime.date.max).cast(pl.String))
    problem = f"the date is not in the years {FIRST.year} to {LAST.year}. Correct it."
    table.reject(far, column.name, problem, "out_of_range")
    return pl.select(pl.when(~far).then(values)).to_series()


def _choose_clock(
    table: Table, column: Column, clock: Clock, reading: Reading, *, written: bool
) -> pl.Series:
    """The local times; but a column that stands for days keeps the midnights that it shows."""
    zone, this = reading.time_zone, (table.label, column.name)
    if this in reading.facts.timed:
        return clock.local(zone)
    if column.names_day and at_midnight(clock.written):
        return clock.written
    if column.names_day and zone is not None:
        there = dates.from_utc(clock.written if clock.utc is None else clock.utc, zone)
        if not there.has_nulls() and at_midnight(there):
            return there
    signs = (clock.utc is not None, not written)
    if zone is None and (any if column.names_day else all)(signs) and clock.may_be_midnights():
        found = f"times such as {clock.written.max()!s} look like another zone's midnights"
        problem = sentences(found, "stored in UTC, which puts each a day early.", dates.ZONE_CURE)
        if column.names_day and not written:
            raise InputError(table.issue("ambiguous_time_zone", problem, column=column.name))
        table.warn("ambiguous_time_zone", problem, column=column.name)
    reading.facts.timed.add(this)
    return clock.local(zone)
