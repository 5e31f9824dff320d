"""Tells bins and lots, which add up, from lines that stand twice, which must not."""

import re

import polars as pl

from pws.ingest.row_filter import SOURCE
from pws.ingest.stock.lines import StockFile, StockLines
from pws.io.parsing.reading import ROW
from pws.model.columns import Column
from pws.model.columns.stock import PRODUCT_TERMS
from pws.model.wording import quoted

_PLACE = ("code", "location", "_layout")
# The headers of the columns that pws does not read, by what they tell apart.
_KINDS = {
    "_others": "",
    "_bin": r"\b(?:bin|lot|serial|batch|shelf|rack|aisle|pallet|package|slot|zone|location"
    r"|expir\w+)\b",
    "_order": r"^(?:po|so|(?:purchase |sales )?order)\W*(?:number|no|id|ref\w*)?\W*$",
    "_day": r"^(?=\w)(?:snapshot|stock|report|export(?:ed)?|as\W*of)?\W*(?:date|at)?\W*$",
}


def doubt_repeats(lines: StockLines) -> None:
    """For the stock, and for the purchases."""
    if lines.frame.select(pl.struct("code", "location").hash().n_unique()).item() == len(lines):
        return
    marks = (
        _fingerprints(file).with_columns(pl.lit(at, pl.UInt16).alias(SOURCE))
        for at, file in enumerate(lines.files)
    )
    lines.frame = lines.frame.join(pl.concat(marks), [SOURCE, ROW], "left", maintain_order="left")
    lines.add(_position=pl.int_range(pl.len()))

    def doubt(alike: list[str], rows: pl.Expr, column: str, problem: str) -> None:
        group, first = [*_PLACE, *alike], pl.col("_position").first()
        marked = lines.mark(((pl.col("_position") != first) & rows).over(group))
        if marked.any():
            firsts, names = lines.frame.select(first.over(group)).to_series(), {}
            places = lines.frame["_position", SOURCE, ROW][firsts.filter(marked).unique()]
            for at, source, row in places.rows():
                table = lines.tables[source]
                names[at] = table.place(row) if lines.tables[1:] else table.name_row(row)
            named = pl.lit(firsts.replace_strict(names, default=None))
            lines.doubt(marked, "repeated_row", column, problem, named)

    problem = (
        "the same line is also in {text}. If it was pasted twice, keep one of the two. If they are "
        "two bins or lots, add a column that tells them apart."
    )
    doubt(["_all", *["order"] * ("order" in lines)], lines.has_units, "item", problem)
    if "on_hand" not in lines:
        return
    held = pl.col("on_hand") != 0
    adds = pl.any_horizontal(pl.col("inbound_due", "owed_due", "inbound", "_order").n_unique() > 1)
    cure = "Leave the cell empty in a row that only adds a due date or an order."
    doubt(["_bin", "on_hand"], held & adds, "on_hand", f"{{text}} gives this stock already. {cure}")
    problem = "{text} gives this item's stock here on another day. Keep only the latest day."
    doubt(["_bin"], held & (pl.col("_day") != pl.col("_day").first()), "on_hand", problem)

    # Goods on order have no bin yet, and a bin cannot set aside more than it holds.
    in_bins = (pl.col("_bin").n_unique() == pl.len()) & (pl.int_range(pl.len()) > 0)
    signs = {"inbound": pl.lit(True), "owed": (pl.col("owed") > pl.col("on_hand")).any()}
    for name, sign in signs.items():
        alike = pl.all_horizontal(pl.col(name, f"{name}_due", "_order").n_unique() == 1)
        again = lines.mark((in_bins & alike & sign & (pl.col(name) > 0)).over(_PLACE))
        header = quoted(lines.table.headers.get(name, name))
        note = f"Each bin or lot of {{}} gives the same number in {header}, so it is counted once."
        lines.tell(again, "code", note, "total_in_each_bin")
        lines.change(again, "repeated for each bin or lot", **{name: pl.lit(0.0)})
    apart = [*_PLACE, "_others", *(name for name in ("condition", "unit") if name in lines)]
    lines.add(_doubted=lines.mark(lines.given("error")))
    added = (held.sum().over(apart) > 1) & ~pl.col("_doubted").any().over(_PLACE)
    note = "The lines of {} in one location were added up, though no column names a bin or a lot."
    lines.tell(added, "code", note, None if lines.layout else "rows_added_up")


def _fingerprints(file: StockFile) -> pl.DataFrame:
    """For each row, a hash of all its cells, and one of those of each kind."""
    source, layout, positions = file.export.source, file.export.layout, file.export.positions
    columns = {p: Column(str(p), kind="text") for p in range(len(source.headers))}
    cells = pl.concat(part.cast({ROW: pl.Int64}) for part in source.read(columns))
    used = {p for name, p in positions.items() if name not in (*PRODUCT_TERMS[1:], "expiry_date")}
    others = {p: h.replace("_", " ").lower() for p, h in enumerate(source.headers) if p not in used}
    others |= {p: "lot" for name, p in positions.items() if name == "expiry_date"}
    kinds = {kind: [p for p in others if re.search(_KINDS[kind], others[p])] for kind in _KINDS}
    hashes = {"_layout": pl.lit(layout.name if layout else "")}
    for kind, own in (kinds | {"_all": list(columns)}).items():
        plain = [name for name in map(str, own) if not cells[name].dtype.is_object()]
        hashes[kind] = pl.struct(plain).hash() if plain else pl.lit(0, pl.UInt64)
    return cells.select(ROW, **hashes)
