"""Sets a morning's exports beside the record, and finds what is on its way.

An item whose count cannot be believed keeps its last good one in the record, and nothing is
inferred for it. So it stays in doubt until an export agrees with that count, or is accepted.
"""

import datetime
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from operator import attrgetter

import polars as pl

from pws.model import Issue
from pws.model.issues import IssueLog, Message, Option
from pws.model.options import Progress
from pws.model.wording import listed
from pws.shop.reconciling import checks, on_order
from pws.shop.reconciling.checks import Finding
from pws.shop.reconciling.following import GIVE_UP_DAYS, CountChange, ItemFollower, ListedLine
from pws.shop.reconciling.observing import NET, OWED_COLUMNS, ExportedState, among
from pws.shop.reconciling.on_order import TO_COME
from pws.shop.store import book
from pws.shop.store.database import Store
from pws.shop.store.lines import LINE_FIELDS, OrderLine, as_order_lines, select_lines
from pws.shop.store.mornings import COUNTS, RecordedMorning

_CURE = "Export it again or, if it is right, as after a stocktake, {}."
_PROGRESS_ITEMS = 1000
_CHANGES = dict.fromkeys(("newly_shown", "newly_gone", "newly_in"), pl.Int64)
"""What this morning has found of a line. `newly_in` is what arrived, less what was shipped."""


@dataclass
class Reconciler:
    """One morning's reconciliation. `reconcile` fills in the attributes from `doubts` on.

    Attributes:
        before: The morning to compare with, if there is one.
        trusting: Whether the exports are believed, whatever they say.
        is_stocktake: Whether the counts may have been corrected.
        progress: Is told how many items have been followed.
        doubts: A hold for each item whose figures cannot be believed.
        issues: The exceptions, and the holds that last for today alone.
        lines: The open lines as they now stand, with `_CHANGES`.
        counts, stock_columns: What the next morning is to be compared with.
    """

    store: Store
    now: ExportedState
    before: RecordedMorning | None
    trusting: bool
    is_stocktake: bool
    log: IssueLog
    progress: Progress | None = None
    doubts: dict[str, Issue] = field(default_factory=dict)
    issues: list[Issue] = field(default_factory=list)
    lines: pl.DataFrame = field(default_factory=pl.DataFrame)
    counts: pl.DataFrame = field(default_factory=pl.DataFrame)
    stock_columns: frozenset[str] = frozenset()

    def reconcile(self, findings: Iterable[Finding]) -> None:
        """Follows the orders and judges the counts. `findings` are those of the files."""
        now, before = self.now, self.before
        old = before.counts if before else COUNTS.to_frame()
        changes = _compare_counts(old, now)
        followed = self._follow(changes)
        items = self._sum_up(changes)
        self.stock_columns = frozenset(now.inventory.headers)
        self._heed(findings)
        if before is not None and before.stock_columns is not None and not self.trusting:
            self._heed(self._check(items, before))
            if any(doubt.code == "lost_column" for doubt in self.doubts.values()):
                self.stock_columns |= before.stock_columns

        believed = [line for line in followed if line.item not in self.doubts]
        sent = book.save_followed(self.store, believed, now.today)
        lines = self.lines.filter(~among(self.doubts))
        replaced = on_order.find_replaced_drafts(lines)
        book.drop_lines(self.store, replaced.to_list(), now.today)
        lines = lines.filter(~pl.col("id").is_in(replaced.implode()).fill_null(False))
        self.issues += on_order.report_on_orders(lines, sent, now.today, self.log)

        surplus = items.select("item", (pl.col("surplus") + pl.col("unexplained")).clip(0))
        counts = now.counts.filter(~among(self.doubts)).drop("surplus")
        counts = counts.join(surplus, "item", "left", maintain_order="left").fill_null(0)
        self.counts = pl.concat([counts, old.join(counts, "item", "anti")])

    def _check(self, items: pl.DataFrame, before: RecordedMorning) -> Iterator[Finding]:
        now = self.now
        sql = "SELECT max(date) FROM runs WHERE stock_digest = ? AND date <= ?"
        (same,) = self.store.execute(sql, now.digest, before.date).fetchone()
        yield from checks.check_unchanged(items, now, same, before.date)
        yield from checks.check_columns(items, now, before, self.lines)
        yield from checks.check_listed_orders(self.lines, now)
        yield from checks.check_falls(items.filter(~among(self.doubts)), now)
        yield from checks.check_doubling(items, now)

    def _heed(self, findings: Iterable[Finding]) -> None:
        """A held line outlasts the run and is shown anywhere, so its reason names no option."""
        for severity, code, summary, reasons in findings:
            if severity == "warning":
                self.log.warn(code, summary)
            elif severity != "doubt":
                self.issues += [Issue(code, why, severity, item=i) for i, why in reasons.items()]
            elif fresh := [item for item in reasons if item not in self.doubts]:
                cure = _CURE.format("accept it when you run the day again")
                for item in fresh:
                    self.doubts[item] = Issue(code, f"{reasons[item]} {cure}", "hold", item=item)
                held = f"Nothing is ordered or moved for {listed(fresh, len(fresh))}."
                flag = Message("run with {}", Option("accept", True))
                self.log.warn(code, Message("{} {} " + _CURE, summary, held, flag))

    def _follow(self, changes: pl.DataFrame) -> list[OrderLine]:
        """Sets `lines`. Gives those of the items to which something may have happened."""
        now, store = self.now, self.store
        lines = select_lines(store, "closed IS NULL", columns=LINE_FIELDS)
        lines = _rehome(book.respell_items(store, lines, now.catalogue["item"]), now)
        is_busy = among(_find_busy_items(lines, changes, now))
        rows = now.listed.filter(is_busy)
        named = _rehome(_closed_but_listed(store, rows), now)
        own: dict[str, list[OrderLine]] = defaultdict(list)
        for line in as_order_lines(pl.concat([lines.filter(is_busy), named]).sort("id")):
            own[line.item].append(line)
        shown: dict[str, list[ListedLine]] = defaultdict(list)
        for item, *row in rows.select("item", *ListedLine._fields).iter_rows():
            shown[item].append(ListedLine(*row))
        counts = _count_changes(changes.filter(is_busy), now, self.is_stocktake)
        primaries = dict(now.catalogue.filter(is_busy).select("item", "primary").rows())
        lists_orders = now.inventory.has_inbound or len(now.listed) > 0
        for done, item in enumerate(items := {**own, **shown}):
            if self.progress and not done % _PROGRESS_ITEMS:
                self.progress(done, len(items))
            primary = primaries.get(item) or own[item][0].warehouse
            listing = shown[item] if lists_orders else None
            ItemFollower(item, primary, now.today, own[item], listing, counts.get(item)).follow()

        followed, cells = [line for part in own.values() for line in part], attrgetter(*LINE_FIELDS)
        quiet = lines.filter(~is_busy).select(*LINE_FIELDS, **dict.fromkeys(_CHANGES, 0))
        states = [
            (*cells(n), n.moved("shown"), n.moved("gone"), n.newly_arrived - n.moved("shipped"))
            for n in followed
        ]
        busy = pl.DataFrame(states, quiet.schema, orient="row")
        self.lines = pl.concat([quiet, busy])
        return followed

    def _sum_up(self, changes: pl.DataFrame) -> pl.DataFrame:
        """The `items` that the checks take."""
        totals = ("net", "net_before", "sold", "rows", "rows_before", "owed_before")
        items = changes.group_by("item").agg(pl.sum(*totals), pl.max("counted", "surplus"))
        lines = self.lines.join(self.now.catalogue.select("item", "primary"), "item")
        is_regional = (pl.col("external") == 1) & (pl.col("warehouse") != pl.col("primary"))
        moved = lines.group_by("item").agg(
            pl.sum("newly_in"), moving=(pl.col("newly_shown").abs() * is_regional).sum()
        )
        recent = self.now.sales.filter(pl.col("date") >= self.now.today - datetime.timedelta(7))
        week = recent.group_by("item").agg(week=pl.col("units").clip(0).sum())
        items = items.join(moved, "item", "left").join(week, "item", "left").fill_null(0)
        expected = pl.col("net_before") - pl.col("sold") + pl.col("newly_in")
        return items.with_columns(expected=expected, unexplained=pl.col("net") - expected)


def _rehome(lines: pl.DataFrame, now: ExportedState) -> pl.DataFrame:
    """The network may have changed since a line was placed."""
    lines = lines.join(now.catalogue.select("item", "primary"), "item", "left")
    is_own_purchase = (pl.col("kind") == "purchase") & (pl.col("external") == 0)
    warehouse, source = (
        pl.when(pl.col(name).is_in(now.warehouses) & ~is_own_purchase)
        .then(name)
        .otherwise(pl.coalesce("primary", name))
        for name in ("warehouse", "source")
    )
    return lines.with_columns(warehouse, source).drop("primary")


def _find_busy_items(lines: pl.DataFrame, changes: pl.DataFrame, now: ExportedState) -> pl.Series:
    """All but those whose counts only follow their sales, and whose orders are listed as before."""
    shown, late = pl.col("shown"), (now.today - pl.col("expected")).dt.total_days()
    change = pl.col("net") - pl.col("net_before") + pl.col("sold")
    calm = changes.group_by("item").agg(calm=(change == 0).all()).filter("calm")
    unsettled = (
        (pl.col("typed") > pl.col("seen") + pl.col("presumed"))
        | ((shown > 0) & (shown != TO_COME))
        | (pl.col("sent_by").is_not_null() & (TO_COME == 0))
        | (late > min(GIVE_UP_DAYS.values())).fill_null(False)
    )
    was_listed = lines.filter(shown > 0).select(
        "item", "warehouse", number="reference", units=-shown
    )
    both = pl.concat([now.listed.select(was_listed.columns), was_listed])
    totals = both.group_by("item", "warehouse", "number").agg(pl.sum("units"))
    parts = (
        lines.filter(unsettled | ~among(calm["item"])),
        totals.filter(pl.col("units") != 0),
        now.listed.filter(units=0),
    )
    return pl.concat(part.filter(~among(now.inventory.doubts))["item"] for part in parts).unique()


def _closed_but_listed(store: Store, rows: pl.DataFrame) -> pl.DataFrame:
    """The closed lines that the exports name by their item and number."""
    rows = rows.drop_nulls("number").select("item", "number")
    among_values = "IN (SELECT value FROM json_each(?{}))".format
    condition = f"""closed NOT NULL AND item {among_values(1)}
        AND (+"order" {among_values(2)} OR reference {among_values(2)})"""
    values = (json.dumps(column.unique().to_list()) for column in rows)
    lines = select_lines(store, condition, *values, columns=LINE_FIELDS)
    named = rows.to_struct().implode()
    return lines.filter(
        pl.any_horizontal(pl.struct("item", number=n).is_in(named) for n in ("order", "reference"))
    )


def _compare_counts(old: pl.DataFrame, now: ExportedState) -> pl.DataFrame:
    """A row for each warehouse of each item that has two counts, with the sales between them."""
    since = old.group_by("item").agg(pl.max("counted", "surplus")).join(now.counts, "item", "semi")
    sales = now.sales.join(since, "item").filter(pl.col("date") >= pl.col("counted"))
    units = pl.col("units")
    parts = (
        now.counts.select("item", "warehouse", "rows", net=NET),
        old.select("item", "warehouse", rows_before="rows", net_before=NET, owed_before="owed"),
        sales.select("item", "warehouse", sold=units.clip(0), returned=(-units).clip(0)),
    )
    return pl.concat(parts, how="diagonal").group_by("item", "warehouse").sum().join(since, "item")


def _count_changes(
    changes: pl.DataFrame, now: ExportedState, is_stocktake: bool
) -> dict[str, CountChange]:
    shows_debt = now.sales_are_lost or bool(OWED_COLUMNS & now.inventory.headers.keys())
    items = changes.group_by("item").agg(
        "warehouse",
        change=pl.col("net") - pl.col("net_before"),
        sold=pl.col("sold"),
        since=pl.first("counted"),
        returned=pl.sum("returned"),
        was_empty=pl.sum("net_before") <= 0,
        hides_debt=(pl.sum("net") == 0) & (not shows_debt),
        is_stocktake=is_stocktake,
    )
    return {
        item: CountChange(
            dict(zip(places, change, strict=True)), dict(zip(places, sold, strict=True)), *others
        )
        for item, places, change, sold, *others in items.iter_rows()
    }
