"""Which day an instant belongs to.

A column of instants has two readings: the clock as it is written or stored, and the clock in the
user's time zone. A column of days adds a third, since programs store a local midnight as the time
that it was in UTC: Berlin's is 23:00 on the day before.
"""

import datetime
import zoneinfo
from dataclasses import dataclass
from functools import lru_cache

import polars as pl

from pws.model.issues import Message, Option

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
    for name in [zone] if zone else _all_zones():
        there = time.replace(tzinfo=_zone(name))
        first, second = there.utcoffset(), there.replace(fold=1).utcoffset()
        if first is not None and second is not None and first > second:
            return True
    return False


@lru_cache(maxsize=1)
def _all_zones() -> list[str]:
    return sorted(zoneinfo.available_timezones())


@lru_cache(maxsize=1024)
def _zone(name: str) -> zoneinfo.ZoneInfo | None:
    try:
        return zoneinfo.ZoneInfo(name)
    except zoneinfo.ZoneInfoNotFoundError:  # The system has no database of zones.
        return None
