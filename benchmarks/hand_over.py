"""Times how long a table takes to get from Python into the engine, in each of its forms."""

import argparse
import timeit
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
from hfhr import _columns, _native


def hand_over(X: Any) -> None:
    table = _native.Table()
    for i, column in enumerate(_columns.columns_of(_columns.as_table(X))):
        _columns.add_column(table, f"x{i}", column)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10**6)
    parser.add_argument("--columns", type=int, default=20)
    arguments = parser.parse_args()
    array = np.random.default_rng(1).standard_normal((arguments.rows, arguments.columns))
    frame = pl.DataFrame(array)
    forms = {
        "NumPy, by rows": array,
        "NumPy, by columns": np.asfortranarray(array),
        "pandas": pd.DataFrame(array),
        "Polars": frame,
        "Polars, 2% null": frame.select(pl.when(pl.all() < 2.05).then(pl.all())),
        "PyArrow, in batches": pa.Table.from_batches(frame.to_arrow().to_batches(2**16)),
    }
    print("| Form | Seconds, best of 5 |\n|---|---|")
    for name, X in forms.items():
        print(f"| {name} | {min(timeit.repeat(partial(hand_over, X), number=1, repeat=5)):.3f} |")


if __name__ == "__main__":
    main()
