"""Each kind of column: how its cells are read, and their features; see src/features/columns."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hfhr._onnx import dates, hashes
from hfhr._onnx.graph import Graph, Tensor, concat, stack
from hfhr._onnx.special import cos, interpolate, log1p, piece_at
from hfhr._onnx.stored import Json
from hfhr._onnx.text import PLAIN_NUMBER, any_of, find_labels

OUTPUTS = ("mean", "sd", "quantiles", "probabilities")
LARGEST_NUMBER = 1e150
SPARE_LEVELS = 12

# From src/table/number.cpp and marks.cpp. A runtime's Python binding turns None into "None".
MARKERS = r"na nan ? null #n/a n/a <na> -nan nat \n #na n.a. #num! #div/0! #value!".split()
NOTHING = "None"
# Sodium and a name.
NO_MARKERS = ["Na", "Nat", "nat"]
ABSENCES = [
    *"nd n.d. n/d n.d nr ns nc n.a bdl <lod <loq <dl <mdl <lloq x [x] (x) (na) (d)".split(),
    *"#ref! #name? #null! unknown none - -- . .. ... : * _ – — missing nil".split(),
    *["not detected", "not available", "not recorded", "no data"],
]


class Inputs:
    """The graph's inputs, and which rows hold a cell that cannot be read."""

    def __init__(self, graph: Graph, encoding: Json) -> None:
        self.graph = graph
        self.forms: dict[str, dict[str, Any]] = {}
        self.faults: list[Tensor] = []
        self._names = {*OUTPUTS, *encoding["training_names"]}
        given = encoding["missing_marks"]
        self._marks = [*given, *(one.strip() for marks in given for one in marks.split(","))]

    def _add(self, column: str, dtype: type, form: str, **facts: Any) -> Tensor:
        # Inputs and outputs share one set of names.
        name = column
        while column in OUTPUTS and name in self._names:
            name = f"input_{name}"
        kind = "double" if dtype is float else "string"
        if self.forms.get(name, {}).get("type", kind) != kind:
            raise ValueError(
                f"'{column}' cannot be exported as both numbers and labels. Give it in a second "
                "column too, and train again."
            )
        self.forms[name] = {"column": column, "type": kind, "form": form} | facts
        return self.graph.input(name, dtype, form)

    def numbers(self, column: str, form: str) -> Tensor:
        values = self._add(column, float, form)
        marks = [float(mark) for mark in self._marks if PLAIN_NUMBER.fullmatch(mark)]
        return self.refuse(values.is_among(marks).where(np.nan, values), LARGEST_NUMBER)

    def refuse(self, values: Tensor, largest: float) -> Tensor:
        self.faults.append(is_too_large := abs(values) > largest)
        return is_too_large.where(np.nan, values)

    def strings(self, column: str, form: str, **facts: Any) -> Tensor:
        return self._add(column, object, form, **facts)

    def is_gap(self, text: Tensor, absences_too: bool, levels: Sequence[str] = ()) -> Tensor:
        # A table in memory can have taught the model a label such as NA.
        learned = {level.lower() for level in levels if level not in NO_MARKERS}
        words = ["", *self._marks, *(word for word in MARKERS if word not in learned)]
        if absences_too:
            return text.matches(any_of(words + ABSENCES))
        is_gap = text.matches(any_of(words)) & ~text.matches("|".join(NO_MARKERS))
        return is_gap if NOTHING.lower() in learned else is_gap | text.matches(NOTHING)


class Column(ABC):
    """A cell's value is a number, a date or the place of a level. A gap is NaN."""

    value: Tensor
    # Whether training had nothing like the cell, so that each network tries another value.
    is_unknown: Tensor
    width: int

    def __init__(self, stored: Json) -> None:
        self.stored = stored
        self.has_indicator: bool = stored["missing_indicator"]
        self.is_looked_up: bool = stored["looked_up"]

    @abstractmethod
    def features(self, value: Tensor) -> Tensor:
        """Along a new last axis. Of a looked-up column, the place of its one feature."""

    @abstractmethod
    def possible_value(self, level: Tensor) -> Tensor:
        """What each row's cell could have been. Levels from 0 to 1 cover the column evenly."""

    def new_labels(self) -> Tensor:
        """Empty for a cell that is none."""
        return self.value.filled("", object)


class Scaled(Column):
    """Numbers and dates."""

    def __init__(self, stored: Json, value: Tensor) -> None:
        super().__init__(stored)
        self.value = value
        self.is_unknown = value.is_nan() & value.graph.constant(not self.has_indicator, bool)
        self.width = 1 + 2 * len(stored["cycles"]) + len(stored["curves"]) + self.has_indicator

    def _standardised(self, value: Tensor) -> Tensor:
        stored = self.stored
        if stored["logged"]:
            floor = stored["log_floor"]
            return 3.5 * (
                (value / floor).at_least(0.1).log() / np.log(stored["most"] / floor) - 0.5
            )
        z = (value - stored["centre"]) / stored["scale"]
        beyond = (abs(z) - stored["reach"]).clip(0, 1e300)
        return z.clip(-stored["reach"], stored["reach"]) + z.op("Sign") * log1p(beyond)

    def features(self, value: Tensor) -> Tensor:
        own = [self._standardised(value)]
        for cycle in self.stored["cycles"]:
            angle = 2 * np.pi * (value % cycle["days"]) / cycle["days"]
            own += [angle.op("Sin"), cos(angle)]
        parts = [stack(own)]
        if curves := self.stored["curves"]:
            knots = np.unique(np.concatenate([curve["x"] for curve in curves]))
            heights = np.transpose([np.interp(knots, curve["x"], curve["y"]) for curve in curves])
            parts.append(interpolate(knots, heights, value.clip(knots[0], knots[-1])))
        is_gap = value.is_nan().new_axis()
        features = is_gap.where(0, concat(parts))
        return concat([features, is_gap.to(float)]) if self.has_indicator else features

    def possible_value(self, level: Tensor) -> Tensor:
        return (level * len(self.stored["typical"])).pick(self.stored["typical"])


def spelled_codes() -> Iterator[tuple[float, float]]:
    """The numbers that stand for a gap by custom, as in src/table/marks.cpp, each with its
    tolerance."""
    for code in (-9, -32768, -32767, 32767, -65535, 65535, -(2**31), 1 - 2**31, 2**31 - 1):
        yield code, 0
    yield from ((-code, 0) for code in (77, 88, 97, 98, *range(1999, 9999, 1000)))
    for digits in range(2, 11):
        nines = 10**digits - 1
        others = [nines - 1, nines - 2, nines // 9 * 8, nines // 9 * 7] if digits > 2 else []
        for sign in (1, -1):
            yield from ((sign * code, 0) for code in (nines, *others))
            for places in range(1, 13 - digits):
                yield sign * (nines + 1 - 10**-places), 2.3e-4 * 10**-places


class Number(Scaled):
    def __init__(self, stored: Json, inputs: Inputs) -> None:
        reading = stored["reading"]
        form = "number; 50% is 0.5" if stored["percent"] else "number"
        if reading["duration"]:
            is_short = reading.get("clock") == "two-parts"
            form = "duration; 4:30 is 270" if is_short else "duration in seconds"
        value = inputs.numbers(stored["name"], form)
        is_code = value.is_among(reading["codes"])
        if reading["guesses_codes"]:
            is_code = is_code | self._is_new_code(value, stored["least"], stored["most"])
        super().__init__(stored, is_code.where(np.nan, value))

    @staticmethod
    def _is_new_code(value: Tensor, least: float, most: float) -> Tensor:
        gap = (least - value).at_least(value - most)
        is_impossible = (gap > 5 * (most - least)) & (gap > 0.3 * abs(value))
        if least >= 0:
            is_impossible = is_impossible | (value <= -99)
        codes, tolerances = np.transpose(list(spelled_codes()))
        is_spelled = (abs(value.new_axis() - codes) <= tolerances).any(-1) | (abs(value) >= 1e30)
        return is_impossible & is_spelled


class Date(Scaled):
    def __init__(self, stored: Json, inputs: Inputs) -> None:
        if units := stored["units_in_a_day"]:
            unit = "seconds" if units == dates.SECONDS_IN_A_DAY else "milliseconds"
            counts = inputs.numbers(stored["name"], f"{unit} since 1970")
            days = inputs.refuse(counts / units, dates.MOST_DAYS)
        else:
            text = inputs.strings(stored["name"], "ISO 8601 date or time")
            is_gap = inputs.is_gap(text, absences_too=True)
            days = is_gap.where(np.nan, dates.parse(text, stored))
            inputs.faults.append(days.is_nan() & ~is_gap)
        super().__init__(stored, days)
        self.is_unknown = self.is_unknown | (~days.is_nan() & dates.is_unseen(days, stored))

    def possible_value(self, level: Tensor) -> Tensor:
        nearby = dates.neighbour_of(self.value, level, self.stored)
        return self.value.is_nan().where(super().possible_value(level), nearby)


class Labelled(Column):
    """A slot is a level, or past them the pool of rare ones. A new label has the value -1."""

    def __init__(self, stored: Json) -> None:
        super().__init__(stored)
        self.slots: int = len(stored["levels"]) + stored["pooled"]

    def _read(self, inputs: Inputs) -> Tensor:
        levels = self.stored["levels"]
        self.text = inputs.strings(self.stored["name"], "label", levels=levels)
        is_gap = inputs.is_gap(self.text, self.stored["absences"], levels)
        return is_gap.where(np.nan, self._pooled(find_labels(self.text, levels)))

    def _pooled(self, place: Tensor) -> Tensor:
        return (place < 0).where(self.slots - 1, place) if self.stored["pooled"] else place


class Category(Labelled):
    def __init__(self, stored: Json, inputs: Inputs) -> None:
        super().__init__(stored)
        self.value = self._read(inputs)
        self.is_unknown = self.value < 0 if self.has_indicator else ~(self.value >= 0)
        self.cumulative = np.r_[np.cumsum(stored["shares"]), 1][: self.slots]
        # Of one or two slots the first needs no feature.
        self.first_shown = int(self.slots <= 2 and not self.is_looked_up)
        self.width = self.slots - self.first_shown + self.has_indicator

    def features(self, value: Tensor) -> Tensor:
        place = value.is_nan().where(self.slots if self.has_indicator else -1, value)
        if self.is_looked_up:
            return place.at_least(0)
        average = np.r_[np.diff(self.cumulative, prepend=0), 0]
        table = np.vstack([average, np.eye(self.slots + 1)])
        return (place + 1).pick(table[:, self.first_shown :][:, : self.width])

    def possible_value(self, level: Tensor) -> Tensor:
        # A new label is like any one level, and a gap like any one training row.
        by_share = piece_at(np.nextafter(self.cumulative[:-1], 2), level).to(float)
        return self.value.is_nan().where(by_share, (level * self.slots).floor())

    def new_labels(self) -> Tensor:
        return (self.value < 0).where(self.text, "")


class Group(Labelled):
    """A new group takes the first spare level, whose weights are draws from the groups' prior."""

    def __init__(self, stored: Json, inputs: Inputs, others: list[Column]) -> None:
        super().__init__(stored)
        self.value = self._replicates(others) if stored["of_other_inputs"] else self._read(inputs)
        self.is_unknown = self.value.filled(False, bool)
        self.width = self.slots + SPARE_LEVELS + self.has_indicator

    def _replicates(self, others: list[Column]) -> Tensor:
        """Rows with the same cells are one group, whose label is a hash of those."""
        key = others[0].value.filled(0, np.int64)
        for column in others:
            is_gap = column.value.is_nan()
            bits = hashes.bits_of(is_gap.where(0, column.value))
            key = hashes.scramble(key, is_gap.where(1, bits))
        keys = [int(level.removeprefix("set_"), 16) for level in self.stored["levels"]]
        return self._pooled(key.look_up({hashes.signed(key): i for i, key in enumerate(keys)}))

    def features(self, value: Tensor) -> Tensor:
        place = (value >= 0).where(value, self.slots)
        return value.is_nan().where(self.width - 1, place) if self.has_indicator else place

    def possible_value(self, level: Tensor) -> Tensor:
        return self.value


def read_columns(encoding: Json, inputs: Inputs) -> list[Column]:
    kinds = {"number": Number, "date": Date, "category": Category}
    stored = encoding["columns"]
    for column in stored:
        if column["kind"] not in (*kinds, "group"):
            name = column["name"]
            what = "free text" if column["kind"] == "text" else f"of the kind {column['kind']}"
            raise ValueError(
                f"The column '{name}' is {what}, which cannot be exported. Train without it "
                "(--drop or drop=), or as labels (--categorical or categorical=)."
            )
    plain = {c["name"]: kinds[c["kind"]](c, inputs) for c in stored if c["kind"] in kinds}
    return [
        Group(c, inputs, list(plain.values())) if c["kind"] == "group" else plain[c["name"]]
        for c in stored
    ]
