"""Steps per second of BlackJAX's SGHMC, and of the HFHR step written in JAX."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import blackjax
import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from uci_data import target_column

from peers.arrays import Array, Split, load_split
from peers.jax_network import forward, squared_norm
from peers.stopwatch import Advance, fastest
from peers.worker import Record
from peers.workloads import FRICTION, STEP_SIZE, WORKLOADS, Workload

STEPS_PER_CALL = 25
# Chains vectorised together in the variant that tries to stay within the cache.
CACHE_BLOCK = 50

# A pytree of one chain's parameters, and what a sampler carries between calls.
Position = Any
State = tuple[Position, ...]
Gradient = Callable[[Position], Position]
Kernel = Callable[[jax.Array, State], State]


def log_posterior(position: Position, split: Split, rows_last: bool) -> jax.Array:
    outputs = forward(position["layers"], split.x, rows_last=rows_last)
    if "log_sd" in position:
        log_sd = position["log_sd"]
        squares = jnp.sum((outputs[0] - split.y) ** 2)
        likelihood = -squares * jnp.exp(-2 * log_sd) / 2 - len(split.y) * log_sd
    else:
        one_hot = jnp.stack([1 - split.y, split.y])
        likelihood = jnp.sum(one_hot * jax.nn.log_softmax(outputs, axis=0))
    return likelihood - squared_norm(position) / 2


def sghmc_kernel(gradient: Gradient) -> Kernel:
    """BlackJAX scans over its integration steps itself, at one gradient each."""
    sampler = blackjax.sghmc(lambda position, _: gradient(position), STEPS_PER_CALL, FRICTION)
    return lambda key, state: (sampler.step(key, state[0], None, STEP_SIZE),)


def hfhr_kernel(gradient: Gradient) -> Kernel:
    """A kick, then two half flows merged into one. As in hfhr's timed runs, alpha is 0."""
    h = STEP_SIZE
    t = FRICTION * h
    decay, loss = math.exp(-t), -math.expm1(-t)
    # Cholesky factor of the flow's noise. Var q is a series because its closed form cancels.
    p_sd = math.sqrt(-math.expm1(-2 * t))
    shared = loss**2 / FRICTION / p_sd
    q_variance = (2 * t**3 / 3 - t**4 / 2 + 7 * t**5 / 30) / FRICTION**2
    q_sd = math.sqrt(q_variance - shared**2)

    def step(state: State, key: jax.Array) -> tuple[State, None]:
        q, p = state
        flat_q, unravel = ravel_pytree(q)
        flat_p = ravel_pytree(p)[0] + h * ravel_pytree(gradient(q))[0]
        noise = jax.random.normal(key, (2, flat_q.size))
        flat_q += loss / FRICTION * flat_p + shared * noise[0] + q_sd * noise[1]
        return (unravel(flat_q), unravel(decay * flat_p + p_sd * noise[0])), None

    return lambda key, state: jax.lax.scan(step, state, jax.random.split(key, STEPS_PER_CALL))[0]


def _start(workload: Workload, inputs: int, shape: tuple[int, int]) -> Position:
    """Made in NumPy, which needs no compiling; `shape` is (devices, chains on each)."""
    rng = np.random.default_rng(0)

    def normal(*size: int) -> Array:
        return rng.standard_normal((*shape, *size), dtype=np.float32)

    layers = [
        (normal(fan_in, units) / fan_in**0.5, 0.1 * normal(units))
        for fan_in, units in pairwise(workload.widths(inputs))
    ]
    return {"layers": layers} | ({"log_sd": 0.1 * normal()} if workload.regression else {})


def _variant(kernel: Kernel, start: State, block: int) -> Advance:
    """Chains are spread over the devices, where `block` at a time are vectorised."""

    def run_chain(chain: tuple[jax.Array, State]) -> tuple[jax.Array, State]:
        key, kernel_key = jax.random.split(chain[0])
        return key, kernel(kernel_key, chain[1])

    run = jax.pmap(
        lambda chains: jax.lax.map(run_chain, chains, batch_size=block if block > 1 else None)
    )
    shape = jax.tree.leaves(start)[0].shape[:2]
    # Placed on the devices first, or the second call would compile again.
    chains = jax.pmap(lambda chain: chain)((jax.random.split(jax.random.key(0), shape), start))

    def advance() -> int:
        nonlocal chains
        chains = jax.block_until_ready(run(chains))
        if not np.isfinite(jax.tree.leaves(chains[1])[0]).all():
            raise FloatingPointError("a chain diverged")
        return STEPS_PER_CALL

    return advance


def measure(sampler: str, workload: str, train: str, test: str) -> Record:
    model = WORKLOADS[workload]
    target = target_column(model.data)
    split = load_split(Path(train), Path(test), target, regression=model.regression)
    devices = jax.local_device_count()
    per_device = model.chains // devices
    q = _start(model, split.x.shape[1], (devices, per_device))
    start = (q,) if sampler == "blackjax" else (q, jax.tree.map(np.zeros_like, q))
    build_kernel = sghmc_kernel if sampler == "blackjax" else hfhr_kernel
    # The fastest depends on the network and the processor. JAX's other generator, rbg, was slower.
    small_block = CACHE_BLOCK if per_device > CACHE_BLOCK else 1
    choices = [("last", per_device), ("first", per_device), ("last", small_block)]
    variants = {}
    for rows, block in choices:
        gradient = jax.grad(partial(log_posterior, split=split, rows_last=rows == "last"))
        name = f"pmap {devices}, vmap {block}, rows {rows}"
        variants[name] = _variant(build_kernel(gradient), start, block)
    return fastest(variants)
