"""From a written matrix to a unitary gate. Imported only for programs that have one."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from qbridge.errors import SourceError, counted, quoted
from qbridge.ir.gates import MatrixGate
from qbridge.ir.linear_algebra.matrices import reversed_operands
from qbridge.parsing.grammar import Tree

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix

_TOLERANCE = 0.01
# Below this a matrix is as unitary as floats allow, and keeps every digit.
_ROUNDING = 1e-13
_DECIMAL_COMMA = re.compile(r"(?<![0-9.])0,[0-9]*[1-9](?![0-9.])")


def matrix_gate(name: str, matrix: Tree, entry: Callable[[Tree], complex]) -> MatrixGate:
    rows = [list(map(entry, row.children)) for row in matrix.children]
    _check_shape(name, matrix)
    unitary = _nearest_unitary(name, np.array(rows, dtype=complex), matrix.at)
    return MatrixGate(reversed_operands(unitary), name)


def _check_shape(name: str, matrix: Tree) -> None:
    size = len(matrix.children)
    for number, row in enumerate(matrix.children, 1):
        if (length := len(row.children)) != size:
            hint = "give each row as many entries as there are rows; ';' ends a row"
            if length > size and (comma := _DECIMAL_COMMA.search(row.text)):
                hint = f"{quoted(comma[0])} is two entries: for a decimal comma, write a point"
            raise SourceError(
                f"the matrix of {quoted(name)} is not square: it has {counted(size, 'row')}, "
                f"but row {number} has {length} {'entry' if length == 1 else 'entries'}",
                hint=hint,
                at=row.at,
            )
    if size < 2 or size & (size - 1):
        raise SourceError(
            f"the matrix of {quoted(name)} is {size} by {size}, which fits no number of qubits",
            hint="its size must be a power of two: 2 for one qubit, 4 for two, 8 for three",
            at=matrix.at,
        )


def _nearest_unitary(name: str, matrix: Matrix, at: int) -> Matrix:
    with np.errstate(all="ignore"):
        errors = np.abs(matrix.conj().T @ matrix - np.eye(len(matrix)))
    errors[np.isnan(errors)] = np.inf
    first, second = divmod(int(errors.argmax()), len(matrix))
    distance = float(errors[first, second])
    if distance <= _ROUNDING:
        return matrix
    if distance > _TOLERANCE + _ROUNDING:
        raise SourceError(
            f"the matrix of {quoted(name)} is not unitary: U†U - I has an entry of size "
            f"{distance:.4g}, and at most {_TOLERANCE} is allowed",
            hint=f"scale column {first + 1} so that the squares of its entries' sizes add up to 1"
            if first == second
            else f"make columns {first + 1} and {second + 1} orthogonal: check their signs",
            at=at,
        )
    left, _, right = np.linalg.svd(matrix)
    nearest: Matrix = left @ right
    return nearest
