"""Lead times are recovered from suppliers whose true behaviour is known."""

import datetime

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pws

TODAY = datetime.date(2028, 1, 1)


def deliveries(supplier, days, ages, **more):
    """Orders placed `ages` days ago that take `days`; NaN for one that never comes."""
    placed = np.datetime64(TODAY) - np.asarray(ages, np.int64)
    came = placed + np.nan_to_num(days).round().astype(np.int64)
    frame = pl.DataFrame(
        {"supplier": supplier, "order_date": placed, "received_date": came, **more}
    )
    return frame.with_columns(pl.when(~pl.Series(np.isnan(days))).then("received_date"))


def learned(table, **options):
    return pws.lead_times(table, TODAY, **options).rows_by_key("supplier", named=True, unique=True)


def test_mean_spread_and_lost_share_are_recovered():
    random = np.random.default_rng(1)
    days = random.gamma(16, 30 / 16, 300)
    lost = np.where(random.random(300) < 0.25, np.nan, days / 3)
    ages = np.arange(300)
    found = learned(pl.concat([deliveries("slow", days, ages), deliveries("flaky", lost, ages)]))
    assert found["slow"]["lead_days"] == pytest.approx(30, rel=0.05)
    assert found["slow"]["lead_days_sd"] == pytest.approx(7.5, rel=0.15)
    assert 0.85 < (days <= found["slow"]["lead_days_p90"]).mean() < 0.97
    assert found["slow"]["never_share"] < 0.02
    assert found["flaky"]["lead_days"] == pytest.approx(10, rel=0.05)
    assert found["flaky"]["never_share"] == pytest.approx(0.25, abs=0.06)


def test_open_orders_keep_a_young_record_from_looking_quick():
    days = np.random.default_rng(2).lognormal(np.log(60), 0.5, 100)
    table = deliveries("Acme", days, np.arange(100))
    came = table.filter(pl.col("received_date") <= TODAY)
    assert learned(came)["Acme"]["lead_days"] < 0.75 * days.mean()
    assert learned(table)["Acme"]["lead_days"] == pytest.approx(days.mean(), rel=0.2)


def test_what_came_later_is_not_known():
    one, other = (deliveries("Acme", [10, late], [50, 20]) for late in (30, 300))
    assert learned(one) == learned(other)


def test_a_typed_figure_gives_way_as_deliveries_come():
    table = deliveries("Acme", np.full(12, 28.0), 30 + 7 * np.arange(12))
    days = [learned(table.head(n), typed={"Acme": 14})["Acme"]["lead_days"] for n in (0, 1, 3, 12)]
    assert days == sorted(days)
    assert (days[0], days[-1]) == (pytest.approx(14, abs=0.5), pytest.approx(28, abs=0.5))


def test_the_lines_of_an_order_are_one_delivery_and_may_come_short():
    table = deliveries("Acme", [9, 9, 9], [30] * 3, order="P1", quantity=10, received=[10, 5, 0])
    found = learned(table)["Acme"]
    assert found["deliveries"] == 1
    assert 0.5 < found["fill_share"] < 1


def test_a_receipt_before_its_order_is_named_and_left_out():
    with pytest.warns(pws.InputWarning, match="row 2.*before they were ordered"):
        assert learned(deliveries("Acme", [9, -4], [30, 40]))["Acme"]["deliveries"] == 1


def test_no_orders_give_no_rows():
    assert learned(deliveries("Acme", [9], [30]).clear()) == {}
    assert learned(deliveries("Acme", [np.nan], [30]))["Acme"]["lead_days"] is None


@given(st.lists(st.tuples(st.integers(0, 400) | st.just(np.nan), st.integers(0, 900)), min_size=1))
def test_every_figure_is_a_sane_number(orders):
    table = deliveries("Acme", *map(np.array, zip(*orders, strict=True)))
    found = learned(table, typed={"Acme": 14})["Acme"]
    assert all(found[name] >= 0 for name in ("lead_days", "lead_days_sd", "lead_days_p90"))
    assert np.isfinite(found["lead_days_sd"])
    assert 0 < found["never_share"] < 1


def test_usual_headers_are_read_and_a_blank_supplier_is_one_of_its_own():
    table = deliveries("Acme", [9, 20], [30, 40]).with_columns(supplier=pl.Series(["Acme", None]))
    renamed = table.rename(
        {"supplier": "Vendor", "order_date": "PO Date", "received_date": "Date Received"}
    )
    assert learned(renamed) == learned(table)
    assert list(learned(table)) == ["Acme", "No supplier"]
