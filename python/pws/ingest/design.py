"""The lanes, primaries and promises tables, which only `pws design` reads."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from pws import _core
from pws.io.parsing.names import Known
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Faults, Table
from pws.io.reader import read_table
from pws.model import Network, Scenario
from pws.model.checks import Floats
from pws.model.columns.design import LANES, PRIMARIES, PROMISES
from pws.model.wording import counted, listed, quoted

DESIGN_TABLES = ("lanes", "primaries", "promises")


@dataclass(frozen=True)
class DesignTables:
    """The tables, checked against a scenario.

    Attributes:
        suppliers: The names that the items give, each once.
        lead_days, freight_cost: (primaries, suppliers + 1), and NaN where there is no lane. The
            last column is for the items that have no supplier.
        capacity, max_daily_units: (primaries,); infinite where there is no limit.
        promised_short: (primaries, regions): the share of a region's orders that is short from
            each primary; NaN where its promises are not known.
        tables: Those that were given, as read.
    """

    suppliers: list[str]
    lead_days: Floats
    freight_cost: Floats
    capacity: Floats
    max_daily_units: Floats
    promised_short: Floats
    tables: Mapping[str, Table]

    def frames(self) -> dict[str, pl.DataFrame]:
        """Each table under pws's own headers."""
        whole = pl.col("^(lead|last_mile)_days$").cast(pl.Int64)
        return {name: t.frame.drop(ROW).with_columns(whole) for name, t in self.tables.items()}

    def place(self, primary: int, column: str) -> str:
        """Where a primary's limit stands."""
        table = self.tables["primaries"]
        row = table.frame.filter(pl.col("primary").to_physical() == primary)[ROW][0]
        return table.place(row, column)


def read_design_tables(
    sources: Mapping[str, Any], scenario: Scenario, reading: Reading, last_mile: Floats | None
) -> DesignTables:
    """`last_mile` is the network table's, (primaries, regions). Raises all the faults together."""
    network, named = scenario.network, scenario.items.supplier
    suppliers = [] if named is None else sorted(set(named) - {""})
    primaries = pl.Enum(network.primaries)
    schemas = {
        "lanes": LANES.adapted("primary", among=primaries).adapted(
            "supplier", among=Known(pl.Series(suppliers, dtype=pl.String))
        ),
        "primaries": PRIMARIES.adapted("primary", among=primaries),
        "promises": PROMISES.adapted("region", among=pl.Enum(network.regions)),
    }
    checks = {"lanes": _check_lanes, "primaries": _check_primaries, "promises": _check_promises}
    faults, tables = Faults(), {}
    for name, schema in schemas.items():
        if sources.get(name) is not None:
            with faults.catching():
                tables[name] = table = read_table(sources[name], schema, reading, faults)
                table.warn_of_unused_numbers()
                checks[name](table, scenario)
    faults.raise_any()

    lead_days, freight = np.full((2, len(network.primaries), len(suppliers) + 1), np.nan)
    if lanes := tables.get("lanes"):
        cells = _codes(lanes, "primary"), _codes(lanes, "supplier")
        lead_days[cells] = lanes.numbers("lead_days")
        freight[cells] = lanes.numbers("freight_cost", 0)
    capacity, daily = np.full((2, len(network.primaries)), np.inf)
    if limits := tables.get("primaries"):
        capacity[_codes(limits, "primary")] = limits.numbers("capacity", np.inf)
        daily[_codes(limits, "primary")] = limits.numbers("max_daily_units", np.inf)
    short = np.full(network.transit_days.shape, np.nan)
    if promises := tables.get("promises"):
        short = _promised_short(promises, network, last_mile)
    return DesignTables(suppliers, lead_days, freight, capacity, daily, short, tables)


def _codes(table: Table, column: str) -> Any:
    return table.frame[column].to_physical().cast(pl.Int64).fill_null(-1).to_numpy()


def _check_lanes(table: Table, scenario: Scenario) -> None:
    table.refuse_repeats("supplier", "primary")
    if "freight_cost" not in table or not table.given("freight_cost").any():
        return
    # Taken as nothing, it would draw every item to that lane.
    table.refuse_blank(
        "freight_cost",
        "the cell has no value. Give the cost of one unit, or 0 if freight is free. Remove the row "
        "if the supplier does not deliver there.",
    )


def _check_primaries(table: Table, scenario: Scenario) -> None:
    table.refuse_repeats("primary")
    if not table.given("capacity").any():
        return
    volume = scenario.items.unit_volume
    if volume is None or not volume.any():
        problem = (
            "it is counted in unit_volume, which no item has. Add that column to the items table; "
            "1 for every item counts units."
        )
        table.faults.add(table.issue("missing_column", problem, column="capacity"))
    elif len(empty := np.flatnonzero(volume == 0)):
        names = map(scenario.item_names.__getitem__, empty.tolist())
        problem = (
            f"{counted(len(empty), 'item')} without a unit_volume will take none of it: "
            f"{listed(names, len(empty))}."
        )
        table.warn("missing_volume", problem, column="capacity")


def _check_promises(table: Table, scenario: Scenario) -> None:
    if "class" in table:
        kind = pl.col("class").cast(pl.String)
        table.frame = table.frame.with_columns(kind.str.to_lowercase())
        table.refuse(
            ~kind.is_in(["short", "long"]),
            "class",
            lambda row: f"{quoted(row['class'])} is no class. Write short or long, or nothing.",
            "unknown_name",
        )
    blank = table.blanks.get("promised_days", pl.Series(np.zeros(len(table), np.bool_)))
    table.refuse(
        blank.to_numpy() & ~table.given("class"),
        "promised_days",
        "the cell has no value. Give the days promised, or a class.",
        "missing_value",
    )


def _promised_short(table: Table, network: Network, last_mile: Floats | None) -> Floats:
    """An order is short if the primary cannot have a unit with the customer within its promise."""
    reach = _core.timeline.reach_days(network)
    promised, own_mile = table.numbers("promised_days"), table.numbers("last_mile_days")
    if "class" in table:
        stated = table.frame["class"].fill_null("").to_numpy()
        promised = np.select([stated == "short", stated == "long"], [-np.inf, np.inf], promised)
    region = _codes(table, "region") if "region" in table else np.full(len(table), -1)
    units, short = table.numbers("quantity", 1), np.full(reach.shape, np.nan)
    for column in range(reach.shape[1]):
        rows = region == (column if units[region == column].any() else -1)
        for primary in range(len(reach)) if units[rows].any() else ():
            usual_mile = 0 if last_mile is None else last_mile[primary, column]
            needed = reach[primary, column] + np.nan_to_num(own_mile[rows], nan=usual_mile)
            short[primary, column] = np.average(promised[rows] < needed, weights=units[rows])
    return short
