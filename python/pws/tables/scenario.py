"""Scenarios from files and data frames."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pws.model import InputError, Scenario
from pws.tables.assembly import ScenarioTables
from pws.tables.faults import Faults, listed, silenced
from pws.tables.horizon import Horizon
from pws.tables.locate import REQUIRED, TABLES, locate
from pws.tables.schema import Reading


def read_scenario(
    path: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    *,
    network: Any = None,
    items: Any = None,
    forecast: Any = None,
    calendar: Any = None,
    columns: Mapping[str, str] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    period: str | None = None,
) -> Scenario:
    """Reads a scenario from its tables, which docs/tables.md describes.

    Args:
        path: A folder with a file for each table, or a workbook with a sheet for each.
        network: A file or a data frame (pandas, Polars, Arrow), in place of the one at `path`.
        items: Likewise.
        forecast: Likewise.
        calendar: Likewise.
        columns: Your header for any of our columns, as in {"item": "SKU"}.
        date_order: "dmy" or "mdy", for dates such as 03/04/2027.
        decimal: "." or ",", for numbers such as 1.234.
        encoding: Of text files that are not Unicode, such as "cp1250".
        period: "day", "week" or "month", for a forecast whose dates do not show it.

    >>> pws.read_scenario(
    ...     network={"primary": ["hub"], "region": ["west"], "transit_days": [2]},
    ...     items={"item": ["mug"], "unit_cost": [4.5], "lead_days": [3], "cycle_days": [7],
    ...            "short_share": [0.2], "vmr": [1.5]},
    ...     forecast={"item": ["mug", "mug"], "date": ["2027-01-04", "2027-01-11"],
    ...               "demand": [70, 84]},
    ... )
    <Scenario: 1 items, 14 days, 1 regions>
    """
    reading = Reading(columns, date_order, decimal, encoding, period)
    given = {"network": network, "items": items, "forecast": forecast, "calendar": calendar}
    tables = ScenarioTables(find_sources(path, given), reading)
    reading.check_renames()
    return tables.whole()


def load_scenario(path: str | os.PathLike[str], reading: Reading) -> Scenario:
    """For a command that goes on to read other tables with the same options."""
    return ScenarioTables(find_sources(path), reading).whole()


def read_bucket(
    sources: Mapping[str, Any], horizon: Horizon, reading: Reading | None = None
) -> tuple[Scenario | None, dict[str, str]]:
    """The good items among some of a catalogue's, and the first fault of each bad one by name.

    `sources` holds the whole network, and these items' rows of the other tables. `horizon` comes
    from the dates of the whole forecast. A fault that is no one item's raises.
    """
    faults = Faults(by_item=True)
    while True:
        known = len(faults.items)
        faults.messages.clear()
        try:
            with silenced():
                tables = ScenarioTables(sources, reading or Reading(), faults, horizon)
                return tables.whole() if len(tables.items) else None, faults.items
        except InputError:
            if len(faults.items) == known:
                raise


def find_sources(path: Any, given: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Each table's file or data frame."""
    sources = {name: source for name, source in (given or {}).items() if source is not None}
    if isinstance(path, Mapping):
        if unknown := [name for name in path if name not in TABLES]:
            raise InputError(
                f"There is no table {listed(unknown, len(unknown))}: use {', '.join(TABLES)}."
            )
        sources = {**path, **sources}
    elif isinstance(path, str | os.PathLike):
        sources |= locate(Path(path), [name for name in TABLES if name not in sources])
    elif path is not None:
        raise InputError(
            f"path is a {type(path).__name__}: give a folder or a workbook, or pass data frames "
            "as network=, items= and forecast=."
        )
    if missing := [name for name in REQUIRED if name not in sources]:
        raise InputError(f"read_scenario needs a path, or else {', '.join(missing)} as well.")
    return sources
