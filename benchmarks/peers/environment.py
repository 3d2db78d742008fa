"""The virtual environment that holds the peers."""

import json
import subprocess
import sys
import venv
from pathlib import Path

REQUIREMENTS = Path(__file__).with_name("requirements.txt")


def install(folder: Path) -> None:
    """Create the environment if need be, and bring it to the pinned versions."""
    if not (folder / "bin" / "pip").exists():
        venv.create(folder, with_pip=True)
    command = [str(python(folder)), "-m", "pip", "install", "--requirement", str(REQUIREMENTS)]
    subprocess.run(command, stdout=sys.stderr, check=True)


def python(folder: Path) -> Path:
    return folder.absolute() / "bin" / "python"


def versions(folder: Path) -> list[str]:
    """The pinned packages as they are installed, since a ready environment may differ."""
    pinned = {line.partition("==")[0] for line in REQUIREMENTS.read_text().splitlines()}
    command = [str(python(folder)), "-m", "pip", "list", "--format=json"]
    listing = subprocess.run(command, capture_output=True, check=True).stdout
    packages = [entry for entry in json.loads(listing) if entry["name"] in pinned]
    return [f"{package['name']} {package['version']}" for package in packages]
