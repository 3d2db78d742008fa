"""Samplers with the interface of a PyTorch optimizer, for any module. They need PyTorch."""

import copy
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

import torch

from hfhr import _native
from hfhr._notices import Verdict

__all__ = ["HFHR", "ULD"]

_FORMAT = 1
_MOST_BLOCKS = 2048


def _widened(values: torch.Tensor) -> torch.Tensor:
    """A complex number is two coordinates, and half precision cannot hold a step."""
    real = torch.view_as_real(values) if values.is_complex() else values
    return real.float() if real.element_size() < 4 else real


class _Sampler(torch.optim.Optimizer):
    _scheme: ClassVar[str]

    def __init__(
        self,
        params: Iterable[Any],
        warmup: int | None = None,
        step_size: float | None = None,
        gamma: float | None = None,
        alpha: float | None = None,
        temperature: float = 1,
    ) -> None:
        given = {"warmup": warmup, "step_size": step_size, "gamma": gamma, "alpha": alpha}
        _native.validate(given)
        if not 0 < temperature < math.inf:
            raise ValueError(f"temperature cannot be {temperature}. Give a value above 0.")
        if warmup is None:
            given["warmup"] = 0 if step_size else 1000
        super().__init__(params, given | {"temperature": temperature})
        # In blocks of `block` steps after warm-up: two sums of the parameters, and the virial.
        self._record: dict[str, Any] = {
            "steps": 0,
            "divergences": 0,
            "block": 1,
            "blocks": [],
            "virial": 0.0,
        }
        self._tuning = self._new_tuning()

    def _new_tuning(self) -> _native.SelfTuning | None:
        first = self.param_groups[0]
        if first["step_size"] is not None:
            return None
        gamma, alpha = (
            math.nan if first[key] is None else first[key] for key in ("gamma", "alpha")
        )
        return _native.SelfTuning(self._scheme, first["warmup"], gamma, alpha)

    def add_param_group(self, param_group: dict[str, Any]) -> None:
        """With a `step_size`, a group may have a `step_size`, `gamma` and `alpha` of its own."""
        super().add_param_group(param_group)
        first, last = self.param_groups[0], self.param_groups[-1]
        own = () if first["step_size"] and last["step_size"] else ("step_size", "gamma", "alpha")
        for key in ("warmup", "temperature", *own):
            if last[key] != first[key]:
                raise ValueError(f"The groups are one chain, and must have the same {key}.")

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        """Takes a step with the gradients that the parameters hold, or that `closure` finds."""
        with torch.enable_grad():
            loss = closure() if closure else None
        with torch.no_grad():
            self._step()
        return loss

    def _step(self) -> None:
        moving = [
            (group, one)
            for group in self.param_groups
            for one in group["params"]
            if one.requires_grad and one.grad is not None
        ]
        if not moving:
            return
        parts = [self._part(one, group["temperature"]) for group, one in moving]
        is_kept = self._record["steps"] >= self.param_groups[0]["warmup"]
        self._record["steps"] += 1
        stages, has_diverged = self._tuning.tune(parts) if self._tuning else ([], False)
        if is_kept:
            self._note(parts, has_diverged)
        for (group, one), (q, gradient, state) in zip(moving, parts, strict=True):
            if self._tuning is None:
                self._step_as_published(group, q, gradient, state)
            elif stages:
                _move(stages[0], q, gradient, state)
            if "exact" in state:
                one.copy_(q)

    def _part(self, one: torch.Tensor, temperature: float) -> tuple[Any, Any, dict[str, Any]]:
        state, q = self.state[one], _widened(one)
        if one.element_size() < 4:
            exact = state.get("exact", q)
            # Where the caller has set the parameter, that counts.
            q = state["exact"] = torch.where(exact.to(one.dtype) == one, exact, q)
        if "momentum" not in state:
            state["momentum"] = torch.zeros_like(q)
        gradient = _widened(one.grad.to_dense() if one.grad.is_sparse else one.grad)
        return q, gradient if temperature == 1 else gradient / temperature, state

    def _step_as_published(
        self, group: dict[str, Any], q: Any, gradient: Any, state: dict[str, Any]
    ) -> None:
        gamma, alpha = group["gamma"] or 1, 0.1 if group["alpha"] is None else group["alpha"]
        *opening, closing = _native.published_step(self._scheme, group["step_size"], gamma, alpha)
        _move(closing, q, gradient, state)
        # The caller computes the next gradient, so the flow that opens the next step is taken now.
        for flow in opening:
            state["draw"] = q.clone()
            _move(flow, q, None, state)

    def _note(self, parts: list[tuple[Any, Any, dict[str, Any]]], has_diverged: bool) -> None:
        record = self._record
        record["divergences"] += has_diverged
        is_due = (record["steps"] - self.param_groups[0]["warmup"]) % record["block"] == 0
        virial = total = square = 0
        for q, gradient, state in parts:
            if "origin" not in state:
                state["origin"] = state.get("point_mean", q).clone()
            shift = q - state["origin"]
            virial += (shift * state.get("last_gradient", gradient)).sum()
            if is_due:
                shift /= state.get("scale", 1)
                total, square = total + shift.sum(), square + shift.square().sum()
        record["virial"] += float(virial) / sum(q.numel() for q, _, _ in parts)
        if not is_due:
            return
        blocks = record["blocks"]
        blocks.append([float(total), float(square), record["virial"] / record["block"]])
        record["virial"] = 0.0
        if len(blocks) == _MOST_BLOCKS:
            record["block"] *= 2
            record["blocks"] = [
                [*b[:2], (a[2] + b[2]) / 2] for a, b in zip(blocks[::2], blocks[1::2], strict=True)
            ]

    @property
    def verdict(self) -> Verdict:
        """`level`, `text` and `next`, for the steps after warm-up so far."""
        record, warmup = self._record, self.param_groups[0]["warmup"]
        blocks, length = record["blocks"], len(record["blocks"]) // 16
        if length == 0:
            text = f"Only {record['steps']} steps have been taken, and warm-up takes {warmup}."
            return Verdict("unreliable", text, "Take more steps.")
        if not all(math.isfinite(sum(block)) for block in blocks):
            return Verdict(
                "unreliable", "The chain has overflowed.", "Lower step_size, or leave it out."
            )
        virials = [sum(b[2] for b in blocks[i * length :][:length]) / length for i in range(16)]
        series = [value for block in blocks for value in block[:2]]
        counts = record["steps"] - warmup, record["divergences"]
        return Verdict(*_native.judge_optimizer(series, virials, *counts, self._tuning is not None))

    @contextmanager
    def at_draw(self) -> Iterator[None]:
        """Within it the parameters hold the latest draw. Take no step there.

        Between steps they hold the point of the next gradient, which has not been checked yet, and
        with a `step_size` is half a step beyond the draw.
        """
        swapped = []
        for one, state in self.state.items():
            draw = state.get("draw", state.get("last_point"))
            if draw is not None and one.requires_grad:
                held = torch.view_as_real(one.data) if one.is_complex() else one.data
                swapped.append((held, held.clone()))
                held.copy_(draw)
        try:
            yield
        finally:
            for held, value in swapped:
                held.copy_(value)

    def state_dict(self) -> dict[str, Any]:
        """The options, the momenta and all that has been tuned. Save the module's own beside it."""
        own = {"format": _FORMAT, "scheme": self._scheme, "record": self._record}
        own["tuning"] = self._tuning.save() if self._tuning else []
        state: dict[str, Any] = copy.deepcopy(super().state_dict() | {"hfhr": own})
        return state

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        """Goes on as the sampler that gave `state_dict` would."""
        saved = copy.deepcopy(state_dict)
        own = saved.pop("hfhr", {})
        if own.get("scheme") != self._scheme:
            raise ValueError(f"That is not the state of an hfhr.torch.{type(self).__name__}.")
        if own["format"] > _FORMAT:
            raise ValueError("That state is from a newer hfhr. Upgrade to load it.")
        super().load_state_dict(saved)
        # PyTorch would round the state to each parameter's own precision.
        parameters = [one for group in self.param_groups for one in group["params"]]
        for index, state in saved["state"].items():
            one = parameters[index]
            self.state[one] = {name: value.to(one.device) for name, value in state.items()}
        self._record, self._tuning = own["record"], self._new_tuning()
        if self._tuning and not self._tuning.load(own["tuning"]):
            raise ValueError("That state is damaged.")

    def __getstate__(self) -> dict[str, Any]:
        tuning = self._tuning.save() if self._tuning else []
        state: dict[str, Any] = super().__getstate__() | {"_record": self._record, "_saved": tuning}
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_saved" in state and (
            tuning := self.__dict__.setdefault("_tuning", self._new_tuning())
        ):
            tuning.load(state["_saved"])


def _move(stage: tuple[float, ...], q: Any, gradient: Any, state: dict[str, Any]) -> None:
    q_from_p, q_from_g, q_from_first, p_from_p, p_from_g, p_from_first, p_from_second = stage
    p, scale, first = state["momentum"], state.get("scale"), torch.randn_like(q)
    shift = (p * q_from_p).add_(first, alpha=q_from_first)
    p.mul_(p_from_p).add_(first, alpha=p_from_first)
    if p_from_second > 1e-6:
        p.add_(torch.randn_like(q), alpha=p_from_second)
    if gradient is not None:
        force = gradient if scale is None else gradient * scale
        shift.add_(force, alpha=q_from_g)
        p.add_(force, alpha=p_from_g)
    q.add_(shift if scale is None else shift.mul_(scale))


class HFHR(_Sampler):
    """Samples a module's parameters. It tunes itself, also on minibatches.

    The loss is the negative log posterior, or an unbiased estimate of it: for a batch, its mean
    negative log-likelihood times the number of all rows, plus the negative log prior. The noise
    comes from PyTorch's generator.

    Parameters
    ----------
    params : iterable
        Parameters, or groups of them, as for any optimizer.
    warmup : int, optional
        The first steps, whose draws are not to be kept; 1,000, or 0 with `step_size`.
    step_size : float, optional
        Runs the scheme as published, with no tuning.
    gamma : float, optional
        The friction; tuned, or 1 with `step_size`.
    alpha : float, optional
        HFHR's gradient correction; 0, or 0.1 with `step_size`.
    temperature : float
        Divides the loss.
    """

    _scheme = "hfhr"


class ULD(_Sampler):
    """Underdamped Langevin dynamics, the baseline of `HFHR`. It has the same parameters."""

    _scheme = "uld"
