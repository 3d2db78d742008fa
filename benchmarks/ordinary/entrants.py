"""hfhr and its peers, each as a function from a fold to a forecast of its test rows."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from catboost import CatBoostClassifier, CatBoostRegressor
from program import trained
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.linear_model import LogisticRegressionCV, RidgeCV

from ordinary.folds import LEVELS, Fold, Forecast

Entrant = Callable[[Fold], Forecast]


def hfhr(program: str, options: Sequence[str] = ()) -> Entrant:
    def forecast(fold: Fold) -> Forecast:
        task = "classification" if fold.classifies else "regression"
        fixed = ["--target", fold.target, "--task", task, "--test-fraction", 0]
        with trained(fold.train, *fixed, *options, program=program) as run:
            rows = pd.read_csv(run.predict(fold.test, "--quantiles", ",".join(map(str, LEVELS))))
        verdict = run.summary["verdict"]["level"]
        if fold.classifies:
            return Forecast(rows[[f"p_{name}" for name in fold.classes]].to_numpy(), None, verdict)
        return Forecast(
            rows[[f"q{q}" for q in LEVELS]].to_numpy(), rows["mean"].to_numpy(), verdict
        )

    return forecast


def inputs_of(fold: Fold) -> tuple[pd.DataFrame, list[str]]:
    """The training rows' inputs above the test rows', with times as numbers; and the categories."""
    x = pd.concat([fold.train, fold.test]).drop(columns=fold.target)
    for name in x.select_dtypes(exclude="number"):
        if x[name].astype(str).str.match(r"\d{4}-\d\d-\d\dT").all():
            x[name] = (pd.to_datetime(x[name]) - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    categories = list(x.select_dtypes(exclude="number"))
    x[categories] = x[categories].astype(object).fillna("(missing)").astype(str)
    return x, categories


def standardised(fold: Fold) -> tuple[np.ndarray, np.ndarray]:
    x, categories = inputs_of(fold)
    rows = len(fold.train)
    numbers = x.drop(columns=categories)
    seen = numbers[:rows]
    parts = [((numbers - seen.mean()) / seen.std().replace(0, 1)).fillna(0)]
    parts += [numbers.loc[:, seen.isna().any()].isna(), *(pd.get_dummies(x[c]) for c in categories)]
    values = np.hstack([part.to_numpy(float) for part in parts])
    return values[:rows], values[rows:]


def catboost(fold: Fold) -> Forecast:
    """The mean of three models, each stopped early on another eighth of the training rows."""
    x, categories = inputs_of(fold)
    y = fold.train[fold.target]
    train, test = x[: len(y)], x[len(y) :]

    def bagged(kind: Any, method: str, **settings: Any) -> np.ndarray:
        forecasts = []
        for part in range(3):
            stop = np.arange(len(y)) % 8 == part
            model = kind(iterations=2000, one_hot_max_size=12, random_seed=part, **settings)
            model.set_params(cat_features=categories, verbose=0, allow_writing_files=False)
            model.fit(
                train[~stop], y[~stop], eval_set=(train[stop], y[stop]), early_stopping_rounds=100
            )
            forecasts.append(getattr(model, method)(test))
        return np.asarray(np.mean(forecasts, axis=0))

    if fold.classifies:
        return Forecast(bagged(CatBoostClassifier, "predict_proba", learning_rate=0.05))
    loss = "MultiQuantile:alpha=" + ",".join(map(str, LEVELS))
    quantiles = bagged(CatBoostRegressor, "predict", learning_rate=0.1, loss_function=loss)
    return Forecast(np.sort(quantiles), bagged(CatBoostRegressor, "predict", learning_rate=0.05))


def catboost_at_its_defaults(fold: Fold) -> Forecast:
    x, categories = inputs_of(fold)
    y = fold.train[fold.target]
    model = CatBoostClassifier(cat_features=categories, verbose=0, allow_writing_files=False)
    return Forecast(model.fit(x[: len(y)], y).predict_proba(x[len(y) :]))


def forest(fold: Fold) -> Forecast:
    """Its quantiles are those of the training rows that share a leaf with the test row."""
    train, test = standardised(fold)
    y = fold.train[fold.target].to_numpy()
    if fold.classifies:
        model = RandomForestClassifier(300, min_samples_leaf=3, random_state=0)
        return Forecast(model.fit(train, y).predict_proba(test))
    model = RandomForestRegressor(300, min_samples_leaf=5, max_features=0.4, random_state=0)
    order = np.argsort(y)
    leaves = model.fit(train, y).apply(train)[order]
    quantiles = []
    for own_leaves in model.apply(test):
        shared = leaves == own_leaves
        below = np.cumsum(shared @ (1 / shared.sum(0))) / model.n_estimators
        quantiles.append(y[order][np.searchsorted(below, LEVELS)])
    return Forecast(np.array(quantiles), model.predict(test))


def linear(fold: Fold) -> Forecast:
    train, test = standardised(fold)
    y = fold.train[fold.target].to_numpy()
    if fold.classifies:
        model = LogisticRegressionCV(
            Cs=np.logspace(-3, 2, 11),
            scoring="neg_log_loss",
            max_iter=2000,
            l1_ratios=[0],
            use_legacy_attributes=False,
        )
        return Forecast(model.fit(train, y).predict_proba(test))
    model = RidgeCV(np.logspace(-3, 4, 15)).fit(train, y)
    mean = model.predict(test)
    return Forecast(mean[:, None] + np.quantile(y - model.predict(train), LEVELS), mean)


PEERS: dict[str, Entrant] = {"catboost": catboost, "forest": forest, "linear": linear}
