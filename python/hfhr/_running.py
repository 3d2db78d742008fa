"""Runs a fit beside the interpreter, and decides how many threads it gets."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from joblib import effective_n_jobs
from joblib.parallel import get_active_backend

from hfhr import _native

# The options that an estimator has under another name, and those that it lacks.
SPELLING = {"seed": "random_state", "threads": "n_jobs", "weights": "sample_weight", "target": "y"}
SPELLING |= {"num-draws": "n_samples", "class": "label", "above": "values"}
SPELLING |= dict.fromkeys(["task", "test-data", "decimal", "delimiter", "header", "skip-lines"], "")


def thread_count(n_jobs: int | None) -> int:
    """0 stands for every core. joblib gives each of its processes a share in OMP_NUM_THREADS."""
    if n_jobs is not None:
        return int(effective_n_jobs(n_jobs)) if n_jobs < 0 else n_jobs
    share = os.environ.get("OMP_NUM_THREADS", "")
    if share.isdigit():
        return int(share)
    return 1 if get_active_backend()[0].nesting_level else 0


def fit(
    table: _native.Table, settings: dict[str, Any], classes: str, verbose: bool
) -> dict[str, Any]:
    """The caller's thread only waits, so Ctrl-C ends this at once."""
    monitor = _native.Monitor()
    pool = ThreadPoolExecutor(1)
    shown = None
    try:
        future = pool.submit(_native.fit, table, settings, SPELLING, classes, monitor)
        is_running = True
        while is_running:
            is_running = bool(wait([future], timeout=0.1).not_done)
            notices, phase, done = monitor.news()
            if verbose:
                progress = [] if shown == int(10 * done) else [f"{done:4.0%} {phase}"]
                shown = int(10 * done)
                sys.stderr.writelines(line + "\n" for line in notices + progress)
        return future.result()
    finally:
        monitor.stop()
        pool.shutdown(wait=False)
