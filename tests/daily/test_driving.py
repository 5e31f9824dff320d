"""A service that calls `today` every day makes the simulator's moves."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pws
from pws.reference.item import load_item
from simulation_support import allocations, arrival_days, random_scenario, seeds, steady

# The last covered days lie past the last order that the forecast can plan.
pytestmark = pytest.mark.filterwarnings("ignore:.*is due for an order:pws.InputWarning")


def drive(source, trace, net, inbound=(), arrivals=None, **options):
    """Keeps the books of a trace's demand, and returns each day's purchase and transfers.

    `inbound` lists (warehouse, units, day). With `arrivals`, purchases come on those days and not
    as promised, so each is reported undated until it is on hand.
    """
    item = load_item(trace.scenario, 0)
    net, inbound, owed = np.array(net), list(inbound), []
    purchased, sent = np.zeros_like(trace.purchased), np.zeros_like(trace.sent)
    for day, demand in enumerate(trace.demand):
        for r in item.regions:
            short_wait, long_wait = (wait + item.transit_days[r] for wait in item.waits(r))
            owed.append((1 + r, demand[r, 0], day + min(item.short_window_days[r], short_wait)))
            owed.append((1 + r, demand[r, 1], day + long_wait))
        undated = np.zeros_like(net)
        if arrivals:
            undated[0] = sum(units for w, units, due in inbound if w == 0 and due > day)
        stock = pws.Stock(
            [net],
            [undated],
            dated_inbound=[(0, *lot) for lot in inbound if not arrivals or lot[0] or lot[2] == day],
            dated_owed=[(0, *order) for order in owed],
        )
        decisions = pws.today(source, stock, day, placed_today=[demand.sum()], **options)
        purchased[day] = decisions.purchases.quantity.sum()
        sent[day, decisions.transfers.region] = decisions.transfers.quantity

        for arrival in decisions.purchases.arrival_day:
            inbound.append((0, purchased[day], arrivals.get(day, 999) if arrivals else arrival))
        inbound += [(1 + r, sent[day, r], day + item.transit_days[r]) for r in item.regions]
        net[0] -= sent[day].sum()
        for sign, lots in ((1, inbound), (-1, owed)):
            for warehouse, units, due in lots:
                net[warehouse] += sign * units * (due == day)
            lots[:] = [lot for lot in lots if lot[2] > day and lot[1]]
    return purchased, sent


@settings(max_examples=40)
@given(seeds, allocations, st.booleans(), st.booleans())
def test_driving_today_reproduces_the_trace(seed, allocation, packs, ready):
    scenario = random_scenario(seed, packs=packs)
    source = pws.plan(scenario) if ready else scenario
    rng = np.random.default_rng(seed)
    net = rng.integers(-3, 15, 1 + len(scenario.network.regions))
    inbound = [(0, rng.integers(1, 30), day) for day in rng.integers(0, 25, rng.integers(3))]
    stock = pws.Stock([net], dated_inbound=[(0, *lot) for lot in inbound])
    trace = pws.simulate(source, stock=stock, allocation=allocation, seed=seed, runs=1).trace(0)
    purchased, sent = drive(source, trace, net, inbound, allocation=allocation)
    np.testing.assert_array_equal(purchased, trace.purchased)
    np.testing.assert_array_equal(sent, trace.sent)


@pytest.mark.parametrize("method", ["myopic", "lookahead", "balanced"])
def test_it_does_for_every_method_as_demand_fades(method):
    scenario = steady(np.geomspace(30, 0.1, 120), 7, 120)
    net = [400, 0, 0, 0, 0, 0]
    trace = pws.simulate(scenario, method=method, stock=pws.Stock([net]), runs=1).trace(0)
    purchased, sent = drive(scenario, trace, net, method=method)
    np.testing.assert_array_equal(purchased, trace.purchased)
    np.testing.assert_array_equal(sent, trace.sent)


def test_it_does_with_a_late_supplier_and_no_due_dates():
    plan = pws.plan(steady(4.0, 7, 150, lead_days_sd=2.5, case_pack=6))
    net = [70, 0, 0, 0, 0, 0]
    trace = pws.simulate(plan, stock=pws.Stock([net]), runs=1).trace(0)
    purchased, sent = drive(plan, trace, net, arrivals=arrival_days(trace))
    planned = slice(plan.order_day[-1] + 7)
    np.testing.assert_array_equal(purchased[planned], trace.purchased[planned])
    np.testing.assert_array_equal(sent[planned], trace.sent[planned])
