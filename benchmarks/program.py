"""Runs the built program, or the one that HFHR names, for the benchmark scripts."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
PROGRAM = os.environ.get("HFHR", str(ROOT / "build" / "hfhr"))


def train(data: Path, *options: object, program: str = PROGRAM) -> dict[str, Any]:
    """The summary of one run, with its peak memory, wall time and processor time added."""
    with tempfile.TemporaryDirectory() as out:
        command = [program, "train", str(data), "--out", out, "--quiet", *map(str, options)]
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode != 0:
            raise subprocess.CalledProcessError(process.returncode, command)
        summary: dict[str, Any] = json.loads((Path(out) / "summary.json").read_text())
    summary["seconds"]["wall"] = wall
    summary["peak_megabytes"] = usage.ru_maxrss / 1000
    summary["seconds"]["processor"] = usage.ru_utime + usage.ru_stime
    return summary


def split_arguments() -> tuple[list[str], list[str]]:
    """The script's own arguments, and those after `--`, which are for hfhr."""
    end = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    return sys.argv[1:end], sys.argv[end + 1 :]


def add_other_program(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--other", metavar="PROGRAM", help="another build of hfhr to compare with")


def print_row(*cells: object) -> None:
    """One row of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*names: str) -> None:
    print_row(*names)
    print("|" + "---|" * len(names))
