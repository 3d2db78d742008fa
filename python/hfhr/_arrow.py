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


@dataclass
class Column:
    # For text, positions in `levels`. Those of missing cells mean nothing.
    values: NDArray[Any]
    is_missing: NDArray[np.bool_]
    levels: list[str] | None = None
    # The lead over UTC, in seconds, of the clock by which the last time was given.
    zone: int | None = None
    is_categorical: bool = False
    is_readable: bool = True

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

    @property
    def shape(self) -> tuple[int, int]:
        return (len(self.series[0].values) if self.series else 0, len(self.series))


def lead_of(zone: str, time: np.datetime64) -> int:
    if fixed := re.fullmatch(r"([+-])(\d\d):?(\d\d)", zone):
        return int(fixed[1] + "60") * (60 * int(fixed[2]) + int(fixed[3]))
    moment = time.astype("datetime64[s]").item().replace(tzinfo=dt.UTC)
    try:
        local = moment if zone == "UTC" else moment.astimezone(ZoneInfo(zone))
    except KeyError:
        raise ValueError(f"The time zone '{zone}' is unknown here. Install tzdata.") from None
    return int(local.utcoffset().total_seconds())


def typed(code: str, raw: Column) -> Column:
    """`code` is Arrow's for the type, and `raw` has the values' bytes."""
    if code in NUMBERS:
        return replace(raw, values=raw.values.view(NUMBERS[code]), levels=None)
    if code in ("u", ""):
        is_readable = code != "" and raw.levels is not None
        is_missing = raw.is_missing | (not is_readable)
        values = raw.values.view(np.int32)
        return Column(values, is_missing, raw.levels or [], None, raw.is_categorical, is_readable)
    counts = raw.values.view(np.int32 if code in ("tdD", "tts", "ttm") else np.int64)
    times = counts.astype(f"{'m' if code[1] == 'D' else 'M'}8[{UNITS[code[2]]}]")
    column = replace(raw, values=times, levels=None)
    if code[1] == "t":  # a time of day
        seconds = times.astype("M8[s]")
        are_whole = ((seconds == times) | raw.is_missing).all()
        return replace(column, values=seconds if are_whole else times.astype("M8[us]")).as_text()
    if (zone := code[4:]) and not raw.is_missing.all():
        column.zone = lead_of(zone, times[~raw.is_missing][-1])
    return column


def read(source: Any) -> Frame | Column:
    is_of_columns, pandas_notes, parts = _native.read_arrow(source.__arrow_c_stream__())
    # pandas stores its index as columns.
    index = json.loads(pandas_notes or "{}").get("index_columns", [])
    frame = Frame([], [])
    for name, code, is_dictionary, values, is_missing, levels in parts:
        if name not in index:
            raw = Column(values, is_missing.view(bool), levels, is_categorical=is_dictionary)
            frame.columns.append(name)
            frame.series.append(typed(code, raw))
    return frame if is_of_columns else frame.series[0]
