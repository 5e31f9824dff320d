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
from dataclasses import dataclass
from typing import Literal, NamedTuple

import polars as pl

from pws.model.wording import listed
from pws.shop.following import ItemFollower
from pws.shop.observing import OWED_COLUMNS, ExportedState
from pws.shop.store.mornings import RecordedMorning


@dataclass(frozen=True)
class DoubtParams:
    """When a morning's figures are doubted. bench/shop_year.py counts the false alarms.

    Attributes:
        least_units: A fall must exceed this and a day's sales, as a count is never taken at the
            very moment at which the orders are exported.
        fall, lone_fall: The share of an item's stock whose loss counts; and the same when fewer
            than `few` items have fallen.
        broad, many, broad_among_many: A fall is broad when it hits the first share of the items,
            or `many` items that make up the second.
        lost_rows: The share of the items, if they are `many`, whose lost rows count however small.
        slip: So many times the stock that was expected points to another unit or column.
        stale_units: An unchanged count is stale once so many units have been sold.
        vanished: The share of the listed orders, not yet due, whose loss at once is doubted.
    """

    least_units: float = 3
    fall: float = 0.15
    lone_fall: float = 0.25
    few: int = 3
    broad: float = 1 / 3
    many: int = 5
    broad_among_many: float = 0.1
    lost_rows: float = 0.01
    slip: float = 20
    stale_units: float = 5
    vanished: float = 2 / 3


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
        return cls("doubt", code, summary, dict.fromkeys(items, summary))


def check_unchanged(
    items: pl.DataFrame,
    now: ExportedState,
    same: str | None,
    last: datetime.date,
    params: DoubtParams,
) -> Iterator[Finding]:
    """The counts are those of the morning `same`, and no deliveries made up for the sales."""
    stocked, label = items.filter(pl.col("net") > 0), now.inventory.label
    # The counts of one or two items come round again by chance.
    if same is None or (same != str(last) and len(stocked) < params.few):
        return
    sold, odd = stocked.select(pl.sum("sold"), pl.col("unexplained").abs().sum()).row(0)
    if odd >= max(params.stale_units, sold / 2):
        problem = f"{label} is stale: it has the counts of {same}, but {sold:,.0f} units have sold."
        yield Finding.doubt("stale_stock", problem, now.primaries["item"])
    elif odd:
        problem = f"{label} may be stale: it is the same as in the run of {same}."
        yield Finding("warning", "stale_stock", f"{problem} Export it again.", {})


def check_columns(
    items: pl.DataFrame, now: ExportedState, before: RecordedMorning, followers: list[ItemFollower]
) -> Iterator[Finding]:
    """The stock no longer shows something that some items had."""
    columns, earlier = now.inventory.headers.keys(), before.stock_columns or frozenset()
    lost: dict[str, Iterable[str]] = {}
    if not now.inventory.has_inbound:
        unlisted = (f.item for f in followers if any(line.moved("shown") < 0 for line in f.lines))
        lost["goods on order"] = sorted(unlisted)
    if earlier & OWED_COLUMNS and not columns & OWED_COLUMNS:
        lost["what is owed"] = items.filter(pl.col("owed_before") > 0)["item"]
    if "warehouse" in earlier - columns and before.counts["warehouse"].n_unique() > 1:
        lost["the warehouses"] = items["item"]
    for what, affected in lost.items():
        problem = f"{now.inventory.label} has lost a column: it no longer shows {what}."
        yield Finding.doubt("lost_column", problem, affected)


def check_listed_orders(followers: list[ItemFollower], params: DoubtParams) -> Iterator[Finding]:
    """Most of what was listed has gone at once, before it was due and with no delivery."""
    vanished, count = [], 0
    for follower in followers:
        today, stated = follower.today, {row.number for row in follower.listed or () if row.number}
        new = sum(line.shown for line in follower.lines if line.id is None)
        for line in follower.lines:
            was_shown, due = line.shown - line.moved("shown"), line.expected or line.due_date
            if was_shown and line.drafted != today and (due or today) >= today:
                count += 1
                if 2 * (line.moved("gone") - new) > was_shown and line.reference not in stated:
                    vanished.append(line)
    if len(vanished) <= params.vanished * count:
        return
    units = sum(line.moved("gone") for line in vanished)
    problem = f"{units:,} units that were on order are no longer listed, and have not come."
    items, number = sorted({line.item for line in vanished}), vanished[0].reference
    if number and all(line.reference == number for line in vanished):
        reason = f"{problem} If {number} is cancelled, release this line."
        yield Finding("hold", "lost_purchases", problem, dict.fromkeys(items, reason))
    else:
        yield Finding.doubt("lost_purchases", problem, items)


def check_falls(items: pl.DataFrame, now: ExportedState, params: DoubtParams) -> Iterator[Finding]:
    """The stock has fallen by far more than was sold: broadly, or where it has lost rows."""
    fall, surplus, daily = -pl.col("unexplained"), pl.col("surplus"), pl.col("week") / 7
    slack = params.least_units + daily * (1 + now.unknown_days) + pl.col("moving")
    # Orders that ship late, or a count that was too high, show as a rise and then as a fall.
    undone = (fall - surplus).abs() <= slack
    loss = fall - pl.when(undone).then(surplus).otherwise(surplus.clip(0, pl.col("week")))
    share = loss / pl.col("expected")
    items = items.filter(pl.col("net_before") > 0, pl.col("expected") > 0)
    telling = items.filter(pl.col("expected") > slack)
    fallen = telling.filter(loss > slack, share >= params.fall)
    if len(fallen) < params.few:
        fallen = fallen.filter(share >= params.lone_fall)
    part = len(fallen) / max(len(telling), 1)

    held = items.filter(pl.col("rows") < pl.col("rows_before"), loss >= 1 + daily)
    if len(held) < max(params.many, params.lost_rows * len(items)):
        held = held.filter(loss > slack)
    if part >= params.broad or (len(fallen) >= params.many and part >= params.broad_among_many):
        held = pl.concat([items.filter(loss >= 1, share >= params.fall), held])

    def explain(rows: pl.DataFrame, advice: str = "") -> dict[str, str]:
        return {
            item: f"The stock is {net:,.0f}, and the count of {since} with the sales and "
            f"deliveries since then gives {units:,.0f}.{advice}"
            for item, net, since, units in rows["item", "net", "counted", "expected"].rows()
        }

    summary = f"The stock in {now.inventory.label} has fallen by far more than was sold."
    yield Finding("doubt", "stock_fell", f"{summary} Has it lost rows?", explain(held))
    others = fallen.join(held, "item", "anti", maintain_order="left")
    yield Finding("exception", "stock_fell", summary, explain(others, " Count it again."))


def check_doubling(
    items: pl.DataFrame, now: ExportedState, params: DoubtParams
) -> Iterator[Finding]:
    """Too high a count buys too little, so there is no line to hold."""
    stocked = items.filter(pl.col("expected") > params.least_units)
    times = pl.col("net") / pl.col("expected")
    doubled = stocked.filter(((times - 2).abs() < params.fall) | (times > params.slip))["item"]
    if len(doubled) >= max(2, params.broad * len(stocked)):
        problem = (
            f"has twice the stock that was expected of {listed(doubled, len(doubled))}, or more"
        )
        summary = f"{now.inventory.label} {problem}. Are its rows there twice, or in another unit?"
        yield Finding("warning", "stock_doubled", summary, {})
