"""A Cirq circuit without the measurements that end it, which `estimate` leaves out."""

from __future__ import annotations

import cirq


def without_final_measurements(circuit: cirq.AbstractCircuit) -> cirq.Circuit:
    """The moments that end it and held only those go too. Every qubit stays."""
    busy: set[cirq.Qid] = set()
    read: set[cirq.MeasurementKey] = set()
    moments: list[cirq.Moment] = []
    for moment in reversed(circuit.moments):
        kept = [
            each
            for each in moment
            if not busy.isdisjoint(each.qubits)
            or not _only_measures(each)
            or not read.isdisjoint(cirq.measurement_key_objs(each))
        ]
        if kept or moments or not moment:
            moments.append(cirq.Moment(kept))
        busy.update(qubit for each in kept for qubit in each.qubits)
        read.update(key for each in kept for key in cirq.control_keys(each))
    if idle := circuit.all_qubits() - busy:
        moments[-1:] = [cirq.Moment(*moments[-1:], map(cirq.I, idle))]
    return cirq.Circuit.from_moments(*moments[::-1], tags=circuit.tags)


def has_compound_measurement(circuit: cirq.AbstractCircuit) -> bool:
    """Whether it has one that becomes gates or channels too, as with a confusion map."""
    return any(
        not isinstance(each.gate, cirq.MeasurementGate) or each.gate.confusion_map
        for each in circuit.all_operations()
        if cirq.is_measurement(each)
    )


def _only_measures(operation: cirq.Operation) -> bool:
    if isinstance(inner := operation.untagged, cirq.CircuitOperation):
        return inner.repeat_until is None and all(
            map(_only_measures, inner.circuit.all_operations())
        )
    # A channel with a key counts as a measurement for Cirq, but it is noise.
    is_channel = isinstance(operation.gate, cirq.KrausChannel | cirq.MixedUnitaryChannel)
    return cirq.is_measurement(operation) and not is_channel
