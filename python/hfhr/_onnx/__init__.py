"""Exports a stored model as an ONNX graph that predicts as the engine does."""

import os
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from hfhr import _native


def write(
    posterior: _native.Posterior,
    path: str | os.PathLike[str],
    quantiles: Sequence[float] | None = None,
    classes: dict[str, int] | None = None,
) -> None:
    """`classes` gives the labels in the order wanted, each with its place among the engine's."""
    if lacking := [name for name in ("onnx", "h5py") if find_spec(name) is None]:
        raise ImportError(f"Exporting needs {' and '.join(lacking)}. Run: pip install 'hfhr[onnx]'")
    from hfhr._onnx.export import to_bytes

    content = to_bytes(posterior, quantiles, classes)
    # A service that watches the file must never find half of one.
    partial = Path(f"{os.fspath(path)}.{os.getpid()}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        partial.unlink(missing_ok=True)
