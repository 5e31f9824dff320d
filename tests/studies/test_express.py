"""The study of express, and the other studies where sales are lost."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import pws
from cli_support import run_pws
from empty_shelves_support import one_warehouse
from pws import studies


def slow_and_fast(**items):
    return pws.Scenario(
        pws.Network([1, 2, 3, 1, 0]),
        pws.Items(1, None, 14, 7, names=["slow", "fast"], **{"lost_sale_cost": 200, **items}),
        pws.Demand(np.array([[0.25], [20]]) * np.ones(400), [0.2] * 5, 0.3, 1.5),
    )


def test_cheap_express_empties_the_regions_of_the_slow_item_first():
    scenario = slow_and_fast()
    study = studies.express(scenario, prices=[10, 5, 500], runs=20)
    table = study.table
    assert table["setting"].tolist() == ["5", "10", "500", "none"]
    assert (np.diff(table["yearly_cost"][:3]) > 0).all()
    assert table["yearly_cost"][2] == table["yearly_cost"][3]  # Dearer than the lost sale.
    assert table["yearly_cost"][3] == pytest.approx(
        365 * pws.simulate(scenario, runs=20).total.cost_per_day
    )
    parts = ("yearly_holding", "yearly_lateness", "yearly_lost_sales", "yearly_express")
    assert sum(table[name] for name in parts) == pytest.approx(table["yearly_cost"])
    assert table["worth_stocking_share"].tolist() == [0.5, 0.5, 1, 1]
    assert study.items["from_express_cost"].tolist() == [500, 5]


def test_the_command_tries_the_networks_own_price(tmp_path):
    scenario = slow_and_fast()
    pws.write_scenario(
        replace(scenario, network=replace(scenario.network, express_cost=7)), tmp_path
    )
    ran = run_pws("study", "express", tmp_path, "--runs", 1, "--out", tmp_path / "out")
    assert ran.status == 0
    assert 7 in pl.read_csv(tmp_path / "out/express.csv")["express_cost"].to_list()
    assert pl.read_csv(tmp_path / "out/express-items.csv")["item"].to_list() == ["slow", "fast"]
    assert (
        "only with the study express" in run_pws("study", "grace", "--price", 1, "--out", "x").err
    )


@pytest.mark.parametrize(
    ("scenario", "prices", "message"),
    [
        (one_warehouse(1.0, 9, 1), None, "the network has none"),
        (slow_and_fast(), [], "give from 1 to 30"),
        (slow_and_fast(), [-1], "zero or more"),
    ],
)
def test_what_cannot_be_studied_is_refused(scenario, prices, message):
    with pytest.raises(pws.InputError, match=message):
        studies.express(scenario, prices=prices)


def test_the_other_studies_keep_losing_sales():
    scenario = slow_and_fast(lost_sale_cost=30, fill_rate=[0.9, None])
    service = studies.service(scenario, runs=3).table
    assert (np.diff(service["stock"]) > 0).all()
    assert np.isnan(service["backorder_ratio"]).all()
    assert (studies.independent(scenario, runs=1).table["cycle_stock"] > 0).all()
    grace = studies.grace(scenario, days=1, runs=2).table
    same = pws.simulate(scenario, runs=2, method="myopic", allocation="myopic")
    assert grace["yearly_cost"][0] == pytest.approx(365 * same.total.cost_per_day)
