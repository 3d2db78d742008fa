"""Hands the columns of arrays and data frames to the engine, which decides what they hold."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import check_array

from hfhr import _native

# From here on a float no longer tells neighbouring codes apart, so they go as text.
INEXACT = 2**53


def is_frame(X: Any) -> bool:
    return hasattr(X, "iloc") and X.ndim == 2 or hasattr(X, "get_columns")


def unmasked(values: Any) -> Any:
    return np.where(values.mask, None, values.data) if np.ma.is_masked(values) else values


def as_table(X: Any) -> Any:
    """A frame with its names, and anything else as an array of two dimensions."""
    if not is_frame(X) and hasattr(X, "column_names") and hasattr(X, "to_pandas"):
        X = X.to_pandas()  # an Arrow table
    if is_frame(X) and 0 not in X.shape:
        return X
    if isinstance(X, list | tuple) and np.asarray(X).dtype.kind == "U":
        X = np.array(X, dtype=object)  # NumPy would turn a missing cell into the text "nan".
    return check_array(unmasked(X), dtype=None, ensure_all_finite=False, input_name="X")


def names_of(X: Any) -> list[str] | None:
    has_names = is_frame(X) and all(isinstance(name, str) for name in X.columns)
    return list(X.columns) if has_names else None


def columns_of(X: Any) -> Iterator[Any]:
    for i in range(X.shape[1]):
        yield X.iloc[:, i] if hasattr(X, "iloc") else X[:, i]


def is_categorical(column: Any) -> bool:
    return str(column.dtype).lower().startswith(("categor", "enum"))


def is_missing(value: Any) -> bool:
    return value is None or type(value).__name__ == "NAType" or bool(np.any(value != value))


def text_of(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


def to_numpy(column: Any) -> NDArray[Any]:
    if hasattr(column, "iloc"):
        if getattr(column.dtype, "tz", None) is not None:
            return np.asarray(column.dt.tz_convert(None))
        if column.dtype.kind in "iu" and (column.abs() >= INEXACT).any():
            return np.asarray(column.astype(object))
        if column.dtype.kind in "iuf":
            return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))
    return np.asarray(column.to_numpy() if hasattr(column, "to_numpy") else column)


def factorize(values: NDArray[Any]) -> tuple[list[str], NDArray[np.int32]]:
    known: dict[str, int] = {}

    def code_of(value: Any) -> int:
        if not isinstance(value, str) and is_missing(value):
            return -1
        return known.setdefault(text_of(value), len(known))

    codes = np.fromiter(map(code_of, values), np.int32, len(values))
    return list(known), codes


def add_column(table: _native.Table, name: str, column: Any) -> None:
    values = to_numpy(column)
    kind = values.dtype.kind
    if values.ndim != 1 or kind == "V":
        raise ValueError(f"The cells of '{name}' hold several values. Give each its own column.")
    if kind == "c":
        raise ValueError(
            f"Complex data not supported, as in '{name}'. Give its two parts as columns."
        )
    if kind == "f" or (kind in "iu" and np.abs(values).max() < INEXACT):
        table.add_numbers(name, np.ascontiguousarray(values, dtype=float))
    elif kind == "M":
        microseconds = values.astype("datetime64[us]") - np.datetime64(0, "us")
        table.add_dates(name, microseconds / np.timedelta64(1, "D"))
    elif kind == "m":
        table.add_numbers(name, values / np.timedelta64(1, "s"))
    else:
        table.add_text(name, *factorize(values))
