"""Gives each line its item and warehouse in a scenario, or a reason or a doubt in their place."""

from functools import partial

import numpy as np
import polars as pl

from pws import _core
from pws.ingest.stock.codes import match_codes
from pws.ingest.stock.lines import DUE_DATES, QUANTITIES, Lines
from pws.ingest.stock.places import (
    IN_TRANSIT,
    NOT_SELLING,
    UNKNOWN,
    Places,
    holds_regional_stock,
)
from pws.io.parsing.whole import too_many
from pws.model import InputError, Scenario
from pws.model.scenario import primary_of
from pws.model.wording import counted, listed

NO_PLAN = "of items with no plan"
HAS_UNITS = pl.any_horizontal(pl.col(QUANTITIES) != 0)

_FARTHEST_DAYS = 36_500
_LEAST_MATCHED = 0.2


def match_items(lines: Lines, scenario: Scenario) -> None:
    """Sets `item`, a position or null, and `name`, the scenario's spelling or else the table's."""
    names = pl.Series(scenario.item_names, dtype=pl.String)
    item, respelt = match_codes(lines.frame["code"], names)
    lines.add(item=item, name=names.gather(item).fill_null(lines.frame["code"]))
    if respelt:
        code, name = next(iter(respelt.items()))
        lines.notes.append(
            f"{counted(len(respelt), 'code')} matched an item but for case or leading zeros, as "
            f"{code!r:.60} did {name!r:.60}."
        )


def check_matched(lines: Lines, scenario: Scenario, few: int = 0) -> None:
    """Refuses a table of more than a `few` codes, of which hardly any are the scenario's items."""
    matched = lines.frame["item"].drop_nulls().n_unique()
    strangers = lines.frame.filter(pl.col("item").is_null())["code"].drop_nulls()
    strangers = strangers.unique(maintain_order=True)
    counts = len(strangers), matched, scenario.item_count
    if too_many((lines.table.label, "strangers"), partial(_hardly_matches, few), *counts):
        raise InputError(
            f"{lines.table.place(None, 'item')}: {matched or 'none'} of its "
            f"{counted(matched + len(strangers), 'code')} are in the items table. It has "
            f"{listed(strangers, len(strangers), 3)}, and the items table has "
            f"{listed(scenario.item_names, scenario.item_count, 3)}. Use the same codes in both, "
            "or name the column that has them with --column item=HEADER."
        )


def _hardly_matches(few: int, strangers: int, matched: int, items: int) -> bool:
    codes = matched + strangers
    return codes > few and matched < _LEAST_MATCHED * min(items, codes)


def match_places(lines: Lines, scenario: Scenario, places: Places, *, purchases: bool) -> None:
    """Sets each line's column in a Stock: `holder` for what it holds or awaits, `debtor` for what
    it owes. They differ where a primary shares its name with a region, whose customers it ships to.
    """
    network = scenario.network
    found = places.of(lines.frame["location"]).to_numpy()
    unplaced = "warehouse" not in lines
    at_primary = (found == IN_TRANSIT) | ((found == UNKNOWN) & (unplaced or purchases))
    primary = primary_of(scenario, lines.frame["item"].fill_null(0).to_numpy())
    home = np.array([network._warehouses.index(name) for name in network.primaries])[primary]
    named = np.where(at_primary, home, found)
    is_region = (named >= 0) & (named < len(network.regions))
    is_region &= network._served[primary, np.where(is_region, named, 0)]
    debtor = np.where(is_region, 1 + named, 0)
    lines.add(
        place=pl.Series(named),
        in_transit=pl.Series(found == IN_TRANSIT),
        holder=pl.Series(np.where(named == home, 0, debtor)),
        debtor=pl.Series(debtor),
    )

    closed = pl.col("place") == NOT_SELLING
    lines.tell(closed & HAS_UNITS, "location", "Counted out, as places that do not sell: {}.")
    lines.leave_out(closed, "in places that do not sell")
    lines.leave_out(pl.col("item").is_null(), NO_PLAN)
    location = pl.col("location")
    lines.doubt(
        HAS_UNITS & (pl.col("place") == UNKNOWN) & location.is_null(),
        "warehouse",
        "the cell is empty. Name the warehouse that has these units.",
    )
    lines.doubt(
        HAS_UNITS & (pl.col("place") == UNKNOWN),
        "warehouse",
        "{value} is not in the network. Correct the row, add it to the network if it is a new "
        "warehouse, or say which one it is in --places FILE (columns location and warehouse).",
        location,
    )
    lines.doubt(
        HAS_UNITS & pl.Series((named != home) & ~is_region),
        "warehouse",
        "{value} is neither the primary of the item nor a region that it serves. Correct the row, "
        "or add the region to the network.",
        location,
    )
    if purchases:
        return
    used = HAS_UNITS & pl.col("left_out").is_null()
    if unplaced and holds_regional_stock(network):
        lines.remind(
            "There is no column warehouse, so all the stock is taken to be at the primary."
        )
    elif len(network.primaries) == 1 and not holds_regional_stock(network):
        other = used & ~location.is_in(network._warehouses) & ~pl.col("in_transit")
        lines.tell(other, "location", "Counted as the one warehouse: {}.")


def number_days(lines: Lines, scenario: Scenario) -> None:
    """Turns the due dates into days from the forecast's first."""
    start = scenario.demand.start_date
    for due in DUE_DATES.values():
        if lines.frame[due].is_null().all():
            lines.add(**{due: pl.lit(None, pl.Int64)})
            continue
        if start is None:
            raise InputError(
                f"{lines.table.place(None, due)}: it needs a forecast with dates. Add that, or "
                "drop it."
            )
        days = (pl.col(due) - start).dt.total_days()
        far = "{number} is over a century from the forecast. Leave an unknown date empty."
        lines.doubt(days.abs() > _FARTHEST_DAYS, due, far, pl.col(due))
        lines.add(**{due: days})


def date_by_lead_time(lines: Lines, scenario: Scenario) -> None:
    """Gives a purchase that has only the day on which it was placed the day that it is due."""
    start = scenario.demand.start_date
    if "order_date" not in lines or start is None:
        return
    placed = (lines.frame["order_date"] - start).dt.total_days()
    item = lines.frame["item"]
    due = _core.timeline.arrival_days(
        scenario, item.fill_null(0).to_numpy(), placed.fill_null(0).to_numpy()
    )
    known = pl.when(placed.abs() <= _FARTHEST_DAYS).then(pl.Series(due))
    lines.add(inbound_due=pl.coalesce("inbound_due", known))
