"""Reading speed and peak memory at 100,000 and 1,000,000 rows, beside pandas.read_csv."""

import argparse
import json
import random
import subprocess
import sys
import tempfile
from pathlib import Path

from program import print_header, print_row

FEATURES = 20
REPEATS = 3

# Each reader gets a process of its own, so that the peak memory is its own.
PANDAS = """
import json, resource, sys, time
import pandas
start, cpu_start = time.perf_counter(), time.process_time()
rows = len(pandas.read_csv(sys.argv[1]))
print(json.dumps({
    "rows": rows,
    "to_cells": time.perf_counter() - start,
    "seconds": time.perf_counter() - start,
    "cpu_seconds": time.process_time() - cpu_start,
    "peak_kib": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
}))
"""


def write_table(path: Path, rows: int, digits: int) -> None:
    uniform = random.Random(1).random
    line = ",".join([f"%.{digits}g"] * (FEATURES + 1)) + "\n"
    with path.open("w") as file:
        file.write("".join(f"x{i + 1}," for i in range(FEATURES)) + "y\n")
        for _ in range(rows):
            file.write(line % tuple(uniform() for _ in range(FEATURES + 1)))


def fastest_run(command: list[str]) -> dict[str, float]:
    runs = [json.loads(subprocess.check_output(command)) for _ in range(REPEATS)]
    return min(runs, key=lambda run: run["seconds"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", help="the built read_table program")
    program = parser.parse_args().program

    print_header(
        "Digits", "Rows", "File, MB", "Reader", "Seconds to cells", "In all", "CPU", "Peak, MB"
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        readers = {
            "hfhr": [program, str(path), "y"],
            "pandas": [sys.executable, "-c", PANDAS, str(path)],
        }
        for digits in (6, 17):
            for rows in (100_000, 1_000_000):
                write_table(path, rows, digits)
                megabytes = path.stat().st_size / 1e6
                for name, command in readers.items():
                    run = fastest_run(command)
                    if run["rows"] != rows:
                        sys.exit(f"{name} read {run['rows']} rows of {rows}")
                    times = (f"{run[key]:.2f}" for key in ("to_cells", "seconds", "cpu_seconds"))
                    peak = f"{run['peak_kib'] * 1024 / 1e6:.0f}"
                    print_row(digits, f"{rows:,}", f"{megabytes:.0f}", name, *times, peak)


if __name__ == "__main__":
    main()
