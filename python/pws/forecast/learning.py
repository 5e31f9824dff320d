"""One LightGBM model of the whole catalogue, which corrects the smoothed mean and variance.

It starts from the smoothed forecast, so where it finds nothing to learn it changes nothing. It runs
on one thread: the trees are then the same everywhere, and no pool of threads is lost in a fork.

It is trained on set days of the history, from the lines before that day alone, and tried on the
weeks up to the next. So a backtest can keep one for several refits and decide as a fresh fit would.
"""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from pws.forecast.leftovers import Leftovers, evenly, level_for
from pws.forecast.parameters import ForecastParameters, LearningParameters
from pws.forecast.series import ItemTerms, Steps, running
from pws.forecast.smoothing import Smoothed, smooth
from pws.ingest.cleaning.records import Records
from pws.ingest.cleaning.sales import ratio, recency
from pws.model import InputError
from pws.model.checks import Floats, Integers, Reals
from pws.model.issues import Message, Option

if TYPE_CHECKING:
    from lightgbm import Booster

_MOST_ROWS = 100_000
_LEAST_ROWS = 200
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
            Message(
                "The learned model needs LightGBM, which does not load ({}). Install OpenMP "
                "(libgomp1 on Debian, libomp on macOS), or give {}.",
                cause,
                Option("demand_model", "smoothing"),
            )
        )
        self.cause = cause


@dataclass(frozen=True, eq=False)
class Model:
    """Trees for the logarithm of a factor on the mean, and of one on the variance ratio.

    `shift` adds to the first, so that the catalogue's total stays as smoothing has it. The common
    trend follows that total every day, and the trees know only how it once went.
    """

    mean: "Booster"
    ratio: "Booster"
    params: LearningParameters
    shift: float = 0.0

    @classmethod
    def learned(cls, smoothed: Smoothed, params: LearningParameters) -> "Model | None":
        """From a bounded sample of the spans that are over. None if there are too few."""
        past = smoothed.past
        rows = np.flatnonzero(past.weight)
        if len(rows) < _LEAST_ROWS:
            return None
        at = step, item = np.divmod(rows[evenly(len(rows), _MOST_ROWS)], len(smoothed.terms))
        grid, vmr, expected = past.series.grid, smoothed.span_vmr[at], past.expected[at]
        most = expected + params.largest_error * np.sqrt(vmr * (expected + vmr))
        share = np.minimum(past.sold[at], most) / expected
        lines = expected / vmr
        weight = recency(grid.days - grid.edges[step], params.half_life_days)
        say = weight * lines / (1 + lines) ** 0.25
        # What all items missed by in one step is a surprise in the shop, and no trait of theirs.
        missed = np.bincount(step, say * share) + params.prior_lines * np.average(
            share, weights=say
        )
        common = (missed / (np.bincount(step, say) + params.prior_lines))[step]

        traits, ways = features(smoothed, step, item)
        settings = _MEAN_TREES | {"monotone_constraints": ways}
        mean = _trained(traits, ratio(share, common, 1.0), say, settings)
        expected = expected * np.exp(_predicted(mean, traits, params))
        square = np.minimum(
            (past.sold[at] - expected) ** 2 / (expected * vmr), params.largest_square
        )
        say = weight * np.sqrt(np.minimum(lines, 1))
        model = cls(mean, _trained(traits, square, say, _RATIO_TREES), params)

        due, vmr = past.expected[-1], smoothed.span_vmr[-1]
        say = due / np.sqrt(vmr * (due + vmr))
        today = np.full(len(due), grid.steps), np.arange(len(due))
        total = np.sum(say * np.exp(model.changes(smoothed, *today)[0]))
        return replace(model, shift=float(np.log(ratio(say.sum(), total, 1.0))))

    def changes(self, smoothed: Smoothed, step: Integers, item: Integers) -> Floats:
        """(2, rows) logarithms of the factors on the mean and on the ratio."""
        traits = features(smoothed, step, item)[0]
        return np.stack(
            [
                _predicted(self.mean, traits, self.params) + self.shift,
                _predicted(self.ratio, traits, self.params),
            ]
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


def _predicted(trees: "Booster", traits: Reals, params: LearningParameters) -> Floats:
    scores = trees.predict(traits, raw_score=True, num_threads=1)
    return np.asarray(scores).clip(-params.largest_change, params.largest_change)


_LINE_HALF_LIVES = (1.5, 5.0, 20.0)  # Weeks.
_LONG_DAYS = 182  # A greater age or silence would tell the date.
_LAUNCH_LINES = 3  # An item that would have sold this many before its first sale was launched then.


def features(smoothed: Smoothed, step: Integers, item: Integers) -> tuple[Reals, list[int]]:
    """(rows, features) for these steps of these items, and the way in which each may move the
    mean: up (1), down (-1) or either (0)."""
    past, common = smoothed.past, smoothed.shared.common
    series, grid = past.series, past.series.grid
    at = (step, item)
    level = past.level[at] + 1e-9
    own = level / common.foreseen[step]
    mean_line, daily_vmr = series.mean_line[at], past.daily_vmr[at]
    exposure = series.exposure * past.factor * common.seen[:, None]
    # How often it sells is steadier than how much.
    often = [
        ratio(running(series.line_counts, keep)[at], running(exposure, keep)[at], np.nan)
        for keep in map(grid.keep, _LINE_HALF_LIVES)
    ]
    steps = np.arange(grid.steps)[:, None]
    last_sale = np.maximum.accumulate(np.where(series.units > 0, steps, 0))[step - 1, item]
    chances = running(series.exposure)
    silence = chances[at] - chances[last_sale + 1, item]  # In days on sale.
    first = series.sales.first_day[item]
    age = np.minimum(grid.edges[step] - first, _LONG_DAYS)

    either = [
        level * past.span[item] * grid.step_days / mean_line,
        past.span[item],
        mean_line,
        series.line_size[at] / mean_line,
        daily_vmr / mean_line,
        smoothed.span_vmr[at] / daily_vmr,
        smoothed.terms.holding_cost[item],
        ratio(often[0], often[1], np.nan),
        ratio(often[1], often[2], np.nan),
        np.where(first * often[2] > _LAUNCH_LINES, age, _LONG_DAYS),
    ]
    up = [
        *smoothed.averages[item, step].T / own,
        *(rate * mean_line / own for rate in often),
        ratio(series.units[step - 1, item], own * exposure[step - 1, item], np.nan),
        _a_year_before(smoothed, step, item),
    ]
    down = [np.minimum(silence, _LONG_DAYS), silence * often[2]]
    ways = [0] * len(either) + [1] * len(up) + [-1] * len(down)
    return np.stack(either + up + down, axis=1, dtype=np.float32), ways


def _a_year_before(smoothed: Smoothed, step: Integers, item: Integers) -> Floats:
    """How far the sales of the same span then were above their forecast."""
    past = smoothed.past
    then = step - past.series.grid.per_year
    at = (np.maximum(then, 0), item)
    line = past.series.mean_line[at]
    known = (then >= 0) & (past.expected[at] > 0) & (then + past.span[item] <= step)
    return np.where(known, (past.sold[at] + line) / (past.expected[at] + line), np.nan)


WEIGHTS = (0.0, 0.5, 1.0)
LEAST_ITEMS = 100
_MANY_ITEMS, _MOST_ITEMS = 500, 1200


@dataclass(frozen=True, eq=False)
class ModelTrial:
    """The items tried, their (weights, items) costs, and the days from the first to the last."""

    item: Integers
    costs: Floats
    days: int

    @classmethod
    def run(
        cls, model: Model, since: int, smoothed: Smoothed, leftovers: Leftovers
    ) -> "ModelTrial":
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
        days: The length of the trials.
        missing: Why LightGBM could not be loaded, if it could not.
    """

    weight: float
    savings: tuple[float, ...] | None = None
    error: float = 0.0
    days: int = 0
    missing: str = ""

    @classmethod
    def after(cls, trials: Sequence[ModelTrial]) -> "Choice":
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


_FIRST_DAYS = (28, 56, 84)
_THEN_EVERY_DAYS = 56
_TRIALS = 2
LEAST_DAYS = _FIRST_DAYS[1]
"""The history that the first trial needs."""


@dataclass(frozen=True, eq=False)
class TrainedModels:
    """`model` is None where the choice gives it no weight."""

    leftovers: Leftovers
    model: Model | None
    choice: Choice


class Trainer:
    """Trains on one sample of items, once for each training day."""

    def __init__(self, records: Records, sample: ItemTerms, params: ForecastParameters) -> None:
        self._records, self._sample, self._params = records, sample, params
        self._lock = threading.Lock()
        self._latest: dict[int, Smoothed | None] = {}
        self._leftovers: dict[int, Leftovers] = {}
        self._models: dict[int, Model | None] = {}
        self._trials: dict[int, ModelTrial | None] = {}

    def before(self, today: int) -> TrainedModels:
        """The latest models on the morning of `today`. Any thread may ask."""
        with self._lock:
            return self._before(today)

    def _before(self, today: int) -> TrainedModels:
        records, today = self._records, min(today, self._records.days)
        method = records.demand_model if records.own is None else "smoothing"
        spacing = _THEN_EVERY_DAYS * (3 if Steps.before(records, today).monthly else 1)
        later = range(_FIRST_DAYS[-1] + spacing, today + 1, spacing)
        days = [day for day in (0, *_FIRST_DAYS, *later) if day <= today]
        choice = Choice(float(method == "learned"))
        if method == "auto" and len(self._sample) >= LEAST_ITEMS:
            pairs = list(pairwise(days[1:]))[-_TRIALS:]
            try:
                choice = Choice.after([trial for pair in pairs if (trial := self._trial(*pair))])
            except Unavailable as error:
                choice = Choice(0.0, missing=error.cause)
        model = self._model(days[-1]) if choice.weight else None
        return TrainedModels(
            self._leftover(days[-1]), model, choice if model else replace(choice, weight=0.0)
        )

    def _smoothed(self, day: int) -> Smoothed | None:
        if day not in self._latest:
            self._latest = {}  # It is large, and the days are asked for in order.
            grid, sample = Steps.before(self._records, day), self._sample
            sold = self._records.lines.sales(grid.end_day, sample.item).by_item() > 0
            enough = grid.steps > 1 and np.any(sold)
            self._latest[day] = (
                smooth(self._records, sample[sold], grid, 0, self._params) if enough else None
            )
        return self._latest[day]

    def _leftover(self, day: int) -> Leftovers:
        if day not in self._leftovers:
            self._leftovers[day] = Leftovers.learned(
                self._smoothed(day) if day else None, self._params.leftovers
            )
        return self._leftovers[day]

    def _model(self, day: int) -> Model | None:
        if day not in self._models:
            smoothed = self._smoothed(day) if day else None
            self._models[day] = Model.learned(smoothed, self._params.learning) if smoothed else None
        return self._models[day]

    def _trial(self, since: int, day: int) -> ModelTrial | None:
        if day not in self._trials:
            model = self._model(since)
            smoothed = model and self._smoothed(day)
            since = Steps.before(self._records, since).end_day
            self._trials[day] = (
                ModelTrial.run(model, since, smoothed, self._leftover(day))
                if model and smoothed
                else None
            )
        return self._trials[day]
