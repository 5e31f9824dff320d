"""The backtest sees nothing of the future, treats its rivals fairly, and keeps its promise."""

import pickle
from itertools import islice
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy import stats

import pws
from cli_support import run_pws
from history_support import (
    NETWORK,
    TERMS,
    date,
    draw_orders,
    fading,
    steady,
    wandering,
    with_background,
)
from pws.backtesting.rolling import ReplaySettings, RollingPlans
from pws.backtesting.scores import saving_error
from pws.ingest.arguments import Arguments
from pws.ingest.cleaning.records import read_records
from pws.io.parsing.reading import Reading

SPLIT = 70
PROMISE = 1 / 26


def decisions(orders, **options):
    """Each policy's purchases and transfers, (policies, items, days, 1 + regions)."""
    arguments = Arguments(orders, NETWORK, **{**TERMS, **options})
    records = read_records(arguments, Reading(), date(SPLIT))
    rolling = RollingPlans(records, SPLIT, ReplaySettings(threads=1))
    moves = [[np.dstack(pair) for pair in window] for window in rolling.windows()]
    return np.concatenate(moves, axis=2)


def run(orders, split=SPLIT, **options):
    return pws.backtest(orders, NETWORK, split=date(split), **{**TERMS, **options})


def rewritten_from(orders, day):
    """Later lines of every kind that could reach back."""
    past = orders.filter(pl.col("date") < date(day))
    later = orders.filter(pl.col("date") >= date(day))
    recent = past.filter(pl.col("date") >= date(day - 20))
    changed = [
        later.with_columns(pl.col("quantity") * 3, unit_cost=99.0),
        recent.with_columns(-pl.col("quantity"), date=date(day)),
        later.with_columns(item=pl.lit("a newcomer")),
        later.with_columns(pl.col("item").str.to_uppercase()),
        later.tail(1).with_columns(quantity=pl.lit(50_000, pl.Int64), date=date(130)),
    ]
    return pl.concat([*changed, past])


@pytest.mark.parametrize("day", [SPLIT, 91, 95])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"short_share": 0.3},
        {"items": pl.DataFrame({"item": ["i003"], "lead_days_sd": 3, "case_pack": 6})},
    ],
    ids=["classes", "stated", "terms"],
)
def test_later_orders_cannot_change_an_earlier_decision(day, options):
    orders = draw_orders(wandering(8, 120))
    plain, other = decisions(orders, **options), decisions(rewritten_from(orders, day), **options)
    before = day - SPLIT
    assert np.array_equal(plain[:, :, :before], other[:, :, :before])
    # The day's purchase is made in the morning, before its orders are seen.
    assert np.array_equal(plain[:, :, before, 0], other[:, :, before, 0])
    for policy in range(3):
        assert not np.array_equal(plain[policy], other[policy, :, : plain.shape[2]])


def test_order_days_keep_their_rhythm_across_refits():
    items = pl.DataFrame({"item": ["i001"], "cycle_days": 10, "first_order": date(3)})
    bought = decisions(draw_orders(steady(2, 120, 30, 30)), items=items, cycle_days=3)[..., 0]
    for policy in bought:
        assert set(np.flatnonzero(policy[0]) % 3) == {0}
        assert np.flatnonzero(policy[1])[-4:].tolist() == [13, 23, 33, 43]


def test_costs_match_a_count_by_hand():
    """With 1 a day and 3 days of cover, a cycle's days end with 9, 8, … 3 units on hand."""
    orders = with_background(days=SPLIT + 14 + 35).with_columns(region=pl.lit("home"))
    result = run(orders, cover_days=3)
    assert result.stock_value[2] == pytest.approx(6 * 2.0)
    assert result.cost_per_day[2] == pytest.approx(6 * 2.0 * 0.2 / 365)
    assert (result.fill_rate[2], result.stockout_share[2]) == (1, 0)


def test_the_textbook_level_is_the_formula():
    orders = draw_orders(steady(1, 120, 50, 50), short_share=0)
    known = pws.fit(orders.filter(pl.col("date") < date(77)), NETWORK, **TERMS)
    opening = pws.fit(orders.filter(pl.col("date") < date(SPLIT)), NETWORK, **TERMS)

    def level(found):
        mean = found.scenario.demand.mean[0, :21].sum(dtype=float)
        return round(stats.norm.ppf(25 / 26, mean, np.sqrt(found.daily_vmr[0] * mean)))

    sold = orders.filter(pl.col("date").is_between(date(SPLIT), date(76)))["quantity"].sum()
    assert decisions(orders)[1, 0, 7, 0] == level(known) - level(opening) + sold


def test_only_a_cancellation_on_the_same_day_keeps_an_order_from_the_replay():
    def cost(*lines):
        return run(with_background(*lines, days=120), refit_days=100).cost_per_day

    assert np.array_equal(cost((90, "base", 500), (90, "base", -500)), cost())
    assert np.array_equal(cost((90, "base", 500), (91, "base", -500)), cost((90, "base", 500)))


def kinds():
    life = steady(60, 364) * (np.arange(364) < np.linspace(150, 1500, 60)[:, None])
    life[::4, :140] = 0
    peak = 1 + 1.5 * np.exp(-0.5 * ((np.arange(728) % 364 - 300) / 12) ** 2)
    return {
        "steady": (steady(60, 364), 2),
        "lumpy": (steady(100, 364), 25),
        "drifting": (wandering(60, 364), 2),
        "seasonal": (steady(40, 728) * peak, 2),
        "coming and going": (life, 2),
    }


@pytest.mark.parametrize("kind", kinds())
def test_pws_keeps_its_promise_at_no_more_than_the_rivals_cost(kind):
    mean, vmr = kinds()[kind]
    result = run(draw_orders(mean, vmr), mean.shape[1] - 182, refit_days=14)
    assert result.stockout_share[0] == pytest.approx(PROMISE, abs=0.025)
    assert result.cost_per_day[0] < result.cost_per_day[1:].min()
    assert result.cost_per_day == pytest.approx(result.holding_per_day + result.backorder_per_day)
    # Days of cover holds as much stock as the textbook rule, only not where it is needed.
    assert result.stock_value[2] == pytest.approx(result.stock_value[1], rel=0.07)


def test_a_stated_share_is_the_share_replayed():
    orders = draw_orders(steady(20, 140)).drop("class").with_columns(region=pl.lit("far"))
    none, all_short = (run(orders, short_share=share, cover_days=0) for share in (0, 1))
    assert none.short_fill_rate.tolist() == [1, 1, 1]
    assert np.array_equal(all_short.short_fill_rate, all_short.fill_rate)
    assert all_short.fill_rate[2] < none.fill_rate[2]


def test_packs_bind_every_policy():
    items = pl.DataFrame({"item": ["i000"], "case_pack": 25})
    bought = decisions(draw_orders(steady(1, 120, 5, 5)), items=items)[..., 0]
    assert bought.any(axis=(1, 2)).all()
    assert not (bought % 25).any()


def test_a_better_forecast_helps_every_policy():
    mean = wandering(30, 220)
    orders = draw_orders(mean)
    dates = [str(date(day)) for day in range(220)]
    wide = pl.DataFrame(mean, dates).select(
        pl.format("i{}", pl.int_range(30).cast(str).str.zfill(3)).alias("item"), pl.all()
    )
    ours, perfect = run(orders, 120), run(orders, 120, forecast=wide)
    assert (perfect.cost_per_day < 0.8 * ours.cost_per_day).all()


def test_the_result_is_a_table_that_pickles_and_threads_change_nothing():
    orders, seen = draw_orders(steady(6, 110)), []
    result = run(orders, threads=2, progress=lambda *step: seen.append(step))
    table = pws.to_frame(pickle.loads(pickle.dumps(result)))
    assert table.columns[:4] == ["policy", "cost_per_day", "fill_rate", "stockout_share"]
    assert table["policy"].to_list() == ["pws", "textbook", "days-of-cover"]
    assert table.equals(pws.to_frame(run(orders, threads=1)))
    assert seen == [(done, 6) for done in range(1, 7)]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"split": "June"}, "split is 'June': give a date"),
        ({"split": date(5)}, "at least 14 days of orders before it"),
        ({"split": date(500)}, "orders run from 2024-01-01 to 2024-04-09"),
        ({"split": date(90)}, "nothing to measure: give an earlier split="),
        ({"refit_days": 0}, "refit_days is 0"),
        ({"cover_days": -1}, "cover_days is -1"),
        ({"allocation": "best"}, "allocation is 'best'"),
        ({"method": "best"}, "method is 'best'"),
    ],
)
def test_bad_options_name_their_cure(change, message):
    with pytest.raises(pws.InputError, match=message):
        pws.backtest(draw_orders(steady(2, 100)), NETWORK, **TERMS, **change)


def test_an_item_whose_first_delivery_is_too_late_is_named():
    items = pl.DataFrame({"item": ["i001"], "lead_days": 60})
    with pytest.warns(pws.InputWarning, match="before the first delivery of 'i001'"):
        result = run(draw_orders(steady(2, 110)), items=items)
    assert result.item_cost_per_day[:, 0].all()
    assert not result.item_cost_per_day[:, 1].any()


def test_a_fill_rate_target_is_met_on_real_orders():
    orders = draw_orders(steady(30, 364, 5, 20))
    for target in (0.9, 0.98):
        items = orders.select(pl.col("item").unique(), fill_rate=target)
        result = run(orders, 182, items=items, refit_days=28)
        assert result.fill_rate[0] == pytest.approx(target, abs=0.02)


@pytest.mark.parametrize("measure", ["budget", "space"])
def test_a_limit_binds_every_policy(measure):
    orders = draw_orders(steady(30, 280, 5, 20))
    items = orders.select(pl.col("item").unique(), unit_volume=10)
    limit = 0.7 * run(orders, 140, refit_days=28).stock_value[0]
    result = run(orders, 140, refit_days=28, items=items, **{measure: limit})
    assert result.stock_value == pytest.approx(limit, rel=0.08)
    assert result.cost_per_day[0] < result.cost_per_day[1:].min()


def test_the_savings_error_is_its_spread_over_histories_that_share_shocks():
    rng = np.random.default_rng(0)
    savings, errors, by_item = [], [], []
    for _ in range(400):
        theirs = rng.gamma(4, 1, (8, 60))
        shocks = [rng.normal(0, 0.1, shape) for shape in ((8, 1), (1, 60), (8, 60))]
        ours = theirs * (0.9 + sum(shocks))
        savings.append(ours.sum() / theirs.sum())
        errors.append(saving_error(ours, theirs))
        by_item.append(saving_error(ours.sum(axis=0)[None], theirs.sum(axis=0)[None]))
    assert np.mean(errors) == pytest.approx(np.std(savings), rel=0.12)
    assert np.mean(by_item) < np.std(savings) / 2


def test_a_surge_that_all_items_share_widens_the_error():
    mean = steady(60, 250)
    mean[:, 170:190] *= 2
    result = run(draw_orders(mean), refit_days=14)
    saving, error = result.saving[1], result.saving_error[1]
    assert saving == pytest.approx(1 - result.cost_per_day[0] / result.cost_per_day[1])
    assert error > 1.5 * saving_error(*result.item_cost_per_day[:2, None])


def test_too_few_counted_days_are_owned_up_to(tmp_path):
    orders = Path(__file__).parents[1] / "faults/short-backtest/orders.csv"
    done = run_pws("backtest", orders, "--lead-days", 14, "--cycle-days", 7, "--out", tmp_path)
    said = " ".join(done.out.split())
    assert "Only 3 days were counted, which is too few" in said
    assert "±" not in said
    assert pl.read_csv(tmp_path / "backtest.csv")["counted_days"].to_list() == [3, 3, 3]


def test_bias_and_error_are_those_of_the_forecast_over_the_span():
    lines = [(day, name, 10) for day in range(140) for name in ("high", "low")]
    dates = [str(date(day)) for day in range(140)]
    wide = pl.DataFrame(np.array([[1.0], [14], [9]]) * np.ones(140), dates)
    forecast = wide.select(pl.Series("item", ["base", "high", "low"]), pl.all())
    result = run(with_background(*lines, days=140), forecast=forecast)
    assert (result.forecast_bias, result.forecast_error) == pytest.approx((3 / 21, 5 / 21))
    bands = pl.DataFrame(result.by_rate)
    assert bands.select("units_per_day", "items").rows() == [("1 to 10", 1), ("10 or more", 2)]
    assert bands["forecast_bias"].to_list() == pytest.approx([0, 3 / 20])
    assert bands["cost_per_day"].sum() == pytest.approx(result.cost_per_day[0])
    assert bands["textbook_cost_per_day"].sum() == pytest.approx(result.cost_per_day[1])


def test_weekly_totals_are_replayed_day_by_day():
    orders = with_background(days=140).with_columns(region=pl.lit("home"))
    totals = orders.filter(pl.col("date").dt.weekday() == 1).with_columns(quantity=7)
    daily, weekly = (run(table, cover_days=3).stock_value[2] for table in (orders, totals))
    assert weekly == pytest.approx(daily)


@pytest.mark.parametrize("model", ["auto", "learned"])
def test_later_orders_cannot_change_the_learned_model_or_the_price(model):
    orders = draw_orders(fading(130, 120))

    def told(orders):
        records = read_records(
            Arguments(orders, NETWORK, **TERMS, demand_model=model, service_target=0.95),
            Reading(),
            date(77),
        )
        rolling = RollingPlans(records, 77, ReplaySettings(threads=1))
        plans = [rolling.last_plan for _ in islice(rolling.windows(), 2)]
        return [made.scenario for made in plans]

    # The cancellations on day 84 reach back into the weeks that were learned from.
    for one, two in zip(told(orders), told(rewritten_from(orders, 84)), strict=True):
        assert np.array_equal(one.demand.mean, two.demand.mean)
        assert np.array_equal(one.demand.long_vmr, two.demand.long_vmr)
        assert np.array_equal(one.items.backorder_cost, two.items.backorder_cost)


def test_a_refit_decides_as_a_fresh_fit_does():
    orders = draw_orders(fading(130, 120), short_share=0.3)
    records = read_records(Arguments(orders, NETWORK, **TERMS), Reading(), date(SPLIT))
    rolling = RollingPlans(records, SPLIT, ReplaySettings(refit_days=14, threads=2))
    reused = [rolling.last_plan for _ in rolling.windows()][2]
    fresh = pws.fit(orders, NETWORK, as_of=date(98), days=reused.scenario.day_count, **TERMS)
    assert np.array_equal(fresh.scenario.demand.mean, reused.scenario.demand.mean)
    assert np.array_equal(pws.plan(fresh.scenario).order_up_to, reused.order_up_to)
