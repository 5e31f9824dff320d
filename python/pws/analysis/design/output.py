"""Writes a design as a scenario's folder, which can be planned or designed again."""

import shutil
from pathlib import Path

import numpy as np
import polars as pl

from pws.analysis.design.result import Design
from pws.ingest.design import DESIGN_TABLES, DesignTables
from pws.ingest.scenario import ScenarioTables, find_sources
from pws.io.outputs.folder import Output
from pws.io.outputs.write_scenario import claim_scenario, scenario_parts
from pws.io.parsing.reading import ROW, Reading
from pws.model.columns.forecast import DEMAND_SHAPE
from pws.model.scenario import primary_of


def write_design(
    out: Output,
    result: Design,
    tables: DesignTables,
    path: Path,
    read: ScenarioTables,
    reading: Reading,
) -> None:
    """A forecast that still holds is copied, since by day and region it could be far larger."""
    copies = path.is_dir() and _reads_alone(reading) and _still_holds(result, read)
    for name, frame in scenario_parts(result.scenario):
        if name == "forecast" and copies:
            source = find_sources(path)["forecast"]
            shutil.copyfile(source, out.path(source.name))
            break
        if name == "network":
            # The user's own rows have last_mile_days, and the shares of primaries without items.
            own = read.network.table.frame.drop(ROW)
            miles = own.select(pl.col("^(primary|region|last_mile_days)$"))
            keys = ["primary", "region"]
            frame = own if copies else frame.join(miles, keys, "left", maintain_order="left")
        out.write(name, frame)
    claim_scenario(out)
    for name, frame in tables.frames().items():
        out.write(name, frame)
    out.claim(DESIGN_TABLES, "will be read by the next pws design of this folder")
    out.write("changes", result)


def _reads_alone(reading: Reading) -> bool:
    """Whether the forecast needed no option, and no hint from another table."""
    options = reading.columns, reading.date_order, reading.decimal, reading.encoding
    hints = reading.facts.code_page, reading.facts.date_orders
    commas = [mark for _, mark in reading.facts.decimal_marks.values() if mark == ","]
    return not any((*options, reading.period, reading.time_zone, *hints, commas))


def _still_holds(result: Design, read: ScenarioTables) -> bool:
    old, new, forecast = result.original, result.scenario, read.forecast.table
    if new.demand.short_share is not old.demand.short_share:
        return False
    if any(name in forecast and name in read.items for name in DEMAND_SHAPE):
        return False  # Its blank cells lean on the old items table.
    before, after = (read.network.share[primary_of(scenario)] for scenario in (old, new))
    return "region" in forecast or np.allclose(before, after, rtol=1e-12, atol=0)
