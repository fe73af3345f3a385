"""Between Cirq's observables and the IR's."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import cirq
import sympy

from qbridge.errors import SourceError, quoted, some_of
from qbridge.frameworks.cirq.exporting.angles import to_value
from qbridge.frameworks.cirq.importing.angles import from_value, is_symbolic
from qbridge.ir.angles import Angle, Symbolic
from qbridge.ir.linear_algebra.observables import Observable, Term, finite_parts, pauli_string

KINDS = (cirq.PauliSum, cirq.Operation)
"""A `PauliString` is an operation, and so are `cirq.I(q)` and a Pauli gate with tags."""

_GATES = {"X": cirq.X, "Y": cirq.Y, "Z": cirq.Z}


def default_wires(observable: Any) -> dict[cirq.Qid, int]:
    """With no circuit to follow: `LineQubit(i)` is the wire i, and others go in sorted order."""
    qubits = observable.qubits
    on_line = {each: each.x for each in qubits if isinstance(each, cirq.LineQubit) and each.x >= 0}
    if len(on_line) == len(qubits):
        return dict(on_line.items())
    return {qubit: wire for wire, qubit in enumerate(sorted(qubits))}


def import_observable(observable: Any, wires: Mapping[cirq.Qid, int]) -> Observable:
    """From one of `KINDS`. `wires` has the circuit's qubits."""
    terms = []
    for string in observable if isinstance(observable, cirq.PauliSum) else [_as_string(observable)]:
        try:
            factors = [(wires[qubit], _letter(gate)) for qubit, gate in string.items()]
        except KeyError as missing:
            raise _no_such_qubit(missing.args[0], list(wires)) from None
        terms.append(Term(pauli_string(factors), *coefficient_parts(string.coefficient)))
    return Observable(terms)


def _as_string(operation: cirq.Operation) -> Any:
    try:
        return cirq.PauliString(operation.untagged)
    except (TypeError, ValueError):
        raise SourceError(f"{quoted(str(operation))} is not a product of Pauli gates") from None


def _letter(gate: Any) -> str:
    # Hashing or comparing a gate costs Cirq far more than this.
    return (
        "X" if gate is cirq.X else "Z" if gate is cirq.Z else "Y" if gate is cirq.Y else str(gate)
    )


def _no_such_qubit(qubit: cirq.Qid, known: Sequence[cirq.Qid]) -> SourceError:
    return SourceError(
        f"the observable acts on {quoted(str(qubit))}, which the circuit lacks",
        hint=f"its qubits are {some_of(list(map(str, known)))}" if known else "it has no qubits",
    )


def coefficient_parts(coefficient: Any) -> tuple[Angle, Angle]:
    """The real and the imaginary part, for real symbols."""
    if is_symbolic(coefficient):
        if not coefficient.has(sympy.I):
            return from_value(coefficient), 0.0
        real = {each: sympy.Symbol(each.name, real=True) for each in coefficient.free_symbols}
        first, second = coefficient.xreplace(real).as_real_imag()
        return from_value(first), from_value(second)
    return finite_parts(coefficient)


def export_observable(
    observable: Observable, qubits: Sequence[cirq.Qid] | Mapping[int, cirq.Qid]
) -> cirq.PauliSum:
    """`qubits[i]` is the qubit of the wire i."""
    strings: list[cirq.PauliString[cirq.Qid]] = []
    # The operands are already checked, and Cirq's own check would take most of the time.
    with cirq.with_debug(False):
        for (letters, wires), real, imaginary in observable.terms:
            gates = {qubits[w]: _GATES[letter] for letter, w in zip(letters, wires, strict=True)}
            coefficient = _coefficient(real, imaginary)
            strings.append(cirq.PauliString(qubit_pauli_map=gates, coefficient=coefficient))
        return cirq.PauliSum.from_pauli_strings(strings)


def _coefficient(real: Angle, imaginary: Angle) -> Any:
    if not isinstance(real, Symbolic) and not isinstance(imaginary, Symbolic):
        return complex(real, imaginary)
    return to_value(real) if imaginary == 0 else to_value(real) + sympy.I * to_value(imaginary)
