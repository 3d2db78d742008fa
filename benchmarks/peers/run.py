#!/usr/bin/env python3
"""Run hfhr beside other samplers on the same cores, data and model, and print Markdown tables.

Parts:
  steps-peers   steps per second of BlackJAX, HFHR in JAX and posteriors
  steps-hfhr    the same for hfhr
  nuts, bde     time and test log-likelihood of NumPyro's NUTS, and of sklearn-contrib-bde
  score-hfhr    the same for hfhr, on a ladder of budgets
  tables        measure nothing

Each measurement is stored as it finishes, and replaces an earlier one of its kind.
Keep the machine idle meanwhile.
"""

import argparse
import math
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import uci_data
from program import PROGRAM, ROOT

from peers import environment, hfhr_runs, tables, worker
from peers.results import Results
from peers.workloads import MATCHED_MODEL, MODELS, SCORE_HIDDEN, SCORE_SETS, SCORE_SPLITS, WORKLOADS

PEER_PARTS = ("steps-peers", "nuts", "bde")
HFHR_PARTS = ("steps-hfhr", "score-hfhr")

# The key of a measurement in the results file, and how to take it.
Job = tuple[str, Callable[[], worker.Record]]


def step_jobs(options: argparse.Namespace, scratch: Path) -> Iterator[Job]:
    if options.only.isdisjoint({"steps-peers", "steps-hfhr"}):
        return
    for name, workload in WORKLOADS.items():
        train, test = uci_data.write_split(options.data, workload.data, 0, scratch / name)
        if "steps-peers" in options.only:
            call = partial(
                worker.call,
                environment.python(options.venv),
                devices=math.gcd(worker.cores(), workload.chains),
                workload=name,
                train=train,
                test=test,
            )
            for sampler in ("blackjax", "jax-hfhr"):
                yield f"steps/{name}/{sampler}", partial(call, "jax_steps", sampler=sampler)
            yield f"steps/{name}/posteriors", partial(call, "torch_steps")
        if "steps-hfhr" in options.only:
            ours = partial(hfhr_runs.steps_per_second, workload, train)
            yield f"steps/{name}/hfhr", ours


def score_jobs(options: argparse.Namespace, scratch: Path) -> Iterator[Job]:
    if options.only.isdisjoint({*MATCHED_MODEL, "score-hfhr"}):
        return
    for name, split in product(SCORE_SETS, SCORE_SPLITS):
        key = f"score/{name}/{split}"
        train, test = uci_data.write_split(options.data, name, split, scratch / key)
        call = partial(
            worker.call,
            environment.python(options.venv),
            devices=worker.cores(),
            train=train,
            test=test,
            hidden=SCORE_HIDDEN,
        )
        if "nuts" in options.only:
            yield f"{key}/nuts", partial(call, "nuts_regression")
        if "bde" in options.only:
            yield f"{key}/bde", partial(call, "bde_regression")
        if "score-hfhr" in options.only:
            for model in MODELS:
                yield f"{key}/hfhr-{model}", partial(hfhr_runs.score_ladder, train, test, model)


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, help="the folder that holds parkinsons.data and uci/")
    parser.add_argument("--results", type=Path, required=True, help="JSON file to add to")
    parser.add_argument(
        "--venv", type=Path, help="a ready environment (default: install the peers in .venv-peers)"
    )
    parser.add_argument(
        "--only",
        nargs="+",
        choices=[*PEER_PARTS, *HFHR_PARTS, "tables"],
        default=[*PEER_PARTS, *HFHR_PARTS],
        metavar="PART",
        help="the parts to run (default: all)",
    )
    parser.add_argument("--resume", action="store_true", help="skip what is already stored")
    options = parser.parse_args()
    options.only = set(options.only)
    if options.only.intersection(HFHR_PARTS) and not Path(PROGRAM).is_file():
        parser.error(f"{PROGRAM} does not exist: build it, name it in HFHR, or pass --only")
    if options.venv and not environment.python(options.venv).exists():
        parser.error(f"{options.venv} is not a virtual environment")
    options.install = options.venv is None
    options.venv = options.venv or ROOT / ".venv-peers"
    return options


def main() -> None:
    options = parse_options()
    results = Results(options.results)
    with tempfile.TemporaryDirectory() as scratch:
        # Listing the jobs reads the data, so a missing file stops us before anything slow.
        jobs = [*step_jobs(options, Path(scratch)), *score_jobs(options, Path(scratch))]
        if options.only.intersection(PEER_PARTS):
            if options.install:
                environment.install(options.venv)
            setup = {"cores": worker.cores(), "versions": environment.versions(options.venv)}
            results.store("setup", setup)
        for key, measure in jobs:
            if not (options.resume and key in results.records):
                results.store(key, measure())
    print(tables.render(results.records))


if __name__ == "__main__":
    try:
        main()
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"error: {error}")
