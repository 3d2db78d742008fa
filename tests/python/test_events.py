"""Censored targets in scikit-learn's tools."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from helpers import train_on
from hfhr import HFHRRegressor, NoticeWarning, VerdictWarning, load
from sklearn.model_selection import cross_val_score


@pytest.fixture(scope="module")
def lives():
    random = np.random.default_rng(1)
    X = pd.DataFrame({"x": random.standard_normal(900)})
    life, end = np.exp(random.normal(X.x, 0.4)), random.uniform(0, 2, 900)
    return X, np.minimum(life, end), life < end, life


def test_score_prefers_the_model_that_knows_of_censoring(lives):
    X, y, event, life = lives
    right, wrong = (HFHRRegressor(n_jobs=1).fit(X, y, event=given) for given in (event, None))
    assert right.score(X, y, event=event) > wrong.score(X, y, event=event) + 0.05
    # The same Brier scores, from the lifetimes themselves.
    horizons = np.quantile(y[event], np.arange(1, 10) / 10)
    ended = life[:, None] <= horizons
    truth = 1 - ((ended - right.predict_cdf(X, horizons)) ** 2).mean() / ended.var(axis=0).mean()
    assert right.score(X, y, event=event) == pytest.approx(truth, abs=0.04)
    with pytest.warns(NoticeWarning, match="takes every y for observed"):
        right.score(X, y)


def test_events_reach_a_search_in_y_or_by_routing(lives):
    X, y, event, _ = lives
    model = HFHRRegressor(effort="quick", n_jobs=1)
    both = np.array(list(zip(event, y, strict=True)), [("dead", "?"), ("time", "f8")])
    scores = cross_val_score(model, X, both, cv=2)
    with sklearn.config_context(enable_metadata_routing=True):
        assert list(cross_val_score(model, X, y, cv=2, params={"event": event})) == list(scores)
    assert scores.min() > 0.3


def test_an_events_name_and_labels_are_heeded(lives):
    X, y, event, _ = lives
    model = HFHRRegressor(effort="quick", n_jobs=1)
    with pytest.warns(VerdictWarning, match="suggests that it means censored"):
        model.fit(X, y, event=pd.Series(~event, name="censored"))
    with pytest.warns(VerdictWarning, match="'left' gives the event away"):
        model.fit(X.assign(left=event), y, event=event)
    with pytest.raises(ValueError, match="status == 'dead'"):
        model.fit(X, y, event=event + 1)


def test_a_loaded_folder_has_its_verdict_and_its_label_for_the_event(lives):
    X, y, event, _ = lives
    frame = X.assign(y=y, status=np.where(event, "dead", "alive"))
    run = train_on(frame, "--event", "status=dead", "--effort", "quick", "--test-fraction", 0)
    model = load("run")
    assert model.summary_ == run and model.verdict_.text == run["verdict"]["text"]
    assert -model.log_density(X, y, event).mean() == pytest.approx(run["train"]["nll"], rel=1e-4)
