import re
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    DATA,
    SHORT,
    WINE,
    features,
    hfhr,
    needs_torch,
    predict,
    read_csv,
    summary,
    train_on,
)


def test_classification_columns_and_scores_agree_with_the_summary(wine):
    held_out = read_csv(wine / "predictions.csv")
    everything = predict(wine / "posterior.nc", DATA / "wine.csv", "--keep", "cultivar")
    assert (
        list(held_out)
        == "row prediction p_A p_B p_C entropy mutual_information log_density".split()
    )
    again = everything.set_index("row").loc[held_out.row].reset_index()
    assert again.drop(columns="cultivar").equals(held_out)
    p = again[["p_A", "p_B", "p_C"]].to_numpy()
    truth = again.cultivar.to_numpy()[:, None] == np.array(["A", "B", "C"])
    scores = summary(wine)["test"]
    assert -np.log(p[truth]).mean() == pytest.approx(scores["nll"], rel=1e-12)
    assert ((p - truth) ** 2).sum(1).mean() == pytest.approx(scores["brier"])
    assert (again.prediction == again.cultivar).mean() == pytest.approx(scores["accuracy"])
    assert scores["nll"] < summary(wine)["baseline"]["nll"] / 3


def test_regression_scores_agree_with_predictions_and_simulated_outcomes(concrete):
    rows = predict(
        concrete,
        DATA / "concrete.csv",
        "--keep",
        "strength",
        "--draws",
        "draws.csv",
        "--num-draws",
        2000,
    )
    held_out = rows.row.isin(read_csv(concrete / "predictions.csv").row)
    test, scores = rows[held_out], summary(concrete)["test"]
    assert -test.log_density.mean() == pytest.approx(scores["nll"], rel=1e-12)
    assert -rows[~held_out].log_density.mean() == pytest.approx(summary(concrete)["train"]["nll"])
    assert np.sqrt(((test["mean"] - test.strength) ** 2).mean()) == pytest.approx(scores["rmse"])
    assert test.strength.between(test["q0.05"], test["q0.95"]).mean() == pytest.approx(
        scores["coverage_90"]
    )
    assert np.allclose(test.sd**2, test.sd_epistemic**2 + test.sd_aleatoric**2)
    outcomes = read_csv("draws.csv")[held_out].drop(columns="row").to_numpy()
    crps = (
        abs(outcomes - test.strength.to_numpy()[:, None])
        - abs(outcomes - np.roll(outcomes, 1, 1)) / 2
    )
    assert abs(crps.mean() - scores["crps"]) < 4 * crps.mean(0).std() / np.sqrt(2000 / 3)


def test_groups_stay_on_one_side():
    frame, random = features(120, 2)
    frame["patient"] = np.arange(120) // 6
    train_on(frame.assign(y=frame.x0 + random.standard_normal(120)), "--group", "patient", *SHORT)
    assert set(frame.patient[read_csv("run/predictions.csv").row - 1].value_counts()) == {6}


@needs_torch
def test_the_torch_engine_trains_in_double_precision():
    hfhr("train", *WINE, "--out", "run", "--precision", "double", "--hidden", 5, *SHORT)
    assert summary("run")["engine"] == "torch"
    assert summary("run")["test"]["accuracy"] > 0.9


def test_no_held_out_rows_and_no_target_column():
    hfhr("train", *WINE, "--out", "run", "--test-fraction", 0, *SHORT)
    assert summary("run")["test"] | {"rows": 0, "nll": None} == summary("run")["test"]
    assert not re.search(
        r"\b(nan|inf)\b",
        "".join(f.read_text() for f in Path("run").iterdir() if f.suffix not in (".nc", ".hfhr")),
        re.I,
    )
    row = read_csv(DATA / "wine.csv").drop(columns="cultivar").iloc[:1, ::-1]
    answer = predict("run", "/dev/stdin", input=row.to_csv(sep=";", decimal=",", index=False))
    assert list(answer.prediction) == ["A"]
    assert "log_density" not in answer


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.csv", "--target", "y"], "missing.csv"),
        ([DATA / "wine.csv", "--target", "cultivr"], "Did you mean 'cultivar'"),
        (["ragged.csv", "--target", "y"], "line 7"),
        (["one-class.csv", "--target", "y"], "'y'"),
        ([*WINE, "--step-size", -1], "--step-size"),
        ([*WINE, "--step-size", "nan"], "--step-size"),
        ([*WINE, "--chains", "many"], "--chains"),
        ([*WINE, "--chians", 4], "Did you mean '--chains'"),
        ([*WINE, "--sampler", "hfrh"], "Did you mean 'hfhr'"),
        ([*WINE, "--likelihood", "gaussian"], "--task regression"),
        ([*WINE, "--folds", 3, "--test-fraction", 0.1], "only one"),
        ([*WINE, "--hidden", "50000,50000"], "Lower --chains or --hidden"),
        ([*WINE, "--steps", 10**11, "--thin", 1], "--thin"),
        ([*WINE, "--device", "abacus"], "--device"),
        ([*WINE, "--config", "unknown.toml"], "line 2: hfhr train has no option 'stepsize'"),
        ([*WINE, "--config", "broken.toml"], "line 1"),
    ],
)
def test_bad_input_is_named_before_any_sampling(arguments, message):
    Path("ragged.csv").write_text("x,z,y\n" + "1,2,3\n" * 5 + "4,5\n" + "6,7,8\n" * 5)
    Path("one-class.csv").write_text("x,y\n" + "".join(f"{i / 7},a\n" for i in range(20)))
    Path("unknown.toml").write_text("seed = 2\nstepsize = 0.1\n")
    Path("broken.toml").write_text("prior = normal\n")
    assert message in hfhr("train", *arguments, "--out", "run", code=2).stderr
    assert not Path("run").exists()


def test_an_unwritable_folder_and_a_finished_run_are_refused(wine):
    Path("file").touch()
    assert "file/run" in hfhr("train", *WINE, "--out", "file/run", code=2).stderr
    assert "--force" in hfhr("train", *WINE, "--out", wine, code=2).stderr
    assert "trained model" in hfhr("compare", *WINE, "--out", wine, "--force", code=2).stderr
    assert "also an input" in hfhr("predict", wine, "file", "--out", "./file", code=2).stderr


def test_a_step_that_diverges_says_what_to_lower_and_leaves_nothing():
    assert (
        "Lower --step-size" in hfhr("train", *WINE, "--out", "run", "--step-size", 3, code=3).stderr
    )
    assert not Path("run").exists()


TABLE = DATA / "wine.csv"


def test_a_header_alone_gives_a_header_back(wine):
    header = TABLE.read_text().splitlines()[0]
    assert (
        hfhr("predict", wine, "-", input=header).stdout
        == hfhr("predict", wine, TABLE).stdout.splitlines(True)[0]
    )
