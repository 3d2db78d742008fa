import numpy as np
import pandas as pd
import pytest
from helpers import features, hfhr, predict, train_on


def along(name, values, **others):
    pd.DataFrame({name: values, **others}).to_csv("new.csv", index=False)
    return predict("run", "new.csv")


def codes(summary):
    return {notice["code"] for notice in summary["notices"]}


def test_the_size_of_a_constrained_effect_depends_on_the_other_columns():
    frame, random = features(800, 3)
    frame["y"] = (
        frame.x0 * (1 + np.tanh(2 * frame.x2)) - np.tanh(2 * frame.x1) + random.normal(0, 0.3, 800)
    )
    assert train_on(frame, "--increasing", "x0", "--decreasing", "x1")["verdict"]["level"] == "good"
    for x2, slope in [(-1.5, 0), (1.5, 2)]:
        low, high = along("x0", [-1, 1], x1=0, x2=x2)["mean"]
        assert high - low == pytest.approx(2 * slope, abs=0.3)
    rows = along("x1", [-1e4, *np.linspace(-4, 4, 41), 1e4], x0=0.5, x2=0)
    assert (rows[["mean", "q0.05", "q0.95"]].diff().max() < 1e-3).all()
    assert rows["mean"][11] - rows["mean"][31] == pytest.approx(2, abs=0.25)


def test_the_chance_of_a_zero_follows_a_constrained_column():
    frame, random = features(800, 2)
    buys = random.logistic(size=800) < 2 * frame.x0
    train_on(frame.assign(y=buys * random.lognormal(3, 0.3, 800).round(2)), "--increasing", "x0")
    pd.DataFrame({"x0": [-1, 1], "x1": 0}).to_csv("new.csv", index=False)
    assert predict("run", "new.csv", "--above", 0).p_above_0.tolist() == pytest.approx(
        [0.12, 0.88], abs=0.07
    )


@pytest.mark.parametrize("law", ["falls", "falls a little", "turns", "classes"])
def test_rows_that_contradict_a_constraint_are_told_of(law):
    frame, random = features(1000, 2)
    noise = random.standard_normal(1000)
    laws = {"falls a little": -frame.x0 / 5 + noise, "turns": -(frame.x0**2) + noise / 2}
    y = laws.get(law, noise - frame.x0) + frame.x1
    summary = train_on(frame.assign(y=y > 0 if law == "classes" else y), "--increasing", "x0")
    assert "constraint-contradicted" in codes(summary) and summary["verdict"]["level"] != "good"


def test_a_constraint_that_cannot_hold_gets_its_remedy():
    frame = features(60, 2)[0].assign(size=[*"SML"] * 20)
    frame.to_csv("table.csv", index=False)
    for options, remedy in [
        (["--target", "x0", "--increasing", "size"], "Write it as numbers"),
        (["--target", "size", "--increasing", "x0"], "train a regression"),
        (["--target", "x0", "--increasing", "x1", "--decreasing", "x1"], "Take it out of one"),
        (["--target", "x0", "--increasing", "x1", "--prior", "normal"], "--prior adaptive"),
        (["--target", "x0", "--decreasing", "x0"], "is no input"),
    ]:
        assert remedy in hfhr("train", "table.csv", "--out", "run", *options, code=2).stderr
