"""One morning: from the exports and the record to the day's drafts, in one transaction."""

import contextlib
import datetime
import zoneinfo
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any, cast

import polars as pl

from pws.documents.orders import Buyer
from pws.forecast.fit import Fit, fit_records
from pws.ingest.arguments import Arguments
from pws.ingest.shop_data import ShopData, read_shop
from pws.ingest.stock.inventory import Inventory
from pws.io.outputs.folder import write_folder
from pws.io.parsing.reading import Reading
from pws.model import Issue
from pws.model.columns.items import ITEMS
from pws.model.issues import worded
from pws.model.options import Progress
from pws.model.scenario import merge_issues
from pws.model.stock import StockAccount
from pws.policy.daily.decisions import Decisions
from pws.policy.daily.from_tables import decide_day
from pws.policy.planning.levels import plan
from pws.report.pages.decisions import Morning, write_day_report
from pws.shop import drafting, learning, results, watch
from pws.shop.checks import Finding
from pws.shop.folder.messages import word_decisions
from pws.shop.folder.schema import SHORT_LOST, WAITS
from pws.shop.folder.settings import Settings
from pws.shop.folder.sources import as_tables, find_inputs, reading_of
from pws.shop.history import HistoryKeeper
from pws.shop.observing import NET, catalogue_of, observe, price_breaks, with_unseen_days
from pws.shop.reconciling import Reconciler
from pws.shop.store import book, mornings, stockouts
from pws.shop.store.database import LATEST, Store
from pws.shop.store.mornings import RecordedMorning

Step = Callable[[str], contextlib.AbstractContextManager[Progress | None]]
"""Wraps one step of the run, given its name, and may give a callback for its progress."""

_OF_THE_PLAN = {"method", "target_cap", "budget", "space"}
_NOT_OF_ITEMS = {
    "when_out", "lost_sale_cost", "first_order", "exclude", "learn_suppliers", "pinned_lead_days",
    "service_target", "service_floors",
}  # fmt: skip


@dataclass(frozen=True)
class RunOptions:
    """As for `Shop.run`."""

    trial: bool
    accept: bool
    format: str
    threads: int | None
    step: Step


@dataclass(frozen=True, repr=False)
class MorningRun:
    """What a run found.

    Attributes:
        trial: Whether nothing was recorded.
        files: The names in its `folder`.
        stock: How the stock was read.
        unchecked: A sentence on the lines that are still marked as assumed, if there are any.
        notes: What was taken for granted or learned, a sentence each.
    """

    date: datetime.date
    trial: bool
    folder: Path
    files: list[str]
    fit: Fit
    decisions: Decisions
    stock: StockAccount
    unchecked: str
    notes: list[str]
    issues: tuple[Issue, ...]

    def __repr__(self) -> str:
        counts = ", ".join(
            f"{len(getattr(self.decisions, name)):,} {name}"
            for name in ("purchases", "held", "transfers", "exceptions")
        )
        return f"<{'Trial' if self.trial else 'Run'} of {self.date}: {counts}; in {self.folder}>"


def today_of(settings: Settings) -> datetime.date:
    """In the shop's time zone."""
    zone = reading_of(settings).time_zone
    return datetime.datetime.now(zoneinfo.ZoneInfo(zone) if zone else None).date()


def arguments_of(
    settings: Settings, tables: dict[str, Any], first_run: datetime.date | None
) -> Arguments:
    """What `read_shop` takes, from the settings and the tables by name."""
    buying = settings.buying
    values = buying.model_dump(exclude=_NOT_OF_ITEMS, exclude_none=True)
    if buying.when_out == SHORT_LOST and "fill_rate" not in values:
        values.setdefault("backorder_ratio", ITEMS["backorder_ratio"].default)
    is_costed = buying.when_out != WAITS and "lost_sale_cost" in buying.model_fields_set
    return Arguments(
        **{name: table for name, table in tables.items() if name != "deliveries"},
        first_order=buying.first_order or first_run,
        exclude=buying.exclude,
        item_values=values,
        lost_sale_cost=None if buying.when_out == WAITS else buying.lost_sale_cost,
        service_target=None if is_costed else buying.service_target,
        service_floors={} if is_costed else buying.service_floors,
        demand_model=settings.planning.demand_model,
        orders_period=settings.orders.orders_period,
        dispatch_lag_days=1,  # A morning's transfers leave before its orders are in.
    )


def run_morning(
    store: Store, settings: Settings, today: datetime.date, options: RunOptions, warned: list[Issue]
) -> MorningRun:
    """Commits the morning to the record as its files appear, unless it is a trial.

    `warned` has the warnings so far, as the shop words them. The caller keeps it up to date.
    """
    step, threads, reading = options.step, options.threads, reading_of(settings)
    log, last_run = reading.log, mornings.last_run_date(store)
    is_past, is_recorded = today < (last_run or today), mornings.is_recorded(store, today)
    with step("Reading") as progress:
        sources, inputs = find_inputs(settings, log, today)
        history = HistoryKeeper(store, reading, today, today, options.accept or is_past)
        tables = as_tables(inputs)
        tables["orders"] = history.merge(sources)
        arguments = arguments_of(settings, tables, mornings.first_run_date(store) or today)
        data = read_shop(
            replace(arguments, as_of=today), reading, progress=progress, threads=threads
        )
    is_past = watch.is_past(today, last_run, history.lines_a_day, log)
    on_hand = cast(Inventory, data.inventory).levels["on_hand"].sum()
    accept = mornings.note_acceptance(store, today, float(on_hand), options.accept) or is_past
    with step("Reconciling"):
        if is_past:
            mornings.rewind(store, today)
        before = mornings.recall(store, mornings.last_run_date(store, today))
        ages = list(watch.check_ages(data.history, sources, inputs["stock"], today, accept))
        ages += [Finding.doubt("stale_source", why, data.master.names) for why in history.behind]
        reconciler = _reconcile(store, settings, data, before, history, accept, ages)
        data, catalogue, suppliers = _apply_record(
            store, settings, data, reconciler, history, tables
        )
    if is_ahead := any((f.severity, f.code) == ("doubt", "stale_orders") for f in ages):
        log.warn("trial", f"The run of {today} is a trial, and records nothing: is the date right?")
    trial = options.trial or is_past or is_ahead
    with step("Fitting") as progress:
        fit = fit_records(data.history, None, threads, progress, log=log)
        inventory = data.inventory
        del data, tables, arguments  # A large history is not needed again.
    with step("Planning") as progress:
        terms = settings.planning.model_dump(include=_OF_THE_PLAN)
        levels = plan(fit, **terms, threads=threads, progress=progress)
    with step("Deciding") as progress:
        issues = [*reconciler.issues, *fit.account.oddities, *drafting.dormant_items(store, today)]
        issues += drafting.items_in_other_units(store, catalogue)
        decisions, _, account = decide_day(
            levels,
            inventory,
            reading,
            day=today,
            last_run=drafting.last_decided(store, before, fit.scenario.item_names),
            missing=settings.stock.missing,
            allocation=settings.planning.allocation,
            issues=[*reconciler.doubts.values(), *issues],
            threads=threads,
            progress=progress,
        )
        decisions = drafting.hold_back(store, decisions, reconciler.doubts, today)
        decisions = word_decisions(decisions, fit, settings)
    history.check_renames()
    for found in chain(*inputs.values(), *sources.values()):
        found.check_unchanged()
    watch.warn_of_missing_rates(fit.scenario.suppliers, settings.shop.currency, log)

    buyer = Buyer(**dict(settings.shop), warehouses=account.warehouses)
    buyer = buyer.addressed(fit.scenario.network)
    drafting.draft_orders(store, decisions, catalogue, account.units, buyer, today)
    forecasts = drafting.note_forecasts(fit, levels, decisions, reconciler, before)
    recorded = RecordedMorning(today, reconciler.stock_columns, reconciler.counts, forecasts)
    mornings.remember(store, recorded, reconciler.now.digest)

    unchecked = watch.unchecked_guesses(settings, inputs, log)
    notes = learning.describe_differences(suppliers)
    notes += [worded(note, settings.spell) for note in fit.notes]
    apart = options.trial or (trial and is_recorded)
    folder = results.folder_of(settings.folder, today, apart=apart)
    page = Morning(
        buyer,
        [issue.message for issue in warned],
        None if before is None else (before.date, before.forecasts.drop_nulls("format")),
        {"Order lines": fit.account.rows(), "Stock": account.rows()},
        [unchecked, *notes] if unchecked else notes,
    )
    with write_folder(folder, options.format, whole=True, log=log) as output:
        with step("Writing orders") as progress:
            numbers = results.write_orders(output, store, today, buyer, trial, progress)
        with step("Reporting"):
            page = replace(page, numbers=numbers)
            write_day_report(
                decisions, output.path("report.html"), plan=levels, threads=threads, morning=page
            )
        with step("Writing tables") as progress:
            results.write_tables(output, fit, levels, decisions, numbers, threads, progress)
            output.write("lead-times", suppliers)
        results.write_provenance(output, settings, today, trial, sources, inputs, page.notices)
        if not trial:
            # If the files then fail to appear, running the day again writes them.
            store.commit()
    met = merge_issues(decisions.issues, warned, map(settings.word, log.issues))
    return MorningRun(
        today, trial, folder, output.entries, fit, decisions, account, unchecked, notes, met
    )


def _reconcile(
    store: Store,
    settings: Settings,
    data: ShopData,
    before: RecordedMorning | None,
    history: HistoryKeeper,
    accept: bool,
    findings: list[Finding],
) -> Reconciler:
    """Sets the record as it stood at the start of the day, and the exports beside it."""
    today, log = history.today, history.reading.log
    compared = before or mornings.recall(store, today)
    if before is None:
        # While a shop is set up, nothing says which of a day's two exports is the right one.
        mornings.reopen_stockouts(store, today)
    else:
        mornings.reopen(store, today)
    if settings.purchases.as_advised:
        book.send_as_advised(store, today)
    book.respell_items(store, data.master.items["item"])
    now = observe(data, settings, compared, history.gaps, today)
    reconciler = Reconciler(store, now, compared, accept or before is None, log)
    names, places = data.master.names, data.master.positions
    lost = {names[places[code]]: why for code, why in history.lost.items() if code in places}
    summary = f"{next(iter(lost.values()), '')} Is the export cut off?"
    reconciler.reconcile([*findings, Finding("doubt", "lost_order_lines", summary, lost)])
    return reconciler


def _apply_record(
    store: Store,
    settings: Settings,
    data: ShopData,
    reconciler: Reconciler,
    history: HistoryKeeper,
    tables: dict[str, Any],
) -> tuple[ShopData, pl.DataFrame, pl.DataFrame]:
    """The data with what is on its way, the stock-outs and the suppliers as the record has them.

    Also gives the catalogue as it was typed, and `Shop.lead_times`.
    """
    now, today = reconciler.now, history.today
    counts = reconciler.counts.filter(counted=today)
    shelves = counts.group_by("item").agg(empty=NET.sum() <= 0)
    stockouts.note_stockouts(store, shelves, now.sales, mornings.last_run_date(store, today), today)
    cut_off = [i for i, doubt in reconciler.doubts.items() if doubt.code == "lost_order_lines"]
    since = reconciler.before.date if reconciler.before else today
    lost = pl.DataFrame({"item": cut_off}, {"item": pl.String}).with_columns(start=since, end=today)
    unseen = pl.concat([stockouts.past_stockouts(store, today), history.gaps, lost], how="diagonal")
    catalogue = catalogue_of(data)
    store.put_frame("catalogue", LATEST, catalogue)
    store.put_frame("prices", LATEST, price_breaks(data))
    suppliers = learning.learn_suppliers(
        store, catalogue, tables.get("deliveries"), settings.buying, today, history.reading
    )
    stocked = reconciler.counts.filter(pl.col("rows") > 0)["item"]
    if reconciler.before is not None:
        stocked = pl.concat([stocked, reconciler.before.forecasts.filter("shelved")["item"]])
    inventory = replace(
        now.inventory,
        levels=reconciler.levels(),
        purchases=reconciler.purchases(),
        stocked=pl.concat([now.inventory.stocked, stocked]).unique(),
    )
    data = replace(data, history=with_unseen_days(data.history, unseen), inventory=inventory)
    return data.with_terms(learning.planning_terms(catalogue, suppliers)), catalogue, suppliers


def read_for_backtest(store: Store, settings: Settings, reading: Reading) -> Arguments:
    """What a run would read, with any new exports merged in. The caller commits nothing."""
    sources, inputs = find_inputs(settings, reading.log)
    tables = as_tables(inputs)
    tables["orders"] = HistoryKeeper(store, reading, datetime.date.max, None).merge(sources)
    last_run = mornings.last_run_date(store)
    if last_run and len(seen := stockouts.past_stockouts(store, last_run)):
        tables.setdefault("stockouts", seen)
    return arguments_of(settings, tables, mornings.first_run_date(store))
