#!/usr/bin/env python3
"""Compare hfhr's predictive probabilities on Parkinsons with those of a long NUTS run.

The model is the paper's: 22-10-2, ReLU, softmax and an N(0, 1) prior on every parameter, with
every fifth row held out. Run it with the Python of the peers' environment (see peers/run.py).
"""

import argparse
import csv
import hashlib
import json
import tempfile
from pathlib import Path

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
import uci_data
from numpyro.infer import MCMC, NUTS
from peers.arrays import Split, load_split
from peers.jax_clock import JaxClock
from peers.jax_network import forward
from peers.worker import Record
from program import PROGRAM, trained

TARGET = uci_data.target_column(uci_data.PARKINSONS)
HIDDEN = 10
CHAINS = 8
WARMUP = 500
DRAWS = 2500


def model(split: Split) -> None:
    def normal(name: str, *shape: int) -> jax.Array:
        return numpyro.sample(name, dist.Normal().expand(shape).to_event())

    layers = [
        (normal("hidden_weights", split.x.shape[1], HIDDEN), normal("hidden_biases", HIDDEN)),
        (normal("output_weights", HIDDEN, 2), normal("output_biases", 2)),
    ]
    logits = forward(layers, split.x).T
    numpyro.sample("y", dist.Categorical(logits=logits).to_event(), obs=split.y.astype(int))
    numpyro.deterministic("p_1", jax.nn.softmax(forward(layers, split.test_x), axis=0)[1])


def run_nuts(split: Split) -> Record:
    numpyro.set_host_device_count(CHAINS)
    clock = JaxClock()
    mcmc = MCMC(
        NUTS(model), num_warmup=WARMUP, num_samples=DRAWS, num_chains=CHAINS, progress_bar=False
    )
    mcmc.run(jax.random.PRNGKey(0), split, extra_fields=("num_steps",))
    draws = np.asarray(mcmc.get_samples(group_by_chain=True)["p_1"], dtype=float)
    extra = mcmc.get_extra_fields()
    return clock.read() | {
        "chain_means": draws.mean(axis=1).tolist(),
        "divergences": int(np.sum(extra["diverging"])),
        "leapfrog_steps_per_draw": float(np.mean(extra["num_steps"])),
    }


def cached_nuts(cache: Path, train: Path, test: Path) -> Record:
    """The stored run if it was made from the same rows and settings, or else a new one."""
    digest = hashlib.sha256(train.read_bytes() + test.read_bytes()).hexdigest()
    inputs = {"data": digest, "hidden": HIDDEN, "chains": CHAINS, "warmup": WARMUP, "draws": DRAWS}
    if cache.exists() and (stored := json.loads(cache.read_text())).get("inputs") == inputs:
        return stored
    cache.parent.mkdir(parents=True, exist_ok=True)
    record = run_nuts(load_split(train, test, TARGET, regression=False)) | {"inputs": inputs}
    cache.write_text(json.dumps(record, allow_nan=False) + "\n")
    return record


def hfhr_probabilities(train: Path, test: Path) -> list[float]:
    options = ["--target", TARGET, "--drop", "name", "--test-data", test, "--hidden", HIDDEN]
    with (
        trained(train, *options, "--activation", "relu", "--prior", "normal") as run,
        (run.folder / "predictions.csv").open(newline="") as file,
    ):
        return [float(row["p_1"]) for row in csv.DictReader(file)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds parkinsons.data")
    parser.add_argument("--cache", type=Path, required=True, help="JSON file for the NUTS run")
    parser.add_argument("--nuts-only", action="store_true", help="fill the cache and stop")
    options = parser.parse_args()
    if not options.nuts_only and not Path(PROGRAM).is_file():
        parser.error(f"{PROGRAM} does not exist: build it, name it in HFHR, or pass --nuts-only")

    with tempfile.TemporaryDirectory() as scratch:
        try:
            train, test = uci_data.write_split(options.data, uci_data.PARKINSONS, 0, Path(scratch))
        except FileNotFoundError as missing:
            parser.error(f"{missing.filename} does not exist")
        nuts = cached_nuts(options.cache, train, test)
        chain_means = np.array(nuts["chain_means"])
        error = chain_means.std(axis=0, ddof=1) / np.sqrt(CHAINS)
        print(
            f"NUTS: {CHAINS} chains of {WARMUP} + {DRAWS} iterations in {nuts['seconds']:.0f} s, "
            f"{nuts['divergences']} divergences\n"
            f"Its standard error, between chains: mean {error.mean():.4f}, "
            f"largest {error.max():.4f}",
            flush=True,
        )
        if options.nuts_only:
            return
        ours = hfhr_probabilities(train, test)
    difference = np.abs(np.array(ours) - chain_means.mean(axis=0))
    print(
        f"|hfhr - NUTS| in p_1 over {len(ours)} held-out rows: "
        f"mean {difference.mean():.4f}, largest {difference.max():.4f}"
    )


if __name__ == "__main__":
    main()
