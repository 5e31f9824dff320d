"""Bad arrays and options get an error that says what to do."""

import dataclasses
import pickle

import numpy as np
import pytest

import pws
from planning_support import steady

ITEMS = {"holding_cost": 1, "backorder_cost": 25, "lead_days": 7, "cycle_days": 7}
DEMAND = {"mean": np.ones((2, 30)), "region_share": [0.5, 0.5], "short_share": 0.2, "vmr": 2}


def build(network=None, items=None, demand=None):
    return pws.Scenario(
        pws.Network(**{"transit_days": [1, 0]} | (network or {})),
        pws.Items(**ITEMS | (items or {})),
        pws.Demand(**DEMAND | (demand or {})),
    )


def spoilt(value):
    mean = np.ones((2, 60))
    mean[1, 40] = value
    return {"mean": mean}


@pytest.mark.parametrize(
    ("part", "change", "words"),
    [
        ("network", {"transit_days": [1, -1]}, r"transit_days\[1\] is -1"),
        ("network", {"transit_days": [1.5, 0]}, "whole days"),
        ("network", {"transit_days": [1] * 257}, "limit of 256"),
        ("network", {"transit_days": []}, "at least one"),
        ("network", {"transit_days": [[1, 0], [0, 1]]}, r"Items\(primary="),
        ("network", {"grace_days": [1, 2, 3]}, "disagree in shape"),
        ("network", {"holding_premium": -0.1}, "holding_premium is -0.1"),
        ("network", {"regions": ["a", "a"]}, "'a' twice"),
        ("network", {"serves": [True, False]}, "does not serve"),
        ("items", {"holding_cost": 0}, "above zero"),
        ("items", {"holding_cost": "cheap"}, "must be a number"),
        ("items", {"backorder_cost": None}, "no backorder_cost"),
        ("items", {"backorder_cost": [25, 1e7]}, "Item 1 .* 1,000,000"),
        ("items", {"fill_rate": 0.95}, "drop backorder_cost"),
        ("items", {"backorder_cost": None, "fill_rate": 95}, "such as 0.95"),
        ("items", {"lead_days": 731}, "limit of 730"),
        ("items", {"lead_days": [1, 2, 3]}, "3 items and mean has 2"),
        ("items", {"lead_days": -1, "cycle_days": 0}, "(?s)lead_days is -1.*cycle_days is 0"),
        ("items", {"primary": 1}, "from 0 to 0"),
        ("items", {"order_days": [[0, 7, 7], None]}, "rising order"),
        ("items", {"order_days": [[3], None]}, "at least two"),
        ("items", {"order_days": [[0, 7], None], "cycle_days": None}, r"cycle_days\[1\]"),
        ("demand", spoilt(np.nan), r"mean\[1, 40\] is nan"),
        ("demand", spoilt(-1), r"mean\[1, 40\] is -1"),
        ("demand", spoilt(2e9), "limit of 1,000,000"),
        ("demand", {"mean": np.ones(30)}, r"give \(items, days\)"),
        ("demand", {"mean": np.ones((0, 30))}, "0 items"),
        ("demand", {"mean": np.broadcast_to(1.0, (10**9, 3000))}, "limit of 10,000,000"),
        ("demand", {"mean": np.ones((1, 3661))}, "limit of 3,660"),
        ("demand", {"mean": np.ma.masked_equal(spoilt(9)["mean"], 9)}, "masked"),
        ("demand", {"region_share": [0.5, 0.4]}, "sums to 0.9"),
        ("demand", {"region_share": [[0.5, 0.5], [0.1, 0.1]]}, "item 1 on day 0 sums to 0.2"),
        ("demand", {"region_share": [1]}, "1 regions and the network has 2"),
        ("demand", {"short_share": 20}, "0.2 for 20%"),
        ("demand", {"vmr": np.ones((2, 29))}, "29 days and mean has 30"),
        ("demand", {"vmr": np.ones((2, 30, 0))}, "0 regions"),
        ("demand", {"long_vmr": 2e4}, "limit of 10,000"),
        ("demand", {"start_date": "soon"}, "such as 2027"),
    ],
)
def test_bad_input_is_refused_with_its_cure(part, change, words):
    with pytest.raises(pws.InputError, match=words):
        build(**{part: change})


@pytest.mark.parametrize(
    "option",
    [
        {"method": "best"},
        {"target_cap": 98},
        {"target_cap": np.nan},
        {"threads": 0},
        {"threads": 1.5},
    ],
)
def test_bad_options_are_refused(option):
    with pytest.raises(pws.InputError, match=next(iter(option))):
        pws.plan(build(), **option)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda s: pws.cost_curve(s, 0, 3, 10), "has 3 cycles"),
        (lambda s: pws.cost_curve(s, 2, 0, 10), "from 0 to 1"),
        (lambda s: pws.cost_curve(s, "nobody", 0, 10), "No item is named 'nobody'"),
        (lambda s: pws.regional_targets(s, 0, [0, 29]), "has 29 days"),
        (lambda s: pws.split_stock(s, 0, [0, 1], [1, 2, 3]), "do not broadcast"),
    ],
)
def test_questions_past_the_forecast_are_refused(call, words):
    with pytest.raises(pws.InputError, match=words):
        call(build())


def test_a_short_forecast_says_how_many_days_it_needs():
    scenario = build(items={"lead_days": [7, 28], "names": ["a", "b"]})
    with pytest.raises(pws.InputError, match=r"'b' needs 36 days .* by 6 days"):
        pws.plan(scenario)


def test_a_ratio_below_one_is_planned_as_poisson():
    with pytest.warns(pws.InputWarning, match="planned as 1"):
        low = pws.plan(steady(vmr=0.4))
    assert low.expected_cost.tolist() == pws.plan(steady(vmr=1)).expected_cost.tolist()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_forecast_is_read_in_place(dtype):
    mean = np.ones((2, 60), dtype)[:, ::2]
    assert np.shares_memory(build(demand={"mean": mean}).demand.mean, mean)
    assert mean.flags.writeable


def test_selected_items_keep_their_names_and_their_plans():
    calendar = [None, [0, 3, 12, 20], None]
    scenario = steady([1, 5, 9], order_days=calendar, lead_days=[1, 2, 3], names=["a", "b", "c"])
    whole, part = pws.plan(scenario), pws.plan(scenario.select(["c", "b"]))
    assert part.scenario.item_names == ("c", "b")
    assert part.order_day[part.item == 1].tolist() == [0, 3, 12]
    for row, item in enumerate([2, 1]):
        assert (
            part.order_up_to[part.item == row].tolist()
            == whole.order_up_to[whole.item == item].tolist()
        )


def test_results_are_frozen_even_after_pickling():
    plan = pickle.loads(pickle.dumps(pws.plan(steady([1, 2]))))
    with pytest.raises(dataclasses.FrozenInstanceError):
        plan.order_up_to = None
    with pytest.raises(ValueError, match="read-only"):
        plan.order_up_to[0] = 0
    assert pws.plan(plan.scenario).order_up_to.tolist() == plan.order_up_to.tolist()


def test_names_stay_text_in_a_notebook_and_a_terminal():
    plan = pws.plan(steady(names=["<b>\x1b[2J"]))
    assert "&lt;b&gt;" in plan._repr_html_()
    assert "\x1b" not in repr(plan)
