"""What needs a look today: the run's notices, and the exceptions."""

from collections.abc import Sequence

import numpy as np

from pws.documents.orders import Buyer
from pws.model.checks import Integers
from pws.model.wording import counted
from pws.policy.daily.decisions import Exceptions, kind_words
from pws.report.page import MOST_ROWS, Answer, Cells, Section, amount, bullets, clipped, listing

_OF_EACH_KIND = 3


def attention_answers(rows: Exceptions, notices: Sequence[str], buyer: Buyer) -> list[Answer]:
    """How many items may run out, and how many things need a look in all."""
    short = len(np.unique(rows.item[rows.kind == "run_out"]))
    parts = [counted(len(rows), "exception"), *[counted(len(notices), "notice")] * bool(notices)]
    note = " and ".join(parts)
    if (cost := rows.cost.sum()) > 0:
        note += f", costing {amount(cost)} {buyer.currency}".rstrip() + " if nobody acts"
    return [
        Answer("Likely to run out", f"{short:,}", "item" if short == 1 else "items"),
        Answer("Needs a look", f"{len(rows) + len(notices):,}", note),
    ]


def attention_section(every: Exceptions, notices: Sequence[str], buyer: Buyer) -> Section:
    """The notices come first, as one of them may put every purchase in doubt."""
    if not len(every):
        text = "" if notices else "Nothing needs your eye today."
        return Section("Needs a look", text, warnings=bullets(notices))
    rows = every._rows(_each_kind_first(every)[:MOST_ROWS])
    columns: Cells = [
        ("Item", "item", rows.item_name),
        ("Exception", "text", list(map(kind_words, rows.kind.tolist()))),
        ("Units", "count", rows.units.round().tolist()),
        (buyer.money("Cost"), "money", [cost or None for cost in rows.cost.round(2).tolist()]),
        ("Warehouse", "text", rows.warehouse_name),
        ("Note", "note", list(map(clipped, rows.note))),
    ]
    kinds, counts = np.unique(every.kind, return_counts=True)
    found = sorted(zip(counts.tolist(), kinds.tolist(), strict=True), reverse=True)
    text = ", ".join(f"{count:,} {kind_words(kind)}" for count, kind in found)
    text += ". The cost is that of late units or of holding stock, if nobody acts."
    table = listing(
        columns,
        len(every),
        "exceptions: the worst",
        "Exceptions, the worst of each kind first",
        text,
    )
    return Section("Needs a look", tables=[table], warnings=bullets(notices))


def _each_kind_first(rows: Exceptions) -> Integers:
    """So that hundreds of one kind do not hide the only one of another."""
    later = np.ones(len(rows), np.bool_)
    for kind in np.unique(rows.kind):
        later[np.flatnonzero(rows.kind == kind)[:_OF_EACH_KIND]] = False
    return np.argsort(later, kind="stable")
