"""What an orders file holds, before there is a network or a lead time to go with it."""

import datetime
from dataclasses import dataclass
from typing import Any

import polars as pl

from pws.ingest.cleaning.destinations import places
from pws.ingest.cleaning.destinations.regions import count_orders, may_quote
from pws.ingest.cleaning.item_rows import selling_prices, usual_texts
from pws.ingest.cleaning.promise_classes import guessed_class
from pws.ingest.cleaning.screening.extent import find_extent
from pws.ingest.cleaning.screening.not_demand import drop_charges
from pws.ingest.cleaning.screening.screen import keep_within, screen, stated_period, tally_days
from pws.ingest.cleaning.screening.sieve import Sieve
from pws.ingest.cleaning.screening.units import convert_units
from pws.ingest.cleaning.spellings import catalogue, item_of_lines, line_counts
from pws.ingest.orders.lines import read_orders
from pws.ingest.orders.spare import spares_for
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


def survey_orders(source: Any, reading: Reading) -> OrdersSurvey:
    """Reads and cleans the lines as a fit would."""
    orders = read_orders(source, reading, prices=True)
    exported = orders.layout is not None
    sieve = screen(orders)
    extent = find_extent(tally_days(sieve), None, stated_period(orders, None))
    keep_within(sieve, extent)
    drop_charges(sieve, (), exported=exported)
    convert_units(sieve)
    sieve.kept &= sieve.units > 0
    headers = orders.ledger.headers
    spares = spares_for("status", headers)  # The notes name these.
    return OrdersSurvey(
        orders.layout.name if orders.layout else None,
        {name: header for name, header in headers.items() if name not in spares},
        extent.start,
        extent.last_seen.date(),
        sieve.lines_read,
        _items(sieve),
        _destinations(sieve, exported=exported),
        _modes(sieve),
        bool(sieve.ledger.given("promised_days").any()),
        tuple(sieve.notes),
    )


def _items(sieve: Sieve) -> pl.DataFrame:
    ledger, kept = sieve.ledger, sieve.kept
    names, codes = catalogue(line_counts(ledger), (), ledger.label)
    item = item_of_lines(ledger, codes)
    costs = pl.DataFrame(
        {
            "at": item[kept],
            "unit_cost": ledger.numbers("unit_cost")[kept],
            "units": sieve.units[kept],
        },
        nan_to_null=True,
    )
    sold = costs.group_by("at").agg(pl.col("unit_cost").median(), pl.col("units").sum())
    prices = selling_prices(sieve, item, len(names), kept)[sold["at"].to_numpy()]
    sold.insert_column(2, pl.Series("selling_price", prices, nan_to_null=True))
    texts = [usual_texts(sieve, item, len(names), name) for name in ("description", "supplier")]
    items = pl.DataFrame([pl.Series("item", names), *texts])[sold["at"]].hstack(sold.drop("at"))
    return items.sort("units", "item", descending=[True, False])


def _destinations(sieve: Sieve, *, exported: bool) -> pl.DataFrame:
    kinds = sieve.ledger.kinds("region", "country")
    counts = kinds.frame.with_columns(
        order=count_orders(sieve, kinds), units=kinds.totals(sieve.kept, sieve.unsigned)
    ).filter(pl.col("order") > 0)
    rows: dict[object, tuple[str | None, str | None, float]] = {}
    slips: dict[str, places.Spellings] = {}
    for text, country, count, units in counts.sort("order", "region", "country").reverse().rows():
        place, code = places.parted(text, country)
        states = places.meanings(place, code).states if place else frozenset()
        if place and code and not states:
            if code not in slips:
                slips[code] = places.Spellings(places.state_names(code))
            if len(near := slips[code].near(place)) == 1:
                text, states = near[0], places.meanings(near[0], code).states
        if text and exported and not may_quote(text, country, count):
            text = place = None
        if text or country:
            same = states if len(states) == 1 else (place and places.folded(place), code)
            name, its_country, before = rows.get(same, (text or country, country, 0.0))
            rows[same] = (name, its_country, before + units)
    schema = {"destination": pl.String, "country": pl.String, "units": pl.Float64}
    frame = pl.DataFrame(list(rows.values()), schema, orient="row")
    return frame.sort("units", "destination", descending=[True, False])


def _modes(sieve: Sieve) -> pl.DataFrame:
    kinds = sieve.ledger.kinds("class")
    sold = kinds.frame.select(mode="class", units=kinds.totals(sieve.kept, sieve.unsigned))
    modes = sold.filter(pl.col("units") > 0).drop_nulls()
    modes = modes.sort("units", "mode", descending=[True, False])
    return modes.with_columns(
        pl.Series("class", list(map(guessed_class, modes["mode"])), pl.String)
    )
