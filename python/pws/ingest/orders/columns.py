"""Which of a source's columns are read, and what its doubtful ones turn out to be.

A column whose header only suggests a use is read under a name such as "status stage". Its cells
are surveyed, in one part or in many, and the surveys then settle whether it is one.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from pws.ingest.orders.lines import PRICES, OrderLines
from pws.ingest.orders.statuses import (
    DATED_OR_TRUE,
    OF_PRODUCT,
    REASONS,
    SAYS_NO,
    meaning,
    row_type,
    tells_sales,
)
from pws.io.layouts import Export, open_export
from pws.io.parsing.dates import looks_like_date
from pws.io.parsing.headers import key
from pws.io.parsing.products import BY_SUPPLIER, DROP_SHIP, OF_SIZE, is_pack, measure
from pws.io.parsing.reading import Reading
from pws.model.columns import Column, Schema
from pws.model.columns.orders import ORDERS
from pws.model.issues import Message, Option
from pws.model.wording import listed, quoted

_GUARDED = ("date", "item", "quantity", "region", "promised_days", "class", "unit_cost")
# What a flag says of its line, and the kind of column in which that word could stand.
_FLAGS = {
    "status": r"quote|quotation|draft|test|deleted|void|fraud|return(?:ed)?|refund(?:ed)?"
    r"|cancel(?=(?:lation)?reason)",
    "type": r"virtual|downloadable|nonstock|(?<=is)(?:giftcard|service|digital)",
    "route": r"dropship(?:ped|ment|ping)?|direct(?:delivery|ship(?:ment)?)",
}
_FLAG = "|".join(f"(?P<{role}>{words})" for role, words in _FLAGS.items())
_MAY_BE = {
    "flag": rf"^(?:is|has)?(?:{_FLAG})(?:order|item|line|flag|at|(?:lation)?reason)?$",
    "type": r"^(?:line|lineitem|row|order|transaction|doc|document|entry|record|movement|voucher"
    rf"|event|activity|operation|trans|txn|sales?)?(?:type|kind)$|{OF_PRODUCT}"
    r"|^(?:typ|tipo|belegart|transaktionstyp|movement|transaction|reason|activity|action|event"
    r"|direction|inout)$",
    "route": r"route|fulfil+(?:ment|ed)(?:type|method|service|channel|source|by)|sourcing"
    r"|^(?:ship(?:s|ped)?(?:from|by)|deliveredby|createpo|supply(?:type|method))$",
    "status": r"status|statut|estado|stato|zustand|(?:state|stage)$|^(?:result|outcome|etat|état)$",
    "unit": r"uom|unitofmeasure|einheit$|^(?:sales|selling|order)?units?(?:name|type)?$",
}
_SURELY_UNIT = re.compile(
    r"(?i)k?g|ml|lbs?|oz|each|ea|pcs|stk|dozens?|box|case|(?:lit|met)(?:re|er)s?"
)
_OF_SOMETHING_ELSE = re.compile(
    r"^(?:bill|customer|account|product(?!type)|listing|stock|return|refund|condition)"
    r"|(?:ship\w*|delivery)state$"
)
_YES_OR_NO = r"(?i)^(?:[01](?:\.0)?|true|false|t|f|yes|no|y|n|x)$"
_A_REASON = r"(?i)^(?:[^n]|n[^ou/a]|no[^n])\w.*\w"  # But not none, null or n/a.
_TAKES_BACK = re.compile(r"cancel|void|refund|return|storn")
_SURVEYED = ("needs_shipping", "status", "line_status", *PRICES)
_NEARLY_ALL = 0.9
_USES = {"route": "who delivers", "type": "a type of row", "status": "a status", "unit": "a unit"}
_MOST_DOUBTFUL_COLUMNS, _MOST_DISTINCT, _MOST_STATUSES = 12, 200, 20


@dataclass(frozen=True)
class ColumnRoles:
    """What all of a source's cells show of its columns.

    Attributes:
        names: The column of ours that each surveyed one is, or None if it is to be ignored.
        usual: The text in most of a column's filled cells, if there is one, by our name for it.
        outflows: Whether sales are below zero, as in a ledger of stock movements.
    """

    names: Mapping[str, str | None] = field(default_factory=dict)
    usual: Mapping[str, str] = field(default_factory=dict)
    outflows: bool = False


def open_orders(source: Any, reading: Reading) -> Export:
    """Finds the header. Without one, other messages would list a customer's details as headers."""
    one_each = (reading.columns or {}).get("quantity") == "1"  # Each row is one unit.
    columns = tuple(c for c in ORDERS.columns if not (one_each and c.name == "quantity"))
    schema = replace(ORDERS, columns=columns).adapted("item", required=False)
    export = open_export(source, schema, reading, _GUARDED)
    headers, found, origin = export.source.headers, export.positions, export.source.origin
    if export.layout and not found.keys() & {"item", "description"}:
        text = (
            "this {} export names no products. Export their codes too, or name the column with {}."
        )
        cure = Option("columns", {"item": "HEADER"})
        raise origin.error("missing_column", Message(text, export.layout.name, cure))
    # Cells such as "Units" and "Sales Order" are headers too, but none is called item or date.
    headed = export.layout or (found.keys() & {"item", "date"} and len(found) > 1)
    dated = not headed and 0 < sum(map(looks_like_date, headers)) <= len(headers) / 2
    if dated or (not headed and any("@" in header for header in headers)):
        text = (
            "it has no header row. Put one above the lines, with at least date, item and quantity."
        )
        raise origin.error("no_header", text)
    return export


def choose_columns(export: Export, known: Collection[str] | None = None) -> Schema:
    """The columns worth reading. For a part of a table, `known` has those of its first rows."""
    found, guesses = export.positions, dict[int, str | None]()
    keys = [key(header) for header in export.source.headers]
    for position, header in enumerate(keys):
        role = next((role for role, text in _MAY_BE.items() if re.search(text, header)), None)
        mine = role == "flag" or not _OF_SOMETHING_ELSE.search(header)
        if mine and position not in found.values():
            settled = (role for role in _MAY_BE if f"{role} {header}" in (known or ()))
            guesses[position] = role or next(settled, None)
    wanted = {"status", "unit"} - {*found, *guesses.values()}
    wanted -= {"status"} if "line_status" in found else set()
    wanted -= {"unit"} if export.layout else set()
    if known is None and wanted:
        for cells in export.source.sample(p for p, role in guesses.items() if role is None):
            if (role := _guess_by_cells(keys[int(cells.name)], cells)) in wanted:
                guesses[int(cells.name)] = role
    # An export that has its usual status may have others that would pass for one.
    taken = (None, *(found if export.layout else ()))
    doubtful = {f"{role} {keys[p]}": p for p, role in guesses.items() if role not in taken}
    more = [Column(name, kind="text", position=p) for name, p in doubtful.items()]
    schema = export.schema.adapted("item", required=not export.layout)
    return replace(schema, columns=(*schema.columns, *more[:_MOST_DOUBTFUL_COLUMNS]))


def _guess_by_cells(header: str, cells: pl.Series) -> str | None:
    """A status or a unit may stand under any header, in any language."""
    if len(texts := cells.str.strip_chars().drop_nulls().unique()) > _MOST_STATUSES:
        return None
    if any(meaning(text, {}) == "sold" for text in texts):
        return "status"
    units = [text for text in texts if measure(text).is_known or is_pack(text)]
    is_unit = 3 * len(units) > 2 * len(texts) and any(map(_SURELY_UNIT.fullmatch, units))
    return "unit" if is_unit and not OF_SIZE.search(header) else None


def surveyed_names(columns: Collection[str]) -> list[str]:
    """Those of the columns whose use depends on all their cells."""
    return [name for name in columns if name in _SURVEYED or name.rpartition(" ")[0] in _MAY_BE]


def survey_columns(frame: pl.DataFrame) -> pl.DataFrame:
    """The `lines` that have each `text` in each surveyed `column`. Rare texts count as one."""
    counts = [pl.DataFrame(schema={"text": pl.String, "lines": pl.UInt32, "column": pl.String})]
    for name in surveyed_names(frame.columns):
        cells = frame[name]
        if name.startswith("type ") and "quantity" in frame:
            # A type is counted with its quantity's sign.
            sign = pl.col("quantity").cast(pl.String).str.extract(r"^\s*(-)").fill_null("")
            cells = frame.select(sign + cells.cast(pl.String)).to_series()
        texts = cells.alias("text").value_counts(name="lines").cast({"text": pl.String})
        ranked = texts.sort("lines", "text", descending=True)
        text = pl.when(pl.int_range(pl.len()) < _MOST_DISTINCT).then("text").otherwise(pl.lit("?"))
        counts.append(ranked.group_by(text).agg(pl.sum("lines")).with_columns(column=pl.lit(name)))
    return pl.concat(counts)


def settle_columns(surveys: Sequence[pl.DataFrame], headers: Mapping[str, str]) -> ColumnRoles:
    """What the surveyed columns are, by the surveys of all the rows."""
    counts = pl.concat(surveys).group_by("column", pl.col("text").str.strip_chars().fill_null(""))
    totals, names, usual = counts.sum(), dict[str, str | None](), {}
    for name in surveyed_names(headers):
        lines = dict(totals.filter(column=name).select("text", "lines").rows())
        names[name] = role = _role(name, dict(lines), {*headers, *names.values()})
        filled = sum(lines.values()) - lines.pop("", 0)
        if role and 2 * max(lines.values(), default=0) > filled:
            usual[role] = max(lines, key=lines.__getitem__)
    types = totals.filter(pl.col("column").str.starts_with("type ")).select("text", "lines").rows()
    sales = [(text.startswith("-"), count) for text, count in types if row_type(text) == "sale"]
    return ColumnRoles(names, usual, sum(count if out else -count for out, count in sales) > 0)


def _role(name: str, lines: dict[str, int], taken: Collection[str | None]) -> str | None:
    """The column that one is, by the `lines` that have each of its texts."""
    if name == "needs_shipping":
        # Where nothing at all is shipped, the column cannot tell goods from the rest.
        return None if all(re.match(SAYS_NO, text) for text in lines) else name
    if name in PRICES:
        # Likewise where next to nothing has a price, a zero says nothing of its line.
        zeros = sum(count for text, count in lines.items() if re.fullmatch(r"\D*0[0.,]*\D*", text))
        return None if zeros > _NEARLY_ALL * sum(lines.values()) else name
    if name in _SURVEYED:
        return name
    lines = {text: count for text, count in lines.items() if text.strip("-")}
    guess, _, header = name.partition(" ")
    if guess == "unit":
        return "unit" if "unit" not in taken and any(map(str.isalpha, "".join(lines))) else None
    if guess == "flag":  # An amount that was refunded may be any part of the line.
        is_flag = header.endswith(("at", "reason")) or all(re.match(_YES_OR_NO, t) for t in lines)
        return f"{_read_flag(header)[0]} {header}" if is_flag and lines else None
    if guess == "route":
        return name if any(re.search(BY_SUPPLIER, text) for text in lines) else None
    if guess == "type" and tells_sales(lines, header):
        return name
    if guess == "type" and any(re.search(DROP_SHIP, text) for text in lines):
        return f"route {header}"
    means = {text: meaning(text, {}) for text in lines}
    known = sum(count for text, count in lines.items() if means[text])
    headed = re.search("statu[st]|estado|stato", header)
    if headed or 2 * known > sum(lines.values()):
        # Under such a header, words that are not known beside those that are leave a doubt.
        matters = REASONS.keys() & means.values() or (headed and 0 < known < sum(lines.values()))
        return f"status {header}" if matters else None
    return "region" if header == "state" and "region" not in taken else None


def _read_flag(header: str) -> tuple[str, str]:
    """The kind of column that a flag stands for, and the word there for a line that has it."""
    found: Any = re.search(_MAY_BE["flag"], header)
    return found.lastgroup, "dropship" if found["route"] else found[found.lastgroup]


def adopt_columns(lines: OrderLines, roles: ColumnRoles) -> None:
    """Gives the surveyed columns of one source their names, and frees the others."""
    lines.sources[0] = replace(lines.sources[0], usual=roles.usual)
    if roles.outflows:
        lines.add(quantity=-pl.col("quantity"))
        lines.notes.append("Sales stand below zero, as stock that goes out, and are read so.")
    for name, role in roles.names.items():
        header = lines.headers[name]
        if role is None:
            lines.remove(name)
        elif name not in _SURVEYED:
            if name.startswith("flag "):
                is_set = lines.matching(name, _A_REASON if "reason" in name else DATED_OR_TRUE)
                lines.add(**{name: pl.when(is_set).then(pl.lit(_read_flag(key(header))[1]))})
            lines.frame = lines.frame.rename({name: role})
            lines.headers[role] = lines.tables[0].headers[role] = header
            if use := _USES.get(role.split()[0]):
                lines.notes.append(f"{quoted(header)} is read as {use}.")


def unused_notes(export: Export, used: Mapping[str, str]) -> list[str]:
    """What a user should know to be unread. `used` has the header of each of our columns."""
    if export.layout:
        return [export.layout.note] if export.layout.note else []
    unused, notes = [h for h in export.source.headers if h not in used.values()], list[str]()
    if undone := [header for header in unused if _TAKES_BACK.search(key(header))]:
        text = "Nothing is taken off the demand for {}. If that marks cancelled orders, give {}."
        cure = Option("columns", {"cancelled_at": "HEADER"})
        notes.append(Message(text, listed(undone, len(undone)), cure))
    item = used.get("item", "")
    if key(item) == "item" and (sku := next((h for h in unused if key(h) == "sku"), None)):
        text = "The items are those in {}. For those in {}, give {}."
        notes.append(Message(text, quoted(item), quoted(sku), Option("columns", {"item": sku})))
    return notes
