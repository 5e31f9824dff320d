"""The rows of a table of stock, purchases or products, from one file or several."""

import datetime
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import polars as pl

from pws.ingest.row_filter import KEPT, SOURCE, RowFilter, Rows
from pws.io.layouts import Export, Layout, open_export
from pws.io.parsing.dates import both_ways
from pws.io.parsing.products import OF_SIZE, is_pack, measure, product_code, product_name
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Table
from pws.io.reader import read_table
from pws.model.columns import Column, Schema
from pws.model.columns.stock import PRODUCT_TERMS
from pws.model.issues import Issue, Option, Severity
from pws.model.wording import listed, quoted

ERPS = ("Odoo", "ERPNext")
CONFIRMED = pl.col("state").fill_null("confirmed") == "confirmed"
"""Marks the purchases that are on order."""

# A header that is nearly one of these is refused as a slip.
_GUARDED = {
    "stock": "warehouse on_hand inbound owed placed_today inbound_due owed_due",
    "purchases": "quantity received due_date warehouse",
}
# WooCommerce writes "parent" for a variation that has no count of its own.
_NO_UNITS, _NO_COUNT = r"(?i)^\s*(?:not stocked|[-–—])\s*$", r"(?i)^parent$"
_NO_DATE = (
    r"(?i)^\s*(?:tb[dac]|unknown|[-–—?]|0+|99991231)\s*$"
    r"|(?:^|\D)(?:0000|0001|1753|1899|1900|2999|4712|9999)(?:\D|$)"  # The years of unset dates.
)
_NO_DAYS = (datetime.date(1900, 1, 1), datetime.date(1970, 1, 1))
_FLAG = r"(?i)^\s*(?:yes|no|y|n|true|false|notify)\s*$"
# The headers of unknown columns of numbers that could change a purchase, and the cure.
_NO_COUNTS = (
    r"(?i)^(?!.*(?:price|cost|value|amount|days?|weeks?|months?|time|date|last|total|%|#"
    r"|\b(?:id|no|ref|number|min\w*|max\w*)\b))"
)
_MOVING = {
    "stock": (
        r".*(?:transit|transfer|inbound|incoming|\b[io]n (?:order|(?:the )?water)|back ?order|3pl"
        r"|reserved|committed|allocated|awaiting|open (?:po|purchase|order)|ordered|bestellt|fba"
        r"|pre.?order|\bdue\b|^expected$|(?:not |un)(?:shipped|delivered|fulfilled)|reserviert"
        r"|^(?:on.?hand|stock|available)\W+(?:at |in |\(|- ))",
        "on_hand, inbound, in_transit, owed or backordered",
    ),
    "purchases": (
        r".*(?:receive|delivered|arrived|booked|^(?:open|balance)$|remain|outstanding|cancel)",
        "received or outstanding",
    ),
}
_MOST_UNITS, _MOSTLY = 30, 0.7


@dataclass(frozen=True)
class _Count(Column):
    """A column that is likely to hold whole units, so that 1.200 is a thousand and more."""

    whole = True


@dataclass(frozen=True)
class ColumnFacts:
    """What only a whole column shows. Its distinct cells are enough to tell.

    Attributes:
        flags: The columns of units that say only yes or no, in words or as 1 and 0.
        expiry_orders: Day first (0), month first (1) or both: how the lots' dates may be read.
    """

    flags: frozenset[str] = frozenset()
    expiry_orders: tuple[int, ...] = (0, 1)

    @classmethod
    def of(cls, table: Table, reading: Reading) -> Self:
        """Of a table that was read leniently."""
        frame, bad = table.frame, table.bad_cells
        unread = (c.name for c in table.columns if c.adds_up and not frame[c.name].count())
        flags = {n for n in unread if n in bad and bad[n].cells.str.contains(_FLAG).all()}
        if "available" in table and (table.numbers("on_hand") > 1).any():
            is_flag = set(frame["available"].drop_nulls().unique()) in ({1}, {0, 1})
            flags |= {"available"} if is_flag else set()
        cells = frame["expiry_date"].drop_nulls().unique() if "expiry_date" in table else ()
        ways = [dates for dates in map(read_expiry, cells) if any(dates)]
        allowed = {"dmy": [0], "mdy": [1]}.get(reading.date_order or "", [0, 1])
        orders = tuple(k for k in allowed if all(dates[k] for dates in ways))
        return cls(frozenset(flags), orders or (0, 1))


def read_expiry(cell: str) -> Sequence[datetime.date | None]:
    """The date with its day first, and with its month first."""
    return both_ways(re.sub(r"[T ]\d\d?:\d\d.*", "", cell))


@dataclass(frozen=True)
class StockFile:
    """One file or frame, as it was found and read."""

    export: Export
    table: Table
    facts: ColumnFacts


class StockLines(RowFilter):
    """The rows of some `files`. `table`, `layout` and `system` are those of the first."""

    def __init__(
        self, frame: pl.DataFrame, files: Sequence[StockFile], quantities: Sequence[str] = ()
    ) -> None:
        super().__init__(frame, [file.table for file in files], quantities)
        self.files, self.table, self.facts = list(files), files[0].table, files[0].facts
        self.layout: Layout | None = files[0].export.layout
        self.system = self.layout.system if self.layout else None

    @property
    def counts(self) -> pl.Expr:
        """Marks every row of stock, and the purchases that are on order."""
        return CONFIRMED if "state" in self else pl.lit(True)

    @property
    def has_units(self) -> pl.Expr:
        """Marks the rows that could change a purchase."""
        amounts = ["outstanding"] if "state" in self else list(self.read)
        return self.counts & pl.any_horizontal(pl.col(amounts) != 0)

    def doubt(
        self,
        rows: Rows,
        code: str,
        column: str,
        problem: str,
        value: pl.Expr | None = None,
        severity: Severity = "error",
    ) -> None:
        """Keeps each of these rows' first fault of a severity, in a column of that name.

        An "error" leaves the item undecided, and a "hold" holds its purchase. In `problem`,
        `{value}` stands for the row's `value` in quotes, and `{text}` for it bare.
        """
        if not (new := self.mark(~self.given(severity) & rows)).any():
            return
        cell = pl.lit(None, pl.String) if value is None else value.cast(pl.String)
        texts = (pl.lit(text).alias(str(k)) for k, text in enumerate((code, column, problem)))
        earlier = severity if severity in self else None
        self.add(**{severity: pl.when(new).then(pl.struct(*texts, cell=cell)).otherwise(earlier)})

    def first_doubts(self, severity: Severity) -> dict[str, Issue]:
        """The first fault of each known item, on the rows that count."""
        found: dict[str, Issue] = {}
        rows = self.frame.filter(self.given(severity), KEPT, "known", self.counts)
        for row in rows.unique("item", keep="first", maintain_order=True).iter_rows(named=True):
            code, column, problem, cell = row[severity].values()
            problem = problem.replace("{text}", cell or "").replace("{value}", quoted(cell))
            place = {"column": column, "item": row["item"], "warehouse": row["location"]}
            found[row["item"]] = self.issue(code, problem, severity, row=row, **place)
        return found

    def tell(self, rows: Rows, column: str, text: str, warning: str | None = None) -> None:
        """Notes these rows' values in a column, for which `{}` stands. A code makes it warn."""
        marked = self.mark(rows)
        values = self.frame[column].filter(marked).drop_nulls().unique(maintain_order=True)
        note = text.replace("{}", listed(values, len(values), 12), 1)
        if len(values) and warning:
            table = self.tables[self.first(marked).get(SOURCE, 0)]
            table.warn(warning, note[0].lower() + note[1:])
        elif len(values):
            self.notes.append(note)

    def require(self, *names: str) -> None:
        """Refuses a file that has none of these columns."""
        if not any(name in self for name in names):
            headers = self.files[0].export.source.headers
            shown, cure = listed(headers, len(headers), 12), Option("columns", {names[0]: "HEADER"})
            text = (
                "there is no column {}. Its headers are {}. Add the column, or name yours with {}."
            )
            raise self.error("missing_column", text, names[0], shown, cure, column=names[0])

    def ignore(self, name: str) -> None:
        """Treats one file's column of numbers as one that pws does not know."""
        self.remove(name)
        self.table.unused_numbers = [*self.table.unused_numbers, self.table.headers[name]]

    def carry_down(self, continues: pl.Expr, columns: Collection[str]) -> None:
        """Fills the blanks of each row that continues the one above, and sets `continues`."""
        self.add(continues=continues)
        group = (~pl.col("continues")).cum_sum()
        self.add(**{n: pl.col(n).forward_fill().over(group) for n in columns if n in self})

    def name_items(self, *fallbacks: pl.Expr) -> None:
        """Sets `code`. In an export, an item with no code goes by what its orders would call it."""
        described, code = self.text("description"), pl.col("code")
        fallbacks += (product_code(described), described) if self.layout else ()
        self.add(code=pl.coalesce("item", *fallbacks), location=self.text("warehouse"))
        described = pl.coalesce(described, pl.when(code.str.starts_with("[")).then(code))
        self.add(description=product_name(described))
        self.add(leans_on_others=~self.given("item") & self.given("code"))

    def item_tables(self, **columns: Any) -> list[Table]:
        """What each file's kept rows tell of their items, for the item master."""
        told = "unit stock_unit unit_factor is_valuation preferred stocked why_not_stocked parent"
        names = ("code", ROW, SOURCE, "hold_reason", *PRODUCT_TERMS, *told.split())
        own = (name for name in names if name in self)
        rows = self.frame.select(*own, "^unread .*$", **columns).filter(self.mark(KEPT))
        return [
            replace(table, frame=rows.filter(pl.col(SOURCE) == at).drop(SOURCE))
            for at, table in enumerate(self.tables)
        ]


def read_lines(
    source: Any,
    schema: Schema,
    reading: Reading,
    settle: Callable[[StockLines], Collection[str]],
    quantities: Sequence[str] = (),
    facts: ColumnFacts | None = None,
) -> StockLines:
    """The rows of a file or a frame, or of a list of them. One with a bad cell is in doubt.

    Args:
        settle: Brings each file to the same columns, among them `code` and the `quantities`. It
            gives the headers of the unused columns that need no warning.
        facts: Those of the whole table, if these are only some of its rows, or none.
    """
    several = isinstance(source, list | tuple) and source and not isinstance(source[0], dict)
    frames, files = [], list[StockFile]()
    for at, one in enumerate(source if several else [source]):
        export = open_export(one, schema, reading, _GUARDED.get(schema.name, "").split())
        lines, layout = read_file(export, reading, facts), export.layout
        harmless = settle(lines)
        if facts is None and len(lines) and not lines.frame["code"].count():
            text = "no line has a code. Name the column that tells the items apart, as in {}."
            cure = Option("columns", {"item": "HEADER"})
            raise lines.error("missing_item", text, cure, column="item")
        known = (h for h in lines.table.unused_numbers if layout and layout.leaves(h))
        lines.table.warn_of_unused_numbers([*harmless, *known])
        _hold_for_unread_columns(lines)
        frames.append(lines.frame.with_columns(pl.lit(at, pl.UInt16).alias(SOURCE)))
        files += lines.files
    lines = StockLines(pl.concat(frames, how="diagonal_relaxed"), files, quantities)
    layouts = (file.export.layout for file in files)
    lines.notes += dict.fromkeys(layout.note for layout in layouts if layout and layout.note)
    lines.drop(pl.col("code").is_null(), "on lines with no item code")
    return lines


def read_file(export: Export, reading: Reading, facts: ColumnFacts | None = None) -> StockLines:
    """One file's cells, in their types."""
    whole = not export.unit and "unit" not in export.positions
    columns = (_Count(**vars(c)) if whole and c.adds_up else c for c in export.schema.columns)
    empty = export.schema.may_be_empty or facts is not None
    schema = replace(export.schema, columns=tuple(columns), may_be_empty=empty)
    table = read_table(export.source, schema, reading, lenient=True)
    facts = facts or ColumnFacts.of(table, reading)
    kinds: Any = {pl.Float32: pl.Float64, pl.Enum: pl.String, pl.Categorical: pl.String}
    dates = pl.when(~pl.col(pl.Date).is_in(_NO_DAYS)).then(pl.col(pl.Date))
    frame = table.frame.cast(kinds).cast({ROW: pl.Int64}).with_columns(dates)
    lines = StockLines(frame, [StockFile(export, table, facts)])
    lines.remove(*facts.flags)
    if "received" in facts.flags and (flags := table.bad_cells.get("received")):
        said = pl.col(ROW).replace_strict(flags.rows, flags.cells, default=None)
        lines.add(closed=pl.coalesce(said, lines.text("closed")))
    if "available" in facts.flags and "available" not in table.bad_cells:
        lines.ignore("available")
    for column in table.columns:
        if column.name in table.bad_cells and column.name in lines:
            _judge_bad_cells(lines, column)
    lines.frame = export.completed(lines.frame)
    table.frame, table.bad_cells = table.frame.clear(), {}
    return lines


def _judge_bad_cells(lines: StockLines, column: Column) -> None:
    """Words for no units and for no date are no fault. A bad term only matters if it is needed."""
    name, bad = column.name, lines.table.bad_cells[column.name]
    cell = pl.col(ROW).replace_strict(bad.rows, bad.cells, default=None, return_dtype=pl.String)
    none = cell.str.contains(_NO_DATE if column.kind == "date" else _NO_UNITS)
    if column.unit == "units":
        lines.add(**{name: pl.when(none).then(0.0).otherwise(name)})
    excused = none & (column.kind == "date" or column.unit == "units")
    rows = lines.mark(~excused & ~(cell.str.contains(_NO_COUNT) & ("parent" in lines)))
    if (term := name.replace("lead_weeks", "lead_days")) in PRODUCT_TERMS:
        cure = f"cannot be used. Correct it, or give its {term} in the items table."
        cells = lines.frame.select(ROW, cell=cell).filter(rows).rows()
        texts = {row: f"{lines.table.place(row, name)}: {quoted(c)} {cure}" for row, c in cells}
        why = pl.col(ROW).replace_strict(texts, default=None, return_dtype=pl.String)
        return lines.add(**{f"unread {term}": why})
    problem = "{value} is not a date. Write one such as 2027-01-31, or leave it empty."
    if column.kind != "date":
        cure = column.rule.cure if column.rule else "correct it"
        problem = f"{{value}} cannot be used: {cure}."
    return lines.doubt(rows, "invalid_value", name, problem, cell.str.strip_suffix(".0"))


def _hold_for_unread_columns(lines: StockLines) -> None:
    """Holds each row that has a cell which could change a purchase in a column that is unknown."""
    table, layout, source = lines.table, lines.layout, lines.files[0].export.source
    unknown = [h for h in table.ignored if not (layout and layout.leaves(h))]
    unread = {p: h.replace("_", " ") for p, h in enumerate(source.headers) if h in unknown}

    def hold(position: int, matters: pl.Expr, problem: str) -> None:
        cells = pl.concat(source.read({position: Column("cell", kind="text")}))
        rows = cells.cast({ROW: pl.Int64, "cell": pl.String}).filter(matters)[ROW].implode()
        header = source.headers[position]
        lines.doubt(pl.col(ROW).is_in(rows), "unread_column", header, problem, severity="hold")

    pattern, ours = _MOVING.get(table.name or "", ("", ""))
    for position, header in unread.items() if pattern else ():
        has_numbers = source.headers[position] in table.unused_numbers
        if has_numbers and re.match(_NO_COUNTS + pattern, header):
            problem = (
                "pws does not know what these units are, and they could change the purchase. Head "
                f"the column {ours}, or remove it."
            )
            hold(position, pl.col("cell").str.contains("[1-9]"), problem)
    if layout or "unit" in lines or table.name == "products":
        return
    for cells in source.sample(p for p, header in unread.items() if not OF_SIZE.search(header)):
        texts = cells.drop_nulls().unique().head(_MOST_UNITS)
        named = [text for text in texts if measure(text).is_known or is_pack(text)]
        # Single letters may as well be sizes of clothes.
        if len(named) > _MOSTLY * len(texts) and any(len(text) > 1 for text in named):
            others = [text for text in named if measure(text) != measure("each")]
            problem = "it seems to be a unit of measure. Head the column unit, or remove it."
            hold(int(cells.name), pl.col("cell").is_in(others), problem)
