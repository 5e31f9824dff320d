"""Writes a scenario as the tables that `read_scenario` reads."""

import dataclasses
import datetime
import os
from collections.abc import Iterator
from itertools import groupby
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
from pws.io.parsing.names import escaped
from pws.io.prefetch import prefetch
from pws.model import Scenario
from pws.model.checks import Reals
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
    if path.suffix.lower() != ".xlsx":
        with write_folder(path, format) as output:
            return add_scenario(output, scenario)
    with staged(path.parent) as work:
        book = TableWriter(work / path.name)
        for name, frame in scenario_parts(scenario):
            book.append(name, frame)
        return book.close()


def add_scenario(output: Output, scenario: Scenario, figures: int | None = None) -> None:
    """Writes the scenario to a run's folder. The forecast is rounded to any `figures` given."""
    as_text = output.format == "csv"
    for name, table in prefetch(scenario_parts(scenario, as_text, figures)):
        writer = output.writer(f"{name}.{output.format}")
        writer.append(name, table, is_escaped=as_text and name == "forecast")
    claim_scenario(output)


def claim_scenario(output: Output) -> None:
    """Marks a run's folder as one that will be read as a scenario."""
    output.claim(TABLES, "will be read as part of this scenario")


def scenario_frames(scenario: Scenario) -> dict[str, pl.DataFrame]:
    """Each table by name."""
    tables = groupby(scenario_parts(scenario), lambda part: part[0])
    return {name: pl.concat(frame for _, frame in parts) for name, parts in tables}


def scenario_parts(
    scenario: Scenario, as_text: bool = False, figures: int | None = None
) -> Iterator[tuple[str, pl.DataFrame]]:
    """Each table's name with its rows; the forecast comes last, and in several runs.

    With `as_text`, whatever it repeats is text for a CSV file, since each is then spelt only once.
    """
    require_threads()
    start = np.datetime64(scenario.demand.start_date or datetime.date.today(), "D")
    names = pl.Series(scenario.item_names, dtype=pl.String)
    shape = {name: getattr(scenario.demand, name) for name in DEMAND_SHAPE}
    shape = {n: v.reshape(v.shape + (1,) * (3 - v.ndim)) for n, v in shape.items() if v is not None}
    by_item = {name: values for name, values in shape.items() if values.shape[1:] == (1, 1)}
    by_row = {name: values for name, values in shape.items() if name not in by_item}
    share = None if any(v.shape[2] > 1 for v in by_row.values()) else _share_by_primary(scenario)
    yield "network", _network(scenario, share)
    yield "items", _items(scenario, names, start, by_item)
    if (calendar := scenario.items.order_days) is not None and len(calendar.days):
        owners = names.gather(np.repeat(np.arange(len(names)), np.diff(calendar.offsets)))
        yield "calendar", pl.DataFrame({"item": owners, "date": start + calendar.days})
    for name in ("suppliers", "prices", "closures"):
        if (table := getattr(scenario, name)) is not None:
            columns = {f.name: _cells(getattr(table, f.name)) for f in dataclasses.fields(table)}
            named = {"item": names.gather(table.item)} if name == "prices" else {}
            yield name, pl.DataFrame(columns | named)
    regions = scenario.network.regions if share is None else ()
    step = _PART_ROWS // (scenario.day_count * max(len(regions), 1)) + 1
    dates = pl.Series("date", start + np.arange(scenario.day_count))
    for rows in (slice(first, first + step) for first in range(0, len(names), step)):
        labels = [names[rows].alias("item"), pl.Series("region", regions), dates]
        if as_text:
            labels = [escaped(label.cast(pl.String)) for label in labels]
        yield "forecast", _forecast(scenario, rows, labels, by_row, figures)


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
    columns: dict[str, Any] = {
        "primary": pl.Series(network.primaries).gather(primary),
        "region": pl.Series(network.regions).gather(region),
    }
    for field in FIELDS:
        values = getattr(network, field.name)[served]
        blank = np.full(len(values), field.blank_number)
        if field.required or not np.array_equal(values, blank, equal_nan=True):
            columns[field.name] = values
    for name, values in {"dispatch_days": network.dispatch_days, "share": share}.items():
        columns |= {} if values is None else {name: _cells(values[served])}
    return pl.DataFrame(columns, nan_to_null=True)


def _cells(values: NDArray[Any]) -> pl.Series:
    """Empty text becomes an empty cell."""
    if values.dtype != object:
        return pl.Series(values, nan_to_null=True)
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
    plain = {column.name: getattr(items, column.name) for column in PLAIN}
    columns |= {name: _cells(values) for name, values in plain.items() if values is not None}
    return pl.DataFrame(columns, nan_to_null=True)


def _without_noise(values: NDArray[np.float64]) -> pl.Series:
    """25, where dividing the costs gives 25.000000000000004."""
    return pl.Series(values, nan_to_null=True).round_sig_figs(14)


def _forecast(
    scenario: Scenario,
    rows: slice,
    labels: list[pl.Series],
    fields: dict[str, Reals],
    figures: int | None,
) -> pl.DataFrame:
    """The `labels` are those of the items, the regions (if any) and the days."""

    def of_rows(values: Reals) -> Reals:
        return values[rows] if len(values) > 1 else values

    demand = scenario.demand.mean[rows, :, None]
    if len(labels[1]):
        share = np.atleast_2d(scenario.demand.region_share)
        demand = demand * of_rows(share if share.ndim == 3 else share[:, None]).astype(np.float64)

    def spread(cells: pl.Series, shape: tuple[int, ...]) -> pl.Series:
        places = np.arange(len(cells), dtype=np.uint32).reshape(shape)
        return cells.gather(np.broadcast_to(places, demand.shape).ravel())

    shapes = (-1, 1, 1), (1, 1, -1), (1, -1, 1)
    columns = [spread(s, shape) for s, shape in zip(labels, shapes, strict=True) if len(s)]
    for name, values in ({"demand": demand} | {n: of_rows(v) for n, v in fields.items()}).items():
        cells = pl.Series(name, values.ravel())
        cells = cells.round_sig_figs(figures) if figures else cells
        if values.shape != demand.shape:
            as_text = labels[2].dtype == pl.String
            cells = spread(cells.cast(pl.String) if as_text else cells, values.shape)
        columns.append(cells)
    return pl.DataFrame(columns)
