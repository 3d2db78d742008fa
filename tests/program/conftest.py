import pytest
from helpers import DATA, SHORT, hfhr


@pytest.fixture(scope="session")
def wine(tmp_path_factory):
    out = tmp_path_factory.mktemp("wine")
    hfhr("train", DATA / "wine.csv", "--target", "cultivar", "--out", out, "--pointwise", *SHORT)
    return out


@pytest.fixture(scope="session", params=["gaussian", "heteroscedastic", "mixture"])
def concrete(request, tmp_path_factory):
    out = tmp_path_factory.mktemp("concrete")
    model = ["--likelihood", request.param, "--hidden", "7,5", "--pointwise"]
    model += ["--activation", "silu"] if request.param == "gaussian" else []
    model += ["--prior", "hierarchical"] if request.param == "heteroscedastic" else []
    hfhr("train", DATA / "concrete.csv", "--target", "strength", "--out", out, *model, *SHORT)
    return out


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
