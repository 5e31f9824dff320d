"""What a supplier sees of an order, in any kind of file. Nothing internal is in it."""

import datetime
from dataclasses import dataclass, replace

import polars as pl

from pws.documents.orders import SUPPLIER_VALUE, Buyer, total


@dataclass(frozen=True)
class OrderForm:
    """The `facts` stand above the `lines`, which have a heading for each column."""

    number: str
    facts: dict[str, str | datetime.date]
    headings: list[str]
    lines: pl.DataFrame

    @property
    def total(self) -> float | None:
        """None if no line has a price."""
        found: float | None = self.lines.select(total(pl.col("value"))).item()
        return found

    @property
    def total_label(self) -> str:
        """Says so if the total leaves lines out."""
        partly = 0 < self.lines["price"].null_count() < len(self.lines)
        return "Total of priced lines" if partly else "Total"

    @property
    def request(self) -> str:
        """What the supplier is asked, if anything."""
        return "Please confirm the prices that are left blank." * self.lines["price"].has_nulls()


def order_forms(lines: pl.DataFrame, buyer: Buyer) -> list[OrderForm]:
    """A form for each order among these lines."""
    return [_form(own, buyer) for own in lines.partition_by("order")]


def _form(lines: pl.DataFrame, buyer: Buyer) -> OrderForm:
    order = lines.row(0, named=True)
    buyer = replace(buyer, currency=order["currency"] or buyer.currency)
    facts = {
        "Order number": order["order"],
        "Order date": order["order_date"],
        "Supplier": order["supplier"],
        "From": buyer.name,
        "Deliver to": buyer.place(order["primary"]),
        "Currency": buyer.currency,
    }
    headings = {
        "item": "Item",
        "supplier_sku": "Supplier's code",
        "description": "Description",
        "due_date": "Deliver by",
        "quantity": "Quantity",
        "unit": "Unit",
        "price": buyer.money("Unit cost"),
        "value": buyer.money("Value"),
    }
    for optional in ("supplier_sku", "unit"):
        if not lines[optional].count():
            del headings[optional]
    return OrderForm(
        order["order"],
        # A supplier that is not known is left for the buyer to fill in.
        {label: fact for label, fact in facts.items() if fact or label == "Supplier"},
        list(headings.values()),
        lines.with_columns(value=SUPPLIER_VALUE).select(list(headings)),
    )
