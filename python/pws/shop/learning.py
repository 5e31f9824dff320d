"""What the record shows of each supplier, and the lead times that a run plans with as a result."""

import datetime
from typing import Any

import polars as pl

from pws.documents.orders import NO_SUPPLIER
from pws.forecast.lead_times import LeadTimeParams, learn_lead_times
from pws.ingest.deliveries import read_deliveries
from pws.io.parsing.headers import key
from pws.io.parsing.reading import Reading
from pws.model.wording import counted, quoted
from pws.shop.folder.schema import BuyingSettings
from pws.shop.store.database import Store
from pws.shop.store.lines import select_lines

_LEAST_EVIDENCE = 3
"""A supplier is planned as typed until it has so many points: two for its first delivery, and one
for each other order that has come or is overdue."""
_PROVEN_ORDERS, _FEW_FAULTS, _USUAL_DAYS = 10, 2, 2
"""A supplier with no fault is trusted after so many orders, or while the shop has seen fewer faults
than that. An order is at fault if it is short, or so many days off the supplier's usual time."""
_MISSING_AFTER = datetime.timedelta(14)
_REMEMBERED = datetime.timedelta(3 * 365)
_SUPPLIER = pl.col("supplier").fill_null("").replace("", NO_SUPPLIER)


def recorded_deliveries(store: Store, since: datetime.date) -> pl.DataFrame:
    """A row for each purchase line that was sent since then, with its first `received_date`.

    A line that was given up after its due date never came. One that was given up earlier says
    nothing of its supplier.
    """
    sent = "kind = 'purchase' AND sent_by IS NOT NULL AND order_date >= ? AND dropped IS NULL"
    lines = select_lines(store, f"{sent} AND quantity > 0", since).with_columns(
        received_date="came_on",
        received=pl.max_horizontal("typed", pl.col("seen") + pl.col("presumed")),
    )
    lines = lines.with_columns(pl.when(pl.col("received") > 0).then("received_date"))
    withdrawn = (pl.col("received") == 0) & (pl.col("outstanding") == 0)
    in_time = (pl.col("ended_on") <= pl.col("due_date")).fill_null(True)
    return lines.filter(~(withdrawn & in_time))


def learn_suppliers(
    store: Store,
    typed: pl.DataFrame,
    deliveries: Any,
    buying: BuyingSettings,
    today: datetime.date,
    reading: Reading,
) -> pl.DataFrame:
    """`pws.lead_times` of the record and the `deliveries` table, if there is one.

    `typed` is the catalogue. `planned_days` and `planned_sd` are the figures in use, and `basis`
    says whether they are "typed", "learned" or "pinned".
    """
    typed = typed.with_columns(_SUPPLIER)
    usual = typed.group_by("supplier").agg(usual=pl.col("calendar_days").median()).drop_nulls()
    orders = read_deliveries(_on_one_scale(store, typed, usual, today), today, Reading())
    if deliveries is not None:
        listed = read_deliveries(deliveries, today, reading)
        known = {key(name): name for name in usual["supplier"]}
        spelt = {
            name: known.get(key(name), name) for name in {*listed["supplier"]} - {*known.values()}
        }
        listed = listed.with_columns(pl.col("supplier").replace(spelt))
        orders = pl.concat([listed, orders.join(listed, ["supplier", "age"], "anti")])
    learned = learn_lead_times(orders, dict(usual.rows()), LeadTimeParams())

    days, came = pl.col("days"), pl.col("came")
    off = days - days.filter(came).median().fill_null(pl.col("typed_days").first())
    is_fault = (off > _USUAL_DAYS) | (came & (off < -_USUAL_DAYS)) | (pl.col("fill") < 1)
    shown = (
        orders.join(learned, "supplier")
        .group_by("supplier")
        .agg(
            evidence=(came | (days > pl.col("typed_days"))).sum() + came.any(),
            faults=is_fault.sum(),
            shown_days=days.filter(came).mean(),
            shown_sd=(off.filter(came) ** 2).mean().sqrt(),
        )
    )
    pins = buying.pinned_lead_days
    pin = pl.col("supplier").replace_strict(pins, default=None, return_dtype=pl.Float64)
    is_learned = pin.is_null() & (pl.col("evidence") >= _LEAST_EVIDENCE) & buying.learn_suppliers
    # The learned figures start from those of suppliers at large, which is unfair to a reliable one.
    is_proven = (pl.col("deliveries") >= _PROVEN_ORDERS) | (pl.sum("faults") < _FEW_FAULTS)
    is_reliable = (pl.col("faults") == 0) & is_proven
    spread = (
        pl.when(is_reliable)
        .then("shown_sd")
        .otherwise(pl.max_horizontal("lead_days_sd", "shown_sd"))
    )
    lead = pl.coalesce(pl.when(is_reliable).then("shown_days"), "lead_days")
    undelivered = (1 - (1 - pl.col("never_share")) * pl.col("fill_share")).clip(0, 0.9)
    has_shown = pl.col("evidence").fill_null(0) > 0
    basis = pl.when(pin.is_null()).then(pl.lit("typed")).otherwise(pl.lit("pinned"))
    return (
        learned.join(shown, "supplier", "left", maintain_order="left")
        .with_columns(
            lead_days=pl.coalesce(pl.when(~has_shown).then("typed_days"), "lead_days"),
            planned_days=pl.coalesce(pin, pl.when(is_learned).then(lead), "typed_days"),
            planned_sd=pl.when(is_learned).then(spread.fill_null(0)),
            undelivered_share=pl.when(is_learned & ~is_reliable).then(undelivered),
            basis=pl.when(is_learned).then(pl.lit("learned")).otherwise(basis),
        )
        .drop("evidence", "faults", "shown_days", "shown_sd")
    )


def _on_one_scale(
    store: Store, typed: pl.DataFrame, usual: pl.DataFrame, today: datetime.date
) -> pl.DataFrame:
    """The record's deliveries, as if each item had its supplier's usual lead time."""
    lines = recorded_deliveries(store, today - _REMEMBERED)
    lines = lines.join(typed.select("item", "calendar_days", own="supplier"), "item", "left")
    lines = lines.with_columns(supplier=pl.coalesce("supplier", "own")).with_columns(_SUPPLIER)
    lines = lines.join(usual, "supplier", "left")
    scale = ((pl.col("usual") + 1) / (pl.col("calendar_days") + 1)).fill_null(1)
    arrival = pl.when(pl.col("received_date") <= today).then("received_date")
    end = arrival.fill_null(today)
    took = (((end - pl.col("order_date")).dt.total_days() + 1) * scale - 1).round().clip(0)
    lines = lines.filter(pl.col("order_date") <= today).with_columns(
        received_date=arrival, order_date=end - pl.duration(days=took.cast(pl.Int64))
    )
    # A line that stays missing from an order that came is a short delivery.
    order = ("order", "order_date")
    came = pl.col("received_date").is_not_null().mean().over(order) >= 0.5
    is_missing = (pl.col("outstanding") == 0) | (pl.col("due_date") < today - _MISSING_AFTER)
    missing = pl.when(came & is_missing).then(pl.col("received_date").max().over(order))
    return lines.select(
        "supplier", *order, "quantity", "received", pl.col("received_date").fill_null(missing)
    )


def planning_terms(typed: pl.DataFrame, suppliers: pl.DataFrame) -> pl.DataFrame:
    """The items whose terms differ from what was typed. Each moves in step with its supplier."""
    figures = suppliers.filter(pl.col("basis") != "typed").drop("lead_days", "lead_days_sd")
    items = typed.with_columns(_SUPPLIER).drop_nulls("lead_days").join(figures, "supplier")
    own = (pl.col("calendar_days") + 1) / (pl.col("typed_days") + 1)
    working = (pl.col("lead_days") / pl.col("calendar_days")).fill_nan(1)
    spread = pl.max_horizontal("lead_days_sd", pl.col("planned_sd") * own * working)
    return items.select(
        "item",
        "undelivered_share",
        lead_days=(((pl.col("planned_days") + 1) * own - 1) * working)
        .round()
        .clip(0)
        .cast(pl.Int64),
        lead_days_sd=pl.when(spread >= 0.5).then(spread.round(1)),
    )


def describe_differences(suppliers: pl.DataFrame) -> list[str]:
    """A sentence for each supplier that is planned otherwise than was typed."""
    notes = []
    for row in suppliers.filter(pl.col("basis") != "typed").drop_nulls("typed_days").to_dicts():
        name, planned, typed = quoted(row["supplier"]), row["planned_days"], row["typed_days"]
        if row["basis"] == "pinned":
            shown = f"; its orders show {row['lead_days']:.0f}" if row["deliveries"] else ""
            notes.append(f"The lead time of {name} is pinned at {planned:.0f} days{shown}.")
            continue
        found = []
        if round(planned) != round(typed) or row["planned_sd"] >= 1:
            found.append(
                f"takes {planned:.0f} ± {row['planned_sd']:.0f} days, where {typed:.0f} were typed"
            )
        if (row["undelivered_share"] or 0) >= 0.03:
            found.append(f"fails to deliver {row['undelivered_share']:.0%} of what is ordered")
        if found:
            basis = counted(row["deliveries"], "order")
            notes.append(
                f"By {basis} received, {name} {', and '.join(found)}. pws plans with that."
            )
    return notes
