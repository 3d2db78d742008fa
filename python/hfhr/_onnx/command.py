"""`hfhr export`, the one command that is written in Python."""

import argparse
import sys
from pathlib import Path

from hfhr import _native, _onnx


def levels(text: str) -> list[float]:
    return [float(level) for level in text.split(",")]


def run(arguments: list[str]) -> int:
    """Returns the exit code, which is the program's: 2 for bad input, and 1 for other errors."""
    parser = argparse.ArgumentParser(
        "hfhr export",
        description="Write a model as an ONNX file, which predicts without hfhr.",
        epilog="Example: hfhr export runs/wine --out wine.onnx",
        allow_abbrev=False,
    )
    parser.add_argument("run", metavar="RUN", help="a run's folder, or its posterior.nc")
    parser.add_argument("--out", metavar="FILE.onnx", required=True, help="the file to write")
    parser.add_argument(
        "--quantiles", metavar="A,B", type=levels, help="their levels (default: 0.05,0.5,0.95)"
    )
    given = parser.parse_args(arguments)
    # This also keeps the export from replacing the model that it reads.
    if Path(given.out).suffix.lower() != ".onnx":
        parser.error(f"--out cannot be '{given.out}'. Give a name that ends in .onnx.")
    try:
        _onnx.write(_native.Posterior(given.run), given.out, given.quantiles)
    except (ValueError, ImportError, OSError) as error:
        print(f"hfhr: {error}", file=sys.stderr)
        return 2 if isinstance(error, ValueError | FileNotFoundError) else 1
    return 0
