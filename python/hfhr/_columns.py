"""Hands the columns of arrays and data frames to the engine, which decides what they hold."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse
from sklearn.utils import check_array

from hfhr import _arrow, _native
from hfhr._notices import Notice, warn_of

# From here on a float no longer tells neighbouring codes apart, so they go as text.
INEXACT = 2**53
MOST_SPARSE_CELLS = 10**8


def is_frame(X: Any) -> bool:
    return hasattr(X, "iloc") and X.ndim == 2 or isinstance(X, _arrow.Frame)


def unmasked(values: Any) -> Any:
    return np.where(values.mask, None, values.data) if np.ma.is_masked(values) else values


def speaks_arrow(X: Any) -> bool:
    # pandas does too, but only with PyArrow's help.
    return hasattr(type(X), "__arrow_c_stream__") and not hasattr(type(X), "iloc")


def read_frame(X: Any) -> _arrow.Frame:
    frame = _arrow.read(X)
    if isinstance(frame, _arrow.Column):
        raise ValueError("X is a single column. Give a table, even if it has only that column.")
    if 0 in frame.shape:
        raise ValueError(
            f"X has the shape {frame.shape}. Give a table with rows and columns; a stream can be "
            "read only once."
        )
    # Arrow has no type for Python's objects, so Polars hands over their addresses.
    for i, dtype in enumerate(X.dtypes if hasattr(type(X), "get_columns") else []):
        if str(dtype) == "Object":
            levels, codes = factorize(X.to_series(i).to_numpy())
            frame.series[i] = _arrow.Column(codes, codes < 0, levels)
    return frame


def as_vector(values: Any, name: str) -> NDArray[Any]:
    """For y and its like."""
    # NumPy has no integers of 128 bits.
    is_too_wide = str(getattr(values, "dtype", "")).endswith("Int128")
    if not speaks_arrow(values) or (hasattr(values, "__array__") and not is_too_wide):
        return np.asarray(unmasked(values))
    read = _arrow.read(values)
    columns = read.series if isinstance(read, _arrow.Frame) else [read]
    if len(columns) != 1 or not columns[0].is_readable:
        raise ValueError(f"{name} has several values in a row. Give one column of plain values.")
    cells = columns[0].cells()
    is_boolean = columns[0].is_boolean and not columns[0].is_missing.any()
    return np.asarray(cells == "True") if is_boolean else cells


def warn_of_indexes(X: Any, y: Any) -> None:
    """Rows are paired by position, and an index is never a column."""
    if isinstance(X, _arrow.Frame) and X.index:
        text = f"The index {X.index} of pandas is not used."
        warn_of([Notice("index-unused", "warning", X.index[0], text, "reset_index() keeps it.")])
    if hasattr(X, "iloc") and hasattr(y, "iloc") and not X.index.equals(y.index):
        if len(X) == len(y) and set(X.index) == set(y.index):
            text = "X and y have one index in two orders, and are paired by position."
            warn_of([Notice("index-differs", "warning", "", text, "Give y.loc[X.index].")])


def as_table(X: Any) -> Any:
    """A frame with its names, and anything else as an array of two dimensions."""
    if hasattr(type(X), "collect_schema") and hasattr(type(X), "collect"):
        X = X.collect()  # a lazy frame of Polars
    if hasattr(type(X), "to_table") and not speaks_arrow(X):
        X = X.to_table()  # a dataset or a scanner of PyArrow
    if speaks_arrow(X):
        return read_frame(X)
    if hasattr(type(X), "get_columns") or hasattr(type(X), "to_batches"):
        raise ValueError("X lacks the Arrow C interface. Upgrade to Polars 1.3 or PyArrow 15.")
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
    if isinstance(X, _arrow.Frame):
        yield from X.series
        return
    for _, column in X.items() if hasattr(X, "iloc") else enumerate(X.T):
        if type(column.dtype).__name__ == "ArrowDtype":
            column = _arrow.read(column.array.__arrow_array__())
        if isinstance(column, _arrow.Frame):  # Its cells are structures.
            rows = X.shape[0]
            column = _arrow.Column(np.zeros(rows), np.ones(rows, bool), is_readable=False)
        yield column


def cells_of(column: Any, rows: NDArray[Any]) -> NDArray[Any]:
    return column.cells(rows) if isinstance(column, _arrow.Column) else np.asarray(column)[rows]


def is_categorical(column: Any) -> bool:
    if isinstance(column, _arrow.Column):
        return column.is_categorical
    return str(column.dtype) == "category"


def require_readable(name: str, column: Any) -> None:
    """Until it is known to be needed, such a column passes for an empty one."""
    if isinstance(column, _arrow.Column) and not column.is_readable:
        raise ValueError(
            f"The cells of '{name}' are not numbers, text, dates or times. Cast the column to one "
            "of those, give each of its parts a column, or leave it out with drop."
        )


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


def levels_of(column: Any) -> Any:
    """Of a categorical column of pandas. Any other stands for itself."""
    return getattr(column.dtype, "categories", column)


def has_zone(column: Any) -> bool:
    return bool(getattr(levels_of(column).dtype, "tz", None))


def zones_of(column: Any) -> NDArray[np.int32]:
    """Each time's lead over UTC in seconds, or none."""
    if not has_zone(column):
        return _arrow.NO_ZONES
    leads = np.asarray(column.dt.tz_localize(None)) - np.asarray(column.dt.tz_convert(None))
    return np.asarray(np.nan_to_num(leads / np.timedelta64(1, "s")), np.int32)


def is_inexact(integers: NDArray[Any]) -> bool:
    return bool(integers.max(initial=0) >= INEXACT or integers.min(initial=0) <= -INEXACT)


def to_numpy(column: Any) -> NDArray[Any]:
    if not hasattr(column, "iloc"):
        return np.asarray(column)
    if isinstance(column.dtype, np.dtype):
        return np.asarray(column.values)
    if has_zone(column):
        return np.asarray(column.dt.tz_convert(None))
    levels = levels_of(column)
    if levels.dtype.kind in "iu" and (abs(levels) >= INEXACT).any():
        return np.asarray(column.astype(object))
    if column.dtype.kind in "iuf":
        own = getattr(column.dtype, "numpy_dtype", getattr(column.dtype, "subtype", column.dtype))
        return np.asarray(column.to_numpy(own if own.kind == "f" else float, na_value=np.nan))
    return np.asarray(column.to_numpy())


def factorize(values: NDArray[Any]) -> tuple[list[str], NDArray[np.int32]]:
    known: dict[str, int] = {}
    # Plain text needs no step in Python for each cell.
    if values.dtype.kind in "OU" and set(map(type, cells := values.tolist())) == {str}:
        known = {text: code for code, text in enumerate(dict.fromkeys(cells))}
        return list(known), np.fromiter(map(known.__getitem__, cells), np.int32, len(cells))

    def code_of(value: Any) -> int:
        if not isinstance(value, str) and is_missing(value):
            return -1
        return known.setdefault(text_of(value), len(known))

    codes = np.fromiter(map(code_of, values), np.int32, len(values))
    return list(known), codes


def add_arrow_column(table: _native.Table, name: str, column: _arrow.Column) -> None:
    is_of_integers = column.levels is None and column.values.dtype.kind in "iu"
    if is_of_integers and is_inexact(column.values[~column.is_missing]):
        column = column.as_text()
    if column.levels is not None:
        table.add_text(name, column.levels, np.where(column.is_missing, -1, column.values))
    elif is_of_integers:
        table.add_numbers(name, np.where(column.is_missing, np.nan, column.values))
    else:
        add_values(table, name, column.cells(), column.zones())


def add_column(table: _native.Table, name: str, column: Any) -> None:
    if isinstance(column, _arrow.Column):
        add_arrow_column(table, name, column)
    else:
        add_values(table, name, to_numpy(column), zones_of(column))


def add_values(
    table: _native.Table, name: str, values: NDArray[Any], zones: NDArray[np.int32]
) -> None:
    kind = values.dtype.kind
    if values.ndim != 1 or kind == "V":
        raise ValueError(f"The cells of '{name}' hold several values. Give each its own column.")
    if kind == "c":
        raise ValueError(
            f"Complex data not supported, as in '{name}'. Give its two parts as columns."
        )
    if kind == "f" or (kind in "iu" and not is_inexact(values)):
        table.add_numbers(
            name, np.ascontiguousarray(widened(values) if kind == "f" else values, float)
        )
    elif kind == "M":
        microseconds = values.astype("datetime64[us]") - np.datetime64(0, "us")
        table.add_dates(name, microseconds / np.timedelta64(1, "D"), zones)
    elif kind == "m":
        table.add_numbers(name, values / np.timedelta64(1, "s"))
    else:
        table.add_text(name, *factorize(values))
