"""How much say the learned model gets, by what it would have cost on weeks that it had not seen."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pws.forecast.learning.model import Model
from pws.forecast.leftovers import Leftovers, level_for
from pws.forecast.smoothing.method import Smoothed
from pws.model.checks import Floats, Integers

WEIGHTS = (0.0, 0.5, 1.0)
LEAST_ITEMS = 100
_MANY_ITEMS, _MOST_ITEMS = 500, 1200


@dataclass(frozen=True, eq=False)
class Trial:
    """The items tried, their (weights, items) costs, and the days from the first to the last."""

    item: Integers
    costs: Floats
    days: int

    @classmethod
    def run(cls, model: Model, since: int, smoothed: Smoothed, leftovers: Leftovers) -> "Trial":
        """Buys up to each weight's level at every step from day `since`, when `model` was made.

        It is one warehouse, where stock that is left over stays. The items are those with the most
        money in safety stock at the start, since the others hardly count.
        """
        past, terms = smoothed.past, smoothed.terms
        grid = past.series.grid
        first = int(np.searchsorted(grid.first_day + grid.edges, since))
        stake = terms.holding_cost * np.sqrt(past.expected[first] * smoothed.span_vmr[first])
        items = np.sort(np.argsort(-stake, kind="stable")[: min(_MOST_ITEMS, (stake > 0).sum())])
        steps = np.arange(first, grid.steps)
        steps = steps[~np.isnan(past.sold[steps][:, items]).all(axis=1)]
        at = step, item = np.repeat(steps, len(items)), np.tile(items, len(steps))
        costs = np.zeros((len(WEIGHTS), len(items)))
        if not len(step):
            return cls(terms.item[items], costs, 0)
        changes, excess = model.changes(smoothed, *at), leftovers.excess(smoothed, *at)
        for cost, weight in zip(costs, WEIGHTS, strict=True):
            mean, vmr = np.exp(weight * changes) * (past.expected[at], smoothed.span_vmr[at])
            levels = level_for(terms.odds[item], excess, mean, vmr).reshape(len(steps), -1)
            position = np.zeros(len(items))
            for now, level in zip(steps, levels, strict=True):
                position = np.maximum(position, level)
                spare = np.nan_to_num(position - past.sold[now, items])
                cost += terms.holding_cost[items] * np.maximum(spare, -terms.odds[items] * spare)
                position -= past.series.units[now, items]
        return cls(terms.item[items], costs, grid.end_day - since)


@dataclass(frozen=True)
class Choice:
    """The learned model's weight in the forecast, from 0 to 1.

    Attributes:
        savings: The share of smoothing's cost that each of WEIGHTS saved; None if none was tried.
        error: The standard error of the best saving of those that use the model.
        days: Of the trial.
        missing: Why LightGBM could not be loaded, if it could not.
    """

    weight: float
    savings: tuple[float, ...] | None = None
    error: float = 0.0
    days: int = 0
    missing: str = ""

    @classmethod
    def after(cls, trials: Sequence[Trial]) -> "Choice":
        """The cheapest weight; smoothing, if too few items were tried to tell."""
        trials = [trial for trial in trials if trial.days and len(trial.item) >= LEAST_ITEMS]
        if not trials:
            return cls(0.0)
        position = np.unique(np.concatenate([t.item for t in trials]), return_inverse=True)[1]
        costs = np.array(
            [np.bincount(position, row) for row in np.hstack([t.costs for t in trials])]
        )
        total = costs[0].sum()
        if not total > 0:
            return cls(0.0)
        savings = 1 - costs.sum(axis=1) / total
        best = 1 + int(savings[1:].argmax())
        spread = np.std(costs[best] - (1 - savings[best]) * costs[0])
        error = float(spread * np.sqrt(costs.shape[1]) / total)
        # The model on trial was older and had seen less, so in a large catalogue it wins a tie.
        slack = error if costs.shape[1] >= _MANY_ITEMS else 0.0
        tied = savings > savings.max() - slack
        weight = WEIGHTS[np.flatnonzero(tied)[-1] if slack else savings.argmax()]
        return cls(weight, tuple(savings.tolist()), error, sum(trial.days for trial in trials))
