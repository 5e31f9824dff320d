"""One LightGBM model for the whole catalogue, which corrects the smoothed mean and variance.

It starts from the smoothed forecast, so where it finds nothing to learn it changes nothing. It runs
on one thread: the trees are then the same everywhere, and no pool of threads is lost in a fork.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pws.history.cleaning.sales import ratio, recency
from pws.history.estimation.learning.features import features
from pws.history.estimation.leftovers import evenly
from pws.history.estimation.smoothing.method import Smoothed
from pws.model import InputError
from pws.model.checks import Floats, Integers, Reals

if TYPE_CHECKING:
    from lightgbm import Booster

_MOST_ROWS = 40_000
_LEAST_ROWS = 200
_HALF_LIFE_DAYS = 365
_MOST_SURPRISE = 6.0  # Standard deviations.
_WORST_EXCESS, _WORST_SHORTFALL = 25.0, 3.0
_MOST_CHANGE = 2.0  # In the logarithm.
_TREES = 40, 12
_COMMON = 1.0
_POWER = 0.5
_SETTINGS = {
    "objective": "poisson",
    "poisson_max_delta_step": 0.2,
    "learning_rate": 0.15,
    "num_leaves": 12,
    "min_data_in_leaf": 100,
    "lambda_l2": 30.0,
    "max_bin": 31,
    "bin_construct_sample_cnt": 10_000,
    "boost_from_average": False,
    "num_threads": 1,
    "deterministic": True,
    "force_row_wise": True,
    "seed": 0,
    "verbosity": -1,
}


class Unavailable(InputError):
    """LightGBM does not load, as when the system has no OpenMP library."""

    def __init__(self, cause: str) -> None:
        super().__init__(
            f"The learned model needs LightGBM, which does not load ({cause}). Install OpenMP "
            "(libgomp1 on Debian, libomp on macOS), or give --demand-model smoothing."
        )
        self.cause = cause


@dataclass(frozen=True, eq=False)
class Model:
    """Trees for the logarithm of a factor on the mean, and of one on the variance ratio."""

    mean: "Booster"
    ratio: "Booster"

    @classmethod
    def learned(cls, smoothed: Smoothed) -> "Model | None":
        """From a bounded sample of the spans that are over. None if there are too few."""
        past = smoothed.past
        rows = np.flatnonzero(past.weight)
        if len(rows) < _LEAST_ROWS:
            return None
        rows = _sampled(smoothed, rows)
        at = step, item = np.divmod(rows, len(smoothed.terms))
        grid, vmr = past.series.grid, smoothed.span_vmr[at]
        expected = past.expected[at]
        sold = np.minimum(
            past.sold[at], expected + _MOST_SURPRISE * np.sqrt(vmr * (expected + vmr))
        )
        lines = expected / vmr
        weight = recency(grid.days - grid.edges[step], _HALF_LIFE_DAYS)
        say = weight * lines / (1 + lines) ** _POWER
        # What all items missed by in one step is a surprise in the shop, and no trait of theirs.
        missed = np.bincount(step, say * sold / expected)
        usual = missed.sum() / say.sum()
        common = ((missed + 10 * usual) / (np.bincount(step, say) + 10))[step] ** _COMMON

        traits = features(smoothed, step, item)
        data = _dataset(traits)
        mean = _trained(data, sold / (expected * common), say, _TREES[0])
        expected = expected * np.exp(_predicted(mean, traits))
        error = past.sold[at] - expected
        worst = np.where(error > 0, _WORST_EXCESS, _WORST_SHORTFALL)
        square = np.minimum(ratio(error**2, expected * vmr), worst)
        return cls(mean, _trained(data, square, weight * np.minimum(lines, 1) ** 0.5, _TREES[1]))

    def changes(self, smoothed: Smoothed, step: Integers, item: Integers) -> Floats:
        """(2, rows) logarithms of the factors on the mean and on the ratio."""
        traits = features(smoothed, step, item)
        return np.stack([_predicted(trees, traits) for trees in (self.mean, self.ratio)])


def _sampled(smoothed: Smoothed, rows: Integers) -> Integers:
    return rows[evenly(len(rows), _MOST_ROWS)]


def _dataset(traits: Reals) -> Any:
    try:
        import lightgbm
    except (ImportError, OSError) as error:
        raise Unavailable(str(error).partition("\n")[0][:100]) from error
    return lightgbm.Dataset(traits, np.ones(len(traits)), params=_SETTINGS).construct()


def _trained(data: Any, target: Floats, weight: Floats, trees: int) -> "Booster":
    import lightgbm

    data.set_label(target + 1e-9).set_weight(weight)
    return lightgbm.train(_SETTINGS, data, trees)


def _predicted(trees: "Booster", traits: Reals) -> Floats:
    scores = trees.predict(traits, raw_score=True, num_threads=1)
    return np.asarray(scores).clip(-_MOST_CHANGE, _MOST_CHANGE)
