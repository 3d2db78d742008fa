"""The package beside other threads, signals and the end of the interpreter."""

import signal
import subprocess
import sys

import joblib
import numpy as np
import pytest
from hfhr import HFHRRegressor, _running
from processes import python

MODEL = """
import hfhr, numpy as np, os, signal, sys, threading, time, warnings
warnings.simplefilter("ignore")
X = np.random.default_rng(1).normal(size=(60, 3))
y = X.sum(1) + np.sin(9 * X[:, 0])
model = hfhr.HFHRRegressor(hidden=0, warmup=100, steps=20, chains=4, n_jobs=1).fit(X, y)
"""
# Each would take far longer than the tests wait.
ENDLESS = [
    "model.set_params(warmup=10**12).fit(X, y)",
    "model.predict_quantiles(np.tile(X, (50000, 1)), np.arange(1, 1000) / 1000)",
    "model.suggest(np.tile(X, (3000, 1)), count=180000)",
]


@pytest.mark.parametrize("work", ["model.predict(X)", "model.suggest()", *ENDLESS])
def test_the_interpreter_exits_quietly_while_a_daemon_thread_works(work):
    code = f"""{MODEL}
def serve():
    while True: {work}
threading.Thread(target=serve, daemon=True).start()
time.sleep(1)"""
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=120)
    assert (result.returncode, result.stderr) == (0, b"")


def test_a_thread_works_on_after_the_main_one_has_ended():
    late = """
def work():
    threading.main_thread().join()
    print(model.fit(X, y).predict(X).shape, len(model.suggest()["row"]))
threading.Thread(target=work).start()"""
    assert python(MODEL + late) == "(60,) 1\n"


@pytest.mark.parametrize("work", ENDLESS)
def test_ctrl_c_ends_the_work(work):
    code = f"{MODEL}threading.Timer(2, os.kill, (os.getpid(), signal.SIGINT)).start()\n{work}"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=120)
    assert result.returncode == -signal.SIGINT and b"KeyboardInterrupt" in result.stderr


def test_the_child_of_a_fork_does_not_wait_for_its_parents_work():
    code = f"""{MODEL}
threading.Thread(target=lambda: {ENDLESS[0]}, daemon=True).start()
time.sleep(1)
if os.fork() == 0:
    signal.alarm(120)
    sys.exit(7)
print(os.waitstatus_to_exitcode(os.wait()[1]))"""
    assert python(code) == "7\n"


def test_joblibs_configuration_sets_the_threads_unless_n_jobs_does():
    with joblib.parallel_config(n_jobs=3):
        assert (_running.thread_count(None), _running.thread_count(2)) == (3, 2)


@pytest.mark.parametrize("n_jobs", [0, 1.5, "all"])
def test_a_count_that_is_none_is_refused(n_jobs):
    with pytest.raises(ValueError, match="^n_jobs cannot be .* -1 for every core"):
        HFHRRegressor(n_jobs=n_jobs, effort="quick").fit(np.eye(20), np.arange(20))
