#!/usr/bin/env python3
"""How a run of fixed length grows with threads, rows, columns and levels."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from program import print_header, print_row, train

FIXED = ["--target", "y", "--test-fraction", 0, "--hidden", "12,12,12", "--batch-size", 0]
FIXED += ["--warmup", 100, "--steps", 48]
REPEATS = 7


def write_table(path: Path, rows: int = 2000, columns: int = 20, levels: int = 100) -> Path:
    random = np.random.default_rng(1)
    frame = pd.DataFrame(random.standard_normal((rows, columns))).add_prefix("x")
    level = random.integers(levels, size=rows)
    y = frame.x0 + np.sin(level) + random.standard_normal(rows)
    frame.assign(kind=[f"k{i}" for i in level], y=y).to_csv(path, index=False, float_format="%.5f")
    return path


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        table = Path(scratch) / "table.csv"
        print_header("Table", "Processor seconds", "Peak MB")
        sizes = {"rows": 20_000, "columns": 200, "levels": 1000}
        for change in [{}, *({name: size} for name, size in sizes.items())]:
            run = train(write_table(table, **change), *FIXED, "--threads", 1)
            print_row(change, f"{run['seconds']['processor']:.1f}", f"{run['peak_megabytes']:.0f}")
        write_table(table)
        options = ["--target", "y", "--chains", 8, "--warmup", 500]
        print()
        print_header("8 chains", "A second thread's gain in sampling", "In the whole run")
        for name, batches in {"All rows": ["--batch-size", 0], "Default batches": []}.items():
            pairs = [
                [train(table, *options, *batches, "--threads", n)["seconds"] for n in (1, 2)]
                for _ in range(REPEATS)
            ]
            gains = (
                np.median([one[part] / two[part] for one, two in pairs])
                for part in ("sampling", "wall")
            )
            print_row(name, *(f"{gain:.2f}" for gain in gains))


if __name__ == "__main__":
    main()
