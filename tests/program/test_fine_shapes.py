"""Few precise rows, at the defaults."""

import json
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
from helpers import features, predict, read_csv, train_on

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
            return bool(json.loads(file.encoding)["columns"][0]["curves"])

    assert not has_curves(random.random(30), lambda x: np.sin(5 * x))
    assert has_curves(10 ** random.uniform(-3, 1, 30), lambda x: x / (x + 0.05))
    assert has_curves(random.lognormal(0, 1.5, 30), np.log)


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


def test_the_report_writes_plain_numbers_a_typical_error_and_a_missing_level():
    frame, random = features(300, 1)
    frame["kind"] = random.choice(["a", "b", None], 300)
    y = 2e6 + 3e5 * frame.x0 + 1e6 * frame.kind.isna() + 1e5 * random.standard_t(3, 300)
    run = train_on(frame.assign(y=y), "--effort", "quick")
    held_out = read_csv("run/predictions.csv")
    errors = np.sort(abs(held_out["mean"].to_numpy() - y[held_out.row - 1].to_numpy()))
    assert np.isclose(run["test"]["median_error"], errors[len(errors) // 2 - 1])
    page = Path("run/report.html").read_text()
    assert f"typically off by {run['test']['median_error']:,.0f}" in page and "e+0" not in page
    assert page.index("For experts") < page.index("R-hat")
    effects = read_csv("run/effects.csv").query("column == 'kind'").set_index("value")["mean"]
    assert abs(effects["(missing)"] - effects["a"] - 1e6) < 1e5
