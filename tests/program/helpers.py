import io
import json
import os
import re
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / "data"
BUILD = Path(os.environ.get("HFHR_BUILD", ROOT / "build")).resolve()
PROGRAM = BUILD / "hfhr"
SHORT = ["--warmup", 600, "--steps", 600, "--thin", 20, "--chains", 6]
WINE = [DATA / "wine.csv", "--target", "cultivar"]
BRIEF = ["--hidden", 0, "--warmup", 100, "--steps", 20, "--chains", 4]
HAS_TORCH = any(BUILD.glob("libhfhr_torch.*"))
needs_torch = pytest.mark.skipif(not HAS_TORCH, reason="built without LibTorch")
MPIRUN = ["mpirun", "--allow-run-as-root", "--oversubscribe"]
MPIRUN += ["--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo"]
needs_mpi = pytest.mark.skipif(b"MPI_Init" not in PROGRAM.read_bytes(), reason="built without MPI")


def command(*arguments):
    return [str(PROGRAM), *map(str, arguments)]


def hfhr(*arguments, code=0, **options):
    result = subprocess.run(command(*arguments), capture_output=True, text=True, **options)
    assert result.returncode == code, result.stderr
    return result


def summary(run):
    return json.loads((Path(run) / "summary.json").read_text())


def read_csv(source, **options):
    return pd.read_csv(source, **options)


def predict(*arguments, **options):
    return read_csv(io.StringIO(hfhr("predict", *arguments, **options).stdout))


def train_on(frame, *options):
    frame.to_csv("table.csv", index=False)
    hfhr("train", "table.csv", "--target", "y", "--out", "run", "--force", *options)
    return summary("run")


def features(rows, columns, seed=1):
    random = np.random.default_rng(seed)
    values = random.standard_normal((rows, columns))
    return pd.DataFrame(values, columns=[f"x{i}" for i in range(columns)]), random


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
