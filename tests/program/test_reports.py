import html
import re
import shlex
import subprocess
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import arviz as az
import numpy as np
import pytest
from helpers import ROOT, SHORT, WINE, features, hfhr, read_csv, summary


def open_in_browser(folder):
    """The page as Chromium parsed it. Its figures must be well-formed on their own too."""
    for figure in Path(folder).glob("*.svg"):
        ElementTree.parse(figure)
    options = [
        "--headless",
        "--no-sandbox",
        "--disable-background-networking",
        "--user-data-dir=browser",
    ]
    options += ["--host-resolver-rules=MAP * ~NOTFOUND", "--dump-dom"]
    address = (Path(folder).resolve() / "report.html").as_uri()
    page = subprocess.run(
        ["chromium", *options, address], capture_output=True, text=True, check=True, timeout=120
    ).stdout
    assert not re.search(r"<(script|link|img|iframe)", page)
    return page


def test_a_report_leads_with_the_verdict_and_keeps_users_text_as_text():
    names = ["<script>alert(1)</script>", 'a/b "c" & d\\', "粮食产量" * 20, "=SUM(A1)"]
    labels = np.array(["=1+1", "-1", "<img src=x>", "@x,y"])
    frame, _ = features(120, 4)
    frame.columns = names
    frame["]]>\n'y'"] = labels[frame.to_numpy().argmax(1)]
    frame.to_csv("table.csv", index=False)
    hfhr(
        "train",
        "table.csv",
        "--target",
        5,
        "--drop",
        names[1],
        "--out",
        "run",
        "--pointwise",
        *SHORT,
    )
    page = open_in_browser("run")
    assert page.index('class="verdict') < page.index("<table") < page.index("<svg")
    assert page.count("<figure>") == 3 + 3
    assert html.escape(names[0]) in page
    assert tomllib.loads(Path("run/config.toml").read_text())["drop"] == [names[1]]
    assert {names[0], *names[2:]} < set(az.from_netcdf("run/posterior.nc").posterior.feature.values)
    assert "'=SUM(A1)" in set(read_csv("run/importance.csv").column)
    hfhr("predict", "run", "table.csv", "--keep", names[3], "--out", "out.csv")
    out = read_csv("out.csv", dtype=str)
    assert set(out.prediction) == {"'=1+1", "-1", "<img src=x>", "'@x,y"}
    assert "'=SUM(A1)" in out
    repeat = html.unescape(re.search(r"<pre>hfhr(.*)</pre>", page, re.S)[1])
    before = Path("run/predictions.csv").read_text()
    hfhr(*shlex.split(repeat), "--force")
    assert Path("run/predictions.csv").read_text() == before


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


def test_sample_writes_a_row_a_chain():
    options = [
        "sample",
        "--potential",
        "gaussian",
        "--dim",
        2,
        "--curvature",
        4,
        "--condition",
        4,
        "--out",
        "q.csv",
    ]
    hfhr(
        *options, "--chains", 4000, "--step-size", 0.02, "--alpha", 0, "--gamma", 4, "--start=-5,5"
    )
    q = read_csv("q.csv")
    assert list(q) == ["q1", "q2"]
    assert np.allclose(q.var() * [4, 16], 1, atol=4 * np.sqrt(2 / 4000))
    assert "Lower --step-size" in hfhr(*options, "--step-size", 2.5, code=3).stderr
