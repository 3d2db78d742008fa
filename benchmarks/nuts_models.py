#!/usr/bin/env python3
"""Compare hfhr's predictive densities with those of NUTS, under each learned prior.

The table is made up: 80 rows of counts with extra zeros, and 200 more to predict. The models are
written out again from docs/method.md. It needs NumPyro, pandas and netCDF4.
"""

import json
import runpy
import tempfile
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import netCDF4
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
from jax.scipy.special import ndtr
from numpyro.infer import MCMC, NUTS
from program import ROOT, print_header, print_row, trained

ROWS, HIDDEN, CHAINS = 80, 4, 4
RECIPE = runpy.run_path(str(ROOT / "examples/predict_in_numpy.py"))
Encoding = dict[str, Any]
# The log-likelihood of every row, from the features and the targets.
Model = Callable[[Encoding, np.ndarray, np.ndarray], jax.Array]


def normal(name: str, *shape: int) -> jax.Array:
    return numpyro.sample(name, dist.Normal().expand(shape).to_event())


def scales(name: str, groups: int, level: float, level_spread: float, spread: float) -> jax.Array:
    a, b = normal(name + "_family", 2)
    return jax.nn.softplus(level + level_spread * a + spread * b * normal(name + "_c", groups))


def noise_scale(log_scale: jax.Array, ceiling: float) -> jax.Array:
    return 0.001 + 1 / (jnp.exp(-log_scale) + 1 / ceiling)


def hierarchical(encoding: Encoding, x: np.ndarray, y: np.ndarray) -> jax.Array:
    """With heteroscedastic noise."""

    def spread(name: str, rate: float, *shape: int) -> jax.Array:
        return numpyro.sample(name, dist.Gamma(1.0, rate).expand(shape).to_event()) ** -0.5

    first = normal("first", x.shape[1], HIDDEN) * spread("inputs", 0.1, x.shape[1], 1)
    hidden = jnp.tanh(x @ first + normal("biases", HIDDEN) * spread("of_biases", 0.1))
    mean = hidden @ normal("mean", HIDDEN) * spread("of_mean", 0.1) + normal("mean_bias")
    log_scale = hidden @ normal("scale", HIDDEN) * spread("of_scale", 0.01) + normal("scale_bias")
    scale = noise_scale(log_scale + 10**0.5 * normal("log_scale"), 20)
    unit = encoding["target_scale"]
    noise = dist.StudentT(2.1 + 8 * jnp.exp(2 * normal("log_tail")), mean * unit, scale * unit)
    return noise.log_prob(y - encoding["target_centre"])


def adaptive(encoding: Encoding, x: np.ndarray, y: np.ndarray) -> jax.Array:
    """With the mixture of two components and one heap, at zero."""
    columns = encoding["columns"]
    column = np.repeat(np.arange(len(columns)), [1 + len(c["curves"]) for c in columns])
    is_curve = np.r_[False, column[1:] == column[:-1]]
    even = -np.log(len(columns)) / 2

    def by_input(name: str, plain: tuple[float, ...], curves: tuple[float, ...]) -> jax.Array:
        of_curves = scales(name + "_curves", len(columns), *curves)[column]
        return jnp.where(is_curve, of_curves, scales(name, len(columns), *plain)[column])

    first = by_input("first", (even, 0.7, 1.2), (even - 0.5, 1, 1.2))[:, None]
    biases = normal("biases", HIDDEN) * scales("biases", 1, 0, 0.7, 0)
    hidden = jnp.tanh(x @ (first * normal("first", x.shape[1], HIDDEN)) + biases)
    # The variation, and the centre and spread of the bias, of each output.
    table = [(1, 0, 1), (0.2, -0.5, 2), (1, -1, 2), (0.1, 0, 0.7), (0.1, 0, 1), (0.1, -1.5, 1.5)]
    outputs = []
    for k, (variation, centre, spread) in enumerate([*table, table[3]]):
        level = np.log(variation)
        amplitude = scales(f"last{k}", 1, level - 1, 2, 0) / HIDDEN**0.5
        output = (
            hidden @ (amplitude * normal(f"last{k}", HIDDEN)) + centre + spread * normal(f"b{k}")
        )
        if k < 3:
            path = by_input(
                f"path{k}", (even + level - 1, 1.5, 1.5), (even + level - 2.5, 1.5, 1.5)
            )
            output += x @ (path * normal(f"path{k}", x.shape[1])) + 0.3 * normal(f"path_bias{k}")
        outputs.append(output)
    location, log_scale, heap, ratio_1, offset, logit, ratio_2 = outputs
    low, high = (RECIPE["latent"](encoding, y + side) for side in (-0.5, 0.5))

    def mass(mean: jax.Array, ratio: jax.Array) -> jax.Array:
        scale = noise_scale(log_scale + ratio, 4)
        return ndtr((high - mean) / scale) - (y > 0) * ndtr((low - mean) / scale)

    shares = jax.nn.softmax(jnp.stack([0 * heap, logit, heap]), axis=0)
    second = mass(location + noise_scale(log_scale, 4) * offset, ratio_2)
    stray = 1e-6 * np.where(y > 0, high - low, 1).clip(max=1) / np.pi / (1 + (low + high) ** 2 / 4)
    return jnp.log(
        shares[0] * mass(location, ratio_1) + shares[1] * second + shares[2] * (y == 0) + stray
    )


def compare(model: Model, frame: pd.DataFrame, scratch: str) -> None:
    frame[ROWS:].to_csv(f"{scratch}/test.csv", index=False)
    options = ["--test-data", f"{scratch}/test.csv", "--target", "y", "--task", "regression"]
    options += ["--prior", model.__name__, "--hidden", str(HIDDEN), "--activation", "tanh"]
    with trained(frame[:ROWS], *options, "--effort", "thorough", "--defaults", "1.1") as run:
        ours = pd.read_csv(run.folder / "predictions.csv").log_density.to_numpy()
        with netCDF4.Dataset(run.folder / "posterior.nc") as file:
            encoding = json.loads(file.encoding)
    x = RECIPE["features"](encoding, frame)

    def joint() -> None:
        log_likelihoods = model(encoding, x, frame.y.to_numpy())
        numpyro.factor("rows", log_likelihoods[:ROWS].sum())
        numpyro.deterministic("density", jnp.exp(log_likelihoods[ROWS:]))

    kernel = NUTS(joint, target_accept_prob=0.9, max_tree_depth=7)
    sizes = {"num_warmup": 400, "num_samples": 800, "num_chains": CHAINS}
    mcmc = MCMC(kernel, **sizes, chain_method="vectorized", progress_bar=False)
    mcmc.run(jax.random.PRNGKey(0))
    by_chain = np.asarray(mcmc.get_samples(group_by_chain=True)["density"]).mean(axis=1)
    theirs = np.log(by_chain.mean(axis=0))
    error = np.log(by_chain).std(axis=0, ddof=1) / CHAINS**0.5
    figures = -ours.mean(), -theirs.mean(), abs(ours - theirs).mean(), error.mean()
    print_row(model.__name__, *(f"{figure:.3f}" for figure in figures))


def main() -> None:
    numpyro.enable_x64()
    random = np.random.default_rng(1)
    a, b = random.standard_normal((2, ROWS + 200))
    counts = random.poisson(np.exp(2.3 + 0.4 * np.sin(1.5 * a)))
    frame = pd.DataFrame({"a": a, "b": b, "y": counts * (b + random.logistic(size=len(b)) > -1)})
    print_header("Prior", "NLL", "NUTS's NLL", "Mean difference of a row", "NUTS's own error")
    for model in (adaptive, hierarchical):
        with tempfile.TemporaryDirectory() as scratch:
            compare(model, frame, scratch)


if __name__ == "__main__":
    main()
