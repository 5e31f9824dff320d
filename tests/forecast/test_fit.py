"""The items' terms, a user's own forecast, and what the fit refuses."""

import pickle

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pws
from history_support import NETWORK, TERMS, date, draw_orders, steady, wandering, with_background

ORDERS = draw_orders(steady(3, 100))


def forecast_table(mean, first_day):
    item, day = np.indices(mean.shape).reshape(2, -1)
    dates = np.datetime64(date(first_day)) + day
    return pl.DataFrame({"item": [f"i{k:03}" for k in item], "date": dates, "demand": mean.ravel()})


def test_the_items_table_wins_and_its_terms_pass_through():
    items = pl.DataFrame(
        {
            "item": ["i001", "i002", "never"],
            "unit_cost": [7.3, None, 1],
            "lead_days": [60, None, 1],
            "first_order": [date(90), date(130), None],
            "holding_rate": [0.5, None, None],
            "short_share": [0.7, None, None],
            "vmr": [9.0, None, None],
            "fill_rate": [None, 0.97, None],
            "case_pack": [12, None, None],
            "min_order": [None, 30, None],
            "transfer_pack": [2, None, None],
            "lead_days_sd": [None, 3.0, None],
            "unit_volume": [1.5, 2, None],
        }
    )
    found = pws.fit(ORDERS, NETWORK, items=items, **TERMS)
    terms, demand = found.scenario.items, found.scenario.demand
    assert found.reason == ("", "", "", "no sales")
    assert terms.unit_cost.tolist() == [10, 7.3, 10]
    assert terms.lead_days.tolist() == [14, 60, 14]
    assert terms.first_order_day.tolist() == [0, 4, 30]
    assert terms.holding_cost[1] == pytest.approx(0.01)
    assert terms.fill_rate[2] == 0.97
    assert (terms.case_pack[1], terms.min_order[2], terms.transfer_pack[1]) == (12, 30, 2)
    assert (terms.lead_days_sd[2], terms.unit_volume[1]) == (3, 1.5)
    assert (demand.vmr[1], demand.long_vmr[1]) == (9, 9)
    assert demand.short_share[1] == pytest.approx(0.7)


def test_the_forecast_is_long_enough_for_the_slowest_supplier():
    found = pws.fit(ORDERS, NETWORK, lead_days=200, cycle_days=90)
    assert np.bincount(pws.plan(found.scenario).item).tolist() == [2, 2, 2]


def test_an_item_without_terms_is_named():
    items = pl.DataFrame({"item": ["i000", "i001"], "lead_days": 7})
    with pytest.warns(pws.InputWarning, match="no lead_days.*'i002'"):
        found = pws.fit(ORDERS, NETWORK, items=items, cycle_days=7)
    assert found.planned.tolist() == [True, True, False]


def test_an_own_forecast_is_kept_and_judged_by_its_own_errors():
    mean = wandering(60, 400)
    orders = draw_orders(mean[:, :340])
    ours = pws.fit(orders, NETWORK, **TERMS)
    perfect = pws.fit(orders, NETWORK, forecast=forecast_table(mean, 0), **TERMS)
    assert perfect.scenario.demand.start_date == date(340)
    assert perfect.scenario.demand.mean == pytest.approx(mean[:, 340:], rel=1e-6)
    assert np.median(perfect.span_vmr) == pytest.approx(2, rel=0.15)
    assert np.median(ours.span_vmr) > 6
    assert np.array_equal(perfect.scenario.demand.region_share, ours.scenario.demand.region_share)


def test_an_own_forecast_of_the_future_alone_borrows_our_errors():
    mean = steady(4, 60)
    found = pws.fit(ORDERS, NETWORK, forecast=forecast_table(mean, 110), **TERMS)
    assert found.scenario.demand.start_date == date(100)
    assert found.scenario.demand.mean[:, 10:] == pytest.approx(mean)
    assert found.segment[3] == "regular"  # Forecast, though it has not sold yet.
    sold = pws.fit(ORDERS, NETWORK, forecast=forecast_table(mean[:3], 110), **TERMS)
    assert sold.daily_vmr == pytest.approx(pws.fit(ORDERS, NETWORK, **TERMS).daily_vmr)
    assert "pws's own forecast errors" in found.notes[0]


def test_an_own_forecast_may_cover_some_items_and_dates():
    ours = pws.fit(ORDERS, NETWORK, **TERMS).scenario.demand.mean
    days = [105, 106, 108, 130]
    own = {"item": ["i001"] * 4, "date": list(map(date, days)), "demand": [50, 0, 50, 60]}
    found = pws.fit(ORDERS, NETWORK, forecast=own, period="day", days=56, **TERMS)
    expected = ours.copy()
    expected[1, [5, 6, 7, 8, 30]] = 50, 0, 0, 50, 60
    assert found.scenario.demand.mean == pytest.approx(expected, rel=1e-6)
    assert "yours for 1 item" in found.notes[0]


def test_the_variance_of_an_own_forecast_is_as_stated_or_as_its_quantiles_imply():
    def ratios(items=None, **columns):
        table = forecast_table(steady(1, 56, 20, 20), 100).with_columns(**columns)
        table = table.rename({"demand": "mean"}) if "p90" in columns else table
        return pws.fit(
            ORDERS, NETWORK, forecast=table, items=items, **TERMS
        ).scenario.demand.long_vmr[0]

    assert ratios(vmr=9.0) == pytest.approx(9)
    assert ratios(p90=20 + 1.2816 * 10) == pytest.approx(5, rel=0.01)
    assert ratios({"item": ["i000"], "vmr": [7]}, p90=40.0) == 7


def test_quantiles_of_zero_leave_a_slow_items_rate_to_its_history():
    orders = draw_orders(steady(2, 300, 0.08, 8), vmr=1.5)
    table = forecast_table(steady(2, 56), 300).drop("demand").with_columns(p50=0.0, p90=0.0)
    with pytest.warns(pws.InputWarning, match="too near zero"):
        slow, fast = pws.fit(orders, NETWORK, forecast=table, **TERMS).scenario.demand.mean.mean(
            axis=1
        )
    assert (slow, fast) == (pytest.approx(0.08, rel=0.5), 0)


@pytest.mark.parametrize("convert", [pl.DataFrame.to_pandas, pl.DataFrame.to_arrow])
def test_frames_of_any_library_go_in_and_the_result_pickles(convert):
    found = pickle.loads(pickle.dumps(pws.fit(convert(ORDERS), convert(NETWORK), **TERMS)))
    assert pws.to_frame(found).equals(pws.to_frame(pws.fit(ORDERS, NETWORK, **TERMS)))


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.integers(0, 800), st.sampled_from("xyz"), st.integers(-9, 900))),
    st.integers(1, 60),
)
def test_any_scraps_of_history_give_a_plan(lines, lead_days):
    span = max([14, *(day for day, _, _ in lines)])
    orders = with_background(*lines, *((day, "base", 1) for day in range(span, 0, -300)), days=1)
    with np.errstate(all="raise", under="ignore"):
        found = pws.fit(orders, NETWORK, lead_days=lead_days, cycle_days=7, short_share=0.3)
    assert set(found.item) == set(orders["item"])
    assert len(np.unique(pws.plan(found.scenario).item)) == found.planned.sum()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lead_days": None}, "No item has lead_days: give lead_days="),
        ({"cycle_days": 0}, "cycle_days is 0"),
        ({"short_share": 20}, "short_share is 20: give a fraction"),
        ({"days": 10}, "needs 24 days of forecast"),
        ({"exclude": "i000"}, "give a list of names"),
        ({"exclude": ["i009"]}, "names 'i009', which no table has"),
        ({"columns": {"promised_days": "SLA"}}, "matches no table"),
        ({"orders": ORDERS.drop("class")}, "nothing tells short orders from long"),
        ({"orders": ORDERS.filter(pl.col("date") < date(9))}, "at least 14 days"),
        ({"orders": ORDERS.with_columns(-pl.col("quantity"))}, "No item can be planned"),
        ({"orders": ORDERS.with_columns(quantity=5e8)}, "past the limit of 1,000,000"),
        ({"orders": ORDERS.with_columns(region=pl.lit("Oz"))}, "no region serves 'Oz'.*regions="),
        ({"regions": pl.DataFrame({"destination": "a", "region": ["far", "near"]})}, "also in row"),
        ({"regions": pl.DataFrame({"destination": ["a"], "region": ["farr"]})}, "'farr'"),
        ({"network": NETWORK.with_columns(primary="region")}, "several primaries"),
        ({"forecast": forecast_table(steady(3, 50), 0)}, "forecast of the days after the orders"),
    ],
)
def test_bad_input_names_its_cure(change, message):
    with pytest.raises(pws.InputError, match=message):
        pws.fit(**{"orders": ORDERS, "network": NETWORK, **TERMS, **change})


def test_an_item_that_last_sold_years_ago_is_not_said_to_be_cancelled():
    found = pws.fit(with_background((0, "old", 5), days=1200), NETWORK, **TERMS)
    assert found.reason[found.item.index("old")] == "no sales in the last 365 days"
