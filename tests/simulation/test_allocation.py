"""One day's transfers, against the reference and against what any allocation must do."""

import itertools
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pws
from pws.reference.allocation import allocate
from pws.reference.hold_back import quick_cumulative
from pws.reference.item import load_item
from simulation_support import allocations, random_scenario, seeds, steady

pytestmark = pytest.mark.filterwarnings("ignore:.*is due for an order:pws.InputWarning")


def decided(plan, day, on_hand, positions, allocation, on_order=0):
    """The units sent to each region, and those bought."""
    inbound = [[on_order] + [0] * len(positions)]
    stock = pws.Stock([[on_hand, *positions]], inbound)
    decisions = pws.today(plan, stock, day, allocation=allocation)
    units = np.zeros(len(positions), int)
    units[decisions.transfers.region] = decisions.transfers.quantity
    return units, int(decisions.purchases.quantity.sum())


def sent(*arguments):
    return decided(*arguments)[0]


def random_day(seed, plan):
    rng = np.random.default_rng([seed, 2])
    positions = rng.integers(-2, 5, len(plan.scenario.network.regions))
    return int(rng.choice(plan.order_day + 1)), int(rng.integers(0, 40)), positions


@settings(max_examples=150)
@given(seeds, allocations, st.booleans(), st.integers(0, 60))
def test_transfers_equal_the_reference(seed, allocation, packs, on_order):
    plan = pws.plan(random_scenario(seed, packs=packs, days=48))
    day, on_hand, positions = random_day(seed, plan)
    day = min(day, int(plan.order_day[-1]))
    units, bought = decided(plan, day, on_hand, positions, allocation, on_order)
    if plan.scenario.items.lead_days[0]:
        on_order += bought
    else:
        on_hand += bought
    item = load_item(plan.scenario, 0, np.ravel(plan.target_cap)[0])
    pack = int(plan.scenario.items.transfer_pack[0]) if packs else 1
    wanted = allocate(
        item, day, on_hand, positions.tolist(), allocation, on_order=on_order, pack=pack
    )
    assert units.tolist() == wanted


@pytest.mark.parametrize("regions", [5, 6, 13])
@pytest.mark.parametrize(("rate", "vmr"), [(3, 1), (40, 2), (30, 60)])
def test_hold_back_equals_the_reference_with_many_regions(regions, rate, vmr):
    rng = np.random.default_rng([regions, rate])
    scenario = pws.Scenario(
        pws.Network(rng.permutation(np.arange(regions) % 4)),
        pws.Items(1, 25, 9, 7),
        pws.Demand(np.full((1, 50), rate), rng.dirichlet(np.full(regions, 4)), 0.5, vmr),
    )
    plan = pws.plan(scenario)
    item = load_item(scenario, 0, np.ravel(plan.target_cap)[0])
    for day in range(15, 21):
        on_hand, positions = int(rng.integers(6 * rate)), rng.integers(-1, 4, regions).tolist()
        wanted = allocate(item, day, on_hand, positions, "holdback", on_order=7 * rate)
        assert sent(plan, day, on_hand, positions, "holdback", 7 * rate).tolist() == wanted


@pytest.mark.parametrize("on_hand", [1, 4, 7, 11])
def test_myopic_transfers_cost_least_of_all_that_the_stock_allows(on_hand):
    transit, premium, share = np.array([1, 2, 3]), np.array([0, 0.5, 0.2]), [0.5, 0.3, 0.2]
    scenario = pws.Scenario(
        pws.Network(transit, premium),
        pws.Items(1, 25, 3, 7),
        pws.Demand(np.full((1, 30), 6.0), share, 0.6, 1),
    )
    positions, units = np.array([-1, 3, 0]), np.arange(60)[:, None]
    chances = stats.poisson.pmf(units, 6 * 0.6 * transit * share)

    def cost(transfers):
        z = positions + transfers
        each = (1 + premium) * np.maximum(z - units, 0) + 25 * np.maximum(units - z, 0)
        return (chances * each).sum() - z.sum()

    splits = [s for s in itertools.product(range(on_hand + 1), repeat=3) if sum(s) <= on_hand]
    transfers = sent(pws.plan(scenario, method="myopic"), 4, on_hand, positions, "myopic")
    assert cost(transfers) == pytest.approx(min(map(cost, splits)))


@given(seeds, st.integers(0, 60))
def test_hold_back_sends_what_is_owed_and_no_more_than_myopic_in_all(seed, on_order):
    plan = pws.plan(random_scenario(seed, days=48))
    state = random_day(seed, plan)
    held, myopic = (sent(plan, *state, rule, on_order) for rule in ("holdback", "myopic"))
    _, on_hand, positions = state
    owed = np.maximum(-positions, 0)
    assert np.minimum(held, owed).sum() == min(owed.sum(), on_hand)
    assert held.sum() <= myopic.sum() <= on_hand


def test_hold_back_keeps_more_the_further_off_the_delivery_is():
    plan = pws.plan(steady(2.0, 28, 120))
    early, late = (sent(plan, day, 12, [1, 1, 1, 1, 0], "holdback", 56).sum() for day in (30, 41))
    assert early < late


def alike(regions):
    demand = pws.Demand(np.full((1, 400), 8.0), np.full(regions, 1 / regions), 0.5, 2)
    return pws.plan(pws.Scenario(pws.Network([2] * regions), pws.Items(1, 25, 5, 7), demand))


@pytest.mark.parametrize("allocation", ["myopic", "holdback"])
def test_a_shortage_is_shared_in_proportion_to_what_is_owed(allocation):
    assert sent(alike(4), 3, 10, [-12, -4, 2, -24], allocation).tolist() == [3, 1, 0, 6]


@pytest.mark.parametrize("allocation", ["myopic", "holdback"])
@pytest.mark.parametrize("position", [-3, 0])
def test_odd_units_favour_no_region(allocation, position):
    plan = alike(4)
    days = np.array([sent(plan, day, 1, [position] * 4, allocation, 100) for day in range(360)])
    assert days.sum() > 100
    assert stats.chisquare(days.sum(axis=0)).pvalue > 0.001


@pytest.mark.parametrize("allocation", ["myopic", "holdback"])
def test_regions_that_are_alike_get_the_same_service(allocation):
    result = pws.simulate(alike(4), allocation=allocation, runs=400, bound=False)
    assert np.ptp(result.region_fill_rate[0], axis=0).max() < 0.003


def test_every_build_holds_back_alike():
    script = "import pws; print(pws.simulate(pws.example_catalogue(30, 200)).stock.tolist())"
    printed = {
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"PWS_ISA": name})
        for name in ("portable", "avx2", "")
    }
    assert len(printed) == 1


@pytest.mark.parametrize("vmr", [1.001, 2, 10, 300])
@pytest.mark.parametrize("mean", [0.05, 1, 8, 500])
def test_the_quick_distribution_is_near_the_negative_binomial(mean, vmr):
    law = stats.nbinom(mean / (vmr - 1), 1 / vmr)
    units = np.unique(law.ppf(np.linspace(0.001, 0.999, 200)))
    quick = [quick_cumulative(n, mean, vmr) for n in units]
    np.testing.assert_allclose(quick, law.cdf(units), atol=0.06)
