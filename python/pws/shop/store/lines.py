"""A line of a purchase order or a transfer, with all that has happened to it."""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import Any

import polars as pl

from pws.shop.store.database import Store, with_dates
from pws.shop.store.tables import NUMBERS, Movement


@dataclass(eq=False, slots=True)
class OrderLine:
    """One item on one order. Its counts from `typed` on are the totals of its movements.

    Attributes:
        warehouse, source: Where it goes, and the warehouse that a transfer leaves.
        external: Whether it was placed outside pws, and is known from the exports alone.
        expected: When pws expects it, which is after `due_date` if the supplier is slow.
        reference: The number under which the exports list it.
        sent_by: "buyer", "export" or "as_advised"; None for a draft.
        pending: The movements that are yet to be saved.
    """

    order: str
    item: str
    warehouse: str
    quantity: int
    id: int | None = None
    kind: str = "purchase"
    external: int = 0
    supplier: str | None = None
    source: str | None = None
    drafted: datetime.date | None = None
    order_date: datetime.date | None = None
    due_date: datetime.date | None = None
    expected: datetime.date | None = None
    reference: str | None = None
    sent_by: str | None = None
    edited: datetime.date | None = None
    typed_on: datetime.date | None = None
    seen_on: datetime.date | None = None
    typed: int = 0
    seen: int = 0
    presumed: int = 0
    cancelled: int = 0
    gone: int = 0
    shown: int = 0
    added: int = 0
    shipped: int = 0
    pending: list[tuple[Movement, int, datetime.date]] = field(default_factory=list)

    @property
    def arrived(self) -> int:
        """The units that the counts are known to include."""
        return self.seen + self.presumed

    @property
    def to_come(self) -> int:
        """The units that are neither in the counts nor given up."""
        return max(self.quantity + self.added - self.arrived - self.cancelled - self.gone, 0)

    def move(self, kind: Movement, units: int, date: datetime.date) -> None:
        """Notes a movement, unless it is of nothing."""
        if units:
            setattr(self, kind, getattr(self, kind) + units)
            self.pending.append((kind, units, date))

    def arrive(self, kind: Movement, units: int, date: datetime.date) -> None:
        """Notes an arrival. A transfer that arrives has left its warehouse, seen or not."""
        self.move(kind if self.sent_by == "buyer" else "seen", units, date)
        if units and self.kind == "transfer":
            self.move("shipped", self.quantity - self.shipped, date)

    @property
    def newly_arrived(self) -> int:
        """The units that this morning has found to have come."""
        return self.moved("seen", "presumed")

    def moved(self, *kinds: Movement) -> int:
        """The units of these kinds among the movements that are yet to be saved."""
        return sum(units for kind, units, _ in self.pending if kind in kinds)


LINE_FIELDS = tuple(field.name for field in fields(OrderLine) if field.name != "pending")


def select_lines(
    store: Store, condition: str, *values: Any, columns: Iterable[str] = ()
) -> pl.DataFrame:
    """The rows of the view `book` that meet an SQL condition, oldest order first.

    Each column is fetched as one JSON array, which is four times as fast as rows of objects.
    """
    names = [*columns] or [name for _, name, *_ in store.execute("PRAGMA table_xinfo(book)")]
    names = list(dict.fromkeys([*names, "order_id", "id"]))
    arrays = ", ".join(f'json_group_array("{name}") AS "{name}"' for name in names)
    texts = store.execute(f"SELECT {arrays} FROM book WHERE {condition}", *values).fetchall()
    lines = pl.DataFrame(texts, names, orient="row").select(
        pl.col(name).str.json_decode(pl.List(NUMBERS.get(name, pl.String))) for name in names
    )
    return with_dates(lines.explode(names).drop_nulls("id")).sort("order_id", "id")


def as_order_lines(lines: pl.DataFrame) -> list[OrderLine]:
    """The rows of `select_lines`, to add movements to."""
    return [OrderLine(*row) for row in lines.select(LINE_FIELDS).iter_rows()]


def save_movements(store: Store, lines: Iterable[OrderLine], run: datetime.date | None) -> None:
    """Saves what is pending. `run` is the morning that inferred it, or None for a buyer's act."""
    rows = ((line.id, *movement, run) for line in lines for movement in line.pending)
    store.execute_many("INSERT INTO movements VALUES (?, ?, ?, ?, ?)", rows)
