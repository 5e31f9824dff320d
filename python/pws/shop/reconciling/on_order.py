"""What a morning's open lines add up to: the goods on their way, and what to tell the buyer.

`lines` are those of a `Reconciler`.
"""

import datetime
from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from pws.documents.orders import ORDER_NUMBER
from pws.ingest.stock.inventory import Inventory
from pws.model import Issue
from pws.model.issues import IssueLog, Severity
from pws.model.wording import counted, listed
from pws.shop.reconciling.following import ALIKE
from pws.shop.reconciling.observing import IS_COMING, ExportedState, among

_ARRIVED = pl.col("seen") + pl.col("presumed")
_GIVEN_UP = pl.col("cancelled") + pl.col("gone")
TO_COME = (pl.col("quantity") + pl.col("added") - _ARRIVED - _GIVEN_UP).clip(0)
_IS_OWN, _IS_SHOWN = pl.col("external") == 0, pl.col("shown") > 0
_IS_SENT, _IS_PURCHASE = pl.col("sent_by").is_not_null(), pl.col("kind") == "purchase"
_PLACE = ("item", "warehouse", "number")
_GRACE = datetime.timedelta(7)


def with_goods_on_order(now: ExportedState, lines: pl.DataFrame) -> Inventory:
    """The inventory with all that is on its way, each unit once. The exports' dates win."""
    today, inventory = pl.lit(now.today), now.inventory
    lines = lines.join(now.catalogue.select("item", "calendar_days"), "item", "left")
    # An edited purchase of an earlier day counts. One of today stands in for the advice.
    is_intended = pl.col("edited").is_not_null() & _IS_PURCHASE & (pl.col("drafted") != today)
    has_gone = _IS_SENT | _IS_SHOWN | (pl.col("shipped") > 0)
    due = pl.coalesce("expected", "due_date")
    lead = pl.duration(days=pl.col("calendar_days").cast(pl.Int64))
    lines = lines.filter(has_gone | is_intended).with_columns(
        units=pl.when(_IS_SHOWN).then(pl.min_horizontal("shown", TO_COME)).otherwise(TO_COME),
        number="reference",
        # An order with no date was placed by the day on which it was first listed.
        due_date=pl.when(due.is_null() & (pl.col("drafted") + 2 * lead + _GRACE < today))
        .then(pl.col("drafted") + lead)
        .otherwise(pl.when(has_gone).then(due).otherwise(due + (today - pl.col("order_date")))),
    )
    twice = _find_twins(lines).filter("in_doubt").group_by("id").agg(twice=pl.max("other_units"))
    units = (pl.col("units") - pl.col("twice").fill_null(0)).clip(0)
    lines = lines.join(twice, "id", "left").with_columns(units)
    followed = among(lines.filter(_IS_OWN | pl.col("due_date").is_not_null())["item"])
    lines = lines.filter(followed)

    room = lines.filter(_IS_SHOWN).group_by(_PLACE).agg(room=pl.sum("units"))
    rows = now.listed.filter(pl.col("units") > 0).join(room, _PLACE, nulls_equal=True)
    rows = rows.filter(pl.col("due_date").count().over(_PLACE) > 0).sort(
        "due_date", descending=True
    )
    earlier = (pl.col("units").cum_sum() - pl.col("units")).over(_PLACE)
    dated = rows.with_columns(outstanding=(pl.col("room") - earlier).clip(0, "units"))
    undated = lines.filter(_IS_SHOWN).join(rows, _PLACE, "anti", nulls_equal=True)
    lines = pl.concat([undated, lines.filter(~_IS_SHOWN)]).with_columns(
        received=(pl.col("typed") - _ARRIVED).clip(0, "units")
    )
    parts = (
        dated,
        lines.with_columns(outstanding="received", due_date=today),
        lines.with_columns(outstanding=pl.col("units") - pl.col("received")),
    )
    columns = ("item", "warehouse", "order", "due_date", "outstanding")
    coming = pl.concat((p.select(*columns, "^ordered$") for p in parts), how="diagonal_relaxed")
    coming = coming.filter(pl.col("outstanding") > 0)
    state = pl.when(IS_COMING).then(pl.lit("confirmed")).otherwise("state")
    others = inventory.purchases.filter(~(followed & IS_COMING)).with_columns(state=state)
    # A transfer that is sent, but still counted where it was, is taken off that count.
    leaving = lines.filter(~_IS_PURCHASE, shipped=0).select(
        "item", warehouse="source", on_hand=-TO_COME
    )
    levels = pl.concat([inventory.levels, leaving], how="diagonal_relaxed").fill_null(0)
    purchases = pl.concat([others, coming.sort(columns)], how="diagonal_relaxed")
    return replace(inventory, levels=levels, purchases=purchases)


def _with_later_orders(own: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """Each unlisted purchase of ours, beside any that has since been placed elsewhere."""
    facts = pl.col("id", "reference", "supplier", "order_date").name.prefix("other_")
    others = lines.filter(~_IS_OWN, _IS_SHOWN).select(*_PLACE[:2], facts, other_units="quantity")
    own = own.filter(_IS_OWN, _IS_PURCHASE, ~_IS_SHOWN, TO_COME > 0)
    is_earlier = (pl.col("other_id") < pl.col("id")) | (
        pl.col("other_order_date") < pl.col("drafted")
    )
    return own.join(others, _PLACE[:2]).filter(~is_earlier.fill_null(False))


def find_replaced_drafts(lines: pl.DataFrame) -> pl.Series:
    """The ids of untouched draft lines whose goods, or more, have been ordered elsewhere."""
    drafts = _with_later_orders(lines.filter(~_IS_SENT, pl.col("edited").is_null()), lines)
    return drafts.filter(pl.sum("other_units").over("id") >= ALIKE * TO_COME)["id"].unique()


def _find_twins(lines: pl.DataFrame) -> pl.DataFrame:
    """Sent lines that an ERP may have under its own number, with another quantity.

    Such a line is `in_doubt` unless the other is under half its size, or from another supplier.
    """
    pairs = _with_later_orders(lines.filter(_IS_SENT, typed=0), lines)
    ours, theirs = (pl.col(name).str.to_lowercase() for name in ("supplier", "other_supplier"))
    same_supplier = (theirs.str.starts_with(ours) | ours.str.starts_with(theirs)).fill_null(True)
    return pairs.filter(~pl.col("other_reference").str.contains(ORDER_NUMBER.pattern)).with_columns(
        in_doubt=same_supplier & (2 * pl.col("other_units") >= TO_COME)
    )


def report_on_orders(
    lines: pl.DataFrame, sent: Mapping[str, bool], today: datetime.date, log: IssueLog
) -> list[Issue]:
    """`sent` is what `save_followed` gave."""
    issues: list[Issue] = []

    def report(
        code: str,
        rows: pl.DataFrame,
        units: pl.Expr,
        text: pl.Expr | str,
        kind: Severity = "exception",
    ) -> pl.Series:
        words = pl.lit(text) if isinstance(text, str) else text
        rows = rows.select("item", "order", units=units, words=words).filter(pl.col("units") > 0)
        urgent = code == "not_on_order"
        for item, order, count, said in rows.sort("order", "item").iter_rows():
            message = f"{counted(count, 'unit')} of {order} {said}"
            issues.append(Issue(code, message, kind, item=item, units=count, urgent=urgent))
        return rows["item"].sort()

    own = lines.filter(_IS_OWN)
    report("given_up", own, pl.col("newly_gone"), "have not come, and no longer count.")
    state = (
        pl.when(pl.col("cancelled") > 0)
        .then(pl.lit("are cancelled"))
        .otherwise(pl.lit("have come"))
    )
    text = pl.format("{}, and no longer count, but the exports list them. Close them there.", state)
    report("still_listed", lines, pl.col("shown") - TO_COME, text)
    presumed, ask = own.filter(pl.col("presumed") > 0), "seem to have come. Record their receipt."
    report("unrecorded_receipt", presumed, _ARRIVED - pl.col("typed"), ask)

    twins = _find_twins(lines)
    cure = pl.when("in_doubt").then(pl.lit("Until then, only the larger counts."))
    question = pl.format(
        "are not listed, but {} of {} are. If they are one order, cancel ours. If not, give ours "
        "its number in the export. {}",
        *("other_units", "other_reference", cure.otherwise(pl.lit("Until then, both count."))),
    )
    report("maybe_twice", twins, TO_COME, question)
    report("maybe_twice", twins.filter("in_doubt"), TO_COME, question, "hold")

    is_left_off = pl.col("order").replace_strict(sent, default=None, return_dtype=pl.Boolean)
    is_unsent = is_left_off.fill_null(pl.col("drafted") != today) & ~_IS_SENT & ~_IS_SHOWN
    advice = pl.format(
        "were advised on {}, and the stock does not show them. If they were ordered, mark the "
        "order as sent. If not, {}",
        "drafted",
        pl.when(pl.col("edited").is_not_null() & is_left_off.is_null())
        .then(pl.lit("send or cancel it: as you edited it, it counts as on order."))
        .otherwise(pl.lit("the next order day makes up for them.")),
    )
    if len(unsent := report("not_on_order", own.filter(_IS_PURCHASE, is_unsent), TO_COME, advice)):
        log.warn(
            "not_on_order",
            f"The stock does not show {counted(len(unsent), 'purchase')} that pws advised "
            f"earlier ({listed(unsent, len(unsent))}). If they were placed, mark their orders "
            "as sent or list them as open purchases, or the goods will be bought twice.",
        )
    return issues
