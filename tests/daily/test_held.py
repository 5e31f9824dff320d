"""Held lines, and the issues that results pass on."""

import pickle
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import pws
from pws.policy.daily.summary import day_facts

HOLD = pws.Issue("unit_unknown", "Sold in g and stocked in boxes.", "hold", item="pen")
NOTE = pws.Issue("assumed", "Prices are taken as net.", "note")
EMPTY = np.zeros((2, 2))


def shop(issues=(), **terms):
    demand = pws.Demand(np.full((2, 90), 10.0), [1], 0.2, 2, start_date="2027-01-04")
    items = pws.Items(1, 25, 14, 7, names=["mug", "pen"], **terms)
    return pws.Scenario(pws.Network([0]), items, demand, issues=issues)


@pytest.mark.parametrize(
    "decide",
    [
        lambda: pws.today(shop([HOLD]), pws.Stock(EMPTY), 0),
        lambda: pws.today(pws.plan(shop([HOLD])), pws.Stock(EMPTY), 0),
        lambda: pws.today(shop(), pws.Stock(EMPTY, issues=[HOLD]), 0),
        lambda: pws.today(shop(), pws.Stock(EMPTY), 0, issues=[HOLD]),
        lambda: pws.today(shop(hold_reason=["", HOLD.message]), pws.Stock(EMPTY), 0),
        lambda: pws.today(shop(), pws.Stock(EMPTY), 0).with_issues([HOLD]),
    ],
    ids=["scenario", "plan", "stock", "caller", "items", "afterwards"],
)
def test_a_hold_moves_the_whole_line_out_of_the_purchases(decide):
    free = pws.to_frame(pws.today(shop(), pws.Stock(EMPTY), 0).purchases)
    decisions = pickle.loads(pickle.dumps(decide()))
    assert pws.to_frame(decisions.purchases).to_dicts() == free.to_dicts()[:1]
    line = free.to_dicts()[1]
    assert pws.to_frame(decisions.held).to_dicts() == [line | {"reason": HOLD.message}]
    assert pws.to_frame(decisions.held.released()).to_dicts() == [line]
    assert f"Held: 1 row ({line['quantity']} of 'pen')" in repr(decisions)
    assert day_facts(decisions)["Held"].startswith(f"{line['quantity']} units of 1 item")


def test_a_held_line_gives_every_reason():
    scenario = shop([HOLD], hold_reason=["", "Recalled."])
    assert pws.today(scenario, pws.Stock(EMPTY), 0).held.reason == [f"{HOLD.message} Recalled."]


def test_an_item_that_is_not_stocked_gets_no_decision():
    decisions = pws.today(shop(stocked=[True, False]), pws.Stock(EMPTY), 0)
    assert {*decisions.purchases.item, *decisions.exceptions.item, *decisions.held.item} == {0}


def test_results_pass_on_the_issues_of_their_inputs_and_add_their_own():
    scenario = shop([NOTE])
    assert pws.plan(scenario).issues == pws.simulate(scenario, runs=1).issues == (NOTE,)
    with pytest.warns(pws.InputWarning, match="due for an order"):
        decisions = pws.today(scenario, pws.Stock(EMPTY, issues=[HOLD]), 84)
    assert [issue.code for issue in decisions.issues] == ["assumed", HOLD.code, "unplanned_order"]
    assert [issue.message for issue in decisions.exceptions.issues] == decisions.exceptions.note


def test_a_selection_keeps_the_issues_that_concern_it():
    scenario = pickle.loads(pickle.dumps(shop([HOLD, NOTE])))
    assert scenario.select(["pen"]).issues == (HOLD, NOTE)
    assert scenario.select(["mug"]).issues == (NOTE,)


def test_the_stock_may_be_a_frame_or_a_file(tmp_path):
    frame = pl.DataFrame({"item": ["pen", "mug"], "on_hand": [5, 50]})
    frame.write_csv(tmp_path / "stock.csv")
    for stock in (frame, frame.lazy(), tmp_path / "stock.csv", str(tmp_path / "stock.csv")):
        assert pws.today(shop(), stock, 0).position.tolist() == [50, 5]


def test_issues_can_be_reworded_or_dropped_but_a_hold_stays():
    stray = pws.Issue("unknown_item", "No plan.", "exception", item="vase")
    decisions = pws.today(shop(), pws.Stock(EMPTY), 0, issues=[HOLD, stray])
    loud = decisions.reworded(lambda issue: replace(issue, message=issue.message.upper()))
    assert (loud.held.reason, loud.exceptions.note[-1]) == ([HOLD.message.upper()], "NO PLAN.")
    quiet = decisions.reworded(lambda issue: None)
    assert (quiet.held.reason, quiet.issues) == ([HOLD.message], (HOLD,))
    assert quiet.exceptions.item_name == decisions.exceptions.item_name[:-1]


def test_a_fit_stands_for_its_scenario():
    dates = np.datetime64("2026-10-05") + np.arange(91)
    fit = pws.fit(
        pl.DataFrame({"item": "mug", "date": dates, "quantity": 9}), lead_days=7, cycle_days=7
    )
    assert pws.plan(fit).order_up_to.tolist() == pws.plan(fit.scenario).order_up_to.tolist()
    assert set(fit.issues) <= set(pws.simulate(fit, runs=1).issues)
    decisions = pws.today(fit, pl.DataFrame({"item": ["mug"], "on_hand": [0]}), 0)
    assert decisions.purchases.quantity.tolist() == [pws.plan(fit).order_up_to[0]]
