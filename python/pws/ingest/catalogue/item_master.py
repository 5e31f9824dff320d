"""What is known of each item, settled once from every table that says.

The items table comes first, then the products, the stock, the purchases and lastly the orders.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import polars as pl

from pws.ingest.catalogue.codes import as_ordered, list_items, match_codes
from pws.ingest.catalogue.items import fill_blanks
from pws.ingest.catalogue.suppliers import usual_spellings, with_supplier_terms
from pws.ingest.catalogue.units import USES, StockUnits, settle_units
from pws.io.parsing.reading import ROW
from pws.io.parsing.table import Faults, Table
from pws.model import InputError
from pws.model.columns.items import SERVICE
from pws.model.columns.stock import PRODUCT_TERMS
from pws.model.issues import Issue, IssueLog
from pws.model.rules import MAX_ITEMS
from pws.model.supply.terms import Suppliers
from pws.model.wording import counted, listed, quoted

Bundles = Mapping[str, Mapping[str, float]]
"""The units of each part in each bundle."""

SOLD_CODES = pl.Schema(
    {"code": pl.String, "lines": pl.Int64, "sales": pl.Int64}
    | dict.fromkeys(("description", "supplier", "not_goods", "doubt"), pl.String)
)
"""What the orders tell of each code. `lines` choose among spellings, and `sales` are those kept.
`not_goods` is why the code is no stocked item, and `doubt` why it may not be."""

BUNDLE = "a bundle, counted as its parts"
BAD_ROW = "its row in the items table is at fault"
MIXED_UNITS = "sold in units that cannot be converted"
UNIT_CURE = 'Add a column unit_factor, or name the unit with its size, as in "Box of 12".'

_FEW_LINES = 0.05
_ROUNDED = r"^\d(?:[.,]\d+)?E\+\d\d$"
_OF_SUPPLIER = ("supplier_sku", "lead_days", "lead_days_sd", "case_pack", "min_order", "currency")
_IN_UNITS = ("case_pack", "min_order", "transfer_pack", "min_level", "max_level")
_PER_UNIT = ("unit_cost", "unit_volume", "lost_sale_cost")
_TEXTS = ("description", "supplier", "supplier_sku", "unit", "hold_reason")
_ROWS: Mapping[str, Any] = {
    **{"item": pl.String, "table": USES["table"], "source": pl.Int32, ROW: pl.Int64},
    **dict.fromkeys((*_TEXTS, "stock_unit", "why_not_stocked"), pl.String),
    **dict.fromkeys(("unit_factor", "unit_cost", "min_order", "weight"), pl.Float64),
    **dict.fromkeys(("stocked", "has_units", "preferred", "is_valuation"), pl.Boolean),
}
_SUPPLIER = pl.col("supplier").str.to_lowercase().str.replace_all(r"[\W_]+", "")


@dataclass(frozen=True, eq=False, kw_only=True)
class ItemTables:
    """The tables, other than the orders, that tell of items.

    Attributes:
        bad_rows: The fault of each item whose row in `items` is unusable.
        exports: The products, the stock and the purchases. Each row has a `code` and some items
            columns. It may also say `why_not_stocked`, name the `parent` whose stock it draws on,
            show that the item `has_units`, and have a `weight` by which it speaks for the item.
    """

    items: Table | None = None
    bad_rows: Mapping[str, str] = field(default_factory=dict)
    bundles: Bundles = field(default_factory=dict)
    exports: Sequence[Table] = ()
    suppliers: Suppliers | None = None

    @property
    def forecast_items(self) -> Sequence[str]:
        """Further items that the user has named."""
        return ()


@dataclass(frozen=True, eq=False)
class ItemMaster:
    """A row for each item of the orders, the items table and the forecast.

    Attributes:
        positions: Where each code of the orders, in any spelling, stands in `names`.
        merged: The item that each other spelling was taken for.
        items: The items columns that any table gives, in stock units. `stocked` is null where no
            table shows, and `why_not_stocked` goes with false. `is_stored` marks an item that is
            known to have a place on the shelves, so that without a row of stock it is sold out.
        table: The same as an items table, with the places of the user's own rows.
        all_bundles: Those listed, and the variations that draw on a parent's stock.
        bundles: Those that were sold, under each spelling in the orders.
        conversions: `code`, `unit` and `factor`, for every unit in the orders. See `StockUnits`.
        set_aside: The reason for each item that is not to be planned, whatever it sold.
        issues: The exceptions that go with those, and with lines that cannot be converted.
    """

    names: list[str]
    positions: dict[str, int]
    merged: dict[str, str]
    items: pl.DataFrame
    table: Table
    units: StockUnits
    all_bundles: Bundles
    bundles: Bundles
    conversions: pl.DataFrame
    set_aside: dict[str, str]
    notes: tuple[str, ...]
    issues: tuple[Issue, ...]


def settle_items(
    tables: ItemTables,
    codes: pl.DataFrame,
    units: pl.DataFrame,
    log: IssueLog,
    label: str = "the orders",
) -> ItemMaster:
    """Judges each item by its own rows alone, so a catalogue may be settled in parts.

    Args:
        codes: Any of the columns of SOLD_CODES.
        units: The `lines` of each `code` by `unit`, `stock_unit` and `unit_factor`.
        label: The orders, as messages name them.
    """
    codes = conform(codes, SOLD_CODES)
    counts = dict(zip(codes["code"].to_list(), codes["lines"].to_list(), strict=True))
    notes: list[str] = []
    tables = _spell_as_ordered(tables, counts, notes, log)
    all_bundles, bundles = _find_bundles(tables, codes["code"], notes)
    nothing = conform(None, {"item": pl.String, ROW: pl.Int64})
    own = Table(nothing, "items", Faults(), name="items") if tables.items is None else tables.items
    own = replace(own, log=log)
    counts = {part: 0 for parts in bundles.values() for part in parts} | counts
    names, positions = list_items(counts, [*own.frame["item"].to_list(), *tables.forecast_items])
    if len(names) > MAX_ITEMS:
        problem = f"{label}: it has more than the limit of {MAX_ITEMS:,} items."
        raise InputError(Issue("too_many_rows", problem, table="orders", file=label))

    named = pl.Series("item", names, pl.String)
    others = {code: names[positions[code]] for code in islice(positions, len(names), None)}
    item = pl.col("code").replace(others)
    sold, units = codes.with_columns(item=item), units.with_columns(item=item)
    rows = _gather_rows(tables.exports, named)
    _warn_of_unmatched_products(tables.exports, rows, log)
    typed = named.to_frame().join(own.frame, "item", "left", maintain_order="left")
    unmeasured = sold.filter(pl.col("sales") > 0).join(units, "item", "anti")
    uses = (
        conform(typed.with_columns(table=pl.lit("items")), USES).drop_nulls("unit"),
        conform(units.with_columns(table=pl.lit("orders")), USES).filter(pl.col("lines") > 0),
        conform(rows, USES),
        conform(unmeasured.select("item", table=pl.lit("orders")), USES),
    )
    stock_units = settle_units(pl.concat(uses))

    items = conform(typed, {name: _ROWS[name] for name in ("item", *_TEXTS, "stocked")}, keep=True)
    items = _settle_unit(items, stock_units, own)
    items = _settle_stocked(items, rows, sold, tables.exports)
    items, copies = _set_copies_apart(items)
    offers = pl.concat([_in_stock_units(rows, stock_units), copies], how="diagonal_relaxed")
    items = _settle_terms(items, offers, sold, tables, notes)
    items = _hold_unread_terms(items, rows, stock_units, tables.exports)
    items = with_supplier_terms(items, tables.suppliers)

    not_stocked = dict(items.select("item", "why_not_stocked").drop_nulls().rows())
    set_aside = not_stocked | {names[positions[code]]: BUNDLE for code in bundles}
    issues = _judge_mixed_units(uses[1], stock_units, set_aside, label, log)
    for name, fault in tables.bad_rows.items():
        set_aside[name] = BAD_ROW
        issues.append(Issue("not_planned", fault, "exception", table="items", item=name))
        message = f"{fault} Until then, {listed([name], 1)} is not planned."
        log.warn("item_not_planned", message, table="items", file=own.label, item=name)
    return ItemMaster(
        names,
        positions,
        dict(sorted(others.items())),
        items.select("item", *_TEXTS, pl.exclude("item", *_TEXTS, ROW)),
        _as_table(items, own),
        stock_units,
        all_bundles,
        bundles,
        sold.select("code", "item").join(stock_units.factors, "item").drop("item"),
        set_aside,
        tuple(notes),
        tuple(issues),
    )


def conform(
    frame: pl.DataFrame | None, schema: Mapping[str, Any], *, keep: bool = False
) -> pl.DataFrame:
    """The frame with these columns, null where it lacks one. With `keep`, its others stay."""
    empty = pl.DataFrame(schema=schema)
    if frame is None:
        return empty
    present = frame.cast({name: kind for name, kind in schema.items() if name in frame})
    whole = pl.concat([empty, present], how="diagonal")
    return whole if keep else whole.select(list(schema))


def _spell_as_ordered(
    tables: ItemTables, ordered: Mapping[str, int], notes: list[str], log: IssueLog
) -> ItemTables:
    """Else an item whose code a spreadsheet changed would lose its row, and its terms with it."""
    if (items := tables.items) is None or not ordered:
        return tables
    codes = items.frame["item"]
    if lost := [code for code in codes.filter(codes.str.contains(_ROUNDED)) if code not in ordered]:
        problem = (
            f"a spreadsheet has turned {listed(lost, len(lost))} into a number, so its row is not "
            "used. Format the column as text, and type the code again."
        )
        log.add(items.issue("rounded_code", problem, "warning", column="item"))
    if not (spelling := as_ordered(codes.to_list(), ordered)):
        return tables
    notes.append(
        f"In {items.label}, {listed(spelling, len(spelling))} stood for the orders' "
        f"{listed(spelling.values(), len(spelling))}, which differ only in leading zeros."
    )
    return replace(
        tables,
        items=replace(items, frame=items.frame.with_columns(codes.replace(spelling))),
        bad_rows={spelling.get(code, code): fault for code, fault in tables.bad_rows.items()},
    )


def _find_bundles(tables: ItemTables, sold: pl.Series, notes: list[str]) -> tuple[Bundles, Bundles]:
    """All of them, and those that were sold. A variation is a bundle of one of its parent."""
    parents: dict[str, str] = {}
    for table in tables.exports:
        if "parent" in table:
            parents |= table.frame.select("code", "parent").drop_nulls().rows()
    bundles: dict[str, dict[str, float]] = {code: {parent: 1.0} for code, parent in parents.items()}
    for name, parts in tables.bundles.items():
        whole = bundles[name] = dict[str, float]()
        for part, count in parts.items():
            whole[parents.get(part, part)] = whole.get(parents.get(part, part), 0) + count
    if not bundles:
        return {}, {}
    found = match_codes(sold, pl.Series(list(bundles)))
    ordered = set(found)
    if len(sold) and (unsold := [name for name in tables.bundles if name not in ordered]):
        # A misspelt bundle would be planned as an item, and its parts without its sales.
        notes.append(f"No order is for the bundle {listed(unsold, len(unsold))}.")
    known = [*sold, *(() if tables.items is None else tables.items.frame["item"])]
    spelling = as_ordered({part for parts in bundles.values() for part in parts}, known)
    return bundles, {
        code: {spelling.get(part, part): count for part, count in bundles[name].items()}
        for code, name in zip(sold, found, strict=True)
        if name is not None
    }


def _gather_rows(exports: Sequence[Table], names: pl.Series) -> pl.DataFrame:
    """The exports' rows that are about known items, each with its `source` among them."""
    frames = (
        table.frame.with_columns(
            item=match_codes(table.frame["code"], names), table=pl.lit(table.name), source=source
        ).drop_nulls("item")
        for source, table in enumerate(exports)
    )
    rows = [conform(frame, _ROWS, keep=True) for frame in (None, *frames)]
    return pl.concat(rows, how="diagonal_relaxed")


def _warn_of_unmatched_products(
    exports: Sequence[Table], rows: pl.DataFrame, log: IssueLog
) -> None:
    for source, table in enumerate(exports):
        if table.name == "products" and source not in rows["source"]:
            codes = listed(table.frame["code"].head(3), len(table), 3)
            problem = f"none of its codes, such as {codes}, is in the orders, so it is not used."
            log.add(table.issue("codes_differ", problem, "warning", column="item"))


def _hold(items: pl.DataFrame, reason: pl.Expr) -> pl.DataFrame:
    """Holds each item for which the reason is not null, unless it is held already."""
    return items.with_columns(pl.coalesce("hold_reason", reason))


def _settle_unit(items: pl.DataFrame, units: StockUnits, own: Table) -> pl.DataFrame:
    items = items.drop("unit").join(units.items, "item", "left", maintain_order="left")
    in_packs = (
        "It is counted in '{}', and the {} table names no unit, so that may be counting single "
        "ones. Add a column unit there or, if all count alike, give its unit in the items table."
    )
    items = _hold(items, pl.format(in_packs, "unit", "unnamed_in"))
    if typed := [name for name in _IN_UNITS if name in items]:
        unclear = (
            "Its stock is counted in '{}' and it is planned in '{}', so its pack, minimum or "
            "level could mean either. Give the unit that they count in the items table."
        )
        has_terms = pl.any_horizontal(pl.col(typed) > 1)
        items = _hold(items, pl.when(has_terms).then(pl.format(unclear, "shelf_unit", "unit")))
    if "unit_cost" in items and len(priced := items.drop_nulls(["shelf_unit", "unit_cost"])):
        first = priced.row(0, named=True)
        problem = (
            f"for {listed(priced['item'], len(priced))} it is read as the cost of one of "
            f"{quoted(first['unit'])}, though the stock is in {quoted(first['shelf_unit'])}. Add a "
            "column unit to say which is meant."
        )
        own.warn("unit_of_cost", problem, row=first[ROW], column="unit_cost")
    return items.drop("unnamed_in", "shelf_unit")


def _settle_stocked(
    items: pl.DataFrame, rows: pl.DataFrame, sold: pl.DataFrame, exports: Sequence[Table]
) -> pl.DataFrame:
    """The items table's `stocked` is the last word. Where other evidence conflicts, it is held."""
    labels = pl.Series([table.label for table in exports], dtype=pl.String)
    denials = (
        rows.drop_nulls("why_not_stocked")
        .sort("table", "why_not_stocked")
        .unique("item", keep="first")
    )
    denials = denials.select(
        "item", denied="why_not_stocked", denied_in=labels.gather(denials["source"])
    )
    ended = rows.select("item", ended="hold_reason").drop_nulls().unique("item", keep="first")

    def is_among(marked: pl.Expr) -> pl.Expr:
        return pl.lit(items["item"].is_in(rows.filter(marked)["item"].implode()))

    has_units = is_among(pl.col("has_units") & (pl.col("table") != "purchases"))
    shown = is_among(pl.col("stocked") | pl.col("has_units"))
    # The spelling with most sales speaks for the item.
    doubted = sold.filter(pl.coalesce("not_goods", "doubt").is_not_null())
    by_orders = sold.join(doubted, "item", "semi").sort("sales", "code").unique("item", keep="last")
    found = items
    for told in (denials, ended, by_orders.select("item", "not_goods", "doubt")):
        found = found.join(told, "item", "left", maintain_order="left")
    said, denied, not_goods = pl.col("stocked"), pl.col("denied"), pl.col("not_goods")
    vouched = shown | pl.col(ROW).is_not_null()
    why_not = (
        pl.when(said.is_not_null())
        .then(pl.when(~said).then(pl.lit("not stocked, as the items table says")))
        .when(denied.is_not_null())
        .then(pl.when(~has_units).then(denied))
        .otherwise(pl.when(~vouched).then(not_goods))
    )
    conflict = pl.coalesce(
        pl.format("{} has it among the {}, yet it has stock.", "denied_in", denied),
        pl.when(~shown).then(pl.format("The orders have it among the {}.", not_goods)),
        pl.when(~shown).then("doubt"),
    )
    cure = " Give its stocked, true or false, in the items table."
    found = _hold(found, pl.when(said.is_null() & why_not.is_null()).then(conflict + cure))
    return _hold(found, pl.col("ended")).select(
        *(name for name in items.columns if name != "stocked"),
        stocked=pl.when(why_not.is_not_null()).then(False).when(vouched).then(True),
        why_not_stocked=why_not,
        is_stored=said.fill_null(shown),
    )


def _in_stock_units(rows: pl.DataFrame, units: StockUnits) -> pl.DataFrame:
    """A row's price and terms count the row's own unit."""
    if not any(rows[name].count() for name in (*_PER_UNIT, *_IN_UNITS) if name in rows):
        return rows
    factor = units.convert(rows)
    return rows.with_columns(
        *(pl.col(name) / factor for name in _PER_UNIT if name in rows),
        *((pl.col(name) * factor).round(6).ceil() for name in _IN_UNITS if name in rows),
    )


def _set_copies_apart(items: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A supplier and a cost that were copied from an export, and never edited, yield to today's."""
    if "exported_cost" not in items and "exported_supplier" not in items:
        return items, conform(None, _ROWS)
    copied = {"supplier": "exported_supplier", "unit_cost": "exported_cost"}
    kinds = {name: _ROWS[own] for own, copy in copied.items() for name in (own, copy)}
    items = conform(items, kinds, keep=True)
    same = {own: pl.col(own).eq_missing(pl.col(copy)) for own, copy in copied.items()}
    same["supplier"] &= same["unit_cost"]
    copies = items.select(
        "item", *(pl.when(same[name]).then(name) for name in same), table=pl.lit("copies")
    )
    typed = items.with_columns(pl.when(~same[name]).then(name) for name in same)
    return typed.drop(copied.values()), conform(copies, _ROWS)


def _settle_terms(
    items: pl.DataFrame,
    rows: pl.DataFrame,
    sold: pl.DataFrame,
    tables: ItemTables,
    notes: list[str],
) -> pl.DataFrame:
    """Fills the items' gaps. Each table gives one row for an item: that of its supplier."""
    known = tables.suppliers or Suppliers([])
    rates = dict(zip(known.supplier, known.exchange_rates(known.supplier), strict=True))
    rate = pl.col("supplier").replace_strict(rates, default=1.0, return_dtype=pl.Float64)
    named = sold.filter(pl.coalesce("description", "supplier").is_not_null())
    usual = named.sort("sales", "code", descending=True).group_by("item")
    by_orders = usual.agg(pl.col("description", "supplier").drop_nulls().first())
    # An export's supplier goes by the user's own spelling, under which it has its terms.
    spelling = usual_spellings(
        rates, *(frame["supplier"].unique() for frame in (items, rows, by_orders))
    )
    rows, by_orders = (
        frame.with_columns(pl.col("supplier").replace(spelling)) for frame in (rows, by_orders)
    )
    # The orders' names are those that customers see.
    items = _fill(items, by_orders.drop("supplier"))
    terms = [c.name for c in PRODUCT_TERMS if c.name in rows and rows[c.name].count()]
    if not terms:
        return _fill(items, by_orders)

    value = pl.col("unit_cost") * pl.when("is_valuation").then(1).otherwise(rate)
    preference = ("table", ~pl.col("preferred").fill_null(False), -pl.col("weight"))
    offers = rows.drop_nulls("supplier").sort(*preference, value, "supplier", nulls_last=True)
    _note_choices(items, offers, tables.exports, notes)
    items = _fill(items, offers.unique("item", keep="first").select("item", "supplier"))
    items = _fill(items, by_orders)

    rows = rows.with_columns(value=value, offered_by=_SUPPLIER).drop("supplier")
    rows = rows.join(items.select("item", "supplier"), "item").with_columns(
        other=(pl.col("offered_by") != _SUPPLIER).fill_null(False)
    )
    order = (pl.col("value").is_null(), *preference[1:], "min_order", "value", "supplier_sku")
    rows = rows.sort("other", "table", *order, nulls_last=True)
    rows = rows.unique(["item", "table"], keep="first", maintain_order=True).with_columns(
        *(pl.when(~pl.col("other")).then(name) for name in _OF_SUPPLIER if name in terms),
        unit_cost=pl.when("is_valuation", rate != 1)
        .then((pl.col("value") / rate).round_sig_figs(10))
        .otherwise("unit_cost"),
    )
    # Another supplier's price serves to value the stock, but it must not stand on an order.
    costed = pl.col("unit_cost").is_not_null()
    found = (
        rows.group_by("item").agg(
            pl.col(name for name in terms if name != "supplier").drop_nulls().first(),
            assumed_cost=pl.when("other").then("unit_cost").filter(costed).first(),
        )
        if terms != ["supplier"]
        else rows.select("item").unique()
    )
    for group in (SERVICE, ("unit_cost", "assumed_cost")):
        if typed := [name for name in group if name in items]:
            has_own = items.filter(pl.any_horizontal(pl.col(typed).is_not_null()))["item"]
            lacks = ~pl.col("item").is_in(has_own.implode())
            found = found.with_columns(pl.when(lacks).then(name) for name in group if name in found)
    return _fill(items, found)


def _fill(items: pl.DataFrame, more: pl.DataFrame) -> pl.DataFrame:
    """Takes from `more`, by item, whatever the items leave blank."""
    more = items.select("item").join(more, "item", "left", maintain_order="left")
    return fill_blanks(items, more.drop("item"))


def _note_choices(
    items: pl.DataFrame, offers: pl.DataFrame, exports: Sequence[Table], notes: list[str]
) -> None:
    undecided = items.filter(pl.col("supplier").is_null())
    offers = offers.filter(table="products").join(undecided, "item", "semi", maintain_order="left")
    several = offers.filter(_SUPPLIER.n_unique().over("item") > 1)
    if len(chosen := several.unique("item", keep="first", maintain_order=True).sort("item")):
        notes.append(
            f"{exports[chosen['source'][0]].label} has several suppliers for "
            f"{listed(chosen['item'], len(chosen))}. The preferred one, or else the cheapest, was "
            f"chosen, as {quoted(chosen['supplier'][0])} was for {quoted(chosen['item'][0])}. To "
            "buy from another, name it in the items table."
        )


def _hold_unread_terms(
    items: pl.DataFrame, rows: pl.DataFrame, units: StockUnits, exports: Sequence[Table]
) -> pl.DataFrame:
    """Holds an item whose cost, lead time or the like cannot be used, unless another gives it."""
    faults = []
    for source, table in enumerate(exports):
        own = rows.filter(source=source)
        for name in (column.name for column in PRODUCT_TERMS if column.name in table.bad_cells):
            bad = table.bad_cells[name]
            cells = pl.DataFrame({ROW: bad.rows.cast(pl.Int64), "cell": bad.cells})
            cure = f"cannot be used. Correct it, or give its {name} in the items table."
            faults.append((table, name, name, own.join(cells, ROW), cure))
        if table.name == "products":
            packs = own.filter(units.convert(own).is_null()).with_columns(cell="unit")
            problem = f"holds an unknown number of stock units. {UNIT_CURE}"
            faults.append((table, "unit", "unit_cost", packs, problem))
    for table, column, term, found, problem in faults:
        reasons = {
            item: f"{table.place(row, column)}: {quoted(cell)} {problem}"
            for item, row, cell in found.select("item", ROW, "cell").rows()
        }
        reason = pl.col("item").replace_strict(reasons, default=None, return_dtype=pl.String)
        items = _hold(
            items, pl.when(pl.col(term).is_null() if term in items else True).then(reason)
        )
    return items


def _judge_mixed_units(
    sold: pl.DataFrame, units: StockUnits, set_aside: dict[str, str], label: str, log: IssueLog
) -> list[Issue]:
    """An item loses a few lines that cannot be converted. With more, its sales are not known."""
    rows = sold.with_columns(factor=units.convert(sold), all=pl.col("lines").sum().over("item"))
    mixed = rows.filter(pl.col("factor").is_null()).sort("item", "unit")
    found = mixed.group_by("item", maintain_order=True).agg(
        pl.col("unit", "all").first(), pl.col("lines").sum()
    )
    issues = []
    own = units.items.select("item", own="unit")
    for item, unit, all_lines, lines, stocked in found.join(own, "item").sort("item").rows():
        if item in set_aside:
            continue
        whole = lines > _FEW_LINES * all_lines
        if whole:
            set_aside[item] = MIXED_UNITS
        outcome = "It is not planned" if whole else f"It loses {counted(lines, 'line')}"
        message = (
            f"{label}: {quoted(item)} is counted in both {quoted(stocked)} and {quoted(unit)}, "
            f"which pws cannot convert. {outcome}. {UNIT_CURE}"
        )
        code = "not_planned" if whole else "odd_line"
        issues.append(Issue(code, message, "exception", table="orders", file=label, item=item))
    if issues:
        more = f" Likewise {counted(len(issues) - 1, 'more item')}." * (len(issues) > 1)
        log.add(
            replace(
                issues[0], code="mixed_units", message=issues[0].message + more, severity="warning"
            )
        )
    return issues


def _as_table(items: pl.DataFrame, own: Table) -> Table:
    """In a scenario `stocked` is the user's word alone, and a blank beside it means true."""
    blank = [name for name in _TEXTS if name not in own and not items[name].count()]
    frame = items.drop("stocked", "why_not_stocked", "is_stored", *blank)
    if own.given("stocked").any():
        frame = frame.with_columns(stocked=items["why_not_stocked"].is_null())
    return replace(own, frame=frame)
