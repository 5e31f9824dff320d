"""Periods, layouts, shapes and batches of the forecast."""

import datetime

import numpy as np
import polars as pl
import pytest
from scipy.stats import norm

import pws
from pws.ingest.forecast.periods import find_horizon
from pws.ingest.forecast.rows import read_daily_means
from pws.ingest.scenario import ScenarioTables, find_sources
from pws.io.parsing.reading import Reading
from tables_support import (
    CASES,
    DATES,
    DEMAND,
    FORECAST,
    ITEMS,
    assert_usual,
    refusal,
    write_tables,
)


def horizon(*dates, period=None):
    return find_horizon(map(datetime.date.fromisoformat, dates), period)


def forecast_frame():
    return pl.read_csv(FORECAST.encode(), schema_overrides={"item": pl.String})


def test_months_keep_their_own_lengths(tmp_path):
    rows = [f"{item},2028-0{month},{87 * month}\n" for item in DEMAND for month in (2, 3)]
    scenario = pws.read_scenario(
        write_tables(tmp_path, forecast="item,date,demand\n" + "".join(rows))
    )
    assert scenario.demand.mean[0].tolist() == [6] * 29 + [261 / 31] * 31


def test_month_ends_stand_for_their_months():
    with pytest.warns(pws.InputWarning, match="last of its month"):
        found = horizon("2027-01-31", "2027-02-28", "2027-03-31")
    assert (str(found.start), found.lengths.tolist()) == ("2027-01-01", [31, 28, 31])


def test_weekdays_alone_are_daily():
    with pytest.warns(pws.InputWarning, match="no item has a row for 2 days"):
        found = horizon(*(f"2027-01-{day:02}" for day in (4, 5, 6, 7, 8, 11, 12)))
    assert (found.period, found.days) == ("day", 9)


@pytest.mark.parametrize(
    "dates",
    [
        ["2027-01-04"],
        ["2027-01-04", "2027-01-18", "2027-02-01"],
        ["2027-01-04", "2027-02-01", "2027-03-01", "2027-03-29"],
        ["2027-01-01", "2027-04-01", "2027-07-01"],
        ["2027-01-04", "2027-01-05", "2027-01-11", "2027-01-12", "2027-01-18", "2027-01-19"],
    ],
    ids=["one", "fortnights", "four weeks", "quarters", "weeks from two weekdays"],
)
def test_other_steps_are_not_guessed(dates):
    with pytest.raises(pws.InputError, match="period="):
        horizon(*dates)


def test_the_period_can_be_given():
    assert horizon("2027-01-04", period="week").days == 7


def test_a_weekly_item_in_a_daily_table_is_pointed_out(tmp_path):
    daily = "".join(f"café,2027-01-{day:02},1\n" for day in range(4, 26))
    with pytest.warns(pws.InputWarning, match="one row a week for '007'"):
        pws.read_scenario(write_tables(tmp_path, forecast=FORECAST.split("café")[0] + daily))


@pytest.mark.parametrize("pattern", ["%Y-%m-%d", "%m/%d/%Y", "%d %b %Y"])
def test_a_column_for_each_date(pattern, tmp_path):
    dates = [datetime.date.fromisoformat(date).strftime(pattern) for date in DATES]
    rows = [["Item", *dates, "Total"], *([i, *weeks, sum(weeks)] for i, weeks in DEMAND.items())]
    rows.append(["Total", 77, 1414, 31.5, 28, 1550.5])
    text = "".join(",".join(map(str, row)) + "\n" for row in rows)
    assert_usual(pws.read_scenario(write_tables(tmp_path, forecast=text)))
    assert "row 2, column " in refusal(tmp_path, forecast=text.replace("1400", "x"))
    assert "'Jnauary' stands among dates" in refusal(
        tmp_path, forecast=text.replace(dates[1], "Jnauary")
    )


def test_statsforecast_intervals_give_the_ratio(tmp_path):
    frame = forecast_frame().rename({"item": "unique_id", "date": "ds", "demand": "ETS"})
    assert_usual(pws.read_scenario(write_tables(tmp_path), forecast=frame))

    reach = norm.ppf(0.975) * (3 * pl.col("ETS")).sqrt()
    bounds = {"ETS-lo-95": (pl.col("ETS") - reach).clip(0), "ETS-hi-95": pl.col("ETS") + reach}
    frame = frame.with_columns(**bounds)
    assert pws.read_scenario(tmp_path, forecast=frame).demand.vmr.tolist() == [1.5, 2.25]
    unstated = pl.read_csv(tmp_path / "items.csv", infer_schema=False).drop("vmr")
    assert pws.read_scenario(tmp_path, forecast=frame, items=unstated).demand.vmr.tolist() == [3, 3]

    frame = frame.with_columns(Naive=7)
    with pytest.raises(pws.InputError, match=r"Choose one, as in columns=.'demand': 'ETS'"):
        pws.read_scenario(tmp_path, forecast=frame)
    assert (
        pws.read_scenario(tmp_path, forecast=frame, columns={"demand": "Naive"}).demand.mean == 1
    ).all()


def test_a_model_s_negative_forecast_is_zero(tmp_path):
    text = FORECAST.replace("item,date,demand", "unique_id,ds,ETS").replace(",0\n", ",-2\n")
    with pytest.warns(pws.InputWarning, match="row 5, column ETS: the forecast is negative"):
        assert_usual(pws.read_scenario(write_tables(tmp_path, forecast=text)))


def test_amazon_quantiles_give_the_mean_and_the_ratio(tmp_path):
    middle = pl.col("demand")
    reach = norm.ppf(0.9) * (2 * middle).sqrt()
    frame = forecast_frame().select(
        item_id="item",
        date=pl.col("date") + "T00:00:00Z",
        p10=middle - reach,
        p50=middle,
        p90=middle + reach,
    )
    write_tables(
        tmp_path,
        items=ITEMS.replace(",vmr", "").replace(",1.5\n", "\n").replace(",2.25", ""),
        forecast=frame.write_csv(),
    )
    with pytest.warns(pws.InputWarning, match="row 5, column p90: .* too near zero"):
        demand = pws.read_scenario(tmp_path).demand
    assert demand.vmr.tolist() == [2, 2]
    assert demand.mean[1, ::7].tolist() == [1, 2, 3, 4]


def test_the_forecast_wins_and_its_blanks_take_the_item_s_value(tmp_path):
    frame = forecast_frame().with_columns(vmr=pl.Series([None, 4.0, 4, 4, 5, 5, 5, 5]))
    demand = pws.read_scenario(write_tables(tmp_path), forecast=frame).demand
    assert demand.vmr[:, :21:7].tolist() == [[1.5, 4, 4], [5, 5, 5]]
    assert demand.long_vmr is None


def test_what_does_not_vary_is_held_once(tmp_path):
    regions = pl.DataFrame({"region": ["west", "east"], "part": [0.3, 0.7]})
    frame = forecast_frame().join(regions, how="cross")
    frame = frame.with_columns(pl.col("demand") * pl.col("part"), short_share=0.3, long_vmr=2)
    frame = frame.drop("part")
    demand = pws.read_scenario(write_tables(tmp_path), forecast=frame).demand
    np.testing.assert_allclose(demand.region_share, [[0.3, 0.7]] * 2, rtol=1e-14)
    assert demand.short_share.shape == demand.long_vmr.shape == (2,)
    assert demand.mean.dtype == np.float64
    narrow = frame.cast({"demand": pl.Float32})
    assert pws.read_scenario(tmp_path, forecast=narrow).demand.mean.dtype == np.float32


def test_a_shuffled_file_sorted_on_disk_gives_the_same_batches(tmp_path, monkeypatch):
    case = CASES / "mixed-variance"
    whole = pws.read_scenario(case)
    shuffled = pl.read_csv(case / "forecast.csv").sample(fraction=1, shuffle=True, seed=1)
    shuffled.write_parquet(tmp_path / "forecast.parquet", row_group_size=100)
    monkeypatch.setattr("pws.ingest.forecast.layouts.PART_ROWS", 37)
    monkeypatch.setattr("pws.ingest.scenario.BATCH_CELLS", 1)
    monkeypatch.setattr("pws.ingest.forecast.rows.MEMORY_BYTES", 4000)
    tables = ScenarioTables(
        find_sources(case, {"forecast": tmp_path / "forecast.parquet"}), Reading()
    )
    batches = list(tables.batches())
    assert [first for first, _ in batches] == [0, 1]
    for first, batch in batches:
        for name in ("mean", "region_share", "short_share", "vmr", "long_vmr"):
            assert (getattr(batch.demand, name)[0] == getattr(whole.demand, name)[first]).all()


def test_a_forecast_on_its_own():
    own = read_daily_means(CASES / "mixed-variance/forecast.csv")
    scenario = pws.read_scenario(CASES / "mixed-variance")
    assert (tuple(own.items), own.start) == (scenario.items.names, scenario.demand.start_date)
    np.testing.assert_allclose(own.mean, scenario.demand.mean)
