"""What one run hands to the next: its order days, its open advice and the stock-outs seen so far.

Each run keeps all of this, so that only the latest earlier one is ever read, older ones may be
deleted, and running a day again starts from the same memory.
"""

import datetime
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pws.io.outputs.folder import Output
from pws.model import InputError
from pws.policy.daily.decisions import Decisions
from pws.report.changes import snapshot
from pws.shop.stockouts import STOCKOUTS, with_empty_shelves

FORMAT = 1
RECORD = "run.json"

ADVICE = pl.Schema(
    {
        "item": pl.String,
        "order_date": pl.Date,
        "arrival_date": pl.Date,
        "quantity": pl.Int64,
        "position": pl.Int64,
        "on_order": pl.Int64,
    }
)
UNDECIDED = pl.Schema({"item": pl.String, "date": pl.Date})
_FRAMES = ("advice", "stockouts", "undecided", "snapshot")
_NO_SNAPSHOT = pl.Schema({"item": pl.String, "forecast": pl.Float64})
_DAY = datetime.timedelta(1)


@dataclass(frozen=True)
class Memory:
    """As it stood after a run; before a shop's first, `date` is None.

    Attributes:
        first_run: Order days count from this, unless the settings name one.
        checksums: Of that run's inputs, by table.
        orders_from: The first day of that run's orders.
        advice: The purchases that were advised and are not yet due.
        stockouts: Spans of days on which an item had nothing to sell.
        undecided: The items that the run passed over, each with the last day that one did not.
        snapshot: For the report's account of what changed.
    """

    first_run: datetime.date
    date: datetime.date | None = None
    checksums: dict[str, str] = field(default_factory=dict)
    orders_from: datetime.date | None = None
    advice: pl.DataFrame = field(default_factory=ADVICE.to_frame)
    stockouts: pl.DataFrame = field(default_factory=STOCKOUTS.to_frame)
    undecided: pl.DataFrame = field(default_factory=UNDECIDED.to_frame)
    snapshot: pl.DataFrame = field(default_factory=_NO_SNAPSHOT.to_frame)

    def open_advice(self, today: datetime.date) -> pl.DataFrame:
        """The advised purchases that should be on order this morning."""
        return self.advice.filter(pl.col("arrival_date") >= today)

    def last_decided(self, items: Sequence[str]) -> dict[str, datetime.date] | None:
        """Each item's `last_run`. One that is new since then has missed what the others have."""
        if self.date is None:
            return None
        return dict.fromkeys(items, self.date) | dict(self.undecided.iter_rows())

    def after(
        self, decisions: Decisions, held: pl.DataFrame, sales: pl.DataFrame, today: datetime.date
    ) -> "Memory":
        """The memory for the next run.

        Args:
            held: Each planned item's stock, if it is `known`, and whether its supplier is `open`.
            sales: `item` and `date` of the orders since the last run, at least.
        """
        purchases, known = decisions.purchases, held.filter("known")
        empty = known.filter("empty")["item"]
        advised = held[purchases.item].with_columns(
            order_date=today,
            arrival_date=np.datetime64(today) + (purchases.arrival_day - decisions.day),
            quantity=purchases.quantity,
        )
        # An item with a bad row, or whose supplier is closed, cannot catch up on this morning.
        planned = pl.concat([self.snapshot.drop_nulls("forecast")["item"], held["item"]])
        since = planned.to_frame().with_columns(date=self.date or today - _DAY)
        undecided = pl.concat([self.undecided, since]).unique("item", keep="first")
        return Memory(
            self.first_run,
            today,
            advice=pl.concat(
                [self.open_advice(today), advised.select(ADVICE.names()).cast(ADVICE)]
            ),
            stockouts=with_empty_shelves(self.stockouts, empty, sales, self.date, today),
            undecided=undecided.join(known.filter("open"), "item", "anti").sort("item"),
            snapshot=snapshot(decisions),
        )

    def write(self, output: Output, record: dict[str, Any]) -> None:
        """Writes the memory, and `run.json` with the `record` of the run."""
        for name in _FRAMES:
            getattr(self, name).write_parquet(output.path(f"memory/{name}.parquet"))
        head = {"format": FORMAT, "date": self.date, "first_run": self.first_run}
        text = json.dumps(head | record, indent=2, default=str)
        output.path(RECORD).write_text(text + "\n", "utf-8")


def recall(runs: Path, date: datetime.date) -> Memory:
    """The memory of the latest run before `date`."""
    dated = dated_runs(runs)
    earlier = [day for day in dated if day < date]
    if not dated:
        return Memory(date)
    folder = dated[max(earlier) if earlier else min(dated)]
    try:
        record = json.loads((folder / RECORD).read_text("utf-8"))
        if record["format"] > FORMAT:
            raise InputError(f"{folder} was written by a later pws: upgrade pws.")
        first_run = datetime.date.fromisoformat(record["first_run"])
        if not earlier:
            return Memory(first_run)
        checksums = {name: found["sha256"] for name, found in record["inputs"].items()}
        frames = {
            name: pl.read_parquet((folder / "memory" / f"{name}.parquet").read_bytes())
            for name in _FRAMES
        }
        orders_from = datetime.date.fromisoformat(record["orders_from"])
        return Memory(first_run, max(earlier), checksums, orders_from, **frames)
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, pl.exceptions.PolarsError):
        raise InputError(
            f"{folder} is damaged: its {RECORD} or its memory folder cannot be read. Restore it, "
            "or move it out of the runs to go on from the run before."
        ) from None


def dated_runs(runs: Path) -> dict[datetime.date, Path]:
    """Each run's folder, by the day that it decided."""
    return {day: folder for folder in runs.glob("*-*-*") if (day := _date_of(folder))}


def _date_of(folder: Path) -> datetime.date | None:
    try:
        return datetime.date.fromisoformat(folder.name) if folder.is_dir() else None
    except ValueError:
        return None
