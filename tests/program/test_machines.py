"""Clusters, network file systems, pipes and odd paths."""

import os
import shlex
import shutil
import subprocess
import tomllib
from pathlib import Path

import netCDF4
import pytest
import xarray
from helpers import (
    BRIEF,
    BUILD,
    DATA,
    MPIRUN,
    ROOT,
    WINE,
    command,
    hfhr,
    needs_mpi,
    predict,
    read_csv,
    summary,
)

TABLE = DATA / "wine.csv"


def under_mpirun(script):
    return subprocess.run(
        [*MPIRUN, "-n", "2", "bash", "-ec", script], capture_output=True, text=True, timeout=120
    )


def test_a_file_system_without_locks_trains_and_predicts():
    no_locks = os.environ | {"LD_PRELOAD": str(BUILD / "tests/libno_locks.so")}
    hfhr("train", *WINE, *BRIEF, "--out", "usual")
    hfhr("train", *WINE, *BRIEF, "--out", "run", "--pointwise", env=no_locks)
    assert predict("run", TABLE, env=no_locks).equals(predict("usual", TABLE))
    assert "log_likelihood" in xarray.open_datatree("run/posterior.nc")
    assert not Path("run/lock.hfhr").exists()


def test_a_model_that_python_has_open_for_appending_predicts(wine):
    shutil.copy(wine / "posterior.nc", "model.nc")
    with netCDF4.Dataset("model.nc", "a"):
        assert predict("model.nc", TABLE).equals(predict(wine, TABLE))


@pytest.mark.parametrize(
    "change",
    [
        lambda draws: draws.sortby("feature"),
        lambda draws: draws.sortby("output", ascending=False),
        lambda draws: draws.transpose(..., "hidden_1"),
    ],
)
def test_a_model_that_was_saved_again_in_another_order_is_refused(wine, change):
    tree = xarray.open_datatree(wine / "posterior.nc")
    tree["posterior"] = change(tree["posterior"].to_dataset())
    tree.to_netcdf("again.nc")
    assert "'again.nc'" in hfhr("predict", "again.nc", TABLE, code=2).stderr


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


def test_a_header_alone_gives_a_header_back(wine):
    header = TABLE.read_text().splitlines()[0]
    assert (
        hfhr("predict", wine, "-", input=header).stdout
        == hfhr("predict", wine, TABLE).stdout.splitlines(True)[0]
    )


def test_a_fixed_step_does_not_inherit_the_tuners_friction(wine):
    hfhr("train", "--config", wine / "config.toml", "--out", "run", "--step-size", 0.001, *BRIEF)
    config = tomllib.loads(Path("run/config.toml").read_text())
    assert (config["gamma"], config["alpha"]) == (1, 0.1)


def test_an_extension_that_diverges_leaves_the_finished_run():
    hfhr(
        "train",
        *WINE,
        "--out",
        "run",
        "--step-size",
        1.1,
        "--sampler",
        "ula",
        "--prior-scale",
        0.7,
        "--hidden",
        0,
        "--warmup",
        0,
        "--steps",
        1,
    )
    before = {file: file.read_bytes() for file in Path("run").rglob("*.*") if file.is_file()}
    assert "new run" in hfhr("train", "--resume", "run", "--steps", 500, code=3).stderr
    assert before == {
        file: file.read_bytes() for file in Path("run").rglob("*.*") if file.is_file()
    }


@pytest.mark.parametrize(("curvature", "start"), [(1, 1e4), (1e6, 30), (1e10, 0), (1e-4, -1e7)])
def test_a_self_tuned_sample_finds_its_scale_from_any_start(curvature, start):
    hfhr(
        "sample",
        "--potential",
        "gaussian",
        "--curvature",
        curvature,
        "--start",
        start,
        "--out",
        "q.csv",
    )
    squares = curvature * read_csv("q.csv").q1 ** 2
    assert abs(squares.mean() - 1) < 4 * squares.sem() + 0.02


def test_slurms_variables_alone_do_not_start_mpi():
    slurm = {
        "SLURM_STEP_NUM_TASKS": "4",
        "SLURM_JOBID": "1",
        "SLURM_STEP_ID": "0",
        "SLURM_NODELIST": "a",
    }
    hfhr("train", *WINE, *BRIEF, "--out", "run", env=os.environ | slurm)
    assert summary("run")["ranks"] == 1


def test_processes_that_mpi_does_not_join_are_refused_or_work_alone():
    launched = os.environ | {
        "PMI_SIZE": "3",
        "OMPI_MCA_btl": "self",
        "OMPI_MCA_ess_singleton_isolated": "1",
    }
    assert "--no-mpi" in hfhr("train", *WINE, *BRIEF, "--out", "run", env=launched, code=2).stderr
    hfhr("train", *WINE, *BRIEF, "--out", "run", "--no-mpi", env=launched)
    assert len(predict("run", TABLE, env=launched)) == 178


@needs_mpi
def test_ranks_with_tasks_of_their_own_each_do_theirs():
    rank = "$OMPI_COMM_WORLD_RANK"
    script = f"{shlex.join(command('train', *WINE, *BRIEF))} --seed {rank} --out run{rank}\n"
    script += (
        f"{shlex.join(command('predict'))} run{rank} {shlex.quote(str(TABLE))} --out {rank}.csv"
    )
    result = under_mpirun(script)
    assert result.returncode == 0, result.stderr
    assert not read_csv("0.csv").equals(read_csv("1.csv"))


@needs_mpi
def test_mpirun_predicts_once(wine):
    printed = subprocess.run(
        [*MPIRUN, "-n", "2", *command("predict", wine, TABLE)],
        capture_output=True,
        text=True,
        check=True,
    )
    assert printed.stdout == hfhr("predict", wine, TABLE).stdout


def test_packages_are_installed_without_a_libtorch_that_does_not_exist(tmp_path):
    fakes = {
        "dpkg-query": "exit 1",
        "apt-cache": '[ "$2" = libtorch-dev ] || echo "  Candidate: 1.0"',
        "apt-get": 'echo "$@"',
        "sudo": 'exec "$@"',
    }
    for name, script in fakes.items():
        Path(name).write_text("#!/bin/sh\n" + script)
        Path(name).chmod(0o755)
    path = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    result = subprocess.run(
        ROOT / "scripts/install-packages", env=path, capture_output=True, text=True, check=True
    )
    assert "libhwy-dev" in result.stdout and "libopenmpi-dev" in result.stdout
    assert "libtorch-dev" in result.stderr and "libtorch-dev" not in result.stdout
