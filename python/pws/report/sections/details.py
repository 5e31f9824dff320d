"""What opens from an item's name: its forecast, levels, regional targets and cost curve."""

from typing import Any

import numpy as np

from pws import _core
from pws.model import Scenario
from pws.model.checks import Floats, Integers
from pws.model.scenario import primary_of
from pws.policy.planning.equations import cost_curve, regional_targets
from pws.policy.planning.levels import Plan
from pws.report.measures import mean_vmr
from pws.report.page import Details, clipped, figures, money

_MOST_POINTS = 120
_MOST_REGIONS = 8
_CURVE_POINTS = 25
_CHUNK_ITEMS = 128
_TERMS = {
    "fill_rate": ("Fill rate target", "{:.2%}"),
    "short_fill_rate": ("Short fill rate target", "{:.2%}"),
    "case_pack": ("Case pack", "{:,}"),
    "min_order": ("Minimum order", "{:,}"),
    "transfer_pack": ("Transfer pack", "{:,}"),
    "lead_days_sd": ("Lead time's standard deviation", "{:g} days"),
}


def step_days(days: int) -> int:
    """The days that one point of a chart stands for: one, or else whole weeks."""
    return 1 if days <= _MOST_POINTS else 7 * -(-days // (7 * _MOST_POINTS))


def period_means(values: Floats, step: int) -> Floats:
    """Means over each `step` entries of the last axis."""
    starts = np.arange(0, values.shape[-1], step)
    means = np.add.reduceat(values, starts, axis=-1, dtype=np.float64) / step
    # The last period reaches back for a whole one, or its few weekdays would look like a trend.
    means[..., -1] = values[..., -step:].mean(axis=-1)
    return np.asarray(means)


def item_details(
    scenario: Scenario, plan: Plan | None, items: Integers, day: int, threads: int | None
) -> Details:
    """By name, in the order of `items`. The cost curve is of the last cycle ordered by `day`."""
    names, start = scenario.item_names, scenario.demand.start_date
    step = step_days(scenario.day_count)
    details: Details = {}
    for first in range(0, len(items), _CHUNK_ITEMS):
        chunk = items[first : first + _CHUNK_ITEMS]
        forecasts = period_means(scenario.demand.mean[chunk].astype(np.float64), step)
        planned = [{}] * len(chunk) if plan is None else _planned(plan, chunk, day, step, threads)
        for item, forecast, more in zip(chunk.tolist(), forecasts, planned, strict=True):
            details[names[item]] = {
                "facts": _facts(scenario, item),
                "start": start and start.isoformat(),
                "step": step,
                "forecast": figures(forecast, 3),
                **more,
            }
    return details


def _facts(scenario: Scenario, item: int) -> list[tuple[str, str]]:
    items = scenario.items
    listed = items.order_days is not None and items.order_days[item] is not None
    facts = [
        ("Primary", scenario.network.primaries[int(primary_of(scenario, np.array(item)))]),
        ("Lead time", f"{items.lead_days[item]} d"),
        ("Order cycle", "by calendar" if listed else f"{items.cycle_days[item]} d"),
    ]
    for label, texts in (("Supplier", items.supplier), ("Description", items.description)):
        if texts is not None and texts[item]:
            facts.insert(0, (label, clipped(texts[item])))
    if items.unit_cost is not None:
        facts.append(("Unit cost", _price(items.unit_cost[item])))
    if not np.isnan(ratio := items.backorder_cost[item] / items.holding_cost[item]):
        facts.append(("Backorder ratio", f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"))
    if items.lost_sale_cost is not None and not np.isnan(items.lost_sale_cost[item]):
        facts.append(("A lost sale", _price(items.lost_sale_cost[item])))
        facts.append(("Cost curve", "with the backorder cost that stands for it"))
    for name, (label, pattern) in _TERMS.items():
        values = getattr(items, name)
        if values is not None and values[item] > (1 if values.dtype.kind == "i" else 0):
            facts.append((label, pattern.format(values[item])))
    return facts


def _price(value: float) -> str:
    return money(value) if value >= 0.1 else np.format_float_positional(value, 2, fractional=False)


def _planned(
    plan: Plan, items: Integers, day: int, step: int, threads: int | None
) -> list[dict[str, Any]]:
    codes = items.astype(plan.item.dtype)
    first, end = np.searchsorted(plan.item, codes), np.searchsorted(plan.item, codes, "right")
    next_order = plan.order_day[end - 1] + plan.cycle_days[end - 1]
    last_day = _core.timeline.arrival_days(plan.scenario, items, next_order) - 1
    days = np.minimum(np.arange(0, plan.scenario.day_count, step), last_day[:, None])
    targets = regional_targets(plan, items[:, None], days, threads=threads)
    ordered = [np.sum(plan.order_day[a:b] <= day) for a, b in zip(first, end, strict=True)]
    cycle = np.maximum(np.array(ordered) - 1, 0)
    levels = _curve_levels(plan, first + cycle)
    costs = cost_curve(plan, items[:, None], cycle[:, None], levels, threads=threads)
    planned = []
    for i in range(len(items)):
        rows, row = slice(first[i], end[i]), first[i] + cycle[i]
        distinct, where = np.unique(levels[i], return_index=True)
        planned.append(
            {
                "orders": figures(plan.order_day[rows]),
                "levels": figures(plan.order_up_to[rows]),
                "demand": figures(plan.expected_demand[rows], 4),
                **_targets(plan.scenario, targets[i, : last_day[i] // step + 1]),
                "curve": {
                    "day": int(plan.order_day[row]),
                    "chosen": int(plan.order_up_to[row]),
                    "levels": figures(distinct),
                    "costs": figures(costs[i, where], 4),
                },
            }
        )
    return planned


def _curve_levels(plan: Plan, rows: Integers) -> Integers:
    """Levels around the chosen one: fewer below it, where the cost climbs steeply."""
    demand = plan.expected_demand[rows]
    vmr = mean_vmr(plan.scenario, plan.item[rows].astype(np.int64))
    reach = 3 + 1.5 * np.sqrt(vmr * demand) + 0.08 * demand
    steps = np.linspace(-1, 2, _CURVE_POINTS)
    level = plan.order_up_to[rows, None]
    around = level + np.rint(reach[:, None] * steps)
    return np.asarray(np.maximum(around, np.minimum(level, 0)), np.int64)


def _targets(scenario: Scenario, targets: Integers) -> dict[str, Any]:
    """The regions that hold the most, if any holds stock."""
    totals = targets.sum(axis=0)
    stocked = np.flatnonzero(totals)
    shown = np.sort(stocked[np.argsort(-totals[stocked], kind="stable")][:_MOST_REGIONS])
    regions = scenario.network.regions
    return {
        "stocked": len(stocked),
        "targets": [(regions[r], figures(targets[:, r])) for r in shown.tolist()],
    }
