"""The labels of standard gates, which the IR does not hold.

Cirq reorders a circuit, but not the gates on one qubit. So labels are listed by gate and qubits,
in order, and used again where the circuit still has that many of those gates.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from qbridge.ir.gates import StandardGate
from qbridge.ir.instructions import Apply, Block


def describe_labels(circuit: Any) -> dict[str, list[str | None]]:
    instructions = circuit.data
    rows = {key: [instructions[i].label for i in places] for key, places in _alike(circuit).items()}
    return {key: labels for key, labels in rows.items() if any(labels)}


def restore_labels(circuit: Any, noted: Mapping[str, Any]) -> None:
    for place, label in _fitting(_alike(circuit), noted) if noted else ():
        instruction = circuit.data[place]
        gate = instruction.operation.to_mutable()
        gate.label = label
        circuit.data[place] = instruction.replace(operation=gate)


def labels_by_place(body: Block, noted: Mapping[str, Any]) -> dict[int, str]:
    """The labels of the IR's gates, by their index in the body."""
    alike: dict[str, list[int]] = {}
    for place, each in enumerate(body if noted else ()):
        if isinstance(each, Apply) and isinstance(each.gate, StandardGate):
            alike.setdefault(_key(each.gate.name, each.qubits), []).append(place)
    return dict(_fitting(alike, noted))


def _fitting(alike: Mapping[str, list[int]], noted: Mapping[str, Any]) -> Iterator[tuple[int, str]]:
    for key, places in alike.items():
        labels = noted.get(key)
        if isinstance(labels, list) and len(labels) == len(places):
            pairs = zip(places, labels, strict=True)
            yield from ((place, label) for place, label in pairs if isinstance(label, str))


def _alike(circuit: Any) -> dict[str, list[int]]:
    """The positions of the standard gates outside blocks, under keys like `cx 2 0`."""
    numbers = {qubit: number for number, qubit in enumerate(circuit.qubits)}
    found: dict[str, list[int]] = {}
    for place, each in enumerate(circuit.data):
        if each.is_standard_gate():
            key = _key(each.name, [numbers[qubit] for qubit in each.qubits])
            found.setdefault(key, []).append(place)
    return found


def _key(name: str, qubits: Iterable[int]) -> str:
    return " ".join([name, *map(str, qubits)])
