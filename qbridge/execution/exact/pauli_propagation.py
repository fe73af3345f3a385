"""Exact expectation values of stabilizer circuits at any width, with noise and feed-forward.

Each Pauli string is followed backwards to the start, where all qubits are 0. A Clifford gate maps
it to another string, and Pauli noise only scales it. A bit is one more wire, on which Z stands for
(-1) to the power of its value. Aer's tableau could only sample such noise and such branches.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qbridge.equivalence.branching.simulator import ReadoutErrors
from qbridge.equivalence.operations import ControlFlow, Operation, Unitary, matrix_product
from qbridge.ir.classical import Bits, Const, Expr, Op, extract
from qbridge.ir.instructions import Assign, Measure, Noise, Reset
from qbridge.ir.linear_algebra.channels import pauli_matrix
from qbridge.ir.linear_algebra.observables import PauliString

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix

# The code of a letter is its place here: bit 0 is its X part, and bit 1 its Z part.
_LETTERS = "IXZY"
_X, _Z = 1, 2
_WIDEST = 3
_MAX_LETTERS = 2**24
_ROUNDING = 1e-13


class _NotStabilizer(Exception):
    """A string would become too many strings."""


class _Images(NamedTuple):
    """For each string on an operation's qubits, what it was before: a factor times a string."""

    codes: NDArray[np.intp]
    factors: NDArray[np.float64]
    is_sum: NDArray[np.bool_]


def propagated_values(
    operations: Sequence[Operation], paulis: Sequence[PauliString], readout_errors: ReadoutErrors
) -> NDArray[np.float64] | None:
    """The value of each string after the operations, or None if they are not of this kind."""
    strings = _Strings(paulis)
    try:
        for operation in reversed(operations):
            if isinstance(operation, Measure) and operation.qubit in readout_errors:
                strings.move_before_misreading(operation.bit, readout_errors[operation.qubit])
            strings.move_before(operation)
    except _NotStabilizer:
        return None
    for wire in list(strings.codes):
        strings.move_before_zeroing(wire)
    return np.bincount(strings.owners, strings.factors, len(paulis)).astype(float)


class _Strings:
    """`codes` has, for each wire as `wires_of` numbers them, the letter of each string.

    Noise that depends on a bit splits a string in two. `owners` tells which one each came from.
    """

    def __init__(self, paulis: Sequence[PauliString]) -> None:
        self.factors = np.ones(len(paulis))
        self.owners = np.arange(len(paulis))
        self.codes: dict[int, NDArray[np.uint8]] = {}
        self._identity = np.zeros(len(paulis), dtype=np.uint8)
        self._images: dict[object, _Images] = {}
        for i, (letters, wires) in enumerate(paulis):
            for letter, wire in zip(letters, wires, strict=True):
                if wire not in self.codes:
                    self.codes[wire] = self._identity.copy()
                self.codes[wire][i] = _LETTERS.index(letter)

    def move_before(self, operation: Operation) -> None:
        match operation:
            case Unitary() | Noise():
                self._move_before_channel(operation)
            case Reset(qubit):
                self.move_before_zeroing(qubit)
            case Measure(qubit, bit):
                self.factors *= self._on(qubit) & _X == 0
                self._multiply(qubit, self.codes.pop(~bit, self._identity))
            case Assign(bits, value):
                read = [
                    (i, self.codes.pop(~bit)) for i, bit in enumerate(bits) if ~bit in self.codes
                ]
                for i, codes in read:
                    self._multiply_by_sign(extract(value, i), codes != 0)
            case ControlFlow("if", condition, (then, otherwise)):
                self._scale(condition, self._scaling_by(then), self._scaling_by(otherwise))
            case _:
                raise _NotStabilizer

    def move_before_zeroing(self, wire: int) -> None:
        self.factors *= self.codes.pop(wire, self._identity) & _X == 0

    def move_before_misreading(self, bit: int, confusion: NDArray[np.float64]) -> None:
        """Z on the bit becomes the mean of the recorded value's sign, given the true value."""
        chosen = self.codes.pop(~bit, self._identity) != 0
        if_0, if_1 = (np.where(chosen, row[0] - row[1], 1) for row in confusion)
        self._scale(Bits((bit,)), if_1, if_0)

    def _scale(
        self, truth: Expr, if_true: NDArray[np.float64], if_false: NDArray[np.float64]
    ) -> None:
        """Such a choice of two factors is their mean, plus half their difference times a sign."""
        plain, signed = (
            self.factors * (if_false + if_true) / 2,
            self.factors * (if_false - if_true) / 2,
        )
        count, split = len(plain), np.flatnonzero((plain != 0) & (signed != 0))
        self.factors = np.concatenate([np.where(plain != 0, plain, signed), signed[split]])
        if len(split):
            if len(self.factors) * len(self.codes) > _MAX_LETTERS:
                raise _NotStabilizer
            rows = np.concatenate([np.arange(count), split])
            self.codes = {wire: codes[rows] for wire, codes in self.codes.items()}
            self.owners, self._identity = self.owners[rows], self._identity[rows]
        chosen = np.concatenate([(plain == 0) & (signed != 0), np.ones(len(split), dtype=bool)])
        self._multiply_by_sign(truth, chosen)

    def _move_before_channel(self, operation: Unitary | Noise) -> None:
        if any(qubit in self.codes for qubit in operation.qubits):
            _, codes, factors = self._before(operation)
            self.factors *= factors
            for i, qubit in enumerate(operation.qubits):
                self.codes[qubit] = (codes >> 2 * i & 3).astype(np.uint8)

    def _before(
        self, operation: Unitary | Noise
    ) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float64]]:
        """Each string's code on the operation's qubits after it, its code before, and a factor."""
        if len(qubits := operation.qubits) > _WIDEST:
            raise _NotStabilizer
        key = operation.channel if isinstance(operation, Noise) else _key_of(operation)
        if key not in self._images:
            self._images[key] = _images_under(_kraus_operators(operation))
        images = self._images[key]
        after = np.zeros(len(self.factors), dtype=np.intp)
        for i, qubit in enumerate(qubits):
            after |= self._on(qubit) << 2 * i
        if (images.is_sum[after] & (self.factors != 0)).any():
            raise _NotStabilizer
        return after, images.codes[after], images.factors[after]

    def _scaling_by(self, block: Sequence[Operation]) -> NDArray[np.float64]:
        """The factor that the block gives each string. It may do nothing else to them."""
        scaling = np.ones(len(self.factors))
        for operation in block:
            if not isinstance(operation, Unitary | Noise):
                raise _NotStabilizer
            after, before, factors = self._before(operation)
            if ((after != before) & (self.factors * factors != 0)).any():
                raise _NotStabilizer
            scaling *= factors
        return scaling

    def _multiply_by_sign(self, truth: Expr, chosen: NDArray[np.bool_]) -> None:
        """Multiply the chosen strings by (-1) to the power of `truth`, a parity of bits."""
        if not chosen.any():
            return
        match truth:
            case Const(value):
                self.factors[chosen] *= (-1) ** value
            case Bits((bit,)):
                self._multiply(~bit, (chosen * _Z).astype(np.uint8))
            case Op("xor", operands):
                for operand in operands:
                    self._multiply_by_sign(operand, chosen)
            case Op("not" | "eq", operands) if operands[0].width == 1:
                self.factors[chosen] *= -1
                for operand in operands:
                    self._multiply_by_sign(operand, chosen)
            case _:
                raise _NotStabilizer

    def _multiply(self, wire: int, codes: NDArray[np.uint8]) -> None:
        """For letters that are I or Z, whose product has no phase."""
        self.codes[wire] = self._on(wire) ^ codes

    def _on(self, wire: int) -> NDArray[np.uint8]:
        return self.codes.get(wire, self._identity)


def _key_of(gate: Unitary) -> object:
    return gate.matrix.tobytes(), gate.states


def _kraus_operators(operation: Unitary | Noise) -> Sequence[Matrix]:
    if isinstance(operation, Noise):
        return operation.channel.kraus
    return [matrix_product([operation], operation.qubits)]


def _images_under(kraus: Sequence[Matrix]) -> _Images:
    """From the Pauli transfer matrix of the channel's adjoint."""
    size = len(kraus[0])
    strings = _all_strings(size.bit_length() - 1)
    before = np.sum([each.conj().T @ strings @ each for each in kraus], axis=0)
    transfer = np.einsum("aij,bji->ab", before, strings).real / size
    codes = np.abs(transfer).argmax(axis=1)
    factors = transfer[np.arange(len(codes)), codes]
    whole = np.round(factors)
    factors = np.where(np.abs(factors - whole) < _ROUNDING / 100, whole, factors)
    return _Images(codes, factors, (np.abs(transfer) > _ROUNDING).sum(axis=1) > 1)


@cache
def _all_strings(width: int) -> Matrix:
    """Their matrices by code, with the first qubit in the lowest two bits."""
    return np.array([pauli_matrix(word[::-1]) for word in product(_LETTERS, repeat=width)])
