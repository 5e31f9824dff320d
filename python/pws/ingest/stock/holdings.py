"""Reads tables of stock and of products, in any layout, into lines that count each unit once."""

import datetime
import re
from dataclasses import replace
from functools import partial
from typing import Any

import polars as pl

from pws.ingest.stock.lines import ERPS, ColumnFacts, StockLines, read_expiry, read_lines
from pws.ingest.stock.places import NOT_FOR_SALE
from pws.ingest.stock.repeats import doubt_repeats
from pws.io.layouts import recognise
from pws.io.parsing.headers import key, known_keys
from pws.io.parsing.products import BY_SUPPLIER, DROP_SHIP, is_sealed, measure, yes_or_no
from pws.io.parsing.reading import Reading
from pws.io.parsing.table import Table
from pws.model.columns.stock import BARE_QUANTITY, ITEM_KINDS, PRODUCT_TERMS, PRODUCTS, STOCK_EXPORT
from pws.model.issues import Option
from pws.model.wording import quoted

_QUANTITIES = ("on_hand", "unavailable", "inbound", "owed", "placed_today", "requested")
_PARTS = {"inbound": "in_transit", "owed": "backordered"}
_ORDER_HEADERS = {"date", "orderdate", "arrivaldate", "orderid", "ordernumber"}
_OF_PRODUCT = ("item", "description", "unit", "product_type", "routes")
_UNSET_YEAR = 1970  # And any before it.
_SERVICES = "services and other items that are not stocked"
_NO_GOODS = (
    r"(?i)^(?:services?|non[ _-]?(?:inventory|stock(?:ed)?)(?: item| part)?|digital|external"
    r"|gift ?cards?|other charge|(?:.*, )?virtual)$"
)
_GOODS = r"(?i)^(?:storable(?: product)?|product|(?:inventory|stock(?:ed)?)(?: item| part)?)$"
_ENDED = r"(?i)^(?:discontinued|obsolete|end.of.life|eol|inactive|archived|phased.out|delisted)$"
_TOTAL = r"(?i)^(?:(?:grand |sub.?)?totals?|all(?: locations| warehouses)?)\W*$"
_TERM = r"(?i)lead|pack|case|carton|multiple|moq|min|max|cost|supplier|vendor|purchas|buy"


def read_holdings(
    source: Any, reading: Reading, *, terms: bool, facts: ColumnFacts | None = None
) -> StockLines:
    """Lines with `code`, `location`, every quantity and both due dates; with `terms`, costs too."""
    unread = () if terms else (*PRODUCT_TERMS[1:], "lead_weeks")
    columns = tuple(column for column in STOCK_EXPORT.columns if column.name not in unread)
    schema, settle = replace(STOCK_EXPORT, columns=columns), partial(_settle_stock, reading)
    lines = read_lines(source, schema, reading, settle, _QUANTITIES, facts)
    lines.drop(pl.col("is_subtotal"), "in subtotals")
    if "condition" in lines:
        unfit = pl.col("condition").str.replace_all("_", " ").str.contains(NOT_FOR_SALE)
        lines.drop(unfit, "not fit for sale")
        lines.tell(unfit, "condition", "Not fit for sale: {}.")
    problem = "it is more than is owed. Count today's orders in owed as well."
    lines.doubt(pl.col("placed_today") > pl.col("owed"), "invalid_value", "placed_today", problem)
    doubt_repeats(lines)
    _find_parents(lines)
    return lines


def read_products(source: Any, reading: Reading, stock_system: str | None) -> list[Table]:
    """What a list of products tells of the items. `stock_system` exported the stock beside it."""
    lines = read_lines(source, PRODUCTS, reading, partial(_settle_products, stock_system))
    _find_parents(lines)
    return lines.item_tables()


def read_item_kinds(source: Any, items: Table, reading: Reading) -> list[Table]:
    """An items table that was exported may say, as a list of products does, what is not bought."""
    if not known_keys(ITEM_KINDS, Reading()).intersection(map(key, items.ignored)):
        return []
    quiet = replace(reading.quietly(), columns={"item": items.headers["item"]})
    return read_lines(source, ITEM_KINDS, quiet, partial(_settle_products, None)).item_tables()


def _settle_stock(reading: Reading, file: StockLines) -> list[str]:
    file.require("on_hand", "available")
    headers, header = file.files[0].export.source.headers, file.table.headers.get("on_hand", "")
    guessed = key(header) in BARE_QUANTITY.split() and "on_hand" not in reading.renamed
    dated = _ORDER_HEADERS.intersection(map(key, headers))
    if guessed and not file.layout and (dated or recognise(headers, "orders", reading)):
        text = "it looks like a table of orders, not of stock. If {} is on hand, say so with {}."
        cure = Option("columns", {"on_hand": header})
        raise file.error("wrong_table", text, quoted(header), cure)
    _describe_items(file)
    # A grouped list heads each group with its name, its count of rows and its sums.
    heading = pl.col("code").str.ends_with(")") & pl.col("location").is_null()
    heading &= pl.when(heading).then("code").str.contains(r" \(\d+\)$")
    if file.mark(total := file.matching("location", _TOTAL)).any():
        heading |= total & pl.col("code").is_duplicated()
    file.add(is_subtotal=heading & ("warehouse" in file), placed="warehouse" in file)
    _settle_dates(file, _settle_quantities(file))
    return []


def _settle_products(stock_system: str | None, file: StockLines) -> list[str]:
    if "vendor_price" in file:
        file.carry_down(~file.given("item", "description"), _OF_PRODUCT)
    _describe_items(file)
    file.add(preferred=yes_or_no(file.text("preferred")), blank=~file.given("available"))
    if "vendor_price" in file:
        # Odoo gives a product's vendors in order of choice, each in the unit that it sells in.
        today = datetime.date.today()
        start, end = (file.column(n, today, pl.Date) for n in ("vendor_from", "vendor_until"))
        holds_today = pl.lit(today).is_between(start, end)
        paid = pl.col("vendor_price") * (1 - file.column("vendor_discount", 0) / 100)
        paid = pl.when(paid > 0).then(paid)
        offer = {"supplier": file.text("supplier"), "vendor_price": paid}
        file.add(**{name: pl.when(holds_today).then(cell) for name, cell in offer.items()})
        # A vendor's dozen or sack is not broken.
        packs = [unit for unit in file.texts("vendor_unit") if is_sealed(unit)]
        pack = pl.when(file.text("vendor_unit").is_in(packs)).then(1)
        file.add(stock_unit=file.text("unit"), vendor_pack=pack)
        priced = file.given("vendor_price")
        # A row has one unit, and the product's own cost is for that of its stock.
        is_offer = priced | (file.given("supplier") & ~file.given("unit_cost"))
        own = {"unit_cost": "vendor_price", "min_order": "vendor_minimum", "unit": "vendor_unit"}
        for name, theirs in (own | {"case_pack": "vendor_pack"}).items():
            offered = pl.when(is_offer).then(file.column(theirs, kind=pl.Null))
            file.add(**{name: pl.coalesce(offered, file.column(name, kind=pl.Null))})
        first = pl.col("supplier") == pl.col("supplier").drop_nulls().first().over("code")
        file.add(preferred=first, is_valuation=~priced)
    holds = {}
    if "tracked" in file and (not file.layout or file.system == stock_system == "Shopify"):
        holds[f"{file.label} shows that its stock is not tracked. Track it."] = ~pl.col("tracked")
    if "purchase_unit" in file and not file.layout:

        def differs(units: pl.DataFrame) -> pl.Series:
            pairs = units.select("purchase_unit", pl.coalesce("stock_unit", "unit", pl.lit("each")))
            return pl.Series([bool(a) and measure(a) != measure(b) for a, b in pairs.rows()])

        reason = (
            f"{file.table.place(None, 'purchase_unit')}: it is bought in another unit, so its cost "
            "and minimum could count either. Head the column unit if they count that, or remove it."
        )
        other = file.by_text(("purchase_unit", "stock_unit", "unit"), differs)
        holds[reason] = file.given("unit_cost", "min_order") & other
    reasons = (pl.when(rows).then(pl.lit(reason)) for reason, rows in holds.items())
    file.add(hold_reason=pl.coalesce("hold_reason", *reasons))
    return [h for h in file.table.unused_numbers if "unit_cost" in file and not re.search(_TERM, h)]


def _describe_items(file: StockLines) -> None:
    """Sets each row's `code`, and tidies what it says of its item."""
    headers, parent = file.table.headers, file.text("parent")
    # Shopify gives a product's own fields on its first variant only.
    for name in ("description", "supplier", "product_type") if "handle" in file else ():
        if name in file:
            file.add(**{name: pl.coalesce(name, pl.col(name).drop_nulls().first().over("handle"))})
    if options := [name for name in ("option1", "option2", "option3") if name in file]:
        chosen = pl.col(options).replace("Default Title", None)
        variant = pl.concat_str(chosen, separator=" / ", ignore_nulls=True).replace("", None)
        title = file.text("description")
        title = title if "handle" in file else title.forward_fill()
        named = pl.concat_str(title, variant, separator=" - ", ignore_nulls=True)
        file.add(description=named.replace("", None))
    file.name_items(*[pl.when(~parent.str.starts_with("id:")).then(parent)] * ("parent" in file))

    if "lead_weeks" in file and "lead_days" not in file:
        file.add(lead_days=(7 * pl.col("lead_weeks")).ceil())
    # Programs hold a zero where nobody has set a cost, a pack or a lead time.
    typed = key(headers.get("lead_days", "")) == key("lead_days")
    unset = ("unit_cost", "case_pack", *["lead_days"] * (not typed))
    file.add(**{name: pl.when(pl.col(name) > 0).then(name) for name in unset if name in file})
    valued = re.search("valuation|standard|average", key(headers.get("unit_cost", "")))
    file.add(is_valuation=bool(valued or file.layout or file.table.name == "stock"))
    if "tracked" in file:  # Shopify names the tracker, and leaves the cell empty for none.
        file.add(tracked=yes_or_no(pl.col("tracked")).fill_null(file.given("tracked")))
    elif file.system == "Odoo" and "product_type" in file:  # Before Odoo 18 the type said so.
        file.add(tracked=pl.when(pl.col("product_type") == "Consumable").then(False))
    if file.system in ERPS and "unit" in file:
        file.add(stock_unit="unit")

    def says(name: str) -> pl.Expr:
        return yes_or_no(pl.col(name)) if name in file else pl.lit(None, pl.Boolean)

    has_type = partial(file.matching, "product_type")
    direct = says("drop_ship") | has_type(DROP_SHIP) | file.matching("routes", BY_SUPPLIER)
    no_goods = ~says("stocked") | ~says("ships") | says("non_stock") | has_type(_NO_GOODS)
    why_not = pl.coalesce(
        pl.when(direct).then(pl.lit("drop-shipped items")),
        pl.when(no_goods).then(pl.lit(_SERVICES)),
    )
    is_goods = says("stocked") | file.column("tracked", kind=pl.Boolean) | has_type(_GOODS)
    ended = says("discontinued") | ~says("active") | ~says("can_be_bought")
    for name in ("lifecycle", "product_status", "condition"):
        ended |= file.matching(name, _ENDED)
    not_bought = pl.lit(f"{file.label} has it as discontinued, or as not to be bought.")
    hold_reason = pl.coalesce(file.text("hold_reason"), pl.when(ended).then(not_bought))
    file.add(why_not_stocked=why_not, hold_reason=hold_reason)
    file.add(stocked=~file.given("why_not_stocked") & is_goods)


def _find_parents(lines: StockLines) -> None:
    """Leaves as `parent` only the code of one whose count the row's item shares."""
    if "parent" in lines:
        counted = lines.frame.filter(~pl.col("blank")).drop_nulls("code")
        codes = dict(zip(counted["code"], counted["code"], strict=True))
        if "row_id" in lines:
            codes |= counted.select("id:" + pl.col("row_id"), "code").drop_nulls().rows()
        parent = pl.col("parent").replace_strict(codes, default=None, return_dtype=pl.String)
        lines.add(parent=pl.when(pl.col("blank") & (parent != pl.col("code"))).then(parent))


def _settle_quantities(file: StockLines) -> set[str]:
    """On hand is available + owed + unavailable. Whichever the table lacks follows from that.

    Gives those of "inbound" and "owed" that the file has a column for.
    """
    headers = file.table.headers
    stated = {whole for whole, part in _PARTS.items() if whole in file or part in file}
    for whole, part in _PARTS.items():
        if part in file and key(headers.get(whole, "")) in (whole, "incoming"):
            file.ignore(part)  # Such a column takes in its parts.
    # An ERP reserves only what is on the shelf, so it may owe more than that shows.
    only_reserved = file.system in ERPS and "owed" not in file
    if "set_aside" in file and "owed" not in file:
        file.add(owed="set_aside")
        headers["owed"] = headers["set_aside"]
    owed, unavailable = file.column("owed", 0), file.column("unavailable", 0)
    accounted = file.column("available") + owed + unavailable
    on_hand = pl.coalesce(file.column("on_hand"), accounted)
    gap = (on_hand - accounted).round(9).clip(0).fill_null(0) if "available" in file else 0
    unavailable, owed = (unavailable + gap, owed) if "owed" in file else (unavailable, owed + gap)
    inbound = file.column("inbound", 0) + file.column("in_transit", 0)
    if file.system == "Odoo" and "forecasted" in file:  # It is on hand + incoming - outgoing.
        rest = (pl.col("forecasted") - (on_hand + inbound - owed)).round(9).fill_null(0)
        inbound += 0 if "inbound" in file else rest.clip(0)
        owed += 0 if "owed" in file else (-rest).clip(0)
        only_reserved = False
    elif "forecasted" in file:
        file.ignore("forecasted")
    file.add(
        blank=on_hand.is_null(),
        on_hand=on_hand.fill_null(0),
        unavailable=unavailable,
        inbound=inbound,
        owed=owed + file.column("backordered", 0),
        only_reserved=only_reserved,
        **{name: file.column(name, 0) for name in ("placed_today", "requested")},
    )
    return stated


def _settle_dates(file: StockLines, stated: set[str]) -> None:
    headers = file.table.headers
    dates = {units: file.column(f"{units}_due", kind=pl.Date) for units in _PARTS}
    is_bare = key(headers.get("inbound_due", "")) in ("due", "duedate")
    if is_bare and "owed" in stated and "owed_due" not in file:
        # A due date that does not say of what is that of the row's `owed`, if nothing is inbound.
        dates["owed"] = pl.when(pl.col("inbound") == 0).then(dates["inbound"])
        headers["owed_due"], stated = headers["inbound_due"], set(_PARTS)
    for units in sorted(_PARTS.keys() - stated):
        if file.mark(file.given(f"{units}_due")).any():
            problem = f"it needs a column {units}. Add that, or drop it."
            raise file.error("missing_column", problem, column=f"{units}_due")
    file.add(**{f"{units}_due": pl.when(pl.col(units) > 0).then(dates[units]) for units in _PARTS})

    def last_day(cell: str) -> datetime.date | None:
        """Where a cell such as 01/02/2027 could be either of two days, the later holds."""
        ways = [read_expiry(cell)[order] for order in file.facts.expiry_orders]
        return max((day for day in ways if day and day.year > _UNSET_YEAR), default=None)

    if "expiry_date" in file:
        last = {cell: last_day(cell) for cell in file.texts("expiry_date")}
        file.add(
            expires=pl.col("expiry_date").replace_strict(last, default=None, return_dtype=pl.Date),
            expires_monthly=pl.col("expiry_date").str.count_matches(r"\d+|[^\W\d]+") == 2,
        )
