"""What each further day of promise on long orders saves."""

from dataclasses import replace
from typing import Unpack

import numpy as np

from pws.analysis.studies.study import (
    Row,
    Study,
    StudyLayout,
    change,
    columns_of,
    percent,
    series_of,
)
from pws.analysis.studies.trial import StudyOptions, StudyRunner
from pws.model import Scenario
from pws.model.checks import Floats
from pws.model.options import whole_number
from pws.model.rules import MAX_SPAN_DAYS
from pws.model.scenario import primary_of
from pws.policy.simulation.results import Simulation
from pws.report.page import Answer, Chart, amount

DEFAULT_DAYS = 7
_MOST_DAYS = 60
_WEEK = 7


def grace(
    scenario: Scenario | None = None, *, days: int = DEFAULT_DAYS, **options: Unpack[StudyOptions]
) -> Study:
    """Cost, stock and the primary's daily shipments as every long promise grows a day at a time.

    Args:
        days: The most days to add to the network's `grace_days`.

    >>> grace(days=2, items=5, runs=1).table["extra_days"]
    array([0, 1, 2])
    """
    days = whole_number("days", days, 1, _MOST_DAYS)
    trial = StudyRunner(scenario, options, steps=days + 1)
    network = trial.scenario.network
    rows: list[Row] = []
    for extra in range(days + 1):
        longer = replace(network, grace_days=np.minimum(network.grace_days + extra, MAX_SPAN_DAYS))
        result = trial.simulate(replace(trial.scenario, network=longer), by_day="units")
        sums = trial.sums(result)
        # A mean over runs would hide the day-to-day noise.
        one_run = result if result.runs == 1 else trial.simulate(result.plan, 1, "units")
        cost, sent = sums["yearly_cost"], _shipments(one_run)
        if extra == 0:
            sent_today, long_share = sent, _long_share(one_run)
        # A promise need not be used in full: eight days level a weekly pattern worse than seven.
        levelled = min((_levelled(sent_today, long_share, n) for n in range(extra + 1)), key=_swing)
        rows.append(
            {
                "extra_days": extra,
                **sums,
                "day_saving": rows[-1]["yearly_cost"] - cost if rows else np.nan,
                "cost_change": change(cost, (rows[0] if rows else sums)["yearly_cost"]),
                "shipments_per_day": trial.scale * sent.mean(),
                "shipments_swing": _swing(sent),
                "shipments_peak": change(sent.max(), sent.mean()),
                "levelled_swing": _swing(levelled),
                "levelled_peak": change(levelled.max(), levelled.mean()),
            }
        )
        trial.step()
    return Study("grace", trial.basis(), columns_of(rows), _layout(rows))


def _busiest_primary(scenario: Scenario) -> int:
    totals = scenario.demand.mean.sum(axis=1, dtype=np.float64)
    return int(np.bincount(primary_of(scenario), totals + 1).argmax())


def _shipments(result: Simulation) -> Floats:
    """Of the busiest primary, on the days when most of its items are covered."""
    assert result.by_day is not None
    busiest = _busiest_primary(result.scenario)
    covered = result.by_day.covered[busiest]
    sent = result.by_day.shipments[busiest, covered == covered.max()]
    # The first of them has some items' first delivery, which also makes up for the opening stock.
    return np.asarray(sent[1:] if len(sent) > 1 else sent)


def _long_share(result: Simulation) -> float:
    scenario = result.scenario
    own = primary_of(scenario) == _busiest_primary(scenario)
    short, long = result.due_per_day[own].sum(axis=(0, 1))
    return float(long / (short + long)) if long else 0.0


def _levelled(sent: Floats, long_share: float, days: int) -> Floats:
    """With each day's long units spread evenly over it and the next `days`."""
    earlier = np.pad(sent, (days, 0), "reflect")
    spread = np.convolve(earlier, np.full(days + 1, 1 / (days + 1)), "valid")
    return np.asarray((1 - long_share) * sent + long_share * spread)


def _swing(sent: Floats) -> float:
    """The deviation from the centred weekly mean, which leaves out the seasons."""
    if len(sent) <= _WEEK or not sent.any():
        return np.nan
    usual = np.convolve(sent, np.full(_WEEK, 1 / _WEEK), "valid")
    return float(np.sqrt(np.mean((sent[_WEEK // 2 : -(_WEEK // 2)] - usual) ** 2)) / sent.mean())


def _layout(rows: list[Row]) -> StudyLayout:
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
        Answer(
            "Swing if levelled",
            percent(last["levelled_swing"], ".1%"),
            "with the days spent on even work, and today's stock",
        ),
    ]
    x, x_title = "extra_days", "Extra days of promise"
    labelled = [{**row, x: str(row[x])} for row in rows[1:]]
    saving = series_of("Saving", labelled, x, "day_saving", "bar")
    shipments = [
        series_of("Shipping on the last day", rows, x, "shipments_swing"),
        series_of("Levelled", rows, x, "levelled_swing"),
    ]
    return StudyLayout(
        "What a longer promise saves",
        "Each day is added to every long order's promise. The saving comes from shipping on the "
        "last day allowed. Levelling spends the days on even work instead: it keeps today's stock, "
        "and spreads the long orders' share of each day's shipments over the added days, or "
        "fewer if that is more even. The swing is the standard deviation of a day's shipments "
        "about their weekly mean, and the peak is the busiest day's excess; both are shares of the "
        "mean, at the busiest primary.",
        answers,
        [
            Chart("What each further day saves", [saving], x_title, "Cost a year", "category"),
            Chart("The primary's daily swing", shipments, x_title, "Swing", y_kind="percent"),
        ],
        {
            x: ("Extra days", "count"),
            "yearly_cost": ("Yearly cost", "amount"),
            "day_saving": ("Day saves", "amount"),
            "cost_change": ("Change", "change"),
            "stock_value": ("Stock value", "amount"),
            "shipments_swing": ("Swing", "percent"),
            "levelled_swing": ("Levelled", "percent"),
            "shipments_peak": ("Peak", "percent"),
            "levelled_peak": ("Levelled", "percent"),
        },
    )
