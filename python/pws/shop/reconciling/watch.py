"""What a run notices about its files and its date, before it compares any count."""

import datetime
from collections.abc import Iterator
from itertools import chain

import numpy as np
import polars as pl

from pws.ingest.cleaning.records import Records
from pws.model.issues import IssueLog
from pws.model.supply.terms import Suppliers
from pws.model.wording import counted, listed
from pws.shop.folder.settings import FILE_NAME, Settings
from pws.shop.folder.sources import Input, Inputs
from pws.shop.folder.starter import ASSUMED, NO_STOCK
from pws.shop.reconciling.checks import Finding

_DAY = datetime.timedelta(1)
_MORNING = datetime.time(6)
_RECENT_DAYS = 56
_STALE_DAYS = 3
"""An export that is so many days old holds the orders. One of over a day is warned of."""


def is_past(
    today: datetime.date, last_run: datetime.date | None, lines_a_day: pl.DataFrame, log: IssueLog
) -> bool:
    """Whether the day has gone by, as a later morning or later orders show. If so, it is a trial.

    A few orders that are dated ahead, by a slip or as pre-orders, show nothing.
    """
    after, lines = (pl.col("date") - today).dt.total_days(), pl.col("lines")
    usual, later = lines_a_day.select(
        usual=lines.filter(after.is_between(-_RECENT_DAYS, -1)).sum() / _RECENT_DAYS,
        later=lines.filter(after.is_between(2, 15)).sum(),
    ).row(0)
    goes_on = later >= max(_STALE_DAYS * usual, 2) and len(lines_a_day.filter(after >= 2)) > 1
    if last_run is not None and last_run > today:
        why = f"{last_run} is recorded already. If that date was a slip, undo that morning"
    elif goes_on:
        why = f"the orders go on to {lines_a_day['date'].max()!s}"
    else:
        return False
    log.warn("trial", f"The run of {today} is a trial, and records nothing: {why}.")
    return True


def check_ages(
    records: Records, sources: Inputs, stocks: list[Input], today: datetime.date, accept: bool
) -> Iterator[Finding]:
    """An export that is days old puts every item in doubt."""
    account = records.account
    # A shop that takes no orders at weekends is not stale each Monday.
    day = records.lines.day
    traded = np.flatnonzero(np.bincount(day[day >= records.days - _RECENT_DAYS]))
    unexplained = account.days_missing + 1 - int(np.diff(traded).max(initial=1))
    orders_problem = (
        f"its orders end on {account.last_seen.date()}, and nothing is known of the "
        f"{counted(account.days_missing, 'day')} since."
    )
    # A connection knows that a quiet day had no orders, up to its own date.
    known = max(found.dated or datetime.date.min for found in chain(*sources.values()))
    unexplained = min(unexplained, (today - known).days - 1)
    ages = [("stale_orders", account.label, unexplained, unexplained, orders_problem)]
    now = datetime.datetime.now(datetime.UTC)
    morning = min(datetime.datetime.combine(today, _MORNING).astimezone(), now)
    # Files that were copied together may all keep old times, so the orders' time must agree.
    exported = min(morning, max(found.saved or now for found in chain(*sources.values())))
    for stock in stocks:
        if stock.dated is not None:
            age = (today - stock.dated).days - 1
            ages.append(("stale_stock", stock.label, age, age, f"it is of {stock.dated}."))
        elif stock.saved is not None:
            age, behind = ((when - stock.saved) // _DAY for when in (morning, exported))
            problem = f"it was last saved on {stock.saved.astimezone().date()}."
            ages.append(("stale_stock", stock.label, age, behind, problem))
    for code, label, age, sure_age, problem in ages:
        if sure_age >= _STALE_DAYS and not accept:
            yield Finding.doubt(code, f"{label} is stale: {problem}", records.names)
        elif age > 0:
            yield Finding("warning", code, f"{label} may be stale: {problem} Export it again.", {})


def warn_of_missing_rates(terms: Suppliers | None, currency: str, log: IssueLog) -> None:
    """Of suppliers whose currency is not the shop's, and which have no exchange rate."""
    if currency and terms is not None:
        is_foreign = ~np.isin(np.char.upper(terms.currency.astype(str)), ("", currency.upper()))
        if len(unrated := terms.supplier[is_foreign & np.isnan(terms.exchange_rate)]):
            log.warn(
                "no_exchange_rate",
                f"The prices of {listed(unrated, len(unrated))} are not in {currency}, and count "
                "one for one in totals and budgets. Give an exchange_rate in the suppliers table.",
                table="suppliers",
            )


def unchecked_guesses(settings: Settings, inputs: Inputs, log: IssueLog) -> str:
    """A sentence on the files in which `pws init`'s marks still stand; empty if there are none."""
    texts = {FILE_NAME: settings.text.encode()}
    for found in chain(*inputs.values()):
        if found.saved and found.table.suffix == ".csv" and found.table.is_file():
            texts[found.table.name] = found.table.read_bytes()
    if NO_STOCK.encode() in texts.get("stock.csv", b""):
        log.warn(
            "assumed_stock",
            f"{inputs['stock'][0].label} still says that you have no stock of some items, so they "
            "are bought in full. Type the counts and delete the marks, or name your export.",
            table="stock",
        )
    counts = {name: text.count(f"{ASSUMED}:".encode()) for name, text in texts.items()}
    marked = ", ".join(f"{name} ({count:,})" for name, count in counts.items() if count)
    return marked and f"Lines marked {ASSUMED} stand in {marked}. Check each, and delete its mark."
