import arviz as az
import numpy as np
import pytest
from helpers import BRIEF, DATA, hfhr, predict, read_csv
from scipy.special import logsumexp


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("concrete.csv", ["--target", "strength"]),
        ("wine.csv", ["--target", "cultivar"]),
        ("examples/pumps.csv", ["--target", "months", "--event", "failed"]),
        ("examples/policies.csv", ["--target", "claims", "--exposure", "years"]),
    ],
)
def test_arviz_opens_it_and_its_draws_average_to_the_columns_of_predict(table, options):
    hfhr("train", DATA / table, *options, *BRIEF, "--out", "run")
    rows = read_csv(DATA / table)[::7].reset_index(drop=True)
    rows.to_csv("new.csv", index=False)
    hfhr("predict", "run", "new.csv", "--out", "new.nc")
    run, columns = az.from_netcdf("new.nc"), predict("run", "new.csv")
    expected, outcomes = run.predictions["expected"], run.predictions["y"]
    assert outcomes.dims == ("chain", "draw", "row")
    assert list(expected.row) == list(columns.row)
    if "class" in expected.dims:
        for k, label in enumerate(expected["class"].values):
            own = expected.sel({"class": label})
            assert own.mean(["chain", "draw"]).values == pytest.approx(
                columns[f"p_{label}"], abs=1e-5
            )
            assert abs((outcomes == k) - own).mean() < 0.15
    else:
        assert expected.mean(["chain", "draw"]).values == pytest.approx(columns["mean"], rel=1e-4)
        assert expected.std(["chain", "draw"]).values == pytest.approx(
            columns.sd_epistemic, rel=0.01
        )
        noise = (outcomes - expected).values / columns.sd_aleatoric.to_numpy()
        assert abs(noise.mean()) < 4 / np.sqrt(noise.size)
    each = run.log_likelihood["y"].values.reshape(-1, len(rows))
    assert logsumexp(each, 0, 1 / len(each)) == pytest.approx(columns.log_density, abs=1e-4)

    rows.drop(columns=options[1]).to_csv("new.csv", index=False)
    hfhr("predict", "run", "new.csv", "--out", "bare.nc")
    assert not hasattr(az.from_netcdf("bare.nc"), "log_likelihood")
    assert (
        "for CSV" in hfhr("predict", "run", "new.csv", "--out", "x.nc", "--above", 1, code=2).stderr
    )


def test_each_new_group_has_an_effect_of_its_own_which_its_outcomes_share():
    table = DATA / "examples/patients.csv"
    hfhr(
        "train",
        table,
        "--target",
        "pressure",
        "--group",
        "patient",
        "--effort",
        "quick",
        "--out",
        "run",
    )
    rows = read_csv(table).iloc[[0] * 40].assign(patient=[f"new {i}" for i in range(40)])
    rows.to_csv("new.csv", index=False)
    hfhr("predict", "run", "new.csv", "--out", "new.nc")
    run = az.from_netcdf("new.nc").predictions
    assert run["expected"].mean("row").std() < 0.5 * run["expected"].std()
    assert (run["y"] - run["expected"]).std() < 0.7 * run["expected"].std()
