"""`Estimation`, the request that `estimate` makes of a backend: a circuit and its observables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from qbridge.errors import SourceError
from qbridge.execution.estimation.estimate import Estimate
from qbridge.execution.parameters import Point, restricted
from qbridge.execution.sweep import Sweep
from qbridge.ir.angles import substitute
from qbridge.ir.linear_algebra.observables import Observable, PauliString
from qbridge.ir.module import Module

DEFAULT_SHOTS = 4096
"""For a backend that has no exact answer and no default of its own. It is IBM's default."""

# An imaginary part that is this much smaller than the largest coefficient is rounding.
_ROUNDING = 1e-10


class Estimation(NamedTuple):
    """The observables of one circuit, at each point of a sweep."""

    sweep: Sweep
    """The state that its module leaves is the one to observe."""
    paulis: Sequence[PauliString]
    """Each string that an observable has, once."""
    weights: Sequence[Any]
    """For each point a sparse matrix, with a row for each observable and a column for each string.
    Where no coefficient is symbolic, they are all one object."""
    num_observables: int
    asked_shape: tuple[int, ...]
    """That of the answer, which may lack the axis of the points or that of the observables."""

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.weights), self.num_observables

    @property
    def has_fixed_weights(self) -> bool:
        return all(each is self.weights[0] for each in self.weights)

    def answer(self, values: NDArray[np.float64], errors: NDArray[np.float64]) -> Estimate:
        """From tables with a row for each point."""
        return Estimate(values.reshape(self.asked_shape), errors.reshape(self.asked_shape))


def estimation_of(
    module: Module, observables: Sequence[Observable], points: Sequence[Point]
) -> Estimation:
    """The points also give the symbols of the coefficients their values."""
    symbols = tuple(dict.fromkeys(name for each in observables for name in each.symbols()))
    whole = replace(module, parameters=tuple(dict.fromkeys(module.parameters + symbols)))
    with Sweep(module).working():
        points = [restricted(whole, point) for point in points]
    columns: dict[PauliString, int] = {}
    terms = [term for each in observables for term in each.terms]
    places = (
        np.arange(len(observables)).repeat([len(each.terms) for each in observables]),
        np.array([columns.setdefault(term.paulis, len(columns)) for term in terms], dtype=np.intp),
    )
    paulis = list(columns)

    def weights_at(point: Point) -> Any:
        parts = [substitute(part, point) if symbols else part for t in terms for part in t[1:]]
        coefficients = np.array(parts, dtype=float).view(complex)
        matrix = csr_array((coefficients, places), shape=(len(observables), len(paulis)))
        matrix.sum_duplicates()
        _check_hermitian(matrix, paulis)
        return matrix.real

    weights = list(map(weights_at, points)) if symbols else [weights_at({})] * len(points)
    shape = len(points), len(observables)
    return Estimation(Sweep(module, points), paulis, weights, len(observables), shape)


def _check_hermitian(matrix: Any, paulis: Sequence[PauliString]) -> None:
    if not matrix.data.imag.any():
        return
    for row in range(matrix.shape[0]):
        span = slice(*matrix.indptr[row : row + 2])
        values = matrix.data[span]
        if len(values) and np.abs(values.imag).max() > _ROUNDING * np.abs(values).max():
            worst = np.abs(values.imag).argmax()
            which = f"observable {row}" if matrix.shape[0] > 1 else "the observable"
            raise SourceError(
                f"{which} is not Hermitian: "
                f"{paulis[matrix.indices[span][worst]]} has the coefficient {values[worst]:g}",
                hint="estimate its real and imaginary parts as two observables",
            )
