"""Checks a morning's exports against the record, and finds what is on its way.

An item whose count cannot be believed keeps its last good one in the record, and nothing is
inferred for it. So it stays in doubt until an export agrees with that count, or is accepted.
"""

import datetime
from collections import defaultdict
from dataclasses import dataclass, field

import polars as pl

from pws.documents.orders import ORDER_NUMBER
from pws.ingest.stock.inventory import CONFIRMED, PURCHASE_LINES
from pws.model import Issue
from pws.model.issues import IssueLog, Message
from pws.model.wording import counted, listed
from pws.shop.following import CountChange, ItemFollower, ListedLine
from pws.shop.history import ACCEPT
from pws.shop.observing import Observed, among
from pws.shop.store import book
from pws.shop.store.database import Store
from pws.shop.store.lines import OrderLine
from pws.shop.store.mornings import COUNTS, RecordedMorning

_NET = pl.col("on_hand") - pl.col("owed")
_OWED_COLUMNS = frozenset({"owed", "available"})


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
        stale_units: An unchanged count is stale once so many units have been sold.
        vanished: The share of the listed orders, not yet due, whose loss at once is doubted.
        give_up_days: How long after its due date an order that nobody vouches for is given up.
    """

    least_units: float = 3
    fall: float = 0.15
    lone_fall: float = 0.25
    few: int = 3
    broad: float = 1 / 3
    many: int = 5
    broad_among_many: float = 0.1
    stale_units: float = 5
    vanished: float = 2 / 3
    give_up_days: tuple[tuple[str, int], ...] = (("purchase", 60), ("transfer", 14))


@dataclass
class Reconciler:
    """One morning's reconciliation. `reconcile` fills in the attributes from `doubts` on.

    Attributes:
        before: The morning to compare with, if there is one.
        trusting: Whether the exports are believed, whatever they say.
        doubts: A hold for each item whose figures cannot be believed.
        exceptions: What the buyer should look at, and the holds that last for today alone.
        counts, stock_columns: What the next morning is to be compared with.
    """

    store: Store
    now: Observed
    before: RecordedMorning | None
    trusting: bool
    log: IssueLog
    params: DoubtParams = field(default_factory=DoubtParams)
    doubts: dict[str, Issue] = field(default_factory=dict)
    exceptions: list[Issue] = field(default_factory=list)
    followers: dict[str, ItemFollower] = field(default_factory=dict)
    counts: pl.DataFrame = field(default_factory=COUNTS.to_frame)
    stock_columns: frozenset[str] = frozenset()

    def reconcile(self) -> None:
        """Follows the orders and judges the counts. Saves nothing of an item in doubt."""
        now, before = self.now, self.before
        old = before.counts if before else COUNTS.to_frame()
        changes = _compare_counts(old, now)
        self._follow(changes)
        items = self._sum_up(changes)
        self.stock_columns = frozenset(now.inventory.headers)
        if before is not None and before.stock_columns is not None and not self.trusting:
            self._doubt_stale_counts(items, before)
            self._doubt_lost_columns(items, before, before.stock_columns)
            self._doubt_vanished_orders()
            self._doubt_falls(items)
            self._warn_of_doubling(items)
        lines = [
            n for item, f in self.followers.items() if item not in self.doubts for n in f.lines
        ]
        self._give_up_on_silent_orders(lines)
        left_off = book.save_followed(self.store, lines, now.today)
        self._report_on_orders(lines, left_off)

        surplus = (pl.col("surplus") + pl.col("unexplained")).clip(0)
        believed = now.counts.filter(~among(self.doubts)).drop("surplus")
        believed = believed.join(
            items.select("item", surplus=surplus), "item", "left", maintain_order="left"
        )
        self.counts = pl.concat([believed.fill_null(0), old.join(believed, "item", "anti")])

    @property
    def issues(self) -> list[Issue]:
        """The holds and the exceptions, for `pws.today`."""
        return [*self.doubts.values(), *self.exceptions]

    def doubt(
        self, items: list[str], code: str, summary: str, reasons: list[str] | None = None
    ) -> None:
        """Holds the items, each for its own reason or else for the one that sums them up."""
        cure = Message(
            "Export it again or, if it is right, as after a stocktake, run with {}.", ACCEPT
        )
        fresh = [item for item in items if item not in self.doubts]
        for item, reason in zip(items, reasons or [summary] * len(items), strict=True):
            self.doubts.setdefault(
                item, Issue(code, Message("{} {}", reason, cure), "hold", item=item)
            )
        if fresh:
            held = f"Nothing is ordered or moved for {listed(items, len(items))}."
            self.log.warn(code, Message("{} {} {}", summary, held, cure))

    def _follow(self, changes: pl.DataFrame) -> None:
        now = self.now
        rows = _listed_lines(now)
        lines: dict[str, list[OrderLine]] = defaultdict(list)
        for line in book.lines_to_follow(self.store, rows):
            lines[line.item].append(line)
        shown: dict[str, list[ListedLine]] = defaultdict(list)
        for item, *row in rows.select("item", *ListedLine._fields).iter_rows():
            shown[item].append(ListedLine(*row))
        wanted = [i for i in {**lines, **shown} if i not in now.inventory.doubts]
        counts = _count_changes(changes.filter(among(wanted)), now)
        primaries = dict(now.primaries.filter(among(wanted)).rows())
        lists_orders = now.inventory.has_inbound or len(rows) > 0
        for item in wanted:
            primary = primaries.get(item) or (lines[item] or shown[item])[0].warehouse
            for line in lines[item]:  # The network may have changed since it was placed.
                if line.warehouse not in now.warehouses or (line.kind, line.external) == (
                    "purchase",
                    0,
                ):
                    line.warehouse = primary
            its_rows = shown[item] if lists_orders else None
            follower = ItemFollower(
                item, primary, now.today, lines[item], its_rows, counts.get(item)
            )
            follower.follow()
            self.followers[item] = follower

    def _sum_up(self, changes: pl.DataFrame) -> pl.DataFrame:
        """By item: the `net` stock, the stock `expected`, and what else a doubt needs."""
        now = self.now
        totals = ("net", "net_before", "sold", "rows", "rows_before", "owed_before")
        items = changes.group_by("item").agg(pl.sum(*totals), pl.max("counted", "surplus"))
        rise = pl.col("net") - pl.col("net_before") + pl.col("sold")
        followed = [
            (i, f.unexplained, _may_have_left(f)) for i, f in self.followers.items() if f.count
        ]
        schema = {"item": pl.String, "unexplained": pl.Float64, "moving": pl.Float64}
        recent = now.sales.filter(
            pl.col("date") >= now.today - datetime.timedelta(7), pl.col("units") > 0
        )
        return (
            items.join(pl.DataFrame(followed, schema, orient="row"), "item", "left")
            .join(recent.group_by("item").agg(week=pl.sum("units")), "item", "left")
            .with_columns(
                pl.col("unexplained").fill_null(rise), pl.col("moving", "week").fill_null(0)
            )
            .with_columns(expected=pl.col("net") - pl.col("unexplained"))
            .sort("item")
        )

    def _doubt_stale_counts(self, items: pl.DataFrame, before: RecordedMorning) -> None:
        """The counts are those of an earlier morning, and no deliveries made up for the sales."""
        stocked = items.filter(pl.col("net") > 0)
        sql = "SELECT max(date) FROM runs WHERE stock_digest = ? AND date <= ?"
        (same,) = self.store.execute(sql, self.now.digest, before.date).fetchone()
        if same is None or (same != str(before.date) and len(stocked) < self.params.few):
            return
        sold, odd = stocked.select(pl.sum("sold"), pl.col("unexplained").abs().sum()).row(0)
        label = self.now.inventory.label
        if odd >= max(self.params.stale_units, sold / 2):
            problem = (
                f"{label} is stale: it has the counts of {same}, but {sold:,.0f} units have sold."
            )
            self.doubt(self.now.primaries["item"].to_list(), "stale_stock", problem)
        elif odd:
            problem = f"{label} may be stale: it is the same as in the run of {same}."
            self.log.warn("stale_stock", f"{problem} Export it again, unless nothing has shipped.")

    def _doubt_lost_columns(
        self, items: pl.DataFrame, before: RecordedMorning, columns: frozenset[str]
    ) -> None:
        inventory, lost = self.now.inventory, {}
        if not inventory.has_inbound:
            fell = (i for i, f in self.followers.items() if any(n.moved("shown") for n in f.lines))
            lost["goods on order"] = sorted(fell)
        if columns & _OWED_COLUMNS and not self.stock_columns & _OWED_COLUMNS:
            lost["what is owed"] = items.filter(pl.col("owed_before") > 0)["item"].to_list()
        if (
            "warehouse" in columns - self.stock_columns
            and before.counts["warehouse"].n_unique() > 1
        ):
            lost["the warehouses"] = items["item"].to_list()
        for what, affected in lost.items():
            problem = f"{inventory.label} has lost a column: it no longer shows {what}."
            self.doubt(affected, "lost_column", problem)
            self.stock_columns |= columns if affected else frozenset()

    def _doubt_vanished_orders(self) -> None:
        """Most of what was listed has gone at once, before it was due and with no delivery."""
        today, vanished, count = self.now.today, [], 0
        for follower in self.followers.values():
            new = sum(line.shown for line in follower.lines if line.id is None)
            for line in follower.lines:
                was_shown = line.shown - line.moved("shown")
                if (
                    was_shown
                    and line.drafted != today
                    and (line.expected or line.due_date or today) >= today
                ):
                    count += 1
                    stated = any(
                        row.number == line.reference for row in follower.listed or () if row.number
                    )
                    if 2 * (line.moved("gone") - new) > was_shown and not stated:
                        vanished.append(line)
        if len(vanished) <= self.params.vanished * count:
            return
        units = sum(line.moved("gone") for line in vanished)
        problem = f"{units:,} units that were on order are no longer listed, and have not come."
        items = sorted({line.item for line in vanished})
        if len({line.reference for line in vanished}) > 1 or not vanished[0].reference:
            self.doubt(items, "lost_purchases", problem)
            return
        message = f"{problem} If {vanished[0].reference} is cancelled, release this line."
        self.exceptions += [Issue("lost_purchases", message, "hold", item=item) for item in items]

    def _doubt_falls(self, items: pl.DataFrame) -> None:
        params, fall, surplus = self.params, -pl.col("unexplained"), pl.col("surplus")
        slack = (
            params.least_units + pl.col("week") / 7 * (1 + self.now.unknown_days) + pl.col("moving")
        )
        # Orders that ship late, or a count that was too high, show as a rise and then as a fall.
        forgiven = (
            pl.when((fall - surplus).abs() <= slack)
            .then(surplus)
            .otherwise(surplus.clip(0, pl.col("week")))
        )
        items = items.filter(~among(self.doubts), pl.col("net_before") > 0).with_columns(
            loss=fall - forgiven, share=(fall - forgiven) / pl.col("expected"), slack=slack
        )
        telling = items.filter(pl.col("expected") > pl.col("slack"))
        fallen = telling.filter(pl.col("loss") > pl.col("slack"), pl.col("share") >= params.fall)
        if len(fallen) < params.few:
            fallen = fallen.filter(pl.col("share") >= params.lone_fall)
        part = len(fallen) / max(len(telling), 1)
        if part >= params.broad or (len(fallen) >= params.many and part >= params.broad_among_many):
            held = items.filter(
                pl.col("expected") > 0, pl.col("loss") >= 1, pl.col("share") >= params.fall
            )
        else:
            held = fallen.filter(pl.col("rows") < pl.col("rows_before"))
        label = self.now.inventory.label

        def explain(rows: pl.DataFrame) -> list[str]:
            return [
                f"The stock is {net:,.0f}, and the count of {since} with the sales and deliveries "
                f"since then gives {expected:,.0f}."
                for net, since, expected in rows.select("net", "counted", "expected").rows()
            ]

        summary = f"The stock in {label} has fallen by far more than was sold. Has it lost rows?"
        self.doubt(held["item"].to_list(), "stock_fell", summary, explain(held))
        others = fallen.join(held, "item", "anti", maintain_order="left")
        for (item, units), text in zip(
            others.select("item", "loss").rows(), explain(others), strict=True
        ):
            self.exceptions.append(
                Issue("stock_fell", f"{text} Count it again.", "exception", item=item, units=units)
            )

    def _warn_of_doubling(self, items: pl.DataFrame) -> None:
        """Too high a count buys too little, so there is no line to hold."""
        stocked = items.filter(pl.col("expected") > self.params.least_units)
        doubled = stocked.filter((pl.col("net") / pl.col("expected") - 2).abs() < self.params.fall)
        if len(doubled) >= max(self.params.few, self.params.broad * len(stocked)):
            names = listed(doubled["item"], len(doubled))
            problem = (
                f"{self.now.inventory.label} has twice the stock that was expected of {names}."
            )
            self.log.warn("stock_doubled", f"{problem} Are its rows there twice?")

    def _give_up_on_silent_orders(self, lines: list[OrderLine]) -> None:
        """Nobody will cancel an order that was only taken for sent."""
        today, patience = self.now.today, dict(self.params.give_up_days)
        for line in lines:
            unvouched = line.sent_by in ("as_advised", "export") and not line.shown
            if unvouched and line.expected and (today - line.expected).days > patience[line.kind]:
                line.move("gone", line.to_come, today)

    def _report_on_orders(self, lines: list[OrderLine], left_off: list[OrderLine]) -> None:
        def report(
            code: str, line: OrderLine, units: int, text: str, *, urgent: bool = False
        ) -> None:
            message = f"{counted(units, 'unit')} of {line.order} {text}"
            self.exceptions.append(
                Issue(code, message, "exception", item=line.item, units=units, urgent=urgent)
            )

        unsent = []
        for line in (line for line in lines if not line.external):
            if (gone := line.moved("gone")) > 0:
                report("given_up", line, gone, "have not come, and no longer count as on order.")
            if line.cancelled and line.shown > line.to_come:
                report(
                    "still_listed",
                    line,
                    line.shown,
                    "are cancelled, but the exports list them. Cancel them there too.",
                )
            if line.sent_by == "buyer" and line.presumed and line.arrived > line.typed:
                report(
                    "unrecorded_receipt",
                    line,
                    line.arrived - line.typed,
                    "seem to have come. Record their receipt.",
                )
            is_old_draft = (
                line.sent_by is None and line.drafted != self.now.today and not line.shown
            )
            if line.kind == "purchase" and line.to_come and (is_old_draft or line in left_off):
                unsent.append(line)
        for line in unsent:
            text = (
                f"were advised on {line.drafted}, and are not marked as sent or shown by the "
                "stock. If they were ordered, mark the order as sent. "
            )
            text += (
                "If not, send or cancel it: as you edited it, it counts as on order."
                if line.edited and line not in left_off
                else "If not, the next order day makes up for them."
            )
            report("not_on_order", line, line.to_come, text, urgent=True)
        if unsent:
            items = listed((line.item for line in unsent), len(unsent))
            self.log.warn(
                "not_on_order",
                f"The stock does not show {counted(len(unsent), 'purchase')} that pws advised "
                f"earlier ({items}). If they were placed, mark their orders as sent or list them "
                "as open purchases, or the goods will be bought twice.",
            )

    def purchases(self) -> pl.DataFrame:
        """All that is on its way, each unit once, as the inventory's `purchases`."""
        exported = self.now.inventory.purchases
        own = {i: f for i, f in self.followers.items() if any(not n.external for n in f.lines)}
        rows = [(item, *row) for item, follower in own.items() for row in follower.coming if row[1]]
        names = ("item", "warehouse", "outstanding", "due_date", "order")
        coming = pl.DataFrame(rows, {name: PURCHASE_LINES[name] for name in names}, orient="row")
        state = pl.when(_IS_COMING).then(pl.lit("confirmed")).otherwise("state")
        others = exported.filter(~(among(own) & _IS_COMING)).with_columns(state=state)
        return pl.concat([others, coming.with_columns(ordered="outstanding")], how="diagonal")

    def levels(self) -> pl.DataFrame:
        """The inventory's `levels`, less the transfers that are sent but still counted at home."""
        rows = [
            (line.item, follower.primary, -float(line.to_come))
            for follower in self.followers.values()
            for line in follower.lines
            if line.kind == "transfer"
            and (line.sent_by or line.shown)
            and not line.shipped
            and line.to_come
        ]
        schema = {"item": pl.String, "warehouse": pl.String, "on_hand": pl.Float64}
        leaving = pl.DataFrame(rows, schema, orient="row").with_columns(
            unavailable=0.0, owed=0.0, placed_today=0.0
        )
        return pl.concat([self.now.inventory.levels, leaving], how="diagonal")


_OUR_NUMBER = (
    pl.concat_str("order", "reference", separator=" ", ignore_nulls=True)
    .str.to_uppercase()
    .str.extract(f"({ORDER_NUMBER.pattern})")
)
_IS_COMING = (
    CONFIRMED
    | (pl.col("state").is_in(["draft", "request"]) & _OUR_NUMBER.is_not_null())
    | ((pl.col("state") == "request") & (pl.col("table") == "stock"))
)
"""A draft or a request counts if it bears a number like ours, or if the stock itself shows it."""


def _listed_lines(now: Observed) -> pl.DataFrame:
    """The exports' purchases, as `item` and the fields of `ListedLine`."""
    number = pl.coalesce(_OUR_NUMBER, "order")
    ended = pl.col("state").is_in(["closed", "cancelled"]) & number.is_not_null()
    rows = now.inventory.purchases.filter(_IS_COMING | ended).join(
        now.primaries, "item", maintain_order="left"
    )
    return rows.with_columns(
        pl.col("warehouse").fill_null(pl.col("primary")),
        pl.col("received").fill_null(0).round().cast(pl.Int64),
        number=number,
        is_ours=_OUR_NUMBER.is_not_null(),
        units=pl.when(_IS_COMING).then("outstanding").fill_null(0).round().cast(pl.Int64),
    ).filter((pl.col("units") > 0) | pl.col("number").is_not_null())


def _compare_counts(old: pl.DataFrame, now: Observed) -> pl.DataFrame:
    """A row for each warehouse of each item that has two counts, with the sales between them."""
    since = old.group_by("item").agg(pl.max("counted", "surplus")).join(now.counts, "item", "semi")
    sales = now.sales.join(since, "item").filter(pl.col("date") >= pl.col("counted"))
    units = pl.col("units")
    parts = (
        now.counts.select("item", "warehouse", "rows", net=_NET),
        old.select("item", "warehouse", rows_before="rows", net_before=_NET, owed_before="owed"),
        sales.select("item", "warehouse", sold=units.clip(0), returned=(-units).clip(0)),
    )
    return pl.concat(parts, how="diagonal").group_by("item", "warehouse").sum().join(since, "item")


def _count_changes(changes: pl.DataFrame, now: Observed) -> dict[str, CountChange]:
    shows_debt = now.sales_are_lost or bool(_OWED_COLUMNS & now.inventory.headers.keys())
    rows = changes.with_columns(
        was_empty=pl.col("net_before").sum().over("item") <= 0,
        hides_debt=(pl.col("net").sum().over("item") == 0) & (not shows_debt),
    )
    counts: dict[str, CountChange] = {}
    for row in rows.iter_rows(named=True):
        count = counts.setdefault(row["item"], CountChange(row["counted"]))
        count.was_empty, count.hides_debt = row["was_empty"], row["hides_debt"]
        count.change[row["warehouse"]] = row["net"] - row["net_before"]
        count.sold[row["warehouse"]] = row["sold"]
        count.returned += row["returned"]
    return counts


def _may_have_left(follower: ItemFollower) -> float:
    """What was newly listed for a region by someone else may be a transfer from the primary."""
    moving = (n for n in follower.lines if n.external and n.warehouse != follower.primary)
    return float(sum(abs(line.moved("shown")) for line in moving))
