from dataclasses import replace

import numpy as np
import pytest

import pws
from pws.examples.orders import example_orders
from pws.policy.planning.headline import Headline
from pws.report import sample
from pws.report.pages.plan import PlanReport
from pws.report.sections import items
from report_support import empty_shelves, read_report, report_of
from studies_support import awkward, steady


@pytest.fixture(scope="module")
def plan():
    return pws.plan(pws.example_catalogue(items=12, days=110))


def test_a_plan_opens_with_the_summarys_totals(plan, tmp_path):
    report, totals = report_of(plan, tmp_path), Headline.of(plan)
    assert report.number("Stock to hold") == round(totals.stock_units)
    assert report.number("Stock value") == round(totals.stock_value)
    assert report.number("Yearly cost") == round(totals.yearly_cost)
    assert "Above the bound" not in report.answers
    rows = report.table("Items").values()
    assert sum(row["Yearly cost"] for row in rows) == pytest.approx(totals.yearly_cost, rel=1e-5)
    for chart in report.sections["Cycle and safety stock"]["charts"]:
        held = sum(sum(series["y"]) for series in chart["series"])
        assert held == pytest.approx(totals.stock_value, rel=1e-3)


def test_a_simulation_opens_with_its_own_figures(plan, tmp_path):
    result = pws.simulate(plan, runs=3, seed=4)
    report, total = report_of(result, tmp_path), result.total
    assert report.number("Yearly cost") == round(365 * total.cost_per_day)
    assert report.number("Short fill rate") == pytest.approx(100 * total.short_fill_rate, abs=0.05)
    assert report.number("Long fill rate") == pytest.approx(100 * total.long_fill_rate, abs=0.05)
    assert report.number("Above the bound") == pytest.approx(100 * max(total.gap, 0), abs=0.05)
    stock = report.table("Stock by warehouse")
    assert stock["west"]["Stock"] == pytest.approx(total.stock[1], rel=1e-5)
    assert stock["east"]["Stock"] == pytest.approx(total.stock[0] + total.stock[5], rel=1e-5)


def test_stock_over_time_is_that_of_the_runs_traces(tmp_path):
    result = pws.simulate(steady([6]), runs=1, seed=3)
    chart = report_of(result, tmp_path).sections["Stock by warehouse"]["charts"][0]
    west = next(series for series in chart["series"] if series["name"] == "west")
    trace = result.trace(0)
    on_hand = dict(zip(trace.day, np.maximum(trace.net_stock[:, 1], 0), strict=True))
    assert west["y"][1:] == [10 * on_hand[day] for day in west["x"][1:]]


def test_an_item_shows_its_own_plan(plan, tmp_path):
    item = report_of(plan, tmp_path).details["7"]
    assert item["forecast"] == pytest.approx(plan.scenario.demand.mean[7], rel=5e-3)
    assert item["levels"] == plan.order_up_to[plan.item == 7].tolist()
    north = dict(item["targets"])["north"]
    assert north == pws.regional_targets(plan, 7, np.arange(len(north)))[:, 2].tolist()
    levels, costs = item["curve"]["levels"], item["curve"]["costs"]
    assert item["levels"][0] in levels
    assert costs == pytest.approx(pws.cost_curve(plan, 7, 0, levels), rel=5e-4)
    assert min(costs) < min(costs[0], costs[-1])


def test_a_weekday_pattern_does_not_bend_the_end_of_a_weekly_forecast(tmp_path):
    scenario = steady([1], 141)
    mean = np.resize([0.0, 7, 7, 7, 7, 7, 7], (1, 141))
    plan = pws.plan(replace(scenario, demand=replace(scenario.demand, mean=mean)))
    assert report_of(plan, tmp_path).details["0"]["forecast"] == [6] * 21


@pytest.mark.parametrize(("later", "noted"), [(20, False), (0.1, True)])
def test_stock_left_by_a_falling_forecast_is_explained(later, noted, tmp_path):
    scenario = steady([20], 150)
    mean = np.where(np.arange(150) < 30, 20.0, later)[None]
    plan = pws.plan(replace(scenario, demand=replace(scenario.demand, mean=mean)), method="myopic")
    assert ("above what the plan expects" in report_of(plan, tmp_path).text) == noted


def test_exceptions_name_the_right_items(tmp_path):
    scenario = steady(
        [20, 20, 0.02, 200, 0],
        150,
        backorder_cost=[10, 0.2, 100, 2.5, 2.5],
        cycle_days=[7, 7, 7, 100, 7],
        names=["fine", "cheap", "slow", "long", "idle"],
    )
    rows = report_of(pws.plan(scenario), tmp_path).table("Items")
    assert {name: row["Exception"] for name, row in rows.items()} == {
        "fine": "",
        "cheap": "low fill rate, runs short",
        "slow": "slow stock",
        "long": "runs short",
        "idle": "no demand",
    }


def test_chance_alone_flags_few_lumpy_items(tmp_path):
    scenario = steady([3] * 100, 60, backorder_cost=10)
    plan = pws.plan(replace(scenario, demand=replace(scenario.demand, vmr=10)), method="myopic")
    options = {"allocation": "myopic", "bound": False}
    assert pws.simulate(plan, runs=20, **options).total.fill_rate > 0.9
    rows = report_of(pws.simulate(plan, runs=1, **options), tmp_path).table("Items").values()
    assert sum(row["Fill rate"] < 0.9 for row in rows) >= 10
    assert sum("low fill rate" in row.get("Exception", "") for row in rows) <= 5


def test_batches_give_the_same_report_and_keep_what_matters(plan, tmp_path, monkeypatch):
    monkeypatch.setattr(items, "MOST_ROWS", 4)
    whole, batched = report_of(plan, tmp_path), PlanReport(12, None)
    for rows in (slice(5), slice(5, 6), slice(6, 12)):
        batched.add(pws.plan(plan.scenario.select(rows)))
    batched.write(tmp_path / "batched.html")
    report = read_report(tmp_path / "batched.html")
    assert report.answers == whole.answers
    assert report.table("Items") == whole.table("Items")
    assert report.details == whole.details
    cost = np.bincount(plan.item, plan.expected_cost) / np.bincount(plan.item, plan.cycle_days)
    unflagged = {name for name, row in report.table("Items").items() if not row.get("Exception")}
    assert unflagged <= set(map(str, np.argsort(-cost)[:4])) <= set(report.details)
    assert f"lists {len(report.details)} of 12 items" in report.text


def test_a_sample_estimates_the_whole_catalogue(tmp_path, monkeypatch):
    plan = pws.plan(pws.example_catalogue(items=600, days=100), method="myopic")
    monkeypatch.setattr(items, "MOST_ROWS", 4)
    monkeypatch.setattr(sample, "ITEM_DAYS", 600 * 100)
    whole = report_of(plan, tmp_path)
    monkeypatch.setattr(sample, "ITEM_DAYS", 200 * 100)
    part = report_of(plan, tmp_path)
    assert "from simulating a sample of" in part.text
    assert ["were not looked for" in report.text for report in (whole, part)] == [False, True]
    assert part.answers["Stock value"] == whole.answers["Stock value"]
    assert part.number("Fill rate") == pytest.approx(whole.number("Fill rate"), abs=1)
    for name, row in part.table("Stock by warehouse").items():
        for column in ("Stock", "Stock value"):
            expected = whole.table("Stock by warehouse")[name][column]
            assert row[column] == pytest.approx(expected, rel=0.08)


def test_long_names_are_cut_to_the_size_limit(tmp_path):
    names = [f"{item}" + "<é>" * 3000 for item in range(300)]
    report = report_of(pws.plan(steady([1] * 300, 20, names=names)), tmp_path)
    assert 13 * 2**20 < (tmp_path / "report.html").stat().st_size < 15 * 2**20
    assert set(report.table("Items")) == set(report.details)
    assert f"lists {len(report.details)} of 300 items" in report.text


def test_decisions_list_what_to_do_and_the_plan_if_given(plan, tmp_path):
    decisions = empty_shelves(plan.scenario)
    purchases, report = decisions.purchases, report_of(decisions, tmp_path)
    assert report.number("To buy") == purchases.quantity.sum()
    bought = {name: row["Quantity"] for name, row in report.table("To buy", 1).items()}
    assert bought == dict(zip(map(str, purchases.item), purchases.quantity, strict=True))
    assert report.table("Needs a look")["11"]["Exception"] == "far above the level"
    assert "curve" not in report.details["0"]
    report = report_of(decisions, tmp_path, plan=plan)
    assert report.details["0"]["curve"]["chosen"] == plan.order_up_to[0]
    assert report.number("Yearly cost") == round(Headline.of(plan).yearly_cost)


def test_a_backtest_compares_the_policies(tmp_path):
    orders, network = example_orders(items=4, days=140)
    result = pws.backtest(orders, network, lead_days=7, cycle_days=7, refit_days=35)
    report = report_of(result, tmp_path)
    rows = report.table("Items").values()
    for policy, cost in zip(result.policy, 365 * result.cost_per_day, strict=True):
        assert report.table("Policies")[policy]["Yearly cost"] == pytest.approx(cost, rel=1e-5)
        assert sum(row[policy] for row in rows) == pytest.approx(cost, rel=1e-5)
    cheaper = result.cost_per_day[0] <= result.cost_per_day[1]
    assert report.answers["Cost against textbook"].endswith("less" if cheaper else "more")
    assert f"± {result.saving_error[1]:.1%}; that rule's fill rate" in report.text


@pytest.mark.parametrize("scenario", [awkward(), steady([0]), steady([3], 1 + 14 + 1)])
def test_awkward_scenarios_are_reported(scenario, tmp_path):
    plan = pws.plan(scenario)
    for result in (plan, pws.simulate(plan, runs=1, bound=False)):
        report = report_of(result, tmp_path)
        assert len(report.details) == scenario.item_count
        assert "nan" not in " ".join(report.answers.values())
    assert "To buy" in report_of(empty_shelves(scenario), tmp_path, plan=plan).answers


def test_a_fill_rate_item_is_flagged_against_its_own_target(tmp_path):
    plan = pws.plan(steady([20, 20], 200, backorder_cost=None, fill_rate=[0.8, 0.99]))
    lowered = replace(plan, order_up_to=plan.order_up_to - 40 * plan.item)
    rows = report_of(lowered, tmp_path).table("Items")
    assert ["low fill rate" in rows[name]["Exception"] for name in "01"] == [False, True]


@pytest.mark.parametrize("item_days", [10**6, 2000])
def test_a_budget_is_drawn_beside_the_weekly_stock(item_days, tmp_path, monkeypatch):
    monkeypatch.setattr(sample, "ITEM_DAYS", item_days)
    rates = np.where(np.arange(30) % 2, 0.98, np.nan)
    costs = np.where(np.isnan(rates), 2.5, np.nan)
    scenario = steady(range(1, 31), backorder_cost=costs, fill_rate=rates)
    with pytest.warns(pws.InputWarning, match="miss a fill rate"):
        plan = pws.plan(scenario, budget=15_000)
    for result in (plan, pws.simulate(plan, runs=1)):
        report = report_of(result, tmp_path)
        stock, limit = report.sections["Budget"]["charts"][0]["series"]
        assert limit["y"] == [15_000, 15_000]
        assert 14_000 < max(stock["y"]) <= 15_000 < report.table("Budget")["east"]["With no limit"]


def test_bad_arguments_leave_an_earlier_report_whole(plan, tmp_path):
    path = tmp_path / "report.html"
    path.write_text("earlier")
    for result, target, options, words in [
        (plan.scenario, path, {}, "not a Scenario"),
        (plan, tmp_path, {}, "is a folder"),
        (plan, None, {}, "give a file name"),
        (plan, path, {"plan": plan}, "only with a day's decisions"),
        (empty_shelves(steady()), path, {"plan": plan}, "not a plan of"),
    ]:
        with pytest.raises(pws.InputError, match=words):
            pws.write_report(result, target, **options)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]
