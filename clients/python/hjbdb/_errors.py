"""hjbdb's errors and warnings, as Python's."""

from __future__ import annotations

import inspect
import warnings

from ._result import Result


class Error(Exception):
    """A command failed, with this message.

    status is its exit status: 1 for a failure, and 2 for bad usage or input. result is what it gave all the same, or
    None: the best run if the accuracy was not reached, or a sweep of which some cases failed.
    """

    def __init__(self, message: str, status: int = 1, result: Result | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.result = result


class HjbdbWarning(UserWarning):
    """A command gave a result, and a reason to doubt it."""


def warn(message: str) -> None:
    """Warn at the line that called this package."""
    level = 1
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
        level += 1
    warnings.warn(message, HjbdbWarning, stacklevel=level)
