"""Order lines in any layout, each with its order's own fields and its item's code."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import polars as pl

from pws.ingest.orders import scan
from pws.ingest.orders.columns import (
    ONE_EACH,
    ColumnRoles,
    adopt_columns,
    choose_columns,
    order_schema,
    settle_columns,
    survey_columns,
    unused_notes,
)
from pws.ingest.orders.lines import LEFT_OUT, PRICES, SECOND, OrderLines, OrderSource
from pws.ingest.orders.statuses import HOLDS_OTHERS, NEVER_SHIPPED, unshipped
from pws.ingest.orders.wide import read_wide
from pws.io.formats import Source
from pws.io.layouts import Export, Layout, open_export
from pws.io.parsing.dates import looks_like_date
from pws.io.parsing.headers import key, known_keys, suggest
from pws.io.parsing.numbers import BLANKS
from pws.io.parsing.products import is_pack, product_code, product_name, without_text_mark
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Table
from pws.io.reader import read_runs
from pws.model import InputError
from pws.model.columns import Schema
from pws.model.columns.orders import NORMALISED, ORDERS
from pws.model.issues import Issue, Message, Option, sentences

DOUBLED = "lines that repeat a parent's or its parts' sale"

_USUAL, _MOST_LINES_AN_ORDER = 0.05, 200
_MAY_NUMBER_LINES, _FEWEST_LINES = ("item", "itemid", "itemnumber", "uniqueid"), 20
_DASHES = r"^[-–—]+$"  # A marketplace writes these where a row has no item.
_DESTINATION = ("region", "country")
_BILLING = ("billing_region", "billing_country")
_STATUSES = ("status", "cancelled_at", "order_fulfilled")
_DELIVERY = ("class", "promised_days", "fulfilled_by", "pos_location", *_DESTINATION, *_BILLING)


def read_source(
    source: Any,
    reading: Reading,
    *,
    progress: Callable[[float], object] = lambda share: None,
    roles: ColumnRoles | None = None,
) -> OrderLines:
    """Reads one file or data frame.

    Args:
        progress: Is told the share that has been read.
        roles: Given if these rows are only part of the table, and so cannot show them.
    """
    try:
        return _read(source, reading, progress, roles)
    except InputError as error:
        raise InputError(*map(_with_hint, error.issues)) from None


def _with_hint(issue: Issue) -> Issue:
    if issue.code != "missing_column" or issue.column != "quantity":
        return issue
    hint = Message("If each row is one unit, give {}.", Option("columns", {"quantity": ONE_EACH}))
    return replace(issue, message=sentences(issue.message, hint))


def _read(
    source: Any, reading: Reading, progress: Callable[[float], object], roles: ColumnRoles | None
) -> OrderLines:
    export = open_orders(source, reading)
    if {LEFT_OUT, "exported_by"} <= set(export.source.headers):
        return _read_normalised(export.source, reading, progress)
    if export.layout is None and (wide := read_wide(export.source, reading)):
        return wide
    schema, price_header = choose_columns(export, reading, roles.names if roles else None)
    frame, origin = _gather(export.source, schema, reading, progress)
    own = filter(_only_names_statuses, map(Layout.from_mapping, reading.layouts))
    layouts, table = [export.layout, *own], origin.table
    statuses = {text: means for one in layouts if one for text, means in one.statuses.items()}
    origin = replace(origin, layout=export.layout, price_header=price_header, statuses=statuses)
    one_each = "quantity" not in frame
    if one_each:
        frame = frame.with_columns(quantity=1.0)
        reading.renamed.add("quantity")
    lines = OrderLines(export.summed(frame), [origin])
    if export.layout is None:
        lines.notes += unused_notes(export.source.headers, table.headers)
    else:
        lines.notes += [export.layout.note] if export.layout.note else []
        _part_codes(lines)
        if "unit_cost" in lines and "unit_cost" not in (reading.columns or {}):
            # An ERP writes 0 for a cost that nobody has entered.
            lines.add(unit_cost=pl.when(pl.col("unit_cost") > 0).then("unit_cost"))
    if (dashes := lines.mark(lines.matching("item", _DASHES))).any():
        lines.add(item=pl.when(~dashes).then("item"))
    whole = roles is None
    roles = roles or settle_columns([survey_columns(frame)], table.headers)
    types = (lines.matching(name, HOLDS_OTHERS) for name in lines.named("type"))
    holds_others = lines.mark(pl.any_horizontal(False, *types))
    adopt_columns(lines, roles)
    if lines.exported or "order" in lines:
        _carry_down(lines, whole=whole)
    elif _dates_first_rows(lines):
        _carry_down(lines, whole=whole)
        lines.notes.append("A row with no date is read as part of the order above it.")
    _settle_destinations(lines)
    _mark_services(lines)
    _size_packs(lines)
    _count_parts_once(lines, holds_others)
    if whole and "item" not in (reading.columns or {}):
        _check_codes(export.source, lines)
    if one_each and "order" in lines:
        _gather_units(lines)
    return lines


def _check_codes(source: Source, lines: OrderLines) -> None:
    """Refuses a column of items that is blank, or that only numbers the lines."""
    codes, header = lines.frame["item"], key(lines.headers.get("item", ""))
    blank = not codes.count() and "description" not in lines
    numbers_lines = (
        header in _MAY_NUMBER_LINES and len(lines.texts("item")) >= len(codes) > _FEWEST_LINES
    )
    if blank or numbers_lines:
        taken = [
            source.headers.index(lines.headers[n])
            for n in ("item", "quantity", "order")
            if n in lines.headers
        ]
        other = suggest(ORDERS["item"], source, taken)
        if blank or other:
            problem = Message(
                "{}. Name the column that tells the items apart, as in {}.",
                "no line has a code" if blank else "it differs on every line",
                Option("columns", {"item": other or "HEADER"}),
            )
            raise InputError(lines.issue("missing_item", problem, column="item"))


def _gather_units(lines: OrderLines) -> None:
    """An order's rows for one item are one line, which is what the variance depends on."""
    alone = pl.when(~lines.given("order")).then(ROW).alias("_alone")
    groups = lines.frame.group_by(pl.exclude(ROW, "line", "quantity"), alone, maintain_order=True)
    lines.frame = groups.agg(pl.col(ROW).first(), pl.sum("quantity")).drop("_alone").rechunk()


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
    systems = sorted(frame["exported_by"].drop_nulls().unique()) if "exported_by" in frame else []
    origin = replace(
        origin,
        table=replace(origin.table, headers={n: n for n in origin.table.headers if n in frame}),
        layout=Layout(" and ".join(systems), "orders", (), {}) if len(systems) else None,
        price_header=next((name for name in PRICES if name in frame), None),
        ends_week="ends_week" in frame,
    )
    return OrderLines(frame.drop("exported_by", "ends_week", strict=False), [origin])


def _only_names_statuses(layout: Layout) -> bool:
    """Such a layout adds its words to any export, which is still recognised as what it is."""
    return layout.table == "orders" and layout.columns.keys() <= {"status", "line_status"}


def open_orders(source: Any, reading: Reading) -> Export:
    """Finds the header. Without one, other messages would list a customer's details as headers."""
    own = [one for one in reading.layouts if not _only_names_statuses(Layout.from_mapping(one))]
    export = open_export(
        source, order_schema(reading).adapted("item", required=False), replace(reading, layouts=own)
    )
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


def _undated(lines: OrderLines) -> pl.Expr:
    return ~lines.given("date") & ~lines.bad("date")


def _dates_first_rows(lines: OrderLines) -> bool:
    """Whether rows without a date or a destination are the rule, in short runs all through."""
    undated = lines.mark(_undated(lines))
    count = undated.sum()
    placed = lines.mark(lines.given("region") & undated)
    if count <= _USUAL * len(lines) or undated[0] or placed.any():
        return False
    longest: Any = undated.rle().struct.unnest().filter("value")["len"].max()
    return bool(longest <= min(count / 4, _MOST_LINES_AN_ORDER))


def _carry_down(lines: OrderLines, *, whole: bool) -> None:
    """Copies the fields that stand on an order's first row to its other rows, and to no others."""
    # In our own layout, a full row's blank status or class is that line's own.
    continues = _undated(lines) | lines.exported
    if any(name in lines for name in _DESTINATION):
        continues |= lines.lacks(*_DESTINATION)
    takes = lines.mark(continues)
    if not takes.any():
        return
    order, line = _number_orders(lines, whole=whole), pl.int_range(pl.len(), dtype=pl.UInt32)
    for name in ("date", *_STATUSES, *lines.named("status"), *_DELIVERY):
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


def _settle_destinations(lines: OrderLines) -> None:
    """A line with no shipping address was sold at a counter, or goes to the billing address."""
    if not any(name in lines for name in ("pos_location", *_BILLING)):
        return
    text, nowhere = lines.text, lines.lacks(*_DESTINATION)
    counter = nowhere & lines.given("pos_location")
    stand_in = pl.coalesce(text("pos_location"), text("billing_region"))
    columns = {
        "region": pl.when(nowhere).then(stand_in).otherwise(text("region")),
        "country": pl.when(nowhere & ~counter)
        .then(text("billing_country"))
        .otherwise(text("country")),
    }
    if "needs_shipping" in lines:
        # Goods need no shipping over the counter, so there the cell says nothing of the item.
        columns["needs_shipping"] = pl.when(~counter).then(text("needs_shipping"))
    lines.set_text(**columns)
    lines.remove(
        "pos_location", *_BILLING, *(n for n in _DESTINATION if not lines.frame[n].count())
    )


def _mark_services(lines: OrderLines) -> None:
    """A line that needs no shipping, in an order that does, is surely not for goods."""
    if "order" in lines and (none := lines.mark(unshipped(lines))).any():
        shipped = lines.frame.filter(lines.given("needs_shipping") & ~none)["order"].drop_nulls()
        service = pl.col("order").is_in(shipped.implode()) & none
        said = pl.when(service).then(pl.lit(NEVER_SHIPPED)).otherwise(lines.text("needs_shipping"))
        lines.set_text(needs_shipping=said)


def _size_packs(lines: OrderLines) -> None:
    """The size of a pack may stand on all of an item's lines, even on those that count singly."""
    packs = lines.having("unit", [unit for unit in lines.texts("unit") if is_pack(unit)])
    sized = lines.mark(packs & lines.given("units_per_pack") & lines.lacks("unit_factor"))
    if sized.any():
        lines.add(
            unit_factor=pl.when(sized).then("units_per_pack").otherwise(lines.column("unit_factor"))
        )
        lines.set_text(
            stock_unit=pl.when(sized).then(pl.lit("Each")).otherwise(lines.text("stock_unit"))
        )
    lines.remove("units_per_pack")


def _count_parts_once(lines: OrderLines, holds_others: pl.Series) -> None:
    """A shop may write one sale twice: as the product or bundle, and as the variant or its parts.

    With one code, the parent's line is kept, which has the price. With others, the parts' are.
    """
    if not ("parent_line" in lines or (holds_others.any() and "order" in lines)):
        return
    ids = (lines.text(name).str.strip_suffix(".0") for name in ("line", "parent_line"))
    price = pl.coalesce(*map(lines.column, PRICES), 0)
    rows = lines.frame.select(
        "item", *ids, lines.column("order", kind=pl.String), priced=price > 0, holds=holds_others
    ).with_row_index("at")
    parent = pl.col("parent_line")
    is_child = ~parent.str.to_lowercase().is_in([*BLANKS, "0"]).fill_null(True)
    if "line" in lines and "parent_line" in lines:
        children = rows.filter(is_child).with_columns(line=parent)
        pairs = children.join(rows.filter(~is_child), ["order", "line"], nulls_equal=True)
    else:
        is_child = is_child if "parent_line" in lines else ~pl.col("holds")
        pairs = rows.filter(is_child).join(
            rows.filter(~is_child), ["order", "item"], coalesce=False
        )
    twins = pairs.filter(pl.col("item") == pl.col("item_right"))
    # A parent that is priced beside a priced child is goods itself, with an extra.
    parts = pairs.filter(
        ~pl.col("at_right").is_in(twins["at_right"].implode()),
        pl.col("holds_right") | ~pl.col("priced_right") | ~pl.col("priced").any().over("at_right"),
    )
    lines.drop(rows["at"].is_in(pl.concat([twins["at"], parts["at_right"]]).implode()), DOUBLED)
    unpriced = rows["at"].is_in(parts.filter(~pl.col("priced"))["at"].implode())
    lines.add(**{name: pl.when(~unpriced).then(name) for name in PRICES if name in lines})
    lines.remove("parent_line")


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
