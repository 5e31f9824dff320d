"""One morning: from the exports to the purchase orders, in one folder that appears whole."""

import contextlib
import datetime
import zoneinfo
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

import filelock
import numpy as np
import polars as pl

from pws.documents.folder import write_purchase_orders
from pws.documents.orders import Buyer, order_lines, transfer_lines
from pws.forecast.fit import Fit, fit_records
from pws.ingest.arguments import Arguments, given_date
from pws.ingest.cleaning.records import Records
from pws.ingest.shop_data import read_shop
from pws.ingest.stock.inventory import Inventory
from pws.io.outputs.folder import write_folder
from pws.io.outputs.staging import recover
from pws.model.columns.items import ITEMS
from pws.model.issues import worded
from pws.model.options import Progress
from pws.policy.daily.days import supplier_open
from pws.policy.daily.from_tables import Day, decide_day
from pws.policy.planning.levels import plan
from pws.report.pages.decisions import Morning, write_day_report
from pws.shop import watch
from pws.shop.memory import Memory, recall
from pws.shop.messages import word_decisions, wording_for
from pws.shop.results import record_of, write_tables
from pws.shop.schema import SHORT_LOST, WAITS
from pws.shop.settings import FILE_NAME, Settings, read_settings
from pws.shop.sources import find_inputs, reading_of
from pws.shop.stockouts import with_stockouts

Step = Callable[[str], contextlib.AbstractContextManager[Progress | None]]
"""Wraps one step of the run, given its name, and may give a callback for its progress."""

_OF_THE_PLAN = {"method", "target_cap", "budget", "space"}


@dataclass(frozen=True)
class MorningRun:
    """What a run found. `files` are the names in its `folder`."""

    date: datetime.date
    folder: Path
    files: list[str]
    fit: Fit
    day: Day
    unchecked: str
    notes: list[str]


def run_morning(
    folder: Path, date: str | None, *, format: str, threads: int | None, step: Step
) -> MorningRun:
    """Fits, plans and decides by the folder's settings, into `folder/runs/DATE`."""
    folder = folder.parent if folder.name == FILE_NAME else folder
    settings = read_settings(folder)
    reading = reading_of(settings)
    zone = zoneinfo.ZoneInfo(reading.time_zone) if reading.time_zone else None
    today = given_date("--date", date) or datetime.datetime.now(zone).date()
    runs = folder / "runs"
    log = reading.log
    with _alone(folder), wording_for(settings) as warned:
        recover(runs)
        watch.warn_of_later_runs(runs, today, log)
        memory = recall(runs, today)
        advice = memory.open_advice(today)
        with step("Reading") as progress:
            sources, inputs = find_inputs(settings, log)
            tables = {name: found.table for name, found in inputs.items()}
            tables["orders"] = [found.table for found in sources]
            data = read_shop(
                _arguments(settings, tables, memory, today), reading, progress, threads
            )
            reading.check_renames()
            inputs |= {"orders" + f" {n}" * (n > 1): found for n, found in enumerate(sources, 1)}
            records, inventory = data.history, cast(Inventory, data.inventory)
        with step("Fitting") as progress:
            sales = _sales_since(records, min([*memory.advice["order_date"], memory.date or today]))
            records = with_stockouts(records, memory.stockouts, sales, memory.date, today)
            watch.warn_of_missing_orders(records, inputs["orders"].sha256, memory, log)
            fit = fit_records(records, None, threads, progress, log)
            del data, records
        with step("Planning") as progress:
            options = settings.planning.model_dump(include=_OF_THE_PLAN)
            levels = plan(fit, **options, threads=threads, progress=progress)
        with step("Deciding") as progress:
            if settings.purchases.as_advised:
                inventory = _with_advice(inventory, advice, sales)
            day = decide_day(
                levels,
                inventory,
                reading,
                day=today,
                last_run=memory.last_decided(fit.scenario.item_names),
                missing=settings.stock.missing,
                allocation=settings.planning.allocation,
                threads=threads,
                progress=progress,
            )
        for found in inputs.values():
            found.check_unchanged()

        held = _holdings(day)
        watch.warn_of_stale_stock(inputs, memory, today, zone, log)
        watch.warn_of_missing_rates(fit.scenario.suppliers, settings.shop.currency, log)
        remarks = [*watch.unplaced_advice(advice, held, sales, log), *fit.account.oddities]
        day = day._replace(
            decisions=word_decisions(day.decisions.with_issues(remarks), fit, settings)
        )
        unchecked = watch.unchecked_guesses(settings, inputs, log)
        notes = [worded(note, settings.spell) for note in fit.notes]
        morning = Morning(
            Buyer(**dict(settings.shop), warehouses=day.account.warehouses).addressed(
                fit.scenario.network
            ),
            [issue.message for issue in warned],
            None if memory.date is None else (memory.date, memory.snapshot),
            {"Order lines": fit.account.rows(), "Stock": day.account.rows()},
            [unchecked, *notes] if unchecked else notes,
        )
        with write_folder(runs / str(today), format, whole=True, log=log) as output:
            with step("Reporting"):
                report = output.path("report.html")
                write_day_report(
                    day.decisions, report, plan=levels, threads=threads, morning=morning
                )
            with step("Writing orders") as progress:
                lines = order_lines(day.decisions.purchases, day.account.units)
                transfers = transfer_lines(day.decisions, day.account.units)
                write_purchase_orders(output, lines, transfers, morning.buyer, progress)
            with step("Writing tables") as progress:
                write_tables(output, fit, levels, day.decisions, threads, progress)
            output.path(FILE_NAME).write_text(settings.text, "utf-8", newline="")
            memory.after(day.decisions, held, sales, today).write(
                output, record_of(inputs, fit, morning)
            )
    return MorningRun(today, runs / str(today), output.entries, fit, day, unchecked, notes)


@contextlib.contextmanager
def _alone(folder: Path) -> Iterator[None]:
    """The system frees the lock when its process dies, however that happens."""
    lock = filelock.FileLock(folder / ".pws-lock")
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise BlockingIOError(f"Another run is at work in {folder}: wait for it to end") from None
    try:
        yield
    finally:
        lock.release()


def _arguments(
    settings: Settings, tables: dict[str, Any], memory: Memory, today: datetime.date
) -> Arguments:
    buying = settings.buying.model_dump(exclude_none=True)
    when_out, lost_sale_cost = buying.pop("when_out"), buying.pop("lost_sale_cost")
    if when_out == SHORT_LOST and "fill_rate" not in buying:
        buying.setdefault("backorder_ratio", ITEMS["backorder_ratio"].default)
    return Arguments(
        **tables,
        first_order=buying.pop("first_order", memory.first_run),
        exclude=buying.pop("exclude"),
        item_values=buying,
        lost_sale_cost=None if when_out == WAITS else lost_sale_cost,
        demand_model=settings.planning.demand_model,
        as_of=today,
        dispatch_lag_days=1,  # A morning's transfers leave before its orders are in.
        orders_period=settings.orders.orders_period,
    )


def _with_advice(inventory: Inventory, advice: pl.DataFrame, sales: pl.DataFrame) -> Inventory:
    """The advice counts as open purchases, unless it is on the shelves or shown as inbound."""
    net = (pl.col("on_hand") - pl.col("owed")).sum()
    coming = watch.still_coming(advice, inventory.levels.group_by("item").agg(net=net), sales)
    shown = inventory.purchases.group_by("item").agg(shown=pl.sum("outstanding"))
    unshown = pl.col("quantity").cum_sum().over("item") - pl.col("shown").fill_null(0)
    coming = coming.join(shown, "item", "left", maintain_order="left").select(
        "item", outstanding=unshown.clip(0, pl.col("quantity")), due_date="arrival_date"
    )
    return replace(
        inventory, purchases=pl.concat([inventory.purchases, coming], how="diagonal_relaxed")
    )


def _holdings(day: Day) -> pl.DataFrame:
    """What each planned item has this morning, if `known`, and if its supplier is `open`."""
    stock = day.stock
    return pl.DataFrame(
        {
            "item": pl.Series(day.decisions.purchases.scenario.item_names, dtype=pl.String),
            "known": np.isin(np.arange(len(stock.on_hand)), stock.withheld, invert=True),
            "open": supplier_open(day.decisions.purchases.scenario, day.decisions.day),
            "position": stock.position,
            "on_order": stock.on_order,
            "empty": (stock.on_hand - stock.owed).sum(axis=1) <= 0,
        }
    )


def _sales_since(records: Records, first: datetime.date) -> pl.DataFrame:
    lines = records.lines
    recent = lines.day >= (first - records.start).days
    return pl.DataFrame(
        {
            "item": pl.Series(records.names, dtype=pl.String).gather(lines.item[recent]),
            "date": np.datetime64(records.start) + lines.day[recent],
            "units": lines.units[recent],
        }
    )
