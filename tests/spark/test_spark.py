"""Real PySpark, with two executor processes. `nox -s spark` runs these.

What does not depend on the engine is tested in tests/buckets, which needs no Java.
"""

import contextlib
import ipaddress
import os
import pickle
import re
import sys
from pathlib import Path
from unittest import mock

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
    some_stock,
    with_bad_items,
)
from pws.distributed.on_spark import enter_task
from spark_support import cluster
from tables_support import CASES

pytestmark = pytest.mark.filterwarnings("ignore::pws.InputWarning")

GOOD, MIXED = with_bad_items(good_tables(30))
CASE = CASES / "weekly-calendar"


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    # Short jobs never earn back the time of Java's second compiler.
    java = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
    with cluster(tmp_path_factory.mktemp("spark"), java=java) as session:
        yield session


@pytest.fixture(scope="module")
def tables(spark):
    return {name: spark.createDataFrame(frame.to_arrow()) for name, frame in MIXED.items()}


@contextlib.contextmanager
def setting(spark, name, value):
    spark.conf.set(name, value)
    try:
        yield
    finally:
        spark.conf.unset(name)


@pytest.fixture
def serverless(spark):
    """Refuses pws what such a cluster may, and lists it. PySpark's own calls go through."""
    refused = []

    def refusing(kind, name):
        real = getattr(kind, name)

        def use(*arguments, **options):
            if not sys._getframe(1).f_globals["__name__"].startswith("pws."):
                return getattr(real, "fget", real)(*arguments, **options)
            refused.append(name)
            raise RuntimeError(f"{name} is not supported on serverless compute.")

        is_property = not callable(real)
        real = property(real.func) if hasattr(real, "func") else real
        return mock.patch.object(kind, name, property(use) if is_property else use)

    storing = ("persist", "unpersist", "cache", "checkpoint", "localCheckpoint", "rdd")
    with contextlib.ExitStack() as stack:
        for kind, names in {
            type(spark.range(1)): storing,
            type(spark): ("sparkContext", "conf"),
        }.items():
            for name in names:
                stack.enter_context(refusing(kind, name))
        yield refused


def test_a_morning_of_two_sources_on_a_serverless_cluster(spark, serverless):
    orders, network = pws.example_orders(items=12, days=120)
    row = pl.int_range(pl.len())
    orders = orders.with_columns(
        order=row // 2,
        date=pl.col("date").cast(pl.Datetime) + pl.duration(hours=row % 24),
        region=pl.when(row % 50 != 1).then("region"),
    )
    sources = [orders.head(len(orders) // 3 * 2), orders.tail(len(orders) // 2)]
    network = network.with_columns(return_cost=0.01, cross_ship_cost=0.01)
    items = pl.DataFrame({"item": ["SKU-0003", "SKU-0004"], "hold_reason": [None, "Ask first."]})
    stock = some_stock(orders["item"].unique().sort(), network)
    *spread, listed, held = (spark.createDataFrame(t.to_arrow()) for t in (*sources, items, stock))
    options = {"lead_days": 3, "cycle_days": 7, "service_target": 0.95}

    fitted = pws.spark.fit(spread, network, items=listed, min_buckets=2, **options)
    found = pws.spark.today(fitted.scenario, held, 0)
    scenario = pws.fit(sources, network, items=items, **options).scenario
    expected = pws.today(scenario, pws.read_stock(stock, scenario), 0)
    assert len(expected.purchases)
    assert_same(found.purchases.toArrow(), expected.purchases)
    assert found.held.columns == found.purchases.columns
    assert "from_region" in found.cross_shipments.columns
    assert fitted.lines == sum(map(len, sources))
    found.unpersist()
    assert set(serverless) == {"persist", "unpersist"}


def test_targets_on_a_serverless_cluster_with_large_types(spark, tables, serverless):
    with setting(spark, "spark.sql.execution.arrow.useLargeVarTypes", True):
        found = pws.spark.targets(**tables, method="myopic", days=7).toArrow()
    expected = pws.target_changes(pws.plan(pws.read_scenario(GOOD), method="myopic"), 7)
    assert_matches(found, expected, FAULTS)
    assert not serverless


def test_the_examples_in_the_docs(spark, tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "scaling.md").read_text(encoding="utf-8")
    morning, plan = re.findall(r"```py\n(.*?)```", page, re.DOTALL)
    orders, network = pws.example_orders(items=12, days=200)
    stock = some_stock(orders["item"].unique(), network)
    for name, table in {"orders": orders, "network": network, "stock": stock}.items():
        table.write_parquet(tmp_path / f"{name}.parquet")
    exec(morning, names := {"spark": spark, "folder": tmp_path})
    scenario = pws.fit(orders, network, lead_days=14, cycle_days=7, as_of="2027-01-04").scenario
    expected = pws.today(scenario, pws.read_stock(stock, scenario), "2027-01-04")
    assert len(expected.purchases)
    assert_same(pl.read_parquet(tmp_path / "purchases/*.parquet"), expected.purchases)

    for name in ("network", "items", "forecast"):
        getattr(names["fitted"], name).write.parquet(str(tmp_path / f"scenario/{name}.parquet"))
    exec(plan, names)
    columns = ["item", "order_date", "order_up_to"]
    levels = pws.to_frame(pws.plan(pws.read_scenario(tmp_path / "scenario"))).select(columns)
    assert_same(pl.read_parquet(tmp_path / "levels/*.parquet").select(columns), levels)


def test_a_zone_that_only_java_knows_and_unused_columns_of_odd_types(spark):
    odd = ["interval 1 year AS a", "make_interval(1, 2) AS b", "parse_json('{}') AS c", "map(1, 2)"]
    with setting(spark, "spark.sql.session.timeZone", "PST"):
        items, forecast, calendar = (
            spark.read.csv(str(CASE / f"{name}.csv"), header=True).selectExpr("*", *odd)
            for name in ("items", "forecast", "calendar")
        )
        for there, zone in ((" Europe/Berlin", "Europe/Berlin"), ("", None)):
            instant = f"to_timestamp(concat(date, ' 00:00:00{there}')) AS date"
            timed = forecast.selectExpr("* EXCEPT (date)", instant)
            found = pws.spark.plan(CASE / "network.csv", items, timed, calendar, time_zone=zone)
            assert_matches(found.toArrow(), pws.plan(pws.read_scenario(CASE)))


def test_parquet_that_spark_wrote_in_berlin(spark, tmp_path):
    with setting(spark, "spark.sql.session.timeZone", "Europe/Berlin"):
        frame = spark.read.csv(str(CASE / "forecast.csv"), header=True)
        frame = frame.withColumn("date", frame["date"].cast("timestamp"))
        frame.write.parquet(path := str(tmp_path / "forecast.parquet"))
    with pytest.raises(pws.InputError, match="time_zone="):
        pws.read_scenario(CASE, forecast=path)
    found = pws.read_scenario(CASE, forecast=path, time_zone="Europe/Berlin")
    assert found.demand.start_date == pws.read_scenario(CASE).demand.start_date


def test_a_task_keeps_to_its_threads(spark):
    def look(batches):
        enter_task(pickle.dumps(None))
        import polars

        threads = [pws._core.default_threads(), polars.thread_pool_size()]
        yield from polars.DataFrame({"id": threads}).to_arrow().to_batches()

    assert {row.id for row in spark.range(4).mapInArrow(look, "id long").collect()} == {1}


def test_simulate_with_every_task_failing_once_on_two_executors(tables, tmp_path):
    def fail_once(batches):
        from pyspark import TaskContext

        task, batches = TaskContext.get(), list(batches)
        executor = next(p.pid for p in psutil.Process().parents() if p.name() == "java")
        (tmp_path / f"{task.attemptNumber()}-{executor}").touch()
        if task.attemptNumber() == 0:
            raise RuntimeError("This failure is part of the test.")
        yield from batches

    result = pws.spark.simulate(**tables, runs=3, seed=5, min_buckets=2)
    found = result.mapInArrow(fail_once, result.schema).toArrow()
    assert_matches(found, pws.simulate(pws.read_scenario(GOOD), runs=3, seed=5), FAULTS)
    attempts, executors = zip(*(file.name.split("-") for file in tmp_path.iterdir()), strict=True)
    assert set(attempts) == {"0", "1"}
    assert len(set(executors)) == 2


def test_the_cluster_listens_on_loopback_only(tables):
    tables["items"].count()
    sockets = [s for p in psutil.Process(os.getpid()).children(True) for s in p.net_connections()]
    hosts = {s.laddr.ip.removeprefix("::ffff:") for s in sockets if s.status == psutil.CONN_LISTEN}
    assert hosts
    assert all(ipaddress.ip_address(host).is_loopback for host in hosts), hosts
