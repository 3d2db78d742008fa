"""The functions that ONNX has no operator for, or none in double precision."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hfhr._onnx.graph import Tensor


def log1p(x: Tensor) -> Tensor:
    # What the sum rounded away is all there is of a small x.
    total = 1 + x
    return total.log() + (x - (total - 1)) / total


def cos(angle: Tensor) -> Tensor:
    """Within one turn of 0. Older runtimes have only the sine in double precision."""
    past_half = abs(angle) - math.pi
    # What π loses as a double is all there is of the cosine near its zeros.
    lost = math.sin(math.pi) * (past_half.op("Sign") + 0.5)
    return (abs(past_half) - math.pi / 2 - lost).op("Sin")


def polynomial(x: Tensor, coefficients: Sequence[float]) -> Tensor:
    """The highest power comes first."""
    total: Tensor = coefficients[0] * x + coefficients[1]
    for coefficient in coefficients[2:]:
        total = total * x + coefficient
    return total


def piece_at(edges: Any, at: Tensor) -> Tensor:
    """How many of the ascending edges are at most `at`, by a binary search."""
    steps = len(edges).bit_length()
    padded = np.r_[-np.inf, edges, np.full(2**steps - len(edges) - 1, np.inf)]
    piece = at.filled(0, np.int64)
    for step in reversed(range(steps)):
        further = piece + 2**step
        piece = (further.pick(padded) <= at).where(further, piece)
    return piece


def interpolate(x: Any, y: Any, at: Tensor) -> Tensor:
    """Straight lines between the points, which go on beyond the ends. `y` is [point, curve]."""
    piece = piece_at(x[1:-1], at)
    slopes = np.diff(y, axis=0) / np.diff(x)[:, None]
    return piece.pick(y) + piece.pick(slopes) * (at - piece.pick(x)).new_axis()


def normal_density(z: Tensor) -> Tensor:
    return (-0.5 * z.square() - 0.5 * math.log(2 * math.pi)).exp()


def normal_cdf(z: Tensor, density: Tensor | None = None) -> Tensor:
    """By the engine's fit to Mills' ratio, which gives either tail to seven digits."""
    t = 1 / (0.3015625 * abs(z) + 1)
    fit = [0.0904003438, -0.391419944, 0.501805964, -0.12259017]
    fit += [0.316468278, 0.253179484, 0.304029152, 0.301440873]
    tail = (normal_density(z) if density is None else density) * t * polynomial(t, fit)
    return 0.5 + z.op("Sign") * (0.5 - tail)


def normal_equivalent(t: Tensor, degrees: Tensor) -> Tensor:
    """The normal deviate with the tail of Student's t, by Hill's expansion (CACM 395)."""
    reduced = degrees - 0.5
    y = reduced * log1p(t.square() / degrees)
    b = 48 * reduced.square()
    ratio = polynomial(y, [-0.4, -3.3, -24, -85.5]) / (0.8 * y.square() + 100 + b)
    return t.op("Sign") * y.sqrt() * (1 + (ratio + y + 3) / b)


def log_rise(x: Tensor, by: Tensor) -> Tensor:
    """log Γ(x + by) − log Γ(x), by Stirling's series. It keeps its digits for a huge x."""
    shift = 6
    ratio = 1 + by / x
    for i in range(1, shift):
        ratio = ratio * (1 + by / (x + i))
    x = x + shift

    def remainder(at: Tensor) -> Tensor:
        return polynomial(1 / at.square(), [1 / 1260, -1 / 360, 1 / 12]) / at

    leading = (x - 0.5) * log1p(by / x) + by * ((x + by).log() - 1)
    return leading + remainder(x + by) - remainder(x) - ratio.log()


def beta_cdf(a: Tensor, b: Tensor, odds: Tensor) -> Tensor:
    """The regularised incomplete beta function at odds / (1 + odds). All have one shape."""
    # The fraction needs about the root of the smaller shape in turns. Beyond this, Paulson's cube
    # root is right to 1e-6.
    is_large = a.at_most(b) > 5000
    root = ((odds * b / a).log() / 3).exp()
    spread = (1 / (9 * a) + root.square() / (9 * b)).sqrt()
    nearly = normal_cdf(((1 - 1 / (9 * b)) * root - (1 - 1 / (9 * a))) / spread)

    is_mirrored = odds > (a + 1) / (b + 1)
    a, b = is_mirrored.where(b, a), is_mirrored.where(a, b)
    odds = is_mirrored.where(1 / odds, odds)
    x = is_large.where(0, odds / (1 + odds))
    total = a + b

    # Lentz's method, with two terms of the continued fraction in each turn.
    def refine(turn: Tensor, value: Tensor, c: Tensor, d: Tensor, _: Tensor) -> list[Tensor]:
        m = turn + 1
        middle = a + 2 * m
        scaled = x / middle
        for term in (m * (b - m) / (middle - 1), (a + m) * (total + m) / (-1 - middle)):
            term = term * scaled
            c, d = 1 + term / c, 1 / (1 + term * d)
            change = c * d
            value = value * change
        return [value, c, d, change]

    first = 1 / (1 - total * x / (a + 1))
    start = [first, x.filled(1), first, first]
    fraction = x.graph.loop(500, refine, start, lambda *state: abs(state[-1] - 1) > 1e-8)[0]
    small, large = a.at_most(b), a.at_least(b)
    log_front = log_rise(large, small) - log_rise(small.like(1), small)
    tail = (log_front - a * log1p(1 / odds) - b * log1p(odds)).exp() * small / a * fraction
    return is_large.where(nearly, is_mirrored.where(1 - tail, tail))


def gamma_cdf(shape: Tensor, x: Tensor) -> Tensor:
    """A gamma variable is the limit of a beta one, whose other shape grows."""
    other = 1e6 * (1 + shape)
    return beta_cdf(shape.expand(x.shape()), other.expand(x.shape()), x / other)


def bisect(
    is_enough: Callable[[Tensor], Tensor], low: Tensor, high: Tensor, turns: int, is_whole: bool
) -> list[Tensor]:
    """Narrows the bracket about the least value that is enough."""

    def halve(_: Tensor, low: Tensor, high: Tensor) -> list[Tensor]:
        middle = (low + high) / 2
        middle = middle.op("Ceil") if is_whole else middle
        is_above = is_enough(middle)
        return [is_above.where(low, middle), is_above.where(middle, high)]

    def is_open(_: Tensor, low: Tensor, high: Tensor) -> Tensor:
        return high - low > 1

    return low.graph.loop(turns, halve, [low, high], is_open if is_whole else None)
