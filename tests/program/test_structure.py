"""Groups, censoring, exposure, time and words, on tables of known law."""

import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import (
    MPIRUN,
    command,
    features,
    hfhr,
    needs_mpi,
    needs_torch,
    predict,
    read_csv,
    summary,
    train_on,
)
from scipy import stats

ALL_ROWS = ["--test-fraction", 0, "--threads", 1]


def predict_on(frame, *options):
    frame.to_csv("new.csv", index=False)
    return predict("run", "new.csv", *options)


def outcomes_of(frame, count):
    predict_on(frame, "--draws", "draws.csv", "--num-draws", count)
    return read_csv("draws.csv").to_numpy()[:, 1:]


def codes(run):
    return {notice["code"] for notice in run["notices"]}


def grouped(groups, each, seed):
    frame, random = features(groups * each, 1, seed)
    effects = np.repeat(random.standard_normal(groups), each)
    frame["site"] = [f"s{seed}-{i // each}" for i in range(len(frame))]
    return frame.assign(y=frame.x0 + effects + random.normal(0, 0.5, len(frame))), effects


def test_a_known_group_has_its_effect_and_a_new_one_draws_a_fresh_one():
    frame, effects = grouped(200, 5, 1)
    run = train_on(frame, "--group", "site", *ALL_ROWS)
    assert run["share_between_groups"] == pytest.approx(1 / 1.25, abs=0.07)
    # Five rows leave an effect a doubt of 0.22.
    assert np.std(predict_on(frame)["mean"] - frame.x0 - effects) < 0.26

    new, _ = grouped(600, 4, 2)
    averages = outcomes_of(new, 256).reshape(600, 4, -1).mean(axis=1)
    low, high = np.quantile(averages, [0.05, 0.95], axis=1)
    observed = new.y.to_numpy().reshape(600, 4).mean(axis=1)
    assert 0.85 <= ((low < observed) & (observed < high)).mean() <= 0.95
    assert abs(np.corrcoef(averages)[np.triu_indices(600, 1)].mean()) < 0.05
    assert predict_on(new.drop(columns="site")).equals(predict_on(new))


def test_a_dropped_group_only_splits_the_rows():
    frame, _ = grouped(30, 5, 1)
    run = train_on(frame, "--group", "site", "--drop", "site", "--effort", "quick")
    assert "share_between_groups" not in run
    plain = ["--prior", "hierarchical", "--warmup", 100, "--steps", 20]
    assert "option-unused" in codes(train_on(frame, "--group", "site", *plain))
    assert set(frame.site[read_csv("run/predictions.csv").row - 1].value_counts()) == {5}


@pytest.mark.parametrize("shared_error", [1, 0])
def test_replicates_are_a_group_only_if_they_share_their_error(shared_error):
    samples, random = features(540, 3)
    samples["y"] = samples.x0 + shared_error * random.standard_normal(540)
    frame = samples.loc[np.repeat(np.arange(40), 5)]
    run = train_on(frame.assign(y=frame.y + random.normal(0, 0.1, 200)), *ALL_ROWS)
    assert ("replicates-share-error" in codes(run)) == bool(shared_error)
    new, y = predict_on(samples[40:]), samples.y[40:].to_numpy() + random.normal(0, 0.1, 500)
    # Forty samples give the spread to a ninth, and so the coverage to 0.04.
    assert ((new["q0.05"] < y) & (y < new["q0.95"])).mean() > 0.8
    assert shared_error or new.sd.median() < 0.13


def lifetimes(rows, seed):
    frame, random = features(rows, 2, seed)
    times, ends = np.exp(random.normal(2 + frame.x0 / 2, 0.5)), np.exp(random.normal(2, 1, rows))
    return frame.assign(y=np.minimum(times, ends), failed=(times <= ends).astype(int))


def true_levels(frame, values):
    return stats.norm.cdf(np.log(values), 2 + frame.x0 / 2, 0.5)


def test_the_quantiles_of_a_half_censored_target_are_calibrated():
    frame = lifetimes(1500, 1)
    assert frame.failed.mean() == pytest.approx(0.5, abs=0.03)
    assert train_on(frame, "--event", "failed", "--threads", 1)["verdict"]["level"] == "good"
    new = lifetimes(500, 2)[["x0", "x1"]]
    ours = predict_on(new, "--quantiles", "0.1,0.5,0.9", "--above", 8)
    for level in (0.1, 0.5, 0.9):
        # Three standard errors of a quantile of the 600 observed training rows.
        limit = 3 * np.sqrt(level * (1 - level) / 600)
        assert true_levels(new, ours[f"q{level}"]).mean() == pytest.approx(level, abs=limit)
    assert abs(ours.p_above_8 - (1 - true_levels(new, 8))).mean() < 0.03
    assert "Kaplan–Meier" in Path("run/report.html").read_text()
    assert "beyond the values" in hfhr("predict", "run", "new.csv", "--above", 1e4).stderr


def test_a_cell_below_a_limit_stands_for_all_values_there():
    frame, random = features(800, 1)
    y = np.exp(random.normal(2 + frame.x0 / 2, 0.5))
    train_on(frame.assign(y=np.where(y < 6, "<6", y.round(3).astype(str))), *ALL_ROWS)
    ours = predict_on(frame, "--below", 6)
    assert abs(ours.p_below_6 - true_levels(frame, 6)).mean() < 0.03
    assert abs(true_levels(frame, ours["q0.5"]) - 0.5).mean() < 0.08


@pytest.mark.parametrize("size", [None, 300])
def test_twice_the_exposure_gives_twice_the_mean(size):
    frame, random = features(1500, 1)
    frame["years"] = random.uniform(0.1, 2, 1500)
    rate = 0.4 * np.exp(frame.x0 / 2)
    events = random.poisson(frame.years * rate)
    y = events if size is None else random.gamma(2 * events, size / 2).round(2)
    train_on(frame.assign(y=y), "--exposure", "years", *ALL_ROWS)
    one, two = (predict_on(frame.assign(years=years), "--above", 0) for years in (1, 2))
    assert two["mean"].to_numpy() == pytest.approx(2 * one["mean"], rel=1e-5)
    assert abs(np.log(one["mean"] / rate / (size or 1))).mean() < 0.12
    assert abs(two.p_above_0 - (1 - np.exp(-2 * rate))).mean() < 0.04


def test_time_holds_out_the_latest_rows_and_folds_roll_forward():
    frame, random = features(200, 1)
    day = random.permutation(200)
    frame["day"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(day, "D")
    # A model that has seen later rows knows of the jump.
    frame["y"] = frame.x0 + 10 * (day >= 175) + random.normal(0, 0.3, 200)
    for options, first in [([], 160), (["--folds", 3], 100)]:
        run = train_on(frame, "--time", "day", "--effort", "quick", *options)
        held_out = read_csv("run/predictions.csv")
        assert sorted(day[held_out.row - 1]) == list(range(first, 200))
        assert held_out["mean"].max() < 7 and run["verdict"]["level"] != "good"


@pytest.mark.parametrize("words", ["splendid awful box cup tea pot lid jar tin mug", "很好 糟糕"])
def test_words_are_read_in_any_script_and_shown_as_text(words):
    random = np.random.default_rng(1)
    spaced = len(words.split()) > 2
    words = (
        words.split() + ("red old new big" if spaced else "茶杯 盒子 颜色 大小 快递 包装").split()
    )
    chosen = random.integers(len(words), size=(600, 5))
    signal = 2.0 * (chosen == 0).any(axis=1) - 2.0 * (chosen == 1).any(axis=1)
    notes = [(" " * spaced).join(words[i] for i in row) + " <script>" for row in chosen]
    frame = pd.DataFrame({"note": notes, "y": random.normal(signal, 0.5)})
    assert train_on(frame, "--threads", 1)["test"]["rmse"] < 0.65
    page = Path("run/report.html").read_text()
    assert f"<td>{words[0]}</td>" in page and "<script" not in page


@pytest.mark.parametrize(
    "option, cells, said",
    [
        ("--event", [1, 0, 2], ["line 4", "Give 1 or true"]),
        ("--event", [1, 0, None], ["line 4", "missing"]),
        ("--event", [0, 0, 0], ["every row", "line 2", "Add rows"]),
        ("--exposure", [1, 2, 0], ["line 4", "above 0"]),
        ("--time", ["a", "b", "c"], ["dates or numbers"]),
        ("--time", [1, 2, None], ["line 4", "Fill it in"]),
    ],
)
def test_bad_structure_is_refused_with_its_line_and_a_remedy(option, cells, said):
    frame, random = features(30, 1)
    frame.assign(extra=cells * 10, y=random.gamma(2, 1, 30)).to_csv("table.csv", index=False)
    error = hfhr("train", "table.csv", "--target", "y", option, "extra", "--out", "run", code=2)
    assert all(words in error.stderr for words in said), error.stderr


@pytest.fixture(params=["--event", "--exposure"])
def everything(request):
    """The options of a short run on a table with every kind of structure."""
    frame, _ = grouped(30, 4, 1)
    random = np.random.default_rng(2)
    frame["note"] = [" ".join(random.choice([*"abcdefghijkl"], 3)) for _ in range(120)]
    frame["day"] = np.arange(120) * 1.5
    frame["extra"] = random.integers(2, size=120) + (request.param == "--exposure")
    frame.assign(y=random.poisson(np.exp(1 + frame.y / 2))).to_csv("table.csv", index=False)
    options = ["table.csv", "--target", "y", "--group", "site", "--text", "note", "--time", "day"]
    return [*options, request.param, "extra", "--warmup", 200, "--thin", 10, "--threads", 1]


def same_predictions(first, second):
    return predict(first, "table.csv").equals(predict(second, "table.csv"))


def test_all_structure_together_resumes_and_takes_folds(everything):
    hfhr("train", *everything, "--folds", 2, "--steps", 80, "--out", "long")
    hfhr("train", *everything, "--folds", 2, "--steps", 40, "--out", "short")
    hfhr("train", "--resume", "short", "--steps", 80)
    assert same_predictions("short", "long")


@needs_mpi
def test_all_structure_together_is_the_same_on_two_ranks(everything):
    hfhr("train", *everything, "--steps", 40, "--out", "alone")
    spread = command("train", *everything, "--steps", 40, "--out", "spread")
    subprocess.run([*MPIRUN, "-n", "2", *spread], check=True, capture_output=True, timeout=300)
    assert summary("spread")["ranks"] == 2 and same_predictions("alone", "spread")


@needs_torch
def test_all_structure_together_is_alike_on_both_engines(everything):
    for engine in ("fused", "torch"):
        hfhr("train", *everything, "--steps", 80, "--engine", engine, "--out", engine)
    fused, torch = (summary(engine)["train"] for engine in ("fused", "torch"))
    assert abs(fused["nll"] - torch["nll"]) < 2 * fused["nll_standard_error"]


def contradiction(kind, is_broken):
    """A table and its options. Only the broken one contradicts the model's assumption."""
    frame, random = features(300, 1)
    if kind == "within-groups-differs":
        sickness = np.repeat(random.standard_normal(60), 5)
        usual = sickness if is_broken else np.repeat(random.standard_normal(60), 5)
        frame["x0"], frame["patient"] = 3 * usual + frame.x0 / 2, np.repeat(np.arange(60), 5)
        y = random.normal(5 * sickness - frame.x0 / 2, 1)
        return frame.assign(y=y), ["--group", "patient"]
    if kind == "not-proportional":
        years = random.uniform(0.05, 2, 300)
        y = random.poisson(3 * years ** (0.3 if is_broken else 1))
        return frame.assign(years=years, y=y), ["--exposure", "years"]
    if kind == "tail-too-light":
        years = random.uniform(0.5, 2, 300)
        sizes = random.lognormal(7, 2, 300) if is_broken else random.gamma(0.7, 2000, 300)
        y = sizes * years * (random.random(300) < 0.8)
        return frame.assign(years=years, y=y), ["--exposure", "years"]
    if kind == "latest-missed":
        day = pd.date_range("2024-01-01", periods=300)
        y = random.normal(100 + 60 * is_broken * (np.arange(300) >= 297), 5)
        return frame.assign(day=day, y=y), ["--time", "day"]
    if kind == "season-missed":
        day = pd.date_range("2022-01-01", "2024-06-30")
        # Spells of a few days that are high or low by chance are no season.
        spells = np.convolve(random.normal(0, 2, len(day)), np.ones(7), "same")
        is_peak = is_broken & (day.month == 12) & (day.day >= 17) & (day.day <= 23)
        y = random.normal(100 + spells + 40 * is_peak, 5)
        return pd.DataFrame({"day": day, "y": y}), ["--time", "day"]
    is_new = np.arange(300) < 40
    times, ends = random.gamma(8, 2, 300), np.where(is_new & is_broken, 4, 25)
    frame = frame.assign(design=np.where(is_new, "new", "old"), y=np.minimum(times, ends))
    name = "censored" if is_broken and kind == "event-perhaps-reversed" else "failed"
    return frame.assign(**{name: times < ends}), ["--event", name]


@pytest.mark.parametrize("is_broken", [True, False])
@pytest.mark.parametrize(
    "kind",
    [
        "within-groups-differs",
        "not-proportional",
        "tail-too-light",
        "latest-missed",
        "season-missed",
        "brief-follow-up",
        "event-perhaps-reversed",
    ],
)
def test_rows_that_contradict_their_structure_are_not_called_good(kind, is_broken):
    frame, options = contradiction(kind, is_broken)
    run = train_on(frame, *options, *ALL_ROWS, "--effort", "quick")
    assert (kind in codes(run)) == is_broken
    assert not is_broken or run["verdict"]["level"] != "good"


def test_a_text_of_unknown_words_could_be_any():
    random = np.random.default_rng(1)
    chosen = random.integers(12, size=(300, 4))
    notes = [" ".join(f"{'abcdefghijkl'[i] * 3}" for i in row) for row in chosen]
    y = random.normal(300 - 10 * chosen.sum(axis=1), 5)
    train_on(pd.DataFrame({"note": notes, "y": y}), *ALL_ROWS, "--effort", "quick")
    new = predict_on(pd.DataFrame({"note": ["zzz yyy", notes[0]]}))
    assert new["q0.05"][0] < y.mean() < new["q0.95"][0] and new.sd[0] > 0.7 * y.std() > new.sd[1]
    assert "unseen" in hfhr("predict", "run", "new.csv").stderr


def test_a_few_measurements_among_limits_are_no_classes():
    frame, _ = features(24, 1)
    for cells, task in [([0.5, 0.7, 1.1, 1.6], "regression"), ([5, 10, 15, 20], "classification")]:
        run = train_on(frame.assign(y=(["<0.4"] * 8 + cells) * 2), *ALL_ROWS, "--effort", "quick")
        assert run["task"] == task


def test_events_too_rare_for_any_part_of_the_rows_to_have_one_still_train():
    frame, _ = features(30_000, 1)
    frame["years"], frame["y"] = 1.0, 0
    frame.loc[[5, 13_001, 22_222], "y"] = 1
    run = train_on(frame, "--exposure", "years", "--hidden", 0, "--effort", "quick", "--chains", 8)
    assert run["train"]["predicted_mean"] == pytest.approx(run["train"]["observed_mean"], rel=0.6)
    assert run["baseline"]["rows"] == 6000
