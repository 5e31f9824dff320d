"""Which item each line is for. Codes that differ only in case are mostly one item."""

import re
from collections.abc import Collection, Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from pws.ingest.cleaning.sales import Mask
from pws.ingest.orders.blocks import looked_up
from pws.ingest.orders.ledger import Ledger
from pws.model import InputError
from pws.model.rules import MAX_ITEMS

_ROUNDED = re.compile(r"\d(?:[.,]\d+)?E\+\d\d")


def line_counts(ledger: Ledger, counted: Mask | None = None) -> dict[str, int]:
    """Every code in the orders, and the number of its `counted` lines."""
    codes, lines = ledger.kinds("item").counted(counted).drop_nulls()
    return dict(zip(codes.to_list(), lines.to_list(), strict=True))


def catalogue(
    counts: Mapping[str, int], named: Collection[str], label: str
) -> tuple[list[str], dict[str, int]]:
    """The items' names, and the position among them of every code in any spelling."""
    folded = {code: code.casefold() for code in (*counts, *named)}
    spelling = {}
    if len(set(folded.values())) < len(folded):
        spelling = _usual_spellings(counts, named)
    names = sorted({spelling.get(code, code) for code in folded})
    names.sort(key=folded.__getitem__)
    if len(names) > MAX_ITEMS:
        raise InputError(f"{label}: it has more than the limit of {MAX_ITEMS:,} items.")
    if not names:
        raise InputError(f"{label}: no line names an item. Fill in the column item.")
    position = {name: index for index, name in enumerate(names)}
    return names, position | {code: position[name] for code, name in spelling.items()}


def respelt(listed: Collection[str], ordered: Collection[str]) -> dict[str, str]:
    """The code in the orders for each `listed` one that differs from it in leading zeros alone.

    A spreadsheet that saves either table turns 007 into 7. Codes that both tables have stay apart.
    """
    own, sold = set(listed), set(ordered)
    pairs: dict[str, tuple[list[str], list[str]]] = {}
    for side, codes in enumerate((own - sold, sold - own)):
        for code in filter(str.isdecimal, codes):
            pairs.setdefault(code.lstrip("0"), ([], []))[side].append(code)
    found = (pair for pair in pairs.values() if len(pair[0]) == len(pair[1]) == 1)
    return dict(sorted((ours[0], theirs[0]) for ours, theirs in found))


def rounded(listed: Iterable[str], ordered: Collection[str]) -> list[str]:
    """The `listed` codes that a spreadsheet took for long numbers, and that are lost for good."""
    return [code for code in listed if code not in ordered and _ROUNDED.fullmatch(code)]


def item_of_lines(ledger: Ledger, position: Mapping[str, int]) -> NDArray[np.int32]:
    """The position of each line's item, or -1 if it names none."""
    codes = ledger.kinds("item")
    found = [position.get(code, -1) for code in codes.frame["item"].to_list()]
    return looked_up(np.array(found, np.int32), codes.of)


def _usual_spellings(line_counts: Mapping[str, int], listed: Iterable[str]) -> dict[str, str]:
    """The item that each code in the orders stands for.

    A code that the user has `listed` in another table is always an item of its own. Any other
    joins the listed code that differs from it only in case, or else the most used such code.
    """
    own = set(listed)
    usual: dict[str, str] = {}
    for code in sorted(
        {*line_counts, *own}, key=lambda c: (c not in own, -line_counts.get(c, 0), c)
    ):
        usual.setdefault(code.casefold(), code)
    return {code: code if code in own else usual[code.casefold()] for code in line_counts}
