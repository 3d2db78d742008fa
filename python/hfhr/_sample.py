"""Chains on a density of the caller's own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hfhr import _native
from hfhr._notices import Verdict, warn_unless_good
from hfhr._seeds import seed_of

Floats = NDArray[np.float64]


@dataclass(frozen=True, repr=False, eq=False)
class Chains:
    """What `sample` returns.

    Attributes
    ----------
    draws : ndarray of shape (chains, draws, coordinates)
        The draws after warm-up. Where a chain shortened its steps, some are repeated.
    stats : dict of str to ndarray
        By chain and draw: `lp`, `step_size` and `diverging`. By coordinate: `r_hat`, and `ess`,
        the lesser of the bulk's and the tails', from at most 16,000 of the draws.
    verdict : Verdict
        `level`, `text` and `next`. Any level but "good" is also a `VerdictWarning`.
    """

    draws: Floats
    stats: dict[str, NDArray[Any]]
    verdict: Verdict

    def __repr__(self) -> str:
        return f"Chains(draws of shape {self.draws.shape}, {self.verdict})"

    def to_arviz(self) -> Any:
        """The draws as the variable `q`, with `lp`, `step_size` and `diverging`. It needs ArviZ."""
        import arviz

        stats = {name: self.stats[name] for name in ("lp", "step_size", "diverging")}
        groups = {"posterior": {"q": self.draws}, "sample_stats": stats}
        from_dict: Any = arviz.from_dict
        return from_dict(**groups) if arviz.__version__.startswith("0.") else from_dict(groups)


def _checked(result: Any, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    if not isinstance(result, tuple | list) or len(result) != 2:
        raise TypeError("density must return a pair: the log density and its gradient.")
    value, gradient = (np.array(part, dtype=np.float64) for part in result)
    # One number will do in any shape.
    if value.size == 1 and shape[:-1] in ((), (1,)):
        value = value.reshape(shape[:-1])
    for name, part, expected in (("log density", value, shape[:-1]), ("gradient", gradient, shape)):
        if part.shape != expected:
            raise ValueError(
                f"density returned a {name} of shape {part.shape} for q of shape {shape}. "
                f"It must have the shape {expected}; see batched."
            )
    return value.ravel(), gradient.ravel()


def sample(
    density: Callable[[Floats], tuple[ArrayLike, ArrayLike]],
    start: ArrayLike,
    *,
    batched: bool = False,
    chains: int | None = None,
    warmup: int | None = None,
    steps: int | None = None,
    thin: int | None = None,
    sampler: str = "hfhr",
    step_size: float | None = None,
    gamma: float | None = None,
    alpha: float | None = None,
    random_state: int | np.random.RandomState | None = None,
) -> Chains:
    """Samples a density, given its logarithm and gradient. It tunes itself.

    Parameters
    ----------
    density : callable
        Takes a point `q`, and returns the log density and its gradient. The density must not
        jump, but for where it is not finite, which turns the chain back.
    start : array of shape (coordinates,) or (chains, coordinates)
        One point, or one for each chain. Only starts that lie apart can show a second mode.
    batched : bool
        Whether `q` holds the points of all chains. Both results then have that first axis.
    chains : int, optional
        One for each start, or 8.
    warmup : int, optional
        Steps of each chain before its first draw; 1,000 by default. A step is one gradient.
    steps : int, optional
        Steps of each chain after that; 4,000 by default.
    thin : int, optional
        Steps from one draw to the next; 1, unless the draws would take over 160 MB.
    sampler : {"hfhr", "uld", "ula", "hfhr-rma", "uld-rma", "baoab", "sghmc"}
        The scheme.
    step_size : float, optional
        Runs the scheme as published, with no tuning. Each draw then takes one more call.
    gamma : float, optional
        The friction; tuned, or 1 with `step_size`.
    alpha : float, optional
        HFHR's gradient correction; 0, or 0.1 with `step_size`.
    random_state : int or RandomState, optional
        Decides all noise.
    """
    starts = np.atleast_2d(np.asarray(start, dtype=np.float64))
    if starts.ndim > 2:
        raise ValueError(
            f"start has the shape {starts.shape}. Give one point, or one for each chain."
        )

    def evaluate(flat: Floats) -> tuple[Floats, Floats]:
        points = flat.reshape(-1, starts.shape[1])
        if batched:
            return _checked(density(points), points.shape)
        values, gradients = zip(*(_checked(density(q), q.shape) for q in points), strict=True)
        return np.concatenate(values), np.concatenate(gradients)

    given = {"chains": chains, "warmup": warmup, "steps": steps, "thin": thin, "sampler": sampler}
    settings = given | {
        "step_size": step_size,
        "gamma": gamma,
        "alpha": alpha,
        "seed": seed_of(random_state),
    }
    # An overflow on the way is a divergence, which the verdict counts.
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        count, draws, lp, sizes, diverging, r_hat, ess, judged = _native.sample(
            evaluate, starts.tolist(), settings
        )
    stats = {"lp": lp, "step_size": sizes, "diverging": diverging > 0}
    stats = {name: values.reshape(count, -1) for name, values in stats.items()}
    verdict = Verdict(*judged)
    warn_unless_good(verdict)
    return Chains(
        draws.reshape(count, -1, starts.shape[1]), stats | {"r_hat": r_hat, "ess": ess}, verdict
    )
