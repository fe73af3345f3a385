"""The circuit that evaluation leaves behind: its wires, its bits and its gates."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from qbridge.ir import classical
from qbridge.ir.builder import Builder
from qbridge.ir.classical import FALSE, TRUE, Bits, Const, Expr, Op
from qbridge.ir.instructions import Apply, If, Measure, Reset
from qbridge.ir.operations import controlled, inverted, standard
from qbridge.languages.lambdaq.gates import STATES, Operation
from qbridge.limits import Limits, StepBudget, check


class Mark(NamedTuple):
    """A moment to go back to."""

    instructions: int
    wires: int


class Circuit:
    """Each measurement has a bit of its own, so an expression of bits keeps its value.

    Bits get their final numbers from `entry`, once the result is known.
    """

    def __init__(self, limits: Limits, budget: StepBudget) -> None:
        self.builder = Builder(limits)
        self.budget = budget
        self.wires = 0
        """The next unused wire. Arms of a branch start from the same one, and so share wires."""
        self.open_loops = 0
        self.same_bit: dict[int, int] = {}
        """Bits measured in different arms of a branch, which can be one bit."""
        self._facts: dict[int, Const] = {}

    def mark(self) -> Mark:
        return Mark(len(self.builder.body), self.wires)

    def rewind(self, mark: Mark) -> None:
        del self.builder.body[mark.instructions :]
        self.wires = mark.wires

    def add_wire(self, at: int) -> int:
        self.wires += 1
        check(self.builder.limits, "qubits", self.wires, at)
        return self.wires - 1

    def add_bit(self, at: int) -> int:
        return self.builder.add_bits(None, 1, at)[0]

    def new(self, bit: Expr, at: int) -> int:
        wire = self.add_wire(at)
        if self.open_loops:
            self.builder.emit(Reset(wire, at))
        if (bit := self.known(bit)) != FALSE:
            flip = standard("x", wire, at=at)
            self.builder.emit(flip if bit == TRUE else If(bit, (flip,), (), at))
        return wire

    def prepare(self, state: str, at: int) -> int:
        basis = STATES[state]
        wire = self.new(Const(basis.bit, 1), at)
        self.builder.extend(standard(name, wire, at=at) for name in basis.gates)
        return wire

    def measure(self, wire: int, at: int) -> Expr:
        bit = self.add_bit(at)
        self.builder.emit(Measure(wire, bit, at))
        return classical.bit(bit)

    def apply(
        self, operation: Operation, states: Sequence[str], wires: tuple[int, ...], at: int
    ) -> None:
        """The first wires are controls, one for each state."""
        gate, parameters = operation
        if not states:
            self.builder.emit(Apply(gate, wires, parameters, at))
            return
        bases = [STATES[state] for state in states]
        turns = [
            standard(name, wire, at=at)
            for wire, basis in zip(wires, bases, strict=False)
            for name in basis.gates
        ]
        gate = controlled(gate, [basis.bit for basis in bases])
        self.budget.spend(at, len(states) - 1)
        self.builder.extend(map(inverted, reversed(turns)))
        self.builder.emit(Apply(gate, wires, parameters, at))
        self.builder.extend(turns)

    @contextmanager
    def supposing(self) -> Iterator[None]:
        """What `suppose` is told inside is forgotten after."""
        count = len(self._facts)
        try:
            yield
        finally:
            while len(self._facts) > count:
                self._facts.popitem()

    def suppose(self, condition: Expr, holds: bool) -> None:
        if isinstance(condition, Bits):
            self._facts.setdefault(condition.indices[0], TRUE if holds else FALSE)
        elif isinstance(condition, Op) and condition.operator == "not":
            self.suppose(condition.operands[0], not holds)
        elif isinstance(condition, Op) and condition.operator == ("and" if holds else "or"):
            for operand in condition.operands:
                self.suppose(operand, holds)

    def known(self, bit: Expr) -> Expr:
        """The bit, simplified by what the enclosing branches have found out."""
        if not self._facts or isinstance(bit, Const):
            return bit
        return classical.replace_bits(bit, lambda i: self._facts.get(i) or classical.bit(i))


def swaps(moves: Mapping[int, int], at: int) -> Iterator[Apply]:
    """Carry each qubit from its wire to its new one. What was there is not needed any more."""
    place = {source: source for source in moves}
    occupant = dict(place)
    for source, target in moves.items():
        if (wire := place[source]) != target:
            yield standard("swap", min(wire, target), max(wire, target), at=at)
            del occupant[wire]
            if (displaced := occupant.get(target)) is not None:
                place[displaced], occupant[wire] = wire, displaced
            occupant[target] = source
