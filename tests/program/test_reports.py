import html
import re
import shlex
import tomllib
from pathlib import Path

import arviz as az
import numpy as np
from helpers import (
    SHORT,
    features,
    hfhr,
    open_in_browser,
    read_csv,
    train_on,
)


def test_a_report_leads_with_the_verdict_and_keeps_users_text_as_text():
    names = ["<script>alert(1)</script>", 'a/b "c" & d\\', "粮食产量" * 20, "=SUM(A1)"]
    labels = np.array(["=1+1", "-1", "<img src=x>", "@x,y"])
    frame, _ = features(120, 4)
    frame.columns = names
    frame["]]>\n'y'"] = labels[frame.to_numpy().argmax(1)]
    frame.to_csv("table.csv", index=False)
    hfhr(
        "train",
        "table.csv",
        "--target",
        5,
        "--drop",
        names[1],
        "--out",
        "run",
        "--pointwise",
        *SHORT,
    )
    page = open_in_browser("run")
    assert page.index('class="verdict') < page.index("<table") < page.index("<svg")
    assert page.count("<figure>") == 3 + 3
    assert html.escape(names[0]) in page
    assert tomllib.loads(Path("run/config.toml").read_text())["drop"] == [names[1]]
    assert {names[0], *names[2:]} < set(az.from_netcdf("run/posterior.nc").posterior.feature.values)
    assert "'=SUM(A1)" in set(read_csv("run/importance.csv").column)
    hfhr("predict", "run", "table.csv", "--keep", names[3], "--out", "out.csv")
    out = read_csv("out.csv", dtype=str)
    assert set(out.prediction) == {"'=1+1", "-1", "<img src=x>", "'@x,y"}
    assert "'=SUM(A1)" in out
    repeat = html.unescape(re.search(r"<pre>hfhr(.*)</pre>", page, re.S)[1])
    before = Path("run/predictions.csv").read_text()
    hfhr(*shlex.split(repeat), "--force")
    assert Path("run/predictions.csv").read_text() == before


def test_the_report_writes_plain_numbers_a_typical_error_and_a_missing_level():
    frame, random = features(300, 1)
    frame["kind"] = random.choice(["a", "b", None], 300)
    y = 2e6 + 3e5 * frame.x0 + 1e6 * frame.kind.isna() + 1e5 * random.standard_t(3, 300)
    run = train_on(frame.assign(y=y), "--effort", "quick")
    held_out = read_csv("run/predictions.csv")
    errors = np.sort(abs(held_out["mean"].to_numpy() - y[held_out.row - 1].to_numpy()))
    assert np.isclose(run["test"]["median_error"], errors[len(errors) // 2 - 1])
    page = Path("run/report.html").read_text()
    assert f"typically off by {run['test']['median_error']:,.0f}" in page and "e+0" not in page
    assert page.index("For experts") < page.index("R-hat")
    effects = read_csv("run/effects.csv").query("column == 'kind'").set_index("value")["mean"]
    assert abs(effects["(missing)"] - effects["a"] - 1e6) < 1e5
