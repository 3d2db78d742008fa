"""The product agrees with itself, on really fitted models of generated tables."""

import pickle
import warnings
from functools import cache

import hfhr
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from generated import LAWS, make_table
from helpers import BRIEF, predict
from helpers import hfhr as run

pytestmark = [
    pytest.mark.filterwarnings("ignore"),
    pytest.mark.parametrize("seed", range(len(LAWS)), ids=list(LAWS)),
]
# Standard errors. Some hundreds of comparisons are made in all.
LIMIT = 4.5
OUTCOMES = 40_000


def fit(table, X=None, y=None, **options):
    estimator = hfhr.HFHRClassifier if table.classifies else hfhr.HFHRRegressor
    model = estimator(n_jobs=1, **table.parameters, **options)
    X, y = (table.X, table.y) if X is None else (X, y)
    with warnings.catch_warnings(action="ignore"):
        return model.fit(X, y, **table.events_of(y))


@cache
def fitted(seed):
    table = make_table(seed)
    return table, fit(table, effort="quick")


def summary_of(model, X):
    if hasattr(model, "predict_proba"):
        return model.predict_proba(X)
    return np.c_[*model.predict(X, return_std=True), model.predict_quantiles(X)]


def share_error(share):
    return LIMIT * np.sqrt(np.maximum(share * (1 - share), 5 / OUTCOMES) / OUTCOMES)


def expect_density_matches(model, row, outcomes):
    def density(values):
        return np.exp(model.log_density(row.iloc[[0] * len(values)], values))

    values, counts = np.unique(outcomes, return_counts=True)
    atoms = counts > 3
    if atoms.any():
        chances = density(values[atoms])
        assert (abs(chances - counts[atoms] / OUTCOMES) <= share_error(chances)).all()
    if counts[~atoms].sum() > 0.05 * OUTCOMES:
        edges = np.linspace(*np.quantile(values[~atoms], [0.2, 0.7]), 400)
        mass = density((edges[1:] + edges[:-1]) / 2) @ np.diff(edges)
        seen = counts[~atoms & (values > edges[0]) & (values < edges[-1])].sum() / OUTCOMES
        assert abs(mass - seen) <= share_error(seen)


def unseen_variance(model, row, mean):
    """What the tails add beyond the reach of the outcomes, whose standard error cannot show it."""
    edges = np.geomspace(1e-6, 1 / OUTCOMES, 12)
    middles = np.sqrt(edges[1:] * edges[:-1])
    tails = (model.predict_quantiles(row, levels)[0] for levels in (middles, 1 - middles))
    return sum((tail - mean) ** 2 @ np.diff(edges) for tail in tails)


def test_moments_quantiles_densities_and_outcomes_are_one_distribution(seed):
    table, model = fitted(seed)
    rows = table.X.iloc[:: len(table.X) // 4]
    for i, outcomes in enumerate(model.sample(rows, OUTCOMES, random_state=seed)):
        row = rows.iloc[[i]]
        expect_density_matches(model, row, outcomes)
        if table.classifies:
            chances = model.predict_proba(row)[0]
            seen = (outcomes[:, None] == model.classes_).mean(axis=0)
            assert (abs(chances - seen) <= share_error(chances)).all()
            continue
        (mean,), (sd,) = model.predict(row, return_std=True)
        assert abs(mean - outcomes.mean()) <= LIMIT * outcomes.std() / np.sqrt(OUTCOMES)
        squares = (outcomes - mean) ** 2
        error = LIMIT * squares.std() / np.sqrt(OUTCOMES)
        assert -error <= sd**2 - squares.mean() <= error + unseen_variance(model, row, mean)
        assert np.hypot(*model.predict_uncertainty(row)) == pytest.approx(sd)
        levels = np.array([0.02, 0.25, 0.5, 0.9, 0.99])
        quantiles = model.predict_quantiles(row, levels)
        assert ((outcomes[:, None] < quantiles).mean(axis=0) <= levels + share_error(levels)).all()
        assert ((outcomes[:, None] <= quantiles).mean(axis=0) >= levels - share_error(levels)).all()
        values = np.unique(outcomes[:5])
        chances = model.predict_cdf(row, values)[0]
        seen = (outcomes[:, None] <= values).mean(axis=0)
        assert (abs(chances - seen) <= share_error(chances)).all()


def test_the_predicted_total_of_the_training_rows_is_the_observed_one(seed):
    table, model = fitted(seed)
    if table.classifies:
        observed = table.y.to_numpy()[:, None] == model.classes_
        means = model.predict_proba(table.X)
    else:
        observed = (table.y if table.truth is None else table.truth).to_numpy(float)
        means = model.predict(table.X)
    errors = observed - means
    assert (abs(errors.sum(axis=0)) <= 3 * np.sqrt(len(errors)) * errors.std(axis=0)).all()


def test_a_training_row_is_read_as_a_new_row_as_it_was_in_training(seed):
    table, model = fitted(seed)
    densities = model.log_density(table.X, table.y, **table.events_of(table.y))
    assert -densities.mean() == pytest.approx(model.summary_["train"]["nll"], rel=1e-6)
    assert not [notice for notice in model.notices_ if "unseen" in notice]
    # One row alone cannot show what its column holds, so it is read by what the model has stored.
    model.save("model.nc")
    is_odd = table.X.isna() | table.X.isin(["unknown", -999.9])
    for i in {0, *is_odd.to_numpy().argmax(axis=0)}:
        table.X.assign(y=table.y, **table.events_of(table.y)).iloc[[i]].to_csv(
            "row.csv", index=False
        )
        assert predict("model.nc", "row.csv").log_density[0] == pytest.approx(densities[i])


def test_files_frames_and_arrow_tables_of_the_same_data_are_read_alike(seed):
    table = make_table(seed)
    X, y = table.X[:300], table.y[:300]
    if y.nunique() < table.y.nunique():
        X, y = table.X[:: len(table.X) // 150], table.y[:: len(table.X) // 150]
    brief = {"hidden": 0, "warmup": 100, "steps": 20, "chains": 4}
    model = fit(table, X, y, **brief)
    expected = summary_of(model, X)

    narrow = X.astype({name: "float32" for name in X.select_dtypes(float)})
    for form in (narrow, pa.Table.from_pandas(X, preserve_index=False)):
        assert summary_of(fit(table, form, y, **brief), X) == pytest.approx(expected)
        assert summary_of(model, form) == pytest.approx(expected)

    X.assign(y=y, **table.events_of(y)).to_csv("table.csv", index=False)
    X.assign(y=y, **table.events_of(y)).to_excel("table.xlsx", index=False)
    for file in ("table.csv", "table.xlsx"):
        options = ["--target", "y", "--test-fraction", 0, "--out", "run", "--force"]
        run("train", file, *options, *BRIEF, *table.options)
        assert summary_of(hfhr.load("run"), X) == pytest.approx(expected)
        densities = model.log_density(X, y, **table.events_of(y))
        assert predict("run", file).log_density.to_numpy() == pytest.approx(densities)


def test_saving_and_loading_change_no_prediction_and_no_label(seed):
    table, model = fitted(seed)
    model.save("model.nc")
    for same in (hfhr.load("model.nc"), pickle.loads(pickle.dumps(model))):
        assert np.array_equal(summary_of(same, table.X), summary_of(model, table.X))
        assert same.predict(table.X).tolist() == model.predict(table.X).tolist()
        assert np.array_equal(same.sample(table.X[:3], 5, 1), model.sample(table.X[:3], 5, 1))
        assert not table.classifies or set(same.classes_) == set(table.y)


def test_a_row_is_predicted_alike_in_any_batch_and_its_noise_is_its_own(seed):
    table, model = fitted(seed)
    rows = table.X.iloc[:: len(table.X) // 12].copy()
    rows.iloc[1, 1] = None
    alone = np.vstack([summary_of(model, rows.iloc[[i]]) for i in range(len(rows))])
    assert np.array_equal(summary_of(model, rows), alone)
    assert np.array_equal(summary_of(model, rows[::-1]), alone[::-1])

    def variance_of_total(outcomes):
        values = outcomes == model.classes_[0] if table.classifies else outcomes
        # Ranks keep a long tail from deciding the result.
        return pd.DataFrame(values.T).rank().sum(axis=1).var()

    count = 4000
    rows = pd.concat([rows, rows[:2]])
    together = model.sample(rows, count, random_state=1)
    apart = np.vstack([model.sample(rows.iloc[[i]], count, 1) for i in range(len(rows) - 2)])
    assert variance_of_total(apart) == pytest.approx(variance_of_total(together[:-2]), rel=0.2)
    # The rows share only the doubt of the networks, which is a small part of their spread here.
    unrelated = np.random.default_rng(seed).permuted(together, axis=1)
    assert variance_of_total(together) < 3 * variance_of_total(unrelated)
    assert not np.array_equal(together[:2], together[-2:])
    assert not np.array_equal(model.sample(rows, count), model.sample(rows, count))


def test_shuffling_the_rows_changes_scores_and_importances_only_by_chance(seed):
    table, model = fitted(seed)
    order = np.random.default_rng(seed).permutation(len(table.y))
    other = fit(table, table.X.iloc[order], table.y.iloc[order], effort="quick")
    scores = model.summary_["train"]
    # On a precise target, two seeds alone differ by about one of these standard errors.
    errors = 3 if list(LAWS)[seed] == "precise whole numbers" else 2
    change = abs(other.summary_["train"]["nll"] - scores["nll"])
    assert change < errors * scores["nll_standard_error"]
    # A shuffle gives half of the rows another arm, by chance a tenth more or fewer.
    first, second = model.feature_importances_, other.feature_importances_
    assert (abs(first - second) < 0.5 * np.maximum(first, second) + 0.03).all()


def expected_of(model, X, label=None):
    """Each row's mean, or its probability of its label."""
    if label is None:
        return model.predict(X)
    return model.predict_proba(X)[
        np.arange(len(X)), [*map([*map(str, model.classes_)].index, label)]
    ]


def test_an_effect_is_the_difference_of_two_predictions(seed):
    table, model = fitted(seed)
    X = table.X[:40]
    each = pd.DataFrame(model.effect(X, "arm", each=True))
    rows = X.iloc[each.row]
    before, after = (expected_of(model, rows.assign(arm=a), each.get("class")) for a in "ab")
    assert each["mean"].to_numpy() == pytest.approx(after - before, abs=1e-4 * abs(after).max())
    by_class = each.groupby("class", sort=False) if table.classifies else each.groupby("from")
    assert model.effect(X, "arm")["mean"] == pytest.approx(by_class["mean"].mean().to_numpy())


def test_an_explanation_adds_up_to_the_prediction(seed):
    table, model = fitted(seed)
    rows = table.X.iloc[:: len(table.X) // 5].copy()
    rows.iloc[1, 0] = "a label that is new"
    parts = pd.DataFrame(model.explain(rows))
    assert set(parts.column) <= {*rows, "(base)", "(replicates)"}
    labels = parts.groupby("row")["class"].first() if table.classifies else None
    expected = expected_of(model, rows, labels)
    totals = parts.groupby("row")["mean"].sum().to_numpy()
    assert totals == pytest.approx(expected, abs=1e-4 * abs(expected).max())


def test_a_treatment_has_the_effect_of_its_arms_and_a_constraint_holds_in_every_network(seed):
    table = make_table(seed)
    free = fitted(seed)[1].effect(table.X, "arm")
    effect = fit(table, table.X, table.y, effort="quick", treatment="arm").effect(table.X)
    assert (
        abs(effect["mean"] - free["mean"])
        < 3 * np.hypot(effect["sd"], free["sd"]) + 0.5 * abs(free["mean"])
    ).all()
    if table.classifies and table.y.nunique() > 2:
        return
    # The rows would have the prediction rise and then fall in it.
    ranks = table.y.rank(pct=True).to_numpy()
    signs = np.random.default_rng(seed).choice([-1, 1], len(ranks))
    X = table.X.assign(dose=(signs * (1.3 - ranks)).round(2))
    model = fit(table, X, table.y, effort="quick", decreasing="dose")
    doses = np.r_[-1e6, -30, np.linspace(-2, 2, 21), 30, 1e6]
    for i in range(0, len(X), len(X) // 6):
        draws = model.predict_draws(X.iloc[[i] * len(doses)].assign(dose=doses))
        draws = draws[..., 1] if table.classifies else draws
        assert (np.diff(draws, axis=0) <= 1e-4 * (abs(draws[1:]) + np.std(draws[2:-2]))).all()
