import random
import re
import shutil
from pathlib import Path

import arviz as az
import matplotlib
import netCDF4
import numpy as np
import predict_in_numpy
import pytest
import xarray
from helpers import DATA, ROOT, SHORT, features, hfhr, predict, read_csv, summary, train_on

matplotlib.use("Agg")

FORMATS = ROOT / "docs/formats.md"


def test_numpy_recomputes_class_probabilities(wine):
    theirs = predict_in_numpy.predict(wine / "posterior.nc", read_csv(DATA / "wine.csv"))
    assert np.allclose(theirs, predict(wine, DATA / "wine.csv")[["p_A", "p_B", "p_C"]], atol=1e-5)


def expect_numpy_recomputes(run, table, target):
    frame = read_csv(table)
    cumulative = predict_in_numpy.predict(run / "posterior.nc", frame)
    ours = predict(run, table, "--quantiles", "0.01,0.7")
    for level in (0.01, 0.7):
        quantile = ours[f"q{level}"].to_numpy()
        assert (cumulative(quantile) > level - 1e-4).all()
        assert (cumulative(quantile - 1e-6) < level + 1e-4).all()
    y = frame[target].to_numpy()
    return np.exp(ours.log_density), cumulative(y + 0.005) - cumulative(y - 0.005)


def test_numpy_recomputes_a_regression(concrete):
    table = DATA / "concrete.csv"
    density, _ = expect_numpy_recomputes(concrete, table, "strength")
    frame = read_csv(table)
    cumulative = predict_in_numpy.predict(concrete / "posterior.nc", frame)
    y = frame.strength.to_numpy()
    # At a corner of the warp the density jumps, and is that of either side.
    sides = [(cumulative(y + step) - cumulative(y)) / step for step in (-1e-4, 1e-4)]
    assert np.isclose(sides, density, rtol=1e-3, atol=1e-7).any(axis=0).all()


def test_numpy_recomputes_counts_with_a_heap_and_looked_up_categories():
    frame, random = features(300, 1)
    frame["kind"] = random.choice([*"abcdef", None], 300)
    y = random.binomial(1, 0.6, 300) * random.poisson(np.exp(2.5 + frame.x0 / 2))
    train_on(frame.assign(y=y), *SHORT)
    probability, mass = expect_numpy_recomputes(Path("run"), "table.csv", "y")
    assert np.allclose(mass, probability, rtol=2e-3, atol=1e-6)


@pytest.mark.parametrize("likelihood", ["counts", "amounts"])
def test_numpy_recomputes_a_target_with_an_exposure(likelihood):
    frame, random = features(200, 1)
    frame["years"] = random.uniform(0.5, 3, 200)
    y = random.poisson(frame.years * np.exp(frame.x0 / 2))
    y = y if likelihood == "counts" else random.gamma(2 * y, 1.5)
    train_on(frame.assign(y=y), "--exposure", "years", *SHORT)
    assert az.from_netcdf("run/posterior.nc").attrs["likelihood"] == likelihood
    cumulative = predict_in_numpy.predict("run/posterior.nc", frame)
    ours = predict("run", "table.csv", "--above", "0,3")
    for value in (0, 3):
        assert np.allclose(1 - cumulative(np.full(200, value)), ours[f"p_above_{value}"], atol=1e-4)


def test_numpy_recomputes_successes_out_of_trials():
    frame, random = features(60, 1)
    frame["n"] = random.integers(1, 12, 60)
    y = random.binomial(frame.n, 1 / (1 + np.exp(-frame.x0 - random.standard_normal(60))))
    train_on(frame.assign(y=y), "--trials", "n", *SHORT)
    cumulative = predict_in_numpy.predict("run/posterior.nc", frame)
    ours = predict("run", "table.csv", "--above", "0,4")
    for value in (0, 4):
        assert np.allclose(1 - cumulative(np.full(60, value)), ours[f"p_above_{value}"], atol=1e-4)


@pytest.mark.parametrize("target", ["zeros", "classes", "symmetric", "linear"])
def test_numpy_recomputes_a_constrained_model(target):
    frame, random = features(200, 3)
    frame.loc[::9, "x1"] = np.nan
    y = frame.x0 * (2 + frame.x2) - frame.x1.fillna(0) + random.standard_normal(200)
    y = {"zeros": (y > 0) * (3 + y), "classes": (y > 0).astype(int)}.get(target, y)
    options = {"symmetric": ["--likelihood", "heteroscedastic"], "linear": ["--hidden", 0]}
    constraints = ["--increasing", "x0", "--decreasing", "x1"]
    train_on(frame.assign(y=y), *constraints, *options.get(target, []), *SHORT)
    if target == "classes":
        theirs = predict_in_numpy.predict("run/posterior.nc", frame)
        assert np.allclose(theirs[:, 1], predict("run", "table.csv").p_1, atol=1e-5)
    else:
        expect_numpy_recomputes(Path("run"), "table.csv", "y")


def test_rare_levels_keep_their_effect_without_a_weight_for_every_unit():
    frame, random = features(600, 1)
    shop = np.r_[np.arange(300) % 60, 60 + np.arange(300) // 2]
    effect = random.standard_normal(210)[shop]
    frame = frame.assign(shop=[f"s{i}" for i in shop], y=effect + random.normal(0, 0.2, 600))
    options = ["--categorical", "shop", "--test-fraction", 0, *SHORT]
    weights = []
    for defaults in ("1.1", "1.2"):
        train_on(frame, *options, "--defaults", defaults)
        with netCDF4.Dataset("run/posterior.nc") as file:
            weights.append(file["posterior/weight_1"][0, 0].size)
    assert weights[1] <= weights[0] - 150 * 12
    assert np.corrcoef(predict("run", "table.csv")["mean"][300:], effect[300:])[0, 1] > 0.95
    expect_numpy_recomputes(Path("run"), "table.csv", "y")


def test_arviz_opens_a_run_and_agrees_on_the_diagnostics(concrete):
    run = az.from_netcdf(concrete / "posterior.nc")
    assert run.posterior.weight_1.dims == ("chain", "draw", "hidden_1", "feature")
    assert run.sample_stats.diverging.dtype == bool
    assert "weight_1[0, cement]" in az.summary(run, var_names=["weight_1"]).index
    in_sample = -summary(concrete)["train"]["nll"]
    documented = {}
    exec(re.search(r"```python\n(.*?)```", FORMATS.read_text(), re.S)[1], documented)
    loo = documented["check"](concrete / "posterior.nc")
    assert in_sample - 1.5 < loo.elpd_loo / run.observed_data.y.size < in_sample
    total = run.log_likelihood.y.astype(float).sum("row").to_numpy()
    assert summary(concrete)["diagnostics"]["log_likelihood"] == pytest.approx(
        {
            "r_hat": az.rhat(total),
            "ess_bulk": az.ess(total),
            "ess_tail": az.ess(total, method="tail"),
        },
        rel=1e-6,
    )


def test_a_classifier_opens_in_arviz_and_predicts_after_it_is_saved_again(wine):
    run = az.from_netcdf(wine / "posterior.nc")
    assert list(run.posterior.output) == ["A", "B", "C"]
    assert (run.posterior_predictive.y == run.observed_data.y).mean() > 0.9
    assert az.plot_ppc(run, num_pp_samples=10).lines
    run.to_netcdf("again.nc")
    assert predict("again.nc", DATA / "wine.csv").equals(predict(wine, DATA / "wine.csv"))


def test_a_damaged_foreign_or_newer_posterior_is_refused(wine):
    def refusal():
        return hfhr("predict", "model.nc", DATA / "wine.csv", code=2).stderr

    whole = (wine / "posterior.nc").read_bytes()
    places = random.Random(1)
    for at in [places.randrange(20_000) for _ in range(10)] + [len(whole) // 2]:
        for content in (whole[:at], whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :]):
            Path("model.nc").write_bytes(content)
            assert "damaged" in refusal()
    netCDF4.Dataset("model.nc", "w").close()
    assert "did not write" in refusal()
    shutil.copy(wine / "posterior.nc", "model.nc")
    with netCDF4.Dataset("model.nc", "a") as file:
        file.hfhr_format = "5"
    assert "newer" in refusal()


TABLE = DATA / "wine.csv"


def test_a_model_that_python_has_open_for_appending_predicts(wine):
    shutil.copy(wine / "posterior.nc", "model.nc")
    with netCDF4.Dataset("model.nc", "a"):
        assert predict("model.nc", TABLE).equals(predict(wine, TABLE))


@pytest.mark.parametrize(
    "change",
    [
        lambda draws: draws.sortby("feature"),
        lambda draws: draws.sortby("output", ascending=False),
        lambda draws: draws.transpose(..., "hidden_1"),
    ],
)
def test_a_model_that_was_saved_again_in_another_order_is_refused(wine, change):
    tree = xarray.open_datatree(wine / "posterior.nc")
    tree["posterior"] = change(tree["posterior"].to_dataset())
    tree.to_netcdf("again.nc")
    assert "'again.nc'" in hfhr("predict", "again.nc", TABLE, code=2).stderr
