"""A bound on the size of a circuit's matrix product state, from its gates alone."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qbridge.execution.simulators.analysis.channels import pauli_terms
from qbridge.ir.gate_table import GATES
from qbridge.ir.instructions import Apply, Block, If, Measure, Noise, Reset, While
from qbridge.ir.operations import split_controls
from qbridge.ir.walk import qubits_in

_DIAGONAL = {GATES[name] for name in ("id", "z", "s", "sdg", "t", "tdg", "rz", "p", "u1", "rzz")}
_KEEPS_BASIS_STATES = _DIAGONAL | {GATES[name] for name in ("x", "y", "swap")}
_ONE_PRODUCT_OF_PAULIS = {GATES[name] for name in ("rxx", "ryy", "rzz", "rzx", "ecr")}


def bond_bits(body: Block, qubits: Sequence[int]) -> list[int]:
    """For each cut between neighbouring qubits, a bound on log2 of its Schmidt rank."""
    bonds = _Bonds(qubits)
    bonds.add(body, certain=True)
    size = len(qubits)
    return [min(int(bits), cut + 1, size - cut - 1) for cut, bits in enumerate(bonds.bits)]


def state_bytes(bonds: Sequence[int]) -> int:
    """The tensors, and the work space to split the largest pair of them."""
    tensors = [32 << left + right for left, right in zip([0, *bonds], [*bonds, 0], strict=True)]
    return sum(tensors) + 16 * max(tensors)


class _Bonds:
    def __init__(self, qubits: Sequence[int]) -> None:
        self._place = {qubit: place for place, qubit in enumerate(qubits)}
        self.bits = np.zeros(max(len(qubits) - 1, 0), dtype=np.int64)
        # The others are in a basis state, and so entangled with nothing.
        self._superposed: set[int] = set()
        # Gates that share a control, and leave it alone in between, double a rank only once.
        self._reach: dict[int, tuple[int, int]] = {}

    def add(self, block: Block, *, certain: bool = False) -> None:
        """`certain` if every shot runs the block."""
        for each in block:
            if isinstance(each, Apply):
                self._gate(each)
            elif isinstance(each, If):
                self.add(each.then)
                self.add(each.otherwise)
            elif isinstance(each, Measure | Reset) and certain:
                self._superposed.difference_update(self._places([each.qubit]))
            elif isinstance(each, Noise) and pauli_terms(each.channel) is None:
                self._anything(self._places(each.qubits), len(each.qubits))
            elif isinstance(each, While):
                # Iterations can pile up entanglement, but not among qubits that no gate joins.
                self._superposed.update(self._places(sorted(qubits_in(each.body))))
                for _ in range(2):
                    before = self.bits.copy()
                    self._reach.clear()
                    self.add(each.body)
                self.bits[self.bits > before] += len(qubits_in(each.body))

    def _places(self, qubits: Sequence[int]) -> list[int]:
        return [self._place[qubit] for qubit in qubits if qubit in self._place]

    def _gate(self, operation: Apply) -> None:
        base, states = split_controls(operation.gate)
        places = self._places(operation.qubits)
        controls = [place for place in places[: len(states)] if place in self._superposed]
        targets = places[len(states) :]
        if base in _DIAGONAL:
            controls += [place for place in targets if place in self._superposed]
            targets = []
        if not controls and base in _KEEPS_BASIS_STATES and self._superposed.isdisjoint(targets):
            return
        if len(controls) == 1 and len(targets) == 1:
            self._from_control(controls[0], targets[0])
            self._anything(targets, 0)
        elif len(controls) == 2 and not targets:
            self._from_control(*sorted(controls, key=lambda place: place not in self._reach))
        elif places := controls + targets:
            simple = len(targets) < 2 or base in _ONE_PRODUCT_OF_PAULIS
            self.bits[min(places) : max(places)] += 1 if simple else len(places)
            self._anything(targets, 0)

    def _from_control(self, control: int, target: int) -> None:
        low, high = self._reach.get(control, (control, control))
        self.bits[target:low] += 1
        self.bits[high:target] += 1
        self._reach[control] = min(low, target), max(high, target)

    def _anything(self, places: Sequence[int], bits: int) -> None:
        self._superposed.update(places)
        for place in places:
            self._reach.pop(place, None)
        if bits:
            self.bits[min(places) : max(places)] += bits
