"""An item's last day on sale ends its forecast, however the scenario was made."""

import datetime

import numpy as np
import pytest

import pws

NETWORK = pws.Network(transit_days=[0])
MEAN = np.full((2, 70), 5.0)


def scenario(start_date="2027-01-04", **fields):
    items = pws.Items(0.01, 0.25, 7, 7, **fields)
    return pws.Scenario(NETWORK, items, pws.Demand(MEAN, [1], 0, 2, start_date=start_date))


def test_nothing_sells_after_the_end_date():
    made = scenario(end_date=[datetime.date(2027, 1, 24), None])
    assert made.demand.mean.sum(axis=1).tolist() == [21 * 5, 70 * 5]
    assert (MEAN == 5).all()
    plan = pws.plan(made)
    assert not plan.order_up_to[(plan.item == 0) & (plan.order_day >= 21)].any()


def test_an_end_date_needs_a_start_date():
    with pytest.raises(pws.InputError, match=r"Demand\(start_date"):
        scenario(None, end_date="2027-01-24")


@pytest.mark.parametrize("format", ["csv", "parquet", "xlsx"])
def test_the_columns_survive_a_round_trip(tmp_path, format):
    fields = {"end_date": ["2027-01-24", None], "like": ["", "0"], "category": "mugs"}
    pws.write_scenario(scenario(**fields, leftover_days=[3.5, 0]), tmp_path / "s", format)
    items = pws.read_scenario(tmp_path / "s").items
    assert items.end_date.tolist() == [datetime.date(2027, 1, 24), None]
    assert (items.like.tolist(), items.category.tolist()) == (["", "0"], ["mugs"] * 2)
    assert items.leftover_days.tolist() == [3.5, 0]
