"""What an orders file holds, before there is a network or a lead time to go with it."""

import datetime
from dataclasses import dataclass
from typing import Any

import polars as pl

from pws.ingest.catalogue.item_master import ItemMaster, ItemTables
from pws.ingest.cleaning import places
from pws.ingest.cleaning.promise_classes import guessed_class
from pws.ingest.cleaning.regions import may_quote, survey_destinations
from pws.ingest.orders.goods import ITEM, select_goods, selling_prices
from pws.ingest.orders.lines import QUANTITY, OrderLines, judge_faults
from pws.ingest.orders.sources import read_orders
from pws.ingest.row_filter import KEPT
from pws.io.parsing.reading import Reading


@dataclass(frozen=True)
class OrdersSurvey:
    """The frames cover sales of goods alone, with most units first, and nulls for what is absent.

    Attributes:
        layout: The export's name; None for our own layout.
        headers: The header that fed each of our columns.
        items: item, description, supplier, unit_cost, selling_price, units.
        destinations: destination, country, units; one row for all the spellings of a state.
        modes: mode, units, class (a guess).
        promised: Whether the lines have promised days.
    """

    layout: str | None
    headers: dict[str, str]
    first_date: datetime.date
    last_date: datetime.date
    lines: int
    items: pl.DataFrame
    destinations: pl.DataFrame
    modes: pl.DataFrame
    promised: bool
    notes: tuple[str, ...]
    master: ItemMaster


def survey_orders(source: Any, reading: Reading, tables: ItemTables | None = None) -> OrdersSurvey:
    """Reads and cleans the lines as a fit would."""
    lines, extent = read_orders(source, reading)
    master = select_goods(lines, tables or ItemTables(), pl.lit(True), (), reading.log)
    judge_faults(lines.faults, reading.log)
    lines.drop(QUANTITY < 0, "cancellations and returns")
    return OrdersSurvey(
        lines.layout,
        {name: header for name, header in lines.headers.items() if " " not in name},
        extent.start,
        extent.last_seen.date(),
        lines.lines_read,
        _items(lines, master),
        _destinations(lines),
        _modes(lines),
        bool(lines.mark(lines.given("promised_days")).any()),
        (*lines.notes, *master.notes),
        master,
    )


def _items(lines: OrderLines, master: ItemMaster) -> pl.DataFrame:
    kept = lines.frame.lazy().with_columns(lines.column("unit_cost")).filter(KEPT)
    sums = kept.group_by(ITEM).agg(pl.median("unit_cost"), units=QUANTITY.sum())
    at, cost, units = sums.collect()
    prices = selling_prices(lines, pl.lit(True), len(master.names))[at.to_numpy()]
    price = pl.Series("selling_price", prices, nan_to_null=True)
    items = master.items.select("item", "description", "supplier")[at].hstack([cost, price, units])
    return items.sort("units", "item", descending=[True, False])


def _destinations(lines: OrderLines) -> pl.DataFrame:
    counts = survey_destinations(lines, pl.lit(True)).select("region", "country", "orders", "units")
    rows: dict[object, tuple[str | None, str | None, float]] = {}
    for text, country, count, units in counts.sort("orders", "region", "country").reverse().rows():
        place, code = places.parted(text, country)
        states = places.meanings(place, code).states if place else frozenset()
        near = places.meant_by(place, places.state_names(code)) if place and code else []
        if len(near) == 1:
            text, states = near[0], places.meanings(near[0], code).states
        if text and lines.layout and not may_quote(text, country, count):
            text = place = None
        if text or country:
            same = states if len(states) == 1 else (place and places.folded(place), code)
            name, its_country, before = rows.get(same, (text or country, country, 0.0))
            rows[same] = (name, its_country, before + units)
    schema = {"destination": pl.String, "country": pl.String, "units": pl.Float64}
    frame = pl.DataFrame(list(rows.values()), schema, orient="row")
    return frame.sort("units", "destination", descending=[True, False])


def _modes(lines: OrderLines) -> pl.DataFrame:
    modes = lines.tally("class").select(mode="class", units="units").drop_nulls()
    modes = modes.sort("units", "mode", descending=[True, False])
    guesses = pl.Series("class", map(guessed_class, modes["mode"]), pl.String)
    return modes.with_columns(guesses)
