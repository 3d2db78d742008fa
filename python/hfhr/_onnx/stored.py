"""Reads posterior.nc, once the engine has found it sound."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

Json = dict[str, Any]

# The engine opens later formats as they come. Each needs a look at what it adds.
LATEST_FORMAT = 4


@dataclass
class StoredModel:
    attributes: dict[str, str]
    encoding: Json
    # By network, in the engine's order: the first draw of every chain, then the second.
    draws: dict[str, NDArray[np.float32]]

    @property
    def networks(self) -> int:
        return len(self.draws["bias_1"])

    def integers(self, attribute: str) -> list[int]:
        return [int(word) for word in self.attributes.get(attribute, "").split()]


def read(path: Path) -> StoredModel:
    with h5py.File(path, "r", locking=False) as file:
        attributes = {
            name: value.decode() if isinstance(value, bytes) else value
            for name, value in file.attrs.items()
            if isinstance(value, bytes | str)
        }
        draws = {
            name: np.concatenate(np.asarray(values, np.float32).swapaxes(0, 1))
            for name, values in file["posterior"].items()
            if values.ndim >= 2
        }
    if int(attributes["hfhr_format"]) > LATEST_FORMAT:
        version = attributes["hfhr_format"]
        raise ValueError(f"A model of format {version} cannot be exported. Use `hfhr predict`.")
    return StoredModel(attributes, upgraded(json.loads(attributes["encoding"])), draws)


def upgraded(encoding: Json) -> Json:
    """With the keys that an earlier version lacks, as in src/legacy/models/encoding.cpp."""
    encoding = {
        "doubts_unknown_cells": encoding["version"] > 1,
        "missing_marks": [],
        "exposure": "",
        "trials": "",
        "usual_rate": 1,
        "target_shape": {"warp": None, "step": 0, "least": None, "most": None, "heaps": []},
    } | encoding
    is_warped = encoding["target_shape"]["warp"] or encoding["exposure"]
    defaults = {
        "reading": {"duration": False, "guesses_codes": False, "codes": []},
        "curves": [],
        "cycles": [],
        "typical": [0],
        "logged": False,
        "looked_up": False,
        "absences": False,
        "of_other_inputs": False,
        "units_in_a_day": 0,
        "knows_zones": False,
        "zone": None,
        "clocks": [],
        "parts": [0, 0, 0, 0],
    }

    def reach_of(column: Json) -> int:
        if not (is_warped and column.get("curves")):
            return 20
        tail = max(column["most"] - column["centre"], column["centre"] - column["least"])
        return 3 if tail > 5 * column["scale"] else 20

    columns = [defaults | {"reach": reach_of(column)} | column for column in encoding["columns"]]
    return encoding | {"columns": columns}
