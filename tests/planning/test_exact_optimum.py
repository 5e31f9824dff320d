"""The exact dynamic program, between the bound and every policy."""

import numpy as np
import pytest

import pws
from simulation_support import steady


def tiny(transit_days, rate, cycle_days, lead_days, short_share=0.5, vmr=1, premium=0, **terms):
    regions = len(transit_days)
    mean = np.broadcast_to(rate, (1, 40))
    return pws.Scenario(
        pws.Network(transit_days, premium, grace_days=terms.pop("grace_days", 0)),
        pws.Items(1, 25, lead_days, cycle_days, **terms),
        pws.Demand(mean, np.full(regions, 1 / regions), short_share, vmr),
    )


TINY = [
    tiny([1, 0], 0.5, 3, 1),
    tiny([1, 2], 0.6, 5, 2, 0.8),
    tiny([2, 0], 1.0, 4, 0, 0.2, 2),
    tiny([1, 1, 0], 0.4, 3, 1, premium=0.25),
    tiny([1, 1], np.linspace(1.2, 0.1, 40), 4, 1),
]


@pytest.mark.parametrize("scenario", TINY)
def test_the_optimum_lies_between_the_bound_and_every_policy(scenario):
    plan = pws.plan(scenario)
    best = pws.exact_optimum(plan)
    assert best.bound_per_day <= best.cost_per_day
    for allocation in ("myopic", "holdback"):
        result = pws.simulate(plan, allocation=allocation, runs=10_000)
        assert result.covered_days == best.covered_days
        assert best.cost_per_day < result.cost_per_day + 3 * result.cost_error


def test_the_default_is_within_two_per_cent_of_the_optimum_on_average():
    rng, excess = np.random.default_rng(0), []
    for transit_days in 5 * ([1, 0], [2, 0], [1, 2], [1, 1, 0]):
        cycle_days, lead_days = rng.integers([2, 0], [8, 3])
        rate, short_share, vmr = rng.uniform([0.2, 0.2, 1], [1, 0.8, 1.5])
        scenario = tiny(transit_days, rate, cycle_days, lead_days, short_share, vmr)
        cost = pws.simulate(scenario, runs=5000, bound=False).cost_per_day
        excess.append(cost / pws.exact_optimum(scenario).cost_per_day - 1)
    assert np.mean(excess) < 0.02


@pytest.mark.parametrize(
    "scenario",
    [tiny([1, 2], 0.8, 3, 2, short_share=0), tiny([2], 0.8, 4, 1, premium=0.5)],
    ids=["no short demand", "one region"],
)
def test_the_optimum_meets_the_bound_where_balance_costs_nothing(scenario):
    best = pws.exact_optimum(pws.plan(scenario, method="myopic", target_cap=0.9999))
    assert best.cost_per_day == pytest.approx(best.bound_per_day, rel=1e-4)


def test_a_large_item_is_refused_with_its_state_count():
    with pytest.raises(pws.InputError, match=r"too large .* has \d\S* states a day and \d\S* in"):
        pws.exact_optimum(steady(10.0, 7, 100))


@pytest.mark.parametrize(
    ("terms", "words"),
    [({"case_pack": 6}, "pack"), ({"lead_days_sd": 1}, "lead time"), ({"grace_days": 2}, "grace")],
)
def test_terms_that_the_model_leaves_out_are_refused(terms, words):
    with pytest.raises(pws.InputError, match=words):
        pws.exact_optimum(tiny([1, 0], 0.5, 3, 2, **terms))
