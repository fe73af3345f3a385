"""Truth functions of bits, as one graph in which equal parts are shared."""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence
from typing import Literal, TypeAlias

from qbridge.errors import NOWHERE
from qbridge.limits import Limits, exceeded

Signal: TypeAlias = int
"""Twice the number of a node, plus 1 for its negation: `signal ^ 1` is "not"."""
Node: TypeAlias = tuple[Literal["zero", "bit", "and", "xor"], int, int]

ZERO: Signal = 0
ONE: Signal = 1


class Logic:
    """A node comes after its operands, so the order of numbers is an order of evaluation."""

    def __init__(self, limits: Limits) -> None:
        self.nodes: list[Node] = [("zero", 0, 0)]
        self.at = NOWHERE
        """The instruction being worked on, for a LimitError."""
        self._limits = limits
        self._signals: dict[Node, Signal] = {}
        self._gates = 0

    def reserve(self, gates: int) -> None:
        if self._gates + gates > self._limits.steps:
            raise exceeded(self._limits, "steps", self.at, "its arithmetic is too much bit logic")

    def _signal(self, node: Node) -> Signal:
        if node not in self._signals:
            if node[0] != "bit":
                self.reserve(1)
                self._gates += 1
            self._signals[node] = 2 * len(self.nodes)
            self.nodes.append(node)
        return self._signals[node]

    def bit(self, index: int) -> Signal:
        return self._signal(("bit", index, 0))

    def bit_of(self, signal: Signal) -> int | None:
        """The bit that the signal is, if it is just one."""
        kind, index, _ = self.nodes[signal >> 1]
        return index if kind == "bit" and not signal & 1 else None

    def both(self, a: Signal, b: Signal) -> Signal:
        a, b = min(a, b), max(a, b)
        if a in (ZERO, b ^ 1):
            return ZERO
        if a in (ONE, b):
            return b
        kind, left, right = self.nodes[b >> 1]
        if kind == "and" and a ^ 1 in (left, right):
            return a if b & 1 else ZERO
        if kind == "and" and a in (left, right):
            return self.both(a, (right if a == left else left) ^ 1) if b & 1 else b
        return self._signal(("and", a, b))

    def either(self, a: Signal, b: Signal) -> Signal:
        return self.both(a ^ 1, b ^ 1) ^ 1

    def differ(self, a: Signal, b: Signal) -> Signal:
        negated = (a ^ b) & 1
        a, b = min(a, b) & ~1, max(a, b) & ~1
        if a in (ZERO, b):
            return a ^ b ^ negated
        kind, left, right = self.nodes[b >> 1]
        if kind == "xor" and a in (left, right):
            return (right if a == left else left) ^ negated
        return self._signal(("xor", a, b)) ^ negated

    def select(self, test: Signal, if_true: Signal, if_false: Signal) -> Signal:
        if if_true == if_false:
            return if_true
        if if_true in (ONE, test):
            return self.either(test, if_false)
        if if_false in (ONE, test ^ 1):
            return self.either(test ^ 1, if_true)
        kind, left, right = self.nodes[if_true >> 1]
        if if_true == if_false ^ 1 or (kind == "xor" and if_false & ~1 in (left, right)):
            return self.differ(if_false, self.both(test, self.differ(if_true, if_false)))
        return self.either(self.both(test, if_true), self.both(test ^ 1, if_false))

    def all_of(self, signals: Sequence[Signal]) -> Signal:
        if len(signals) < 2:
            return signals[0] if signals else ONE
        half = len(signals) // 2
        return self.both(self.all_of(signals[:half]), self.all_of(signals[half:]))

    def uses(self, signals: Iterable[Signal], known: Container[int] = ()) -> dict[int, int]:
        """The nodes that the signals need, short of the known ones, and how often each is read."""
        uses: dict[int, int] = {}
        pending = [signal >> 1 for signal in signals]
        while pending:
            number = pending.pop()
            if number in known:
                continue
            uses[number] = uses.get(number, 0) + 1
            kind, left, right = self.nodes[number]
            if uses[number] == 1 and kind in ("and", "xor"):
                pending += (left >> 1, right >> 1)
        return uses
