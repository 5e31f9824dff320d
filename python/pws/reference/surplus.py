"""Stock in the wrong warehouse: what counts towards the position, and what goes back.

docs/wrong-warehouse.md gives the rules.
"""

import math

from pws.reference.hold_back import order_after
from pws.reference.item import Item
from pws.reference.regions import restocked_to

_TIE_BREAK = 1e-4


def unneeded(item: Item, day: int, region: int, position: int, level: int, pack: int) -> int:
    """The region's units that its own demand will not use by the end of the covered days."""
    targets = [restocked_to(item, day, r) for r in item.regions]
    covered = slice(day, order_after(item, day) + item.lead_days)
    means = (item.short_mean + item.long_mean)[covered].sum(axis=0)
    variances = (item.short_mean * item.short_vmr + item.long_mean * item.long_vmr)[covered].sum(0)
    others = [r for r in item.regions if r != region]
    claim = sum(means[r] + targets[r] for r in others)
    if means[others].any():
        safety = level - means.sum() - sum(targets)
        claim += safety * math.sqrt(variances[others].sum() / variances.sum())
    # Orders that wait at the primary are in the system's position, but not yet in the region's.
    days = [wait - item.dispatch_lag_days[region] for wait in item.waits(region)]
    waiting = list(zip(days, (item.short(day, region), item.long(day, region)), strict=True))
    used = level - min(max(claim, 0), level) + sum(n * mean for n, (mean, _) in waiting)
    used += 2 * math.sqrt(sum(n * mean * vmr for n, (mean, vmr) in waiting))
    return max(
        min(math.floor(position - used + _TIE_BREAK), position - targets[region]) - pack + 1, 0
    )
