"""The parts of a report that are for two classes, and for a forecast."""

import html
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from helpers import BRIEF, features, hfhr, open_in_browser, read_csv, summary, train_on
from scipy.stats import binomtest, norm
from sklearn.metrics import precision_score, recall_score, roc_auc_score

BAD = "<b>&bad"


def page():
    return Path("run/report.html").read_text()


def table_under(header):
    """The report's table that has this column, with each cell's numbers and no per cent signs."""
    (table,) = [t for t in re.findall("<table>.*?</table>", page(), re.S) if f"<th>{header}<" in t]
    rows = re.findall("<tr>.*?</tr>", table, re.S)
    cells = [re.findall("<t[dh]>(.*?)</t[dh]>", row.replace("%<", "<")) for row in rows]
    return pd.DataFrame(cells[1:], columns=cells[0])


def loans(rows, distinct=None):
    frame, random = features(rows, 2)
    if distinct:
        frame = pd.DataFrame({"x0": random.integers(distinct, size=rows) - 2, "x1": 0.0})
    is_bad = random.random(rows) < 1 / (1 + np.exp(3.3 - frame.x0))
    return frame.assign(y=np.where(is_bad, BAD, "good")), random


def held_out_risks(frame):
    held_out = read_csv("run/predictions.csv")
    rows = frame.iloc[held_out.row - 1].reset_index(drop=True)
    return rows.assign(risk=held_out[f"p_{BAD}"], is_bad=rows.y == BAD)


def test_a_rare_class_is_summed_up_by_auc_with_delongs_error_and_calibrated_by_risk():
    frame, _ = loans(3000)
    frame.to_csv("table.csv", index=False)
    printed = hfhr("train", "table.csv", "--target", "y", "--out", "run", *BRIEF).stdout
    rows, test = held_out_risks(frame), summary("run")["test"]
    assert test["auc"] == pytest.approx(roc_auc_score(rows.is_bad, rows.risk))
    wins = np.subtract.outer(*(rows.risk[rows.is_bad == bad].to_numpy() for bad in (1, 0))) > 0
    variance = sum(means.var(ddof=1) / len(means) for means in (wins.mean(0), wins.mean(1)))
    assert test["auc_standard_error"] == pytest.approx(np.sqrt(variance), rel=2e-3)
    shown = open_in_browser("run")
    assert f"AUC is {test['auc']:.3f}" in printed and f"AUC is {test['auc']:.3f}" in shown
    assert "Always guessing" not in shown and "predicted →" not in shown
    assert "<b>" not in shown and html.escape(BAD) in shown and Path("run/lift.svg").exists()

    bins = table_under("mean risk")[::-1]
    tenths = rows.groupby(pd.qcut(rows.risk, 10), observed=True)
    assert bins["mean risk"].astype(float).tolist() == pytest.approx(
        (100 * tenths.risk.mean()).tolist(), rel=6e-3
    )
    for interval, (_, tenth) in zip(bins["95% interval"], tenths, strict=True):
        seen = binomtest(tenth.is_bad.sum(), len(tenth))
        wilson = 100 * np.array(seen.proportion_ci(1 - 2 * norm.sf(2), "wilson"))
        assert np.array(interval.split("% to "), float) == pytest.approx(wilson, abs=0.051)


def test_auc_and_thresholds_respect_weights_and_ties():
    frame, random = loans(1500, distinct=5)
    frame["w"] = random.uniform(0.1, 2, len(frame)) * np.where(frame.x0 == 1, 3, 1)
    frame.to_csv("later.csv", index=False)
    run = train_on(frame[:1000], "--weights", "w", "--test-data", "later.csv", *BRIEF)
    rows = held_out_risks(frame)
    assert rows.risk.nunique() == 5
    auc = roc_auc_score(rows.is_bad, rows.risk, sample_weight=rows.w)
    assert run["test"]["auc"] == pytest.approx(auc, rel=1e-6)
    assert table_under("mean risk").rows.astype(int).tolist() == (
        rows.risk.value_counts().sort_index(ascending=False).tolist()
    )
    thresholds = table_under("precision").astype(float)
    assert len(thresholds) >= 3
    for threshold, count, *shown in thresholds.to_numpy():
        flagged = rows.risk >= threshold / 100
        share = np.average(flagged, weights=rows.w)
        caught = recall_score(rows.is_bad, flagged, sample_weight=rows.w)
        precision = precision_score(rows.is_bad, flagged, sample_weight=rows.w)
        lift = precision / np.average(rows.is_bad, weights=rows.w)
        assert count == flagged.sum()
        assert shown == pytest.approx([100 * share, 100 * caught, 100 * precision, lift], abs=0.051)


def test_the_error_of_auc_counts_groups_and_no_features_rank_nothing_over_folds():
    frame, random = loans(400)
    frame = frame.loc[frame.index.repeat(4)].rename_axis("person").reset_index()
    frame["x1"] = random.standard_normal(len(frame))
    run = train_on(frame, "--group", "person", "--drop", "person", "--folds", 3, *BRIEF)
    assert run["baseline"]["auc"] == 0.5
    rows = held_out_risks(frame)
    resampled = [
        roc_auc_score(rows.is_bad, rows.risk, sample_weight=counts[rows.person])
        for counts in random.multinomial(400, np.full(400, 1 / 400), 300)
    ]
    # The bootstrap's own standard error is 4%, and rows taken one by one would give half.
    assert run["test"]["auc_standard_error"] == pytest.approx(np.std(resampled), rel=0.16)


def test_held_out_rows_without_the_rare_class_have_no_auc():
    frame, _ = loans(300)
    frame[frame.y != BAD].to_csv("later.csv", index=False)
    assert train_on(frame, "--test-data", "later.csv", *BRIEF)["test"]["auc"] is None
    assert "nothing shows how well" in page() and not re.search(r"\bnan\b", page())


def shops(times, period, names):
    random = np.random.default_rng(1)
    frame = pd.MultiIndex.from_product([names, range(len(times))], names=["shop", "step"])
    frame = frame.to_frame(index=False)
    season = random.normal(0, 10, period)[frame.step % period]
    level = 100 * (1 + frame.shop.map(names.index))
    frame["y"] = level + season + random.standard_normal(len(frame))
    frame["when"] = np.asarray(times)[frame.step]
    # Gaps, which the naive forecast must look past.
    return frame.sample(frac=0.95, random_state=1).reset_index(drop=True)


def naive_rmse(frame, period, origins):
    """From each origin to the next, a shop repeats its last value at that point of the season."""
    errors = []
    for start, end in zip(origins, [*origins[1:], np.inf], strict=True):
        rows = frame.assign(phase=frame.step % period).sort_values("step")
        last = rows[rows.step < start].groupby(["shop", "phase"]).y.last().rename("naive")
        later = rows[(rows.step >= start) & (rows.step < end)].join(last, on=["shop", "phase"])
        errors += list((later.naive - later.y).to_numpy())
    return np.sqrt(np.mean(np.square(errors)))


@pytest.mark.parametrize(
    ("times", "period", "season", "options"),
    [
        (pd.date_range("2023-01-01", periods=150), 7, "week", []),
        (pd.date_range("2010-01-01", periods=120, freq="MS"), 12, "year", ["--drop", "when"]),
        (pd.date_range("2023-01-01", periods=240, freq="h"), 24, "day", []),
        (np.round(2000 + np.arange(240) / 12, 3), 12, "12 steps", []),
    ],
    ids=["days", "months", "hours", "numbers"],
)
def test_a_forecast_is_drawn_beside_a_seasonal_naive_one(times, period, season, options):
    frame = shops(times, period, ["only"]).assign(x=lambda rows: np.sin(rows.index))
    frame.drop(columns=["shop", "step"]).to_csv("table.csv", index=False)
    options = ["--target", "y", "--time", "when", "--out", "run", *options, *BRIEF]
    printed = hfhr("train", "table.csv", *options).stdout
    held_out = frame.iloc[read_csv("run/predictions.csv").row - 1]
    rmse = naive_rmse(frame, period, [held_out.step.min()])
    assert summary("run")["seasonal_naive"]["rmse"] == pytest.approx(rmse)
    for text in (printed, page()):
        assert f"repeats the last {season} known at the origin, has an RMSE of {rmse:.4g}" in text
        assert f"has not learned from the latest {len(held_out)} rows" in text
        assert "train again with --folds 3 or --test-fraction 0" in text
    figure = ElementTree.parse("run/forecast.svg")
    (band,) = figure.iterfind(".//{*}polygon")
    assert len(band.get("points").split()) == 2 * len(held_out)


def test_each_series_and_fold_has_a_naive_forecast_from_its_own_past():
    frame = shops(pd.date_range("2023-01-01", periods=100), 7, [BAD, "b", "c"])
    options = ["--time", "when", "--group", "shop", "--folds", 2, "--drop", "step"]
    run = train_on(frame, *options, *BRIEF)
    origins = [
        frame.step.sort_values().iloc[int(share * len(frame) + 0.5)] for share in (0.5, 0.75)
    ]
    assert run["seasonal_naive"]["rows"] == run["test"]["rows"] == (frame.step >= origins[0]).sum()
    assert run["seasonal_naive"]["rmse"] == pytest.approx(naive_rmse(frame, 7, origins))
    shown = open_in_browser("run")
    assert "has not learned" not in shown and "<b>" not in shown
    titles = {text.text for text in ElementTree.parse("run/forecast.svg").iterfind(".//{*}text")}
    assert {"The mean of all 3 series", BAD, "b", "c", "2023-03-06"} <= titles


def test_a_file_of_later_rows_is_forecast_by_rates_if_it_has_the_series_and_is_later():
    frame = shops(pd.date_range("2023-01-01", periods=100), 7, ["a", "b"])
    frame["hours"] = np.random.default_rng(1).integers(1, 9, len(frame))
    frame["y"] = frame.hours * (frame.step % 7 + 3 * (frame.shop == "a"))
    later = frame[frame.step >= 80]
    options = ["--time", "when", "--group", "shop", "--exposure", "hours", "--drop", "step"]
    options += ["--test-data", "later.csv", *BRIEF]
    later.to_csv("later.csv", index=False)
    run = train_on(frame[frame.step < 80], *options)
    assert run["seasonal_naive"]["rmse"] == pytest.approx(0, abs=1e-9)
    assert "has not learned from the held-out rows" in run["verdict"]["text"]
    for other, why in [(later.drop(columns="shop"), "'shop'"), (frame, "no later than")]:
        other.to_csv("later.csv", index=False)
        run = train_on(frame[frame.step < 80], *options)
        assert "seasonal_naive" not in run and not Path("run/forecast.svg").exists()
        assert "The forecast is not drawn" in run["reading"][-1] and why in run["reading"][-1]
