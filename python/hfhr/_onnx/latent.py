"""Regressions that predict a latent number: a mixture of Gaussians, or symmetric noise.

See models/likelihoods/mixture.hpp and symmetric.hpp.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hfhr._onnx.graph import Tensor, concat
from hfhr._onnx.special import bisect, normal_cdf, normal_density, normal_equivalent, piece_at
from hfhr._onnx.stored import StoredModel
from hfhr._onnx.target_shape import Pieces, TargetShape

SCALE_FLOOR = 1e-3
# In scales: as far as a Gaussian is followed.
REACH = 6
# One that covers more steps than this feels the rounding only as noise.
MOST_FINE_PIECES = 20


def _noise_scale(log_scale: Tensor, ceiling: float) -> Tensor:
    return SCALE_FLOOR + 1 / ((-log_scale).exp() + 1 / ceiling)


@dataclass
class Latent:
    """The components of all networks as one mixture, by row and component."""

    shape: TargetShape
    means: Tensor
    scales: Tensor
    shares: Tensor
    # [row, heap]
    heap_shares: Tensor | None = None
    # Of Student's t, which goes with a plain target.
    degrees: Tensor | None = None

    def _sum_pieces(
        self, pieces: Pieces, first: Tensor, count: int, near: Tensor
    ) -> tuple[Tensor, Tensor]:
        """Each Gaussian's two moments about `near`, as if only `count` pieces from `first` on made
        up the line. On each, they are those of a truncated Gaussian."""
        ends = np.r_[pieces.edges, np.full(count, np.inf)]
        intercepts, slopes, roughness = (np.pad(one, (0, count)) for one in pieces[1:])

        def add(turn: Tensor, *state: Tensor) -> list[Tensor]:
            total, squares, low_cdf, low_density, low_moment = state
            piece = first + turn.to(np.int64)
            end = (turn < count - 1).where(piece.pick(ends), np.inf)
            z = ((end - self.means) / self.scales).clip(-12, 12)
            density = normal_density(z)
            cdf, moment = normal_cdf(z, density), z * density
            mass, slope = cdf - low_cdf, piece.pick(slopes)
            value = slope * self.means + (piece.pick(intercepts) - near)
            slope = slope * self.scales
            shift = slope * (low_density - density)
            part = value * mass + shift
            squares = squares + value * (part + shift) + piece.pick(roughness) * mass
            squares = squares + slope.square() * (mass + low_moment - moment)
            return [total + part, squares, cdf, density, moment]

        total, squares, *_ = near.graph.loop(count, add, [self.means.filled(0)] * 5)
        return total, squares

    def _component_moments(self, near: Tensor) -> tuple[Tensor, Tensor]:
        coarse, fine = self.shape.pieces(0.045), self.shape.pieces(1.5 * SCALE_FLOOR)
        start = near.graph.constant(0, np.int64)
        total, squares = self._sum_pieces(coarse, start, len(coarse.slopes), near)
        if self.degrees is not None:
            noise = (coarse.slopes[0] * self.scales).square()
            return total, squares + noise * (2 / (self.degrees - 2))
        if len(fine.edges) == len(coarse.edges):
            return total, squares
        first, last = (piece_at(fine.edges, self.means + z * self.scales) for z in (-REACH, REACH))
        is_narrow = last - first < MOST_FINE_PIECES
        by_steps = self._sum_pieces(fine, first, MOST_FINE_PIECES, near)
        return is_narrow.where(by_steps[0], total), is_narrow.where(by_steps[1], squares)

    def moments(self) -> tuple[Tensor, Tensor]:
        # Sums about a value in the bulk lose no digits.
        near = self.shape.value_of(self.means.mean())
        total, squares = ((self.shares * m).sum() for m in self._component_moments(near.new_axis()))
        if self.heap_shares is not None:
            values = self.shape.heaps - near.new_axis()
            total = total + (self.heap_shares * values).sum()
            squares = squares + (self.heap_shares * values.square()).sum()
        mean = (near + total).clip(self.shape.least, self.shape.most)
        return mean, (squares - total.square()).at_least(0)

    def quantiles(self, levels: Sequence[float]) -> Tensor:
        means, scales, shares = (one.new_axis(1) for one in (self.means, self.scales, self.shares))
        heaps = self.shape.latent_of(np.array(self.shape.heaps))

        def is_enough(z: Tensor) -> Tensor:
            deviates = (z.new_axis() - means) / scales
            if self.degrees is not None:
                deviates = normal_equivalent(deviates, self.degrees)
            below = (shares * normal_cdf(deviates)).sum()
            if self.heap_shares is not None:
                below = below + (z.new_axis() >= heaps).where(self.heap_shares.new_axis(1), 0).sum()
            return below >= list(levels)

        # With the fewest degrees of freedom, one in a million lies 560 scales out.
        reach, turns = (REACH, 30) if self.degrees is None else (1000, 37)
        low = (means - reach * scales).reduce("Min", -1).at_most(min(heaps - 1, default=np.inf))
        high = (means + reach * scales).reduce("Max", -1).at_least(max(heaps, default=-np.inf))
        low, high = (end.expand([1, len(levels)]) for end in (low, high))
        low, high = bisect(is_enough, low, high, turns, is_whole=False)
        values = self.shape.value_of(high)
        for heap, z in zip(self.shape.heaps, heaps, strict=True):
            values = ((low < z) & (high >= z)).where(heap, values)
        return values


def mixture(outputs: Tensor, model: StoredModel) -> Latent:
    shape = TargetShape(model.encoding)
    heaps, components = len(shape.heaps), int(model.attributes["components"])
    location, log_scale = outputs.take([0], 2), outputs.take([1], 2)
    log_ratios = 2 + heaps + 3 * np.arange(components)
    # The first component has no offset and no logit. They are read from a last output of zeros.
    padded = concat([outputs, location.filled(0)])
    offsets, logits = (np.r_[-1, log_ratios[1:] - before] for before in (2, 1))
    means = location + _noise_scale(log_scale, 4) * padded.take(offsets, 2)
    scales = _noise_scale(log_scale + outputs.take(log_ratios, 2), 4)
    shares = padded.take(np.r_[logits, 2 : 2 + heaps], 2).clip(-30, 30).op("Softmax", axis=-1)
    shares = shares / model.networks
    heap_shares = shares.take(components + np.arange(heaps), 2).sum(1) if heaps else None
    means, scales, shares = (
        one.reshape([-1, model.networks * components])
        for one in (means, scales, shares.take(np.arange(components), 2))
    )
    return Latent(shape, means, scales, shares, heap_shares)


def symmetric(outputs: Tensor, model: StoredModel) -> Latent:
    means = outputs.take(0, 2)
    varies = model.attributes["likelihood"] == "heteroscedastic"
    log_scales = (outputs.take(1, 2) if varies else means.filled(0)) + model.draws["log_scale"]
    shares = means.filled(1 / model.networks)
    latent = Latent(TargetShape(model.encoding), means, _noise_scale(log_scales, 20), shares)
    if "log_tail" in model.draws:
        latent.degrees = means.like(2.1 + 8 * np.exp(np.minimum(model.draws["log_tail"], 20.0)))
    return latent
