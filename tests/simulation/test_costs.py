"""Simulated costs against the plan's, against known figures, and against their own errors."""

from dataclasses import replace

import numpy as np
import pytest

import pws
from simulation_support import over_the_papers_bound, steady
from tables_support import CASE_NAMES, CASES

# Gentle enough that every order is positive, as the plan assumes.
SEASON = 6 * (1.2 + 0.5 * np.sin(np.arange(200) / 15))


def planned_per_day(plan):
    return np.bincount(plan.item, plan.expected_cost) / np.bincount(plan.item, plan.cycle_days)


def copies(scenario, count):
    """The one item many times, each with its own demand."""
    demand = scenario.demand
    mean = np.repeat(demand.mean, count, axis=0)
    fields = {name: value[0] for name, value in vars(scenario.items).items()}
    many = pws.Demand(mean, demand.region_share, demand.short_share, demand.vmr)
    return pws.Scenario(scenario.network, pws.Items(**fields), many)


@pytest.mark.parametrize(
    "scenario",
    [
        steady(4.0, 7, 200, short_share=0),
        steady(4.0, 7, 24, short_share=0),
        steady(4.0, 5, 200, short_share=0, lead_days=0),
        steady(SEASON, 14, 200, short_share=0, network=pws.Network([1, 2, 3, 1, 0], 0, 0, 3)),
        steady(SEASON, 14, 200, network=pws.Network([1, 2, 3, 1, 0], 0.5, 4, [0, 1, 2, 30, 3])),
    ],
    ids=["steady", "one cycle", "no lead time", "season and grace", "wide windows"],
)
def test_with_no_regional_stock_the_cost_is_the_planned_cost(scenario):
    plan = pws.plan(scenario, method="myopic")
    result = pws.simulate(plan, runs=400_000 // scenario.day_count, seed=1)
    assert not result.stock[:, 1:].any()
    assert result.cost_error < 0.01 * result.cost_per_day
    assert abs(result.cost_per_day - planned_per_day(plan)) < 3 * result.cost_error
    assert result.bound_per_day == pytest.approx(planned_per_day(plan))


def test_with_one_region_the_cost_is_the_planned_cost_and_nothing_is_imbalanced():
    demand = pws.Demand(np.full((1, 400), 5.0), [1], 0.6, 2)
    scenario = pws.Scenario(pws.Network([3], 0.5), pws.Items(1, 25, 6, 7), demand)
    plan = pws.plan(scenario, method="myopic")
    result = pws.simulate(plan, allocation="myopic", runs=2000)
    assert abs(result.cost_per_day - planned_per_day(plan)) < 3 * result.cost_error
    assert result.stock.sum() == pytest.approx(plan.expected_stock.mean(), rel=0.005)
    assert result.imbalance_share == 0


@pytest.mark.filterwarnings("ignore::pws.InputWarning")
@pytest.mark.parametrize("case", CASE_NAMES)
def test_no_item_costs_less_than_its_bound(case):
    result = pws.simulate(pws.read_scenario(CASES / case), runs=1000)
    assert (result.bound_per_day <= result.cost_per_day + 4 * result.cost_error).all()


# Rate, cycle, bound a day, per cent above it at caps of 0.999 and 0.98, and imbalanced days.
# From an independent simulation of 60,000 to 400,000 days a row.
KNOWN = [
    (0.5, 7, 11.81, 162, 21.5, 4.2),
    (0.5, 28, 17.09, 106, 15.5, 3.6),
    (2, 7, 23.19, 72, 23.3, 9.7),
    (2, 28, 42.89, 28, 11.2, 6.0),
    (10, 7, 61.58, 25, 10.2, 7.7),
    (10, 28, 159.48, 5.3, 3.2, 4.6),
    (40, 7, 175.44, 4.7, 2.8, None),
    (40, 28, 570.62, 0.7, 0.7, None),
]


@pytest.mark.parametrize(("rate", "cycle", "bound", "loose", "capped", "imbalanced"), KNOWN)
def test_myopic_allocation_costs_what_is_known(rate, cycle, bound, loose, capped, imbalanced):
    for cap, known in ((0.999, loose), (0.98, capped)):
        plan = pws.plan(steady(float(rate), cycle), method="myopic", target_cap=cap)
        total = over_the_papers_bound(pws.simulate(plan, allocation="myopic", runs=110))
        assert total.bound_per_day == pytest.approx(bound, abs=0.005)
        # The known figure has the error of 400,000 days at best, and is rounded.
        noise = 100 * total.cost_error / bound * np.sqrt(2)
        assert abs(100 * total.gap - known) < 3 * noise + (0.5 if known > 24 else 0.05)
    if imbalanced:
        assert 100 * total.imbalance_share == pytest.approx(imbalanced, abs=0.25)


@pytest.mark.parametrize(
    ("rate", "allocation", "terms"),
    [
        (2.0, "myopic", {}),
        (0.5, "holdback", {}),
        # Hold-back looks at the stock on order, and in large packs a horizon's end changes that.
        (2.0, "myopic", {"case_pack": 48}),
        (10.0, "holdback", {"lead_days_sd": 3}),
    ],
)
def test_a_short_horizon_costs_what_a_long_one_does(rate, allocation, terms):
    plan = pws.plan(steady(rate, 7, **terms))
    long = pws.simulate(plan, allocation=allocation, runs=60, bound=False)
    brief = pws.plan(steady(rate, 7, 24, **terms))
    brief = replace(brief, order_up_to=plan.order_up_to[100:101])
    short = pws.simulate(brief, allocation=allocation, runs=10_000, bound=False)
    error = np.hypot(short.cost_error, long.cost_error)
    assert abs(short.cost_per_day - long.cost_per_day) < 3 * error


@pytest.mark.parametrize(
    ("runs", "days", "count"), [(1, 30, 8000), (1, 200, 1000), (2, 600, 300), (10, 100, 400)]
)
def test_errors_match_the_spread_of_independent_results(runs, days, count):
    season = 6 * (1.2 + np.sin(np.arange(days) / 40))
    plan = pws.plan(copies(steady(season, 7, days), count), method="myopic")
    result = pws.simulate(plan, allocation="myopic", runs=runs, bound=False)
    for part in ("cost", "holding", "backorder"):
        claimed = np.sqrt(np.mean(getattr(result, f"{part}_error") ** 2))
        assert claimed == pytest.approx(getattr(result, f"{part}_per_day").std(), rel=0.2), part


def test_an_item_with_no_demand_costs_nothing_and_is_never_late():
    result = pws.simulate(steady(0.0, 7, 60), runs=1)
    total = result.total
    assert (total.cost_per_day, total.cost_error, total.gap) == (0, 0, 0)
    assert (total.fill_rate, total.no_order_share) == (1, 1)
