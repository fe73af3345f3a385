"""Turns the graph of bit logic back into expressions of a bounded size.

A part that would make an expression too large is stored in a bit first, in whatever way the
target has: that is all that differs between the levels of control.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from qbridge.ir import classical
from qbridge.ir.classical import FALSE, Expr
from qbridge.passes.classical.logic_graph import Logic, Signal

_MOST_LEAVES = 64
_MOST_LEAVES_TO_REPEAT = 3


class _Formula(NamedTuple):
    expression: Expr
    leaves: int
    bits: frozenset[int]
    is_conjunction: bool
    """It is an `and` of bits and negated bits."""
    is_parity: bool
    """It is an `xor` of those."""

    def negated(self) -> _Formula:
        negation = classical.invert(self.expression)
        return self._replace(expression=negation, is_conjunction=self.leaves == 1)


def _of_bit(index: int) -> _Formula:
    return _Formula(classical.bit(index), 1, frozenset((index,)), True, True)


class Formulas:
    """`write(bit, value)` emits what gives a bit a value.

    With `most_bits`, an expression that is not a plain conjunction reads no more bits than that.
    With `parities`, a plain parity is free of that bound too.
    """

    def __init__(
        self,
        logic: Logic,
        new_bit: Callable[[], int],
        write: Callable[[int, Expr], None],
        most_bits: int = _MOST_LEAVES,
        *,
        parities: bool = False,
    ) -> None:
        self._logic = logic
        self._new_bit = new_bit
        self._write = write
        self._most_bits = most_bits
        self._parities = parities
        self._known = {0: _Formula(FALSE, 0, frozenset(), False, True)}

    def expression(self, signal: Signal) -> Expr:
        for number in sorted(self._logic.uses([signal], self._known)):
            self._learn(number)
        if not self._fits(self._of(signal)):
            self._store(signal >> 1)
        return self._of(signal).expression

    def store_shared(self, signals: Sequence[Signal]) -> None:
        """Compute once what several parts read, for a target where storing is cheap."""
        for number, uses in sorted(self._logic.uses(signals, self._known).items()):
            self._learn(number)
            if uses > 1 and self._known[number].leaves > _MOST_LEAVES_TO_REPEAT:
                self._store(number)

    def assign(self, bits: Sequence[int], signals: Sequence[Signal]) -> None:
        """Write all the bits as if at once. Signals that read them are stale afterwards."""
        values = [
            (index, self.expression(signal))
            for index, signal in zip(bits, signals, strict=True)
            if self._logic.bit_of(signal) != index
        ]
        # From the top down, since in a sum each bit reads only those below it.
        written: set[int] = set()
        writes = []
        for index, value in reversed(values):
            if not written.isdisjoint(classical.bits_in(value)):
                value = self._stored(value).expression
            writes.append((index, value))
            written.add(index)
        for index, value in writes:
            self._write(index, value)

    @contextmanager
    def scope(self) -> Iterator[None]:
        """Forget afterwards what was stored inside, as in a loop that may not run."""
        outer = dict(self._known)
        yield
        self._known = outer

    def _of(self, signal: Signal) -> _Formula:
        formula = self._known[signal >> 1]
        return formula.negated() if signal & 1 else formula

    def _fits(self, formula: _Formula) -> bool:
        plain = formula.is_conjunction or (formula.is_parity and self._parities)
        small = plain or len(formula.bits) <= self._most_bits
        return small and formula.leaves <= _MOST_LEAVES

    def _learn(self, number: int) -> None:
        kind, left, right = self._logic.nodes[number]
        if kind != "and" and kind != "xor":
            self._known[number] = _of_bit(left)
            return
        while True:
            a, b = self._of(left), self._of(right)
            formula = _Formula(
                classical.binary(kind, a.expression, b.expression),
                a.leaves + b.leaves,
                a.bits | b.bits,
                kind == "and" and a.is_conjunction and b.is_conjunction,
                kind == "xor" and a.is_parity and b.is_parity,
            )
            # A parity may grow further, since it can be stored a term at a time.
            if self._fits(formula) or (kind == "xor" and formula.leaves <= _MOST_LEAVES):
                self._known[number] = formula
                return
            self._store((left if a.leaves >= b.leaves else right) >> 1)

    def _store(self, number: int) -> None:
        self._known[number] = self._stored(self._known[number].expression)

    def _stored(self, value: Expr) -> _Formula:
        index = self._new_bit()
        self._write(index, value)
        return _of_bit(index)
