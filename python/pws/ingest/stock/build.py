"""From an inventory to the Stock of one scenario, with the account of every unit."""

import datetime
import operator
from collections import Counter
from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from pws import _core
from pws.ingest.catalogue.bundles import Bundles, read_bundles
from pws.ingest.catalogue.item_master import ItemMaster, ItemTables, conform
from pws.ingest.row_filter import KEPT, RowFilter, are_many
from pws.ingest.stock.inventory import (
    FARTHEST_DAYS,
    LEVELS,
    PURCHASE_LINES,
    UNTRACKED,
    Inventory,
    StockTables,
    open_tally,
    read_stock_tables,
    settle_inventory,
)
from pws.ingest.stock.lines import CONFIRMED, ERPS
from pws.ingest.stock.purchases import NOT_COMING
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Faults, Table
from pws.model import InputError, Scenario
from pws.model.issues import Issue, IssueLog, Message, Option, Severity, sentences
from pws.model.items import known_cost
from pws.model.options import checked_scenario, one_of
from pws.model.scenario import primary_of
from pws.model.stock import Stock, StockAccount, Tally
from pws.model.wording import counted, listed

MISSING = ("error", "empty", "skip")

_BROAD_SHARE = 0.2  # Doubts about more of the items than this point to the table itself.
_LEAST_MATCHED = 0.2
_EXAMPLES = 3
_SLACK = 1e-6  # So that ten lots of 0.1 make a unit.
_EMPTY = Option("missing", "empty")
_NO_ROW_CURE = Message("Export every item; or, if no row means no stock, give {}.", _EMPTY)
_SAME = Message("Use the same codes, or give {}.", Option("columns", {"item": "HEADER"}))
_OMITTED = "Taken as out of stock, since this export has no rows for such items."
_IF_ABSENT = {
    "skip": "Left out.",
    "empty": "Taken as out of stock.",
    "omitted": f"{_OMITTED} That is most items: check that the export was not filtered.",
    "error": Message("Add a row for each, or give {} to take them as out of stock.", _EMPTY),
    None: sentences("Nothing is bought or moved for them.", _NO_ROW_CURE),
}
_NEVER_IN_STOCK = (
    "has no row for it, and no table shows that it is ever in stock. It may be sold out, a "
    "service, or drop-shipped. Give its stocked, true or false, in the items table."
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
    reading = Reading(**options)
    more = {"purchases": purchases, "places": places, "bundles": bundles}
    stock = load_stock(source, checked_scenario(scenario), reading, missing, day=day, **more)
    reading.check_renames()
    warn_of_unknown_items(stock, reading.log)
    return stock


def load_stock(
    source: Any, scenario: Scenario, reading: Reading, missing: str | None = "error", **more: Any
) -> Stock:
    """As `read_stock`, whose `purchases`, `places`, `bundles` and `day` may be among `more`."""
    given = source, more.get("purchases"), more.get("places")
    tables = read_stock_tables(*given, scenario.network, reading, terms=False)
    bundles = {} if more.get("bundles") is None else read_bundles(more["bundles"], reading)
    inventory = inventory_for(scenario, tables, more.get("day", 0), bundles)
    return build_stock(inventory, scenario, missing, reading.log)


def inventory_for(scenario: Scenario, tables: StockTables, day: int, bundles: Bundles) -> Inventory:
    """The scenario's items stand in for the items table, and its demand for the orders."""
    items, start = scenario.items, scenario.demand.start_date
    cost = known_cost(items, np.arange(scenario.item_count)) * scenario.exchange_rate
    columns = {"item": pl.Series(scenario.item_names, dtype=pl.String), "unit_cost": cost}
    columns |= {name: getattr(items, name) for name in ("unit", "stocked", "primary")}
    frame = pl.DataFrame({n: c for n, c in columns.items() if c is not None}, nan_to_null=True)
    frame = frame.with_row_index(ROW).with_columns(pl.col("^unit$").replace("", None))
    table, log = Table(frame, "the scenario", Faults()), tables.held.table.log
    known = ItemTables(items=table, exports=tables.item_tables, bundles=bundles)
    sold = frame.select("^unit$", code="item", lines=1)
    measured = any("unit" in table for table in known.exports)
    master = ItemMaster(known, sold.clear(), sold if measured else sold.clear(), log)
    # A bundle that the scenario plans as an item keeps its stock.
    master.all_bundles = {n: b for n, b in master.all_bundles.items() if n not in master.positions}
    inventory = settle_inventory(tables, master, start and start + datetime.timedelta(day))
    unstocked = pl.format("The stock table has it among the {}.", "why_not_stocked")
    holds = master.items.select("item", pl.coalesce("hold_reason", unstocked)).drop_nulls().rows()
    issues = [_issue(inventory, "held_item", why, "hold", item=item) for item, why in holds]
    requested = inventory.purchases.filter(state="request").group_by("item").agg(pl.sum("ordered"))
    for item, units in requested.sort("item").rows():
        note = f"{units:,.10g} of it are only requested, so a purchase does not count them."
        if item in master.positions:
            issues.append(_issue(inventory, "requested", note, "exception", item=item, units=units))
    return replace(inventory, issues=(*inventory.issues, *issues))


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
    lines = conform(inventory.purchases, PURCHASE_LINES)
    found = _find(inventory, lines.filter(table="purchases")["item"], names)
    warnings = (report(found) or []) if report else judge_findings(found, inventory, missing)
    (log or IssueLog(quiet=True)).add(*warnings)

    absent, notes = found.absent, inventory.notes
    omitted = inventory.omits_empty and missing != "skip"
    notes += (f"{_absent(inventory, absent)} {_OMITTED}",) if absent and omitted else ()
    skipped = absent if missing in ("skip", None) and not omitted else []
    message = sentences(f"{inventory.label} has no row for it.", _NO_ROW_CURE)
    no_row = _issue(inventory, "no_stock_row", message, "error")
    unread = {item: replace(no_row, item=item) for item in skipped if missing is None}
    unread |= {str(doubt.item): doubt for doubt in found.doubts}
    issues = [*inventory.issues, *warnings, *map(_as_unread, unread.values())]

    gross = pl.col("on_hand").fill_null(0) + pl.col("unavailable").fill_null(0)
    shelves = conform(inventory.levels, LEVELS).with_columns(usable="on_hand", on_hand=gross)
    placed = lines.filter(pl.col("state").ne_missing("request"))
    placed = placed.with_columns(pl.coalesce("ordered", "outstanding"))
    levels = RowFilter(_locate(shelves, scenario, names), (), ["on_hand", "owed"])
    bought = RowFilter(_locate(placed, scenario, names), (), ["ordered"])
    for state, reason in NOT_COMING.items():
        bought.drop(pl.col("state") == state, reason)
    for rows in (levels, bought):
        rows.drop(pl.col("position").is_null(), "of items with no plan")
        rows.drop(rows.having("item", unread), "of items in doubt")
        rows.drop(rows.having("item", skipped), "of items with no row of stock")
    issues += _without_plan(levels.frame, bought.frame)
    if missing in (None, "error") and absent and inventory.omitting.intersection(ERPS):
        # An ERP lists no stock for a sold-out item, nor for a service or a drop-shipped one.
        stocked = {*inventory.stocked, *lines.filter(CONFIRMED)["item"]}
        hold = _issue(inventory, "never_in_stock", f"{inventory.label} {_NEVER_IN_STOCK}", "hold")
        issues += [replace(hold, item=item) for item in absent if item not in stocked]
    levels.change(pl.col("unavailable") != 0, "unavailable", on_hand=pl.col("usable"))
    outstanding = pl.col("outstanding")
    bought.change(outstanding != pl.col("ordered"), "received", ordered=outstanding)

    arrays, tallies = _add_up(inventory, scenario, levels, bought)
    coming = bought.frame.filter(KEPT, pl.col("ordered") > 0)
    coming = coming.select("order", "day", item="position", warehouse="holder", units="ordered")
    told = {field.name: getattr(inventory, field.name) for field in fields(StockAccount)}
    told.update(tallies=tallies, notes=notes, purchases={c.name: c.to_numpy() for c in coming})
    withheld = names.is_in([*unread, *skipped]).arg_true().to_numpy()
    return Stock(**arrays, withheld=withheld, issues=issues, account=StockAccount(**told))


def warn_of_unknown_items(stock: Stock, log: IssueLog) -> None:
    """For a caller that will not list the exceptions."""
    names = [issue.item for issue in stock.issues if issue.code == "unknown_item"]
    if names and stock.account is not None:
        label = stock.account.label
        message = f"{label}: not in the items table, and left out: {listed(names, len(names))}."
        log.warn("unknown_items", message, table="stock", file=label)


def _find(inventory: Inventory, bought: pl.Series, names: pl.Series) -> Findings:
    counts: list[Any] = []
    for codes in (inventory.listed, bought.unique(maintain_order=True)):
        strangers = codes.filter(~codes.is_in(names.implode())).to_list() if len(codes) else []
        counts += [len(codes) - len(strangers), strangers]
    absent = names.filter(~names.is_in(inventory.listed.implode())).to_list()
    in_doubt = set(names.filter(names.is_in(list(inventory.doubts))))
    doubts = [doubt for item, doubt in inventory.doubts.items() if item in in_doubt]
    return Findings._make([len(names), names.head(_EXAMPLES).to_list(), *counts, absent, doubts])


def judge_findings(found: Findings, inventory: Inventory, missing: str | None) -> list[Issue]:
    """Refuses tables that are at fault as a whole, and otherwise gives the warnings."""
    one_of("missing", missing or "error", MISSING)
    for table, matched, strangers, few in (
        (inventory.tables[0], found.matched, found.strangers, 0),
        (inventory.tables[-1], found.bought, found.bought_strangers, _EXAMPLES),
    ):
        codes = matched + len(strangers)
        if strangers and codes > few and matched < _LEAST_MATCHED * min(found.planned, codes):
            theirs = listed(strangers, len(strangers), _EXAMPLES)
            ours = listed(found.examples, found.planned, _EXAMPLES)
            problem = (
                f"{matched or 'none'} of its {counted(codes, 'code')} are in the items table. It "
                f"has {theirs}, and the items table has {ours}."
            )
            raise InputError(table.issue("codes_differ", sentences(problem, _SAME), column="item"))
    warnings = []
    if doubts := found.doubts:
        # A shop may well leave many items untracked, with no fault in its export.
        if are_many(sum(doubt.code != UNTRACKED for doubt in doubts), found.matched, _BROAD_SHARE):
            share = f"Lines like these put {len(doubts):,} of {found.matched:,} items in doubt."
            more = [Issue("table_in_doubt", share, table="stock")] * (len(doubts) > _EXAMPLES)
            raise InputError(*doubts[:_EXAMPLES], *more)
        names = listed((doubt.item for doubt in doubts), len(doubts))
        message = sentences(doubts[0].message, f"Nothing is decided for {names}.")
        warnings.append(replace(doubts[0], message=message, severity="warning"))
    outcome = "omitted" if inventory.omits_empty and missing != "skip" else missing
    if found.absent and (outcome != "omitted" or 2 * len(found.absent) > found.planned):
        message = sentences(_absent(inventory, found.absent), _IF_ABSENT[outcome])
        if outcome == "error":
            raise InputError(_issue(inventory, "no_stock_row", message, "error"))
        warnings.append(_issue(inventory, "no_stock_row", message, "warning"))
    return warnings


def _issue(inventory: Inventory, code: str, message: str, severity: Severity, **more: Any) -> Issue:
    return Issue(code, message, severity, table="stock", file=inventory.label, **more)


def _absent(inventory: Inventory, names: list[str]) -> str:
    found = f"{counted(len(names), 'item')}: {listed(names, len(names), 20)}"
    return f"{inventory.label} has no row for {found}."


def _as_unread(doubt: Issue) -> Issue:
    message = sentences(doubt.message, "Until then nothing is bought or moved for it.")
    return replace(doubt, code="unread", message=message, severity="exception", urgent=True)


def _locate(frame: pl.DataFrame, scenario: Scenario, names: pl.Series) -> pl.DataFrame:
    """Sets each row's `position` among the items, and its column in a Stock.

    That is `holder` for what it holds or awaits, and `debtor` for what it owes. They differ where
    a primary shares its name with a region, whose customers it ships to.
    """
    network, positions = scenario.network, names.to_frame().with_row_index("position")
    frame = frame.join(positions, "item", "left", maintain_order="left")
    primary = primary_of(scenario, frame["position"].fill_null(0).to_numpy())
    home = pl.Series(network.primaries).gather(primary)
    place = frame["warehouse"].fill_null(home)
    region = place.cast(pl.Enum(network.regions), strict=False).to_physical().cast(pl.Int64)
    served = pl.Series(network._served[primary, region.fill_null(0).to_numpy()])
    debtor = pl.when(served).then(region + 1).fill_null(0)
    return frame.with_columns(debtor=debtor, holder=debtor * (place != home))


def _without_plan(levels: pl.DataFrame, bought: pl.DataFrame) -> list[Issue]:
    """One for each code that has units and is not in the scenario, the most units first."""
    unplanned, units = pl.col("position").is_null(), pl.col("on_hand", "inbound", "owed")
    held = levels.filter(unplanned).select("item", "location", "on_hand", "owed")
    awaited = bought.filter(unplanned, CONFIRMED).select("item", "location", inbound="outstanding")
    rows = pl.concat([held, awaited], how="diagonal").filter(pl.any_horizontal(units != 0))
    one_place = pl.when(pl.col("location").n_unique() == 1).then(pl.col("location").first())
    sums = rows.group_by("item", maintain_order=True).agg(one_place, units.sum())
    sums = sums.filter(pl.any_horizontal(units != 0)).sort(-pl.col("on_hand"), maintain_order=True)
    text = (
        "Has {:,.10g} on hand, {:,.10g} on order and {:,.10g} owed, but is not among the planned "
        "items, so nothing is bought for it."
    )
    unknown = partial(Issue, "unknown_item", severity="exception", table="stock")
    return [unknown(text.format(*n), item=i, units=n[0], warehouse=at) for i, at, *n in sums.rows()]


def _add_up(
    inventory: Inventory, scenario: Scenario, levels: RowFilter, bought: RowFilter
) -> tuple[dict[str, Any], dict[str, Tally]]:
    """The arrays of the Stock in whole units, and their tallies."""
    start = pl.lit(scenario.demand.start_date, pl.Date)
    dates = ("due_date", "order_date", "owed_due")
    due, placed, owed = ((pl.col(name) - start).dt.total_days() for name in dates)
    if scenario.demand.start_date and bought.frame["order_date"].count():
        # A purchase with no due date is due a lead time after it was placed.
        items, days = bought.frame.select(pl.col("position").cast(pl.Int64), placed).fill_null(0)
        arrivals = _core.timeline.arrival_days(scenario, items.to_numpy(), days.to_numpy())
        due = pl.coalesce(due, pl.when(placed.abs() <= FARTHEST_DAYS).then(pl.Series(arrivals)))
    bought.add(day=due)
    arrays, tallies = dict[str, Any](), {}
    for name, title, rows, quantity, column, day in (
        ("on_hand", "On hand", levels, "on_hand", "holder", pl.lit(None, pl.Int64)),
        ("inbound", "On order", bought, "ordered", "holder", pl.col("day")),
        ("owed", "Owed", levels, "owed", "debtor", owed),
    ):
        lots, total = rows.frame.lazy().filter(KEPT, pl.col(quantity) != 0), pl.sum(quantity)
        # A part of a unit cannot be sold, but is still owed.
        whole = (total - _SLACK).ceil() if name == "owed" else (total + _SLACK).floor()
        groups = lots.group_by("position", warehouse=column, day=day, maintain_order=True)
        sums = groups.agg(units=whole).select("position", "warehouse", "units", "day").collect()
        item, warehouse, units, _ = map(pl.Series.to_numpy, sums.filter(pl.col("day").is_null()))
        arrays[name] = np.zeros((scenario.item_count, 1 + len(scenario.network.regions)))
        arrays[name][item, warehouse] = units
        if name != "on_hand":
            arrays[f"dated_{name}"] = sums.drop_nulls().filter(pl.col("units") > 0).to_numpy()
        opened, used = inventory.tallies[name], int(sums["units"].sum())
        left_out: Any = Counter(opened.left_out)
        left_out.update(open_tally((rows, quantity)).left_out)
        left_out["in fractions of a unit"] = rows.total(quantity, KEPT) - used
        # Any rest was changed by the caller, who knows more than the tables.
        if abs(rest := opened.read - used - left_out.total()) > _SLACK * (1 + abs(opened.read)):
            left_out["by the shop's own record"] = rest
        reasons = {why: round(units, 6) for why, units in left_out.items() if round(units, 6)}
        tallies[title] = Tally(round(opened.read, 6), used, reasons)
    if "placed_today" in inventory.headers:
        at, today = levels.frame.filter(KEPT).select("position", "placed_today").fill_null(0)
        arrays["placed_today"] = np.ceil(np.bincount(at, today, scenario.item_count) - _SLACK)
    return arrays, tallies
