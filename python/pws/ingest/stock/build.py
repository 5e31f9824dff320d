"""From an inventory to the Stock of one scenario, with the account of every unit."""

import datetime
import operator
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from pws import _core
from pws.ingest.catalogue.item_master import Bundles, ItemTables, conform, settle_items
from pws.ingest.catalogue.units import USES
from pws.ingest.orders.reference_tables import read_bundles
from pws.ingest.row_filter import KEPT, RowFilter, are_many
from pws.ingest.stock.checks import UNTRACKED
from pws.ingest.stock.holdings import ERPS
from pws.ingest.stock.inventory import (
    FARTHEST_DAYS,
    LEVELS,
    PURCHASE_LINES,
    Inventory,
    StockTables,
    open_tally,
    read_stock_tables,
    settle_inventory,
)
from pws.ingest.stock.lines import CONFIRMED
from pws.ingest.stock.purchases import NOT_COMING
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Faults, Table
from pws.model import InputError, Scenario
from pws.model.issues import Issue, IssueLog, Message, Option, sentences
from pws.model.items import known_cost
from pws.model.options import checked_scenario, one_of
from pws.model.scenario import primary_of
from pws.model.stock import Stock, StockAccount, Tally
from pws.model.wording import counted, listed

MISSING = ("error", "empty", "skip")

_NO_PLAN = "of items with no plan"
_TITLES = {"on_hand": "On hand", "inbound": "On order", "owed": "Owed"}
# Doubts about more than this share of the items, once there are a few, point to the table itself.
_BROAD_SHARE = 0.2
_LEAST_MATCHED = 0.2
_EXAMPLES = 3
_SLACK = 1e-6  # So that ten lots of 0.1 make a unit.
_NO_ROW_CURE = Message(
    "Export every item; or, if no row means no stock, give {}.", Option("missing", "empty")
)


def read_stock(
    source: Any,
    scenario: Scenario,
    *,
    missing: str = "error",
    purchases: Any = None,
    places: Any = None,
    bundles: Any = None,
    day: int = 0,
    **options: Any,
) -> Stock:
    """Reads a scenario's stock from a file or a data frame, which may be a shop's own export.

    Its `issues` have its lines in doubt and its items with no plan. `pws.today` lists them as
    exceptions, and decides nothing for an item in doubt, which the stock shows as empty.

    Args:
        source: `item`, `warehouse` and `on_hand`, and perhaps `inbound`, `owed` and their dates.
            It may be a list of such tables, and so may the purchases.
        missing: An item with no row at all is an "error", is "empty", or is one to "skip".
        purchases: Open purchases: `item` and `quantity`, and perhaps `received` and `due_date`.
        places: The `warehouse` that each `location` counts as; blank if it does not sell.
        bundles: As for `pws.fit`. What is held, awaited and owed of one counts towards its parts.
        day: The day of the forecast by which lots have expired.
        options: `columns`, `date_order`, `decimal` and `encoding`, as for `read_scenario`.
    """
    one_of("missing", missing, MISSING)
    reading, scenario = Reading(**options), checked_scenario(scenario)
    stock = load_stock(
        source,
        scenario,
        reading,
        missing,
        purchases=purchases,
        places=places,
        bundles=bundles,
        day=day,
    )
    reading.check_renames()
    warn_of_unknown_items(stock, reading.log)
    return stock


def load_stock(
    source: Any,
    scenario: Scenario,
    reading: Reading,
    missing: str | None = "error",
    *,
    purchases: Any = None,
    places: Any = None,
    bundles: Any = None,
    day: int = 0,
) -> Stock:
    """Reads the tables for a scenario that has been fitted already."""
    tables = read_stock_tables(source, purchases, places, scenario.network, reading, terms=False)
    kits = {} if bundles is None else read_bundles(bundles, reading)
    return build_stock(inventory_for(scenario, tables, day, kits), scenario, missing, reading.log)


def inventory_for(scenario: Scenario, tables: StockTables, day: int, bundles: Bundles) -> Inventory:
    """The scenario's items stand in for the items table, and its demand for the orders."""
    items, start = scenario.items, scenario.demand.start_date
    frame = pl.DataFrame({"item": scenario.item_names}, {"item": pl.String}).with_row_index(ROW)
    if items.unit is not None:
        frame = frame.with_columns(unit=pl.Series(items.unit, dtype=pl.String).replace("", None))
    if items.stocked is not None:
        frame = frame.with_columns(stocked=pl.Series(items.stocked))
    cost = known_cost(items, np.arange(len(frame))) * scenario.exchange_rate
    frame = frame.with_columns(unit_cost=pl.Series(cost, nan_to_null=True))
    if items.primary is not None:
        frame = frame.with_columns(primary=pl.Series(items.primary))
    known = ItemTables(
        items=Table(frame, "the scenario", Faults()), exports=tables.item_tables, bundles=bundles
    )
    sold = conform(frame.select("item", pl.col("^unit$"), lines=1), USES).rename({"item": "code"})
    measured = any("unit" in table for table in known.exports)
    master = settle_items(known, sold.clear(), sold if measured else sold.clear(), tables.held.log)
    # A bundle that the scenario plans as an item keeps its stock.
    apart = {
        name: parts for name, parts in master.all_bundles.items() if name not in master.positions
    }
    master = replace(master, all_bundles=apart)
    inventory = settle_inventory(tables, master, start and start + datetime.timedelta(day))
    unstocked = pl.format("The stock table has it among the {}.", "why_not_stocked")
    holds = master.items.select("item", pl.coalesce("hold_reason", unstocked)).drop_nulls().rows()
    held = (Issue("held_item", why, "hold", table="stock", item=item) for item, why in holds)
    requested = inventory.purchases.filter(state="request").group_by("item").agg(pl.sum("ordered"))
    note = "{:,.10g} of it are requested and not yet ordered. A purchase does not count them."
    asked = (
        Issue("requested", note.format(units), "exception", table="stock", item=item, units=units)
        for item, units in requested.sort("item").rows()
        if item in master.positions
    )
    return replace(inventory, issues=(*inventory.issues, *held, *asked))


class Findings(NamedTuple):
    """What can only be judged of a whole table. Those of a catalogue's parts add up.

    Attributes:
        planned, examples: How many items the scenario has, and the first few.
        matched, strangers: The stock table's codes that are planned, and the others.
        bought, bought_strangers: The same for the purchases.
        absent: The planned items with no row of stock.
    """

    planned: int
    examples: list[str]
    matched: int
    strangers: list[str]
    bought: int
    bought_strangers: list[str]
    absent: list[str]
    doubts: list[Issue]

    def plus(self, other: "Findings") -> "Findings":
        """Those of both parts."""
        return Findings(*map(operator.add, self, other))


def build_stock(
    inventory: Inventory,
    scenario: Scenario,
    missing: str | None = "error",
    log: IssueLog | None = None,
    report: Callable[[Findings], None] | None = None,
) -> Stock:
    """The stock of the scenario's items. It reads nothing, and may be called again.

    Args:
        missing: As for `read_stock`. With None, an item with no row stops nothing: it is in doubt,
            unless the export is one that has no rows for empty items.
        report: Takes the findings in place of `judge_findings`, for a part of a catalogue.
    """
    names = pl.Series("item", scenario.item_names, pl.String)
    inventory = replace(inventory, purchases=conform(inventory.purchases, PURCHASE_LINES))
    findings = _find(inventory, names)
    issues = [] if report else judge_findings(findings, inventory, missing)
    if report:
        report(findings)
    if log is not None:
        log.add(*issues)

    notes, absent = list(inventory.notes), findings.absent
    if absent and inventory.omits_empty and missing != "skip":
        notes.append(_omitted(inventory, absent))
    skipped = absent if missing == "skip" or (missing is None and not inventory.omits_empty) else []
    unread = {doubt.item: _unread(doubt) for doubt in findings.doubts}
    if missing is None:
        unread = {item: _no_row(inventory, item) for item in skipped} | unread

    gross = pl.col("on_hand").fill_null(0) + pl.col("unavailable").fill_null(0)
    shelves = conform(inventory.levels, LEVELS).with_columns(usable="on_hand", on_hand=gross)
    lines = inventory.purchases.filter(pl.col("state").ne_missing("request"))
    lines = lines.with_columns(pl.coalesce("ordered", "outstanding"))
    levels = RowFilter(_locate(shelves, scenario, names), (), ["on_hand", "owed"])
    bought = RowFilter(_locate(lines, scenario, names), (), ["ordered"])
    for state, reason in NOT_COMING.items():
        bought.drop(pl.col("state") == state, reason)
    for rows in (levels, bought):
        rows.drop(pl.col("position").is_null(), _NO_PLAN)
        rows.drop(pl.col("item").is_in(list(unread)), "of items in doubt")
        rows.drop(pl.col("item").is_in(skipped), "of items with no row of stock")
    unplanned = _without_plan(levels.frame, bought.frame)
    levels.change(pl.col("unavailable") != 0, "unavailable", on_hand=pl.col("usable"))
    bought.change(
        pl.col("outstanding") != pl.col("ordered"), "received", ordered=pl.col("outstanding")
    )
    fields, tallies, purchases = _add_up(inventory, scenario, levels, bought)
    account = StockAccount(
        inventory.label,
        inventory.layout,
        tallies,
        tuple(notes),
        inventory.unused_numbers,
        inventory.has_inbound,
        inventory.units,
        inventory.warehouses,
        purchases,
    )
    withheld = names.is_in([*unread, *skipped]).arg_true()
    issues = [*inventory.issues, *issues, *unread.values(), *unplanned]
    if missing in (None, "error"):
        issues += _hold_unseen(inventory, absent)
    return Stock(**fields, withheld=withheld.to_numpy(), issues=issues, account=account)


def warn_of_unknown_items(stock: Stock, log: IssueLog) -> None:
    """For a caller that will not list the exceptions."""
    names = [issue.item for issue in stock.issues if issue.code == "unknown_item"]
    if names and stock.account is not None:
        label = stock.account.label
        message = f"{label}: not in the items table, and left out: {listed(names, len(names))}."
        log.warn("unknown_items", message, table="stock", file=label)


def _find(inventory: Inventory, names: pl.Series) -> Findings:
    codes = inventory.purchases.filter(table="purchases")["item"].unique(maintain_order=True)
    held, bought = inventory.listed.is_in(names.implode()), codes.is_in(names.implode())
    absent = names.filter(~names.is_in(inventory.listed.implode())).to_list()
    in_doubt = set(names.filter(names.is_in(list(inventory.doubts))))
    doubts = [doubt for item, doubt in inventory.doubts.items() if item in in_doubt]
    return Findings(
        len(names),
        names.head(_EXAMPLES).to_list(),
        int(held.sum()),
        inventory.listed.filter(~held).to_list(),
        int(bought.sum()),
        codes.filter(~bought).to_list(),
        absent,
        doubts,
    )


def judge_findings(found: Findings, inventory: Inventory, missing: str | None) -> list[Issue]:
    """Refuses tables that are at fault as a whole, and otherwise gives the warnings."""
    if missing is not None:
        one_of("missing", missing, MISSING)
    for table, matched, strangers, few in (
        (inventory.tables[0], found.matched, found.strangers, 0),
        (inventory.tables[-1], found.bought, found.bought_strangers, _EXAMPLES),
    ):
        codes = matched + len(strangers)
        if strangers and codes > few and matched < _LEAST_MATCHED * min(found.planned, codes):
            problem = Message(
                "{} of its {} are in the items table. It has {}, and the items table has {}. Use "
                "the same codes in both, or name the column that has them with {}.",
                matched or "none",
                counted(codes, "code"),
                listed(strangers, len(strangers), _EXAMPLES),
                listed(found.examples, found.planned, _EXAMPLES),
                Option("columns", {"item": "HEADER"}),
            )
            raise InputError(table.issue("codes_differ", problem, column="item"))

    warnings = []
    if doubts := found.doubts:
        # A shop may well leave many items untracked, with no fault in its export.
        faults = sum(doubt.code != UNTRACKED for doubt in doubts)
        if are_many(faults, found.matched, _BROAD_SHARE):
            among = counted(found.matched, "item")
            share = f"Lines like these put {len(doubts):,} of {among} in doubt."
            more = [Issue("table_in_doubt", share, table="stock")] * (len(doubts) > _EXAMPLES)
            raise InputError(*doubts[:_EXAMPLES], *more)
        names = listed((doubt.item for doubt in doubts), len(doubts))
        message = sentences(doubts[0].message, f"Nothing is decided for {names}.")
        warnings.append(replace(doubts[0], message=message, severity="warning"))
    if found.absent:
        warnings += _judge_absent(found, inventory, missing)
    return warnings


def _judge_absent(found: Findings, inventory: Inventory, missing: str | None) -> list[Issue]:
    absent = _absent(inventory, found.absent)
    if missing == "skip":
        message = f"{absent} Left out."
    elif inventory.omits_empty:
        if 2 * len(found.absent) <= found.planned:
            return []
        cure = "That is most items: check that the export was not filtered."
        message = f"{_omitted(inventory, found.absent)} {cure}"
    elif missing == "empty":
        message = f"{absent} Taken as out of stock."
    elif missing is None:
        message = sentences(absent, "Nothing is bought or moved for them.", _NO_ROW_CURE)
    else:
        message = Message(
            "{} Add a row for each, with on_hand 0 if there is none; or give {} to take them as "
            "out of stock.",
            absent,
            Option("missing", "empty"),
        )
        raise InputError(Issue("no_stock_row", message, table="stock", file=inventory.label))
    return [Issue("no_stock_row", message, "warning", table="stock", file=inventory.label)]


def _absent(inventory: Inventory, names: list[str]) -> str:
    found = f"{counted(len(names), 'item')}: {listed(names, len(names), 20)}"
    return f"{inventory.label} has no row for {found}."


def _omitted(inventory: Inventory, names: list[str]) -> str:
    why = "Taken as out of stock, since this export has no rows for such items."
    return f"{_absent(inventory, names)} {why}"


def _unread(doubt: Issue) -> Issue:
    message = sentences(doubt.message, "Until then nothing is bought or moved for it.")
    return replace(doubt, code="unread", message=message, severity="exception", urgent=True)


def _no_row(inventory: Inventory, item: str) -> Issue:
    problem = f"{inventory.label} has no row for it, so nothing is bought or moved."
    place: dict[str, Any] = {"table": "stock", "file": inventory.label, "item": item}
    return Issue("unread", sentences(problem, _NO_ROW_CURE), "exception", **place, urgent=True)


def _hold_unseen(inventory: Inventory, absent: list[str]) -> list[Issue]:
    """An ERP lists no stock for a sold-out item, nor for a service or a drop-shipped one."""
    if not absent or not any(
        one and one.omits_empty and one.system in ERPS for one in inventory.layouts
    ):
        return []
    stocked = {*inventory.stocked, *inventory.purchases.filter(CONFIRMED)["item"]}
    message = (
        f"{inventory.label} has no row for it, and no table shows that it is ever in stock. It may "
        "be sold out, a service, or drop-shipped. Give its stocked, true or false, in the items "
        "table."
    )
    place: dict[str, Any] = {"table": "stock", "file": inventory.label}
    return [
        Issue("never_in_stock", message, "hold", item=item, **place)
        for item in absent
        if item not in stocked
    ]


def _locate(frame: pl.DataFrame, scenario: Scenario, names: pl.Series) -> pl.DataFrame:
    """Sets each row's `position` among the items, and its column in a Stock.

    That is `holder` for what it holds or awaits, and `debtor` for what it owes. They differ where
    a primary shares its name with a region, whose customers it ships to.
    """
    network = scenario.network
    frame = frame.join(
        names.to_frame().with_row_index("position"), "item", "left", maintain_order="left"
    )
    primary = primary_of(scenario, frame["position"].fill_null(0).to_numpy())
    home = pl.Series(network.primaries).gather(primary)
    place = frame["warehouse"].fill_null(home)
    region = place.cast(pl.Enum(network.regions), strict=False).to_physical().cast(pl.Int64)
    served = pl.Series(network._served[primary, region.fill_null(0).to_numpy()])
    debtor = pl.when(served).then(region + 1).fill_null(0)
    return frame.with_columns(
        debtor=debtor, holder=pl.when(place == home).then(0).otherwise(debtor)
    )


def _without_plan(levels: pl.DataFrame, bought: pl.DataFrame) -> list[Issue]:
    """One for each code that has units and is not in the scenario, the most units first."""
    unplanned = pl.col("position").is_null()
    held = levels.filter(unplanned).select("item", "location", "on_hand", "owed")
    awaited = bought.filter(unplanned, CONFIRMED).select("item", "location", inbound="outstanding")
    units = pl.col("on_hand", "inbound", "owed")
    rows = pl.concat([held, awaited], how="diagonal").filter(pl.any_horizontal(units != 0))
    one_place = pl.when(pl.col("location").n_unique() == 1).then(pl.col("location").first())
    sums = rows.group_by("item", maintain_order=True).agg(one_place, units.sum())
    return [
        Issue(
            "unknown_item",
            f"Has {on_hand:,.10g} on hand, {inbound:,.10g} on order and {owed:,.10g} owed, but is "
            "not among the planned items, so nothing is bought for it.",
            "exception",
            table="stock",
            item=item,
            units=on_hand,
            warehouse=location,
        )
        for item, location, on_hand, inbound, owed in sums.sort(
            "on_hand", descending=True, maintain_order=True
        ).iter_rows()
        if on_hand or inbound or owed
    ]


def _add_up(
    inventory: Inventory, scenario: Scenario, levels: RowFilter, bought: RowFilter
) -> tuple[dict[str, Any], dict[str, Tally], dict[str, Any]]:
    """The fields of the Stock in whole units, the tallies, and the purchases behind them."""
    start = scenario.demand.start_date
    due, placed = _days("due_date", start), _days("order_date", start)
    if start is not None and bought.frame["order_date"].count():
        # A purchase with no due date is due a lead time after it was placed.
        items, days = bought.frame.select(pl.col("position").cast(pl.Int64), placed).fill_null(0)
        arrivals = _core.timeline.arrival_days(scenario, items.to_numpy(), days.to_numpy())
        due = pl.coalesce(due, pl.when(placed.abs() <= FARTHEST_DAYS).then(pl.Series(arrivals)))
    bought.add(day=due)
    fields: dict[str, Any] = {}
    tallies = {}
    for name, rows, quantity, column, day in (
        ("on_hand", levels, "on_hand", "holder", pl.lit(None, pl.Int64)),
        ("inbound", bought, "ordered", "holder", pl.col("day")),
        ("owed", levels, "owed", "debtor", _days("owed_due", start)),
    ):
        lots = rows.frame.lazy().filter(KEPT, pl.col(quantity) != 0)
        # A part of a unit cannot be sold, but is still owed.
        total = pl.col(quantity).sum()
        whole = (total - _SLACK).ceil() if name == "owed" else (total + _SLACK).floor()
        groups = lots.group_by("position", warehouse=column, day=day, maintain_order=True)
        sums = groups.agg(units=whole).select("position", "warehouse", "units", "day").collect()
        item, warehouse, units, _ = (
            cells.to_numpy() for cells in sums.filter(pl.col("day").is_null())
        )
        fields[name] = np.zeros((scenario.item_count, 1 + len(scenario.network.regions)))
        fields[name][item, warehouse] = units
        if name != "on_hand":
            fields[f"dated_{name}"] = sums.drop_nulls().filter(pl.col("units") > 0).to_numpy()
        used = int(sums["units"].sum())
        fractions = {"in fractions of a unit": rows.total(quantity, KEPT) - used}
        later = {**open_tally((rows, quantity)).left_out, **fractions}
        tallies[_TITLES[name]] = _close(inventory.tallies[name], later, used)
    if "placed_today" in inventory.headers:
        item, units = (
            levels.frame.filter(KEPT).select("position", "placed_today").fill_null(0).to_numpy().T
        )
        fields["placed_today"] = np.ceil(
            np.bincount(item.astype(int), units, scenario.item_count) - _SLACK
        )
    lines = bought.frame.filter(KEPT, pl.col("ordered") > 0)
    lines = lines.select("order", "day", item="position", warehouse="holder", units="ordered")
    return fields, tallies, {cells.name: cells.to_numpy() for cells in lines}


def _days(column: str, start: datetime.date | None) -> pl.Expr:
    return (pl.col(column) - pl.lit(start, pl.Date)).dt.total_days()


def _close(opened: Tally, later: Mapping[str, float], used: int) -> Tally:
    """What is not accounted for was changed by the caller, who knows more than the tables."""
    left_out = dict(opened.left_out)
    for reason, units in later.items():
        left_out[reason] = left_out.get(reason, 0) + units
    if abs(rest := opened.read - used - sum(left_out.values())) > _SLACK * (1 + abs(opened.read)):
        left_out["by the shop's own record"] = rest
    reasons = {why: round(units, 6) for why, units in left_out.items() if round(units, 6)}
    return Tally(round(opened.read, 6), used, reasons)
