"""Runs that must not be called good."""

import numpy as np
import pandas as pd
import pytest
from helpers import features, train_on


def warning(run):
    assert run["verdict"]["level"] != "good"
    return run["verdict"]["text"] + " " + run["verdict"]["next"]


@pytest.mark.parametrize("likelihood", ["mixture", "student-t"])
def test_useless_columns_do_not_beat_the_targets_own_distribution(likelihood):
    frame, random = features(600, 3)
    run = train_on(frame.assign(y=random.lognormal(size=600)), "--likelihood", likelihood)
    assert "no better" in warning(run)


@pytest.mark.parametrize("held_out", [0.2, 0])
def test_symmetric_noise_on_a_skewed_target_is_caught(held_out):
    frame, random = features(1500, 2)
    y = np.exp(frame.x0 + random.standard_normal(1500))
    options = ["--likelihood", "heteroscedastic", "--test-fraction", held_out]
    text = warning(train_on(frame.assign(y=y), *options))
    assert "--likelihood mixture" in text
    assert ("each left out" in text) == (held_out == 0)


def test_a_column_that_gives_the_target_away():
    frame, random = features(200, 2)
    y = frame.x0 + random.standard_normal(200)
    assert "--drop cents" in warning(
        train_on(frame.assign(cents=100 * y, y=y), "--effort", "quick")
    )


def test_a_random_split_of_a_time_series():
    frame, random = features(300, 1)
    frame["day"] = pd.date_range("2020-01-01", periods=300)
    frame["y"] = random.standard_normal(300).cumsum()
    assert "forecast" in warning(train_on(frame, "--effort", "quick"))


def test_copied_rows_do_not_flatter_the_scores():
    frame, random = features(150, 3)
    frame["y"] = frame.x0 + random.standard_normal(150)
    run = train_on(pd.concat([frame] * 4), "--effort", "quick")
    assert "450 are copies" in warning(run)
    assert run["test"]["rmse"] > 1 - 4 / np.sqrt(2 * 30)
    frame[:50].to_csv("test.csv", index=False)
    run = train_on(frame, "--test-data", "test.csv", "--effort", "quick")
    assert "50 are copies of training rows" in warning(run)


def test_the_plain_network_with_its_rows_by_heart_is_caught():
    frame, random = features(1200, 10)
    frame["y"] = frame.x0 + 0.7 * frame.x1 + random.standard_normal(1200)
    frame[200:].to_csv("test.csv", index=False)
    options = ["--test-data", "test.csv", "--prior", "hierarchical", "--warmup", 1500]
    run = train_on(frame[:200], *options, "--steps", 500)
    assert "held-out rows" in warning(run) and run["verdict"]["checks"][5]["status"] == "failed"
    assert run["linear_baseline"]["nll"] < run["baseline"]["nll"] < run["test"]["nll"]


@pytest.mark.parametrize("kept", [1, 0.4])
def test_a_rare_class_that_is_predicted_too_often_is_caught(kept):
    frame, random = features(12_000, 2)
    frame["y"] = random.random(len(frame)) < 1 / (1 + np.exp(4.5 - 1.5 * frame.x0))
    test = frame[4000:]
    test[~test.y | (random.random(len(test)) < kept)].to_csv("test.csv", index=False)
    verdict = train_on(frame[:4000], "--test-data", "test.csv")["verdict"]
    assert (verdict["level"] == "good") == (kept == 1)
    assert ("are of the class" in verdict["text"]) == (kept < 1)


@pytest.mark.parametrize(("weight", "level"), [(33.3, "caution"), (1.5, "good"), (12, "good")])
def test_heavy_weights_that_cannot_be_counts_are_caught(weight, level):
    frame, random = features(200, 2)
    frame["y"] = frame.x0 + random.standard_normal(200) > 0
    frame["w"] = np.where(frame.y, 1, weight)
    verdict = train_on(frame, "--weights", "w", "--hidden", 0, "--test-fraction", 0)["verdict"]
    assert verdict["level"] == level
    assert ("divide them by their mean" in verdict["next"]) == (level == "caution")


@pytest.mark.parametrize("shape", ["normal", "skewed", "two peaks"])
def test_the_simple_models_have_settled_on_thousands_of_rows(shape):
    frame, random = features(4000, 3)
    z = random.standard_normal(4000)
    y = {"normal": z, "skewed": np.exp(z), "two peaks": z + 8 * (random.random(4000) < 0.3)}[shape]
    run = train_on(frame.assign(y=y))
    assert "no better" in warning(run)
    for simple in ("baseline", "linear_baseline"):
        assert run[simple]["nll"] == pytest.approx(run["test"]["nll"], abs=0.05)
        assert run[simple]["coverage_90"] == pytest.approx(0.9, abs=3 * np.sqrt(0.09 / 800))


ALL_ROWS = ["--test-fraction", 0, "--threads", 1]


def test_leaving_one_out_agrees_with_new_rows_or_is_not_claimed():
    frame, random = features(4300, 6)
    frame["y"] = random.normal(frame.sum(axis=1), 1.5)
    run = train_on(frame[:300], *ALL_ROWS)
    # The closed form for least squares, whose posterior is about the same.
    x, y = np.c_[np.ones(300), frame.iloc[:300, :6]], frame.y[:300].to_numpy()
    hat = x @ np.linalg.pinv(x)
    exact = np.sqrt(np.mean(((y - hat @ y) / (1 - np.diag(hat))) ** 2))
    assert abs(run["leave_one_out"]["rmse"] - exact) < 0.6 * (exact - run["train"]["rmse"])
    assert "unchecked" not in run["verdict"]["text"]

    frame["y"] = random.normal(np.sin(frame.x0 * frame.x1) + frame.x2 * frame.x3, 0.01)
    run = train_on(frame[:60], *ALL_ROWS)
    assert run["leave_one_out"]["rows"] == 0 and "--folds" in run["verdict"]["text"]
