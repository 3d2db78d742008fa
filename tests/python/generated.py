"""Seeded tables that vary the target's law, the kinds of column, their gaps and the rows' order.

A new kind of target or column joins LAWS or COLUMNS, and then passes every common check.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd


def pick(random, labels, signal):
    noisy = signal + 0.7 * random.standard_normal(len(signal))
    return np.array(labels)[np.digitize(noisy, np.linspace(-1, 1, len(labels) + 1)[1:-1])]


def normal(random, signal, sd):
    return signal + sd * random.standard_normal(len(signal))


def years_of(rows):
    return np.array([0.25, 1, 2.5])[np.arange(len(rows)) % 3]


def tries_of(rows):
    return np.array([1, 12, 40])[np.arange(len(rows)) % 3]


# Each makes a target from a standardised signal.
LAWS = {
    "plain": lambda r, s: normal(r, s, 0.5).round(3),
    "rare counts": lambda r, s: r.poisson(0.08 * np.exp(0.8 * s)),
    "counts": lambda r, s: r.poisson(np.exp(1 + 0.7 * s)),
    "negative counts": lambda r, s: -r.poisson(0.3 * np.exp(0.8 * s)),
    "halves": lambda r, s: r.poisson(0.3 * np.exp(0.8 * s)) / 2,
    "precise whole numbers": lambda r, s: normal(r, 40 * s, 0.2).round(),
    "zeros and amounts": lambda r, s: (
        (normal(r, s, 1) > 0.5) * np.exp(normal(r, 3 + s / 2, 0.5)).round(2)
    ),
    "capped": lambda r, s: np.minimum(normal(r, 90 + 8 * s, 4), 95.5).round(2),
    "proportions": lambda r, s: (1 / (1 + np.exp(-normal(r, 1.5 * s, 0.7)))).round(5),
    "skewed": lambda r, s: np.exp(normal(r, 2 + s / 2, 0.6)).round(3),
    "censored times": lambda r, s: np.exp(normal(r, 2 + s / 2, 0.4)).round(3),
    "counts by exposure": lambda r, s: r.poisson(years_of(s) * np.exp(0.5 * s)),
    "amounts by exposure": lambda r, s: r.gamma(2 * r.poisson(years_of(s) * np.exp(s / 2)), 50),
    "two classes": lambda r, s: pick(r, ["no", "yes"], s),
    "classes like numbers": lambda r, s: pick(r, ["$5", "3.1", "3.10", "5%"], s),
    "classes in whole numbers": lambda r, s: pick(r, [-1, 7, 20], s),
    "successes of trials": lambda r, s: r.binomial(tries_of(s), r.beta(8 * np.exp(s), 8)),
}


def labels(names):
    def make(random, rows):
        codes = random.integers(len(names), size=rows)
        return pd.Series(np.array(names, object)[codes]), random.standard_normal(len(names))[codes]

    return make


def numbers(random, rows):
    values = random.standard_normal(rows).round(2)
    return pd.Series(values), values


def coded_numbers(random, rows):
    values, effect = numbers(random, rows)
    return values.mask(random.random(rows) < 0.1, -999.9), effect


def long_tailed(random, rows):
    values = random.standard_normal(rows)
    return pd.Series(np.exp(1.5 * values).round(2)), np.tanh(values)


def days(random, rows):
    offsets = random.integers(900, size=rows)
    return pd.Series(pd.Timestamp("2021-01-01") + pd.to_timedelta(offsets, "D")), offsets / 450 - 1


def postal_codes(random, rows):
    cells, effect = labels(["01067", "04109", "10115", "20095", "80331"])(random, rows)
    is_unknown = random.random(rows) < 0.1
    return cells.mask(is_unknown, "unknown"), np.where(is_unknown, 2, effect)


def notes(random, rows):
    words = [*"good fast cheap late torn red blue small large wool silk very ça 好看".split()]
    chosen = random.integers(len(words), size=(rows, 4))
    effect = np.r_[0.6, 0.3, 0, -0.3, -0.6, np.zeros(len(words) - 5)][chosen].sum(axis=1)
    return pd.Series([" ".join(words[i] for i in row) for row in chosen]), effect


COLUMNS = {
    "number": numbers,
    "coded": coded_numbers,
    "tailed": long_tailed,
    "day": days,
    "town": labels(["Lyon", "Oslo", "Zürich"]),
    "shop": labels([f"shop {i}" for i in range(12)]),
    "area": postal_codes,
    "note": notes,
    "patient": labels([f"p{i}" for i in range(25)]),
}
ORDERS = ["random", "by target", "by turns"]


@dataclass
class Table:
    law: str
    X: pd.DataFrame
    y: pd.Series
    # What Python's estimators take, and the same for the command.
    parameters: dict = field(default_factory=dict)
    options: list = field(default_factory=list)
    # Of a censored target: whether each row was observed, and its true value.
    event: pd.Series | None = None
    truth: pd.Series | None = None

    def events_of(self, y):
        """The further argument of `fit` and `log_density`, for some of the targets."""
        return {} if self.event is None else {"event": self.event[y.index]}

    @property
    def classifies(self):
        return "classes" in self.law


def make_table(seed):
    random = np.random.default_rng(seed)
    law = list(LAWS)[seed % len(LAWS)]
    order = ORDERS[seed % len(ORDERS)]
    # Rare events need many rows, and rows that take turns mislead only where some are passed over.
    rows = 2000 if law == "rare counts" or seed == 2 else int(random.integers(150, 400))
    X = pd.DataFrame({"arm": np.array(["a", "b"])[np.arange(rows) % 2]})
    signal = np.where(X.arm == "a", -1.5, 1.5)
    for offset in (0, 1, 3):
        name = list(COLUMNS)[(seed + offset) % len(COLUMNS)]
        X[name], effect = COLUMNS[name](random, rows)
        signal = signal + effect
        if random.random() < 0.4 and law != "precise whole numbers":
            X[name] = X[name].mask(random.random(rows) < 0.1)
    y = pd.Series(LAWS[law](random, (signal - signal.mean()) / signal.std()), name="y")
    if "exposure" in law:
        X["years"] = years_of(X)
    if "trials" in law:
        X["tries"] = tries_of(X)
    places = {"random": random.permutation(rows), "by target": np.argsort(y, kind="stable")}
    places = places.get(order, np.arange(rows))
    table = Table(law, X.iloc[places].reset_index(drop=True), y.iloc[places].reset_index(drop=True))
    table.options = ["--categorical", "y"] if table.classifies else ["--task", "regression"]
    for option, name in [("exposure", "years"), ("trials", "tries"), ("group", "patient")]:
        if name in X:
            table.parameters[option] = name
            table.options += [f"--{option}", name]
    if "censored" in law:
        table.truth, ends = table.y, random.uniform(2, 25, rows).round(3)
        table.y, table.event = np.minimum(table.y, ends), table.y <= ends
        table.options += ["--event", "event"]
    return table
