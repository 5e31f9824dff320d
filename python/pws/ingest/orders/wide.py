"""Histories with a column for each item, or for each date."""

import re

import polars as pl

from pws.ingest.orders.lines import OrderLines
from pws.ingest.orders.scan import gather
from pws.ingest.row_filter import categorical
from pws.io.layouts import Export
from pws.io.parsing.dates import looks_like_date
from pws.io.parsing.headers import key
from pws.io.parsing.numbers import BLANKS, numbers_among
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Faults, Table
from pws.model.columns import Column
from pws.model.columns.orders import ORDERS
from pws.model.wording import listed

_BESIDE = ("region", "country", "class", "description", "supplier", "unit_cost", "unit")
_TOTAL = r"(?i)^\s*(?:grand )?total\W*$"
_NOTHING = (*BLANKS, "-", "–", "—")
_LONG_HEADER = r"^(?:units|sales|sold|demand|amount|revenue|count|product(?:id)?)$|quantit"
_NOT_ITEMS = re.compile(
    r"(?:(?:grand)?totals?|sum|all)(?:units|qty|sales|sold|items|products|orders)?|weekday"
    r"|(?:year|month|week|day)(?:no|nr|number)?|(?:total)?(?:revenue|turnover).*"
)


def read_wide(export: Export, reading: Reading) -> OrderLines | None:
    """A line for each filled cell; None if the table is not wide."""
    source, headers = export.source, export.source.headers
    across, ours, cells = _find_shape(export, reading)
    down = "item" if across == "date" else "date"
    if down not in ours or not cells:
        return None
    index = {ours[name]: name for name in (down, *_BESIDE) if name in ours}
    names = index | {position: f"cell {position}" for position in cells}
    raw = pl.concat(source.read({p: Column(name, kind="text") for p, name in names.items()}))
    wanted = ~raw[down].cast(pl.String).str.contains(_TOTAL).fill_null(False)
    rows, titles = raw.select(*index.values(), ROW), pl.Series([headers[p] for p in cells])
    frame, worded = _unpivot(raw.drop(rows.columns), wanted), []
    if across == "item":
        # Without a row a date, or with many columns of words, it is a list under other headers.
        dated = rows.filter(wanted).drop(ROW)
        is_date = list(map(looks_like_date, dated["date"].cast(pl.String).drop_nulls().head(20)))
        texts = frame["quantity"].unique().cast(pl.String)
        lettered = set(texts.filter(texts.str.contains(r"\p{L}")))
        words = pl.col("quantity").is_in(list(lettered - numbers_among(lettered))).mean()
        shares = frame.group_by("column").agg(words=words)
        worded = shares.filter(pl.col("words") > 0.5)["column"].to_list()
        if 2 * sum(is_date) <= len(is_date) or 2 * dated.n_unique() <= len(dated):
            return None
    if frame.is_empty() or 3 * len(worded) > len(cells):
        return None
    line, column, quantity = frame.filter(~pl.col("column").is_in(worded))
    frame = rows[line].with_columns(categorical(titles).gather(column).alias(across), quantity)
    table = Table(frame, source.label, Faults(), {name: headers[p] for p, name in index.items()})
    table.name, table.log, table.parts = "orders", reading.log, source.part_starts
    table.columns = [ORDERS[name] for name in frame.columns if name != ROW]
    if worded:
        shown = listed(sorted(titles[worded]), len(worded))
        table.warn("unused_column", f"{shown} holds words, and is no item's column.")
    frame, origin = gather([table], source, reading)
    lines = OrderLines(frame, [origin])
    lines.notes.append(f"The orders are read as a column for each {across}.")
    if skipped := [header for p, header in enumerate(headers) if header and p not in names]:
        shown = listed(skipped, len(skipped))
        lines.notes.append(f"The column {shown} is not taken for one of them.")
    return lines


def _find_shape(export: Export, reading: Reading) -> tuple[str, dict[str, int], list[int]]:
    """Whether the "date" or the "item" runs across, our columns, and those of the quantities."""
    headers, ours, renames = export.source.headers, export.positions, reading.columns or {}
    if export.layout or "quantity" in (*ours, *renames):
        return "", ours, []
    others = [p for p, header in enumerate(headers) if header and p not in ours.values()]
    if len(dated := [p for p in others if "date" not in ours and looks_like_date(headers[p])]) > 1:
        # Of several columns with unknown headers, any might be the item.
        alone = [p for p in range(dated[0]) if p not in ours.values()] == [0]
        return "date", ({"item": 0} if alone else {}) | ours, dated
    ours = ours if 0 in ours.values() else {"date": 0} | ours
    if "item" in ours or "date" not in ours:
        return "", ours, []
    # In a table with one row a date, a column of numbers is an item's, whatever its header.
    named = {name: p for name, p in ours.items() if name not in ("date", *renames)}
    if named and not (sample := export.source.sample([ours["date"], *named.values()])).is_empty():
        once = sample[str(ours["date"])].drop_nulls().is_unique().all()
        for name, p in named.items() if once else ():
            texts = set(sample[str(p)].drop_nulls()).difference(_NOTHING)
            others += [ours.pop(name)] if 2 * len(numbers_among(texts)) > len(texts) else []
    others = sorted({*others} - {ours["date"]})
    cells = [p for p in others if not _NOT_ITEMS.fullmatch(key(headers[p]))]
    is_list = any(re.search(_LONG_HEADER, key(headers[p])) for p in others)
    return "item", ours, [] if is_list else cells


def _unpivot(cells: pl.DataFrame, wanted: pl.Series) -> pl.DataFrame:
    """The `line`, `column` and `quantity` of each filled cell on the wanted lines, line by line."""
    stacked = categorical(pl.concat(column.cast(pl.String) for column in cells))
    texts = stacked.drop_nulls().unique().cast(pl.String)
    filled = texts.filter(~texts.str.strip_chars().str.to_lowercase().is_in(_NOTHING))
    position = pl.int_range(cells.height * cells.width, dtype=pl.UInt32)
    places = pl.select(line=position // cells.width, column=position % cells.width)
    places = places.filter(wanted.gather(places["line"]))
    quantity = stacked.gather(places["column"] * cells.height + places["line"])
    return places.with_columns(quantity=quantity).filter(quantity.is_in(filled.implode()))
