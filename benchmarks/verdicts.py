#!/usr/bin/env python3
"""How often the verdict is wrong: false alarms on sound tables, and broken ones that are missed."""

import argparse
import subprocess
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from program import Run, as_file, print_header, print_row, trained

KINDS = ["number", "skewed", "count", "two classes", "rare class", "three classes"]
KINDS += ["censored", "rare failures", "rare claims", "amounts"]
STRUCTURES = {
    "plain": [],
    "all rows": ["--test-fraction", "0"],
    "groups": ["--group", "g"],
    "time": ["--time", "day", "--folds", "3"],
}
FRESH_ROWS = 40


@dataclass
class Law:
    """A made-up table before its target is drawn. `signal` has a spread of about 1."""

    kind: str
    frame: Any
    signal: Any
    random: np.random.Generator

    def options(self) -> list[str]:
        if self.kind in ("censored", "rare failures"):
            return ["--event", "e"]
        if self.kind in ("rare claims", "amounts"):
            return ["--exposure", "t"]
        return ["--task", "classification" if "class" in self.kind else "regression"]

    def drawn(self, power_of_exposure: float = 1) -> Any:
        random, signal, rows = self.random, self.signal, len(self.frame)
        noise, frame = random.standard_normal(rows), self.frame
        if self.kind in ("number", "skewed"):
            y = signal + 0.7 * noise
            return frame.assign(y=y if self.kind == "number" else 100 * np.exp(0.6 * y))
        if self.kind == "count":
            return frame.assign(y=random.poisson(np.exp(1 + 0.6 * signal + 0.3 * noise)))
        if "class" in self.kind:
            edges = {"two classes": [0], "rare class": [5], "three classes": [-1, 1]}[self.kind]
            places = np.digitize(1.5 * signal + random.logistic(size=rows), edges)
            return frame.assign(y=np.array(["no", "yes", "more"])[places])
        if "--event" in self.options():
            life = 20 * np.exp(0.6 * signal) * random.weibull(2, rows)
            end = random.uniform(5, 60, rows) / (1 if self.kind == "censored" else 12)
            return frame.assign(y=np.minimum(life, end), e=(life < end).astype(int))
        years = random.uniform(0.05, 2, rows)
        rate = np.exp(0.7 * signal) * (0.04 if self.kind == "rare claims" else 0.7)
        events = random.poisson(rate * years**power_of_exposure)
        y = events if self.kind == "rare claims" else random.gamma(2 * events, 500)
        return frame.assign(t=years, y=y)


def law_of(kind: str, structure: str, seed: int) -> Law:
    random = np.random.default_rng([seed, KINDS.index(kind), list(STRUCTURES).index(structure)])
    rows = FRESH_ROWS + int(random.choice([2000, 3000] if "rare" in kind else [200, 400, 1200]))
    x = random.standard_normal((4, rows))
    frame = pd.DataFrame({"x0": x[0], "x1": x[1], "twin": x[1] + 0.1 * x[2]})
    frame = frame.assign(size=np.exp(5 + 0.6 * x[3]), c=random.choice(list("pqrs"), rows))
    signal = 0.8 * x[0] + 0.6 * np.sin(2 * x[1]) + 0.3 * x[3] + 0.4 * (frame.c == "p") - 0.1
    if structure == "groups":
        groups = random.integers(random.choice([15, 40, rows // 5]), size=rows)
        frame["g"] = [f"g{group}" for group in groups]
        signal += 0.6 * random.standard_normal(rows)[groups]
    if structure == "time":
        frame["day"] = pd.date_range("2015-01-01", periods=rows).strftime("%Y-%m-%d")
        signal += 0.4 * np.sin(2 * np.pi * np.arange(rows) / 7) + np.linspace(-0.3, 0.3, rows)
    return Law(kind, frame, signal.to_numpy().copy(), random)


def warnings_of(run: Run, rows: Any) -> str:
    """What `predict` says of the rows. That an answer lies beyond follow-up is no false alarm."""
    table = as_file(rows.drop(columns=["y", "e"], errors="ignore"), run.folder / "new.csv")
    command = [run.program, "predict", str(run.folder), str(table)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    usual = ("new.csv", "groups that training did not have", "training could observe")
    return " ".join(line for line in lines if not any(words in line for words in usual))


def cautions_of(run: Run) -> list[str]:
    notices = run.summary["notices"]
    return [one["code"] for one in notices if one["severity"] in ("caution", "unreliable")]


def try_sound(case: tuple[str, str, int]) -> tuple[list[str], str]:
    law = law_of(*case)
    table = law.drawn()
    options = [*law.options(), *STRUCTURES[case[1]], "--threads", "1"]
    with trained(table[:-FRESH_ROWS], "--target", "y", *options) as run:
        return cautions_of(run), warnings_of(run, table[-FRESH_ROWS:])


def shuffled(law: Law) -> Any:
    law.signal = law.random.permutation(law.signal)
    return law.drawn()


def confounded(law: Law) -> Any:
    usual = law.frame.groupby("g").x0.transform("first").to_numpy()
    own = law.random.standard_normal(len(usual))
    law.frame["dose"] = 4 * usual + 0.7 * own
    law.signal = 0.5 * law.signal + 1.2 * usual - 0.7 * own
    return law.drawn()


def jumped(law: Law, rows: int = 40) -> Any:
    law.signal[-rows:] += -4 if "--event" in law.options() else 4
    return law.drawn()


def shifted(law: Law) -> Any:
    return jumped(law, len(law.signal) // 5)


def leaked(law: Law) -> Any:
    table = law.drawn()
    return table.assign(later=table.e if "e" in table else table.y)


def lost(law: Law) -> Any:
    table = law.drawn()
    return table.assign(y=table.y.where(law.signal > -0.7, "ND"))


def out_of_proportion(law: Law) -> Any:
    return law.drawn(power_of_exposure=0)


# Each has the structure that it needs, and a test of whether a kind can have it.
BREAKS: dict[str, tuple[Callable[[Law], Any], str, Callable[[str], bool]]] = {
    "Shuffled targets": (shuffled, "all rows", bool),
    "Confounded groups": (confounded, "groups", bool),
    "The last 20 rows jump": (jumped, "time", bool),
    "Held-out rows jump": (shifted, "time", bool),
    "A leak": (leaked, "plain", bool),
    "Low rows lost": (lost, "plain", lambda kind: "class" not in kind),
    "No proportion": (out_of_proportion, "plain", lambda kind: kind in KINDS[-2:]),
    "Other units": (Law.drawn, "plain", bool),
    "Off a correlation": (Law.drawn, "plain", bool),
}


def dose_lowers(run: Run, rows: Any) -> bool:
    """Large groups can teach the true sign, and then there is nothing to catch."""
    before, after = (pd.read_csv(run.predict(rows.assign(dose=rows.dose + k))) for k in (0, 1))
    rise = before.p_no - after.p_no if "p_no" in before else after["q0.95"] - before["q0.95"]
    return bool(rise.mean() < 0)


def follows(run: Run, rows: Any) -> bool:
    """A model that has learned a jump forecasts the next rows well, and needs no caution."""
    got, y = pd.read_csv(run.predict(rows)), rows.y.to_numpy()
    if "p_no" in got:
        return bool(np.exp(got.log_density).mean() >= 0.8)
    return bool(((got["q0.05"] <= y) & (y <= got["q0.95"])).mean() >= 0.8)


def try_broken(case: tuple[str, str, int]) -> bool:
    name, kind, seed = case
    spoil, structure, _ = BREAKS[name]
    law = law_of(kind, structure, 1000 + seed)
    table = spoil(law)
    options = [*law.options(), *STRUCTURES[structure], "--threads", "1"]
    if structure == "time":
        options[-4:-2] = ["--test-fraction", "0" if spoil is jumped else "0.2"]
    with trained(table[:-20] if spoil is jumped else table, "--target", "y", *options) as run:
        new = table[:FRESH_ROWS]
        if spoil is jumped and follows(run, table[-20:]):
            return True
        if name == "Other units":
            return "'size'" in warnings_of(run, new.assign(size=new["size"] / 10.76))
        if name == "Off a correlation":
            return "'twin'" in warnings_of(run, new[:1].assign(x1=1, twin=-1))
        return bool(cautions_of(run)) or (spoil is confounded and dose_lowers(run, new))


def report_sound(repeats: int, pool: ProcessPoolExecutor) -> None:
    cases = list(product(KINDS, STRUCTURES, range(repeats)))
    results = dict(zip(cases, pool.map(try_sound, cases), strict=True))
    print_header("Sound tables", "Count", "With a caution", "Fresh batches with a warning")
    for name in [*KINDS, *STRUCTURES, "all"]:
        own = [result for case, result in results.items() if name in (*case, "all")]
        print_row(name, len(own), *(sum(map(bool, part)) for part in zip(*own, strict=True)))
    for case, result in results.items():
        if any(result):
            print(*case, *result)


def report_broken(repeats: int, pool: ProcessPoolExecutor) -> None:
    print_header("Caught", *KINDS, "all")
    for name, (_, _, can_have) in BREAKS.items():
        cases = [(name, kind, seed) for kind in filter(can_have, KINDS) for seed in range(repeats)]
        caught = dict(zip(cases, pool.map(try_broken, cases), strict=True))
        counts = [sum(caught[case] for case in cases if case[1] == kind) for kind in KINDS]
        cells = [count if can_have(kind) else "" for kind, count in zip(KINDS, counts, strict=True)]
        print_row(name, *cells, f"{sum(counts)} of {len(cases)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", choices=["sound", "broken"])
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    with ProcessPoolExecutor() as workers:
        (report_sound if arguments.tables == "sound" else report_broken)(arguments.repeats, workers)
