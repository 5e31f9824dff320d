"""A morning's work on Spark data frames. Needs the extra `spark`; see docs/scaling.md.

`plan`, `targets` and `simulate` return a lazy data frame: the table that the command line writes,
with a column `error`. That is null, except in the one row that a bad item gets. `fit` and `today`
run at once, since they judge their tables as a whole, and return several data frames.
"""

# Every task imports this package, and sizes Polars' thread pool before Polars loads. So the
# functions import pws.buckets themselves.

from typing import TYPE_CHECKING, Any, cast

try:
    from pyspark.sql import DataFrame
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "pws.spark needs PySpark: install pws with its extra, as in pip install '.[spark]'."
    ) from error

from functools import partial

from pws.model import InputError, Issue
from pws.model.options import whole_number
from pws.model.rules import MAX_ITEMS
from pws.spark._frames import Frame
from pws.spark._results import SparkDecisions as Decisions
from pws.spark._results import SparkFit as Fit
from pws.spark._results import count_warnings, messages

if TYPE_CHECKING:
    from pws.distributed.job import Job, ResultName

__all__ = ["Decisions", "Fit", "fit", "plan", "simulate", "targets", "today"]

_MOST_DATES = 2_000_000
_LEAST_LINES = 10_000  # In a bucket, by default.
_TERMS = ("suppliers", "prices", "closures")


def fit(
    orders: DataFrame,
    network: Any = None,
    *,
    days: int | None = None,
    min_buckets: int | None = None,
    **options: Any,
) -> Fit:
    """The scenario that `pws.fit` would make. Order lines stay on the executors.

    Args:
        network: A Spark data frame, a local one or a path. The driver reads it, as it does the
            tables among the options.
        days: The days to forecast, as for `pws.fit`.
        min_buckets: By default Spark's shuffle partitions, or fewer for few lines. There is also
            a bucket for each 2 million lines.
        options: Those of `pws.fit`, but for `threads` and `progress`.
    """
    from pws.distributed.fit import BUCKET_LINES, fit_in_buckets, sorted_options
    from pws.distributed.passes import listening

    lines = Frame.given("orders", orders, zone := options.get("time_zone"))
    given = {name: _whole(value, zone) for name, value in {"network": network, **options}.items()}
    arguments, reading = sorted_options(given)
    count = _row_count("orders", lines)
    least = lines.least_buckets(count // _LEAST_LINES + 1) if min_buckets is None else min_buckets
    buckets = max(whole_number("min_buckets", least, 1, MAX_ITEMS), -(-count // BUCKET_LINES))
    with listening() as heard, lines.batched_by_rows():
        found = fit_in_buckets(lines, arguments, reading, days, buckets)
    tables = {name: cast("Frame", table).frame for name, table in found.tables.items()}
    return Fit(
        lines.beside(found.network).frame,
        tables["items"],
        tables["forecast"],
        tables["segments"],
        found.first_date,
        found.last_date,
        found.lines,
        found.dropped,
        tables["exceptions"],
        messages(lines, "note", found.notes),
        messages(lines, "warning", count_warnings(found.warnings, heard)),
        (*heard, *found.warnings),
        found,
    )


def today(
    network: Any,
    items: DataFrame | None = None,
    forecast: Any = None,
    stock: DataFrame | None = None,
    day: Any = None,
    *,
    purchases: DataFrame | None = None,
    calendar: DataFrame | None = None,
    **options: Any,
) -> Decisions:
    """The day's purchases, transfers and exceptions.

    Call it as `today(network, items, forecast, stock, day)`, or as `today(fit, stock, day)`.

    Args:
        stock: A stock table, as for `pws.read_stock`.
        day: A date, or days from the forecast's first. By default today's date.
        purchases: Open purchases, likewise.
        options: Those of `plan`; `allocation` and `last_run`, as for `pws.today`; and `missing`,
            `places` and `layouts`, as for `pws.read_stock`.
    """
    from pws.distributed import today as _today
    from pws.distributed.passes import listening

    if isinstance(network, Fit):
        if stock is None:
            stock, items = items, None
        if day is None:
            day, forecast = forecast, None
    given = {"stock": stock} | ({} if purchases is None else {"purchases": purchases})
    held = {name: Frame.given(name, t, options.get("time_zone")) for name, t in given.items()}
    of_job = {name: value for name, value in options.items() if name not in _today.OPTIONS}
    with listening() as heard:
        job, parcels = _scenario("levels", network, items, forecast, calendar, of_job)
        options["places"] = _whole(options.get("places"))
        found = _today.decide(job, list(parcels), held, day, options)
    tables = {name: cast("Frame", table).frame for name, table in found.tables.items()}
    return Decisions(
        found.date,
        tables["purchases"],
        tables["transfers"],
        tables["exceptions"],
        tables["held"],
        tables.get("express"),
        messages(held["stock"], "warning", count_warnings(found.warnings, heard)),
        (*heard, *found.warnings),
        cast("Frame", found.parcels),
    )


def plan(
    network: Any,
    items: DataFrame | None = None,
    forecast: DataFrame | None = None,
    calendar: DataFrame | None = None,
    **options: Any,
) -> DataFrame:
    """Each cycle's order-up-to level.

    Args:
        network: A Spark data frame, or any table that `pws.read_scenario` takes. Or a `Fit`, in
            place of all three tables.
        options: `method` and `target_cap`, as for `pws.plan`; `columns`, `date_order`, `decimal`,
            `period`, `time_zone`, `suppliers`, `prices` and `closures`, as for
            `pws.read_scenario`; and `min_buckets`, by default Spark's shuffle partitions or a
            hundredth of the items, whichever is less.
    """
    return _solved(*_scenario("levels", network, items, forecast, calendar, options))


def targets(
    network: Any,
    items: DataFrame | None = None,
    forecast: DataFrame | None = None,
    calendar: DataFrame | None = None,
    **options: Any,
) -> DataFrame:
    """The regional targets. Takes `plan`'s options, and `days` as for `pws.target_changes`."""
    return _solved(*_scenario("targets", network, items, forecast, calendar, options))


def simulate(
    network: Any,
    items: DataFrame | None = None,
    forecast: DataFrame | None = None,
    calendar: DataFrame | None = None,
    **options: Any,
) -> DataFrame:
    """Each item's cost and service. Takes `plan`'s options, `allocation`, `runs` and `seed`."""
    return _solved(*_scenario("simulation", network, items, forecast, calendar, options))


def _solved(job: "Job", parcels: list[Frame]) -> DataFrame:
    first, *others = parcels
    return first.grouped(job.buckets, *others).each_bucket(job.run, job.schema).frame


def _scenario(
    result: "ResultName",
    network: Any,
    items: Any,
    forecast: Any,
    calendar: Any,
    options: dict[str, Any],
) -> tuple["Job", list[Frame]]:
    """The job, and the parcels of its tables."""
    if isinstance(network, Fit):
        if items is not None or forecast is not None:
            raise InputError("Give either a fit, or the tables network, items and forecast.")
        job, scenarios = network._fitted.scenario(result, options | {"calendar": calendar})
        return job, [cast("Frame", scenarios)]
    given = {"items": items, "forecast": forecast}
    if calendar is not None:
        given["calendar"] = calendar
    tables = {name: Frame.given(name, t, options.get("time_zone")) for name, t in given.items()}
    job = _job(result, network, tables, options)
    packed = (t.map(partial(job.pack, name), job.parcel_schema) for name, t in tables.items())
    return job, list(packed)


def _job(
    result: "ResultName", network: Any, tables: dict[str, Frame], options: dict[str, Any]
) -> "Job":
    """Raises, on the driver, what is wrong with a whole table or with the options."""
    from pws.buckets import Job

    items, forecast = tables["items"], tables["forecast"]
    header, dates = Job.date_columns(forecast.frame.columns, options.get("columns"))
    if header is not None:
        dates = Frame(forecast.select([header]).frame.distinct()).collect(_MOST_DATES)[0]
    if len(dates) == _MOST_DATES:
        message = "the forecast table has too many distinct times: add its rows up by day."
        raise InputError(Issue("too_large", message, table="forecast", column=header))
    count = _row_count("items", items)
    zone = options.get("time_zone")
    if terms := {
        name: _whole(options[name], zone) for name in _TERMS if options.get(name) is not None
    }:
        options = options | terms | {"items": items.collect()}
    options = {"min_buckets": items.least_buckets(count // 100 + 1), **options}
    job = Job(result, _whole(network), dates, count, **options)
    for name, table in tables.items():
        columns = job.number_columns(name, table.frame.columns)
        job.settle(name, {columns[h]: forms for h, forms in table.number_forms(columns).items()})
    job.check(**{name: table.collect(int(name == "items")) for name, table in tables.items()})
    return job


def _row_count(name: str, table: Frame) -> int:
    if not (count := table.count()):
        message = f"the {name} table has no rows: add the data."
        raise InputError(Issue("empty_table", message, table=name))
    return count


def _whole(table: Any, time_zone: str | None = None) -> Any:
    """A table that the driver reads."""
    return Frame.given("", table, time_zone).collect() if isinstance(table, DataFrame) else table
