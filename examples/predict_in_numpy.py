"""Recomputes hfhr's predictions from a posterior.nc, with NumPy, SciPy, pandas and netCDF4.

    cumulative = predict("runs/first/posterior.nc", frame)
    print(cumulative(np.full(len(frame), 40.0)))  # each row's chance of at most 40

docs/formats.md describes what this reads. The frame's labels must be spelled as in the encoding's
`levels`, its numbers must be plain, with no marks or codes, and its times must keep one zone. The
model must have no column of the kind `group` or `text`. An unknown cell gets the average here,
where hfhr tries many values.
"""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import interpolate, special, stats

Array = NDArray[Any]
Encoding = dict[str, Any]
# Each output of the networks by its name, as [draw, row].
Outputs = dict[str, Array]

ACTIVATIONS: dict[str, Callable[[Array], Array]] = {
    "relu": lambda z: z.clip(0),
    "tanh": np.tanh,
    "silu": lambda z: z * special.expit(z),
}


def features(encoding: Encoding, frame: pd.DataFrame) -> Array:
    """The networks' inputs, as [row, feature]."""
    parts = []
    for column in sorted(encoding["columns"], key=lambda c: c.get("looked_up", False)):
        cells = frame[column["name"]]
        missing = cells.isna().to_numpy()
        if column["kind"] == "category":
            x = cells.astype(str).to_numpy()[:, None] == np.array(column["levels"])
            unseen = ~x.any(axis=1) & ~missing
            shares = column["shares"]
            if column["pooled"]:
                x, shares = np.c_[x, unseen], [*shares, 1 - sum(shares)]
            x = x.astype(float)
            x[~x.any(axis=1) & ~(missing & column["missing_indicator"])] = shares
            parts.append(x[:, 1:] if len(shares) <= 2 else x)
        else:
            if column["kind"] == "date":
                since = pd.to_datetime(cells, utc=True) - pd.Timestamp(0, tz="UTC")
                cells = since / pd.Timedelta(days=1)
            z = (cells - column["centre"]) / column["scale"]
            r = column["reach"]
            z = z.clip(-r, r) + np.sign(z) * np.log1p((z.abs() - r).clip(0))
            if column.get("logged"):
                floor = column["log_floor"]
                z = 3.5 * (np.log((cells / floor).clip(0.1)) / np.log(column["most"] / floor) - 0.5)
            parts.append(z)
            for cycle in column.get("cycles", []):
                angle = 2 * np.pi * cells / cycle["days"]
                parts += [np.sin(angle), np.cos(angle)]
            parts += [np.interp(cells, c["x"], c["y"]) for c in column.get("curves", [])]
        if column["missing_indicator"]:
            parts.append(missing)
    return np.nan_to_num(np.column_stack(parts)).astype(np.float32)


def integers(attributes: dict[str, str], name: str) -> list[int]:
    return [int(word) for word in attributes.get(name, "").split()]


def network(attributes: dict[str, str], draws: dict[str, Array], x: Array) -> Array:
    """The likelihood's outputs, as [draw, row, output]."""

    def layer(name: int | str, inputs: Array) -> Array:
        return inputs @ draws[f"weight_{name}"].mT + draws[f"bias_{name}"][:, None]

    z = layer(1, np.delete(x, integers(attributes, "linear_only"), axis=1))
    for k in range(len(integers(attributes, "hidden"))):
        z = layer(k + 2, ACTIVATIONS[attributes["activation"]](z))
    if "weight_linear" in draws:
        linear = layer("linear", x)
        z[..., : linear.shape[2]] += linear
    if "weight_wave_1" in draws:
        waves = layer("wave_2", np.sin(layer("wave_1", x[:, integers(attributes, "wave_inputs")])))
        z[..., : waves.shape[2]] += waves
    if "weight_monotone" in draws:
        return add_monotone(attributes, draws["weight_monotone"], x, z)
    return z


def add_monotone(attributes: dict[str, str], weights: Array, x: Array, last: Array) -> Array:
    """The branch of `--increasing` and `--decreasing`, whose gates end the last layer."""
    inputs, outputs = (
        np.reshape(integers(attributes, name), (-1, 3))
        for name in ("monotone_inputs", "monotone_outputs")
    )
    bent_terms = int(attributes["monotone_bent_terms"])
    runs = [sign * x[:, first : first + count] for first, count, sign in inputs]
    terms = [(output, run, False) for output in outputs for run in runs]
    terms += [(outputs[0], np.hstack(runs), True)] * bent_terms
    gate = last.shape[2] - len(terms) - bent_terms
    z = last[..., :gate].copy()
    for (output, _, direction), read, is_bent in terms:
        own, weights = np.split(weights, [read.shape[1]], axis=1)
        rise = np.logaddexp(0, own) @ read.T
        if is_bent:
            rise = np.tanh(rise + last[..., gate + 1])
        z[..., output] += direction * np.logaddexp(0, last[..., gate]) * rise
        gate += 2 if is_bent else 1
    return z


def latent(encoding: Encoding, y: Array) -> Array:
    """The latent number that gives the value y, before rounding and bounds."""
    z = (y - encoding["target_centre"]) / encoding["target_scale"]
    warp = encoding.get("target_shape", {}).get("warp")
    return interpolate.make_interp_spline(warp["y"], warp["x"], k=1)(z) if warp else z


def noise(log_scale: Array, ceiling: float) -> Array:
    return 0.001 + 1 / (np.exp(-log_scale) + 1 / ceiling)


def mixture_cdf(encoding: Encoding, out: Outputs, y: Array) -> Array:
    shape = encoding["target_shape"]
    step = shape["step"]
    z = latent(encoding, (np.floor(y / step + 1e-9) + 0.5) * step if step else y)
    parts: list[tuple[Any, Array]] = [
        (out[f"heap_{j + 1}"], y >= heap) for j, heap in enumerate(shape["heaps"])
    ]
    for k in [name[-1] for name in out if name.startswith("log_ratio")]:
        mean = out["location"] + noise(out["log_scale"], 4) * out.get(f"offset_{k}", 0)
        scale = noise(out["log_scale"] + out[f"log_ratio_{k}"], 4)
        parts.append((out.get(f"logit_{k}", 0), stats.norm.cdf(z, mean, scale)))
    below = sum(np.exp(logit) * p for logit, p in parts) / sum(np.exp(logit) for logit, _ in parts)
    below = np.mean(below, axis=0)
    if shape["least"] is not None:
        below[y < shape["least"]] = 0
    if shape["most"] is not None:
        below[y >= shape["most"]] = 1
    return below


def rate_cdf(likelihood: str, out: Outputs, exposure: Array, y: Array) -> Array:
    """`exposure` is multiplied by `usual_rate`, and y is divided by `target_scale`."""
    mean = exposure * np.exp(out["log_rate"].clip(-25, 25))
    if likelihood == "counts":
        shape = np.exp(-out["log_dispersion"].clip(-14, 14))
        return stats.nbinom.cdf(y, shape, shape / (shape + mean)).mean(axis=0)
    events = mean / np.exp(out["log_size"].clip(-14, 14))
    some = -np.expm1(-events)
    shape = np.exp(out["log_shape"].clip(-7, 7)) * events / some
    above = some * stats.gamma.sf(y, shape, scale=mean / some / shape)
    return (1 - above.mean(axis=0)) * (y >= 0)


def trials_cdf(out: Outputs, trials: Array, y: Array) -> Array:
    odds = out["log_odds"].clip(-20, 20)
    total = np.exp(-out["log_dispersion"].clip(-20, 20))
    a, b = total * special.expit(odds), total * special.expit(-odds)
    return stats.betabinom.cdf(y, trials, a, b).mean(axis=0)


def predict(path: str | Path, frame: pd.DataFrame) -> Array | Callable[[Array], Array]:
    """Class probabilities as [row, class]; or a function from a y for each row to P(Y ≤ y)."""
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        attributes = {name: file.getncattr(name) for name in file.ncattrs()}
        names = list(file["posterior/output"][:])
        draws = {
            name: np.concatenate(variable[:]).astype(float)
            for name, variable in file["posterior"].variables.items()
            if variable.dimensions[:2] == ("chain", "draw")
        }
    encoding = json.loads(attributes["encoding"])
    z = network(attributes, draws, features(encoding, frame))
    if encoding["task"] == "classification":
        return special.softmax(z, axis=2).mean(axis=0)
    likelihood = attributes["likelihood"]
    out = {names[k]: z[..., k] for k in range(z.shape[2])}
    if likelihood == "mixture":
        return lambda y: mixture_cdf(encoding, out, y)
    if likelihood in ("counts", "amounts"):
        exposure = encoding["usual_rate"] * frame[encoding["exposure"]].to_numpy()
        return lambda y: rate_cdf(likelihood, out, exposure, y / encoding["target_scale"])
    if likelihood == "trials":
        return lambda y: trials_cdf(out, frame[encoding["trials"]].to_numpy(), y)
    scale = noise(draws["log_scale"][:, None] + z[..., 1:].sum(axis=2), 20)
    law = stats.norm(z[..., 0], scale)
    if "log_tail" in draws:
        law = stats.t(2.1 + 8 * np.exp(draws["log_tail"][:, None]), z[..., 0], scale)
    return lambda y: law.cdf(latent(encoding, y)).mean(axis=0)
