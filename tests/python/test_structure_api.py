"""Events, exposures, times, words, groups, chances, suggestions and folds, from Python."""

import io
import pickle

import hfhr
import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import features, predict, read_csv, summary, train_on
from helpers import hfhr as command
from hfhr import HFHRClassifier, HFHRRegressor

BRIEF = {"hidden": 4, "warmup": 300, "steps": 100, "chains": 4}
FLAGS = [word for name, value in BRIEF.items() for word in (f"--{name}", value)]
pytestmark = pytest.mark.filterwarnings("ignore")


def table(rows=120):
    X, random = features(rows, 2)
    X["site"] = random.choice([f"s{i}" for i in range(12)], rows)
    X["years"] = random.uniform(0.5, 3, rows).round(2)
    X["day"] = pd.Timestamp("2023-01-01") + pd.to_timedelta(random.permutation(rows), "D")
    X["note"] = random.choice(["dry cold", "dry warm", "wet cold", "wet warm"], rows)
    y = random.poisson(X.years * np.exp(1 + X.x0 / 2 + (X.site < "s3")))
    return X, pd.Series(y, name="y")


def test_evaluate_gives_what_the_command_scores():
    X, y = table(400)
    model = regressor(exposure="years", drop="note").fit(X[:200], y[:200])
    other = regressor(drop=["note", "x0"]).fit(X[:200], y[:200])
    found = model.evaluate(X[200:], y[200:], by="site", against=other)
    model.save("model.nc")
    other.save("other.nc")
    X.assign(y=y)[200:].to_csv("later.csv", index=False)
    command(
        "score", "model.nc", "later.csv", "--by", "site", "--against", "other.nc", "--out", "out"
    )
    written = summary("out")
    assert found["against"].pop("score") == written["against"].pop("score") == "crps"
    for key in ("test", "against"):
        assert found[key] == pytest.approx(written[key], rel=1e-4)
    assert [part["value"] for part in found["parts"]] == sorted(set(X.site))
    with pytest.warns(hfhr.VerdictWarning, match="train again"):
        halves = model.evaluate(X[200:], 3 * y[200:], by=np.arange(200) // 100)["parts"]
    assert [part["test"]["rows"] for part in halves] == [100, 100]


def test_fewer_networks_are_the_last_of_each_chain():
    X, y = table()
    model = regressor().fit(X, y)
    draws = model.predict_draws(X).reshape(len(X), BRIEF["chains"], -1)
    assert np.allclose(model.predict(X, n_networks=4), draws[:, :, -1].mean(axis=1), rtol=1e-4)
    assert np.allclose(model.set_params(n_networks=4).predict_draws(X), draws[:, :, -1], rtol=1e-3)
    with pytest.raises(ValueError, match="n_networks cannot be 0"):
        model.predict(X, n_networks=0)


def regressor(**options):
    return HFHRRegressor(**BRIEF, **options)


def expect_same_table(ours, theirs):
    """The command counts rows from 1."""
    pd.testing.assert_frame_equal(
        pd.DataFrame(ours), theirs.assign(row=theirs.row - 1), check_dtype=False
    )


@pytest.mark.parametrize(
    ("option", "column"),
    [("group", "site"), ("exposure", "years"), ("time", "day"), ("text", "note")],
)
def test_a_columns_role_is_that_of_the_command(option, column):
    X, y = table()
    train_on(X.assign(y=y), f"--{option}", column, *FLAGS)
    expected = predict("run", "table.csv")["mean"].to_numpy()
    assert regressor(test_fraction=0.2).fit(X, y).predict(X) != pytest.approx(expected)
    for form, name in ((X, column), (pl.from_pandas(X), list(X).index(column))):
        model = regressor(test_fraction=0.2, **{option: name}).fit(form, y)
        model.save("model.nc")
        for same in (model, hfhr.load("model.nc"), pickle.loads(pickle.dumps(model))):
            assert same.predict(form) == pytest.approx(expected)
    with pytest.raises(ValueError, match=f"^{option}: X has no column 'other'"):
        regressor(**{option: "other"}).fit(X, y)


def test_new_rows_may_lack_their_group_but_nothing_else():
    X, y = table()
    model = regressor(group="site").fit(X, y)
    model.save("model.nc")
    expected = model.predict(X.assign(site="new"))
    assert expected != pytest.approx(model.predict(X))
    rest = X.drop(columns="site")
    for same in (model.set_params(group=None), hfhr.load("model.nc")):
        for form in (rest, pl.from_pandas(rest), rest.to_numpy()):
            assert same.predict(form) == pytest.approx(expected)
        with pytest.raises(ValueError, match="x0"):
            same.predict(X.drop(columns="x0"))


def test_a_loaded_model_takes_an_arrays_columns_in_the_order_of_training():
    X, y = table()
    X = X[["years", "x1", "x0"]]
    model = regressor(exposure="years", drop="x1").fit(X, y)
    model.save("model.nc")
    assert hfhr.load("model.nc").predict(X[["years", "x0"]].to_numpy()) == pytest.approx(
        model.predict(X)
    )


def lifetimes():
    X, random = features(120, 2)
    life = np.exp(2 + X.x0 / 2 + 0.3 * random.standard_normal(120))
    return X, np.minimum(life, 10).rename("y"), life < 10


def test_events_and_chances_are_those_of_the_command():
    X, y, seen = lifetimes()
    train_on(X.assign(y=y, seen=seen), "--event", "seen", *FLAGS)
    theirs = predict("run", "table.csv", "--above", "3,8")
    for event in (seen, seen.astype(int).tolist(), pl.Series(seen)):
        model = regressor(test_fraction=0.2).fit(X, y, event=event)
        for same in (model, hfhr.load("run")):
            assert 1 - same.predict_cdf(X, [8, 3, 8]) == pytest.approx(
                theirs[["p_above_8", "p_above_3", "p_above_8"]].to_numpy(), abs=1e-9
            )
            assert same.log_density(X, y, event) == pytest.approx(theirs.log_density)
    survival = 1 - model.predict_cdf(X[~seen], 10)[:, 0]
    assert np.exp(model.log_density(X, y, seen)[~seen]) == pytest.approx(survival, rel=1e-3)


def test_a_limit_in_the_target_is_an_event_that_did_not_come():
    X, y, seen = lifetimes()
    as_text = regressor().fit(X, y.astype(object).where(seen, ">10"))
    assert as_text.predict(X) == pytest.approx(regressor().fit(X, y, event=seen).predict(X))


def test_the_cdf_of_a_count_includes_the_count():
    X, y = table()
    model = regressor(exposure="years").fit(X, y)
    masses = np.exp([model.log_density(X, np.full(len(X), count)) for count in range(3)])
    assert model.predict_cdf(X, range(3)) == pytest.approx(masses.cumsum(axis=0).T, abs=1e-4)


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda m, X, y: m.fit(X, y, event=[1, 0]), "event has the shape"),
        (lambda m, X, y: m.fit(X, y, event=np.arange(120) % 3), "event must be true where"),
        (lambda m, X, y: m.fit(X, y, event=[None] + [1] * 119), "row 1, column 'event'"),
        (lambda m, X, y: m.set_params(exposure="x1").fit(X, y), "'x1'.*(positive|above 0)"),
        (lambda m, X, y: m.log_density(X, y, ["false"] * 120), "fitted without"),
        (lambda m, X, y: m.predict_cdf(X, []), "values is empty"),
        (lambda m, X, y: m.predict_cdf(X, [np.nan]), "^values cannot take nan"),
        (lambda m, X, y: m.predict_cdf(X, np.ones((120, 1))), "same for every row"),
        (lambda m, X, y: m.suggest(count=0), "^count cannot be 0"),
        (lambda m, X, y: m.suggest(X[:2], count=3), "^count is 3"),
        (lambda m, X, y: m.suggest(maximize="min"), "^maximize cannot be 'min'"),
        (lambda m, X, y: m.suggest(label="a"), "^label is for a classifier"),
    ],
)
def test_bad_input_is_refused(use, message):
    X, y, _ = lifetimes()
    model = regressor().fit(X, y)
    with pytest.raises(ValueError, match=message):
        use(model, X, y)


@pytest.mark.parametrize("goal", ["--maximize", "--minimize"])
def test_suggestions_are_those_of_the_command(goal):
    X, y = table()
    X = X[["x0", "site", "x1"]].rename(columns={"x1": "mean"})
    train_on(X[:100].assign(y=y), *FLAGS, "--test-fraction", 0)
    model = regressor().fit(X[:100], y[:100])
    X[90:].to_csv("candidates.csv", index=False)
    for form in (None, X[90:], pl.from_pandas(X[90:])):
        file = [] if form is None else ["candidates.csv"]
        theirs = read_csv(io.StringIO(command("suggest", "run", *file, goal, "--count", 3).stdout))
        expect_same_table(model.suggest(form, 3, goal == "--maximize"), theirs)


@pytest.mark.parametrize("labels", [[False, True], [1.0, 2.0], ["low", "High"]])
def test_a_classifier_suggests_for_one_of_its_labels(labels):
    X, random = features(120, 1)
    y = np.array(labels)[(X.x0 + random.standard_normal(120) > 0).astype(int)]
    model = HFHRClassifier(**BRIEF).fit(X, y)
    candidates = pd.DataFrame({"x0": [-2.0, 2.0]})
    assert [model.suggest(candidates, label=label)["row"][0] for label in labels] == [0, 1]
    with pytest.raises(ValueError, match="^label cannot be 'other'"):
        model.suggest(label="other")


@pytest.mark.parametrize("options", [{"folds": 3}, {"folds": 3, "time": "day"}])
def test_out_of_fold_predictions_are_those_of_the_command(options):
    X, y = table()
    train_on(X.assign(y=y), *FLAGS, *(w for k, v in options.items() for w in (f"--{k}", v)))
    held_out = regressor(**options).fit(X, y).held_out_
    expect_same_table(held_out, read_csv("run/predictions.csv"))
    assert (len(held_out["row"]) == len(X)) == ("time" not in options)


def test_a_classifiers_out_of_fold_predictions_have_its_labels_and_the_rows_of_X():
    X, random = features(120, 1)
    y = np.where(X.x0 + random.standard_normal(120) > 0, 10, 9)
    weights = np.arange(120) % 5 > 0
    model = HFHRClassifier(folds=3, **BRIEF).fit(X, y, sample_weight=weights)
    held_out = pd.DataFrame(model.held_out_).set_index("row")
    assert list(held_out.index) == list(np.flatnonzero(weights))
    assert np.array_equal(held_out.prediction, np.where(held_out.p_10 > 0.5, 10, 9))
    of_truth = np.where(y[weights] == 10, held_out.p_10, held_out.p_9)
    assert -np.log(of_truth).mean() == pytest.approx(model.summary_["test"]["nll"], rel=1e-4)
    assert pd.DataFrame(model.set_params(folds=None).fit(X, y).held_out_).empty
