import json
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.utils.multiclass import check_classification_targets

from hfhr import _columns, _native
from hfhr._base import Estimator, Floats, Uncertainty

PARAMETERS = """

    The parameters are the options of `hfhr train`, and None takes the command's default. The
    exception is `test_fraction`: it is 0, so that the model learns from every row. Set it, or
    `folds`, to have the verdict check calibration.

    effort: "quick", "normal" or "thorough". time_limit: in seconds.
    drop, categorical, numeric, group: columns of X, by name or by position from 0.
    missing: further cells that stand for a missing one. date_order: "day-first" or "month-first".
    hidden: the units of each layer, or 0 for a linear model.
    random_state: decides all noise of a fit; None is a fixed seed.
    n_jobs: threads; None is every core.
    verbose: whether to show notices and progress.

    After `fit` it has `verdict_`, `notices_`, `notice_details_`, `feature_importances_`
    and `summary_`.
    """


@dataclass(kw_only=True, repr=False, eq=False)
class HFHRRegressor(RegressorMixin, Estimator):
    __doc__ = (
        "A Bayesian neural network that predicts the whole distribution of a number." + PARAMETERS
    )

    likelihood: str | None = None
    exposure: str | int | None = None

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        event: ArrayLike | None = None,
    ) -> Self:
        """X is an array, or a pandas or Polars frame. A weight of 2 stands for the row twice.

        `event` is true where y was observed, and false where its true value lies above it.
        """
        self._fit(X, y, sample_weight, "regression", event)
        self._warn()
        return self

    @overload
    def predict(self, X: Any, return_std: Literal[False] = False) -> Floats: ...
    @overload
    def predict(self, X: Any, return_std: Literal[True]) -> tuple[Floats, Floats]: ...
    def predict(self, X: Any, return_std: bool = False) -> Floats | tuple[Floats, Floats]:
        """The mean of each row's outcome, and on request its standard deviation."""
        columns = self._predict(X)
        return (columns["mean"], columns["sd"]) if return_std else columns["mean"]

    def predict_quantiles(self, X: Any, quantiles: Sequence[float] = (0.05, 0.5, 0.95)) -> Floats:
        """[row, quantile]"""
        if np.size(quantiles) == 0:
            raise ValueError("quantiles is empty. Give levels such as [0.05, 0.95].")
        columns = self._predict(X, quantiles=[float(level) for level in np.atleast_1d(quantiles)])
        return np.column_stack([values for name, values in columns.items() if name[0] == "q"])

    def predict_cdf(self, X: Any, values: ArrayLike) -> Floats:
        """[row, value]: the chance that the outcome is at most each value."""
        distinct, places = np.unique(np.asarray(values, float).ravel(), return_inverse=True)
        if distinct.size == 0:
            raise ValueError("values is empty. Give one or more, such as [40, 50].")
        columns = self._predict(X, above=distinct.tolist())
        above = [chances for name, chances in columns.items() if name.startswith("p_above_")]
        return 1 - np.column_stack(above)[:, places]

    def predict_interval(self, X: Any, coverage: float = 0.9) -> Floats:
        """[row, 2]: the central interval that holds the outcome with this probability."""
        if not 0 < coverage < 1:
            raise ValueError(f"coverage cannot be {coverage}. Give a probability, such as 0.9.")
        return self.predict_quantiles(X, [(1 - coverage) / 2, (1 + coverage) / 2])

    def predict_uncertainty(self, X: Any) -> Uncertainty:
        """Two standard deviations: the model's own doubt, and the noise."""
        columns = self._predict(X)
        return Uncertainty(columns["sd_epistemic"], columns["sd_aleatoric"])

    def sample(self, X: Any, n_samples: int = 100, random_state: Any = None) -> Floats:
        """Outcomes [row, sample]. A sample is of one network, so it can be summed over rows."""
        return self._sample(X, n_samples, random_state)


def _plain(label: Any) -> Any:
    return label.item() if isinstance(label, np.number | np.bool_) else _columns.text_of(label)


@dataclass(kw_only=True, repr=False, eq=False)
class HFHRClassifier(ClassifierMixin, Estimator):
    __doc__ = "A Bayesian neural network that predicts the probabilities of classes." + PARAMETERS

    def _check_training_target(self, y: NDArray[Any]) -> None:
        super()._check_training_target(y)
        if y.dtype.kind == "f" and np.isinf(y).any():
            raise ValueError("Input y contains infinity. Leave those rows out.")
        check_classification_targets(y)

    def _add_target(self, table: _native.Table, name: str, y: NDArray[Any]) -> None:
        # As text, dates and durations come back in the spelling that they went in with.
        _columns.add_column(table, name, np.array(list(map(str, y))) if y.dtype.kind in "Mm" else y)

    def _stored_classes(self, y: NDArray[Any]) -> str:
        classes = np.unique(y)
        if classes.dtype.kind in "Mm":
            return json.dumps({"dtype": classes.dtype.str, "values": classes.view("i8").tolist()})
        return json.dumps({"dtype": classes.dtype.str, "values": classes.tolist()}, default=_plain)

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """X is an array, or a pandas or Polars frame. A weight of 2 stands for the row twice."""
        self._fit(X, y, sample_weight, "classification")
        self._set_classes(np.unique(np.asarray(y)))
        self._warn()
        return self

    def _set_classes(self, classes: NDArray[Any]) -> None:
        # The engine lacks a class whose rows all have the weight 0. Its position is -1.
        positions = np.array(self._posterior.find_classes([_columns.text_of(c) for c in classes]))
        if not set(positions) >= set(range(len(self._posterior.classes()))):
            del self._posterior
            raise ValueError("These class labels cannot be told apart. Give them as text.")
        twins = [
            c
            for c, i in zip(classes.tolist(), positions, strict=True)
            if i >= 0 and sum(positions == i) > 1
        ]
        if twins:
            del self._posterior
            raise ValueError(f"The classes {twins} differ only in spacing. Merge or rename them.")
        self.classes_ = classes
        self._positions = positions

    def predict_proba(self, X: Any) -> Floats:
        """[row, class], in the order of `classes_`."""
        columns = self._predict(X)
        known = [columns[f"p_{name}"] for name in self._posterior.classes()]
        return np.column_stack([*known, np.zeros_like(known[0])])[:, self._positions]

    def predict(self, X: Any) -> NDArray[Any]:
        """The likeliest class of each row."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[likeliest])

    def predict_uncertainty(self, X: Any) -> Uncertainty:
        """The two parts of the entropy, in nats: the model's own doubt, and the noise."""
        columns = self._predict(X)
        return Uncertainty(
            columns["mutual_information"], columns["entropy"] - columns["mutual_information"]
        )

    def sample(self, X: Any, n_samples: int = 100, random_state: Any = None) -> NDArray[Any]:
        """Classes [row, sample]. A sample is of one network, so it can be counted over rows."""
        outcomes = self._sample(X, n_samples, random_state).astype(int)
        in_engine_order = np.argsort(self._positions)[sum(self._positions < 0) :]
        return np.asarray(self.classes_[in_engine_order[outcomes]])


def _classes_of(posterior: _native.Posterior) -> NDArray[Any]:
    if stored := posterior.callers_classes():
        return np.array(json.loads(stored)["values"], json.loads(stored)["dtype"])
    # The command's labels are text.
    labels = posterior.classes()
    if all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", label) for label in labels):
        return np.unique([int(label) for label in labels])
    return np.array([False, True]) if labels == ["False", "True"] else np.unique(labels)


def load(path: str | os.PathLike[str]) -> HFHRRegressor | HFHRClassifier:
    """Opens a posterior.nc, or the folder of a run. It has the model, but not its report."""
    posterior = _native.Posterior(path)
    labels = posterior.classes()
    model = HFHRClassifier() if labels else HFHRRegressor()
    model._posterior = posterior
    model._names = None
    if isinstance(model, HFHRClassifier):
        model._set_classes(_classes_of(posterior))
    return model
