"""Tables that come through the Arrow C interface: those of Polars, PyArrow, DuckDB and others."""

import datetime as dt
import json
import re
from dataclasses import dataclass, replace
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from hfhr import _native

NUMBERS = dict(zip("cCsSiIlLefg", "i1 u1 i2 u2 i4 u4 i8 u8 f2 f4 f8".split(), strict=True))
UNITS = {"D": "D", "s": "s", "m": "ms", "u": "us", "n": "ns"}
NO_ZONES = np.zeros(0, np.int32)
INTERVALS = {"tiM": "i4,", "tiD": "i4,i4", "tin": "i4,i4,i8"}
SECONDS_IN_PARTS: dict[str, list[float]] = {
    "tiM": [2_629_746],
    "tiD": [86_400, 1e-3],
    "tin": [2_629_746, 86_400, 1e-9],
}


@dataclass
class Column:
    # For text, positions in `levels`. Those of missing cells mean nothing.
    values: NDArray[Any]
    is_missing: NDArray[np.bool_]
    levels: list[str] | None = None
    zone: str = ""
    is_categorical: bool = False
    is_readable: bool = True
    is_boolean: bool = False

    def zones(self) -> NDArray[np.int32]:
        """Each time's lead over UTC in seconds, or none."""
        if not self.zone:
            return NO_ZONES
        # Clocks change on the half hour, and Python's dates end with the years 1 and 9999.
        seconds = self.values.astype("M8[s]").view(np.int64) * ~self.is_missing
        halves, places = np.unique(seconds.clip(-6e10, 2.5e11) // 1800, return_inverse=True)
        return np.array([lead_of(self.zone, 1800 * half) for half in halves], np.int32)[places]

    def as_text(self) -> "Column":
        """Of integers or times of day."""
        distinct, codes = np.unique(self.values[~self.is_missing], return_inverse=True)
        values = np.zeros(len(self.values), np.int32)
        values[~self.is_missing] = codes
        texts = distinct.astype(str)
        if distinct.dtype.kind == "M" and distinct.size:
            texts = np.char.partition(texts, "T")[:, 2]
        return replace(self, values=values, levels=texts.tolist())

    def cells(self, rows: Any = slice(None)) -> NDArray[Any]:
        """A missing one is NaN or NaT where there is such a value, and otherwise None."""
        values, is_missing = self.values[rows], self.is_missing[rows]
        if self.levels is not None:
            return np.array([*self.levels, None], object)[np.where(is_missing, -1, values)]
        if not is_missing.any():
            return np.asarray(values)
        gap = None if values.dtype.kind in "iu" else np.array(None, values.dtype)
        return np.where(is_missing, np.asarray(gap), values)


@dataclass
class Frame:
    columns: list[str]
    series: list[Column]
    # The named parts of an index of pandas, which are left out.
    index: list[str]

    @property
    def shape(self) -> tuple[int, int]:
        return (len(self.series[0].values) if self.series else 0, len(self.series))


def lead_of(zone: str, seconds: float) -> int:
    if fixed := re.fullmatch(r"([+-])(\d\d):?(\d\d)", zone):
        return int(fixed[1] + "60") * (60 * int(fixed[2]) + int(fixed[3]))
    moment = dt.datetime(1970, 1, 1, tzinfo=dt.UTC) + dt.timedelta(seconds=seconds)
    try:
        local = moment if zone == "UTC" else moment.astimezone(ZoneInfo(zone))
    except KeyError:
        raise ValueError(f"The time zone '{zone}' is unknown here. Install tzdata.") from None
    return int((local.utcoffset() or dt.timedelta()).total_seconds())


def typed(code: str, raw: Column) -> Column:
    """`code` is Arrow's for the type, and `raw` has the values' bytes."""
    if code in NUMBERS:
        return replace(raw, values=raw.values.view(NUMBERS[code]), levels=None)
    if code in ("u", "b", ""):
        is_readable = code != "" and raw.levels is not None
        is_missing = raw.is_missing | (not is_readable)
        values = raw.values.view(np.int32)
        levels = raw.levels or []
        return Column(values, is_missing, levels, "", raw.is_categorical, is_readable, code == "b")
    if code in INTERVALS:
        parts = raw.values.view(INTERVALS[code])
        total = sum(parts[f"f{i}"] * (1.0 * unit) for i, unit in enumerate(SECONDS_IN_PARTS[code]))
        return replace(raw, values=np.asarray(total), levels=None)
    counts = raw.values.view(np.int32 if code in ("tdD", "tts", "ttm") else np.int64)
    times = counts.astype(f"{'m' if code[1] == 'D' else 'M'}8[{UNITS[code[2]]}]")
    column = replace(raw, values=times, levels=None)
    if code[1] == "t":  # a time of day
        seconds = times.astype("M8[s]")
        are_whole = ((seconds == times) | raw.is_missing).all()
        return replace(column, values=seconds if are_whole else times.astype("M8[us]")).as_text()
    # DuckDB and PostgreSQL write infinity as the largest count. It is no date.
    is_infinite = np.abs(counts) >= 2 ** (8 * counts.itemsize - 1) - 1
    return replace(column, is_missing=raw.is_missing | is_infinite, zone=code[4:])


def read(source: Any) -> Frame | Column:
    is_of_columns, pandas_notes, parts = _native.read_arrow(source.__arrow_c_stream__())
    # pandas stores its index as columns.
    index = json.loads(pandas_notes or "{}").get("index_columns", [])
    frame = Frame(
        [], [], [name for name in index if isinstance(name, str) and not name.startswith("__")]
    )
    for name, code, is_dictionary, values, is_missing, levels in parts:
        if name not in index:
            raw = Column(values, is_missing.view(bool), levels, is_categorical=is_dictionary)
            frame.columns.append(name)
            frame.series.append(typed(code, raw))
    return frame if is_of_columns else frame.series[0]
