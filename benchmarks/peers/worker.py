"""Call a peer's `measure` function in a fresh process of the peers' environment.

A process for each measurement keeps compilation caches, thread pools and XLA flags apart.
"""

import importlib
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

Record = dict[str, Any]


def cores() -> int:
    return len(os.sched_getaffinity(0))


def call(python: Path, module: str, *, devices: int, **arguments: object) -> Record:
    """Return `peers.<module>.measure(**arguments)`, with JAX seeing `devices` CPU devices."""
    environment = os.environ | {
        "JAX_PLATFORMS": "cpu",
        "PYTHONWARNINGS": "ignore::FutureWarning",  # posteriors prints pages of them on import.
        "XLA_FLAGS": f"--xla_force_host_platform_device_count={devices}",
        "PYTHONPATH": str(Path(__file__).resolve().parents[1]),
    }
    command = [str(python), "-m", "peers.worker", module, json.dumps(arguments, default=str)]
    done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True)
    return json.loads(done.stdout.splitlines()[-1])


if __name__ == "__main__":
    measure = importlib.import_module(f"peers.{sys.argv[1]}").measure
    print(json.dumps(measure(**json.loads(sys.argv[2])), allow_nan=False))
