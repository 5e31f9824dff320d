"""Histories with a column for each item, or for each date."""

import re
from collections.abc import Sequence

import polars as pl

from pws.ingest.orders.gathering import Gatherer
from pws.ingest.orders.ledger import Ledger
from pws.io.formats import Source
from pws.io.parsing.dates import looks_like_date
from pws.io.parsing.headers import key
from pws.io.parsing.numbers import BLANKS, parse_numbers
from pws.io.parsing.reading import ROW, Reading
from pws.io.reader import read_table
from pws.model.columns import Column, Schema
from pws.model.columns.orders import ORDERS
from pws.model.errors import warn
from pws.model.wording import listed

_BESIDE = ("region", "country", "class", "description", "supplier", "unit_cost", "unit")
_TOTAL = r"(?i)^(?:grand )?total\W*$"
_NOTHING = (*BLANKS, "-", "–", "—")
_LONG_HEADER = re.compile(
    r"^(?:units|sales|sold|demand|amount|revenue|count|product(?:id)?)$|quantit"
)
_NOT_ITEMS = ("total", "totals", "grandtotal", "sum", "year", "weekday", "day", "week", "month")


def read_wide(source: Source, reading: Reading) -> Ledger | None:
    """A line for each filled cell; None if the table is not wide."""
    headers = source.headers
    ours = _positions(headers, reading)
    if "quantity" in ours or "quantity" in (reading.columns or {}):
        return None
    others = [p for p, header in enumerate(headers) if header and p not in ours.values()]
    dated = [p for p in others if looks_like_date(headers[p])]
    if len(dated) > 1 and "date" not in ours:
        across, down, cells = "date", "item", dated
        # Of several columns with unknown headers, any might be the item.
        if [p for p in range(dated[0]) if p not in ours.values()] == [0]:
            ours.setdefault("item", 0)
    elif "item" not in ours:
        across, down = "item", "date"
        if 0 not in ours.values():
            ours.setdefault("date", 0)
        cells = [p for p in others if p != ours.get("date") and key(headers[p]) not in _NOT_ITEMS]
        if any(_LONG_HEADER.search(key(headers[p])) for p in cells):
            return None
    else:
        return None
    if down not in ours or not cells:
        return None

    index = [name for name in (down, *_BESIDE) if name in ours]
    names = {f"cell {p}": headers[p] for p in cells}
    places = {name: ours[name] for name in index} | dict(zip(names, cells, strict=True))
    texts = (Column(name, kind="text", position=position) for name, position in places.items())
    schema = Schema("orders", tuple(texts))
    raw = read_table(source, schema, reading, lenient=True)
    rows = raw.frame.filter(~pl.col(down).str.contains(_TOTAL).fill_null(False))
    if across == "item" and not _has_a_row_a_date(rows.select(index)):
        return None
    frame = rows.unpivot(
        list(names), index=[*index, ROW], variable_name=across, value_name="quantity"
    )
    frame = frame.filter(~pl.col("quantity").str.to_lowercase().is_in(_NOTHING))
    frame = frame.with_columns(pl.col(across).replace_strict(names))
    worded = _columns_of_words(frame, source, reading) if across == "item" else []
    # With many such, the table is more likely a list of lines under other headers.
    if frame.is_empty() or 3 * len(worded) > len(cells):
        return None
    if worded:
        warn(f"{source.label}: {listed(worded, len(worded))} holds words, and is no item's column.")
        frame = frame.filter(~pl.col("item").is_in(worded))
    reading.renamed.update(name for name in index if name in (reading.columns or {}))
    columns = [ORDERS[name] for name in (*index, across, "quantity")]
    gatherer = Gatherer(source, {name: headers[ours[name]] for name in index}, columns, reading)
    gatherer.add(frame.sort(ROW, maintain_order=True))
    return gatherer.finish()


def _positions(headers: Sequence[str], reading: Reading) -> dict[str, int]:
    found = {key(header): position for position, header in enumerate(headers)}
    renames, ours = reading.columns or {}, {}
    for column in sorted(ORDERS.columns, key=lambda column: column.name not in renames):
        for spelling in (renames.get(column.name, column.name), column.name, *column.aliases):
            if column.name not in ours and key(spelling) in found:
                ours[column.name] = found.pop(key(spelling))
    return ours


def _has_a_row_a_date(index: pl.DataFrame) -> bool:
    """Otherwise the table may be a list of lines, with numbers for codes, under other headers."""
    dates = index["date"].drop_nulls().head(20)
    return 2 * sum(map(looks_like_date, dates)) > len(dates) and 2 * index.n_unique() > len(index)


def _columns_of_words(frame: pl.DataFrame, source: Source, reading: Reading) -> list[str]:
    cells = {ORDERS["quantity"]: frame["quantity"]}
    parsed = parse_numbers(cells, reading.decimal, source.separator)["quantity"]
    words = parsed.values.is_null() & frame["quantity"].str.contains(r"\p{L}")
    share = frame.select("item", words=words).group_by("item").agg(pl.col("words").mean())
    return sorted(share.filter(pl.col("words") > 0.5)["item"])
