"""What a run notices about its exports, by setting them beside the day and the run before."""

import datetime
from pathlib import Path

import numpy as np
import polars as pl

from pws.ingest.cleaning.records import Records
from pws.model.issues import Issue, IssueLog
from pws.model.supply.terms import Suppliers
from pws.model.wording import counted, listed
from pws.shop.memory import Memory, dated_runs
from pws.shop.settings import FILE_NAME, Settings
from pws.shop.sources import Input
from pws.shop.starter import ASSUMED, NO_STOCK

# An export that was made on the evening before is as good as this morning's.
_FRESH = datetime.timedelta(hours=24)
_MORNING = datetime.time(6)
_RECENT_DAYS = 56


def warn_of_stale_stock(
    inputs: dict[str, Input],
    memory: Memory,
    today: datetime.date,
    zone: datetime.tzinfo | None,
    log: IssueLog,
) -> None:
    """Going by the stock file's age and by its checksum."""
    morning = datetime.datetime.combine(today, _MORNING, zone).astimezone(zone)
    stock, now = inputs["stock"], datetime.datetime.now(datetime.UTC)
    cure = "Export it again: purchases from an old count are too small."
    if stock.saved is not None and min(now, morning) - stock.saved > _FRESH:
        log.warn(
            "stale_stock",
            f"{stock.label} is stale: it was last saved on "
            f"{stock.saved.astimezone(morning.tzinfo).date()}. {cure}",
        )
    elif stock.sha256 == memory.checksums.get("stock"):
        log.warn(
            "stale_stock",
            f"{stock.label} may be stale: it is the same as in the run of {memory.date}. {cure}",
        )


def warn_of_missing_orders(records: Records, sha256: str, memory: Memory, log: IssueLog) -> None:
    """Of an export that ends earlier, or goes back less far, than this shop's usually do."""
    label, missing = records.account.label, records.account.days_missing
    # A shop that takes no orders at weekends is not stale each Monday.
    day = records.lines.day
    traded = np.flatnonzero(np.bincount(day[day >= records.days - _RECENT_DAYS]))
    if missing >= np.diff(traded).max(initial=1):
        log.warn(
            "stale_orders",
            f"{label} may be stale: its orders end on {records.account.last_seen.date()}, and "
            f"nothing is known of the {counted(missing, 'day')} since. Export it again.",
        )
    elif sha256 == memory.checksums.get("orders"):
        log.warn(
            "stale_orders",
            f"{label} may be stale: it is the same as in the run of {memory.date}. Export it "
            "again, unless there has been no order since.",
        )
    before = memory.orders_from
    if memory.date and before and 2 * records.days < (memory.date - before).days:
        log.warn(
            "short_history",
            f"{label} starts on {records.start}, and in the run of {memory.date} it started on "
            f"{before}. pws keeps no orders: export them all, or slow items and seasons are lost.",
        )


def warn_of_later_runs(runs: Path, today: datetime.date, log: IssueLog) -> None:
    """A trial with a later date would otherwise be taken for a real morning when that day comes."""
    dated = dated_runs(runs)
    if today not in dated and (later := sorted(day for day in dated if day > today)):
        log.warn(
            "later_run",
            f"{dated[later[0]]} is of a later day than {today}. If it was only a trial, delete it: "
            "order days may count from it, and the run after it takes its purchases for placed.",
        )


def warn_of_missing_rates(terms: Suppliers | None, currency: str, log: IssueLog) -> None:
    """Of suppliers whose currency is not the shop's, and which have no exchange rate."""
    if currency and terms is not None:
        is_foreign = np.array(
            [own.upper() not in ("", currency.upper()) for own in terms.currency], bool
        )
        if len(unrated := terms.supplier[is_foreign & np.isnan(terms.exchange_rate)]):
            log.warn(
                "no_exchange_rate",
                f"The prices of {listed(unrated, len(unrated))} are not in {currency}, and count "
                "one for one in totals and budgets. Give an exchange_rate in the suppliers table.",
                table="suppliers",
            )


def unchecked_guesses(settings: Settings, inputs: dict[str, Input], log: IssueLog) -> str:
    """A sentence on the files in which `pws init`'s marks still stand; empty if there are none."""
    texts = {FILE_NAME: settings.text.encode()}
    for name, found in inputs.items():
        path = found.table
        if (
            not name.startswith("orders")
            and found.saved
            and path.suffix == ".csv"
            and path.is_file()
        ):
            texts[path.name] = path.read_bytes()
    if NO_STOCK.encode() in texts.get("stock.csv", b""):
        log.warn(
            "assumed_stock",
            f"{inputs['stock'].label} still says that you have no stock of some items, so they are "
            "bought in full. Type the counts and delete the marks, or name your export.",
        )
    counts = {name: text.count(f"{ASSUMED}:".encode()) for name, text in texts.items()}
    marked = ", ".join(f"{name} ({count:,})" for name, count in counts.items() if count)
    return marked and f"Lines marked {ASSUMED} stand in {marked}. Check each, and delete its mark."


def still_coming(advice: pl.DataFrame, shelved: pl.DataFrame, sales: pl.DataFrame) -> pl.DataFrame:
    """The `advice` whose goods have not come yet, early or before this morning's count.

    What came since a purchase is the rise in `net` stock, which `shelved` has for each `item`, plus
    the sales. Whatever was on order before it comes first.
    """
    rows = advice.join(shelved, "item", "left", maintain_order="left").with_row_index()
    since = sales.join(rows, "item").filter(pl.col("date") >= pl.col("order_date"))
    sold = since.group_by("index").agg(sold=pl.col("units").sum())
    came = pl.col("net") + pl.col("sold").fill_null(0) - pl.col("position")
    waiting = (2 * came < pl.col("quantity")).fill_null(True)
    return (
        rows.join(sold, "index", "left", maintain_order="left")
        .filter(waiting)
        .select(advice.columns)
    )


def unplaced_advice(
    advice: pl.DataFrame, now: pl.DataFrame, sales: pl.DataFrame, log: IssueLog
) -> list[Issue]:
    """The purchases that were advised and that the stock does not show. Warns of them.

    Only sales and purchases move an item's position, so what was really bought since the advice
    follows from the other two. That holds for goods that came early too. Each item's last advice
    is enough, since it made up for any earlier one that was not followed.

    Args:
        now: `item`, and its `position` and `on_order` on this morning if they are `known`.
        sales: `item`, `date` and `units`.
    """
    last = advice.sort("order_date").unique("item", keep="last", maintain_order=True)
    since = sales.join(last, "item").filter(pl.col("date") >= pl.col("order_date"))
    sold = since.group_by("item").agg(sold=pl.col("units").sum())
    rows = last.join(now.filter("known"), "item", suffix="_now").join(sold, "item", "left")
    bought = pl.max_horizontal(
        pl.col("position_now") - pl.col("position") + pl.col("sold").fill_null(0),
        pl.col("on_order_now") - pl.col("on_order"),
    )
    missing = rows.filter(2 * bought < pl.col("quantity")).sort("item")
    if len(missing):
        log.warn(
            "not_on_order",
            f"The stock does not show {counted(len(missing), 'purchase')} that pws advised earlier "
            f"({listed(missing['item'], len(missing))}). If they were placed, list them as open "
            "purchases (see [purchases] in pws.toml), or the goods will be bought twice.",
        )
    return [
        Issue(
            "not_on_order",
            (
                f"{counted(row['quantity'], 'unit')} were advised on {row['order_date']}, to "
                f"arrive on {row['arrival_date']}, and the stock does not show them. If they were "
                "ordered, list them as an open purchase. If not, the next order day makes up for "
                "them."
            ),
            "exception",
            item=row["item"],
            units=row["quantity"],
            urgent=True,
        )
        for row in missing.iter_rows(named=True)
    ]
