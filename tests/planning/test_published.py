"""Other people's instances. Each names its source in cases/published.json."""

import json
from pathlib import Path

import numpy as np
import pytest

import pws

CASES = Path(__file__).parents[1] / "cases"
INSTANCES = json.loads((CASES / "published.json").read_text())


@pytest.mark.parametrize("solver", [pws, pws.reference], ids=["core", "reference"])
@pytest.mark.parametrize("case", INSTANCES, ids=lambda case: case["source"])
def test_published_instance(case, solver):
    rates, holding_cost = np.array(case["daily_demand"]), case["holding_cost"]
    days = case["lead_days"] + 1 + max(case["transit_days"])
    scenario = pws.Scenario(
        pws.Network(
            case["transit_days"], np.divide(case["regional_holding_cost"], holding_cost) - 1
        ),
        pws.Items(holding_cost, case["backorder_cost"], case["lead_days"], cycle_days=1),
        pws.Demand(np.full((1, days), rates.sum()), rates / rates.sum(), short_share=1, vmr=1),
    )
    plan = solver.plan(scenario, method="myopic", target_cap=0.999999)
    assert plan.order_up_to.tolist() == [case["order_up_to"]]
    assert plan.expected_cost[0] == pytest.approx(case["cost_per_day"], abs=case["cost_tolerance"])
    assert solver.regional_targets(scenario, 0, 0, target_cap=0.999999).tolist() == case["targets"]


@pytest.mark.parametrize("name", ["fading", "mixed-variance", "weekly-calendar", "windows"])
def test_the_reference_solves_the_worked_cases(name):
    scenario = pws.read_scenario(CASES / name).select([0])
    expected = np.genfromtxt(CASES / name / "expected/levels.csv", delimiter=",", names=True)
    myopic = pws.reference.plan(scenario)
    expected = expected[: len(myopic.item)]
    np.testing.assert_array_equal(myopic.order_up_to, expected["order_up_to"])
    np.testing.assert_allclose(myopic.expected_cost, expected["expected_cost"], rtol=1e-7)
    ahead = pws.reference.plan(scenario, method="lookahead")
    np.testing.assert_array_equal(ahead.order_up_to, expected["lookahead_up_to"])
