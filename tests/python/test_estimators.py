import datetime as dt
import html
import pickle
import warnings

import hfhr
import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import features, predict, train_on
from hfhr import HFHRClassifier, HFHRRegressor
from sklearn.inspection import permutation_importance
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.multioutput import MultiOutputRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

QUICK = {"effort": "quick", "chains": 8, "n_jobs": 1}
EXPECTED_FAILURES = {
    f"check_sample_weight_equivalence_on_{form}_data": "The likelihood is the same, but the "
    "columns are scaled without the weights, and two runs of a sampler differ by their Monte Carlo "
    "error."
    for form in ("dense", "sparse")
}


@parametrize_with_checks(
    [HFHRRegressor(**QUICK), HFHRClassifier(**QUICK)],
    expected_failed_checks=lambda _: EXPECTED_FAILURES,
)
@pytest.mark.filterwarnings("ignore")
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


def mixed_table(rows=200):
    X, random = features(rows, 2)
    X["town"] = random.choice(["Oslo", "Zürich", "東京", None], rows)
    X["grade"] = pd.Categorical(random.integers(1, 4, rows))
    X["open"] = random.random(rows) < 0.5
    X["day"] = pd.Timestamp("2022-01-01", tz="UTC") + pd.to_timedelta(
        random.integers(0, 900, rows), "D"
    )
    X["count"] = pd.array(random.choice([1, 2, 30, None], rows), "Int64")
    X["code"] = random.choice(["00501", "02134", "10001"], rows)
    y = np.exp(X.x0 / 2 + (X.town == "Oslo") + 0.2 * random.standard_normal(rows))
    return X, y.rename("y")


@pytest.mark.parametrize("classifies", [False, True])
def test_python_and_the_command_give_the_same_bits_and_open_each_others_models(classifies):
    X, y = mixed_table()
    weights = np.arange(200) % 3
    y = pd.Series(np.where(y > 1.5, "high", "Low"), name="y") if classifies else y
    options = ["--categorical", "grade", "--weights", "w", "--effort", "quick", "--seed", 7]
    scores = train_on(X.assign(w=weights, y=y), *options)["test"]
    theirs = predict("run", "table.csv")
    model = (HFHRClassifier if classifies else HFHRRegressor)(
        effort="quick", random_state=7, test_fraction=0.2
    )
    model.fit(X, y, sample_weight=weights).save("saved.nc")
    assert model.summary_["test"] == scores
    assert predict("saved.nc", "table.csv").equals(theirs)
    for same in (model, hfhr.load("run"), pickle.loads(pickle.dumps(model))):
        assert same.log_density(X, y) == pytest.approx(theirs.log_density, rel=1e-12)
        if classifies:
            assert list(same.classes_) == ["Low", "high"]
            assert same.predict_proba(X) == pytest.approx(
                theirs[["p_Low", "p_high"]].to_numpy(), rel=1e-12
            )
            assert same.predict_uncertainty(X).epistemic == pytest.approx(theirs.mutual_information)
        else:
            assert np.array(same.predict(X, return_std=True)).T == pytest.approx(
                theirs[["mean", "sd"]].to_numpy()
            )
            assert same.predict_quantiles(X) == pytest.approx(
                theirs[["q0.05", "q0.5", "q0.95"]].to_numpy()
            )
            assert same.predict_uncertainty(X).aleatoric == pytest.approx(theirs.sd_aleatoric)


def test_pandas_polars_and_arrays_of_objects_are_read_alike():
    X, y = mixed_table()
    X["took"] = [dt.timedelta(minutes=7 * i) for i in range(200)]
    X["day"] = X.day.dt.tz_localize(None)
    X = X.drop(columns="grade")
    cells = X.astype(object).where(X.notna(), None)
    expected = HFHRRegressor(**QUICK).fit(X, y).predict(X)
    for other in (pl.DataFrame(cells.to_dict("list")), cells.to_numpy()):
        assert np.array_equal(HFHRRegressor(**QUICK).fit(other, y).predict(other), expected)


def test_samples_and_intervals_follow_the_predictive():
    X, y = mixed_table()
    model = HFHRRegressor(**QUICK).fit(X, y)
    low, high = model.predict_interval(X[:5], 0.8).T
    samples = model.sample(X[:5], 4000, random_state=3).T
    assert np.allclose(
        ((samples > low) & (samples < high)).mean(0), 0.8, atol=4 * np.sqrt(0.16 / 4000)
    )
    assert set(X.columns[np.argsort(model.feature_importances_)[-2:]]) == {"x0", "town"}
    labels = np.array([10, 9, -1])[np.digitize(y, [0.8, 2])]
    classifier = HFHRClassifier(**QUICK).fit(X, labels)
    shares = (classifier.sample(X[:5], 4000)[..., None] == classifier.classes_).mean(1)
    assert np.allclose(shares, classifier.predict_proba(X[:5]), atol=4 * np.sqrt(0.25 / 4000))
    assert classifier.score(X, labels) > 0.7


def test_scikit_learns_tools_take_it():
    X, random = features(120, 3)
    y = 2 * X.x0 + random.standard_normal(120)
    model = HFHRRegressor(effort="quick")
    assert cross_val_score(make_pipeline(StandardScaler(), model), X, y, cv=2, n_jobs=2).min() > 0.6
    assert GridSearchCV(model, {"prior_scale": [1e-4, 1]}, cv=2).fit(X, y).best_params_ == {
        "prior_scale": 1
    }
    assert MultiOutputRegressor(model).fit(X, np.c_[y, -y]).score(X, np.c_[y, -y]) > 0.6
    assert (
        permutation_importance(model.fit(X, y), X, y, random_state=0).importances_mean.argmax() == 0
    )


def test_a_bad_verdict_and_lost_data_warn_and_a_sound_fit_does_not():
    X, random = features(150, 2)
    y = X.x0 + 0.5 * random.standard_normal(150)
    with warnings.catch_warnings(action="error"):
        model = HFHRRegressor(test_fraction=0.3).fit(X, y)
    assert model.verdict_.level == "good"
    assert html.escape(model.verdict_.text) in model._repr_html_()
    assert model.to_arviz().posterior["weight_1"].sizes["chain"] == 16
    with pytest.warns(UserWarning, match="far outside"):
        model.predict(X + 100)
    with pytest.warns(hfhr.VerdictWarning, match="gives the target away.*with drop=.leak."):
        HFHRRegressor(**QUICK).fit(X.assign(leak=3 * y), y)
    with pytest.warns(UserWarning, match="-9999 is taken for a code"):
        HFHRRegressor(**QUICK).fit(X.assign(x1=X.x1.where(X.x1 > -1, -9999)), y)


@pytest.mark.parametrize(
    ("options", "weights", "message"),
    [
        ({"test_fraction": 2}, None, "^test_fraction cannot be 2"),
        ({"random_state": -1}, None, "^random_state cannot be -1"),
        ({"chains": "many"}, None, "^chains cannot be 'many'"),
        ({"effort": "quik"}, None, "Did you mean 'quick'"),
        ({"drop": "x9"}, None, "^drop: .* no column 'x9'"),
        ({}, [-1] * 20, "row 1, column 'sample_weight': '-1' cannot be a weight"),
        ({}, [np.nan] * 20, "weight is missing"),
        ({}, [0] * 20, "all weights in 'sample_weight' are zero"),
    ],
)
def test_errors_name_the_parameter(options, weights, message):
    X, _ = features(20, 2)
    with pytest.raises(ValueError, match=message):
        HFHRRegressor(**options).fit(X, X.x0, weights)


def test_classes_that_the_engine_would_merge_are_refused():
    with pytest.raises(ValueError, match="differ only in spacing"):
        HFHRClassifier(**QUICK).fit(features(30, 2)[0], ["a", "a ", "b"] * 10)


def three_groups(rows=90):
    X, random = features(rows, 1)
    group = np.arange(rows) % 3
    return X, group, 10 * group + X.x0 + 0.3 * random.standard_normal(rows)


@pytest.mark.parametrize(
    "labels",
    [
        np.array(["2020-01-01", "2021-01-01", "2022-01-01"], "datetime64[ns]"),
        np.array([1, 2, 3], "timedelta64[D]"),
        np.array([2**60 + 1, 2**60 + 2, 5]),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_labels_that_a_float_cannot_hold_come_back_as_they_were(labels):
    X, group, y = three_groups()
    model = HFHRClassifier(**QUICK).fit(X.assign(near=y), labels[group])
    assert (model.predict(X.assign(near=y)) == labels[group]).all()
    assert model.log_density(X.assign(near=y), labels[group]).mean() > -0.3
    X["kind"] = pd.Categorical(labels[group])
    assert HFHRRegressor(**QUICK).fit(X, y).score(X, y) > 0.99


@pytest.mark.filterwarnings("ignore")
def test_a_model_reads_NA_as_it_did_in_training_whoever_trained_it():
    X, group, y = three_groups()
    X["region"] = np.array(["NA", "EU", "AS"])[group]
    train_on(X.assign(y=y), "--effort", "quick")
    np.testing.assert_array_equal(hfhr.load("run").predict(X), predict("run", "table.csv")["mean"])
    model = HFHRRegressor(**QUICK).fit(X, y)
    model.save("mine.nc")
    np.testing.assert_array_equal(model.predict(X), predict("mine.nc", "table.csv")["mean"])


@pytest.mark.filterwarnings("ignore")
def test_a_mask_picks_columns_and_a_digit_in_quotes_is_no_position():
    X, group, y = three_groups()
    X = X.assign(group=group, other=y % 1)
    HFHRRegressor(drop=[False, False, True], **QUICK).fit(X, y, np.ones(len(y))).save("mine.nc")
    assert hfhr.load("mine.nc").score(X.to_numpy(), y) > 0.99
    with pytest.raises(ValueError, match="drop: X has no column '1'"):
        HFHRRegressor(drop="1").fit(X, y)


def test_discarded_targets_and_small_weights_are_warned_of():
    X, _, y = three_groups()
    with pytest.warns(UserWarning) as caught:
        HFHRRegressor(**QUICK).fit(X, np.r_[1e5, 2e5, y[2:]], np.full(len(y), 0.3))
    text = " ".join(str(warning.message) for warning in caught)
    assert "for errors" in text and "divide them by their mean" in text


@pytest.mark.parametrize("method", ["predict", "predict_interval", "predict_quantiles"])
def test_a_notice_points_at_the_callers_line(method):
    X, random = features(60, 2)
    with warnings.catch_warnings(action="ignore"):
        model = HFHRRegressor(**QUICK).fit(X, X.x0 + random.standard_normal(60))
    with pytest.warns(hfhr.NoticeWarning) as caught:
        getattr(model, method)(X[:1] + 100)
    assert {warning.filename for warning in caught} == {__file__}


def test_each_networks_answers_average_to_the_prediction_and_run_chain_by_chain():
    X = np.random.default_rng(1).normal(size=(60, 2))
    short = {"hidden": 0, "warmup": 100, "steps": 24, "thin": 3, "chains": 4}
    model = hfhr.HFHRRegressor(**short, likelihood="gaussian", prior="normal").fit(
        X, X[:, 0] + X[:, 1] ** 2
    )
    draws = model.predict_draws(X)
    assert draws.mean(axis=1) == pytest.approx(model.predict(X), abs=1e-4)
    slopes = model.to_arviz().posterior["weight_1"].values[..., 0, 0].ravel()
    rise = model.predict_draws(X + [1, 0])[0] - draws[0]
    assert np.corrcoef(slopes, rise)[0, 1] > 0.9999
    classes = hfhr.HFHRClassifier(**short).fit(
        X, np.array(["b", "c", "a"])[np.digitize(X[:, 0], [-0.5, 0.5])]
    )
    assert classes.predict_draws(X).shape == (60, 32, 3)
    assert classes.predict_draws(X).mean(axis=1) == pytest.approx(
        classes.predict_proba(X), abs=1e-5
    )
