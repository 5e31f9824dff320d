"""From a stock table, and any open purchases and places, to a Stock with its account."""

import datetime
from typing import Any

import numpy as np
import polars as pl

from pws.ingest.stock.expiry import set_aside_expired
from pws.ingest.stock.holdings import read_holdings
from pws.ingest.stock.lines import Lines
from pws.ingest.stock.matching import (
    HAS_UNITS,
    NO_PLAN,
    check_matched,
    date_by_lead_time,
    match_items,
    match_places,
    number_days,
)
from pws.ingest.stock.places import Places
from pws.ingest.stock.purchases import read_purchases
from pws.ingest.stock.repeats import doubt_repeats
from pws.ingest.stock.totals import add_up
from pws.io.parsing.products import measure
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.whole import too_many
from pws.model import InputError, Scenario
from pws.model.checks import Integers
from pws.model.errors import warn
from pws.model.issues import Issue
from pws.model.options import checked_scenario, one_of
from pws.model.stock import Stock, StockAccount
from pws.model.wording import counted, listed, quoted

MISSING = ("error", "empty", "skip")
# Doubts about more than this share of the items, once there are a few, point to the table itself.
_BROAD_SHARE, _FEW = 0.2, 3
_EXAMPLES = 3
_NO_ROW_CURE = 'Export every item; or, if no row means no stock, set missing = "empty" in pws.toml.'


def read_stock(
    source: Any,
    scenario: Scenario,
    *,
    missing: str = "error",
    purchases: Any = None,
    places: Any = None,
    **options: Any,
) -> Stock:
    """Reads a scenario's stock from a file or a data frame, which may be a shop's own export.

    The stock remembers its lines in doubt and its items with no plan. `pws.today` lists them as
    exceptions, and decides nothing for an item in doubt, which the stock shows as empty.

    Args:
        source: `item`, `warehouse` and `on_hand`, and perhaps `inbound`, `owed` and their dates.
        missing: An item with no row at all is an "error", is "empty", or is one to "skip".
        purchases: Open purchases: `item` and `quantity`, and perhaps `received` and `due_date`.
        places: The `warehouse` that each `location` counts as; blank if it does not sell.
        options: `columns`, `date_order`, `decimal` and `encoding`, as for `read_scenario`.
    """
    one_of("missing", missing, MISSING)
    reading = Reading(**options)
    stock, account = load_stock(
        source, checked_scenario(scenario), reading, missing, purchases=purchases, places=places
    )
    reading.check_renames()
    warn_of_unknown_items(account)
    return stock


def load_stock(
    source: Any,
    scenario: Scenario,
    reading: Reading,
    missing: str | None = "error",
    *,
    purchases: Any = None,
    places: Any = None,
    day: int = 0,
) -> tuple[Stock, StockAccount]:
    """The stock on `day`, and the account that it carries.

    With `missing` None, an item with no row stops nothing: it is in doubt, unless the export is
    one that has no rows for empty items.
    """
    if missing is not None:
        one_of("missing", missing, MISSING)
    held = read_holdings(source, reading)
    bought = None if purchases is None else read_purchases(purchases, reading)
    tables = [held] if bought is None else [held, bought]
    known_places = Places(scenario.network, places, reading)
    units: dict[str, str] = {}
    for lines in tables:
        doubt_repeats(lines)
        match_items(lines, scenario)
        match_places(lines, scenario, known_places, purchases=lines is bought)
        number_days(lines, scenario)
        units = lines.convert_units(units, singles=lines is bought) | units
    check_matched(held, scenario)
    if (start := scenario.demand.start_date) is not None:
        set_aside_expired(held, start + datetime.timedelta(day), reading)
    if bought is not None:
        date_by_lead_time(bought, scenario)
        check_matched(bought, scenario, _FEW)

    doubts = _doubts(tables, held.frame["item"].drop_nulls().n_unique())
    skipped = _skipped(held, scenario, missing)
    if missing is None:
        doubts = {item: _no_row(held, scenario, item) for item in skipped.tolist()} | doubts
    for lines in tables:
        lines.leave_out(pl.col("item").is_in(list(doubts)), "of items in doubt")
        lines.leave_out(pl.col("item").is_in(skipped.tolist()), "of items with no row of stock")
        lines.warn_of_unused_numbers()
    _tell_of_oddities(held, units)
    fields, tallies = add_up(scenario, held, bought)
    layout = held.export.layout
    account = StockAccount(
        held.table.label,
        layout.name if layout else None,
        tallies,
        tuple(note for lines in tables for note in lines.notes),
        tuple(header for lines in tables for header in lines.unused_numbers),
        bought is not None or tells_of_inbound(held),
        units,
        (*doubts.values(), *_without_plan(tables)),
        np.union1d(skipped, np.fromiter(doubts, np.int64)),
    )
    stock = Stock(**fields, withheld=account.withheld, issues=account.remarks, account=account)
    return stock, account


def tells_of_inbound(held: Lines) -> bool:
    """Whether a stock table has a column for goods on order."""
    return "inbound" in held.table or "in_transit" in held.table


def warn_of_unknown_items(account: StockAccount) -> None:
    """For a caller that will not list the exceptions."""
    if names := [remark.item for remark in account.remarks if remark.code == "unknown_item"]:
        warn(f"{account.label}: not in the items table, and left out: {listed(names, len(names))}.")


def _doubts(tables: list[Lines], items: int) -> dict[int, Issue]:
    """The first doubt about each item. So many that the table itself is in doubt are refused."""
    firsts = [
        lines.frame.filter(pl.col("doubt").is_not_null() & pl.col("left_out").is_null()).unique(
            "item", keep="first", maintain_order=True
        )
        for lines in tables
    ]
    count = pl.concat(rows["item"] for rows in firsts).n_unique()
    broad = too_many("items in doubt", _are_broad, count, items)
    if not count:
        return {}
    examples = [
        lines.message(row)
        for lines, rows in zip(tables, firsts, strict=True)
        for row in rows.head(_EXAMPLES).iter_rows(named=True)
    ]
    if broad:
        share = f"Lines like these put {count:,} of {counted(items, 'item')} in doubt."
        raise InputError(*examples, *([share] if count > len(examples) else []))
    doubts: dict[int, Issue] = {}
    for lines, rows in zip(tables, firsts, strict=True):
        for row in rows.iter_rows(named=True):
            note = f"{lines.message(row)} Until then nothing is bought or moved for it."
            remark = Issue(
                "unread",
                note,
                "exception",
                item=row["name"],
                warehouse=row["location"],
                urgent=True,
            )
            doubts.setdefault(row["item"], remark)
    names = [remark.item for remark in doubts.values()]
    warn(f"{examples[0]} Nothing is decided for {listed(names, len(names))}.")
    return doubts


def _are_broad(doubts: int, items: int) -> bool:
    return 2 * doubts > items or doubts > max(_FEW, _BROAD_SHARE * items)


def _skipped(held: Lines, scenario: Scenario, missing: str | None) -> Integers:
    """The items that have no row, and are not taken to be out of stock."""
    present = held.frame["item"].drop_nulls().to_numpy()
    absent = np.flatnonzero(np.bincount(present, minlength=scenario.item_count) == 0)
    if not len(absent):
        return absent
    names, layout = scenario.item_names, held.export.layout
    found = f"{held.table.label} has no row for {counted(len(absent), 'item')}: "
    found += listed((names[i] for i in absent.tolist()), len(absent), 20)
    if missing == "skip":
        warn(f"{found}. Left out.")
        return absent
    if layout is not None and layout.omits_empty:
        note = f"{found}. Taken as out of stock, since this export has no rows for such items."
        held.notes.append(note)
        if 2 * len(absent) > scenario.item_count:
            warn(f"{note} That is most items: check that the export was not filtered.")
    elif missing == "empty":
        warn(f"{found}. Taken as out of stock.")
    elif missing is None:
        warn(f"{found}. Nothing is bought or moved for them. {_NO_ROW_CURE}")
        return absent
    else:
        raise InputError(
            f"{found}. Add a row for each, with on_hand 0 if there is none; or choose "
            "--missing empty (in Python, missing='empty') to take them as out of stock."
        )
    return absent[:0]


def _no_row(held: Lines, scenario: Scenario, item: int) -> Issue:
    note = f"{held.table.label} has no row for it, so nothing is bought or moved. {_NO_ROW_CURE}"
    return Issue("unread", note, "exception", item=scenario.item_names[item], urgent=True)


def _without_plan(tables: list[Lines]) -> list[Issue]:
    """One for each code that has units and is not in the scenario, the most units first."""
    columns = ("name", "location", "on_hand", "inbound", "owed")
    rows = pl.concat(
        lines.frame.filter(HAS_UNITS & (pl.col("left_out") == NO_PLAN))
        .with_columns(pl.col("inbound") * lines.column("open_share", 1))
        .select(columns)
        for lines in tables
    )
    one_place = pl.when(pl.col("location").n_unique() == 1).then(pl.col("location").first())
    sums = rows.group_by("name", maintain_order=True).agg(one_place, pl.col(columns[2:]).sum())
    return [
        Issue(
            "unknown_item",
            (
                f"Has {on_hand:,.10g} on hand, {inbound:,.10g} on order and {owed:,.10g} owed, "
                "but is not among the planned items, so nothing is bought for it."
            ),
            "exception",
            item=name,
            units=on_hand,
            warehouse=location,
        )
        for name, location, on_hand, inbound, owed in sums.sort(
            "on_hand", descending=True, maintain_order=True
        ).iter_rows()
        if on_hand or inbound or owed
    ]


def _tell_of_oddities(held: Lines, units: dict[str, str]) -> None:
    used = pl.col("left_out").is_null()
    rows = held.frame.filter(used & (pl.col("on_hand") < 0))
    if len(rows):
        column = "on_hand" if "on_hand" in held.table.headers else "available"
        others = f" Likewise in {counted(len(rows) - 1, 'more row')}." if len(rows) > 1 else ""
        warn(
            f"{held.table.place(rows[ROW][0], column)}: {quoted(rows['on_hand'][0])} is read as "
            f"that many units owed.{others}"
        )
    sizes = {unit: measure(unit) for unit in set(units.values())}
    packs = {unit for unit, size in sizes.items() if size.kind == "count" and size.size > 2}
    held.tell(
        used & pl.col("name").is_in([name for name, unit in units.items() if unit in packs]),
        "name",
        "The stock of {} is counted in packs, and so must its demand be. If it is not, add a "
        "column unit_factor.",
        loudly=True,
    )
