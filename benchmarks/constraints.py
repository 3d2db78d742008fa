#!/usr/bin/env python3
"""What `--increasing` and `--decreasing` cost in CRPS, on made-up laws and beside CatBoost.

DATA is the folder that data/download.py fills. It needs benchmarks/ordinary/requirements.txt.
Options after `--` go to hfhr.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from catboost import CatBoostRegressor
from ordinary import entrants
from ordinary.folds import LEVELS, Fold, read_fold
from program import PROGRAM, print_header, print_row, split_arguments

Directions = dict[str, int]
TABLES = {
    "ames": dict.fromkeys(["Gr_Liv_Area", "Lot_Area", "Total_Bsmt_SF", "Garage_Area"], 1),
    "diamonds": {"carat": 1},
}
# Each rises in x0 and falls in x1, and takes the columns and standard normal noise.
LAWS: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "sum": lambda x, e: np.tanh(2 * x[0]) - 0.4 * x[1] + np.sin(2 * x[2]) + 0.4 * e,
    "product": lambda x, e: np.exp(0.5 * x[0] - 0.3 * x[1] + 0.3 * x[2] * x[3] + 0.2 * e),
    "slope by another column": lambda x, e: x[0] * (1 + np.tanh(x[2])) - 0.5 * x[1] + 0.4 * e,
    "threshold of both": lambda x, e: np.tanh(2 * (x[0] - x[1] + x[2] / 2)) + 0.3 * e,
    "mostly zeros": lambda x, e: np.maximum(0, x[0] - x[1] / 2 + x[2] / 2 + e / 2 - 0.3) ** 1.5,
    "noise that falls with x0": lambda x, e: x[0] - x[1] / 2 + 0.4 * np.exp(-x[0] / 2) * e,
}


def made_up(name: str, seed: int) -> Fold:
    random = np.random.default_rng(seed)
    x = random.standard_normal((5, 5000)).round(3)
    frame = pd.DataFrame(x.T).add_prefix("x")
    frame["y"] = LAWS[name](x, random.standard_normal(5000)).round(3)
    return Fold(frame[:1000], frame[1000:], "y", False)


def crps(quantiles: np.ndarray, fold: Fold) -> float:
    errors = fold.test[fold.target].to_numpy()[:, None] - quantiles
    return float(2 * np.maximum(LEVELS * errors, (LEVELS - 1) * errors).mean())


def ours(fold: Fold, directions: Directions, more: list[str]) -> float:
    for name, sign in directions.items():
        more = [*more, "--increasing" if sign > 0 else "--decreasing", name]
    return crps(entrants.hfhr(PROGRAM, more)(fold).values, fold)


def catboost(fold: Fold, directions: Directions) -> float:
    """Its loss of many quantiles takes no constraints. So three models fit the log of the target,
    each stopped early on another eighth of the rows, and their errors there give the quantiles."""
    x, categories = entrants.inputs_of(fold)
    y = np.log(fold.train[fold.target].to_numpy())
    train, test = x[: len(y)], x[len(y) :]
    means, errors = [], []
    for part in range(3):
        stop = np.arange(len(y)) % 8 == part
        model = CatBoostRegressor(2000, 0.08, one_hot_max_size=12, monotone_constraints=directions)
        model.set_params(cat_features=categories, verbose=0, allow_writing_files=False)
        model.fit(
            train[~stop], y[~stop], eval_set=(train[stop], y[stop]), early_stopping_rounds=100
        )
        means.append(model.predict(test))
        errors.extend(y[stop] - model.predict(train[stop]))
    return crps(np.exp(np.mean(means, axis=0)[:, None] + np.quantile(errors, LEVELS)), fold)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--folds", type=int, default=3)
    own, more = split_arguments()
    options = parser.parse_args(own)
    print_header("Table", "Over the free model", "Over CatBoost with the same constraints")
    for name in [*LAWS, *TABLES]:
        directions = TABLES.get(name, {"x0": 1, "x1": -1})
        losses = np.zeros(3)
        for k in range(options.folds):
            fold = made_up(name, k) if name in LAWS else read_fold(options.data / "tables", name, k)
            peer = catboost(fold, directions) if name in TABLES else np.nan
            losses += ours(fold, directions, more), ours(fold, {}, more), peer
        print_row(name, *(f"{losses[0] / loss:.3f}" if loss > 0 else "" for loss in losses[1:]))


if __name__ == "__main__":
    main()
