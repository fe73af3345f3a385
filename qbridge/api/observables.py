"""Observables in any form, on the wires of a circuit in any form."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack, cast

from qbridge.api.arguments.forms import (
    Circuit,
    ReadOptions,
    is_cirq_circuit,
    start_reading,
    to_module,
)
from qbridge.api.arguments.fragments import as_circuit
from qbridge.errors import SourceError, counted, quoted
from qbridge.frameworks.lazy_types import is_instance
from qbridge.interpreter_settings import headroom
from qbridge.ir.linear_algebra.observables import Observable, Term, pauli_string
from qbridge.ir.module import Module
from qbridge.languages.pauli_sums import read_pauli_sum
from qbridge.limits import check

if TYPE_CHECKING:
    import cirq
    from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp

AnyObservable: TypeAlias = (
    "str | SparsePauliOp | Pauli | SparseObservable | cirq.PauliSum | cirq.PauliString[Any]"
)
QubitOrder: TypeAlias = "Iterable[cirq.Qid] | cirq.QubitOrder | None"


def to_qiskit_observable(
    observable: AnyObservable,
    circuit: Circuit | None = None,
    *,
    qubit_order: QubitOrder = None,
    language: str | None = None,
    **reading: Unpack[ReadOptions],
) -> SparsePauliOp:
    """An observable as a `SparsePauliOp` on the wires of `to_qiskit(circuit)`.

    Args:
        observable: Qiskit's `SparsePauliOp`, `Pauli` or `SparseObservable`, Cirq's `PauliSum` or
            `PauliString`, OpenFermion's `QubitOperator`, or text such as "0.5 Z0 Z1 - X2 + 1",
            whose numbers are wires. Coefficients may be symbolic, but not in text.
        circuit: The circuit whose qubits it speaks of. Without one, `LineQubit(i)` is the wire i,
            and other Cirq qubits go in sorted order.
        qubit_order: As for `to_qiskit`.
        language: As for `loads`.
        **reading: The keywords of `loads`.

    Returns:
        The operator, as wide as the circuit, with the terms in their order.

    Raises:
        SourceError: It has a qubit that the circuit lacks, or another width, or is bad text.

    >>> qbridge.to_qiskit_observable("0.5 Z0 X1", "version 3; qubit[3] q").to_list()
    [('IXZ', (0.5+0j))]
    """
    from qbridge.frameworks.qiskit import observables
    from qbridge.frameworks.qiskit.round_trip.parameters import parameters_of

    wires = Wires(circuit, qubit_order, language, reading, with_idle=False)
    found = wires.read(observable)
    module = wires.module or Module(0, 0, (), (), ())
    symbols = found.symbols()
    known = parameters_of(replace(module, parameters=tuple({*module.parameters, *symbols})))
    known |= observables.parameters_in(observable)
    width = wires.count if wires.count is not None else found.width or found.wires_needed()
    return observables.export_observable(found, width, {name: known[name] for name in symbols})


def to_cirq_observable(
    observable: AnyObservable,
    circuit: Circuit | None = None,
    *,
    qubit_order: QubitOrder = None,
    language: str | None = None,
    **reading: Unpack[ReadOptions],
) -> cirq.PauliSum:
    """An observable as a `cirq.PauliSum` on the qubits of `to_cirq(circuit)`.

    Args:
        observable: Any form that `to_qiskit_observable` takes.
        circuit: The circuit whose wires it speaks of. Without one, the wire i is `LineQubit(i)`.
        qubit_order: As for `to_cirq`.
        language: As for `loads`.
        **reading: The keywords of `loads`.

    Returns:
        The sum, with like terms added up.

    Raises:
        SourceError: It has a qubit that the circuit lacks, or another width, or is bad text.

    >>> print(qbridge.to_cirq_observable("0.5 Z0 X2"))
    0.500*Z(q(0))*X(q(2))
    """
    import cirq

    from qbridge.frameworks.cirq import observables

    wires = Wires(circuit, qubit_order, language, reading)
    found = wires.read(observable)
    qubits: Sequence[cirq.Qid] | Mapping[int, cirq.Qid]
    if wires.count is not None:
        qubits = wires.cirq_qubits
    elif isinstance(observable, observables.KINDS):
        qubits = {wire: qubit for qubit, wire in observables.default_wires(observable).items()}
    else:
        qubits = cirq.LineQubit.range(found.wires_needed())
    with headroom(wires.limits):
        return observables.export_observable(found, qubits)


class Wires:
    """What observables are laid out on: a circuit's wires, a qubit order, or neither."""

    def __init__(
        self,
        circuit: Circuit | None,
        qubit_order: QubitOrder = None,
        language: str | None = None,
        reading: ReadOptions | None = None,
        *,
        to_run: bool = False,
        with_idle: bool = True,
        parameters: Any = (),
    ) -> None:
        """An order may name more qubits than a Qiskit circuit or a text has.

        With `with_idle` they are further wires, as in `to_cirq`. Unless `parameters` is None,
        a name that cQASM leaves undefined is a free parameter.
        """
        self._order = list(qubit_order) if isinstance(qubit_order, Iterator) else qubit_order
        self.module: Module | None = None
        self.cirq_circuit: Any = None
        if circuit is None:
            self.limits = start_reading(reading or {}).limits
            return
        given = as_circuit(circuit, cast("Any", self._order))
        module = to_module(
            given, language, reading, to_run=to_run, parameters=parameters, qubit_order=self._order
        )
        self.module, self.limits, self._own = module, module.limits, module.own_qubits()
        if is_cirq_circuit(given):
            self.cirq_circuit = given
        elif self._order is not None and with_idle:
            self.module = replace(module, num_qubits=len(self.cirq_qubits))

    @cached_property
    def cirq_qubits(self) -> Sequence[cirq.Qid]:
        """The Cirq qubit of each wire."""
        from qbridge.frameworks.cirq.exporting.wires import qubits_by_wire
        from qbridge.frameworks.cirq.importing.wires import checked_order
        from qbridge.frameworks.cirq.round_trip.notes import read_note

        if self.module is None:
            return checked_order(self._order, ())
        if self.cirq_circuit is not None:
            return qubits_by_wire(self.module, self.module.framework_qubits, None)
        return qubits_by_wire(self.module, read_note(self.module).qubits, self._order)

    @property
    def count(self) -> int | None:
        if self.module is not None:
            return self.module.num_qubits
        return None if self._order is None else len(self.cirq_qubits)

    def read(self, observable: Any) -> Observable:
        """The observable on these wires, or a SourceError that names what does not fit."""
        with headroom(self.limits):
            return self._read(observable)

    def _read(self, observable: Any) -> Observable:
        if isinstance(observable, str):
            return read_pauli_sum(observable, self.limits, self.count)
        if is_instance(observable, "cirq", "PauliSum", "Operation"):
            from qbridge.frameworks.cirq.observables import default_wires, import_observable

            if self.count is None:
                return self._fitting(import_observable(observable, default_wires(observable)))
            places = {qubit: wire for wire, qubit in enumerate(self.cirq_qubits[: self.count])}
            return import_observable(observable, places)
        if is_instance(
            observable, "qiskit.quantum_info", "SparsePauliOp", "Pauli", "SparseObservable"
        ):
            from qbridge.frameworks.qiskit import observables

            return self._fitting(observables.import_observable(observable))
        if is_instance(observable, "openfermion", "QubitOperator"):
            from qbridge.frameworks.cirq.observables import coefficient_parts

            pairs = observable.terms.items()
            terms = [Term(pauli_string(each), *coefficient_parts(value)) for each, value in pairs]
            return self._fitting(Observable(terms))
        raise SourceError(
            f"a {quoted(type(observable).__name__)} is not an observable",
            hint="pass a SparsePauliOp, a cirq.PauliSum, or text such as '0.5 Z0 Z1 - X2 + 1'",
        )

    def _fitting(self, observable: Observable) -> Observable:
        count, width, needed = self.count, observable.width, observable.wires_needed()
        if count is None:
            check(self.limits, "qubits", needed)
        elif needed > count and width is None:
            raise SourceError(
                f"the observable acts on the wire {needed - 1}, which the circuit lacks",
                hint=f"it has {counted(count, 'wire')}",
            )
        elif width is not None and width != count:
            own = self._own if self.module else range(count)
            if width == len(own):
                # It leaves out the helpers, and the idle qubits that only the order names.
                terms = [
                    each._replace(paulis=each.paulis.moved_to(own)) for each in observable.terms
                ]
                return Observable(terms, count)
            raise SourceError(
                f"the observable has {counted(width, 'qubit')}, and the circuit has {len(own):,}",
                hint="for a transpiled circuit, use observable.apply_layout(circuit.layout)"
                if self.module and self.module.physical
                else "give it an I for each qubit that it leaves alone",
            )
        return observable


def is_one_observable(value: object) -> bool:
    """Observables can be iterated too, over their terms."""
    if is_instance(value, "qiskit.quantum_info", "PauliList"):
        return False
    return not isinstance(value, Iterable) or (
        isinstance(value, str | bytes | Mapping)
        or is_instance(value, "cirq", "PauliSum", "Operation", "Gate")
        or is_instance(value, "qiskit.quantum_info", "SparsePauliOp", "Pauli", "SparseObservable")
        or is_instance(value, "openfermion", "QubitOperator")
    )
