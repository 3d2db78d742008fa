"""Puts the graph together: columns, features, networks, and what they predict."""

import json
import os
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hfhr import _native
from hfhr._onnx import latent, laws, stored
from hfhr._onnx.columns import Inputs, read_columns
from hfhr._onnx.features import count_numbers, features_of
from hfhr._onnx.graph import Graph, Tensor, concat, stack
from hfhr._onnx.network import forward, require_known

DEFAULT_LEVELS = [0.05, 0.5, 0.95]
# Protocol buffers hold 2 GiB, and the nodes need some of that.
MOST_BYTES = 2 * 10**9

LATENTS = {"mixture": latent.mixture}
LATENTS |= dict.fromkeys(["gaussian", "student-t", "heteroscedastic"], latent.symmetric)
LAWS = {"counts": laws.counts, "amounts": laws.amounts, "trials": laws.trials}


def _checked_levels(quantiles: Sequence[float] | None) -> list[float]:
    levels = np.array(DEFAULT_LEVELS if quantiles is None else quantiles, float, ndmin=1)
    is_valid = (levels >= 1e-6) & (levels <= 1 - 1e-6)
    if levels.ndim > 1 or not is_valid.all() or not 0 < len(set(levels)) == len(levels):
        raise ValueError(
            f"The quantiles cannot be {quantiles}. Give distinct levels from 0.000001 to 0.999999."
        )
    return list(levels.tolist())


def _regression(
    outputs: Tensor, model: stored.StoredModel, inputs: Inputs
) -> latent.Latent | laws.Law:
    likelihood = model.attributes["likelihood"]
    if likelihood in LAWS:
        return LAWS[likelihood](outputs, model, inputs)
    if likelihood in LATENTS:
        return LATENTS[likelihood](outputs, model)
    raise ValueError(f"The likelihood '{likelihood}' cannot be exported. Train with another.")


def to_bytes(
    posterior: _native.Posterior,
    quantiles: Sequence[float] | None,
    classes: dict[str, int] | None,
) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        posterior.save(path := os.path.join(folder, "posterior.nc"))
        model = stored.read(Path(path))
    encoding = model.encoding
    graph = Graph()
    inputs = Inputs(graph, encoding)
    columns = read_columns(encoding, inputs)
    require_known(model, sum(column.width for column in columns))
    features = features_of(columns, model.networks, encoding["doubts_unknown_cells"])
    outputs = forward(features, count_numbers(columns), model)

    results: dict[str, tuple[Tensor, list[int]]] = {}
    facts: dict[str, object] = {"target": encoding["target"], "inputs": inputs.forms}
    if encoding["classes"]:
        if quantiles is not None:
            raise ValueError("Quantiles are for a regression. Leave them out.")
        classes = classes or {label: i for i, label in enumerate(encoding["classes"])}
        facts["classes"] = list(classes)
        means = outputs.op("Softmax", axis=-1).mean(1)
        # The place -1 is that of a class which the networks lack.
        means = concat([means, means.take([0], 1).filled(0)]).take(list(classes.values()), 1)
        results["probabilities"] = means, [len(classes)]
    else:
        facts["quantiles"] = levels = _checked_levels(quantiles)
        predictive = _regression(outputs, model, inputs)
        mean, variance = predictive.moments()
        results = {"mean": (mean, []), "sd": (variance.sqrt(), [])}
        results["quantiles"] = predictive.quantiles(levels), [len(levels)]

    is_refused = stack([columns[0].value.filled(False, bool), *inputs.faults]).any(-1)
    for name, (values, sizes) in results.items():
        of_rows = is_refused.new_axis() if sizes else is_refused
        graph.output(name, of_rows.where(np.nan, values), *sizes)
    if graph.constant_bytes() > MOST_BYTES:
        raise ValueError(
            "The model is larger than the 2 GB of an ONNX file. Keep fewer draws, with a larger "
            "--thin or thin=."
        )
    metadata = {key: json.dumps(value, ensure_ascii=False) for key, value in facts.items()}
    return bytes(graph.to_model(metadata, _native.version).SerializeToString())
