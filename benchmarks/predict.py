#!/usr/bin/env python3
"""Rows a second of `hfhr predict`, on a default model of concrete and a hundred copies of it."""

import argparse
import time
from pathlib import Path

from program import PROGRAM, ROOT, Run, add_other_program, print_header, print_row, trained

CONCRETE = ROOT / "data" / "concrete.csv"
COPIES = 100
REPEATS = 3


def seconds_to_predict(run: Run, table: Path) -> float:
    start = time.perf_counter()
    run.predict(table)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_other_program(parser)
    programs = filter(None, [PROGRAM, parser.parse_args().other])
    header, *rows = CONCRETE.read_text().splitlines(keepends=True)
    print_header("Program", "Rows a second", "Test NLL")
    for program in programs:
        with trained(CONCRETE, "--target", "strength", program=program) as run:
            table = run.folder.with_name("copies.csv")
            table.write_text(header + "".join(rows) * COPIES)
            seconds = min(seconds_to_predict(run, table) for _ in range(REPEATS))
        nll = run.summary["test"]["nll"]
        print_row(program, f"{COPIES * len(rows) / seconds:,.0f}", f"{nll:.3f}")


if __name__ == "__main__":
    main()
