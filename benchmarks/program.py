"""Runs the built program, or the one that HFHR names, for the benchmark scripts."""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
PROGRAM = os.environ.get("HFHR", str(ROOT / "build" / "hfhr"))


@dataclass
class Run:
    """A trained model. Its summary also has the peak memory, wall time and processor time."""

    program: str
    folder: Path
    summary: dict[str, Any]

    def predict(self, rows: Any, *options: object) -> Path:
        """The file of predictions for a CSV file or a data frame."""
        return self.ask("predict", rows, *options)

    def ask(self, command: str, rows: Any, *options: object) -> Path:
        out = self.folder.with_name("predicted.csv")
        table = as_file(rows, self.folder.with_name("new.csv"))
        execute(self.program, command, self.folder, table, "--out", out, *options)
        return out


def as_file(rows: Any, spare: Path) -> Path:
    if isinstance(rows, str | Path):
        return Path(rows)
    rows.to_csv(spare, index=False)
    return spare


def execute(*words: object) -> resource.struct_rusage:
    command = [*map(str, words), "--quiet"]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        raise subprocess.CalledProcessError(process.returncode, command)
    return usage


@contextmanager
def trained(rows: Any, *options: object, program: str = PROGRAM) -> Iterator[Run]:
    """Trains on a CSV file or a data frame, in a folder that lasts as long as the block."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, table = Path(scratch) / "run", as_file(rows, Path(scratch) / "table.csv")
        start = time.perf_counter()
        usage = execute(program, "train", table, "--out", folder, *options)
        wall = time.perf_counter() - start
        summary = json.loads((folder / "summary.json").read_text())
        summary["seconds"].update(wall=wall, processor=usage.ru_utime + usage.ru_stime)
        summary["peak_megabytes"] = usage.ru_maxrss / 1000
        yield Run(program, folder, summary)


def train(rows: Any, *options: object, program: str = PROGRAM) -> dict[str, Any]:
    """The summary alone."""
    with trained(rows, *options, program=program) as run:
        return run.summary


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
