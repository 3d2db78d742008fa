"""Markdown tables of whichever measurements there are."""

import math
from collections.abc import Iterator, Sequence

from peers.worker import Record
from peers.workloads import MATCHED_MODEL, SCORE_SETS, SCORE_SPLITS, WORKLOADS

NAMES = {
    "hfhr": "hfhr",
    "blackjax": "BlackJAX SGHMC",
    "jax-hfhr": "HFHR in JAX",
    "posteriors": "posteriors SGHMC",
    "nuts": "NumPyro NUTS",
    "bde": "sklearn-contrib-bde",
}
# A peer's full run may be longer than it needed, so also say when it came this near its end.
NEAR_NATS = 0.05

# (seconds, score) by rising budget.
Curve = Sequence[tuple[float, float]]


def time_to_stay(curve: Curve, level: float) -> float | None:
    """The time of the least budget from which on every score is at or above `level`."""
    reached = None
    for seconds, score in reversed(curve):
        if score < level:
            break
        reached = seconds
    return reached


def score_at(curve: Curve, limit: float) -> float | None:
    """The score of the largest budget within `limit`; the best would be a choice on test rows."""
    return next((score for seconds, score in reversed(curve) if seconds <= limit), None)


def _number(value: float | None, form: str = ".2f", unit: str = "") -> str:
    if value is None:
        return "-"
    return format(value, form) + unit if math.isfinite(value) else "failed"


def _table(title: str, note: str, header: list[str], rows: list[list[str]]) -> str:
    if not rows:
        return ""
    lines = [f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows)]
    return f"## {title}\n\n{note}\n\n" + "\n".join(lines)


def _steps_table(records: dict[str, Record]) -> str:
    rows = []
    for name, workload in WORKLOADS.items():
        ours = records.get(f"steps/{name}/hfhr")
        for sampler, label in NAMES.items():
            if run := records.get(f"steps/{name}/{sampler}"):
                ratio = ours["steps_per_second"] / run["steps_per_second"] if ours else None
                rows.append(
                    [
                        f"{name}, {workload.chains:,} chains",
                        label,
                        _number(run["steps_per_second"], ",.0f"),
                        _number(ratio, ".1f", "×"),
                        _number(run.get("compile_seconds"), ".1f"),
                        _number(run["cpu_seconds"] / run["seconds"], ".1f"),
                        run["variant"],
                    ]
                )
    header = ["Workload", "Sampler", "Steps/s", "hfhr's lead", "Compile s", "CPU/wall", "Variant"]
    note = "A step moves every chain once, with one full gradient each."
    return _table("Steps per second", note, header, rows)


def _peer_runs(records: dict[str, Record], peer: str) -> Iterator[tuple[str, int, Record]]:
    for name in SCORE_SETS:
        for split in SCORE_SPLITS:
            if run := records.get(f"score/{name}/{split}/{peer}"):
                yield name, split, run


def _peer_table(records: dict[str, Record], peer: str) -> str:
    rows = [
        [
            f"{name} {split}",
            _number(run["score"]),
            _number(run["seconds"], ".1f"),
            _number(time_to_stay(run["curve"], run["score"] - NEAR_NATS), ".1f"),
            _number(run["compile_seconds"], ".1f"),
            _number(run["cpu_seconds"], ".1f"),
            _number(run["cpu_seconds"] / (run["seconds"] + run["compile_seconds"]), ".1f"),
        ]
        for name, split, run in _peer_runs(records, peer)
    ]
    header = ["Split", "Score", "Seconds", f"Within {NEAR_NATS} from, s", "Compile s"]
    header += ["CPU s", "CPU/wall"]
    note = (
        "The score is the test log-likelihood per row. Only the last two columns include "
        "compilation. If CPU/wall is well below the number of cores, check for other load."
    )
    return _table(NAMES[peer], note, header, rows)


def _race_table(records: dict[str, Record], peer: str, model: str) -> str:
    rows = []
    for name, split, run in _peer_runs(records, peer):
        if ladder := records.get(f"score/{name}/{split}/hfhr-{model}"):
            ours = [
                (rung["seconds"], -math.inf if rung["score"] is None else rung["score"])
                for rung in ladder["rungs"]
            ]
            reached = time_to_stay(ours, run["score"])
            default = [rung["budget"] for rung in ladder["rungs"]].index(None)
            default_seconds, default_score = ours[default]
            rows.append(
                [
                    f"{name} {split}",
                    _number(run["score"]),
                    _number(run["seconds"], ".1f"),
                    _number(reached) if reached else "not reached",
                    _number(run["seconds"] / reached if reached else None, ".1f", "×"),
                    _number(score_at(ours, run["seconds"])),
                    _number(default_score),
                    _number(default_seconds),
                    _number(score_at(run["curve"], default_seconds)),
                ]
            )
    header = ["Split", "Peer's score", "Peer's s", "hfhr's s to it", "hfhr's lead"]
    header += ["hfhr in the peer's time", "hfhr's default length", "Its s", "Peer in that time"]
    note = (
        "hfhr's time is that of the whole command, at the least budget from which on it scores at "
        "or above the peer's final score. The peer's leaves out start-up, compilation and "
        "scoring. A dash for a score means no draws yet."
    )
    return _table(f"hfhr, {model} model, against {NAMES[peer]}", note, header, rows)


def render(records: dict[str, Record]) -> str:
    sections = [_steps_table(records)]
    for peer, matched in MATCHED_MODEL.items():
        sections.append(_peer_table(records, peer))
        sections += [_race_table(records, peer, model) for model in ("default", matched)]
    if setup := records.get("setup"):
        sections.append(f"{setup['cores']} cores. Peers: {', '.join(setup['versions'])}.")
    return "\n\n".join(filter(None, sections))
