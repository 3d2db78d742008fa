import signal

import hfhr
import numpy as np
import pytest

PRECISION = np.linalg.inv([[4.0, 1.9], [1.9, 1.0]])


def gaussian(q):
    gradient = -q @ PRECISION
    return (gradient * q).sum(axis=-1) / 2, gradient


def test_draws_have_the_covariance_and_open_in_arviz():
    run = hfhr.sample(gaussian, [5, -5], batched=True, chains=16, steps=1000)
    assert run.verdict.level == "good"
    products = run.draws[..., 0] * run.draws[..., 1]
    assert abs(products.mean() - 1.9) < 4 * products.mean(axis=1).std(ddof=1) / 4
    opened = run.to_arviz()
    assert opened.posterior["q"].shape == (16, 1000, 2)
    assert np.allclose(opened.sample_stats["lp"], gaussian(run.draws)[0])


def test_each_chain_and_gradient_takes_one_call_and_batching_changes_nothing():
    shapes = []

    def counted(q):
        shapes.append(q.shape)
        return -q @ q / 2, -q

    options = {"chains": 7, "warmup": 200, "steps": 800, "random_state": 3}
    alone = hfhr.sample(counted, [1.0], **options)
    assert shapes == [(1,)] * 7 * 1008
    together = hfhr.sample(lambda q: (-(q[:, 0] ** 2) / 2, -q), [1.0], batched=True, **options)
    assert np.array_equal(alone.draws, together.draws)


def test_a_given_step_has_the_variance_of_the_published_scheme():
    """That of ULA on a standard normal is 1 / (1 - h / 2), and the verdict sees that."""
    with pytest.warns(hfhr.VerdictWarning, match="Lower step_size"):
        run = hfhr.sample(
            lambda q: (-q @ q / 2, -q), [0.0], sampler="ula", step_size=0.5, chains=16
        )
    squares = (run.draws**2).mean(axis=(1, 2))
    assert abs(squares.mean() - 4 / 3) < 4 * squares.std(ddof=1) / 4


@pytest.mark.parametrize(
    ("density", "options", "error", "words"),
    [
        (lambda q: 1 / 0, {}, ZeroDivisionError, "division"),
        (lambda q: signal.raise_signal(signal.SIGINT), {}, KeyboardInterrupt, None),
        (lambda q: 0.0, {}, TypeError, "a pair"),
        (lambda q: (0.0, q[:1]), {}, ValueError, r"gradient of shape \(1,\)"),
        (lambda q: (0.0, q), {"batched": True}, ValueError, r"log density of shape \(\)"),
        (lambda q: (np.nan, q), {}, ValueError, "not finite at start"),
        (gaussian, {"thin": 10**6}, ValueError, "thin"),
        (gaussian, {"step_size": 9}, hfhr.SamplingError, "Lower step_size"),
    ],
)
def test_what_goes_wrong_reaches_the_caller(density, options, error, words):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(error, match=words):
        hfhr.sample(density, [0.0, 0.0], **options)
    signal.signal(signal.SIGINT, before)
