#!/usr/bin/env python3
"""`hfhr suggest` beside BoTorch's default, on Branin and Hartmann-6 with 5% noise.

A campaign has 8 random rows and then 8 batches of 4. Its regret is that of the best row that it
measured, without the noise. `speed` times one choice of 8 from 100,000 candidates. Both run on one
thread. It needs benchmarks/campaigns-requirements.txt.
"""

import argparse
import time
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
import torch
from botorch.acquisition.logei import qLogNoisyExpectedImprovement
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from botorch.optim import optimize_acqf, optimize_acqf_discrete
from botorch.test_functions import Branin, Hartmann
from gpytorch.mlls import ExactMarginalLogLikelihood
from program import PROGRAM, as_file, execute, print_header, print_row, trained

FUNCTIONS = {"Branin": Branin(), "Hartmann-6": Hartmann(6)}
START, ROUNDS, BATCH = 8, 8, 4
# From the inputs and the losses so far, a count, and perhaps candidates, to the next inputs.
Chooser = Callable[[np.ndarray, np.ndarray, int, np.ndarray | None], np.ndarray]


def loss(name: str, x: np.ndarray) -> np.ndarray:
    """On the unit cube, above the least."""
    function = FUNCTIONS[name]
    low, high = function.bounds
    return (function(low + torch.tensor(x) * (high - low)) - function.optimal_value).numpy()


def by_hfhr(x: np.ndarray, y: np.ndarray, count: int, candidates: np.ndarray | None) -> np.ndarray:
    frame = pd.DataFrame(x).add_prefix("x")
    fixed = ["--target", "y", "--test-fraction", 0, "--threads", 1]
    with trained(frame.assign(y=y), *fixed) as run:
        out = run.folder.with_name("next.csv")
        files = []
        if candidates is not None:
            table = pd.DataFrame(candidates, columns=frame.columns)
            files = [as_file(table, run.folder.with_name("candidates.csv"))]
        options = ["--minimize", "--count", count, "--threads", 1, "--out", out]
        execute(PROGRAM, "suggest", run.folder, *files, *options)
        return pd.read_csv(out)[frame.columns].to_numpy(float)


def by_botorch(
    x: np.ndarray, y: np.ndarray, count: int, candidates: np.ndarray | None
) -> np.ndarray:
    model = SingleTaskGP(torch.tensor(x), -torch.tensor(y)[:, None])
    fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
    gain = qLogNoisyExpectedImprovement(model, torch.tensor(x))
    if candidates is not None:
        return optimize_acqf_discrete(gain, count, torch.tensor(candidates))[0].numpy()
    cube = torch.tensor([[0.0], [1.0]], dtype=torch.double).repeat(1, x.shape[1])
    return optimize_acqf(gain, cube, count, num_restarts=8, raw_samples=256)[0].numpy()


CHOOSERS: dict[str, Chooser] = {"hfhr": by_hfhr, "botorch": by_botorch}


def regret(name: str, choose: Chooser, seed: int) -> float:
    random = np.random.default_rng(seed)
    torch.manual_seed(seed)
    inputs = FUNCTIONS[name].dim
    noise = random.normal(0, 0.05 * loss(name, random.random((2000, inputs))).std(), 40)
    # A Latin hypercube, whose first and last rows of each input are put on its bounds: hfhr
    # searches the ranges that it has seen.
    x = np.array([random.permutation(START) for _ in range(inputs)]).T + random.random(
        (START, inputs)
    )
    x = ((x - x.min(axis=0)) / np.ptp(x, axis=0)).round(4)
    for _ in range(ROUNDS):
        x = np.r_[x, choose(x, loss(name, x) + noise[: len(x)], BATCH, None)]
    return float(loss(name, x).min())


def seconds_to_choose(choose: Chooser) -> float:
    random = np.random.default_rng(0)
    x, candidates = random.random((50, 6)).round(4), random.random((100_000, 6)).round(4)
    start = time.perf_counter()
    choose(x, loss("Hartmann-6", x) + random.normal(0, 0.02, 50), 8, candidates)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=["regret", "speed"])
    parser.add_argument("--only", choices=list(CHOOSERS), nargs="+", default=list(CHOOSERS))
    parser.add_argument("--seeds", type=int, nargs=2, default=[0, 20], metavar=("FIRST", "END"))
    options = parser.parse_args()
    torch.set_num_threads(1)
    warnings.simplefilter("ignore")
    if options.suite == "speed":
        print_header("Chooser", "Seconds")
        for chooser in options.only:
            print_row(chooser, f"{seconds_to_choose(CHOOSERS[chooser]):.1f}")
        return
    print_header("Function", "Chooser", "Median regret", "Lower quartile", "Upper quartile")
    for name in FUNCTIONS:
        for chooser in options.only:
            regrets = [regret(name, CHOOSERS[chooser], seed) for seed in range(*options.seeds)]
            print_row(name, chooser, *(f"{q:.3f}" for q in np.quantile(regrets, [0.5, 0.25, 0.75])))


if __name__ == "__main__":
    main()
