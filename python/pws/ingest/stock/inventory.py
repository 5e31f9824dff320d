"""The stock and the purchases in the item master's codes and units, and the network's places."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from pws.ingest.catalogue.codes import match_codes, respelt
from pws.ingest.catalogue.item_master import ItemMaster, conform
from pws.ingest.row_filter import KEPT, SOURCE, RowFilter, Step
from pws.ingest.stock import checks, holdings, purchases
from pws.ingest.stock.lines import CONFIRMED, ColumnFacts, StockLines
from pws.ingest.stock.places import (
    IN_TRANSIT,
    NOT_SELLING,
    UNKNOWN,
    Places,
    holds_regional_stock,
    sells,
)
from pws.io.layouts import Layout
from pws.io.parsing.reading import Reading
from pws.io.parsing.table import Table
from pws.model import InputError, Network
from pws.model.issues import Issue
from pws.model.stock import Tally
from pws.model.wording import counted

LEVELS = pl.Schema(
    dict.fromkeys(("item", "warehouse", "location"), pl.String)
    | dict.fromkeys(("on_hand", "unavailable", "owed", "placed_today"), pl.Float64)
    | {"owed_due": pl.Date}
)
PURCHASE_LINES = pl.Schema(
    dict.fromkeys(("item", "warehouse", "location", "order", "reference", "supplier"), pl.String)
    | dict.fromkeys(("state", "table"), pl.String)
    | dict.fromkeys(("order_date", "due_date"), pl.Date)
    | dict.fromkeys(purchases.QUANTITIES, pl.Float64)
)
FARTHEST_DAYS = 36_500

_TABLES = ("stock", "purchases", "places")
_AS_READ = "as read"  # The account does not show these steps, but starts from what they give.


@dataclass(frozen=True)
class StockTables:
    """The tables as they were read, before anything is known of the items."""

    held: StockLines
    bought: StockLines | None
    places: Places

    @property
    def item_tables(self) -> list[Table]:
        """What they tell of the items, for the item master."""
        tables = holdings.stock_item_tables(self.held)
        if self.bought is not None:
            placed = pl.col("state").is_in(["confirmed", "closed"])
            # The supplier of the latest order, or else of the largest, is the item's.
            latest = self.bought.column("order_date", kind=pl.Date).cast(pl.Float64)
            weight = pl.when(placed).then(pl.coalesce(latest, "ordered"))
            tables += self.bought.item_tables(has_units=placed, weight=weight)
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
    facts = facts or {}
    return StockTables(
        holdings.read_holdings(stock, reading, terms=terms, facts=facts.get("stock")),
        None
        if bought is None
        else purchases.read_purchases(bought, reading, facts.get("purchases")),
        Places(network, places, reading),
    )


@dataclass(frozen=True, eq=False)
class Inventory:
    """What a shop holds, awaits and owes. A code that is no known item keeps its own spelling.

    Attributes:
        levels: A row of LEVELS for each row of the stock table that counts. `on_hand` can be sold.
        purchases: Everything on its way, counted once, as PURCHASE_LINES. `table` says whether a
            line is from the "purchases", or is what else the "stock" shows as inbound. Only the
            `outstanding` units of the state "confirmed" are on order. The other states are "draft",
            "request", "closed", "cancelled" and "drop_ship". A null `warehouse` is the primary.
        listed: The items that have a row in the stock table.
        stocked: The items that are known to be kept in stock.
        doubts: The first fault of each item whose stock or purchases cannot be read.
        tallies: The units read, and those left out so far.
        tables: The stock table's files, and then those of the purchases, without their rows.
        locations: Each `location` in the stock table, its `units`, and whether it `sells`.
        units, warehouses: As in `StockAccount`.
    """

    levels: pl.DataFrame
    purchases: pl.DataFrame
    listed: pl.Series
    stocked: pl.Series
    doubts: Mapping[str, Issue]
    tallies: Mapping[str, Tally]
    tables: tuple[Table, ...]
    layouts: tuple[Layout | None, ...]
    locations: pl.DataFrame
    units: Mapping[str, str]
    warehouses: Mapping[str, str]
    notes: tuple[str, ...]
    issues: tuple[Issue, ...]

    @property
    def label(self) -> str:
        """The stock table, as messages name it."""
        return " and ".join(table.label for table in self.tables if table.name == "stock")

    @property
    def layout(self) -> str | None:
        """The export that the stock table was recognised as."""
        return " and ".join(dict.fromkeys(one.name for one in self.layouts if one)) or None

    @property
    def omits_empty(self) -> bool:
        """Whether such an export has no row for an item with no stock."""
        return any(layout and layout.omits_empty for layout in self.layouts)

    @property
    def headers(self) -> dict[str, str]:
        """The header that fed each column of the stock table; several are joined by " + "."""
        found: dict[str, dict[str, None]] = {}
        for table in self.tables[: len(self.layouts)]:
            for name, header in table.headers.items():
                if header not in table.unused_numbers:
                    found.setdefault(name.replace("+", " ").split()[0], {})[header] = None
        return {name: " + ".join(parts) for name, parts in found.items()}

    @property
    def has_inbound(self) -> bool:
        """Whether a column or a table tells of goods on order."""
        told = self.headers.keys() & {"inbound", "in_transit", "forecasted"}
        return bool(told) or self.tables[-1].name == "purchases"

    @property
    def unused_numbers(self) -> tuple[str, ...]:
        """The headers of the columns of numbers that are not used."""
        return tuple(dict.fromkeys(h for table in self.tables for h in table.unused_numbers))


def settle_inventory(
    tables: StockTables, master: ItemMaster, today: datetime.date | None
) -> Inventory:
    """Uses the tables up. Lots expire by `today`; without one, the tables may have no dates."""
    held, bought = tables.held, tables.bought
    both = [held] if bought is None else [held, bought]
    located = held.frame.filter(KEPT).drop_nulls("location")
    locations = located.group_by("location", maintain_order=True).agg(units=pl.col("on_hand").sum())
    selling = pl.Series("sells", map(sells, locations["location"]), dtype=pl.Boolean)
    for lines in both:
        _name_items(lines, master)
        _convert_units(lines, master)
    listed_items = held.frame["item"].drop_nulls().unique(maintain_order=True)
    for lines in both:
        _take_bundles_apart(lines, master)
    checks.doubt_uncounted(held)
    for lines in both:
        _place(lines, master, tables.places)
        _check_dates(lines, today)
    _set_aside_expired(held, today)
    checks.warn_of_negatives(held)
    issues = checks.find_hidden_debts(held)
    issues += [issue for lines in both for issue in checks.hold_for_unread_columns(lines)]
    if bought is not None and "inbound" not in held.table:
        issues += checks.check_units_by_value(bought, master)
    doubts: dict[str, Issue] = {}
    for lines in reversed(both):
        doubts |= checks.first_doubts(lines)

    usable = pl.col("on_hand") - pl.col("unavailable")
    _take_transit_as_inbound(held, usable)
    lines_bought = conform(None, PURCHASE_LINES)
    if bought is not None:
        _close_short_receipts(held, bought)
        bought.add(table=pl.lit("purchases"))
        lines_bought = conform(bought.frame.filter(KEPT), PURCHASE_LINES)
        _count_inbound_once(held, lines_bought)
    rows = held.frame.filter(KEPT)
    inbound = _as_purchases(rows.rename({"inbound_due": "due_date"}), "inbound", "confirmed")
    on_order = [(held, "inbound")] if bought is None else [(held, "inbound"), (bought, "ordered")]
    tables_read = (table for lines in both for table in lines.tables)
    return Inventory(
        conform(rows.with_columns(on_hand=usable), LEVELS),
        pl.concat([inbound, _as_purchases(rows, "requested", "request"), lines_bought]),
        listed_items,
        master.items.filter("is_stored")["item"],
        doubts,
        {
            "on_hand": open_tally((held, "on_hand")),
            "inbound": open_tally(*on_order),
            "owed": open_tally((held, "owed")),
        },
        tuple(replace(t, frame=t.frame.clear(), blanks={}, bad_cells={}) for t in tables_read),
        tuple(export.layout for export in held.exports),
        locations.with_columns(selling),
        _unit_names(held, master),
        _warehouse_names(held),
        tuple(note for lines in both for note in lines.notes),
        (*(issue for issue in held.log.issues if issue.table in _TABLES), *issues),
    )


def open_tally(*parts: tuple[RowFilter, str]) -> Tally:
    """The account of these rows' quantities, in stock units, before any is used."""
    read, left_out = 0.0, dict[str, float]()
    for rows, quantity in parts:
        read += rows.read[quantity]
        dropped = sorted((part.reason, part.units) for part in rows.dropped(quantity))
        for reason, units in (*dropped, *((s.reason, -s.units) for s in rows.steps[quantity])):
            if reason == _AS_READ:
                read -= units
            else:
                left_out[reason] = left_out.get(reason, 0) + units
    return Tally(read, 0, left_out)


def _name_items(lines: StockLines, master: ItemMaster) -> None:
    """Sets `item`, which is the master's name or else the code, and whether it is `known`."""
    codes = lines.frame["code"]
    names = match_codes(codes, master.items["item"])
    lines.add(item=names.fill_null(codes), known=names.is_not_null())
    if others := respelt(codes, names):
        code, name = next(iter(others.items()))
        lines.notes.append(
            f"{counted(len(others), 'code')} matched an item but for case or leading zeros, as "
            f"{code!r:.60} did {name!r:.60}."
        )


def _convert_units(lines: StockLines, master: ItemMaster) -> None:
    if "unit" not in lines and "unit_factor" not in lines:
        return
    lines.add(factor=master.units.convert(lines.frame))
    factor = pl.col("factor")
    unknown = factor.is_null() & lines.has_units
    if lines.mark(unknown).any():
        own = pl.col("item").replace_strict(*master.units.items["item", "unit"], default=None)
        lines.doubt(
            unknown,
            "unknown_unit",
            "unit",
            "the item is also counted in {value}, and pws cannot tell how many of those this unit "
            "holds. Use one unit for the item, or add a column unit_factor.",
            own.cast(pl.String).fill_null("Units"),
        )
    # Rounded, so that 0.1 kg is no hair over 100 g.
    converted = {name: (pl.col(name) * factor).round(9) for name in lines.read}
    lines.change(factor != 1, _AS_READ, **converted)


def _take_bundles_apart(lines: StockLines, master: ItemMaster) -> None:
    """What is held, awaited and owed of a bundle is so of its parts, as its sales are."""
    if not master.all_bundles:
        return
    parts = pl.DataFrame(
        [(name, part, n) for name, own in master.all_bundles.items() for part, n in own.items()],
        {"bundle": pl.String, "part": pl.String, "count": pl.Float64},
        orient="row",
    )
    names = match_codes(parts["part"], master.items["item"])
    parts = parts.with_columns(part=names.fill_null(parts["part"]), is_known=names.is_not_null())
    lines.add(bundle=match_codes(lines.frame["code"], parts["bundle"].unique()))
    if "on_hand" in lines:
        _drop_computed_stock(lines, parts)
    bundles = lines.frame.filter(KEPT).join(parts, "bundle", maintain_order="left")
    # A bundle's empty cell is no doubt about its parts, which have counts of their own.
    added = bundles.drop("tracked", "parent", strict=False).with_columns(
        pl.col(*lines.read) * pl.col("count"), item="part", known="is_known", blank=False
    )
    lines.drop(pl.col("bundle").is_not_null(), "of bundles, counted as their parts")
    for name in lines.read:
        units = float(added[name].sum())
        lines.steps[name].append(Step("as the parts of bundles", len(added), units))
    lines.frame = pl.concat([lines.frame, added.drop(parts.columns[1:])], how="diagonal")


def _drop_computed_stock(held: StockLines, parts: pl.DataFrame) -> None:
    """Shops show for a bundle how many its parts would make. Those units are counted already."""
    amounts = pl.col("on_hand", "owed")
    sums = held.frame.filter(KEPT).group_by("item", "bundle").agg(amounts.sum())
    of_parts = sums.group_by(part="item").agg(amounts.sum().name.prefix("part_"))
    rows = sums.join(parts, "bundle").join(of_parts, "part", "left").fill_null(0)
    on_hand, part_on_hand, part_owed = map(pl.col, ("on_hand", "part_on_hand", "part_owed"))
    makes = [
        (units / pl.col("count")).floor().min()
        for units in (part_on_hand, part_on_hand - part_owed)
    ]
    found = rows.group_by("item").agg(
        computed=(on_hand.first() > 0) & pl.any_horizontal(on_hand.first() == n for n in makes),
        owed_too=(part_owed >= pl.col("owed") * pl.col("count")).all(),
    )
    computed = pl.col("item").is_in(found.filter("computed")["item"].implode())
    owed_too = pl.col("item").is_in(found.filter("owed_too")["item"].implode())
    untracked = pl.col("bundle").is_not_null() & ~held.column("tracked", True, pl.Boolean)
    held.tell(
        computed, "item", "The stock of {} is just what its parts make, so it is counted once."
    )
    none, owed = pl.lit(0.0), pl.when(owed_too & computed).then(0.0).otherwise("owed")
    reason = "of bundles, and counted in their parts already"
    held.change(
        computed | untracked, reason, on_hand=none, unavailable=none, inbound=none, owed=owed
    )


def _place(lines: StockLines, master: ItemMaster, places: Places) -> None:
    """Sets each line's `warehouse`. Goods with no known place that are on their way go home."""
    network, is_stock = places.network, "state" not in lines
    names = network._warehouses
    found = places.of(lines.frame["location"]).to_numpy()
    primary = np.zeros(len(lines), np.int64)
    if "primary" in master.items:
        rows = lines.frame.select("item").join(master.items, "item", "left", maintain_order="left")
        primary = rows["primary"].to_physical().fill_null(0).to_numpy()
    home = np.array([names.index(name) for name in network.primaries])[primary]
    placed = lines.frame["placed"].to_numpy() if is_stock else np.False_
    place = np.where((found == IN_TRANSIT) | ((found == UNKNOWN) & ~placed), home, found)
    is_region = (place >= 0) & (place < len(network.regions))
    is_region &= network._served[primary, np.where(is_region, place, 0)]
    lines.add(
        place=pl.Series(place),
        warehouse=pl.Series(names).gather(pl.Series(place).set(pl.Series(place < 0), None)),
        in_transit=pl.Series(found == IN_TRANSIT),
    )

    has_units, location = lines.has_units, pl.col("location")
    closed, unknown = pl.col("place") == NOT_SELLING, has_units & (pl.col("place") == UNKNOWN)
    lines.tell(closed & has_units, "location", "Counted out, as places that do not sell: {}.")
    lines.drop(closed, "in places that do not sell")
    problem = "the cell is empty. Name the warehouse that has these units."
    lines.doubt(unknown & location.is_null(), "missing_value", "warehouse", problem)
    lines.doubt(unknown, "unknown_place", "warehouse", "{value} is not in the network.", location)
    lines.doubt(
        has_units & pl.Series((place != home) & ~is_region),
        "unserved_place",
        "warehouse",
        "{value} is neither the primary of the item nor a region that it serves. Correct the row, "
        "or add the region to the network.",
        location,
    )
    if not is_stock:
        return
    if holds_regional_stock(network):
        problem = "there is no column warehouse, so all the stock is taken to be at the primary."
        for source in lines.frame.filter(~pl.col("placed"))[SOURCE].unique():
            lines.log.add(lines.tables[source].issue("no_warehouse", problem, "warning"))
    elif len(network.primaries) == 1:
        other = has_units & KEPT & pl.col("known") & ~location.is_in(names) & ~pl.col("in_transit")
        lines.tell(other, "location", "Counted as the one warehouse: {}.")


def _check_dates(lines: StockLines, today: datetime.date | None) -> None:
    for due in ("inbound_due", "owed_due", "due_date"):
        if due not in lines or not lines.frame[due].count():
            continue
        if today is None:
            problem = "it needs a forecast with dates. Add that, or drop it."
            raise InputError(lines.issue("undated_forecast", problem, column=due))
        far = (pl.col(due) - today).dt.total_days().abs() > FARTHEST_DAYS
        problem = "{number} is over a century from the forecast. Leave an unknown date empty."
        lines.doubt(far, "invalid_value", due, problem, pl.col(due))


def _set_aside_expired(held: StockLines, today: datetime.date | None) -> None:
    if "expires" in held and today is not None:
        start = pl.when("expires_monthly").then(today.replace(day=1)).otherwise(today)
        expired = (pl.col("expires") < start) & (pl.col("on_hand") > 0)
        held.add(unavailable=pl.when(expired).then("on_hand").otherwise("unavailable"))
        note = "Lots of {} have expired, and are counted as unavailable."
        held.tell(expired & KEPT & pl.col("known"), "item", note, "expired_lots")


def _close_short_receipts(held: StockLines, bought: StockLines) -> None:
    """An ERP's stock shows all that it still awaits, so the rest of a part receipt was given up."""
    if held.system in holdings.ERPS and held.system == bought.system and "inbound" in held.table:
        awaited = held.frame.filter(KEPT).group_by("item").agg(awaited=pl.col("inbound").sum())
        bought.frame = bought.frame.join(awaited, "item", "left", maintain_order="left")
        begun = (pl.col("received") > 0).fill_null(False)
        others = pl.when(KEPT & CONFIRMED & ~begun).then("outstanding").sum().over("item")
        given_up = CONFIRMED & begun & (pl.col("outstanding") > 0) & (pl.col("awaited") <= others)
        bought.add(state=pl.when(given_up).then(pl.lit("closed")).otherwise("state"))


def _count_inbound_once(held: StockLines, ordered: pl.DataFrame) -> None:
    """Takes off the stock's `inbound` what the purchases list too, the undated first."""
    place = ["item", "warehouse"]
    both = ordered.filter(CONFIRMED).group_by(place).agg(listed=pl.col("outstanding").sum())
    held.frame = held.frame.join(both, place, "left", maintain_order="left")
    inbound = pl.when(KEPT).then("inbound").otherwise(0)
    before = (inbound.cum_sum() - inbound).over(place, order_by="inbound_due")
    twice = (pl.col("listed") - before).clip(0, inbound)
    held.change(pl.col("listed") > 0, "in both tables", inbound=inbound - twice)


def _take_transit_as_inbound(held: StockLines, usable: pl.Expr) -> None:
    moving, units = pl.col("in_transit"), usable.clip(0)
    held.change(moving, _AS_READ, inbound=pl.col("inbound") + units)
    held.change(moving, "in transit, and so on order", on_hand=pl.col("on_hand") - units)


def _as_purchases(rows: pl.DataFrame, units: str, state: str) -> pl.DataFrame:
    told = {"state": pl.lit(state), "table": pl.lit("stock")}
    lines = rows.select(
        "item", "warehouse", "location", pl.col("^due_date$"), ordered=units, **told
    )
    return conform(
        lines.filter(pl.col("ordered") > 0).with_columns(outstanding="ordered"), PURCHASE_LINES
    )


def _unit_names(held: StockLines, master: ItemMaster) -> dict[str, str]:
    """An ERP knows a unit only by its own name for it, such as Nos for Each."""
    units = master.units.items.select("item", "unit")
    if "factor" in held and "unit" in held:
        alike = (
            held.frame.filter("known", pl.col("factor") == 1).select("item", "unit").drop_nulls()
        )
        units = pl.concat([units, alike.sort("unit")]).unique("item", keep="last")
    return dict(zip(units["item"].to_list(), units["unit"].to_list(), strict=True))


def _warehouse_names(held: StockLines) -> dict[str, str]:
    """Of the locations that count as a warehouse, the fullest."""
    rows = held.frame.filter(KEPT, ~pl.col("in_transit")).drop_nulls(["warehouse", "location"])
    sums = rows.group_by("warehouse", "location").agg(pl.col("on_hand").sum())
    return dict(sums.sort("on_hand", "location").drop("on_hand").rows())
