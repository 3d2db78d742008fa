"""Redraws the pictures of the README and the guide, from the guide's own Python code.

Run it from the top folder, with the package installed, and hfhr and chromium on the path.
"""

import io
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from PIL import Image

FIGURES = Path("docs/figures")
BLUE, ORANGE, GREEN = "#0072b2", "#d55e00", "#009e73"
STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "hfhr",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}
Names = dict[str, Any]


def draw_band(axes: Axes, x: Any, model: Any, rows: pd.DataFrame, colour: str, label: str) -> None:
    low, high = model.predict_interval(rows).T
    axes.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
    axes.plot(x, model.predict(rows), color=colour, label=f"{label}, with its 90% interval")


def price(axes: Axes, page: Names) -> None:
    held_out = page["model"].held_out_
    true = page["y"].to_numpy()[held_out["row"]] / 1000
    low, middle, high = (held_out[name] / 1000 for name in ("q0.05", "q0.5", "q0.95"))
    axes.axline((200, 200), slope=1, color="grey", linestyle=":", label="exactly right")
    axes.vlines(true, low, high, color=BLUE, alpha=0.4)
    axes.plot(true, middle, ".", color=BLUE, label="a held-out house, with its 90% interval")
    axes.set(xlabel="True price, in thousands", ylabel="Predicted price, in thousands")


def tumours(axes: Axes, page: Names) -> None:
    labels = ["benign", "malignant"]
    chances = [page["held_out"]["p_malignant"][page["truth"] == label] for label in labels]
    axes.hist(chances, np.linspace(0, 1, 21).tolist(), color=[BLUE, ORANGE], label=labels, log=True)
    axes.axvline(0.05, color="grey", linestyle=":", label="look again above this")
    axes.set(xlabel="Held-out probability of malignant", ylabel="Tumours", ylim=(0.7, 500))
    axes.set_yticks([1, 10, 100], ["1", "10", "100"])


def campaign(axes: Axes, page: Names) -> None:
    log = page["log"]
    rounds = np.maximum(0, np.arange(len(log)) // 4 - 1)
    axes.axhline(90, color="grey", linestyle=":", label="best possible")
    axes.plot(log["yield"].groupby(rounds).max().cummax(), color=ORANGE, label="best so far")
    axes.plot(rounds, log["yield"], "o", color=BLUE, alpha=0.7, label="an experiment")
    axes.set(xlabel="Round", ylabel="Yield (%)", ylim=(0, 100))


def repeated(axes: Axes, page: Names) -> None:
    weeks = np.arange(11)
    for patient, colour in [("A new patient", ORANGE), ("P01", BLUE)]:
        rows = pd.DataFrame({"patient": patient, "dose": 0, "week": weeks})
        draw_band(axes, weeks, page["model"], rows, colour, patient)
    own = page["X"]["patient"] == "P01"
    axes.plot(page["X"]["week"][own], page["y"][own], "o", color=BLUE, label="P01, as measured")
    axes.set(xlabel="Week", ylabel="Pressure on a dose of 0")


def failure(axes: Axes, page: Names) -> None:
    months = np.arange(0, 71, 2)
    lasting = 100 * (1 - page["model"].predict_cdf(page["new"], months))
    for i, (seal, usual, colour) in enumerate([("rubber", 32, ORANGE), ("ceramic", 55, BLUE)]):
        true = 100 * np.exp(-((months / usual / np.exp(-0.2)) ** 2.5))
        axes.plot(months, lasting[i], color=colour, label=seal)
        axes.plot(months, true, ":", color="grey", label="the truth" if i == 1 else None)
    axes.set(xlabel="Months at a load of 80", ylabel="Still running (%)")


def claims(axes: Axes, page: Names) -> None:
    ages = np.arange(18, 81)
    for area, rate, colour in [
        ("city", 0.3, ORANGE),
        ("town", 0.2, BLUE),
        ("country", 0.14, GREEN),
    ]:
        rows = pd.DataFrame({"age": ages, "area": area, "years": 1})
        true = rate * (1 + 2.5 * np.exp((18 - ages) / 8))
        axes.plot(ages, page["model"].predict(rows), color=colour, label=area)
        axes.plot(ages, true, ":", color="grey", label="the truth" if area == "country" else None)
    axes.set(xlabel="Age", ylabel="Claims a year", ylim=(0, None))


def forecast(axes: Axes, page: Names) -> None:
    days = pd.date_range("2025-01-01", periods=21)
    rows = pd.DataFrame({"day": days.strftime("%Y-%m-%d"), "offer": "no"})
    axes.plot(pd.to_datetime(page["X"]["day"][-35:]), page["y"][-35:], ".-", c="grey", label="sold")
    draw_band(axes, days, page["model"], rows, BLUE, "forecast without offers")
    saturdays = pd.date_range("2024-11-30", periods=8, freq="7D")
    axes.set_xticks(saturdays, saturdays.strftime("%d %b"))
    axes.set(ylabel="Loaves")


def effect(axes: Axes, page: Names) -> None:
    for severity, colour in [("mild", BLUE), ("severe", ORANGE)]:
        ages = page["X"].query("severity == @severity")["age"]
        each = page["each"].loc[ages.index].groupby(ages)[["mean", "q0.05", "q0.95"]].mean()
        axes.fill_between(each.index, each["q0.05"], each["q0.95"], color=colour, alpha=0.2, lw=0)
        axes.plot(each["mean"], color=colour, label=f"{severity}, with its 90% interval")
    axes.axhline(0, color="grey", linestyle=":", label="no effect")
    axes.set(xlabel="Age", ylabel="Change in the days to recover")


def why(axes: Axes, page: Names) -> None:
    parts = page["parts"].query("column != '(base)'")[::-1]
    names = parts["column"] + ": " + parts["value"]
    axes.barh(names, parts["mean"] / 1000, color=BLUE, alpha=0.6, label="its part of the price")
    axes.hlines(names, parts["q0.05"] / 1000, parts["q0.95"] / 1000, "k", label="90% interval")
    axes.axvline(0, color="grey", linewidth=1)
    axes.set(xlabel="Thousands, beside the average house")


def model(axes: Axes, page: Names) -> None:
    means, log_sds = page["run"].draws[:, ::20].reshape(-1, 2).T
    axes.plot(
        means, np.exp(log_sds), ".", color=BLUE, alpha=0.4, ms=3, label="a draw", rasterized=True
    )
    axes.plot(10, 2, "x", color=ORANGE, ms=10, mew=2, label="the truth")
    axes.set(xlabel="Mean", ylabel="Noise")


def cpp(axes: Axes, _page: Names) -> None:
    command = ["hfhr", "sample", "--potential", "rosenbrock"]
    draws = pd.read_csv(io.BytesIO(subprocess.check_output(command)))
    axes.plot(draws.q1, draws.q2, ".", color=BLUE, alpha=0.5, ms=3, label="a draw", rasterized=True)
    axes.set(xlabel="First coordinate", ylabel="Second coordinate")


def draw_race() -> None:
    script = re.findall(r"```sh\n(.*?)```", Path("docs/guide/samplers.md").read_text(), re.S)[0]
    subprocess.run(script.strip() + " --force", shell=True, check=True, capture_output=True)
    shutil.copy("runs/race/train_nll.svg", FIGURES / "samplers.svg")


def draw_report() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        train = ["train", "data/concrete.csv", "--target", "strength", "--out", f"{scratch}/run"]
        subprocess.run(["hfhr", *train], check=True, capture_output=True)
        shot = f"{scratch}/shot.png"
        # Chromium's sandbox does not start as root, and the page is our own.
        browser = ["chromium", "--headless", "--no-sandbox", "--hide-scrollbars"]
        browser += ["--window-size=1000,1200", f"--screenshot={shot}", f"{scratch}/run/report.html"]
        subprocess.run(browser, check=True, capture_output=True)
        page = Image.open(shot).convert("RGB")
        # Cut at a blank stretch, so that no chart or line of text is cut through.
        blank = (np.asarray(page) == 255).all(axis=(1, 2))
        end = next(row for row in range(900, page.height) if blank[row - 20 : row].all())
        small = page.crop((0, 0, page.width, end)).quantize(128, Image.Quantize.FASTOCTREE)
        small.save(FIGURES / "report.png", optimize=True)


def main() -> None:
    sys.path.insert(0, ".")
    plt.rcParams.update(STYLE)
    drawings = {
        draw.__name__: draw
        for draw in (price, campaign, repeated, failure, claims, forecast, effect, why, model, cpp)
    }
    for name, draw in (drawings | {"class": tumours}).items():
        text = Path(f"docs/guide/{name}.md").read_text()
        page: Names = {}
        exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.S)), page)
        figure, axes = plt.subplots(figsize=(7, 3.4), layout="constrained")
        draw(axes, page)
        figure.legend(loc="outside upper center", ncols=2 if name == "repeated" else 4, fontsize=9)
        figure.savefig(FIGURES / f"{name}.svg", metadata={"Date": None, "Creator": None})
    draw_race()
    draw_report()


if __name__ == "__main__":
    main()
