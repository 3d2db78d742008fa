#!/usr/bin/env python3
"""Score hfhr's defaults on made-up tables whose law is known. Options go to every run.

`small` sets tables of 60 to 400 rows, with a linear signal or none, against scikit-learn's
BayesianRidge and LogisticRegressionCV. `shapes` sets targets of many shapes against their true law.
It needs benchmarks/ordinary/requirements.txt.
"""

import argparse
import itertools
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from program import print_header, print_row, trained
from scipy import special, stats
from sklearn.linear_model import BayesianRidge, LogisticRegressionCV

TEST_ROWS = 3000
LEVELS = np.round(np.arange(0.025, 1, 0.05), 3)
Law = Callable[[Generator, np.ndarray, np.ndarray], np.ndarray]

# Each with its bounds.
SHAPES: dict[str, tuple[Law, float, float]] = {
    "log-normal": (lambda r, a, b: np.exp(r.normal(8 + a + b / 2)), 0, np.inf),
    "gamma": (lambda r, a, b: r.gamma(1.5, np.exp(a + b / 2)), 0, np.inf),
    "zeros and gamma": (
        lambda r, a, b: r.binomial(1, special.expit(0.3 + 2 * a)) * r.gamma(2, 500 * np.exp(b)),
        0,
        np.inf,
    ),
    "capped": (lambda r, a, b: np.minimum(r.normal(90 + 15 * a + 5 * b, 8), 100), 0, 100),
    "heap at 40": (
        lambda r, a, b: np.where(r.random(a.shape) < special.expit(b), 40, r.normal(38 + 9 * a, 5)),
        0,
        np.inf,
    ),
    "Poisson": (lambda r, a, b: r.poisson(np.exp(0.6 + 1.6 * a)), 0, np.inf),
    "rare counts": (lambda r, a, b: r.poisson(np.exp(-1 + 1.5 * a + b)), 0, np.inf),
    "negative binomial": (lambda r, a, b: r.poisson(r.gamma(0.8, np.exp(2 + a + b))), 0, np.inf),
    "proportion": (
        lambda r, a, b: r.beta(6 * special.expit(1 + 2 * a), 6 * special.expit(-1 - 2 * a)),
        0,
        1,
    ),
    "two peaks": (
        lambda r, a, b: r.normal(10 + a + 6 * r.binomial(1, 0.3, a.shape), 0.5),
        0,
        np.inf,
    ),
    "three peaks": (
        lambda r, a, b: r.normal(b + 5 * r.binomial(2, special.expit(a)) - 5, 0.5),
        -np.inf,
        np.inf,
    ),
    "heavy tails": (lambda r, a, b: 20 + 3 * a + r.standard_t(3, a.shape), -np.inf, np.inf),
}


def forecast(
    x: np.ndarray, y: np.ndarray, rows: int, options: Sequence[str]
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Trains on the first rows. Returns the predictions of the others, and the summary."""
    frame = pd.DataFrame(x).add_prefix("x").assign(y=y)
    fixed = ["--target", "y", "--test-fraction", 0, "--threads", 1]
    with trained(frame[:rows], *fixed, *options) as run:
        levels = ",".join(map(str, [0.05, 0.95, *LEVELS]))
        predicted = run.predict(frame[rows:], "--quantiles", levels, "--threads", 1)
        return pd.read_csv(predicted), run.summary


def small_table(case: tuple[bool, str, int, int], seed: int, options: Sequence[str]) -> list[float]:
    """The test NLL above the peer's, and the coverage of a regression."""
    classifies, signal, rows, columns = case
    random = np.random.default_rng([seed, classifies, len(signal), rows, columns])
    x = random.standard_normal((rows + TEST_ROWS, columns))
    weights = {
        "none": np.zeros(columns),
        "sparse": np.r_[1, 0.7, -0.5, np.zeros(columns - 3)],
        "dense": random.normal(0, 1.3 / np.sqrt(columns), columns),
    }[signal]
    if classifies:
        y = random.binomial(1, special.expit(x @ weights))
        model = LogisticRegressionCV(
            scoring="neg_log_loss", l1_ratios=[0], use_legacy_attributes=False
        )
        model.fit(x[:rows], y[:rows])
        peer = np.log(model.predict_proba(x[rows:])[np.arange(TEST_ROWS), y[rows:]])
        return [peer.mean() - forecast(x, y, rows, options)[0].log_density.mean(), np.nan]
    y = random.normal(x @ weights)
    mean, sd = BayesianRidge().fit(x[:rows], y[:rows]).predict(x[rows:], return_std=True)
    ours = forecast(x, y, rows, options)[0]
    covered = (ours["q0.05"] <= y[rows:]) & (y[rows:] <= ours["q0.95"])
    return [stats.norm.logpdf(y[rows:], mean, sd).mean() - ours.log_density.mean(), covered.mean()]


def score_small(seeds: range, options: Sequence[str]) -> None:
    print_header("Task", "Signal", "Tables", "NLL above the peer", "Worst", "Coverage", "Lowest")
    for classifies, signal in itertools.product((False, True), ("none", "sparse", "dense")):
        cases = itertools.product([classifies], [signal], (60, 150, 400), (5, 12, 30))
        with ThreadPoolExecutor(2) as pool:
            jobs = [pool.submit(small_table, c, s, options) for c in cases for s in seeds]
        excess, coverage = np.array([job.result() for job in jobs]).T
        cells = ["", ""] if classifies else [f"{coverage.mean():.1%}", f"{coverage.min():.1%}"]
        task = "classes" if classifies else "regression"
        print_row(task, signal, len(jobs), f"{excess.mean():+.3f}", f"{excess.max():+.3f}", *cells)


def shape_row(name: str, seed: int, options: Sequence[str]) -> list[str]:
    law, least, most = SHAPES[name]
    random = np.random.default_rng([seed, len(name)])
    x = random.uniform(-1, 1, (2000 + TEST_ROWS, 3))
    y = law(random, x[:, 0], x[:, 1])
    ours, summary = forecast(x, y, 2000, ["--task", "regression", *options])
    # Many outcomes of each test row take the noise out of the comparison.
    a, b = (np.repeat(x[2000:, [column]], 1000, axis=1) for column in (0, 1))
    truth = np.quantile(law(random, a, b), LEVELS, axis=1, method="inverted_cdf").T
    outcomes = law(random, a[:, :100], b[:, :100])

    def crps(quantiles: np.ndarray) -> float:
        miss = outcomes[:, :, None] - quantiles[:, None, :]
        return float(np.maximum(LEVELS * miss, (LEVELS - 1) * miss).mean())

    quantiles = ours[[f"q{level}" for level in LEVELS]].to_numpy()
    return [
        name,
        f"{crps(quantiles) / crps(truth) - 1:+.1%}",
        f"{(ours['mean'].mean() - outcomes.mean()) / abs(outcomes).mean():+.1%}",
        str(((quantiles < least) | (quantiles > most)).sum()),
        summary["verdict"]["level"],
    ]


def score_shapes(seeds: range, options: Sequence[str]) -> None:
    print_header("Target", "CRPS above the true law's", "Total", "Out of bounds", "Verdict")
    with ThreadPoolExecutor(2) as pool:
        for job in [pool.submit(shape_row, name, s, options) for name in SHAPES for s in seeds]:
            print_row(*job.result())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("suite", choices=["small", "shapes"])
    parser.add_argument("--seeds", type=int, nargs=2, default=[0, 1], metavar=("FIRST", "END"))
    own, options = parser.parse_known_args()
    (score_small if own.suite == "small" else score_shapes)(range(*own.seeds), options)


if __name__ == "__main__":
    main()
