"""How the target comes from the latent number z; see models/target_shape.hpp."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hfhr._onnx.graph import Tensor
from hfhr._onnx.special import interpolate
from hfhr._onnx.stored import Json

Floats = NDArray[np.float64]
MOST_STEPS = 4096


def _extended(x: Floats, y: Floats, at: Any) -> Floats:
    piece = np.searchsorted(x[1:-1], at, side="right")
    return np.asarray(y[piece] + (np.diff(y) / np.diff(x))[piece] * (at - x[piece]))


class Pieces(NamedTuple):
    """Between two edges, the target is intercept + slope · z."""

    edges: Floats
    intercepts: Floats
    slopes: Floats
    # What rounding adds to the variance, where it is too fine for pieces of its own.
    roughness: Floats


class TargetShape:
    def __init__(self, encoding: Json) -> None:
        stored = encoding["target_shape"]
        warp = stored["warp"] or {"x": [0, 1], "y": [0, 1]}
        self.knots = np.array(warp["x"], float)
        self.values = encoding["target_centre"] + encoding["target_scale"] * np.array(warp["y"])
        self.step: float = stored["step"]
        self.least: float = -np.inf if stored["least"] is None else stored["least"]
        self.most: float = np.inf if stored["most"] is None else stored["most"]
        self.heaps: list[float] = stored["heaps"]

    def latent_of(self, y: Any) -> Floats:
        return _extended(self.values, self.knots, y)

    def value_of(self, z: Tensor) -> Tensor:
        y = interpolate(self.knots, self.values[:, None], z).take(0, -1)
        if self.step:
            # Dividing by 10 gives the double nearest to 0.3, and multiplying by 0.1 does not.
            count = (y / self.step).op("Round")
            y = count / (1 / self.step) if self.step < 1 else count * self.step
        return y.clip(self.least, self.most)

    def _stairs(self, narrowest: float) -> Floats:
        """The multiples of the step that get a piece of their own."""
        if not self.step:
            return np.empty(0)
        offsets = np.arange(-MOST_STEPS, MOST_STEPS + 1)
        counts = np.round(_extended(self.knots, self.values, 0) / self.step) + offsets
        low, high = (self.latent_of((counts + half) * self.step) for half in (-0.5, 0.5))
        least, most = np.round(np.array([self.least, self.most]) / self.step)
        is_far = (abs(offsets) > 16) & ((low > 8) | (high < -8))
        is_wide = (counts > least) & (counts < most) & ~is_far & (high - low >= narrowest)
        return np.asarray(counts[is_wide | (counts == least) | (counts == most)])

    def pieces(self, narrowest: float) -> Pieces:
        """The whole line. A step of the rounding is a piece if it is at least so wide in z."""
        stairs = self._stairs(narrowest)
        bounds = [bound for bound in (self.least, self.most) if np.isfinite(bound)]
        corners = np.r_[bounds, (stairs - 0.5) * self.step, (stairs + 0.5) * self.step]
        edges = np.unique(np.r_[self.knots, self.latent_of(corners)])
        inside = np.r_[edges[0] - 1, (edges[:-1] + edges[1:]) / 2, edges[-1] + 1]
        y = _extended(self.knots, self.values, inside)
        counts = np.round(y / self.step) if self.step else y
        is_level = (y <= self.least) | (y >= self.most) | np.isin(counts, stairs)
        heights = np.clip(counts * (self.step or 1), self.least, self.most)
        part = np.searchsorted(self.knots[1:-1], inside, side="right")
        slopes = np.where(is_level, 0, (np.diff(self.values) / np.diff(self.knots))[part])
        intercepts = np.where(is_level, heights, self.values[part] - slopes * self.knots[part])
        is_new = np.r_[True, (np.diff(slopes) != 0) | (np.diff(intercepts) != 0)]
        roughness = np.where(is_level, 0, self.step**2 / 12)
        return Pieces(edges[is_new[1:]], intercepts[is_new], slopes[is_new], roughness[is_new])
