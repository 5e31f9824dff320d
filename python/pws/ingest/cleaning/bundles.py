"""A bundle's sales count towards its parts."""

from collections.abc import Iterable, Mapping

import numpy as np
import polars as pl

from pws.ingest.cleaning.screening.sieve import Sieve
from pws.model.wording import listed

Bundles = Mapping[str, Mapping[str, float]]

BUNDLES = "bundles, counted as their parts"
_PARTS = "the parts of those bundles"


def as_ordered(bundles: Bundles, codes: Iterable[str]) -> Bundles:
    """The bundles among these codes, under each spelling that the codes have."""
    if not bundles:
        return {}
    folded = {name.casefold(): parts for name, parts in bundles.items()}
    found = {code: bundles.get(code) or folded.get(code.casefold()) for code in codes}
    return {code: parts for code, parts in found.items() if parts}


def say_unsold(sieve: Sieve, bundles: Bundles, ordered: Bundles) -> None:
    """A misspelt bundle would be planned as an item, and its parts without its sales."""
    named = {code.casefold() for code in ordered}
    if unsold := [name for name in bundles if name.casefold() not in named]:
        sieve.notes.append(f"No order is for the bundle {listed(unsold, len(unsold))}.")


def take_apart(sieve: Sieve, bundles: Bundles) -> None:
    """Puts a line for each part in place of a bundle's."""
    parts = pl.DataFrame(
        [(name, part, n) for name, contents in bundles.items() for part, n in contents.items()],
        {"item": pl.String, "part": pl.String, "count": pl.Float64},
        orient="row",
    )
    sold = sieve.ledger.marks("item", bundles) & sieve.kept
    lines = pl.DataFrame({"item": sieve.ledger.at("item", sold), "line": np.flatnonzero(sold)})
    added = lines.join(parts, "item", maintain_order="left_right")
    line = added["line"].to_numpy()
    units = sieve.units[line] * added["count"].to_numpy()
    sieve.change(sold, 0, BUNDLES)
    sieve.replace(sold, line, added["part"], units, _PARTS)
