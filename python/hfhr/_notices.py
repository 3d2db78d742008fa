"""What a fit or a prediction has to say."""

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


class NoticeWarning(UserWarning):
    """Data was not used as its owner may expect, or an answer rests on a guess."""

    def __init__(self, message: str, notice: Notice | None = None) -> None:
        super().__init__(message)
        self.notice = notice


class VerdictWarning(UserWarning):
    """A fit's verdict is "caution" or "unreliable"."""


def warn_of(notices: Iterable[Notice], stacklevel: int) -> None:
    """Graver notices are part of the verdict."""
    for notice in notices:
        if notice.severity == "warning":
            message = f"{notice.text} {notice.remedy}".strip()
            warnings.warn(NoticeWarning(message, notice), stacklevel=stacklevel + 1)
