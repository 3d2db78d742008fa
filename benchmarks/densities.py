#!/usr/bin/env python3
"""Race hfhr.sample against BlackJAX's NUTS and MCLMC, and print a Markdown table.

A cost is the gradients after warm-up for one effective draw of the squared coordinates, bias
included. The truth is taken from all chains of NUTS together, which flatters it a little. It needs
the packages jax, blackjax and hfhr.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import blackjax
import hfhr
import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy import stats

jax.config.update("jax_enable_x64", True)
CHAINS, WARMUP, GRADIENTS = 16, 2000, 10_000
Density = Callable[[Any], Any]


def eight_schools(q: Any) -> Any:
    """Stan's first example, not centred."""
    effects = jnp.array([28, 8, -3, 7, -1, 1, 18, 12])
    errors = jnp.array([15, 10, 16, 11, 9, 11, 10, 18])
    prior = stats.norm.logpdf(q[0], 0, 5) + stats.cauchy.logpdf(jnp.exp(q[1]), 0, 5) + q[1]
    fit = stats.norm.logpdf(effects, q[0] + jnp.exp(q[1]) * q[2:], errors)
    return prior + stats.norm.logpdf(q[2:]).sum() + fit.sum()


def surgical(q: Any) -> Any:
    """Deaths in twelve hospitals, from Stan's BUGS examples: a centred hierarchy."""
    cases = jnp.array([47, 148, 119, 810, 211, 196, 148, 215, 207, 97, 256, 360])
    deaths = jnp.array([0, 18, 8, 46, 8, 13, 9, 31, 14, 8, 29, 24])
    prior = stats.norm.logpdf(q[0], 0, 1000) - 0.002 * q[1] - 0.001 * jnp.exp(-2 * q[1])
    fit = deaths @ q[2:] - cases @ jax.nn.softplus(q[2:])
    return prior + stats.norm.logpdf(q[2:], q[0], jnp.exp(q[1])).sum() + fit


def pumps(q: Any) -> Any:
    """Failures of ten pumps, from the same: gamma rates, by their logarithms."""
    hours = jnp.array([94.3, 15.7, 62.9, 126, 5.24, 31.4, 1.05, 1.05, 2.1, 10.5])
    failures = jnp.array([5, 1, 5, 14, 3, 19, 1, 1, 4, 22])
    shape, rate, rates = jnp.exp(q[0]), jnp.exp(q[1]), jnp.exp(q[2:])
    prior = stats.gamma.logpdf(rates, shape, scale=1 / rate).sum() + q[2:].sum()
    return q[0] - shape + 0.1 * q[1] - rate + prior + failures @ q[2:] - hours @ rates


def logistic() -> Density:
    path = Path(__file__).parents[1] / "data/breast-cancer.csv"
    cells = np.loadtxt(path, str, delimiter=",", skiprows=1)
    x, sign = cells[:, :-1].astype(float), np.where(cells[:, -1] == cells[0, -1], 1, -1)
    signed = sign[:, None] * np.column_stack([sign**2, (x - x.mean(0)) / x.std(0)])
    return lambda q: stats.norm.logpdf(q).sum() - jax.nn.softplus(-signed @ q).sum()


MODELS = {
    "eight_schools": (10, eight_schools),
    "surgical": (14, surgical),
    "pumps": (12, pumps),
    "logistic": (31, logistic()),
}


class Run(NamedTuple):
    draws: Any
    gradients: Any
    note: str = ""


def nuts(density: Density, starts: Any, dense: bool) -> Run:
    def chain(key: Any, start: Any) -> Any:
        warm = blackjax.window_adaptation(blackjax.nuts, density, is_mass_matrix_diagonal=not dense)
        (state, tuned), _ = warm.run(key, start, num_steps=1000)

        def step(state: Any, key: Any) -> Any:
            state, info = blackjax.nuts(density, **tuned).step(key, state)
            return state, (state.position, info.num_integration_steps)

        return jax.lax.scan(step, state, jax.random.split(jax.random.fold_in(key, 1), 1000))[1]

    keys = jax.random.split(jax.random.key(1 + dense), CHAINS)
    draws, gradients = jax.lax.map(lambda pair: chain(*pair), (keys, starts))
    return Run(np.asarray(draws), np.asarray(gradients).sum(1))


def mclmc(density: Density, starts: Any) -> Run:
    """Its integrator takes two gradients a step."""
    kernel = blackjax.mcmc.mclmc.build_kernel(
        integrator=blackjax.mcmc.integrators.isokinetic_mclachlan
    )

    def chain(key: Any, start: Any) -> Any:
        first, second, third = jax.random.split(key, 3)
        state = blackjax.mcmc.mclmc.init(start, density, first)
        state, tuned, _ = blackjax.mclmc_find_L_and_step_size(
            mclmc_kernel=kernel,
            logdensity_fn=density,
            num_steps=GRADIENTS,
            state=state,
            rng_key=second,
            diagonal_preconditioning=True,
        )
        sampler = blackjax.mclmc(
            density,
            L=tuned.L,
            step_size=tuned.step_size,
            inverse_mass_matrix=tuned.inverse_mass_matrix,
        )

        def step(state: Any, key: Any) -> Any:
            state, _ = sampler.step(key, state)
            return state, state.position

        return jax.lax.scan(step, state, jax.random.split(third, GRADIENTS // 2))[1]

    keys = jax.random.split(jax.random.key(3), CHAINS)
    return Run(np.asarray(jax.jit(jax.vmap(chain))(keys, starts)), GRADIENTS)


def ours(density: Density, starts: Any) -> Run:
    both = jax.jit(jax.vmap(jax.value_and_grad(density)))
    with warnings.catch_warnings(action="ignore"):
        run = hfhr.sample(both, starts, batched=True, warmup=WARMUP, steps=GRADIENTS, thin=1)
    return Run(
        run.draws, GRADIENTS, "" if run.verdict.level == "good" else f" ({run.verdict.level})"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=MODELS)
    entrants: dict[str, Callable[[Density, Any], Run]] = {
        "hfhr": ours,
        "NUTS, diagonal": partial(nuts, dense=False),
        "NUTS, dense": partial(nuts, dense=True),
        "MCLMC": mclmc,
    }
    print("| Model |", " | ".join(entrants), "|\n" + "|---" * 5 + "|")
    for name in parser.parse_args().models:
        dimension, density = MODELS[name]
        starts = np.random.default_rng(1).uniform(-2, 2, (CHAINS, dimension))
        runs, seconds = [], []
        for entrant in entrants.values():
            began = time.perf_counter()
            runs.append(entrant(density, starts))
            seconds.append(time.perf_counter() - began)
        squares = np.concatenate([runs[1].draws, runs[2].draws]) ** 2
        cells = []
        for run, spent in zip(runs, seconds, strict=True):
            errors = ((run.draws**2).mean(1) - squares.mean((0, 1))) ** 2 / squares.var((0, 1))
            cost = np.median(errors.mean(1) * run.gradients)
            cells.append(
                f"{cost:.3g}{run.note}; {CHAINS / np.median(errors.mean(1)) / spent:.0f}/s"
            )
        print(f"| {name} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
