"""A lost-sale cost for all items that follows each one's price: its margin, or a percentage."""

from typing import Any

import numpy as np

from pws.ingest.cleaning.arguments import MARGIN, lost_sale_terms, wants_margins
from pws.io.parsing.whole import judged
from pws.model import InputError
from pws.model.checks import Floats
from pws.model.errors import warn
from pws.model.wording import listed

__all__ = ["MARGIN", "lost_sale_terms", "margins", "wants_margins"]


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
