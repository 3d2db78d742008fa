#!/usr/bin/env python3
"""The time to predict a table's test rows from Python on one thread, over default CatBoost's.

DATA is the folder that data/download.py fills. It needs the package, and
benchmarks/ordinary/requirements.txt.
"""

import argparse
import time
import timeit
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from catboost import CatBoostClassifier, CatBoostRegressor
from hfhr import HFHRClassifier, HFHRRegressor
from ordinary.entrants import inputs_of
from ordinary.folds import LEVELS, Fold, Forecast, read_fold, sum_scores
from program import print_header, print_row

TABLES = "diamonds deliveries car_prices hitters mlc_churn hpc_data credit_data oj"
NETWORKS = (128, 16)


def seconds_of(call: Callable[[], object]) -> float:
    return min(timeit.repeat(call, timer=time.process_time, repeat=15, number=1))


def catboost_seconds(fold: Fold) -> float:
    x, categories = inputs_of(fold)
    kind = CatBoostClassifier if fold.classifies else CatBoostRegressor
    model = kind(cat_features=categories, verbose=0, allow_writing_files=False, thread_count=1)
    model.fit(x[: len(fold.train)], fold.train[fold.target])
    predict = model.predict_proba if fold.classifies else model.predict
    return seconds_of(partial(predict, x[len(fold.train) :], thread_count=1))


def seconds_and_losses(fold: Fold) -> np.ndarray:
    """By the number of networks."""
    train, test = (rows.drop(columns=fold.target) for rows in (fold.train, fold.test))
    model = HFHRClassifier(n_jobs=1) if fold.classifies else HFHRRegressor(n_jobs=1)
    model.fit(train, fold.train[fold.target])
    results = []
    for model.n_networks in NETWORKS:
        if isinstance(model, HFHRClassifier):
            predict, forecast = model.predict_proba, Forecast(model.predict_proba(test))
        else:
            predict = model.predict
            forecast = Forecast(model.predict_quantiles(test, LEVELS.tolist()), predict(test))
        results.append((seconds_of(partial(predict, test)), sum_scores(fold, forecast)["loss"]))
    return np.array(results)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    warnings.simplefilter("ignore")
    print_header("Table", *(f"Time of {count}" for count in NETWORKS), "Loss of 16 over 128")
    ratios = []
    for name in TABLES.split():
        fold = read_fold(parser.parse_args().data / "tables", name, 0)
        seconds, losses = seconds_and_losses(fold).T
        ratios.append([*seconds / catboost_seconds(fold), losses[1] / losses[0]])
        print_row(name, *(f"{ratio:.3f}" for ratio in ratios[-1]))
    print_row("Geometric mean", *(f"{ratio:.3f}" for ratio in np.exp(np.log(ratios).mean(axis=0))))


if __name__ == "__main__":
    main()
