import json
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.utils.multiclass import check_classification_targets

from hfhr import _columns, _native, _survival
from hfhr._base import Estimator, Floats, Uncertainty, events_of
from hfhr._notices import Notice, warn_of


@dataclass(kw_only=True, repr=False, eq=False)
class HFHRRegressor(RegressorMixin, Estimator):
    """A Bayesian neural network that predicts the whole distribution of a number.

    The parameters are the options of `hfhr train`, and None takes the command's default.

    Parameters
    ----------
    effort : {"quick", "normal", "thorough"}, optional
        How far the fit must settle before it ends; "normal" by default.
    time_limit : float, optional
        Shortens the fit to sample for about this many seconds at most.
    test_fraction : float
        The share of rows that is held out to score on. With 0 the model learns from every row.
    folds : int, optional
        Scores by cross-validation with this many folds, and then trains on all rows.
    group : str or int, optional
        The column that names each row's group. Each group gets an effect of its own, and its rows
        stay on one side of a split. New rows may lack the column, and are then of new groups.
    time : str or int, optional
        The column that orders the rows. The latest are held out, and folds roll forward.
    treatment : str or int, optional
        The column whose effect will be asked for. `effect` then gives an unbiased average.
    increasing : str, int or list, optional
        Columns of numbers in which the prediction never falls.
    decreasing : str, int or list, optional
        Columns of numbers in which the prediction never rises.
    drop : str, int or list, optional
        Columns to leave out. Here and below: names, positions from 0, or a mask.
    categorical : str, int or list, optional
        Columns whose values are labels, even if they look like numbers.
    numeric : str, int or list, optional
        Columns of plain numbers, even if they look like codes or dates.
    text : str, int or list, optional
        Columns that hold words. By default free text is detected.
    missing : str, float or list, optional
        Further cells that stand for a missing one, such as -1.
    date_order : {"day-first", "month-first"}, optional
        How to read text such as 01/02/2024. By default it is detected.
    hidden : int or list of int, optional
        The units of each hidden layer, or 0 for a linear model.
    activation : {"relu", "tanh", "silu"}, optional
        That of the hidden units; "silu" by default, or "relu" with another prior.
    prior : {"adaptive", "hierarchical", "normal"}, optional
        The last two give a plain network. It is "adaptive", or "normal" with `step_size`.
    prior_scale : float, optional
        Multiplies the prior spread of the weights; 2 by default, or 1 for a linear model or
        another prior.
    sampler : {"hfhr", "uld", "ula", "hfhr-rma", "uld-rma", "baoab", "sghmc"}, optional
        The scheme that moves the chains; "hfhr" by default.
    step_size : float, optional
        Runs the scheme as published, with this step. By default it tunes itself.
    gamma : float, optional
        The sampler's friction.
    alpha : float, optional
        The strength of HFHR's gradient correction.
    chains : int, optional
        The number of independent chains; 16 by default.
    warmup : int, optional
        Steps before the first draw. By default the fit finds them.
    steps : int, optional
        Steps after warm-up. By default the fit finds them.
    thin : int, optional
        Steps from one draw to the next.
    init : {"linear", "adam", "prior"}, optional
        Where the chains start.
    batch_size : int, optional
        Rows for each gradient; 0 takes all. By default it depends on the table's size.
    defaults : {"1.3", "1.2", "1.1"}, optional
        The version whose network and prior to use; the latest by default.
    random_state : int or RandomState, optional
        Decides the split and all noise of a fit. None is a fixed seed.
    n_networks : int, optional
        Predicts with only so many of the draws, which is faster. It may be set after the fit.
    n_jobs : int, optional
        The number of threads. None takes that of `joblib.parallel_config`, or else every core.
    verbose : bool
        Shows notices and progress on standard error.
    likelihood : {"mixture", "gaussian", "student-t", "heteroscedastic"}, optional
        The noise. The default, "mixture", follows the shape of the target.
    noise_scale : float, optional
        Fixes the standard deviation of Gaussian noise, in the units of `y`.
    exposure : str or int, optional
        A positive column that the mean of `y` is in proportion to, such as the years insured.
    trials : str or int, optional
        The column of trials, if `y` counts the successes among them.

    Attributes
    ----------
    verdict_ : Verdict
        `level`, `text` and `next`. Any level but "good" is also a `VerdictWarning`.
    notices_ : list of str
        How the table was read.
    notice_details_ : list of Notice
        The same as values, and what the verdict found.
    held_out_ : dict of str to ndarray
        With `folds` or `test_fraction`, each scored row's prediction by a model that did not see
        it: `row`, its position in `X`, then `mean`, `sd`, `sd_epistemic`, `sd_aleatoric`, `q0.05`,
        `q0.5`, `q0.95` and `log_density`.
    feature_importances_ : ndarray of shape (columns,)
        What shuffling each column adds to the negative log-likelihood.
    summary_ : dict
        The scores and the chains' health, as in `summary.json`.
    """

    likelihood: str | None = None
    noise_scale: float | None = None
    exposure: str | int | None = None
    trials: str | int | None = None

    _column_options = Estimator._column_options | {"exposure", "trials"}
    # With scikit-learn's metadata routing, a search hands the events to both.
    __metadata_request__fit = __metadata_request__score = {"event": True}  # noqa: RUF012

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        event: ArrayLike | None = None,
    ) -> Self:
        """Samples the networks that fit the table.

        Parameters
        ----------
        X : array or table
            A NumPy array, or a table of pandas, Polars or Arrow. Text, categories, dates and
            missing cells need no preparing.
        y : array-like of shape (rows,)
            The target. Text such as `<0.5` or `>100` says that the true value lies on that side of
            the limit. A structured array, as scikit-survival has, holds `event` too.
        sample_weight : array-like of shape (rows,), optional
            A weight of 2 stands for the row twice.
        event : array-like of shape (rows,), optional
            True or 1 where `y` was observed, and false or 0 where its true value lies above it.

        Returns
        -------
        Self
            The fitted estimator.
        """
        y, event = _survival.split(y, event)
        self._fit(X, y, sample_weight, "regression", event)
        self._warn()
        return self

    def score(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        event: ArrayLike | None = None,
    ) -> float:
        """R² of the means; or with events, the same share of the Brier score of survival.

        Parameters
        ----------
        X : array or table
            The rows, with the columns of `fit`.
        y : array-like of shape (rows,)
            Their outcomes, in any form that `fit` takes.
        sample_weight : array-like of shape (rows,), optional
            How much each row counts.
        event : array-like of shape (rows,), optional
            False where the true value lies above `y`.

        Returns
        -------
        float
            1 for a perfect model, and 0 for one that is no better than no features.
        """
        y, event = _survival.split(y, event)
        if event is None:
            score = float(super().score(X, y, sample_weight))
            if self._posterior.event():
                text = "The model was fitted with event, and score takes every y for observed."
                remedy = "Give it event too. In a search, make y a structured array of both."
                warn_of([Notice("event-absent", "warning", "", text, remedy)])
            return score
        times = _columns.as_vector(y, "y").astype(float)
        weights = np.ones(len(times)) if sample_weight is None else np.asarray(sample_weight, float)
        is_event = _survival.as_booleans(events_of(event, len(times)))
        return _survival.brier_skill(lambda at: self.predict_cdf(X, at), times, is_event, weights)

    @overload
    def predict(
        self, X: Any, return_std: Literal[False] = False, *, n_networks: int | None = None
    ) -> Floats: ...
    @overload
    def predict(
        self, X: Any, return_std: Literal[True], *, n_networks: int | None = None
    ) -> tuple[Floats, Floats]: ...
    def predict(
        self, X: Any, return_std: bool = False, *, n_networks: int | None = None
    ) -> Floats | tuple[Floats, Floats]:
        """The mean of each row's outcome.

        Parameters
        ----------
        X : array or table
            The rows, with the columns of `fit`.
        return_std : bool
            Whether to give the outcome's standard deviation too.
        n_networks : int, optional
            In place of the estimator's own.

        Returns
        -------
        ndarray of shape (rows,), or a tuple of two
            The means, and on request the standard deviations.
        """
        columns = self._predict(X, networks=n_networks)
        return (columns["mean"], columns["sd"]) if return_std else columns["mean"]

    def predict_quantiles(self, X: Any, quantiles: Sequence[float] = (0.05, 0.5, 0.95)) -> Floats:
        """The quantiles of each row's outcome.

        Parameters
        ----------
        X : array or table
            The rows, with the columns of `fit`.
        quantiles : list of float
            Distinct levels between 0 and 1.

        Returns
        -------
        ndarray of shape (rows, quantiles)
            A column for each level.
        """
        if np.size(quantiles) == 0:
            raise ValueError("quantiles is empty. Give levels such as [0.05, 0.95].")
        columns = self._predict(X, quantiles=[float(level) for level in np.atleast_1d(quantiles)])
        return np.column_stack([values for name, values in columns.items() if name[0] == "q"])

    def predict_cdf(self, X: Any, values: ArrayLike) -> Floats:
        """The chance that each row's outcome is at most each value.

        Parameters
        ----------
        X : array or table
            The rows, with the columns of `fit`.
        values : float or list of float
            The same for every row, in the units of `y`.

        Returns
        -------
        ndarray of shape (rows, values)
            A column for each value. For a time to an event, 1 minus this is the survival curve.
        """
        if np.ndim(values) > 1:
            raise ValueError("values are the same for every row. Give one list, such as [40, 50].")
        distinct, places = np.unique(np.asarray(values, float).ravel(), return_inverse=True)
        if distinct.size == 0:
            raise ValueError("values is empty. Give one or more, such as [40, 50].")
        columns = self._predict(X, above=distinct.tolist())
        above = [chances for name, chances in columns.items() if name.startswith("p_above_")]
        return 1 - np.column_stack(above)[:, places]

    def predict_interval(self, X: Any, coverage: float = 0.9) -> Floats:
        """The central interval of each row's outcome.

        Parameters
        ----------
        X : array or table
            The rows, with the columns of `fit`.
        coverage : float
            The probability that it holds the outcome.

        Returns
        -------
        ndarray of shape (rows, 2)
            The lower and the upper end.
        """
        if not 0 < coverage < 1:
            raise ValueError(f"coverage cannot be {coverage}. Give a probability, such as 0.9.")
        return self.predict_quantiles(X, [(1 - coverage) / 2, (1 + coverage) / 2])

    def predict_uncertainty(self, X: Any) -> Uncertainty:
        """Splits each row's spread into the model's own doubt and the noise.

        Parameters
        ----------
        X : array or table
            The rows, with the columns of `fit`.

        Returns
        -------
        Uncertainty
            `epistemic`, which more rows would remove, and `aleatoric`, as standard deviations.
        """
        columns = self._predict(X)
        return Uncertainty(columns["sd_epistemic"], columns["sd_aleatoric"])

    def predict_draws(self, X: Any) -> Floats:
        """Each network's expected outcome, with no noise. Their mean is what `predict` gives.

        Parameters
        ----------
        X : array or table
            The rows, with the columns of `fit`.

        Returns
        -------
        ndarray of shape (rows, networks)
            A column is of one network. They run chain by chain.
        """
        return self._predict(X, each_network=True)["draws"]

    def sample(self, X: Any, n_samples: int = 100, random_state: Any = None) -> Floats:
        """Simulates outcomes.

        Parameters
        ----------
        X : array or table
            The rows, with the columns of `fit`.
        n_samples : int
            How many for each row.
        random_state : int or RandomState, optional
            Decides them. None gives fresh ones each time.

        Returns
        -------
        ndarray of shape (rows, n_samples)
            A column is of one network, so it can be summed over rows.
        """
        return self._sample(X, n_samples, random_state)


def _plain(label: Any) -> Any:
    return label.item() if isinstance(label, np.number | np.bool_) else _columns.text_of(label)


@dataclass(kw_only=True, repr=False, eq=False)
class HFHRClassifier(ClassifierMixin, Estimator):
    """A Bayesian neural network that predicts the probabilities of classes.

    The parameters are the options of `hfhr train`, and None takes the command's default.

    Parameters
    ----------
    effort : {"quick", "normal", "thorough"}, optional
        How far the fit must settle before it ends; "normal" by default.
    time_limit : float, optional
        Shortens the fit to sample for about this many seconds at most.
    test_fraction : float
        The share of rows that is held out to score on. With 0 the model learns from every row.
    folds : int, optional
        Scores by cross-validation with this many folds, and then trains on all rows.
    group : str or int, optional
        The column that names each row's group. Each group gets an effect of its own, and its rows
        stay on one side of a split. New rows may lack the column, and are then of new groups.
    time : str or int, optional
        The column that orders the rows. The latest are held out, and folds roll forward.
    treatment : str or int, optional
        The column whose effect will be asked for. `effect` then gives an unbiased average.
    increasing : str, int or list, optional
        Columns of numbers in which the prediction never falls.
    decreasing : str, int or list, optional
        Columns of numbers in which the prediction never rises.
    drop : str, int or list, optional
        Columns to leave out. Here and below: names, positions from 0, or a mask.
    categorical : str, int or list, optional
        Columns whose values are labels, even if they look like numbers.
    numeric : str, int or list, optional
        Columns of plain numbers, even if they look like codes or dates.
    text : str, int or list, optional
        Columns that hold words. By default free text is detected.
    missing : str, float or list, optional
        Further cells that stand for a missing one, such as -1.
    date_order : {"day-first", "month-first"}, optional
        How to read text such as 01/02/2024. By default it is detected.
    hidden : int or list of int, optional
        The units of each hidden layer, or 0 for a linear model.
    activation : {"relu", "tanh", "silu"}, optional
        That of the hidden units; "silu" by default, or "relu" with another prior.
    prior : {"adaptive", "hierarchical", "normal"}, optional
        The last two give a plain network. It is "adaptive", or "normal" with `step_size`.
    prior_scale : float, optional
        Multiplies the prior spread of the weights; 2 by default, or 1 for a linear model or
        another prior.
    sampler : {"hfhr", "uld", "ula", "hfhr-rma", "uld-rma", "baoab", "sghmc"}, optional
        The scheme that moves the chains; "hfhr" by default.
    step_size : float, optional
        Runs the scheme as published, with this step. By default it tunes itself.
    gamma : float, optional
        The sampler's friction.
    alpha : float, optional
        The strength of HFHR's gradient correction.
    chains : int, optional
        The number of independent chains; 16 by default.
    warmup : int, optional
        Steps before the first draw. By default the fit finds them.
    steps : int, optional
        Steps after warm-up. By default the fit finds them.
    thin : int, optional
        Steps from one draw to the next.
    init : {"linear", "adam", "prior"}, optional
        Where the chains start.
    batch_size : int, optional
        Rows for each gradient; 0 takes all. By default it depends on the table's size.
    defaults : {"1.3", "1.2", "1.1"}, optional
        The version whose network and prior to use; the latest by default.
    random_state : int or RandomState, optional
        Decides the split and all noise of a fit. None is a fixed seed.
    n_networks : int, optional
        Predicts with only so many of the draws, which is faster. It may be set after the fit.
    n_jobs : int, optional
        The number of threads. None takes that of `joblib.parallel_config`, or else every core.
    verbose : bool
        Shows notices and progress on standard error.

    Attributes
    ----------
    classes_ : ndarray
        The labels, sorted.
    verdict_ : Verdict
        `level`, `text` and `next`. Any level but "good" is also a `VerdictWarning`.
    notices_ : list of str
        How the table was read.
    notice_details_ : list of Notice
        The same as values, and what the verdict found.
    held_out_ : dict of str to ndarray
        With `folds` or `test_fraction`, each scored row's prediction by a model that did not see
        it: `row`, its position in `X`, then `prediction`, `p_` and the label for each of
        `classes_`, `entropy`, `mutual_information` and `log_density`.
    feature_importances_ : ndarray of shape (columns,)
        What shuffling each column adds to the negative log-likelihood.
    summary_ : dict
        The scores and the chains' health, as in `summary.json`.
    """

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
        """Samples the networks that fit the table.

        Parameters
        ----------
        X : array or table
            A NumPy array, or a table of pandas, Polars or Arrow. Text, categories, dates and
            missing cells need no preparing.
        y : array-like of shape (rows,)
            The classes.
        sample_weight : array-like of shape (rows,), optional
            A weight of 2 stands for the row twice.

        Returns
        -------
        Self
            The fitted estimator.
        """
        self._set_classes(np.unique(self._fit(X, y, sample_weight, "classification")))
        held_out = self.held_out_
        chances = self._probabilities(held_out)
        self.held_out_ = (
            {"row": held_out["row"], "prediction": self.classes_[chances.argmax(axis=1)]}
            | {f"p_{_columns.text_of(c)}": p for c, p in zip(self.classes_, chances.T, strict=True)}
            | {name: held_out[name] for name in ("entropy", "mutual_information", "log_density")}
        )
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

    def _engines_label(self, label: Any) -> str:
        position = self._posterior.find_classes([_columns.text_of(label)])[0]
        if position < 0:
            raise ValueError(f"label cannot be {label!r}. Give one of {self.classes_.tolist()}.")
        return self._posterior.classes()[position]

    def _class_places(self) -> dict[str, int]:
        labels = map(_columns.text_of, self.classes_)
        return dict(zip(labels, self._positions.tolist(), strict=True))

    def _probabilities(self, columns: dict[str, Floats]) -> Floats:
        known = [columns[f"p_{name}"] for name in self._posterior.classes()]
        return np.stack([*known, np.zeros_like(known[0])], axis=-1)[..., self._positions]

    def predict_proba(self, X: Any, *, n_networks: int | None = None) -> Floats:
        """The probability of each class.

        Parameters
        ----------
        X : array or table
            The rows, with the columns of `fit`.
        n_networks : int, optional
            In place of the estimator's own.

        Returns
        -------
        ndarray of shape (rows, classes)
            In the order of `classes_`.
        """
        return self._probabilities(self._predict(X, networks=n_networks))

    def predict(self, X: Any, *, n_networks: int | None = None) -> NDArray[Any]:
        """The likeliest class of each row.

        Parameters
        ----------
        X : array or table
            The rows, with the columns of `fit`.
        n_networks : int, optional
            In place of the estimator's own.

        Returns
        -------
        ndarray of shape (rows,)
            Labels from `classes_`.
        """
        likeliest = self.predict_proba(X, n_networks=n_networks).argmax(axis=1)
        return np.asarray(self.classes_[likeliest])

    def predict_uncertainty(self, X: Any) -> Uncertainty:
        """Splits each row's entropy into the model's own doubt and the noise.

        Parameters
        ----------
        X : array or table
            The rows, with the columns of `fit`.

        Returns
        -------
        Uncertainty
            `epistemic`, which more rows would remove, and `aleatoric`, in nats.
        """
        columns = self._predict(X)
        return Uncertainty(
            columns["mutual_information"], columns["entropy"] - columns["mutual_information"]
        )

    def predict_draws(self, X: Any) -> Floats:
        """Each network's probabilities. Their mean is what `predict_proba` gives.

        Parameters
        ----------
        X : array or table
            The rows, with the columns of `fit`.

        Returns
        -------
        ndarray of shape (rows, networks, classes)
            The networks run chain by chain, and the classes are in the order of `classes_`.
        """
        flat, names = self._predict(X, each_network=True)["draws"], self._posterior.classes()
        known = {f"p_{name}": flat[:, k :: len(names)] for k, name in enumerate(names)}
        return self._probabilities(known)

    def sample(self, X: Any, n_samples: int = 100, random_state: Any = None) -> NDArray[Any]:
        """Simulates classes.

        Parameters
        ----------
        X : array or table
            The rows, with the columns of `fit`.
        n_samples : int
            How many for each row.
        random_state : int or RandomState, optional
            Decides them. None gives fresh ones each time.

        Returns
        -------
        ndarray of shape (rows, n_samples)
            A column is of one network, so it can be counted over rows.
        """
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
    """Opens a stored model.

    Parameters
    ----------
    path : str or path
        A posterior.nc, or the folder of a run.

    Returns
    -------
    HFHRRegressor or HFHRClassifier
        It predicts, but has no report or parameters. From a folder it has the verdict and summary.
    """
    posterior = _native.Posterior(path)
    labels = posterior.classes()
    model = HFHRClassifier() if labels else HFHRRegressor()
    model._posterior = posterior
    model._names = None
    model._group = posterior.group()
    if (summary := Path(path) / "summary.json").is_file():
        model._take_summary(summary.read_text(encoding="utf-8"))
    if isinstance(model, HFHRClassifier):
        model._set_classes(_classes_of(posterior))
    return model
