"""Dates in days since 1970, as src/features/columns/date.cpp reads them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hfhr._onnx.graph import Tensor
from hfhr._onnx.stored import Json
from hfhr._onnx.text import number_after

SECONDS_IN_A_DAY = 86_400
MOST_DAYS = 3e6

DAY = r"\d{4}-\d\d-\d\d"
TIME = r"(?:[01]\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:\.\d+)?)?"
ZONE = r"(?:Z|[+-](?:0\d|1[0-4])(?::?[0-5]\d)?)"
BEFORE_TIME = rf"(?:{DAY}[T ])?"


def days_of(year: Tensor, month: Tensor | int, day: Tensor | int) -> Tensor:
    """Month 13 is the next January. Years are counted from March, so a leap day comes last."""
    months = 12 * year + month - 3
    years = months // 12
    leap_days = years // 4 - years // 100 + years // 400
    return 365 * years + leap_days + (153 * (months - 12 * years) + 2) // 5 + day - 719_469


def year_of(days: Tensor) -> Tensor:
    # The mean year is never two days out.
    year = (days + 2) // 365.2425 + 1970
    return year - (days < days_of(year, 1, 1)).to(float)


def start_of_month(days: Tensor) -> Tensor:
    year = year_of(days)
    month = (days - days_of(year, 1, 1)) // 32 + 1
    following = days_of(year, month + 1, 1)
    return (days >= following).where(following, days_of(year, month, 1))


class CalendarPart(NamedTuple):
    size: int
    days: float
    start_of_cycle: Callable[[Tensor], Tensor]

    def value_of(self, days: Tensor, column: Json) -> Tensor:
        local = days + (column["zone"] or 0) / SECONDS_IN_A_DAY + 1e-7
        return (local - self.start_of_cycle(local)) // self.days % self.size


CALENDAR_PARTS = [
    CalendarPart(12, 30.51, lambda days: days_of(year_of(days), 1, 1)),
    CalendarPart(31, 1, start_of_month),
    CalendarPart(7, 1, lambda days: 7 * ((days + 3) // 7) - 3),
    CalendarPart(24, 1 / 24, Tensor.floor),
]


def parts_of(column: Json) -> list[tuple[CalendarPart, list[int]]]:
    """The parts of which training had only some values, each with those."""
    return [
        (part, [value for value in range(part.size) if bits >> value & 1])
        for part, bits in zip(CALENDAR_PARTS, column["parts"], strict=True)
        if bits
    ]


def is_unseen(days: Tensor, column: Json) -> Tensor:
    unseen = days.filled(False, bool)
    for part, seen in parts_of(column):
        unseen = unseen | ~part.value_of(days, column).is_among(seen)
    return unseen


def neighbour_of(days: Tensor, level: Tensor, column: Json) -> Tensor:
    """A date nearby that is like those of training. Levels from 0 to 1 cover them all."""
    for part, seen in parts_of(column):
        value = part.value_of(days, column)
        hours = (((level * len(seen)).pick(seen) - value) * (part.days * 24)).op("Round")
        days = days + value.is_among(seen).where(0, hours / 24)
    return days


def parse(text: Tensor, column: Json) -> Tensor:
    """Dates and times of ISO 8601. Any other string gives NaN."""
    has_date = text.matches(rf"\d{{4}}-\d\d|{DAY}(?:[T ]{TIME}{ZONE}?)?")
    year, month = number_after(text, "", 4), number_after(text, r"\d{4}-", 2)
    day = text.matches(f"{DAY}.*").where(number_after(text, r"\d{4}-\d\d-", 2), 1)
    date = days_of(year, month, day)
    exists = (month >= 1) & (month <= 12) & (day >= 1) & (date < days_of(year, month + 1, 1))
    # A time of day alone lies in the first day of 1970, which would be absurd among dates.
    is_of_times = abs(column["centre"]) < 2
    is_time = text.matches(f"{TIME}{ZONE}?") & has_date.like(is_of_times)
    date = (has_date & exists).where(date, is_time.where(0, np.nan))

    def after(pattern: str, digits: int = 2) -> Tensor:
        return number_after(text, BEFORE_TIME + pattern, digits)

    seconds = after(r"\d\d:\d\d:") + after(r"\d\d:\d\d:\d\d\.", 6) / 1e6
    hours = is_time.where(number_after(text, "", 2), number_after(text, f"{DAY}[T ]", 2))
    seconds = 3600 * hours + 60 * after(r"\d\d:") + seconds
    lead = 3600 * after(f"{TIME}[+-]") + 60 * after(rf"{TIME}[+-]\d\d:?")
    lead = text.matches(f"{BEFORE_TIME}{TIME}-.*").where(-lead, lead)
    days = date + (seconds - lead) / SECONDS_IN_A_DAY

    has_zone = text.matches(BEFORE_TIME + TIME + ZONE)
    usual = column["zone"] or 0
    if column["knows_zones"]:
        days = days - has_zone.where(0, usual / SECONDS_IN_A_DAY)
    # Cycles follow the local clock. An hour's difference is summer time, unless one zone is UTC.
    clocks = column["clocks"]
    if len(clocks) == 1 and usual != 0:
        clocks = [own for own in (usual - 3600, usual + 3600) if own != 0]
    return days + (has_zone & lead.is_among(clocks)).where((lead - usual) / SECONDS_IN_A_DAY, 0)
