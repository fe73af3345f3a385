"""Pauli channels: the matrix of an error, and telling such a channel from its Kraus operators."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from qbridge.ir.gate_table import GATES

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix

_PAULIS = np.array([GATES[name].rows() for name in ("id", "x", "y", "z")])
_WIDEST = 5
_ROUNDING = 1e-14


def pauli_matrix(letters: Sequence[str]) -> Matrix:
    """With the first operand's letter first."""
    matrix: Matrix = np.ones((1, 1), dtype=complex)
    for letter in letters:
        matrix = np.kron(_PAULIS["IXYZ".index(letter)], matrix)
    return matrix


def pauli_probabilities(kraus: Sequence[Matrix]) -> dict[str, float] | None:
    """The chance of each Pauli error that can occur, or None for any other kind of channel.

    A key such as "XI" has the first operand's letter first. Above 5 qubits the answer is None.
    """
    width = len(kraus[0]).bit_length() - 1
    if not 0 < width <= _WIDEST:
        return None
    # Each step trades one qubit's row and column axes for a last axis over I, X, Y and Z.
    terms = np.array(kraus).reshape(len(kraus), *[2] * (2 * width))
    for left in range(width, 0, -1):
        terms = np.tensordot(terms, _PAULIS / 2, axes=([left, 2 * left], [2, 1]))
    terms = terms.reshape(len(kraus), -1)
    process = terms.T @ terms.conj()
    chances = process.diagonal().real
    if np.abs(process - np.diag(chances)).max() > _ROUNDING:
        return None
    # Squaring a square root moves the last bit: 14 digits give back the 0.1 that was written.
    return {
        "".join(letters): float(f"{chance:.14g}")
        for letters, chance in zip(product("IXYZ", repeat=width), chances, strict=True)
        if chance > _ROUNDING**2
    }
