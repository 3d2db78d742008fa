"""Hands the columns of arrays and data frames to the engine, which decides what they hold."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse
from sklearn.utils import check_array

from hfhr import _native

# From here on a float no longer tells neighbouring codes apart, so they go as text.
INEXACT = 2**53
MOST_SPARSE_CELLS = 10**8


def is_frame(X: Any) -> bool:
    return hasattr(X, "iloc") and X.ndim == 2 or hasattr(X, "get_columns")


def unmasked(values: Any) -> Any:
    return np.where(values.mask, None, values.data) if np.ma.is_masked(values) else values


def as_table(X: Any) -> Any:
    """A frame with its names, and anything else as an array of two dimensions."""
    if not is_frame(X) and hasattr(X, "column_names") and hasattr(X, "to_pandas"):
        X = X.to_pandas(integer_object_nulls=True)  # an Arrow table
    if issparse(X):
        if np.prod(X.shape, dtype=float) > MOST_SPARSE_CELLS:
            raise ValueError(
                f"X is a sparse matrix of the shape {X.shape}, too large to make dense. Give "
                "categories as columns of labels, and not one-hot encoded."
            )
        X = X.toarray()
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
    return str(column.dtype).lower().startswith(("categor", "enum", "dictionary"))


def is_missing(value: Any) -> bool:
    return value is None or type(value).__name__ == "NAType" or bool(np.any(value != value))


def text_of(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


def widened(values: NDArray[Any]) -> NDArray[np.float64]:
    """A narrow float stands for the short decimal that rounds to it: -999.9, not -999.900024."""
    wide = values.astype(float)
    if values.dtype.itemsize >= 8:
        return wide
    with np.errstate(all="ignore"):
        places = np.finfo(values.dtype).precision - np.floor(np.log10(np.abs(wide)))
        is_fraction = wide != np.round(wide)
        for scale in (10.0**places, 10.0 ** (places - 1)):
            short = np.round(values.astype(float) * scale) / scale
            wide = np.where(is_fraction & (short.astype(values.dtype) == values), short, wide)
    return wide


def zone_of(column: Any) -> int | None:
    """The lead over UTC, in seconds, of the clock by which the last time was given."""
    if not (
        getattr(column.dtype, "time_zone", None) or getattr(getattr(column, "dt", None), "tz", None)
    ):
        return None
    times = column.dropna().array if hasattr(column, "iloc") else column.drop_nulls()
    return int(times[-1].utcoffset().total_seconds()) if len(times) else None


def to_numpy(column: Any) -> NDArray[Any]:
    if hasattr(column, "iloc"):
        if zone_of(column) is not None:
            return np.asarray(column.dt.tz_convert(None))
        if column.dtype.kind in "iu" and (column.abs() >= INEXACT).any():
            return np.asarray(column.astype(object))
        if column.dtype.kind in "iuf":
            own = getattr(
                column.dtype, "numpy_dtype", getattr(column.dtype, "subtype", column.dtype)
            )
            return np.asarray(column.to_numpy(own if own.kind == "f" else float, na_value=np.nan))
    elif hasattr(column, "null_count") and column.dtype.is_integer() and column.null_count():
        # Polars would round them to floats.
        if max(column.max() or 0, -(column.min() or 0)) >= INEXACT:
            return np.array(column.to_list(), dtype=object)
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
        table.add_numbers(
            name, np.ascontiguousarray(widened(values) if kind == "f" else values, float)
        )
    elif kind == "M":
        microseconds = values.astype("datetime64[us]") - np.datetime64(0, "us")
        table.add_dates(name, microseconds / np.timedelta64(1, "D"), zone_of(column))
    elif kind == "m":
        table.add_numbers(name, values / np.timedelta64(1, "s"))
    else:
        table.add_text(name, *factorize(values))
