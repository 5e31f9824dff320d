"""The stock and the purchases in the item master's codes and units, and the network's places."""

import datetime
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import filterfalse
from typing import Any

import numpy as np
import polars as pl

from pws.ingest.catalogue.bundles import parts_of
from pws.ingest.catalogue.codes import match_codes, respelt
from pws.ingest.catalogue.item_master import ItemMaster, conform
from pws.ingest.catalogue.items import unit_values
from pws.ingest.row_filter import KEPT, SOURCE, RowFilter
from pws.ingest.stock.holdings import read_holdings
from pws.ingest.stock.lines import CONFIRMED, ERPS, ColumnFacts, StockLines
from pws.ingest.stock.places import IN_TRANSIT, NOT_SELLING, UNKNOWN, Places, sells
from pws.ingest.stock.purchases import QUANTITIES, read_purchases
from pws.io.parsing.reading import Reading
from pws.io.parsing.table import Table
from pws.model import Network
from pws.model.issues import Issue, Message, Option, sentences
from pws.model.stock import Tally
from pws.model.wording import counted, quoted

LEVELS = pl.Schema(
    dict.fromkeys(("item", "warehouse", "location"), pl.String)
    | dict.fromkeys(("on_hand", "unavailable", "owed", "placed_today"), pl.Float64)
    | {"owed_due": pl.Date}
)
PURCHASE_LINES = pl.Schema(
    dict.fromkeys(("item", "warehouse", "location", "order", "reference", "supplier"), pl.String)
    | dict.fromkeys(("state", "table"), pl.String)
    | dict.fromkeys(("order_date", "due_date"), pl.Date)
    | dict.fromkeys(QUANTITIES, pl.Float64)
)
FARTHEST_DAYS = 36_500
UNTRACKED = "untracked_stock"

_AS_READ = "as read"  # The account does not show these steps, but starts from what they give.
_SAME_UNIT = 1 / 1.8, 1.8  # How far a price may be from the cost. That of a pair is further.
_SHOWS_OWED = {
    "Odoo": "the products with the fields Quantity On Hand and Outgoing",
    "ERPNext": "the report Stock Projected Qty, which has Reserved Qty",
}
_NO_PLACE = Message(
    "Correct the row, add it to the network if it is a new warehouse, or say which one it is in {} "
    "(columns location and warehouse).",
    Option("places"),
)


@dataclass(frozen=True)
class StockTables:
    """The tables as they were read, before anything is known of the items."""

    held: StockLines
    bought: StockLines | None
    places: Places

    @property
    def item_tables(self) -> list[Table]:
        """What they tell the item master. The fullest location, or the latest order, speaks."""
        held, bought = self.held, self.bought
        closed = held.having("location", list(filterfalse(sells, held.texts("location"))))
        has_units = pl.any_horizontal(pl.col("on_hand", "inbound") > 0) & ~closed
        has_units &= held.column("tracked", True, pl.Boolean)
        tables = held.item_tables(weight="on_hand", has_units=has_units)
        if bought is not None:
            placed = pl.col("state").is_in(["confirmed", "closed"])
            latest = pl.coalesce(bought.column("order_date").cast(pl.Float64), "ordered")
            tables += bought.item_tables(has_units=placed, weight=pl.when(placed).then(latest))
        return tables


def read_stock_tables(
    stock: Any,
    bought: Any,
    places: Any,
    network: Network,
    reading: Reading,
    *,
    terms: bool,
    facts: Mapping[str, ColumnFacts] | None = None,
) -> StockTables:
    """Each is a file or a frame, and the first two may be lists. See `read_holdings`."""
    known = (facts or {}).get
    held = read_holdings(stock, reading, terms=terms, facts=known("stock"))
    lines = None if bought is None else read_purchases(bought, reading, known("purchases"))
    return StockTables(held, lines, Places(network, places, reading))


@dataclass(frozen=True, eq=False, kw_only=True)
class Inventory:
    """What a shop holds, awaits and owes. A code that is no known item keeps its own spelling.

    The fields that are not described are as in `StockAccount`.

    Attributes:
        levels: A row of LEVELS for each row of the stock table that counts. `on_hand` can be sold.
        purchases: Everything on its way, counted once, as PURCHASE_LINES. `table` says whether a
            line is from the "purchases", or is what else the "stock" shows as inbound. Only the
            `outstanding` units of the state "confirmed" are on order. The other states are "draft",
            "request", "closed", "cancelled" and "drop_ship". A null `warehouse` is the primary.
        listed, stocked: The items that have a row of stock, and those known to be kept in stock.
        doubts: The first fault of each item whose stock or purchases cannot be read.
        tables: The stock table's files, and then those of the purchases, without their rows.
        omitting: The systems among the exports that have no row for an item with no stock.
        headers: The header that fed each column of the stock table; several are joined by " + ".
        locations: Each `location` in the stock table, its `units`, and whether it `sells`.
    """

    levels: pl.DataFrame
    purchases: pl.DataFrame
    listed: pl.Series
    stocked: pl.Series
    doubts: Mapping[str, Issue]
    tables: tuple[Table, ...]
    omitting: frozenset[str]
    headers: dict[str, str]
    locations: pl.DataFrame
    issues: tuple[Issue, ...]
    label: str
    layout: str | None
    tallies: Mapping[str, Tally]
    notes: tuple[str, ...]
    unused_numbers: tuple[str, ...]
    has_inbound: bool
    units: Mapping[str, str]
    warehouses: Mapping[str, str]

    @property
    def omits_empty(self) -> bool:
        """Whether an item with no stock may have no row."""
        return bool(self.omitting)


def settle_inventory(
    tables: StockTables, master: ItemMaster, today: datetime.date | None
) -> Inventory:
    """Uses the tables up. Lots expire by `today`; without one, the tables may have no dates."""
    held, bought = tables.held, tables.bought
    both = [held] if bought is None else [held, bought]
    located = held.frame["location", "on_hand"].filter(held.mark(KEPT & held.given("location")))
    locations = located.group_by("location", maintain_order=True).agg(units=pl.sum("on_hand"))
    selling = pl.Series("sells", map(sells, locations["location"]), pl.Boolean)
    for lines in both:
        _name_and_convert(lines, master)
    listed = held.texts("item")
    for lines in both:
        _take_bundles_apart(lines, master)
    _doubt_uncounted(held)
    for lines in both:
        _place(lines, master, tables.places)
        _check_dates(lines, today)
    _check_levels(held, today)
    if bought is not None and "inbound" not in held.table:
        _check_units_by_value(bought, master)
    doubts = held.first_doubts("error")
    doubts = doubts if bought is None else bought.first_doubts("error") | doubts
    for item, doubt in doubts.items():
        if doubt.code == "unknown_place":
            doubts[item] = replace(doubt, message=sentences(doubt.message, _NO_PLACE))
    issues = [hold for lines in both for hold in lines.first_doubts("hold").values()]
    # What is owed may call for a purchase where pws sees no need of one.
    debts = [issue for issue in issues if issue.code == "owed_unknown"]
    issues += [replace(debt, severity="exception", urgent=True) for debt in debts]
    purchases = _list_purchases(held, bought)

    read = tuple(table for lines in both for table in lines.tables)
    warned = (i for i in held.table.log.issues if i.table in ("stock", "purchases", "places"))
    layouts = [file.export.layout for file in held.files if file.export.layout]
    headers = _headers(held)
    rows = held.frame.lazy().filter(KEPT)
    fullest = rows.filter(~pl.col("in_transit")).drop_nulls(["warehouse", "location"])
    fullest = fullest.group_by("warehouse", "location").agg(pl.sum("on_hand"))
    usable = rows.select(pl.col("on_hand") - pl.col("unavailable"), *({*LEVELS} - {"on_hand"}))
    return Inventory(
        levels=conform(usable.collect(), LEVELS),
        purchases=purchases,
        listed=listed,
        stocked=master.items.filter("is_stored")["item"],
        doubts=doubts,
        tables=read,
        omitting=frozenset(layout.system for layout in layouts if layout.omits_empty),
        headers=headers,
        locations=locations.with_columns(selling),
        issues=(*warned, *issues),
        label=held.label,
        layout=" and ".join(dict.fromkeys(layout.name for layout in layouts)) or None,
        tallies={
            "on_hand": open_tally((held, "on_hand")),
            "inbound": open_tally(*zip(both, ("inbound", "ordered"), strict=False)),
            "owed": open_tally((held, "owed")),
        },
        notes=tuple(note for lines in both for note in lines.notes),
        unused_numbers=tuple(dict.fromkeys(h for table in read for h in table.unused_numbers)),
        has_inbound=bool(both[1:] or headers.keys() & {"inbound", "in_transit", "forecasted"}),
        units=_unit_names(held, master),
        warehouses=dict(fullest.sort("on_hand", "location").drop("on_hand").collect().rows()),
    )


def open_tally(*parts: tuple[RowFilter, str]) -> Tally:
    """The account of these rows' quantities, in stock units, before any is used."""
    left_out: dict[str, float] = defaultdict(float)
    for rows, quantity in parts:
        for part in sorted(rows.dropped(quantity), key=lambda part: part.reason):
            left_out[part.reason] += part.units
        for step in rows.steps[quantity]:
            left_out[step.reason] -= step.units
    read = sum(rows.read[quantity] for rows, quantity in parts) - left_out.pop(_AS_READ, 0)
    return Tally(read, 0, dict(left_out))


def _name_and_convert(lines: StockLines, master: ItemMaster) -> None:
    """Sets `item`, which is the master's name or else the code, and whether it is `known`."""
    codes = lines.frame["code"]
    names = match_codes(codes, master.items["item"])
    lines.add(item=names.fill_null(codes), known=names.is_not_null())
    if others := respelt(codes, names):
        code, name = map(quoted, next(iter(others.items())))
        count = counted(len(others), "code")
        how = f"but for case or leading zeros, as {code} did {name}"
        lines.notes.append(f"{count} matched an item {how}.")
    if "unit" not in lines and "unit_factor" not in lines:
        return
    lines.add(factor=master.units.convert(lines.frame))
    factor, units = pl.col("factor"), master.units.items
    problem = (
        "the item is also counted in {value}, and pws cannot tell how many of those this unit "
        "holds. Use one unit for the item, or add a column unit_factor."
    )
    own = pl.col("item").replace_strict(units["item"], units["unit"], default=pl.lit("Units"))
    lines.doubt(factor.is_null() & lines.has_units, "unknown_unit", "unit", problem, own)
    # Rounded, so that 0.1 kg is no hair over 100 g.
    lines.change(factor != 1, _AS_READ, **{n: (pl.col(n) * factor).round(9) for n in lines.read})


def _take_bundles_apart(lines: StockLines, master: ItemMaster) -> None:
    """What is held, awaited and owed of a bundle is so of its parts, as its sales are."""
    if not master.all_bundles:
        return
    parts = parts_of(master.all_bundles)
    names = match_codes(parts["item"], master.items["item"])
    parts = parts.with_columns(item=names.fill_null(parts["item"]), known=names.is_not_null())
    lines.add(bundle=match_codes(lines.frame["code"], parts["bundle"].unique()))
    if "on_hand" in lines:
        _drop_computed_stock(lines, parts.rename({"item": "part"}))
        # A bundle's empty cell is no doubt about its parts, which have counts of their own.
        parts = parts.with_columns(blank=False, tracked=True, parent=pl.lit(None, pl.String))
    lines.take_apart(parts, ("of bundles, counted as their parts", "as the parts of bundles"))


def _drop_computed_stock(held: StockLines, parts: pl.DataFrame) -> None:
    """Shops show for a bundle how many its parts would make. Those units are counted already."""
    on_hand, owed, count = map(pl.col, ("on_hand", "owed", "count"))
    sums = held.frame.filter(KEPT).group_by("item", "bundle").agg(on_hand.sum(), owed.sum())
    of_parts = sums.group_by(part="item").agg(stock=on_hand.sum(), debt=owed.sum())
    rows = sums.join(parts, "bundle").join(of_parts, "part", "left").fill_null(0)
    stock, debt = pl.col("stock"), pl.col("debt")
    makes = (on_hand.first() == (units / count).floor().min() for units in (stock, stock - debt))
    found = rows.filter(((on_hand.first() > 0) & pl.any_horizontal(makes)).over("item"))
    computed = held.having("item", found["item"])
    owed_too = held.having("item", found.filter((debt >= owed * count).all().over("item"))["item"])
    note = "The stock of {} is just what its parts make, so it is counted once."
    held.tell(computed, "item", note)
    untracked = held.given("bundle") & ~held.column("tracked", True, pl.Boolean)
    none = dict.fromkeys(("on_hand", "unavailable", "inbound"), pl.lit(0.0))
    reason = "of bundles, and counted in their parts already"
    held.change(computed | untracked, reason, **none, owed=owed * ~owed_too)


def _doubt_uncounted(held: StockLines) -> None:
    """Doubts the items whose stock nobody counts. That is not the same as having none."""
    problem = "its stock is not tracked, so the number means nothing. Track the item's stock."
    held.doubt(~held.column("tracked", True, pl.Boolean), UNTRACKED, "tracked", problem)
    problem = "it shares the stock of {value}. Fit with this export as the products, to plan that."
    held.doubt(held.given("parent"), UNTRACKED, "available", problem, held.text("parent"))
    for at, file in enumerate(held.files if held.frame["blank"].any() else ()):
        layout, column = file.export.layout, "on_hand" if "on_hand" in file.table else "available"
        cure = (layout.note or "Track the item's stock.") if layout else "Give 0 for no stock."
        blank = pl.col("blank").all().over("code", "location") & (pl.col(SOURCE) == at)
        held.doubt(blank, "missing_value", column, f"the cell is empty. {cure}")


def _place(lines: StockLines, master: ItemMaster, places: Places) -> None:
    """Sets each line's `warehouse`. Goods with no known place that are on their way go home."""
    network, names, location = places.network, places.names, pl.col("location")
    known = {name: places.find(name) for name in lines.texts("location")}
    cells = lines.frame["location"]
    found = cells.replace_strict(known, default=places.find(None), return_dtype=pl.Int64).to_numpy()
    primary = np.zeros(len(lines), np.int64)
    if "primary" in master.items and len(network.primaries) > 1:
        rows = lines.frame.select("item").join(master.items, "item", "left", maintain_order="left")
        primary = rows["primary"].to_physical().fill_null(0).to_numpy()
    home = np.array([names.index(name) for name in network.primaries])[primary]
    placed = lines.mark(lines.column("placed", False, pl.Boolean)).to_numpy()
    place = np.where((found == IN_TRANSIT) | ((found == UNKNOWN) & ~placed), home, found)
    is_region = (place >= 0) & (place < len(network.regions))
    is_region &= network._served[primary, np.where(is_region, place, 0)]
    warehouse = pl.Series([None, *names]).gather(place.clip(-1) + 1)
    lines.add(warehouse=warehouse, in_transit=pl.Series(found == IN_TRANSIT))

    has_units = lines.mark(lines.has_units)
    closed, unknown = pl.Series(place == NOT_SELLING), has_units & pl.Series(place == UNKNOWN)
    lines.tell(closed & has_units, "location", "Counted out, as places that do not sell: {}.")
    lines.drop(closed, "in places that do not sell")
    problem = "the cell is empty. Name the warehouse that has these units."
    lines.doubt(location.is_null() & unknown, "missing_value", "warehouse", problem)
    lines.doubt(unknown, "unknown_place", "warehouse", "{value} is not in the network.", location)
    problem = (
        "{value} is neither the primary of the item nor a region that it serves. Correct the row, "
        "or add the region to the network."
    )
    unserved = has_units & pl.Series((place != home) & ~is_region)
    lines.doubt(unserved, "unserved_place", "warehouse", problem, location)
    if "placed" in lines and places.is_regional:
        problem = "there is no column warehouse, so all the stock is taken to be at the primary."
        for source in lines.frame[SOURCE].filter(~placed).unique():
            lines.tables[source].warn("no_warehouse", problem)
    elif "placed" in lines and places.is_one:
        other = KEPT & has_units & pl.col("known") & ~location.is_in(names) & ~pl.col("in_transit")
        lines.tell(other, "location", "Counted as the one warehouse: {}.")


def _check_dates(lines: StockLines, today: datetime.date | None) -> None:
    for due in ("inbound_due", "owed_due", "due_date"):
        if due in lines and lines.frame[due].count():
            if today is None:
                problem = "it needs a forecast with dates. Add that, or drop it."
                raise lines.error("undated_forecast", problem, column=due)
            far = (pl.col(due) - today).dt.total_days().abs() > FARTHEST_DAYS
            problem = "{text} is over a century from the forecast. Leave an unknown date empty."
            lines.doubt(far, "invalid_value", due, problem, pl.col(due))


def _check_levels(held: StockLines, today: datetime.date | None) -> None:
    """Sets expired lots aside, and looks for debts: stock below zero, or all of it reserved."""
    counts, on_hand = KEPT & pl.col("known"), pl.col("on_hand")
    if "expires" in held and today is not None:
        start = pl.when("expires_monthly").then(today.replace(day=1)).otherwise(today)
        expired = (pl.col("expires") < start) & (on_hand > 0)
        held.add(unavailable=pl.when(expired).then(on_hand).otherwise("unavailable"))
        note = "Lots of {} have expired, and are counted as unavailable."
        held.tell(expired & counts, "item", note, "expired_lots")
    negative = held.mark(counts & ~held.given("error") & (on_hand < 0))
    if count := int(negative.sum()):
        row, others = held.first(negative), f" Likewise in {counted(count - 1, 'more row')}."
        column = "on_hand" if "on_hand" in held.tables[row[SOURCE]] else "available"
        problem = f"{quoted(row['on_hand'])} is read as that many units owed.{others * (count > 1)}"
        held.table.log.add(held.issue("negative_stock", problem, "warning", row=row, column=column))
    for at, file in enumerate(held.files if held.frame["only_reserved"].any() else ()):
        if layout := file.export.layout:
            own = counts & pl.col("only_reserved") & (pl.col(SOURCE) == at)
            owed, stock = ((pl.col(name) * own).sum().over("item") for name in ("owed", "on_hand"))
            reserved = own & (owed > 0) & (owed >= stock)
            cure = f"more may be owed. To show it, export {_SHOWS_OWED.get(layout.system)}."
            problem = f"all of its stock is reserved, so {cure}"
            held.doubt(reserved, "owed_unknown", "owed", problem, severity="hold")
            note = f"All the stock of {{}} is reserved, so {cure}"
            held.tell(reserved, "item", note, "owed_unknown")


def _check_units_by_value(bought: StockLines, master: ItemMaster) -> None:
    """Holds a line that may count packs, in a report that has each line's value and no unit."""
    if "line_value" not in bought or "unit" in bought:
        return
    costs = pl.Series(unit_values(master.table))
    cost = pl.col("item").replace_strict(master.items["item"], costs, default=None)
    ratio = (pl.col("line_value") / pl.col("ordered") / cost).fill_nan(None)
    counts, shown = bought.has_units, ratio.round_sig_figs(3)
    cure = "Export the purchase orders with their UOM and UOM Conversion Factor."
    for rows, why in (
        (ratio.fill_null(0) <= 0, "pws has no unit_cost or amount to check it by"),
        (~ratio.is_between(*_SAME_UNIT), "it is priced at {text} times its unit cost"),
    ):
        problem = f"this report does not show the unit that was ordered, and {why}. {cure}"
        bought.doubt(rows & counts, "purchase_unit_unknown", "quantity", problem, shown, "hold")


def _list_purchases(held: StockLines, bought: StockLines | None) -> pl.DataFrame:
    """The purchases' lines, and what else the stock shows as in transit, inbound or requested."""
    moving, units = pl.col("in_transit"), (pl.col("on_hand") - pl.col("unavailable")).clip(0)
    held.change(moving, _AS_READ, inbound=pl.col("inbound") + units)
    held.change(moving, "in transit, and so on order", on_hand=pl.col("on_hand") - units)
    inbound, ordered = pl.col("inbound") * KEPT, conform(None, PURCHASE_LINES)
    if bought is not None:
        if held.system in ERPS and held.system == bought.system and "inbound" in held.table:
            # An ERP's stock shows all that it awaits, so the rest of a part receipt was given up.
            sums = held.frame.filter(KEPT).group_by("item").agg(inbound.sum())
            awaited = pl.col("item").replace_strict(*sums, default=None)
            begun = (pl.col("received") > 0).fill_null(False)
            others = (pl.col("outstanding") * (KEPT & CONFIRMED & ~begun)).sum().over("item")
            given_up = CONFIRMED & begun & (pl.col("outstanding") > 0) & (awaited <= others)
            bought.add(state=pl.when(given_up).then(pl.lit("closed")).otherwise("state"))
        bought.add(table=pl.lit("purchases"))
        ordered = conform(bought.frame.filter(KEPT), PURCHASE_LINES)
        # What both tables show is taken off the stock's `inbound`, the undated first.
        place = ["item", "warehouse"]
        both = ordered.filter(CONFIRMED).group_by(place).agg(listed=pl.sum("outstanding"))
        held.frame = held.frame.join(both, place, "left", maintain_order="left")
        before = (inbound.cum_sum() - inbound).over(place, order_by="inbound_due")
        twice = (pl.col("listed") - before).clip(0, inbound)
        held.change(twice > 0, "in both tables", inbound=inbound - twice)
    lines = []
    for name, state in {"inbound": "confirmed", "requested": "request"}.items():
        due = held.column(f"{name}_due", kind=pl.Date)
        rows = held.frame.lazy().filter(KEPT, pl.col(name) > 0)
        told = {"state": pl.lit(state), "table": pl.lit("stock"), "due_date": due}
        rows = rows.select("item", "warehouse", "location", ordered=name, outstanding=name, **told)
        lines.append(conform(rows.collect(), PURCHASE_LINES))
    return pl.concat([*lines, ordered])


def _headers(held: StockLines) -> dict[str, str]:
    found: dict[str, dict[str, None]] = defaultdict(dict)
    for table in held.tables:
        for name, header in table.headers.items():
            if header not in table.unused_numbers:
                found[name.partition("+")[0].partition("@")[0]][header] = None
    return {name: " + ".join(parts) for name, parts in found.items()}


def _unit_names(held: StockLines, master: ItemMaster) -> dict[str, str]:
    """An ERP knows a unit only by its own name for it, such as Nos for Each."""
    units = master.units.items.select("item", "unit")
    if "unit" in held:
        alike = held.frame.filter("known", pl.col("factor") == 1).select("item", "unit")
        units = pl.concat([units, alike.drop_nulls().unique().sort("unit")])
    return dict(zip(units["item"].to_list(), units["unit"].to_list(), strict=True))
