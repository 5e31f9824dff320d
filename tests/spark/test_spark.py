"""Real PySpark, with two executor processes. `nox -s spark` runs these."""

import ipaddress
import os
import pickle
import re
from pathlib import Path

import polars as pl
import psutil
import pytest

import pws
import pws.spark
from buckets_support import (
    FAULTS,
    assert_matches,
    assert_same,
    good_tables,
    other_layouts,
    some_stock,
    with_bad_items,
)
from pws.spark._frames import Frame, enter_task
from spark_support import cluster
from tables_support import CASES

GOOD, MIXED = with_bad_items(good_tables(300))


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    with cluster(tmp_path_factory.mktemp("spark")) as session:
        yield session


@pytest.fixture(scope="module")
def tables(spark, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    for name, frame in MIXED.items():
        frame.write_parquet(folder / name)
    return {name: spark.read.parquet(str(folder / name)) for name in MIXED}


def test_plan(tables):
    assert_matches(pws.spark.plan(**tables).toArrow(), pws.plan(pws.read_scenario(GOOD)), FAULTS)


@pytest.mark.filterwarnings("ignore::pws.InputWarning")
def test_today(spark, tables):
    stock, scenario = some_stock(GOOD["items"]["item"], GOOD["network"]), pws.read_scenario(GOOD)
    held = spark.createDataFrame(stock.to_arrow())
    found = pws.spark.today(**tables, stock=held, day="2027-01-04", missing="empty")
    expected = pws.today(scenario, pws.read_stock(stock, scenario), "2027-01-04")
    assert_same(found.purchases.toArrow(), expected.purchases)
    assert found.held.columns == found.purchases.columns
    assert found.exceptions.where("kind = 'unread'").count() == len(FAULTS) - 1
    assert found.warnings.where("warning like '%with no item%'").count() == 1
    found.unpersist()


def test_targets(tables):
    expected = pws.target_changes(pws.plan(pws.read_scenario(GOOD), method="myopic"), 7)
    assert_matches(pws.spark.targets(**tables, method="myopic", days=7).toArrow(), expected, FAULTS)


def test_simulate_with_every_task_failing_once_on_two_executors(tables, tmp_path):
    def fail_once(batches):
        from pyspark import TaskContext

        task, batches = TaskContext.get(), list(batches)
        executor = next(p.pid for p in psutil.Process().parents() if p.name() == "java")
        (tmp_path / f"{task.attemptNumber()}-{executor}").touch()
        if task.attemptNumber() == 0:
            raise RuntimeError("This failure is part of the test.")
        yield from batches

    result = pws.spark.simulate(**tables, runs=3, seed=5)
    found = result.mapInArrow(fail_once, result.schema).toArrow()
    assert_matches(found, pws.simulate(pws.read_scenario(GOOD), runs=3, seed=5), FAULTS)
    attempts, executors = zip(*(file.name.split("-") for file in tmp_path.iterdir()), strict=True)
    assert set(attempts) == {"0", "1"}
    assert len(set(executors)) == 2


@pytest.mark.filterwarnings("ignore::pws.InputWarning")
def test_a_calendar_and_timestamps_in_the_sessions_zone(spark):
    case = CASES / "weekly-calendar"
    spark.conf.set("spark.sql.session.timeZone", "Asia/Tokyo")
    try:
        names = ("items", "forecast", "calendar")
        frames = [spark.read.csv(str(case / f"{name}.csv"), header=True) for name in names]
        frames[1] = frames[1].withColumn("date", frames[1]["date"].cast("timestamp"))
        found = pws.spark.plan(case / "network.csv", *frames).toArrow()
    finally:
        spark.conf.unset("spark.sql.session.timeZone")
    assert_matches(found, pws.plan(pws.read_scenario(case)))


@pytest.mark.parametrize("zone", ["PST", "GMT+8"])
def test_a_zone_that_only_java_knows_and_unused_columns_of_odd_types(spark, zone):
    case = CASES / "weekly-calendar"
    odd = ["interval 1 year AS a", "make_interval(1, 2) AS b", "parse_json('{}') AS c", "map(1, 2)"]
    spark.conf.set("spark.sql.session.timeZone", zone)
    try:
        items, forecast, calendar = (
            spark.read.csv(str(case / f"{name}.csv"), header=True).selectExpr("*", *odd)
            for name in ("items", "forecast", "calendar")
        )
        instant = "to_timestamp(concat(date, ' 00:00:00 Europe/Berlin')) AS date"
        forecast = forecast.selectExpr("* EXCEPT (date)", instant)
        tables = case / "network.csv", items, forecast, calendar
        found = pws.spark.plan(*tables, time_zone="Europe/Berlin").toArrow()
    finally:
        spark.conf.unset("spark.sql.session.timeZone")
    assert_matches(found, pws.plan(pws.read_scenario(case)))


def test_one_items_decimal_comma_settles_the_numbers_of_every_bucket(spark):
    names, days = [f"i{n}" for n in range(8)], ["2027-01-04", "2027-01-11", "2027-01-18"]
    rows = [(name, day, "10,5" if name == "i0" else "1.400") for name in names for day in days]
    forecast = pl.DataFrame(rows, ["item", "date", "demand"], orient="row")
    terms = {"unit_cost": 1, "lead_days": 1, "cycle_days": 7, "short_share": 0.0, "vmr": 1}
    items = pl.DataFrame({"item": names}).with_columns(**terms)
    network = {"primary": ["hub"], "region": ["hub"], "transit_days": [0]}
    frames = (spark.createDataFrame(frame.to_arrow()) for frame in (items, forecast))
    found = pws.spark.plan(network, *frames, min_buckets=4).toArrow()
    scenario = pws.read_scenario(network=network, items=items, forecast=forecast)
    assert scenario.demand.mean[1, 0] == 200
    assert_matches(found, pws.plan(scenario))


def test_a_task_keeps_to_its_threads(spark):
    def look(batches):
        enter_task(pickle.dumps(None))
        import polars

        threads = pws._core.default_threads()
        yield from (
            polars.DataFrame({"id": [threads, polars.thread_pool_size()]}).to_arrow().to_batches()
        )

    assert {row.id for row in spark.range(4).mapInArrow(look, "id long").collect()} == {1}


def test_faults_of_a_whole_table_are_raised_on_the_driver(tables):
    for changes, message in [
        ({"budget": 1e6}, "plan that primary on one machine"),
        ({"items": tables["items"].drop("lead_days")}, "there is no column lead_days"),
        ({"items": tables["items"].drop("vmr")}, "there is no column vmr"),
        ({"items": tables["items"].limit(0)}, "has no rows"),
        ({"items": pl.DataFrame()}, "give a Spark data frame"),
        ({"forecast": tables["forecast"].drop("date")}, "there is no column date"),
        ({"forecast": tables["forecast"].drop("demand")}, "there is no column demand"),
    ]:
        with pytest.raises(pws.InputError, match=message):
            pws.spark.plan(**tables | changes)


@pytest.mark.filterwarnings("ignore::pws.InputWarning")
def test_the_examples_in_the_docs_with_tasks_failing_once(spark, tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "scaling.md").read_text(encoding="utf-8")
    morning, plan = re.findall(r"```py\n(.*?)```", page, re.DOTALL)
    orders, network = pws.example_orders(items=40, days=400)
    stock = some_stock(orders["item"].unique(), network)
    for name, table in {"orders": orders, "network": network, "stock": stock}.items():
        table.write_parquet(tmp_path / f"{name}.parquet")
    failures = tmp_path / "failures"
    failures.mkdir()

    def with_failure(method):
        """After its work, the first attempt at each step's first partition fails."""

        def fail_once(batches):
            from pyspark import TaskContext

            task, batches = TaskContext.get(), list(batches)
            if (
                batches
                and task.attemptNumber() == 0
                and not (failures / str(task.stageId())).exists()
            ):
                (failures / str(task.stageId())).touch()
                raise RuntimeError("This failure is part of the test.")
            yield from batches

        def failing(self, work, schema):
            frame = method(self, work, schema).frame
            return Frame(frame.mapInArrow(fail_once, frame.schema))

        return failing

    with monkeypatch.context() as patch:
        patch.setattr(Frame, "each_bucket", with_failure(Frame.each_bucket))
        exec(morning, names := {"spark": spark, "folder": tmp_path})
    scenario = pws.fit(orders, network, lead_days=14, cycle_days=7, as_of="2027-01-04").scenario
    expected = pws.today(scenario, pws.read_stock(stock, scenario), "2027-01-04")
    assert len(expected.purchases)
    assert_same(pl.read_parquet(tmp_path / "purchases/*.parquet"), expected.purchases)
    assert len(list(failures.iterdir())) >= 6

    pws.write_scenario(pws.example_catalogue(10, 120), tmp_path / "scenario", "parquet")
    exec(plan, names)
    assert pl.read_parquet(tmp_path / "levels/*.parquet")["item"].n_unique() == 10


@pytest.mark.filterwarnings("ignore::pws.InputWarning")
def test_a_fit_of_orders_with_times_feeds_a_plan_as_itself_and_as_tables(spark):
    orders, network = pws.example_orders(items=12, days=120)
    row = pl.int_range(pl.len())
    orders = orders.with_columns(
        order=row // 2,
        date=pl.col("date").cast(pl.Datetime) + pl.duration(hours=row % 24),
        region=pl.when(row % 50 != 1).then("region"),
    )
    items = pl.DataFrame({"item": ["SKU-0003", "new"], "like": [None, "SKU-0003"]})
    options = {"lead_days": 3, "cycle_days": 7}
    fitted = pws.spark.fit(
        spark.createDataFrame(orders.to_arrow()),
        network,
        items=spark.createDataFrame(items.to_arrow()),
        min_buckets=2,
        **options,
    )
    expected = pws.fit(orders, network, items=items, **options)
    levels = pws.plan(expected.scenario, method="myopic")
    assert_matches(pws.spark.plan(fitted.scenario, method="myopic").toArrow(), levels)
    found = pws.spark.plan(fitted.network, fitted.items, fitted.forecast, method="myopic")
    columns = ["item", "order_date", "order_up_to"]
    assert_same(found.select(columns).toArrow(), pws.to_frame(levels).select(columns))
    assert fitted.segments.count() == len(expected.item)
    assert fitted.lines == len(orders)
    setting = "spark.sql.execution.arrow.maxBytesPerBatch"
    with Frame(fitted.items).batched_by_rows():
        assert spark.conf.get(setting, None) is not None
    assert spark.conf.get(setting, None) is None
    fitted.unpersist()


def test_the_cluster_listens_on_loopback_only(tables):
    tables["items"].count()
    sockets = [s for p in psutil.Process(os.getpid()).children(True) for s in p.net_connections()]
    hosts = {s.laddr.ip.removeprefix("::ffff:") for s in sockets if s.status == psutil.CONN_LISTEN}
    assert hosts
    assert all(ipaddress.ip_address(host).is_loopback for host in hosts), hosts


@pytest.mark.filterwarnings("ignore::pws.InputWarning")
@pytest.mark.parametrize(
    ("layout", "large"),
    [("statsforecast", True), ("amazon", False), ("wide", True), ("hourly", False)],
)
def test_other_layouts_and_large_types(spark, layout, large, tmp_path):
    given, options = other_layouts()[layout]
    for name, frame in given.items():
        frame.write_parquet(tmp_path / name)
    setting = "spark.sql.execution.arrow.useLargeVarTypes"
    spark.conf.set(setting, large)
    try:
        frames = {name: spark.read.parquet(str(tmp_path / name)) for name in given}
        found = pws.spark.plan(**frames, **options, min_buckets=2).toArrow()
    finally:
        spark.conf.unset(setting)
    assert_matches(found, pws.plan(pws.read_scenario(given, **options)))


@pytest.mark.filterwarnings("ignore::pws.InputWarning")
def test_parquet_that_spark_wrote_in_berlin(spark, tmp_path):
    case, path = CASES / "weekly-calendar", tmp_path / "forecast.parquet"
    spark.conf.set("spark.sql.session.timeZone", "Europe/Berlin")
    try:
        frame = spark.read.csv(str(case / "forecast.csv"), header=True)
        frame.withColumn("date", frame["date"].cast("timestamp")).write.parquet(str(path))
    finally:
        spark.conf.unset("spark.sql.session.timeZone")
    with pytest.raises(pws.InputError, match="time_zone="):
        pws.read_scenario(case, forecast=path)
    found = pws.read_scenario(case, forecast=path, time_zone="Europe/Berlin")
    assert found.demand.start_date == pws.read_scenario(case).demand.start_date
