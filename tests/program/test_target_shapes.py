"""Targets of many shapes, from known laws, at the defaults."""

from pathlib import Path

import numpy as np
import pytest
from helpers import features, hfhr, predict, read_csv, train_on
from scipy import special, stats
from test_export import expect_numpy_recomputes

LEVELS = np.round(np.arange(0.05, 1, 0.1), 2)


def uniform_features(rows, seed):
    frame, random = features(rows, 2, seed)
    return 2 * frame.apply(special.ndtr) - 1, random


def pinball(quantiles, outcomes):
    miss = outcomes[:, :, None] - quantiles[:, None, :]
    return np.maximum(LEVELS * miss, (LEVELS - 1) * miss).mean()


# Each with its bounds, and what the run should say of it.
LAWS = {
    "skewed": (lambda r, a: np.exp(r.normal(8 + a)), 0, np.inf, "skewed to the right"),
    "zeros": (
        lambda r, a: r.binomial(1, special.expit(2 * a)) * r.gamma(2, 500, a.shape),
        0,
        np.inf,
        "heap at 0",
    ),
    "cap": (lambda r, a: np.minimum(r.normal(90 + 15 * a, 8), 100), 0, 100, "never above 100"),
    "heap": (
        lambda r, a: np.where(r.random(a.shape) < 0.3, 40, r.normal(38 + 9 * a, 5)),
        0,
        np.inf,
        "heap at 40",
    ),
    "counts": (lambda r, a: r.poisson(np.exp(0.6 + 1.6 * a)), 0, np.inf, "a whole number"),
    "shares": (lambda r, a: r.beta(3 + 2 * a, 1.5 - a), 0, 1, "never above 1"),
    "peaks": (
        lambda r, a: r.normal(10 + a + 6 * r.binomial(1, 0.3, a.shape), 0.5),
        0,
        np.inf,
        "never below 0",
    ),
}


@pytest.mark.parametrize("name", LAWS)
def test_predictions_are_nearly_those_of_the_true_law(name):
    law, least, most, remark = LAWS[name]
    frame, random = uniform_features(2000, 1)
    run = train_on(frame.assign(y=law(random, frame.x0.to_numpy())))
    assert run["verdict"]["level"] == "good", run["verdict"]
    assert remark in " ".join(run["reading"])
    new, _ = uniform_features(200, 2)
    new.to_csv("new.csv", index=False)
    levels = ",".join(map(str, [0.0001, *LEVELS, 0.9999]))
    ours = predict("run", "new.csv", "--quantiles", levels, "--draws", "draws.csv")
    quantiles = ours.filter(like="q0").to_numpy()
    outcomes = law(random, np.repeat(new[["x0"]].to_numpy(), 2000, axis=1))
    truth = np.quantile(outcomes, LEVELS, axis=1, method="inverted_cdf").T
    assert pinball(quantiles[:, 1:-1], outcomes) < 1.03 * pinball(truth, outcomes)
    assert ours["mean"].mean() == pytest.approx(outcomes.mean(), rel=0.1)
    draws = read_csv("draws.csv").drop(columns="row").to_numpy()
    for values in (quantiles, draws):
        assert least <= values.min() and values.max() <= most
        assert name != "counts" or (values == values.round()).all()
    if name == "peaks":
        assert (abs(draws - new[["x0"]].to_numpy() - 13) < 1.5).mean() < 0.01


def test_the_probabilities_of_a_count_sum_to_one():
    frame, random = uniform_features(300, 1)
    train_on(frame.assign(y=random.poisson(np.exp(1 + frame.x0))), "--task", "regression")
    frame.loc[[0] * 200].assign(y=range(200)).to_csv("new.csv", index=False)
    rows = predict("run", "new.csv")
    assert np.exp(rows.log_density).sum() == pytest.approx(1, abs=1e-4)
    assert np.exp(rows.log_density) @ np.arange(200) == pytest.approx(rows["mean"][0], rel=2e-3)


def test_a_positive_trend_extrapolates_with_a_notice_and_no_mean_is_absurd():
    frame, random = uniform_features(300, 1)
    train_on(frame.assign(y=50 + 20 * frame.x0 + random.standard_normal(300)))
    frame[:2].assign(x0=[2.5, 1e9]).to_csv("new.csv", index=False)
    assert "Beyond the training range of 'x0'" in hfhr("predict", "run", "new.csv").stderr
    assert predict("run", "new.csv")["mean"][0] == pytest.approx(100, abs=5)
    y = np.exp(random.normal(3 + 2 * frame.x0))
    train_on(frame.assign(y=y))
    assert predict("run", "new.csv")["mean"].max() < 1000 * y.max()


def test_a_long_tailed_input_does_not_blow_up_a_skewed_target():
    frame, random = features(500, 1)
    frame["x0"] = np.exp(frame.x0)
    y = np.exp(random.normal(np.minimum(frame.x0, 6) / 2, 0.2))
    train_on(frame.assign(y=y))
    assert predict("run", "-", input=f"x0\n{2 * frame.x0.max()}\n")["mean"][0] < 2 * y.max()
    expect_numpy_recomputes(Path("run"), "table.csv", "y")


def test_unknown_cells_widen_a_prediction_by_what_they_could_have_been():
    frame, random = features(300, 2)
    site = np.arange(300) % 5
    y = 3 * (site - 2) + 5 * frame.x0 + 0.5 * random.standard_normal(300)
    train_on(frame.assign(site=np.array(list("abcde"))[site], y=y))
    rows = predict("run", "-", input="x0,x1,site\n0,0,c\n0,0,new\n0,0,\n,0,c\n0,,c\n")
    unknown_site = np.hypot(np.sqrt(18), 0.5)
    expected = [0.5, unknown_site, unknown_site, np.hypot(5 * frame.x0.std(), 0.5), 0.5]
    assert list(rows.sd) == pytest.approx(expected, rel=0.15)
    alone = predict("run", "-", input="x0,x1,site\n,0,c\n")
    assert alone.sd[0] == rows.sd[3]


def test_a_total_of_simulated_outcomes_carries_the_doubt_that_rows_share():
    frame, random = features(30, 1)
    y = random.standard_normal(30)
    train_on(frame.assign(y=y), "--hidden", 0, "--prior", "normal", "--test-fraction", 0)
    text = "x0\n" + f"{frame.x0.mean()}\n" * 400
    hfhr("predict", "run", "-", "--draws", "draws.csv", "--num-draws", 1000, input=text)
    means = read_csv("draws.csv").drop(columns="row").mean()
    # That of a Gaussian's mean with unknown noise, and of 400 new rows.
    expected = y.std(ddof=1) * stats.t(28).std() * np.sqrt(1 / 30 + 1 / 400)
    assert means.std() == pytest.approx(expected, rel=4 / np.sqrt(2 * 1000) + 0.05)


ALL_ROWS = ["--test-fraction", 0, "--threads", 1, "--task", "regression"]


def test_chances_leave_a_heap_or_a_step_out_of_both_sides():
    frame, random = features(300, 1)
    y = random.binomial(1, 0.6, 300) * random.poisson(np.exp(2 + frame.x0 / 2))
    train_on(frame.assign(y=y), *ALL_ROWS, "--effort", "quick")
    for value in (0, 7):
        frame.assign(y=value).to_csv("new.csv", index=False)
        ours = predict("run", "new.csv", "--below", f"{value},{value + 0.5}", "--above", value)
        below, above = ours[f"p_below_{value}"], ours[f"p_above_{value}"]
        assert np.allclose(below + np.exp(ours.log_density) + above, 1, atol=1e-4)
        assert np.allclose(ours[f"p_below_{value + 0.5}"], 1 - above, atol=1e-5)
