"""Between Qiskit's observables and the IR's. Qiskit's qubit i is the wire i."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from qiskit.circuit import ParameterExpression
from qiskit.quantum_info import Pauli, PauliList, SparseObservable, SparsePauliOp

from qbridge.errors import LimitError, QBridgeError
from qbridge.frameworks.qiskit.exporting.angles import export_angle
from qbridge.frameworks.qiskit.importing.angles import from_sympy, import_angle
from qbridge.ir.angles import Angle, Symbolic
from qbridge.ir.linear_algebra.observables import Observable, PauliString, Term, finite_parts

_LETTERS = np.frombuffer(b"IXZY", dtype=np.uint8)
_MAX_EXPANDED_TERMS = 2_000_000


def import_observable(observable: Any) -> Observable:
    """From a `SparsePauliOp`, a `Pauli` or a `SparseObservable`."""
    if isinstance(observable, SparseObservable):
        return Observable(_expanded_terms(observable), observable.num_qubits)
    operator = SparsePauliOp(observable) if isinstance(observable, Pauli) else observable
    paulis, coefficients = operator.paulis, operator.coeffs
    if paulis.phase.any():
        coefficients = coefficients * np.array([1, -1j, -1, 1j])[paulis.phase]
    rows, columns = np.nonzero(paulis.x | paulis.z)
    letters = _LETTERS[paulis.x[rows, columns] + 2 * paulis.z[rows, columns]].tobytes().decode()
    wires, ends = columns.tolist(), np.searchsorted(rows, range(len(paulis) + 1)).tolist()
    terms = [
        Term(PauliString(letters[start:end], tuple(wires[start:end])), *_parts(coefficient))
        for start, end, coefficient in zip(ends, ends[1:], coefficients.tolist(), strict=False)
    ]
    return Observable(terms, operator.num_qubits)


def parameters_in(observable: Any) -> dict[str, Any]:
    """By name, the parameters in an observable's coefficients."""
    if not isinstance(observable, SparsePauliOp) or observable.coeffs.dtype != object:
        return {}
    return {each.name: each for each in observable.parameters}


def _expanded_terms(observable: Any) -> list[Term]:
    """A projector, such as |0><0|, is the sum of two Pauli strings."""
    listed = observable.to_sparse_list()
    sizes = [1 << sum(letter not in "XYZ" for letter in letters) for letters, _, _ in listed]
    if sum(sizes) > len(listed):
        if sum(sizes) > len(listed) + _MAX_EXPANDED_TERMS:
            raise LimitError(
                f"the observable's projectors make over {_MAX_EXPANDED_TERMS:,} Pauli terms",
                hint="for the probability of an outcome, use probabilities or run",
            )
        listed = observable.as_paulis().to_sparse_list()
    return [Term(PauliString(letters, tuple(wires)), *_parts(c)) for letters, wires, c in listed]


def _parts(coefficient: Any) -> tuple[Angle, Angle]:
    """The real and the imaginary part, for real parameters."""
    if isinstance(coefficient, ParameterExpression) and coefficient.parameters:
        with suppress(QBridgeError):
            return import_angle(coefficient), 0.0
        import sympy

        formula = coefficient.sympify()
        real = {each: sympy.Symbol(each.name, real=True) for each in formula.free_symbols}
        first, second = formula.xreplace(real).as_real_imag()
        return from_sympy(first), from_sympy(second)
    return finite_parts(coefficient)


def export_observable(observable: Observable, width: int, parameters: Mapping[str, Any]) -> Any:
    """A `SparsePauliOp` on `width` qubits, with the terms in their order."""
    terms = observable.terms or [Term(PauliString("", ()), 0.0)]
    letters = np.frombuffer("".join([term.paulis.letters for term in terms]).encode(), np.uint8)
    rows = np.arange(len(terms)).repeat([len(term.paulis.wires) for term in terms])
    columns = np.array([wire for term in terms for wire in term.paulis.wires], dtype=np.intp)
    z, x = np.zeros((2, len(terms), width), dtype=bool)
    z[rows, columns], x[rows, columns] = letters != ord("X"), letters != ord("Z")
    values = [_coefficient(real, imaginary, parameters) for _, real, imaginary in terms]
    coefficients = np.array(values, dtype=object if parameters else complex)
    paulis = PauliList.from_symplectic(z, x)
    return SparsePauliOp(paulis, coefficients, ignore_pauli_phase=True, copy=False)


def _coefficient(real: Angle, imaginary: Angle, parameters: Mapping[str, Any]) -> Any:
    if not isinstance(real, Symbolic) and not isinstance(imaginary, Symbolic):
        return complex(real, imaginary)
    value = export_angle(real, parameters)
    return value if imaginary == 0 else value + 1j * export_angle(imaginary, parameters)
