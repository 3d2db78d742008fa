"""Bayesian neural networks for tables, as scikit-learn estimators, and their sampler."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hfhr._native import SamplingError
from hfhr._native import version as __version__
from hfhr._notices import Notice, NoticeWarning, VerdictWarning

if TYPE_CHECKING:
    from hfhr._estimators import HFHRClassifier, HFHRRegressor, load
    from hfhr._sample import Chains, sample

__all__ = [
    "Chains",
    "HFHRClassifier",
    "HFHRRegressor",
    "Notice",
    "NoticeWarning",
    "SamplingError",
    "VerdictWarning",
    "__version__",
    "load",
    "sample",
]


# scikit-learn takes a second to import, and the command has no use for it.
def __getattr__(name: str) -> Any:
    if name == "torch":
        return import_module("hfhr.torch")
    if name not in __all__:
        raise AttributeError(f"module 'hfhr' has no attribute '{name}'")
    module = "hfhr._sample" if name in ("Chains", "sample") else "hfhr._estimators"
    return getattr(import_module(module), name)


def __dir__() -> list[str]:
    return __all__
