"""Takes from a morning's `ShopData` the frames that the record works with."""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import polars as pl

from pws.documents.orders import ORDER_NUMBER
from pws.ingest.catalogue.item_master import conform
from pws.ingest.catalogue.items import primary_rows
from pws.ingest.cleaning.date_intervals import EVERY_ITEM, DateIntervals
from pws.ingest.cleaning.records import Records
from pws.ingest.shop_data import ShopData
from pws.ingest.stock.inventory import Inventory
from pws.ingest.stock.lines import CONFIRMED
from pws.model.supply.weekdays import week_mask
from pws.shop.folder.schema import LOST
from pws.shop.folder.settings import Settings
from pws.shop.store.mornings import COUNTS, RecordedMorning

CATALOGUE = pl.Schema(
    dict.fromkeys(("item", "supplier", "supplier_sku", "description", "unit"), pl.String)
    | dict.fromkeys(("unit_cost", "lead_days_sd"), pl.Float64)
    | dict.fromkeys(("lead_days", "case_pack", "min_order"), pl.Int64)
    | {"primary": pl.String, "calendar_days": pl.Float64, "min_order_value": pl.Float64}
    | {"currency": pl.String, "exchange_rate": pl.Float64}
)
"""Each item as the user's tables have it. `calendar_days` is its lead time, with days off."""
PRICE_BREAKS = pl.Schema({"item": pl.String, "min_quantity": pl.Int64, "unit_cost": pl.Float64})

NET = pl.col("on_hand") - pl.col("owed")
OWED_COLUMNS = frozenset({"owed", "available"})
"""A stock export shows what is owed by either of these."""

_NUMBERS = pl.concat_str("order", "reference", separator=" ", ignore_nulls=True).str.to_uppercase()
_OUR_NUMBER = _NUMBERS.str.extract(f"({ORDER_NUMBER.pattern})")
_IS_MERGED = _NUMBERS.str.extract_all(ORDER_NUMBER.pattern).list.n_unique() > 1
"""An ERP has made one order of several of ours, so its lines are matched by quantity."""
IS_COMING = (
    CONFIRMED
    | (pl.col("state").is_in(["draft", "request"]) & _OUR_NUMBER.is_not_null())
    | ((pl.col("state") == "request") & (pl.col("table") == "stock"))
)
"""A draft or a request counts if it bears a number like ours, or if the stock itself shows it."""
_WEEK = 7


@dataclass(frozen=True)
class ExportedState:
    """What this morning's exports say.

    Attributes:
        catalogue: A row of CATALOGUE for each item that the shop knows.
        counts: Rows of COUNTS, for the items whose stock is known.
        listed: The lines that tell of goods on order, as `item` and the fields of `ListedLine`.
        sales: `item`, `date`, `warehouse` and signed `units`, since the oldest count that is
            compared and for the last week at least.
        unknown_days: Of those since the last morning, the days for which no export has orders.
        sales_are_lost: Whether a customer who finds no stock goes away.
    """

    today: datetime.date
    inventory: Inventory
    warehouses: list[str]
    catalogue: pl.DataFrame
    counts: pl.DataFrame
    listed: pl.DataFrame
    sales: pl.DataFrame
    unknown_days: int
    sales_are_lost: bool

    @property
    def digest(self) -> str:
        """Of the counts, however their file is sorted or saved."""
        counts = self.counts.filter(pl.col("rows") > 0).drop("rows", "counted")
        return str(counts.hash_rows().sum())


def observe(
    data: ShopData,
    settings: Settings,
    before: RecordedMorning | None,
    gaps: pl.DataFrame,
    today: datetime.date,
) -> ExportedState:
    """`gaps` has the `start` and `end` of the days that no export of orders has covered."""
    records, inventory = data.history, cast(Inventory, data.inventory)
    catalogue, network = _catalogue_of(records), records.network.network
    primaries = catalogue.select("item", "primary")
    warehouse = pl.coalesce("warehouse", "primary")
    known = primaries.filter(~among(inventory.doubts))
    if (settings.stock.missing or ("empty" if inventory.omits_empty else None)) != "empty":
        known = known.filter(among(inventory.listed))
    places = inventory.levels.group_by("item", "warehouse", maintain_order=True)
    counts = places.agg(pl.sum("on_hand", "owed"), rows=pl.len())
    counts = known.join(counts, "item", "left", maintain_order="left_right")
    counts = conform(counts.with_columns(warehouse, counted=today), COUNTS).fill_null(0)

    listed = inventory.purchases.join(primaries, "item", maintain_order="left")
    listed = listed.filter(IS_COMING | pl.col("state").is_in(["closed", "cancelled"])).with_columns(
        warehouse,
        pl.col("received").fill_null(0).round().cast(pl.Int64),
        number=pl.when(~_IS_MERGED).then(pl.coalesce(_OUR_NUMBER, "order")),
        is_ours=_OUR_NUMBER.is_not_null(),
        units=pl.when(IS_COMING).then("outstanding").fill_null(0).round().cast(pl.Int64),
    )

    last = before.date if before else today
    counted = before.counts.join(counts, "item", "semi")["counted"].unique() if before else ()
    unknown = sum((end - start).days + 1 for start, end in gaps.rows() if end >= last)
    if records.periods is not None:  # A week's total says nothing of the days on which it sold.
        unknown += int(np.diff(records.periods).max())
    return ExportedState(
        today,
        inventory,
        [*network.primaries, *network.regions],
        catalogue,
        counts,
        listed.filter((pl.col("units") > 0) | pl.col("number").is_not_null()),
        _sales_since(records, min(today - datetime.timedelta(_WEEK), last, *counted)),
        unknown + records.account.days_missing,
        settings.buying.when_out == LOST,
    )


def _sales_since(records: Records, first: datetime.date) -> pl.DataFrame:
    lines = records.lines
    recent = np.flatnonzero(lines.day >= (first - records.start).days)
    return pl.DataFrame(
        {
            "item": records.item_table.frame["item"].cast(pl.String).gather(lines.item[recent]),
            "date": np.datetime64(records.start) + lines.day[recent],
            "warehouse": pl.Series(records.network.network.regions).gather(lines.region[recent]),
            "units": lines.units[recent],
        }
    )


def _catalogue_of(records: Records) -> pl.DataFrame:
    table = records.item_table
    primary = pl.Series(records.network.network.primaries).gather(primary_rows(table))
    items = conform(table.frame.with_columns(primary=primary), CATALOGUE)
    items = items.with_columns(pl.col("supplier").fill_null(""))
    if (suppliers := records.supply.suppliers) is None:
        return items.with_columns(calendar_days=pl.col("lead_days").cast(pl.Float64))
    names, supplier = suppliers.supplier.tolist(), pl.col("supplier")
    stretch = [_WEEK / (week_mask(days).bit_count() or _WEEK) for days in suppliers.work_days]
    return items.with_columns(
        calendar_days=pl.col("lead_days") * supplier.replace_strict(names, stretch, default=1.0),
        min_order_value=supplier.replace_strict(names, suppliers.min_order_value, default=0.0),
        currency=supplier.replace_strict(names, list(suppliers.currency), default="").replace(
            "", None
        ),
        exchange_rate=suppliers.exchange_rates(items["supplier"]),
    )


def with_unseen_days(records: Records, unseen: pl.DataFrame) -> Records:
    """Adds days on which demand was not seen to the user's stock-outs. No item means all."""
    if unseen.is_empty():
        return records
    items = pl.DataFrame({"item": records.names}, {"item": pl.String}).with_row_index("number")
    spans = unseen.join(items, "item", "left").filter(
        pl.col("item").is_null() | pl.col("number").is_not_null()
    )
    learned = spans.select(
        item=pl.col("number").cast(pl.Int64).fill_null(EVERY_ITEM),
        start=(pl.col("start") - records.start).dt.total_days(),
        end=(pl.col("end") - records.start).dt.total_days() + 1,
    )
    listed = pl.DataFrame({name: getattr(records.stockouts, name) for name in learned.columns})
    item, start, end = (column.to_numpy() for column in pl.concat([listed, learned]).sort(pl.all()))
    since = int(start.min()) if len(start) else None
    return replace(records, stockouts=DateIntervals(item, start, end, since=since))


def among(items: Iterable[str]) -> pl.Expr:
    """Whether a row's `item` is one of these."""
    names = items if isinstance(items, pl.Series) else pl.Series(list(items), dtype=pl.String)
    return pl.col("item").is_in(names.implode())
