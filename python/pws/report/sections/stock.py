"""Where the stock is, summed over batches of items, and why it is held."""

from dataclasses import replace

import numpy as np
import polars as pl

from pws.model import Scenario
from pws.model.checks import Floats, Integers
from pws.model.scenario import primary_of
from pws.policy.simulation.results import ByDay, Simulation
from pws.report.page import (
    Chart,
    Section,
    Series,
    amount,
    days_as_shown,
    figures,
    over_days,
    piled,
    table_of,
)
from pws.report.sections.details import period_means, step_days

_MOST_WAREHOUSES = 8
_DOMINANT_SHARE = 0.6
_NOTABLE_EXCESS = 0.03
_RATES = (1, 3, 10, 30, 100), ("under 1", "1 to 3", "3 to 10", "10 to 30", "30 to 100", "100+")
_CYCLES = (7, 14, 21, 28, 56), ("1", "2", "3", "4", "5 to 8", "9+")
"""The bounds of the classes by which the stock is charted, and their labels."""


class StockSums:
    """A warehouse that is both a primary and a region counts once."""

    def __init__(self, scenario: Scenario) -> None:
        network = scenario.network
        self._scenario = scenario
        self.measure = "Units" if scenario.items.unit_cost is None else "Value"
        self._names = list(dict.fromkeys([*network.primaries, *network.regions]))
        self._regions = np.array([self._names.index(name) for name in network.regions])
        self._by_day = np.zeros((len(self._names), scenario.day_count))
        self._covered = np.zeros(scenario.day_count, np.int64)
        self._held = np.zeros((2, len(self._names)))
        self._due = np.zeros((len(self._names), 2))
        self._on_time = np.zeros((len(self._names), 2))

    def add_simulated(self, result: Simulation, by_day: ByDay, weight: Floats) -> None:
        """Takes a batch's items, or a sample whose unit costs already carry each one's `weight`."""
        primary = primary_of(result.scenario)
        self._by_day[: len(by_day.stock)] += by_day.stock[:, :, 0]
        self._by_day[self._regions] += by_day.stock[:, :, 1:].sum(axis=0).T
        self._covered += by_day.covered.sum(axis=0)
        unit_cost = result.scenario.unit_value
        worth = weight if unit_cost is None else unit_cost
        for held, factor in zip(self._held, (weight, worth), strict=True):
            held += np.bincount(primary, factor * result.stock[:, 0], len(held))
            held[self._regions] += factor @ result.stock[:, 1:]
        self._due[self._regions] += np.tensordot(weight, result.due_per_day, 1)
        self._on_time[self._regions] += np.tensordot(weight, result.on_time_per_day, 1)

    def fill_rates(self) -> tuple[float, float, float]:
        """Of all units, of short ones and of long ones; NaN where none was due."""
        due, on_time = self._due.sum(axis=0), self._on_time.sum(axis=0)
        short, long = _share(on_time, due).tolist()
        return float(_share(on_time.sum(), due.sum())), short, long

    def warehouses(self, basis: str, planned: float) -> Section:
        """Stock over time, and each warehouse's averages. `planned` is what the plan expects."""
        (units, value), (short, long) = self._held, _share(self._on_time, self._due).T
        rows = pl.DataFrame(
            {"Warehouse": self._names, "Stock": units}
            | {"Stock value": value if self.measure == "Value" else None}
            | {
                "Share": _share(value, value.sum()),
                "Short fill rate": short,
                "Long fill rate": long,
            }
        )
        table = table_of(rows.sort("Share", descending=True))
        chart = self._over_time()
        charts, (largest, *rest) = [chart], chart.series
        if rest and value.max() > _DOMINANT_SHARE * value.sum():
            # The empty series keeps each warehouse's colour the same in both charts.
            lines = [replace(largest, y=[], x=[]), *(replace(s, style="line") for s in rest)]
            charts.append(replace(chart, title=f"Without {largest.name}", series=lines))
        text = f"{basis}."
        if value.sum() > (1 + _NOTABLE_EXCESS) * planned > 0:
            text += (
                f" The simulated stock is {value.sum() / planned - 1:.0%} above what the plan "
                "expects. The usual cause is stock left over when the forecast falls, or stranded "
                "in a region."
            )
        if chart.shaded:
            text += (
                " In the shaded periods some items do not count, since their first order has not "
                "arrived or their last planned cycle has ended."
            )
        return Section("Stock by warehouse", text, charts, [table])

    def _over_time(self) -> Chart:
        counted = np.flatnonzero(self._covered)
        span = slice(counted[0], counted[-1] + 1)
        step = step_days(span.stop - span.start)
        x = days_as_shown(self._scenario, np.arange(span.start, span.stop, step))
        stock = period_means(self._by_day[:, span], step)
        series = piled(self._names, x, stock, "area", _MOST_WAREHOUSES)
        covered = period_means(self._covered[span].astype(np.float64), step)
        full = np.flatnonzero(covered >= 0.99 * covered.max())
        shaded = [(x[a], x[b]) for a, b in ((0, full[0]), (full[-1], len(x) - 1)) if a < b]
        title = "Stock on hand" + (f", averaged over {step} days" if step > 1 else "")
        return replace(over_days(self._scenario, title, series, self.measure), shaded=shaded)


def cycle_and_safety(items: pl.DataFrame, measure: str) -> Section:
    """The two reasons to hold stock, by the items' speed and by their cycle."""
    stock, worth = items["planned_stock"].to_numpy(), items["worth"].to_numpy()
    safety = items["safety_stock"].to_numpy().clip(0, stock) * worth
    parts = {"Cycle stock": stock * worth - safety, "Safety stock": safety}

    def bars(title: str, x_title: str, labels: tuple[str, ...], classes: Integers) -> Chart:
        used = np.flatnonzero(np.bincount(classes, stock))
        series = [
            Series(
                name,
                [labels[i] for i in used],
                figures(np.bincount(classes, part)[used], 4),
                "stack",
            )
            for name, part in parts.items()
        ]
        return Chart(title, series, x_title, measure, "category")

    text = (
        "Cycle stock comes from buying weeks of demand at once, and shorter cycles cut it. "
        "Safety stock covers uncertain demand: it is the level less the demand that the level "
        "must cover, counted from zero up to the stock on hand."
    )
    if (whole := stock @ worth) > 0:
        held = f"{amount(safety.sum())} {'in value' if measure == 'Value' else 'units'}"
        text = f"Safety stock is {safety.sum() / whole:.0%} of the planned stock ({held}). {text}"
    rates = np.searchsorted(_RATES[0], items["demand"], "right")
    cycles = np.searchsorted(_CYCLES[0], items["cycle_days"])
    charts = [
        bars("By the item's demand", "Units a day", _RATES[1], rates),
        bars("By the item's order cycle", "Weeks", _CYCLES[1], cycles),
    ]
    return Section("Cycle and safety stock", text, charts)


def _share(part: Floats | float, whole: Floats | float) -> Floats:
    return np.asarray(part / np.where(whole > 0, whole, np.nan))
