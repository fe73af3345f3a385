"""Holds each two-qubit gate to three entanglers, which is enough for any.

A decomposition that has to work for symbols may take more, and so may a definition. Such a gate
goes on as its matrix, which the transpiler synthesises in the device's own entangler. A fold or a
subcircuit is many gates under one name: where gates are to be kept, each of those is held to three.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qbridge.ir.angles import Symbol, symbols_in
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import SUBCIRCUIT, DefinedGate, Gate, Inverse, MatrixGate, Power, StandardGate
from qbridge.ir.instructions import Apply, Block, Instruction
from qbridge.ir.linear_algebra.matrices import matrix_of
from qbridge.ir.operations import split_controls
from qbridge.ir.walk import map_blocks, walk
from qbridge.limits import Limits
from qbridge.passes.gates.blocks import body_of
from qbridge.passes.refusals import free_symbols

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix

_ENOUGH = 3
_ONE_CX = ("cx", "cz", "ecr")
_PAIR = (0, 1)
# The steps, less their controls, that Cirq's FSim, SWAP**t and a controlled H**t are imported as.
_ONE_GATE_IN_STEPS = (["xx_plus_yy", "p"], ["rxx", "ryy", "rzz"], ["ry", "p", "ry"])


class Merged(NamedTuple):
    """A call of a definition whose own two-qubit gates became three entanglers."""

    saved: int
    at: int


@dataclass
class Resynthesis:
    operations: Collection[str]
    """The device's."""
    expand: Callable[[Block], Block]
    """Gives gates as standard gates and matrices."""
    limits: Limits
    keep_gates: bool
    """Folds and subcircuits keep their steps."""
    merged: list[Merged] = field(default_factory=list)
    _known: dict[object, tuple[Apply, int] | None] = field(default_factory=dict)
    _sequences: dict[object, bool] = field(default_factory=dict)

    def rewrite(self, block: Block) -> Block:
        made: list[Instruction] = []
        for group in _by_source_gate(block):
            first = group[0]
            calls = [each for each in group if isinstance(each, Apply)]
            if not isinstance(first, Apply):
                made.append(map_blocks(first, self.rewrite))
            elif len(first.qubits) != 2 or not (found := self._replacement(calls)):
                made += calls
            else:
                made.append(found[0]._replace(qubits=first.qubits, at=first.at))
                self.merged += [Merged(found[1], first.at)] if found[1] else []
        return tuple(made)

    def _replacement(self, calls: Sequence[Apply]) -> tuple[Apply, int] | None:
        """One call for the steps of one gate, and the entanglers merged away. None if they stay."""
        plain = all(isinstance(call.gate, StandardGate) for call in calls)
        if isinstance(calls[0].gate, MatrixGate) or (plain and self._is_affordable(calls)):
            return None
        if (key := tuple([(call.gate, call.parameters) for call in calls])) not in self._known:
            on_pair = tuple([call._replace(qubits=_PAIR) for call in calls])
            if self._is_sequence(on_pair[0]):
                self._known[key] = self._step_by_step(on_pair[0]), 0
            else:
                self._known[key] = self._as_matrix(on_pair)
        return self._known[key]

    def _is_affordable(self, steps: Sequence[Instruction]) -> bool:
        # In another entangler, such as iSWAP, each cx of a decomposition may cost two.
        most = _ENOUGH if any(name in self.operations for name in _ONE_CX) else 1
        return entanglers_in(steps, self.operations) <= most

    def _step_by_step(self, call: Apply) -> Apply:
        body = self.rewrite(body_of(call))
        names = tuple(dict(free_symbols(body)))
        return Apply(DefinedGate(SUBCIRCUIT, 2, names, body), _PAIR, tuple(map(Symbol, names)))

    def _as_matrix(self, calls: Sequence[Apply]) -> tuple[Apply, int] | None:
        if any(symbols_in(call.parameters) for call in calls):
            return None
        steps = self.expand(tuple(calls))
        # A barrier or a delay inside is there to keep the parts apart.
        if self._is_affordable(steps) or not all(isinstance(each, Apply) for each in steps):
            return None
        gate = calls[0].gate
        while isinstance(gate, Inverse | Power):
            gate = gate.base
        merges = isinstance(gate, DefinedGate) and sum(map(_joins_qubits, steps)) > _ENOUGH
        saved = entanglers_in(steps, self.operations) - _ENOUGH if merges else 0
        return Apply(MatrixGate(self._matrix(steps, calls[0].at)), _PAIR), saved

    def _matrix(self, steps: Block, at: int) -> Matrix:
        return matrix_of(DefinedGate("pair", 2, (), steps), (), at, self.limits)

    def _is_sequence(self, call: Apply) -> bool:
        """Whether it calls a two-qubit definition whose steps have to stay apart."""
        gate = call.gate.base if isinstance(call.gate, Inverse) else call.gate
        if not isinstance(gate, DefinedGate) or gate.num_qubits != 2:
            return False
        if (key := (call.gate, call.parameters)) not in self._sequences:
            self._sequences[key] = bool(symbols_in(call.parameters)) or (
                self.keep_gates
                and (gate.name == SUBCIRCUIT or self._is_fold(body_of(call._replace(qubits=_PAIR))))
            )
        return self._sequences[key]

    def _is_fold(self, body: Block) -> bool:
        """Whether it has a two-qubit gate twice in a row, or one in a stretch that does nothing."""
        calls = [each for each in body if isinstance(each, Apply)]
        # A loop repeats, and a barrier or a delay keeps the parts apart.
        if len(calls) < len(body) or any(map(self._is_sequence, calls)):
            return True
        if any(_joins_qubits(one) and one[:3] == other[:3] for one, other in pairwise(calls)):
            return True
        # A stretch does nothing if the product so far, less its phase, comes back to a value.
        product, pairs = np.eye(4, dtype=complex), 0
        pairs_when_first_seen = {_without_phase(product): 0}
        for call in calls:
            product = self._matrix((call,), call.at) @ product
            pairs += _joins_qubits(call)
            if pairs_when_first_seen.setdefault(_without_phase(product), pairs) < pairs:
                return True
        return False


def entanglers_in(body: Sequence[Instruction], operations: Collection[str]) -> int:
    """About how many a lowered block takes."""
    return sum(_cost(each.gate, operations) for each in walk(body) if isinstance(each, Apply))


def _joins_qubits(instruction: Instruction) -> bool:
    return isinstance(instruction, Apply) and len(instruction.qubits) > 1


def _without_phase(matrix: Matrix) -> bytes:
    # Adding 0 turns -0.0 into 0.0.
    return bytes((np.outer(matrix, matrix.conj()).round(9) + 0).tobytes())


def _by_source_gate(block: Block) -> Iterator[Sequence[Instruction]]:
    """Each instruction alone, but the steps of one gate of the source together."""

    def rotation(each: Instruction, first: Apply) -> str | None:
        if isinstance(each, Apply) and (each.at, each.qubits) == (first.at, first.qubits):
            base = split_controls(each.gate)[0]
            return base.name if isinstance(base, StandardGate) else None
        return None

    start = 0
    while start < len(block):
        first, length = block[start], 1
        if isinstance(first, Apply) and first.parameters and len(first.qubits) == 2:
            names = [rotation(each, first) for each in block[start : start + 3]]
            length = next((len(own) for own in _ONE_GATE_IN_STEPS if names[: len(own)] == own), 1)
        yield block[start : (start := start + length)]


def _cost(gate: Gate, operations: Collection[str]) -> int:
    if gate.num_qubits < 2:
        return 0
    if not isinstance(gate, StandardGate):
        return _ENOUGH
    return 1 if gate.name in operations else _cx_count(gate)


@cache
def _cx_count(gate: StandardGate) -> int:
    if gate.decomposition is None:
        return gate.num_qubits - 1 if gate.num_qubits else 0
    steps = gate.decomposition(*[1.0] * gate.num_parameters)
    return sum(_cx_count(GATES[name]) for name, qubits, _ in steps if qubits[1:])
