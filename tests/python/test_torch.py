import copy
import io
import itertools

import pytest
from helpers import ROOT

torch = pytest.importorskip("torch")
from hfhr.torch import HFHR, ULD  # noqa: E402


def take(sampler, q, steps):
    for _ in range(steps):
        q.grad = q.detach().clone()
        sampler.step()


@pytest.mark.parametrize("in_epochs", [False, True])
def test_minibatches_give_the_posterior_of_a_regression(in_epochs):
    torch.manual_seed(1)
    x = (torch.randn(500, 3) + torch.randn(500, 1)).double() * torch.tensor([0.1, 1, 10])
    y = x.sum(1) + torch.randn(500)
    covariance = torch.linalg.inv(x.T @ x + torch.eye(3))
    w = torch.zeros(3, dtype=torch.double, requires_grad=True)
    sampler, draws = HFHR([w]), []
    epochs = (torch.randperm(500).chunk(10)[: 10 if in_epochs else 1] for _ in itertools.count())
    for rows in itertools.islice(itertools.chain.from_iterable(epochs), 16_000):
        w.grad = w.detach() + 10 * x[rows].T @ (x[rows] @ w.detach() - y[rows])
        sampler.step()
        with sampler.at_draw():
            draws.append(w.detach().clone())
    z = (torch.stack(draws[1000:]) - covariance @ x.T @ y) / covariance.diag().sqrt()
    assert z.mean(0).abs().max() < 0.15
    assert (z.std(0) - 1).abs().max() < 0.15
    assert sampler.verdict.level == "good", sampler.verdict


def test_a_wide_regression_gets_down_from_a_far_start_on_minibatches():
    torch.manual_seed(1)
    x = torch.randn(2000, 50)
    y = x @ torch.randn(50) + torch.randn(2000)
    covariance = torch.linalg.inv(x.T @ x + torch.eye(50))
    w = torch.zeros(50, requires_grad=True)
    sampler = HFHR([w])
    for rows in torch.randint(2000, (1200, 200)):
        w.grad = w.detach() + 10 * x[rows].T @ (x[rows] @ w.detach() - y[rows])
        sampler.step()
    z = (w - covariance @ x.T @ y) / covariance.diag().sqrt()
    assert z.square().mean().item() == pytest.approx(1, abs=4 * (2 / 50) ** 0.5)


@pytest.mark.parametrize(
    ("kind", "options", "dtype", "variance"),
    [
        (HFHR, {"warmup": 300}, torch.float, 1),
        (HFHR, {"warmup": 300, "temperature": 0.25}, torch.bfloat16, 0.25),
        (HFHR, {"step_size": 0.05, "alpha": 0}, torch.double, 1),
        (ULD, {"step_size": 0.02, "gamma": 2}, torch.float, 1),
    ],
)
def test_draws_of_a_gaussian_have_its_variance(kind, options, dtype, variance):
    torch.manual_seed(1)
    q = torch.ones(4000, dtype=dtype, requires_grad=True)
    sampler = kind([q], **options)
    take(sampler, q, 600)
    ahead = q.detach().clone()
    with sampler.at_draw():
        assert q.float().square().mean().item() == pytest.approx(
            variance, rel=4 * (2 / 4000) ** 0.5
        )
        assert torch.equal(q, ahead) == (kind is ULD)
    assert torch.equal(q, ahead)


@pytest.mark.parametrize("steps", [5, 40, 130])
def test_a_loaded_or_copied_sampler_goes_on_as_the_saved_one(steps):
    q = torch.ones(4, requires_grad=True)
    saved, file = HFHR([q], warmup=100), io.BytesIO()
    take(saved, q, steps)
    torch.save(saved.state_dict(), file)
    file.seek(0)
    other = q.detach().clone().requires_grad_()
    loaded = HFHR([other], step_size=9)
    loaded.load_state_dict(torch.load(file))
    twin = copy.deepcopy(saved)
    all_three = [(saved, q), (loaded, other), (twin, twin.param_groups[0]["params"][0])]
    for sampler, one in all_three:
        torch.manual_seed(2)
        take(sampler, one, 100)
    assert all(torch.equal(one, q) and each.verdict == saved.verdict for each, one in all_three)
    with pytest.raises(ValueError, match="not the state"):
        ULD([other]).load_state_dict(saved.state_dict())


def test_a_state_of_format_1_opens():
    q = torch.zeros(4, requires_grad=True)
    sampler = HFHR([q], step_size=9)
    sampler.load_state_dict(torch.load(ROOT / "tests/formats/4/state_dict.pt"))
    take(sampler, q, 200)
    assert 0 < q.abs().max() < 6


def test_a_chain_that_slides_away_or_overflows_is_not_called_good():
    torch.manual_seed(1)
    q = torch.zeros(2, requires_grad=True)
    sampler = HFHR([q], warmup=100)
    assert sampler.verdict.level == "unreliable"
    for _ in range(1500):
        q.grad = torch.stack([q[0].detach(), torch.tensor(0.01)])
        sampler.step()
    assert sampler.verdict.level == "unreliable"
    q = torch.ones(2, requires_grad=True)
    sampler = HFHR([q], step_size=9)
    take(sampler, q, 200)
    assert "step_size" in sampler.verdict.next
