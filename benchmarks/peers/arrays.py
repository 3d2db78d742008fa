"""Standardised arrays for the peers, and the score that all of them are given."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp
from scipy.stats import norm
from uci_data import read_table

Array = NDArray[np.float32]


@dataclass(frozen=True)
class Split:
    x: Array
    y: Array
    test_x: Array
    test_y: Array
    target_sd: float


def load_split(train_path: Path, test_path: Path, target: str, *, regression: bool) -> Split:
    """Scale by the training rows' mean and population sd; classes are left as they are."""
    train, test = read_table(train_path, target), read_table(test_path, target)
    x, y = np.array(train.features), np.array(train.target)
    x_mean, x_sd = x.mean(axis=0), x.std(axis=0)
    y_mean, y_sd = (y.mean(), y.std()) if regression else (0.0, 1.0)
    return Split(
        x=((x - x_mean) / x_sd).astype(np.float32),
        y=((y - y_mean) / y_sd).astype(np.float32),
        test_x=((np.array(test.features) - x_mean) / x_sd).astype(np.float32),
        test_y=((np.array(test.target) - y_mean) / y_sd).astype(np.float32),
        target_sd=float(y_sd),
    )


def score_curve(split: Split, mean: Array, sd: Array, seconds: Array) -> list[tuple[float, float]]:
    """(seconds, test log-likelihood in the target's units) for growing prefixes of the draws.

    `mean` and `sd` broadcast to (chain, draw, test row); draw i was ready at `seconds[i]`.
    """
    log_density = norm.logpdf(split.test_y, mean, sd) - np.log(split.target_sd)
    chains, draws, _ = log_density.shape
    curve = []
    for count in np.unique(np.geomspace(1, draws, 16).round().astype(int)):
        per_row = logsumexp(log_density[:, :count], axis=(0, 1)) - np.log(chains * count)
        curve.append((float(seconds[count - 1]), float(per_row.mean())))
    return curve
