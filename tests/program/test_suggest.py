"""Chances, and the choice of the next experiments."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import features, hfhr, read_csv, train_on

ALL_ROWS = ["--test-fraction", 0, "--threads", 1, "--task", "regression"]


def suggest(*options, candidates=None):
    if candidates is not None:
        candidates.to_csv("candidates.csv", index=False)
    done = hfhr("suggest", "run", *([] if candidates is None else ["candidates.csv"]), *options)
    return read_csv(io.StringIO(done.stdout)), done.stderr


@pytest.mark.parametrize("sign, goal", [(1, "--maximize"), (-1, "--minimize")])
def test_a_search_finds_the_peak_and_keeps_whole_numbers_whole(sign, goal):
    random = np.random.default_rng(1)
    frame = pd.DataFrame({"x": random.random(40), "turns": random.integers(1, 10, 40)})
    frame["salt"] = random.choice(["K", "Na", "Cs"], 40)
    y = (frame.salt == "Cs") - 8 * (frame.x - 0.7) ** 2 - ((frame.turns - 4) / 3) ** 2
    train_on(frame.assign(y=sign * random.normal(y, 0.05)), *ALL_ROWS)
    rows, said = suggest(goal, "--count", 3)
    assert abs(rows.x[0] - 0.7) < 0.1 and rows.turns[0] == 4 and rows.salt[0] == "Cs"
    assert rows.turns.dtype == int and "'turns' from 1 to 9" in said
    assert len(rows.drop_duplicates(["x", "turns", "salt"])) == 3


def test_a_search_does_not_settle_for_what_is_nearly_the_best():
    # The plateau is well known and can gain nothing. The gap beside it is not.
    x = np.r_[np.linspace(0, 0.5, 30), 0.97, 1]
    y = np.random.default_rng(1).normal(np.minimum(1, 5 * x) - 0.5 * (x > 0.9), 0.002)
    train_on(pd.DataFrame({"x": x, "y": y}), *ALL_ROWS)
    assert (suggest("--maximize", "--count", 2)[0].x > 0.53).all()


def test_a_batch_is_chosen_jointly_and_marks_what_was_measured():
    frame = pd.DataFrame({"salt": [*"KKKKNNNN"], "x": [1.0, 2.0, 3.0, 4.5] * 2})
    train_on(frame.assign(y=[1.2, 1.8, 3.3, 4.3, 0.9, 2.2, 2.9, 4.5]), *ALL_ROWS)
    # Taken one by one, the three best would be near copies of each other.
    candidates = pd.DataFrame({"salt": [*"KKKKNNNN"], "x": [4.5, 6, 6.0001, 6.0002] * 2})
    rows, _ = suggest("--maximize", "--count", 8, candidates=candidates)
    assert set(rows.salt[:2]) == {"K", "N"}
    assert rows.expected_gain[0] > rows.expected_gain[1] > 10 * rows.expected_gain[2]
    assert np.array_equal(candidates.x[rows.row - 1], rows.x)
    assert list(rows.measured) == list(rows.x == 4.5)


def test_noise_is_not_mistaken_for_promise():
    random = np.random.default_rng(1)
    frame = pd.DataFrame({"way": ["steady", "wild"] * 150, "x": random.random(300)})
    is_wild = frame.way == "wild"
    train_on(frame.assign(y=random.normal(frame.x - 2 * is_wild, 0.1 + 3 * is_wild)), *ALL_ROWS)
    candidates = pd.DataFrame({"way": ["wild", "steady"], "x": 1.05})
    assert suggest("--maximize", candidates=candidates)[0].way[0] == "steady"


def test_five_rows_serve_and_untried_values_are_explored_or_named():
    frame = pd.DataFrame({"base": [*"aabbc"], "heat": 60, "y": [1.0, 1.2, 3.1, 3.0, 2.2]})
    train_on(frame, *ALL_ROWS)
    candidates = pd.DataFrame({"base": [*"adb"], "heat": [60, 60, 90]})
    rows, said = suggest("--maximize", "--count", 3, candidates=candidates)
    assert rows.base[2] == "a" and list(rows.measured) == [False, False, True]
    assert "'heat'" in said and "unknown" in said


def test_the_goal_of_a_classifier_is_the_probability_of_a_class():
    frame, random = features(150, 1)
    y = np.array(["low", "fine", "high"])[np.digitize(random.normal(frame.x0, 0.3), [-0.5, 0.5])]
    train_on(frame.assign(y=y), "--test-fraction", 0)
    assert "--class" in hfhr("suggest", "run", "--maximize", code=2).stderr
    assert abs(suggest("--maximize", "--class", "fine")[0].x0[0]) < 0.4
    assert "--maximize" in hfhr("suggest", "run", "--class", "fine", code=2).stderr


def test_a_search_that_has_run_out_of_new_rows_does_not_repeat_one():
    train_on(
        pd.DataFrame({"x": [2, 3, 1, 5, 4], "y": [3, 5, 2, 1, 4]}), *ALL_ROWS, "--numeric", "x"
    )
    rows, _ = suggest("--maximize", "--count", 3)
    assert rows.x.is_unique and rows.measured.all()
