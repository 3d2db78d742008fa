import numpy as np
import pytest
from helpers import hfhr, read_csv


def test_sample_writes_a_row_a_chain():
    options = [
        "sample",
        "--potential",
        "gaussian",
        "--dim",
        2,
        "--curvature",
        4,
        "--condition",
        4,
        "--out",
        "q.csv",
    ]
    hfhr(
        *options, "--chains", 4000, "--step-size", 0.02, "--alpha", 0, "--gamma", 4, "--start=-5,5"
    )
    q = read_csv("q.csv")
    assert list(q) == ["q1", "q2"]
    assert np.allclose(q.var() * [4, 16], 1, atol=4 * np.sqrt(2 / 4000))
    assert "Lower --step-size" in hfhr(*options, "--step-size", 2.5, code=3).stderr


@pytest.mark.parametrize(("curvature", "start"), [(1, 1e4), (1e6, 30), (1e10, 0), (1e-4, -1e7)])
def test_a_self_tuned_sample_finds_its_scale_from_any_start(curvature, start):
    hfhr(
        "sample",
        "--potential",
        "gaussian",
        "--curvature",
        curvature,
        "--start",
        start,
        "--out",
        "q.csv",
    )
    squares = curvature * read_csv("q.csv").q1 ** 2
    assert abs(squares.mean() - 1) < 4 * squares.sem() + 0.02
