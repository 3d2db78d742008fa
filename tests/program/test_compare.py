from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, WINE, features, hfhr, open_in_browser, read_csv, summary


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
    uld, splitting, with_alpha = read_csv("run/trace.csv").query("step == 40").train_nll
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
        == "bnn potentials complexity dimension midpoint conditioning".split()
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
    assert open_in_browser("run").count("<figure>") == 16 + 9 + 4
    assert "data/download.py" in hfhr("reproduce", "bnn", "--out", "other", code=2).stderr
