"""A rival rule under a limit on stock, so that it does not outspend pws."""

import numpy as np

from pws._planning import Plan
from pws.history.rivals import Rule
from pws.history.sales import Mask
from pws.model.checks import Floats

_HALVINGS = 30


def within_limit(rule: Rule, plan: Plan, limit: Floats, size: Floats) -> Rule:
    """Scales each primary's levels and targets down alike, until the next cycle's stock fits.

    `limit` is by primary, and `size` is how much of it a unit of each item takes.
    """
    items = plan.scenario.items
    every = np.arange(plan.scenario.item_count)
    primary = np.zeros_like(every) if items.primary is None else items.primary
    first = np.searchsorted(plan.item, every)
    not_on_hand = (plan.order_up_to - plan.expected_stock)[first]

    def fits(scale: Floats) -> Mask:
        stock = np.maximum(np.rint(scale[primary] * rule.order_up_to[first]) - not_on_hand, 0)
        return np.asarray(np.bincount(primary, stock * size, len(limit)) <= limit)

    scale = np.where(fits(np.ones(len(limit))), 1.0, 0.0)
    for step in 0.5 ** np.arange(1, _HALVINGS):
        scale += step * (fits(scale + step) & (scale < 1))
    levels = np.rint(scale[primary][plan.item] * rule.order_up_to)
    targets = np.rint(scale[primary, None, None] * rule.targets)
    return Rule(levels.astype(np.int64), targets.astype(np.int64))
