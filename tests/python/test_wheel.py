"""The installed wheel as a part of someone's process."""

import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import joblib
import pytest
from helpers import BRIEF, ROOT, WINE
from hfhr import _running
from processes import python

FIT = """
import hfhr, numpy as np, pickle
X = np.random.default_rng(1).random((50, 2))
model = pickle.loads(pickle.dumps(hfhr.HFHRRegressor(effort="quick").fit(X, X.sum(1))))
assert model.score(X, X.sum(1)) > 0.9
"""


def test_it_loads_none_of_the_systems_libraries():
    maps = python(FIT + "print(open('/proc/self/maps').read())")
    loaded = set(re.findall(r"/\S+/lib(?:netcdf|hdf5|minizip|fmt|hwy|torch|mpi)\S*", maps))
    assert loaded and all("hfhr.libs" in path for path in loaded)


@pytest.mark.parametrize("first", ["", "import h5py, netCDF4"])
def test_it_shares_a_process_with_other_users_of_hdf5(first):
    others = "import netCDF4, h5py\nmodel.save('m.nc')\n"
    others += "assert 'posterior' in h5py.File('m.nc') and netCDF4.Dataset('m.nc').hfhr_format\n"
    python(first + FIT + others + "assert hfhr.load('m.nc').score(X, X.sum(1)) > 0.9")


def test_it_carries_the_command():
    program = Path(sys.executable).with_name("hfhr")
    train = [program, "train", *WINE, *map(str, BRIEF), "--out", "run"]
    refused = subprocess.run([*train, "--engine", "torch"], capture_output=True, text=True)
    assert (refused.returncode, "without LibTorch" in refused.stderr) == (2, True)
    assert "Verdict" in subprocess.run(train, capture_output=True, text=True, check=True).stdout


def test_ctrl_c_ends_a_fit_that_would_never_end():
    code = FIT + "hfhr.HFHRRegressor(warmup=10**10, verbose=True).fit(X, X.sum(1))"
    with subprocess.Popen(
        [sys.executable, "-c", code], stderr=subprocess.PIPE, text=True
    ) as process:
        assert any("warm-up" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in process.communicate(timeout=120)[1]


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_joblibs_workers_do_not_each_take_every_core(backend, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    workers = joblib.Parallel(n_jobs=2, backend=backend)
    counts = workers(joblib.delayed(_running.thread_count)(None) for _ in range(2))
    assert all(1 <= count <= max(1, os.cpu_count() // 2) for count in counts)
    assert _running.thread_count(None) == 0


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_docs_examples_run(page):
    Path("data").symlink_to(ROOT / "data")
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.S)
    assert blocks
    python("\n".join(blocks))


def test_the_packages_for_building_suffice_for_the_documented_install():
    # Without apt, the script lists what it would have installed.
    script = [shutil.which("bash"), ROOT / "scripts/install-packages"]
    needed = subprocess.run(script, env={"PATH": "."}, capture_output=True, text=True).stderr
    assert {"python3-venv", "git"} < set(needed.split())
