"""Rewrites a circuit so that a QPY file keeps its delays and annotations, and undoes that.

QPY reads every delay back in dt, and without its label. A file with annotations opens only for
a reader that was given their classes. So a time becomes an expression, which has its unit, and
the rest goes into the metadata.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from qiskit import circuit as qk
from qiskit.circuit.classical import expr

from qbridge.errors import UnsupportedError
from qbridge.frameworks.qiskit.round_trip.annotations import export_annotation, import_annotation
from qbridge.frameworks.qiskit.round_trip.marks import CYCLES, note_marks, noted_marks
from qbridge.frameworks.qiskit.round_trip.notes import part
from qbridge.ir.instructions import Annotation


def for_qpy(circuit: Any) -> Any:
    """A circuit that QPY stores whole. Its annotations must have text."""
    cycles: list[bool] = []
    annotations: list[list[list[str | None]]] = []

    def storable(operation: Any) -> Any:
        if isinstance(operation, qk.BoxOp):
            texts = map(import_annotation, operation.annotations)
            annotations.append([[each.namespace, each.payload] for each in texts])
            return qk.BoxOp(operation.body, operation.duration, operation.unit)
        cycles.append(operation.label == CYCLES)
        amount, unit = operation.params[0], operation.unit
        if unit in ("dt", "expr"):
            return operation
        if isinstance(amount, qk.ParameterExpression):
            raise UnsupportedError(
                f"QPY cannot hold a delay in {unit} whose length has a free parameter",
                hint="give the parameter a value, or state the time in dt",
            )
        return qk.Delay(expr.lift(getattr(qk.Duration, unit)(float(amount))))

    stored = _rewritten(circuit, storable)
    note_marks(stored, cycles=any(cycles) and cycles, annotations=any(annotations) and annotations)
    return stored


def from_qpy(circuit: Any) -> Any:
    """Undo what `for_qpy` noted, where the circuit still has as many delays and boxes."""
    marks = noted_marks(circuit)
    if "cycles" not in marks and "annotations" not in marks:
        return circuit
    names: list[str] = []
    _rewritten(circuit, lambda operation: names.append(operation.name) or operation)  # type: ignore[func-returns-value]

    def noted(key: str, name: str) -> Iterator[Any]:
        values = part(marks, key, list)
        return iter(values if len(values) == names.count(name) else ())

    cycles, annotations = noted("cycles", "delay"), noted("annotations", "box")

    def restored(operation: Any) -> Any:
        if isinstance(operation, qk.BoxOp):
            own = operation.annotations or _annotations(next(annotations, None))
            return qk.BoxOp(operation.body, operation.duration, operation.unit, annotations=own)
        if next(cycles, False) and operation.unit == "dt":
            operation = operation.copy()
            operation.label = CYCLES
        return operation

    return _rewritten(circuit, restored)


def _annotations(noted: object) -> list[Any]:
    made = []
    for each in noted if isinstance(noted, list) else ():
        match each:
            case [str(namespace), str(payload)]:
                made.append(export_annotation(Annotation(namespace, payload)))
    return made


def _rewritten(circuit: Any, rewrite: Callable[[Any], Any]) -> Any:
    """A copy with each delay and box rewritten, in blocks and in gates' definitions too."""
    # Replacing control flow in place makes Qiskit panic.
    copy = circuit.copy_empty_like()
    for each in circuit.data:
        if each.is_standard_gate():
            copy._append(each)  # Documented as public, despite its name.
            continue
        operation = each.operation
        if each.is_control_flow():
            operation = operation.replace_blocks([_rewritten(b, rewrite) for b in operation.blocks])
        elif type(operation) in (qk.Gate, qk.Instruction) and operation.definition is not None:
            operation = operation.copy()
            operation.definition = _rewritten(operation.definition, rewrite)
        elif type(operation).__name__ == "QuantumChannelInstruction":
            # Aer cannot run its own error once QPY has stored it, but runs the Kraus operators.
            operation = operation.definition.data[0].operation
        if isinstance(operation, qk.Delay | qk.BoxOp):
            operation = rewrite(operation)
        copy._append(qk.CircuitInstruction(operation, each.qubits, each.clbits))
    return copy
