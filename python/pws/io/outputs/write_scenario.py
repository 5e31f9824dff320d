"""Writes a scenario as the tables that `read_scenario` reads."""

import dataclasses
import datetime
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws.io.locate import TABLES
from pws.io.outputs.folder import Output, write_folder
from pws.io.outputs.staging import staged
from pws.io.outputs.writers import Format, TableWriter
from pws.io.parsing.forks import require_threads
from pws.model import Scenario
from pws.model.checks import Reals
from pws.model.columns import Column
from pws.model.columns.forecast import DEMAND_SHAPE
from pws.model.columns.items import HOLDING_RATE, PLAIN
from pws.model.columns.network import FIELDS
from pws.model.options import checked_scenario
from pws.model.rules import DAYS_PER_YEAR
from pws.model.scenario import primary_of

_PART_ROWS = 500_000


def write_scenario(
    scenario: Scenario, path: str | os.PathLike[str], format: Format = "csv"
) -> None:
    """Writes a scenario's tables, whole or not at all. The forecast has a row for each day.

    A scenario without a start date starts today, and one without unit costs gets those that its
    holding costs imply at 20% a year.

    Args:
        scenario: What to write.
        path: A folder, or a name ending in .xlsx for one workbook.
        format: Of the files in a folder: "csv", "parquet" or "xlsx".
    """
    scenario, path = checked_scenario(scenario), Path(path)
    if path.suffix.lower() == ".xlsx":
        with staged(path.parent) as work:
            book = TableWriter(work / path.name)
            for name, frame in scenario_parts(scenario):
                book.append(name, frame)
            book.close()
        return
    with write_folder(path, format) as output:
        add_scenario(output, scenario)


def add_scenario(output: Output, scenario: Scenario, figures: int | None = None) -> None:
    """Writes the scenario to a run's folder. The forecast is rounded to any `figures` given."""
    for name, table in _parts(scenario, figures, dates_as_text=output.format == "csv"):
        output.write(name, table)
    claim_scenario(output)


def claim_scenario(output: Output) -> None:
    """Marks a run's folder as one that will be read as a scenario."""
    output.claim(TABLES, "will be read as part of this scenario")


def scenario_frames(scenario: Scenario) -> dict[str, pl.DataFrame]:
    """Each table by name."""
    parts: dict[str, list[pl.DataFrame]] = {}
    for name, frame in scenario_parts(scenario):
        parts.setdefault(name, []).append(frame)
    return {name: pl.concat(frames) for name, frames in parts.items()}


def scenario_parts(scenario: Scenario) -> Iterator[tuple[str, pl.DataFrame]]:
    """Each table's name with its rows; the forecast comes in several runs."""
    for name, table in _parts(scenario):
        yield name, table.cast({pl.Enum: pl.String})


def _parts(
    scenario: Scenario, figures: int | None = None, *, dates_as_text: bool = False
) -> Iterator[tuple[str, pl.DataFrame]]:
    require_threads()
    start = np.datetime64(scenario.demand.start_date or datetime.date.today(), "D")
    names = pl.Series(scenario.item_names, dtype=pl.String)
    fields = {
        name: values.reshape(values.shape + (1,) * (3 - values.ndim))
        for name in DEMAND_SHAPE
        if (values := getattr(scenario.demand, name)) is not None
    }
    by_item = {name: values for name, values in fields.items() if values.shape[1:] == (1, 1)}
    by_row = {name: values for name, values in fields.items() if name not in by_item}
    regional = any(values.shape[2] > 1 for values in by_row.values())
    share = None if regional else _share_by_primary(scenario)
    yield "network", _network(scenario, share)
    yield "items", _items(scenario, names, start, by_item)
    if (calendar := scenario.items.order_days) is not None and len(calendar.days):
        owners = names.gather(np.repeat(np.arange(len(names)), np.diff(calendar.offsets)))
        yield "calendar", pl.DataFrame({"item": owners, "date": start + calendar.days})
    yield from _supply(scenario, names)
    regions = len(scenario.network.regions) if share is None else 0
    step = _PART_ROWS // (scenario.day_count * max(regions, 1)) + 1
    dates = pl.Series(start + np.arange(scenario.day_count))
    if dates_as_text:  # Each is then spelt once, and not for each row that has it.
        dates = _as_enum(dates.cast(pl.String))
    for first in range(0, len(names), step):
        rows = slice(first, first + step)
        yield "forecast", _forecast(scenario, rows, names[rows], dates, by_row, regions, figures)


def _share_by_primary(scenario: Scenario) -> Reals | None:
    """(primaries, regions), if the items of each primary all split their demand alike."""
    share, network = scenario.demand.region_share, scenario.network
    if share.ndim == 3:
        return None
    primary = primary_of(scenario)
    table = np.ones(network.transit_days.shape)
    table[primary] = share
    return table if (table[primary] == share).all() and table.any(axis=1).all() else None


def _network(scenario: Scenario, share: Reals | None) -> pl.DataFrame:
    network = scenario.network
    served = network._served
    primary, region = np.nonzero(served)
    fields = {field: getattr(network, field.name)[served] for field in FIELDS}
    columns = {
        "primary": pl.Series(network.primaries).gather(primary),
        "region": pl.Series(network.regions).gather(region),
        **{f.name: v for f, v in fields.items() if f.required or not _all_blank(f, v)},
    }
    if network.dispatch_days is not None:
        columns["dispatch_days"] = _texts(network.dispatch_days[served])
    return pl.DataFrame(columns if share is None else {**columns, "share": share[served]}).fill_nan(
        None
    )


def _all_blank(field: Column, values: NDArray[Any]) -> bool:
    return np.array_equal(values, np.full(values.shape, field.blank_number), equal_nan=True)


def _supply(scenario: Scenario, names: pl.Series) -> Iterator[tuple[str, pl.DataFrame]]:
    for name in ("suppliers", "prices", "closures"):
        if (table := getattr(scenario, name)) is not None:
            given = {field.name: getattr(table, field.name) for field in dataclasses.fields(table)}
            columns = {c: _texts(v) if v.dtype == object else v for c, v in given.items()}
            if name == "prices":
                columns["item"] = names.gather(table.item)
            yield name, pl.DataFrame(columns)


def _texts(values: NDArray[np.object_]) -> pl.Series:
    """Empty text becomes an empty cell."""
    return pl.Series(values.tolist(), dtype=pl.String).replace("", None)


def _items(
    scenario: Scenario, names: pl.Series, start: np.datetime64, shape: dict[str, Reals]
) -> pl.DataFrame:
    items = scenario.items
    yearly = items.holding_cost * DAYS_PER_YEAR
    # Prices are in the supplier's currency, and the cost of holding is in the shop's.
    rate = scenario.exchange_rate
    unit_cost = yearly / HOLDING_RATE / rate if items.unit_cost is None else items.unit_cost
    cycle_days = pl.Series(items.cycle_days)
    if items.order_days is not None:
        cycle_days = cycle_days.set(pl.Series(np.diff(items.order_days.offsets) > 0), None)
    ratio = items.backorder_cost / items.holding_cost
    for target in (items.fill_rate, items.short_fill_rate):
        # A plan's scenario holds the cost that a fill rate implies, beside the rate.
        ratio = ratio if target is None else np.where(np.isnan(target), ratio, np.nan)
    columns: dict[str, Any] = {
        "item": names,
        "unit_cost": unit_cost,
        "lead_days": items.lead_days,
        "cycle_days": cycle_days,
        "holding_rate": _without_noise(yearly / (unit_cost * rate)),
        "backorder_ratio": _without_noise(ratio),
    }
    if items.primary is not None:
        columns["primary"] = pl.Series(scenario.network.primaries).gather(items.primary)
    if items.first_order_day is not None:
        columns["first_order"] = start + items.first_order_day
    columns |= {name: np.broadcast_to(v[:, 0, 0], len(names)) for name, v in shape.items()}
    for column in PLAIN:
        if (values := getattr(items, column.name)) is not None:
            columns[column.name] = _texts(values) if column.kind == "text" else values
    return pl.DataFrame(columns, nan_to_null=True)


def _without_noise(values: NDArray[np.float64]) -> pl.Series:
    """25, where dividing the costs gives 25.000000000000004."""
    return pl.Series(values, nan_to_null=True).round_sig_figs(14)


def _forecast(
    scenario: Scenario,
    rows: slice,
    names: pl.Series,
    dates: pl.Series,
    fields: dict[str, Reals],
    regions: int,
    figures: int | None,
) -> pl.DataFrame:
    def of_rows(values: Reals) -> Reals:
        return values[rows] if len(values) > 1 else values

    demand = scenario.demand.mean[rows, :, None]
    if regions:
        share = np.atleast_2d(scenario.demand.region_share)
        demand = demand * of_rows(share if share.ndim == 3 else share[:, None]).astype(np.float64)
    item, day, region = np.indices(demand.shape, np.uint32).reshape(3, -1)
    columns = {"item": _as_enum(names).gather(item)}
    if regions:
        columns["region"] = _as_enum(pl.Series(scenario.network.regions)).gather(region)
    columns["date"] = dates.gather(day)
    for name, values in ({"demand": demand} | {n: of_rows(v) for n, v in fields.items()}).items():
        cells = pl.Series(np.broadcast_to(values, demand.shape).ravel())
        columns[name] = cells.round_sig_figs(figures) if figures else cells
    return pl.DataFrame(columns)


def _as_enum(names: pl.Series) -> pl.Series:
    return names.cast(pl.Enum(names))
