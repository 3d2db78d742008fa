"""Read the UCI sets that the benchmarks use, and write their splits as CSV files.

`folder` holds `parkinsons.data` and, for each regression set, `uci/NAME/data.csv` and
`uci/NAME/test-rows.txt`. Parkinsons has one split, which holds out every fifth row.
Only the standard library is used.
"""

import csv
from dataclasses import dataclass
from pathlib import Path

PARKINSONS = "parkinsons"


@dataclass(frozen=True)
class Table:
    """Numeric features and the target, a row an observation."""

    features: list[list[float]]
    target: list[float]


def target_column(name: str) -> str:
    return "status" if name == PARKINSONS else "y"


def read_table(path: Path, target: str) -> Table:
    """Read a data file or a split of one, leaving out Parkinsons' identifier."""
    with path.open(newline="") as file:
        rows = list(csv.DictReader(line.strip() for line in file))
    return Table(
        [[float(cell) for key, cell in row.items() if key not in (target, "name")] for row in rows],
        [float(row[target]) for row in rows],
    )


def split_count(folder: Path, name: str) -> int:
    return len(_held_out_rows(folder, name))


def write_split(folder: Path, name: str, split: int, out: Path) -> tuple[Path, Path]:
    """Write `out/train.csv` and `out/test.csv`, in the data's order, and return their paths.

    Lines are copied rather than parsed, so that every reader sees the original digits.
    """
    splits = _held_out_rows(folder, name)
    if not 0 <= split < len(splits):
        raise ValueError(f"{name} has splits 0 to {len(splits) - 1}, not {split}")
    header, *rows = _lines(_data_file(folder, name))
    train, test = [header], [header]
    for index, row in enumerate(rows):
        (test if index in splits[split] else train).append(row)
    out.mkdir(parents=True, exist_ok=True)
    train_path, test_path = out / "train.csv", out / "test.csv"
    train_path.write_text("\n".join(train) + "\n")
    test_path.write_text("\n".join(test) + "\n")
    return train_path, test_path


def _data_file(folder: Path, name: str) -> Path:
    return folder / "parkinsons.data" if name == PARKINSONS else folder / "uci" / name / "data.csv"


def _lines(path: Path) -> list[str]:
    # Public copies of Parkinsons differ in trailing spaces and blank lines.
    return [line.strip() for line in path.read_text().splitlines() if line.strip()]


def _held_out_rows(folder: Path, name: str) -> list[set[int]]:
    if name == PARKINSONS:
        return [set(range(4, len(_lines(_data_file(folder, name))) - 1, 5))]
    lines = _lines(folder / "uci" / name / "test-rows.txt")
    return [{int(row) for row in line.split()} for line in lines]
