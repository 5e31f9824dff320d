"""Sets a morning's exports beside the record, and finds what is on its way.

An item whose count cannot be believed keeps its last good one in the record, and nothing is
inferred for it. So it stays in doubt until an export agrees with that count, or is accepted.
"""

import datetime
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import polars as pl

from pws.documents.orders import ORDER_NUMBER
from pws.ingest.stock.inventory import LEVELS, PURCHASE_LINES
from pws.ingest.stock.lines import CONFIRMED
from pws.model import Issue
from pws.model.issues import IssueLog, Message
from pws.model.wording import counted, listed
from pws.shop import checks
from pws.shop.checks import Finding
from pws.shop.following import CountChange, ItemFollower, ListedLine
from pws.shop.history import ACCEPT
from pws.shop.observing import NET, OWED_COLUMNS, ExportedState, among
from pws.shop.store import book
from pws.shop.store.database import Store
from pws.shop.store.lines import OrderLine
from pws.shop.store.mornings import COUNTS, RecordedMorning

_GIVE_UP_DAYS = {"purchase": 60, "transfer": 14}
"""So long after its due date, an order that was only taken for sent is given up."""
_CURE = Message("Export it again or, if it is right, as after a stocktake, run with {}.", ACCEPT)
_NUMBERS = pl.concat_str("order", "reference", separator=" ", ignore_nulls=True)
_OUR_NUMBER = _NUMBERS.str.to_uppercase().str.extract(f"({ORDER_NUMBER.pattern})")
_IS_COMING = (
    CONFIRMED
    | (pl.col("state").is_in(["draft", "request"]) & _OUR_NUMBER.is_not_null())
    | ((pl.col("state") == "request") & (pl.col("table") == "stock"))
)
"""A draft or a request counts if it bears a number like ours, or if the stock itself shows it."""


@dataclass
class Reconciler:
    """One morning's reconciliation. `reconcile` fills in the attributes from `doubts` on.

    Attributes:
        before: The morning to compare with, if there is one.
        trusting: Whether the exports are believed, whatever they say.
        doubts: A hold for each item whose figures cannot be believed.
        issues: The exceptions, and the holds that last for today alone.
        counts, stock_columns: What the next morning is to be compared with.
    """

    store: Store
    now: ExportedState
    before: RecordedMorning | None
    trusting: bool
    log: IssueLog
    doubts: dict[str, Issue] = field(default_factory=dict)
    issues: list[Issue] = field(default_factory=list)
    followers: list[ItemFollower] = field(default_factory=list)
    counts: pl.DataFrame = field(default_factory=COUNTS.to_frame)
    stock_columns: frozenset[str] = frozenset()

    def reconcile(self, findings: Iterable[Finding]) -> None:
        """Follows the orders and judges the counts. `findings` are those of the files."""
        now, before = self.now, self.before
        old = before.counts if before else COUNTS.to_frame()
        changes = _compare_counts(old, now)
        self.followers = list(self._follow(changes))
        items = self._sum_up(changes)
        self.stock_columns = frozenset(now.inventory.headers)
        self._heed(findings)
        if before is not None and before.stock_columns is not None and not self.trusting:
            self._heed(self._check(items, before))
            if any(doubt.code == "lost_column" for doubt in self.doubts.values()):
                self.stock_columns |= before.stock_columns

        lines = [line for f in self.followers if f.item not in self.doubts for line in f.lines]
        for line in lines:
            is_unvouched = line.sent_by in ("as_advised", "export") and not line.shown
            days_late = (now.today - (line.expected or now.today)).days
            if is_unvouched and days_late > _GIVE_UP_DAYS[line.kind]:
                line.move("gone", line.to_come, now.today)
        self._report_on_orders(lines, book.save_followed(self.store, lines, now.today))

        surplus = items.select("item", (pl.col("surplus") + pl.col("unexplained")).clip(0))
        believed = now.counts.filter(~among(self.doubts)).drop("surplus")
        believed = believed.join(surplus, "item", "left", maintain_order="left").fill_null(0)
        self.counts = pl.concat([believed, old.join(believed, "item", "anti")])

    def _check(self, items: pl.DataFrame, before: RecordedMorning) -> Iterator[Finding]:
        now, params = self.now, checks.DoubtParams()
        sql = "SELECT max(date) FROM runs WHERE stock_digest = ? AND date <= ?"
        (same,) = self.store.execute(sql, now.digest, before.date).fetchone()
        yield from checks.check_unchanged(items, now, same, before.date, params)
        yield from checks.check_columns(items, now, before, self.followers)
        yield from checks.check_listed_orders(self.followers, params)
        yield from checks.check_falls(items.filter(~among(self.doubts)), now, params)
        yield from checks.check_doubling(items, now, params)

    def _heed(self, findings: Iterable[Finding]) -> None:
        for severity, code, summary, reasons in findings:
            if severity == "warning":
                self.log.warn(code, summary)
            elif severity != "doubt":
                self.issues += [Issue(code, why, severity, item=i) for i, why in reasons.items()]
            elif fresh := [item for item in reasons if item not in self.doubts]:
                for item in fresh:
                    why = Message("{} {}", reasons[item], _CURE)
                    self.doubts[item] = Issue(code, why, "hold", item=item)
                held = f"Nothing is ordered or moved for {listed(fresh, len(fresh))}."
                self.log.warn(code, Message("{} {} {}", summary, held, _CURE))

    def _follow(self, changes: pl.DataFrame) -> Iterator[ItemFollower]:
        now, rows = self.now, _listed_lines(self.now)
        lines: dict[str, list[OrderLine]] = defaultdict(list)
        for line in book.lines_to_follow(self.store, rows):
            lines[line.item].append(line)
        shown: dict[str, list[ListedLine]] = defaultdict(list)
        for item, *row in rows.select("item", *ListedLine._fields).iter_rows():
            shown[item].append(ListedLine(*row))
        wanted = [item for item in {**lines, **shown} if item not in now.inventory.doubts]
        counts = _count_changes(changes.filter(among(wanted)), now)
        primaries = dict(now.primaries.filter(among(wanted)).rows())
        lists_orders = now.inventory.has_inbound or len(rows) > 0
        for item in wanted:
            primary = primaries.get(item) or lines[item][0].warehouse
            for line in lines[item]:  # The network may have changed since it was placed.
                is_own_purchase = line.kind == "purchase" and not line.external
                if is_own_purchase or line.warehouse not in now.warehouses:
                    line.warehouse = primary
            listing, count = shown[item] if lists_orders else None, counts.get(item)
            follower = ItemFollower(item, primary, now.today, lines[item], listing, count)
            follower.follow()
            yield follower

    def _sum_up(self, changes: pl.DataFrame) -> pl.DataFrame:
        """The `items` that the checks take."""
        totals = ("net", "net_before", "sold", "rows", "rows_before", "owed_before")
        items = changes.group_by("item").agg(pl.sum(*totals), pl.max("counted", "surplus"))
        followed = [(f.item, f.unexplained, f.moved_by_others) for f in self.followers if f.count]
        schema = {"item": pl.String, "unexplained": pl.Float64, "moving": pl.Float64}
        recent = self.now.sales.filter(pl.col("date") >= self.now.today - datetime.timedelta(7))
        rise = pl.col("net") - pl.col("net_before") + pl.col("sold")
        return (
            items.join(pl.DataFrame(followed, schema, orient="row"), "item", "left")
            .join(recent.group_by("item").agg(week=pl.col("units").clip(0).sum()), "item", "left")
            .with_columns(pl.col("unexplained").fill_null(rise))
            .with_columns(expected=pl.col("net") - pl.col("unexplained"))
            .fill_null(0)
            .sort("item")
        )

    def _report_on_orders(self, lines: list[OrderLine], left_off: list[OrderLine]) -> None:
        def report(code: str, units: int, text: str, *, urgent: bool = False) -> None:
            if units > 0:
                message = f"{counted(units, 'unit')} of {line.order} {text}"
                self.issues.append(
                    Issue(code, message, "exception", item=line.item, units=units, urgent=urgent)
                )

        unsent = []
        others = {n.item: n for n in lines if n.external and n.shown and n.reference}
        for line in (line for line in lines if not line.external):
            report("given_up", line.moved("gone"), "have not come, and no longer count.")
            if line.cancelled:
                text = "are cancelled, but the exports list them. Cancel them there too."
                report("still_listed", line.shown - line.to_come, text)
            if line.sent_by == "buyer" and line.presumed:
                text = "seem to have come. Record their receipt."
                report("unrecorded_receipt", line.arrived - line.typed, text)
            other = others.get(line.item)
            if other and line.sent_by and not line.shown and (other.id or 0) > (line.id or 0):
                text = f"are not listed, and count beside the {other.shown:,} of {other.order}. "
                report("maybe_twice", line.to_come, f"{text}If they are one order, cancel ours.")
            is_old_draft = not (line.sent_by or line.shown or line.drafted == self.now.today)
            if line.kind == "purchase" and line.to_come and (is_old_draft or line in left_off):
                unsent.append(line.item)
                text = f"were advised on {line.drafted}, and the stock does not show them. If they "
                text += "were ordered, mark the order as sent. If not, "
                if line.edited and line not in left_off:
                    text += "send or cancel it: as you edited it, it counts as on order."
                else:
                    text += "the next order day makes up for them."
                report("not_on_order", line.to_come, text, urgent=True)
        if unsent:
            self.log.warn(
                "not_on_order",
                f"The stock does not show {counted(len(unsent), 'purchase')} that pws advised "
                f"earlier ({listed(unsent, len(unsent))}). If they were placed, mark their orders "
                "as sent or list them as open purchases, or the goods will be bought twice.",
            )

    def purchases(self) -> pl.DataFrame:
        """All that is on its way, each unit once, as the inventory's `purchases`."""
        own = [f for f in self.followers if any(not line.external for line in f.lines)]
        rows = [(f.item, *row) for f in own for row in f.coming if row[1]]
        names = ("item", "warehouse", "outstanding", "due_date", "order")
        coming = pl.DataFrame(rows, {name: PURCHASE_LINES[name] for name in names}, orient="row")
        others = self.now.inventory.purchases.filter(~(among(f.item for f in own) & _IS_COMING))
        state = pl.when(_IS_COMING).then(pl.lit("confirmed")).otherwise("state")
        return pl.concat([others.with_columns(state=state), coming], how="diagonal")

    def levels(self) -> pl.DataFrame:
        """The inventory's `levels`, less the transfers that are sent but still counted at home."""
        leaving = [
            {"item": line.item, "warehouse": follower.primary, "on_hand": -line.to_come}
            for follower in self.followers
            for line in follower.lines
            if line.kind == "transfer" and (line.sent_by or line.shown) and not line.shipped
        ]
        return pl.concat([self.now.inventory.levels, pl.DataFrame(leaving, LEVELS).fill_null(0)])


def _listed_lines(now: ExportedState) -> pl.DataFrame:
    """The exports' purchases, as `item` and the fields of `ListedLine`."""
    number = pl.coalesce(_OUR_NUMBER, "order")
    rows = now.inventory.purchases.join(now.primaries, "item", maintain_order="left")
    rows = rows.filter(_IS_COMING | pl.col("state").is_in(["closed", "cancelled"])).with_columns(
        pl.col("warehouse").fill_null(pl.col("primary")),
        pl.col("received").fill_null(0).round().cast(pl.Int64),
        number=number,
        is_ours=_OUR_NUMBER.is_not_null(),
        units=pl.when(_IS_COMING).then("outstanding").fill_null(0).round().cast(pl.Int64),
    )
    return rows.filter((pl.col("units") > 0) | pl.col("number").is_not_null())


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


def _count_changes(changes: pl.DataFrame, now: ExportedState) -> dict[str, CountChange]:
    shows_debt = now.sales_are_lost or bool(OWED_COLUMNS & now.inventory.headers.keys())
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
