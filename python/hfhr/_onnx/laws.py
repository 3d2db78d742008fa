"""Regressions with an exposure or trials; see models/likelihoods/rate.hpp and trials.hpp."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hfhr._onnx.columns import Inputs
from hfhr._onnx.graph import Tensor
from hfhr._onnx.special import beta_cdf, bisect, gamma_cdf, log_rise
from hfhr._onnx.stored import StoredModel

MOST_TRIALS = 1.6e7
# Further from both ends, a beta with the same two moments stands in for the sum.
MOST_TERMS = 200


@dataclass
class Law:
    """Each network's distribution of a value that is never negative, as [row, 1, network]."""

    means: Tensor
    variances: Tensor
    # From y as [row, level, 1] to P(Y ≤ y) as [row, level, network].
    cdf: Callable[[Tensor], Tensor]
    is_whole: bool

    def moments(self) -> tuple[Tensor, Tensor]:
        mean = self.means.mean()
        variance = (self.variances + (self.means - mean.new_axis()).square()).mean()
        return mean.take(0, 1), variance.take(0, 1)

    def quantiles(self, levels: Sequence[float]) -> Tensor:
        def is_enough(y: Tensor) -> Tensor:
            return self.cdf(y.new_axis()).mean() >= list(levels)

        # Cantelli's inequality bounds every quantile.
        mean, variance = (moment.new_axis() for moment in self.moments())
        high = mean + (variance * [level / (1 - level) for level in levels]).sqrt()
        if self.is_whole:
            return bisect(is_enough, high.filled(-1), high.op("Ceil"), 64, is_whole=True)[1]
        # On the scale of logarithms, a small amount gets as many digits as a large one.
        start = high.log() - 40
        logs = bisect(lambda log: is_enough(log.exp()), start, high.log(), 26, is_whole=False)
        return (logs[0] > start).where(logs[1].exp(), 0)


def _exp_of(outputs: Tensor, output: int, limit: float) -> Tensor:
    return outputs.take(output, 2).new_axis(1).clip(-limit, limit).exp()


def _checked(values: Tensor, is_valid: Tensor, inputs: Inputs) -> Tensor:
    inputs.faults.append(~is_valid)
    return is_valid.where(values, 1).new_axis().new_axis()


def _rate_means(outputs: Tensor, model: StoredModel, inputs: Inputs) -> Tensor:
    exposure = inputs.numbers(model.encoding["exposure"], "exposure above 0")
    exposure = _checked(exposure, (exposure >= 1e-15) & (exposure <= 1e15), inputs)
    return model.encoding["usual_rate"] * exposure * _exp_of(outputs, 0, 25)


def counts(outputs: Tensor, model: StoredModel, inputs: Inputs) -> Law:
    means, shape = _rate_means(outputs, model, inputs), 1 / _exp_of(outputs, 1, 14)

    def cdf(y: Tensor) -> Tensor:
        size = (y + means).shape()
        return beta_cdf(*(one.expand(size) for one in (shape, y + 1, shape / means)))

    return Law(means, means + means.square() / shape, cdf, is_whole=True)


def amounts(outputs: Tensor, model: StoredModel, inputs: Inputs) -> Law:
    means = _rate_means(outputs, model, inputs)
    events = means / _exp_of(outputs, 1, 14)
    # 1 − exp(−events), which keeps its digits where events are rare.
    some = (events < 1e-5).where(events * (1 - events / 2), 1 - (-events).exp())
    shape = _exp_of(outputs, 2, 7) * events / some
    means = means * model.encoding["target_scale"]
    scale = means / some / shape
    variances = means * scale + means.square() * (1 / some - 1)
    return Law(means, variances, lambda y: 1 - some * (1 - gamma_cdf(shape, y / scale)), False)


def _sum_beta_binomial(a: Tensor, b: Tensor, n: Tensor, last: Tensor) -> Tensor:
    """P(Y ≤ last), term by term. In logarithms, since the first may be less than any double."""

    def add(k: Tensor, total: Tensor, log_term: Tensor) -> list[Tensor]:
        ratio = (n - k) / (k + 1) * (k + a) / (n - k - 1 + b)
        return [total + (k <= last).where(log_term.exp(), 0), log_term + ratio.log()]

    of_none = log_rise(b, n) - log_rise(a + b, n)
    return a.graph.loop(MOST_TERMS + 1, add, [a.filled(0), of_none], lambda k, *_: k < last)[0]


def trials(outputs: Tensor, model: StoredModel, inputs: Inputs) -> Law:
    n = inputs.numbers(model.encoding["trials"], "whole number of trials")
    n = _checked(n, (n >= 1) & (n <= MOST_TRIALS) & n.equals(n.floor()), inputs)
    odds, total = _exp_of(outputs, 0, 20), 1 / _exp_of(outputs, 1, 20)
    b = total / (1 + odds)
    a = odds * b
    means = n * a / total
    variances = means * b / total * (total + n) / (total + 1)

    def cdf(y: Tensor) -> Tensor:
        is_far = y.at_most(n - y) > MOST_TERMS
        # The sum starts from the nearer end, so it may count the failures.
        is_low = y < n - y
        last = is_far.where(-1, is_low.where(y, n - y - 1))
        tail = _sum_beta_binomial(is_low.where(a, b), is_low.where(b, a), n, last)
        summed = is_low.where(tail, 1 - tail)

        def with_far_values() -> list[Tensor]:
            share = (means + 0.5) / (n + 1)
            size = share * (1 - share) * (n + 1).square() / (variances + 1 / 12) - 1
            at = is_far.where((y + 1) / (n - y), 1)
            given = (size * share, size * (1 - share), at)
            return [is_far.where(beta_cdf(*(one.expand(tail.shape()) for one in given)), summed)]

        return y.graph.branch(is_far.any(), with_far_values, lambda: [summed])[0]

    return Law(means, variances, cdf, is_whole=True)
