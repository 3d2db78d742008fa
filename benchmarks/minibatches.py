#!/usr/bin/env python3
"""hfhr.torch on minibatches: beside an exact posterior, and beside a grid of SGHMC on digits.

It needs PyTorch, and for the digits the file that scikit-learn ships.
"""

import argparse
import gzip
import itertools
import math
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import torch
from hfhr.torch import HFHR
from torch import nn


def batches(rows: int, parts: int, in_epochs: bool) -> Iterator[Any]:
    while True:
        yield from torch.randperm(rows).chunk(parts)[: parts if in_epochs else 1]


def regression(options: argparse.Namespace) -> None:
    """1,000 rows of five correlated columns, whose scales differ a hundredfold."""
    x = torch.randn(1000, 5) + 0.7 * torch.randn(1000, 1)
    x = (x * torch.logspace(-1, 1, 5)).double()
    y = x.sum(1) + torch.randn(1000)
    covariance = torch.linalg.inv(x.T @ x + torch.eye(5))
    mean, sd = covariance @ x.T @ y, covariance.diag().sqrt()
    for in_epochs in (False, True):
        w = torch.zeros(5, dtype=torch.double, requires_grad=True)
        sampler, draws = HFHR([w], warmup=options.warmup, alpha=options.alpha), []
        for rows in itertools.islice(batches(1000, options.parts, in_epochs), options.steps):
            w.grad = w.detach() + options.parts * x[rows].T @ (x[rows] @ w.detach() - y[rows])
            sampler.step()
            draws.append(w.detach().clone())
        z = (torch.stack(draws[options.warmup :]) - mean) / sd
        print(
            f"{'epochs' if in_epochs else 'random'}: means off by {z.mean(0).abs().max():.3f},",
            f"spreads {z.std(0).min():.3f} to {z.std(0).max():.3f}; {sampler.verdict.level}",
        )


class SGHMC(torch.optim.Optimizer):
    """Of Chen, Fox and Guestrin (2014). `decay` is the share of momentum lost in a step."""

    def __init__(self, parameters: Any, step_size: float, decay: float) -> None:
        super().__init__(parameters, {})
        self.step_size, self.decay = step_size, decay

    def step(self) -> None:
        for one in self.param_groups[0]["params"]:
            p = self.state[one].setdefault("p", torch.zeros_like(one))
            p.mul_(1 - self.decay).add_(one.grad, alpha=-self.step_size)
            p.add_(torch.randn_like(p), alpha=math.sqrt(2 * self.decay))
            one.data.add_(p, alpha=self.step_size)


def digits_nll(options: argparse.Namespace, make: Any) -> str:
    """500 training rows, a standard normal prior, and 100 draws from after warm-up."""
    torch.manual_seed(0)
    lines = gzip.decompress(options.digits.read_bytes()).split()
    table = torch.tensor([[float(cell) for cell in line.split(b",")] for line in lines])
    table = table[torch.randperm(len(table))]
    x, y = table[:, :64].view(-1, 1, 8, 8) / 16, table[:, 64].long()
    torch.manual_seed(options.seed)
    layers = nn.Conv2d(1, 8, 3), nn.ReLU(), nn.MaxPool2d(2), nn.Flatten(), nn.Linear(72, 10)
    network = nn.Sequential(*layers)
    sampler, chances = make(network.parameters()), []
    for step, rows in zip(range(options.steps), batches(500, options.parts, False), strict=False):
        sampler.zero_grad()
        (500 * nn.functional.cross_entropy(network(x[rows]), y[rows])).backward()
        for one in network.parameters():
            one.grad += one.detach()
        sampler.step()
        if step >= options.warmup and step % ((options.steps - options.warmup) // 100) == 0:
            chances.append(network(x[500:]).detach().softmax(1))
    nll = nn.functional.nll_loss(torch.stack(chances).mean(0).log(), y[500:])
    return f"{nll:.3f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", choices=["regression", "digits", "sghmc"])
    parser.add_argument("--parts", type=int, default=10, help="batches in the rows")
    parser.add_argument("--warmup", type=int, default=2000)
    parser.add_argument("--steps", type=int, default=6000, help="with warm-up")
    parser.add_argument("--alpha", type=float)
    parser.add_argument("--seed", type=int, default=1)
    found = find_spec("sklearn")
    shipped = Path(found.origin or "").parent / "datasets/data/digits.csv.gz" if found else None
    parser.add_argument("--digits", type=Path, default=shipped)
    options = parser.parse_args()
    torch.set_num_threads(1)
    torch.manual_seed(options.seed)
    if options.job == "regression":
        regression(options)
    elif options.job == "digits":
        print(digits_nll(options, lambda all: HFHR(all, options.warmup, alpha=options.alpha)))
    else:
        for step, decay in itertools.product((0.003, 0.01, 0.02), (0.01, 0.1)):
            print(step, decay, digits_nll(options, lambda all, a=step, b=decay: SGHMC(all, a, b)))


if __name__ == "__main__":
    main()
