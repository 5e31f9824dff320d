"""One LightGBM model for the whole catalogue, which corrects the smoothed mean and variance.

It starts from the smoothed forecast, so where it finds nothing to learn it changes nothing. It runs
on one thread: the trees are then the same everywhere, and no pool of threads is lost in a fork.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pws.forecast.learning.features import features
from pws.forecast.leftovers import evenly
from pws.forecast.smoothing.method import Smoothed
from pws.ingest.cleaning.sales import ratio, recency
from pws.model import InputError
from pws.model.checks import Floats, Integers, Reals

if TYPE_CHECKING:
    from lightgbm import Booster

_MOST_ROWS = 100_000
_LEAST_ROWS = 200
_HALF_LIFE_DAYS = 365
_MOST_SURPRISE = 6.0  # Standard deviations.
_WORST_SQUARE = 200.0  # Variances.
_PRIOR_LINES = 10.0
_MOST_CHANGE = 2.0  # In the logarithm.
_MEAN_TREES: dict[str, Any] = {"num_iterations": 60, "num_leaves": 8, "min_data_in_leaf": 100}
# Squared errors are far noisier, and bear only small trees.
_RATIO_TREES = {"num_iterations": 40, "num_leaves": 4, "min_data_in_leaf": 600}
_SETTINGS = {
    "objective": "poisson",
    "poisson_max_delta_step": 0.2,
    "learning_rate": 0.2,
    "feature_pre_filter": False,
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
    """Trees for the logarithm of a factor on the mean, and of one on the variance ratio.

    `shift` adds to the first, so that the catalogue's total stays as smoothing has it. The tide
    follows that total every day, and the trees know only how it once went.
    """

    mean: "Booster"
    ratio: "Booster"
    shift: float = 0.0

    @classmethod
    def learned(cls, smoothed: Smoothed) -> "Model | None":
        """From a bounded sample of the spans that are over. None if there are too few."""
        past = smoothed.past
        rows = np.flatnonzero(past.weight)
        if len(rows) < _LEAST_ROWS:
            return None
        at = step, item = np.divmod(rows[evenly(len(rows), _MOST_ROWS)], len(smoothed.terms))
        grid, vmr, expected = past.series.grid, smoothed.span_vmr[at], past.expected[at]
        most = expected + _MOST_SURPRISE * np.sqrt(vmr * (expected + vmr))
        share = np.minimum(past.sold[at], most) / expected
        lines = expected / vmr
        weight = recency(grid.days - grid.edges[step], _HALF_LIFE_DAYS)
        say = weight * lines / (1 + lines) ** 0.25
        # What all items missed by in one step is a surprise in the shop, and no trait of theirs.
        missed = np.bincount(step, say * share) + _PRIOR_LINES * np.average(share, weights=say)
        common = (missed / (np.bincount(step, say) + _PRIOR_LINES))[step]

        traits, ways = features(smoothed, step, item)
        settings = _MEAN_TREES | {"monotone_constraints": ways}
        mean = _trained(traits, ratio(share, common, 1.0), say, settings)
        expected = expected * np.exp(_predicted(mean, traits))
        square = np.minimum((past.sold[at] - expected) ** 2 / (expected * vmr), _WORST_SQUARE)
        say = weight * np.sqrt(np.minimum(lines, 1))
        model = cls(mean, _trained(traits, square, say, _RATIO_TREES))

        due, vmr = past.expected[-1], smoothed.span_vmr[-1]
        say = due / np.sqrt(vmr * (due + vmr))
        today = np.full(len(due), grid.steps), np.arange(len(due))
        total = np.sum(say * np.exp(model.changes(smoothed, *today)[0]))
        return replace(model, shift=float(np.log(ratio(say.sum(), total, 1.0))))

    def changes(self, smoothed: Smoothed, step: Integers, item: Integers) -> Floats:
        """(2, rows) logarithms of the factors on the mean and on the ratio."""
        traits = features(smoothed, step, item)[0]
        return np.stack(
            [_predicted(self.mean, traits) + self.shift, _predicted(self.ratio, traits)]
        )


def _trained(traits: Reals, target: Floats, weight: Floats, trees: Mapping[str, Any]) -> "Booster":
    try:
        import lightgbm
    except (ImportError, OSError) as error:
        raise Unavailable(str(error).partition("\n")[0][:100]) from error
    settings = {**_SETTINGS, **trees}
    count = settings.pop("num_iterations")
    data = lightgbm.Dataset(traits, target + 1e-9, weight=weight, params=settings)
    return lightgbm.train(settings, data, count)


def _predicted(trees: "Booster", traits: Reals) -> Floats:
    scores = trees.predict(traits, raw_score=True, num_threads=1)
    return np.asarray(scores).clip(-_MOST_CHANGE, _MOST_CHANGE)
