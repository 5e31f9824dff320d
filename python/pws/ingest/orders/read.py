"""Order lines in any layout, each with its order's own fields and its item's code."""

from dataclasses import replace
from typing import Any

import polars as pl

from pws.ingest.catalogue.units import size_packs
from pws.ingest.orders import columns, scan
from pws.ingest.orders.columns import ColumnRoles
from pws.ingest.orders.lines import LINE_IDS, PRICES, SECOND, OrderLines
from pws.ingest.orders.scan import Report
from pws.ingest.orders.statuses import HOLDS_OTHERS, NEVER_SHIPPED, unshipped
from pws.ingest.orders.wide import read_wide
from pws.io.layouts import Export, Layout
from pws.io.parsing.headers import key, suggest
from pws.io.parsing.numbers import BLANKS
from pws.io.parsing.products import product_code, product_name, without_text_mark
from pws.io.parsing.reading import ROW, Reading
from pws.io.reader import read_runs
from pws.model import InputError
from pws.model.columns.orders import ORDERS
from pws.model.issues import Message, Option, sentences

DOUBLED = "lines that repeat a parent's or its parts' sale"

_USUAL, _MOST_LINES_AN_ORDER = 0.05, 200
_MAY_NUMBER_LINES, _FEWEST_LINES = ("item", "itemid", "itemnumber", "uniqueid"), 20
_DASHES = r"^[-–—]+$"  # A marketplace writes these where a row has no item.
_DESTINATION = ("region", "country")
_STAND_INS = ("pos_location", "billing_region", "billing_country")
_OF_ORDER = ("status", "cancelled_at", "order_fulfilled", "class", "promised_days", "fulfilled_by")
_ONE_EACH = Message("If each row is one unit, give {}.", Option("columns", {"quantity": "1"}))


def read_source(
    source: Any, reading: Reading, progress: Report | None = None, roles: ColumnRoles | None = None
) -> OrderLines:
    """Reads one file or frame. `roles` is given if these rows are only part of the table."""
    export = columns.open_orders(source, reading)
    if wide := read_wide(export, reading):
        return wide
    lines, whole = _gather(export, reading, progress, roles), roles is None
    lines.notes += columns.unused_notes(export, lines.headers)
    if export.layout:
        _part_codes(lines)
        if "unit_cost" in lines and "unit_cost" not in (reading.columns or {}):
            # An ERP writes 0 for a cost that nobody has entered.
            lines.add(unit_cost=pl.when(pl.col("unit_cost") > 0).then("unit_cost"))
    if (dashes := lines.mark(lines.matching("item", _DASHES))).any():
        lines.add(item=pl.when(~dashes).then("item"))
    types = (lines.matching(name, HOLDS_OTHERS) for name in lines.named("type"))
    holds_others = lines.mark(pl.any_horizontal(False, *types))
    roles = roles or columns.settle_columns([columns.survey_columns(lines.frame)], lines.headers)
    columns.adopt_columns(lines, roles)
    _carry_down(lines, whole=whole)
    _settle_destinations(lines)
    size_packs(lines)
    _count_parts_once(lines, holds_others)
    if whole and "item" not in (reading.columns or {}):
        _check_codes(export, lines)
    if "quantity" not in export.positions and "order" in lines:
        # An order's rows for one item are one line, which is what the variance depends on.
        alone = pl.when(~lines.given("order")).then(ROW).alias("_alone")
        keys = pl.exclude(ROW, "line", "quantity"), alone
        groups = lines.frame.group_by(keys, maintain_order=True)
        lines.frame = groups.agg(pl.col(ROW).first(), pl.sum("quantity")).drop("_alone").rechunk()
    return lines


def _gather(
    export: Export, reading: Reading, progress: Report | None, roles: ColumnRoles | None
) -> OrderLines:
    source, schema = export.source, columns.choose_columns(export, roles.names if roles else None)
    try:
        runs = read_runs(source, schema, reading, scan.RUN_ROWS)
        frame, origin = scan.gather(runs, source, reading, progress)
    except InputError as error:
        if not any(i.code == "missing_column" and i.column == "quantity" for i in error.issues):
            raise
        *first, last = sorted(error.issues, key=lambda issue: issue.column == "quantity")
        last = replace(last, message=sentences(last.message, _ONE_EACH))
        raise InputError(*first, last) from None
    if "quantity" not in frame:
        frame = frame.with_columns(quantity=1.0)
        reading.renamed.add("quantity")
    own = (one for one in map(Layout.from_mapping, reading.layouts) if one.only_names_statuses)
    words = {k: v for one in (export.layout, *own) if one for k, v in one.statuses.items()}
    name = export.layout.name if export.layout else None
    return OrderLines(export.completed(frame), [replace(origin, layout=name, statuses=words)])


def _part_codes(lines: OrderLines) -> None:
    """Parts `[SKU] Name`. A code in brackets counts only where there is no column of codes."""
    text, in_name = pl.col("description"), product_code(pl.col("description"))
    code = pl.col("item") if "item" in lines else in_name
    name = pl.when(in_name == code).then(product_name(text)).otherwise(text)
    new = {"item": without_text_mark(code), "description": name}
    lines.add(**{n: lines.by_text(list(new), new[n]) for n in new if n == "item" or n in lines})


def _check_codes(export: Export, lines: OrderLines) -> None:
    """Refuses a column of items that is blank, or that only numbers the lines."""
    blank = not lines.frame["item"].count() and "description" not in lines
    may_number = key(lines.headers.get("item", "")) in _MAY_NUMBER_LINES
    if blank or (may_number and len(lines.texts("item")) >= len(lines) > _FEWEST_LINES):
        taken = [p for n, p in export.positions.items() if n in ("item", "quantity", "order")]
        if (other := suggest(ORDERS["item"], export.source, taken)) or blank:
            fault = "no line has a code" if blank else "it differs on every line"
            text = fault + ". Name the column that tells the items apart, as in {}."
            cure = Option("columns", {"item": other or "HEADER"})
            raise lines.error("missing_item", text, cure, column="item")


def _carry_down(lines: OrderLines, *, whole: bool) -> None:
    """Copies the fields that stand on an order's first row to its other rows, and to no others."""
    undated = lines.mark(~lines.given("date") & ~lines.bad("date"))
    if not lines.layout and "order" not in lines:
        # Rows without a date or a destination must then be the rule, in short runs all through.
        if undated.sum() <= _USUAL * len(lines) or undated[0]:
            return
        longest: Any = undated.rle().struct.unnest().filter("value")["len"].max()
        placed = lines.mark(lines.given("region") & undated).any()
        if placed or longest > min(undated.sum() / 4, _MOST_LINES_AN_ORDER):
            return
        lines.notes.append("A row with no date is read as part of the order above it.")
    # In our own layout, a full row's blank status or class is that line's own.
    nowhere = ~lines.given(*_DESTINATION) & any(name in lines for name in _DESTINATION)
    if not (takes := lines.mark(nowhere | undated | bool(lines.layout))).any():
        return
    line, named = pl.int_range(pl.len()), lines.column("order").to_physical().cast(pl.Int64)
    own = pl.when((line == 0) | ~undated).then(-1 - line)
    order = lines.frame.select(pl.coalesce(named, own)).to_series()
    if order.has_nulls() and not whole:
        problem = (
            "a row with no date continues the row above, and rows in buckets have no order. Give "
            "each row its date, or its order's number."
        )
        raise lines.error("needs_row_order", problem, column="date")
    if order.has_nulls() and "order" in lines:
        above = pl.when(order.is_not_null()).then(line).forward_fill()
        lines.add(order=pl.col("order").gather(above))
    order = order.forward_fill()
    for name in ("date", *_OF_ORDER, *lines.named("status"), *_DESTINATION, *_STAND_INS):
        lacking = ~lines.given(name) & ~lines.bad(name) & takes
        if name in lines and (blank := lines.mark(lacking)).any():
            gives = lines.given(name) & (True if lines.layout else ~takes)
            givers = lines.frame.select(order=order, line=pl.when(gives).then(line))
            first = givers.select(pl.min("line").over("order")).to_series()
            source = lines.frame.select(pl.coalesce(pl.when(blank).then(first), line)).to_series()
            names = (name, SECOND) if name == "date" and SECOND in lines else (name,)
            lines.add(**{column: lines.frame[column].gather(source) for column in names})


def _settle_destinations(lines: OrderLines) -> None:
    """A line with no shipping address was sold at a counter, or goes to the billing address."""
    text, nowhere = lines.text, ~lines.given(*_DESTINATION)
    counter = nowhere & lines.given("pos_location")
    # Goods need no shipping over the counter, so there the cell says nothing of the item.
    if "needs_shipping" in lines:
        lines.add(needs_shipping=pl.when(~counter).then("needs_shipping"))
    if any(name in lines for name in _STAND_INS):
        stand_in = pl.coalesce(text("pos_location"), text("billing_region"))
        billed = pl.when(nowhere & ~counter).then(text("billing_country"))
        region = pl.when(nowhere).then(stand_in).otherwise(text("region"))
        lines.add(region=region, country=billed.otherwise(text("country")))
        lines.remove(*_STAND_INS, *(name for name in _DESTINATION if not lines.frame[name].count()))
    # A line that needs no shipping, in an order that does, is surely not for goods.
    if "order" in lines and (none := lines.mark(unshipped(lines))).any():
        shipped = lines.frame.filter(lines.given("needs_shipping") & ~none)["order"].drop_nulls()
        ships = pl.col("order").is_in(shipped.implode())
        said = pl.when(ships & none).then(pl.lit(NEVER_SHIPPED)).otherwise(text("needs_shipping"))
        lines.add(needs_shipping=said)


def _count_parts_once(lines: OrderLines, holds_others: pl.Series) -> None:
    """A shop may write one sale twice: as the product or bundle, and as the variant or its parts.

    With one code, the parent's line is kept, which has the price. With others, the parts' are.
    """
    if "parent_item" in lines and "order" in lines and "parent_line" not in lines:
        holder = pl.when(lines.given("order")).then(lines.text("parent_item"))
        lines.add(line=lines.text("item"), parent_line=holder)
    lines.remove("parent_item")
    if not ("parent_line" in lines or (holds_others.any() and "order" in lines)):
        return
    ids = (lines.text(name).str.strip_suffix(".0") for name in LINE_IDS)
    marks: Any = {"priced": pl.coalesce(*map(lines.column, PRICES), 0) > 0, "holds": holds_others}
    rows = lines.frame.select("item", *ids, lines.column("order"), **marks).with_row_index("at")
    parent, priced = pl.col("parent_line"), pl.col("priced")
    is_child = ~parent.str.to_lowercase().is_in([*BLANKS, "0"]).fill_null(True)
    is_child = is_child if "parent_line" in lines else ~pl.col("holds")
    by_id = all(name in lines for name in LINE_IDS)
    children = rows.filter(is_child).with_columns(line=parent)
    keys = ["order", "line" if by_id else "item"]
    pairs = children.join(rows.filter(~is_child), keys, nulls_equal=by_id, coalesce=False)
    twins = pairs.filter(pl.col("item") == pl.col("item_right"))
    # A parent that is priced beside a priced child is goods itself, with an extra.
    only_holds = pl.col("holds_right") | ~pl.col("priced_right") | ~priced.any().over("at_right")
    parts = pairs.filter(only_holds).join(twins, "at_right", "anti")
    lines.drop(rows["at"].is_in(pl.concat([twins["at"], parts["at_right"]]).implode()), DOUBLED)
    unpriced = rows["at"].is_in(parts.filter(~priced)["at"].implode())
    lines.add(**{name: pl.when(~unpriced).then(name) for name in PRICES if name in lines})
    lines.remove("parent_line")
