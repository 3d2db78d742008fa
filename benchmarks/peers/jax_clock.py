"""A stopwatch that keeps the time JAX spends tracing and compiling apart from the rest."""

import time

import jax


class JaxClock:
    """Starts when it is made. JAX is asynchronous, so wait for results before reading it."""

    def __init__(self) -> None:
        self._spans: list[tuple[float, float]] = []
        jax.monitoring.register_event_time_span_listener(self._record)
        self._start = time.perf_counter()
        self._cpu_start = time.process_time()

    def _record(self, event: str, start_time: float, end_time: float, **_: str | int) -> None:
        if event.startswith("/jax/core/compile/"):
            self._spans.append((start_time, end_time))

    def compile_seconds(self) -> float:
        # Traces nest, so measure the union of the spans rather than their sum.
        total, covered = 0.0, 0.0
        for start, end in sorted(self._spans):
            total += max(0.0, end - max(start, covered))
            covered = max(covered, end)
        return total

    def seconds(self) -> float:
        """Wall time without compilation."""
        return time.perf_counter() - self._start - self.compile_seconds()

    def read(self) -> dict[str, float]:
        """The CPU time is the whole process's, compilation included."""
        return {
            "seconds": self.seconds(),
            "compile_seconds": self.compile_seconds(),
            "cpu_seconds": time.process_time() - self._cpu_start,
        }
