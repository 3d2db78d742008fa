#!/usr/bin/env python3
"""Train at defaults on Friedman's first function: 20 columns, 5 of which matter, and unit noise."""

import argparse
import math
import tempfile
from pathlib import Path

import numpy as np
from program import PROGRAM, add_other_program, print_header, print_row, split_arguments, train

TRUE_NLL = (1 + math.log(2 * math.pi)) / 2


def write_table(path: Path, rows: int) -> None:
    random = np.random.default_rng(1)
    with path.open("w") as file:
        file.write(",".join(f"x{i}" for i in range(1, 21)) + ",y\n")
        for _ in range(rows // 10_000):
            x = random.random((10_000, 20)).round(6)
            mean = 10 * np.sin(np.pi * x[:, 0] * x[:, 1]) + 20 * (x[:, 2] - 0.5) ** 2
            y = mean + 10 * x[:, 3] + 5 * x[:, 4] + random.standard_normal(len(x))
            np.savetxt(file, np.c_[x, y], fmt="%.6f", delimiter=",")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", type=int, nargs="*", default=[100_000, 1_000_000])
    add_other_program(parser)
    own, more = split_arguments()
    options = parser.parse_args(own)
    print_header("Program", "Rows", "Batch", "NLL above the true", "Seconds", "Peak MB", "Verdict")
    for rows in options.rows:
        with tempfile.TemporaryDirectory() as scratch:
            table = Path(scratch) / "friedman.csv"
            write_table(table, rows)
            for program in filter(None, [PROGRAM, options.other]):
                run = train(table, "--target", "y", *more, program=program)
                test = run["test"]
                print_row(
                    program,
                    f"{rows:,}",
                    run["batch_size"],
                    f"{test['nll'] - TRUE_NLL:.4f} ± {test['nll_standard_error']:.4f}",
                    f"{run['seconds']['total']:.0f}",
                    f"{run['peak_megabytes']:.0f}",
                    run["verdict"]["level"],
                )


if __name__ == "__main__":
    main()
