"""The ordinary tables, their folds, and how a forecast of a fold's test rows is scored."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

LEVELS = np.round(np.arange(0.05, 0.96, 0.05), 2)
Scores = dict[str, float]


@dataclass(frozen=True)
class Fold:
    train: pd.DataFrame
    test: pd.DataFrame
    target: str
    classifies: bool

    @property
    def classes(self) -> list[str]:
        return sorted(set(self.train[self.target]))


@dataclass(frozen=True)
class Forecast:
    """Probabilities [row, class]; or quantiles [row, level], with the means."""

    values: np.ndarray
    mean: np.ndarray | None = None
    verdict: str | None = None


def read_index(folder: Path) -> pd.DataFrame:
    return pd.read_csv(folder / "index.csv", index_col="name")


def read_fold(folder: Path, name: str, fold: int, validate: bool = False) -> Fold:
    """Fold k tests on the rows whose position mod 5 is k.

    With `validate` those rows are left out, and a fifth of the others stand in for them.
    """
    entry = read_index(folder).loc[name]
    classifies = entry.task == "classification"
    frame = pd.read_csv(folder / f"{name}.csv", dtype={entry.target: str if classifies else float})
    if validate:
        frame = frame[np.arange(len(frame)) % 5 != fold]
    held_out = np.arange(len(frame)) % 5 == fold
    return Fold(frame[~held_out], frame[held_out], entry.target, classifies)


def sum_scores(fold: Fold, forecast: Forecast) -> Scores:
    """Sums over the test rows, so that folds can be pooled."""
    y = fold.test[fold.target].to_numpy()
    if forecast.mean is None:
        given = forecast.values[y[:, None] == np.array(fold.classes)]
        return {"rows": len(y), "loss": -np.log(given.clip(1e-15)).sum()}
    miss = y[:, None] - forecast.values
    return {
        "rows": len(y),
        "loss": 2 * np.maximum(LEVELS * miss, (LEVELS - 1) * miss).mean(1).sum(),
        "squared_error": ((forecast.mean - y) ** 2).sum(),
        "covered": float(((miss[:, 0] >= 0) & (miss[:, -1] <= 0)).sum()),
        "predicted": forecast.mean.sum(),
        "observed": y.sum(),
    }
