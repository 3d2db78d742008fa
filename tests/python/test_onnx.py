"""ONNX Runtime predicts from an exported model as hfhr does."""

import json
import subprocess
import sys
from pathlib import Path

import h5py
import hfhr
import numpy as np
import onnx
import onnxruntime
import pandas as pd
import pytest
from generated import LAWS, make_table
from helpers import ROOT, features

pytestmark = pytest.mark.filterwarnings("ignore")
LEVELS = [0.05, 0.5, 0.95]
FORMATS = ROOT / "tests/formats"


def fit(X, y, event=None, classifies=False, **options):
    estimator = hfhr.HFHRClassifier if classifies else hfhr.HFHRRegressor
    options = {"warmup": 150, "steps": 40, "thin": 8, "chains": 6} | options
    return estimator(n_jobs=1, **options).fit(X, y, **({} if event is None else {"event": event}))


class Served:
    def __init__(self, path="model.onnx"):
        onnx.checker.check_model(path, full_check=True)
        assert {one.domain for one in onnx.load(path).opset_import} == {"", "ai.onnx.ml"}
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        self.session = onnxruntime.InferenceSession(path, options)
        metadata = self.session.get_modelmeta().custom_metadata_map
        self.facts = {key: json.loads(text) for key, text in metadata.items()}

    def __call__(self, X):
        """All outputs, side by side."""
        feed = {}
        for name, form in self.facts["inputs"].items():
            cells = X[form["column"]]
            if form["type"] == "double":
                feed[name] = cells.to_numpy(float)
            else:
                feed[name] = np.array(["" if pd.isna(one) else str(one) for one in cells], object)
        return np.column_stack(self.session.run(None, feed))


def export(model, **options):
    model.to_onnx("model.onnx", **options)
    return Served()


def errors_of(model, served, X):
    """In units of the predictive spread."""
    got = served(X)
    if hasattr(model, "classes_"):
        chances = model.predict_proba(X)
        return abs(got - chances) / np.sqrt(chances * (1 - chances) + 1e-6)
    levels = served.facts["quantiles"]
    mean, sd = model.predict(X, return_std=True)
    errors = abs(got - np.c_[mean, sd, model.predict_quantiles(X, levels)]) / sd[:, None]
    # The engine's levels are right to 1e-4, so on a flat stretch it may pick another value.
    for row, k in np.argwhere(errors[:, 2:] > 1e-3):
        ends = sorted([got[row, 2 + k], model.predict_quantiles(X.iloc[[row]], levels)[0, k]])
        between = model.predict_cdf(X.iloc[[row]], [ends[0], ends[1] - 1e-4 * np.ptp(ends)])
        if abs(between - levels[k]).max() < min(1e-4, levels[k] / 100, (1 - levels[k]) / 100):
            errors[row, 2 + k] = 0
    return errors


def expect_agreement(model, X, **options):
    served = export(model, **options)
    assert errors_of(model, served, X).max() < 1e-3
    return served


def stored(model):
    """The names of its variables and its encoding, to show that a test has what it is about."""
    model.save("model.nc")
    with h5py.File("model.nc") as file:
        return set(file["posterior"]), json.loads(file.attrs["encoding"])


def stored_column(model, name):
    return next(one for one in stored(model)[1]["columns"] if one["name"] == name)


def with_unknown_cells(X):
    """Some rows, and copies of one with a gap or a new label in each column, and in all."""
    names = [name for name in X if name not in ("years", "tries")]
    changes = [{name: None} for name in names]
    changes += [{name: "00123"} for name in names if X[name].dtype.kind == "O"]
    changes += [dict.fromkeys(names), {"arm": "Not Seen"}]
    rows = [X.iloc[7].to_dict() | change for change in changes]
    return pd.concat([X[:: len(X) // 25], pd.DataFrame(rows).astype(X.dtypes)], ignore_index=True)


@pytest.mark.parametrize("seed", range(len(LAWS)), ids=list(LAWS))
def test_every_kind_of_target_with_gaps_new_labels_and_new_groups(seed):
    table = make_table(seed)
    X = table.X.drop(columns="note", errors="ignore")
    model = fit(X, table.y, table.event, table.classifies, **table.parameters)
    expect_agreement(model, with_unknown_cells(X))


@pytest.mark.parametrize(
    "options",
    [
        {"likelihood": "gaussian", "hidden": 0},
        {"likelihood": "student-t", "hidden": [5, 4], "activation": "tanh", "prior": "normal"},
        {"likelihood": "heteroscedastic", "activation": "relu", "increasing": "x0"},
    ],
    ids=lambda options: options["likelihood"],
)
def test_symmetric_noise_and_plain_networks_out_to_far_quantiles(options):
    X, random = features(120, 2)
    X["code"] = [f"c{int(i)}" for i in random.exponential(5, 120)]
    model = fit(X, X.x0 + random.standard_t(3, 120), **options)
    new = X[:20].assign(x1=X.x1 * 30, code=["new", *X.code[1:20]])
    served = expect_agreement(model, new, quantiles=[0.999, 0.01, 0.3])
    assert served.facts["quantiles"] == [0.999, 0.01, 0.3]


def test_waves_logarithms_and_a_long_tail():
    X, random = features(80, 2)
    X["dose"] = np.exp(4 * random.standard_normal(80))
    y = np.exp(np.sin(2 * X.x0) + np.log(X.dose) / 3 + 0.3 * random.standard_normal(80))
    model = fit(X, y)
    assert {"weight_wave_1", "weight_linear"} < stored(model)[0]
    assert stored_column(model, "dose")["logged"]
    expect_agreement(model, pd.concat([X[:20], X[:2].assign(dose=0), X[:2].assign(x1=80)]))


@pytest.mark.parametrize("law", ["zeros and amounts", "two classes", "successes of trials"])
def test_constraints(law):
    X, random = features(150, 3)
    X["tries"] = np.array([1, 12, 40])[np.arange(150) % 3]
    y = LAWS[law](random, X.x0.to_numpy() - X.x1.to_numpy() / 2)
    options = {"increasing": "x0", "decreasing": "x1"}
    options |= {"trials": "tries"} if "trials" in law else {}
    model = fit(X, y, classifies="classes" in law, **options)
    assert "weight_monotone" in stored(model)[0]
    expect_agreement(model, pd.concat([X[:20], X[:2].assign(x0=np.nan), X[:2].assign(x1=-40)]))


@pytest.mark.parametrize("kind", ["counts", "amounts", "trials"])
def test_exposures_and_trials_from_tiny_to_huge(kind):
    X, random = features(100, 1)
    X["size"] = random.integers(50, 900, 100)
    y = random.binomial(X["size"], 1 / (1 + np.exp(-X.x0)))
    y = random.gamma(y + 1, 1.5) if kind == "amounts" else y
    model = fit(X, y, hidden=0, **{"trials" if kind == "trials" else "exposure": "size"})
    sizes = [1, 3, 150, 420, 5000, 10**5, 10**7] + ([] if kind == "trials" else [1e-3, 0.2])
    new = pd.DataFrame([(x, size) for x in (-3, 0, 3) for size in sizes], columns=list(X))
    served = expect_agreement(model, new)
    bad = [0, -1, np.nan, np.inf] + ([2.5] if kind == "trials" else [])
    got = served(pd.DataFrame({"x0": 0.0, "size": [*bad, 3]}))
    assert np.isnan(got[:-1]).all() and not np.isnan(got[-1]).any()


def test_replicates_keep_their_own_effects():
    X, random = features(30, 2)
    X["kind"] = random.choice(["a", "b", "c"], 30)
    X.loc[0, "x1"] = np.nan
    y = np.repeat(X.x0 + random.standard_normal(30), 4) + 0.05 * random.standard_normal(120)
    model = fit(X.loc[y.index], y)
    assert any(column["kind"] == "group" for column in stored(model)[1]["columns"])
    expect_agreement(model, pd.concat([X, X[:3].assign(x0=0.1), X[:2].assign(kind="d")]))


def test_labels_and_codes_for_gaps_are_read_as_predict_reads_them():
    X, random = features(200, 1)
    levels = {
        "town": ["Lyon", "Zürich", "St. Mary's (old)", "Na", "None"],
        "grade": ["1", "2.5", "-3", "AA", "Aa"],
        "flag": [True, False],
    }
    y = X.x0.copy()
    for name, labels in levels.items():
        codes = random.integers(len(labels), size=200)
        X[name], y = np.array(labels, object)[codes], y + 2 * codes
    X.loc[:9, ["x0", "town"]] = None
    model = fit(X, y, hidden=0, categorical="grade", missing=["-1.5", "lost"])
    cells = {
        "town": ["LYON", " lyon\t", "Lyon.", "Lyonx", "ZU\u0308RICH", "st.  mary’s (OLD)", "Na"],
        "grade": ["1.0", "01", "2.50", "-3.0", "3", "25", "AA", "Aa", "aa", "lost", "NaN"],
        "flag": ["yes", "FALSE", "1", "0.0", "n", "maybe"],
        "x0": [-1.5, 999, -99.9, 9999.99, -888, 1e30, 99, 998.5, -9, 77],
    }
    cells["town"] += ["None", "NA", "null", "LOST", "Nat"]
    for name, values in cells.items():
        expect_agreement(model, X[20 : 20 + len(values)].assign(**{name: values}))


def test_thousands_of_levels_are_found_in_any_case():
    X, random = features(4000, 1)
    X["shop"] = [f"Shop number {i % 2000}" for i in range(4000)]
    model = fit(X, np.arange(4000) % 2000 % 7 + X.x0, hidden=0, warmup=60, steps=16, chains=2)
    expect_agreement(model, X[::97].assign(shop=X.shop.str.upper()))


def fit_times(cells):
    """Under a normal prior no cycle is shrunk away, so a misread time shows."""
    y = np.random.default_rng(1).normal(size=len(cells)).cumsum()
    return fit(pd.DataFrame({"time": cells}), y, hidden=4, prior="normal")


def expect_times_agree(model, cells):
    return expect_agreement(model, pd.DataFrame({"time": cells}))


def test_dates_unlike_those_of_training_and_dates_that_are_none():
    days = pd.date_range("1965-01-01", "1975-12-01", freq="MS")
    model = fit_times(days[days.month != 8].strftime("%Y-%m-%d"))
    assert all(stored_column(model, "time")["parts"][:2])
    cells = ["1969-12-31", "1968-02-29", "1900-03-01", "2000-02-29", "1972-08-01", "1972-08-17"]
    served = expect_times_agree(model, [*cells, "1971-03", "1971-01-01T05:30", "unknown", None])
    unreadable = ["31/03/1971", "1971-02-29", "1971-13-01", "1971-03-01T25:00", "14:30", "soon"]
    got = served(pd.DataFrame({"time": [*unreadable, cells[0]]}))
    assert np.isnan(got[:-1]).all() and not np.isnan(got[-1]).any()


@pytest.mark.parametrize("start", ["2024-03-10", "2024-06-01"], ids=["two clocks", "one"])
def test_times_follow_the_clock_of_training(start):
    times = pd.date_range(start, periods=1800, freq="h", tz="Europe/Paris")
    model = fit_times(times[(times.hour > 7) & (times.hour < 17) & (times.dayofweek < 5)])
    column = stored_column(model, "time")
    assert column["clocks"] and all(column["parts"][2:])
    zones = ["", "Z", "+01:00", "+02:00", "+0300", "-05:30", "+05"]
    cells = [f"2024-04-02T13:45:30.25{zone}" for zone in zones]
    expect_times_agree(model, [*cells, "2024-04-02 03:00+02:00", "2024-04-06", "2024-04-07 10:00"])


def test_times_of_day_and_times_since_1970():
    model = fit_times([f"{i // 6}:{i % 6}0" for i in range(144)])
    expect_times_agree(model, ["00:00", "07:45", "23:59:59"])
    model = fit_times(1.7e9 + 20_000 * np.arange(150))
    served = expect_times_agree(model, [1.7e9, 1.7012e9 + 7, np.nan])
    assert served.facts["inputs"]["time"]["form"] == "seconds since 1970"
    assert np.isnan(served(pd.DataFrame({"time": [1.7e12]}))).all()


@pytest.mark.parametrize("run", ["1", "2", "2-workbook", "3-sizes/folds", "4"])
def test_each_stored_format(run):
    model = hfhr.load(FORMATS / run / "run")
    copy = FORMATS / run / "run/checkpoint.hfhr/data.copy"
    if "workbook" in run:
        X = pd.DataFrame({"site": "north", "lap": "01:20", "race": 2100.0, "a_x0020_b": range(6)})
    else:
        X = pd.read_csv(FORMATS / run / "rows.csv" if "sizes" in run else copy)
    X = X[list(export(model).facts["inputs"])][:24]
    for i, name in enumerate(X.columns.drop("years", errors="ignore")):
        X[name] = X[name].mask(X.index == i)
    expect_agreement(model, X.replace({"red": "mauve"}))


def test_classes_come_in_the_estimators_order_and_a_column_may_be_named_as_an_output():
    X, _ = features(90, 1)
    X = X.rename(columns={"x0": "probabilities"})
    y = np.array(["10", "9", "unused"])[np.digitize(X.probabilities, [0, 1.5])]
    model = hfhr.HFHRClassifier(hidden=0, warmup=100, steps=20, chains=4, n_jobs=1)
    served = expect_agreement(model.fit(X, y, sample_weight=y != "unused"), X)
    assert served.facts["classes"] == ["10", "9", "unused"]
    assert [one.name for one in served.session.get_inputs()] == ["input_probabilities"]
    assert np.isnan(served(X[:1] * np.inf)).all()
    with pytest.raises(ValueError, match="for a regression"):
        model.to_onnx("model.onnx", quantiles=[0.5])


@pytest.mark.parametrize("run", ["2", "4"])
def test_a_row_is_predicted_alike_in_any_batch_even_an_empty_one(run):
    served = export(hfhr.load(FORMATS / run / "run"))
    X = pd.read_csv(FORMATS / run / "run/checkpoint.hfhr/data.copy")[:6]
    X.iloc[2, :2] = None
    alone = np.vstack([served(X[i : i + 1]) for i in range(len(X))])
    assert served(X) == pytest.approx(alone, rel=1e-5)
    assert served(X[:0]).shape == (0, 5)


def command(*arguments, before=""):
    code = f"{before}\nfrom hfhr.__main__ import main\nmain()"
    given = [sys.executable, "-c", code, "export", *map(str, arguments)]
    return subprocess.run(given, capture_output=True, text=True)


def test_the_command_writes_what_predict_gives():
    run = FORMATS / "4/run"
    assert command(run, "--out", "model.onnx", "--quantiles", "0.95,0.05").returncode == 0
    served = Served()
    assert [one.name for one in served.session.get_outputs()] == ["mean", "sd", "quantiles"]
    got = served(pd.read_csv(run / "checkpoint.hfhr/data.copy"))
    expected = pd.read_csv(FORMATS / "4/expected.csv")[["mean", "sd", "q0.95", "q0.05"]]
    assert (abs(got - expected).max(axis=1) < 1e-3 * expected.sd).all()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([FORMATS / "3/run", "--out", "m.onnx"], ["'note' is free text", "--drop"]),
        ([FORMATS / "4/expected.csv", "--out", "m.onnx"], ["expected.csv"]),
        ([FORMATS / "4/run", "--out", "m.onnx", "--quantiles", "0.5,1"], ["distinct levels"]),
        ([FORMATS / "4/run", "--out", "posterior.nc"], ["ends in .onnx"]),
        ([FORMATS / "4/run", "--out", "nowhere/m.onnx"], ["'nowhere/m.onnx'"]),
    ],
    ids=["text", "no model", "levels", "suffix", "folder"],
)
def test_a_refusal_says_why_and_leaves_no_file(arguments, words):
    result = command(*arguments)
    assert result.returncode == 2 and "Traceback" not in result.stderr
    assert all(word in result.stderr for word in words), result.stderr
    assert not list(Path().iterdir())


def test_without_the_extra_it_says_what_to_install():
    lacking = "import sys; sys.modules['onnx'] = None"
    result = command(FORMATS / "4/run", "--out", "m.onnx", before=lacking)
    assert result.returncode == 1 and "pip install 'hfhr[onnx]'" in result.stderr
