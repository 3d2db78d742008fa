"""Waits for the engine's work, and decides how many threads it gets."""

import os
import sys
from numbers import Integral
from typing import Any

from joblib import effective_n_jobs
from joblib.parallel import get_active_backend

from hfhr import _native

# The options that an estimator has under another name, and those that it lacks.
SPELLING = {"seed": "random_state", "threads": "n_jobs", "weights": "sample_weight", "target": "y"}
SPELLING |= {"num-draws": "n_samples", "class": "label", "above": "values", "from": "from_"}
SPELLING |= dict.fromkeys(["task", "test-data", "decimal", "delimiter", "header", "skip-lines"], "")


def thread_count(n_jobs: int | None) -> int:
    """0 stands for every core. joblib gives each of its processes a share in OMP_NUM_THREADS."""
    backend, configured = get_active_backend()
    n_jobs = configured if n_jobs is None else n_jobs
    if n_jobs is None:
        share = os.environ.get("OMP_NUM_THREADS", "")
        return int(share) if share.isdigit() else 1 if backend.nesting_level else 0
    if not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise ValueError(
            f"n_jobs cannot be {n_jobs!r}. Give a number of threads, or -1 for every core."
        )
    return int(effective_n_jobs(n_jobs) if n_jobs < 0 else n_jobs)


def finish(job: _native.Job, verbose: bool = False) -> Any:
    """The caller's thread only waits, so Ctrl-C ends this at once."""
    shown = None
    try:
        has_ended = False
        while not has_ended:
            has_ended = job.wait(0.1)
            if verbose:
                notices, phase, done = job.news()
                progress = [] if shown == int(10 * done) else [f"{done:4.0%} {phase}"]
                shown = int(10 * done)
                sys.stderr.writelines(line + "\n" for line in notices + progress)
        return job.result()
    finally:
        job.stop()
