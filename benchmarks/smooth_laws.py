#!/usr/bin/env python3
"""The error of hfhr's mean on a few precise rows, over that of a Matérn Gaussian process.

Inputs are uniform on the unit cube, and the noise is a tenth of the law's standard deviation.
Errors are RMSEs against the law, as shares of that deviation, by geometric mean over the seeds.
Further options go to every run. It needs benchmarks/ordinary/requirements.txt.
"""

import argparse
import warnings
from collections.abc import Callable, Sequence

import numpy as np
from known_laws import forecast
from numpy import cos, pi, sin
from program import print_header, print_row
from scipy.stats import gmean
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

TEST_ROWS = 400
Law = Callable[[np.ndarray], np.ndarray]


def branin(x: np.ndarray) -> np.ndarray:
    a, b = 15 * x[0] - 5, 15 * x[1]
    return (
        (b - 5.1 / (4 * pi**2) * a**2 + 5 / pi * a - 6) ** 2 + 10 * (1 - 1 / (8 * pi)) * cos(a) + 10
    )


def friedman(x: np.ndarray) -> np.ndarray:
    return 10 * sin(pi * x[0] * x[1]) + 20 * (x[2] - 0.5) ** 2 + 10 * x[3] + 5 * x[4]


# Each with its columns, and the rows of its cases.
LAWS: dict[str, tuple[Law, int, list[int]]] = {
    "sin 6πx": (lambda x: sin(6 * pi * x[0]), 1, [20, 50]),
    "sin 2πx₁ cos 2πx₂": (lambda x: sin(2 * pi * x[0]) * cos(2 * pi * x[1]), 2, [50]),
    "Branin": (branin, 2, [20, 50]),
    "Friedman": (friedman, 8, [50]),
    "sin 16πx + 3x": (lambda x: sin(16 * pi * x[0]) + 3 * x[0], 1, [120]),
}


def errors(name: str, rows: int, seed: int, options: Sequence[str]) -> list[float]:
    law, columns, _ = LAWS[name]
    random = np.random.default_rng(seed)
    x = random.random((rows + TEST_ROWS, columns))
    truth = law(x.T)
    y = random.normal(truth, truth.std() / 10)
    surface = kernels.ConstantKernel() * kernels.Matern([0.3] * columns, (0.01, 100), nu=2.5)
    peer = GaussianProcessRegressor(
        surface + kernels.WhiteKernel(0.01),
        normalize_y=True,
        n_restarts_optimizer=5,
        random_state=0,
    )
    with warnings.catch_warnings(action="ignore"):
        theirs = peer.fit(x[:rows], y[:rows]).predict(x[rows:])
    ours = forecast(x, y, rows, options)[0]["mean"].to_numpy()
    return [np.sqrt(np.mean((mean - truth[rows:]) ** 2)) / truth.std() for mean in (ours, theirs)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--seeds", type=int, nargs=2, default=[0, 10], metavar=("FIRST", "END"))
    own, options = parser.parse_known_args()
    print_header("Law", "Rows", "hfhr", "Gaussian process", "Ratio")
    for name, (_, _, sizes) in LAWS.items():
        for rows in sizes:
            ours, theirs = gmean([errors(name, rows, seed, options) for seed in range(*own.seeds)])
            print_row(name, rows, f"{ours:.3f}", f"{theirs:.3f}", f"{ours / theirs:.2f}")


if __name__ == "__main__":
    main()
