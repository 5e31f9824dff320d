"""Finds the lines of stock and of purchases that cannot be taken at their word."""

import re
from dataclasses import replace

import polars as pl

from pws.ingest.catalogue.item_master import ItemMaster
from pws.ingest.catalogue.items import unit_values
from pws.ingest.row_filter import KEPT, SOURCE
from pws.ingest.stock.lines import TERMS, StockLines
from pws.io.layouts import Export
from pws.io.parsing.headers import key
from pws.io.parsing.products import is_pack, measure
from pws.io.parsing.reading import ROW
from pws.io.parsing.table import Table
from pws.model.columns import Column
from pws.model.issues import Issue, Message, Option, sentences
from pws.model.wording import counted, listed, quoted

DUE_DATES = {"inbound": "inbound_due", "owed": "owed_due"}
UNTRACKED = "untracked_stock"

_BIN = re.compile(
    r"(?i)\b(?:bin|lot|serial|batch|shelf|rack|aisle|pallet|package|slot|zone|location|expir\w+)\b"
)
_ORDER = re.compile(r"(?i)^(?:po|so|(?:purchase |sales )?order)\W*(?:number|no|id|ref\w*)?\W*$")
_SNAPSHOT = re.compile(r"(?:snapshot|stock|report|export(?:ed)?|asof)?(?:date|at)?")
_PLACE = ("code", "location", "_layout")
_SHOWS_OWED = {
    "Odoo": "To show it, export the products with the fields Quantity On Hand and Outgoing.",
    "ERPNext": "To show it, export the report Stock Projected Qty, which has Reserved Qty.",
}
_NO_PLACE = (
    "Correct the row, add it to the network if it is a new warehouse, or say which one it is in {} "
    "(columns location and warehouse)."
)
# A price may be this far from the unit cost. The smallest pack, a pair, is further.
_SAME_UNIT = (1 / 1.8, 1.8)
_MOVING = re.compile(
    r"(?i)^(?!.*(?:price|cost|value|amount|days?|time|date|last|total|\b(?:id|no|ref|number)\b|#))"
    r".*(?:transit|transfer|inbound|incoming|\bon (?:order|(?:the )?water)|back ?order|reserved"
    r"|committed|allocated|awaiting|open (?:po|purchase|order)|ordered|bestellt|3pl|fba)"
)
_OF_SIZE = re.compile(r"(?i)weight|dimension|length|volume|size|option|variant|content|pack[ai]")
_MOST_UNITS, _MOSTLY = 30, 0.7


def doubt_repeats(lines: StockLines) -> None:
    """Tells bins and lots, which add up, from lines that stand twice, which must not."""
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
        lines.has_units,
        "item",
        "the same line is also in {number}. If it was pasted twice, keep one of the two. If "
        "they are two bins or lots, add a column that tells them apart.",
    )
    if "on_hand" not in lines:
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


def doubt_uncounted(lines: StockLines) -> None:
    """Doubts the items whose stock nobody counts. That is not the same as having none."""
    problem = "its stock is not tracked, so the number means nothing. Track the item's stock."
    lines.doubt(~lines.column("tracked", True, pl.Boolean), UNTRACKED, "tracked", problem)
    if not lines.frame["blank"].any():
        return
    parent = lines.text("parent")
    problem = "it shares the stock of {value}. Fit with this export as the products, to plan that."
    lines.doubt(parent.is_not_null(), UNTRACKED, "available", problem, parent)
    blank = pl.col("blank").all().over("code", "location")
    for at, (table, export) in enumerate(zip(lines.tables, lines.exports, strict=True)):
        layout, column = export.layout, "on_hand" if "on_hand" in table.headers else "available"
        cure = (layout.note or "Track the item's stock.") if layout else "Give 0 for no stock."
        problem = f"the cell is empty. {cure}"
        lines.doubt(blank & (pl.col(SOURCE) == at), "missing_value", column, problem)


def warn_of_negatives(held: StockLines) -> None:
    """A stock below zero is read as units owed."""
    negative = held.mark(KEPT & pl.col("known") & ~held.in_doubt & (pl.col("on_hand") < 0))
    if count := int(negative.sum()):
        row = held.first(negative)
        column = "on_hand" if "on_hand" in held.tables[row[SOURCE]].headers else "available"
        others = f" Likewise in {counted(count - 1, 'more row')}." if count > 1 else ""
        problem = f"{quoted(row['on_hand'])} is read as that many units owed.{others}"
        held.log.add(held.issue("negative_stock", problem, "warning", row=row, column=column))


def find_hidden_debts(held: StockLines) -> list[Issue]:
    """Where all of an item's stock is reserved, the export hides what else is owed."""
    rows = held.frame.filter(KEPT, "known", "only_reserved").group_by("item", SOURCE)
    sums = rows.agg(pl.col("on_hand", "owed").sum()).sort("item")
    reserved = sums.filter(pl.col("owed") > 0, pl.col("owed") >= pl.col("on_hand"))
    issues = []
    for item, source, _, owed in reserved.rows():
        layout, table = held.exports[source].layout, held.tables[source]
        cure = _SHOWS_OWED[layout.system if layout else ""]
        problem = f"all {owed:,.10g} of its units are reserved, so more may be owed. {cure}"
        issues.append(table.issue("owed_unknown", problem, "exception", item=item, urgent=True))
    if issues:
        names = listed(reserved["item"], len(reserved))
        problem = f"all the stock of {names} is reserved, so more may be owed. {cure}"
        table.warn("owed_unknown", problem)
    return issues


def check_units_by_value(bought: StockLines, master: ItemMaster) -> list[Issue]:
    """For a report that counts each line in the unit in which it was bought, and names none."""
    if "line_value" not in bought.table.headers or "unit" in bought:
        return []
    costs = master.items.select("item").with_columns(cost=unit_values(master.table))
    rows = bought.frame.filter(KEPT, "known", bought.has_units).join(costs, "item")
    ratio = (pl.col("line_value") / pl.col("ordered") / pl.col("cost")).fill_nan(None)
    rows = rows.with_columns(ratio=pl.when(ratio > 0).then(ratio)).sort("item", ROW)
    cure = "Export the purchase orders with their UOM and UOM Conversion Factor."
    if len(unchecked := rows.filter(pl.col("ratio").is_null())["item"].unique().sort()):
        problem = (
            "this report does not show the unit that was ordered. The lines of "
            f"{listed(unchecked, len(unchecked))} are read in stock units, which is too few if "
            f"they were bought by the box. {cure}"
        )
        bought.table.warn("purchase_unit_unknown", problem)
    return [
        bought.issue(
            "purchase_unit_unknown",
            f"it is priced at {row['ratio']:.3g} times its unit cost, so it may be counted in "
            f"another unit, which this report does not show. {cure}",
            "hold",
            row=row,
            column="quantity",
            item=row["item"],
        )
        for row in rows.filter(~pl.col("ratio").is_between(*_SAME_UNIT)).iter_rows(named=True)
    ]


def hold_for_unread_columns(lines: StockLines) -> list[Issue]:
    """Holds each item that has a cell which matters in a column that pws does not know."""
    issues = []
    for at, (table, export) in enumerate(zip(lines.tables, lines.exports, strict=True)):
        for position, (matters, problem) in _unread_columns(table, export).items():
            header, column = export.source.headers[position], Column("cell", kind="text")
            cells = pl.concat(export.source.read({position: column}))
            some = cells.cast({ROW: pl.Int64, "cell": pl.String}).filter(matters)
            rows = lines.frame.filter(KEPT, "known", pl.col(SOURCE) == at).join(some, ROW)
            issues += [
                table.issue("unread_column", problem, "hold", row=row, column=header, item=item)
                for item, row in rows.select("item", ROW).sort(ROW).rows()
            ]
    return issues


def first_doubts(lines: StockLines) -> dict[str, Issue]:
    """The first fault of each known item."""
    rows = lines.frame.filter(KEPT, lines.in_doubt, "known", lines.counts)
    doubts = {}
    for row in rows.unique("item", keep="first", maintain_order=True).iter_rows(named=True):
        doubt = lines.doubt_of(row, "error", item=row["item"], warehouse=row["location"])
        if doubt.code == "unknown_place":
            cure = Message(_NO_PLACE, Option("places"))
            doubt = replace(doubt, message=sentences(doubt.message, cure))
        doubts[row["item"]] = doubt
    return doubts


def _unread_columns(table: Table, export: Export) -> dict[int, tuple[pl.Expr, str]]:
    """The unknown columns that could change a purchase: in which `cell` each does, and why."""
    source, layout, cell = export.source, export.layout, pl.col("cell")
    unread = {
        position: header.replace("_", " ")
        for position, header in enumerate(source.headers)
        if header in table.ignored and not (layout and layout.leaves(header))
    }
    found = {}
    for position, header in unread.items():
        counts = source.headers[position] in table.unused_numbers
        if counts and table.name == "stock" and _MOVING.search(header):
            problem = (
                "pws does not know what these units are, and they could change the purchase. Head "
                "the column on_hand, inbound, in_transit, owed or backordered, or remove it."
            )
            found[position] = cell.str.contains("[1-9]"), problem
    if layout is None and "unit" not in table:
        sample = source.sample(p for p, header in unread.items() if not _OF_SIZE.search(header))
        for cells in sample:
            sizes = {text: measure(text) for text in cells.drop_nulls().unique().head(_MOST_UNITS)}
            named = [text for text, size in sizes.items() if size.is_known or is_pack(text)]
            # Single letters may as well be sizes of clothes.
            if len(named) > _MOSTLY * len(sizes) and any(len(text) > 1 for text in named):
                problem = "it seems to be a unit of measure. Head the column unit, or remove it."
                others = [text for text in named if sizes[text] != measure("each")]
                found[int(cells.name)] = cell.is_in(others), problem
    return found
