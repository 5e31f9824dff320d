"""Odoo's records as pws's tables. Every quantity and price is in its product's stock unit."""

import datetime
from dataclasses import dataclass

import polars as pl

from pws.io.connections.connection import first_reason

Records = dict[str, pl.DataFrame]

ITEM = pl.coalesce(pl.col("default_code").str.strip_chars().replace("", None), "display_name")
"""A product's code, or its name if it has none."""

_SALE_STATUSES = {"sale": "confirmed", "cancel": "cancelled"}
_PURCHASE_STATUSES = {"purchase": "closed", "cancel": "cancelled"}
_STATE, _COST, _TO_COME = pl.col("state"), pl.col("unit_cost"), pl.col("outstanding")
_DIGITS = 6


@dataclass(frozen=True)
class OdooTables:
    """Each table is a method. Days are those of the `zone`, and `currency` is the company's id."""

    records: Records
    zone: str
    currency: int

    def _get(self, link: str | pl.Expr, records: str, field: str | pl.Expr) -> pl.Expr:
        """A field of the record that each row links to."""
        ids, values = self.records[records].select("id", value=field)
        link = pl.col(link) if isinstance(link, str) else link
        return link.replace_strict(ids, values, default=None, return_dtype=values.dtype)

    def _of_product(self, field: str | pl.Expr) -> pl.Expr:
        return self._get("product_id", "products", field)

    def _size(self, unit: str = "product_uom_id") -> pl.Expr:
        """How many of the product's stock unit make one of the row's unit."""
        own = self._get(self._of_product("uom_id"), "units", "factor")
        return self._get(unit, "units", "factor") / own

    def _converted(self, quantity: str, unit: str = "product_uom_id") -> pl.Expr:
        return (pl.col(quantity) * self._size(unit)).round(_DIGITS)

    def _warehouse(self, link: str | pl.Expr, records: str = "locations") -> pl.Expr:
        """Its code, or null for a place outside the warehouses."""
        return self._get(self._get(link, records, "warehouse_id"), "warehouses", "code")

    def _day(self, *times: str | pl.Expr) -> pl.Expr:
        return pl.coalesce(times).dt.convert_time_zone(self.zone).dt.date()

    def _has_route(self, kind: str, routes: str = "route_ids") -> pl.Expr:
        known = self.records[f"{kind}_routes"].filter("active")["id"].implode()
        return pl.col(routes).list.eval(pl.element().is_in(known)).list.any()

    def _is_routed(self, kind: str) -> pl.Expr:
        """Whether a product has such a route, of its own or by its category."""
        by_category = self._get("categ_id", "categories", self._has_route(kind, "total_route_ids"))
        return self._has_route(kind) | by_category.fill_null(False)

    def _table(self, rows: pl.DataFrame, columns: str, **more: str | pl.Expr) -> pl.DataFrame:
        """Each row's item and stock unit, and these of its columns."""
        unit = self._get(self._of_product("uom_id"), "units", "name").alias("unit")
        return rows.select(self._of_product(ITEM).alias("item"), unit, *columns.split(), **more)

    def orders(self) -> pl.DataFrame:
        """The lines of sales orders, and the goods that left with none."""
        sales = self.records["sales"].rename({"id": "order_id", "name": "order"})
        carrier = "carrier_id" if "carrier_id" in sales else pl.lit(None, pl.Int64)
        direct = self._purchase_lines().filter(pl.col("warehouse").is_null(), _STATE != "cancel")
        quantity = self._converted("product_uom_qty")
        price = pl.col("price_subtotal") / pl.col("currency_rate") / quantity
        is_direct = pl.col("id").is_in({*direct["sale_line_id"]})
        lines = self.records["sale_lines"].join(sales, "order_id").sort("id")
        lines = lines.with_columns(
            self._get(carrier, "carriers", "name").alias("class"),
            date="date_order",
            status=_STATE.replace_strict(_SALE_STATUSES, default="draft"),
            quantity=quantity,
            region=self._get("warehouse_id", "warehouses", "code"),
            drop_ship=self._has_route("drop_ship") | is_direct,
            selling_price=pl.when(price.is_finite(), price > 0).then(price),
        )
        # The parts of a kit stand in for its line, and are of that line's order.
        of_kits = lines.select("order", "date_order", "status", "class", sale_line_id="id")
        issues = self.records["issues"].filter(_STATE != "cancel")
        issues = issues.join(of_kits, "sale_line_id", "left", maintain_order="left")
        moved = pl.when(_STATE == "done").then(self._converted("quantity", "product_uom"))
        issues = issues.with_columns(
            pl.col("status").fill_null("confirmed"),
            order=pl.coalesce("order", "reference"),
            date=pl.coalesce("date_order", "date"),
            quantity=moved.otherwise("product_qty"),
            region=self._warehouse("location_id"),
            drop_ship=False,
        )
        lines = lines.filter(~pl.col("id").is_in({*issues["sale_line_id"]}))
        return self._table(
            pl.concat([lines, issues], how="diagonal"),
            "quantity order status drop_ship region class selling_price",
            date=pl.col("date").dt.convert_time_zone(self.zone),
        )

    def _crossing_moves(self) -> pl.DataFrame:
        """The open moves that leave a `source` warehouse or reach a `target`, as Odoo counts."""
        source = self._warehouse("location_id")
        target = self._warehouse(pl.coalesce("location_final_id", "location_dest_id"))
        moves = self.records["open_moves"].filter(self._of_product("is_storable"))
        moves = moves.filter(source.ne_missing(target))
        return moves.with_columns(source=source, target=target, due_date=self._day("date"))

    def stock(self) -> pl.DataFrame:
        """A row for each location that holds a product, and further rows for what is owed."""
        place = ["product_id", "location_id"]
        leaving = self._crossing_moves().drop_nulls("source").group_by(*place, owed_due="due_date")
        owed = leaving.agg(owed=pl.sum("product_qty").round(_DIGITS))
        # Odoo has no record of an empty shelf, and pws would not know it from a missing row.
        homes = self.records["warehouses"].filter("active").select(location_id="lot_stock_id")
        goods = self.records["products"].filter("is_storable").select(product_id="id")
        shelves = [self.records["quants"], goods.join(homes, how="cross"), owed.select(place)]
        counts = pl.concat(shelves, how="diagonal").join(goods, "product_id", "semi")
        counts = counts.group_by(place).agg(on_hand=pl.sum("quantity").round(_DIGITS))
        rows = pl.concat([counts, owed], how="diagonal").sort(*place, "owed_due")
        # Below a view, a location's name does not begin with its warehouse's.
        top = self._warehouse("location_id") + "/"
        location = top + self._get("location_id", "locations", "complete_name").str.strip_prefix(
            top
        )
        return self._table(rows, "on_hand owed owed_due", warehouse=location)

    def _purchase_lines(self) -> pl.DataFrame:
        """Of stocked goods. Only a line's open moves tell whether more of it is to come."""
        arriving = self._crossing_moves().drop_nulls("target").group_by(id="purchase_line_id")
        coming = arriving.agg(outstanding=pl.sum("product_qty"), due_date=pl.max("due_date"))
        orders = self.records["purchases"].rename({"id": "order_id", "write_date": "changed"})
        lines = self.records["purchase_lines"].filter(self._of_product("is_storable"))
        lines = lines.join(orders, "order_id").join(coming, "id", "left").sort("id")
        at_rest = _STATE.replace_strict(_PURCHASE_STATUSES, default="draft")
        # A line that was closed with nothing received will never come.
        is_void = (_STATE == "purchase") & (pl.col("qty_received") <= 0)
        at_rest = pl.when(is_void).then(pl.lit("cancelled")).otherwise(at_rest)
        quantity = self._converted("product_qty")
        return lines.with_columns(
            order="name",
            reference=pl.concat_str("origin", "partner_ref", separator=" ", ignore_nulls=True),
            supplier=self._get("partner_id", "vendors", "complete_name"),
            warehouse=self._warehouse("picking_type_id", "operations"),
            status=pl.when(_TO_COME > 0).then(pl.lit("confirmed")).otherwise(at_rest),
            quantity=quantity,
            received=self._converted("qty_received").clip(0),
            outstanding=_TO_COME.fill_null(quantity * (at_rest == "draft")),
            order_date=self._day("date_approve", "date_order"),
            due_date=pl.coalesce("due_date", self._day("date_planned")),
            changed=pl.max_horizontal("changed", "write_date"),
        )

    def purchases(self, closed_since: datetime.datetime) -> pl.DataFrame:
        """The lines that are open or have lately been closed, and all else that is on its way."""
        lines = self._purchase_lines().drop_nulls("warehouse")
        others = self._crossing_moves().drop_nulls("target").sort("id")
        others = others.filter(~pl.col("purchase_line_id").is_in({*lines["id"]}).fill_null(False))
        others = others.with_columns(order="reference", reference="origin", warehouse="target")
        others = others.with_columns(quantity="product_qty", outstanding="product_qty")
        lines = lines.filter((_TO_COME > 0) | (pl.col("changed") >= closed_since))
        return self._table(
            pl.concat([lines, others], how="diagonal"),
            "order reference supplier warehouse quantity received outstanding order_date due_date",
            status=pl.col("status").fill_null("confirmed"),
        )

    def deliveries(self) -> pl.DataFrame:
        """A line that was closed empty is a shortfall of its order, if any of that came."""
        first = self.records["receipts"].group_by(id="purchase_line_id").agg(came=pl.min("date"))
        lines = self._purchase_lines().drop_nulls("warehouse").join(first, "id", "left").sort("id")
        is_open = pl.col("status") == "confirmed"
        came = self._day("came", pl.when(~is_open).then(pl.max("came").over("order_id")))
        lines = lines.with_columns(received_date=came).filter(is_open | came.is_not_null())
        columns = "supplier order order_date received_date due_date quantity received outstanding"
        return self._table(lines, columns).drop("unit")

    def products(self, today: datetime.date) -> pl.DataFrame:
        """A row for each of a product's vendors and price breaks."""
        products = self.records["products"].with_columns(product_id="id")
        # An archived product often hands its code on.
        products = products.sort(~pl.col("active"), "id")
        products = products.filter(pl.col("active") | ITEM.is_first_distinct())
        reasons = {
            "It is archived in Odoo.": ~pl.col("active"),
            "Odoo says that it cannot be purchased.": ~pl.col("purchase_ok"),
            "Odoo replenishes it on order, for each sale.": self._is_routed("to_order"),
            "Several products in Odoo have this code. Give each its own.": ITEM.is_duplicated(),
        }
        products = products.with_columns(hold_reason=first_reason(reasons))
        valued = pl.col("standard_price") / pl.col("exchange_rate").fill_null(1)
        return self._table(
            products.join(self._offers(today), "product_id", "left", maintain_order="left_right"),
            """supplier preferred supplier_sku lead_days min_order case_pack currency exchange_rate
            hold_reason""",
            unit_cost=pl.coalesce(_COST, pl.when(valued > 0).then(valued)).round_sig_figs(10),
            description="display_name",
            category=self._get("categ_id", "categories", "name"),
            stocked=pl.col("is_storable") & ~self._is_routed("drop_ship"),
        )

    def _offers(self, today: datetime.date) -> pl.DataFrame:
        """Each vendor's prices that hold today, in the currency of most of them."""
        variants = self.records["products"].select("product_tmpl_id", variant="id")
        offers = self.records["offers"].join(variants, "product_tmpl_id")
        offers = offers.filter(
            (pl.col("product_id") == pl.col("variant")).fill_null(True),
            (pl.col("date_start") <= str(today)).fill_null(True),
            (pl.col("date_end") >= str(today)).fill_null(True),
            self._get("partner_id", "vendors", "active"),
        )
        usual = pl.col("currency_id").mode().min().over("partner_id")
        offers = offers.with_columns(product_id="variant", usual=usual)
        size, rate = self._size().round(_DIGITS), self._get("usual", "currencies", "rate")
        paid = pl.col("price") * (1 - pl.col("discount") / 100) / self._size()
        paid *= rate / self._get("currency_id", "currencies", "rate")
        # A vendor's dozen or sack is not broken. A tonne is only a larger measure.
        is_sized = self._get("product_uom_id", "units", "name").str.contains(r"\d")
        is_pack = (size > 1) & (size % 1 == 0) & (is_sized | (size % 1000 != 0))
        is_foreign = pl.col("usual") != self.currency
        # This is the order in which Odoo itself picks a vendor.
        return offers.sort("sequence", -pl.col("min_qty"), "price", "id").select(
            "product_id",
            supplier=self._get("partner_id", "vendors", "complete_name"),
            preferred=pl.col("partner_id") == pl.col("partner_id").first().over("product_id"),
            supplier_sku="product_code",
            lead_days="delay",
            min_order=self._converted("min_qty").ceil(),
            case_pack=pl.when(is_pack).then(size),
            unit_cost=pl.when(paid > 0).then(paid),
            currency=pl.when(is_foreign).then(self._get("usual", "currencies", "name")),
            exchange_rate=pl.when(is_foreign).then(1 / rate),
        )
