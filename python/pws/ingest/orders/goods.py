"""Tells sales of goods from postage, fees and the like, and brings them to their items' units."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import polars as pl

from pws.ingest.catalogue.item_master import MIXED_UNITS, SOLD_CODES, ItemMaster
from pws.ingest.orders.lines import IN_DOUBT, QUANTITY, OrderLines
from pws.ingest.orders.statuses import NEVER_SHIPPED, unshipped
from pws.ingest.row_filter import KEPT, Step
from pws.model import InputError
from pws.model.checks import Floats
from pws.model.wording import counted

ITEM = pl.col("_item")
"""The position of each line's item in the item master, once `keep_goods` has been called."""

EXCLUDED = "lines of excluded items"
CONVERTED = "converted to the item's unit of measure"
MIXED = "lines in a unit of measure that cannot be converted"
BUNDLES = "bundles, counted as their parts"
PARTS = "the parts of those bundles"
FEES = "fees, postage, discounts and vouchers"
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
    r"|^(?:\w+ )?(?:repair|assembly|cleaning) service$"
    r"|^(?:shipping|delivery|postage|carriage) (?:[-:(]|to |via |by )"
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
        raise InputError(lines.issue("missing_item", problem, column="item"))
    sole = name.is_not_null() & (code.min().over(name) == code.max().over(name))
    pairs = pairs.with_columns(found=code.fill_null(pl.when(sole).then(code.max().over(name))))
    goods = pairs.filter(is_goods)
    uncoded = int(goods.filter(pl.col("found").is_null())["lines"].sum())
    if uncoded and 2 * uncoded >= goods["lines"].sum():
        pairs = pairs.with_columns(pl.col("found").fill_null(name))
        lines.notes.append(
            f"The product's name stands in for its code on {counted(uncoded, 'line')}."
        )
    blank = pairs.filter(code.is_null(), name.is_not_null())
    found = name.replace_strict(blank["description"], blank["found"], default=None)
    by_name = lines.by_text("description", found.cast(pl.String)).cast(pl.String)
    lines.set_text(item=pl.coalesce(lines.text("item"), by_name))


def drop_write_offs(lines: OrderLines) -> None:
    """Leaves out the corrections of stock that an accounts package lists among its sales.

    They have no price, and a remark or nothing in place of the product's name. Goods that are
    given away under their own name are demand.
    """
    price = _price(lines)
    named = lines.matching("description", _WRITE_OFF)
    lines.drop(named & (price.fill_null(0) <= 0) & ~_is_free(lines), WRITE_OFFS)
    unpriced = KEPT & (price == 0) & ~_is_free(lines)
    if lines.exported or not lines.mark(unpriced).any():
        return
    priced = lines.tally("item", "description", rows=price > 0).with_columns(sold=True)
    remarked = ~lines.given("description") & ("description" in lines)
    is_sold = lines.having("item", priced["item"].drop_nulls())
    as_sold = lines.joined(priced, ("item", "description"), "sold").fill_null(False)
    gift = lines.matching("description", _GIVEN_AWAY)
    corrects = pl.when(is_sold).then((QUANTITY < 0) | ~as_sold).otherwise(remarked)
    lines.drop(unpriced & corrects & ~gift, WRITE_OFFS)


def item_evidence(lines: OrderLines, known: pl.Expr) -> tuple[pl.DataFrame, pl.DataFrame]:
    """What the lines tell the item master of each code, and of the units that it is sold in.

    The first frame has `code`, its `known` `lines`, its `sales`, its usual `description` and
    `supplier`, `not_goods` (why it is no stocked item) and `doubt`. The second has the `lines` with
    each `code`, `unit`, `stock_unit` and `unit_factor`.
    """
    sold = KEPT & ~_is_free(lines) & (QUANTITY != 0)
    codes = lines.count_by(
        "item",
        lines=known,
        sales=sold,
        every=pl.lit(True),
        unshipped=unshipped(lines),
        never=lines.having("needs_shipping", [NEVER_SHIPPED]),
        charges=_is_charge(lines),
        services=_named_as(lines, f"{_SERVICE}|{_PERHAPS_SERVICE}") | lines.matching("unit", _TIME),
        unpriced=(_price(lines) == 0) & (not lines.exported),
    )
    for name in ("description", "supplier"):
        codes = codes.join(usual_texts(lines, name, sold), "item", "left", maintain_order="left")
    every, none, never = pl.col("every"), pl.col("unshipped"), pl.col("never")
    surely = never / (never + every - none).clip(1)  # Of the lines that show which it is.
    verdicts = {UNSHIPPED: (none == every) | (surely >= _SURE_SHARE)}
    verdicts[FEES] = 2 * pl.col("charges") > every
    doubts = {
        "Many of its order lines say that it needs no shipping, so it may be a service.": (
            (2 * none >= every) | (surely >= 1 - _SURE_SHARE)
        ),
        "Its name or its unit is that of a service or a voucher.": 2 * pl.col("services") > every,
        "It has only ever been sold at a price of zero.": pl.col("unpriced") == every,
    }
    codes = codes.with_columns(
        not_goods=_first_that_holds(verdicts), doubt=_first_that_holds(doubts)
    )
    keys = ("item", "unit", "stock_unit", "unit_factor")
    measured = any(name in lines for name in keys[1:])
    units = lines.tally(*keys, rows=sold & lines.given("item") & measured).select(*keys, "lines")
    units = units.cast({"unit_factor": pl.Float64})
    codes = codes.sort("item")  # The master sorts them too, and far sooner if they are in order.
    codes, units = codes.rename({"item": "code"}), units.rename({"item": "code"})
    return codes.select(SOLD_CODES.names()), units


def _first_that_holds(texts: Mapping[str, pl.Expr]) -> pl.Expr:
    return pl.coalesce(pl.when(holds).then(pl.lit(text)) for text, holds in texts.items())


def usual_texts(lines: OrderLines, column: str, rows: pl.Expr) -> pl.DataFrame:
    """Each `item`, and the text that most of these lines of it have in a column."""
    if column not in lines:
        return pl.DataFrame(schema={"item": pl.String, column: pl.String})
    counts = lines.tally("item", column, rows=rows).drop_nulls(["item", column])
    return counts.sort("lines", column).unique("item", keep="last").select("item", column)


def keep_goods(lines: OrderLines, master: ItemMaster, exclude: Sequence[str]) -> None:
    """Keeps the sales of goods, each in its item's unit, with bundles taken apart."""
    positions, items = master.positions, master.items.with_row_index("at")
    found = pl.Series(
        [positions.get(code) for code in lines.texts("item").to_list()], dtype=pl.Int32
    )
    lines.add(_item=pl.lit(found).gather(pl.col("item").to_physical()))
    excluded = _of_items(positions[name] for name in exclude if name in positions)
    lines.drop(excluded, EXCLUDED)
    _drop_unnamed(lines)
    unstocked = items.filter(~pl.col("stocked")).group_by("why_not_stocked").agg("at")
    for reason, some in unstocked.sort("why_not_stocked").rows():
        lines.drop(_of_items(some), reason)
    vouched = _of_items(items.filter("stocked")["at"]) | lines.having("item", master.bundles)
    lines.drop(_is_charge(lines) & ~vouched, FEES)
    lines.drop(_is_free(lines), FREE)
    lines.drop(QUANTITY == 0, EMPTY)
    _convert_units(lines, master)
    if units := lines.total("quantity", KEPT & lines.having("fulfilled_by", _AMAZON)):
        lines.notes.append(
            f"Amazon shipped {counted(round(units), 'unit')} (FBA). They count as demand, so count "
            "the stock at Amazon as yours too."
        )
    _take_apart(lines, master.bundles, positions)
    lines.drop(excluded, EXCLUDED)
    lines.remove("item", "description", "supplier")


def doubted_items(lines: OrderLines) -> dict[int, str]:
    """Why each item's sales are in doubt, if enough of them are to change a purchase."""
    if IN_DOUBT not in lines:
        return {}
    sums = lines.tally("_item", IN_DOUBT).with_columns(
        share=pl.col("units") / pl.sum("units").over(ITEM)
    )
    doubted = sums.drop_nulls(IN_DOUBT).filter(pl.sum("share").over(ITEM) >= _LEAST_DOUBTED_SHARE)
    return dict(doubted.sort("units", IN_DOUBT).select(ITEM, IN_DOUBT).rows())


def selling_prices(lines: OrderLines, known: pl.Expr, items: int) -> Floats:
    """Each item's median selling price above zero on its `known` orders, or NaN."""
    sold = lines.frame.lazy().filter(KEPT, known, QUANTITY > 0)
    sold = sold.select(ITEM, price=_price(lines)).filter(pl.col("price") > 0)
    item, median = sold.group_by(ITEM).median().collect()
    prices = np.full(items, np.nan)
    prices[item.to_numpy()] = median.to_numpy().round(4)
    return prices


def _of_items(positions: Iterable[int]) -> pl.Expr:
    wanted = pl.Series(list(positions), dtype=pl.Int32)
    return ITEM.is_in(wanted.implode()).fill_null(False) if len(wanted) else pl.lit(False)


def _convert_units(lines: OrderLines, master: ItemMaster) -> None:
    """A line's own factor leads to its stock_unit, and the master's from there to the item's."""
    if "unit" not in lines and "unit_factor" not in lines:
        return
    own = lines.column("unit_factor")
    named = pl.when(own.is_null()).then(lines.text("unit")).otherwise(lines.text("stock_unit"))
    lines.set_text(unit=named)
    table = master.conversions.select(
        "unit", item="code", factor=pl.col("factor").fill_null(np.nan)
    )
    factor = own.fill_null(1) * lines.joined(table, ("item", "unit"), "factor").fill_null(1)
    mixed = (master.positions[item] for item, why in master.set_aside.items() if why == MIXED_UNITS)
    lines.drop(factor.is_nan() | _of_items(mixed), MIXED)
    lines.change(factor != 1, CONVERTED, quantity=QUANTITY * factor)
    lines.add(
        **{name: pl.col(name) / factor for name in ("unit_cost", "selling_price") if name in lines}
    )


def _take_apart(
    lines: OrderLines, bundles: Mapping[str, Mapping[str, float]], positions: Mapping[str, int]
) -> None:
    """Puts a line for each part in place of a bundle's."""
    sold = lines.mark(KEPT & lines.having("item", bundles))
    if not sold.any():
        return
    parts = pl.DataFrame(
        [(name, positions[part], n) for name, own in bundles.items() for part, n in own.items()],
        {"item": lines.frame.schema["item"], "_item": pl.Int32, "count": pl.Float64},
        orient="row",
    )
    added = lines.frame.filter(sold).drop("_item", "unit_cost", strict=False)
    added = added.join(parts, "item", maintain_order="left_right")
    added = added.with_columns(QUANTITY * pl.col("count")).drop("count")
    lines.change(sold, BUNDLES, quantity=pl.lit(0.0))
    lines.steps["quantity"].append(Step(PARTS, len(added), float(added["quantity"].abs().sum())))
    lines.frame = pl.concat([lines.frame.filter(~sold), added], how="diagonal", rechunk=True)


def _drop_unnamed(lines: OrderLines) -> None:
    """Leaves out the lines with no item code, and names those that may be for goods."""
    unnamed = ~lines.given("item")
    harmless = _named_as(lines, f"{_FEE}|{_SERVICE}") | (QUANTITY == 0) | unshipped(lines)
    lines.drop(unnamed & harmless, UNNAMED)
    problem = "the line has no item code, and is left out. If it is for goods, give them a code."
    among, others = int(lines.mark(KEPT).sum()), lines.drop(unnamed, UNNAMED)
    if lines.exported and 2 * others.sum() < among:
        # A shop's custom lines have no code, and are nothing out of the ordinary.
        if others.any():
            lines.list_lines(others, "item", problem)
            first = lines.issue("missing_item", problem, row=lines.first(others), column="item")
            lines.notes.append(first.message)
    else:
        lines.count_fault(others, among, "missing_item", "item", problem)


def _price(lines: OrderLines) -> pl.Expr:
    each = lines.column("selling_price")
    return pl.coalesce(each, pl.col("line_total") / QUANTITY) if "line_total" in lines else each


def _is_charge(lines: OrderLines) -> pl.Expr:
    return _named_as(lines, f"{_FEE}|{_SERVICE}" if lines.exported else _FEE)


def _is_free(lines: OrderLines) -> pl.Expr:
    return (lines.column("unit_cost") <= 0).fill_null(False)


def _named_as(lines: OrderLines, pattern: str) -> pl.Expr:
    """Marks the lines whose whole code or description fits.

    Each line is judged alone. "Bank charges" is a fee; "baby carriage" and "coffee" are not.
    """
    return lines.matching("item", pattern) | lines.matching("description", pattern)
