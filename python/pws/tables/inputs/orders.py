"""The orders table, and the regions table that says where each destination is served from."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from pws.model.columns.orders import ORDERS, REGIONS
from pws.model.wording import listed, quoted
from pws.tables.parsing.reading import ROW, Reading
from pws.tables.parsing.table import Table
from pws.tables.reader import read_table


def read_orders(source: Any, regions: Sequence[str], destinations: Any, reading: Reading) -> Table:
    """The checked lines, with `region` as a position in `regions`.

    `destinations` is a regions table or None. A destination that is itself a region needs no row.
    """
    places = {name: position for position, name in enumerate(regions)}
    if destinations is not None:
        places |= _read_destinations(destinations, regions, reading)
    table = read_table(source, ORDERS, reading)
    _refuse_stray_dates(table)
    folded = {name.casefold(): position for name, position in places.items()}
    found = {
        name: places.get(name, folded.get(name.casefold()))
        for name in table.frame["region"].unique().sort()
    }
    if unknown := [name for name, position in found.items() if position is None]:
        row = table.frame.filter(pl.col("region").is_in(unknown))[ROW][0]
        cure = (
            "Give --regions FILE, a table with the columns destination and region"
            if destinations is None
            else "Add a row for each to the regions table"
        )
        table.faults.add(
            f"{table.place(row, 'region')}: no region serves {listed(unknown, len(unknown))}. "
            f"{cure}. The network's regions are {listed(regions, len(regions))}."
        )
    table.faults.raise_any()
    position = pl.col("region").replace_strict(found, return_dtype=pl.Int32)
    table.frame = table.frame.with_columns(position)
    return table


def _read_destinations(source: Any, regions: Sequence[str], reading: Reading) -> dict[str, int]:
    # The header that stands for the region in the orders, such as Country, is a destination here.
    renames = dict(reading.columns or {})
    aliases = (renames.pop("region"),) if "region" in renames else ()
    schema = REGIONS.adapted("region", among=pl.Enum(regions))
    schema = schema.adapted("destination", aliases=aliases)
    own_reading = replace(reading, columns=renames)
    table = read_table(source, schema, own_reading)
    reading.renamed |= own_reading.renamed
    table.frame = table.frame.unique(["destination", "region"], keep="first", maintain_order=True)
    table.refuse_repeats("destination")
    table.faults.raise_any()
    return dict(table.frame.select("destination", pl.col("region").to_physical()).iter_rows())


def _refuse_stray_dates(table: Table) -> None:
    """One mistyped year would move the end of the history, and so the start of the forecast."""
    days = table.frame["date"].unique().sort()
    gaps = days.diff().dt.total_days().fill_null(0).to_numpy()
    widest = int(gaps.argmax())
    if gaps[widest] > 366 and gaps[widest] > gaps.sum() / 4:
        later = widest >= len(days) / 2
        stray = pl.col("date") >= days[widest] if later else pl.col("date") < days[widest]
        nearest = quoted(days[widest - 1] if later else days[widest])
        table.refuse(
            stray,
            "date",
            f"{{value}} is more than a year from the other orders, which "
            f"{'end' if later else 'start'} on {nearest}. Correct the date, or remove the line.",
        )
