"""The former forms of `pws.ingest.stock.build`."""

from typing import Any

from pws.ingest.stock import build
from pws.ingest.stock.build import MISSING
from pws.model.issues import IssueLog
from pws.model.stock import Stock

__all__ = ["MISSING", "load_stock", "warn_of_unknown_items"]


def load_stock(*arguments: Any, **keywords: Any) -> tuple[Stock, Any]:
    """The stock and its account."""
    stock = build.load_stock(*arguments, **keywords)
    return stock, stock.account


def warn_of_unknown_items(account: Any) -> None:
    """For a caller that will not list the exceptions."""
    stock = Stock([[0, 0]], issues=account.remarks, account=account)
    build.warn_of_unknown_items(stock, IssueLog())
