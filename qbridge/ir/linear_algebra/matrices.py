"""The matrix of any gate. The only part of the IR that imports NumPy."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, assert_never

import numpy as np

from qbridge.errors import NOWHERE, LimitError, UnsupportedError, quoted
from qbridge.ir.angles import Angle, numeric, symbols_in
from qbridge.ir.gates import (
    Controlled,
    DefinedGate,
    Gate,
    Inverse,
    MatrixGate,
    OpaqueGate,
    Power,
    StandardGate,
)
from qbridge.ir.instructions import Apply, Block, Box, For
from qbridge.ir.linear_algebra.one_qubit import principal_phase
from qbridge.ir.walk import bind, iteration_count
from qbridge.limits import Limits, StepBudget

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix

MAX_MATRIX_QUBITS = 12
# As Qiskit's own test of a unitary or a channel.
_UNITARITY_TOLERANCE = 1e-5
# A power multiplies the rounding error of each eigenphase; past this it would show.
_LARGEST_EXPONENT = 2.0**24


def matrix_of(
    gate: Gate, parameters: Sequence[Angle] = (), at: int = NOWHERE, limits: Limits | None = None
) -> Matrix:
    return _Matrices(at, limits or Limits()).of(gate, parameters)


def preserves_trace(operators: Sequence[Matrix]) -> bool:
    """Whether they are a channel's Kraus operators. One alone is then unitary."""
    total = sum(each.conj().T @ each for each in operators)
    return bool(np.abs(total - np.eye(len(operators[0]))).max() < _UNITARITY_TOLERANCE)


def reversed_operands(matrix: Matrix) -> Matrix:
    """Between the IR's order and the textbook's, where the first operand is most significant."""
    count = len(matrix).bit_length() - 1
    axes = [*range(count - 1, -1, -1), *range(2 * count - 1, count - 1, -1)]
    return matrix.reshape((2,) * 2 * count).transpose(axes).reshape(matrix.shape)


def applied(matrix: Matrix, qubits: Sequence[int], states: Matrix) -> Matrix:
    """The matrix applied to those qubits of a state, or of each column of a matrix."""
    total, count = len(states).bit_length() - 1, len(qubits)
    axes = [total - 1 - qubit for qubit in reversed(qubits)]
    tensor = np.moveaxis(states.reshape((2,) * total + (-1,)), axes, range(count))
    product = (matrix @ tensor.reshape(1 << count, -1)).reshape(tensor.shape)
    return np.moveaxis(product, range(count), axes).reshape(states.shape)


def eigenphases(matrix: Matrix) -> tuple[list[float], Matrix]:
    """A unitary's eigenphases in (-π, π], and orthonormal eigenvectors as columns."""
    from scipy.linalg import schur

    triangle, vectors = schur(matrix, output="complex")
    return [principal_phase(value) for value in np.diag(triangle)], vectors


class _Matrices:
    """Remembers definitions, so that gates which each call the last one twice stay cheap."""

    def __init__(self, at: int, limits: Limits) -> None:
        self._at = at
        self._budget = StepBudget(limits)
        self._known: dict[tuple[DefinedGate, tuple[float, ...]], Matrix] = {}

    def of(self, gate: Gate, angles: Sequence[Angle]) -> Matrix:
        self._budget.spend(self._at, 10)
        parameters = numeric(angles)
        if parameters is None:
            raise UnsupportedError(
                f"this needs the gate's matrix, but {quoted(symbols_in(angles)[0])} has no value",
                hint="give the parameter a value first",
                at=self._at,
            )
        if gate.num_qubits > MAX_MATRIX_QUBITS and not isinstance(gate, MatrixGate):
            raise LimitError(
                f"this needs the matrix of a gate on {gate.num_qubits} qubits",
                hint=f"matrices are computed for up to {MAX_MATRIX_QUBITS} qubits",
                at=self._at,
            )
        match gate:
            case StandardGate():
                return np.array(gate.rows(*parameters), dtype=complex)
            case MatrixGate():
                return gate.matrix
            case DefinedGate():
                if (gate, parameters) not in self._known:
                    body = bind(gate.body, dict(zip(gate.parameters, parameters, strict=True)))
                    self._known[gate, parameters] = self._of_block(body, gate.num_qubits)
                return self._known[gate, parameters]
            case Controlled(base, states):
                matrix = np.eye(1 << gate.num_qubits, dtype=complex)
                first = sum(state << i for i, state in enumerate(states))
                active = slice(first, None, 1 << len(states))
                matrix[active, active] = self.of(base, parameters)
                return matrix
            case Inverse(base):
                return self.of(base, parameters).conj().T
            case Power(base):
                return self._power(self.of(base, parameters[1:]), parameters[0])
            case OpaqueGate(name):
                raise UnsupportedError(
                    f"the gate {quoted(name)} is opaque: it has no matrix",
                    hint="give it a definition",
                    at=self._at,
                )
            case _:
                assert_never(gate)

    def _of_block(self, block: Block, num_qubits: int) -> Matrix:
        total = np.eye(1 << num_qubits, dtype=complex)
        for each in block:
            if isinstance(each, Apply):
                total = applied(self.of(each.gate, each.parameters), each.qubits, total)
            elif isinstance(each, Box):
                total = self._of_block(each.body, num_qubits) @ total
            elif isinstance(each, For) and each.variable is None:
                total = (
                    self._power(self._of_block(each.body, num_qubits), iteration_count(each))
                    @ total
                )
            elif isinstance(each, For):
                for value in each.values:
                    self._budget.spend(self._at, 10)
                    body = bind(each.body, {str(each.variable): float(value)})
                    total = self._of_block(body, num_qubits) @ total
        return total

    def _power(self, matrix: Matrix, exponent: float) -> Matrix:
        if abs(exponent) > _LARGEST_EXPONENT:
            raise LimitError(
                f"a power above {_LARGEST_EXPONENT:,.0f} cannot be computed exactly",
                hint="reduce the exponent by the gate's period, or scale its angle instead",
                at=self._at,
            )
        phases, vectors = eigenphases(matrix)
        power: Matrix = (vectors * np.exp(1j * exponent * np.array(phases))) @ vectors.conj().T
        return power
