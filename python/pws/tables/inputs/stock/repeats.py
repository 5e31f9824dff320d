"""Tells bins and lots, which add up, from lines that stand twice, which must not."""

import re

import polars as pl

from pws.model.columns import Column
from pws.tables.inputs.stock.lines import DUE_DATES, QUANTITIES, Lines
from pws.tables.parsing.headers import key
from pws.tables.parsing.reading import ROW
from pws.tables.parsing.unused import Unused

_BIN = re.compile(r"(?i)\b(?:bin|lot|serial|batch|shelf|rack|aisle|pallet|package|slot|expir\w+)\b")
_SNAPSHOT = re.compile(r"(?:snapshot|stock|report|export(?:ed)?|asof)?(?:date|at)?")
_PLACE = ("code", "location")
_FIRST_ROW = pl.col(ROW).first()
_LATER = pl.col(ROW) != _FIRST_ROW


def doubt_repeats(lines: Lines) -> None:
    """Doubts each line that repeats another, for an item in one location."""
    if not lines.frame.select(_PLACE).is_duplicated().any():
        return
    source, used = lines.export.source, set(lines.table.headers.values())
    columns = {p: Column(f"cell {p}", kind="text") for p in range(len(source.headers))}
    cells = pl.concat(part.cast({ROW: pl.Int64}) for part in source.read(columns, None, Unused()))
    others = {p: header for p, header in enumerate(source.headers) if header not in used}

    def fingerprint(name: str, positions: list[int]) -> pl.Expr:
        plain = [c for p in positions if not cells[c := columns[p].name].dtype.is_object()]
        return (pl.struct(plain).hash() if plain else pl.lit(0)).alias(name)

    days = [p for p, header in others.items() if header and _SNAPSHOT.fullmatch(key(header))]
    bins = [p for p, header in others.items() if _BIN.search(header.replace("_", " "))]
    marks = cells.select(
        ROW,
        fingerprint("_all", list(columns)),
        fingerprint("_others", list(others)),
        fingerprint("_day", days),
        fingerprint("_bin", bins),
    )
    rows = lines.frame.cast({ROW: pl.Int64})
    lines.frame = rows.join(marks, ROW, "left", maintain_order="left")

    def doubt(key: list[str], mask: pl.Expr, column: str, problem: str) -> None:
        group = [*_PLACE, *key]
        lines.doubt((_LATER & mask).over(group), column, problem, _FIRST_ROW.over(group))

    doubt(
        ["_all"],
        pl.any_horizontal(pl.col(QUANTITIES) != 0),
        "item",
        "the same line is also in row {number}. If it was pasted twice, keep one of the two. If "
        "they are two bins or lots, add a column that tells them apart.",
    )
    held = pl.col("on_hand") != 0
    doubt(
        ["_bin", "on_hand"],
        held & pl.any_horizontal(pl.col(DUE_DATES.values()).n_unique() > 1),
        "on_hand",
        "row {number} gives this stock already. Leave the cell empty in a row that only adds a due "
        "date.",
    )
    doubt(
        ["_bin"],
        held & (pl.col("_day") != pl.col("_day").first()),
        "on_hand",
        "row {number} gives this item's stock here on another day. Keep only the latest day.",
    )
    apart = [*_PLACE, "_others", *(name for name in ("condition", "unit") if name in lines)]
    lines.tell(
        (held.sum().over(apart) > 1) & pl.col("doubt").is_null().all().over(_PLACE),
        "code",
        "The lines of {} in one location were added up, though no column names a bin or a lot.",
        loudly=lines.export.layout is None,
    )
