"""NumPyro's NUTS on a regression network with learned noise and a hierarchical prior.

NUTS gets the help that hfhr gives itself: an Adam warm start, and a Gamma precision for each
input's weights, for the hidden biases and for the output weights. The precisions are integrated
out, which leaves the weights' posterior as it is and spares NUTS the funnel.

It has one chain a core, of the customary 1,000 + 1,000 iterations.
Tree depth and target acceptance are NumPyro's defaults.
"""

from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import optax
from numpyro.infer import MCMC, NUTS

from peers.arrays import Split, load_split, score_curve
from peers.jax_clock import JaxClock
from peers.jax_network import Layers, forward, initial_layers
from peers.worker import Record

WARMUP = 1000
DRAWS = 1000
TREE_DEPTH = 10
ADAM_STEPS = 1000
ADAM_RATE = 0.01
PRECISION_SHAPE = 1.0
PRECISION_RATE = 0.1
LOG_SD_VARIANCE = 10.0

# The layers, and the log of the noise's sd.
Position = tuple[Layers, jax.Array]


def _group_penalty(groups: jax.Array) -> jax.Array:
    """-log prior of groups along the last axis, each with its precision integrated out."""
    shape = PRECISION_SHAPE + groups.shape[-1] / 2
    return shape * jnp.log(PRECISION_RATE + jnp.sum(groups**2, axis=-1) / 2).sum()


def _negative_log_likelihood(position: Position, split: Split) -> jax.Array:
    layers, log_sd = position
    squares = jnp.sum((forward(layers, split.x)[0] - split.y) ** 2)
    return squares * jnp.exp(-2 * log_sd) / 2 + len(split.y) * log_sd


def _potential(position: Position, split: Split) -> jax.Array:
    ((weights, biases), (output_weights, output_bias)), log_sd = position
    return (
        _negative_log_likelihood(position, split)
        + _group_penalty(weights)
        + _group_penalty(biases)
        + _group_penalty(output_weights.T)
        + output_bias[0] ** 2 / 2
        + log_sd**2 / (2 * LOG_SD_VARIANCE)
    )


def _warm_start(key: jax.Array, split: Split, hidden: int) -> Position:
    optimizer = optax.adam(optax.linear_schedule(ADAM_RATE, 0.0, ADAM_STEPS))

    def step(_: int, carry: tuple[Position, optax.OptState]) -> tuple[Position, optax.OptState]:
        position, state = carry
        # The prior is left out: its mode is at zero weights, far from the typical set.
        gradient = jax.grad(_negative_log_likelihood)(position, split)
        updates, state = optimizer.update(gradient, state)
        return optax.apply_updates(position, updates), state

    start = (initial_layers(key, [split.x.shape[1], hidden, 1]), jnp.zeros(()))
    return jax.lax.fori_loop(0, ADAM_STEPS, step, (start, optimizer.init(start)))[0]


def measure(train: str, test: str, hidden: int) -> Record:
    split = load_split(Path(train), Path(test), "y", regression=True)
    chains = jax.local_device_count()
    clock = JaxClock()
    start_key, warmup_key = jax.random.split(jax.random.PRNGKey(0))
    starts = jax.pmap(lambda key: _warm_start(key, split, hidden))(
        jax.random.split(start_key, chains)
    )
    if chains == 1:
        starts = jax.tree.map(lambda leaf: leaf[0], starts)  # NumPyro wants no chain axis then.
    mcmc = MCMC(
        NUTS(potential_fn=lambda position: _potential(position, split), max_tree_depth=TREE_DEPTH),
        num_warmup=WARMUP,
        num_samples=DRAWS,
        num_chains=chains,
        progress_bar=False,
    )
    mcmc.warmup(warmup_key, init_params=starts)
    jax.block_until_ready(mcmc.post_warmup_state)
    warm = clock.seconds()
    mcmc.run(mcmc.post_warmup_state.rng_key, init_params=starts, extra_fields=("num_steps",))
    layers, log_sd = jax.block_until_ready(mcmc.get_samples(group_by_chain=True))
    timing = clock.read()

    extra = mcmc.get_extra_fields(group_by_chain=True)
    # A draw is ready when the slowest chain has it, and time goes as the leapfrog steps.
    work = np.cumsum(extra["num_steps"], axis=1).max(axis=0)
    seconds = warm + (timing["seconds"] - warm) * work / work[-1]
    mean = jax.vmap(jax.vmap(lambda draw: forward(draw, split.test_x)[0]))(layers)
    curve = score_curve(split, np.asarray(mean), np.exp(log_sd)[..., None], seconds)
    return timing | {
        "score": curve[-1][1],
        "curve": curve,
        "settings": {"chains": chains, "warmup": WARMUP, "draws": DRAWS, "depth": TREE_DEPTH},
        "leapfrog_steps_per_draw": float(np.mean(extra["num_steps"])),
        "divergences": int(np.sum(extra["diverging"])),
    }
