"""Which order lines are short and which are long."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws.history.cleaning.sales import LONG, SHORT, UNKNOWN
from pws.model import InputError
from pws.model.checks import Floats
from pws.model.wording import listed
from pws.tables.parsing.headers import key
from pws.tables.parsing.reading import ROW
from pws.tables.parsing.table import Table

_SHORT_MODES = ("short", "express", "expedited", "priority", "overnight", "nextday", "sameday")
_LONG_MODES = ("long", "standard", "economy", "ground", "regular", "free")
_USUAL = dict.fromkeys(_SHORT_MODES, SHORT) | dict.fromkeys(_LONG_MODES, LONG)


def classify(orders: Table, delivery_days: Floats, short_modes: Sequence[str]) -> NDArray[np.int8]:
    """Each line's class, from its `class` cell or else from its promise.

    A promise is short if it is less than `delivery_days`, the transit plus the last mile.
    """
    promised = orders.numbers("promised_days")
    kind = np.where(promised < delivery_days, SHORT, LONG).astype(np.int8)
    kind[np.isnan(promised)] = UNKNOWN
    if "class" not in orders:
        if short_modes:
            raise InputError(
                f"{orders.label}: --short-mode needs a class column. Name yours with "
                "--column class=HEADER."
            )
        return kind
    modes = _modes(orders, short_modes)
    stated = orders.frame["class"].replace_strict(modes, default=UNKNOWN, return_dtype=pl.Int8)
    return np.where(orders.given("class"), stated.to_numpy(), kind).astype(np.int8)


def _modes(orders: Table, short_modes: Sequence[str]) -> dict[str, int]:
    found = orders.frame["class"].drop_nulls().unique().sort().to_list()
    if short_modes:
        keys = set(map(key, found))
        if absent := [mode for mode in short_modes if key(mode) not in keys]:
            raise InputError(
                f"{orders.place(None, 'class')}: no line has the mode "
                f"{listed(absent, len(absent))}. Give --short-mode one of "
                f"{listed(found, len(found), 12)}."
            )
        short = {"short", *map(key, short_modes)}
        return {mode: SHORT if key(mode) in short else LONG for mode in found}
    if unknown := [mode for mode in found if key(mode) not in _USUAL]:
        row = orders.frame.filter(pl.col("class").is_in(unknown))[ROW][0]
        raise InputError(
            f"{orders.place(row, 'class')}: pws cannot tell the class of "
            f"{listed(unknown, len(unknown), 12)}. Write short or long, or name each short mode "
            "with --short-mode MODE; the others are then long."
        )
    return {mode: _USUAL[key(mode)] for mode in found}
