"""Order lines in any layout, each with its order's own fields and its item's code."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from pws.ingest.orders import scan
from pws.ingest.orders.lines import LEFT_OUT, PRICES, SECOND, OrderLines, OrderSource
from pws.ingest.orders.statuses import REASONS, SAYS_NO, meaning, status_columns
from pws.ingest.orders.wide import read_wide
from pws.io.formats import Source
from pws.io.layouts import Export, Layout, open_export
from pws.io.parsing.dates import looks_like_date
from pws.io.parsing.headers import key, known_keys
from pws.io.parsing.products import product_code, product_name, without_text_mark
from pws.io.parsing.reading import Reading
from pws.io.parsing.table import Table
from pws.io.reader import read_runs
from pws.model import InputError
from pws.model.columns import Column, Schema
from pws.model.columns.orders import NORMALISED, ORDERS
from pws.model.issues import Message, Option
from pws.model.wording import listed, quoted

Roles = Mapping[str, str | None]
"""The column of ours that each doubtful column turns out to be, or None if it is to be ignored."""

_USUAL, _MOST_LINES_AN_ORDER = 0.05, 200
_DESTINATION = ("region", "country")
_BILLING = ("billing_region", "billing_country")
_ORDER_FIELDS = ("date", "status", "cancelled_at", "class", "promised_days", "fulfilled_by")
# A header that is nearly one of these is refused as a slip. Other columns must be spelt exactly,
# since an export has dozens of headers and some are bound to look like one of ours.
_GUARDED = ("date", "item", "quantity", "region", "promised_days", "class", "unit_cost")
_MAY_BE = {
    "status": re.compile(
        r"status|statut|estado|stato|zustand|(?:state|stage)$"
        r"|^(?:(?:line|order|transaction|document)?type|result|outcome|etat|état)$"
    ),
    "unit": re.compile(
        r"uom|unitofmeasure|einheit$|^(?:sales|selling|order)?units?(?:name|type)?$"
    ),
}
_OF_SOMETHING_ELSE = re.compile(
    r"^(?:bill|customer|account|product|listing|stock|return|refund)|(?:ship\w*|delivery)state$"
)
_TAKES_BACK = re.compile(r"cancel|void|refund|return|storn")
_MOST_DOUBTFUL_COLUMNS, _MOST_DISTINCT = 8, 200


def read_source(
    source: Any,
    reading: Reading,
    *,
    progress: Callable[[float], object] = lambda share: None,
    roles: Roles | None = None,
) -> OrderLines:
    """Reads one file or data frame.

    Args:
        progress: Is told the share that has been read.
        roles: Given if these rows are only part of the table, and so cannot show them.
    """
    export = open_orders(source, reading)
    if {LEFT_OUT, "exported_by"} <= set(export.source.headers):
        return _read_normalised(export.source, reading, progress)
    if export.layout is None and (wide := read_wide(export.source, reading)):
        return wide
    schema, price_header = choose_columns(export, reading)
    frame, origin = _gather(export.source, schema, reading, progress)
    origin, table = replace(origin, layout=export.layout, price_header=price_header), origin.table
    lines = OrderLines(export.summed(frame), [origin])
    if export.layout is None:
        lines.notes += unused_notes(export.source.headers, table.headers)
    else:
        lines.notes += [export.layout.note] if export.layout.note else []
        _part_codes(lines)
        if "unit_cost" in lines and "unit_cost" not in (reading.columns or {}):
            # An ERP writes 0 for a cost that nobody has entered.
            lines.add(unit_cost=pl.when(pl.col("unit_cost") > 0).then("unit_cost"))
    whole = roles is None
    _adopt(lines, settle_roles([survey_roles(frame)], table.headers) if roles is None else roles)
    if lines.exported or "order" in lines:
        _carry_down(lines, whole=whole)
    elif _dates_first_rows(lines):
        _carry_down(lines, whole=whole)
        lines.notes.append("A row with no date is read as part of the order above it.")
    _use_billing(lines)
    return lines


def _gather(
    source: Source,
    schema: Schema,
    reading: Reading,
    progress: Callable[[float], object],
) -> tuple[pl.DataFrame, OrderSource]:
    def runs() -> Iterator[Table]:
        done = 0
        for run in read_runs(source, schema, reading, scan.RUN_ROWS):
            yield run
            done += len(run)
            progress(min(done / max(source.expected_rows, 1), 1))

    return scan.gather(runs(), reading, source.separator)


def _read_normalised(
    source: Source, reading: Reading, progress: Callable[[float], object]
) -> OrderLines:
    """Lines as `normalised_lines` gave them, whose headers, dates and statuses are settled."""
    at = {header: position for position, header in enumerate(source.headers)}
    columns = (replace(c, position=at[c.name]) for c in NORMALISED.columns if c.name in at)
    schema = replace(NORMALISED, columns=tuple(columns))
    frame, origin = _gather(source, schema, replace(reading, time_zone=None), progress)
    frame = frame.select(c for c in frame if c.count() or c.name in ("date", "item", "quantity"))
    systems = frame["exported_by"].drop_nulls().unique().sort() if "exported_by" in frame else []
    origin = replace(
        origin,
        table=replace(origin.table, headers={n: n for n in origin.table.headers if n in frame}),
        layout=Layout(" and ".join(systems), "orders", (), {}) if len(systems) else None,
        price_header=next((name for name in PRICES if name in frame), None),
        ends_week="ends_week" in frame,
    )
    return OrderLines(frame.drop("exported_by", "ends_week", strict=False), [origin])


def open_orders(source: Any, reading: Reading) -> Export:
    """Finds the header. Without one, other messages would list a customer's details as headers."""
    export = open_export(source, ORDERS.adapted("item", required=False), reading)
    headers = export.source.headers
    if export.layout is not None:
        return export
    dated, keys = sum(map(looks_like_date, headers)), set(map(key, headers))
    # Cells such as "Units" and "Sales Order" are headers too, but none is called item or date.
    named = keys & known_keys(replace(ORDERS, columns=(ORDERS["item"], ORDERS["date"])), reading)
    headed = named and len(keys & known_keys(ORDERS, reading)) > 1
    if not headed and (any("@" in header for header in headers) or 0 < dated <= len(headers) / 2):
        problem = (
            "it has no header row. Put one above the lines, with at least the columns date, item "
            "and quantity."
        )
        raise export.source.origin.error("no_header", problem)
    return export


def choose_columns(export: Export, reading: Reading) -> tuple[Schema, str | None]:
    """The columns worth reading, and the header of the selling prices."""
    headers, renames = export.source.headers, reading.columns or {}
    present = {key(header): header for header in headers}
    columns, price_header, used = [], None, set()
    schema = ORDERS if export.layout is None else export.schema
    if export.layout and not {"item", "description"} & {column.name for column in schema.columns}:
        problem = Message(
            "this {} export names no products. Export their codes too, or name the column with {}.",
            export.layout.name,
            Option("columns", {"item": "HEADER"}),
        )
        raise export.source.origin.error("missing_column", problem)
    for column in schema.columns:
        spellings = [renames.get(column.name, column.name), column.name, *column.aliases]
        header = next((present[key(name)] for name in spellings if key(name) in present), None)
        header = header if column.position is None else headers[column.position]
        used.add(header or "")
        if column.name in PRICES and header:
            price_header = price_header or header
        if header or column.name in _GUARDED:
            columns.append(column)
    if export.layout is None:
        columns += _doubtful_columns(headers, used)
    return replace(schema, columns=tuple(columns)), price_header


def _doubtful_columns(headers: Sequence[str], used: Collection[str]) -> list[Column]:
    """Text columns "status 1", "unit 2" and so on. Only their cells can tell whether they are."""
    columns: list[Column] = []
    for position, header in enumerate(headers):
        name = key(header)
        if header not in used and not _OF_SOMETHING_ELSE.search(name):
            roles = (role for role, pattern in _MAY_BE.items() if pattern.search(name))
            if role := next(roles, None):
                columns.append(Column(f"{role} {len(columns) + 1}", kind="text", position=position))
    return columns[:_MOST_DOUBTFUL_COLUMNS]


def doubtful_names(columns: Collection[str]) -> list[str]:
    """Those of the columns whose use depends on all their cells."""
    return [name for name in columns if re.fullmatch(r"\w+ \d+|needs_shipping", name)]


def survey_roles(frame: pl.DataFrame) -> pl.DataFrame:
    """The `lines` that have each `text` in each doubtful `column` of some rows."""
    counts = [pl.DataFrame(schema={"text": pl.String, "lines": pl.UInt32, "column": pl.String})]
    for name in doubtful_names(frame.columns):
        texts = frame[name].alias("text").value_counts(name="lines").cast({"text": pl.String})
        most = texts.top_k(_MOST_DISTINCT, by=["lines", "text"])
        counts.append(most.with_columns(column=pl.lit(name)))
    return pl.concat(counts)


def settle_roles(surveys: Sequence[pl.DataFrame], headers: Mapping[str, str]) -> Roles:
    """What the doubtful columns are, by the surveys of all the rows."""
    counts = pl.concat(surveys).group_by("column", "text").sum()
    roles: dict[str, str | None] = {}
    for name in doubtful_names(headers):
        own, header = counts.filter(column=name), key(headers[name])
        filled = own.filter(pl.col("text").str.strip_chars() != "")
        taken, roles[name] = {*headers, *roles.values()}, None
        if name == "needs_shipping":
            # Where nothing at all is shipped, the column cannot tell goods from the rest.
            unshipped = own["text"].str.to_lowercase().is_in(SAYS_NO).fill_null(False)
            roles[name] = None if unshipped.all() else name
        elif name.startswith("unit"):
            if "unit" not in taken and filled["text"].str.contains(r"\p{L}").any():
                roles[name] = "unit"
        else:
            means = [meaning(text, {}) for text in filled["text"]]
            known = sum(count for count, word in zip(filled["lines"], means, strict=True) if word)
            plain = 2 * known > filled["lines"].sum() or "status" in header
            if plain and REASONS.keys() & means:
                roles[name] = name
            elif header == "state" and not plain and "region" not in taken:
                roles[name] = "region"
    return roles


def _adopt(lines: OrderLines, roles: Roles) -> None:
    headers = lines.tables[0].headers
    for name, role in roles.items():
        header = headers.pop(name)
        if role is None:
            lines.remove(name)
            continue
        lines.frame, headers[role] = lines.frame.rename({name: role}), header
        if role == "unit" or role.startswith("status"):
            use = "the unit of measure" if role == "unit" else "a status"
            lines.notes.append(f"{quoted(header)} is read as {use}.")


def unused_notes(headers: Sequence[str], used: dict[str, str]) -> list[str]:
    """What a user should know to be unread. `used` has the header of each of our columns."""
    unused, notes = [header for header in headers if header not in used.values()], list[str]()
    if undone := [header for header in unused if _TAKES_BACK.search(key(header))]:
        notes.append(
            Message(
                "Nothing is taken off the demand for {}. If that marks cancelled orders, name it "
                "with {}.",
                listed(undone, len(undone)),
                Option("columns", {"cancelled_at": "HEADER"}),
            )
        )
    item = used.get("item", "")
    if key(item) == "item" and (sku := next((h for h in unused if key(h) == "sku"), None)):
        text = "The items are those in {}. For those in {}, give {}."
        notes.append(Message(text, quoted(item), quoted(sku), Option("columns", {"item": sku})))
    return notes


def _undated(lines: OrderLines) -> pl.Expr:
    return ~lines.given("date") & ~lines.bad("date")


def _dates_first_rows(lines: OrderLines) -> bool:
    """Whether rows without a date or a destination are the rule, in short runs all through."""
    undated = lines.mark(_undated(lines))
    count = undated.sum()
    if (
        count <= _USUAL * len(lines)
        or undated[0]
        or lines.mark(lines.given("region") & undated).any()
    ):
        return False
    longest: Any = undated.rle().struct.unnest().filter("value")["len"].max()
    return bool(longest <= min(count / 4, _MOST_LINES_AN_ORDER))


def _carry_down(lines: OrderLines, *, whole: bool) -> None:
    """Copies the fields that stand on an order's first row to its other rows, and to no others."""
    # In our own layout, a full row's blank status or class is that line's own.
    continues = _undated(lines) | lines.exported
    if any(name in lines for name in _DESTINATION):
        continues |= ~(lines.given("region") | lines.given("country"))
    takes = lines.mark(continues)
    if not takes.any():
        return
    order, line = _number_orders(lines, whole=whole), pl.int_range(pl.len(), dtype=pl.UInt32)
    spare = status_columns(lines)[1:]
    for name in (*_ORDER_FIELDS, *_DESTINATION, *_BILLING, *spare):
        blank = lines.mark(~lines.given(name) & ~lines.bad(name) & takes)
        if name in lines and blank.any():
            gives = lines.given(name) if lines.exported else lines.given(name) & ~takes
            givers = lines.frame.select(order=order, line=pl.when(gives).then(line))
            first = givers.select(pl.col("line").min().over("order")).to_series()
            source = lines.frame.select(pl.coalesce(pl.when(blank).then(first), line)).to_series()
            names = (name, SECOND) if name == "date" and SECOND in lines else (name,)
            lines.add(**{column: lines.frame[column].gather(source) for column in names})


def _number_orders(lines: OrderLines, *, whole: bool) -> pl.Series:
    """A number for each line's order. A row with neither an order nor a date goes on from above."""
    line, named = pl.int_range(pl.len()), lines.column("order").to_physical().cast(pl.Int64)
    own = pl.when(~_undated(lines) | (line == 0)).then(-1 - line)
    order = lines.frame.select(pl.coalesce(named, own)).to_series()
    if order.has_nulls() and not whole:
        problem = (
            "a row with no date continues the row above, and rows in buckets have no order. Give "
            "each row its date, or its order's number."
        )
        raise InputError(lines.issue("needs_row_order", problem, column="date"))
    if order.has_nulls() and "order" in lines:
        above = pl.when(order.is_not_null()).then(line).forward_fill()
        lines.add(order=pl.col("order").gather(above))
    return order.forward_fill()


def _use_billing(lines: OrderLines) -> None:
    """A shop may leave the shipping address blank where it is the billing one."""
    if any(name in lines for name in _BILLING):
        nowhere = ~(lines.given("region") | lines.given("country"))
        lines.set_text(
            **{
                name: pl.when(nowhere).then(lines.text(billed)).otherwise(lines.text(name))
                for name, billed in zip(_DESTINATION, _BILLING, strict=True)
            }
        )
        lines.remove(*_BILLING)


def _part_codes(lines: OrderLines) -> None:
    """Parts `[SKU] Name`. A code in brackets counts only where there is no column of codes."""
    product = pl.col("description")
    in_name = lines.by_text("description", product_code(product)).cast(pl.String)
    if "item" not in lines:
        lines.set_text(item=in_name)
    if "description" in lines:
        name = lines.by_text("description", product_name(product)).cast(pl.String)
        whole = lines.text("description")
        lines.set_text(
            description=pl.when(in_name == lines.text("item")).then(name).otherwise(whole)
        )
    lines.add(item=lines.by_text("item", without_text_mark(pl.col("item"))))
