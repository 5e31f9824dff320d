"""Which order lines are short and which are long."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws.ingest.cleaning.sales import LONG, SHORT, UNKNOWN, Mask
from pws.ingest.cleaning.screening.sieve import Sieve
from pws.ingest.orders.blocks import computed, looked_up
from pws.io.parsing.headers import key
from pws.io.parsing.whole import lacking, too_many
from pws.model import InputError
from pws.model.checks import Floats
from pws.model.wording import counted, listed, quoted

_KINDS = {"short": SHORT, "long": LONG, None: UNKNOWN}
_SHORT_WORDS = re.compile(
    r"\b(?:short|express\w*|expedited|priority|overnight|rush|(?:next|same|second) ?day"
    r"|(?<![0-9] )(?:1|2|2nd|one|two) ?(?:business )?days?)\b"
)
_LONG_WORDS = re.compile(
    r"\b(?:long|standard|std|(?:free)?economy|ground|regular|flat rate|no ?rush)\b"
)
_MOST_UNKNOWN = 0.2


def guessed_class(mode: str) -> str | None:
    """The class that a shipping mode's words suggest, unless they point both ways."""
    words = " ".join(re.findall(r"[^\W_]+", mode.casefold()))
    short, long = _SHORT_WORDS.search(words), _LONG_WORDS.search(words)
    if short and long:
        return None
    return "short" if short else "long" if long or "free" in words.split() else None


def classify(
    sieve: Sieve,
    delivery_days: Callable[[slice], Floats],
    short_modes: Sequence[str],
    modes: Mapping[str, str | None] | None,
    needed: Mask,
) -> tuple[NDArray[np.int8], NDArray[np.int8]]:
    """Each line's class, from its `class` cell or else from its promise; and from the cell alone.

    A promise is short if it is less than the line's `delivery_days`, the time from the primary to
    the customer. Only a line whose class is `needed` can be at fault.
    """
    orders = sieve.ledger

    def by_promise(rows: slice) -> NDArray[np.int8]:
        promised = orders.numbers("promised_days")[rows]
        kind = (promised < delivery_days(rows)) * np.int8(SHORT - LONG) + np.int8(LONG)
        kind[np.isnan(promised)] = UNKNOWN
        return kind

    kind = np.full(len(orders), UNKNOWN, np.int8)
    if "promised_days" in orders:
        kind = computed(len(orders), np.int8, by_promise)
    needed = needed & sieve.kept
    if "class" not in orders:
        if short_modes and needed.any():
            raise InputError(
                f"{orders.label}: --short-mode needs a class column. Name yours with "
                "--column class=HEADER."
            )
        return kind, np.broadcast_to(np.int8(UNKNOWN), len(kind))
    found = orders.distinct("class")
    unseen = lacking("short modes", [key(mode) for mode in short_modes], map(key, found))
    if (absent := [mode for mode in short_modes if key(mode) in unseen]) and needed.any():
        raise InputError(
            f"{orders.place(None, 'class')}: no line has the mode {listed(absent, len(absent))}. "
            f"Give --short-mode one of {listed(found, len(found), 12)}."
        )
    classes = {mode: _class_of(mode, short_modes, modes) for mode in found}
    codes = np.array([_KINDS[classes.get(mode)] for mode in orders.texts["class"]], np.int8)
    stated = looked_up(codes, orders.cells["class"])
    np.copyto(kind, stated, where=stated != UNKNOWN)
    if needed.any():
        unknown = needed & (kind == UNKNOWN) & orders.given("class")
        _name_unknown(sieve, unknown, needed, tabled=modes is not None)
        if modes is None and not short_modes:
            _say_guesses(sieve, classes)
    return kind, stated


def tally_promises(
    sieve: Sieve,
    stated: NDArray[np.int8],
    region: NDArray[Any],
    last_mile_days: Floats,
    regions: Sequence[str],
) -> pl.DataFrame:
    """The `promises` table, by which `pws design` tells what would be short from elsewhere."""
    promised = np.where(stated == UNKNOWN, np.floor(sieve.ledger.numbers("promised_days")), np.nan)
    counts = sieve.kept & (sieve.units > 0) & ((stated != UNKNOWN) | ~np.isnan(promised))
    keys = {"region": region, "promised_days": promised, "class": stated}
    keys["last_mile_days"] = last_mile_days
    lines = {name: values[counts] for name, values in {**keys, "quantity": sieve.units}.items()}
    totals = pl.DataFrame(lines, nan_to_null=True).group_by(*keys).sum().sort(*keys)
    return totals.with_columns(
        pl.col("region").replace_strict(dict(enumerate(regions)), return_dtype=pl.String),
        pl.col("class").replace_strict({v: k for k, v in _KINDS.items()}, return_dtype=pl.String),
        pl.col("promised_days", "last_mile_days").cast(pl.Int64),
        pl.col("quantity").round(3),
    )


def _class_of(
    mode: str, short_modes: Sequence[str], modes: Mapping[str, str | None] | None
) -> str | None:
    name = key(mode)
    if name in map(key, short_modes):
        return "short"
    if modes is not None and name in modes:
        return modes[name]
    if name in ("short", "long"):
        return name
    if modes is not None:
        return None
    return "long" if short_modes else guessed_class(mode)


def _name_unknown(sieve: Sieve, unknown: Mask, needed: Mask, *, tabled: bool) -> None:
    count, among = int(np.count_nonzero(unknown)), int(np.count_nonzero(needed))
    many = not tabled and too_many("unknown modes", _are_many, count, among)
    if not count:
        return
    names = sieve.ledger.kinds("class").counted(unknown).filter(pl.col("lines") > 0)["class"].sort()
    problem = f"pws cannot tell the class of {listed(names, len(names), 12)}"
    cure = (
        "Give it a class in the modes table."
        if tabled
        else "Give --modes FILE with the columns mode and class (short or long), or name each "
        "short mode with --short-mode MODE; the others are then long."
    )
    if many:
        raise InputError(f"{sieve.place(unknown, 'class')}: {problem}. {cure}")
    sieve.name_values(unknown, "class", "unknown_mode", f"its class is not known. {cure}")
    sieve.notes.append(
        f"The class of {listed(names, len(names), 12)} is not known, on "
        f"{counted(count, 'line')}. They are demand all the same. {cure}"
    )


def _are_many(unknown: int, needed: int) -> bool:
    return unknown > _MOST_UNKNOWN * needed


def _say_guesses(sieve: Sieve, classes: Mapping[str, str | None]) -> None:
    guesses = [f"{quoted(m)} as {kind}" for m, kind in classes.items() if kind and key(m) != kind]
    if guesses:
        more = f" and {len(guesses) - 8} more" * (len(guesses) > 8)
        sieve.notes.append(
            f"Shipping modes were classed by their words: {', '.join(guesses[:8])}{more}. "
            "--modes FILE overrules that."
        )
