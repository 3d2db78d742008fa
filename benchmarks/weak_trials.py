#!/usr/bin/env python3
"""The bias and the coverage of `effect` on made-up trials whose effect is weak, or absent.

Options after `--` go to `hfhr train`.
"""

import argparse
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from program import print_header, print_row, split_arguments, trained
from scipy.special import expit

ROWS = 500
# From the dice, the columns and the effect's size: the arms, the outcomes, and each row's effect.
Trial = tuple[np.ndarray, np.ndarray, np.ndarray]
Law = Callable[[np.random.Generator, np.ndarray, float], Trial]


def skewed(random: np.random.Generator, x: np.ndarray, size: float) -> Trial:
    """Spending: most buy nothing, and the treatment makes buying likelier."""
    arms = random.random(ROWS) < 0.5
    usual = np.exp(3 + 0.4 * x[:, 1])
    without, with_it = (expit(-0.5 + 0.6 * x[:, 0] + shift) for shift in (0, 0.7 * size))
    buys = random.random(ROWS) < np.where(arms, with_it, without)
    amounts = usual * random.lognormal(-0.32, 0.8, ROWS)
    return arms, (buys * amounts).round(2), (with_it - without) * usual


def yes_or_no(random: np.random.Generator, x: np.ndarray, size: float) -> Trial:
    arms = random.random(ROWS) < 0.5
    odds = -1.2 + 0.7 * x[:, 0] + 0.4 * x[:, 1] * x[:, 2]
    without, with_it = expit(odds), expit(odds + 0.5 * size)
    is_yes = random.random(ROWS) < np.where(arms, with_it, without)
    return arms, np.where(is_yes, "yes", "no"), with_it - without


def confounded(random: np.random.Generator, x: np.ndarray, size: float) -> Trial:
    arms = random.random(ROWS) < expit(0.8 * x[:, 0] + 0.5 * x[:, 1] - 0.3 * x[:, 3])
    usual = x[:, 0] + np.sin(1.5 * x[:, 1]) + 0.3 * x[:, 2] ** 2 - 0.15 * x[:, 3]
    effects = 0.25 * size * (1 + 0.3 * x[:, 2])
    return arms, (usual + arms * effects + random.standard_normal(ROWS)).round(3), effects


def run_trial(law: Law, size: float, options: list[str], seed: int) -> dict[str, float]:
    random = np.random.default_rng(seed)
    x = random.standard_normal((ROWS, 6)).round(2)
    arms, y, effects = law(random, x, size)
    frame = pd.DataFrame(x).add_prefix("x").assign(arm=arms.astype(int), y=y)
    with trained(frame, "--target", "y", "--treatment", "arm", "--threads", 1, *options) as run:
        answer = pd.read_csv(run.ask("effect", frame, "--threads", 1)).iloc[0]
    truth = effects.mean()
    holds = answer["q0.05"] <= truth <= answer["q0.95"]
    # Its error shows how much of a bias is the luck of these trials.
    numbers = y == "yes" if law is yes_or_no else y
    slope = np.linalg.lstsq(np.c_[arms, x, np.ones(ROWS)], numbers.astype(float))[0][0]
    errors = {"error": answer["mean"] - truth, "linear": slope - truth}
    return errors | {"truth": truth, "sd": answer["sd"], "holds": holds}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    own, more = split_arguments()
    options = parser.parse_args(own)
    print_header(
        "Outcome",
        "True effect",
        "Bias",
        "Least squares'",
        "Spread of the errors",
        "`sd`",
        "Intervals that hold it",
    )
    for law in (skewed, yes_or_no, confounded):
        for size in (1, 0):
            seeds = range(size * options.trials, (size + 1) * options.trials)
            with ThreadPoolExecutor(options.jobs) as pool:
                all_ = pd.DataFrame(pool.map(partial(run_trial, law, size, more), seeds))
            bias = f"{all_.error.mean():+.3f} ± {all_.error.sem():.3f}"
            spreads = (
                f"{all_.linear.mean():+.3f}",
                f"{all_.error.std():.3f}",
                f"{all_.sd.mean():.3f}",
            )
            held = f"{all_.holds.sum()} of {len(all_)}"
            print_row(
                law.__name__.replace("_", " "), f"{all_.truth.mean():.3f}", bias, *spreads, held
            )


if __name__ == "__main__":
    main()
