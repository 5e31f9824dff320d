"""The stock and the purchases in the item master's codes and units, and the network's places."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from pws.ingest.codes import match_codes, respelt
from pws.ingest.item_master import ItemMaster, conform
from pws.ingest.items import unit_values
from pws.ingest.row_filter import KEPT, SOURCE, Step
from pws.ingest.stock import holdings, purchases
from pws.ingest.stock.lines import ColumnFacts, StockLines, unread_columns
from pws.ingest.stock.places import (
    IN_TRANSIT,
    NOT_SELLING,
    UNKNOWN,
    Places,
    holds_regional_stock,
    sells,
)
from pws.io.layouts import Layout
from pws.io.parsing.products import measure
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Table
from pws.model import InputError, Network
from pws.model.columns import Column
from pws.model.issues import Issue, Message, Option, sentences
from pws.model.stock import Tally
from pws.model.wording import counted, listed, quoted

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
CONFIRMED = pl.col("state").fill_null("confirmed") == "confirmed"
FARTHEST_DAYS = 36_500

_TABLES = ("stock", "purchases", "places")
# A price may be this far from the unit cost. The smallest pack, a pair, is further.
_SAME_UNIT = (1 / 1.8, 1.8)
_CONVERTED = "converted"
_SHOWS_OWED = {
    "Odoo": "To show it, export the products with the fields Quantity On Hand and Outgoing.",
    "ERPNext": "To show it, export the report Stock Projected Qty, which has Reserved Qty.",
}
_NO_PLACE = (
    "Correct the row, add it to the network if it is a new warehouse, or say which one it is in {} "
    "(columns location and warehouse)."
)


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
        told = self.headers.keys() & {"inbound", "in_transit"}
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
    for lines in both:
        _name_items(lines, master)
        _convert_units(lines, master)
    listed_items = held.frame["item"].drop_nulls().unique(maintain_order=True)
    for lines in both:
        _take_bundles_apart(lines, master)
    holdings.doubt_uncounted(held)
    for lines in both:
        _place(lines, master, tables.places)
        _check_dates(lines, today)
    _set_aside_expired(held, today)
    _warn_of_negatives(held)
    issues = _find_hidden_debts(held)
    issues += [issue for lines in both for issue in _hold_for_unread_columns(lines)]
    if bought is not None and "inbound" not in held.table:
        issues += _check_units_by_value(bought, master)
    doubts: dict[str, Issue] = {}
    for lines in reversed(both):
        doubts |= _first_doubts(lines)

    usable = pl.col("on_hand") - pl.col("unavailable")
    moving = pl.when("in_transit").then(usable.clip(0)).otherwise(0)
    in_transit = held.frame.filter(KEPT).select(moving.sum()).item()
    held.change(
        pl.col("in_transit"),
        "in transit, and so on order",
        on_hand=pl.col("on_hand") - moving,
        inbound=pl.col("inbound") + moving,
    )
    ordered = conform(None, PURCHASE_LINES)
    if bought is not None:
        _close_short_receipts(held, bought)
        ordered = conform(
            bought.frame.filter(KEPT).with_columns(table=pl.lit("purchases")), PURCHASE_LINES
        )
        _count_inbound_once(held, ordered)
    rows = held.frame.filter(KEPT)
    awaited = (
        rows.filter(pl.col(units) > 0).with_columns(
            ordered=units,
            outstanding=units,
            due_date=due,
            state=pl.lit(state),
            table=pl.lit("stock"),
        )
        for units, due, state in (
            ("inbound", "inbound_due", "confirmed"),
            ("requested", None, "request"),
        )
    )
    on_order = _tally([(held, "inbound"), *([(bought, "ordered")] if bought else [])])
    left_out = {why: units for why, units in on_order.left_out.items() if "in transit" not in why}
    return Inventory(
        conform(rows.with_columns(on_hand=usable), LEVELS),
        pl.concat([*(conform(lines, PURCHASE_LINES) for lines in awaited), ordered]),
        listed_items,
        master.items.filter("is_stored")["item"],
        doubts,
        {
            "on_hand": _tally([(held, "on_hand")]),
            "inbound": Tally(on_order.read + in_transit, 0, left_out),
            "owed": _tally([(held, "owed")]),
        },
        tuple(
            replace(t, frame=t.frame.clear(), blanks={}, bad_cells={})
            for s in both
            for t in s.tables
        ),
        tuple(export.layout for export in held.exports),
        locations.with_columns(
            sells=pl.Series(map(sells, locations["location"]), dtype=pl.Boolean)
        ),
        _unit_names(held, master),
        _warehouse_names(held),
        tuple(note for lines in both for note in lines.notes),
        (*(issue for issue in held.log.issues if issue.table in _TABLES), *issues),
    )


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
    unknown = factor.is_null() & _has_units(lines)
    if lines.mark(unknown).any():
        own = pl.col("item").replace_strict(*master.units.items["item", "unit"], default=None)
        lines.doubt(
            unknown,
            "unknown_unit",
            "unit",
            "the item is also counted in {value}, and pws cannot tell how many of those this unit "
            "holds. Use one unit for the item, or add a column unit_factor.",
            own.cast(pl.String).fill_null("single units"),
        )
    # Rounded, so that 0.1 kg is no hair over 100 g.
    converted = {name: (pl.col(name) * factor).round(9) for name in lines.read}
    lines.change(factor != 1, _CONVERTED, **converted)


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
        lines.steps[name].append(Step("as the parts of bundles", len(added), added[name].sum()))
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


def _has_units(lines: StockLines) -> pl.Expr:
    if "state" in lines:
        return CONFIRMED & (pl.col("outstanding") != 0)
    return pl.any_horizontal(pl.col(holdings.QUANTITIES) != 0)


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

    has_units, location = _has_units(lines), pl.col("location")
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


def _warn_of_negatives(held: StockLines) -> None:
    negative = held.mark(KEPT & pl.col("known") & ~held.in_doubt & (pl.col("on_hand") < 0))
    if count := int(negative.sum()):
        row = held.first(negative)
        column = "on_hand" if "on_hand" in held.tables[row[SOURCE]].headers else "available"
        others = f" Likewise in {counted(count - 1, 'more row')}." if count > 1 else ""
        problem = f"{quoted(row['on_hand'])} is read as that many units owed.{others}"
        held.log.add(held.issue("negative_stock", problem, "warning", row=row, column=column))


def _find_hidden_debts(held: StockLines) -> list[Issue]:
    """Where all of an item's stock is reserved, the export hides what else is owed."""
    rows = held.frame.filter(KEPT, "known", "only_reserved").group_by("item", SOURCE)
    sums = rows.agg(pl.col("on_hand", "owed").sum()).sort("item")
    reserved = sums.filter(pl.col("owed") > 0, pl.col("owed") >= pl.col("on_hand"))
    issues = []
    for item, source, _, owed in reserved.rows():
        layout, table = held.exports[source].layout, held.tables[source]
        cure = _SHOWS_OWED[layout.system if layout else ""]
        problem = f"all {owed:,.10g} of its units are reserved, so more may be owed. {cure}"
        issues.append(table.issue("owed_unknown", problem, "exception", item=item, urgent=True))
    if issues:
        names = listed(reserved["item"], len(reserved))
        problem = f"all the stock of {names} is reserved, so more may be owed. {cure}"
        table.warn("owed_unknown", problem)
    return issues


def _check_units_by_value(bought: StockLines, master: ItemMaster) -> list[Issue]:
    """For a report that counts each line in the unit in which it was bought, and names none."""
    if "line_value" not in bought.table.headers or "unit" in bought:
        return []
    costs = master.items.select("item").with_columns(cost=unit_values(master.table))
    rows = bought.frame.filter(KEPT, "known", _has_units(bought)).join(costs, "item")
    ratio = (pl.col("line_value") / pl.col("ordered") / pl.col("cost")).fill_nan(None)
    rows = rows.with_columns(ratio=pl.when(ratio > 0).then(ratio)).sort("item", ROW)
    cure = "Export the purchase orders with their UOM and UOM Conversion Factor."
    if len(unchecked := rows.filter(pl.col("ratio").is_null())["item"].unique().sort()):
        problem = (
            "this report does not show the unit that was ordered. The lines of "
            f"{listed(unchecked, len(unchecked))} are read in stock units, which is too few if "
            f"they were bought by the box. {cure}"
        )
        bought.table.warn("purchase_unit_unknown", problem)
    return [
        bought.issue(
            "purchase_unit_unknown",
            f"it is priced at {row['ratio']:.3g} times its unit cost, so it may be counted in "
            f"another unit, which this report does not show. {cure}",
            "hold",
            row=row,
            column="quantity",
            item=row["item"],
        )
        for row in rows.filter(~pl.col("ratio").is_between(*_SAME_UNIT)).iter_rows(named=True)
    ]


def _hold_for_unread_columns(lines: StockLines) -> list[Issue]:
    """Holds each item that has a cell which matters in a column that pws does not know."""
    issues = []
    for at, (table, export) in enumerate(zip(lines.tables, lines.exports, strict=True)):
        for position, (matters, problem) in unread_columns(table, export).items():
            header, column = export.source.headers[position], Column("cell", kind="text")
            cells = pl.concat(export.source.read({position: column}))
            some = cells.cast({ROW: pl.Int64, "cell": pl.String}).filter(matters)
            rows = lines.frame.filter(KEPT, "known", pl.col(SOURCE) == at).join(some, ROW)
            issues += [
                table.issue("unread_column", problem, "hold", row=row, column=header, item=item)
                for item, row in rows.select("item", ROW).sort(ROW).rows()
            ]
    return issues


def _first_doubts(lines: StockLines) -> dict[str, Issue]:
    rows = lines.frame.filter(
        KEPT, lines.in_doubt, "known", CONFIRMED if "state" in lines else True
    )
    doubts = {}
    for row in rows.unique("item", keep="first", maintain_order=True).iter_rows(named=True):
        doubt = lines.doubt_of(row, "error", item=row["item"], warehouse=row["location"])
        if doubt.code == "unknown_place":
            cure = Message(_NO_PLACE, Option("places"))
            doubt = replace(doubt, message=sentences(doubt.message, cure))
        doubts[row["item"]] = doubt
    return doubts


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


def _tally(parts: list[tuple[StockLines, str]]) -> Tally:
    """One kind of units, counted in stock units. None is used yet."""
    read, left_out = 0.0, dict[str, float]()
    for lines, quantity in parts:
        steps = {step.reason: -step.units for step in lines.steps[quantity]}
        read += lines.read[quantity] - steps.pop(_CONVERTED, 0)
        for reason, units in ({d.reason: d.units for d in lines.dropped(quantity)} | steps).items():
            left_out[reason] = left_out.get(reason, 0) + units
    return Tally(read, 0, left_out)


def _unit_names(held: StockLines, master: ItemMaster) -> dict[str, str]:
    """An ERP knows a unit only by its own name for it, such as Nos for Each."""
    units = dict(master.units.items.select("item", "unit").rows())
    if "unit" in held:
        pairs = held.frame.filter("known").select("item", "unit").drop_nulls().unique().sort("unit")
        sizes = {unit: measure(unit) for unit in {*units.values(), *pairs["unit"]}}
        units |= {
            item: own
            for item, own in pairs.rows()
            if item in units and sizes[own] == sizes[units[item]]
        }
    return units


def _warehouse_names(held: StockLines) -> dict[str, str]:
    """Of the locations that count as a warehouse, the fullest."""
    rows = held.frame.filter(KEPT, ~pl.col("in_transit")).drop_nulls(["warehouse", "location"])
    sums = rows.group_by("warehouse", "location").agg(pl.col("on_hand").sum())
    return dict(sums.sort("on_hand", "location").drop("on_hand").rows())
