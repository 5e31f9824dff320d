import pickle
from dataclasses import replace

import numpy as np
import pytest

import pws
from pws import studies
from studies_support import awkward, steady

STUDIES = [studies.short_share, studies.independent, studies.grace, studies.service]
PAPERS = {"method": "myopic", "allocation": "myopic"}


def yearly_cost(scenario, **options):
    return 365 * pws.simulate(scenario, bound=False, **options).total.cost_per_day


def test_short_share_simulates_the_papers_policy_and_quotes_its_tables():
    scenario = steady([4, 4, 4, 30])
    table = studies.short_share(scenario, runs=20).table
    assert table["way"][::4].tolist() == ["items", "steady items", "categories"]
    assert table["yearly_cost"][1] == pytest.approx(yearly_cost(scenario, runs=20, **PAPERS))
    assert (np.diff(table["yearly_cost"].reshape(3, 4)) > 0).all()
    assert table["paper_cost_rise"][3] == pytest.approx(0.277, abs=5e-4)
    # Steady demand and exact copies leave the categories nothing to get wrong.
    costs, errors = table["yearly_cost"].reshape(3, 4), table["cost_error"].reshape(3, 4)
    assert (np.abs(costs[1:] - costs[0]) < 4 * np.hypot(errors[1:], errors[0])).all()


def test_the_policy_can_be_changed():
    policy = {"method": "balanced", "allocation": "holdback", "runs": 2, "seed": 5}
    study = studies.grace(steady(), days=1, **policy)
    assert study.table["yearly_cost"][0] == pytest.approx(yearly_cost(steady(), **policy))


def test_one_warehouse_gains_nothing_from_a_primary():
    table = studies.independent(steady(network=pws.Network([0]), share=[1]), runs=2).table
    assert table["cost_ratio"] == pytest.approx([1, 1, 1, 1])


def test_pooling_four_equal_regions_follows_the_square_root_law():
    scenario = steady([400], 300, pws.Network([0] * 4), [0.25] * 4, cycle_days=1, lead_days=6)
    table = studies.independent(scenario, order_cost=0.1 * 400 * 14**2 / 2, runs=100).table
    assert table["cycle_stock"][:2].tolist() == [0, 0]
    assert table["safety_stock"][1] / table["safety_stock"][0] == pytest.approx(2, rel=0.05)
    assert table["cycle_days"] == pytest.approx([1, 1, 14, 28])
    assert table["cycle_stock"][2] == pytest.approx(10 * 400 * 13 / 2)
    assert table["ordering_cost"][2:] == pytest.approx(3920 * 365 * np.array([1 / 14, 4 / 28]))
    saved = table["cycle_stock_saved"] + table["safety_stock_saved"]
    assert saved[::2] == pytest.approx(table["stock_value"][1::2] - table["stock_value"][::2])


def test_grace_saves_until_it_passes_the_lead_time():
    table = studies.grace(steady(lead_days=2), days=5, runs=50).table
    assert (table["day_saving"][1:4] > 0).all()
    assert table["day_saving"][4:].tolist() == [0, 0]
    assert table["shipments_per_day"] == pytest.approx(16, rel=0.15)


def test_the_swing_of_shipments_is_that_of_demand_when_stock_never_runs_out():
    scenario = steady([50], 3000, pws.Network([0]), [1], backorder_cost=1e4)
    table = studies.grace(scenario, days=1, runs=3).table
    assert table["shipments_swing"] == pytest.approx(np.sqrt(2 * 50 * 6 / 7) / 50, rel=0.05)
    # With one more day, half of the 80% that is long goes tomorrow.
    weights = np.convolve([0.6, 0.4], np.eye(7)[3] - 1 / 7)
    levelled = np.sqrt(2 * 50 * weights @ weights) / 50
    assert table["levelled_swing"][0] == pytest.approx(table["shipments_swing"][0])
    assert table["levelled_swing"][1] == pytest.approx(levelled, rel=0.05)


def test_service_rises_with_stock_and_marks_today():
    table = studies.service(steady(), runs=5).table
    assert (np.diff(table["stock_value"]) > 0).all()
    assert (np.diff(table["fill_rate"][:7]) > 0).all()
    today, total = table["setting"] == "today", pws.simulate(steady(), runs=5).total
    assert table["backorder_ratio"][today] == pytest.approx([25])
    assert table["fill_rate"][today] == pytest.approx([total.fill_rate])
    assert table["stock_value"][today] == pytest.approx([10 * total.stock.sum()])


def test_a_sample_is_scaled_up_to_the_catalogue():
    scenario = steady([5] * 40)
    whole, part = (studies.grace(scenario, days=1, items=n, runs=20) for n in (40, 8))
    assert "a sample of 8 of 40 items" in part.basis
    for name in ("yearly_cost", "stock_value", "shipments_per_day"):
        assert part.table[name] == pytest.approx(whole.table[name], rel=0.08)


@pytest.mark.parametrize("study", STUDIES)
def test_awkward_scenarios_give_a_table_that_pickles_and_a_chart(study, tmp_path):
    steps = []
    result = study(awkward(), runs=1, progress=lambda *step: steps.append(step))
    assert [done for done, _ in steps] == list(range(1, steps[0][1] + 1))
    assert (result.table["stock"] > 0).all()
    again = pickle.loads(pickle.dumps(result))
    assert pws.to_frame(again).equals(pws.to_frame(result))
    assert not again.table["stock"].flags.writeable
    pws.write_report(again, tmp_path / "chart.html")
    assert "4 items" in (tmp_path / "chart.html").read_text(encoding="utf-8")[:20_000]


@pytest.mark.parametrize("study", STUDIES)
def test_a_scenario_without_demand_holds_nothing(study, tmp_path):
    result = study(steady([0]), runs=1)
    assert not result.table["stock"].any()
    pws.write_report(result, tmp_path / "chart.html")


@pytest.mark.parametrize("study", STUDIES)
def test_fill_rates_are_held_at_the_costs_that_they_imply(study):
    scenario = steady(backorder_cost=[np.nan, 2.5], fill_rate=[0.99, np.nan], case_pack=4)
    implied = pws.plan(scenario, method="myopic").scenario.items.backorder_cost
    priced = replace(
        scenario, items=replace(scenario.items, backorder_cost=implied, fill_rate=None)
    )
    ours, theirs = (study(s, runs=2, **PAPERS).table for s in (scenario, priced))
    assert ours["stock"] == pytest.approx(theirs["stock"], rel=0.05)


@pytest.mark.parametrize(
    ("study", "name", "value"),
    [
        (studies.grace, "days", 0),
        (studies.grace, "items", 0),
        (studies.service, "runs", 1.5),
        (studies.service, "allocation", "fair"),
        (studies.short_share, "method", "best"),
        (studies.independent, "order_cost", -1),
    ],
)
def test_bad_options_are_named(study, name, value):
    with pytest.raises(pws.InputError, match=name):
        study(steady(), **{name: value})


def test_an_unknown_keyword_is_refused():
    with pytest.raises(TypeError, match="'run'"):
        studies.service(steady(), run=3)


def test_power_of_two_cycles_need_a_week():
    with pytest.raises(pws.InputError, match="extend the forecast"):
        studies.independent(steady(days=13, cycle_days=2))


def test_the_first_delivery_is_no_peak_and_a_longer_promise_never_levels_worse():
    table = studies.grace(pws.example_catalogue(100, 150), days=8, runs=1).table
    assert table["shipments_peak"][0] < 0.7
    assert (np.diff(table["levelled_swing"]) <= 0).all()


@pytest.mark.parametrize("seed", range(4))
def test_a_sample_of_unlike_items_takes_its_share_of_each_size(seed):
    scenario = steady([1, 1, 1, 100] * 20, 40)
    whole, part = (studies.grace(scenario, days=1, items=n, runs=10, seed=seed) for n in (80, 8))
    assert part.table["stock"] == pytest.approx(whole.table["stock"], rel=0.05)


def test_equal_cycles_are_equal_though_a_region_sells_only_some_items():
    scenario = steady(
        [5, 5], network=pws.Network([1, 0]), share=[[0.5, 0.5], [0, 1]], cycle_days=[7, 14]
    )
    table = studies.independent(scenario, runs=1).table
    assert table["cycle_days"][:2] == pytest.approx([10.5, 10.5])
    assert table["cycle_stock_saved"][0] == 0


@pytest.mark.parametrize(("vmr", "long_vmr"), [(2, [20, 30]), (np.full((2, 60), 9), 2)])
def test_moving_demand_between_classes_keeps_its_variance(vmr, long_vmr):
    # With one warehouse the classes are served alike, so only variance could move the cost.
    scenario = steady([200, 300], 60, pws.Network([0]), [1])
    scenario = replace(scenario, demand=replace(scenario.demand, vmr=vmr, long_vmr=long_vmr))
    table = studies.short_share(scenario, runs=50).table
    assert np.abs(table["cost_rise"]).max() < 0.03
