"""How a column's type, which comes as its name, relates to Python's and NumPy's."""

import datetime
import decimal
import functools
import numbers
import re
import uuid
import zoneinfo
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

NANOSECONDS_PER_MICROSECOND = 1000


class Type(NamedTuple):
    """`timestamp(ms,UTC)` has the kind `timestamp`, the unit `ms` and the zone `UTC`."""

    kind: str
    unit: str
    zone: str


@functools.cache
def parse_type(name: str) -> Type:
    kind, _, arguments = name.partition("(")
    unit, _, zone = arguments.removesuffix(")").partition(",")
    if re.fullmatch(r"[iu]\d+", kind):
        return Type("integer", "", "")
    return Type("float" if kind in ("f32", "f64") else kind, "D" if kind == "date" else unit, zone)


@functools.cache
def dtypes(name: str) -> tuple[np.dtype[Any], np.dtype[Any]] | None:
    """The dtype in which the native module packs the values and the one that suits them, unless they are objects."""
    kind, unit, _ = parse_type(name)
    if kind in ("integer", "float"):
        return np.dtype(f"{name[0]}8"), np.dtype(f"{name[0]}{int(name[1:]) // 8}")
    if kind in ("date", "timestamp", "duration"):
        moments = np.dtype(f"{'m' if kind == 'duration' else 'M'}8[{unit}]")
        return moments, moments
    return (np.dtype("i8"), np.dtype(bool)) if kind == "bool" else None


def _zone(name: str) -> datetime.tzinfo:
    if offset := re.fullmatch(r"([+-])([01]\d|2[0-3]):?([0-5]\d)?", name):
        span = datetime.timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return datetime.timezone(-span if offset[1] == "-" else span)
    try:
        return datetime.timezone.utc if name == "UTC" else zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        # The moment is still right.
        return datetime.timezone.utc


@functools.cache
def maker(name: str) -> tuple[object, datetime.datetime, datetime.tzinfo | None, Callable[[int], object]]:
    """What the native module makes values with: a class, the start of 1970, a zone, and a way for any other ticks."""
    kind, unit, zone = parse_type(name)
    classes = {"decimal": decimal.Decimal, "uuid": uuid.UUID, "date": datetime.date.fromordinal, "time": datetime.time}
    is_zoned = kind == "timestamp" and zone != ""
    epoch = datetime.datetime(1970, 1, 1, tzinfo=datetime.timezone.utc if is_zoned else None)

    def exact(ticks: int) -> object:
        return np.int64(ticks).view(f"{'M' if kind in ('date', 'timestamp') else 'm'}8[{unit}]")

    return classes.get(kind, datetime.timedelta), epoch, _zone(zone) if is_zoned else None, exact


def _is_missing(value: object) -> bool:
    if isinstance(value, (np.datetime64, np.timedelta64)):
        return bool(np.isnat(value))
    return value is np.ma.masked or type(value).__name__ in ("NAType", "NaTType")


def _nanoseconds(span: datetime.timedelta | np.timedelta64) -> int:
    if isinstance(span, np.timedelta64):
        unit, count = np.datetime_data(span.dtype)
        return int(span.astype("i8")) * int(np.timedelta64(count, unit) // np.timedelta64(1, "ns"))  # type: ignore[call-overload]
    microseconds = (span.days * 86_400 + span.seconds) * 1_000_000 + span.microseconds
    return microseconds * NANOSECONDS_PER_MICROSECOND + int(getattr(span, "nanoseconds", 0))


def _spell_moment(value: object, kind: str, zone: str) -> str | None:
    if isinstance(value, np.datetime64) and kind in ("date", "timestamp"):
        # As in NumPy and pandas, such a moment counts from 1970 in UTC.
        text = str(
            np.datetime_as_string(value, "auto" if kind == "date" else "s" if value == value.astype("M8[s]") else None)
        )
        return text + "Z" * bool(zone)
    if isinstance(value, datetime.datetime) and kind == "timestamp":
        if (value.utcoffset() is None) == bool(zone):
            raise TypeError(f"expected a datetime {'with' if zone else 'without'} a time zone")
        return (value.astimezone(datetime.timezone.utc) if zone else value).isoformat()
    if isinstance(value, datetime.date) and kind in ("date", "timestamp"):
        return value.isoformat()
    if isinstance(value, datetime.time) and kind == "time":
        return value.isoformat()
    if isinstance(value, (datetime.timedelta, np.timedelta64)) and kind in ("duration", "time"):
        nanoseconds = _nanoseconds(value)
        seconds, fraction = divmod(abs(nanoseconds), 10**9)
        return f"{'-' * (nanoseconds < 0)}{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{fraction:09}"
    return None


def spell(value: object, name: str) -> str | None:
    """The text of `value` for a column of the type `name`, or None for a null."""
    kind, _, zone = parse_type(name)
    if _is_missing(value):
        return None
    if isinstance(value, str) and kind not in ("bool", "integer", "float", "bytes"):
        return str.__str__(value)
    if isinstance(value, (bool, np.bool_)) and kind in ("bool", "integer", "float"):
        return str(int(value))
    if isinstance(value, (numbers.Real, decimal.Decimal)) and not isinstance(value, np.timedelta64):
        if kind == "float":
            return repr(float(value))
        if kind == "integer" and isinstance(value, float):
            return str(decimal.Decimal(value))
        if kind in ("bool", "integer", "decimal"):
            return str(value)
    if isinstance(value, (bytes, bytearray, memoryview)) and kind in ("bytes", "uuid"):
        return "\\x" * (kind == "bytes") + value.hex()
    if isinstance(value, uuid.UUID) and kind == "uuid":
        return str(value)
    if (text := _spell_moment(value, kind, zone)) is not None:
        return text
    raise TypeError(f"expected {name}, found {type(value).__name__}")
