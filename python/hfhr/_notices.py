"""What a fit or a prediction has to say."""

import inspect
import warnings
from collections.abc import Iterable
from typing import NamedTuple


class Notice(NamedTuple):
    """`code` is the same in later versions. `severity` is info, warning, caution or unreliable."""

    code: str
    severity: str
    column: str
    text: str
    remedy: str


class Verdict(NamedTuple):
    level: str
    text: str
    next: str


class NoticeWarning(UserWarning):
    """Data was not used as its owner may expect, or an answer rests on a guess."""

    def __init__(self, message: str, notice: Notice | None = None) -> None:
        super().__init__(message)
        self.notice = notice


class VerdictWarning(UserWarning):
    """A fit's verdict is "caution" or "unreliable"."""


def warn(warning: Warning) -> None:
    """Points at the nearest line outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


def warn_unless_good(verdict: Verdict) -> None:
    if verdict.level != "good":
        warn(VerdictWarning("Verdict: {}. {} {}".format(*verdict)))


def warn_of(notices: Iterable[Notice]) -> None:
    """Graver notices are part of the verdict."""
    for notice in notices:
        if notice.severity == "warning":
            message = f"{notice.text} {notice.remedy}".strip()
            warn(NoticeWarning(message, notice))
