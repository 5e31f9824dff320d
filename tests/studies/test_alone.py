import numpy as np
import pytest

import pws
from pws.analysis.studies.alone import cycle_stock, on_its_own, ordered_on, planned_calendar
from pws.analysis.studies.independent import _power_of_two_calendars
from studies_support import awkward, steady


def test_a_region_on_its_own_meets_the_same_orders_due_on_the_same_days():
    network = pws.Network([1, 3, 0], short_window_days=[0, 1, 2], grace_days=[0, 2, 1])
    scenario = steady(network=network)
    together = pws.simulate(scenario, runs=1, bound=False).trace(1)
    for region in range(3):
        alone = pws.simulate(on_its_own(scenario, region), runs=1, bound=False).trace(1)
        for name in ("demand", "due"):
            ours, theirs = (
                getattr(trace, name)[(trace.day >= 10) & (trace.day < 80)]
                for trace in (alone, together)
            )
            assert ours.sum() == theirs[:, region].sum() > 0
            np.testing.assert_array_equal(ours[:, region], theirs[:, region])


def test_a_region_on_its_own_pays_its_own_holding_cost():
    scenario = steady(network=pws.Network([1, 2, 0], holding_premium=[0.5, 0, 0]))
    items = on_its_own(scenario, 0).items
    assert items.holding_cost == pytest.approx([0.15, 0.15])
    assert items.backorder_cost == pytest.approx([2.5, 2.5])


def test_the_planned_calendar_gives_the_same_plan():
    plan = pws.plan(awkward(), method="myopic")
    again = pws.plan(ordered_on(plan.scenario, planned_calendar(plan)), method="myopic")
    np.testing.assert_array_equal(again.order_day, plan.order_day)
    np.testing.assert_array_equal(again.order_up_to, plan.order_up_to)


def test_power_of_two_cycles_cover_the_same_days_for_every_buyer():
    scenario = pws.example_catalogue(items=30, days=300)
    own = planned_calendar(pws.plan(scenario, method="myopic"))
    central, *regional = _power_of_two_calendars(scenario, own, 25)
    for item in range(30):
        for calendar in regional:
            assert calendar[item][[0, -1]].tolist() == central[item][[0, -1]].tolist()
            assert set(calendar[item]) <= set(central[item])


@pytest.mark.parametrize("cycle", [1, 7, 60])
def test_cycle_stock_is_what_nearly_certain_demand_holds(cycle):
    mean = 1e5 * (2 + np.sin(np.arange(130) / 9))[None]
    scenario = pws.Scenario(
        pws.Network([0]), pws.Items(1, 25, 3, cycle), pws.Demand(mean, [1], 1, 1)
    )
    plan = pws.plan(scenario, method="myopic")
    held = np.average(plan.expected_stock, weights=plan.cycle_days)
    # What is left is safety stock, under two standard deviations of a cycle's demand.
    assert abs(held - cycle_stock(plan)[0]) < 2 * np.sqrt(plan.expected_demand.max())
