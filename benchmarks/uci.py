#!/usr/bin/env python3
"""Score hfhr's defaults on the UCI sets, and print Markdown tables.

DATA is the folder that data/download.py fills. Options after `--` go to every run.
"""

import argparse
import csv
import math
import statistics
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import uci_data
from program import ROOT, print_header, print_row, split_arguments, train

Summary = dict[str, Any]

REGRESSIONS = ("concrete", "energy", "yacht", "kin8nm", "naval", "protein")
CLASSIFICATIONS = ("parkinsons", "parkinsons-by-speaker", "breast-cancer", "digits")
FOLDS = 5
HEALTH_COLUMNS = ("Temperature", "Chains recovered", "Verdicts", "CPU s a run")


def pooled(runs: list[Summary], score: str) -> float:
    return statistics.fmean([r["test"][score] for r in runs], [r["test"]["rows"] for r in runs])


def with_error(values: list[float]) -> str:
    error = statistics.stdev(values) / math.sqrt(len(values)) if len(values) > 1 else math.nan
    return f"{statistics.fmean(values):.2f} ± {error:.2f}"


def health(runs: list[Summary]) -> list[str]:
    temperatures = [run["diagnostics"]["kinetic_temperature"] for run in runs]
    recovered = sum(run["diagnostics"]["recovered_chains"] for run in runs)
    verdicts = Counter(run["verdict"]["level"] for run in runs)
    return [
        f"{statistics.fmean(temperatures):.3f} (most {max(temperatures):.3f})",
        f"{recovered} of {sum(run['chains'] for run in runs)}",
        ", ".join(f"{count} {level}" for level, count in verdicts.most_common()),
        f"{statistics.fmean(run['seconds']['processor'] for run in runs):.0f}",
    ]


def score_regression(folder: Path, name: str, most: int, more: list[str], scratch: Path) -> None:
    options = ["--target", "y", "--task", "regression", *more]
    runs = []
    for split in range(min(most, uci_data.split_count(folder, name))):
        train_file, test_file = uci_data.write_split(folder, name, split, scratch)
        runs.append(train(train_file, "--test-data", test_file, *options))
    print_row(
        name,
        len(runs),
        with_error([-run["test"]["nll"] for run in runs]),
        f"{statistics.fmean(run['test']['rmse'] for run in runs):.3g}",
        f"{statistics.fmean(run['test']['crps'] for run in runs):.3g}",
        f"{pooled(runs, 'coverage_90'):.1%}",
        *health(runs),
    )


def read_rows(path: Path) -> list[list[str]]:
    return list(csv.reader(line.strip() for line in path.read_text().splitlines() if line.strip()))


def classification_rows(folder: Path, name: str) -> tuple[list[list[str]], str]:
    if name == "breast-cancer":
        return read_rows(ROOT / "data" / "breast-cancer.csv"), "diagnosis"
    if name == "digits":
        from sklearn.datasets import load_digits

        x, y = load_digits(return_X_y=True)
        header = [*(f"pixel{i}" for i in range(x.shape[1])), "digit"]
        return [header, *([*map(str, a), str(b)] for a, b in zip(x, y, strict=True))], "digit"
    return read_rows(folder / "parkinsons.data"), "status"


def fold_rule(name: str, rows: list[list[str]]) -> Callable[[int], int]:
    """Row number mod 5, or the speaker's number mod 5."""
    if name != "parkinsons-by-speaker":
        return lambda row: row % FOLDS
    speakers = [row[0].rsplit("_", 1)[0] for row in rows]
    return lambda row: sorted(set(speakers)).index(speakers[row]) % FOLDS


def score_classification(
    folder: Path, name: str, most: int, more: list[str], scratch: Path
) -> None:
    (header, *rows), target = classification_rows(folder, name)
    fold_of = fold_rule(name, rows)
    runs = []
    for fold in range(min(most, FOLDS)):
        for file, held_out in (("train.csv", False), ("test.csv", True)):
            chosen = [row for i, row in enumerate(rows) if (fold_of(i) == fold) == held_out]
            with (scratch / file).open("w", newline="") as out:
                csv.writer(out).writerows([header, *chosen])
        options = ["--target", target, "--test-data", scratch / "test.csv", *more]
        runs.append(train(scratch / "train.csv", *options))
    scores = f"{pooled(runs, 'nll'):.4f}", f"{pooled(runs, 'accuracy'):.1%}"
    print_row(name, len(runs), *scores, *health(runs))


def main() -> None:
    own, more = split_arguments()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    everything = [*REGRESSIONS, *CLASSIFICATIONS]
    parser.add_argument("--sets", nargs="+", choices=everything, default=everything)
    parser.add_argument("--splits", type=int, default=20, help="at most this many of each set")
    options = parser.parse_args(own)
    tables = (
        (
            REGRESSIONS,
            score_regression,
            ("Splits", "Test log-likelihood", "RMSE", "CRPS", "90% coverage"),
        ),
        (CLASSIFICATIONS, score_classification, ("Folds", "Test NLL", "Accuracy")),
    )
    for names, score, columns in tables:
        if chosen := [name for name in options.sets if name in names]:
            print_header("Set", *columns, *HEALTH_COLUMNS)
            for name in chosen:
                with tempfile.TemporaryDirectory() as scratch:
                    score(options.data, name, options.splits, more, Path(scratch))
            print()


if __name__ == "__main__":
    main()
