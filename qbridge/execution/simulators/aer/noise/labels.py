"""The labels of Qiskit's gates, by which a noise model finds their errors."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from qbridge.frameworks.qiskit.round_trip.labels import labels_by_place
from qbridge.frameworks.qiskit.round_trip.notes import own_notes, part
from qbridge.ir.gates import Gate, OpaqueGate, StandardGate
from qbridge.ir.instructions import Apply
from qbridge.ir.module import Module

IDEAL = "qbridge_ideal"
"""A label that no model has errors on."""


@dataclass(frozen=True, slots=True)
class Labelled(OpaqueGate):
    """`inner`, with `name` as its label. It is opaque so that no pass takes it apart."""

    inner: Gate


def labelled(gate: Gate, label: str) -> Labelled:
    return Labelled(label, gate.num_qubits, gate.num_parameters, gate)


def with_labels(module: Module, model: Any) -> Module:
    """With the labels that decide which errors a standard gate gets."""
    noted = part(own_notes(module), "labels", dict)
    if not noted:
        return module
    noisy, body = set(model.noise_instructions), list(module.body)
    labels = labels_by_place(module.body, noted)
    for place, label in labels.items():
        call = body[place]
        assert isinstance(call, Apply) and isinstance(call.gate, StandardGate)
        if label in noisy or call.gate.name in noisy:
            body[place] = call._replace(gate=labelled(call.gate, label))
    rows = [row for row in noted.values() if isinstance(row, list)]
    if len(labels) < sum(isinstance(label, str) for row in rows for label in row):
        module.sources.warn(
            "the noise model cannot see some labels, since other instructions became the same "
            "gate on the same qubits; decompose those first"
        )
    return replace(module, body=tuple(body))
