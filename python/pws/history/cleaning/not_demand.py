"""Lines that are not goods: postage, fees, discounts and the like."""

import polars as pl

_CHARGE = "postage|freight|fees?|charges|surcharge|discount|commission|adjustment|bad debt|voucher"
_ALONE = "post|carriage|shipping|delivery|handling|manual|samples|coupon|tax|vat"
_FEE = (
    rf"(?i)^(?:(?:\w+[ _-]){{0,2}}(?:{_CHARGE})"
    rf"|(?:{_ALONE})(?:[ _-](?:charge|costs?|and handling|& handling))?"
    r"|postage (?:and|&) pack(?:ag)?ing|.*\bgift voucher\b.*)$"
)


def fee_lines(orders: pl.DataFrame) -> pl.Series:
    """Marks the lines whose whole name or description is that of a charge.

    Each line is judged alone. "Bank charges" is a fee; "baby carriage" and "coffee" are not.
    """
    marked = pl.repeat(False, orders.height, eager=True)
    for column in {"item", "description"}.intersection(orders.columns):
        texts = orders[column].unique()
        fees = texts.filter(texts.str.contains(_FEE)).to_list()
        if fees:
            marked |= orders[column].is_in(fees).fill_null(False)
    return marked
