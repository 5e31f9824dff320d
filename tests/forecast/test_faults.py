"""The histories in tests/faults give their right answers."""

import datetime
from pathlib import Path

import polars as pl
import pytest

import pws
from history_support import TERMS, rates

FAULTS = Path(__file__).parents[1] / "faults"


def fitted(name, change=lambda orders: orders, **options):
    orders = change(pl.read_csv(FAULTS / name / "orders.csv", try_parse_dates=True))
    return pws.fit(orders, FAULTS / name / "network.csv", short_share=0.2, **TERMS, **options)


def test_slow_items_take_their_season_from_the_total():
    demand = fitted("sparse-season").scenario.demand
    assert demand.start_date.month == 1
    assert demand.mean.sum(axis=0).mean() == pytest.approx(16, rel=0.15)


def test_a_gap_too_long_for_the_rate_is_left_out_and_named():
    found = fitted("stockout-in-history")
    assert rates(found)["p0"] == pytest.approx(10, rel=0.08)
    assert any("'p0' from 2026-05-27 to 2026-06-23" in note for note in found.notes)


def test_one_order_on_two_lines_is_a_one_off():
    found = fitted("one-order-two-lines")
    assert rates(found)["mug"] == pytest.approx(5.1, rel=0.05)
    assert pws.plan(found.scenario).order_up_to[0] == pytest.approx(118, rel=0.05)
    assert any("far above" in note and "'mug'" in note for note in found.notes)


@pytest.mark.parametrize("lines", [1, 7, 400])
def test_so_is_one_on_any_number_of_lines(lines):
    def split(orders):
        large = orders.filter(quantity=1000).head(1).with_columns(quantity=2800 // lines)
        return pl.concat(
            [orders.filter(pl.col("quantity") < 1000), *[large] * lines], how="vertical_relaxed"
        )

    assert rates(fitted("one-order-two-lines", split))["mug"] == pytest.approx(5.1, rel=0.05)


def test_a_new_item_follows_its_own_sales_within_days():
    assert rates(fitted("new-item"))["new"] == pytest.approx(20, rel=0.08)


def test_monthly_totals_are_read_as_totals():
    found = fitted("monthly-history")
    assert found.scenario.demand.start_date == datetime.date(2026, 7, 1)
    assert rates(found) == pytest.approx({"mug": 300 / 31, "pen": 600 / 31}, rel=0.01)
    assert found.span_vmr.max() < 2
