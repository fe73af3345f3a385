"""Clifford circuits of any width: tableaux, and the phase that tableaux leave out."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
from qiskit import QiskitError
from qiskit.quantum_info import Clifford

from qbridge.equivalence.operations import Step, product
from qbridge.ir.gate_table import GATES
from qbridge.ir.matrices import matrix_of

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix

Generator: TypeAlias = tuple[str, tuple[int, ...]]
"""`h`, `s` or `cx`, and its qubits."""

_WIDEST_GATE = 4
_ROUNDING = 1e-13
_WORDS = {"h": "h", "s": "s", "sdg": "sss", "z": "ss", "x": "hssh", "y": "sshssh", "id": ""}


class CliffordCircuit(NamedTuple):
    gates: list[Generator]
    phase: complex
    qubits: Sequence[int]

    def keeps_paulis(self, measured: Collection[int] = ()) -> bool:
        """Whether it is the identity, but for a phase on each value of the measured qubits."""
        # Bit 2i of each integer is for the image of X on qubit i, and bit 2i + 1 for that of Z.
        x = [1 << 2 * i for i in range(len(self.qubits))]
        z = [2 << 2 * i for i in range(len(self.qubits))]
        signs = 0
        for name, (a, *rest) in self.gates:
            if name == "cx":
                (b,) = rest
                signs ^= x[a] & z[b] & ~(x[b] ^ z[a])
                x[b] ^= x[a]
                z[a] ^= z[b]
                continue
            signs ^= x[a] & z[a]
            x[a], z[a] = (z[a], x[a]) if name == "h" else (x[a], z[a] ^ x[a])
        free = sum(1 << 2 * i for i, qubit in enumerate(self.qubits) if qubit in measured)
        return not signs & ~free and not any(
            (x[i] ^ 1 << 2 * i | z[i] ^ 2 << 2 * i) & ~free for i in range(len(self.qubits))
        )

    def amplitude_of_zeros(self) -> complex:
        """From all zeros, by Cirq's form of a stabilizer state, which keeps the phase."""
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


def as_clifford(steps: Sequence[Step], qubits: Sequence[int]) -> CliffordCircuit | None:
    places = {qubit: i for i, qubit in enumerate(qubits)}
    known: dict[tuple[object, ...], tuple[list[Generator], complex] | None] = {}
    gates: list[Generator] = []
    phase = 1 + 0j
    for step in steps:
        operands = step.qubits
        if len(operands) > _WIDEST_GATE:
            return None
        key = step.matrix.tobytes(), step.states
        if key not in known:
            known[key] = _generators(product([step], operands))
        if (found := known[key]) is None:
            return None
        gates += [(name, tuple([places[operands[i]] for i in on])) for name, on in found[0]]
        phase *= found[1]
    return CliffordCircuit(gates, phase, qubits)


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
    steps = [Step(matrix_of(GATES[name]), on) for name, on in gates]
    made = product(steps, range(circuit.num_qubits))
    phase = complex(np.vdot(made, matrix)) / len(matrix)
    exact = abs(phase) > 0.5 and np.abs(made * phase - matrix).max() < _ROUNDING
    return (gates, phase / abs(phase)) if exact else None
