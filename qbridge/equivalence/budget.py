"""The limits on exact simulation, and the error for what lies beyond them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from qbridge.errors import LimitError

MAX_QUBITS = 24
_MAX_WORK = 2**32
# What Python and NumPy take for any call, in updates of one amplitude.
_WORK_A_CALL = 2**11


class OutOfReach(LimitError):
    """Its message is only the cause. `failing_as` says what could not be done."""


@contextmanager
def failing_as(failure: str, hint: str) -> Iterator[None]:
    """Raise an `OutOfReach` from the block as a LimitError that reads "failure: cause"."""
    try:
        yield
    except OutOfReach as error:
        message = f"{failure}: {error.message}"
        raise LimitError(message, hint=error.hint or hint, at=error._at) from None


def all_hold(checks: Iterable[Callable[[], bool]]) -> bool:
    """One check that fails settles it, even if another is beyond the limits."""
    doubt = None
    for check in checks:
        try:
            if not check():
                return False
        except LimitError as error:
            doubt = error
    if doubt:
        raise doubt
    return True


class WorkBudget:
    """Counts the amplitudes that a simulation computes, so that it ends."""

    def __init__(self) -> None:
        self._left = _MAX_WORK

    def allows(self, amplitudes: int) -> bool:
        return amplitudes <= self._left

    def spend(self, amplitudes: int, times: int = 1) -> None:
        self._left -= (amplitudes + _WORK_A_CALL) * times
        if self._left < 0:
            raise OutOfReach("the simulation would take too long")


def check_memory(amplitudes: int) -> None:
    if amplitudes > 1 << MAX_QUBITS:
        raise OutOfReach(f"the branches take more memory than a state of {MAX_QUBITS} qubits")
