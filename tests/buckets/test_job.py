"""However a catalogue is cut into buckets, the results are one machine's."""

import pickle
import runpy
from pathlib import Path

import polars as pl
import pyarrow as pa
import pytest

import pws
from buckets_support import FAULTS, Runs, assert_matches, good_tables, other_layouts, with_bad_items
from pws.buckets import Job
from pws.distributed.today import solve_in_buckets
from tables_support import CASE_NAMES, CASES

GOOD, MIXED = with_bad_items(good_tables())


def make_job(result, tables, /, **options):
    dates = tables["forecast"]["date"].unique()
    return Job(result, tables["network"], dates, len(tables["items"]), **options)


def run(result, tables, **options):
    job = pickle.loads(pickle.dumps(make_job(result, tables, **options)))
    parcels = pa.concat_tables(
        job.pack(name, rows)
        for name, frame in tables.items()
        if name != "network"
        for rows in frame.iter_slices(2000)
    )
    buckets = pl.DataFrame(parcels).partition_by("bucket")
    return pa.concat_tables(job.run(bucket.to_arrow(), threads=1) for bucket in buckets)


@pytest.mark.parametrize("buckets", [1, 1000])
def test_levels_and_errors(buckets):
    expected = pws.plan(pws.read_scenario(GOOD))
    assert_matches(run("levels", MIXED, min_buckets=buckets), expected, FAULTS)


def test_a_suppliers_lead_time_and_exchange_rate_reach_every_bucket():
    tables = good_tables(6)
    tables["items"] = tables["items"].drop("lead_days").with_columns(supplier=pl.lit("Kiln"))
    suppliers = {
        "supplier": ["Kiln"],
        "lead_days": [9],
        "currency": ["JPY"],
        "exchange_rate": [0.01],
    }
    scenario = pws.read_scenario(tables, suppliers=suppliers)
    assert scenario.items.lead_days.tolist() == [9] * 6
    found = run("levels", tables, min_buckets=3, suppliers=suppliers, items=tables["items"])
    assert_matches(found, pws.plan(scenario))


def test_a_job_with_suppliers_that_the_last_release_pickled():
    """It was made from these tables, with columns={"item": "SKU"} and a minimum for Kiln."""
    pytest.importorskip("numpy", "2")  # It was written under NumPy 2.
    job = pickle.loads((Path(__file__).parent / "job_format_2.pickle").read_bytes())
    terms = {"lead_days": 3, "cycle_days": 7, "short_share": 0.2, "vmr": 1.5}
    items = pl.DataFrame({"SKU": ["a", "b"], "unit_cost": [4, 5]})
    items = items.with_columns(**terms, supplier=pl.lit("Kiln"))
    rows = [(item, f"{day:02}/01/2027", 70) for item in "ab" for day in (4, 11, 18, 25)]
    forecast = pl.DataFrame(rows, ["item", "date", "demand"], orient="row")
    parcels = pa.concat_tables([job.pack("items", items), job.pack("forecast", forecast)])
    assert len(parcels["bucket"].unique()) == 1
    assert job.run(parcels)["order_up_to"].to_pylist() == [124, 111, 111] * 2


def test_targets():
    expected = pws.target_changes(pws.plan(pws.read_scenario(GOOD)), 10)
    assert_matches(run("targets", MIXED, min_buckets=5, days=10), expected, FAULTS)


def test_simulation():
    expected = pws.simulate(pws.read_scenario(GOOD), runs=3, seed=5)
    assert_matches(run("simulation", MIXED, min_buckets=5, runs=3, seed=5), expected, FAULTS)


def test_fill_rates_are_met_item_by_item():
    tables = good_tables(6)
    tables["items"] = tables["items"].drop("backorder_ratio").with_columns(fill_rate=0.9)
    plan = pws.plan(pws.read_scenario(tables))
    assert_matches(run("levels", tables, min_buckets=3), plan)
    assert_matches(run("targets", tables, min_buckets=3), pws.target_changes(plan))


@pytest.mark.filterwarnings("ignore::pws.InputWarning")
@pytest.mark.parametrize("case", CASE_NAMES)
def test_cases_read_as_text(case):
    files = (CASES / case).glob("*.csv")
    tables = {file.stem: pl.read_csv(file, infer_schema=False) for file in files}
    found = pl.DataFrame(run("levels", tables, min_buckets=4, method="myopic"))
    expected = pws.to_frame(pws.plan(pws.read_scenario(CASES / case), method="myopic"))
    columns = ("item", "order_date", "order_up_to")
    assert sorted(found.select(columns).rows()) == sorted(expected.select(columns).rows())


def test_spellings_of_a_name_meet_in_one_bucket():
    tables = good_tables(12)
    other = {
        "items": tables["items"].with_columns(pl.col("item").cast(pl.Int64)),
        "forecast": tables["forecast"].with_columns((pl.col("item") + " ").cast(pl.Categorical)),
    }
    found = run("levels", tables | other, min_buckets=50)
    assert_matches(found, pws.plan(pws.read_scenario(tables)))


def test_the_order_of_day_and_month_comes_from_the_whole_forecast():
    tables = good_tables(4)
    shown = (pl.col("item") == "0") | (pl.col("date").dt.day() <= 12)
    tables["forecast"] = tables["forecast"].filter(shown)
    written = tables["forecast"].with_columns(pl.col("date").dt.strftime("%d/%m/%Y"))
    found = run("levels", tables | {"forecast": written}, min_buckets=50)
    assert found.equals(run("levels", tables, min_buckets=50))
    assert found["error"].null_count == len(found)


def test_buckets_are_sized_to_fit_in_memory():
    dates = GOOD["forecast"]["date"].unique()
    assert Job("levels", GOOD["network"], dates, 10_000_000).buckets == 500


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 1e6}, "budget ties all the items of a primary together"),
        ({"space": 10}, "space ties"),
        ({"method": "best"}, "method"),
        ({"runs": 0}, "runs is 0"),
        ({"by_day": "units"}, "by_day does not apply"),
        ({"min_buckets": 0}, "min_buckets is 0"),
    ],
)
def test_bad_options_are_refused_before_any_work(options, message):
    with pytest.raises(pws.InputError, match=message):
        make_job("simulation", GOOD, **options)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"items": GOOD["items"].drop("lead_days")}, "there is no column lead_days"),
        ({"items": GOOD["items"].drop("vmr")}, "there is no column vmr"),
        ({"items": GOOD["items"].clear()}, "has no rows"),
        ({"forecast": GOOD["forecast"].drop("date")}, "there is no column date"),
        ({"forecast": GOOD["forecast"].drop("demand")}, "there is no column demand"),
        ({"forecast": None}, "give a Spark data frame"),
    ],
)
def test_faults_of_a_whole_table_are_raised_on_the_driver(changes, message):
    tables = {name: t if t is None else Runs.of(t) for name, t in (GOOD | changes).items()}
    with pytest.raises(pws.InputError, match=message):
        solve_in_buckets("levels", **tables)


def test_the_dask_recipe(tmp_path):
    dd = pytest.importorskip("dask.dataframe")
    recipe = runpy.run_path(Path(__file__).parents[2] / "examples" / "dask_recipe.py")
    frames = {}
    for name in ("items", "forecast"):
        MIXED[name].write_parquet(tmp_path / name)
        whole = dd.read_parquet(tmp_path / name, parquet_file_extension=None)
        frames[name] = whole.repartition(npartitions=3)
    levels = recipe["plan"](MIXED["network"], **frames, min_buckets=5).compute(scheduler="threads")
    assert_matches(levels, pws.plan(pws.read_scenario(GOOD)), FAULTS)


@pytest.mark.filterwarnings("ignore::pws.InputWarning")
@pytest.mark.parametrize("layout", ["statsforecast", "amazon", "wide", "hourly"])
def test_other_layouts_are_read_as_on_one_machine(layout):
    tables, options = other_layouts()[layout]
    spread = {name: Runs.of(rows) for name, rows in tables.items()}
    found = solve_in_buckets("levels", **spread, **options, min_buckets=3)
    assert_matches(found, pws.plan(pws.read_scenario(tables, **options)))


def test_a_planners_bounds_hold_in_every_bucket():
    tables = good_tables(6)
    bounds = {"min_level": [5000, *[None] * 5], "max_level": [None, 0, *[None] * 4]}
    tables["items"] = tables["items"].hstack(pl.DataFrame(bounds))
    plan = pws.plan(pws.read_scenario(tables))
    assert set(plan.order_up_to[plan.item < 2]) == {5000, 0}
    assert_matches(run("levels", tables, min_buckets=3), plan)


def test_a_simulation_with_lost_sales_and_express():
    tables = good_tables(8)
    lost = pl.when(pl.int_range(pl.len()) % 2 == 0).then(pl.col("unit_cost") / 20)
    tables["items"] = tables["items"].drop("backorder_ratio").with_columns(lost_sale_cost=lost)
    tables["network"] = tables["network"].with_columns(express_cost=0.5)
    expected = pws.simulate(pws.read_scenario(tables), runs=2)
    assert expected.lost_per_day.any()
    assert expected.express_per_day.any()
    found = pl.DataFrame(run("simulation", tables, min_buckets=3, runs=2))
    assert_matches(found, expected)
