import hashlib
import os
import re
import subprocess
from pathlib import Path

import download
import pandas as pd
import pytest
from helpers import (
    BUILD,
    DATA,
    HAS_TORCH,
    ROOT,
    SHORT,
)


def run(*arguments, **options):
    result = subprocess.run([*map(str, arguments)], capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def figures_from(*arguments):
    printed = run(*arguments, env=os.environ | {"OMP_NUM_THREADS": "1"})
    return [float(number) for number in re.findall(r"\d\.\d+", printed)]


def expect_torch_examples_work():
    nll, temperature, of_adam = figures_from("examples/convnet")
    assert nll < 0.1 and of_adam < 0.3 and abs(temperature - 1) < 0.1
    nlls = figures_from("examples/ensemble", DATA / "wine.csv", "cultivar")
    assert len(nlls) == 12 and max(nlls[4:6] + nlls[-2:]) < 0.3


def test_the_deb_runs_outside_the_checkout_and_serves_the_examples(tmp_path):
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path)
    deb = next(tmp_path.glob("hfhr_*.deb"))
    depends = run("dpkg-deb", "--field", deb, "Depends")
    assert "libhdf5" in depends and ("libtorch" in depends) == HAS_TORCH
    run("dpkg-deb", "--extract", deb, "root")
    usr = tmp_path / "root/usr"
    assert ".B \\-\\-step\\-size H" in (usr / "share/man/man1/hfhr.1").read_text()
    assert str(BUILD) not in run("ldd", usr / "bin/hfhr")
    train = [usr / "bin/hfhr", "train", usr / "share/hfhr/wine.csv", "--target", "cultivar"]
    run(
        *train,
        "--engine",
        "torch" if HAS_TORCH else "fused",
        "--hidden",
        5,
        "--out",
        "wine",
        *SHORT,
    )

    flags = [f"-DCMAKE_PREFIX_PATH={usr}", "-DCMAKE_CXX_FLAGS=-Wall -Wextra -Werror"]
    run("cmake", "-S", ROOT / "examples", "-B", "examples", "-G", "Ninja", *flags)
    run("cmake", "--build", "examples", "--parallel", 1)
    if HAS_TORCH:
        expect_torch_examples_work()
    assert "libtorch" not in run("ldd", "examples/serve")
    header, first, *_, last = (DATA / "wine.csv").read_text().splitlines()
    answers = run("examples/serve", "wine", input=f"{header}\n{first}\n1,2\n{last}\n").splitlines()
    assert [answer.split()[0] for answer in answers] == ["A", "error:", "C"]


def sha256(text):
    return hashlib.sha256(text.encode()).hexdigest()


def test_parkinsons_is_checked_whatever_its_white_space(monkeypatch):
    Path("copy").write_bytes(b"name,status \r\n\r\na, 1\r\n")
    refused = subprocess.run(
        [DATA / "download.py", "parkinsons", "--source", "copy", "--out", "out"],
        capture_output=True,
        text=True,
    )
    assert (refused.returncode, "checksum" in refused.stderr, Path("out").exists()) == (
        2,
        True,
        False,
    )
    monkeypatch.setattr(download, "PARKINSONS_SHA256", sha256("name,status\na,1\n"))
    assert download.get_parkinsons("copy", Path("out")).read_bytes() == Path("copy").read_bytes()


def test_a_regression_set_is_converted_and_checked(monkeypatch):
    folder = Path("clone/UCI_Datasets/yacht/data")
    folder.mkdir(parents=True)
    files = {"data": "1 2\t3\n4e0 5 6\n\n", "index_features": "0\n1\n", "index_target": "2\n"}
    for name, text in (files | {f"index_test_{k}": "1.0e+00\n" for k in range(20)}).items():
        (folder / f"{name}.txt").write_text(text)
    with pytest.raises(ValueError, match="checksum"):
        download.get_regression("yacht", "clone", Path("out"))
    table = "x1,x2,y\n1.0,2.0,3.0\n4.0,5.0,6.0\n"
    monkeypatch.setitem(
        download.REGRESSIONS, "yacht", download.Regression("yacht", 20, sha256(table + "1\n" * 20))
    )
    assert (
        download.get_regression("yacht", "clone", Path("out")) / "data.csv"
    ).read_text() == table


def test_a_table_is_shuffled_as_pandas_does_and_checked(monkeypatch):
    source = pd.DataFrame({"rownames": range(9), "x": [*"abcdefghi"], "y": [*range(8), None]})
    Path("clone/csv/pkg").mkdir(parents=True)
    source.to_csv("clone/csv/pkg/one.csv", index=False)
    expected = source.dropna().drop(columns="rownames").sample(frac=1, random_state=0)
    digest = sha256("\n".join(["x", "y", *(f"{y:g}" for y in expected.y)]))
    monkeypatch.setattr(download, "TABLES_INDEX", Path("index.csv"))
    Path("index.csv").write_text(f"name,source,target,sha256\none,pkg/one,y,{digest}\n")
    folder = download.get_tables("clone", Path("out"))
    assert pd.read_csv(folder / "one.csv").equals(expected.reset_index(drop=True))
    source[::-1].to_csv("clone/csv/pkg/one.csv", index=False)
    with pytest.raises(ValueError, match="checksum"):
        download.get_tables("clone", Path("out"))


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
