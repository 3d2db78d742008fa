"""Runs the hfhr command, which the package carries."""

import os
import signal
import sys
from pathlib import Path


def main() -> None:
    if sys.argv[1:2] == ["export"]:
        from hfhr._onnx.command import run

        sys.exit(run(sys.argv[2:]))
    signal.signal(
        signal.SIGPIPE, signal.SIG_DFL
    )  # Python ignores it, and the program would inherit that.
    os.execv(Path(__file__).with_name("hfhr"), ["hfhr", *sys.argv[1:]])


if __name__ == "__main__":
    main()
