"""Which days a forecast's dates stand for: week endings, hours and time zones."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pws
from pws.io.parsing.reading import Reading
from pws.io.reader import read_table
from pws.model.columns import Column, Schema

NETWORK = {"primary": ["hub"] * 2, "region": ["a", "b"], "transit_days": [0, 1], "share": [1, 1]}
ITEMS = {"item": ["123"], "unit_cost": [1], "lead_days": [1], "cycle_days": [1]}
ITEMS |= {"short_share": [0.2], "vmr": [2]}


def table(dates, demand=1.0, header="date", **more):
    return pd.DataFrame({"item": "123", header: dates, "demand": demand, **more})


def read(forecast, **options):
    return pws.read_scenario(network=NETWORK, items=ITEMS, forecast=forecast, **options).demand


def start(forecast, **options):
    return str(read(forecast, **options).start_date)


SUNDAYS = pd.date_range("2027-01-04", periods=4, freq="W")


def test_pandas_weeks_end_on_their_date():
    daily = pd.Series(np.arange(28.0), pd.date_range("2027-01-04", periods=28))
    weekly = daily.resample("W").sum()
    frame = pd.DataFrame({"unique_id": "123", "ds": weekly.index, "AutoETS": weekly.to_numpy()})
    with pytest.warns(pws.InputWarning, match="last day of its week.*period='week-starting'"):
        demand = read(frame)
    assert demand.start_date == daily.index[0].date()
    assert demand.mean[0, ::7].tolist() == [3, 10, 17, 24]
    assert start(frame, period="week-ending") == "2027-01-04"
    assert start(frame, period="week-starting") == "2027-01-10"


def test_other_weeks_start_on_their_date_unless_said_otherwise():
    assert start(table(SUNDAYS)) == "2027-01-10"
    assert start(table(SUNDAYS), period="week-ending") == "2027-01-04"
    assert start(table(SUNDAYS + pd.Timedelta(days=1), header="ds")) == "2027-01-11"
    saturdays = SUNDAYS - pd.Timedelta(days=1)
    with pytest.warns(pws.InputWarning, match="first day of its week"):
        assert start(table(saturdays, header="ds")) == "2027-01-09"
    with pytest.warns(pws.InputWarning, match="last day of its week"):
        found = start(table(saturdays, header="Week Ending"), columns={"date": "Week Ending"})
    assert found == "2027-01-03"


@pytest.mark.parametrize(
    ("dates", "period", "first", "days"),
    [
        (["2027-01-31", "2027-02-28"], "month-ending", "2027-01-01", 59),
        (["2027-01-31", "2027-02-28"], "month-starting", "2027-01-31", 59),
        (["2027-01-25", "2027-02-25"], "month-ending", "2026-12-26", 62),
        (["2027-01-25", "2027-02-25"], "month", "2027-01-25", 59),
    ],
)
def test_months_may_be_dated_by_either_end(dates, period, first, days):
    demand = read(table(dates), period=period)
    assert (str(demand.start_date), demand.mean.shape[1]) == (first, days)


def hours(first="2027-01-04", days=3, step="h", zone=None):
    end = pd.Timestamp(first) + pd.Timedelta(days=days)
    return pd.date_range(first, end, freq=step, tz=zone, inclusive="left")


@pytest.mark.parametrize("form", ["typed", "text", "wide"])
@pytest.mark.parametrize(("step", "count"), [("h", 24), ("15min", 96), ("12h", 2)])
def test_parts_of_a_day_are_added_up(step, count, form):
    frame = table(hours(step=step) if form == "typed" else hours(step=step).astype(str))
    if form == "wide":
        frame = frame.pivot(index="item", columns="date", values="demand")
    assert read(frame).mean.tolist() == [[count] * 3]


@pytest.mark.parametrize("form", ["number", "from one", "clock", "am", "typed", "workbook"])
def test_hours_may_stand_in_a_column_of_their_own(form, tmp_path):
    times = hours()
    cells = {
        "number": times.hour,
        "from one": times.hour + 1.0,
        "clock": times.strftime("%H:%M"),
        "am": times.strftime("%I %p"),
    }
    frame = table(times.date, Hour=cells.get(form, times.time))
    if form == "workbook":
        pl.from_pandas(frame).write_excel(frame := tmp_path / "forecast.xlsx")
    assert read(frame).mean.tolist() == [[24] * 3]


def test_a_column_time_that_holds_no_hours_changes_nothing():
    days = pd.date_range("2027-01-04", periods=3)
    for cells in ("morning", "06:00"):
        assert read(table(days, time=cells)).mean.tolist() == [[1] * 3]
        assert read(table(SUNDAYS, 7, time=cells)).mean.tolist() == [[1] * 28]


def test_a_year_of_hours_in_runs_of_which_some_are_all_midnights(monkeypatch):
    monkeypatch.setattr("pws.ingest.forecast.layouts.PART_ROWS", 365)
    times = hours(days=365, zone="UTC")
    assert (read(table(times[np.argsort(times.hour, kind="stable")])).mean == 24).all()


@pytest.mark.parametrize("form", ["zoned", "naive", "text", "utc"])
@pytest.mark.parametrize(("first", "length"), [("2027-03-27", 23), ("2027-10-30", 25)])
def test_the_days_on_which_the_clocks_change(first, length, form):
    times = hours(first, zone="Europe/Berlin")
    forms = {
        "naive": times.tz_localize(None),
        "text": times.astype(str),
        "utc": times.tz_convert("UTC"),
    }
    zone = "Europe/Berlin" if form == "utc" else None
    assert read(table(forms.get(form, times)), time_zone=zone).mean.tolist() == [[24, length, 24]]
    rising = read(table(forms.get(form, times), np.arange(len(times))), time_zone=zone)
    assert rising.mean.sum() == sum(range(len(times)))


def test_hours_keep_their_regions_and_add_their_variances():
    busy = np.tile([1.0, 3.0], 3)
    ratios = {"vmr": np.tile([2.0, 6.0], 3), "short_share": 0.1}
    frames = [
        table(hours(step="12h"), n * busy, region=r, **ratios) for n, r in ((1, "a"), (3, "b"))
    ]
    demand = read(pd.concat(frames))
    assert demand.mean.tolist() == [[16] * 3]
    assert demand.region_share.tolist() == [[0.25, 0.75]]
    assert (demand.vmr.tolist(), demand.short_share.tolist()) == ([(2 + 18) / 4], [0.1])


def test_true_duplicates_are_still_caught():
    frame = table(hours())
    with pytest.warns(pws.InputWarning, match="ignored 72 rows"):
        assert read(pd.concat([frame, frame])).mean.tolist() == [[24] * 3]
    with pytest.raises(pws.InputError, match=r"row 73, .* with 5 here and 1 in row 31"):
        read(pd.concat([frame, frame[30:31].assign(demand=5.0)]))
    stray = ["2027-01-04 00:00", "2027-01-05 00:00", "2027-01-05 09:30", "2027-01-06 00:00"]
    with pytest.warns(pws.InputWarning, match="ignored 1 row"):
        assert read(table(stray)).mean.tolist() == [[1] * 3]


def test_a_first_day_with_some_of_its_hours_is_pointed_out():
    with pytest.warns(pws.InputWarning, match="last day has only some"):
        assert read(table(hours()[14:])).mean.tolist() == [[10, 24, 24]]


def stored(frame, form, tmp_path):
    if form == "naive":
        return frame.assign(date=frame["date"].dt.tz_localize(None))
    if form in ("pandas", "polars", "arrow"):
        return {"pandas": lambda f: f, "polars": pl.from_pandas, "arrow": pa.table}[form](frame)
    path, spark = tmp_path / "forecast.parquet", form == "int96"
    pq.write_table(
        pa.table(frame), path, use_deprecated_int96_timestamps=spark, store_schema=not spark
    )
    return path


@pytest.mark.parametrize("form", ["parquet", "int96", "polars", "naive"])
@pytest.mark.parametrize("step", ["D", "7D", "MS"])
@pytest.mark.parametrize(
    "zone", ["Europe/Berlin", "Asia/Kolkata", "Australia/Sydney", "Europe/London"]
)
def test_midnights_stored_in_utc_need_their_zone(zone, step, form, tmp_path):
    local = pd.date_range("2027-03-01", "2027-06-01", freq=step, tz=zone)
    source = stored(table(local.tz_convert("UTC")), form, tmp_path)
    with pytest.raises(pws.InputError, match="time_zone="):
        read(source)
    found, expected = read(source, time_zone=zone), read(table(local.date))
    assert found.start_date == datetime.date(2027, 3, 1)
    assert found.mean.tolist() == expected.mean.tolist()


def test_dates_that_need_no_zone():
    days = pd.date_range("2027-03-01", periods=40)
    west = days.tz_localize("America/Chicago").tz_convert("UTC")
    for dates in (west, days + pd.Timedelta(hours=12), days + pd.Timedelta("23:59:59")):
        assert start(table(dates)) == "2027-03-01"
    # Amazon Forecast writes its days as midnights in UTC, wherever the shop is.
    amazon = days.strftime("%Y-%m-%dT00:00:00Z")
    assert start(table(amazon), time_zone="America/Chicago") == "2027-03-01"


def test_text_keeps_the_day_that_is_written_and_says_when_it_doubts():
    frame = table([f"2027-01-0{day}T23:00:00.000Z" for day in (3, 4, 5)])
    with pytest.warns(pws.InputWarning, match="time_zone="):
        assert start(frame) == "2027-01-03"
    assert start(frame, time_zone="Europe/Berlin") == "2027-01-04"


@pytest.mark.parametrize("form", ["parquet", "arrow", "pandas", "text", "lists"])
@pytest.mark.parametrize("offset", ["+05:30", "-03:30", "+05:45", "+02:00"])
def test_fixed_offsets(offset, form, tmp_path):
    text = [f"2027-01-0{day}T00:00:00{offset}" for day in (4, 5, 6)]
    frame = table(pd.to_datetime(text), made=pd.to_datetime(text))
    plain = {"text": table(text), "lists": frame.to_dict("list")}
    assert start(plain[form] if form in plain else stored(frame, form, tmp_path)) == "2027-01-04"


@pytest.mark.parametrize(
    ("cell", "local"),
    [
        ("2027-01-04 20:34:05 -0500", "2027-01-05 02:34:05"),
        ("2027-01-04T23:30:00Z", "2027-01-05 00:30:00"),
        ("2027-01-04T01:00:00.123+05:30", "2027-01-03 20:30:00"),
        ("2027-01-04 23:30:00+00", "2027-01-05 00:30:00"),
        ("Jan 4, 2027 4:30:00 PM PST", "2027-01-05 01:30:00"),
        ("4 Jan 2027 23:30 GMT-1", "2027-01-05 01:30:00"),
        ("2027-01-04 23:30", "2027-01-04 23:30:00"),
    ],
)
def test_an_instant_is_converted_to_the_zone_that_is_named(cell, local):
    schema = Schema("lines", (Column("at", kind="timestamp"), Column("day", kind="date")))
    rows = {"at": [cell], "day": [cell]}
    at, day, _ = read_table(rows, schema, Reading(time_zone="Europe/Berlin")).frame.row(0)
    assert (str(at), str(day)) == (local, local[:10])
    assert str(read_table(rows, schema).frame["day"][0]) == "2027-01-04"


@pytest.mark.parametrize("zone", ["Berlin", "", "+01:00", "../etc", 1])
def test_an_unknown_zone_is_refused(zone):
    with pytest.raises(pws.InputError, match="IANA"):
        read(table(SUNDAYS), time_zone=zone)


@pytest.mark.parametrize("form", ["parquet", "arrow", "pandas", "polars"])
def test_a_decimal_code_has_no_decimals(form, tmp_path):
    frame = table(SUNDAYS).assign(item=Decimal("123.0000000000"))
    assert start(stored(frame, form, tmp_path)) == "2027-01-10"
