#!/usr/bin/env python3
"""Rows a second of `hfhr predict`, on a default model of concrete and a hundred copies of it."""

import argparse
import json
import subprocess
import tempfile
import time
from pathlib import Path

from program import PROGRAM, ROOT, add_other_program, print_header, print_row

CONCRETE = ROOT / "data" / "concrete.csv"
COPIES = 100
REPEATS = 3


def seconds_of(*command: str | Path) -> float:
    start = time.perf_counter()
    subprocess.run([*command, "--quiet"], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_other_program(parser)
    programs = filter(None, [PROGRAM, parser.parse_args().other])
    header, *rows = CONCRETE.read_text().splitlines(keepends=True)
    print_header("Program", "Rows a second", "Test NLL")
    for program in programs:
        with tempfile.TemporaryDirectory() as scratch:
            table, run = Path(scratch) / "table.csv", Path(scratch) / "run"
            table.write_text(header + "".join(rows) * COPIES)
            seconds_of(program, "train", CONCRETE, "--target", "strength", "--out", run)
            seconds = min(seconds_of(program, "predict", run, table) for _ in range(REPEATS))
            nll = json.loads((run / "summary.json").read_text())["test"]["nll"]
        print_row(program, f"{COPIES * len(rows) / seconds:,.0f}", f"{nll:.3f}")


if __name__ == "__main__":
    main()
