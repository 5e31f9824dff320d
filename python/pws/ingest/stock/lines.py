"""The rows of a table of stock, purchases or products, from one file or several."""

import datetime
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import polars as pl

from pws.ingest.row_filter import KEPT, SOURCE, RowFilter
from pws.io.layouts import Export, Layout
from pws.io.parsing.dates import both_ways
from pws.io.parsing.headers import key
from pws.io.parsing.products import product_code, product_name
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Table
from pws.io.reader import read_table
from pws.model import InputError
from pws.model.columns import Column, Schema
from pws.model.columns.stock import PRODUCT_TERMS
from pws.model.issues import IssueLog, Message, Option
from pws.model.wording import listed

TERMS = tuple(column.name for column in PRODUCT_TERMS)
CONFIRMED = pl.col("state").fill_null("confirmed") == "confirmed"
"""Marks the purchases that are on order."""
NO_CODE = "on lines with no item code"

_NO_UNITS = ("not stocked", "-", "–", "—")
_NO_DATE = ("tbd", "tba", "tbc", "unknown", "?", "-", "–", "—")
# What ERPs store in a date that is not set.
_NO_YEAR = r"(?:^|\D)(?:0000|0001|1753|1899|1900|2999|4712|9999)(?:\D|$)|^(?:0+|99991231)$"
_NO_DAYS = (datetime.date(1900, 1, 1), datetime.date(1970, 1, 1))
_FLAGS = ("yes", "no", "y", "n", "true", "false", "notify")
_TIME = re.compile(r"[T ]\d\d?:\d\d.*")


@dataclass(frozen=True)
class _Count(Column):
    """A column that is likely to hold whole units, so that 1.200 is a thousand and more."""

    @property
    def whole(self) -> bool:
        return True


@dataclass(frozen=True)
class ColumnFacts:
    """What only a whole column shows. Its distinct cells are enough to tell.

    Attributes:
        flags: The columns of units that hold only words such as yes and no.
        available_is_flag: Whether `available` says only yes or no, as 1 or 0.
        expiry_orders: Day first (0), month first (1) or both: how the lots' dates may be read.
    """

    flags: frozenset[str] = frozenset()
    available_is_flag: bool = False
    expiry_orders: tuple[int, ...] = (0, 1)

    @classmethod
    def of(cls, table: Table, counts: Collection[str], reading: Reading) -> Self:
        """Of a table that was read leniently. `counts` are its columns of units."""
        frame = table.frame
        flags = frozenset(
            name
            for name, bad in table.bad_cells.items()
            if name in counts and not frame[name].count()
            if bad.cells.str.strip_chars().str.to_lowercase().is_in(_FLAGS).all()
        )
        is_flag = "on_hand" in table and "available" in table and (frame["on_hand"] > 1).any()
        is_flag = is_flag and set(frame["available"].drop_nulls().unique()) in ({1}, {0, 1})
        cells = frame["expiry_date"].drop_nulls().unique() if "expiry_date" in table else ()
        ways = [dates for dates in map(read_expiry, cells) if any(dates)]
        orders = tuple(
            position
            for position, order in enumerate(("dmy", "mdy"))
            if reading.date_order in (None, order) and all(dates[position] for dates in ways)
        )
        return cls(flags, is_flag, orders or (0, 1))


def read_expiry(cell: str) -> Sequence[datetime.date | None]:
    """The date with its day first, and with its month first."""
    return both_ways(_TIME.sub("", cell))


class StockLines(RowFilter):
    """Rows with those of our columns that their files have.

    Each file is first brought to the same columns on its own. Rows are left out or put in doubt
    only once the files are `joined`.
    """

    def __init__(
        self,
        frame: pl.DataFrame,
        tables: Sequence[Table],
        exports: Sequence[Export],
        facts: ColumnFacts,
        log: IssueLog,
        quantities: Sequence[str] = (),
    ) -> None:
        super().__init__(frame, tables, quantities)
        self.exports, self.facts, self.log = list(exports), facts, log

    @classmethod
    def from_export(
        cls, export: Export, reading: Reading, guarded: Collection[str], facts: ColumnFacts | None
    ) -> Self:
        """Reads one file. Only the `guarded` columns refuse a header that is nearly theirs.

        With `facts`, these are only some of the file's rows, and there may be none.
        """
        found = set(map(key, export.source.headers))
        columns = [
            column
            for column in export.schema.columns
            if column.position is not None
            or column.name in (*guarded, *(reading.columns or ()))
            or found.intersection(map(key, (column.name, *column.aliases)))
        ]
        counts = [c.name for c in columns if c.unit == "units" and c.name not in TERMS]
        if not any(column.name == "unit" for column in columns):
            columns = [_Count(**vars(c)) if c.unit == "units" else c for c in columns]
        empty = export.schema.may_be_empty or facts is not None
        schema = replace(export.schema, columns=tuple(columns), may_be_empty=empty)
        table = read_table(export.source, schema, reading, lenient=True)
        facts = facts or ColumnFacts.of(table, counts, reading)
        frame = table.frame.drop(facts.flags).with_columns(
            pl.col(pl.Float32).cast(pl.Float64),
            pl.col(pl.Enum, pl.Categorical).cast(pl.String),
            pl.col(ROW).cast(pl.Int64),
        )
        lines = cls(frame, [table], [export], facts, reading.log)
        for column in columns:
            if column.name in facts.flags:
                table.bad_cells.pop(column.name, None)
            elif column.name in table.bad_cells:
                lines._excuse_bad_cells(column)
            if column.kind == "date" and column.name in lines:
                date = pl.col(column.name)
                lines.add(**{column.name: pl.when(~date.is_in(_NO_DAYS)).then(date)})
        lines.frame = export.summed(lines.frame)
        return lines

    @classmethod
    def joined(cls, files: Sequence[Self], quantities: Sequence[str]) -> Self:
        """The files' rows, with those that have a bad cell in doubt."""
        frames = (f.frame.with_columns(pl.lit(at).alias(SOURCE)) for at, f in enumerate(files))
        frame = pl.concat(frames, how="diagonal_relaxed")
        tables, exports = [f.table for f in files], [f.exports[0] for f in files]
        lines = cls(frame, tables, exports, files[0].facts, files[0].log, quantities)
        lines.notes += dict.fromkeys(f.layout.note for f in files if f.layout and f.layout.note)
        for at, table in enumerate(tables):
            for column in table.columns:
                if column.name in table.bad_cells and column.name not in TERMS:
                    lines._doubt_bad_cells(at, column)
        lines.drop(pl.col("code").is_null(), NO_CODE)
        return lines

    @property
    def table(self) -> Table:
        """The first file's."""
        return self.tables[0]

    @property
    def layout(self) -> Layout | None:
        """The first file's."""
        return self.exports[0].layout

    @property
    def system(self) -> str | None:
        """The program that made the first file, if it is a known export."""
        return self.layout.system if self.layout else None

    @property
    def counts(self) -> pl.Expr:
        """Marks every row of stock, and the purchases that are on order."""
        return CONFIRMED if "state" in self else pl.lit(True)

    @property
    def has_units(self) -> pl.Expr:
        """Marks the rows that could change a purchase."""
        amounts = ["outstanding"] if "state" in self else list(self.read)
        return self.counts & pl.any_horizontal(pl.col(amounts) != 0)

    def text(self, name: str) -> pl.Expr:
        """A column of text that the table may lack."""
        return self.column(name, kind=pl.String)

    def _excuse_bad_cells(self, column: Column) -> None:
        """Takes out of one file's bad cells the words for no units and for no date."""
        name, bad = column.name, self.table.bad_cells.pop(column.name)
        word = bad.cells.str.strip_chars().str.to_lowercase()
        if column.kind == "date":
            excused = word.is_in(_NO_DATE) | word.str.contains(_NO_YEAR)
        else:
            none = word.is_in(_NO_UNITS) & (column.unit == "units")
            zero = pl.col(ROW).is_in(bad.rows.filter(none).cast(pl.Int64).implode())
            if none.any():
                self.add(**{name: pl.when(zero).then(0.0).otherwise(name)})
            # WooCommerce writes "parent" for a variation that has no count of its own.
            excused = none | ((word == "parent") & ("parent" in self))
        if not excused.all():
            rows, cells = bad.rows.filter(~excused), bad.cells.filter(~excused)
            self.table.bad_cells[name] = replace(bad, rows=rows, cells=cells)

    def _doubt_bad_cells(self, source: int, column: Column) -> None:
        bad = self.tables[source].bad_cells[column.name]
        cell = pl.col(ROW).replace_strict(bad.rows, bad.cells, default=None, return_dtype=pl.String)
        rows, problem = (
            cell.is_not_null() & (pl.col(SOURCE) == source),
            "cannot be used. Correct it.",
        )
        if column.kind == "date":
            problem = "is not a date. Write one such as 2027-01-31, or leave it empty."
        elif column.rule is not None:
            is_text = cell.str.strip_chars().cast(pl.Float64, strict=False).is_null()
            plain = "{value} is not a number. Give a plain one, such as 12."
            self.doubt(rows & is_text, "invalid_value", column.name, plain, cell)
            problem = f"cannot be used as a quantity: {column.rule.cure}."
        shown = cell.str.strip_suffix(".0")
        self.doubt(rows, "invalid_value", column.name, f"{{value}} {problem}", shown)

    def require(self, *names: str) -> None:
        """Refuses a file that has none of these columns."""
        if not any(name in self for name in names):
            headers = self.exports[0].source.headers
            problem = Message(
                "there is no column {}. Its headers are {}. Add the column, or name yours with {}.",
                names[0],
                listed(headers, len(headers), 12),
                Option("columns", {names[0]: "HEADER"}),
            )
            raise InputError(replace(self.table.issue("missing_column", problem), column=names[0]))

    def ignore(self, name: str) -> None:
        """Treats one file's column of numbers as one that pws does not know."""
        self.frame = self.frame.drop(name)
        self.table.unused_numbers = [*self.table.unused_numbers, self.table.headers[name]]

    def name_items(self, *fallbacks: pl.Expr) -> None:
        """Sets `code`. In an export, an item with no code goes by what its orders would call it."""
        described = self.text("description")
        if self.layout is not None:
            fallbacks = (*fallbacks, product_code(described), described)
        self.add(code=pl.coalesce("item", *fallbacks), location=self.text("warehouse"))
        code = pl.col("code")
        described = pl.coalesce(described, pl.when(product_code(code).is_not_null()).then(code))
        self.add(
            description=product_name(described),
            leans_on_others=pl.col("item").is_null() & code.is_not_null(),
        )

    def warn_of_unused_numbers(self, harmless: re.Pattern[str] | None = None) -> None:
        """Names one file's unused columns of numbers, but for those whose header is `harmless`."""
        known = [
            header
            for header in self.table.unused_numbers
            if (self.layout and self.layout.leaves(header))
            or (harmless and harmless.search(header.replace("_", " ")))
        ]
        self.table.warn_of_unused_numbers(known)

    def tell(self, rows: pl.Expr, column: str, text: str, warning: str | None = None) -> None:
        """Notes these rows' values in a column, for which `{}` stands. A code makes it warn."""
        values = self.frame[column].filter(self.mark(rows)).drop_nulls().unique(maintain_order=True)
        if not len(values):
            return
        note = text.replace("{}", listed(values, len(values), 12), 1)
        if warning is None:
            self.notes.append(note)
        else:
            table = self.tables[self.first(rows)[SOURCE]]
            self.log.add(table.issue(warning, note[0].lower() + note[1:], "warning"))

    def item_tables(self, **columns: Any) -> list[Table]:
        """What each file's kept rows tell of their items, for the item master."""
        told = (
            *TERMS,
            "unit",
            "stock_unit",
            "unit_factor",
            "is_valuation",
            "preferred",
            "stocked",
            "why_not_stocked",
            "parent",
            "hold_reason",
        )
        own = [name for name in ("code", ROW, SOURCE, *told) if name in self]
        rows = self.frame.filter(KEPT).select(*own, **columns)
        return [
            replace(table, frame=rows.filter(pl.col(SOURCE) == at).drop(SOURCE))
            for at, table in enumerate(self.tables)
        ]


def each_source(source: Any) -> Sequence[Any]:
    """A table's files or frames. A list of anything but rows is a list of them."""
    several = isinstance(source, list | tuple) and source and not isinstance(source[0], dict)
    return source if several else [source]


def with_columns_of(schema: Schema, more: Schema, without: Collection[str] = ()) -> Schema:
    """A table's columns, and those that only its exports have."""
    extra = (column for column in more.columns if column.name not in without)
    return replace(schema, columns=(*schema.columns, *extra))
