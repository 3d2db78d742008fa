#!/usr/bin/env python3
"""Score hfhr, CatBoost, a forest and a linear model on 22 ordinary tables.

DATA is the folder that data/download.py fills. It needs benchmarks/ordinary/requirements.txt.
Results are kept in a file, and only what that lacks is run. Options after `--` go to hfhr.
"""

import argparse
import json
import os
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from ordinary import entrants
from ordinary.folds import read_fold, read_index, sum_scores
from program import PROGRAM, add_other_program, print_header, print_row, split_arguments

# By entrant, table and fold.
Results = dict[str, dict[str, list[dict[str, Any]]]]
DEFAULT_CATBOOST = "catboost-defaults"


def processor_seconds() -> float:
    return sum(os.times()[:4])


def run_missing(options: argparse.Namespace, more: list[str], results: Results) -> None:
    folder = options.data / "tables"
    runners = {"hfhr": entrants.hfhr(PROGRAM, more), **entrants.PEERS}
    runners[DEFAULT_CATBOOST] = entrants.catboost_at_its_defaults
    if options.other:
        runners["other"] = entrants.hfhr(options.other, ["--threads", "1"])
    for name, entry in read_index(folder).iterrows():
        for entrant, runner in runners.items():
            if entrant not in (options.only or runners):
                continue
            if entrant == DEFAULT_CATBOOST and entry.task != "classification":
                continue
            done = results.setdefault(entrant, {}).setdefault(name, [])
            # Time is compared on the first fold.
            while len(done) < (1 if entrant in (DEFAULT_CATBOOST, "other") else entry.folds):
                fold = read_fold(folder, name, len(done))
                start = processor_seconds()
                forecast = runner(fold)
                cost = {"seconds": processor_seconds() - start, "verdict": forecast.verdict}
                done.append(sum_scores(fold, forecast) | cost)
                options.results.write_text(json.dumps(results))


def total(folds: list[dict[str, Any]], key: str) -> float:
    return float(sum(fold[key] for fold in folds))


def print_scores(results: Results) -> None:
    print_header(
        "Table", "Best peer", "Its loss", "Loss", "RMSE", "90% coverage", "Total", "Verdict"
    )
    ratios = []
    for name, ours in results["hfhr"].items():
        peers = {peer: results[peer][name] for peer in entrants.PEERS}
        best = min(peers, key=lambda peer: total(peers[peer], "loss"))  # noqa: B023
        rows = total(ours, "rows")
        ratios.append(total(ours, "loss") / total(peers[best], "loss"))
        cells = [""] * 3
        if "squared_error" in ours[0]:
            least = min(total(folds, "squared_error") for folds in peers.values())
            cells = [
                f"{(total(ours, 'squared_error') / least) ** 0.5:.2f}",
                f"{total(ours, 'covered') / rows:.1%}",
                f"{total(ours, 'predicted') / total(ours, 'observed') - 1:+.0%}",
            ]
        verdicts = ", ".join(sorted({fold["verdict"] for fold in ours}))
        loss = total(peers[best], "loss") / rows
        print_row(name, best, f"{loss:.5g}", f"{ratios[-1]:.3f}", *cells, verdicts)
    print(f"\nLoss over the best peer's, by geometric mean: {geometric_mean(ratios):.3f}\n")


def print_times(results: Results) -> None:
    print_header("Against", "Tables", "Its seconds", "Ours", "Time ratio", "Loss ratio")
    for entrant, tables in results.items():
        pairs = [(results["hfhr"][name][0], folds[0]) for name, folds in tables.items()]
        print_row(
            entrant,
            len(pairs),
            *(f"{sum(pair[side]['seconds'] for pair in pairs):.0f}" for side in (1, 0)),
            *(f"{geometric_mean(a[k] / b[k] for a, b in pairs):.3f}" for k in ("seconds", "loss")),
        )


def main() -> None:
    own, more = split_arguments()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--results", type=Path, required=True, help="a JSON file")
    add_other_program(parser)
    parser.add_argument("--only", nargs="+", metavar="ENTRANT", help="run these, and print nothing")
    options = parser.parse_args(own)
    results: Results = json.loads(options.results.read_text()) if options.results.exists() else {}
    options.results.parent.mkdir(parents=True, exist_ok=True)
    run_missing(options, more, results)
    if not options.only:
        print_scores(results)
        print_times(results)


if __name__ == "__main__":
    main()
