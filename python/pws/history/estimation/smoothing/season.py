"""The yearly season: the part of last year's shape that is seen to repeat."""

from dataclasses import dataclass

import numpy as np

from pws.history.cleaning.sales import Mask, ratio
from pws.model.checks import Floats

YEAR = 52
LEAST_WEEKS = 60
"""With less overlap between two years, a season cannot be told from growth."""

_LEAST_ITEM_WEEKS = 78
_REACH = 2
_CLEAR_LINES = 20  # A week with many more lines than this needs no help from its neighbours.
_WEEKS_A_SAMPLE = 4  # Smoothed weeks that hold about one independent value.
_PRIOR_WEEKS = 4
_FLOOR = 0.02


@dataclass(frozen=True)
class Season:
    """Factors by item. `past` has one for each week, taken from the other years where there are
    any, so that errors against it are out of sample. `year` has one for each `week % 52`.
    `clear` marks the rows whose shape repeats beyond doubt."""

    past: Floats
    year: Floats
    clear: Mask


def yearly_season(units: Floats, exposure: Floats, line_size: Floats) -> Season | None:
    """The catalogue's season times each item's own. `exposure` is the days on sale in each week."""
    if units.shape[1] < LEAST_WEEKS:
        return None
    lines = units / line_size[:, None]
    shared, own = _layers(lines, exposure, np.ones(len(lines), np.bool_))
    if units.shape[1] < _LEAST_ITEM_WEEKS:
        return shared
    # An item with a clear season of its own should not lend it to the others.
    if own.clear.any() and not own.clear.all():
        shared, own = _layers(lines, exposure, ~own.clear)
    return Season(shared.past * own.past, shared.year * own.year, own.clear)


def _layers(lines: Floats, exposure: Floats, pooled: Mask) -> tuple[Season, Season]:
    """The season of the `pooled` items together, and each item's season beside that."""
    index = _like_for_like(lines[pooled], exposure[pooled])
    open_weeks = exposure[pooled].sum(axis=0, keepdims=True) > 0
    shared = _repeating(index[None], open_weeks, trusted=True)
    expected = exposure * shared.year[:, np.arange(len(index)) % YEAR]
    blur = 1 / (1 + ratio(lines.sum(axis=1), (exposure > 0).sum(axis=1)) / _CLEAR_LINES)[:, None]
    own = ratio(_smoothed(lines, blur), _smoothed(expected, blur), 1.0)
    return shared, _repeating(own, exposure > 0, trusted=False)


def _like_for_like(lines: Floats, exposure: Floats) -> Floats:
    """The catalogue's weekly index, which a launch does not raise."""
    index = np.ones(lines.shape[1])
    for _ in range(10):
        size = ratio(lines.sum(axis=1), exposure @ index)
        index = ratio(lines.sum(axis=0), size @ exposure)
    return index


def _smoothed(values: Floats, blur: Floats) -> Floats:
    """Each week plus its neighbours, whose weight falls by the factor `blur` for each step."""
    padded = np.pad(values, ((0, 0), (_REACH, _REACH)))
    steps, weeks = range(2 * _REACH + 1), values.shape[1]
    return np.asarray(sum(blur ** abs(k - _REACH) * padded[:, k : k + weeks] for k in steps))


def _repeating(series: Floats, on_sale: Mask, *, trusted: bool) -> Season:
    """Each row's yearly shape, less its growth, scaled by how well one year predicts the next.

    A `trusted` shape is believed until the overlap speaks against it. Otherwise a row has the
    repeatability of all rows together, unless its own is clearly higher.
    """
    weeks, seen = series.shape[1], on_sale.astype(np.float64)
    both = seen[:, YEAR:] * seen[:, :-YEAR]
    later, earlier = (series[:, YEAR:] * both).sum(axis=1), (series[:, :-YEAR] * both).sum(axis=1)
    growth = np.clip(ratio(later, earlier, 1.0), 0.25, 4)
    flat = series * seen / growth[:, None] ** (np.arange(weeks) / YEAR)
    swing = (ratio(flat, ratio(flat.sum(axis=1), seen.sum(axis=1))[:, None], 1.0) - 1) * seen

    now, then = swing[:, YEAR:] * both, swing[:, :-YEAR] * both
    agreed, spread = (now * then).sum(axis=1), (now**2 + then**2).sum(axis=1) / 2
    overlap = both.sum(axis=1)
    own = ratio(agreed, spread)
    clear = own * np.sqrt(overlap / _WEEKS_A_SAMPLE) > 2.5
    if trusted:
        prior = _PRIOR_WEEKS * ratio((swing**2).sum(axis=1), seen.sum(axis=1))
        repeat = ratio(agreed + prior, spread + prior)
    else:
        usual = ratio(np.sum((own * overlap)[~clear]), np.sum(overlap[~clear]))
        repeat = np.where(clear, own, usual * (overlap > 0))
    repeat = np.clip(repeat, 0, 1)[:, None]

    def factor(total: Floats, years: Floats) -> Floats:
        return np.maximum(1 + ratio(repeat * total, 1 + (years - 1) * repeat), _FLOOR)

    total, years = _by_week_of_year(swing), _by_week_of_year(seen)
    week = np.arange(weeks) % YEAR
    held_out = seen * (years[:, week] > 1)
    past = factor(total[:, week] - held_out * swing, years[:, week] - held_out)
    return Season(past, factor(total, years), clear)


def _by_week_of_year(values: Floats) -> Floats:
    padded = np.pad(values, ((0, 0), (0, -values.shape[1] % YEAR)))
    return np.asarray(padded.reshape(len(values), -1, YEAR).sum(axis=1))
