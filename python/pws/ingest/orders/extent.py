"""The days that the orders cover: without stray years, lines dated ahead or half a last day.

This is the whole catalogue's affair, so it is judged from daily totals and never from the lines.
The clock is never asked, so that a fit of the same file is the same on any day.
"""

import datetime
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from pws.ingest.orders.lines import QUANTITY, SECOND, FaultCount, OrderLines, judge_faults
from pws.ingest.row_filter import KEPT, Dropped, are_many
from pws.io.parsing.dates import EPOCH
from pws.io.parsing.reading import Origin
from pws.model.checks import Floats, Integers
from pws.model.issues import IssueLog, Message, Option
from pws.model.wording import counted

STRAY = "lines with a stray date"
AHEAD = "lines dated in the future"
LATER = "lines on or after the as-of date"
UNFINISHED = "totals of periods that are not over by the as-of date"
PART_DAY = "lines of a last day that is cut short"

_DAY = pl.col("date").to_physical()
_WEEK, _HOUR = 7, 3600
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

Mask = np.typing.NDArray[np.bool_]
Periods = tuple[Integers, Integers]
"""The days on which periods start and the last ends, and the dates that their rows have."""
DaySurvey = tuple[pl.DataFrame, list[FaultCount], list[Dropped]]
"""The sales in each hour of each day, the faults so far, and what was dropped if all was."""


@dataclass(frozen=True, eq=False)
class Extent:
    """The history is the `days` days from `start`, and the forecast starts on its `next_day`.

    Attributes:
        edges: For weekly or monthly totals, the day on which each period starts, and then `days`.
        left_out: Days from 1970 whose lines are no part of it, the reason, and any fault of theirs.
    """

    start: datetime.date
    days: int
    next_day: int
    days_missing: int
    last_seen: datetime.datetime
    has_times: bool
    cut_short: bool
    edges: Integers | None
    left_out: Sequence[tuple[list[int], str, str | None]]
    notes: Sequence[str]


def survey_days(lines: OrderLines) -> DaySurvey:
    """What some screened lines tell of the extent. It takes the faults that have been counted."""
    units, second = QUANTITY.clip(0), lines.column(SECOND, 0, pl.Int32)
    if "unit" in lines:
        # Each line is set against its like, so that an item sold in grams does not outweigh all.
        units = (units / units.mean().over("item", "unit")).fill_nan(0).round(9)
    rows = lines.frame.lazy().filter(KEPT).with_columns(units)
    hours = rows.group_by(_DAY.alias("day"), *[second // _HOUR] * (SECOND in lines))
    sums = hours.agg(lines=pl.len(), units=QUANTITY.sum(), first=second.min(), last=second.max())
    found = sums.drop(SECOND, strict=False).cast({"day": pl.Int64, "lines": pl.Int64}).collect()
    faults, lines.faults = lines.faults, []
    return found, faults, [] if len(found) else lines.dropped("quantity")


def settle_extent(
    surveys: Sequence[DaySurvey],
    lines: OrderLines,
    as_of: datetime.date | None,
    period: str | None,
    log: IssueLog,
) -> Extent:
    """Of the `lines`, only the sources are looked at. Without a `period`, the dates tell it."""
    hours, faults, dropped = zip(*surveys, strict=True)
    judge_faults((fault for some in faults for fault in some), log)
    if not any(map(len, hours)):
        each = (Counter({part.reason: part.lines for part in some}) for some in dropped)
        counts = sum(each, Counter[str]())
        reasons = "; ".join(f"{reason} ({count:,})" for reason, count in counts.items())
        raise lines.error("no_sales", f"no line is a sale: {reasons}. Export the sales too.")
    limit = None if as_of is None else (as_of - EPOCH).days
    tally = _DailyTotals(pl.concat(hours), limit, Origin(lines.label, "orders"), log)
    if limit is not None and limit <= tally.days[0]:
        raise tally.too_early(f"the orders start on {_date(tally.days[0])}")
    dated = tally.days, tally.lines, lines.sources[0].ends_week
    if period in _LEAST_DATES:
        return tally.of_totals(period, *_likeliest_periods(period, *dated))
    # Rows that are part of an order are no totals, whatever their dates.
    single = period or lines.layout or "order" in lines or _has_times(tally.recent_hours())
    if single or not (name := _recognise_period(*dated)):
        return tally.of_lines()
    text = "The dates are a {0} apart, so each row is a {0}'s total. For single orders, give {1}."
    tally.notes.append(Message(text, name, _AS_LINES))
    return tally.of_totals(name, *_likeliest_periods(name, *dated))


def keep_within(lines: OrderLines, extent: Extent) -> None:
    """Drops the lines that lie outside the history."""
    for days, reason, problem in extent.left_out:
        if problem:
            lines.drop_faulty(_DAY.is_in(days), reason, "stray_date", "date", problem)
        else:
            lines.drop(_DAY.is_in(days), reason)
    lines.notes += extent.notes


class _DailyTotals:
    """The `lines` and `units` of each of the `days` that has any. `limit` is the as-of day."""

    def __init__(self, hours: pl.DataFrame, limit: int | None, origin: Origin, log: IssueLog):
        by_hour = hours.group_by("day", hour=pl.col("first") // _HOUR)
        self.hours = by_hour.agg(pl.sum("lines", "units"), pl.min("first"), pl.max("last"))
        daily = self.hours.group_by("day").agg(pl.sum("lines", "units")).sort("day")
        self.days, self.lines, self.units = (column.to_numpy() for column in daily)
        self.limit, self.origin, self.log = limit, origin, log
        self.left_out: list[tuple[list[int], str, str | None]] = []
        self.notes: list[str] = []
        self._leave_out_strays()

    def too_early(self, problem: str) -> Exception:
        return self.origin.error("as_of_too_early", Message("{}. {}", problem, _LATER_DATE))

    def recent_hours(self) -> pl.DataFrame:
        last = self.days[-1]
        return self.hours.filter(pl.col("day").is_between(last - _RECENT_DAYS, last))

    def of_lines(self) -> Extent:
        self._leave_out_trickle()
        first, end, limit = int(self.days[0]), int(self.days[-1]) + 1, self.limit
        hours = self.recent_hours()
        second: Any = hours.filter(day=end - 1)["last"].max()
        last_seen, has_times = _time(end - 1, second), _has_times(hours)
        cut_short = left_out = False
        if limit is not None and limit < end:
            self._leave_out(self.days >= limit, LATER)
            end = limit
        elif end - first > 2 * _WEEK:
            by_age = (self._daily(values)[::-1] for values in (self.lines, self.units))
            lines, units = (values[: _RECENT_DAYS + 1] for values in by_age)
            early = has_times and _ends_early(hours, end - 1, second)
            plain = _is_low(lines, _noise(lines)) or _is_low(units, _noise(units))
            cut_short = plain or early or _is_low(lines, 0)
            # In doubt the day stays, unless the user has said which days should be over.
            thin = early and bool(2 * lines[0] < np.median(lines[_WEEK::_WEEK]))
            left_out = plain or thin or (cut_short and limit is not None)
        if cut_short:
            at = f" at {last_seen:%H:%M}" * has_times
            what = f"day, {last_seen.date()}, looks cut short{at}"
            self._warn_of_cut(what, None if left_out else end - 1)
        self._leave_out((self.days == end - 1) & left_out, PART_DAY)
        missing = self._days_missing(end)
        span = _date(first), end - first - left_out, end - first + missing, missing
        return Extent(*span, last_seen, has_times, cut_short, None, self.left_out, self.notes)

    def of_totals(self, name: str, edges: Integers, dates: Integers) -> Extent:
        text = (
            "the date is no whole number of {}s from the other totals' dates, such as {}. Correct "
            "it or, if the rows are single orders, give {}."
        )
        problem = Message(text, name, _date(dates[0]), _AS_LINES)
        self._leave_out(~np.isin(self.days, dates), STRAY, problem)
        if self.limit is not None:
            if not (over := int(np.sum(edges[1:] <= self.limit))):
                raise self.too_early(f"the first {name} ends on {_date(edges[1] - 1)}")
            self._leave_out(self.days > dates[over - 1], UNFINISHED)
            edges, dates = edges[: over + 1], dates[:over]
        first, end = int(edges[0]), int(edges[-1])
        units = np.bincount(np.searchsorted(dates, self.days), self.units, len(dates))
        *before, last = (units / np.diff(edges))[-5:]
        # A season can fall as steeply, so the period stays.
        if cut_short := len(before) > 1 and bool(2 * last < min(before)):
            self._warn_of_cut(f"{name}, from {_date(edges[-2])}, looks cut short", edges[-2])
        missing, last_seen = self._days_missing(end), _time(end - 1, 0)
        span = _date(first), end - first, end - first + missing, missing
        return Extent(*span, last_seen, False, cut_short, edges - first, self.left_out, self.notes)

    def _warn_of_cut(self, what: str, stays_from: int | None) -> None:
        outcome = "is left out. Export the orders once the day is over"
        if stays_from is not None:
            outcome = Message("counts as a whole one. {} leaves it out", _as_of(stays_from))
        problem = Message("the last {}, and {}.", what, outcome)
        self.log.add(self.origin.issue("cut_short", problem, "warning"))

    def _leave_out(self, marked: Mask, reason: str, problem: str | None = None) -> None:
        if marked.any():
            self.left_out.append((self.days[marked].tolist(), reason, problem))
            kept = ~marked
            self.days, self.lines, self.units = self.days[kept], self.lines[kept], self.units[kept]

    def _daily(self, values: Integers | Floats) -> Floats:
        return np.bincount(self.days - self.days[0], values).astype(np.float64)

    def _leave_out_strays(self) -> None:
        """One mistyped year would move an end of the history, and with it the whole forecast."""
        days = self.days
        gaps = np.diff(days, prepend=days[0])
        after, gap = int(gaps.argmax()), gaps.max()
        later, edge = after >= len(days) / 2, days[after]
        long = gap > _LONGEST_SILENCE_DAYS and gap > (days[-1] - days[0]) / 4
        lone = gap > _LONE_GAP_DAYS and self.lines[:after].sum() <= _LONE_LINES
        if long or (lone and np.median(gaps) <= 1 and not later):
            ends = f"end on {_date(edge - gap)}" if later else f"start on {_date(edge)}"
            problem = (
                f"the date is {'more than a year' if long else 'months'} from the other orders, "
                f"which {ends}. Correct the date, or remove the line."
            )
            self._leave_out(days >= edge if later else days < edge, STRAY, problem)
            self._leave_out_strays()

    def _leave_out_trickle(self) -> None:
        """Pre-orders and scheduled orders show as a trickle of lines after the last busy day."""
        first, limit = int(self.days[0]), self.limit
        lines = self._daily(self.lines).astype(np.int64)
        start, end = _trickle_start(lines) or _silence_start(lines), first + len(lines)
        if start is None or (limit is not None and limit <= first + start):
            return
        count = counted(int(lines[start:].sum()), "line")
        busy, last = _date(first + start - 1), _date(end - 1)
        seen = f"After {busy} the orders thin out to {count}, up to {last}."
        text = "{} They are taken as dated in the future, and left out. If that is wrong, give {}."
        if limit is not None and limit >= end:
            text = (
                "{} They are before the as-of date, so they count as all that was sold. If they "
                "were dated ahead in an old export, export the orders again."
            )
        else:
            self._leave_out(self.days >= first + start, AHEAD)
        self.notes.append(Message(text, seen, _as_of(end)))

    def _days_missing(self, end: int) -> int:
        missing = 0 if self.limit is None else self.limit - end
        ending = f"orders end on {_date(end - 1)}, and {counted(missing, 'day')}"
        if missing > _LONGEST_SILENCE_DAYS:
            cure = "Export the orders again, or give an earlier date."
            problem = f"the {ending} lie between that and {_date(end + missing)}. {cure}"
            raise self.origin.error("stale_orders", problem)
        if missing:
            self.notes.append(
                f"The {ending} before the forecast {'is' if missing == 1 else 'are'} not in the "
                "export. Such days count as unknown, and not as days without demand."
            )
        return missing


def _time(day: int, second: int) -> datetime.datetime:
    return datetime.datetime(1970, 1, 1) + datetime.timedelta(int(day), second)


def _date(day: int) -> datetime.date:
    return _time(day, 0).date()


def _as_of(day: int) -> Option:
    return Option("as_of", str(_date(day)))


def _has_times(hours: pl.DataFrame) -> bool:
    """A zone's offset gives plain dates one time of day, or two with summer time."""
    varies = hours["day"].is_duplicated() | (hours["first"] != hours["last"])
    return hours["first"].n_unique() > 2 or varies.any()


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


def _noise(by_age: Floats) -> float:
    """The standard deviation of the earlier days about their weekday's level."""
    return float(np.std(by_age[1:-_WEEK] - by_age[1 + _WEEK :]) / np.sqrt(2))


def _is_low(by_age: Floats, noise: float) -> bool:
    """Whether the last day has under half of any like weekday's, and not by chance."""
    last, least = by_age[0], by_age[_WEEK::_WEEK].min()
    return bool(2 * last < least and least - last > 3 * max(noise, np.sqrt(least)))


def _ends_early(hours: pl.DataFrame, last_day: int, last_second: int) -> bool:
    """Whether orders usually go on for over an hour after the last day's last one."""
    day, count, first, last = hours["day", "lines", "first", "last"].to_numpy().T
    # The lines of an hour are taken to be spread evenly from its first to its last.
    late = ((last - _HOUR - (last_second // 60 * 60 + 59)) / (last - first + 1)).clip(0, 1)
    lines, late_lines = (np.bincount(last_day - day, n) for n in (count, np.ceil(late * count)))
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


def _recognise_period(days: Integers, lines: Integers, ending: bool) -> str | None:
    """The period, if nearly all of these distinct days and their lines lie one such apart."""
    for name, least in _LEAST_DATES.items():
        _, dates = _likeliest_periods(name, days, lines, ending)
        on_time = np.isin(days, dates)
        if on_time.sum() >= least and (~on_time).mean() <= _MOST_OTHER_DATES:
            steps = np.diff(np.searchsorted(dates, days[on_time]))
            if np.median(steps) == 1 and not are_many(lines[~on_time].sum(), lines.sum()):
                return name
    return None


def _likeliest_periods(name: str, days: Integers, lines: Integers, ending: bool) -> Periods:
    """Those that most lines fit. With `ending`, a week is dated by its last day."""
    if name == "week":
        own = days[days % _WEEK == np.bincount(days % _WEEK, lines).argmax()]
        edges = np.arange(own[0], own[-1] + 2 * _WEEK, _WEEK)
        return edges - (_WEEK - 1) * ending, edges[:-1]
    month = days.astype("datetime64[D]").astype("datetime64[M]")
    # A month's last day counts as day 0, since programs date a calendar month by that too.
    number = np.where(days + 1 == _first_days(month + 1), 0, days - _first_days(month) + 1)
    usual = int(np.bincount(number, lines)[: _LAST_COMMON_DAY + 1].argmax())
    own = month[number == usual] if (number == usual).any() else month
    edges = _first_days(np.arange(own[0], own[-1] + 2)) + max(usual - 1, 0)
    return edges, edges[:-1] if usual else edges[1:] - 1


def _first_days(months: Any) -> Integers:
    return np.asarray(months.astype("datetime64[D]"), np.int64)
