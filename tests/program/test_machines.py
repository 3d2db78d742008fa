"""Clusters, network file systems, pipes and odd paths."""

import os
import shlex
import subprocess
from pathlib import Path

import xarray
from helpers import (
    BRIEF,
    BUILD,
    DATA,
    MPIRUN,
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


@needs_mpi
def test_compare_and_bad_input_under_mpi():
    arguments = ["compare", *WINE, "--step-size", "0.01,5", "--steps", 30, "--chains", 2, "--quiet"]
    hfhr(*arguments, "--out", "alone")
    subprocess.run([*MPIRUN, "-n", "3", *command(*arguments, "--out", "spread")], check=True)
    alone, spread = (
        read_csv(f"{run}/trace.csv").drop(columns="seconds") for run in ("alone", "spread")
    )
    assert alone.equals(spread)
    refused = subprocess.run(
        [*MPIRUN, "-n", "2", *command(*arguments, "--out", "spread")],
        capture_output=True,
        text=True,
    )
    assert refused.returncode == 2
    assert refused.stderr.count("--force") == 1
