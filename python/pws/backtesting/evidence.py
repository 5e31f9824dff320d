"""What a backtest notes on its way: when each cost fell due, and how far the forecasts missed."""

from collections.abc import Sequence

import numpy as np

from pws.ingest.cleaning.sales import ratio
from pws.model.checks import Floats, Integers, Reals
from pws.policy.simulation.replay import Replay

_WAYS = ("holding", "backorder", "lost_sale", "express", "return", "cross_ship")
COSTS = tuple(f"{way}_cost" for way in _WAYS)


class Evidence:
    """It grows with each refit.

    Attributes:
        span_days: Each item's lead time plus cycle.
        forecast, ordered, missed: By item, summed over the refits: the units forecast for that
            span, those then ordered, and the distance between the two.
    """

    def __init__(self, span_days: Integers) -> None:
        self.span_days = span_days
        self.forecast, self.ordered, self.missed = np.zeros((3, len(span_days)))
        self._costs: list[Floats] = []  # (policies, items) so far, at the end of each block.
        self._days = 0.0  # Counted for the usual item, by the end of the last block.

    @property
    def usual_span(self) -> int:
        """The days for which one surprise goes on costing money."""
        return int(np.median(self.span_days))

    def note_forecast(self, mean: Reals, days: Integers, ordered: Floats) -> None:
        """`ordered` came in each item's first `days` of this forecast."""
        due = (mean * (np.arange(mean.shape[1]) < days[:, None])).sum(axis=1, dtype=np.float64)
        self.forecast += due
        self.ordered += ordered
        self.missed += np.abs(due - ordered)

    def note_costs(self, replays: Sequence[Replay], *, last: bool) -> None:
        """Ends a block of days once it is a span long. A short last one joins the one before."""
        days = float(np.median(replays[0].totals().days))
        short = days - self._days < self.usual_span
        if short and not last:
            return
        if short and self._costs:
            self._costs.pop()
        totals = [replay.totals() for replay in replays]
        self._costs.append(np.array([sum(getattr(t, name) for name in COSTS) for t in totals]))
        self._days = days

    def errors(self, days: Floats) -> Floats:
        """The standard error of the first policy's saving against each; `days` are as counted."""
        costs = ratio(np.diff(self._costs, axis=0, prepend=0), days)
        return np.array([saving_error(costs[:, 0], theirs) for theirs in costs.swapaxes(0, 1)])


def saving_error(ours: Floats, theirs: Floats) -> float:
    """The standard error of 1 − ours / theirs, from (blocks of days, items) costs.

    An item's blocks are related, and so are a block's items, which share its surprises. So the
    variance is clustered both ways: that by item, plus that by block, less that by cell, which both
    include. It is never less than either alone.
    """
    if not theirs.sum() > 0:
        return np.nan
    residual = ours - theirs * ours.sum() / theirs.sum()
    sums = [residual.sum(axis=0), residual.sum(axis=1)]
    ways = [len(some) * some.var(ddof=1) for some in sums if len(some) > 1]
    if len(ways) == 2:
        ways.append(sum(ways) - residual.size * residual.var(ddof=1))
    return float(np.sqrt(max(ways, default=np.nan)) / theirs.sum())
