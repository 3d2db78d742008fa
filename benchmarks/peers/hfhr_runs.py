"""hfhr's side of the measurements, taken through its command line."""

import subprocess
import time
from pathlib import Path

import program
from uci_data import target_column

from peers.worker import Record
from peers.workloads import FRICTION, MODELS, SCORE_HIDDEN, STEP_SIZE, Workload

# Warm-up steps, and as many again after them. None leaves both at hfhr's defaults.
LADDER = (125, 250, 500, 1000, 2000, None, 10_000, 20_000)
PILOT_STEPS = 500
TIMED_SECONDS = 2.0
TIMED_RUNS = 3
SAMPLING_FAILED = 3


def _train(train: Path, options: dict[str, object]) -> tuple[Record, Record]:
    """A run's summary, and the times of the whole command."""
    run = program.train(train, *(f"--{name}={value}" for name, value in options.items()))
    return run, {"seconds": run["seconds"]["wall"], "cpu_seconds": run["seconds"]["processor"]}


def steps_per_second(workload: Workload, train: Path) -> Record:
    """The best of a few runs, as for the peers."""
    options: dict[str, object] = {
        "target": target_column(workload.data),
        "test-fraction": 0,
        "hidden": ",".join(map(str, workload.hidden)),
        "activation": "relu",
        "prior": "normal",
        "step-size": STEP_SIZE,
        "gamma": FRICTION,
        "alpha": 0,
        "chains": workload.chains,
        "warmup": 0,
        "engine": "fused",
    }
    if workload.regression:
        # A deep network drawn from the prior is too far from the data for any fixed step.
        options |= {"likelihood": "gaussian", "init": "adam"}
    else:
        options |= {"drop": "name", "init": "prior"}

    def timed(steps: int) -> Record:
        run, times = _train(train, options | {"steps": steps})
        return times | {
            "steps_per_second": run["gradient_evaluations"] / run["seconds"]["sampling"],
            "steps": steps,
            "parameters": run["parameters"],
            "variant": "fused engine",
        }

    steps = max(PILOT_STEPS, round(timed(PILOT_STEPS)["steps_per_second"] * TIMED_SECONDS))
    return max((timed(steps) for _ in range(TIMED_RUNS)), key=lambda run: run["steps_per_second"])


def score_ladder(train: Path, test: Path, model: str) -> Record:
    """Test log-likelihood and wall time of the whole command, for each budget of the ladder."""
    # The plain network, which is the model that the peers have.
    options = {"prior": "hierarchical", "target": "y", "test-data": test, "hidden": SCORE_HIDDEN}
    options |= MODELS[model]
    rungs: list[Record] = []
    for budget in LADDER:
        length = {} if budget is None else {"warmup": budget, "steps": budget}
        start = time.perf_counter()
        try:
            run, times = _train(train, options | length)
        except subprocess.CalledProcessError as failure:
            if failure.returncode != SAMPLING_FAILED:
                raise
            # A failed run stays on the ladder, where it counts against hfhr.
            rungs.append({"budget": budget, "seconds": time.perf_counter() - start, "score": None})
            continue
        rungs.append({"budget": budget, "score": -run["test"]["nll"]} | times)
    return {"rungs": rungs}
