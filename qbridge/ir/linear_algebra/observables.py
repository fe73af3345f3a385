"""Observables: sums of Pauli strings on numbered wires."""

from __future__ import annotations

import cmath
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qbridge.errors import SourceError, quoted
from qbridge.ir.angles import Angle, symbols_in


class PauliString(NamedTuple):
    """`letters[i]`, which is X, Y or Z, acts on `wires[i]`. The wires are in ascending order."""

    letters: str
    wires: tuple[int, ...]

    def moved_to(self, places: Sequence[int]) -> PauliString:
        """With the letter of the wire i on `places[i]`."""
        return pauli_string(zip([places[wire] for wire in self.wires], self.letters, strict=True))

    def __str__(self) -> str:
        return " ".join(map("{}{}".format, self.letters, self.wires)) or "I"


class Term(NamedTuple):
    """A Pauli string and its coefficient, whose two parts are numbers or formulas."""

    paulis: PauliString
    real: Angle
    imaginary: Angle = 0.0


class Observable(NamedTuple):
    """A string may occur in several terms."""

    terms: Sequence[Term]
    width: int | None = None
    """The number of wires, if the observable states it."""

    def symbols(self) -> list[str]:
        return symbols_in(part for term in self.terms for part in term[1:])

    def wires_needed(self) -> int:
        return max((paulis.wires[-1] + 1 for paulis, _, _ in self.terms if paulis.wires), default=0)


def pauli_string(factors: Iterable[tuple[int, str]]) -> PauliString:
    """From pairs of a wire and a letter, in any order."""
    ordered = sorted(factors)
    return PauliString("".join([letter for _, letter in ordered]), tuple([w for w, _ in ordered]))


def finite_parts(coefficient: complex) -> tuple[float, float]:
    """The real and the imaginary part of a coefficient that has no symbols."""
    number = complex(coefficient)
    if not cmath.isfinite(number):
        raise SourceError(f"the observable has the coefficient {quoted(str(coefficient))}")
    return number.real, number.imag
