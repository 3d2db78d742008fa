import gzip
import json
import shutil
from pathlib import Path

import pytest
from helpers import (
    ROOT,
    hfhr,
    predict,
    read_csv,
    summary,
)


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_a_run_of_each_format_still_predicts_and_resumes(version):
    shutil.copytree(ROOT / f"tests/formats/{version}/run", "run")
    rows = "run/checkpoint.hfhr/data.copy"
    expected = read_csv(ROOT / f"tests/formats/{version}/expected.csv")
    # Format 2's target is a count. Its release had the moments of counts a little wrong, and the
    # common checks hold today's to simulated outcomes.
    tolerances = {name: 5e-3 for name in ("mean", "sd", "sd_epistemic", "sd_aleatoric")}
    for _ in range(2):
        for name, values in predict("run", rows).items():
            tolerance = tolerances.get(name, 1e-3) if version == 2 else 1e-3
            assert values.to_numpy() == pytest.approx(expected[name], rel=tolerance, abs=1e-3)
        hfhr("train", "--resume", "run")
    before = summary("run")["train"]["nll"]
    hfhr("train", "--resume", "run", "--steps", 400)
    assert summary("run")["train"]["nll"] == pytest.approx(before, abs=0.1)
    assert summary("run")["divergences"] == 0


SIZES = sorted((ROOT / "tests/formats/3-sizes").iterdir())


def draws_in(run):
    return [path.read_bytes() for path in sorted(Path(run).glob("*.hfhr/draws-*.bin"))]


@pytest.mark.parametrize("stored", SIZES, ids=lambda path: path.name)
def test_a_run_of_format_3_goes_on_from_its_own_draws_as_its_release_did(stored):
    """All but one were interrupted while sampling. The expected results are that release's."""
    shutil.copytree(stored / "run", "run")
    before = draws_in("run")
    assert "starts again" not in hfhr("train", "--resume", "run").stderr
    got, expected = predict("run", stored / "rows.csv"), read_csv(stored / "expected.csv")
    if "mean" in got:
        assert ((got["mean"] - expected["mean"]).abs() < 0.5 * expected.sd).all()
    else:
        assert got.p_a.to_numpy() == pytest.approx(expected.p_a, abs=0.15)
    released = json.loads((stored / "summary.json").read_text())
    for key in ("features", "parameters", "draws_per_chain"):
        assert summary("run")[key] == released[key]
    of_split = "observed_mean" if "mean" in got else "rows"
    assert summary("run")["test"][of_split] == released["test"][of_split]
    hfhr("train", "--resume", "run", "--steps", 4000)
    assert all(
        old and new.startswith(old) for old, new in zip(before, draws_in("run"), strict=True)
    )


@pytest.mark.parametrize(
    ("name", "options"),
    [("few-rows", []), ("batches", []), ("groups", ["--group", "g"]), ("defaults-1.1", [])],
)
def test_earlier_defaults_give_that_versions_network(name, options):
    stored = ROOT / "tests/formats/3-sizes" / name
    Path("table.csv").write_bytes(
        gzip.decompress(next(stored.glob("run/*/data.copy")).read_bytes())
    )
    options = ["table.csv", "--target", "y", "--hidden", 3, "--warmup", 20, "--steps", 8, *options]
    hfhr("train", *options, "--defaults", "1.1" if "1.1" in name else "1.2", "--out", "run")
    assert (
        summary("run")["parameters"]
        == json.loads((stored / "summary.json").read_text())["parameters"]
    )


def test_draws_are_never_scored_on_another_split_and_a_refusal_changes_nothing():
    shutil.copytree(ROOT / "tests/formats/2/run", "run")
    manifest = Path("run/checkpoint.hfhr/run.bin").read_bytes()
    hfhr("train", "--resume", "run", "--seed", 3, code=2)
    assert Path("run/checkpoint.hfhr/run.bin").read_bytes() == manifest
    Path("run/predictions.csv").write_text("row,mean\n1,0\n2,0\n")
    assert "starts again" in hfhr("train", "--resume", "run").stderr
