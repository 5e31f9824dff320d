"""The lines of a table of stock or of open purchases, each of them used, left out or in doubt."""

import datetime
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from pws.io.layouts import Export
from pws.io.parsing.headers import key
from pws.io.parsing.products import measure, product_code
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Table
from pws.io.parsing.whole import anywhere, in_bucket, refuse_in_buckets
from pws.io.reader import read_table
from pws.model.columns import Column, Schema
from pws.model.errors import warn
from pws.model.wording import listed, quoted

QUANTITIES = ("on_hand", "unavailable", "inbound", "owed", "placed_today")
DUE_DATES = {"inbound": "inbound_due", "owed": "owed_due"}

_NO_UNITS = ("not stocked", "-", "–", "—")
_NO_DATE = ("tbd", "tba", "tbc", "unknown", "?", "-", "–", "—")
# What ERPs store in a date that is not set.
_NO_YEAR = r"(?:^|\D)(?:0000|0001|1753|1899|1900|2999|4712|9999)(?:\D|$)|^(?:0+|99991231)$"
_NO_DAYS = (datetime.date(1900, 1, 1), datetime.date(1970, 1, 1))
_FLAGS = ("yes", "no", "y", "n", "true", "false", "notify")
_NO_COUNT = re.compile(
    r"(?i)\b(?:price|cost|value|amount|rate|tax|number|no|id|ref|reference)\b|#|^(?:po|order|line)$"
)
_SINGLE = "Units"
_TEXT = pl.lit(None, pl.String)


@dataclass(frozen=True)
class _Count(Column):
    """A column that is likely to hold whole units, so that 1.200 is a thousand and more."""

    @property
    def whole(self) -> bool:
        return True


@dataclass
class Lines:
    """A table's rows, with those of its columns that it has.

    Attributes:
        frame: Also has `left_out`, the reason why a row is not used, and `doubt`, what is wrong.
        notes: What the summary should tell.
    """

    export: Export
    table: Table
    frame: pl.DataFrame
    unused_numbers: list[str]
    notes: list[str] = field(default_factory=list)

    @classmethod
    def read(cls, export: Export, reading: Reading, guarded: Collection[str]) -> "Lines":
        """Reads the cells. Only the `guarded` columns refuse a header that is nearly theirs."""
        found = set(map(key, export.source.headers))
        renamed = reading.columns or {}
        columns = [
            column
            for column in export.schema.columns
            if column.position is not None
            or column.name in (*guarded, *renamed)
            or found.intersection(map(key, (column.name, *column.aliases)))
        ]
        if not any(column.name == "unit" for column in columns):
            columns = [_Count(**vars(c)) if c.unit == "units" else c for c in columns]
        empty = export.schema.may_be_empty or in_bucket()
        schema = replace(export.schema, columns=tuple(columns), may_be_empty=empty)
        table = read_table(export.source, schema, reading, lenient=True)
        frame = table.frame.with_columns(
            pl.col(pl.Float32).cast(pl.Float64),
            pl.col(pl.Enum, pl.Categorical).cast(pl.String),
            left_out=_TEXT,
            doubt=_TEXT,
            doubt_column=_TEXT,
            doubt_value=_TEXT,
        )
        lines = cls(export, table, frame, list(table.unused_numbers))
        if export.layout and export.layout.note:
            lines.notes.append(export.layout.note)
        for column in columns:
            if anywhere((table.label, column.name, "is bad"), column.name in table.bad_cells):
                lines._take_bad_cells(column)
            if column.kind == "date" and column.name in lines:
                date = pl.col(column.name)
                lines.add(**{column.name: pl.when(~date.is_in(_NO_DAYS)).then(date)})
        lines.frame = export.summed(lines.frame)
        return lines

    def __contains__(self, column: str) -> bool:
        return column in self.frame.columns

    def _take_bad_cells(self, column: Column) -> None:
        name, bad = column.name, self.table.bad_cells.get(column.name)
        if name in ("description", "supplier", "unit_cost"):
            return  # No purchase depends on these.
        if column.unit == "units" and self._holds_flags(name):
            self.frame = self.frame.drop(name)
            return
        if bad is None:
            return
        cell = pl.col(ROW).replace_strict(bad.rows, bad.cells, default=None, return_dtype=pl.String)
        word = cell.str.strip_chars().str.to_lowercase()
        marked = self.table.bad(name)
        if column.unit == "units":
            self.add(**{name: pl.when(word.is_in(_NO_UNITS)).then(0.0).otherwise(name)})
            unread, number = marked & pl.col(name).is_null(), word.cast(pl.Float64, strict=False)
            problem = "{value} is not a number. Give a plain one, such as 12."
            self.doubt(unread & number.is_null(), name, problem, cell)
            cure = column.rule.cure if column.rule else ""
            problem = f"{{value}} cannot be used as a quantity: {cure}."
            self.doubt(unread, name, problem, cell.str.strip_suffix(".0"))
        elif column.kind == "date":
            problem = "{value} is not a date. Write one such as 2027-01-31, or leave it empty."
            unset = word.is_in(_NO_DATE) | word.str.contains(_NO_YEAR)
            self.doubt(marked & ~unset.fill_null(False), name, problem, cell)
        else:
            self.doubt(pl.lit(marked), name, "{value} cannot be used. Correct it.", cell)

    def _holds_flags(self, name: str) -> bool:
        """Whether a column of units has only words such as yes and no."""
        bad = self.table.bad_cells.get(name)
        words = bad is None or bad.cells.str.strip_chars().str.to_lowercase().is_in(_FLAGS).all()
        numbers = self.frame[name].null_count() < len(self.frame)
        return not anywhere((self.table.label, name, "counts"), numbers or not words)

    def add(self, **columns: Any) -> None:
        """Adds or replaces columns."""
        self.frame = self.frame.with_columns(**columns)

    def column(self, name: str, default: Any = None, kind: Any = pl.Float64) -> pl.Expr:
        """A column that the table may lack, with the default in its blank cells."""
        blank = pl.lit(default, kind)
        return pl.coalesce(name, blank) if name in self else blank

    def ignore(self, name: str) -> None:
        """Treats a column of numbers as one that pws does not know."""
        self.frame = self.frame.drop(name)
        self.unused_numbers.append(self.table.headers[name])

    def leave_out(self, mask: pl.Expr, reason: str | pl.Expr) -> None:
        """Counts rows out, unless they are out already."""
        reason = pl.lit(reason) if isinstance(reason, str) else reason
        self.add(left_out=pl.coalesce("left_out", pl.when(mask).then(reason)))

    def doubt(self, mask: pl.Expr, column: str, problem: str, value: pl.Expr = _TEXT) -> None:
        """Records each marked row's first fault. `{value}` in it stands for the value, quoted,
        and `{number}` for the value as it is."""
        new = self.frame.select(pl.col("doubt").is_null() & mask).to_series().fill_null(False)
        if new.any():
            found = {"doubt": pl.lit(problem), "doubt_column": pl.lit(column), "doubt_value": value}
            self.add(
                **{
                    name: pl.when(new).then(text.cast(pl.String)).otherwise(name)
                    for name, text in found.items()
                }
            )

    def message(self, row: Mapping[str, Any]) -> str:
        """A row's doubt, with its file, row and column."""
        value = row["doubt_value"] or ""
        text = row["doubt"].replace("{number}", value).replace("{value}", quoted(value))
        return f"{self.table.place(row[ROW], row['doubt_column'])}: {text}"

    def name_items(self, *fallbacks: pl.Expr) -> None:
        """Sets `code`. In an export, an item with no code goes by what its orders would call it."""
        if self.export.layout is not None:
            described = self.column("description", kind=pl.String)
            fallbacks = (*fallbacks, product_code(described), described)
        self.add(
            code=pl.coalesce("item", *fallbacks), location=self.column("warehouse", kind=pl.String)
        )
        if (self.frame["item"].is_null() & self.frame["code"].is_not_null()).any():
            problem = "some rows have a name and no code. Fill in the codes, or use one machine."
            refuse_in_buckets(self.table.place(None, "item"), problem)
        self.leave_out(pl.col("code").is_null(), "on lines with no item code")

    def convert_units(self, own: Mapping[str, str], *, singles: bool) -> dict[str, str]:
        """Brings each item's rows to one unit: its `own`, or else the smallest that they use.

        With `singles`, packs of an item that has no unit of its own are broken into single units.
        Returns the unit of each item that has one, by name.
        """
        factor = self.column("unit_factor")
        chosen: dict[str, str] = {}
        if "unit" in self:
            used = self.frame.filter(pl.col("left_out").is_null() & factor.is_null())
            pairs = used.select("name", "unit").drop_nulls().unique().sort("name", "unit").rows()
            sizes = {unit: measure(unit) for unit in {*(u for _, u in pairs), *own.values()}}
            for name, unit in pairs:
                if name not in chosen or sizes[unit].size < sizes[chosen[name]].size:
                    chosen[name] = unit
            sizes[_SINGLE] = measure(_SINGLE)
            if singles:
                chosen |= {name: _SINGLE for name, u in chosen.items() if sizes[u].kind == "count"}
            chosen |= own
            ratios = [
                (name, unit, chosen[name], given.size / to.size if given.kind == to.kind else None)
                for name, unit in pairs
                if (given := sizes[unit]) != (to := sizes[chosen[name]])
            ]
            kinds = {"name": pl.String, "unit": pl.String, "to": pl.String, "ratio": pl.Float64}
            others = pl.DataFrame(ratios, kinds, orient="row")
            self.frame = self.frame.join(others, ["name", "unit"], "left", maintain_order="left")
            factor = pl.coalesce(factor, "ratio")
            self.doubt(
                pl.col("to").is_not_null() & factor.is_null(),
                "unit",
                "the item is also counted in {value}, and pws cannot tell how many of those this "
                "unit holds. Use one unit for the item, or add a column unit_factor.",
                pl.col("to"),
            )
        self.add(**{name: pl.col(name) * factor.fill_null(1) for name in QUANTITIES})
        return chosen

    def warn_of_unused_numbers(self) -> None:
        """Warns of the unused columns of numbers that could be counts of units."""
        layout = self.export.layout
        self.table.unused_numbers = self.unused_numbers
        known = [header for header in self.unused_numbers if layout and layout.leaves(header)]
        if self.export.schema.name == "purchases":
            known += [h for h in self.unused_numbers if _NO_COUNT.search(h.replace("_", " "))]
        self.table.warn_of_unused_numbers(known)

    def tell(self, mask: pl.Expr, column: str, text: str, *, loudly: bool = False) -> None:
        """Notes the marked rows' values in a column, which `{}` stands for, if there are any."""
        values = self.frame.filter(mask)[column].drop_nulls().unique(maintain_order=True)
        if len(values):
            note = text.format(listed(values, len(values), 12))
            (self.remind if loudly else self.notes.append)(note)

    def remind(self, note: str) -> None:
        """Warns of something that was taken for granted."""
        warn(f"{self.table.label}: {note[0].lower()}{note[1:]}")


def with_columns_of(schema: Schema, more: Schema, without: Collection[str] = ()) -> Schema:
    """A table's columns, and those that only its exports have."""
    extra = (column for column in more.columns if column.name not in without)
    return replace(schema, columns=(*schema.columns, *extra))
