"""Tells bins and lots, which add up, from lines that stand twice, which must not."""

import re
from collections.abc import Sequence

import polars as pl

from pws.ingest.row_filter import SOURCE
from pws.ingest.stock.lines import TERMS, StockLines
from pws.io.layouts import Export
from pws.io.parsing.headers import key
from pws.io.parsing.reading import ROW
from pws.io.parsing.table import Table
from pws.model.columns import Column
from pws.model.wording import quoted

DUE_DATES = {"inbound": "inbound_due", "owed": "owed_due"}

_BIN = re.compile(
    r"(?i)\b(?:bin|lot|serial|batch|shelf|rack|aisle|pallet|package|slot|zone|location|expir\w+)\b"
)
_ORDER = re.compile(r"(?i)^(?:po|so|(?:purchase |sales )?order)\W*(?:number|no|id|ref\w*)?\W*$")
_SNAPSHOT = re.compile(r"(?:snapshot|stock|report|export(?:ed)?|asof)?(?:date|at)?")
_PLACE = ("code", "location", "_layout")


def doubt_repeats(lines: StockLines, quantities: Sequence[str]) -> None:
    """Doubts each line that repeats another, for an item in one location."""
    if not lines.frame.select("code", "location").is_duplicated().any():
        return
    marks = pl.concat(
        _fingerprints(export, table).with_columns(pl.lit(at).alias(SOURCE))
        for at, (export, table) in enumerate(zip(lines.exports, lines.tables, strict=True))
    )
    lines.frame = lines.frame.join(marks, [SOURCE, ROW], "left", maintain_order="left")
    lines.add(_position=pl.int_range(pl.len()))

    def doubt(key: list[str], rows: pl.Expr, column: str, problem: str) -> None:
        group, first = [*_PLACE, *key], pl.col("_position").first()
        marked = lines.mark(((pl.col("_position") != first) & rows).over(group))
        if marked.any():
            firsts = lines.frame.select(first.over(group)).to_series()
            rows_named = lines.frame[firsts.filter(marked).unique()].select(
                "_position", SOURCE, ROW
            )
            names = {at: _name_row(lines, source, row) for at, source, row in rows_named.rows()}
            named = pl.lit(firsts.replace_strict(names, default=None))
            lines.doubt(marked, "repeated_row", column, problem, named)

    doubt(
        ["_all", *["order"] * ("order" in lines)],
        pl.any_horizontal(pl.col(quantities) != 0),
        "item",
        "the same line is also in {number}. If it was pasted twice, keep one of the two. If "
        "they are two bins or lots, add a column that tells them apart.",
    )
    if "on_hand" not in quantities:
        return
    held = pl.col("on_hand") != 0
    doubt(
        ["_bin", "on_hand"],
        held & pl.any_horizontal(pl.col(*DUE_DATES.values(), "inbound", "_order").n_unique() > 1),
        "on_hand",
        "{number} gives this stock already. Leave the cell empty in a row that only adds a due "
        "date or an order.",
    )
    doubt(
        ["_bin"],
        held & (pl.col("_day") != pl.col("_day").first()),
        "on_hand",
        "{number} gives this item's stock here on another day. Keep only the latest day.",
    )
    _count_totals_once(lines)
    apart = [*_PLACE, "_others", *(name for name in ("condition", "unit") if name in lines)]
    lines.add(_doubted=lines.mark(lines.in_doubt))
    lines.tell(
        (held.sum().over(apart) > 1) & ~pl.col("_doubted").any().over(_PLACE),
        "code",
        "The lines of {} in one location were added up, though no column names a bin or a lot.",
        None if lines.layout else "rows_added_up",
    )


def _name_row(lines: StockLines, source: int, row: int) -> str:
    table = lines.tables[source]
    return table.name_row(row) if len(lines.tables) == 1 else table.place(row)


def _fingerprints(export: Export, table: Table) -> pl.DataFrame:
    """For each row, a hash of all its cells, and of those that pws does not read, by their kind."""
    source = export.source
    columns = {p: Column(f"cell {p}", kind="text") for p in range(len(source.headers))}
    cells = pl.concat(part.cast({ROW: pl.Int64}) for part in source.read(columns))
    used = {header for name, header in table.headers.items() if name not in TERMS[1:]}
    others = {p: header for p, header in enumerate(source.headers) if header not in used}

    def fingerprint(positions: list[int]) -> pl.Expr:
        plain = [c for p in positions if not cells[c := columns[p].name].dtype.is_object()]
        return pl.struct(plain).hash() if plain else pl.lit(0, pl.UInt64)

    def headed(pattern: re.Pattern[str]) -> list[int]:
        return [p for p, header in others.items() if pattern.search(header.replace("_", " "))]

    days = [p for p, header in others.items() if header and _SNAPSHOT.fullmatch(key(header))]
    lots = [p for p, name in enumerate(source.headers) if name == table.headers.get("expiry_date")]
    return cells.select(
        ROW,
        _layout=pl.lit(export.layout.name if export.layout else ""),
        _all=fingerprint(list(columns)),
        _others=fingerprint([*others, *lots]),
        _day=fingerprint(days),
        _bin=fingerprint(headed(_BIN) + lots),
        _order=fingerprint(headed(_ORDER)),
    )


def _count_totals_once(lines: StockLines) -> None:
    """Goods on order have no bin yet, and a bin cannot set aside more than it holds."""
    in_bins = (pl.col("_bin").n_unique() == pl.len()) & (pl.int_range(pl.len()) > 0)
    signs = {"inbound": pl.lit(True), "owed": (pl.col("owed") > pl.col("on_hand")).any()}
    for name, sign in signs.items():
        alike = pl.all_horizontal(pl.col(name, DUE_DATES[name], "_order").n_unique() == 1)
        again = pl.lit(lines.mark((in_bins & alike & sign & (pl.col(name) > 0)).over(_PLACE)))
        header = quoted(lines.table.headers.get(name, name))
        note = f"Each bin or lot of {{}} gives the same number in {header}, so it is counted once."
        lines.tell(again, "code", note, "total_in_each_bin")
        lines.change(again, "repeated for each bin or lot", **{name: pl.lit(0.0)})
