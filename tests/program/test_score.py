"""`score` judges a stored model on later rows."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, hfhr, predict, summary, train_on
from sklearn.metrics import roc_auc_score


def houses(rows, seed):
    random = np.random.default_rng(seed)
    area = random.lognormal(4.5, 0.35, rows).round()
    district = random.choice(["<b>centre", "harbour", "hills"], rows)
    age = np.where(random.random(rows) < 0.1, np.nan, random.integers(0, 90, rows))
    price = area**0.85 * np.where(district == "hills", 70, 100) * random.lognormal(0, 0.2, rows)
    return pd.DataFrame({"area": area, "district": district, "age": age, "y": price.round(1)})


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("houses")
    houses(600, 0).to_csv(folder / "table.csv", index=False)
    for name, more in [("model", []), ("blind", ["--drop", "district", "--hidden", 0])]:
        hfhr("train", folder / "table.csv", "--target", "y", "--out", folder / name, *more)
    return folder


def score(run, frame, *options):
    frame.to_csv("later.csv", index=False)
    hfhr("score", run, "later.csv", "--out", "scored", "--force", *options)
    return summary("scored")


def failed(found):
    return {check["name"] for check in found["verdict"]["checks"] if check["status"] == "failed"}


def test_fresh_rows_are_left_in_peace(runs):
    for seed, rows in enumerate([5, 40, 300, 300, 300, 5000], 1):
        found = score(runs / "model", houses(rows, seed), "--by", "district")
        assert found["verdict"]["level"] == "good", found["verdict"]["text"]
        assert not any(column["shifted"] for column in found["columns"])
    assert {check["status"] for check in found["verdict"]["checks"]} == {"passed"}
    assert "<b>centre" not in Path("scored/report.html").read_text()


def test_the_scores_are_those_of_the_predictions(runs):
    later = houses(400, 1)
    later.loc[:9, "y"] = np.nan
    test = score(runs / "model", later)["test"]
    rows = predict(runs / "model", "later.csv")[10:]
    assert test["rows"] == 390 and test["nll"] == pytest.approx(-rows.log_density.mean())
    assert test["rmse"] == pytest.approx(np.sqrt(((rows["mean"] - later.y) ** 2).mean()))
    inside = later.y[10:].between(rows["q0.05"], rows["q0.95"])
    assert test["coverage_90"] == pytest.approx(inside.mean(), abs=0.003)


def test_prices_that_rose_are_caught(runs):
    later = houses(200, 1)
    assert "calibration" in failed(score(runs / "model", later.assign(y=1.2 * later.y)))


@pytest.mark.parametrize(
    ("column", "change", "words"),
    [
        ("area", lambda cells: cells * 10.76, "middle 80%"),
        ("age", lambda cells: cells / 10, "middle 80%"),
        ("age", lambda cells: cells.where(cells.index % 3 == 0), "are missing"),
        (
            "district",
            lambda cells: cells.replace("hills", "heights").replace("harbour", "port"),
            "new labels",
        ),
    ],
)
def test_a_changed_column_is_named(runs, column, change, words):
    later = houses(400, 1)
    found = score(runs / "model", later.assign(**{column: change(later[column])}))
    assert "shift" in failed(found) and words in found["verdict"]["text"]
    assert [one["column"] for one in found["columns"] if one["shifted"]] == [column]


def test_one_bad_month_is_found(runs):
    later = houses(1200, 1)
    later["sold"] = pd.Timestamp("2025-01-01") + pd.to_timedelta(later.index % 365, "D")
    later.loc[later.sold.dt.month == 12, "y"] *= 1.2
    found = score(runs / "model", later, "--by", "sold")
    assert [part["value"] for part in found["parts"]] == [f"2025-{i:02}" for i in range(1, 13)]
    assert [part["verdict"]["level"] == "good" for part in found["parts"]] == [True] * 11 + [False]
    assert "parts" in failed(found) and "2025-12" in found["verdict"]["text"]


def test_two_regressions_are_paired_by_crps(runs):
    later = houses(300, 1)
    against = score(runs / "model", later, "--against", runs / "blind")["against"]
    levels = np.arange(0.0025, 1, 0.005).round(4)

    def crps(run):
        rows = predict(run, "later.csv", "--quantiles", ",".join(map(str, levels)))
        errors = later.y.to_numpy()[:, None] - rows.filter(regex="^q").to_numpy()
        return 2 * np.maximum(levels * errors, (levels - 1) * errors).mean(axis=1)

    differences = pd.Series(crps(runs / "model") - crps(runs / "blind"))
    assert against["score"] == "crps" and against["difference"] < -3 * against["standard_error"]
    assert against["difference"] == pytest.approx(differences.mean(), rel=0.02)
    assert against["standard_error"] == pytest.approx(differences.sem(), rel=0.02)


def test_classes(runs):
    def loans(rows, seed, shift=0):
        random = np.random.default_rng(seed)
        x = random.normal(size=rows).round(2)
        return pd.DataFrame(
            {"x": x, "y": np.where(random.logistic(size=rows) < x - 2.5 + shift, "bad", "ok")}
        )

    train_on(loans(3000, 0), "--hidden", 0)
    later = loans(2000, 1)
    found = score("run", later, "--against", "run")
    assert found["verdict"]["level"] == "good" and found["against"]["score"] == "nll"
    risks = predict("run", "later.csv").p_bad
    assert found["test"]["auc"] == pytest.approx(roc_auc_score(later.y == "bad", risks), abs=1e-4)
    assert "calibration" in failed(score("run", loans(2000, 1, shift=1)))
    result = hfhr("score", "run", "later.csv", "--against", runs / "model", code=2)
    assert "another target, or other classes" in result.stderr


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("pumps", ["--target", "months", "--event", "failed"]),
        ("policies", ["--target", "claims", "--exposure", "years"]),
        ("patients", ["--target", "pressure", "--group", "patient"]),
        ("sales", ["--target", "loaves", "--time", "day"]),
    ],
)
def test_every_structure(name, options):
    frame = pd.read_csv(ROOT / f"data/examples/{name}.csv")
    cut = len(frame) * 7 // 10
    frame[:cut].to_csv("table.csv", index=False)
    hfhr("train", "table.csv", *options, "--test-fraction", 0, "--out", "run")
    assert score("run", frame[cut:])["verdict"]["level"] == "good"
    frame[options[1]] *= 3
    assert "calibration" in failed(score("run", frame[cut:]))


def test_among_groups_a_column_counts_by_how_alike_it_is_within_them():
    def visits(seed):
        random = np.random.default_rng(seed)
        who = np.repeat(np.arange(15), 40)
        frame = pd.DataFrame({"who": 100 * seed + who, "height": random.normal(size=15)[who]})
        frame["dose"] = random.lognormal(size=600, sigma=0.5)
        return frame.assign(y=random.normal(size=15)[who] + random.normal(size=600))

    train_on(visits(0), "--group", "who", "--hidden", 0, "--test-fraction", 0)
    later = visits(1)
    found = score("run", later.assign(dose=2.54 * later.dose))
    assert [one["column"] for one in found["columns"] if one["shifted"]] == ["dose"]


def test_a_model_with_no_record_of_its_columns_compares_none():
    old = ROOT / "tests/formats/1/run"
    hfhr("score", old, old / "checkpoint.hfhr/data.copy", "--out", "scored")
    assert summary("scored")["columns"] == []


def test_errors_name_the_remedy(runs):
    houses(50, 1).drop(columns="y").to_csv("bare.csv", index=False)
    houses(50, 1).to_csv("later.csv", index=False)
    for arguments, words in [
        (["bare.csv"], "lacks the target 'y'"),
        (["later.csv", "--by", "month"], "--by"),
        (["later.csv", "--by", "y"], "known beforehand"),
        (["later.csv", "--out", runs / "model", "--force"], "holds a trained model"),
    ]:
        assert words in hfhr("score", runs / "model", *arguments, code=2).stderr
