import os
import random
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest
from helpers import (
    DATA,
    MPIRUN,
    SHORT,
    WINE,
    command,
    hfhr,
    needs_mpi,
    predict,
    summary,
)

CONCRETE = DATA / "concrete.csv"

# Long enough for several checkpoints, with minibatches so that all kinds of state are in them.
LONG = [
    CONCRETE,
    "--target",
    "strength",
    "--chains",
    21,
    "--batch-size",
    420,
    "--warmup",
    1500,
    "--steps",
    1500,
    "--pointwise",
    "--quiet",
]


def start(*arguments, launcher=(), **options):
    return subprocess.Popen(
        [*launcher, *command("train", *arguments)], stdout=subprocess.DEVNULL, **options
    )


def wait_for(path, process):
    while not Path(path).exists():
        assert process.poll() is None, f"the run ended before {path} appeared"
        time.sleep(0.001)


def inode(path):
    return path.stat().st_ino if path.exists() else None


def start_listening(*arguments, **options):
    """A run renews its manifest once it listens for signals, and saves after its next stretch."""
    manifest = Path("run/pending.hfhr/run.bin")
    before = inode(manifest)
    process = start(*arguments, **options)
    while inode(manifest) == before:
        assert process.poll() is None
        time.sleep(0.001)
    return process


def predictions(run):
    return hfhr("predict", run, CONCRETE).stdout


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    out = tmp_path_factory.mktemp("unbroken")
    hfhr("train", *LONG, "--out", out)
    return predictions(out)


def test_twenty_kills_on_changing_threads_change_nothing(unbroken):
    moments = random.Random(1)
    kills = 0
    while kills < 20:
        process = start(*LONG, "--out", "run", "--force")
        wait_for("run/pending.hfhr/run.bin", process)
        time.sleep(moments.uniform(0, 0.2))  # in the warm start
        while process.poll() is None:
            process.kill()
            process.wait()
            kills += 1
            process = start("--resume", "run", "--quiet", "--threads", 1 + kills % 3)
            try:
                process.wait(moments.uniform(0.05, 3.5) if kills < 20 else None)
            except subprocess.TimeoutExpired:
                continue
        assert process.returncode == 0
        assert predictions("run") == unbroken
        shutil.rmtree("run")


def test_signals_save_and_a_kill_in_the_final_write_is_mended(unbroken):
    arguments = [*LONG, "--out", "run"]
    for stop in (signal.SIGINT, signal.SIGTERM):
        process = start_listening(*arguments, stderr=subprocess.PIPE, text=True)
        # Held still, it cannot finish first however fast the machine is.
        process.send_signal(signal.SIGSTOP)
        assert "another hfhr" in hfhr("train", *LONG, "--out", "run", "--force", code=2).stderr
        process.send_signal(stop)
        process.send_signal(signal.SIGCONT)
        assert "--resume run" in process.communicate()[1]
        assert process.returncode == 130
        arguments = ["--resume", "run", "--quiet"]
    assert "unfinished" in hfhr("train", *LONG, "--out", "run", code=2).stderr
    process = start(*arguments)
    wait_for("run/staged.hfhr/posterior.nc", process)
    process.kill()
    process.wait()
    hfhr("train", *arguments)
    assert predictions("run") == unbroken


@needs_mpi
def test_ranks_agree_and_a_lost_rank_resumes_on_any_number(unbroken):
    assert start(*LONG, "--out", "two", launcher=[*MPIRUN, "-n", "2"]).wait() == 0
    assert summary("two")["ranks"] == 2
    assert predictions("two") == unbroken
    job = start(*LONG, "--out", "run", launcher=[*MPIRUN, "-n", "2"])
    wait_for("run/pending.hfhr/state-1.bin", job)
    ranks = Path(f"/proc/{job.pid}/task/{job.pid}/children").read_text().split()
    os.kill(int(ranks[-1]), signal.SIGKILL)
    assert job.wait() != 0
    assert start("--resume", "run", "--quiet", launcher=[*MPIRUN, "-n", "3"]).wait() == 0
    assert predictions("run") == unbroken


def test_an_extended_run_from_standard_input_equals_a_long_one():
    options = ["-", "--target", "cultivar", "--folds", 2, "--warmup", 200, "--thin", 10]
    text = (DATA / "wine.csv").read_text()
    hfhr("train", *options, "--steps", 300, "--out", "long", input=text)
    hfhr("train", *options, "--steps", 100, "--out", "short", input=text)
    hfhr("train", "--resume", "short", "--steps", 300)
    assert Path("short/predictions.csv").read_text() == Path("long/predictions.csv").read_text()
    assert predict("short", DATA / "wine.csv").equals(predict("long", DATA / "wine.csv"))
    assert "less than" in hfhr("train", "--resume", "short", "--steps", 10, code=2).stderr
    assert "--gamma" in hfhr("train", "--resume", "short", "--gamma", 1, code=2).stderr


def test_changed_data_is_refused_and_moved_data_is_taken():
    shutil.copy(DATA / "wine.csv", "wine.csv")
    hfhr("train", "wine.csv", "--target", "cultivar", "--out", "run", *SHORT)
    Path("wine.csv").write_text((DATA / "wine.csv").read_text().replace("14.23", "14.24"))
    assert "has changed" in hfhr("train", "--resume", "run", code=2).stderr
    hfhr("train", DATA / "wine.csv", "--resume", "run")


@pytest.mark.parametrize("limit", [50_000, 1_000_000])
def test_a_full_disk_keeps_the_old_result_and_the_new_run(wine, limit):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    shutil.copytree(wine, "run")
    options = [
        *WINE,
        "--out",
        "run",
        "--force",
        "--prior",
        "hierarchical",
        "--hidden",
        5,
        "--warmup",
        200,
        "--steps",
        200,
        "--pointwise",
    ]
    assert "disk space" in hfhr("train", *options, code=1, preexec_fn=small_disk).stderr
    assert Path("run/posterior.nc").read_bytes() == (wine / "posterior.nc").read_bytes()
    hfhr("train", "--resume", "run")
    assert summary("run")["parameters"] == 14 * 5 + 6 * 3


@pytest.mark.parametrize("name", ["run.bin", "decisions.bin", "state-1.bin", "draws-1.bin"])
def test_a_damaged_or_newer_checkpoint_is_refused(wine, name):
    shutil.copytree(wine, "run")
    whole = (wine / "checkpoint.hfhr" / name).read_bytes()
    flipped = whole[:-9] + bytes([whole[-9] ^ 1]) + whole[-8:]
    newer = whole.replace(b"checkpoint 4", b"checkpoint 5")
    assert newer != whole or name == "draws-1.bin"
    for content, word in [
        (flipped, "damaged"),
        (whole[:-5], "damaged"),
        (b"x", "damaged"),
        (newer, "newer"),
    ]:
        if content != whole:
            next(Path("run").glob(f"*.hfhr/{name}")).write_bytes(content)
            assert word in hfhr("train", "--resume", "run", code=2).stderr


def test_a_run_that_finds_its_own_length_stops_at_the_same_step_after_interruptions():
    options = [CONCRETE, "--target", "strength", "--hidden", 0, "--test-fraction", 0.5, "--quiet"]
    options += ["--chains", 128]
    hfhr("train", *options, "--out", "whole")
    assert summary("whole")["warmup"] < 5000, "the reviews must decide the length"
    arguments, states = [*options, "--out", "run"], set()
    for _ in range(10):
        process = start_listening(*arguments, stderr=subprocess.DEVNULL)
        time.sleep(0.03)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
        states.add(Path("run/pending.hfhr/state-1.bin").read_bytes())
        arguments = ["--resume", "run", "--quiet", "--threads", 1]
    assert len(states) > 5
    hfhr("train", *arguments)
    assert predictions("run") == predictions("whole")
    steps = summary("run")["steps"]
    hfhr("train", "--resume", "run", "--steps", 3 * steps)
    assert summary("run")["draws_per_chain"] == 3 * summary("whole")["draws_per_chain"]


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
