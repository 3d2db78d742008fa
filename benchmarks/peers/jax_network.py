"""A ReLU network in JAX."""

from collections.abc import Sequence
from itertools import pairwise

import jax
import jax.numpy as jnp

from peers.arrays import Array

# (weights, biases) of each layer; weights are (inputs, outputs).
Layers = list[tuple[jax.Array, jax.Array]]


def initial_layers(key: jax.Array, widths: Sequence[int]) -> Layers:
    """N(0, 1/fan-in) weights and zero biases."""
    keys = jax.random.split(key, len(widths) - 1)
    return [
        (jax.random.normal(layer_key, (inputs, outputs)) / inputs**0.5, jnp.zeros(outputs))
        for layer_key, (inputs, outputs) in zip(keys, pairwise(widths), strict=True)
    ]


def forward(layers: Layers, x: Array, *, rows_last: bool = True) -> jax.Array:
    """Outputs as (output, row). `rows_last` picks the layout inside, which only affects speed."""
    h = jnp.asarray(x.T if rows_last else x)
    for index, (weights, biases) in enumerate(layers):
        h = jax.nn.relu(h) if index else h
        h = weights.T @ h + biases[:, None] if rows_last else h @ weights + biases
    return h if rows_last else h.T


def squared_norm(tree: object) -> jax.Array:
    return jnp.asarray(sum(jnp.sum(leaf**2) for leaf in jax.tree.leaves(tree)))
