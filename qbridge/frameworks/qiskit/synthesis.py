"""Qiskit's synthesis, for the lowering pipeline, checked to be exact in phase."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from qiskit import QiskitError, QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import MCPhaseGate, MCXGate, UnitaryGate
from qiskit.quantum_info import Operator, random_unitary
from qiskit.synthesis import qs_decomposition, two_qubit_cnot_decompose

from qbridge.errors import LimitError, UnsupportedError
from qbridge.frameworks.qiskit.importing.angles import import_angle
from qbridge.frameworks.qiskit.standard_gates import BY_QISKIT_NAME
from qbridge.ir.angles import substitute
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import MatrixGate
from qbridge.ir.instructions import Apply
from qbridge.ir.linear_algebra.one_qubit import euler_angles
from qbridge.ir.operations import phase, split_controls, standard

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix

_MAX_MATRIX_QUBITS = 8
_MAX_CONTROLS = 256
_TOLERANCE = 1e-10
_ATTEMPTS = 4
_ANGLE = "angle"


def synthesise(operation: Apply) -> Sequence[Apply]:
    """Standard gates for a matrix, or for `x` or `p` under controls that are all on 1."""
    gate, qubits, parameters, at = operation
    steps: Sequence[Apply]
    if isinstance(gate, MatrixGate):
        steps = _of_matrix(gate.matrix, at)
    else:
        base, states = split_controls(gate)
        if len(states) > _MAX_CONTROLS:
            raise LimitError(
                f"this needs a gate with {len(states):,} controls to be synthesised",
                hint=f"gates are synthesised for up to {_MAX_CONTROLS} controls",
                at=at,
            )
        steps = _under_controls(base is GATES["x"], len(states))
        if parameters:
            values = {_ANGLE: parameters[0]}
            steps = [
                step._replace(parameters=tuple([substitute(a, values) for a in step.parameters]))
                for step in steps
            ]
    return [
        Apply(step, tuple([qubits[i] for i in operands]), angles, at)
        for step, operands, angles, _ in steps
    ]


@lru_cache(maxsize=32)
def _under_controls(flip: bool, count: int) -> tuple[Apply, ...]:
    # With a symbol Qiskit can neither wrap the angle nor drop a small one.
    gate = MCXGate(count) if flip else MCPhaseGate(Parameter(_ANGLE), count)
    circuit = QuantumCircuit(count + 1)
    circuit.append(gate, circuit.qubits)
    return tuple(_flattened(circuit, range(count + 1)))


def _of_matrix(matrix: Matrix, at: int) -> list[Apply]:
    count = len(matrix).bit_length() - 1
    if count == 0:
        return [phase(float(np.angle(matrix[0, 0])))]
    if count == 1:
        *angles, rest = euler_angles(matrix.tolist())
        return [standard("u", 0, parameters=angles), *([phase(rest)] if rest else [])]
    if count > _MAX_MATRIX_QUBITS:
        raise LimitError(
            f"this needs a matrix on {count} qubits to be synthesised",
            hint=f"matrices are synthesised for up to {_MAX_MATRIX_QUBITS} qubits",
            at=at,
        )
    # Frameworks accept a matrix that is unitary to a few digits; synthesis needs them all.
    left, _, right = np.linalg.svd(matrix)
    for factors in _factorisations(left @ right):
        circuits = [_exact_circuit(factor) for factor in factors]
        if all(circuit is not None for circuit in circuits):
            return [step for circuit in circuits for step in _flattened(circuit, range(count))]
    raise UnsupportedError(
        f"Qiskit finds no exact circuit for this matrix on {count} qubits",
        hint="give the gate a definition",
        at=at,
    )


def _factorisations(matrix: Matrix) -> Iterator[list[Matrix]]:
    """Qiskit rounds a matrix that is close to a special one, but not a random factor of it."""
    yield [matrix]
    for seed in range(_ATTEMPTS):
        first = random_unitary(len(matrix), seed=seed).data
        yield [first, matrix @ first.conj().T]


def _exact_circuit(matrix: Matrix) -> Any:
    try:
        circuit = two_qubit_cnot_decompose(matrix) if len(matrix) == 4 else qs_decomposition(matrix)
    except QiskitError:
        return None
    return circuit if np.abs(Operator(circuit).data - matrix).max() < _TOLERANCE else None


def _flattened(circuit: Any, qubits: Sequence[int]) -> Iterator[Apply]:
    places = dict(zip(circuit.qubits, qubits, strict=True))
    for instruction in circuit.data:
        operands = tuple([places[qubit] for qubit in instruction.qubits])
        if instruction.is_standard_gate() and instruction.name in BY_QISKIT_NAME:
            angles = tuple(map(import_angle, instruction.params))
            yield Apply(BY_QISKIT_NAME[instruction.name], operands, angles)
        elif isinstance(instruction.operation, UnitaryGate):
            yield from synthesise(Apply(MatrixGate(instruction.operation.to_matrix()), operands))
        else:
            yield from _flattened(instruction.operation.definition, operands)
    if angle := import_angle(circuit.global_phase):
        yield phase(angle)
