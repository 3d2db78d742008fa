"""Time the variants of a sampler's inner loop, and report the fastest."""

import time
from collections.abc import Callable, Mapping

from peers.worker import Record

TRIAL_SECONDS = 0.3
WINDOW_SECONDS = 0.7
WINDOWS = 3

# Advances every chain, waits for the result, and returns the number of steps taken.
Advance = Callable[[], int]


def _window(advance: Advance, seconds: float) -> Record:
    steps, start, cpu_start = 0, time.perf_counter(), time.process_time()
    while (elapsed := time.perf_counter() - start) < seconds:
        steps += advance()
    return {
        "steps_per_second": steps / elapsed,
        "seconds": elapsed,
        "cpu_seconds": time.process_time() - cpu_start,
    }


def fastest(variants: Mapping[str, Advance]) -> Record:
    """The best window of the best variant, since other load can only slow a window down."""
    trials, compile_seconds = {}, {}
    for name, advance in variants.items():
        start = time.perf_counter()
        steps = advance()
        steps += advance()  # Given its own outputs, a function may compile a second time.
        first_calls = time.perf_counter() - start
        trials[name] = _window(advance, TRIAL_SECONDS)["steps_per_second"]
        compile_seconds[name] = max(0.0, first_calls - steps / trials[name])
    best = max(trials, key=lambda name: trials[name])
    windows = [_window(variants[best], WINDOW_SECONDS) for _ in range(WINDOWS)]
    return max(windows, key=lambda window: window["steps_per_second"]) | {
        "compile_seconds": compile_seconds[best],
        "variant": best,
        "trials": trials,
    }
