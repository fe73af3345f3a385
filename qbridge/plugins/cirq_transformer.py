"""Runs Qiskit's passes on a Cirq circuit."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import cirq
from qiskit import QuantumCircuit
from qiskit.transpiler import PassManager, StagedPassManager
from qiskit.transpiler.exceptions import TranspilerError

from qbridge.errors import SourceError, UnsupportedError
from qbridge.frameworks.cirq.round_trip.marks import BARRIER, IDLE
from qbridge.frameworks.cirq.untrusted import TextGuard
from qbridge.frameworks.user_code import as_qbridge_error
from qbridge.plugins.conversions import cirq_to_qiskit, qiskit_to_cirq

_HELD = "qbridge held "
"""With a number, the label of a barrier that stands for an operation which passes may not touch."""


def as_cirq_transformer(passes: Any) -> cirq.TRANSFORMER:
    """Make a Cirq transformer of Qiskit's passes.

    The circuit keeps its qubits, keys and symbols, and a permutation that the passes leave behind
    is undone. If they lay it out or route it for a device, the result is on `cirq.LineQubit(i)`
    for the device's qubit i instead. The context's `tags_to_ignore` and `deep` are honoured,
    and noise channels stay as they are.

    Args:
        passes: a Qiskit pass, a list of them, or a pass manager.

    Returns:
        A function from a Cirq circuit to a new one.

    Raises:
        SourceError: `passes` is none of those. The transformer raises it if a pass fails.

    >>> import cirq, qbridge
    >>> from qiskit.transpiler.passes import CommutativeCancellation
    >>> a, b = cirq.GridQubit.rect(1, 2)
    >>> circuit = cirq.Circuit(cirq.CZ(a, b), cirq.CZ(a, b), cirq.X(a), cirq.H(b))
    >>> cancel = qbridge.as_cirq_transformer(CommutativeCancellation())
    >>> cancel(circuit) == cirq.Circuit(cirq.X(a), cirq.H(b))
    True
    """
    listed = list(passes) if isinstance(passes, list | tuple) else [passes]
    try:
        manager = passes if isinstance(passes, PassManager) else PassManager(listed)
    except (TypeError, TranspilerError):
        given = (
            f"the class {passes.__name__}"
            if isinstance(passes, type)
            else f"this {type(passes).__name__}"
        )
        raise SourceError(
            f"as_cirq_transformer takes a Qiskit pass, a list of them or a PassManager, not {given}"
        ) from None

    @cirq.transformer(add_deep_support=True)
    def qiskit_passes(
        circuit: cirq.AbstractCircuit, *, context: cirq.TransformerContext | None = None
    ) -> cirq.Circuit:
        if not isinstance(circuit, cirq.AbstractCircuit):
            raise SourceError(f"a transformer takes a Cirq circuit, not a {type(circuit).__name__}")
        return _transformed(
            TextGuard().circuit(circuit), manager, context or cirq.TransformerContext()
        )

    return qiskit_passes


def _transformed(
    circuit: cirq.AbstractCircuit, manager: Any, context: cirq.TransformerContext
) -> cirq.Circuit:
    def is_ignored(operation: cirq.Operation) -> bool:
        # With `deep`, Cirq has already transformed the inside of each subcircuit.
        done = context.deep and isinstance(operation.untagged, cirq.CircuitOperation)
        tagged = not set(operation.tags).isdisjoint(context.tags_to_ignore)
        return done or tagged or _is_noise(operation.gate)

    if not any(is_ignored(each) and _uses_keys(each) for each in circuit.all_operations()):
        result, on_device = _run(circuit, manager, is_ignored)
        same_qubits = on_device or result.all_qubits() <= circuit.all_qubits()
        if (
            same_qubits
            and result.all_measurement_key_names() <= circuit.all_measurement_key_names()
        ):
            return result
    # A loop or a confusion map that a pass has changed can only come back with other keys.
    return _run(circuit, manager, lambda each: is_ignored(each) or _uses_keys(each))[0]


def _is_noise(gate: cirq.Gate | None) -> bool:
    """No pass can improve it, and translation to a basis would refuse it."""
    if isinstance(gate, cirq.MeasurementGate):
        return bool(gate.confusion_map)
    is_channel = hasattr(gate, "_kraus_") or hasattr(gate, "_mixture_")
    is_plain = isinstance(gate, cirq.ResetChannel) or cirq.is_parameterized(gate)
    return is_channel and not is_plain and not cirq.has_unitary(gate)


def _uses_keys(operation: cirq.Operation) -> bool:
    return bool(cirq.measurement_key_objs(operation) or cirq.control_keys(operation))


def _run(
    circuit: cirq.AbstractCircuit, manager: Any, is_held: Callable[[cirq.Operation], bool]
) -> tuple[cirq.Circuit, bool]:
    """The result, and whether it is on a device's qubits."""
    held: dict[str, tuple[cirq.Operation, Sequence[cirq.Qid]]] = {}
    before = cirq_to_qiskit(
        cirq.Circuit.from_moments(*_with_stand_ins(circuit, is_held, held), tags=circuit.tags)
    )
    after, on_device = _after_passes(before, manager)
    if not on_device:
        after = _on_own_wires(after, before, manager)
    after.metadata = before.metadata
    result = qiskit_to_cirq(after)

    def original(operation: cirq.Operation) -> cirq.Operation:
        if operation.tags[:1] != (BARRIER,) or operation.tags[-1] not in held:
            return operation
        own, covered = held.pop(str(operation.tags[-1]))
        if on_device and len(own.qubits) > 1 and not isinstance(own.gate, cirq.MeasurementGate):
            raise UnsupportedError(
                f"the passes cannot route an operation that they may not touch: {own!s:.60}"
            )
        return own.transform_qubits(dict(zip(covered, operation.qubits, strict=True)))

    # The tag has the device's width, so its idle qubits need no markers.
    moments = [
        cirq.Moment.from_ops(
            *[original(each) for each in moment if not (on_device and IDLE in each.tags)],
            tags=moment.tags,
        )
        for moment in result
    ]
    for own, _ in held.values():
        raise UnsupportedError(
            f"a pass removed the barrier that stood for an operation it may not touch: {own!s:.60}"
        )
    return cirq.Circuit.from_moments(*moments, tags=result.tags), on_device


def _with_stand_ins(
    circuit: cirq.AbstractCircuit,
    is_held: Callable[[cirq.Operation], bool],
    held: dict[str, tuple[cirq.Operation, Sequence[cirq.Qid]]],
) -> Iterator[cirq.Moment]:
    """One that uses keys gets a barrier on every qubit, so that it keeps its turn."""
    everywhere = sorted(circuit.all_qubits())

    def stand_in(operation: cirq.Operation, qubits: Sequence[cirq.Qid]) -> cirq.Operation:
        held[label := f"{_HELD}{len(held)}"] = operation, qubits
        return cirq.identity_each(*qubits).with_tags(BARRIER, label)

    for moment in circuit:
        alone = [each for each in moment if is_held(each) and (_uses_keys(each) or not each.qubits)]
        rest = [each for each in moment if not any(each is other for other in alone)]
        yield from (cirq.Moment(stand_in(each, everywhere)) for each in alone)
        if rest or not alone:
            operations = [stand_in(each, each.qubits) if is_held(each) else each for each in rest]
            yield cirq.Moment.from_ops(*operations, tags=moment.tags)


def _after_passes(circuit: Any, manager: Any) -> tuple[Any, bool]:
    """Afterwards an elided swap looks like a layout too, so the passes are watched as they run."""
    on_device = False

    def watch(property_set: Any, **_: Any) -> None:
        nonlocal on_device
        on_device |= any(property_set[name] is not None for name in ("layout", "final_layout"))

    try:
        return manager.run(circuit, callback=watch), on_device
    except Exception as error:
        raise as_qbridge_error(error, "one of Qiskit's passes")  # noqa: B904 (it has its cause)


def _on_own_wires(circuit: Any, original: Any, manager: Any) -> Any:
    """With swaps that undo the circuit's permutation, before its final measurements."""
    if circuit.layout is None:
        return circuit
    places = circuit.layout.final_index_layout()
    owner = {circuit.qubits[place]: circuit.qubits[wire] for wire, place in enumerate(places)}
    body, final, in_use = [], [], set[Any]()
    for each in reversed(circuit.data):
        if each.name == "measure" and in_use.isdisjoint((*each.qubits, *each.clbits)):
            final.append(each.replace(qubits=[owner[each.qubits[0]]]))
        else:
            body.append(each)
            in_use.update(each.qubits, each.clbits)
    undone = original.copy_empty_like()
    undone.global_phase = circuit.global_phase
    wires = dict(zip(circuit.qubits, undone.qubits, strict=True))
    for each in reversed(body):
        undone.append(each.operation, [wires[qubit] for qubit in each.qubits], each.clbits)
    swap = _swap_for(manager)
    for wire in range(len(places)):
        if places[wire] != wire:
            undone.compose(swap, [wire, places[wire]], inplace=True)
            places[places.index(wire)], places[wire] = places[wire], wire
    for each in reversed(final):
        undone.append(each.operation, [wires[each.qubits[0]]], each.clbits)
    return undone


def _swap_for(manager: Any) -> Any:
    """In the gates that a preset pass manager translates to."""
    swap = QuantumCircuit(2)
    swap.swap(0, 1)
    translation = getattr(manager, "translation", None)
    if isinstance(manager, StagedPassManager) and translation is not None:
        return _after_passes(swap, translation)[0]
    return swap
