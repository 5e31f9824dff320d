"""The tables that `pws init` proposes from a first look at the exports.

Each guess has a `note` that starts with ASSUMED, which the user deletes once it is checked.
"""

import re
from dataclasses import dataclass

import polars as pl

from pws.ingest.catalogue.item_master import ItemMaster, conform
from pws.ingest.cleaning import places
from pws.ingest.cleaning.survey import OrdersSurvey
from pws.ingest.stock.inventory import Inventory
from pws.ingest.stock.places import in_transit
from pws.io.parsing.headers import key
from pws.model.rules import MAX_REGIONS

ASSUMED = "ASSUMED"
NO_STOCK = f"{ASSUMED}: no stock. Type the counts"
_ONE_WAREHOUSE = "main"
_TRANSIT_DAYS = 1
_RETURN_SHARE = 0.05
"""A return is taken to cost this part of the median unit cost."""
_TO_TYPE = ("lead_days", "cycle_days", "case_pack", "min_order")
# Odoo puts every warehouse under one parent.
_SITE = r"(?i)^((?:physical locations/)?([^/>:]+))"
_BIN = re.compile(
    r"(?i)^(?:(?:bin|shelf|aisle|rack|bay|row)\W*[a-z]?(?:\d|$)|[a-z0-9]{1,3}(?:[-.][a-z]?\d+){2})"
)
_SHORT_CODE = re.compile(r"(?i)[a-z]{0,2}[-. ]?\d+(?:[-. ]?[a-z]?\d*)")
_MOST_CODED_WAREHOUSES = 12


@dataclass(frozen=True)
class Warehouses:
    """A shop's warehouses with the primary first, and why they were taken to be so.

    `names` is empty for a shop that needs no network.
    """

    names: list[str]
    why: str


def guess_warehouses(orders: OrdersSurvey, stock: Inventory | None) -> Warehouses:
    """From the stock's locations or, with no stock export, from the orders."""
    destinations = orders.destinations["destination"].drop_nulls().unique(maintain_order=True)
    if stock is None:
        if len(destinations) < 2:
            return Warehouses([], "one, as the orders go to one place or name none")
        if key(orders.headers.get("region", "")) == "region" and len(destinations) <= MAX_REGIONS:
            return Warehouses(destinations.to_list(), "each of the orders' regions")
        return Warehouses([_ONE_WAREHOUSE], "one, as no stock export shows more")
    sites = _sites(stock).group_by("site").agg(pl.col("units").sum())
    names = sites.sort("units", "site", descending=[True, False])["site"].to_list()
    if len(names) < 2:
        return Warehouses([], "one, so no network is needed")
    if _are_bins(names) and not set(names).intersection(destinations):
        return Warehouses([], f"one, as its {len(names):,} locations are more likely bins")
    if destinations.is_empty():
        return Warehouses([], "all locations count as one, as the orders name no destinations")
    return Warehouses(names, "the stock's locations")


def _sites(stock: Inventory) -> pl.DataFrame:
    """The `units` at each `site`, as WH is that of WH/Stock/Shelf 1, and the site's `location`.

    Goods in transit are at none: a run counts them as on order.
    """
    names = stock.locations["location"]
    moving = pl.Series([in_transit(name) for name in names], dtype=pl.Boolean)
    whole = pl.col("location")
    location, site = (
        pl.coalesce(whole.str.extract(_SITE, group).str.strip_chars(), whole) for group in (1, 2)
    )
    return stock.locations.filter("sells", ~moving).select("units", location=location, site=site)


def _are_bins(names: list[str]) -> bool:
    """A few codes such as W1 and W2 are warehouses, and dozens are not."""
    many = len(names) > _MOST_CODED_WAREHOUSES
    bins = sum(bool(_BIN.match(name) or (many and _SHORT_CODE.fullmatch(name))) for name in names)
    return len(names) > MAX_REGIONS or 2 * bins > len(names)


def propose_tables(
    orders: OrdersSurvey, stock: Inventory | None, master: ItemMaster, warehouses: list[str]
) -> dict[str, pl.DataFrame]:
    """Each starter table that the shop needs, by name."""
    tables = {"items": items_table(orders, master, stock is not None and stock.omits_empty)}
    if warehouses:
        tables |= {
            "network": network_table(warehouses, tables["items"]["unit_cost"].cast(pl.Float64)),
            "regions": regions_table(orders, warehouses),
        }
        if len(modes := modes_table(orders)):
            tables["modes"] = modes
    if stock is None:
        tables["stock"] = stock_table(orders, warehouses)
    elif len(stock.locations) > 1:
        tables["places"] = places_table(stock, warehouses)
    return tables


def items_table(orders: OrdersSurvey, master: ItemMaster, omits_empty: bool) -> pl.DataFrame:
    """Each item that has sold. Its terms are left blank, so that those of the exports hold.

    If the stock `omits_empty` items, those that it has now are marked as stocked for later.
    """
    told = conform(master.items, {"unit_cost": pl.Float64}, keep=True)
    is_sure = pl.col("hold_reason").is_null()  # What the items table says would lift a hold.
    stocked = pl.when(pl.col("is_stored") & is_sure).then(True)
    told = told.select("item", "unit_cost", unit=pl.when(is_sure).then("unit"), stocked=stocked)
    items = orders.items.join(told, "item", "left", suffix="_told")
    items = items.with_columns(unit_cost=pl.coalesce("unit_cost_told", "unit_cost"))
    price = pl.col("selling_price").round(2).cast(pl.String).str.strip_suffix(".0")
    # With a fourth decimal, 1.125 cannot be taken for a thousand where commas are the mark.
    cost = pl.col("unit_cost").round_sig_figs(6).cast(pl.String).str.strip_suffix(".0")
    cost = cost.str.replace(r"^[1-9]\d*\.\d{3}$", "${0}0")
    costed = pl.col("unit_cost") > 0
    note = pl.when(~costed.fill_null(False)).then(
        "Type its unit_cost" + (". Its selling price is " + price).fill_null("")
    )
    return items.select(
        "item",
        "description",
        "supplier",
        pl.when(costed).then(cost),
        *(pl.lit(None, pl.Int64).alias(name) for name in _TO_TYPE),
        *["unit"] * bool(items["unit"].count()),
        *["stocked"] * omits_empty,
        note=note,
        exported_supplier="supplier",
        exported_cost=pl.when(costed).then(cost),
    ).sort("item")


def network_table(warehouses: list[str], costs: pl.Series) -> pl.DataFrame:
    """The first warehouse feeds the others, with transfers that are decided in the morning."""
    primary, *others = warehouses
    notes = [f"{ASSUMED}: suppliers deliver here"]
    note = "transit_days, and the days and cost a unit of a return. Blank both if there are none"
    notes += [f"{ASSUMED}: {note}"] * len(others)
    typical = costs.to_frame().median().item() or 1
    cost = float(f"{_RETURN_SHARE * typical:.2g}")
    returns = {"return_days": _TRANSIT_DAYS, "return_cost": cost} if others else {}
    return pl.DataFrame(
        {
            "primary": primary,
            "region": warehouses,
            "transit_days": [0] + [_TRANSIT_DAYS] * len(others),
            "dispatch_lag_days": 1,
            **{name: [None] + [value] * len(others) for name, value in returns.items()},
            "note": notes,
        }
    )


def regions_table(orders: OrdersSurvey, warehouses: list[str]) -> pl.DataFrame:
    """A destination goes to the warehouse that is named after it, and else to the first."""
    rows = []
    for destination, country in orders.destinations.select("destination", "country").iter_rows():
        if destination is not None:
            named = _namesake(destination, country, warehouses)
            note = None if named else f"{ASSUMED}: region. Type the warehouse that serves it"
            rows.append((destination, country, named or warehouses[0], note))
    rows.append(("*", None, warehouses[0], f"{ASSUMED}: for every other destination"))
    columns = dict.fromkeys(("destination", "country", "region", "note"), pl.String)
    table = pl.DataFrame(rows, columns, orient="row")
    return table if table["country"].is_not_null().any() else table.drop("country")


def _namesake(destination: str, country: str | None, warehouses: list[str]) -> str | None:
    """The one warehouse whose name is, or holds, that of the destination or of its state."""
    same = [name for name in warehouses if places.folded(name) == places.folded(destination)]
    place, code = places.parted(destination, country)
    meant = places.meanings(place or destination, code)

    def is_there(warehouse: str) -> bool:
        words = places.words(warehouse)
        # "In" and "or" are states too, so a code counts only in capitals.
        names = [" ".join(words[i : i + n]) for i in range(len(words)) for n in (1, 2, 3)]
        names = [name for name in names if len(name) > 3] + re.findall(r"\b[A-Z]{2}\b", warehouse)
        found = (places.meanings(name, code) for name in names)
        return any(m.states & meant.states or (m.country and m == meant) for m in found)

    near = same or list(filter(is_there, warehouses))
    return near[0] if len(near) == 1 else None


def modes_table(orders: OrdersSurvey) -> pl.DataFrame:
    """A shipping mode is long unless its name says otherwise."""
    known = pl.col("class").is_not_null()
    why = pl.when(known).then(pl.lit("from its name")).otherwise(pl.lit("its name does not tell"))
    return orders.modes.drop_nulls("mode").select(
        "mode",
        pl.col("class").fill_null("long"),
        note=f"{ASSUMED}: " + why + ". Short must ship from a region's own stock",
    )


def places_table(stock: Inventory, warehouses: list[str]) -> pl.DataFrame:
    """The warehouse of each location; blank for one whose stock is not for sale."""
    sites = _sites(stock).unique("location", keep="first", maintain_order=True)
    # A network that the user wrote may name its warehouses otherwise.
    own = {key(name): name for name in warehouses}
    first = warehouses[0] if warehouses else _ONE_WAREHOUSE
    doubt = f"{ASSUMED}: warehouse. Type the one that it belongs to" if len(own) > 1 else None
    rows = [
        (location, own.get(key(site), first), None if key(site) in own else doubt)
        for location, site in sites.select("location", "site").iter_rows()
    ]
    columns = dict.fromkeys(("location", "warehouse", "note"), pl.String)
    closed = stock.locations.filter(~pl.col("sells")).select(
        "location", note=pl.lit(f"{ASSUMED}: not for sale, from its name")
    )
    return pl.concat([pl.DataFrame(rows, columns, orient="row"), closed], how="diagonal")


def stock_table(orders: OrdersSurvey, warehouses: list[str]) -> pl.DataFrame:
    """For a shop that gave no stock export: a table to type the counts into."""
    return orders.items.sort("item").select(
        "item",
        warehouse=pl.lit((warehouses or [_ONE_WAREHOUSE])[0]),
        on_hand=0,
        inbound=0,
        owed=0,
        note=pl.lit(NO_STOCK),
    )


def purchases_table() -> pl.DataFrame:
    """For a stock export that shows no goods on order: a table to type them into."""
    return pl.DataFrame(schema={"item": pl.String, "quantity": pl.Int64, "due_date": pl.Date})
