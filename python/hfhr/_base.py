"""What the regressor and the classifier share."""

import html
import json
import os
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, column_or_1d

from hfhr import _columns, _names, _native, _onnx, _running, _survival
from hfhr._notices import Notice, Verdict, warn_of, warn_unless_good
from hfhr._seeds import seed_of

Floats = NDArray[np.float64]
Columns = Sequence[str | int] | str | None


EVENT_WORDS = {"0", "1", "0.0", "1.0", "true", "false", "yes", "no"}


class Uncertainty(NamedTuple):
    epistemic: Floats
    aleatoric: Floats


def as_list(value: Any) -> list[Any]:
    return [value] if np.ndim(value) == 0 else list(value)


def events_of(event: Any, rows: int) -> NDArray[Any]:
    events = _columns.as_vector(event, "event")
    if events.shape != (rows,):
        raise ValueError(f"event has the shape {events.shape}. Give one value for each row.")
    if not all(
        str(one).lower() in EVENT_WORDS
        for one in set(events.tolist())
        if not _columns.is_missing(one)
    ):
        raise ValueError(
            "event must be true where y was observed, and false elsewhere. Compare other labels "
            "with the one that means observed, as in event=(status == 'dead')."
        )
    return events


@dataclass(kw_only=True, repr=False, eq=False)
class Estimator(BaseEstimator):
    effort: str | None = None
    time_limit: float | None = None
    test_fraction: float = 0.0
    folds: int | None = None
    group: str | int | None = None
    time: str | int | None = None
    treatment: str | int | None = None
    increasing: Columns = None
    decreasing: Columns = None
    drop: Columns = None
    categorical: Columns = None
    numeric: Columns = None
    text: Columns = None
    missing: Sequence[str | float] | str | float | None = None
    date_order: str | None = None
    hidden: Sequence[int] | int | None = None
    activation: str | None = None
    prior: str | None = None
    prior_scale: float | None = None
    sampler: str | None = None
    step_size: float | None = None
    gamma: float | None = None
    alpha: float | None = None
    chains: int | None = None
    warmup: int | None = None
    steps: int | None = None
    thin: int | None = None
    init: str | None = None
    batch_size: int | None = None
    defaults: str | None = None
    random_state: int | np.random.RandomState | None = None
    n_networks: int | None = None
    n_jobs: int | None = None
    verbose: bool = False

    # The options that each name one column of X.
    _column_options: ClassVar[frozenset[str]] = frozenset({"group", "time", "treatment"})

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = tags.input_tags.string = True
        return tags

    def _check_training_target(self, y: NDArray[Any]) -> None:
        if any(map(_columns.is_missing, y)) if y.dtype == object else (y != y).any():
            raise ValueError("Input y contains NaN or a missing value. Leave those rows out.")

    def _add_target(self, table: _native.Table, name: str, y: NDArray[Any]) -> None:
        _columns.add_column(table, name, y.astype(float) if y.dtype == bool else y)

    def _stored_classes(self, y: NDArray[Any]) -> str:
        return ""

    def _engines_label(self, label: Any) -> str:
        raise ValueError("label is for a classifier. Leave it out.")

    def _check_target(self, y: Any, rows: int) -> NDArray[Any]:
        if y is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is None."
            )
        values: NDArray[Any] = column_or_1d(_columns.as_vector(y, "y"), warn=True)
        if len(values) != rows:
            raise ValueError(
                f"X has {rows} rows and y has {len(values)}. Give one value for each row."
            )
        return values

    def _settings(self, names: list[str], categories: list[str], target: str) -> dict[str, Any]:
        given = {key: value for key, value in self.get_params().items() if value is not None}
        given.pop("n_networks", None)
        for key in ("drop", "categorical", "numeric", "text", "increasing", "decreasing"):
            columns = as_list(given.get(key, []))
            of_y = [one for one in columns if isinstance(one, str) and one == target]
            of_x = [one for one in columns if one not in of_y]
            given[key] = of_y + _names.select_columns(of_x, names, key)
        declared = given["numeric"] + given["text"]
        given["categorical"] += [name for name in categories if name not in declared]
        for key in given.keys() & self._column_options:
            given[key] = _names.select_columns([given[key]], names, key)[0]
        return given | {
            "missing": [str(mark) for mark in as_list(given.get("missing", []))],
            "target": target,
            "hidden": as_list(given.get("hidden", [])),
            "seed": seed_of(self.random_state),
            "threads": _running.thread_count(self.n_jobs),
        }

    def _fit(
        self, X: Any, y: Any, sample_weight: ArrayLike | None, task: str, event: Any = None
    ) -> NDArray[Any]:
        """Returns y as an array, since a stream can be read only once."""
        X = _columns.as_table(X)
        target, event_name = getattr(y, "name", None), getattr(event, "name", None)
        _columns.warn_of_indexes(X, y)
        y = self._check_target(y, X.shape[0])
        if len(y) == 1:
            raise ValueError("1 sample is too few to train on. Give more rows.")
        self._check_training_target(y)
        _names.note_features(BaseEstimator(), X)  # to refuse odd names before the work
        table = _native.Table()
        given_names = _columns.names_of(X) or [f"x{i}" for i in range(X.shape[1])]
        given = list(_columns.columns_of(X))
        for name, column in zip(given_names, given, strict=True):
            _columns.add_column(table, name, column)
        names = table.names()
        columns = dict(zip(names, given, strict=True))
        categories = [name for name in names if _columns.is_categorical(columns[name])]
        target = _names.unused_name(target if target and isinstance(target, str) else "y", names)
        categories += [target] if task == "classification" else []
        settings = self._settings(names, categories, target) | {"task": task}
        dropped = set(map(_names.folded, settings["drop"]))
        dropped.discard(_names.folded(settings.get("group", "")))
        for name in names:
            if _names.folded(name) not in dropped:
                _columns.require_readable(name, columns[name])
        self._add_target(table, settings["target"], y)
        if sample_weight is not None:
            weights = _columns.as_vector(sample_weight, "sample_weight").astype(float)
            if weights.shape != y.shape:
                raise ValueError(
                    f"sample_weight has the shape {weights.shape}. Give one for each row."
                )
            settings["weights"] = _names.unused_name("sample_weight", table.names())
            _columns.add_column(table, settings["weights"], weights)
        if event is not None:
            settings["event"] = _names.unused_name(
                event_name if event_name and isinstance(event_name, str) else "event", table.names()
            )
            _columns.add_column(table, settings["event"], events_of(event, len(y)))

        job = _native.fit(table, settings, _running.SPELLING, self._stored_classes(y))
        result = _running.finish(job, self.verbose)
        _names.note_features(self, X)
        self._posterior: _native.Posterior = result["posterior"]
        self._names: list[str] | None = names
        self._group: str = settings.get("group", "")
        self._report: str = result["report"]
        self._take_summary(result["summary"])
        self.held_out_: dict[str, NDArray[Any]] = result["held_out"]
        self.held_out_["row"] = self.held_out_["row"].astype(np.intp)
        self.feature_importances_ = np.array(
            [result["importances"].get(name, 0.0) for name in names]
        )
        return np.asarray(y)

    def _take_summary(self, text: str) -> None:
        self.summary_: dict[str, Any] = json.loads(text)
        self.verdict_ = Verdict(*(self.summary_["verdict"][key] for key in Verdict._fields))
        self.notices_: list[str] = self.summary_["reading"]
        self.notice_details_ = [Notice(**notice) for notice in self.summary_.get("notices", [])]

    def _warn(self) -> None:
        warn_of(self.notice_details_)
        warn_unless_good(self.verdict_)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_posterior")

    def _names_for(self, X: Any) -> list[str]:
        given = _columns.names_of(X)

        # New rows may lack their group.
        def without_group(names: list[str]) -> list[str]:
            return [name for name in names if _names.folded(name) != _names.folded(self._group)]

        if self._names is not None:
            others = without_group(self._names)
            if self._group and X.shape[1] == len(others):
                if given is None or not hasattr(self, "feature_names_in_"):
                    return others
                if list(map(_names.folded, given)) == list(map(_names.folded, others)):
                    return others
            _names.check_features(self, X)
            return self._names
        # A model from a file takes a frame's columns by name, as the command does.
        posterior = self._posterior
        of_y = (posterior.target(), posterior.event())
        trained = [name for name in posterior.training_names() if name not in of_y]
        unweighted = [name for name in trained if not name.startswith("sample_weight")]
        inputs = [name for name in trained if name in posterior.inputs()] or posterior.inputs()
        for names in (given, trained, unweighted, inputs, without_group(inputs)):
            if names is not None and len(names) == X.shape[1]:
                return names
        raise ValueError(f"X has {X.shape[1]} columns, and the model reads {inputs}. Give those.")

    def _table_of(self, X: Any) -> _native.Table:
        table = _native.Table()
        needed = set(map(_names.folded, self._posterior.inputs()))
        for name, column in zip(self._names_for(X), _columns.columns_of(X), strict=True):
            if _names.folded(name) in needed:
                _columns.require_readable(name, column)
            if name not in (self._posterior.target(), self._posterior.event()):
                _columns.add_column(table, name, column)
        return table

    def _add_outcomes(self, table: _native.Table, rows: int, y: Any, event: Any) -> None:
        if event is not None:
            events = events_of(event, rows)
            if label := self._posterior.event_label():
                events = np.where(_survival.as_booleans(events), label, f"not {label}")
            if self._posterior.event():
                _columns.add_column(table, self._posterior.event(), events)
            elif not (events == 1).all():
                raise ValueError(
                    "event is not true in every row, and the model was fitted without one. Give "
                    "event to fit too, or leave the censored rows out."
                )
        if y is not None:
            self._add_target(table, self._posterior.target(), self._check_target(y, rows))

    def _predict(
        self,
        X: Any,
        y: Any = None,
        quantiles: Sequence[float] = (),
        draws: int = 0,
        seed: int | None = None,
        above: Sequence[float] = (),
        event: Any = None,
        each_network: bool = False,
        networks: int | None = None,
    ) -> dict[str, Floats]:
        """The columns that `hfhr predict` writes, and "draws"."""
        check_is_fitted(self)
        X = _columns.as_table(X)
        table = self._table_of(X)
        self._add_outcomes(table, X.shape[0], y, event)
        networks = self.n_networks if networks is None else networks
        if networks is not None and (not isinstance(networks, Integral) or networks < 1):
            raise ValueError(f"n_networks cannot be {networks!r}. Give a whole number from 1.")
        threads = _running.thread_count(self.n_jobs)
        columns, outcomes, notices = _running.finish(
            self._posterior.predict(
                table,
                quantiles,
                above,
                draws,
                each_network,
                seed,
                int(networks or 0),
                threads,
                _running.SPELLING,
            )
        )
        warn_of(map(Notice._make, notices))
        return columns | {
            "draws": outcomes.reshape(X.shape[0], len(outcomes) // max(1, X.shape[0]))
        }

    def _sample(self, X: Any, n_samples: int, random_state: Any) -> Floats:
        if not isinstance(n_samples, Integral) or not 1 <= n_samples <= 10**6:
            raise ValueError(
                f"n_samples cannot be {n_samples!r}. Give a whole number from 1 to a million."
            )
        seed = seed_of(np.random.RandomState() if random_state is None else random_state)
        return self._predict(X, draws=int(n_samples), seed=seed)["draws"]

    def log_density(self, X: Any, y: ArrayLike, event: ArrayLike | None = None) -> Floats:
        """How likely each outcome is under the model.

        Parameters
        ----------
        X : array or table
            The rows, with the columns of `fit`.
        y : array-like of shape (rows,)
            Their outcomes.
        event : array-like of shape (rows,), optional
            For a regressor that was fitted with one: false where the true value lies above `y`.

        Returns
        -------
        ndarray of shape (rows,)
            The log density; a log probability at a class, a count, a heap or a limit.
        """
        y, event = _survival.split(y, event)
        return self._predict(X, _columns.as_vector(y, "y"), event=event)["log_density"]

    def evaluate(
        self,
        X: Any,
        y: ArrayLike,
        *,
        event: ArrayLike | None = None,
        by: str | int | ArrayLike | None = None,
        against: "Estimator | None" = None,
    ) -> dict[str, Any]:
        """Judges the model on later rows, as `hfhr score` does.

        Parameters
        ----------
        X : array or table
            The rows, with the columns of `fit`.
        y : array-like of shape (rows,)
            Their outcomes.
        event : array-like of shape (rows,), optional
            For a regressor that was fitted with one: false where the true value lies above `y`.
        by : str, int or array-like of shape (rows,), optional
            A column of `X`, or a value for each row. Each level or month is then judged too.
        against : HFHRRegressor or HFHRClassifier, optional
            Another model of the same `y`, whose columns are all in `X`.

        Returns
        -------
        dict
            As in that command's `summary.json`. Any `verdict` but "good" is also a warning.
        """
        check_is_fitted(self)
        if against is not None:
            check_is_fitted(against)
        X = _columns.as_table(X)
        table = self._table_of(X)
        y, event = _survival.split(y, event)
        if by is None or np.ndim(by) == 0:
            column = "" if by is None else _names.select_columns([by], table.names(), "by")[0]
        else:
            values = _columns.as_vector(by, "by")
            if values.shape != (X.shape[0],):
                raise ValueError(f"by has the shape {values.shape}. Give one value for each row.")
            column = _names.unused_name("by", table.names())
            _columns.add_column(table, column, values)
        self._add_outcomes(table, X.shape[0], _columns.as_vector(y, "y"), event)
        other = None if against is None else against._posterior
        threads = _running.thread_count(self.n_jobs)
        job = self._posterior.evaluate(table, column, other, threads, _running.SPELLING)
        summary: dict[str, Any] = json.loads(_running.finish(job))
        warn_of(Notice(**notice) for notice in summary["notices"])
        warn_unless_good(Verdict(*(summary["verdict"][key] for key in Verdict._fields)))
        return summary

    def _ask(
        self, table: _native.Table, effect: tuple[str, str, str, str, bool] | None
    ) -> dict[str, NDArray[Any]]:
        threads = _running.thread_count(self.n_jobs)
        columns, notices = _running.finish(
            self._posterior.ask(table, effect, threads, _running.SPELLING)
        )
        warn_of(map(Notice._make, notices))
        return {
            name: np.asarray(cells, np.intp if name in ("row", "rows") else None)
            for name, cells in columns.items()
        }

    def effect(
        self,
        X: Any,
        of: str | int | None = None,
        from_: Any = None,
        to: Any = None,
        *,
        by: str | int | None = None,
        each: bool = False,
        y: ArrayLike | None = None,
    ) -> dict[str, NDArray[Any]]:
        """The change in the expected outcome when one column goes from one value to another.

        It is a cause only if that column was assigned at random, or if the others hold all that
        decided it and nothing that came of it. A weak effect is shrunk unless the column was the
        `treatment` of the fit.

        Parameters
        ----------
        X : array or table
            The rows, with the columns of `fit`.
        of : str or int, optional
            The column that changes; by default the `treatment`.
        from_ : object, optional
            Its value before. A column of two values needs none.
        to : object, optional
            Its value after, likewise.
        by : str or int, optional
            Averages over each level of this column, or each quarter of its values.
        each : bool
            Gives each row's effect in place of the average.
        y : array-like of shape (rows,), optional
            The rows' outcomes, for `raw_difference`.

        Returns
        -------
        dict of str to ndarray
            The columns of `hfhr effect`, such as `mean`, `sd`, `q0.05`, `q0.95` and `p_positive`.
            `row` is a position in `X`, from 0. `pandas.DataFrame` makes a table of it.
        """
        check_is_fitted(self)
        X = _columns.as_table(X)
        table = self._table_of(X)
        of, by = (
            "" if given is None else _names.select_columns([given], table.names(), option)[0]
            for option, given in (("of", of), ("by", by))
        )
        if y is not None and not self._posterior.event():
            self._add_target(table, self._posterior.target(), self._check_target(y, X.shape[0]))
        before, after = ("" if value is None else _columns.text_of(value) for value in (from_, to))
        return self._ask(table, (of, before, after, by, bool(each)))

    def explain(self, X: Any) -> dict[str, NDArray[Any]]:
        """Splits each row's prediction among its columns, by Shapley values.

        Parameters
        ----------
        X : array or table
            The rows, with the columns of `fit`.

        Returns
        -------
        dict of str to ndarray
            The columns of `hfhr explain`: `row` from 0, `column`, `value`, `mean`, `q0.05` and
            `q0.95`. With the line of the column "(base)", a row's means add up to its prediction.
            For a classifier that is the probability of `class`.
        """
        check_is_fitted(self)
        return self._ask(self._table_of(_columns.as_table(X)), None)

    def suggest(
        self, X: Any = None, count: int = 1, maximize: bool = True, label: Any = None
    ) -> dict[str, NDArray[Any]]:
        """The rows to measure next, for the highest or the lowest outcome.

        Parameters
        ----------
        X : array or table, optional
            The candidates. Without them, the ranges of the training rows are searched.
        count : int
            How many rows, to be measured together.
        maximize : bool
            False looks for the lowest outcome.
        label : object, optional
            For a classifier, the class whose probability is the goal; by default the second of two.

        Returns
        -------
        dict of str to ndarray
            The columns of `hfhr suggest`: `row`, the inputs, `mean`, `sd`, `expected_gain` and
            `measured`. `row` is a position in `X`, from 0. `pandas.DataFrame` makes a table of it.
        """
        check_is_fitted(self)
        if not isinstance(count, Integral) or count < 1:
            raise ValueError(f"count cannot be {count!r}. Give a whole number of at least 1.")
        if not isinstance(maximize, bool | np.bool_):
            raise ValueError(f"maximize cannot be {maximize!r}. Give True, or False to minimize.")
        X = None if X is None else _columns.as_table(X)
        job = self._posterior.suggest(
            None if X is None else self._table_of(X),
            bool(maximize),
            int(count),
            "" if label is None else self._engines_label(label),
            _running.thread_count(self.n_jobs),
            _running.SPELLING,
        )
        names, rows, notices = _running.finish(job)
        warn_of(map(Notice._make, notices))
        places, cells, *numbers = map(np.array, zip(*rows, strict=True))
        own = dict(zip(("mean", "sd", "expected_gain", "measured"), numbers, strict=True))
        inputs = dict(zip(names, cells.T, strict=True))
        if X is None:
            for name in self._posterior.numeric_inputs():
                inputs[name] = inputs[name].astype(float)
        else:
            given = zip(self._names_for(X), _columns.columns_of(X), strict=True)
            inputs = {name: _columns.cells_of(column, places) for name, column in given}
        inputs = {f"input_{k}" if k in ("row", *own) else k: v for k, v in inputs.items()}
        return {"row": places} | inputs | own

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the model as posterior.nc, which `hfhr.load` and `hfhr predict` open.

        Parameters
        ----------
        path : str or path
            The file, under any name. One that exists is replaced.
        """
        check_is_fitted(self)
        self._posterior.save(path)

    def _class_places(self) -> dict[str, int] | None:
        return None

    def to_onnx(
        self, path: str | os.PathLike[str], quantiles: Sequence[float] | None = None
    ) -> None:
        """Writes an ONNX file that predicts without hfhr. It needs `pip install hfhr[onnx]`.

        It has one input for each column that the model uses. Its outputs are `mean`, `sd` and
        `quantiles`, or `probabilities` in the order of `classes_`. Free text cannot be exported.

        Parameters
        ----------
        path : str or path
            The file. One that exists is replaced.
        quantiles : list of float, optional
            For a regressor, distinct levels between 0 and 1; by default 0.05, 0.5 and 0.95.
        """
        check_is_fitted(self)
        _onnx.write(self._posterior, path, quantiles, self._class_places())

    def to_arviz(self) -> Any:
        """The draws, as ArviZ opens them from posterior.nc. It needs `pip install hfhr[arviz]`.

        Returns
        -------
        arviz.InferenceData or xarray.DataTree
            The first with ArviZ 0.23, and the second from ArviZ 1 on.
        """
        import arviz
        import xarray

        with tempfile.TemporaryDirectory() as folder:
            self.save(Path(folder) / "posterior.nc")
            with xarray.open_datatree(Path(folder) / "posterior.nc") as tree:
                tree.load()
        return arviz.from_datatree(tree) if arviz.__version__.startswith("0.") else tree

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        bundle: dict[str, str] = super()._repr_mimebundle_(**options)
        return bundle | ({"text/html": self._repr_html_inner()} if hasattr(self, "_report") else {})

    def _repr_html_inner(self) -> str:
        if not hasattr(self, "_report"):
            return str(super()._repr_html_inner())
        # The frame keeps the report's styles and the notebook's apart.
        style = "width: 100%; height: 40rem; border: 0"
        return f'<iframe sandbox style="{style}" srcdoc="{html.escape(self._report)}"></iframe>'
