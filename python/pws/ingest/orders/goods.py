"""Tells sales of goods from postage, fees and the like, and brings them to their items' units."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from pws.ingest.catalogue.bundles import parts_of
from pws.ingest.catalogue.item_master import FEES, MIXED_UNITS, ItemMaster, ItemTables
from pws.ingest.orders.lines import IN_DOUBT, QUANTITY, OrderLines
from pws.ingest.orders.statuses import NEVER_SHIPPED, unshipped
from pws.ingest.row_filter import KEPT
from pws.model.checks import Floats
from pws.model.issues import IssueLog
from pws.model.wording import counted

ITEM = pl.col("_item")
"""The position of each line's item in the item master, once `select_goods` has been called."""

EXCLUDED = "lines of excluded items"
CONVERTED = "converted to the item's unit of measure"
MIXED = "lines in a unit of measure that cannot be converted"
BUNDLES = ("bundles, counted as their parts", "the parts of those bundles")
WRITE_OFFS = "write-offs and corrections of stock"
FREE = "lines at a price of zero or less"
EMPTY = "lines with no quantity"
UNSHIPPED = "lines that need no shipping"
UNNAMED = "lines with no item code, such as tips"

_LEAST_DOUBTED_SHARE = 0.05
_SURE_SHARE = 0.8
_AMAZON = ("Amazon", "AFN", "amazon", "afn", "FBA")
_CHARGE = (
    "postage|freight|fees?|charges|surcharge|discount|commission|adjustment|bad debt|voucher"
    "|(?:pack(?:ag)?ing|delivery|shipping|handling|service|card|admin) (?:charge|costs?)"
    "|(?:day|express|standard|extra) (?:carriage|delivery|shipping)"
    "|(?:parcel|package|shipping|transit|order) (?:insurance|protection)"
)
_ALONE = (
    "post|carriage|shipping|delivery|handling|manual|samples|coupon|tax|vat|rounding|p ?& ?p"
    "|versand(?:kosten)?|porto|gutschein|rabatt|verzendkosten|korting|frais de (?:port|livraison)"
    "|remise|(?:gastos de )?env[ií]o|descuento|(?:spese di )?spedizione|sconto|frete"
)
_FEE = (
    rf"(?i)^(?:(?:\w+[ _-]){{0,2}}(?:{_CHARGE})(?: (?:charge|costs?))?"
    r"(?:[ -]+\p{Sc}?[\d.,]+ ?%?)?"
    rf"|(?:{_ALONE})(?:[ _-](?:charge|costs?|and handling|& handling))?"
    r"|postage (?:and|&) pack(?:ag)?ing|.*\bgift voucher\b.*)(?: ?\(.*\))?$"
)
# What shops and ERPs themselves put among an order's lines.
_SERVICE = (
    r"(?i)^(?:tips?|gratuity|donation|down ?payments?\b.*|(?:e-?)?gift ?card(?: - .*)?"
    r"|(?:standard|express|free|local) (?:delivery|shipping)|(?:shipping|package) protection\b.*)$"
)
# Goods may be called so too, so these only hold a purchase.
_PERHAPS_SERVICE = (
    r"(?i)^(?:\w+[ _-]){0,3}(?:insurance|warranty|subscription|membership|installation|engraving"
    r"|labou?r|consult(?:ing|ancy)|deposit|donation|download|gift ?(?:cards?|certificate|wrapping))"
    r"(?: (?:service|plan|charge))?(?:\W+\d.*| ?[(-].*)?$"
    r"|^(?:(?:high|low|hi)[ -]res(?:olution)?|digital) (?:image|photo|file|download|copy)s?$"
    r"|\b(?:e-?books?|licen[cs]e keys?|online (?:course|class)(?:e?s)?)\b|\((?:pdf|download)\)$"
    r"|^(?:\w+ )?(?:repair|assembly|cleaning) service$"
    r"|^(?:shipping|delivery|postage|carriage) (?:[-:(]|to |via |by )|^(?:ship|shipping|freight)-"
    r"|^(?:royal mail|parcelforce|usps|fedex|dhl|dpd|gls|evri|ups (?:ground|next|standard))\b"
    r"|^(?:(?:grand |sub.?)?totals?|gift ?wrap|store credit|carbon offset|freight (?:in|out)"
    r"|(?:local|store) pick.?up|click (?:&|and) collect|(?:sales tax|vat|gst)\b\W*[\d.,]*%?)$"
)
_TIME = r"(?i)^(?:hours?|hour\(s\)|hrs?|minutes?|days?|stunden?|heures?|horas?)$"
_WRITE_OFF = (
    r"(?i)^(?:thrown? away|damaged?s?|broken|destroyed|lost|missing|found|scrap(?:ped)?|shrinkage"
    r"|writ(?:e|ten)[ -]?off|stock ?(?:take|count|check|correction)|unsale?able|\?+)"
    r"(?:\s*[-,/:(].*)?$"
)
_GIVEN_AWAY = r"(?i)\b(?:free|gratis|gift|promo\w*|bonus|replacement)\b"


def fill_codes(lines: OrderLines, *, whole: bool) -> None:
    """Gives a line with no code that of its name, or in a shop that uses few codes the name."""
    if "description" not in lines or not lines.frame["item"].has_nulls():
        return
    code, name = pl.col("item"), pl.col("description")
    is_goods = name.is_not_null() & ~name.str.contains(f"{_FEE}|{_SERVICE}")
    pairs = lines.tally("item", "description", rows=pl.lit(True))
    if not whole and len(pairs.filter(is_goods, code.is_null())):
        problem = (
            "some lines have a product's name and no code, and so belong to no bucket. Fill in "
            "the codes, or remove those lines."
        )
        raise lines.error("missing_item", problem, column="item")
    sole = name.is_not_null() & (code.min().over(name) == code.max().over(name))
    pairs = pairs.with_columns(found=code.fill_null(pl.when(sole).then(code.max().over(name))))
    goods = pairs.filter(is_goods)
    uncoded = int(goods.filter(pl.col("found").is_null())["lines"].sum())
    if uncoded and 2 * uncoded >= goods["lines"].sum():
        pairs = pairs.with_columns(pl.col("found").fill_null(name))
        count = counted(uncoded, "line")
        lines.notes.append(f"The product's name stands in for its code on {count}.")
    found = dict(pairs.filter(code.is_null(), name.is_not_null())["description", "found"].rows())
    lines.add(item=pl.coalesce(lines.text("item"), lines.mapped("description", found, pl.String)))


def select_goods(
    lines: OrderLines, tables: ItemTables, known: pl.Expr, exclude: Sequence[str], log: IssueLog
) -> ItemMaster:
    """Settles the items, and keeps the sales of goods, in stock units and with bundles taken apart.

    Only the `known` lines have a say in how a code is spelt.
    """
    is_free = lines.mark(lines.column("unit_cost") <= 0)
    free = pl.lit(is_free if is_free.any() else False)
    _drop_write_offs(lines, free)
    charge = _named_as(lines, f"{_FEE}|{_SERVICE}" if lines.layout else _FEE)
    sold, keys = KEPT & ~free & (QUANTITY != 0), ("item", "unit", "stock_unit", "unit_factor")
    measured = any(name in lines for name in keys[1:])
    units = lines.tally(*keys, rows=sold & lines.given("item") & measured).rename({"item": "code"})
    master = ItemMaster(tables, _judge_codes(lines, known, sold, charge), units, log, lines.label)
    positions, items = master.positions, master.items.with_row_index("at")
    found = pl.Series(map(positions.get, lines.texts("item").to_list()), dtype=pl.Int32)
    lines.add(_item=pl.lit(found).gather(pl.col("item").to_physical()))
    excluded = _of_items([positions[name] for name in exclude if name in positions])
    lines.drop(excluded, EXCLUDED)
    _drop_unnamed(lines)
    unstocked = items.filter(~pl.col("stocked")).group_by("why_not_stocked").agg("at")
    for reason, some in unstocked.sort("why_not_stocked").rows():
        lines.drop(_of_items(some), reason)
    if lines.mark(charge).any():
        vouched = _of_items(items.filter("stocked")["at"].to_list())
        vouched |= lines.having("item", master.bundles)
        lines.drop(charge & ~vouched, FEES)
    lines.drop(free, FREE)
    lines.drop(QUANTITY == 0, EMPTY)
    if "unit" in lines or "unit_factor" in lines:
        item = pl.col("item").replace(master.merged)
        factor = lines.by_text(keys, lambda own: master.units.convert(own.with_columns(item)))
        mixed = [positions[name] for name, why in master.set_aside.items() if why == MIXED_UNITS]
        lines.drop(factor.is_null() | _of_items(mixed), MIXED)
        lines.change(factor != 1, CONVERTED, quantity=QUANTITY * factor)
        lines.add(**{n: pl.col(n) / factor for n in ("unit_cost", "selling_price") if n in lines})
    if fba := lines.total("quantity", KEPT & lines.having("fulfilled_by", _AMAZON)):
        cure = "They count as demand, so count the stock at Amazon as yours too."
        lines.notes.append(f"Amazon shipped {counted(round(fba), 'unit')} (FBA). {cure}")
    if master.bundles:
        at = pl.col("item").replace_strict(positions, return_dtype=pl.Int32)
        no_cost = {"unit_cost": pl.lit(None, pl.Float64)} if "unit_cost" in lines else {}
        parts = parts_of(master.bundles).select(item="bundle", _item=at, count="count", **no_cost)
        lines.take_apart(parts, BUNDLES)
        lines.drop(excluded, EXCLUDED)
    lines.remove(*keys, "description", "supplier")
    return master


def _drop_write_offs(lines: OrderLines, free: pl.Expr) -> None:
    """Leaves out the corrections of stock that an accounts package lists among its sales.

    They have no price, and a remark or nothing in place of the product's name. Goods that are
    given away under their own name are demand.
    """
    price, keys = _price(lines), ["item", "description"]
    named = lines.matching("description", _WRITE_OFF)
    lines.drop(named & (price.fill_null(0) <= 0) & ~free, WRITE_OFFS)
    if lines.layout or not (unpriced := lines.mark(KEPT & (price == 0) & ~free)).any():
        return
    priced = lines.tally(*keys, rows=price > 0)
    as_sold = lines.by_text(keys, pl.struct(keys).is_in(priced[keys].to_struct().implode()))
    remarked = ~lines.given("description") & ("description" in lines)
    is_sold = lines.having("item", priced["item"].drop_nulls())
    corrects = pl.when(is_sold).then((QUANTITY < 0) | ~as_sold).otherwise(remarked)
    lines.drop(corrects & unpriced & ~lines.matching("description", _GIVEN_AWAY), WRITE_OFFS)


def _judge_codes(lines: OrderLines, known: pl.Expr, sold: pl.Expr, charge: pl.Expr) -> pl.DataFrame:
    """What the lines tell the item master of each code."""
    codes = lines.count_by(
        "item",
        lines=known,
        sales=sold,
        unshipped=unshipped(lines),
        never=lines.having("needs_shipping", [NEVER_SHIPPED]),
        charges=charge,
        services=_named_as(lines, f"{_SERVICE}|{_PERHAPS_SERVICE}") | lines.matching("unit", _TIME),
        unpriced=(_price(lines) == 0) & (not lines.layout),
    )
    for name in ("description", "supplier"):
        if name in lines:
            counts = lines.tally("item", name, rows=sold).drop_nulls(name).sort("lines", name)
            codes = codes.join(counts.unique("item", keep="last")["item", name], "item", "left")
    every, none, never = pl.col("every"), pl.col("unshipped"), pl.col("never")
    surely = never / (never + every - none).clip(1)  # Of the lines that show which it is.
    verdicts = {UNSHIPPED: (none == every) | (surely >= _SURE_SHARE)}
    verdicts[FEES] = 2 * pl.col("charges") > every
    unsure = (2 * none >= every) | (surely >= 1 - _SURE_SHARE)
    doubts = {
        "Many of its order lines say that it needs no shipping, so it may be a service.": unsure,
        "It is named or counted like a service, a voucher or a download.": 2 * pl.col("services")
        > every,
        "It has only ever been sold at a price of zero.": pl.col("unpriced") == every,
    }
    codes = codes.with_columns(not_goods=_first_true(verdicts), doubt=_first_true(doubts))
    return codes.sort("item").rename({"item": "code"})  # The master is quicker with them in order.


def _first_true(texts: Mapping[str, pl.Expr]) -> pl.Expr:
    return pl.coalesce(pl.when(holds).then(pl.lit(text)) for text, holds in texts.items())


def doubted_items(lines: OrderLines) -> dict[int, str]:
    """Why each item's sales are in doubt, if enough of them are to change a purchase."""
    if IN_DOUBT not in lines:
        return {}
    sums = lines.tally("_item", IN_DOUBT).with_columns(all=pl.sum("units").over(ITEM))
    enough = pl.sum("units").over(ITEM) >= _LEAST_DOUBTED_SHARE * pl.col("all")
    doubted = sums.drop_nulls(IN_DOUBT).filter(enough)
    return dict(doubted.sort("units", IN_DOUBT).select(ITEM, IN_DOUBT).rows())


def selling_prices(lines: OrderLines, known: pl.Expr, items: int) -> Floats:
    """Each item's median selling price above zero on its `known` orders, or NaN."""
    sold = lines.frame.lazy().filter(KEPT, known, QUANTITY > 0)
    sold = sold.select(ITEM, price=_price(lines)).filter(pl.col("price") > 0)
    item, median = sold.group_by(ITEM).median().collect()
    prices = np.full(items, np.nan)
    prices[item.to_numpy()] = median.to_numpy().round(4)
    return prices


def _of_items(positions: list[int]) -> pl.Expr:
    return ITEM.is_in(positions).fill_null(False) if positions else pl.lit(False)


def _drop_unnamed(lines: OrderLines) -> None:
    """Leaves out the lines with no item code, and names those that may be for goods."""
    if (unnamed := lines.mark(~lines.given("item"))).any():
        harmless = _named_as(lines, f"{_FEE}|{_SERVICE}") | (QUANTITY == 0) | unshipped(lines)
        lines.drop(harmless & unnamed, UNNAMED)
    problem = "the line has no item code, and is left out. If it is for goods, give them a code."
    lines.drop_faulty(unnamed, UNNAMED, "missing_item", "item", problem)
    # A shop's custom lines have no code, and are nothing out of the ordinary.
    if lines.layout and 0 < 2 * lines.faults[-1].count < lines.faults[-1].among:
        lines.notes.append(lines.faults.pop().first.message)


def _price(lines: OrderLines) -> pl.Expr:
    each = lines.column("selling_price")
    return pl.coalesce(each, pl.col("line_total") / QUANTITY) if "line_total" in lines else each


def _named_as(lines: OrderLines, pattern: str) -> pl.Expr:
    """Marks the lines whose whole code or description fits.

    Each line is judged alone. "Bank charges" is a fee; "baby carriage" and "coffee" are not.
    """
    return lines.matching("item", pattern) | lines.matching("description", pattern)
