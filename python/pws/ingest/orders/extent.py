"""The days that the orders cover: without stray years, lines dated ahead or half a last day.

This is the whole catalogue's affair, so it is judged from daily totals and never from the lines.
The clock is never asked, so that a fit of the same file is the same on any day.
"""

import datetime
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws.ingest.row_filter import are_many
from pws.io.parsing.dates import EPOCH
from pws.io.parsing.reading import Origin
from pws.model import InputError
from pws.model.checks import Floats, Integers
from pws.model.issues import IssueLog, Message, Option
from pws.model.wording import counted

STRAY = "lines with a stray date"
AHEAD = "lines dated in the future"
LATER = "lines on or after the as-of date"
UNFINISHED = "totals of periods that are not over by the as-of date"
PART_DAY = "lines of a last day that is cut short"

_WEEK = 7
_RECENT_DAYS = 4 * _WEEK
_LONGEST_SILENCE_DAYS = 366
_LONE_LINES, _LONE_GAP_DAYS = 3, 120
_TRICKLE = 0.1  # Of the usual lines a day: what orders dated ahead come to at most.
_LATER_DATE = Message("Give a later {}.", Option("as_of"))
_AS_LINES = Option("orders_period", "line")
_LEAST_MISSED_LINES = 20
_LEAST_SILENCE_DAYS, _LEAST_DAYS_TRADED = 4, 20
_LEAST_DATES = {"week": 4, "month": 3}
_MOST_OTHER_DATES = 0.1
_LAST_COMMON_DAY = 28


@dataclass(frozen=True, eq=False)
class Periods:
    """Period k is the days from `edges[k]` up to `edges[k + 1]`, and its rows have `dates[k]`.

    Days count from 1970-01-01.
    """

    name: str
    edges: Integers
    dates: Integers


@dataclass(frozen=True, eq=False)
class LeftOut:
    """Days whose lines are no part of the history. With a `problem`, those lines are at fault."""

    days: Integers
    reason: str
    problem: str | None = None


@dataclass(eq=False)
class DailyTotals:
    """The `lines` and the `units` ordered on each of the `days` that has any, from 1970-01-01.

    Attributes:
        times: Gives each `time` from one day up to another, and the number of `lines` that have it.
        ending: Whether the dates' header says that each is the last day of a week.
        left_out, notes: What has been decided so far.
    """

    origin: Origin
    log: IssueLog
    days: Integers
    lines: Integers
    units: Floats
    times: Callable[[int, int], pl.DataFrame]
    ending: bool = False
    left_out: list[LeftOut] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def leave_out(self, marked: NDArray[np.bool_], reason: str, problem: str | None = None) -> None:
        """Takes the marked days off the tally."""
        if marked.any():
            self.left_out.append(LeftOut(self.days[marked], reason, problem))
            kept = ~marked
            self.days, self.lines, self.units = self.days[kept], self.lines[kept], self.units[kept]

    def daily(self, values: Integers | Floats) -> Floats:
        """The lines or the units on every day from the first to the last."""
        return np.bincount(self.days - self.days[0], values).astype(np.float64)


@dataclass(frozen=True, eq=False)
class Extent:
    """The history is the `days` days from `start`, and the forecast starts on `next_date`.

    Attributes:
        periods: None unless the rows are weekly or monthly totals.
    """

    start: datetime.date
    days: int
    next_date: datetime.date
    last_seen: datetime.datetime
    has_times: bool
    cut_short: bool
    days_missing: int
    left_out: tuple[LeftOut, ...]
    notes: tuple[str, ...]
    periods: Periods | None = None

    @property
    def edges(self) -> Integers | None:
        """The day of the history on which each period starts, and then `days`."""
        return self.periods.edges - self.periods.edges[0] if self.periods else None


def find_extent(tally: DailyTotals, as_of: datetime.date | None, period: str | None) -> Extent:
    """`period` is "line", "week" or "month", or None if the dates are to tell."""
    _leave_out_strays(tally)
    limit = None if as_of is None else (as_of - EPOCH).days
    if limit is not None and limit <= tally.days[0]:
        problem = Message("the orders start on {}. {}", _date(tally.days[0]), _LATER_DATE)
        raise InputError(tally.origin.issue("as_of_too_early", problem))
    if period in ("week", "month"):
        return _of_totals(
            tally, _likeliest_periods(period, tally.days, tally.lines, ending=tally.ending), limit
        )
    periods = None if period else _recognise_periods(tally.days, tally.lines, ending=tally.ending)
    if periods is None or _has_times(_recent_times(tally)):
        return _of_lines(tally, limit)
    tally.notes.append(
        Message(
            "The dates are a {0} apart, so each row is read as a {0}'s total. If the rows are "
            "single orders, give {1}.",
            periods.name,
            _AS_LINES,
        )
    )
    return _of_totals(tally, periods, limit)


def _of_lines(tally: DailyTotals, limit: int | None) -> Extent:
    _leave_out_trickle(tally, limit)
    first, end = int(tally.days[0]), int(tally.days[-1]) + 1
    times = _recent_times(tally)
    last_seen, has_times = times["time"][times["time"].arg_max() or 0], _has_times(times)
    cut_short = left_out = False
    if limit is not None and limit < end:
        tally.leave_out(tally.days >= limit, LATER)
        end = limit
    elif end - first > 2 * _WEEK:
        lines, units = (
            tally.daily(v)[::-1][: _RECENT_DAYS + 1] for v in (tally.lines, tally.units)
        )
        early = has_times and _ends_early(times, last_seen)
        plain = _is_low(lines, _noise(lines)) or _is_low(units, _noise(units))
        cut_short = plain or early or _is_low(lines, 0)
        # In doubt the day stays, unless the user has said which days should be over.
        thin = early and bool(2 * lines[0] < np.median(lines[_WEEK::_WEEK]))
        left_out = plain or thin or (cut_short and limit is not None)
    if cut_short:
        at = f" at {last_seen:%H:%M}" * has_times
        outcome = (
            "is left out. Export the orders once the day is over"
            if left_out
            else Message("counts as a whole day. {} leaves it out", _as_of(last_seen.date()))
        )
        problem = Message(
            "the last day, {}, looks cut short{}, and {}.", last_seen.date(), at, outcome
        )
        tally.log.add(tally.origin.issue("cut_short", problem, "warning"))
    missing = _days_missing(tally, end, limit)
    tally.leave_out((tally.days == end - 1) & left_out, PART_DAY)
    return Extent(
        _date(first), end - first - left_out, _date(end + missing), last_seen, has_times, cut_short,
        missing, tuple(tally.left_out), tuple(tally.notes),
    )  # fmt: skip


def _of_totals(tally: DailyTotals, periods: Periods, limit: int | None) -> Extent:
    problem = Message(
        "the date is no whole number of {}s from the other totals' dates, such as {}. Correct it "
        "or, if the rows are single orders, give {}.",
        periods.name,
        _date(periods.dates[0]),
        _AS_LINES,
    )
    tally.leave_out(~np.isin(tally.days, periods.dates), STRAY, problem)
    if limit is not None:
        over = int(np.sum(periods.edges[1:] <= limit))
        if not over:
            last_day = _date(periods.edges[1] - 1)
            problem = Message("the first {} ends on {}. {}", periods.name, last_day, _LATER_DATE)
            raise InputError(tally.origin.issue("as_of_too_early", problem))
        tally.leave_out(tally.days > periods.dates[over - 1], UNFINISHED)
        periods = Periods(periods.name, periods.edges[: over + 1], periods.dates[:over])
    first, end = int(periods.edges[0]), int(periods.edges[-1])
    units = np.bincount(np.searchsorted(periods.dates, tally.days), tally.units, len(periods.dates))
    *before, last = (units / np.diff(periods.edges))[-5:]
    # A season can fall as steeply, so the period stays.
    cut_short = len(before) > 1 and bool(2 * last < min(before))
    if cut_short:
        start = _date(periods.edges[-2])
        text = "the last {}, from {}, looks cut short, and counts as a whole one. {} leaves it out."
        problem = Message(text, periods.name, start, _as_of(start))
        tally.log.add(tally.origin.issue("cut_short", problem, "warning"))
    missing = _days_missing(tally, end, limit)
    last_seen = datetime.datetime.combine(_date(end - 1), datetime.time())
    return Extent(
        _date(first), end - first, _date(end + missing), last_seen, False, cut_short, missing,
        tuple(tally.left_out), tuple(tally.notes), periods,
    )  # fmt: skip


def _date(day: int) -> datetime.date:
    return EPOCH + datetime.timedelta(int(day))


def _as_of(date: datetime.date) -> Option:
    return Option("as_of", str(date))


def _recent_times(tally: DailyTotals) -> pl.DataFrame:
    last = int(tally.days[-1])
    return tally.times(max(last - _RECENT_DAYS, int(tally.days[0])), last + 1)


def _has_times(counted_times: pl.DataFrame) -> bool:
    """A zone's offset gives plain dates one time of day, or two with summer time."""
    times = counted_times["time"]
    return times.dt.time().n_unique() > 2 or times.n_unique() > times.dt.date().n_unique()


def _leave_out_strays(tally: DailyTotals) -> None:
    """One mistyped year would move an end of the history, and with it the whole forecast."""
    while True:
        days = tally.days
        gaps = np.diff(days, prepend=days[0])
        after = int(gaps.argmax())
        before, gap = tally.lines[:after].sum(), gaps[after]
        later = after >= len(days) / 2
        if gap > _LONGEST_SILENCE_DAYS and gap > (days[-1] - days[0]) / 4:
            far = "more than a year"
        elif gap > _LONE_GAP_DAYS and before <= _LONE_LINES and np.median(gaps) <= 1 and not later:
            far = "months"
        else:
            return
        edge = days[after]
        ends = f"end on {_date(edge - gap)}" if later else f"start on {_date(edge)}"
        problem = (
            f"the date is {far} from the other orders, which {ends}. Correct the date, or remove "
            "the line."
        )
        tally.leave_out(days >= edge if later else days < edge, STRAY, problem)


def _leave_out_trickle(tally: DailyTotals, limit: int | None) -> None:
    """Pre-orders and scheduled orders show as a trickle of lines after the last busy day."""
    first, lines = int(tally.days[0]), tally.daily(tally.lines).astype(np.int64)
    start = _trickle_start(lines) or _silence_start(lines)
    if start is None or (limit is not None and limit <= first + start):
        return
    last_busy, last = _date(first + start - 1), _date(first + len(lines) - 1)
    count = counted(int(lines[start:].sum()), "line")
    seen = f"After {last_busy} the orders thin out to {count}, up to {last}."
    if limit is not None and limit >= first + len(lines):
        tally.notes.append(
            f"{seen} They are before the as-of date, so they count as all that was sold. If they "
            "were dated ahead in an old export, export the orders again."
        )
        return
    tally.leave_out(tally.days >= first + start, AHEAD)
    text = "{} They are taken as dated in the future, and left out. If sales did fall so, give {}."
    tally.notes.append(Message(text, seen, _as_of(last + datetime.timedelta(1))))


def _trickle_start(lines: Integers) -> int | None:
    """The likeliest first day of a tail of two days or more that is far below the weeks before."""
    left = lines[::-1].cumsum()[::-1]
    busiest = np.maximum.accumulate(lines[::-1])[::-1]
    starts = np.flatnonzero(lines[:-2]) + 1
    starts = starts[(starts >= _WEEK) & (left[starts] <= _TRICKLE * left[0])]
    usual: Floats | None = None
    best, best_score = None, 0.0
    for start in starts.tolist():
        weekdays = usual
        if weekdays is None:
            past = np.arange(start - min(_RECENT_DAYS, start // _WEEK * _WEEK), start)
            weekdays = np.bincount(past % _WEEK, lines[past], _WEEK) / (len(past) / _WEEK)
        expected, seen = weekdays[np.arange(start, len(lines)) % _WEEK].sum(), left[start]
        thin = seen <= _TRICKLE * expected and busiest[start] <= max(weekdays.mean() / 4, 3)
        if thin and expected >= _LEAST_MISSED_LINES:
            usual = weekdays  # Later starts are judged against the same weeks.
            score = expected - seen + seen * np.log(seen / expected)  # Poisson's log-likelihood.
            if score > best_score:
                best, best_score = start, score
    return best


def _silence_start(lines: Integers) -> int | None:
    """In a shop with too few lines to thin out, it shows as a silence like none before."""
    days = np.flatnonzero(lines)
    silences = np.diff(days) - 1
    longest_before = np.maximum.accumulate(np.concatenate([[0], silences[:-1]]))
    for before in np.flatnonzero(silences >= 2 * longest_before + _LEAST_SILENCE_DAYS).tolist():
        start = int(days[before]) + 1
        usual, tail = lines[max(start - _RECENT_DAYS, 0) : start].mean(), lines[start:]
        few = 4 * tail.sum() <= usual * len(tail) and tail.max() <= max(usual / 2, 1)
        few = few and tail.sum() <= _TRICKLE * lines.sum()
        reopened = before + 1 < len(silences) and np.median(silences[before + 1 :]) < 1
        if few and not reopened and before >= _LEAST_DAYS_TRADED:
            return start
    return None


def _days_missing(tally: DailyTotals, end: int, limit: int | None) -> int:
    missing = 0 if limit is None else limit - end
    ending = f"orders end on {_date(end - 1)}, and {counted(missing, 'day')}"
    if missing > _LONGEST_SILENCE_DAYS:
        problem = (
            f"the {ending} lie between that and {_date(end + missing)}. Export the orders again, "
            "or give an earlier date."
        )
        raise InputError(tally.origin.issue("stale_orders", problem))
    if missing:
        tally.notes.append(
            f"The {ending} before the forecast {'is' if missing == 1 else 'are'} not in the "
            "export. Such days count as unknown, and not as days without demand."
        )
    return missing


def _noise(by_age: Floats) -> float:
    """The standard deviation of the earlier days about their weekday's level."""
    return float(np.std(by_age[1:-_WEEK] - by_age[1 + _WEEK :]) / np.sqrt(2))


def _is_low(by_age: Floats, noise: float) -> bool:
    """Whether the last day has under half of any like weekday's, and not by chance."""
    last, least = by_age[0], by_age[_WEEK::_WEEK].min()
    return bool(2 * last < least and least - last > 3 * max(noise, np.sqrt(least)))


def _ends_early(counted_times: pl.DataFrame, last_seen: datetime.datetime) -> bool:
    """Whether orders usually go on for over an hour after the last day's last one."""
    times, count = counted_times["time"], counted_times["lines"].to_numpy()
    age = (last_seen.date() - times.dt.date()).dt.total_days().to_numpy()
    minute = times.dt.hour().cast(pl.Int32) * 60 + times.dt.minute()
    late = (minute > 60 * (last_seen.hour + 1) + last_seen.minute).to_numpy()
    lines = np.bincount(age, count)
    late_lines = np.bincount(age, late * count)
    traded = lines > 0
    traded[0] = False
    if traded.sum() < _WEEK:
        return False
    share, went_on = late_lines.sum() / lines[1:].sum(), late_lines > 0
    if went_on[traded].all() and share >= 0.5:
        return True
    # Some weekdays may always end early, so a busy shop is judged by the same weekday.
    alike = traded & (np.arange(len(lines)) % _WEEK == 0)
    busy = alike.any() and late_lines[alike].min() >= 5
    return bool(busy and late_lines[alike].sum() >= lines[alike].sum() / 4)


def _recognise_periods(days: Integers, lines: Integers, *, ending: bool) -> Periods | None:
    """The periods, if nearly all of these distinct days and their lines lie one period apart."""
    for name, least in _LEAST_DATES.items():
        periods = _likeliest_periods(name, days, lines, ending=ending)
        on_time = np.isin(days, periods.dates)
        if on_time.sum() < least or (~on_time).mean() > _MOST_OTHER_DATES:
            continue
        steps = np.diff(np.searchsorted(periods.dates, days[on_time]))
        if np.median(steps) == 1 and not are_many(int(lines[~on_time].sum()), int(lines.sum())):
            return periods
    return None


def _likeliest_periods(name: str, days: Integers, lines: Integers, *, ending: bool) -> Periods:
    """The weeks or months whose dates most of the lines have, from the first such to the last.

    With `ending`, a week is dated by its last day.
    """
    if name == "week":
        own = days[days % _WEEK == np.bincount(days % _WEEK, lines).argmax()]
        edges = np.arange(own[0], own[-1] + 2 * _WEEK, _WEEK)
        return Periods(name, edges - (_WEEK - 1) * ending, edges[:-1])
    month = days.astype("datetime64[D]").astype("datetime64[M]")
    # A month's last day counts as day 0, since programs date a calendar month by that too.
    number = np.where(days + 1 == _first_days(month + 1), 0, days - _first_days(month) + 1)
    usual = int(np.bincount(number, lines)[: _LAST_COMMON_DAY + 1].argmax())
    own = month[number == usual] if (number == usual).any() else month
    edges = _first_days(np.arange(own[0], own[-1] + 2)) + max(usual - 1, 0)
    return Periods(name, edges, edges[:-1] if usual else edges[1:] - 1)


def _first_days(months: NDArray[np.datetime64]) -> Integers:
    return months.astype("datetime64[D]").astype(np.int64)
