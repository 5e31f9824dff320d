"""Reads every table of a shop once, before the fit. All else is a plain function of the result."""

from dataclasses import dataclass, replace

import polars as pl

from pws.ingest.arguments import Arguments
from pws.ingest.catalogue.item_master import ItemMaster
from pws.ingest.catalogue.items import fill_blanks
from pws.ingest.cleaning.records import Records, read_records
from pws.ingest.cleaning.survey import OrdersSurvey, survey_orders
from pws.ingest.references import read_references
from pws.ingest.stock.inventory import Inventory, settle_inventory
from pws.io.parsing.reading import Reading
from pws.model.issues import Issue
from pws.model.options import Progress


@dataclass(frozen=True, eq=False)
class ShopData:
    """A shop's tables, in the item master's codes and stock units.

    Attributes:
        history: The order lines and the items' terms, for the fit.
        inventory: The stock and the purchases, for `build_stock`. None without a stock table.
        issues: The warnings and notes of reading.
    """

    master: ItemMaster
    history: Records
    inventory: Inventory | None
    issues: tuple[Issue, ...]

    def with_terms(self, terms: pl.DataFrame) -> "ShopData":
        """With other values in some items columns, by `item`. A null keeps the item's own."""
        table = self.history.item_table
        new = table.frame.select("item").join(terms, "item", "left", maintain_order="left")
        old = table.frame.select(name for name in new.columns if name in table)
        frame = table.frame.with_columns(fill_blanks(new, old))
        return replace(self, history=replace(self.history, item_table=replace(table, frame=frame)))


@dataclass(frozen=True, eq=False)
class ShopSurvey:
    """What a shop's exports show, before it has a network or lead times to plan with."""

    master: ItemMaster
    survey: OrdersSurvey
    inventory: Inventory | None


def read_shop(
    arguments: Arguments,
    reading: Reading,
    progress: Progress | None = None,
    threads: int | None = None,
) -> ShopData:
    """The small tables come first, so that a fault in one shows before the orders are read."""
    references = read_references(arguments, reading)
    history = read_records(arguments, reading, None, progress, threads, references)
    stock, today = references.stock, history.date(history.next_day)
    inventory = settle_inventory(stock, history.master, today) if stock else None
    return ShopData(history.master, history, inventory, reading.log.issues)


def survey_shop(arguments: Arguments, reading: Reading) -> ShopSurvey:
    """Reads as `read_shop` does, but leaves the orders' destinations and modes as they are."""
    references = read_references(arguments, reading, planning=False)
    survey, stock = survey_orders(arguments.orders, reading, references), references.stock
    inventory = settle_inventory(stock, survey.master, survey.last_date) if stock else None
    return ShopSurvey(survey.master, survey, inventory)
