import numpy as np
import pandas as pd
import pytest
from helpers import features, read_csv, train_on
from scipy import special


def test_importance_and_effects_are_those_of_the_true_function():
    frame, random = features(2000, 3)
    frame["kind"] = random.choice(["a", "b"], 2000)
    y = 1.2 * frame.x0 + abs(frame.x1) + (frame.kind == "b") + random.standard_normal(2000)
    train_on(frame.assign(y=y))
    importance = read_csv("run/importance.csv", index_col="column")
    assert list(importance.index) == ["x0", "x1", "kind", "x2"]
    # Under unit Gaussian noise, shuffling an added term costs its variance.
    for column, variance in {"x1": 1 - 2 / np.pi, "kind": 0.25}.items():
        assert abs(importance.loss[column] - variance) < 4 * importance.standard_error[column]
    assert abs(importance.loss["x2"]) < 0.01
    effects = dict(list(read_csv("run/effects.csv").groupby("column")))
    bend = effects["x1"]["mean"] - abs(pd.to_numeric(effects["x1"].value))
    width = effects["x1"]["q0.95"] - effects["x1"]["q0.05"]
    assert (abs(bend - bend.median()) < width).all() and width.median() < 0.4
    assert list(effects["kind"].value) == ["a", "b"]
    assert effects["kind"]["mean"].diff().iloc[1] == pytest.approx(1, abs=4 * 2 / np.sqrt(1600))


def test_the_column_that_matters_is_found_among_very_many():
    frame, random = features(60, 320)
    train_on(frame.assign(y=3 * frame.x317 + random.standard_normal(60)), "--effort", "quick")
    importance = read_csv("run/importance.csv")
    assert (len(importance), importance.column[0]) == (300, "x317")


def test_an_effect_on_classes_is_a_probability():
    frame, random = features(1500, 1)
    train_on(
        frame.assign(y=np.where(random.random(1500) < special.expit(2 * frame.x0), "yes", "no"))
    )
    effects = read_csv("run/effects.csv")
    assert set(effects["class"]) == {"yes"}
    assert effects["q0.05"].min() > 0 and effects["q0.95"].max() < 1
    width = effects["q0.95"] - effects["q0.05"]
    assert (abs(effects["mean"] - special.expit(2 * effects.value)) < 1.25 * width).all()
