"""`effect` and `explain`, against least squares, true laws and Shapley's own formula."""

import io
from itertools import combinations
from math import comb

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, features, hfhr, needs_torch, open_in_browser, predict, read_csv, train_on

QUICK = ["--effort", "quick"]


def ask(command, *options, table="table.csv"):
    result = hfhr(command, "run", table, *options)
    return read_csv(io.StringIO(result.stdout)), result.stderr


def least_squares(y, *columns):
    """The first column's coefficient, and its robust standard error."""
    x = np.column_stack([*columns, np.ones(len(y))]).astype(float)
    solver = np.linalg.pinv(x)
    return solver[0] @ y, np.linalg.norm(solver[0] * (y - x @ (solver @ y)))


def weak_trial(outcome):
    frame, random = features(500, 5)
    lean = frame.x0 if outcome == "confounded" else 0
    frame["arm"] = (random.logistic(size=500) < lean).astype(int)
    signal = 0.25 * frame.arm + 0.5 * frame.x0 + random.standard_normal(500)
    laws = {"skewed": (signal > 0) * np.exp(signal).round(2), "classes": (signal > 0.7).astype(int)}
    return frame.assign(y=laws.get(outcome, signal))


@pytest.mark.parametrize("outcome", ["skewed", "classes", "confounded"])
def test_a_weak_effect_is_that_of_least_squares(outcome):
    frame = weak_trial(outcome)
    train_on(frame, "--treatment", "arm")
    (effect, said), y = ask("effect"), frame.y.to_numpy(float)
    slope, error = least_squares(y, frame.arm, frame.filter(like="x"))
    assert effect["mean"][0] == pytest.approx(slope, abs=error / 2)
    assert effect.sd[0] == pytest.approx(error, rel=0.25)
    assert effect.raw_difference[0] == pytest.approx(least_squares(y, frame.arm)[0])
    assert "a cause only if" in said and "shrinks" not in said and "overlap" not in said
    assert "--treatment x1" in ask("effect", "--of", "x1", "--from", 0, "--to", 1)[1]


def test_a_weight_counts_as_copies_in_an_effect():
    counts = {"arm": [*"aabb"] * 2, "y": [0, 1] * 4, "site": [*"uuuuvvvv"]}
    frame = pd.DataFrame(counts).assign(n=[90, 10, 80, 20, 250, 50, 200, 100])
    train_on(frame, "--treatment", "arm", "--weights", "n", "--test-fraction", 0)
    copies = frame.loc[frame.index.repeat(frame.n)]
    slope, error = least_squares(copies.y.to_numpy(float), copies.arm == "b", copies.site == "u")
    effect = ask("effect")[0]
    assert effect["mean"][0] == pytest.approx(slope, abs=error / 3)
    assert effect.sd[0] == pytest.approx(error, rel=0.25)
    assert effect.raw_difference[0] == pytest.approx(0.15)


@pytest.mark.parametrize("assigned", ["to groups", "within groups that differ"])
def test_an_effect_among_groups_has_the_error_of_its_design(assigned):
    random = np.random.default_rng(1)
    site = np.repeat(np.arange(40), 8)
    own = random.standard_normal(40)[site]
    arm = site % 2 if assigned == "to groups" else (random.logistic(size=320) < own).astype(int)
    frame = pd.DataFrame({"site": site, "arm": arm, "y": own + arm / 2 + random.normal(size=320)})
    train_on(frame, "--treatment", "arm", "--group", "site", "--test-fraction", 0)
    if assigned == "to groups":
        means = frame.groupby("site").mean()
        slope, error = least_squares(means.y.to_numpy(), means.arm)
    else:
        slope, error = least_squares(frame.y.to_numpy(), arm, np.eye(40)[site][:, 1:])
    effect = ask("effect")[0]
    assert effect["mean"][0] == pytest.approx(slope, abs=error / 2)
    assert effect.sd[0] == pytest.approx(error, rel=0.3)


def test_effects_by_subgroup_and_between_any_two_arms_are_the_true_ones():
    frame, random = features(900, 2)
    frame["drug"] = random.choice(["none", "old", "<new>", "d", "e"], 900)
    frame["mean"] = random.choice(["=f", "m", ""], 900)
    gain = np.where(frame["mean"] == "=f", 3, 1)
    frame["y"] = frame.x0 + gain * (frame.drug == "<new>") + random.normal(0, 0.4, 900)
    train_on(frame, "--treatment", "drug")
    arms = ["--from", "none", "--to", "<new>"]
    by = ask("effect", *arms, "--by", "mean")[0]
    assert by.input_mean.tolist() == ["'=f", "m", "(missing)"] and by.rows.sum() == 900
    assert (abs(by["mean"] - [3, 1, 1]) < 4 * by.sd).all() and (by.sd < 0.15).all()
    assert (by.p_positive == 1).all()
    assert ask("effect", *arms, "--by", "x0")[0].rows.tolist() == [225] * 4
    each = ask("effect", *arms, "--each")[0]
    assert each.row[0] == 1
    assert each["mean"].mean() == pytest.approx(np.average(by["mean"], weights=by.rows))
    page = open_in_browser("run")
    assert "The effect of drug" in page and "By mean" in page and "<new>" not in page


@pytest.mark.parametrize("cause", ["one column", "a sum of columns", "a category"])
def test_arms_that_do_not_overlap_are_told_of(cause):
    frame, random = features(400, 4)
    frame["ward"] = random.choice([*"abc"], 400)
    arms = {
        "one column": frame.x0 > 0,
        "a sum of columns": frame.x0 + frame.x1 - frame.x2 > 0,
        "a category": (frame.ward == "a") & (random.random(400) < 0.7),
    }
    train_on(
        frame.assign(arm=arms[cause].astype(int), y=frame.x0 + random.normal(size=400)), *QUICK
    )
    assert "do not overlap" in ask("effect", "--of", "arm")[1]


def test_subgroups_that_the_model_cannot_speak_of_are_told_of():
    frame, random = features(800, 2)
    frame["ward"] = np.where(frame.index % 14 == 0, "closed", random.choice([*"abc"], 800))
    frame["arm"] = ((frame.ward != "closed") & (random.random(800) < 0.5)).astype(int)
    train_on(frame.assign(y=frame.arm + random.normal(size=800)), "--drop", "x1", *QUICK)
    said = {by: ask("effect", "--of", "arm", "--by", by)[1] for by in ("ward", "x0", "x1")}
    assert "rows of 'closed'" in said["ward"] and "overlap" not in said["x0"]
    assert "does not read 'x1'" in said["x1"] and "does not read" not in said["x0"]
    result = hfhr("effect", "run", "table.csv", "--of", "arm", "--by", "y", code=2)
    assert "known beforehand" in result.stderr


def test_a_question_that_cannot_be_answered_gets_its_remedy():
    frame = weak_trial("plain").assign(same=1, town=["a", "b", "c", "d"] * 125)
    train_on(frame, *QUICK)
    for options, remedy in [
        ([], "Name one with --of"),
        (["--of", "x0"], "with --from and --to"),
        (["--of", "same"], "Name another column"),
        (["--of", "town", "--from", "a", "--to", "z"], "such as 'a'"),
        (["--of", "x0", "--from", "low", "--to", "1"], "--from cannot be 'low'"),
        (["--of", "arm", "--from", "1", "--to", "1.0"], "two different values"),
        (["--of", "arm", "--by", "town", "--each"], "Leave one out"),
    ]:
        assert remedy in hfhr("effect", "run", "table.csv", *options, code=2).stderr
    assert ask("effect", "--of", "arm", "--to", 0)[0]["from"][0] == 1
    train = ["train", "table.csv", "--target", "y", "--out", "other"]
    assert "never varies" in hfhr(*train, "--treatment", "same", code=2).stderr
    assert "is no input" in hfhr(*train, "--treatment", "y", code=2).stderr


def shapley_values(row, background):
    """From the definition, on `predict` alone."""
    names = list(background)
    sets = [s for size in range(len(names) + 1) for s in combinations(names, size)]
    pd.concat([background.assign(**row[list(s)]) for s in sets]).to_csv("mixed.csv", index=False)
    means = predict("run", "mixed.csv", "--quantiles", 0.5)["mean"].to_numpy()
    worth = dict(zip(map(frozenset, sets), means.reshape(len(sets), -1).mean(axis=1), strict=True))
    return [
        sum(
            (worth[s | {name}] - worth[s]) / comb(len(names) - 1, len(s))
            for s in worth
            if name not in s
        )
        / len(names)
        for name in names
    ] + [worth[frozenset()]]


# A few columns of a few rows are exact. More are right to a part of the prediction's spread.
@pytest.mark.parametrize(("rows", "columns", "tolerance"), [(100, 3, 1e-4), (300, 6, 0.12)])
def test_an_explanation_has_shapleys_values(rows, columns, tolerance):
    X, random = features(rows, columns)
    X["town"] = random.choice([*"abcdef"], rows)
    X.loc[::7, "x2"] = np.nan
    y = X.x0 * X.x1 * (X.town < "d") + X.x0 + np.sin(X.x2.fillna(1)) + random.normal(0, 0.1, rows)
    train_on(X.assign(y=y), "--test-fraction", 0, *QUICK)
    X[:3].to_csv("new.csv", index=False)
    parts = ask("explain", table="new.csv")[0]
    for i in range(3):
        own = parts[parts.row == i + 1]
        assert own.column.tolist() == [*X, "(base)"] and own.value.iloc[-2] == X.town[i]
        assert own["mean"].tolist() == pytest.approx(
            shapley_values(X.iloc[i], X), abs=tolerance * y.std()
        )
        assert (own["q0.05"] < own["q0.95"]).all()
    assert (
        hfhr("explain", "run", "new.csv", "--threads", 1).stdout
        == hfhr("explain", "run", "new.csv").stdout
    )


def test_a_model_without_a_background_explains_rows_against_each_other():
    old = ROOT / "tests/formats/3/run"
    result = hfhr("explain", old, old / "checkpoint.hfhr/data.copy")
    totals = read_csv(io.StringIO(result.stdout)).groupby("row")["mean"].sum()
    assert totals.tolist() == pytest.approx(
        predict(old, old / "checkpoint.hfhr/data.copy")["mean"].tolist(), abs=1e-4
    )
    assert "no background" in result.stderr


def test_an_effect_charts_level_is_that_of_the_whole_table():
    frame, random = features(2000, 4)
    frame["y"] = np.exp(frame.x0 + 0.1 * frame.x1 + random.normal(0, 0.05, 2000)).round(3)
    train_on(frame, "--test-fraction", 0, *QUICK)
    points = read_csv("run/effects.csv").query("column == 'x1'")
    for place, share_of_range in [((len(points) - 1) // 2, 0), (1, 0.1), (-2, 0.1)]:
        point, slack = points.iloc[place], share_of_range * np.ptp(points["mean"])
        frame.assign(x1=point.value).to_csv("new.csv", index=False)
        whole = predict("run", "new.csv")["mean"].mean()
        assert point["q0.05"] - slack < whole < point["q0.95"] + slack


@needs_torch
def test_the_torch_engine_answers_alike():
    frame, random = features(200, 2)
    frame = frame.assign(arm=random.integers(2, size=200), n=20)
    frame["y"] = random.binomial(20, 1 / (1 + np.exp(-frame.x0 - frame.arm / 2)))
    options = ["--trials", "n", "--treatment", "arm", "--increasing", "x0", "--hidden", 4, *QUICK]
    answers = []
    for engine in ("fused", "torch"):
        train_on(frame, *options, "--engine", engine)
        answers.append(ask("effect")[0].iloc[0])
    assert answers[0]["mean"] == pytest.approx(answers[1]["mean"], abs=answers[0].sd / 2)
