"""The matrix of cQASM 1's `u`, which the language does not require to be unitary."""

from __future__ import annotations

from math import hypot

from qbridge.errors import SourceError
from qbridge.ir.gates import Rows
from qbridge.languages.cqasm.v1.evaluation.values import Matrix, Value, mismatch

EXACT = 1e-12
ROUNDED = 1e-2
"""How far from unitary a matrix can be whose entries were written with two or three digits."""


def two_by_two(value: Value, at: int) -> Rows:
    if not isinstance(value, Matrix):
        raise mismatch("a matrix", value, at)
    match value.rows:
        case [[_, _], [_, _]]:
            return value.rows
        case [row] if len(row) == 8 and not any(entry.imag for entry in row):
            a, b, c, d = (complex(row[i].real, row[i + 1].real) for i in range(0, 8, 2))
            return [[a, b], [c, d]]
    raise SourceError(
        "'u' takes a 2 by 2 matrix",
        hint="write [a, b; c, d], or eight reals: each entry's real and imaginary part in turn",
        at=at,
    )


def is_unitary(rows: Rows, tolerance: float) -> bool:
    (a, b), (c, d) = rows
    errors = (
        a * a.conjugate() + b * b.conjugate() - 1,
        c * c.conjugate() + d * d.conjugate() - 1,
        a * c.conjugate() + b * d.conjugate(),
    )
    return all(hypot(error.real, error.imag) <= tolerance for error in errors)


def nearest_unitary(rows: Rows) -> Rows:
    """The unitary factor of the polar decomposition, which has a closed form in two dimensions."""
    (a, b), (c, d) = rows
    determinant = a * d - b * c
    turn = determinant / abs(determinant)
    a, b, c, d = (
        a + turn * d.conjugate(),
        b - turn * c.conjugate(),
        c - turn * b.conjugate(),
        d + turn * a.conjugate(),
    )
    length = hypot(abs(a), abs(b))
    return [[a / length, b / length], [c / length, d / length]]
