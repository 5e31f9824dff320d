"""What each further day of promise on long orders saves."""

from dataclasses import replace
from typing import Unpack

import numpy as np

from pws._options import whole_number
from pws._outcome import Simulation
from pws.model import Scenario
from pws.model.rules import MAX_SPAN_DAYS
from pws.report.page import Answer, Chart, amount
from pws.studies._study import Layout, Row, Study, change, columns_of, percent, series_of
from pws.studies._trial import Options, Trial

DEFAULT_DAYS = 7
_MOST_DAYS = 60
_WEEK = 7


def grace(
    scenario: Scenario | None = None, *, days: int = DEFAULT_DAYS, **options: Unpack[Options]
) -> Study:
    """Cost, stock and the primary's daily shipments as every long promise grows a day at a time.

    Args:
        days: The most days to add to the network's `grace_days`.

    >>> grace(days=2, items=5, runs=1).table["extra_days"]
    array([0, 1, 2])
    """
    days = whole_number("days", days, 1, _MOST_DAYS)
    trial = Trial(scenario, options, steps=days + 1)
    network = trial.scenario.network
    rows: list[Row] = []
    for extra in range(days + 1):
        longer = replace(network, grace_days=np.minimum(network.grace_days + extra, MAX_SPAN_DAYS))
        result = trial.simulate(replace(trial.scenario, network=longer), by_day="units")
        sums = trial.sums(result)
        # A mean over runs would hide the day-to-day noise.
        one_run = result if result.runs == 1 else trial.simulate(result.plan, 1, "units")
        cost = sums["yearly_cost"]
        rows.append(
            {
                "extra_days": extra,
                **sums,
                "day_saving": rows[-1]["yearly_cost"] - cost if rows else np.nan,
                "cost_change": change(cost, (rows[0] if rows else sums)["yearly_cost"]),
                **_shipments(one_run, trial.scale),
            }
        )
        trial.step()
    return Study("grace", trial.basis(), columns_of(rows), _layout(rows))


def _shipments(result: Simulation, scale: float) -> dict[str, float]:
    """Of the primary with the most demand, on the days when most of its items are covered."""
    assert result.by_day is not None
    scenario = result.scenario
    primary = scenario.items.primary
    totals = scenario.demand.mean.sum(axis=1, dtype=np.float64)
    busiest = 0 if primary is None else np.bincount(primary, totals + 1).argmax()
    covered = result.by_day.covered[busiest]
    sent = result.by_day.shipments[busiest, covered == covered.max()]
    mean, swing = sent.mean(), np.nan
    if len(sent) > _WEEK and mean > 0:
        usual = np.convolve(sent, np.full(_WEEK, 1 / _WEEK), "valid")
        swing = np.sqrt(np.mean((sent[_WEEK // 2 : -(_WEEK // 2)] - usual) ** 2)) / mean
    return {
        "shipments_per_day": scale * mean,
        "shipments_swing": swing,
        "shipments_peak": change(sent.max(), mean),
    }


def _layout(rows: list[Row]) -> Layout:
    today, first, last = rows[0], rows[1], rows[-1]
    stock = percent(change(last["stock"], today["stock"]))
    answers = [
        Answer(
            "Cost with 1 more day",
            percent(first["cost_change"]),
            f"a saving of {amount(first['day_saving'])} a year",
        ),
        Answer(
            f"Cost with {last['extra_days']} more", percent(last["cost_change"]), f"stock {stock}"
        ),
        Answer(
            "Daily swing in shipments",
            percent(last["shipments_swing"], ".1%"),
            f"against {percent(today['shipments_swing'], '.1%')} today",
        ),
    ]
    x, x_title = "extra_days", "Extra days of promise"
    saving = series_of("Saving", rows[1:], x, "day_saving", "bar")
    shipments = [
        series_of("Daily swing", rows, x, "shipments_swing"),
        series_of("Busiest day", rows, x, "shipments_peak"),
    ]
    return Layout(
        "What a longer promise saves",
        "Each day is added to every long order's promise. A unit leaves the primary when it must "
        "and no earlier. The swing is the standard deviation of a day's shipments about their "
        "centred weekly mean, and the busiest day is its excess over the mean; both are shares of "
        "the mean, at the busiest primary. The paper leaves this question open.",
        answers,
        [
            Chart("What each further day saves", [saving], x_title, "Cost a year"),
            Chart("The primary's shipments", shipments, x_title, "Of the mean", y_kind="percent"),
        ],
        {
            x: ("Extra days", "count"),
            "yearly_cost": ("Yearly cost", "amount"),
            "day_saving": ("Day saves", "amount"),
            "cost_change": ("Change", "percent"),
            "stock_value": ("Stock value", "amount"),
            "shipments_per_day": ("Shipped a day", "amount"),
            "shipments_swing": ("Swing", "percent"),
            "shipments_peak": ("Busiest day", "percent"),
        },
    )
