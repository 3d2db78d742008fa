"""Steps per second of SGHMC from `posteriors`, the PyTorch sampling library.

PyTorch keeps compiled kernels on disk, so only a first run shows the whole compile time.
"""

from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import posteriors
import torch
from uci_data import target_column

from peers.arrays import load_split
from peers.stopwatch import Advance, fastest
from peers.worker import Record, cores
from peers.workloads import FRICTION, STEP_SIZE, WORKLOADS, Workload

STEPS_PER_CALL = 5

Parameters = dict[str, torch.Tensor]
Batch = tuple[torch.Tensor, torch.Tensor]
LogPosterior = Callable[[Parameters, Batch], tuple[torch.Tensor, torch.Tensor]]


def _start(workload: Workload, inputs: int) -> Parameters:
    parameters = {"log_sd": torch.zeros(workload.chains)} if workload.regression else {}
    for index, (fan_in, units) in enumerate(pairwise(workload.widths(inputs))):
        parameters[f"weights{index}"] = torch.randn(workload.chains, units, fan_in) / fan_in**0.5
        parameters[f"biases{index}"] = torch.zeros(workload.chains, units, 1)
    return parameters


def log_posterior(parameters: Parameters, batch: Batch) -> tuple[torch.Tensor, torch.Tensor]:
    """Summed over a leading axis of chains, whose gradients are then each chain's own."""
    x, y = batch
    weights = parameters["weights0"]
    # The chains share their input, so the first layer is one large product.
    h = (weights.flatten(0, 1) @ x).unflatten(0, weights.shape[:2]) + parameters["biases0"]
    for index in range(1, len(parameters) // 2):
        h = torch.baddbmm(parameters[f"biases{index}"], parameters[f"weights{index}"], h.relu())
    if "log_sd" in parameters:
        log_sd = parameters["log_sd"]
        squares = (h[:, 0] - y).square().sum(dim=1)
        total = -(squares * torch.exp(-2 * log_sd) / 2 + len(y) * log_sd).sum()
    else:
        total = (torch.stack([1 - y, y]) * h.log_softmax(dim=1)).sum()
    for leaf in parameters.values():
        total = total - leaf.square().sum() / 2
    return total, torch.empty(0)


def _variant(workload: Workload, batch: Batch, *, compiled: bool) -> Advance:
    transform = posteriors.sgmcmc.sghmc.build(log_posterior, lr=STEP_SIZE, alpha=FRICTION)
    state = transform.init(_start(workload, len(batch[0])))
    update = torch.compile(transform.update) if compiled else transform.update

    def advance() -> int:
        nonlocal state
        for _ in range(STEPS_PER_CALL):
            state, _ = update(state, batch, inplace=not compiled)
        if not state.log_posterior.isfinite():
            raise FloatingPointError("posteriors diverged")
        return STEPS_PER_CALL

    return advance


def measure(workload: str, train: str, test: str) -> Record:
    model = WORKLOADS[workload]
    target = target_column(model.data)
    split = load_split(Path(train), Path(test), target, regression=model.regression)
    batch = (torch.from_numpy(split.x).T.contiguous(), torch.from_numpy(split.y))
    torch.manual_seed(0)
    torch.set_num_threads(cores())
    return fastest(
        {
            "eager": _variant(model, batch, compiled=False),
            "torch.compile": _variant(model, batch, compiled=True),
        }
    )
