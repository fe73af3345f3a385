"""Clifford circuits of any width: tableaux, and the phase that tableaux leave out."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
from qiskit import QiskitError
from qiskit.quantum_info import Clifford

from qbridge.equivalence.budget import OutOfReach, WorkBudget
from qbridge.equivalence.operations import Unitary, matrix_product
from qbridge.ir.gate_table import GATES
from qbridge.ir.linear_algebra.matrices import matrix_of

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix

Generator: TypeAlias = tuple[str, tuple[int, ...]]
"""`h`, `s` or `cx`, and its qubits."""

_WIDEST_GATE = 4
_ROUNDING = 1e-13
# A whole tableau takes n² / 2 bytes, so its rows are followed in batches.
_QUBITS_A_BATCH = 4096
# Cirq's stabilizer state takes 3n² bytes.
_WIDEST_WITH_PHASE = 8192
_WORDS = {"h": "h", "s": "s", "sdg": "sss", "z": "ss", "x": "hssh", "y": "sshssh", "id": ""}


class CliffordCircuit(NamedTuple):
    gates: list[Generator]
    phase: complex
    qubits: Sequence[int]

    def is_identity(self, work: WorkBudget, measured: Collection[int] = ()) -> bool:
        """Up to a global phase, and a phase for each value of the measured qubits."""
        starts = range(0, len(self.qubits), _QUBITS_A_BATCH)
        work.spend(0, len(starts) * (len(self.gates) + len(self.qubits)) // 8)
        return all(self._keeps_paulis(start, measured) for start in starts)

    def _keeps_paulis(self, start: int, measured: Collection[int]) -> bool:
        """Whether X and Z stay what they are, on each qubit of the batch from `start` on."""
        # Bit 2i of each integer is for the image of X on the batch's qubit i, and 2i + 1 for Z.
        batch = self.qubits[start : start + _QUBITS_A_BATCH]
        own = [0] * len(self.qubits)
        own[start : start + len(batch)] = [1 << 2 * i for i in range(len(batch))]
        x, z, signs = own.copy(), [each << 1 for each in own], 0
        for name, (a, *rest) in self.gates:
            if name == "cx":
                (b,) = rest
                signs ^= x[a] & z[b] & ~(x[b] ^ z[a])
                x[b] ^= x[a]
                z[a] ^= z[b]
                continue
            signs ^= x[a] & z[a]
            x[a], z[a] = (z[a], x[a]) if name == "h" else (x[a], z[a] ^ x[a])
        counted = ~sum(1 << 2 * i for i, qubit in enumerate(batch) if qubit in measured)
        return not signs & counted and not any(
            (x[i] ^ each | z[i] ^ each << 1) & counted for i, each in enumerate(own)
        )

    def amplitude_of_zeros(self, work: WorkBudget) -> complex:
        """From all zeros, by Cirq's form of a stabilizer state, which keeps the phase."""
        width = len(self.qubits)
        # A Hadamard gate costs Cirq a loop in Python over the qubits.
        cost = sum(64 * width if name == "h" else width for name, _ in self.gates)
        if width > _WIDEST_WITH_PHASE or not work.allows(cost):
            raise OutOfReach(
                f"the global phase of Clifford gates on {width:,} qubits is too costly to find",
                hint="pass up_to_global_phase=True",
            )
        work.spend(cost)
        from cirq import StabilizerStateChForm

        state = StabilizerStateChForm(len(self.qubits))
        for name, qubits in self.gates:
            if name == "cx":
                state.apply_cx(qubits[0], qubits[1])
            elif name == "h":
                state.apply_h(qubits[0])
            else:
                state.apply_z(qubits[0], exponent=0.5)
        return self.phase * complex(state.inner_product_of_state_and_x(0))


def as_clifford(gates: Sequence[Unitary], qubits: Sequence[int]) -> CliffordCircuit | None:
    """None if a gate is not Clifford."""
    places = {qubit: i for i, qubit in enumerate(qubits)}
    known: dict[tuple[object, ...], tuple[list[Generator], complex] | None] = {}
    generators: list[Generator] = []
    phase = 1 + 0j
    for gate in gates:
        operands = gate.qubits
        if len(operands) > _WIDEST_GATE:
            return None
        key = gate.matrix.tobytes(), gate.states
        if key not in known:
            known[key] = _generators(matrix_product([gate], operands))
        if (found := known[key]) is None:
            return None
        generators += [(name, tuple([places[operands[i]] for i in on])) for name, on in found[0]]
        phase *= found[1]
    return CliffordCircuit(generators, phase, qubits)


def _generators(matrix: Matrix) -> tuple[list[Generator], complex] | None:
    """Gates and a phase that give the matrix. Qiskit rounds, so its answer is checked."""
    try:
        circuit = Clifford.from_matrix(matrix).to_circuit()
    except QiskitError:
        return None
    gates: list[Generator] = []
    for instruction in circuit.data:
        on = tuple(circuit.find_bit(qubit).index for qubit in instruction.qubits)
        if instruction.name in _WORDS:
            gates += [(letter, on) for letter in _WORDS[instruction.name]]
        elif instruction.name == "swap":
            gates += [("cx", on), ("cx", on[::-1]), ("cx", on)]
        else:
            gates.append(("cx", on))
    unitaries = [Unitary(matrix_of(GATES[name]), on) for name, on in gates]
    made = matrix_product(unitaries, range(circuit.num_qubits))
    phase = complex(np.vdot(made, matrix)) / len(matrix)
    exact = abs(phase) > 0.5 and np.abs(made * phase - matrix).max() < _ROUNDING
    return (gates, phase / abs(phase)) if exact else None
