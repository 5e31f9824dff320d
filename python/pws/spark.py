"""A morning's work on Spark data frames. Needs the extra `spark`; see docs/scaling.md.

`plan`, `targets` and `simulate` return a lazy data frame: the table that the command line writes,
with a column `error`. That is null, except in the one row that a bad item gets. `fit` and `today`
run at once, since they judge their tables as a whole, and return several data frames.
"""

from typing import Any

try:
    from pyspark.sql import DataFrame
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "pws.spark needs PySpark: install pws with its extra, as in pip install '.[spark]'."
    ) from error

from pws.distributed.fit import SparkFit as Fit
from pws.distributed.fit import fit_in_buckets
from pws.distributed.on_spark import wrap
from pws.distributed.today import SparkDecisions as Decisions
from pws.distributed.today import decide_in_buckets, solve_in_buckets

__all__ = ["Decisions", "Fit", "fit", "plan", "simulate", "targets", "today"]


def fit(
    orders: DataFrame | list[DataFrame],
    network: Any = None,
    *,
    days: int | None = None,
    min_buckets: int | None = None,
    **options: Any,
) -> Fit:
    """The scenario that `pws.fit` would make. Order lines stay on the executors.

    Args:
        orders: One source, or a list of them.
        network: A Spark data frame, a local one or a path. The driver reads it, as it does the
            tables among the options.
        days: The days to forecast, as for `pws.fit`.
        min_buckets: By default more for more lines, and at least one for each 2 million.
        options: Those of `pws.fit`, but for `threads` and `progress`.
    """
    given = _wrap(options, orders=orders, network=network)
    return fit_in_buckets(days=days, min_buckets=min_buckets, **given)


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
            `places`, `bundles` and `layouts`, as for `pws.read_stock`.
    """
    if isinstance(network, Fit):
        if stock is None:
            stock, items = items, None
        if day is None:
            day, forecast = forecast, None
    tables = {"network": network, "items": items, "forecast": forecast, "calendar": calendar}
    return decide_in_buckets(day=day, **_wrap(options, **tables, stock=stock, purchases=purchases))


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
            `pws.read_scenario`; and `min_buckets`, by default more for more items.
    """
    tables = _wrap(options, network=network, items=items, forecast=forecast, calendar=calendar)
    return solve_in_buckets("levels", **tables)


def targets(
    network: Any,
    items: DataFrame | None = None,
    forecast: DataFrame | None = None,
    calendar: DataFrame | None = None,
    **options: Any,
) -> DataFrame:
    """The regional targets. Takes `plan`'s options, and `days` as for `pws.target_changes`."""
    tables = _wrap(options, network=network, items=items, forecast=forecast, calendar=calendar)
    return solve_in_buckets("targets", **tables)


def simulate(
    network: Any,
    items: DataFrame | None = None,
    forecast: DataFrame | None = None,
    calendar: DataFrame | None = None,
    **options: Any,
) -> DataFrame:
    """Each item's cost and service. Takes `plan`'s options, `allocation`, `runs` and `seed`."""
    tables = _wrap(options, network=network, items=items, forecast=forecast, calendar=calendar)
    return solve_in_buckets("simulation", **tables)


def _wrap(options: dict[str, Any], **tables: Any) -> dict[str, Any]:
    return {name: wrap(v, options.get("time_zone")) for name, v in (tables | options).items()}
