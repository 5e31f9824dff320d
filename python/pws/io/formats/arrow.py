"""Arrow's columns as Polars holds them, including the types that Polars does not know."""

import re
import uuid
from typing import Any

import polars as pl
import pyarrow as pa

_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])(\d\d):?(\d\d)")


def to_series(array: Any) -> pl.Series:
    """An array or a chunked one."""
    array = array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])
    kind = array.type
    if isinstance(kind, pa.BaseExtensionType):
        stored = pa.chunked_array([chunk.storage for chunk in array.chunks], kind.storage_type)
        if kind.extension_name == "arrow.uuid":
            return pl.Series(uuid_text(stored))
        return to_series(stored)
    if pa.types.is_dictionary(kind) and pa.types.is_timestamp(kind.value_type):
        return to_series(array.cast(kind.value_type))
    if pa.types.is_timestamp(kind) and (offset := _OFFSET.fullmatch(kind.tz or "")):
        return _with_offset(array, *offset.groups())
    if pa.types.is_decimal256(kind):
        return pl.Series(array.cast(pa.float64()))
    if pa.types.is_interval(kind):
        return pl.Series([_interval_text(cell) for cell in array.to_pylist()], dtype=pl.String)
    return pl.Series(array)


def uuid_text(array: Any) -> Any:
    """Cells of 16 bytes, as people see a UUID."""
    return pa.array([c and str(uuid.UUID(bytes=c)) for c in array.to_pylist()], pa.string())


def _with_offset(array: Any, sign: str, hours: str, minutes: str) -> pl.Series:
    """Polars has zones for whole hours only, so other offsets go on as text."""
    ahead = int(f"{sign}1") * (60 * int(hours) + int(minutes))
    utc = pl.Series(array.cast(pa.timestamp(array.type.unit, "UTC")))
    if ahead % 60 == 0 and -12 * 60 <= ahead <= 14 * 60:
        return utc.dt.convert_time_zone(f"Etc/GMT{-ahead // 60:+}")  # Their sign is reversed.
    clock = utc.dt.replace_time_zone(None).dt.offset_by(f"{ahead}m")
    return clock.cast(pl.String) + f"{sign}{hours}:{minutes}"


def _interval_text(span: Any) -> str | None:
    """Whole days read as a number, and any other span is refused where a number is wanted."""
    if span is None:
        return None
    if span.months or span.nanoseconds:
        return f"{span.months} months {span.days} days {span.nanoseconds / 1e9:g} seconds"
    return f"{span.days} days"
