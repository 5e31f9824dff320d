"""Dates as people write them, and which day an instant belongs to.

A column of instants has two readings: the clock as it is written or stored, and the clock in the
user's time zone. A column of days adds a third, since programs store a local midnight as the time
that it was in UTC: Berlin's is 23:00 on the day before.
"""

import datetime
import re
import unicodedata
import zoneinfo
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import polars as pl

from pws.io.parsing.numbers import Parsed
from pws.io.parsing.reading import Origin, Reading
from pws.model.issues import Message, Option
from pws.model.wording import quoted

EPOCH = datetime.date(1970, 1, 1)
FIRST, LAST = datetime.date(1900, 1, 1), datetime.date(2199, 12, 31)
ORDER_CURE = Message(
    "Give {} if the day comes first, or {}.", *(Option("date_order", o) for o in ("dmy", "mdy"))
)
ZONE_CURE = Message(
    "Name the zone whose days they are, as in {}, or give {} to keep the days as they are.",
    Option("time_zone", "Europe/Berlin"),
    Option("time_zone", "UTC"),
)

_MICROSECONDS = pl.Datetime("us")
# Midnight in the zones from 14 hours ahead of UTC is at 10:00 UTC or later on the day before.
_EARLIEST_IN_UTC = datetime.time(10)
# With no zone stored, a time around noon is more likely to be just that.
_EARLIEST_UNZONED = datetime.time(13)
_MOST_DISTINCT = 50_000
_SERIAL_ZERO = datetime.date(1899, 12, 30)
_MONTHS = "january february march april may june july august september october november december"
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_TIME = (
    r"(?i)(?:t|,?\s+)(?<hour>[0-9]{1,2}):(?<minute>[0-9]{2})(?::(?<second>[0-9]{2})(?:[.,][0-9]+)?)?"
    r"\s*(?<half>[ap]m)?\s*(?<zone>[a-z]{1,4})?"
    r"(?:(?<sign>[+-])(?<hours>[0-9]{1,2}?)(?::?(?<minutes>[0-9]{2}))?)?\s*$"
)
# Hours ahead of UTC. CST, IST and BST each name several zones, so their clocks stay as written.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9}
_ZONES |= {"est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}

Ways = tuple[datetime.date | None, datetime.date | None]


def parse_dates(
    text: pl.Series, label: str, reading: Reading, *, times: bool, table: str | None = None
) -> Parsed:
    """A text column as Date, or with `times` as Datetime if it has any."""
    for pattern in ("%Y-%m-%d", "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S"):
        iso = pl.first().str.strptime(
            _MICROSECONDS if "%H" in pattern else pl.Date, pattern, strict=False
        )
        # The first cell spares most tries. Polars takes 04-10-27 for a date in the year 4.
        if text.head(1).to_frame().select(iso).count().item() == text.head(1).count():
            values = text.to_frame().select(iso).to_series()
            if values.count() == text.count() and (values.cast(pl.Date) >= FIRST).all():
                return Parsed(values if times else values.cast(pl.Date))
    distinct = text.drop_nulls().unique(maintain_order=True).to_frame("text")
    distinct = distinct.with_columns(day=pl.col("text").str.replace(_TIME, ""))
    days = distinct["day"].unique(maintain_order=True).head(_MOST_DISTINCT).to_list()
    ways = [both_ways(day) for day in days]
    order = reading.date_order or _order_shown(days, ways, Origin(label, table), reading)
    dates = [mdy if order == "mdy" else dmy for dmy, mdy in ways]
    doubts = [order is None and dmy != mdy for dmy, mdy in ways]
    kinds = {"day": pl.String, "value": pl.Date, "doubt": pl.Boolean}
    settled = pl.DataFrame([days, dates, doubts], kinds, orient="col")
    value = pl.when(~pl.col("doubt")).then(
        pl.col("value").cast(_MICROSECONDS if times else pl.Date)
    )
    distinct = distinct.join(settled, "day", "left").with_columns(value=value)
    if times:
        distinct = _with_times(distinct)
    rows = text.to_frame("text").join(distinct.drop("day"), "text", "left", maintain_order="left")
    utc = rows["utc"] if times and rows["utc"].null_count() < len(rows) else None
    return Parsed(rows["value"], rows["doubt"].fill_null(False), utc=utc)


def _with_times(cells: pl.DataFrame) -> pl.DataFrame:
    """Adds each cell's time of day to its `value`, and its instant as `utc` if it has an offset."""
    parts = cells["text"].str.extract_groups(_TIME).struct.unnest()
    hour, minute, second, hours, minutes = (
        pl.col(name).cast(pl.Int64).fill_null(0)
        for name in ("hour", "minute", "second", "hours", "minutes")
    )
    half = pl.col("half").str.to_lowercase()
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "pm"))
    # A spreadsheet's serial number has the time as its fraction.
    fraction = pl.col("text").str.extract(r"^\s*[0-9]{5}[.,]([0-9]+)\s*$")
    serial = (("0." + fraction).cast(pl.Float64) * 86_400).round().cast(pl.Int64)
    seconds = pl.coalesce(serial, 3600 * hour + 60 * minute + second).clip(0, 86_399)
    named = pl.col("zone").str.to_lowercase().replace_strict(_ZONES, default=None)
    sign = pl.col("sign").replace_strict({"+": 1, "-": -1}, default=None)
    offset = pl.coalesce(sign * (60 * hours + minutes), 60 * named)
    timed = cells.hstack(parts).with_columns(pl.col("value") + pl.duration(seconds=seconds))
    return timed.select(*cells.columns, utc=pl.col("value") - pl.duration(minutes=offset))


def _order_shown(days: list[str], ways: list[Ways], origin: Origin, reading: Reading) -> str | None:
    """The order that fits most cells, or else the one that the run's other tables have shown."""
    day_first = sum(dmy is not None and mdy is None for dmy, mdy in ways)
    month_first = sum(dmy is None and mdy is not None for dmy, mdy in ways)
    doubtful = [day for day, (dmy, mdy) in zip(days, ways, strict=True) if dmy != mdy]
    shown = reading.facts.date_orders
    if day_first or month_first:
        shown.setdefault(origin.label, "dmy" if day_first >= month_first else "mdy")
    if origin.label in shown or not doubtful:
        return shown.get(origin.label)
    if all("." in day for day in doubtful):
        return "dmy"  # No country writes month.day.year.
    if len(set(shown.values())) != 1:
        return None
    other, order = next(iter(shown.items()))
    problem = (
        f"{quoted(doubtful[0])} was read with the {'day' if order == 'dmy' else 'month'} first, "
        f"like the dates in {other}. Write it as 2027-01-31 if that is wrong."
    )
    reading.log.add(origin.issue("assumed_date_order", problem, "warning"))
    return order


def looks_like_date(text: str) -> bool:
    """Whether a header could be a date."""
    return both_ways(re.sub(r"[T ]\d\d?:\d\d.*", "", text)) != (None, None)


@lru_cache(maxsize=4096)
def both_ways(cell: str) -> Ways:
    """The date with the day first and with the month first; the same where the order is plain."""
    text = unicodedata.normalize("NFKC", cell[:60]).casefold().strip().lstrip("'")
    text = re.sub(r"(?<=[0-9])(?:st|nd|rd|th)\b", "", _WEEKDAY.sub("", text))
    date = None
    if match := re.fullmatch(r"([0-9]{4})([0-9]{2})([0-9]{2})(?:[.,][0-9]*)?", text):
        date = _date(*match.groups())
    elif re.fullmatch(r"[2-7][0-9]{4}(?:[.,][0-9]*)?", text):
        # A spreadsheet's serial number, from 1954 to 2119. Smaller ones are more likely counts.
        date = _SERIAL_ZERO + datetime.timedelta(int(text[:5]))
    elif match := re.fullmatch(r"((?:19|20|21)[0-9]{2})[- ]?w([0-9]{1,2})", text):
        with suppress(ValueError):
            date = datetime.date.fromisocalendar(int(match[1]), int(match[2]), 1)
    elif re.fullmatch(r"[0-9a-z][0-9a-z/.,\- 年月日]*", text):
        return _from_parts(text)
    return date, date


def _from_parts(text: str) -> Ways:
    digits, words = re.findall("[0-9]+", text), re.findall("[a-z]+", text)
    date = None
    if words:
        months = [n for n, name in enumerate(_MONTHS.split(), 1) if name.startswith(words[0])]
        # Oct-27 is how a spreadsheet shows a month; 27-Oct and Oct 27 are days with no year.
        monthly = len(digits) == 1 and (len(digits[0]) == 4 or re.fullmatch(r"\D+-\d\d", text))
        if len(words) == len(months) == 1 and len(words[0]) > 2 and (monthly or len(digits) == 2):
            day, year = ["1", *digits][-2:]
            day, year = (year, day) if len(day) == 4 else (day, year)
            date = _date(year, str(months[0]), day)
    elif len(digits) == 3 and len(digits[0]) == 4:
        date = _date(*digits)
    elif len(digits) == 3:
        return _date(digits[2], digits[1], digits[0]), _date(digits[2], digits[0], digits[1])
    elif len(digits) == 2 and 4 in map(len, digits):
        month, year = sorted(digits, key=len)
        date = _date(year, month, "1")
    return date, date


def _date(year: str, month: str, day: str) -> datetime.date | None:
    century = 0 if len(year) != 2 else 1900 if int(year) >= 69 else 2000
    try:
        date = datetime.date(century + int(year), int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return date if FIRST <= date <= LAST else None


@dataclass(frozen=True)
class Clock:
    """A column of dates with times.

    Attributes:
        written: The wall clock, with no zone.
        utc: The same instants in UTC; null where a cell has no offset, and None if none has.
    """

    written: pl.Series
    utc: pl.Series | None = None

    @classmethod
    def of(cls, values: pl.Series) -> "Clock":
        """From a column of Datetime, with a zone or without."""
        if getattr(values.dtype, "time_zone", None) is None:
            return cls(values.cast(_MICROSECONDS))
        utc = values.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        return cls(values.dt.replace_time_zone(None).cast(_MICROSECONDS), utc.cast(_MICROSECONDS))

    def local(self, zone: str | None) -> pl.Series:
        """The wall clock in the zone. A cell with no offset is taken to be there already."""
        if zone is None or self.utc is None:
            return self.written
        return from_utc(self.utc, zone).fill_null(self.written)

    def may_be_midnights(self) -> bool:
        """Whether these look like the midnights of a zone to the east, stored in UTC."""
        if self.utc is not None and (self.utc != self.written).any():
            return False
        times = sorted(self.written.drop_nulls().dt.time().unique().head(3))
        if not 0 < len(times) <= 2 or any(t.minute % 15 or t.second for t in times):
            return False
        minutes = [60 * time.hour + time.minute for time in times]
        if len(times) == 2:
            # Summer time moves midnight by an hour, on a day that then has no other row.
            distinct = self.written.drop_nulls().unique().sort()
            close = distinct.diff() < datetime.timedelta(hours=22)
            if minutes[1] - minutes[0] not in (60, 23 * 60) or close.any():
                return False
        plain = self.utc is None and len(times) == 1
        return bool(times[-1] >= (_EARLIEST_UNZONED if plain else _EARLIEST_IN_UTC))


def from_utc(values: pl.Series, zone: str) -> pl.Series:
    """The wall clock in a zone, for the wall clock in UTC."""
    return values.dt.replace_time_zone("UTC").dt.convert_time_zone(zone).dt.replace_time_zone(None)


def at_midnight(values: pl.Series) -> bool:
    """Whether no value has a time of day."""
    return bool((values.dt.time() == datetime.time()).all())


@lru_cache(maxsize=4096)
def comes_twice(time: datetime.datetime, zone: str | None) -> bool:
    """Whether the clocks go back over this time, in the zone or else in any."""
    clocks = (time.replace(tzinfo=there) for there in _zones(zone))
    return any(first.timestamp() < first.replace(fold=1).timestamp() for first in clocks)


@lru_cache(maxsize=8)
def _zones(name: str | None) -> list[zoneinfo.ZoneInfo]:
    """The system may have no database of zones, and there are then none."""
    return [zoneinfo.ZoneInfo(n) for n in zoneinfo.available_timezones() if name in (None, n)]
