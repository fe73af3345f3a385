"""Runs Cirq's transformers in a Qiskit pass manager."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any

import cirq
from qiskit import circuit as qk
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.transpiler import TransformationPass
from qiskit.transpiler.basepasses import BasePass

from qbridge.errors import SourceError, UnsupportedError, counted, quoted
from qbridge.frameworks.cirq.round_trip.marks import IDLE, PHASE, idle
from qbridge.frameworks.cirq.round_trip.notes import is_our_tag
from qbridge.frameworks.user_code import as_qbridge_error
from qbridge.plugins.conversions import cirq_to_qiskit, qiskit_to_cirq
from qbridge.positions import SourceMap

_KEEP = "qbridge.keep"
"""On barriers, delays and the like, which a transformer would take for gates that do nothing."""


def as_qiskit_pass(transformer: Callable[..., cirq.AbstractCircuit]) -> TransformationPass:
    """Make a Qiskit pass of a Cirq transformer.

    The circuit keeps its registers, parameters and control flow. The transformer gets each stretch
    between control flow, and each block, as a circuit on `cirq.LineQubit(i)` for qubit i.

    Args:
        transformer: a function from a Cirq circuit to a Cirq circuit. If it takes a `context`,
            that tells it to leave barriers and delays alone.

    Returns:
        A pass for a `PassManager`, which can also be called on a circuit.

    Raises:
        SourceError: `transformer` is not a function. The pass raises it if the transformer fails.
        UnsupportedError: from the pass, if the transformer adds a qubit or renames a key.

    >>> import cirq, qbridge, qiskit
    >>> circuit = qiskit.QuantumCircuit(1, 1)
    >>> _ = circuit.t(0), circuit.measure(0, 0)
    >>> dict(qbridge.as_qiskit_pass(cirq.eject_z)(circuit).count_ops())
    {'measure': 1}
    """
    if not callable(transformer) or isinstance(transformer, type | BasePass):
        given = (
            f"the class {transformer.__name__}"
            if isinstance(transformer, type)
            else f"a {type(transformer).__name__}"
        )
        raise SourceError(f"as_qiskit_pass takes a Cirq transformer, not {given}")
    return CirqTransformerPass(transformer)


class CirqTransformerPass(TransformationPass):  # type: ignore[misc]
    """What `as_qiskit_pass` makes."""

    def __init__(self, transformer: Callable[..., cirq.AbstractCircuit]) -> None:
        super().__init__()
        self._transformer = transformer
        self._title = f"the transformer {quoted(self.name())}"

    def name(self) -> str:
        function = getattr(self._transformer, "func", self._transformer)
        return str(getattr(function, "__name__", type(function).__name__))

    def run(self, dag: Any) -> Any:
        return circuit_to_dag(
            self._circuit(dag_to_circuit(dag), range(dag.num_qubits()), ends=True)
        )

    def _circuit(self, circuit: Any, numbers: Sequence[int], *, ends: bool) -> Any:
        """`numbers` are its qubits' in the outermost circuit, which it `ends` or not."""
        result, number_of = (
            circuit.copy_empty_like(),
            dict(zip(circuit.qubits, numbers, strict=True)),
        )
        runs = [(kind, list(run)) for kind, run in groupby(circuit.data, _has_a_place_in_cirq)]
        for convertible, run in runs:
            if convertible:
                self._add_transformed(result, run, number_of, ends=ends and run is runs[-1][1])
                continue
            for each in run:
                operation = each.operation
                if each.is_control_flow():
                    inner = [number_of[qubit] for qubit in each.qubits]
                    blocks = [self._circuit(block, inner, ends=False) for block in operation.blocks]
                    operation = operation.replace_blocks(blocks)
                result.append(operation, each.qubits, each.clbits, copy=False)
        return result

    def _add_transformed(
        self, result: Any, run: Sequence[Any], number_of: dict[Any, int], *, ends: bool
    ) -> None:
        by_cirq_qubit: dict[cirq.Qid, Any] = {
            cirq.LineQubit(number): qubit for qubit, number in number_of.items()
        }
        used = {qubit for each in run for qubit in each.qubits}
        order = sorted(qubit for qubit, own in by_cirq_qubit.items() if own in used)
        # The name makes sure of a tag, which keeps the bits in their places.
        stretch = qk.QuantumCircuit(
            [by_cirq_qubit[each] for each in order], result.clbits, *result.cregs, name="stretch"
        )
        for each in run:
            stretch.append(each, copy=False)
        converted = qiskit_to_cirq(stretch, order)
        if not ends:
            # A transformer may spoil the state after a measurement that looks final.
            converted.append(cirq.Moment(idle(qubit).with_tags(_KEEP) for qubit in order))
        transformed = self._transformed(converted)
        for qubit in sorted(transformed.all_qubits().difference(order)):
            if qubit not in by_cirq_qubit:
                raise UnsupportedError(
                    f"{self._title} uses the qubit {quoted(str(qubit))}, which the circuit lacks",
                    hint="call it on qbridge.to_cirq(circuit), and convert the result",
                )
            order.append(qubit)
        back = cirq_to_qiskit(transformed, order)
        if (back.num_qubits, back.num_clbits, back.cregs) != (
            len(order),
            stretch.num_clbits,
            stretch.cregs,
        ):
            raise UnsupportedError(
                f"the result of {self._title} needs other bits or qubits than the circuit has",
                hint="call it on qbridge.to_cirq(circuit), and convert the result",
            )
        qubits = [by_cirq_qubit[each] for each in order]
        result.compose(back, qubits, result.clbits, inplace=True, copy=False)

    def _transformed(self, circuit: cirq.Circuit) -> cirq.Circuit:
        ours = [tag for tag in circuit.tags if is_our_tag(tag)]
        marked = cirq.Circuit.from_moments(
            *[cirq.Moment.from_ops(*map(_marked, moment)) for moment in circuit]
        )
        try:
            keywords = {"context": cirq.TransformerContext(tags_to_ignore=(_KEEP,))}
            takes_context = "context" in inspect.signature(self._transformer).parameters
            has_context = "context" in getattr(self._transformer, "keywords", ())
            result = self._transformer(
                marked, **(keywords if takes_context and not has_context else {})
            )
        except Exception as error:
            raise as_qbridge_error(error, self._title)  # noqa: B904 (it has its cause)
        if not isinstance(result, cirq.AbstractCircuit):
            raise SourceError(f"{self._title} returned a {type(result).__name__}, not a circuit")
        before, after = (
            sum(_KEEP in op.tags and IDLE not in op.tags for op in each.all_operations())
            for each in (marked, result)
        )
        if after < before:
            lost = counted(before - after, "barrier or delay").replace(" or delays", "s or delays")
            SourceMap().report_loss(f"{self._title} removed {lost}")
        # Transformers drop a circuit's tags.
        return cirq.Circuit.from_moments(*result.moments, tags=ours)


def _has_a_place_in_cirq(instruction: Any) -> bool:
    """Anything else would need helper qubits there, or would not come back as it is."""
    if instruction.is_standard_gate():
        return True
    operation = instruction.operation
    if isinstance(operation, qk.Delay):
        return bool(operation.unit != "expr")
    if isinstance(operation, qk.Measure | qk.Reset | qk.Barrier):
        return True
    has_meaning = (
        hasattr(operation, "__array__") or getattr(operation, "definition", True) is not None
    )
    return has_meaning and not (instruction.is_control_flow() or instruction.clbits)


def _marked(operation: cirq.Operation) -> cirq.Operation:
    is_marker = bool(operation.tags) and operation.tags[0] not in (IDLE, PHASE)
    is_wait = isinstance(operation.gate, cirq.WaitGate)
    return operation.with_tags(_KEEP) if is_marker or is_wait else operation
