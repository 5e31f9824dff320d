"""The ways in which a morning's stock may contradict the last. docs/record.md lists them.

Most checks take `items`, which has a row for each item that was counted on both mornings:

- `net`, `net_before`: its stock less what is owed, now and when it was `counted`.
- `sold`, `week`: its sales since then, and in the last seven days.
- `unexplained`, `expected`: the rise that no delivery accounts for, and `net` without that.
- `moving`: units that someone else may have sent to a region.
- `rows`, `rows_before`, `owed_before`, `surplus`: see COUNTS.
"""

import datetime
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

import polars as pl

from pws.model.wording import listed
from pws.shop.reconciling.observing import OWED_COLUMNS, ExportedState
from pws.shop.store.mornings import RecordedMorning

# bench/shop_year.py counts the false alarms that these thresholds give.
_LEAST_UNITS = 3
"""A fall must exceed this and a day's sales, as the two exports are never taken at one moment."""
_FALL, _LONE_FALL, _FEW = 0.15, 0.25, 3
"""The share of an item's stock whose loss counts; and the same when fewer items have fallen."""
_BROAD, _MANY, _BROAD_AMONG_MANY = 1 / 3, 5, 0.1
"""A loss is broad when it hits the first share of the items, or many that make up the second."""
_LOST_ROWS = 0.01
"""The share of the items, if they are many, whose lost rows count however small."""
_SLIP = 20
"""So many times the stock that was expected points to another unit or column."""
_STALE_UNITS = 5
"""An unchanged count is stale once so many units have been sold."""
_VANISHED = 2 / 3
"""The share of the listed lines, not yet due, whose loss at once is doubted however few."""


class Finding(NamedTuple):
    """What a check found: a sentence on the whole, and the reason for each item concerned.

    A "doubt" holds its items until the exports agree with the record. A "hold" lasts for today.
    """

    severity: Literal["doubt", "hold", "exception", "warning"]
    code: str
    summary: str
    reasons: dict[str, str]

    @classmethod
    def doubt(cls, code: str, summary: str, items: Iterable[str]) -> "Finding":
        """One reason for all of these items."""
        return cls("doubt", code, summary, dict.fromkeys(sorted(items), summary))


def check_unchanged(
    items: pl.DataFrame, now: ExportedState, same: str | None, last: datetime.date
) -> Iterator[Finding]:
    """The counts are those of the morning `same`, and no deliveries made up for the sales."""
    stocked, label = items.filter(pl.col("net") > 0), now.inventory.label
    # The counts of one or two items come round again by chance.
    if same is None or (same != str(last) and len(stocked) < _FEW):
        return
    sold, odd = stocked.select(pl.sum("sold"), pl.col("unexplained").abs().sum()).row(0)
    if odd >= max(_STALE_UNITS, sold / 2):
        problem = f"{label} is stale: it has the counts of {same}, but {sold:,.0f} units have sold."
        yield Finding.doubt("stale_stock", problem, now.catalogue["item"])
    elif odd:
        problem = f"{label} may be stale: it is the same as in the run of {same}."
        yield Finding("warning", "stale_stock", f"{problem} Export it again.", {})


def check_columns(
    items: pl.DataFrame, now: ExportedState, before: RecordedMorning, lines: pl.DataFrame
) -> Iterator[Finding]:
    """The stock no longer shows something that some items had."""
    columns, earlier = now.inventory.headers.keys(), before.stock_columns or frozenset()
    lost: dict[str, Iterable[str]] = {}
    if not now.inventory.has_inbound:
        lost["goods on order"] = lines.filter(pl.col("newly_shown") < 0)["item"]
    if earlier & OWED_COLUMNS and not columns & OWED_COLUMNS:
        lost["what is owed"] = items.filter(pl.col("owed_before") > 0)["item"]
    if "warehouse" in earlier - columns and before.counts["warehouse"].n_unique() > 1:
        lost["the warehouses"] = items["item"]
    for what, affected in lost.items():
        problem = f"{now.inventory.label} has lost a column: it no longer shows {what}."
        yield Finding.doubt("lost_column", problem, affected)


def check_listed_orders(lines: pl.DataFrame, now: ExportedState) -> Iterator[Finding]:
    """Much of what was listed has gone at once, before it was due and with no delivery."""
    was_shown, due = pl.col("shown") - pl.col("newly_shown"), pl.coalesce("expected", "due_date")
    new = pl.when(pl.col("id").is_null()).then("shown").sum().over("item")
    awaited = lines.with_columns(lost=pl.col("newly_gone") - new).filter(
        was_shown > 0, pl.col("drafted") != now.today, due.fill_null(now.today) >= now.today
    )
    stated = now.listed.select("item", reference="number")
    gone = awaited.filter(2 * pl.col("lost") > was_shown).join(stated, stated.columns, "anti")
    if len(gone) <= _VANISHED * len(awaited) and not (len(gone) > 1 and _is_broad(gone, awaited)):
        return
    units, items = gone["newly_gone"].sum(), gone["item"].sort()
    problem = f"{units:,} units that were on order are no longer listed, and have not come."
    if (number := gone["reference"][0]) and gone["reference"].n_unique() == 1:
        reason = f"{problem} If {number} is cancelled, release this line."
        yield Finding("hold", "lost_purchases", problem, dict.fromkeys(items, reason))
    else:
        yield Finding.doubt("lost_purchases", problem, items)


def _is_broad(some: pl.DataFrame, whole: pl.DataFrame) -> bool:
    part = len(some) / max(len(whole), 1)
    return part >= _BROAD or (len(some) >= _MANY and part >= _BROAD_AMONG_MANY)


def check_falls(items: pl.DataFrame, now: ExportedState) -> Iterator[Finding]:
    """The stock has fallen by far more than was sold: broadly, or where it has lost rows."""
    fall, surplus, daily = -pl.col("unexplained"), pl.col("surplus"), pl.col("week") / 7
    slack = _LEAST_UNITS + daily * (1 + now.unknown_days) + pl.col("moving")
    # Orders that ship late, or a count that was too high, show as a rise and then as a fall.
    undone = (fall - surplus).abs() <= slack
    loss = fall - pl.when(undone).then(surplus).otherwise(surplus.clip(0, pl.col("week")))
    share = loss / pl.col("expected")
    items = items.filter(pl.col("net_before") > 0, pl.col("expected") > 0)
    telling = items.filter(pl.col("expected") > slack)
    fallen = telling.filter(loss > slack, share >= _FALL)
    if len(fallen) < _FEW:
        fallen = fallen.filter(share >= _LONE_FALL)

    held = items.filter(pl.col("rows") < pl.col("rows_before"), loss >= 1 + daily)
    if len(held) < max(_MANY, _LOST_ROWS * len(items)):
        held = held.filter(loss > slack)
    if _is_broad(fallen, telling):
        held = pl.concat([items.filter(loss >= 1, share >= _FALL), held])

    def explain(rows: pl.DataFrame, advice: str = "") -> dict[str, str]:
        facts = ["item", "net", "counted", "expected"]
        return {
            item: f"The stock is {net:,.0f}, and the count of {since} with the sales and "
            f"deliveries since then gives {units:,.0f}.{advice}"
            for item, net, since, units in rows[facts].sort("item").rows()
        }

    summary = f"The stock in {now.inventory.label} has fallen by far more than was sold."
    yield Finding("doubt", "stock_fell", f"{summary} Has it lost rows?", explain(held))
    others = fallen.join(held, "item", "anti", maintain_order="left")
    yield Finding("exception", "stock_fell", summary, explain(others, " Count it again."))


def check_doubling(items: pl.DataFrame, now: ExportedState) -> Iterator[Finding]:
    """Too high a count buys too little, so there is no line to hold."""
    stocked = items.filter(pl.col("expected") > _LEAST_UNITS)
    times = pl.col("net") / pl.col("expected")
    doubled = stocked.filter(((times - 2).abs() < _FALL) | (times > _SLIP))["item"].sort()
    if len(doubled) >= max(2, _BROAD * len(stocked)):
        summary = (
            f"{now.inventory.label} has twice the stock that was expected of "
            f"{listed(doubled, len(doubled))}, or more. Are its rows doubled, or in another unit?"
        )
        yield Finding("warning", "stock_doubled", summary, {})
