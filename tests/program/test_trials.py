import numpy as np
import pandas as pd
import pytest
from helpers import features, hfhr, predict, train_on
from scipy import special, stats


@pytest.mark.parametrize(
    ("trials", "concentration"), [(12, 1e7), (30, 5), (5000, 1e7), (5000, 200)]
)
def test_successes_have_the_spread_of_their_law(trials, concentration):
    frame, random = features(600, 2)

    def law(x, n):
        return stats.betabinom(
            n, *(concentration * special.expit(side * (x - 1)) for side in (1, -1))
        )

    frame["n"] = random.integers(1, trials + 1, 600)
    frame["y"] = law(frame.x0, frame.n).rvs(random_state=1)
    assert train_on(frame, "--trials", "n")["verdict"]["level"] == "good"
    new = pd.DataFrame({"x0": [-1, 0, 1.5], "x1": 0, "n": trials})
    new.to_csv("new.csv", index=False)
    rows, true = predict("run", "new.csv", "--above", trials), law(new.x0, trials)
    assert (abs(rows["mean"] - true.mean()) < 4 * rows.sd_epistemic).all()
    assert rows.sd_aleatoric.tolist() == pytest.approx(true.std(), rel=0.2)
    for level in (0.05, 0.95):
        assert (abs(rows[f"q{level}"] - true.ppf(level)) <= 1 + 0.7 * true.std()).all()
    assert (rows[f"p_above_{trials}"] == 0).all()


@pytest.mark.parametrize(
    ("y", "n", "remedy"),
    [
        (6, 5, "more than the row's trials"),
        (0.4, 5, "not their share"),
        (0, 0, "had no trial"),
        (1, 2.5, "whole number"),
    ],
)
def test_a_row_that_cannot_be_trials_is_named(y, n, remedy):
    frame = features(40, 1)[0].assign(n=5.0, y=np.arange(40.0) % 5)
    frame.loc[7, ["y", "n"]] = y, n
    frame.to_csv("table.csv", index=False)
    error = hfhr(
        "train", "table.csv", "--target", "y", "--trials", "n", "--out", "run", code=2
    ).stderr
    assert "line 9" in error and remedy in error
