"""`predict` reads a long file in parts, and must say and write what it would of the whole."""

import gzip
import os
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import BRIEF, command, hfhr, predict

ROWS = 20_000


def frame_of(rows, seed):
    random = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "x": random.normal(size=rows).round(3),
            "day": (
                pd.Timestamp("2020-01-01") + pd.to_timedelta(random.integers(0, 900, rows), "D")
            ),
            "kind": random.choice(["tea", "café", "two\n1,2,3,4,5\nlines"], rows),
            "shop": random.choice([f"s{i}" for i in range(12 + seed)], rows),
        }
    )
    return frame.assign(y=(frame.x + frame.day.dt.month / 4 + random.normal(size=rows)).round(2))


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("streamed")
    frame_of(400, 0).to_csv(folder / "table.csv", index=False)
    options = ["--target", "y", "--group", "shop", "--out", folder / "run", *BRIEF]
    hfhr("train", folder / "table.csv", *options)
    return folder / "run"


def plain(frame):
    return frame.to_csv(index=False)


def only_the_last_date_shows_the_order(frame):
    days = frame.day.where(frame.day.dt.day <= 12, pd.Timestamp("2020-03-04"))
    days.iloc[-1] = pd.Timestamp("2020-03-25")
    return plain(frame.assign(day=days.dt.strftime("%m/%d/%Y")))


def only_the_last_numbers_show_the_mark(frame):
    cells = [f"{1 + abs(x):.3f}".replace(".", ",") for x in frame.x[:-3000]] + ["0,5"] * 3000
    return frame.assign(x=cells, y=1).to_csv(index=False, sep=";")


def with_titles_and_notes(frame):
    half = len(frame) // 2
    notes = "Total,,,,12\n,,,,\nSource: our own tills\n"
    return "Sales\n\n" + plain(frame[:half]) + "# a remark\n" + plain(frame[half:]) + notes


def with_odd_cells(frame):
    frame = frame.astype({"x": object})
    frame.loc[::900, "x"] = [None, 50, "3 kg"] * 7 + [None, 60]
    frame.loc[len(frame) - 5, "kind"] = "cocoa"
    return plain(frame)


def with_a_late_backslash(frame):
    return plain(frame) + '1,2021-01-01,"a \\"b\\" c, d",s1,2\n'


@pytest.mark.parametrize(
    ("write", "options"),
    [
        (only_the_last_date_shows_the_order, []),
        (only_the_last_numbers_show_the_mark, []),
        (with_titles_and_notes, []),
        (with_odd_cells, ["--missing", 60]),
        (with_a_late_backslash, []),
        (lambda frame: plain(frame.assign(kind="tea")), ["--skip-lines", "3,9000-9003,19000"]),
    ],
)
def test_parts_give_what_the_whole_gives(model, write, options):
    text = write(frame_of(ROWS, 1))

    def answers(data):
        Path("new.csv").write_bytes(data)
        more = ["--keep", "kind,day", "--draws", "draws.csv", "--num-draws", 2]
        result = hfhr("predict", model, "new.csv", *more, *options)
        said = [line for line in result.stderr.splitlines() if "Windows-1252" not in line]
        return result.stdout, Path("draws.csv").read_text(), sorted(said)

    # A file in UTF-16 is read whole.
    whole = answers(text.encode("utf-16"))
    assert whole[1].count("\n") > ROWS - 10
    windows = text.replace("\n", "\r\n").encode("cp1252")
    for data in (text.encode(), gzip.compress(windows)):
        assert [mine == whole[i] for i, mine in enumerate(answers(data))] == [True] * 3


def test_a_late_fault_is_named_before_anything_is_written(model):
    lines = plain(frame_of(ROWS, 1).assign(kind="tea")).splitlines()
    lines[15_000] = "1,2"
    result = hfhr("predict", model, "-", input="\n".join(lines), code=2)
    assert "line 15001 has 2 cells" in result.stderr and result.stdout == ""


def test_memory_does_not_grow_with_the_file(model):
    def peak(rows):
        frame_of(rows, 0).to_csv("new.csv", index=False)
        # Through a shell, since a child's peak starts at its parent's size.
        script = '"$@" --quiet & while grep VmHWM /proc/$!/status; do sleep 0.01; done; wait $!'
        arguments = command("predict", model, "new.csv", "--out", os.devnull)
        said = subprocess.run(
            ["sh", "-c", script, "-", *arguments], capture_output=True, check=True
        )
        return int(said.stdout.split()[-2])

    assert peak(300_000) < 1.3 * peak(30_000)


def test_networks_are_spread_over_the_chains(model):
    import arviz as az

    frame_of(20, 0).drop(columns="shop").assign(shop="s1").to_csv("new.csv", index=False)
    hfhr("predict", model, "new.csv", "--out", "all.nc")
    expected = az.from_netcdf("all.nc").predictions.expected.to_numpy()
    chains, draws = expected.shape[:2]
    for count, chosen in [
        (2, expected[-2:, -1:]),
        (chains, expected[:, -1:]),
        (2 * chains, expected[:, [draws - 1 - draws // 2, -1]]),
        (10**6, expected),
    ]:
        means = predict(model, "new.csv", "--networks", count)["mean"]
        assert np.allclose(means, chosen.mean(axis=(0, 1)), atol=1e-4)
    assert "--networks" in hfhr("predict", model, "new.csv", "--networks", 0, code=2).stderr
