from pathlib import Path

import numpy as np
import pytest
from helpers import (
    BRIEF,
    DATA,
    ROOT,
    WINE,
    features,
    hfhr,
    open_in_browser,
    predict,
    read_csv,
    summary,
)
from scipy import stats


def test_the_quick_start_shows_hfhr_ahead_and_its_config_repeats(tmp_path):
    hfhr(
        "compare",
        "--config",
        "configs/quickstart.toml",
        "--out",
        tmp_path / "run",
        "--steps",
        200,
        cwd=ROOT,
    )
    uld, splitting, with_alpha = (
        read_csv("run/trace.csv").query("step == 40 and repeat == 1").train_nll
    )
    assert with_alpha < min(uld, splitting) / 2
    hfhr("compare", "--config", "run/config.toml", "--out", "again")
    assert summary("again") == summary("run")


def test_a_diverged_curve_is_marked_and_the_others_go_on():
    assert (
        "diverged"
        in hfhr(
            "compare",
            *WINE,
            "--step-size",
            0.01,
            "--alpha",
            "0.1,500",
            "--steps",
            50,
            "--out",
            "run",
        ).stdout
    )
    trace = read_csv("run/trace.csv")
    assert trace.groupby("alpha").diverged.max().to_dict() == {0: 0, 0.1: 0, 500: 1}
    assert trace[trace.diverged == 0].groupby("sampler").step.max().to_dict() == {
        "hfhr": 50,
        "uld": 50,
    }
    assert np.isfinite(trace.train_nll).all()
    assert "α=500 (diverged)" in open_in_browser("run")
    hfhr("compare", *WINE, "--step-size", 50, "--out", "all", code=3)


CONCRETE = [DATA / "concrete.csv", "--target", "strength"]


def test_repeats_are_paired_and_their_figures_follow_from_the_trace():
    options = ["--hidden", 5, "--step-size", 0.01, "--steps", 300, "--repeats", 4, "--goal", 0.2]
    hfhr("compare", *WINE, *options, "--out", "run")
    trace, (uld, ours) = read_csv("run/trace.csv"), summary("run")["curves"]
    ends = trace.query("step == 300").pivot(index="repeat", columns="sampler", values="test_nll")
    assert list(ours["test_nll_difference"].values()) == pytest.approx(
        [(ends.hfhr - ends.uld).mean(), stats.sem(ends.hfhr - ends.uld)]
    )
    arrivals = trace.query("train_nll > 0.2").groupby(["sampler", "repeat"]).step.max() + 1
    assert uld["gradients_to_goal"]["mean"] == pytest.approx(arrivals.uld.mean())
    interval = stats.ttest_rel(np.log(arrivals.uld), np.log(arrivals.hfhr)).confidence_interval()
    assert [ours["speedup"]["low"], ours["speedup"]["high"]] == pytest.approx(np.exp(interval))
    starts = trace.query("step == 0").groupby("repeat").train_nll.unique()
    assert [len(one) for one in starts] == [1] * 4
    drawn = read_csv("run/train_nll.csv").query("series == 'uld' and x == 300").iloc[0]
    own = trace.query("sampler == 'uld' and step == 300").train_nll
    assert [drawn.y, drawn.low, drawn.high] == pytest.approx([own.mean(), own.min(), own.max()])
    assert summary("run")["goal"]["train_nll"] == 0.2
    assert "goal, 0.2" in open_in_browser("run")
    assert "comparison of samplers" in hfhr("predict", "run", WINE[0], code=2).stderr


def test_a_split_seed_holds_the_split_while_the_noise_varies():
    def level(*options):
        short = ["--hidden", 0, "--step-size", 0.001, "--steps", 5, "--out", "run", "--force"]
        hfhr("compare", *CONCRETE, *short, *options)
        return summary("run")["no_features"]["test_nll"]

    assert level("--split-seed", 7, "--repeats", 3) == pytest.approx(level("--seed", 7))
    assert read_csv("run/trace.csv").repeat.max() == 1
    assert level("--seed", 7, "--repeats", 2) == pytest.approx(
        (level("--seed", 7) + level("--seed", 8)) / 2
    )


def test_a_curve_that_failed_sets_no_goal_and_wins_nothing():
    options = [*CONCRETE, "--hidden", 10, "--gamma", 10, "--steps", 600, "--out", "run", "--force"]
    assert "Every curve failed" in hfhr("compare", *options, "--step-size", 1e-7).stdout
    hfhr("compare", *options, "--alpha", 0, "--step-size", "1e-7,0.0003")
    result = summary("run")
    assert [curve["failed"] for curve in result["curves"]] == [True, True, False, False]
    assert result["reference"] == 2
    assert result["goal"]["train_nll"] < result["no_features"]["train_nll"] - 0.5


@pytest.mark.parametrize("step_size", [0.0003, 0.001])
def test_a_wide_regression_learns_at_a_fixed_step(step_size):
    options = ["--hidden", 50, "--gamma", 10, "--steps", 1000, "--samplers", "hfhr"]
    hfhr("compare", *CONCRETE, *options, "--step-size", step_size, "--out", "run")
    result = summary("run")
    assert result["curves"][0]["test_nll"] < result["no_features"]["test_nll"] - 0.2


def test_a_fixed_noise_is_the_noise_of_the_stored_model():
    hfhr("train", *CONCRETE, *BRIEF, "--noise-scale", 25, "--out", "run")
    got = predict("run", CONCRETE[0])
    assert got.sd_aleatoric.to_numpy() == pytest.approx(25, rel=1e-4)
    # Nine coefficients of a line, from 824 rows. The learned noise would be 10.
    assert 0.6 < np.sqrt((got.sd_epistemic**2).mean()) / (25 * np.sqrt(9 / 824)) < 1.2
    for wrong in ([*WINE, "--noise-scale", 1], [*CONCRETE, "--noise-scale", 1e6]):
        assert "--noise-scale" in hfhr("train", *wrong, "--out", "other", code=2).stderr


def test_gradients_are_counted_and_not_steps():
    hfhr(
        "compare",
        *WINE,
        "--samplers",
        "ula,hfhr-rma",
        "--warmup",
        100,
        "--steps",
        100,
        "--out",
        "run",
    )
    last = read_csv("run/trace.csv").groupby("sampler").gradient_evaluations.max()
    assert last["hfhr-rma"] - last["ula"] == 200


def test_tuning_gives_each_sampler_the_same_budget_and_never_sees_test_rows():
    options = ["--tune", "--hidden", 3, "--chains", 16, "--steps", 150, "--gamma", "1,10"]
    frame = read_csv(WINE[0])
    frame[::2].to_csv("train.csv", index=False)
    chosen = []
    for test in (frame[1::2], frame[1:9:2]):
        test.to_csv("test.csv", index=False)
        hfhr(
            "compare",
            "train.csv",
            *WINE[1:],
            "--test-data",
            "test.csv",
            *options,
            "--out",
            "run",
            "--force",
        )
        curves = summary("run")["curves"]
        chosen.append([(c["sampler"], c["gamma"], c["alpha"], c["step_size"]) for c in curves])
    assert chosen[0] == chosen[1]
    assert [(c["sampler"], c["alpha"] > 0) for c in curves] == [
        ("uld", False),
        ("hfhr", False),
        ("hfhr", True),
    ]
    assert len({c["trials"] for c in curves}) == 1
    assert all(0 < c["gradients_to_goal"]["mean"] <= 150 for c in curves)


def test_every_experiment_runs_quickly():
    frame, random = features(195, 22)
    frame.assign(status=(frame.x0 + 0.2 * random.standard_normal(195) > 0).astype(int)).to_csv(
        "made-up.csv", index=False
    )
    printed = hfhr("reproduce", "all", "--quick", "--data", "made-up.csv", "--out", "run").stdout
    claims = read_csv("run/claims.csv")
    assert (
        list(claims.experiment.unique())
        == "bnn potentials complexity dimension midpoint friction conditioning".split()
    )
    for name in claims.experiment.unique():
        assert len(read_csv(f"run/{name}.csv")) > 3
        assert Path(f"run/{name}.svg").exists()
    assert all(text in printed for text in claims.measured)
    assert claims[claims.claim.str.contains("h = 2.5")].verdict.item() == "not reproduced"
    contraction = read_csv("run/conditioning.csv")
    assert contraction.uld_contraction.to_numpy() == pytest.approx(
        np.sqrt((contraction.condition - 1) / (contraction.condition + 1))
    )
    given = read_csv("run/friction.csv")
    ratio = np.minimum(given.gamma / 2, 2 / given.gamma)
    assert given.uld_contraction.to_numpy() == pytest.approx(np.sqrt(1 - ratio**2), abs=0.03)
    assert (read_csv("run/dimension.csv").mean_error_sd > 0).all()
    assert open_in_browser("run").count("<figure>") == 16 + 9 + 7
    assert "data/download.py" in hfhr("reproduce", "bnn", "--out", "other", code=2).stderr
