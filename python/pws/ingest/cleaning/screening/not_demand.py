"""Lines that are not goods: postage, fees, tips, gift cards, and lines that name no item."""

from collections.abc import Collection

import numpy as np
import polars as pl

from pws.ingest.cleaning.sales import Mask
from pws.ingest.cleaning.screening.sieve import Sieve
from pws.ingest.orders.blocks import looked_up
from pws.io.parsing.whole import anywhere, refuse_in_buckets
from pws.model.wording import counted

FEES = "fees, postage, discounts and vouchers"
FREE = "lines at a price of zero or less"
EMPTY = "lines with no quantity"
UNSHIPPED = "lines that need no shipping"
UNNAMED = "lines with no item code, such as tips"

_CHARGE = "postage|freight|fees?|charges|surcharge|discount|commission|adjustment|bad debt|voucher"
_ALONE = "post|carriage|shipping|delivery|handling|manual|samples|coupon|tax|vat"
_FEE = (
    rf"(?i)^(?:(?:\w+[ _-]){{0,2}}(?:{_CHARGE})"
    rf"|(?:{_ALONE})(?:[ _-](?:charge|costs?|and handling|& handling))?"
    r"|postage (?:and|&) pack(?:ag)?ing|.*\bgift voucher\b.*)$"
)
# What shops and ERPs themselves put among an order's lines.
_SERVICE = (
    r"(?i)^(?:tips?|gratuity|donation|down ?payments?\b.*|(?:e-?)?gift ?card(?: - .*)?"
    r"|(?:standard|express|free|local) (?:delivery|shipping)|(?:shipping|package) protection\b.*)$"
)
_NO = ("false", "no", "0", "n", "falsch", "faux", "falso")


def fill_codes(sieve: Sieve) -> None:
    """Gives a line with no code that of its name, or in a shop that uses few codes the name."""
    ledger = sieve.ledger
    if "description" not in ledger or ledger.given("item").all():
        return
    kinds, code, name = ledger.kinds("item", "description"), pl.col("item"), pl.col("description")
    sole = name.is_not_null() & (code.min().over(name) == code.max().over(name))
    is_goods = name.is_not_null() & ~name.str.contains(f"{_FEE}|{_SERVICE}")
    frame = kinds.counted()
    if len(frame.filter(is_goods, code.is_null())):
        refuse_in_buckets(
            ledger.place(None, "item"),
            "some lines have a product's name and no code, and so belong to no bucket. Fill in "
            "the codes, or remove those lines.",
        )
    frame = frame.with_columns(code.fill_null(pl.when(sole).then(code.max().over(name))))
    goods = frame.filter(is_goods)
    uncoded = int(goods.filter(code.is_null())["lines"].sum())
    if uncoded and 2 * uncoded >= goods["lines"].sum():
        frame = frame.with_columns(code.fill_null(name))
        sieve.notes.append(
            f"The product's name stands in for its code on {counted(uncoded, 'line')}."
        )
    ledger.put("item", frame["item"], kinds.of)


def drop_charges(sieve: Sieve, goods: Collection[str], *, exported: bool) -> None:
    """Drops what is not a sale of goods. The codes in `goods` are never taken for a fee."""
    ledger = sieve.ledger
    listed, unnamed = ledger.marks("item", goods), ~ledger.given("item")
    if anywhere("a line with no code", unnamed.any()):
        _drop_unnamed(sieve, unnamed, exported=exported)
    sieve.drop(_never_shipped(sieve) & ~listed, UNSHIPPED)
    sieve.drop(_named_as(sieve, f"{_FEE}|{_SERVICE}" if exported else _FEE) & ~listed, FEES)
    sieve.drop(ledger.numbers("unit_cost") <= 0, FREE)
    sieve.drop(sieve.units == 0, EMPTY)


def _drop_unnamed(sieve: Sieve, unnamed: Mask, *, exported: bool) -> None:
    harmless = _named_as(sieve, f"{_FEE}|{_SERVICE}") | (sieve.units == 0) | _unshipped(sieve)
    sieve.drop(unnamed & harmless, UNNAMED)
    problem = "the line has no item code, and is left out. If it is for goods, give them a code."
    others = unnamed & sieve.kept
    if exported and 2 * others.sum() < sieve.kept.sum():
        # A shop's custom lines have no code, and are nothing out of the ordinary.
        sieve.list_lines(sieve.drop(others, UNNAMED), "item", problem)
        if others.any():
            sieve.notes.append(f"{sieve.place(others, 'item')}: {problem}")
    else:
        sieve.drop_odd(others, UNNAMED, "item", problem)


def _named_as(sieve: Sieve, pattern: str) -> Mask:
    """Marks the lines whose whole code or description fits.

    Each line is judged alone. "Bank charges" is a fee; "baby carriage" and "coffee" are not.
    """
    code, name = (
        sieve.ledger.kinds(column).marks(pl.col(column).str.contains(pattern))
        for column in ("item", "description")
    )
    return code | name


def _unshipped(sieve: Sieve) -> Mask:
    no = pl.col("needs_shipping").str.to_lowercase().is_in(_NO)
    return sieve.ledger.kinds("needs_shipping").marks(no)


def _never_shipped(sieve: Sieve) -> Mask:
    """A sale over the counter needs no shipping either, so the item's other lines decide."""
    unshipped = _unshipped(sieve)
    if not anywhere("a line to ship", not unshipped.all()) or not unshipped.any():
        return np.zeros(len(unshipped), np.bool_)
    items = sieve.ledger.kinds("item")
    return looked_up(items.totals(~unshipped) == 0, items.of)
