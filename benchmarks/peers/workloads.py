"""What is measured: the data, networks and numbers of chains."""

from dataclasses import dataclass

from uci_data import PARKINSONS

FRICTION = 1.0
# A step's cost does not depend on its size, so this is small enough to be stable everywhere.
STEP_SIZE = 1e-5


@dataclass(frozen=True)
class Workload:
    """A model whose steps are timed: ReLU, an N(0, 1) prior and the full gradient."""

    data: str
    hidden: tuple[int, ...]
    chains: int

    @property
    def regression(self) -> bool:
        return self.data != PARKINSONS

    def widths(self, inputs: int) -> list[int]:
        return [inputs, *self.hidden, 1 if self.regression else 2]


WORKLOADS = {
    "parkinsons-10": Workload(PARKINSONS, (10,), 1000),
    "concrete-50": Workload("concrete", (50,), 16),
    "concrete-4x16": Workload("concrete", (16, 16, 16, 16), 16),
}

# The regression sets, splits and network on which time to a test log-likelihood is measured.
SCORE_SETS = ("yacht", "energy", "concrete")
SCORE_SPLITS = (0, 1, 2)
SCORE_HIDDEN = 50
# hfhr's options for its own model and for those nearest to the peers'. NUTS has the default prior,
# and bde's noise, like the default's, varies with the input.
MODELS: dict[str, dict[str, object]] = {
    "default": {},
    "gaussian": {"likelihood": "gaussian"},
    "normal-prior": {"prior": "normal"},
}
MATCHED_MODEL = {"nuts": "gaussian", "bde": "normal-prior"}
