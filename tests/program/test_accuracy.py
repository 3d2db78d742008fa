"""Hard but ordinary tables, at the defaults."""

import json
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
from helpers import features, predict, train_on
from scipy import special, stats
from sklearn.linear_model import BayesianRidge, LassoCV

FRESH = 2000


def gain(run):
    return run["baseline"]["nll"] - run["test"]["nll"]


def train_on_first(frame, rows, *options):
    """Scores on all the other rows, which are many."""
    frame[rows:].to_csv("test.csv", index=False)
    return train_on(frame[:rows], "--test-data", "test.csv", *options)


def test_twenty_rows():
    frame, random = features(20, 2)
    run = train_on(frame.assign(y=3 * frame.x0 + 0.3 * random.standard_normal(20)))
    assert gain(run) > 1
    assert "Too few rows" in run["verdict"]["text"]


@pytest.mark.parametrize(("rows", "columns"), [(60, 5), (200, 10), (400, 30)])
def test_a_noisy_line_is_not_learned_by_heart(rows, columns):
    frame, random = features(rows + FRESH, columns)
    noise = random.standard_normal(len(frame))
    y = frame.x0 + 0.7 * frame.x1 - 0.5 * frame.x2 + noise
    run = train_on_first(frame.assign(y=y), rows)
    ridge = BayesianRidge().fit(frame[:rows], y[:rows]).predict(frame[rows:], return_std=True)
    # At most 0.06 above it, with room for two Monte Carlo errors, which are 0.011 on 60 rows.
    assert run["test"]["nll"] < 0.082 - stats.norm.logpdf(y[rows:], *ridge).mean()
    assert run["test"]["coverage_90"] > 0.85
    assert run["verdict"]["level"] == "good"


@pytest.mark.parametrize("slope", [0, 1.5])
def test_noisy_classes_are_not_learned_by_heart(slope):
    frame, random = features(200 + FRESH, 10)
    chance = special.expit(slope * frame.x0)
    y = random.random(len(frame)) < chance
    truth = -stats.bernoulli.logpmf(y, chance)[200:].mean()
    assert train_on_first(frame.assign(y=y), 200)["test"]["nll"] < truth + 11 / (2 * 200)


@pytest.mark.parametrize("hidden", [[], ["--hidden", 0]])
def test_three_columns_that_matter_among_two_hundred(hidden):
    frame, random = features(100 + 1000, 200)
    y = 2 * frame.x0 - 2 * frame.x1 + 1.5 * frame.x2 + random.standard_normal(len(frame))
    run = train_on_first(frame.assign(y=y), 100, *hidden)
    lasso = LassoCV().fit(frame[:100], y[:100]).predict(frame[100:])
    assert run["test"]["rmse"] < 1.1 * np.sqrt(np.mean((lasso - y[100:]) ** 2))
    assert run["test"]["coverage_90"] > 0.85


def test_many_levels_of_few_rows_are_partly_pooled():
    stores, each, spread = 400, 3, 0.5
    random = np.random.default_rng(1)
    y = random.normal(0, spread, (stores, 1)) + random.standard_normal((stores, each))
    names = np.repeat([f"s{i}" for i in range(stores)], each)
    train_on(pd.DataFrame({"store": names, "y": y.ravel()}), "--test-fraction", 0)
    kept = np.polyfit(y.mean(axis=1), predict("run", "table.csv")["mean"][::each], 1)[0]
    # The share of a store's own mean that its prediction keeps is 1 without pooling, and 0 with
    # whole pooling. Its error is that of a ratio of the variances within and between the stores.
    best = spread**2 / (spread**2 + 1 / each)
    error = (1 - best) * np.sqrt(2 / stores + 2 / (stores * (each - 1)))
    assert kept == pytest.approx(best, abs=4 * error)


@pytest.mark.parametrize(("rows", "seed"), [(60, 1), (60, 2), (200, 1), (200, 2)])
def test_separable_classes_stay_stable(rows, seed):
    frame, _ = features(rows, 3)
    frame.x0 += 2 * np.sign(frame.x0)
    run = train_on(frame.assign(y=frame.x0 > 0), "--seed", seed)
    assert run["test"]["nll"] < 0.05
    assert run["verdict"]["level"] == "good"


def test_one_per_cent_positives():
    frame, random = features(1500, 3)
    score = frame.x0 + 0.3 * random.standard_normal(1500)
    y = score > score.quantile(0.99)
    run = train_on(frame.assign(y=y))
    assert run["test"]["nll"] < run["baseline"]["nll"] / 2
    chances = predict("run", "table.csv").p_True
    assert abs(chances.sum() - 15) < 4 * np.sqrt((chances * (1 - chances)).sum())
    assert chances[y].mean() > 0.3


def test_a_target_without_noise_beside_constant_and_duplicated_columns():
    frame, _ = features(200, 2)
    run = train_on(frame.assign(constant=4, copy=frame.x0, y=2 * frame.x0 - frame.x1))
    assert run["test"]["rmse"] < 0.01 * run["baseline"]["rmse"]
    assert "from 3 columns" in " ".join(run["reading"])


def test_large_values_that_differ_in_the_last_digits():
    frame, random = features(200, 2)
    y = 1e9 + 0.01 * frame.x0 + 0.001 * random.standard_normal(200)
    run = train_on(frame.assign(x0=1e9 + 0.01 * frame.x0, y=y))
    assert run["test"]["rmse"] < 0.001 * (1 + 4 / np.sqrt(2 * 40))


def test_gross_outliers_do_not_move_the_other_rows():
    frame, random = features(150 + FRESH, 2)
    frame["y"] = frame.x0 + 0.1 * random.standard_normal(len(frame))
    frame.loc[60, "y"], frame.loc[70, "x1"] = 1e7, -1e9
    run = train_on_first(frame, 150)
    assert run["test"]["rmse"] < 0.11
    assert "for errors" in " ".join(run["reading"])


@pytest.mark.parametrize("options", [[], ["--hidden", 0], ["--prior", "normal", "--hidden", 0]])
def test_gaussian_noise_takes_a_gross_outlier_without_collapsing_and_says_it_is_useless(options):
    frame, _ = features(300, 2)
    frame["y"] = frame.x0.mask(frame.index == 3, 1e20)
    run = train_on_first(frame, 200, "--likelihood", "gaussian", *options)
    assert run["diagnostics"]["collapsed_chains"] == 0
    assert "no better" in run["verdict"]["text"]


@pytest.mark.parametrize("likelihood", ["mixture", "gaussian"])
def test_a_linear_model_from_the_prior_cools_down(likelihood):
    frame, random = features(300, 8)
    y = 100 * frame.sum(axis=1) + 30 * random.standard_normal(300)
    options = ["--hidden", 0, "--likelihood", likelihood, "--init", "prior", "--warmup", 1000]
    run = train_on(frame.assign(y=y), *options, "--steps", 1000)
    assert run["divergences"] == 0
    assert run["verdict"]["level"] == "good"


def test_small_batches_neither_hide_nor_inflate_the_doubt_about_a_law():
    frame, random = features(2000 + FRESH, 4)
    law = 2 * np.sin(frame.x0) * np.tanh(frame.x1) + frame.x2
    run = train_on_first(frame.assign(y=law + random.normal(0, 0.3, len(law))), 2000)
    assert run["batch_size"] == 400
    got = predict("run", "test.csv")
    errors = (got["mean"] - law[2000:].to_numpy()) / got["sd_epistemic"]
    # The errors are one smooth function, worth about 30 independent ones. Their root mean square
    # then has a standard error of 1/√60, and this allows three of those.
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(1, abs=3 / np.sqrt(60))
    assert run["diagnostics"]["kinetic_temperature"] == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("rows", [2500, 5000])
def test_one_row_in_200_with_a_far_level_is_learned_on_batches(rows):
    frame, random = features(rows, 4)
    frame["kind"] = np.where(np.arange(rows) % 200, random.choice(list("pqrs"), rows), "rare")
    law = np.sin(frame.x0) + 0.3 * frame.x1 + 10 * (frame.kind == "rare")
    train_on(frame.assign(y=law + random.normal(0, 0.3, rows)), "--test-fraction", 0)
    assert (predict("run", "table.csv")["q0.5"] - law)[::200].abs().max() < 1


ALL_ROWS = ["--test-fraction", 0, "--threads", 1]


def error_on(law, rows, noise, *options):
    random = np.random.default_rng(1)
    x = pd.DataFrame({"x": random.random(rows + 300)})
    train_on(x[:rows].assign(y=random.normal(law(x.x[:rows]), noise)), *ALL_ROWS, *options)
    x[rows:].to_csv("new.csv", index=False)
    return np.sqrt(np.mean((predict("run", "new.csv")["mean"] - law(x.x[rows:].to_numpy())) ** 2))


def test_a_cycle_on_a_trend_is_found_and_the_old_defaults_do_not_find_it():
    def law(x):
        return np.sin(16 * np.pi * x) + 3 * x

    assert error_on(law, 120, 0.1) < 0.1
    assert "The fitted curve" in Path("run/fit.svg").read_text()
    assert error_on(law, 120, 0.1, "--defaults", "1.1") > 0.3


def test_noise_about_a_line_is_not_taken_for_waves():
    # Least squares would be off by 0.5 · √(2/40) = 0.11.
    assert error_on(lambda x: 2 * x, 40, 0.5) < 0.22


def test_a_skew_that_the_inputs_explain_does_not_stretch_the_noise():
    frame, random = features(60, 2)
    frame["y"] = random.normal(0.3 + 2 / (1 + np.exp(3 - 3 * frame.x0 - frame.x1)), 0.02)

    def stretch(*options):
        train_on(frame, *ALL_ROWS, "--effort", "quick", *options)
        with netCDF4.Dataset("run/posterior.nc") as file:
            warp = json.loads(file.encoding)["target_shape"]["warp"]
        slopes = np.diff(warp["y"]) / np.diff(warp["x"]) if warp else np.ones(1)
        return slopes.max() / slopes.min()

    assert stretch() < 10 < stretch("--defaults", "1.1")


def test_a_few_rows_keep_their_curves_only_where_those_help():
    random = np.random.default_rng(1)

    def has_curves(x, law):
        frame = pd.DataFrame({"x": x, "y": random.normal(law(x), 0.01)})
        train_on(frame, *ALL_ROWS, "--effort", "quick")
        with netCDF4.Dataset("run/posterior.nc") as file:
            column = json.loads(file.encoding)["columns"][0]
        # The logarithm does the curves' work.
        return bool(column["curves"]) or column["logged"]

    assert not has_curves(random.random(30), lambda x: np.sin(5 * x))
    assert has_curves(10 ** random.uniform(-3, 1, 30), lambda x: x / (x + 0.05))
    assert has_curves(random.lognormal(0, 1.5, 30), np.log)


def test_a_cycle_of_unknown_length_is_found_and_goes_on_beyond_the_rows():
    random = np.random.default_rng(1)
    frame = pd.DataFrame({"x": random.uniform(0, 100, 400), "z": random.normal(size=400)})

    def truth(x):
        return 0.03 * x + 3 * np.sin(x * 1.1)

    assert (
        train_on(frame.assign(y=truth(frame.x) + frame.z + 0.5 * random.normal(size=400)))["test"][
            "rmse"
        ]
        < 0.65
    )
    later = pd.DataFrame({"x": np.linspace(100, 110, 30), "z": 0})
    later.to_csv("new.csv", index=False)
    assert np.abs(predict("run", "new.csv")["mean"] - truth(later.x)).max() < 1


def test_a_narrow_spike_gets_a_curve_and_noise_gets_none():
    random = np.random.default_rng(1)
    frame = pd.DataFrame(random.uniform(size=(3500, 3)), columns=["a", "b", "c"])
    y = frame.b + 0.3 * random.normal(size=3500)
    plain = train_on(frame.assign(y=y), "--warmup", 10, "--steps", 2)["features"]
    assert plain == 3 * 6
    train_on(frame.assign(y=y + 3 * (abs(frame.a - 0.37) < 0.005)), "--effort", "quick")
    pd.DataFrame({"a": [0.35, 0.37, 0.39], "b": 0.5, "c": 0.5}).to_csv("new.csv", index=False)
    assert predict("run", "new.csv")["mean"].to_numpy() == pytest.approx([0.5, 3.5, 0.5], abs=0.3)
