"""What changed since the last run."""

import datetime

import polars as pl

from pws.model import InputError
from pws.model.wording import counted
from pws.policy.daily.decisions import kind_words
from pws.report.changes import FORECAST_DAYS, LEAST_SHARE, compare
from pws.report.page import Listing, Section, clipped

_SHOWN = 10
_MOVES = {
    "forecast": ("Forecast", f"Units in the next {FORECAST_DAYS} days."),
    "level": ("Level", "What a purchase raises the position to."),
    "position": ("Position", "On hand and on order, less what is owed, before the day's purchase."),
}


def since_section(date: datetime.date, earlier: pl.DataFrame, now: pl.DataFrame) -> Section:
    """The first few changes of each kind. An unreadable snapshot does not stop the report."""
    title = "Since the last run"
    try:
        changes = compare(earlier, now)
    except InputError as error:
        return Section(title, f"{error} Today cannot be compared with {date}.")
    tables = [
        *(_moves(measure, moves) for measure, moves in changes.moves.items()),
        _exceptions("New", changes.new_exceptions),
        _exceptions("Cleared", changes.cleared_exceptions),
        _items("Newly planned", changes.new_items),
        _items("No longer planned", changes.gone_items),
    ]
    tables = [table for table in tables if table.rows]
    move = f"{LEAST_SHARE:.0%} or more"
    if not tables:
        text = f"Nothing has moved by {move} since {date}, and items and exceptions are the same."
        return Section(title, text)
    text = f"Against {date}. Moves of {move} are counted, and the largest in money come first."
    return Section(title, text, tables=tables)


def _title(what: str, count: int, noun: str) -> str:
    return f"{what}: {counted(count, noun)}" + f", {_SHOWN} shown" * (count > _SHOWN)


def _moves(measure: str, moves: pl.DataFrame) -> Listing:
    label, text = _MOVES[measure]
    shown = moves.head(_SHOWN).with_columns(pl.col("before", "now").round())
    return Listing(
        [("Item", "item"), ("Before", "count"), ("Now", "count"), ("Change", "signed")],
        [[clipped(item), before, now, now - before] for item, before, now in shown.iter_rows()],
        _title(label, len(moves), "item"),
        text,
    )


def _exceptions(what: str, rows: pl.DataFrame) -> Listing:
    return Listing(
        [("Item", "item"), ("Exception", "text")],
        [[clipped(item), kind_words(kind)] for item, kind in rows.head(_SHOWN).iter_rows()],
        _title(what, len(rows), "exception"),
    )


def _items(what: str, names: list[str]) -> Listing:
    rows = [[clipped(name)] for name in names[:_SHOWN]]
    return Listing([("Item", "item")], rows, _title(what, len(names), "item"))
