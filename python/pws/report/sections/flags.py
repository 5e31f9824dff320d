"""The items of a plan that deserve a second look."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pws.model.checks import Floats
from pws.report.measures import Measures
from pws.report.page import Kind

_LOW_FILL_RATE = 0.90
_FILL_SLACK = 0.02
_LONG_COVER_DAYS = 120
_WIDE_GAP = 0.20


@dataclass(frozen=True)
class Flag:
    """One kind of exception.

    Attributes:
        name: Short, since it stands in the item table to be searched for.
        column: The label and kind of the measure that `shown` gives.
        weight: What ranks the flagged items, the worst first.
    """

    name: str
    advice: str
    marks: Callable[[Measures], NDArray[np.bool_]]
    column: tuple[str, Kind]
    shown: Callable[[Measures], Floats]
    weight: Callable[[Measures], Floats]


def _least_fill_rate(m: Measures) -> Floats:
    """Less two standard errors, or a short simulation would flag every third lumpy item."""
    least = np.where(np.isnan(m.fill_target), _LOW_FILL_RATE, m.fill_target - _FILL_SLACK)
    return np.asarray(least - 2 * np.sqrt(np.abs(least) * (1 - least) / m.lumps))


FLAGS = (
    Flag(
        "low fill rate",
        f"In simulation, under {_LOW_FILL_RATE:.0%} of units ship when due, or the item is "
        f"{100 * _FILL_SLACK:g} points below its own target, by more than chance explains. A "
        "higher backorder_ratio, lost_sale_cost, fill_rate or limit on stock buys more service.",
        lambda m: m.fill_rate < _least_fill_rate(m),
        ("Fill rate", "percent"),
        lambda m: m.fill_rate,
        lambda m: (1 - m.fill_rate) * m.demand * m.worth,
    ),
    Flag(
        "slow stock",
        f"The stock on hand would last over {_LONG_COVER_DAYS} days. Look for a long cycle, a "
        "large pack or a very high vmr.",
        lambda m: m.days_of_cover > _LONG_COVER_DAYS,
        ("Days of cover", "count"),
        lambda m: m.days_of_cover,
        lambda m: m.stock * m.worth,
    ),
    Flag(
        "runs short",
        "Safety stock is below zero by over half a day's demand: running out just before each "
        "delivery is cheaper than holding more all cycle. A shorter cycle, a higher "
        "backorder_ratio or lost_sale_cost, or a looser limit on stock prevents it.",
        lambda m: m.safety_stock < -np.maximum(m.demand / 2, 1),
        ("Safety stock", "amount"),
        lambda m: m.safety_stock,
        lambda m: -m.safety_stock * m.worth,
    ),
    Flag(
        "far from bound",
        f"The cost is over {_WIDE_GAP:.0%} above the lower bound, by more than two standard "
        "errors. Stock stranded in a region, packs and a fading forecast are the usual causes.",
        lambda m: m.gap - 2 * m.gap_error > _WIDE_GAP,
        ("Above bound", "change"),
        lambda m: m.gap,
        lambda m: m.yearly_cost * m.gap / np.maximum(1 + m.gap, 1),
    ),
    Flag(
        "no demand",
        "The forecast is zero throughout, so nothing is bought. Check that it was meant to be.",
        lambda m: m.demand == 0,
        ("Stock", "amount"),
        lambda m: m.stock,
        lambda m: m.worth,
    ),
)
