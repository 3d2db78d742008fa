"""Censored targets: their forms, and a score that is fair to them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def split(y: Any, event: Any) -> tuple[Any, Any]:
    """The times and the events, also of a structured array such as scikit-survival's."""
    names = getattr(getattr(y, "dtype", None), "names", None)
    if names is None:
        return y, event
    flags = [name for name in names if y.dtype[name].kind == "b"]
    if len(names) != 2 or len(flags) != 1 or event is not None:
        raise ValueError(
            "A structured y must have a boolean event and a time, and then needs no event=. "
            "Or give the times as y, and event= beside them."
        )
    return y[names[1 - names.index(flags[0])]], y[flags[0]]


def as_booleans(events: NDArray[Any]) -> NDArray[np.bool_]:
    return np.isin(np.char.lower(events.astype(str)), ["1", "1.0", "true", "yes"])


def brier_skill(
    cdf: Callable[[Floats], Floats], times: Floats, is_event: NDArray[np.bool_], weights: Floats
) -> float:
    """1 less the Brier score over that of no features, at the deciles of the events' times.

    A row that is still watched stands for those like it that were censored (Graf and others, 1999).
    """
    if not is_event.any():
        raise ValueError("Every row is censored, so none can be scored. Give rows with an event.")
    order = np.lexsort((~is_event, times))
    at_risk = np.cumsum(weights[order][::-1])[::-1]
    leaving = np.divide(
        weights[order] * ~is_event[order], at_risk, out=np.zeros(len(order)), where=at_risk > 0
    )
    watched = np.r_[1, np.cumprod(1 - leaving)]
    horizons = np.quantile(times[is_event], np.arange(1, 10) / 10)
    has_ended = (times[:, None] <= horizons) & is_event[:, None]
    until = np.where(
        has_ended,
        watched[np.searchsorted(times[order], times)][:, None],
        watched[np.searchsorted(times[order], horizons, "right")],
    )
    counts = weights[:, None] * (has_ended | (times[:, None] > horizons)) / np.maximum(until, 1e-12)
    usual = (counts * has_ended).sum(axis=0) / counts.sum(axis=0)
    ours, theirs = ((counts * (has_ended - chance) ** 2).sum() for chance in (cdf(horizons), usual))
    return float(1 - ours / theirs)
