"""Turns an exception from a user's or a library's own gate into an error that can be placed."""

from __future__ import annotations

from qbridge.errors import QBridgeError, SourceError


def as_qbridge_error(error: Exception, culprit: str) -> QBridgeError:
    """The error itself if it is ours, else a `SourceError` that has it as its cause.

    What is no fault of the gate is raised again: a warning that the caller has made an error, and
    running out of stack or memory, which the limits report.
    """
    if isinstance(error, QBridgeError):
        return error
    if isinstance(error, Warning | RecursionError | MemoryError):
        raise error
    detail = f": {error}" if str(error) else ""
    wrapped = SourceError(f"{culprit} raised {type(error).__name__}{detail[:300]}")
    wrapped.__cause__ = error
    return wrapped
