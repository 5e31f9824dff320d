"""The days that the orders cover: without stray years, lines dated ahead or half a last day.

The clock is never asked, so that a fit of the same file is the same on any day.
"""

import datetime
from dataclasses import dataclass

import numpy as np
import polars as pl

from pws.history.cleaning.sales import WEEK, Mask
from pws.history.cleaning.screening.sieve import Sieve
from pws.model import InputError
from pws.model.checks import Floats, Integers
from pws.model.wording import counted
from pws.tables.parsing.dates import EPOCH

STRAY = "lines with a stray date"
AHEAD = "lines dated in the future"
LATER = "lines on or after the as-of date"
PART_DAY = "lines of a last day that is cut short"

_RECENT_DAYS = 4 * WEEK
_LONGEST_SILENCE_DAYS = 366
_LONE_LINES, _LONE_GAP_DAYS = 3, 120
_TRICKLE = 0.1  # Of the usual lines a day: what orders dated ahead come to at most.
_LEAST_MISSED_LINES = 20


@dataclass(frozen=True)
class Extent:
    """The history is the `days` days from `start`, and the forecast starts on `next_date`."""

    start: datetime.date
    days: int
    next_date: datetime.date
    last_seen: datetime.datetime
    has_times: bool
    cut_short: bool
    days_missing: int


def find_extent(sieve: Sieve, as_of: datetime.date | None) -> Extent:
    """Drops the lines that lie outside the history, and says why."""
    times = sieve.table.frame["date"]
    day = times.cast(pl.Date).to_physical().fill_null(0).to_numpy()
    _drop_strays(sieve, day)
    limit = None if as_of is None else (as_of - EPOCH).days
    _drop_trickle(sieve, day, limit)
    first, end = int(day[sieve.kept].min()), int(day[sieve.kept].max()) + 1
    if limit is not None and limit <= first:
        raise InputError(
            f"{sieve.table.label}: the orders start on {_date(first)}. Give a later --as-of."
        )
    known = times.filter(sieve.kept)
    last_seen = known[known.arg_max() or 0]
    has_times = known.tail(1000).dt.time().n_unique() > 1 or last_seen.time() != datetime.time()
    if limit is not None and limit < end:
        sieve.drop(day >= limit, LATER)
        return Extent(_date(first), limit - first, _date(limit), last_seen, has_times, False, 0)

    missing = 0 if limit is None else limit - end
    _say_missing(sieve, end, missing)
    recent = sieve.kept & (day >= end - 1 - _RECENT_DAYS)
    age = end - 1 - day[recent]
    span = min(end - first, _RECENT_DAYS + 1)
    lines = np.bincount(age, minlength=span).astype(np.float64)
    units = np.bincount(age, sieve.units[recent].clip(0), span).astype(np.float64)
    cut_short = left_out = False
    if span > 2 * WEEK:
        early = has_times and _ends_early(times.filter(recent), age, last_seen)
        plain = _is_low(lines, _noise(lines)) or _is_low(units, _noise(units))
        cut_short = plain or early or _is_low(lines, 0)
        # In doubt the day stays, unless the user has said which days should be over.
        thin = early and bool(2 * lines[0] < np.median(lines[WEEK::WEEK]))
        left_out = plain or thin or (cut_short and limit is not None)
    if cut_short:
        at = f" at {last_seen:%H:%M}" * has_times
        outcome = "is left out" if left_out else "counts as a whole day; --as-of leaves it out"
        sieve.notes.append(f"The last day, {last_seen.date()}, looks cut short{at}, and {outcome}.")
    if left_out:
        sieve.drop(day == end - 1, PART_DAY)
    days = end - first - left_out
    return Extent(
        _date(first), days, _date(end + missing), last_seen, has_times, cut_short, missing
    )


def _date(day: int) -> datetime.date:
    return EPOCH + datetime.timedelta(int(day))


def _lines_by_day(sieve: Sieve, day: Integers) -> tuple[int, Integers]:
    kept = day[sieve.kept]
    first = int(kept.min())
    return first, np.bincount(kept - first)


def _drop_strays(sieve: Sieve, day: Integers) -> None:
    """One mistyped year would move an end of the history, and with it the whole forecast."""
    while True:
        first, lines = _lines_by_day(sieve, day)
        days = np.flatnonzero(lines)
        gaps = np.diff(days, prepend=0)
        after = int(gaps.argmax())
        before, gap = lines[: days[after]].sum(), gaps[after]
        later = after >= len(days) / 2
        if gap > _LONGEST_SILENCE_DAYS and gap > days[-1] / 4:
            far = "more than a year"
        elif gap > _LONE_GAP_DAYS and before <= _LONE_LINES and np.median(gaps) <= 1 and not later:
            far = "months"
        else:
            return
        edge = first + days[after]
        ends = f"end on {_date(edge - gap)}" if later else f"start on {_date(edge)}"
        problem = (
            f"the date is {far} from the other orders, which {ends}. Correct the date, or remove "
            "the line."
        )
        sieve.drop_odd(day >= edge if later else day < edge, STRAY, "date", problem)


def _drop_trickle(sieve: Sieve, day: Integers, limit: int | None) -> None:
    """Pre-orders and scheduled orders show as a trickle of lines after the last busy day."""
    first, lines = _lines_by_day(sieve, day)
    start = _trickle_start(lines)
    if start is None or (limit is not None and limit <= first + start):
        return
    last_busy, last = _date(first + start - 1), _date(first + len(lines) - 1)
    count = counted(int(lines[start:].sum()), "line")
    seen = f"After {last_busy} the orders thin out to {count}, up to {last}."
    if limit is not None and limit >= first + len(lines):
        sieve.notes.append(
            f"{seen} They are before the as-of date, so they count as all that was sold. If they "
            "were dated ahead in an old export, export the orders again."
        )
        return
    sieve.drop(day >= first + start, AHEAD)
    sieve.notes.append(
        f"{seen} They are taken as dated in the future, and left out. If sales did fall so, give "
        f"--as-of {last + datetime.timedelta(1)}."
    )


def _trickle_start(lines: Integers) -> int | None:
    """The likeliest first day of a tail of two days or more that is far below the weeks before."""
    left = lines[::-1].cumsum()[::-1]
    busiest = np.maximum.accumulate(lines[::-1])[::-1]
    starts = np.flatnonzero(lines[:-2]) + 1
    starts = starts[(starts >= WEEK) & (left[starts] <= _TRICKLE * left[0])]
    usual: Floats | None = None
    best, best_score = None, 0.0
    for start in starts.tolist():
        weekdays = usual
        if weekdays is None:
            past = np.arange(start - min(_RECENT_DAYS, start // WEEK * WEEK), start)
            weekdays = np.bincount(past % WEEK, lines[past], WEEK) / (len(past) / WEEK)
        expected, seen = weekdays[np.arange(start, len(lines)) % WEEK].sum(), left[start]
        thin = seen <= _TRICKLE * expected and busiest[start] <= max(weekdays.mean() / 4, 3)
        if thin and expected >= _LEAST_MISSED_LINES:
            usual = weekdays  # Later starts are judged against the same weeks.
            score = expected - seen + seen * np.log(seen / expected)  # Poisson's log-likelihood.
            if score > best_score:
                best, best_score = start, score
    return best


def _say_missing(sieve: Sieve, end: int, missing: int) -> None:
    ending = f"orders end on {_date(end - 1)}, and {counted(missing, 'day')}"
    if missing > _LONGEST_SILENCE_DAYS:
        raise InputError(
            f"{sieve.table.label}: the {ending} lie between that and {_date(end + missing)}. "
            "Export the orders again, or give an earlier date."
        )
    if missing:
        sieve.notes.append(
            f"The {ending} before the forecast {'is' if missing == 1 else 'are'} not in the "
            "export. Such days count as unknown, and not as days without demand."
        )


def _noise(by_age: Floats) -> float:
    """The standard deviation of the earlier days about their weekday's level."""
    return float(np.std(by_age[1:-WEEK] - by_age[1 + WEEK :]) / np.sqrt(2))


def _is_low(by_age: Floats, noise: float) -> bool:
    """Whether the last day has under half of any like weekday's, and not by chance."""
    last, least = by_age[0], by_age[WEEK::WEEK].min()
    return bool(2 * last < least and least - last > 3 * max(noise, np.sqrt(least)))


def _ends_early(times: pl.Series, age: Integers, last_seen: datetime.datetime) -> bool:
    """Whether orders usually go on well after the last day's last one."""
    late: Mask = (times.dt.time() > last_seen.time()).to_numpy()
    lines = np.bincount(age)
    late_lines = np.bincount(age, late)
    traded = lines > 0
    traded[0] = False
    if traded.sum() < WEEK:
        return False
    share, went_on = late_lines.sum() / lines[1:].sum(), late_lines > 0
    if went_on[traded].all() and share >= 0.5:
        return True
    # Some weekdays may always end early, so a busy shop is judged by the same weekday.
    alike = traded & (np.arange(len(lines)) % WEEK == 0)
    busy = alike.any() and late_lines[alike].min() >= 5
    return bool(busy and late_lines[alike].sum() >= lines[alike].sum() / 4)
