"""Microcanonical Langevin ensembles from sklearn-contrib-bde, which model input-dependent noise.

The sampler's settings are its authors' for the UCI sets (`experiments/replicate_uci/` of
github.com/EmanuelSommer/MILE). What differs:

- The network is the benchmark's, not their 2 x 16.
- The package's warm start is full-batch, where the authors take batches of 32. To get as far in
  500 epochs it has the higher rate and patience of their plain deep ensembles.
- The warm-up's progress bar is off. It calls Python at every step, which would only slow bde.
"""

from pathlib import Path
from typing import Any
from unittest import mock

import jax
import numpy as np
from bde import BdeRegressor
from bde.sampler import warmup

from peers.arrays import load_split, score_curve
from peers.jax_clock import JaxClock
from peers.worker import Record

SETTINGS = {
    "n_members": 12,
    "epochs": 500,
    "lr": 0.01,
    "patience": 20,
    "validation_split": 0.125,
    "warmup_steps": 50_000,
    "n_samples": 10_000,
    "n_thinning": 10,
    "step_size_init": 0.001,
    "desired_energy_var_start": 0.5,
    "desired_energy_var_end": 0.1,
    "prior_family": "standardnormal",
}


def measure(train: str, test: str, hidden: int) -> Record:
    split = load_split(Path(train), Path(test), "y", regression=True)
    model = BdeRegressor(hidden_layers=[hidden], activation="relu", seed=0, **SETTINGS)
    tune, draw = warmup.mclmc_find_L_and_step_size, model._draw_samples
    warm = 0.0

    def tune_silently(**arguments: Any) -> Any:
        return tune(**(arguments | {"tick": None}))

    def note_time_and_draw(*arguments: Any) -> Any:
        nonlocal warm
        jax.block_until_ready(arguments[1:])
        warm = clock.seconds()
        return draw(*arguments)

    # The package has no option for either, which is one reason its version is pinned.
    with (
        mock.patch.multiple(
            warmup, mclmc_find_L_and_step_size=tune_silently, WarmupProgress=mock.Mock()
        ),
        mock.patch.object(model, "_draw_samples", note_time_and_draw),
    ):
        clock = JaxClock()
        model.fit(split.x, split.y)
        jax.block_until_ready(model.positions_eT_)
        timing = clock.read()

    outputs = np.asarray(model.predict(split.test_x, raw=True))
    # One lost member would make the score NaN; a user would drop it.
    outputs = outputs[np.isfinite(outputs).all(axis=(1, 2, 3))]
    members, draws = outputs.shape[:2]
    sd = np.logaddexp(0, outputs[..., 1]) + 1e-6  # bde's own link
    seconds = np.linspace(warm, timing["seconds"], draws + 1, dtype=np.float32)[1:]
    curve = score_curve(split, outputs[..., 0], sd, seconds)
    return timing | {
        "score": curve[-1][1],
        "curve": curve,
        "settings": SETTINGS | {"devices": jax.local_device_count()},
        "finite_members": members,
    }
