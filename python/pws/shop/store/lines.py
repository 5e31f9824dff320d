"""A line of a purchase order or a transfer, with all that has happened to it.

What happens is kept as movements, each of some units of one line:

- `typed`: the buyer recorded their receipt.
- `seen`: the exports show that they came. `presumed` is the same, from the counts alone.
- `cancelled`: the buyer gave them up. `gone` is the same, from the exports.
- `shown`: the exports list so many more, or fewer, as on their way.
- `added`: the exports list more than was ordered.
- `shipped`: the count shows that a transfer has left its warehouse.

The buyer and the exports are two witnesses of one delivery, so the larger of their totals is what
was received, and never their sum.
"""

import datetime
from dataclasses import dataclass, field, fields
from typing import Any, Literal, get_args

import polars as pl

from pws.shop.store.database import Store

Movement = Literal["typed", "seen", "presumed", "cancelled", "gone", "shown", "added", "shipped"]
_TOTALS = ", ".join(
    f"coalesce(sum(units) FILTER (WHERE m.kind = '{kind}'), 0) AS {kind}"
    for kind in get_args(Movement)
)
_LINES = f"""
    SELECT l.*, o.kind, supplier, source, currency, exchange_rate, drafted, order_date,
        iif(external, 'export', sent_by) AS sent_by, cancelled_on, {_TOTALS},
        min(date) FILTER (WHERE m.kind = 'typed') AS first_typed,
        max(date) FILTER (WHERE m.kind = 'typed') AS typed_on,
        min(date) FILTER (WHERE m.kind IN ('seen', 'presumed')) AS first_seen,
        max(date) FILTER (WHERE m.kind IN ('seen', 'presumed')) AS seen_on,
        max(date) FILTER (WHERE m.kind IN ('cancelled', 'gone')) AS ended_on
    FROM lines l JOIN orders o USING ("order") LEFT JOIN movements m ON m.line = l.id
    WHERE l.id IN (SELECT id FROM lines l JOIN orders o USING ("order") WHERE {{}})
    GROUP BY l.id ORDER BY o.rowid, l.id"""


@dataclass(eq=False, slots=True)
class OrderLine:
    """One item on one order. Its counts from `typed` on are the totals of its movements.

    Attributes:
        warehouse: Where it goes.
        external: Whether it was placed outside pws, and is known from the exports alone.
        expected: When pws expects it, which is after `due_date` if the supplier is slow.
        reference: The number under which the exports list it, if that is not its `order`.
        sent_by: "buyer", "export" or "as_advised"; None for a draft.
        pending: The movements that are yet to be saved.
    """

    order: str
    item: str
    warehouse: str
    quantity: int
    id: int | None = None
    kind: str = "purchase"
    external: bool = False
    supplier: str | None = None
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
        self.move(kind, units, date)
        if units and self.kind == "transfer":
            self.move("shipped", self.quantity - self.shipped, date)

    def moved(self, *kinds: Movement) -> int:
        """The units of these kinds among the movements that are yet to be saved."""
        return sum(units for kind, units, _ in self.pending if kind in kinds)


def select_lines(store: Store, condition: str, *values: Any) -> pl.DataFrame:
    """The lines that meet an SQL condition on `lines l` and `orders o`, with their totals.

    `received`, `outstanding` and the order's `status` are as the buyer is shown them. A buyer who
    records orders as sent is left to confirm a presumed delivery, until its line is closed.
    """
    lines = store.query(_LINES.format(condition), *values)
    confirmed = pl.col("closed").is_not_null() | (pl.col("sent_by") != "buyer")
    presumed = pl.when(confirmed).then("presumed").otherwise(0)
    received = pl.max_horizontal("typed", pl.col("seen") + presumed)
    wanted = pl.col("quantity") + pl.col("added") - pl.col("cancelled") - pl.col("gone")
    live = pl.col("dropped").is_null()
    outstanding = pl.when(live).then((wanted - received).clip(0)).otherwise(0)
    lines = lines.with_columns(received=received, outstanding=outstanding)
    status = (
        pl.when(pl.col("cancelled_on").is_not_null())
        .then(pl.lit("cancelled"))
        .when(pl.col("sent_by").is_null())
        .then(pl.lit("draft"))
        .when(pl.col("outstanding").sum().over("order") > 0)
        .then(pl.lit("sent"))
        .when(pl.col("received").sum().over("order") > 0)
        .then(pl.lit("received"))
        .otherwise(pl.lit("cancelled"))
    )
    return lines.with_columns(status=status)


def as_order_lines(lines: pl.DataFrame) -> list[OrderLine]:
    """The rows of `select_lines`, to add movements to."""
    names = [field.name for field in fields(OrderLine) if field.name != "pending"]
    return [OrderLine(*row) for row in lines.select(names).iter_rows()]


def save_movements(store: Store, lines: list[OrderLine], run: datetime.date | None) -> None:
    """Saves what is pending. `run` is the morning that inferred it, or None for a buyer's act."""
    rows = ((line.id, *movement, run) for line in lines for movement in line.pending)
    store.execute_many("INSERT INTO movements VALUES (?, ?, ?, ?, ?)", rows)
