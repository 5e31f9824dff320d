"""What a stock table holds, before there is a scenario to read it against."""

from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from pws.ingest.item_master import conform
from pws.ingest.row_filter import KEPT
from pws.ingest.stock.holdings import read_holdings, read_products
from pws.ingest.stock.places import sells
from pws.io.parsing.products import product_code
from pws.io.parsing.reading import Reading
from pws.model.issues import IssueLog


@dataclass(frozen=True)
class StockSurvey:
    """A first look at a stock table.

    Attributes:
        layout: The export that it was recognised as.
        headers: The header that fed each of our columns; several are joined by " + ".
        has_inbound: Whether there is a column for goods on order.
        omits_empty: Whether such an export has no row for an item with no stock.
        unused_numbers: The headers of the columns of numbers that are not used.
        items: `item`, `description`, `supplier`, `unit_cost` and `units` on hand.
        locations: `location`, `units` on hand, and whether by its name it `sells`.
    """

    layout: str | None
    headers: dict[str, str]
    has_inbound: bool
    omits_empty: bool
    unused_numbers: list[str]
    items: pl.DataFrame
    locations: pl.DataFrame


def survey_stock(source: Any, reading: Reading, *, counts: bool = True) -> StockSurvey:
    """Reads a file or a data frame. Cells that cannot be read count as nothing.

    Without `counts`, a list of products with no stock in it will do.
    """
    if not counts:
        texts = dict.fromkeys(("code", "description", "supplier"), pl.String)
        rows = conform(read_products(source, reading)[0].frame, texts | {"unit_cost": pl.Float64})
        rows = rows.rename({"code": "item"})
        return StockSurvey(None, {}, False, False, [], rows, pl.DataFrame())
    lines, code = (
        read_holdings(source, replace(reading, log=IssueLog(quiet=True)), terms=True),
        pl.col("code"),
    )
    rows = lines.frame.filter(KEPT).select(
        "location",
        "description",
        item=pl.coalesce(product_code(code), code),
        supplier=lines.text("supplier"),
        unit_cost=lines.column("unit_cost"),
        units="on_hand",
    )
    places = rows.drop_nulls("location").group_by("location", maintain_order=True)
    locations = places.agg(pl.col("units").sum())
    selling = pl.Series([sells(name) for name in locations["location"]], dtype=pl.Boolean)
    locations = locations.with_columns(sells=selling)
    open_place = ~pl.col("location").is_in(locations.filter(~selling)["location"].implode())
    items = rows.group_by("item", maintain_order=True).agg(
        pl.col("description", "supplier").drop_nulls().first(),
        # Where locations value an item differently, the fullest speaks for it.
        pl.col("unit_cost").sort_by("units").drop_nulls().last(),
        pl.col("units").filter(open_place.fill_null(True)).sum(),
    )
    headers: dict[str, list[str]] = {}
    for name, header in lines.table.headers.items():
        if header not in lines.table.unused_numbers:
            headers.setdefault(name.replace("+", " ").split()[0], []).append(header)
    layout = lines.layout
    return StockSurvey(
        layout.name if layout else None,
        {name: " + ".join(parts) for name, parts in headers.items()},
        "inbound" in lines.table or "in_transit" in lines.table,
        layout is not None and layout.omits_empty,
        list(lines.table.unused_numbers),
        items,
        locations,
    )
