"""For each rule that guesses, a table on which it is right and one on which it is not."""

import numpy as np
import pandas as pd
import pytest
from helpers import BRIEF, features, hfhr, predict, read_csv, train_on

ALL_ROWS = ["--test-fraction", 0, "--threads", 1]


def notices(summary):
    return {notice["code"]: notice for notice in summary["notices"]}


def means(text):
    return predict("run", "-", input=text)["mean"].to_numpy()


def warnings_for(text):
    return hfhr("predict", "run", "-", input=text).stderr


def with_levels(levels, effects, rows=150, slope=1, shares=None):
    frame, random = features(rows, 1)
    codes = random.choice(len(levels), rows, p=shares)
    y = np.array(effects)[codes] + slope * frame.x0 + 0.2 * random.standard_normal(rows)
    return frame.assign(c=np.array(levels)[codes], y=y)


@pytest.mark.parametrize(("share", "level"), [(0.04, 100), (0.015, 15), (0.02, 5000), (0.04, -60)])
def test_far_targets_that_a_column_explains_are_no_errors(share, level):
    shares = [0.6, 0.4 - share, share]
    train_on(with_levels(["a", "b", "rare"], [1, 2, level], 1000, 0.3, shares), *ALL_ROWS)
    assert means("x0,c\n0,a\n0,rare\n") == pytest.approx([1, level], rel=0.1)


def test_far_targets_that_nothing_explains_are_in_the_verdict_with_the_option_that_keeps_them():
    frame = with_levels(["a", "b"], [1, 2], 300)
    frame.loc[[5, 90, 200], "y"] = [900, 1200, 700]
    verdict = train_on(frame, *ALL_ROWS)["verdict"]
    assert verdict["level"] != "good" and "--numeric y" in verdict["next"]
    assert means("x0,c\n0,a\n") == pytest.approx(1, abs=0.2)
    kept = train_on(frame, "--numeric", "y", *ALL_ROWS)["train"]
    assert kept["predicted_mean"] > 0.5 * kept["observed_mean"]


def test_999_is_a_price_where_it_fills_a_level_and_a_code_where_it_does_not():
    frame = with_levels(["basic", "plus", "top"], [20, 60, 0], 300)
    frame.loc[frame.c == "top", "y"] = 999
    result = train_on(frame, *ALL_ROWS)
    assert means("x0,c\n0,top\n") == pytest.approx(999, rel=0.03)
    assert result["verdict"]["level"] == "caution" and "--missing 999" in result["verdict"]["next"]

    frame = with_levels(["basic", "plus"], [20, 60], 300)
    frame.loc[::9, "y"] = 999
    result = train_on(frame, *ALL_ROWS)
    assert means("x0,c\n0,plus\n") == pytest.approx(60, abs=0.5)
    assert result["verdict"]["level"] == "caution" and "--numeric y" in result["verdict"]["next"]


def test_a_code_in_an_input_is_kept_apart_from_gaps_whose_rows_differ():
    frame, random = features(300, 1)
    sort = np.arange(300) % 5
    frame["y"] = frame.x0 * (sort > 1) + 10 * (sort == 0) + 0.2 * random.standard_normal(300)
    frame["x0"] = np.select([sort == 0, sort == 1], [999, np.nan], frame.x0)
    assert "code-kept" in notices(train_on(frame.assign(z=random.random(300)), *ALL_ROWS))
    assert means("x0,z\n999,0.5\n,0.5\n") == pytest.approx([10, 0], abs=0.3)


@pytest.mark.parametrize(
    ("levels", "options"),
    [
        (["2.1", "2.9", "2.10"], ["--categorical", "c"]),
        (["1E2", "7", "10E1"], ["--categorical", "c"]),
        (["AA", "Aa", "aa"], ["--categorical", "c"]),
        (["AA", "Aa", "aa"], []),
        (["Co", "Ni", "CO"], []),
    ],
)
def test_spellings_are_two_labels_if_declared_or_if_their_rows_differ(levels, options):
    # The other column would hide the difference from a plain comparison of the targets.
    train_on(with_levels(levels, [1, 2, 3], slope=20), *options, *ALL_ROWS)
    assert means("x0,c\n" + "".join(f"0,{c}\n" for c in levels)) == pytest.approx(
        [1, 2, 3], abs=0.3
    )


def test_spellings_whose_rows_are_alike_are_one_label():
    frame = with_levels(["Lyon", "Oslo", "lyon"], [1, 5, 1], shares=[0.5, 0.4, 0.1])
    assert "--categorical c" in notices(train_on(frame, *ALL_ROWS))["spellings-merged"]["remedy"]
    assert len(set(means("x0,c\n0,Lyon\n0,lyon\n0,LYON\n"))) == 1


def test_classes_that_are_one_number_stay_apart_if_their_rows_differ():
    frame = with_levels(["1.1", "1.2", "1.10"], [0, 3, 6], slope=0).rename(
        columns={"y": "x", "c": "y"}
    )
    classes = train_on(frame, "--task", "classification", *BRIEF)["classes"]
    assert sorted(classes) == ["1.1", "1.10", "1.2"]
    frame = with_levels(["1", "0", "1.0"], [0, 3, 0], slope=0).rename(columns={"y": "x", "c": "y"})
    assert train_on(frame, *BRIEF)["classes"] == ["0", "1"]


def test_a_word_for_a_missing_code_is_one_in_new_rows_too():
    train_on(with_levels(["01067", "04109", "unknown", "10115"], [1, 2, 9, 3]), *ALL_ROWS)
    assert means("x0,c\n0,unknown\n0,\n0,ND\n") == pytest.approx([9] * 3, abs=0.3)


def hourly(rows=300):
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.arange(rows) * 5, "h")
    noise = np.random.default_rng(1).standard_normal(rows)
    return times, 20 * np.cos(2 * np.pi * (times.hour - 14) / 24) + noise


def test_a_time_without_a_zone_takes_that_of_training_and_the_reverse_is_told():
    times, y = hourly()
    train_on(pd.DataFrame({"t": times.strftime("%Y-%m-%d %H:%M+09:00"), "y": y}), *ALL_ROWS)
    assert means("t\n2024-02-01 14:00\n") == pytest.approx(20, abs=1)
    assert "no zone" in warnings_for("t\n2024-02-01 14:00\n")
    train_on(pd.DataFrame({"t": times, "y": y}), *BRIEF)
    assert "with a zone" in warnings_for("t\n2024-02-01 14:00+09:00\n")


@pytest.mark.parametrize("unit", ["s", "ms"])
def test_times_since_1970_keep_their_cycles_and_amounts_of_that_size_stay_numbers(unit):
    times, y = hourly()
    counts = times.as_unit(unit).astype("int64")
    assert train_on(pd.DataFrame({"timestamp": counts, "y": y}))["test"]["rmse"] < 1.3
    found = notices(train_on(pd.DataFrame({"revenue": counts, "y": y}), *BRIEF))
    assert "date" not in found and "perhaps-times" in found


def test_a_bound_that_no_row_reaches_gives_way_to_a_trend_or_is_told():
    week = np.arange(1, 61)
    y = week - 65 + np.random.default_rng(1).normal(0, 0.7, 60)
    train_on(pd.DataFrame({"week": week, "y": y}), *ALL_ROWS)
    row = predict("run", "-", input="week\n70\n").iloc[0]
    assert row["mean"] > 0 and row["q0.05"] < 5 < row["q0.95"]
    train_on(pd.DataFrame({"week": week, "y": -y}), *ALL_ROWS)
    assert "pressed against a bound" in warnings_for("week\n70\n")
    assert "pressed" not in warnings_for("week\n55\n")


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_sd_agrees_with_the_interval_where_levels_lie_far_apart(seed):
    train_on(with_levels(["a", "b", "c"], [100, 120, 140], 100), "--seed", seed)
    rows = predict("run", "-", input="x0,c\n0,a\n0,b\n0,c\n")
    assert list(rows.sd) == pytest.approx([0.2] * 3, rel=0.3)


def test_rows_that_take_turns_all_count_in_importances_and_effects():
    frame, random = features(2000, 1)
    arm = np.arange(2000) % 2
    y = 10 * arm + frame.x0 + random.standard_normal(2000)
    train_on(frame.assign(arm=np.array(["a", "b"])[arm], y=y), "--effort", "quick", *ALL_ROWS)
    assert read_csv("run/importance.csv").column[0] == "arm"
    effect = read_csv("run/effects.csv").query("column == 'x0'").astype({"value": float})
    assert np.interp(0, effect.value, effect["mean"]) == pytest.approx(5, abs=2.4)


def test_outcomes_of_two_rows_from_two_calls_are_unrelated():
    train_on(with_levels(["a", "b"], [1, 2], 400), "--effort", "quick")
    for name, x in (("a.csv", 0), ("b.csv", 0.5)):
        hfhr("predict", "run", "-", "--draws", name, "--num-draws", 2000, input=f"x0,c\n{x},a\n")
    first, second = (read_csv(name).to_numpy()[0, 1:] for name in ("a.csv", "b.csv"))
    assert abs(np.corrcoef(first, second)[0, 1]) < 4 / np.sqrt(2000) + 0.02


def test_one_copied_row_leaves_the_split_stratified():
    frame, random = features(100, 2)
    frame["y"] = random.permutation(100) + 0.5
    train_on(pd.concat([frame, frame[:1]]), *BRIEF)
    held_out = frame.y.to_numpy()[(read_csv("run/predictions.csv").row - 1) % 100]
    assert np.ptp(np.bincount((held_out // 10).astype(int), minlength=10)) <= 2
    assert len(set(held_out // 10)) == 10


def test_a_column_that_varies_only_by_rounding_is_constant_but_large_whole_numbers_are_not():
    frame = with_levels([0.3, 0.1 + 0.2], [0, 0])
    assert notices(train_on(frame, *BRIEF))["dropped-constant"]["column"] == "c"
    frame = with_levels([10**15, 10**15 + 1], [0, 5])
    assert "dropped-constant" not in notices(train_on(frame, *BRIEF))


def test_ranges_are_their_middles_and_one_message_lists_all_other_words():
    frame, random = features(200, 1)
    area = random.integers(800, 3000, 200)
    frame = frame.assign(area=area.astype(str).astype(object), y=area / 100)
    frame.loc[[3, 50], "area"] = ["1200 - 1400", "900-1000"]
    assert "read as 1300" in notices(train_on(frame, *BRIEF))["marks-range"]["text"]
    frame.loc[[7, 9, 11, 13, 15], "area"] = ["ask", "tbd", "12-345", "ask", "ask"]
    frame.to_csv("table.csv", index=False)
    error = hfhr("train", "table.csv", "--target", "y", "--out", "other", code=2).stderr
    assert "line 9" in error and "--missing 12-345,ask,tbd" in error
    train_on(frame, "--missing", "12-345,ask,tbd", *BRIEF)


def test_weights_that_sum_to_one_are_shares():
    frame = with_levels(["a", "b"], [7, 13])
    assert "weights-rescaled" in notices(train_on(frame.assign(w=1 / 150), "--weights", "w"))
    assert means("x0,c\n0,a\n0,b\n") == pytest.approx([7, 13], abs=0.2)


def test_a_target_that_wraps_round_is_told_and_one_of_that_range_alone_is_not():
    frame, random = features(400, 1)
    y = 25 * frame.x0 + random.normal(0, 8, 400)
    assert "target-wraps" in notices(train_on(frame.assign(y=y % 360), *BRIEF))
    assert "target-wraps" not in notices(train_on(frame.assign(y=0.9 * y.rank() - 0.5), *BRIEF))


def test_a_counter_that_goes_with_the_target_is_in_the_verdict_and_can_be_kept():
    frame, random = features(80, 1)
    frame = frame.assign(no=range(80), y=np.arange(80) + frame.x0 + 3 * random.standard_normal(80))
    assert "--numeric no" in train_on(frame, *BRIEF)["verdict"]["next"]
    assert train_on(frame, "--numeric", "no", "--effort", "quick")["test"]["rmse"] < 5
    assert "identifier-matters" not in notices(train_on(frame.assign(y=frame.x0), *BRIEF))
