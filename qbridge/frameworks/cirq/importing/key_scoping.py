"""Keeps conditions whole while Cirq maps the keys of a `CircuitOperation`.

Cirq rebuilds a condition from its key alone there, and so loses its mask, target and index.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

import cirq

from qbridge.frameworks.cirq import versions


@dataclass(frozen=True)
class Scoped(cirq.Condition):
    """`condition`, with the key that each of its own keys stands for by now."""

    condition: cirq.Condition
    pairs: tuple[tuple[cirq.MeasurementKey, cirq.MeasurementKey], ...]

    @property
    def keys(self) -> tuple[cirq.MeasurementKey, ...]:
        return tuple(actual for _, actual in self.pairs)

    def replace_key(self, current: cirq.MeasurementKey, replacement: cirq.MeasurementKey) -> Scoped:
        pairs = [(own, replacement if key == current else key) for own, key in self.pairs]
        return Scoped(self.condition, tuple(pairs))

    def _with_measurement_key_mapping_(self, key_map: Mapping[str, str]) -> Scoped:
        pairs = [(own, cirq.with_measurement_key_mapping(key, key_map)) for own, key in self.pairs]
        return Scoped(self.condition, tuple(pairs))

    def resolve(self, classical_data: Any) -> NoReturn:
        raise TypeError("a scoped condition is only for importing")

    @property
    def qasm(self) -> NoReturn:
        raise TypeError("a scoped condition is only for importing")


def scoped(condition: cirq.Condition) -> Scoped:
    if isinstance(condition, Scoped):
        return condition
    return Scoped(condition, tuple((key, key) for key in dict.fromkeys(condition.keys)))


class Protector:
    """Wraps every condition inside a `CircuitOperation`, however deep."""

    def __init__(self) -> None:
        self.fragile: list[cirq.Condition] = []
        """The conditions that Cirq's own simulator may misread."""
        self._circuits: dict[int, tuple[cirq.FrozenCircuit, cirq.FrozenCircuit]] = {}

    def protected(self, operation: cirq.CircuitOperation) -> cirq.CircuitOperation:
        circuit = self._circuit(operation.circuit)
        until = operation.repeat_until and self._condition(operation.repeat_until)
        if circuit is operation.circuit and until is operation.repeat_until:
            return operation
        return operation.replace(circuit=circuit, repeat_until=until)

    def _circuit(self, circuit: cirq.FrozenCircuit) -> cirq.FrozenCircuit:
        if id(circuit) not in self._circuits:
            layers = [[self._operation(each) for each in moment] for moment in circuit]
            after = (each for layer in layers for each in layer)
            same = all(a is b for a, b in zip(circuit.all_operations(), after, strict=True))
            new = circuit if same else cirq.FrozenCircuit.from_moments(*layers)
            self._circuits[id(circuit)] = circuit, new
        return self._circuits[id(circuit)][1]

    def _operation(self, operation: cirq.Operation) -> cirq.Operation:
        untagged = operation.untagged
        if isinstance(untagged, versions.If | versions.While):
            inner = self._operation(untagged.sub_operation)
            rebuilt: cirq.Operation = type(untagged)(
                [*map(self._condition, untagged.conditions)], inner
            )
            return rebuilt
        if controls := operation.classical_controls:
            bare = operation.without_classical_controls()
            inner = self._operation(bare)
            if inner is bare and all(isinstance(each, Scoped) for each in controls):
                return operation
            guarded = inner.with_classical_controls(*map(self._condition, controls))
            return guarded.with_tags(*operation.tags)
        if isinstance(untagged, cirq.CircuitOperation):
            protected = self.protected(untagged)
            return operation if protected is untagged else protected
        return operation

    def _condition(self, condition: cirq.Condition) -> Scoped:
        if isinstance(condition, cirq.KeyCondition | cirq.BitMaskKeyCondition):
            key = condition.key
            if condition.replace_key(key, key) != condition:
                self.fragile.append(condition)
        return scoped(condition)


def loop_parts(loop: cirq.CircuitOperation) -> tuple[list[cirq.Operation], cirq.Condition]:
    """One pass of a protected `repeat_until` loop and its condition, with their keys mapped."""
    assert loop.repeat_until is not None
    carrier = cirq.global_phase_operation(1).with_classical_controls(loop.repeat_until)
    circuit = cirq.FrozenCircuit.from_moments(*loop.circuit.moments, carrier)
    *body, last = loop.replace(circuit=circuit, repeat_until=None).mapped_circuit().all_operations()
    (until,) = last.classical_controls
    return body, until
