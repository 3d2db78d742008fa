"""What a frame has declared of its columns is kept, and advice can be followed in Python."""

import re
from pathlib import Path

import hfhr
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import ROOT, features
from hfhr import HFHRClassifier, HFHRRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

QUICK = {"effort": "quick", "chains": 8, "n_jobs": 1}
CODES = np.arange(120) % 3
Y = np.array([10, 30, 20])[CODES] + np.random.default_rng(1).normal(0, 0.2, 120)
pytestmark = pytest.mark.filterwarnings("ignore")


def fit(X, y=Y, **options):
    return HFHRRegressor(**QUICK, **options).fit(X, y)


def codes_of(model):
    return {notice.code for notice in model.notice_details_}


@pytest.mark.parametrize(
    "column",
    [
        pd.Categorical(np.array(["3.1", "3.10", "4"])[CODES]),
        pd.Categorical(np.array(["AA", "Aa", "aa"])[CODES]),
        pd.arrays.ArrowExtensionArray(pa.array(CODES).dictionary_encode()),
    ],
)
def test_the_levels_of_a_categorical_type_stay_apart(column):
    model = fit(pd.DataFrame({"c": column}))
    assert "category" in codes_of(model)
    assert model.predict(pd.DataFrame({"c": column[:3]})) == pytest.approx([10, 30, 20], abs=0.3)


@pytest.mark.parametrize("library", [pl.DataFrame, pa.table])
def test_large_codes_with_a_null_stay_apart(library):
    X = library({"c": [None] + [2**60 + int(code) for code in CODES[1:]]})
    assert fit(X, categorical="c").predict(X)[3:6] == pytest.approx([10, 30, 20], abs=0.3)


def test_narrow_floats_match_the_levels_and_marks_that_they_round_from():
    X = pd.DataFrame({"c": np.array([0.1, 0.3, -1.1])[CODES]})
    model = fit(X, categorical="c")
    assert np.array_equal(model.predict(X.astype("float32")), model.predict(X))
    assert np.array_equal(model.predict(X.astype("float32").astype(float)), model.predict(X))
    assert "missing matches 40 cells." in fit(X.astype("float32"), missing=[-1.1]).notices_


def test_booleans_stand_for_0_and_1():
    model = fit(pd.DataFrame({"c": (CODES == 1).astype(int)}))
    assert np.array_equal(*(model.predict(pd.DataFrame({"c": c})) for c in ([0, 1], [False, True])))


def test_text_with_a_decimal_comma_is_numbers_also_where_a_new_cell_does_not_show_it():
    x = np.random.default_rng(1).uniform(0, 3, 120).round(2)
    model = fit(pd.DataFrame({"mass": [str(value).replace(".", ",") for value in x]}), Y / 99 + x)
    assert model.predict(pd.DataFrame({"mass": ["1,500"]})) == pytest.approx(1.7, abs=0.1)


@pytest.mark.parametrize("library", [pd.DataFrame, pl.from_pandas])
def test_plain_times_are_read_in_the_zone_of_training(library):
    times = pd.Series(pd.date_range("2024-01-01", periods=120, freq="5h"))
    zoned = library(pd.DataFrame({"t": times.dt.tz_localize("Asia/Tokyo")}))
    model = fit(zoned, np.sin(times.dt.hour * np.pi / 12) + Y / 99)
    with pytest.warns(hfhr.NoticeWarning) as caught:
        plain = model.predict(library(pd.DataFrame({"t": times})))
    assert caught[0].message.notice.code == "zone-assumed"
    assert plain == pytest.approx(model.predict(zoned), abs=1e-4)


@pytest.mark.parametrize(
    "labels",
    [
        ["1", "2", "10"],
        ["(5)", "1,000", "$5"],
        ["False", "True", "True"],
        [False, True, True],
        [1.0, 2.0, 5.0],
        ["a", "A", "two  spaces"],
        np.array(["2020-01-01", "2021-01-01", "2022-01-01"], "datetime64[D]"),
    ],
)
def test_a_saved_classifier_has_the_labels_that_it_was_given(labels):
    y = np.array(labels)[CODES]
    HFHRClassifier(**QUICK).fit(Y[:, None], y).save("model.nc")
    predicted = hfhr.load("model.nc").predict(Y[:, None])
    assert predicted.dtype == y.dtype and np.array_equal(predicted, y)


def test_each_item_of_a_list_is_one_column():
    X = features(120, 3)[0].set_axis(["a", "b", "a,b"], axis=1)
    for drop, kept in ((["a", "b"], ["a,b"]), ([0, 1], ["a,b"]), ("a,b", ["a", "b"])):
        assert list(X.columns[fit(X, X.sum(axis=1), drop=drop).feature_importances_ != 0]) == kept


def test_a_constant_target_is_predicted_with_a_warning():
    X = features(50, 2)[0]
    with pytest.warns(hfhr.VerdictWarning, match="in every training row"):
        model = fit(X, np.full(50, 2.5))
    model.save("model.nc")
    assert list(hfhr.load("model.nc").predict(X[:2])) == [2.5, 2.5]


def test_a_sparse_matrix_is_made_dense():
    pipeline = make_pipeline(OneHotEncoder(), HFHRRegressor(**QUICK))
    assert pipeline.fit(CODES[:, None], Y).score(CODES[:, None], Y) > 0.99


def test_advice_is_in_python():
    X = features(120, 1)[0].astype(object)
    X.iloc[4:7] = "abc"
    with pytest.raises(ValueError, match='give missing="abc"'):
        fit(X)
    X.iloc[4:7] = "1,5"
    with pytest.raises(ValueError, match="the others have a decimal point"):
        fit(X)
    with pytest.raises(ValueError, match="^test_fraction and folds each"):
        fit(Y[:, None], test_fraction=0.2, folds=3)


def sources(*folders):
    return [path.read_text() for one in folders for path in Path(ROOT, "src", one).rglob("*.cpp")]


def test_no_advice_of_a_fit_names_an_option_that_python_lacks():
    known = {*HFHRRegressor().get_params(), "target", "weights", "seed", "event", "by"}
    for text in sources("features", "checks"):
        always_shown = re.sub(r"<<.*?\|\|", "", re.sub(r'"\s+"', "", text))
        named = {name.replace("-", "_") for name in re.findall(r"`--([a-z-]+)", always_shown)}
        # Python always gives the task, so it never sees the advice of a task that was assumed.
        assert named <= known | {"task"}


def test_the_manual_lists_every_code():
    listed = (ROOT / "docs/notices.md").read_text()
    pattern = (
        r'(?:[{(]|\? )\s*"([a-z-]+)",\s+(?:k(?:Info|Warning|Caution|Unreliable)|severity\(|cells,)'
    )
    codes = {code for text in sources(".") for code in re.findall(pattern, text)}
    assert len(codes) > 50 and not {code for code in codes if f"`{code}`" not in listed}
