"""Counts compile-time steps, and counts them more heavily where the work could be endless."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from qbridge.limits import StepBudget

# So that an endless program meets the limit in seconds, while a long `for` keeps all its room.
_UNBOUNDED_WEIGHT = 3

T = TypeVar("T")


class Budget(StepBudget):
    weight = 1
    has_unrolled = False
    """A loop was unrolled for the sake of its variable."""
    keeps_loops = False
    """That took too many steps, so from now on such a loop stays one if it can."""
    guarded_in_vain = 0
    """Iterations that were unrolled for `while` loops that then stayed loops."""

    def spend(self, at: int, steps: int = 1) -> None:
        self.left -= steps * self.weight
        if self.left < 0:
            super().spend(at, 0)

    def weigh(self, at: int, steps: int = 1) -> None:
        """Work that counts only where it could be endless."""
        if self.weight > 1:
            self.spend(at, steps)

    def unbounded(self, action: Callable[[], T]) -> T:
        """Run a loop or a recursion that may never end."""
        outer, self.weight = self.weight, _UNBOUNDED_WEIGHT
        try:
            return action()
        finally:
            self.weight = outer
