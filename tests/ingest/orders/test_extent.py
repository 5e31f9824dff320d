"""Which days a history covers: totals, lines dated ahead, --as-of, and a last day cut short."""

import datetime

import numpy as np
import polars as pl
import pytest

import pws
from history_support import TERMS, date, draw_orders, rates, steady, steps
from pws.ingest.arguments import Arguments
from pws.ingest.cleaning.records import read_records
from pws.ingest.orders import extent
from pws.io.parsing.reading import Reading


def read(orders, **options):
    return read_records(Arguments(orders, **TERMS, **options), Reading())


def totals(first, every, count=12):
    start = pl.lit(datetime.date.fromisoformat(first))
    dates = [pl.select(start.dt.offset_by(f"{k}{every}")).item() for k in range(count)]
    return pl.DataFrame({"date": dates * 2, "item": ["a"] * count + ["b"] * count, "quantity": 70})


@pytest.mark.parametrize(
    ("first", "every", "start", "lengths", "end"),
    [
        ("2026-01-05", "w", "2026-01-05", [7, 7, 7], "2026-03-30"),
        ("2026-01-08", "w", "2026-01-08", [7, 7, 7], "2026-04-02"),
        ("2026-01-01", "mo", "2026-01-01", [31, 28, 31], "2027-01-01"),
        ("2026-01-31", "mo", "2026-01-01", [31, 28, 31], "2027-01-01"),
        ("2026-01-15", "mo", "2026-01-15", [31, 28, 31], "2027-01-15"),
    ],
)
@pytest.mark.parametrize("wide", [False, True])
def test_totals_are_known_by_their_dates(first, every, start, lengths, end, wide):
    orders = totals(first, every)
    found = read(orders.pivot("date", index="item") if wide else orders)
    assert (str(found.start), str(found.date(found.next_day))) == (start, end)
    assert np.diff(found.periods)[:3].tolist() == lengths
    assert found.lines.day.tolist() == found.periods[:-1].tolist() * 2
    assert "orders_period='line'" in " ".join(found.notes)


def test_weekly_orders_are_no_totals_if_anything_says_so():
    orders = totals("2026-01-05", "w")
    timed = pl.col("date").cast(pl.Datetime) + pl.duration(minutes=pl.int_range(pl.len()))
    assert read(orders, orders_period="line").periods is None
    assert read(orders.with_row_index("order")).periods is None
    assert read(orders.with_columns(timed)).periods is None
    assert read(orders.gather_every(2)).periods is None
    assert len(read(orders.gather_every(2), orders_period="week").periods) == 12


def test_a_total_with_a_slip_in_its_date_is_named():
    orders = totals("2026-01-05", "w", 30)
    orders[4, "date"] += datetime.timedelta(2)
    with pytest.warns(pws.InputWarning, match="row 5, column date: .* no whole number of weeks"):
        assert read(orders).days == 30 * 7


@pytest.mark.parametrize("period", ["week", "month"])
def test_daily_lines_are_not_taken_for_totals_on_request(period):
    with pytest.raises(pws.InputError, match="orders_period='line'"):
        read(draw_orders(steady(2, 100)), orders_period=period)


def test_a_period_that_is_not_over_is_left_out():
    found = read(totals("2026-01-01", "mo"), as_of="2026-12-10")
    assert [str(found.date(d)) for d in (found.days, found.next_day)] == [
        "2026-12-01",
        "2026-12-10",
    ]
    assert [(part.reason, part.units) for part in found.dropped] == [(extent.UNFINISHED, 140)]


def test_a_month_to_date_is_queried():
    orders = totals("2026-01-01", "mo")
    orders[[11, 23], "quantity"] = 9
    with pytest.warns(pws.InputWarning, match="cut short.*as_of='2026-12-01' leaves it out"):
        read(orders)


def hourly(days, last_hour=20):
    times = [
        datetime.datetime.combine(date(day), datetime.time(hour, day % 60))
        for day in range(days)
        for hour in range(8, 20 if day < days - 1 else last_hour)
    ]
    return pl.DataFrame({"date": times, "item": "a", "quantity": 5})


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize("as_of", [None, date(60)])
def test_a_last_day_that_is_cut_short_does_not_lower_the_forecast(timed, as_of):
    orders = hourly(60, last_hour=10)
    orders = orders if timed else orders.cast({"date": pl.Date})
    with pytest.warns(pws.InputWarning, match=f"{date(59)}, looks cut short.* is left out"):
        fitted = pws.fit(orders, as_of=as_of, **TERMS)
    assert rates(fitted) == pytest.approx({"a": 60}, rel=0.02)
    assert fitted.scenario.demand.start_date == date(60)
    assert steps(fitted) == {extent.PART_DAY: -10}


def test_a_weekday_that_is_always_short_is_not_cut_short():
    orders = hourly(62).filter((pl.col("date").dt.weekday() != 6) | (pl.col("date").dt.hour() < 10))
    assert not read(orders).account.cut_short


@pytest.mark.parametrize("ahead", [[3], [2, 9, 30], [200], [1, 2, 3, 4, 5, 6], [900]])
@pytest.mark.filterwarnings("ignore:.*more than a year")
def test_lines_dated_ahead_are_left_out(ahead):
    sold = draw_orders(steady(5, 90, 10, 30)).select("date", "item", "quantity")
    later = pl.DataFrame({"date": [date(89 + n) for n in ahead], "item": "i000", "quantity": 2})
    fitted = pws.fit(pl.concat([later, sold], how="vertical_relaxed"), **TERMS)
    assert fitted.scenario.demand.start_date == date(90)
    assert rates(fitted) == rates(pws.fit(sold, **TERMS))
    assert sum(steps(fitted).values()) == -2 * len(ahead)


def test_as_of_gives_the_fit_of_the_orders_before_it():
    orders = draw_orders(steady(3, 90))
    fitted = pws.fit(orders, as_of=date(60), **TERMS)
    before = pl.col("date") < date(60)
    assert rates(fitted) == rates(pws.fit(orders.filter(before), **TERMS))
    assert steps(fitted) == {extent.LATER: -orders.filter(~before)["quantity"].sum()}
    with pytest.raises(pws.InputError, match="Give a later as_of"):
        pws.fit(orders, as_of=date(0), **TERMS)
