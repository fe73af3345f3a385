"""Finds the range of each variable at the top of a loop, by trying the body until none grows."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Mapping
from typing import Generic, TypeVar

from qbridge.ir.integers import Bounds, includes, joined

Key = TypeVar("Key", bound=Hashable)

MOST_COUNTED_ITERATIONS = 1_000
"""A loop that runs no more often than this is tried once an iteration, so its ranges are exact."""
_MOST_WIDENINGS_TO_THRESHOLDS = 8


class LoopRanges(Generic[Key]):
    """Try the body from `head`, and pass what it leaves to `settle`, until that returns True.

    Without a count of `iterations`, a range that grows twice is widened to the next of the
    `thresholds`, or to the end of its type. Once none grows, one more trial narrows them again.
    """

    def __init__(
        self,
        head: Mapping[Key, Bounds],
        full_range: Callable[[Key], Bounds],
        iterations: int | None = None,
        thresholds: Collection[int] = (),
    ) -> None:
        self.head = dict(head)
        self.may_narrow = True
        self._full_range = full_range
        self._iterations = iterations if (iterations or 0) <= MOST_COUNTED_ITERATIONS else None
        self._thresholds = thresholds
        self._trials = 0

    def settle(self, needed: Mapping[Key, Bounds]) -> bool:
        """`needed` holds each variable's values on entry and at each end of the last trial."""
        head = self.head
        self._trials += 1
        grown = {key: span for key, span in needed.items() if not includes(head[key], span)}
        if self._trials == self._iterations:
            return True
        if self._iterations or self._trials == 1:
            self.head = {**head, **{key: joined(head[key], grown[key]) for key in grown}}
        elif grown:
            self.head = {**head, **{key: self._widened(key, span) for key, span in grown.items()}}
        elif self.may_narrow:
            self.head, self.may_narrow = {**head, **needed}, False
        return self.head == head

    def give_up(self) -> None:
        """Take the full ranges, which one more trial confirms."""
        self.head = {key: self._full_range(key) for key in self.head}
        self.may_narrow = False

    def _widened(self, key: Key, needed: Bounds) -> Bounds:
        (low, high), (least, most) = self.head[key], self._full_range(key)
        stops = self._thresholds if self._trials <= _MOST_WIDENINGS_TO_THRESHOLDS else ()
        if needed[0] < low:
            low = max([min(least, needed[0]), *[stop for stop in stops if stop <= needed[0]]])
        if needed[1] > high:
            high = min([max(most, needed[1]), *[stop for stop in stops if stop >= needed[1]]])
        return low, high
