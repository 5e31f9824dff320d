"""Tells bins and lots, which add up, from lines that stand twice, which must not."""

import re

import polars as pl

from pws.ingest.stock.lines import DUE_DATES, QUANTITIES, Lines
from pws.io.parsing.headers import key
from pws.io.parsing.reading import ROW
from pws.model.columns import Column
from pws.model.wording import quoted

_BIN = re.compile(
    r"(?i)\b(?:bin|lot|serial|batch|shelf|rack|aisle|pallet|package|slot|zone|location|expir\w+)\b"
)
_ORDER = re.compile(r"(?i)^(?:po|so|(?:purchase |sales )?order)\W*(?:number|no|id|ref\w*)?\W*$")
_SNAPSHOT = re.compile(r"(?:snapshot|stock|report|export(?:ed)?|asof)?(?:date|at)?")
_PLACE = ("code", "location")
_FIRST_ROW = pl.col(ROW).first()
_LATER = pl.col(ROW) != _FIRST_ROW


def doubt_repeats(lines: Lines) -> None:
    """Doubts each line that repeats another, for an item in one location.

    Sets `inbound_again` and `owed_again`, where a bin's line only repeats the item's total.
    """
    lines.add(inbound_again=False, owed_again=False)
    if not lines.frame.select(_PLACE).is_duplicated().any():
        return
    source, used = lines.export.source, set(lines.table.headers.values())
    columns = {p: Column(f"cell {p}", kind="text") for p in range(len(source.headers))}
    cells = pl.concat(part.cast({ROW: pl.Int64}) for part in source.read(columns))
    others = {p: header for p, header in enumerate(source.headers) if header not in used}

    def fingerprint(name: str, positions: list[int]) -> pl.Expr:
        plain = [c for p in positions if not cells[c := columns[p].name].dtype.is_object()]
        return (pl.struct(plain).hash() if plain else pl.lit(0)).alias(name)

    def headed(pattern: re.Pattern[str], among: dict[int, str]) -> list[int]:
        return [p for p, header in among.items() if pattern.search(header.replace("_", " "))]

    days = [p for p, header in others.items() if header and _SNAPSHOT.fullmatch(key(header))]
    expiry = lines.table.headers.get("expiry_date")
    lots = [p for p, header in enumerate(source.headers) if header == expiry]
    marks = cells.select(
        ROW,
        fingerprint("_all", list(columns)),
        fingerprint("_others", [*others, *lots]),
        fingerprint("_day", days),
        fingerprint("_bin", headed(_BIN, others) + lots),
        fingerprint("_order", headed(_ORDER, others)),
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
        held & pl.any_horizontal(pl.col(*DUE_DATES.values(), "inbound", "_order").n_unique() > 1),
        "on_hand",
        "row {number} gives this stock already. Leave the cell empty in a row that only adds a due "
        "date or an order.",
    )
    doubt(
        ["_bin"],
        held & (pl.col("_day") != pl.col("_day").first()),
        "on_hand",
        "row {number} gives this item's stock here on another day. Keep only the latest day.",
    )
    _mark_totals(lines)
    apart = [*_PLACE, "_others", *(name for name in ("condition", "unit") if name in lines)]
    lines.tell(
        (held.sum().over(apart) > 1) & pl.col("doubt").is_null().all().over(_PLACE),
        "code",
        "The lines of {} in one location were added up, though no column names a bin or a lot.",
        loudly=lines.export.layout is None,
    )


def _mark_totals(lines: Lines) -> None:
    """Goods on order have no bin yet, and a bin cannot set aside more than it holds."""
    in_bins = (pl.col("_bin").n_unique() == pl.len()) & _LATER
    signs = {"inbound": pl.lit(True), "owed": (pl.col("owed") > pl.col("on_hand")).any()}
    for name, sign in signs.items():
        alike = pl.all_horizontal(pl.col(name, DUE_DATES[name], "_order").n_unique() == 1)
        again = (in_bins & alike & sign & (pl.col(name) > 0)).over(_PLACE)
        lines.add(**{f"{name}_again": again})
        header = quoted(lines.table.headers.get(name, name)).replace("{", "{{").replace("}", "}}")
        note = f"Each bin or lot of {{}} gives the same number in {header}, so it is counted once."
        lines.tell(pl.col(f"{name}_again"), "code", note, loudly=True)
