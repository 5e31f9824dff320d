"""One morning: from the exports and the record to the day's drafts, in one transaction."""

import contextlib
import datetime
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any, cast

import polars as pl

from pws.documents.orders import Buyer
from pws.forecast.fit import Fit, fit_records
from pws.ingest.catalogue.item_master import conform
from pws.ingest.shop_data import ShopData, read_shop
from pws.ingest.stock.inventory import Inventory
from pws.io.outputs.folder import write_folder
from pws.model import Issue
from pws.model.issues import worded
from pws.model.options import Progress
from pws.model.scenario import merge_issues
from pws.model.stock import StockAccount
from pws.policy.daily.decisions import Decisions
from pws.policy.daily.from_tables import Day, decide_day
from pws.policy.planning.levels import Plan, plan
from pws.report.pages.decisions import Morning, write_day_report
from pws.shop import connections, drafting, learning, results, views
from pws.shop.folder.messages import word_decisions
from pws.shop.folder.settings import Settings
from pws.shop.folder.sources import arguments_of, as_tables, find_inputs, reading_of
from pws.shop.reconciling import watch
from pws.shop.reconciling.checks import Finding
from pws.shop.reconciling.observing import NET, PRICE_BREAKS, observe, with_unseen_days
from pws.shop.reconciling.on_order import with_goods_on_order
from pws.shop.reconciling.reconciler import Reconciler
from pws.shop.sales.history import HistoryKeeper
from pws.shop.scorecard import score_weeks
from pws.shop.store import book, mornings, stockouts
from pws.shop.store.database import LATEST, Store

Step = Callable[[str], contextlib.AbstractContextManager[Progress | None]]
"""Wraps one step of the run, given its name, and may give a callback for its progress."""

_OF_THE_PLAN = {"method", "target_cap", "budget", "space"}
_MANY_LINES = 5_000_000
"""A longer history is let go after the fit, which can then not be explained."""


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


class MorningRunner:
    """The steps of one run. The arguments are as for `Shop.run`."""

    def __init__(
        self, store: Store, settings: Settings, today: datetime.date, threads: int | None
    ) -> None:
        self.store, self.settings, self.today, self.threads = store, settings, today, threads
        self.reading = reading_of(settings)
        self.log, self.last_run = self.reading.log, mornings.last_run_date(store)
        fetched = connections.fetch_inputs(settings, store, self.log)
        self.sources, self.inputs = find_inputs(settings, self.log, fetched, today)
        self.tables = as_tables(self.inputs)
        self.trial = today < (self.last_run or today)

    def run(
        self, trial: bool, accept: bool, format: str, step: Step, warned: list[Issue]
    ) -> MorningRun:
        """Commits the morning to the record as its files appear, unless it is a trial.

        `warned` has the warnings so far, as the shop words them. The caller keeps it up to date.
        """
        store, settings, today, threads = self.store, self.settings, self.today, self.threads
        is_recorded = mornings.is_recorded(store, today)
        history = HistoryKeeper(store, self.reading, today, accept or self.trial)
        with step("Reading") as history.progress:
            tables = self.tables | {"orders": history.merge(self.sources)}
        with step("Checking") as progress:
            arguments = arguments_of(settings, tables, mornings.first_run_date(store) or today)
            data = read_shop(replace(arguments, as_of=today), self.reading, progress, threads)
        with step("Reconciling") as progress:
            reconciler = self._reconcile(data, history, accept, progress)
        with step("Judging suppliers"):
            data, suppliers = self._apply_record(data, reconciler, history)
        with step("Fitting") as progress:
            scores = score_weeks(store)
            fit = fit_records(data.history, None, threads, progress, self.log, scorecard=scores)
            weeks = views.weekly_demand(fit)
        inventory, fit = (
            data.inventory,
            replace(fit, basis=None) if fit.lines > _MANY_LINES else fit,
        )
        del data
        with step("Planning") as progress:
            terms = settings.planning.model_dump(include=_OF_THE_PLAN)
            levels = plan(fit, **terms, threads=threads, progress=progress)
        apart, self.trial = trial or (self.trial and is_recorded), trial or self.trial
        folder = results.folder_of(settings.folder, today, apart=apart)
        with (
            write_folder(folder, format, whole=True, log=self.log) as output,
            ThreadPoolExecutor() as pool,
        ):
            basis = pool.submit(results.write_basis, output, fit, levels, threads)
            with step("Deciding") as progress:
                day = self._decide(fit, levels, inventory, reconciler, progress)
                decisions, account = day.decisions, day.account
            self._check_inputs(history, fit)
            buyer = Buyer(**dict(settings.shop), warehouses=account.warehouses)
            buyer, catalogue = buyer.addressed(fit.scenario.network), reconciler.now.catalogue
            with step("Drafting"):
                drafting.draft_orders(store, decisions, catalogue, account.units, buyer, today)
            with step("Scoring"):
                drafting.record_morning(fit, levels, decisions, reconciler, self.before)
            with step("Writing orders") as progress:
                numbers = results.write_orders(
                    output, store, today, buyer, self.trial, progress, threads
                )

            unchecked = watch.unchecked_guesses(settings, self.inputs, self.log)
            notes = learning.describe_differences(suppliers)
            notes += [worded(note, settings.spell) for note in fit.notes]
            before = self.before
            page = Morning(
                buyer,
                [issue.message for issue in warned],
                (before.date, before.forecasts.drop_nulls("format")) if before else None,
                {"Order lines": fit.account.rows(), "Stock": account.rows()},
                [unchecked, *notes] if unchecked else notes,
                numbers,
            )
            report = pool.submit(
                write_day_report,
                *(decisions, output.path("report.html")),
                plan=levels,
                threads=threads,
                morning=page,
            )
            with step("Writing tables"):
                results.write_decisions(output, decisions, numbers)
                output.write("lead-times", suppliers)
                read = {"orders": list(chain(*self.sources.values()))} | self.inputs
                results.write_provenance(output, settings, today, self.trial, read, page.notices)
            with step("Recording"):
                if not self.trial:
                    views.keep_morning(
                        store, fit, weeks, decisions, day.stock, catalogue, page.notices
                    )
            with step("Reporting"):
                basis.result()
                report.result()
                if not self.trial:  # If the files then fail to appear, a rerun writes them.
                    store.commit()
        met = merge_issues(decisions.issues, warned, map(settings.word, self.log.issues))
        return MorningRun(
            today,
            self.trial,
            folder,
            sorted(output.entries),
            fit,
            decisions,
            account,
            unchecked,
            notes,
            met,
        )

    def _check_inputs(self, history: HistoryKeeper, fit: Fit) -> None:
        if not history.has_skipped:  # A header in the settings may be of an unread export.
            self.reading.check_renames()
        for found in chain(*self.inputs.values(), *self.sources.values()):
            found.check_unchanged()
        watch.warn_of_missing_rates(fit.scenario.suppliers, self.settings.shop.currency, self.log)

    def _reconcile(
        self, data: ShopData, history: HistoryKeeper, accept: bool, progress: Progress | None
    ) -> Reconciler:
        """Sets the record as it stood at the start of the day, and the exports beside it."""
        store, today, log = self.store, self.today, self.log
        is_past = watch.is_past(today, self.last_run, history.lines_a_day, log)
        on_hand = cast(Inventory, data.inventory).levels["on_hand"].sum()
        accept = mornings.note_acceptance(store, today, float(on_hand), accept) or is_past
        if is_past:
            mornings.rewind(store, today)
        self.before = before = mornings.recall(store, mornings.last_run_date(store, today))
        compared = before or mornings.recall(store, today)
        stockouts.reopen_stockouts(store, today)
        # While a shop is set up, nothing says which of a day's two exports is the right one.
        if before is not None:
            mornings.reopen(store, today)
        if self.settings.purchases.as_advised:
            book.send_as_advised(store, today)

        ages = [*watch.check_ages(data.history, self.sources, self.inputs["stock"], today, accept)]
        ages += [Finding.doubt("stale_source", why, data.master.names) for why in history.behind]
        names, places = data.master.names, data.master.positions
        lost = {names[places[code]]: why for code, why in history.lost.items() if code in places}
        summary = f"{next(iter(lost.values()), '')} Is the export cut off?"
        now = observe(data, self.settings, compared, history.gaps, today)
        is_setting_up = before is None and not book.has_sent_orders(store)
        trusting = accept or is_setting_up or self.inputs["stock"][0].whole
        reconciler = Reconciler(store, now, compared, trusting, accept, log, progress)
        reconciler.reconcile([*ages, Finding("doubt", "lost_order_lines", summary, lost)])
        if is_ahead := any((f.severity, f.code) == ("doubt", "stale_orders") for f in ages):
            message = f"The run of {today} is a trial, and records nothing: is the date right?"
            log.warn("trial", message)
        self.trial = is_past or is_ahead
        return reconciler

    def _apply_record(
        self, data: ShopData, reconciler: Reconciler, history: HistoryKeeper
    ) -> tuple[ShopData, pl.DataFrame]:
        """Adds the record's goods on order, stock-outs and suppliers. Also gives the last."""
        store, today, now, before = self.store, self.today, reconciler.now, reconciler.before
        counts = reconciler.counts.filter(counted=today)
        shelves = counts.group_by("item").agg(empty=NET.sum() <= 0)
        last_run = mornings.last_run_date(store, today)
        stockouts.note_stockouts(store, shelves, now.sales, last_run, today)
        cut_off = [i for i, doubt in reconciler.doubts.items() if doubt.code == "lost_order_lines"]
        lost = pl.DataFrame({"item": cut_off}, {"item": pl.String})
        lost = lost.with_columns(start=before.date if before else today, end=today)
        unseen = [stockouts.past_stockouts(store, today), history.gaps, lost]
        records = with_unseen_days(data.history, pl.concat(unseen, how="diagonal"))

        store.put_frame("catalogue", LATEST, now.catalogue)
        store.put_frame("prices", LATEST, conform(records.supply.prices, PRICE_BREAKS))
        past = self.tables.get("deliveries")
        suppliers = learning.learn_suppliers(
            store, now.catalogue, past, self.settings.buying, today, self.reading
        )
        store.put_frame("lead times", LATEST, suppliers)
        stocked = [now.inventory.stocked, reconciler.counts.filter(pl.col("rows") > 0)["item"]]
        stocked += [before.forecasts.filter("shelved")["item"]] if before else []
        lines = reconciler.lines
        if self.settings.buying.learn_suppliers:
            lines, given_up = learning.without_remainders(store, lines, today)
            reconciler.issues += given_up
        inventory = with_goods_on_order(now, lines)
        inventory = replace(inventory, stocked=pl.concat(stocked).unique())
        data = replace(data, history=records, inventory=inventory)
        return data.with_terms(learning.planning_terms(now.catalogue, suppliers)), suppliers

    def _decide(
        self, fit: Fit, levels: Plan, stock: Any, reconciler: Reconciler, progress: Progress | None
    ) -> Day:
        store, settings, today = self.store, self.settings, self.today
        issues = [*reconciler.doubts.values(), *reconciler.issues, *fit.account.oddities]
        issues += drafting.dormant_items(store, today)
        issues += drafting.items_in_other_units(store, reconciler.now.catalogue)
        day = decide_day(
            levels,
            stock,
            self.reading,
            day=today,
            last_run=drafting.last_decided(store, self.before, fit.scenario.item_names),
            missing=settings.stock.missing,
            allocation=settings.planning.allocation,
            issues=issues,
            threads=self.threads,
            progress=progress,
        )
        decisions = drafting.hold_back(store, day.decisions, reconciler.doubts, today)
        return day._replace(decisions=word_decisions(decisions, fit, settings))
