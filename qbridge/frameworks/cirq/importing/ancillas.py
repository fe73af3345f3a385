"""The wires of the qubits that decompositions allocate. One that is freed is used again."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import cirq
import numpy as np

from qbridge.errors import QBridgeError
from qbridge.ir.builder import Builder
from qbridge.ir.gates import DefinedGate
from qbridge.ir.instructions import Apply, Barrier, Delay, For, Instruction, Reset
from qbridge.ir.linear_algebra.matrices import matrix_of
from qbridge.ir.walk import qubits_in, remap_qubits, walk

_WIDEST_CHECKED = 7


class Allocations(cirq.SimpleQubitManager):
    """For one decomposition: every qubit is new, and `freed` tells which were given back."""

    def __init__(self, number: int) -> None:
        super().__init__(prefix=f"_qbridge_{number}")
        self.freed: set[cirq.Qid] = set()
        self._own: set[cirq.Qid] = set()

    def qalloc(self, n: int, dim: int = 2) -> list[cirq.Qid]:
        self._own.update(qubits := super().qalloc(n, dim))
        return qubits

    def qborrow(self, n: int, dim: int = 2) -> list[cirq.Qid]:
        self._own.update(qubits := super().qborrow(n, dim))
        return qubits

    def qfree(self, qubits: Iterable[cirq.Qid]) -> None:
        self.freed |= self._own.intersection(qubits)


class HelperPool:
    """Hands out helper wires that are at 0."""

    def __init__(self, builder: Builder) -> None:
        self.wires: set[int] = set()
        self._builder = builder
        self._free: list[int] = []

    def take(self) -> int:
        self.wires.add(wire := self._free.pop() if self._free else self._builder.helper_qubit())
        return wire

    def reset_and_release(self, wires: Sequence[int]) -> None:
        self._builder.extend(map(Reset, wires))
        self._free += reversed(wires)

    def release(self, wire: int, life: Sequence[Instruction]) -> None:
        """Take back a freed ancilla, given the instructions from its first use to its last.

        Cirq asks a decomposition to free a qubit as it got it. That is taken on trust only for a
        unitary that is symbolic or too wide to check.
        """
        if all(isinstance(each, Apply | Barrier | Delay | For) for each in walk(life)):
            if self._ends_at_zero(wire, life):
                self._free.append(wire)
            return
        last = next((each for each in reversed(life) if wire in qubits_in([each])), None)
        if isinstance(last, Reset):
            self._free.append(wire)
        else:
            self.reset_and_release([wire])

    def _ends_at_zero(self, wire: int, life: Sequence[Instruction]) -> bool:
        used = qubits_in(life) - {wire}
        at_zero = [wire, *used.intersection(self._free)]
        order = [*at_zero, *used.difference(at_zero)]
        if len(order) > _WIDEST_CHECKED:
            return True
        body = remap_qubits(tuple(life), {qubit: i for i, qubit in enumerate(order)})
        try:
            matrix = matrix_of(DefinedGate("life", len(order), (), body))
        except QBridgeError:
            return True
        return bool(np.abs(matrix[1::2, :: 1 << len(at_zero)]).max() < 1e-9)
