"""posterior.nc is written without netCDF's library, which must take it for one of its own."""

import shutil

import hfhr
import netCDF4
import numpy as np
import pytest
import xarray
from helpers import ROOT, features, train_on

pytestmark = pytest.mark.filterwarnings("ignore")
X = features(60, 3)[0].rename(columns={"x1": "größe"})
Y = X.x0 + np.sin(9 * X.x2)


@pytest.fixture(params=["python", "command"])
def model(request):
    if request.param == "python":
        hfhr.HFHRRegressor(hidden=3, warmup=100, steps=20, chains=4).fit(X, Y).save("model.nc")
    else:
        train_on(X.assign(y=Y), "--hidden", 3, "--warmup", 100, "--steps", 20, "--chains", 4)
        shutil.copy("run/posterior.nc", "model.nc")
    return hfhr.load("model.nc")


def test_netcdf_can_add_to_it(model):
    with netCDF4.Dataset("model.nc", "a") as file:
        file.author = "me"
        file.createDimension("extra", 2)
        file["posterior"].createVariable("mine", "f8", ("chain", "extra"))[:] = 7
    with netCDF4.Dataset("model.nc") as file:
        assert (file.author, file["posterior/mine"].dimensions) == ("me", ("chain", "extra"))
        assert file["posterior/weight_1"].dimensions == ("chain", "draw", "hidden_1", "feature")
    assert np.array_equal(hfhr.load("model.nc").predict(X), model.predict(X))


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_a_compressed_copy_by_another_library_predicts(model, engine):
    tree = xarray.open_datatree("model.nc", engine=engine)
    assert "größe" in tree["posterior"].feature and tree["sample_stats"].diverging.dtype == bool
    encoding = {"/posterior": {"weight_1": {"zlib": True, "dtype": "f8"}}}
    tree.to_netcdf("again.nc", engine=engine, encoding=encoding)
    assert np.array_equal(hfhr.load("again.nc").predict(X), model.predict(X))


def test_its_types_are_those_of_a_file_that_netcdf_wrote(model):
    def types_in(path):
        with netCDF4.Dataset(path) as file:
            names = ["posterior/chain", "posterior/feature", "posterior/weight_1"]
            variables = [file[name] for name in (*names, "sample_stats/diverging")]
            return file.data_model, [(v.dtype, v.ndim, v.ncattrs()) for v in variables]

    assert types_in("model.nc") == types_in(ROOT / "tests/formats/2/run/posterior.nc")


@pytest.mark.parametrize(
    ("encoding", "cause"),
    [
        ({"dtype": "i2", "scale_factor": 0.01, "_FillValue": -9999}, "scale_factor"),
        ({"compression": "lzf"}, "compression"),
    ],
)
def test_a_copy_that_cannot_be_read_exactly_is_refused(model, encoding, cause):
    tree = xarray.open_datatree("model.nc", engine="h5netcdf")
    tree.to_netcdf("again.nc", engine="h5netcdf", encoding={"/posterior": {"weight_1": encoding}})
    with pytest.raises(ValueError, match=cause):
        hfhr.load("again.nc")
