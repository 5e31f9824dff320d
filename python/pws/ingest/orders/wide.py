"""Histories with a column for each item, or for each date."""

import re
from collections.abc import Sequence

import polars as pl

from pws.ingest.orders.lines import OrderLines, categorical
from pws.ingest.orders.scan import gather
from pws.io.formats import Source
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
_LONG_HEADER = re.compile(
    r"^(?:units|sales|sold|demand|amount|revenue|count|product(?:id)?)$|quantit"
)
_NOT_ITEMS = ("total", "totals", "grandtotal", "sum", "year", "weekday", "day", "week", "month")


def read_wide(source: Source, reading: Reading) -> OrderLines | None:
    """A line for each filled cell; None if the table is not wide."""
    headers = source.headers
    ours = _positions(headers, reading)
    if "quantity" in ours or "quantity" in (reading.columns or {}):
        return None
    others = [p for p, header in enumerate(headers) if header and p not in ours.values()]
    dated = [p for p in others if "date" not in ours and looks_like_date(headers[p])]
    if len(dated) > 1:
        across, down, cells = "date", "item", dated
        # Of several columns with unknown headers, any might be the item.
        if [p for p in range(dated[0]) if p not in ours.values()] == [0]:
            ours.setdefault("item", 0)
    elif "item" not in ours:
        across, down = "item", "date"
        if 0 not in ours.values():
            ours.setdefault("date", 0)
        for name in _items_named_as_ours(source, ours, reading):
            others = sorted([*others, ours.pop(name)])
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
    raw = pl.concat(source.read({p: Column(name, kind="text") for name, p in places.items()}))
    rows = raw.select(*index, ROW)
    wanted = ~rows[down].cast(pl.String).str.contains(_TOTAL).fill_null(False)
    if across == "item" and not _has_a_row_a_date(rows.filter(wanted).drop(ROW)):
        return None
    frame = _unpivot(raw.select(list(names)), wanted)
    worded = _columns_of_words(frame) if across == "item" else []
    # With many such, the table is more likely a list of lines under other headers.
    if frame.is_empty() or 3 * len(worded) > len(cells):
        return None
    frame, titles = frame.filter(~pl.col("column").is_in(worded)), pl.Series(list(names.values()))
    title = categorical(titles).gather(frame["column"]).alias(across)
    table = Table(
        rows[frame["line"]].with_columns(title, frame["quantity"]),
        source.label,
        Faults(),
        {name: headers[ours[name]] for name in index},
        name="orders",
        log=reading.log,
        parts=source.part_starts,
        columns=[ORDERS[name] for name in (*index, across, "quantity")],
    )
    if worded:
        problem = (
            f"{listed(sorted(titles[worded]), len(worded))} holds words, and is no item's column."
        )
        table.warn("unused_column", problem)
    reading.renamed.update(name for name in index if name in (reading.columns or {}))
    frame, origin = gather([table], reading, source.separator)
    lines = OrderLines(frame, [origin])
    lines.notes.append(f"The orders are read as a column for each {across}.")
    unread = sorted({*range(len(headers))} - {*places.values()})
    if skipped := [headers[p] for p in unread if headers[p]]:
        lines.notes.append(
            f"The column {listed(skipped, len(skipped))} is not taken for one of them."
        )
    return lines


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


def _items_named_as_ours(source: Source, ours: dict[str, int], reading: Reading) -> list[str]:
    """In a table with one row a date, a column of numbers is an item's, whatever its header."""
    named = {name: p for name, p in ours.items() if name not in ("date", *(reading.columns or ()))}
    if not named or "date" not in ours:
        return []
    sample = source.sample([ours["date"], *named.values()])
    if sample[str(ours["date"])].drop_nulls().is_duplicated().any():
        return []
    texts = {name: set(sample[str(p)].drop_nulls()) - {*_NOTHING} for name, p in named.items()}
    return [name for name, own in texts.items() if 2 * len(numbers_among(own)) > len(own)]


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
    dates = index["date"].cast(pl.String).drop_nulls().head(20)
    return 2 * sum(map(looks_like_date, dates)) > len(dates) and 2 * index.n_unique() > len(index)


def _columns_of_words(frame: pl.DataFrame) -> list[int]:
    texts = frame["quantity"].unique().cast(pl.String)
    lettered = set(texts.filter(texts.str.contains(r"\p{L}")))
    words = pl.col("quantity").is_in(list(lettered - numbers_among(lettered)))
    return (
        frame.group_by("column")
        .agg(words.mean())
        .filter(pl.col("quantity") > 0.5)["column"]
        .to_list()
    )
