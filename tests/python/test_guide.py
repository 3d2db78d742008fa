"""The guide's code runs, its two versions agree, and what it says of the answers is true."""

import io
import os
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from helpers import BUILD, ROOT, predict
from processes import python as run_apart

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(autouse=True)
def beside_the_data(in_scratch, monkeypatch):
    Path("data").symlink_to(ROOT / "data")
    monkeypatch.syspath_prepend(ROOT)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.S)


def shell(script, programs=BUILD):
    env = os.environ | {"PATH": f"{programs}:{os.environ['PATH']}"}
    result = subprocess.run(["bash", "-ec", script], capture_output=True, text=True, env=env)
    assert result.returncode == 0, result.stderr
    return result.stdout


def follow(name):
    """Gives the last table that the page's commands print, and its Python variables."""
    page = f"docs/guide/{name}.md"
    printed = "".join(map(shell, blocks(page, "sh")))
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    table = pd.read_csv(io.StringIO(printed[printed.rindex("\nrow,") :]))
    return table, SimpleNamespace(**names)


def follow_regression(name):
    table, python = follow(name)
    assert np.allclose(table["mean"], python.model.predict(python.new), rtol=1e-4)
    return table, python


def test_every_page_has_its_test_and_its_picture():
    pages = list((ROOT / "docs/guide").glob("*.md"))
    assert pages
    for page in pages:
        assert f"test_{page.stem}" in globals()
        assert f"](../figures/{page.stem}.svg)" in page.read_text()


def test_the_readmes_commands_run():
    Path("build").symlink_to(BUILD)
    Path("configs").symlink_to(ROOT / "configs")
    assert "Gradients to the goal" in shell(blocks("README.md", "sh")[1])
    weak = pd.read_csv("data/concrete.csv").strength < 40
    assert pd.read_csv("runs/first.csv").p_below_40.mean() == pytest.approx(weak.mean(), abs=0.03)


def test_price():
    table, _ = follow_regression("price")
    assert np.allclose(table["mean"], [480_000, 325_000], rtol=0.08)
    assert np.allclose((table["q0.95"] - table["q0.05"]) / table["mean"] / 2, 0.15, atol=0.05)
    assert table.p_above_400000[0] > 0.9 and table.p_above_400000[1] < 0.1


def test_class():
    table, python = follow("class")
    assert np.allclose(table.p_malignant, python.model.predict_proba(python.new)[:, 1], atol=1e-5)
    held_out = pd.read_csv("runs/tumours/predictions.csv")
    truth = python.y[held_out.row - 1].to_numpy()
    assert (held_out.prediction == truth).mean() > 0.95
    of_malignant = held_out.p_malignant[truth == "malignant"]
    assert (of_malignant <= 0.05).sum() < (of_malignant <= 0.5).sum()
    assert 20 < (held_out.p_malignant[truth == "benign"] > 0.05).sum() < 100


def test_campaign():
    table, python = follow("campaign")
    assert len(table) == 2 and "water" not in set(table.solvent)
    for log in (pd.read_csv("runs/log.csv"), python.log):
        assert len(log) == 28 and log["yield"][:8].max() < 55 and log["yield"].max() > 83


def test_repeated():
    table, python = follow_regression("repeated")
    assert np.allclose(table["mean"][:2], [160, 150], atol=4)
    assert 13 < table["mean"][1] - table["mean"][2] < 22
    width = table["q0.95"] - table["q0.05"]
    assert width[1] > 2 * width[0]
    assert python.model.summary_["share_between_groups"] > 0.7


def test_failure():
    table, _ = follow_regression("failure")
    assert abs(table.p_above_24[0] - 0.5) < 0.1 and table.p_above_24[1] > 0.75


def test_claims():
    table, python = follow_regression("claims")
    assert 4 < table["mean"][0] / table["mean"][1] < 7
    assert table["mean"][2] == pytest.approx(2 * table["mean"][1])
    for totals in (pd.read_csv("runs/outcomes.csv", index_col="row").sum(), python.totals):
        low, middle, high = totals.quantile([0.05, 0.5, 0.95])
        assert low < python.y.sum() < high and 0.07 < (high - low) / middle / 2 < 0.13


def test_forecast():
    table, _ = follow_regression("forecast")
    assert np.allclose(table["mean"][1:], [160, 90, 200], rtol=0.1)
    assert (table["q0.8"] > table["mean"]).all()


def test_effect():
    printed = "".join(map(shell, blocks("docs/guide/effect.md", "sh")))
    table = pd.read_csv(io.StringIO(printed[printed.rindex("\nseverity,") :]))
    page = run_python("docs/guide/effect.md")
    assert pd.read_csv("runs/effects.csv")["mean"].mean() == pytest.approx(-2.3, abs=0.3)
    for mild, severe in (table["mean"], page.by_severity["mean"]):
        assert -1 < mild < 0.3 and -5 < severe < -3.5


def test_why():
    table, python = follow("why")
    assert np.allclose(table["mean"], python.parts["mean"], rtol=1e-4)
    assert table["mean"].sum() == pytest.approx(python.model.predict(python.new)[0], rel=1e-4)
    parts = table.set_index("column")["mean"]
    assert parts.drop("(base)").idxmax() == "district"
    assert parts["area"] + parts["listing"] < -parts["district"]


def test_service():
    page = "docs/guide/service.md"
    shell(blocks(page, "sh")[0], programs=Path(sys.executable).parent)
    # A module that is None cannot be imported.
    code = "import sys\nsys.modules.update(hfhr=None, onnx=None, h5py=None)\n"
    code += blocks(page, "python")[0] + "np.save('served', np.c_[mean, sd, quantiles])"
    run_apart(code)
    Path("new.csv").write_text("day,offer\n2025-01-03,no\n2025-01-04,yes\n")
    expected = predict("runs/sales", "new.csv")[["mean", "sd", "q0.05", "q0.5", "q0.95"]]
    assert np.load("served.npy") == pytest.approx(expected, abs=1e-3 * expected.sd.min())


def run_python(page):
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    return SimpleNamespace(**names)


def test_samplers():
    shell(blocks("docs/guide/samplers.md", "sh")[0])
    with_alpha = run_python("docs/guide/samplers.md").curves[2]
    assert with_alpha["speedup"]["low"] > 2
    assert abs(with_alpha["test_nll_difference"]["mean"]) < 0.03


def test_model():
    pytest.importorskip("torch").manual_seed(1)
    page = run_python("docs/guide/model.md")
    assert page.run.verdict.level == "good"
    assert page.run.draws[..., 0].std() == pytest.approx(page.y.std() / np.sqrt(27), rel=0.03)
    assert np.allclose(page.torch.cat(page.weights).std(0).tolist(), 1 / np.sqrt(500), rtol=0.25)


def test_cpp():
    Path("build").symlink_to(BUILD)
    Path("include").symlink_to(ROOT / "include")
    Path("runs").mkdir()
    Path("runs/valley.cpp").write_text(blocks("docs/guide/cpp.md", "cpp")[0])
    level, mean = shell(blocks("docs/guide/cpp.md", "sh")[0]).split()
    assert level == "good" and abs(float(mean) - 1) < 0.1
