"""The quantum state of one branch: a mixture of a few vectors, or else a density matrix.

A state is not normalised: its trace is the probability of its branch. Qubits are given by the
numbers of the state's axes, so a state knows nothing of the program.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qbridge.equivalence.budget import MAX_QUBITS, WorkBudget, check_memory
from qbridge.equivalence.operations import Unitary, apply_unitary
from qbridge.ir.instructions import Channel

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix

# Eigenvalues that are this much smaller than the largest are rounding.
_ROUNDING = 1e-15
# A matrix with so few rows is quick to diagonalise.
_SMALL = 32
_WIDEST_SUPEROPERATOR = 3


class Vectors(NamedTuple):
    """An axis for each qubit, and a last one over the vectors of the mixture."""

    tensor: Matrix

    @property
    def width(self) -> int:
        return self.tensor.ndim - 1

    def probability(self) -> float:
        return float(np.vdot(self.tensor, self.tensor).real)

    def diagonal(self) -> NDArray[np.float64]:
        """The probability of each basis state, with an axis for each qubit."""
        return np.asarray((self.tensor.real**2 + self.tensor.imag**2).sum(axis=-1))

    def rounding(self) -> float:
        """A probability below this is 0. The error is in the amplitudes, so it is squared."""
        return 1e-24

    def overlap(self, flipped: tuple[int, ...], signed: tuple[int, ...]) -> complex:
        """The trace of the state times X on the `flipped` axes and, before that, Z on `signed`."""
        products = (np.flip(self.tensor, flipped).conj() * self.tensor).sum(axis=-1)
        return _signed_sum(products, signed)

    def scaled(self, probability: float) -> Vectors:
        return Vectors(self.tensor * probability**0.5)

    def after_gate(self, gate: Unitary) -> Vectors:
        return Vectors(apply_unitary(self.tensor, gate, range(self.width)))

    def after_channel(self, channel: Channel, axes: tuple[int, ...], work: WorkBudget) -> State:
        if _is_dense(self.width, self.tensor.shape[-1] * len(channel.kraus)):
            return self.as_density(work).after_channel(channel, axes, work)
        check_memory(self.tensor.size * len(channel.kraus))
        return mixture([self.after_gate(Unitary(each, axes)) for each in channel.kraus], work)

    def with_qubit(self, axis: int, value: int) -> Vectors:
        check_memory(2 * self.tensor.size)
        return Vectors(_with_axis(self.tensor, axis, value))

    def projected(self, axis: int, value: int) -> Vectors:
        """Without the qubit, which was found to have this value."""
        return Vectors(self.tensor.take([value], axis).squeeze(axis))

    def traced_out(self, axis: int, work: WorkBudget) -> State:
        halves = [self.projected(axis, value) for value in (0, 1)]
        if min(1 << self.width - 1, 2 * self.tensor.shape[-1]) <= _SMALL:
            return mixture(halves, work)
        # The state has not grown, so its rank is not worth a long search.
        return Vectors(np.concatenate([half.tensor for half in halves], axis=-1))

    def as_vectors(self, work: WorkBudget) -> Vectors:
        return self

    def as_density(self, work: WorkBudget) -> Density:
        columns = self.tensor.reshape(1 << self.width, -1)
        work.spend(columns.size * len(columns) // 8)
        return Density((columns @ columns.conj().T).reshape((2,) * 2 * self.width))


class Density(NamedTuple):
    """An axis for each qubit's row index, and then one for each column index."""

    tensor: Matrix

    @property
    def width(self) -> int:
        return self.tensor.ndim // 2

    @property
    def matrix(self) -> Matrix:
        return self.tensor.reshape(1 << self.width, -1)

    def probability(self) -> float:
        return float(self.matrix.trace().real)

    def diagonal(self) -> NDArray[np.float64]:
        """The probability of each basis state, with an axis for each qubit."""
        return np.asarray(self.matrix.diagonal().real.reshape((2,) * self.width))

    def rounding(self) -> float:
        """A probability below this is 0."""
        return max(_ROUNDING * self.probability(), 1e-24)

    def overlap(self, flipped: tuple[int, ...], signed: tuple[int, ...]) -> complex:
        """The trace of the state times X on the `flipped` axes and, before that, Z on `signed`."""
        matrix = np.flip(self.tensor, self._columns(flipped)).reshape(1 << self.width, -1)
        entries = matrix.diagonal().reshape((2,) * self.width)
        return _signed_sum(entries, signed)

    def scaled(self, probability: float) -> Density:
        return Density(self.tensor * probability)

    def after_gate(self, gate: Unitary) -> Density:
        matrix, targets, controls, states = gate
        on_columns = Unitary(matrix.conj(), self._columns(targets), self._columns(controls), states)
        axes = range(self.tensor.ndim)
        return Density(apply_unitary(apply_unitary(self.tensor, gate, axes), on_columns, axes))

    def after_channel(self, channel: Channel, axes: tuple[int, ...], work: WorkBudget) -> State:
        if len(axes) <= _WIDEST_SUPEROPERATOR:
            whole = Unitary(_superoperator(channel), axes + self._columns(axes))
            return Density(apply_unitary(self.tensor, whole, range(self.tensor.ndim)))
        work.spend(self.tensor.size, len(channel.kraus))
        parts = (self.after_gate(Unitary(each, axes)).tensor for each in channel.kraus)
        return Density(sum(parts, np.zeros_like(self.tensor)))

    def with_qubit(self, axis: int, value: int) -> State:
        if 1 << self.width <= _SMALL:
            # It may have a low rank, and many more qubits may follow.
            return self.as_vectors(WorkBudget()).with_qubit(axis, value)
        check_memory(4 * self.tensor.size)
        with_row = _with_axis(self.tensor, axis, value)
        return Density(_with_axis(with_row, self.width + 1 + axis, value))

    def projected(self, axis: int, value: int) -> Density:
        """Without the qubit, which was found to have this value."""
        return Density(np.asarray(self.tensor.take(value, self.width + axis).take(value, axis)))

    def traced_out(self, axis: int, work: WorkBudget) -> State:
        return Density(np.asarray(self.tensor.trace(axis1=axis, axis2=self.width + axis)))

    def as_vectors(self, work: WorkBudget) -> Vectors:
        work.spend(8**self.width // 8)
        weights, vectors = _eigensystem(self.matrix)
        return Vectors((vectors * np.sqrt(weights)).reshape((2,) * self.width + (-1,)))

    def as_density(self, work: WorkBudget) -> Density:
        return self

    def _columns(self, axes: tuple[int, ...]) -> tuple[int, ...]:
        return tuple([self.width + axis for axis in axes])


State: TypeAlias = Vectors | Density


def mixture(states: Sequence[State], work: WorkBudget) -> State:
    """The sum of the states: as few vectors as its rank, or a density matrix if that is high."""
    width, tensors = states[0].width, [state.tensor for state in states]
    if Density in map(type, states) or _is_dense(width, sum(each.shape[-1] for each in tensors)):
        return Density(np.asarray(sum(state.as_density(work).tensor for state in states)))
    columns = np.concatenate(tensors, axis=-1).reshape(1 << width, -1)
    work.spend(columns.size * columns.shape[1] // 8, 2)
    _, directions = _eigensystem(columns.conj().T @ columns)
    return Vectors((columns @ directions).reshape((2,) * width + (-1,)))


def _is_dense(width: int, vectors: int) -> bool:
    return 2 * width <= MAX_QUBITS and 16 * vectors > 1 << width


def _eigensystem(matrix: Matrix) -> tuple[NDArray[np.float64], Matrix]:
    """The eigenvalues of a positive matrix that are more than rounding, and their vectors."""
    weights, vectors = np.linalg.eigh(matrix)
    weights = weights.clip(min=0)
    kept = weights >= weights[-1] * _ROUNDING
    return weights[kept], vectors[:, kept]


def _signed_sum(tensor: Matrix, signed: tuple[int, ...]) -> complex:
    for axis in sorted(signed, reverse=True):
        tensor = np.asarray(tensor.take(0, axis) - tensor.take(1, axis))
    return complex(np.sum(tensor))


def _with_axis(tensor: Matrix, axis: int, value: int) -> Matrix:
    return np.stack([tensor, np.zeros_like(tensor)][:: -1 if value else 1], axis=axis)


@lru_cache(maxsize=256)
def _superoperator(channel: Channel) -> Matrix:
    return np.asarray(sum(np.kron(each.conj(), each) for each in channel.kraus))
