"""Reads tables of stock and of products, in any layout, into lines that count each unit once."""

import re
from dataclasses import replace
from typing import Any

import polars as pl

from pws.ingest.stock.checks import DUE_DATES, doubt_repeats
from pws.ingest.stock.lines import (
    TERMS,
    ColumnFacts,
    StockLines,
    each_source,
    read_expiry,
    with_columns_of,
)
from pws.ingest.stock.places import DROP_SHIP, NOT_FOR_SALE, sells
from pws.io.layouts import Export, open_export, recognise
from pws.io.parsing.headers import key
from pws.io.parsing.products import measure, yes_or_no
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Table
from pws.model import InputError
from pws.model.columns.stock import BARE_QUANTITY, PRODUCTS, STOCK, STOCK_EXPORT
from pws.model.issues import Message, Option
from pws.model.wording import quoted

QUANTITIES = ("on_hand", "unavailable", "inbound", "owed", "placed_today", "requested")
ERPS = ("Odoo", "ERPNext")

_GUARDED = ("item", "warehouse", "on_hand", "inbound", "owed", "placed_today", *DUE_DATES.values())
_PARTS = {"inbound": "in_transit", "owed": "backordered"}
_ORDER_HEADERS = ("date", "orderdate", "arrivaldate", "orderid", "ordernumber")
_BARE_DUE = ("due", "duedate")
_AT = "available at "
_UNSET_YEAR = 1970  # And any before it.
_SERVICES = "services and other items that are not stocked"
_NO_GOODS = (
    r"(?i)^(?:services?|non[ _-]?(?:inventory|stock(?:ed)?)(?: item| part)?|digital|external"
    r"|gift ?cards?|other charge|(?:.*, )?virtual)$"
)
_GOODS = r"(?i)^(?:storable(?: product)?|product|(?:inventory|stock(?:ed)?)(?: item| part)?)$"
_ENDED = r"(?i)^(?:discontinued|obsolete|end.of.life|eol|inactive|archived|phased.out|delisted)$"
_TOTAL = r"(?i)^(?:(?:grand |sub.?)?totals?|all(?: locations| warehouses)?)\W*$"
_NO_TERM = re.compile(
    r"(?i)^(?!.*(?:lead|pack|case|carton|multiple|moq|min|max|cost|supplier|vendor|purchas|buy))"
)


def read_holdings(
    source: Any, reading: Reading, *, terms: bool, facts: ColumnFacts | None = None
) -> StockLines:
    """Lines with `code`, `location`, every quantity and both due dates.

    Args:
        terms: Whether to read the items' costs and terms too.
        facts: Those of the whole table, if these are only some of its rows.
    """
    unread = () if terms else [name for name in (*TERMS, "lead_weeks") if name != "description"]
    schema = with_columns_of(STOCK, STOCK_EXPORT, unread)
    files = []
    for one in each_source(source):
        export = _with_locations(open_export(one, schema, reading))
        file = StockLines.from_export(export, reading, _GUARDED, facts)
        _stack_locations(file)
        _check_is_stock(file, reading)
        _describe_items(file)
        _settle_quantities(file)
        _settle_dates(file)
        file.warn_of_unused_numbers()
        files.append(file)
    lines = StockLines.joined(files, QUANTITIES)
    lines.drop(pl.col("is_subtotal"), "in subtotals")
    if "condition" in lines:
        unfit = pl.col("condition").str.replace_all("_", " ").str.contains(NOT_FOR_SALE.pattern)
        lines.drop(unfit, "not fit for sale")
        lines.tell(unfit, "condition", "Not fit for sale: {}.")
    problem = "it is more than is owed. Count today's orders in owed as well."
    lines.doubt(pl.col("placed_today") > pl.col("owed"), "invalid_value", "placed_today", problem)
    doubt_repeats(lines)
    _find_parents(lines)
    return lines


def read_products(source: Any, reading: Reading, stock_system: str | None) -> list[Table]:
    """What a list of products tells of the items. Any stock in it is not read.

    `stock_system` is the program whose export of stock goes with it.
    """
    files = []
    for one in each_source(source):
        file = StockLines.from_export(open_export(one, PRODUCTS, reading), reading, ["item"], None)
        _describe_items(file)
        file.add(
            preferred=yes_or_no(file.text("preferred")), blank=file.column("available").is_null()
        )
        if "tracked" in file and (not file.layout or file.system == stock_system == "Shopify"):
            untracked = f"{file.table.label} shows that its stock is not tracked. Track it."
            reason = pl.when(~pl.col("tracked")).then(pl.lit(untracked))
            file.add(hold_reason=pl.coalesce("hold_reason", reason))
        if "purchase_unit" in file and not file.layout:
            _hold_for_purchase_units(file)
        file.warn_of_unused_numbers(_NO_TERM if "unit_cost" in file else None)
        files.append(file)
    lines = StockLines.joined(files, ())
    _find_parents(lines)
    return lines.item_tables()


def _hold_for_purchase_units(file: StockLines) -> None:
    """Beside a unit to buy in, a cost or a minimum could count that or the stock unit."""
    stocked = pl.coalesce(file.text("stock_unit"), file.text("unit"), pl.lit("each"))
    units = file.frame.select("purchase_unit", stocked=stocked).rows()
    sizes = {text: measure(text) for pair in set(units) for text in pair if text}
    differs = pl.Series(
        [bool(own) and sizes[own] != sizes[usual] for own, usual in units], dtype=pl.Boolean
    )
    has_terms = pl.coalesce(file.column("unit_cost"), file.column("min_order")).is_not_null()
    reason = (
        f"{file.table.place(None, 'purchase_unit')}: it is bought in another unit, so its cost and "
        "minimum could count either. Head the column unit if they count that one, or remove it."
    )
    file.add(
        hold_reason=pl.coalesce("hold_reason", pl.when(has_terms & differs).then(pl.lit(reason)))
    )


def stock_item_tables(lines: StockLines) -> list[Table]:
    """What the stock tells of the items. Where locations differ, the fullest speaks for one."""
    locations = lines.frame["location"].drop_nulls().unique()
    closed = pl.col("location").is_in([name for name in locations if not sells(name)])
    has_units = ((pl.col("on_hand") > 0) | (pl.col("inbound") > 0)) & ~closed.fill_null(False)
    has_units &= lines.column("tracked", True, pl.Boolean)
    return lines.item_tables(weight="on_hand", has_units=has_units)


def _with_locations(export: Export) -> Export:
    if export.layout is None or not export.layout.wide:
        return export
    taken = {column.position for column in export.schema.columns}
    locations = [
        replace(STOCK["available"], name=f"{_AT}{position}", aliases=(), position=position)
        for position, header in enumerate(export.source.headers)
        if header and position not in taken and not export.layout.leaves(header)
    ]
    columns = (*export.schema.columns, *locations)
    return replace(export, schema=replace(export.schema, columns=columns))


def _stack_locations(file: StockLines) -> None:
    """Gives a table with a column for each location a row for each."""
    if names := [name for name in file.frame.columns if name.startswith(_AT)]:
        file.frame = pl.concat(
            file.frame.with_columns(
                warehouse=pl.lit(file.table.headers[name]), available=pl.col(name).fill_null(0)
            ).drop(names)
            for name in names
        ).sort(ROW, maintain_order=True)


def _check_is_stock(file: StockLines, reading: Reading) -> None:
    file.require("on_hand", "available")
    headers, header = file.exports[0].source.headers, file.table.headers.get("on_hand", "")
    guessed = key(header) in BARE_QUANTITY and "on_hand" not in reading.renamed
    dated = set(map(key, headers)).intersection(_ORDER_HEADERS)
    if guessed and not file.layout and (dated or recognise(headers, "orders", reading)):
        problem = Message(
            "it looks like a table of orders, not of stock. If {} is what is on hand, say so with "
            "{}.",
            quoted(header),
            Option("columns", {"on_hand": header}),
        )
        raise InputError(file.table.issue("wrong_table", problem))


def _describe_items(file: StockLines) -> None:
    """Sets each row's `code`, and tidies what it says of its item."""
    if "handle" in file:  # Shopify gives a product's own fields on its first variant only.
        shared = [name for name in ("description", "supplier", "product_type") if name in file]
        of_product = {name: pl.col(name).drop_nulls().first().over("handle") for name in shared}
        file.add(**{name: pl.coalesce(name, value) for name, value in of_product.items()})
    if options := [name for name in ("option1", "option2", "option3") if name in file]:
        chosen = [pl.col(name).replace("Default Title", None) for name in options]
        variant = pl.concat_str(chosen, separator=" / ", ignore_nulls=True).replace("", None)
        title = file.text("description")
        title = title if "handle" in file else title.forward_fill()
        named = pl.concat_str(title, variant, separator=" - ", ignore_nulls=True)
        file.add(description=named.replace("", None))
    parent = file.text("parent")
    file.name_items(pl.when(~parent.str.starts_with("id:")).then(parent))
    # A grouped list heads each group with its name, its count of rows and its sums.
    heading = pl.col("code").str.contains(r" \(\d+\)$") & pl.col("location").is_null()
    heading |= (pl.col("location").str.contains(_TOTAL) & pl.col("code").is_duplicated()).fill_null(
        False
    )
    file.add(is_subtotal=heading & ("warehouse" in file), placed="warehouse" in file)

    if "lead_weeks" in file and "lead_days" not in file:
        table = file.table
        table.headers["lead_days"] = table.headers["lead_weeks"]
        if "lead_weeks" in table.bad_cells:
            table.bad_cells["lead_days"] = table.bad_cells.pop("lead_weeks")
        file.add(lead_days=(7 * pl.col("lead_weeks")).ceil())
    # Programs hold a zero where nobody has set a cost, a pack or a lead time.
    typed = key(file.table.headers.get("lead_days", "")) == key("lead_days")
    unset = [
        name for name in ("unit_cost", "case_pack", *["lead_days"] * (not typed)) if name in file
    ]
    file.add(**{name: pl.when(pl.col(name) > 0).then(name) for name in unset})
    valued = re.search("valuation|standard|average", key(file.table.headers.get("unit_cost", "")))
    file.add(is_valuation=bool(valued or file.layout or file.table.name == "stock"))
    if "tracked" in file:  # Shopify names the tracker, and leaves the cell empty for none.
        file.add(tracked=yes_or_no(pl.col("tracked")).fill_null(pl.col("tracked").is_not_null()))
    elif file.system == "Odoo" and "product_type" in file:  # Before Odoo 18 the type said so.
        file.add(tracked=pl.when(pl.col("product_type") == "Consumable").then(False))
    if file.system in ERPS and "unit" in file:
        file.add(stock_unit="unit")
    _say_if_stocked(file)


def _say_if_stocked(file: StockLines) -> None:
    """Sets `stocked` where a row says that its item is, and `why_not_stocked` where it is not."""
    kind = file.text("product_type")
    stocked, ships, drop_ship, ended, can_be_bought, active = (
        yes_or_no(file.text(name))
        for name in ("stocked", "ships", "drop_ship", "discontinued", "can_be_bought", "active")
    )
    drop_shipped = (
        drop_ship | kind.str.contains(DROP_SHIP) | file.text("routes").str.contains(DROP_SHIP)
    )
    why_not = pl.coalesce(
        pl.when(drop_shipped).then(pl.lit("drop-shipped items")),
        pl.when(~stocked | ~ships | kind.str.contains(_NO_GOODS)).then(pl.lit(_SERVICES)),
    )
    says_so = stocked | file.column("tracked", kind=pl.Boolean) | kind.str.contains(_GOODS)
    stages = (file.text(name).str.contains(_ENDED) for name in ("lifecycle", "product_status"))
    ended |= ~active | pl.any_horizontal(stages)
    not_bought = pl.lit(f"{file.table.label} has it as discontinued, or as not to be bought.")
    file.add(
        why_not_stocked=why_not,
        stocked=why_not.is_null() & says_so,
        hold_reason=pl.when(ended | ~can_be_bought).then(not_bought),
    )


def _find_parents(lines: StockLines) -> None:
    """Leaves as `parent` only the code of one whose count the row's item shares."""
    if "parent" in lines:
        counted = lines.frame.filter(~pl.col("blank")).drop_nulls("code")
        codes = dict(zip(counted["code"], counted["code"], strict=True))
        if "row_id" in lines:
            codes |= counted.select("id:" + pl.col("row_id"), "code").drop_nulls().rows()
        parent = pl.col("parent").replace_strict(codes, default=None, return_dtype=pl.String)
        lines.add(parent=pl.when(pl.col("blank") & (parent != pl.col("code"))).then(parent))


def _settle_quantities(file: StockLines) -> None:
    """On hand is available + owed + unavailable. Whichever the table lacks follows from that."""
    headers = file.table.headers
    for whole, part in _PARTS.items():
        if part in file and key(headers.get(whole, "")) in (whole, "incoming"):
            file.ignore(part)  # Such a column takes in its parts.
    if "set_aside" in file and "owed" not in file:
        file.add(owed="set_aside")
        headers["owed"] = headers["set_aside"]
    # An ERP reserves only what is on the shelf, so it may owe more than that shows.
    only_reserved = headers.get("owed") == headers.get("set_aside")
    file.add(only_reserved=file.system in ERPS and only_reserved)
    if file.facts.available_is_flag:
        file.ignore("available")
    owed, unavailable = file.column("owed", 0), file.column("unavailable", 0)
    accounted = file.column("available") + owed + unavailable
    on_hand = pl.coalesce(file.column("on_hand"), accounted)
    gap = (on_hand - accounted).round(9).clip(0).fill_null(0)
    if "owed" in file:
        unavailable += gap
    else:
        owed += gap

    inbound = file.column("inbound", 0) + file.column("in_transit", 0)
    if file.system == "Odoo" and "forecasted" in file:  # It is on hand + incoming - outgoing.
        rest = (pl.col("forecasted") - (on_hand + inbound - owed)).round(9).fill_null(0)
        inbound += 0 if "inbound" in file else rest.clip(0)
        owed += 0 if "owed" in file else (-rest).clip(0)
        file.add(only_reserved=False)
    elif "forecasted" in file:
        file.ignore("forecasted")
    file.add(
        blank=on_hand.is_null(),
        on_hand=on_hand.fill_null(0),
        unavailable=unavailable,
        inbound=inbound,
        owed=owed + file.column("backordered", 0),
        placed_today=file.column("placed_today", 0),
        requested=file.column("requested", 0),
    )


def _settle_dates(file: StockLines) -> None:
    table, headers = file.table, file.table.headers
    has = {units: units in table or part in table for units, part in _PARTS.items()}
    dates = {due: file.column(due, kind=pl.Date) for due in DUE_DATES.values()}
    if has["owed"] and "owed_due" not in file and key(headers.get("inbound_due", "")) in _BARE_DUE:
        # A due date that does not say of what is that of the row's `owed`, if nothing is inbound.
        dates["owed_due"] = pl.when(pl.col("inbound") == 0).then(dates["inbound_due"])
        headers["owed_due"], has["inbound"] = headers["inbound_due"], True
    for units, due in DUE_DATES.items():
        if table.given(due).any() and not has[units]:
            problem = f"it needs a column {units}. Add that, or drop it."
            raise InputError(table.issue("missing_column", problem, column=due))
    file.add(**{due: pl.when(pl.col(u) > 0).then(dates[due]) for u, due in DUE_DATES.items()})
    if "expiry_date" in file:
        cells = file.frame["expiry_date"].drop_nulls().unique()
        last = {cell: _last_day(cell, file.facts) for cell in cells}
        file.add(
            expires=pl.col("expiry_date").replace_strict(last, default=None, return_dtype=pl.Date),
            expires_monthly=pl.col("expiry_date").str.count_matches(r"\d+|[^\W\d]+") == 2,
        )


def _last_day(cell: str, facts: ColumnFacts) -> Any:
    """Where a cell such as 01/02/2027 leaves the order open, a lot lasts until the later day."""
    ways = read_expiry(cell)
    last = max(filter(None, (ways[order] for order in facts.expiry_orders)), default=None)
    return last if last and last.year > _UNSET_YEAR else None
