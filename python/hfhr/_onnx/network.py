"""The forward pass of every network at once, in single precision; see models/architecture.hpp."""

import re
from collections.abc import Iterator
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from hfhr._onnx.features import Features
from hfhr._onnx.graph import Tensor
from hfhr._onnx.stored import StoredModel

ACTIVATIONS = {
    "relu": lambda z: z.op("Relu"),
    "tanh": lambda z: z.op("Tanh"),
    "silu": lambda z: z * z.op("Sigmoid"),
}


def _dense(x: Tensor, model: StoredModel, layer: str) -> Tensor:
    return x @ model.draws[f"weight_{layer}"].swapaxes(1, 2) + model.draws[f"bias_{layer}"][:, None]


def _from_features(
    features: Features, numbers: int, model: StoredModel, layer: str, unread: list[int]
) -> Tensor:
    """A layer that reads the numbers, and the levels that are not `unread`."""
    weights = model.draws[f"weight_{layer}"].swapaxes(1, 2)
    parts = [x @ weights[:, :numbers] for x in features.numbers]
    if features.levels:
        # An unread level gets a last row of zeros.
        table = np.pad(weights[:, numbers:], [(0, 0), (0, 1), (0, 0)])
        networks, size, units = table.shape
        places = np.full(size - 1 + len(unread), size - 1)
        places[np.setdiff1d(np.arange(len(places)) + numbers, unread) - numbers] = range(size - 1)
        starts = size * np.arange(networks)[:, None]
        rows = table.reshape(-1, units)
        parts += [
            (at.pick(places, np.int64) + starts).pick(rows, np.float32) for at in features.levels
        ]
    return reduce(add, parts) + model.draws[f"bias_{layer}"][:, None]


def _monotone_terms(model: StoredModel) -> Iterator[tuple[int, int, Any, bool]]:
    """Each term's output, direction, runs of inputs and whether it is bent; see monotone.hpp."""
    inputs, outputs = (
        np.array(model.integers(f"monotone_{side}"), int).reshape(-1, 3)
        for side in ("inputs", "outputs")
    )
    for output, _, direction in outputs:
        yield from ((output, direction, [run], False) for run in inputs)
    for output, _, direction in outputs[:1]:
        yield from [(output, direction, inputs, True)] * sum(model.integers("monotone_bent_terms"))


def _add_monotone(last: Tensor, x: Tensor, model: StoredModel) -> Tensor:
    """The last layer gives the likelihood's outputs, and then the terms' gates and shifts."""
    terms = list(_monotone_terms(model))
    outputs = model.draws[f"bias_{len(model.integers('hidden')) + 1}"].shape[1]
    gate = outputs = outputs - sum(1 + is_bent for *_, is_bent in terms)
    weights = np.logaddexp(0, model.draws["weight_monotone"])
    total = last.take(np.arange(outputs), 2)
    for output, direction, runs, is_bent in terms:
        places = np.concatenate([first + np.arange(count) for first, count, _ in runs])
        signs = np.concatenate([np.full(count, sign) for _, count, sign in runs])
        own, weights = np.split(weights, [len(places)], axis=1)
        value = x.take(places, 2) @ (own * signs)[..., None]
        if is_bent:
            value = (value + last.take([gate + 1], 2)).op("Tanh")
        value = value * last.take([gate], 2).op("Softplus")
        total = total + value * (direction * np.eye(outputs)[output])
        gate += 1 + is_bent
    return total


def require_known(model: StoredModel, features: int) -> None:
    """A part that the engine has and this file lacks would otherwise be left out in silence."""
    known = r"(weight|bias)_(\d+|linear|wave_[12]|monotone)|log_scale|log_tail"
    others = [name for name in model.draws if not re.fullmatch(known, name)]
    if model.draws["weight_1"].shape[2] + len(model.integers("linear_only")) != features:
        others.append("features")
    if others:
        raise ValueError(f"The model's {others[0]} cannot be exported. Use `hfhr predict`.")


def forward(features: Features, numbers: int, model: StoredModel) -> Tensor:
    """The likelihood's outputs as doubles, [row, network, output]."""
    layers = len(model.integers("hidden")) + 1
    z = _from_features(features, numbers, model, "1", model.integers("linear_only"))
    for layer in range(2, layers + 1):
        z = _dense(ACTIVATIONS[model.attributes["activation"]](z), model, str(layer))

    def widened(part: Tensor, layer: str) -> Tensor:
        """A path beside the layers adds to the leading outputs."""
        lacking = model.draws[f"bias_{layers}"].shape[1] - model.draws[f"bias_{layer}"].shape[1]
        return part.op("Pad", part.graph.constant([0, 0, 0, 0, 0, lacking], np.int64))

    if "weight_linear" in model.draws:
        z = z + widened(_from_features(features, numbers, model, "linear", []), "linear")
    if "weight_wave_1" in model.draws:
        read = features.numbers[0].take(model.integers("wave_inputs"), 2)
        z = z + widened(_dense(_dense(read, model, "wave_1").op("Sin"), model, "wave_2"), "wave_2")
    if "weight_monotone" in model.draws:
        z = _add_monotone(z, features.numbers[0], model)
    return z.op("Transpose", perm=[1, 0, 2]).to(float)
