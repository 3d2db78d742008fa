"""Tables that invite a wrong answer. Each gets the right one, or a notice that names the cause."""

import io
import struct
import zipfile
import zlib
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import features, hfhr, open_in_browser, predict, read_csv, summary, train_on

ALL_ROWS = ["--test-fraction", 0, "--threads", 1]
QUICK = [*ALL_ROWS, "--effort", "quick"]


def cautions(run):
    grave = ("caution", "unreliable")
    return {one["code"]: one for one in run["notices"] if one["severity"] in grave}


def statuses(run):
    return {check["name"]: check["status"] for check in run["verdict"]["checks"]}


def answer(*options, **columns):
    """The predictions for these rows, and what was said of them."""
    pd.DataFrame(columns).to_csv("new.csv", index=False)
    result = hfhr("predict", "run", "new.csv", *options)
    return read_csv(io.StringIO(result.stdout)), result.stderr


def test_the_verdict_lists_each_check_and_says_which_could_not_run():
    frame, random = features(300, 2)
    frame["y"] = random.normal(frame.x0)
    held_out = statuses(train_on(frame))
    assert held_out.pop("new-rows") == "not possible"
    assert held_out == dict.fromkeys(
        ["reading", "leaks", "chains", "fit", "gain", "calibration"], "passed"
    )
    assert "calibration: passed" in open_in_browser("run")
    few = train_on(frame[:20], *ALL_ROWS)
    assert statuses(few)["leaks"] == statuses(few)["calibration"] == "not possible"
    assert "too few rows" in few["verdict"]["text"] and "unchecked" in few["verdict"]["text"]
    assert statuses(train_on(frame.assign(copy=frame.y), *QUICK))["leaks"] == "failed"


# Does the model fit its rows?


@pytest.mark.parametrize("kind", ["censored", "classes"])
def test_confounded_groups_are_caught_for_every_kind_of_target(kind):
    frame, random = features(640, 1)
    sickness = np.repeat(random.standard_normal(160), 4)
    frame = frame.assign(g=np.arange(640) // 4, dose=3 * sickness + frame.x0 / 2).drop(columns="x0")
    y = random.normal(6 * sickness - frame.dose, 0.7)
    y = np.where(y > 0, "up", "down") if kind == "classes" else [">3", *y[1:].round(2)]
    found = cautions(train_on(frame.assign(y=y), "--group", "g", *ALL_ROWS))
    assert found["within-groups-differs"]["column"] == "dose"


def test_a_power_law_keeps_a_far_tail():
    frame, random = features(3000, 2)
    scale = 100 * np.exp(frame.x0 / 2)
    train_on(frame.assign(y=scale * (1 + random.pareto(2, 3000))), *ALL_ROWS)
    predicted = predict("run", "table.csv", "--above", 6000).p_above_6000.sum()
    # One row in 2,000 lies so far out. A Gaussian tail of the logarithm gives a fifteenth of that.
    assert 1 / 5 < predicted / ((scale / 6000) ** 2).sum() < 2


def test_yes_or_no_is_not_taken_for_a_count():
    frame, random = features(1000, 1)
    frame["t"] = random.uniform(0.1, 2, 1000)
    frame["y"] = (random.poisson(frame.t * np.exp(frame.x0)) > 0).astype(int)
    found = cautions(train_on(frame, "--exposure", "t", *QUICK))
    assert "0% lie above 1" in found["intervals-off"]["text"]


def test_successes_out_of_trials_are_not_taken_for_a_count():
    frame, random = features(60, 1)
    frame["parts"] = random.integers(20, 100, 60)
    frame["y"] = random.binomial(frame.parts, 1 / (1 + np.exp(-2 * frame.x0)))
    assert "perhaps-trials" in cautions(train_on(frame, "--exposure", "parts", *QUICK))


def test_a_straight_trend_is_sound():
    days = np.arange(730)
    y = (10 + days / 20) * np.random.default_rng(1).normal(1, 0.03, 730)
    frame = pd.DataFrame({"day": pd.date_range("2021-01-01", periods=730), "y": y})
    assert not cautions(train_on(frame, "--time", "day", "--folds", 3))


# Did it learn anything?


def test_targets_of_other_rows_are_caught_with_none_held_out():
    frame, random = features(400, 2)
    frame["y"] = random.permutation(random.normal(frame.x0, 0.1))
    assert "no-gain" in cautions(train_on(frame, *ALL_ROWS))


@pytest.mark.parametrize("option", ["--exposure", "--event"])
def test_rare_events_need_not_gain_much(option):
    frame, random = features(3000, 2)
    life = random.exponential(30 * np.exp(-0.7 * frame.x0))
    if option == "--event":
        frame = frame.assign(y=np.minimum(life, 1), own=life < 1)
    else:
        frame = frame.assign(y=(life < 1).astype(int), own=1)
    run = train_on(frame, option, "own")
    assert run["baseline"]["nll"] - run["test"]["nll"] < 0.02 and not cautions(run)


def with_groups(groups, size, spread):
    frame, random = features(groups * size, 1)
    members = np.arange(groups * size) % groups
    effects = spread * random.standard_normal(groups)
    y = random.normal(frame.x0 + effects[members], 0.5)
    return frame.assign(g=[f"site{member}" for member in members], y=y), effects


def test_three_held_out_groups_decide_nothing():
    for seed in range(1, 5):
        run = train_on(with_groups(15, 14, 2)[0], "--group", "g", "--seed", seed)
        assert not cautions(run) and statuses(run)["calibration"] == "not possible"


def test_three_groups_cannot_show_their_spread():
    assert "few-groups" in cautions(train_on(with_groups(3, 30, 3)[0], "--group", "g", *QUICK))


def test_a_new_group_has_the_mean_of_all_groups():
    frame, effects = with_groups(1500, 2, 1)
    for seed in (1, 2, 3):
        train_on(frame, "--group", "g", *ALL_ROWS, "--seed", seed)
        assert answer(x0=[0])[0]["mean"][0] == pytest.approx(effects.mean(), abs=0.04)


@pytest.mark.parametrize(("groups", "size"), [(1500, 2), (750, 4)])
def test_the_noise_does_not_shrink_onto_one_row_of_each_group(groups, size):
    frame, _ = with_groups(groups, size + 1, 1)
    train_on(frame[: groups * size], "--group", "g", *ALL_ROWS)
    later = frame[groups * size :]
    found = answer(x0=later.x0, g=later.g)[0]
    is_held = (found["q0.05"].values < later.y) & (later.y < found["q0.95"].values)
    assert is_held.mean() == pytest.approx(0.9, abs=4 * np.sqrt(0.09 / groups))


def test_a_stray_spelling_is_no_group_of_its_own():
    frame, _ = with_groups(8, 20, 3)
    frame.loc[0, "g"] = "Site0"
    train_on(frame, "--group", "g", *QUICK)
    assert answer(x0=0, g=["site0", "Site0", "SITE0"])[0]["mean"].nunique() == 1


# Is a new row like the training rows?


def test_a_row_off_a_correlation_and_a_column_in_other_units_are_named():
    frame, random = features(500, 2)
    frame = frame.assign(x1=frame.x0 + frame.x1 / 20, area=random.lognormal(7, 0.35, 500))
    train_on(frame.assign(y=random.normal(frame.x0)), *QUICK)
    assert "'x0' and 'x1' do not go together" in answer(x0=[1], x1=-1, area=1000)[1]
    assert "guesses" not in answer(x0=[1], x1=1, area=1000)[1]
    assert "In 'area', 50 of the 50" in answer(**frame[:50].assign(area=frame.area / 10.8))[1]
    assert "guesses" not in answer(**frame[:50].assign(area=frame.area * 1.01))[1]


def test_a_dose_that_its_drug_never_had_and_the_middle_of_two_levels_are_named():
    random = np.random.default_rng(1)
    drug, heat = random.choice(["a", "b"], 100), random.choice([40, 80], 100)
    dose = np.where(drug == "a", 1, 50) * random.uniform(1, 10, 100)
    frame = pd.DataFrame({"drug": drug, "dose": dose, "heat": heat})
    train_on(frame.assign(y=random.normal(np.log(dose))), *QUICK)
    assert "'drug' and 'dose' do not go" in answer(drug=["a"], dose=300, heat=40)[1]
    assert "'60' in 'heat'" in answer(drug=["b"], dose=300, heat=60)[1]
    assert "guesses" not in answer(drug=["b"], dose=300, heat=40)[1]


def test_a_sum_of_amounts_that_span_powers_of_ten_stays_a_sum():
    random = np.random.default_rng(1)
    frame = pd.DataFrame(10 ** random.uniform(-1, 3, (60, 3)), columns=["a", "b", "c"])
    train_on(frame.assign(y=random.normal(500 + frame.sum(axis=1), 20)), *ALL_ROWS)
    assert answer(a=[1500], b=300, c=1)[0]["mean"][0] == pytest.approx(2301, rel=0.05)


def test_a_weekday_that_training_never_had_could_be_any():
    days = pd.bdate_range("2023-01-02", periods=300)
    y = np.random.default_rng(1).normal(np.array([125, 95, 100, 105, 130])[days.weekday], 3)
    train_on(pd.DataFrame({"day": days, "y": y}), "--time", "day", *ALL_ROWS)
    rows, said = answer(day=["2024-03-02"])
    assert "day of the week" in said and rows["q0.05"][0] < 95 and rows["q0.95"][0] > 130
    assert "never had" not in answer(day=["2024-03-01"])[1]


def test_the_end_of_a_month_stands_for_its_first():
    months = pd.date_range("2018-01-01", periods=72, freq="MS")
    y = np.random.default_rng(1).normal(200 + 60 * np.sin((months.month - 4) * np.pi / 6), 4)
    train_on(pd.DataFrame({"month": months, "y": y}), "--time", "month", *ALL_ROWS)
    rows, said = answer(month=["2024-03-31", "2024-09-30"])
    assert "day of the month" in said and list(rows["mean"]) == pytest.approx([170, 230], abs=10)


def test_the_daily_cycle_follows_the_local_clock():
    times = pd.date_range("2024-02-26", periods=816, freq="h", tz="Europe/Berlin")
    y = np.random.default_rng(1).normal(np.where((times.hour >= 8) & (times.hour < 17), 80, 20), 3)
    train_on(pd.DataFrame({"at": times, "y": y}), "--time", "at", *ALL_ROWS)
    rows, _ = answer(at=["2024-04-02T08:00+02:00", "2024-04-02T17:00+02:00"])
    assert list(rows["mean"]) == pytest.approx([80, 20], abs=15)
    assert "zone" in answer(at=["2024-04-02T08:00Z"])[1]


def test_years_of_two_digits_begin_after_their_gap():
    random = np.random.default_rng(1)
    years = random.integers(1935, 2005, 400)
    born = [f"6/{13 + year % 15}/{year % 100:02}" for year in years]
    run = train_on(pd.DataFrame({"born": born, "y": random.normal(2000 - years, 3)}), *QUICK)
    assert any("two digits" in sentence for sentence in run["reading"])
    assert list(answer(born=["6/15/55", "6/15/1955"])[0]["mean"]) == pytest.approx([45, 45], abs=3)


def suggest(*options):
    result = hfhr("suggest", "run", *options, "--maximize")
    return read_csv(io.StringIO(result.stdout)), result.stderr


def test_an_input_that_spans_powers_of_ten_is_searched_by_its_logarithm():
    dose = np.logspace(-3, 2, 16)
    y = np.random.default_rng(1).normal(10 + 80 * np.exp(-(np.log10(dose / 0.02) ** 2)), 1.5)
    train_on(pd.DataFrame({"dose": dose, "y": y}), *ALL_ROWS)
    assert suggest("--count", 4)[0].dose.between(0.007, 0.06).sum() >= 3


def test_a_sum_that_every_row_keeps_is_kept():
    random = np.random.default_rng(1)
    frame = pd.DataFrame(100 * random.dirichlet([3, 3, 3], 25), columns=["a", "b", "c"]).round(1)
    train_on(frame.assign(y=random.normal(frame.a + frame.b / 2)), *ALL_ROWS)
    assert list(suggest("--count", 4)[0][["a", "b", "c"]].sum(axis=1)) == pytest.approx(
        [100] * 4, abs=1
    )


def test_a_run_that_was_tried_without_a_result_is_not_suggested_again():
    heat = np.arange(40, 160, 5)
    y = np.random.default_rng(1).normal(heat / 2)
    pd.DataFrame({"heat": heat}).to_csv("candidates.csv", index=False)
    train_on(
        pd.DataFrame({"heat": heat, "y": np.where(heat < 140, y, np.nan)})[heat != 100], *QUICK
    )
    rows, said = suggest("candidates.csv")
    assert list(rows.heat) == [100] and "4 candidates without a result" in said


def test_a_suggestion_beyond_follow_up_gets_the_warning_of_predict():
    frame, random = features(150, 1)
    life = 15 * np.exp(random.normal(frame.x0, 0.2))
    train_on(frame.assign(y=np.minimum(life, 30), e=life < 30), "--event", "e", *QUICK)
    assert "training could observe" in suggest()[1]


# What did reading throw away?


@pytest.mark.parametrize("codes", [[98, 99], [77, 88, 99]])
def test_a_surveys_short_codes_are_no_answers(codes):
    frame, random = features(500, 1)
    y = np.clip(random.normal(5 + 2 * frame.x0), 0, 10).round()
    run = train_on(
        frame.assign(y=np.where(random.random(500) < 0.08, random.choice(codes, 500), y)), *QUICK
    )
    assert "--missing" in cautions(run)["missing-code"]["remedy"]
    assert answer(x0=[1])[0]["mean"][0] == pytest.approx(7, abs=0.5)


@pytest.mark.parametrize("word", ["<LOD", "ND"])
def test_targets_below_an_unwritten_limit_are_not_lost_in_silence(word):
    frame, random = features(200, 1)
    y = pd.Series(random.lognormal(frame.x0, 0.3))
    frame["y"] = y.where(y > 1, word)
    assert "<0.5" in cautions(train_on(frame, *QUICK))["rows-lost"]["remedy"]
    assert not cautions(train_on(frame.assign(y=y.where(random.random(200) < 0.7)), *QUICK))


def test_marks_of_missing_cells_hold_in_a_file_of_held_out_rows():
    frame, random = features(200, 1)
    frame = frame.assign(y=random.normal(frame.x0), x0=frame.x0.where(frame.index % 5 > 0, "ask"))
    frame[120:].to_csv("test.csv", index=False)
    run = train_on(frame[:120], "--missing", "ask", "--test-data", "test.csv")
    assert statuses(run)["calibration"] == "passed"


def test_two_currencies_are_named():
    frame, random = features(100, 1)
    y = [f"${rent:.0f}" for rent in random.normal(700 + 100 * frame.x0, 30)]
    assert not cautions(train_on(frame.assign(y=y), *QUICK))
    found = cautions(train_on(frame.assign(y=["¥105000", *y[1:]]), *QUICK))
    assert "$ and ¥" in found["signs-lost"]["text"]


def test_cells_that_stand_only_in_rows_without_a_target_are_named():
    frame, random = features(200, 1)
    is_head = np.arange(200) % 4 == 0
    frame["age"] = np.where(is_head, random.integers(20, 80, 200), np.nan)
    run = train_on(frame.assign(y=np.where(is_head, np.nan, random.normal(frame.x0))), *QUICK)
    assert cautions(run)["cells-lost"]["column"] == "age"


def test_a_few_unreadable_cells_of_an_input_are_missing():
    frame, random = features(300, 1)
    frame = frame.assign(y=random.normal(frame.x0), x0=frame.x0.astype(object))
    frame.loc[[3, 50, 70], "x0"] = ["500Sq. Yards", "2 Acres", "34.5Perch"]
    (note,) = (one for one in train_on(frame, *QUICK)["notices"] if one["code"] == "cells-unread")
    assert note["severity"] == "warning" and "3 cells" in note["text"]
    assert "Sq. Yards" in answer(x0=frame.x0)[1]
    assert "not a number" in hfhr("predict", "run", "-", input="x0\n2 Acres\n", code=2).stderr


def write_varieties():
    book, random = openpyxl.Workbook(), np.random.default_rng(1)
    book.active.append(["variety", "block", "y"])
    for k, variety in enumerate("ABCD"):
        for row in range(12):
            book.active.append([None if row else variety, row % 3, random.normal(55 + 10 * k)])
        book.active.merge_cells(f"A{2 + 12 * k}:A{13 + 12 * k}")
    book.save("table.xlsx")


def test_a_label_that_is_merged_down_a_column_holds_for_all_its_rows():
    write_varieties()
    hfhr("train", "table.xlsx", "--target", "y", "--out", "run", *ALL_ROWS)
    assert list(answer(variety=["A", "D"], block=1)[0]["mean"]) == pytest.approx([55, 85], abs=2)


def test_a_small_workbook_may_have_the_sizes_of_zip64():
    write_varieties()
    parts, directory, unknown = b"", b"", 2**32 - 1
    with zipfile.ZipFile("table.xlsx") as book:
        names = book.namelist()
        for name, content in ((name.encode(), book.read(name)) for name in names):
            common = struct.pack(
                "<5H3LH", 45, 0, 0, 0, 33, zlib.crc32(content), unknown, unknown, len(name)
            )
            sizes = struct.pack("<2Q", len(content), len(content))
            directory += (
                b"PK\1\2-\0" + common + struct.pack("<4H2L", 28, 0, 0, 0, 0, unknown) + name
            )
            directory += struct.pack("<2H", 1, 24) + sizes + struct.pack("<Q", len(parts))
            parts += b"PK\3\4" + common + struct.pack("<H", 20) + name
            parts += struct.pack("<2H", 1, 16) + sizes + content
    end = struct.pack("<4H2LH", 0, 0, len(names), len(names), len(directory), len(parts), 0)
    Path("long.xlsx").write_bytes(parts + directory + b"PK\5\6" + end)
    assert openpyxl.load_workbook("long.xlsx").active.max_row == 49
    hfhr("train", "long.xlsx", "--target", "y", "--out", "run", *QUICK)
    assert summary("run")["train"]["rows"] == 48


def test_marked_lines_as_wide_as_the_table_are_no_header():
    frame, random = features(60, 2)
    marks = "#Load,Speed,Life\n#While in use,At most,Since fitting\n#NUMBER,NUMBER,NUMBER\n#1,1,1\n"
    Path("table.csv").write_text(
        marks + frame.assign(y=random.normal(frame.x0)).to_csv(index=False)
    )
    hfhr("train", "table.csv", "--target", "y", "--out", "run", *QUICK)
    assert summary("run")["train"]["rows"] == 60


# Does a column give the answer away?


def test_an_amount_that_is_above_0_only_after_one_outcome_is_named():
    frame, random = features(300, 1)
    is_claimed = random.normal(frame.x0) > 0.5
    frame = frame.assign(paid=is_claimed * random.lognormal(6, 1, 300), y=is_claimed)
    assert cautions(train_on(frame, *QUICK))["leak"]["column"] == "paid"


def lifetimes():
    frame, random = features(400, 1)
    frame["enrolled"] = random.integers(2019, 2024, 400)
    life, end = random.exponential(30 * np.exp(frame.x0 / 3)), 12 * (2024 - frame.enrolled)
    end -= random.uniform(0, 12, 400)
    return frame.assign(y=np.minimum(life, end), left=(life < end).astype(int)), random


@pytest.mark.parametrize("filled", [1, 0.8])
def test_a_column_that_tells_which_rows_ended_is_named(filled):
    frame, random = lifetimes()
    assert not cautions(train_on(frame, "--event", "left", *ALL_ROWS))
    is_filled = (frame.left == 1) & (random.random(400) < filled)
    frame["reason"] = np.where(is_filled, random.choice(["price", "moved"], 400), "")
    assert cautions(train_on(frame, "--event", "left", *QUICK))["leak"]["column"] == "reason"


@pytest.mark.parametrize("name", ["CNSR", "still_running", "flag"])
def test_a_reversed_event_is_doubted_by_its_name_or_by_its_rows(name):
    frame, _ = lifetimes()
    frame[name] = 1 - frame.pop("left")
    if name != "flag":
        del frame["enrolled"]
    assert "event-perhaps-reversed" in cautions(train_on(frame, "--event", name, *QUICK))


@pytest.mark.parametrize("labels", [["alive", "dead"], [1, 2], [1, 0]])
def test_any_label_can_be_named_as_the_event(labels):
    frame, _ = lifetimes()
    plain = train_on(frame, "--event", "left", *QUICK)["train"]["nll"]
    frame["left"] = np.array(labels)[frame.left]
    assert train_on(frame, "--event", f"left={labels[1]}", *QUICK)["train"]["nll"] == plain
    assert -predict("run", "table.csv").log_density.mean() == pytest.approx(plain)
