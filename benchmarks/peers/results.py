"""The JSON file of measurements, written as each one finishes."""

import json
import sys
from pathlib import Path

from peers.worker import Record


class Results:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.records: dict[str, Record] = json.loads(path.read_text()) if path.exists() else {}
        path.parent.mkdir(parents=True, exist_ok=True)

    def store(self, key: str, record: Record) -> None:
        self.records[key] = record
        # Renamed into place, so that an interruption cannot lose earlier measurements.
        draft = self._path.with_name(self._path.name + ".tmp")
        draft.write_text(json.dumps(self.records, indent=1, allow_nan=False) + "\n")
        draft.replace(self._path)
        print(f"measured {key}", file=sys.stderr, flush=True)
