"""Hard but ordinary tables, at the default model and a short length."""

import numpy as np
from helpers import features, hfhr, predict, train_on

QUICK = ["--warmup", 1500, "--steps", 1000]


def gain(run):
    return run["baseline"]["nll"] - run["test"]["nll"]


def test_twenty_rows():
    frame, random = features(20, 2)
    run = train_on(frame.assign(y=3 * frame.x0 + 0.3 * random.standard_normal(20)), *QUICK)
    assert gain(run) > 0
    assert "Too few rows" in run["verdict"]["text"]


def test_more_columns_than_rows_is_not_overconfident():
    frame, random = features(60, 100)
    run = train_on(
        frame.assign(y=frame.x0 + 0.1 * random.standard_normal(60)), "--hidden", 10, *QUICK
    )
    assert run["test"]["coverage_90"] > 0.9 - 4 * np.sqrt(0.09 / 12)
    assert run["relevance"][0]["column"] == "x0"


def test_separable_classes_stay_stable():
    frame, _ = features(200, 3)
    frame.x0 += 2 * np.sign(frame.x0)
    run = train_on(frame.assign(y=frame.x0 > 0), *QUICK)
    assert run["test"]["nll"] < 0.05
    assert run["verdict"]["level"] == "good"


def test_one_per_cent_positives():
    frame, random = features(1500, 3)
    score = frame.x0 + 0.3 * random.standard_normal(1500)
    run = train_on(frame.assign(y=score > score.quantile(0.99)), "--hidden", 10, *QUICK)
    assert gain(run) > 0
    assert abs(predict("run", "table.csv").p_True.sum() - 15) < 4 * np.sqrt(15)


def test_a_target_without_noise_beside_constant_and_duplicated_columns():
    frame, _ = features(200, 2)
    run = train_on(frame.assign(constant=4, copy=frame.x0, y=2 * frame.x0 - frame.x1), *QUICK)
    assert run["test"]["rmse"] < 0.01 * run["baseline"]["rmse"]
    assert run["features"] == 3


def test_large_values_that_differ_in_the_last_digits():
    frame, random = features(200, 2)
    y = 1e9 + 0.01 * frame.x0 + 0.001 * random.standard_normal(200)
    run = train_on(frame.assign(x0=1e9 + 0.01 * frame.x0, y=y), *QUICK)
    assert run["test"]["rmse"] < 0.002


def test_gross_outliers_do_not_move_the_other_rows():
    frame, random = features(200, 2)
    frame["y"] = frame.x0 + 0.1 * random.standard_normal(200)
    frame[:50].to_csv("clean.csv", index=False)
    frame.loc[60, "y"], frame.loc[70, "x1"] = 1e7, -1e9
    assert train_on(frame[50:], "--test-data", "clean.csv", *QUICK)["test"]["rmse"] < 0.2


def test_a_target_that_is_mostly_zero():
    frame, random = features(400, 2)
    y = (random.random(400) < 0.2) * np.exp(frame.x0 / 2)
    train_on(frame.assign(y=y), *QUICK)
    assert abs(predict("run", "table.csv")["mean"].mean() - y.mean()) < 4 * y.std() / np.sqrt(400)


def test_features_that_say_nothing_earn_a_warning():
    frame, random = features(300, 3)
    run = train_on(frame.assign(y=random.standard_normal(300)), *QUICK)
    assert run["verdict"]["level"] == "caution"
    assert "no better" in run["verdict"]["text"]


def test_a_target_that_overflows_is_an_error_and_never_a_result():
    frame, _ = features(100, 2)
    frame.assign(y=frame.x0.mask(frame.index == 3, 1e20)).to_csv("table.csv", index=False)
    options = ["--target", "y", "--hidden", 0, "--test-fraction", 0, "--out", "run"]
    assert "extreme values" in hfhr("train", "table.csv", *options, code=3).stderr
