import numpy as np
import pytest
from helpers import BRIEF, SHORT, features, hfhr, predict, read_csv, summary, train_on


def weighted_table(classes):
    frame, random = features(150, 1)
    frame["w"] = random.integers(0, 4, 150)
    # The heavy rows differ, so that a fit without the weights would be far off.
    signal = frame.x0 + frame.w - 2 + random.standard_normal(150)
    return frame.assign(y=np.digitize(signal, [-1, 1][: classes - 1]) if classes else signal)


@pytest.mark.parametrize("classes", [0, 2, 3])
def test_a_weight_of_2_is_the_row_twice_in_the_fit_and_the_scores(classes):
    frame = weighted_table(classes)
    repeated = frame.loc[frame.index.repeat(frame.w)].drop(columns="w")
    repeated.to_csv("repeated.csv", index=False)
    options = ["--hidden", 0, "--prior", "normal", "--warmup", 1000, "--steps", 2000]
    plain = train_on(repeated, *options, "--test-fraction", 0)
    weighted = train_on(frame, *options, "--weights", "w", "--test-data", "table.csv")
    assert weighted["test"]["nll"] == pytest.approx(
        -predict("run", "repeated.csv").log_density.mean()
    )
    assert weighted["train"]["nll"] == pytest.approx(plain["train"]["nll"], abs=0.005)
    assert weighted["train"]["rows"] == (frame.w > 0).sum()


def test_held_out_scores_are_weighted_means():
    frame = weighted_table(0)
    scores = train_on(frame, "--weights", "w", *SHORT)["test"]
    rows = read_csv("run/predictions.csv")
    held = frame.iloc[rows.row - 1].reset_index()
    inside = held.y.between(rows["q0.05"], rows["q0.95"])
    assert scores["rmse"] ** 2 == pytest.approx(
        np.average((rows["mean"] - held.y) ** 2, weights=held.w)
    )
    assert scores["coverage_90"] == pytest.approx(np.average(inside, weights=held.w))
    assert any("count as" in sentence for sentence in summary("run")["reading"])


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1] * 9 + [-1], "line 11, column 'w': '-1' cannot be a weight"),
        ([1] * 9 + [None], "weight is missing"),
        ([1] * 9 + ["a"], "'a' cannot be"),
        ([0] * 10, "all weights in 'w' are zero"),
    ],
)
def test_bad_weights_are_named(weights, message):
    weighted_table(0)[:10].assign(w=weights).to_csv("table.csv", index=False)
    assert (
        message
        in hfhr(
            "train", "table.csv", "--target", "y", "--weights", "w", "--out", "run", *BRIEF, code=2
        ).stderr
    )
