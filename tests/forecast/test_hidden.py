"""Stockouts, events, launches, end dates and totals."""

import datetime

import numpy as np
import polars as pl
import pytest

import pws
from history_support import NETWORK, TERMS, date, draw_orders, rates, steady


def fitted(orders, **options):
    return pws.fit(orders, NETWORK, **TERMS, **options)


def spells(*rows):
    """Rows of item, first day, last day, and perhaps name and lift."""
    names = ["item", "start", "end", "name", "lift"][: len(rows[0])]
    dated = [(item, date(a), b and date(b), *more) for item, a, b, *more in rows]
    return pl.DataFrame(dated, names, orient="row")


def weekly(orders):
    monday = pl.col("date").dt.truncate("1w")
    return orders.group_by(monday, "item", "region", "class").agg(pl.sum("quantity"))


def emptied():
    mean = steady(6, 140, 10, 10)
    mean[0, 112:] = 0
    return draw_orders(mean)


@pytest.mark.parametrize("last", [139, None, 400])
def test_days_out_of_stock_are_not_days_without_demand(last):
    found = fitted(emptied(), stockouts=spells(("I000", 112, last)))
    assert rates(found)["i000"] == pytest.approx(10, rel=0.1)
    assert found.span_vmr[0] < 4
    assert not any("stopped" in note for note in found.notes)


def test_without_the_table_a_silence_is_named_and_followed():
    found = fitted(emptied())
    assert rates(found)["i000"] < 6
    assert any(f"'i000' from {date(112)}" in note for note in found.notes)


@pytest.mark.parametrize(
    ("step", "flags"),
    [(1, (True, False)), (7, (1, 0)), (7, ("Yes", "no")), (7, (12.5, -3.0)), (7, (None, "0"))],
)
def test_flags_by_day_or_week_say_the_same_as_spells(step, flags, tmp_path):
    days = range(105, 147, step)
    columns = {str(date(d)): [flags[112 <= d < 140], flags[0]] for d in reversed(days)}
    wide = pl.DataFrame({"SKU": ["i000", "i001"], **columns})
    wide.write_csv(tmp_path / "flags.csv")
    stated = rates(fitted(emptied(), stockouts=spells(("i000", 112, 139))))
    for table in (wide, tmp_path / "flags.csv"):
        assert rates(fitted(emptied(), stockouts=table)) == stated


def test_orders_that_came_all_the_same_still_count():
    orders = draw_orders(steady(3, 100, 10, 10))
    assert rates(fitted(orders, stockouts=spells(("i000", 60, 99)))) == rates(fitted(orders))


def test_steady_items_show_no_gaps():
    notes = fitted(draw_orders(steady(90, 364, 0.02, 3))).notes
    assert not any("gap" in note or "stopped" in note for note in notes)


def promoted():
    mean = steady(8, 182, 10, 10)
    mean[:, 70:77] *= 3
    mean[:, 168:175] *= 3
    return draw_orders(mean)


@pytest.mark.parametrize("form", [lambda orders: orders, weekly], ids=["lines", "totals"])
def test_past_events_leave_the_base_and_teach_the_lift(form):
    events = spells(*((None, a, a + 6, "Sale") for a in (70, 168, 196)))
    mean = fitted(form(promoted()), events=events).scenario.demand.mean.mean(axis=0)
    assert np.delete(mean, np.s_[14:21]).mean() == pytest.approx(10, rel=0.06)
    assert mean[14:21].mean() == pytest.approx(30, rel=0.1)
    assert fitted(form(promoted())).scenario.demand.mean.mean() > 11


def test_a_stated_lift_holds_for_its_item_and_days_alone():
    orders = draw_orders(steady(2, 100))
    lifted = fitted(orders, events=spells(("i001", 103, 104, None, 2.5))).scenario.demand.mean
    expected = fitted(orders).scenario.demand.mean.copy()
    expected[1, 3:5] *= 2.5
    assert lifted == pytest.approx(expected, rel=1e-6)


def test_an_event_with_nothing_to_go_by_says_so():
    found = fitted(draw_orders(steady(2, 100)), events=spells((None, 103, 104)))
    assert any("they change nothing" in note for note in found.notes)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"stockouts": spells(("i000", 9, 3))}, "row 1, column end: .* is before the start"),
        ({"events": spells((None, 3, 9, "", -1.0))}, "column lift: .*Give a factor"),
        (
            {"stockouts": pl.DataFrame({"item": ["i000"], "2024-01-08": "maybe"})},
            "'maybe' is no flag",
        ),
        ({"stockouts": pl.DataFrame({"2024-01-08": [1]})}, "no column item"),
        ({"demand_model": "best"}, "choose 'auto' or 'smoothing' or 'learned'"),
    ],
)
def test_bad_tables_name_their_cure(change, message):
    with pytest.raises(pws.InputError, match=message):
        fitted(emptied(), **change)


def test_unknown_items_are_named():
    with pytest.warns(pws.InputWarning, match="rows of 'i9' are not used"):
        fitted(emptied(), stockouts=spells(("i9", 3, 9)))
    with pytest.warns(pws.InputWarning, match="no table has an item 'i9'"):
        fitted(emptied(), items=pl.DataFrame({"item": ["new"], "like": "i9"}))


def test_a_new_item_starts_from_its_like_or_else_its_category():
    items = pl.DataFrame(
        [
            *((f"i00{k}", None, "tea") for k in range(3)),
            ("twin", "i003", "tea"),
            ("peer", None, "Tea"),
            ("stray", None, "coffee"),
        ],
        ["item", "like", "category"],
        orient="row",
    )
    found = fitted(draw_orders(steady(4, 140, 2, 16)), items=items)
    rate = rates(found)
    assert rate["twin"] == pytest.approx(rate["i003"])
    assert rate["peer"] == pytest.approx(rate["i001"], rel=0.05)
    assert "stray" not in rate
    assert found.segment[found.item.index("twin")] == "regular"
    assert any("'peer', 'twin'" in note for note in found.notes)


def test_a_successor_borrows_what_its_forerunner_sold_while_it_did():
    items = pl.DataFrame({"item": ["new"], "like": "i000"})
    assert rates(fitted(emptied(), items=items))["new"] == pytest.approx(10, rel=0.15)


@pytest.mark.parametrize("true", [2, 40])
def test_a_new_item_leaves_its_start_within_days(true):
    mean = steady(3, 140, 10, 10)
    mean[2] = true * (np.arange(140) >= 133)
    orders = draw_orders(mean, vmr=1)
    own = rates(fitted(orders))["i002"]
    found = fitted(orders, items=pl.DataFrame({"item": ["i002"], "like": "i000"}))
    assert rates(found)["i002"] == pytest.approx(own, rel=0.1)


def test_an_item_is_run_down_to_its_end_date():
    def level(last_day):
        items = pl.DataFrame({"item": ["i000"], "end_date": date(last_day)})
        scenario = fitted(draw_orders(steady(2, 100, 10, 10)), items=items).scenario
        assert not scenario.demand.mean[0, max(last_day - 99, 0) :].any()
        return pws.plan(scenario).order_up_to[0], scenario.demand.mean[0].sum()

    usual = pws.plan(fitted(draw_orders(steady(2, 100, 10, 10))).scenario).order_up_to[0]
    assert level(300)[0] == usual
    last, left = level(120)
    assert 0.85 * left < last <= left < usual
    assert level(90)[0] == 0


def test_weekly_totals_give_the_rate_and_ratio_of_their_lines():
    orders = draw_orders(steady(40, 364, 5, 20), vmr=4)
    lines, totals = fitted(orders), fitted(weekly(orders))
    assert totals.scenario.demand.start_date == datetime.date(2024, 12, 30)
    assert rates(totals) == pytest.approx(rates(lines), rel=0.05)
    assert np.median(totals.span_vmr) == pytest.approx(np.median(lines.span_vmr), rel=0.2)
    assert np.ptp(totals.scenario.demand.mean[0, :7]) < 0.01 * rates(totals)["i000"]
