import os
import shutil
import tomllib
from pathlib import Path

import pytest
from helpers import (
    BRIEF,
    DATA,
    ROOT,
    SHORT,
    WINE,
    hfhr,
    predict,
    read_csv,
    summary,
)

TABLE = DATA / "wine.csv"


def test_odd_paths_and_a_config_from_a_pipe():
    latin = os.fsdecode(b"vin\xe9.csv")
    shutil.copy(TABLE, latin)
    Path("a/b").mkdir(parents=True)
    options = {"errors": "replace"}
    hfhr(
        "train",
        latin,
        *BRIEF,
        "--out",
        "a\\b",
        "--config",
        "/dev/stdin",
        input='target = "cultivar"',
        **options,
    )
    hfhr("train", "--resume", "a\\b", "--steps", 40, **options)
    hfhr("train", "--config", "a\\b/config.toml", "--out", "again", **options)
    assert predict("a\\b", TABLE).shape == predict("again", TABLE).shape
    assert not any(Path("a/b").iterdir())


def test_a_fixed_step_does_not_inherit_the_tuners_friction(wine):
    hfhr("train", "--config", wine / "config.toml", "--out", "run", "--step-size", 0.001, *BRIEF)
    config = tomllib.loads(Path("run/config.toml").read_text())
    assert (config["gamma"], config["alpha"]) == (1, 0.1)


def test_a_config_repeats_its_run_and_the_command_line_wins(wine):
    hfhr("train", "--config", wine / "config.toml", "--out", "again", "--threads", 1)
    assert Path("again/predictions.csv").read_text() == (wine / "predictions.csv").read_text()
    hfhr("train", "--config", wine / "config.toml", "--out", "other", "--folds", 3, "--seed", 2)
    assert tomllib.loads(Path("other/config.toml").read_text())["seed"] == 2
    assert list(read_csv("other/predictions.csv").row) == list(range(1, 179))
    assert len(summary("other")["fold_nlls"]) == 3
    assert summary("other")["train"]["rows"] == 178


@pytest.mark.parametrize("name", ["wine", "breast-cancer", "concrete"])
def test_shipped_configs_run(name, tmp_path):
    hfhr(
        "train",
        "--config",
        f"configs/{name}.toml",
        "--out",
        tmp_path / "run",
        "--hidden",
        5,
        *SHORT,
        cwd=ROOT,
    )
    assert summary("run")["test"]["nll"] < summary("run")["baseline"]["nll"]


@pytest.mark.parametrize("version", ["1.1", "1.2"])
def test_a_config_that_names_no_version_trains_the_network_that_wrote_it(version):
    hfhr("train", *WINE, "--defaults", version, "--warmup", 20, "--steps", 8, "--out", "old")
    lines = Path("old/config.toml").read_text().splitlines(keepends=True)
    assert f'defaults = "{version}"\n' in lines
    Path("old.toml").write_text(
        "".join(line for line in lines if not line.startswith(("defaults", "self-tuned")))
    )
    assert f"--defaults {version}" in hfhr("train", "--config", "old.toml", "--out", "new").stderr
    assert Path("new/predictions.csv").read_text() == Path("old/predictions.csv").read_text()
    hfhr("train", "--config", "old.toml", "--out", "fixed", "--step-size", 1e-4)
    assert tomllib.loads(Path("fixed/config.toml").read_text())["gamma"] == 1


def test_a_friction_that_the_user_wrote_into_a_config_survives_a_fixed_step(wine):
    Path("mine.toml").write_text(
        (wine / "config.toml").read_text().replace("\ngamma = 0.015", "\ngamma = 0.01")
    )
    hfhr("train", "--config", "mine.toml", "--out", "run", "--step-size", 0.001, *BRIEF)
    assert tomllib.loads(Path("run/config.toml").read_text())["gamma"] == 0.01
