"""What is known of each item, settled once from every table that says.

The items table comes first, then the products, the stock, the purchases and lastly the orders.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from pws.ingest.catalogue.bundles import Bundles, with_variations
from pws.ingest.catalogue.codes import as_ordered, list_items, match_codes
from pws.ingest.catalogue.items import fill_blanks
from pws.ingest.catalogue.suppliers import as_listed, usual_spellings, with_supplier_terms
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

BUNDLE = "a bundle, counted as its parts"
FEES = "fees, postage, discounts and vouchers"
BAD_ROW = "its row in the items table is at fault"
MIXED_UNITS = "sold in units that cannot be converted"

_UNIT_CURE = 'Add a column unit_factor, or name the unit with its size, as in "Box of 12".'
_FEW_LINES = 0.05
_ROUNDED = r"^\d(?:[.,]\d+)?E\+\d\d$"
_OF_SUPPLIER = "supplier_sku lead_days lead_days_sd case_pack min_order currency exchange_rate"
_IN_UNITS = ("case_pack", "min_order", "transfer_pack", "min_level", "max_level")
_PER_UNIT = ("unit_cost", "unit_volume", "lost_sale_cost")
_NAMES = ("description", "supplier", "supplier_sku", "unit", "hold_reason")
_TEXTS = dict.fromkeys(_NAMES, pl.String)
_SOLD = dict.fromkeys(("code", "description", "supplier", "not_goods", "doubt"), pl.String)
_ROWS: Mapping[str, Any] = {
    **{"item": pl.String, "table": USES["table"], "source": pl.Int32, ROW: pl.Int64, **_TEXTS},
    **dict.fromkeys(("stock_unit", "why_not_stocked"), pl.String),
    **dict.fromkeys(
        ("unit_factor", "unit_cost", "min_order", "exchange_rate", "weight"), pl.Float64
    ),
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
            A column such as "unread lead_days" says why a term cannot be used.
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


def conform(
    frame: pl.DataFrame | None, schema: Mapping[str, Any], *, keep: bool = False
) -> pl.DataFrame:
    """The frame with these columns, null where it lacks one. With `keep`, its others stay."""
    empty = pl.DataFrame(schema=schema)
    frame = empty if frame is None else frame.cast({n: schema[n] for n in schema if n in frame})
    whole = pl.concat([empty, frame], how="diagonal")
    return whole if keep else whole.select(list(schema))


def _find_breaks(rows: pl.DataFrame, items: pl.DataFrame) -> pl.DataFrame:
    """Of each item's supplier's rows, those that undercut the one whose price the item has."""
    cost, least = pl.col("unit_cost"), pl.col("min_order").fill_null(0)
    rows = rows.drop_nulls("unit_cost").sort(least, cost).select("item", cost, min_quantity=least)
    taken = rows.unique("item", keep="first").join(items, ["item", "unit_cost"], "semi")
    rows = rows.filter((cost < cost.cum_min().shift()).over("item")).join(taken, "item", "semi")
    return rows["item", "min_quantity", "unit_cost"].sort(pl.all())


class ItemMaster:
    """A row for each item. It judges each by its own rows, so a catalogue may be settled in parts.

    Args:
        codes: What the orders tell of each `code`: its `lines`, which choose among spellings, its
            `sales`, `description` and `supplier`, `not_goods` (why it is no stocked item) and
            `doubt` (why it may be none).
        units: The `lines` of each `code` by `unit`, `stock_unit` and `unit_factor`.
        label: The orders, as messages name them.

    Attributes:
        positions: Where each code of the orders, in any spelling, stands in `names`.
        merged: The item that each other spelling was taken for.
        items: The items columns that any table gives, in stock units. `stocked` is null where no
            table shows, and `why_not_stocked` goes with false. `is_stored` marks an item that is
            known to have a place on the shelves, so that without a row of stock it is sold out.
        table: The same as an items table, with the places of the user's own rows.
        all_bundles, bundles: With the variations; and those sold, as the orders spell them.
        breaks: The products' further prices for larger quantities, as in a prices table.
        set_aside: The reason for each item that is not to be planned, whatever it sold.
        issues: The exceptions that go with those, and with lines that cannot be converted.
    """

    items: pl.DataFrame

    def __init__(
        self,
        tables: ItemTables,
        codes: pl.DataFrame,
        units: pl.DataFrame,
        log: IssueLog,
        label: str = "the orders",
    ) -> None:
        codes = conform(codes, _SOLD | {"lines": pl.Int64, "sales": pl.Int64})
        blank_rows = conform(None, {"item": pl.String, ROW: pl.Int64})
        nothing = Table(blank_rows, "items", Faults(), name="items")
        self.table = replace(nothing if tables.items is None else tables.items, log=log)
        self.notes: list[str] = []
        self.issues: list[Issue] = []
        self._exports, self._label = tables.exports, label
        spelling = self._list_items(tables, codes)
        item = pl.col("code").replace(self.merged)
        sold, units = codes.with_columns(item=item), units.with_columns(item=item)
        rows = self._gather_rows()
        self._settle_units(rows, sold, units)
        self._settle_stocked(rows, sold)
        self._settle_terms(rows, sold, tables.suppliers or Suppliers([]))
        self._hold_unread_terms(rows)
        items = with_supplier_terms(self.items, tables.suppliers)

        self.set_aside: dict[str, str] = dict(items["item", "why_not_stocked"].drop_nulls().rows())
        self.set_aside |= {self.merged.get(code, code): BUNDLE for code in self.bundles}
        self._judge_mixed_units(conform(units, USES).filter(pl.col("lines") > 0))
        for code, fault in tables.bad_rows.items():
            self.set_aside[name := spelling.get(code, code)] = BAD_ROW
            self.issues.append(Issue("not_planned", fault, "exception", table="items", item=name))
            message = f"{fault} Until then, {quoted(name)} is not planned."
            log.warn("item_not_planned", message, table="items", file=self.table.label, item=name)
        self.items = items.select("item", *_TEXTS, pl.exclude("item", *_TEXTS, ROW))
        blank = [name for name in _TEXTS if name not in self.table and not items[name].count()]
        frame = items.drop("stocked", "why_not_stocked", "is_stored", *blank)
        if self.table.given("stocked").any():  # In a scenario it is the user's word alone.
            frame = frame.with_columns(stocked=items["why_not_stocked"].is_null())
        self.table.frame = frame

    def _hold(self, reason: pl.Expr) -> None:
        """Holds each item for which the reason is not null, unless it is held already."""
        self.items = self.items.with_columns(pl.coalesce("hold_reason", reason))

    def _by_item(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The first of each item's rows, in the order of the items; blank where it has none."""
        firsts = rows.unique("item", keep="first")
        found = self.items.select("item").join(firsts, "item", "left", maintain_order="left")
        return found.drop("item")

    def _fill(self, rows: pl.DataFrame) -> None:
        """Takes whatever the items leave blank from the first of each one's rows."""
        self.items = fill_blanks(self.items, self._by_item(rows))

    def _list_items(self, tables: ItemTables, codes: pl.DataFrame) -> dict[str, str]:
        """Finds the names and the bundles. Gives the codes of the items table that were respelt."""
        own, sold, typed = self.table, codes["code"], self.table.frame["item"]
        rounded = typed.filter(typed.str.contains(_ROUNDED))
        if len(sold) and len(lost := rounded.filter(~rounded.is_in(sold.implode()))):
            problem = (
                f"a spreadsheet has turned {listed(lost, len(lost))} into a number, so its row is "
                "not used. Format the column as text, and type the code again."
            )
            own.warn("rounded_code", problem, column="item")
        # Else an item whose code a spreadsheet changed would lose its row, and its terms with it.
        if spelling := as_ordered(typed, sold):
            own.frame = own.frame.with_columns(typed := typed.replace(spelling))
            self.notes.append(
                f"In {own.label}, {listed(spelling, len(spelling))} stood for the orders' "
                f"{listed(spelling.values(), len(spelling))}, which differ only in leading zeros."
            )
        every = self.all_bundles = with_variations(tables.bundles, tables.exports)
        self.bundles: dict[str, dict[str, float]] = {}
        if every:
            found = match_codes(sold, pl.Series(list(every)))
            if len(sold) and (unsold := sorted(tables.bundles.keys() - set(found))):
                # A misspelt bundle would be planned as an item, and its parts without its sales.
                self.notes.append(f"No order is for the bundle {listed(unsold, len(unsold))}.")
            parts = pl.Series([part for some in every.values() for part in some])
            spelt = as_ordered(parts, pl.concat([sold, typed]))
            for code, name in pl.DataFrame([sold, found]).drop_nulls().rows():
                self.bundles[code] = {spelt.get(part, part): n for part, n in every[name].items()}
        counts = {part: 0 for some in self.bundles.values() for part in some}
        counts |= zip(sold.to_list(), codes["lines"].to_list(), strict=True)
        listed_codes = [*typed.to_list(), *tables.forecast_items]
        self.names, self.positions, self.merged = list_items(counts, listed_codes)
        if len(self.names) > MAX_ITEMS:
            problem = f"{self._label}: it has more than the limit of {MAX_ITEMS:,} items."
            raise InputError(Issue("too_many_rows", problem, table="orders", file=self._label))
        self.items = pl.DataFrame({"item": self.names}, {"item": pl.String})
        items = self.items.join(own.frame, "item", "left", maintain_order="left")
        self.items = conform(items, {"item": pl.String, **_TEXTS, "stocked": pl.Boolean}, keep=True)
        return spelling

    def _gather_rows(self) -> pl.DataFrame:
        """The exports' rows that are about known items, each with its `source` among them."""
        frames = [conform(None, _ROWS)]
        for source, table in enumerate(self._exports):
            items = match_codes(table.frame["code"], self.items["item"])
            if table.name == "products" and not items.count():
                codes = listed(table.frame["code"].head(3), len(table), 3)
                problem = (
                    f"none of its codes, such as {codes}, is in the orders, so it is not used."
                )
                self.table.log.add(table.issue("codes_differ", problem, "warning", column="item"))
            frame = table.frame.with_columns(item=items, table=pl.lit(table.name), source=source)
            frames.append(conform(frame.drop_nulls("item"), _ROWS, keep=True))
        return pl.concat(frames, how="diagonal_relaxed")

    def _settle_units(self, rows: pl.DataFrame, sold: pl.DataFrame, units: pl.DataFrame) -> None:
        unmeasured = sold.filter(pl.col("sales") > 0).select("item").join(units, "item", "anti")
        ordered = pl.concat([units.filter(pl.col("lines") > 0), unmeasured], how="diagonal")
        typed = self.items.drop_nulls("unit").with_columns(table=pl.lit("items"))
        uses = (typed, ordered.with_columns(table=pl.lit("orders")), rows)
        self.units: StockUnits = settle_units(pl.concat(conform(some, USES) for some in uses))
        self.items = self.items.with_columns(self._by_item(self.units.items))
        in_packs = (
            "It is counted in '{}', and the {} table names no unit, so that may be counting single "
            "ones. Add a column unit there or, if all count alike, in the items table."
        )
        self._hold(pl.format(in_packs, "unit", "unnamed_in"))
        unclear = (
            "Its stock is counted in '{}' and it is planned in '{}', so its pack, minimum or level "
            "could mean either. Give the unit that they count in the items table."
        )
        has_terms = pl.any_horizontal(False, *(pl.col(n) > 1 for n in _IN_UNITS if n in self.items))
        self._hold(pl.when(has_terms).then(pl.format(unclear, "shelf_unit", "unit")))
        priced = self.items.drop_nulls("shelf_unit")
        if "unit_cost" in priced and len(priced := priced.drop_nulls("unit_cost")):
            unit, shelf_unit, row = priced["unit", "shelf_unit", ROW].row(0)
            problem = (
                f"for {listed(priced['item'], len(priced))} it is read as the cost of one of "
                f"{quoted(unit)}, though the stock is in {quoted(shelf_unit)}. Add a column unit "
                "to say which is meant."
            )
            self.table.warn("unit_of_cost", problem, row=row, column="unit_cost")
        self.items = self.items.drop("unnamed_in", "shelf_unit")

    def _settle_stocked(self, rows: pl.DataFrame, sold: pl.DataFrame) -> None:
        """The items table's `stocked` is the last word. Other conflicts hold the item."""
        labels = pl.Series([table.label for table in self._exports], dtype=pl.String)
        denials = rows.drop_nulls("why_not_stocked").sort("table", "why_not_stocked")
        denied, source = self._by_item(denials["item", "why_not_stocked", "source"])
        # The spelling with most sales speaks for the item.
        doubted = sold.filter(pl.coalesce("not_goods", "doubt").is_not_null())
        doubted = sold.join(doubted, "item", "semi").sort("sales", "code", descending=True)
        not_goods, doubt = self._by_item(doubted["item", "not_goods", "doubt"])
        on_shelf = pl.col("has_units") & (pl.col("table") != "purchases")
        has_units, shown = (
            self.items["item"].is_in(rows["item"].filter(marked).implode())
            for marked in rows.select(on_shelf, pl.col("stocked") | pl.col("has_units"))
        )
        said, vouched = self.items["stocked"], shown | self.items[ROW].is_not_null()
        why_not = (
            pl.when(said.is_not_null())
            .then(pl.when(~said).then(pl.lit("not stocked, as the items table says")))
            .when(denied.is_not_null())
            .then(pl.when(~has_units).then(denied))
            .otherwise(pl.when(~vouched).then(not_goods))
        )
        by_orders = ("The orders have it among the " + not_goods + ".").fill_null(doubt)
        by_export = labels.gather(source) + " has it among the " + denied + ", yet it has stock."
        # An accounts package keeps a count for every code, so stock does not make postage goods.
        conflict = pl.coalesce(by_export, pl.when(~shown | (not_goods == FEES)).then(by_orders))
        cure = " Give its stocked, true or false, in the items table."
        self._hold(pl.when(said.is_null(), why_not.is_null()).then(conflict + cure))
        self._fill(rows["item", "hold_reason"].drop_nulls())
        self.items = self.items.drop("stocked").with_columns(
            stocked=pl.when(why_not.is_not_null()).then(False).when(vouched).then(True),
            why_not_stocked=why_not,
            is_stored=said.fill_null(shown),
        )

    def _list_offers(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows, with their prices and terms in stock units, and the copies in the items table.

        A supplier and a cost that were copied from an export, and never edited, yield to today's.
        """
        if any(rows[name].count() for name in (*_PER_UNIT, *_IN_UNITS) if name in rows):
            factor = self.units.convert(rows)
            rows = rows.with_columns(
                *(pl.col(name) / factor for name in _PER_UNIT if name in rows),
                *((pl.col(name) * factor).round(6).ceil() for name in _IN_UNITS if name in rows),
            )
        copied = {"supplier": "exported_supplier", "unit_cost": "exported_cost"}
        if not any(name in self.items for name in copied.values()):
            return rows
        kinds = {name: _ROWS[own] for own, copy in copied.items() for name in (own, copy)}
        items = conform(self.items, kinds, keep=True)
        same = {own: pl.col(own).eq_missing(pl.col(copy)) for own, copy in copied.items()}
        same["supplier"] &= same["unit_cost"]
        copies = items.select("item", *(pl.when(same[n]).then(n) for n in same))
        copies = copies.with_columns(table=pl.lit("copies"))
        typed = items.with_columns(pl.when(~same[name]).then(name) for name in same)
        self.items = typed.drop(copied.values())
        return pl.concat([rows, conform(copies, _ROWS)], how="diagonal_relaxed")

    def _settle_terms(self, rows: pl.DataFrame, sold: pl.DataFrame, known: Suppliers) -> None:
        """Fills the items' gaps. Each table gives one row for an item: that of its supplier."""
        rows, supplier = self._list_offers(rows), pl.col("supplier")
        self.items = self.items.with_columns(as_listed(self.items["supplier"], known.supplier))
        sold = sold.filter(pl.coalesce("description", supplier).is_not_null())
        # An export's supplier goes by the user's own spelling, under which it has its terms.
        named = (frame["supplier"].unique() for frame in (self.items, rows, sold))
        spelling = usual_spellings(known.supplier, *named)
        sold = sold.sort("sales", "code", descending=True).with_columns(supplier.replace(spelling))
        self._fill(sold["item", "description"].drop_nulls())  # Customers see these names.
        terms = [name for name in PRODUCT_TERMS if name in rows and rows[name].count()]
        rows = rows.clear() if not terms else rows.with_columns(supplier.replace(spelling))
        rates = dict(rows["supplier", "exchange_rate"].drop_nulls().sort(pl.all()).rows())
        rates |= {n: r for n, r in zip(known.supplier, known.exchange_rate, strict=True) if r > 0}
        rate = supplier.replace_strict(rates, default=1.0, return_dtype=pl.Float64)
        to_shops_money = pl.when("is_valuation").then(1).otherwise(rate)
        rows = rows.with_columns(value=pl.col("unit_cost") * to_shops_money)
        preference = (~pl.col("preferred").fill_null(False), -pl.col("weight"))
        offers = rows.drop_nulls("supplier")
        offers = offers.sort("table", *preference, "value", supplier, nulls_last=True)
        self._note_choices(offers)
        self._fill(pl.concat([offers["item", "supplier"], sold["item", "supplier"].drop_nulls()]))

        rows = rows.with_columns(offered_by=_SUPPLIER).drop("supplier")
        rows = rows.join(self.items["item", "supplier"], "item")
        rows = rows.with_columns(other=(pl.col("offered_by") != _SUPPLIER).fill_null(False))
        order = (pl.col("value").is_null(), *preference, "min_order", "value", "supplier_sku")
        rows = rows.sort("other", "table", *order, nulls_last=True)
        quoted_rows = rows.filter(~pl.col("other"), table="products")
        in_its_money = (pl.col("value") / rate).round_sig_figs(10)
        rows = rows.unique(["item", "table"], keep="first", maintain_order=True).with_columns(
            *(
                pl.when(~pl.col("other")).then(name)
                for name in _OF_SUPPLIER.split()
                if name in terms
            ),
            unit_cost=pl.when("is_valuation", rate != 1).then(in_its_money).otherwise("unit_cost"),
        )
        # Another supplier's price serves to value the stock, but it must not stand on an order.
        assumed = pl.when("other").then("unit_cost").filter(pl.col("unit_cost").is_not_null())
        firsts = (pl.col(name).drop_nulls().first() for name in terms if name != "supplier")
        found = self._by_item(rows.group_by("item").agg(*firsts, assumed_cost=assumed.first()))
        for group in (SERVICE, ("unit_cost", "assumed_cost")):
            if typed := [name for name in group if name in self.items]:
                lacks = self.items.select(pl.all_horizontal(pl.col(typed).is_null())).to_series()
                found = found.with_columns(pl.when(lacks).then(n) for n in group if n in found)
        self.items = fill_blanks(self.items, found)
        self.breaks = _find_breaks(quoted_rows, conform(self.items, _ROWS))

    def _note_choices(self, offers: pl.DataFrame) -> None:
        undecided = self.items.filter(pl.col("supplier").is_null())
        offers = offers.filter(pl.col("item").is_in(undecided["item"].implode()), table="products")
        several = offers.filter(_SUPPLIER.n_unique().over("item") > 1)
        if len(chosen := several.unique("item", keep="first").sort("item")):
            source, item, supplier = chosen["source", "item", "supplier"].row(0)
            self.notes.append(
                f"{self._exports[source].label} has several suppliers for "
                f"{listed(chosen['item'], len(chosen))}. The preferred one, or else the cheapest, "
                f"was chosen, as {quoted(supplier)} was for {quoted(item)}. To buy from another, "
                "name it in the items table."
            )

    def _hold_unread_terms(self, rows: pl.DataFrame) -> None:
        """Holds an item whose cost, lead time or the like cannot be used, and is needed."""
        unread = rows.select("^unread .*$").columns
        faults = [(name.removeprefix("unread "), rows["item", name]) for name in unread]
        products = rows.filter(table="products")
        packs = products.filter(self.units.convert(products).is_null())
        problem = f"holds an unknown number of stock units. {_UNIT_CURE}"
        cells = packs["source", ROW, "unit"].rows()
        why = (f"{self._exports[k].place(r, 'unit')}: {quoted(u)} {problem}" for k, r, u in cells)
        faults.append(("unit_cost", packs.select("item", pl.Series(why, dtype=pl.String))))
        for term, some in faults:
            lacks = pl.col(term).is_null() if term in self.items else True
            self._hold(pl.when(lacks).then(self._by_item(some.drop_nulls()).to_series()))

    def _judge_mixed_units(self, sold: pl.DataFrame) -> None:
        """An item loses a few lines that cannot be converted. With more, it is not planned."""
        rows = sold.with_columns(all=pl.sum("lines").over("item"))
        rows = rows.filter(self.units.convert(sold).is_null())
        found = rows.group_by("item").agg(pl.min("unit", "all"), pl.sum("lines"))
        found = found.join(self.units.items["item", "unit"], "item").sort("item")
        place: dict[str, Any] = {"table": "orders", "file": self._label}
        for item, unit, all_lines, lines, own in found.rows():
            if item in self.set_aside:
                continue
            code, outcome = "odd_line", f"It loses {counted(lines, 'line')}"
            if lines > _FEW_LINES * all_lines:
                code, outcome = "not_planned", "It is not planned"
                self.set_aside[item] = MIXED_UNITS
            message = (
                f"{self._label}: {quoted(item)} is counted in both {quoted(own)} and {quoted(unit)}"
                f", which pws cannot convert. {outcome}. {_UNIT_CURE}"
            )
            self.issues.append(Issue(code, message, "exception", item=item, **place))
        if issues := self.issues:
            more = f" Likewise {counted(len(issues) - 1, 'more item')}." * (len(issues) > 1)
            first = replace(issues[0], code="mixed_units", severity="warning")
            self.table.log.add(replace(first, message=first.message + more))
