"""Imports Qiskit's evolution gates as exactly exp(-iHt): their definitions may approximate it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp

from qbridge.errors import UnsupportedError
from qbridge.ir.angles import Angle, Symbolic
from qbridge.ir.gates import MatrixGate
from qbridge.ir.instructions import Apply, Block
from qbridge.ir.operations import phase, under_controls

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix

_MAX_QUBITS = 10


def _hamiltonian(gate: Any) -> Any:
    parts = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    return SparsePauliOp.sum(
        [
            each if isinstance(each, SparsePauliOp) else SparsePauliOp.from_sparse_observable(each)
            for each in parts
        ]
    )


def product_formula(gate: Any) -> Any:
    """A Pauli evolution as one rotation a term, if its terms commute, else None."""
    paulis = _hamiltonian(gate).paulis
    x, z = paulis.x.astype(np.float32), paulis.z.astype(np.float32)
    if any(((x @ row_z + z @ row_x) % 2).any() for row_x, row_z in zip(x, z, strict=True)):
        return None
    return PauliEvolutionGate(gate.operator, gate.time).definition


def pauli_matrix(gate: Any) -> Matrix:
    hamiltonian = _hamiltonian(gate)
    if gate.num_qubits > _MAX_QUBITS or hamiltonian.parameters:
        raise UnsupportedError(
            "a Pauli evolution whose terms do not commute has an exact form only with numeric "
            f"coefficients, on up to {_MAX_QUBITS} qubits",
            hint="to convert its product formula instead, call decompose() on the circuit first",
        )
    return np.asarray(hamiltonian.to_matrix(), dtype=complex)


def evolution(hamiltonian: Matrix, time: Angle, name: str) -> Block:
    energies, vectors = np.linalg.eigh(hamiltonian)
    qubits = tuple(range(len(hamiltonian).bit_length() - 1))
    if not isinstance(time, Symbolic):
        matrix = (vectors * np.exp(-1j * time * energies)) @ vectors.conj().T
        return (Apply(MatrixGate(matrix, name), qubits),)
    phases = [
        under_controls(phase(-float(energy) * time), qubits, [state >> i & 1 for i in qubits])
        for state, energy in enumerate(energies)
        if energy
    ]
    vectors = vectors.astype(complex)
    return (
        Apply(MatrixGate(vectors.conj().T), qubits),
        *phases,
        Apply(MatrixGate(vectors), qubits),
    )
