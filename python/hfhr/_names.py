"""Finds the columns that a user names, and checks new rows' names against those of the fit."""

import reprlib
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from hfhr import _arrow
from hfhr._notices import warn


def folded(name: str) -> str:
    """The engine matches names whatever their case and spacing."""
    return " ".join(name.split()).casefold()


def select_columns(columns: list[Any], names: list[str], parameter: str) -> list[str]:
    """From names, positions from 0, or a mask."""
    if len(columns) == len(names) and all(isinstance(one, bool | np.bool_) for one in columns):
        return [name for name, is_chosen in zip(names, columns, strict=True) if is_chosen]

    def name_of(column: Any) -> str:
        if isinstance(column, str):
            if folded(column) in map(folded, names):
                return column
        elif isinstance(column, Integral) and not isinstance(column, bool):
            if -len(names) <= int(column) < len(names):
                return names[int(column)]
        raise ValueError(
            f"{parameter}: X has no column {column!r}. Give a position from 0, or one of the names "
            f"{reprlib.repr(names)}."
        )

    return [name_of(column) for column in columns]


def unused_name(wanted: str, names: Sequence[str]) -> str:
    while wanted.casefold() in (name.casefold() for name in names):
        wanted += "_"
    return wanted


def note_features(estimator: BaseEstimator, X: Any) -> None:
    """scikit-learn finds the names of only some kinds of frame."""
    if isinstance(X, _arrow.Frame):
        estimator.n_features_in_ = X.shape[1]
        estimator.feature_names_in_ = np.array(X.columns, object)
    else:
        validate_data(estimator, X, skip_check_array=True)


def check_features(estimator: BaseEstimator, X: Any) -> None:
    if not isinstance(X, _arrow.Frame):
        validate_data(estimator, X, skip_check_array=True, reset=False)
    elif not hasattr(estimator, "feature_names_in_"):
        validate_data(estimator, np.empty((1, X.shape[1])), skip_check_array=True, reset=False)
        name = type(estimator).__name__
        warn(UserWarning(f"X has feature names, but {name} was fitted without feature names"))
    elif X.columns != (known := list(estimator.feature_names_in_)):
        differing = [name for name in known + X.columns if (name in known) != (name in X.columns)]
        raise ValueError(
            "The feature names should match those that were passed during fit. "
            + (f"Only one of the two has {reprlib.repr(differing)}. " if differing else "")
            + "Give the columns of feature_names_in_, in that order."
        )
