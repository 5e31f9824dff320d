"""The level of demand, as it would have been estimated at the start of each week."""

import numpy as np

from pws.history.cleaning.sales import WEEK, Sales, ratio, week_starts, weekly
from pws.model.checks import Floats, Integers

_HALF_LIVES = np.array([1.0, 2, 4, 8, 16, 52])  # Weeks.
_PASSING_SHARE = 0.4
_RECORD_KEEP = 0.5 ** (1 / 26)
_PEER_WEIGHT = 20.0
_LEAST_PEERS, _MOST_GROUPS = 100, 8
_LAUNCH_DAYS = 14
_WORST_LOSS = 25.0
_MOST_SURPRISE = 10.0  # Lines.
_PRIOR_SPANS = 100.0


def levels(sales: Sales, exposure: Floats, span: int) -> Floats:
    """(items, weeks + 1) units for each day of exposure. Column w averages the weeks before w.

    It blends moving averages of short and long memory. Each is weighted by how well it has
    forecast the next `span` weeks, for this item and for its peers, so a steady item gets a long
    average and a drifting one a short one.

    `exposure` is each item's days on sale in each week, weighted by weekday and season.
    """
    units, exposure = weekly(sales.daily).T.copy(), exposure.T.copy()
    averages = _moving_averages(units, exposure, _wait(sales).T)
    line_size = sales.line_size_by_week.T
    records = np.zeros_like(averages)
    for week in range(span, len(units)):
        since = slice(week - span + 1, week + 1)
        expected = averages[week - span] * exposure[since].sum(axis=0)
        loss = _loss(units[since].sum(axis=0), expected, line_size[week])
        records[week] = _RECORD_KEEP * records[week - 1] + loss / span
    peers = _peers_record(records[-1], units.sum(axis=0) / sales.line_size)
    blend = np.empty_like(units)
    for week, record in enumerate(records):
        score = record + peers
        weights = np.exp(score.min(axis=0) - score)
        blend[week] = (weights * averages[week]).sum(axis=0) / weights.sum(axis=0)
    level = _towards_the_middle(blend, units, exposure, sales.mean_line_by_week.T, span)
    return np.pad(level.T, ((0, 0), (1, 0)))


def _moving_averages(units: Floats, exposure: Floats, wait: Floats) -> Floats:
    """(weeks, kinds, items) rates at each week's end. The arguments are (weeks, items).

    There is one kind for each half-life, and three that expect a recent change to fade.
    """
    keep = (0.5 ** (1 / _HALF_LIVES))[:, None]
    averages = np.empty((len(units), len(keep), units.shape[1]))
    sold, exposed, fade = np.zeros((3, *averages.shape[1:]))
    for week in range(len(units)):
        fade = np.where(sold[-1] > 0, fade * keep, 1.0)
        sold = keep * sold + units[week]
        exposed = keep * exposed + exposure[week]
        averages[week] = ratio(sold, exposed + wait[week] * fade)
    fading = _PASSING_SHARE * averages[:, :3] + (1 - _PASSING_SHARE) * averages[:, -1:]
    return np.concatenate([averages, fading], axis=1)


def days_before_first_sale(first_day: Integers, age: Integers, selling_days: Floats) -> Floats:
    """How long an item was on sale before it first sold, judged `age` days after it did.

    It is taken to be one usual gap between sales. So a fast item starts at its launch, while one
    sale in a year is not read as a launch.
    """
    return np.minimum(ratio(age + _LAUNCH_DAYS, selling_days - 1, np.inf), first_day)


def _wait(sales: Sales) -> Floats:
    first = sales.first_day[:, None]
    age = np.append(week_starts(sales.days)[1:], sales.days) - first
    return days_before_first_sale(first, age, weekly(sales.daily > 0).cumsum(axis=1))


def _peers_record(record: Floats, lines: Floats) -> Floats:
    """For each item, the record of the items that sell about as often."""
    count = int(np.clip(len(lines) // _LEAST_PEERS, 1, _MOST_GROUPS))
    groups = np.searchsorted(np.quantile(lines, np.arange(1, count) / count), lines)
    size = np.bincount(groups)
    means = np.stack([ratio(np.bincount(groups, row), size) for row in record])
    return np.asarray((means * np.minimum(size - 1, _PEER_WEIGHT))[:, groups])


def _loss(units: Floats, forecast: Floats, line_size: Floats) -> Floats:
    """Each average's Poisson deviance in lines above the best one's, damped when all missed."""
    lines, expected = units / line_size, forecast / line_size + 0.05
    deviance = lines * np.log(np.maximum(lines, 1e-9) / expected) - lines + expected
    best = deviance.min(axis=0)
    loss = np.minimum((deviance - best) / (1 + best), _WORST_LOSS)
    return np.asarray(loss * forecast.any(axis=0))


def _towards_the_middle(
    level: Floats, units: Floats, exposure: Floats, line_size: Floats, span: int
) -> Floats:
    """The levels, moved by as much as quiet items and busy ones have so far missed theirs.

    An average of no sales is zero, yet some quiet items sell again, and some busy ones were only
    lucky. The arguments are (weeks, items).
    """
    lines = level * span * WEEK / line_size
    quiet = (level > 0) / (1 + lines)
    traits = np.stack([quiet, quiet * lines], axis=1)
    surprise, evidence = np.zeros(2), np.zeros((2, 2))
    moved = level.copy()
    for week in range(span, len(level)):
        made, since = week - span, slice(week - span + 1, week + 1)
        days = exposure[since].sum(axis=0)
        miss = (units[since].sum(axis=0) - level[made] * days) / line_size[made]
        say = traits[made] * quiet[made]
        surprise = _RECORD_KEEP * surprise + say @ np.minimum(miss, _MOST_SURPRISE + lines[made])
        evidence = _RECORD_KEEP * evidence + say @ (traits[made] * days).T
        effects = np.linalg.solve(evidence + _PRIOR_SPANS * span * WEEK * np.eye(2), surprise)
        moved[week] += effects @ traits[week] * line_size[week]
    return np.maximum(moved, level / 2)
