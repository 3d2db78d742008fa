"""hfhr's side of the measurements, taken through its command line."""

import csv
import json
import resource
import subprocess
import tempfile
import time
from pathlib import Path

from uci_data import target_column

from peers.worker import Record
from peers.workloads import FRICTION, SCORE_HIDDEN, STEP_SIZE, Workload

# Warm-up steps, and as many again after them. None leaves both at hfhr's defaults.
LADDER = (125, 250, 500, 1000, 2000, None)
PILOT_STEPS = 500
TIMED_SECONDS = 2.0
TIMED_RUNS = 3
SAMPLING_FAILED = 3


def _children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _train(program: Path, train: Path, options: dict[str, object]) -> Record:
    """Run `hfhr train`, and return its times, its summary and the last row of its trace."""
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch) / "run"
        command = [str(program.resolve()), "train", str(train), "--out", str(out), "--quiet"]
        for name, value in options.items():
            command += [f"--{name}", str(value)]
        start, cpu_start = time.perf_counter(), _children_cpu_seconds()
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
        seconds, cpu_seconds = time.perf_counter() - start, _children_cpu_seconds() - cpu_start
        with (out / "trace.csv").open(newline="") as file:
            *_, last_row = csv.DictReader(file)
        return {
            "seconds": seconds,
            "cpu_seconds": cpu_seconds,
            "summary": json.loads((out / "summary.json").read_text()),
            "gradients": float(last_row["gradient_evaluations"]),
        }


def steps_per_second(program: Path, workload: Workload, train: Path) -> Record:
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
        run = _train(program, train, options | {"steps": steps})
        return {
            "steps_per_second": run["gradients"] / run["summary"]["seconds"]["sampling"],
            "seconds": run["seconds"],
            "cpu_seconds": run["cpu_seconds"],
            "steps": steps,
            "parameters": run["summary"]["parameters"],
            "variant": "fused engine",
        }

    steps = max(PILOT_STEPS, round(timed(PILOT_STEPS)["steps_per_second"] * TIMED_SECONDS))
    return max((timed(steps) for _ in range(TIMED_RUNS)), key=lambda run: run["steps_per_second"])


def score_ladder(program: Path, train: Path, test: Path, likelihood: str) -> Record:
    """Test log-likelihood and wall time of the whole command, for each budget of the ladder."""
    options: dict[str, object] = {"target": "y", "test-data": test, "hidden": SCORE_HIDDEN}
    if likelihood != "default":
        options["likelihood"] = likelihood
    rungs: list[Record] = []
    for budget in LADDER:
        length = {} if budget is None else {"warmup": budget, "steps": budget}
        start = time.perf_counter()
        try:
            run = _train(program, train, options | length)
        except subprocess.CalledProcessError as failure:
            if failure.returncode != SAMPLING_FAILED:
                raise
            # A failed run stays on the ladder, where it counts against hfhr.
            rungs.append({"budget": budget, "seconds": time.perf_counter() - start, "score": None})
            continue
        times = {name: run[name] for name in ("seconds", "cpu_seconds")}
        rungs.append({"budget": budget, "score": -run["summary"]["test"]["nll"]} | times)
    return {"rungs": rungs}
