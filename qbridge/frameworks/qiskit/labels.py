"""The labels of standard gates, which the IR does not hold.

Cirq reorders a circuit, but not the gates on one qubit. So labels are listed by gate and qubits,
in order, and used again where the circuit still has that many of those gates.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any


def describe_labels(circuit: Any) -> dict[str, list[str | None]]:
    instructions = circuit.data
    rows = {key: [instructions[i].label for i in places] for key, places in _alike(circuit).items()}
    return {key: labels for key, labels in rows.items() if any(labels)}


def restore_labels(circuit: Any, noted: Mapping[str, Any]) -> None:
    for key, places in _alike(circuit).items() if noted else ():
        labels = noted.get(key)
        if not isinstance(labels, list) or len(labels) != len(places):
            continue
        for place, label in zip(places, labels, strict=True):
            if isinstance(label, str):
                instruction = circuit.data[place]
                gate = instruction.operation.to_mutable()
                gate.label = label
                circuit.data[place] = instruction.replace(operation=gate)


def _alike(circuit: Any) -> dict[str, list[int]]:
    """The positions of the standard gates outside blocks, under keys like `cx 2 0`."""
    numbers = {qubit: str(number) for number, qubit in enumerate(circuit.qubits)}
    found: dict[str, list[int]] = {}
    for place, each in enumerate(circuit.data):
        if each.is_standard_gate():
            key = " ".join([each.name, *[numbers[qubit] for qubit in each.qubits]])
            found.setdefault(key, []).append(place)
    return found
