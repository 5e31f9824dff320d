"""A lost-sale cost for all items that follows each one's price: its margin, or a percentage."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from pws.io.parsing.whole import judged
from pws.model import InputError
from pws.model.checks import Floats, checked
from pws.model.columns import RULES
from pws.model.errors import warn
from pws.model.wording import listed

MARGIN = "margin"
_MONEY = replace(RULES["lost_sale_cost"], blank=False)
_WRITTEN = re.compile(r"\s*(\d{1,9}(?:\.\d*)?|\.\d+)\s*(%?)\s*")


def lost_sale_terms(given: Any) -> tuple[float, float, bool]:
    """Money a unit, a multiple of the unit cost, and whether the margin is to be added."""
    if not isinstance(given, str):
        money = checked("lost_sale_cost", given, {0: "one number for all items"}, rule=_MONEY)
        return money.item(), 0.0, False
    if given.strip().casefold() == MARGIN:
        return 0.0, 0.0, True
    if (found := _WRITTEN.fullmatch(given)) is None:
        raise InputError(
            f"lost_sale_cost is {given!r:.60}: give money for each unit, such as 4.5; a part of "
            f"the unit cost, such as 40%; or {MARGIN}, for the price less the unit cost."
        )
    return (0.0, float(found[1]) / 100, False) if found[2] else (float(found[1]), 0.0, False)


def wants_margins(given: Any) -> bool:
    """Whether this lost-sale cost, if any, needs the selling prices."""
    return given is not None and lost_sale_terms(given)[2]


def margins(names: list[str], prices: Floats, costs: Floats, wanted: Any) -> Floats:
    """The price less the cost. An item that has none above zero takes the others' usual mark-up.

    Prices and costs are NaN where unknown. `wanted` marks the items whose margin will be used.
    """
    known = prices > costs
    markup = judged("mark-up", prices[known] / costs[known], np.append, _median)
    if markup is None:
        raise InputError(
            "A lost sale cannot be costed at the margin: no item has both a unit_cost and a higher "
            "price on its orders. Give unit_cost in the items table, or give lost_sale_cost as "
            "money or as a part of the unit cost, such as 40%."
        )
    if len(guessed := np.flatnonzero(wanted & ~known)):
        warn(
            f"No margin is known for {listed((names[item] for item in guessed), len(guessed))}, "
            "for want of a unit_cost and a higher price on the orders. A lost sale is costed at "
            f"the other items' usual mark-up, {markup - 1:.0%}. To set it, give lost_sale_cost."
        )
    usual = np.where(np.isnan(costs), prices * (1 - 1 / markup), costs * (markup - 1))
    return np.where(known, prices - costs, np.nan_to_num(usual, nan=markup - 1))


def _median(markups: Floats) -> float | None:
    return float(np.median(markups)) if len(markups) else None
