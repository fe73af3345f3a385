"""The circuit that evaluation leaves behind: its wires, its bits and its gates."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from qbridge.errors import SourceError
from qbridge.ir import classical
from qbridge.ir.builder import Builder
from qbridge.ir.classical import FALSE, TRUE, Bits, Const, Expr, Op
from qbridge.ir.instructions import Apply, If, Measure, Reset
from qbridge.ir.operations import controlled, inverted, standard
from qbridge.languages.lambdaq.gates import STATES, Operation
from qbridge.limits import Limits, StepBudget, check


class Mark(NamedTuple):
    """How many of each thing the circuit had at some moment, to go back there."""

    instructions: int
    wires: int
    facts: int
    modifiers: int


class Circuit:
    """Each measurement has a bit of its own, so an expression of bits keeps its value.

    Bits get their final numbers from `entry_point`, once the result is known.
    """

    def __init__(
        self, limits: Limits, budget: StepBudget, warn: Callable[[str, int], None]
    ) -> None:
        self.warn = warn
        self.builder = Builder(limits)
        self.budget = budget
        self.wires = 0
        """The next unused wire. Arms of a branch start from the same one, and so share wires."""
        self.open_loops = 0
        self.same_bit: dict[int, int] = {}
        """Bits measured in different arms of a branch, which can be one bit."""
        self.modifiers: list[tuple[str, int]] = []
        """The name and position of each `inverse`, `power` or `control` under way."""
        self._facts: dict[int, tuple[int, Const]] = {}
        """For each bit that the enclosing branches have tested, its rank here and its value."""

    def mark(self) -> Mark:
        return Mark(len(self.builder.body), self.wires, len(self._facts), len(self.modifiers))

    def rewind(self, mark: Mark) -> None:
        del self.builder.body[mark.instructions :]
        del self.modifiers[mark.modifiers :]
        self.wires = mark.wires

    def add_wire(self, at: int) -> int:
        self.wires += 1
        check(self.builder.limits, "qubits", self.wires, at)
        return self.wires - 1

    def add_bit(self, at: int) -> int:
        return self.builder.add_bits(None, 1, at)[0]

    def new(self, bit: Expr, at: int) -> int:
        self._refuse_under_modifier("new", at)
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
        self._refuse_under_modifier("measure", at)
        bit = self.add_bit(at)
        self.builder.emit(Measure(wire, bit, at))
        return classical.bit(bit)

    def reset(self, wire: int, at: int) -> None:
        self._refuse_under_modifier("reset", at)
        self.builder.emit(Reset(wire, at))

    def _refuse_under_modifier(self, word: str, at: int) -> None:
        if self.modifiers:
            name, called_at = self.modifiers[-1]
            raise SourceError(
                f"'{name}' takes a function that only applies gates, but this one uses '{word}'",
                hint="make helper qubits before the call, and measure after it",
                at=at,
                related=[(called_at, f"'{name}' is called here")],
            )

    def apply(
        self, operation: Operation, states: Sequence[str], wires: tuple[int, ...], at: int
    ) -> None:
        """The first wires are controls, one for each state."""
        gate, parameters = operation
        if not states:
            self.builder.emit(Apply(gate, wires, parameters, at))
            return
        gate = controlled(gate, [STATES[state].bit for state in states])
        self.budget.spend(at, len(states) - 1)
        with self.in_bases(wires, states, at):
            self.builder.emit(Apply(gate, wires, parameters, at))

    @contextmanager
    def in_bases(self, wires: Sequence[int], states: Sequence[str], at: int) -> Iterator[None]:
        """Inside, each control's state has been turned into 0 or 1."""
        turns = [
            standard(name, wire, at=at)
            for wire, state in zip(wires, states, strict=False)
            for name in STATES[state].gates
        ]
        self.builder.extend(map(inverted, reversed(turns)))
        yield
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
            self._facts.setdefault(
                condition.indices[0], (len(self._facts), TRUE if holds else FALSE)
            )
        elif isinstance(condition, Op) and condition.operator == "not":
            self.suppose(condition.operands[0], not holds)
        elif isinstance(condition, Op) and condition.operator == ("and" if holds else "or"):
            for operand in condition.operands:
                self.suppose(operand, holds)

    def known(self, bit: Expr, then: Mark | None = None) -> Expr:
        """The bit, simplified by what the enclosing branches have found out, or had by `then`."""
        if not self._facts or isinstance(bit, Const):
            return bit
        count = then.facts if then else len(self._facts)

        def replacement(index: int) -> Expr:
            rank, value = self._facts.get(index, (count, FALSE))
            return value if rank < count else classical.bit(index)

        return classical.replace_bits(bit, replacement)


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
