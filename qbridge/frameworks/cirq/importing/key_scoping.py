"""Keeps conditions whole while Cirq maps the keys of a `CircuitOperation`.

Cirq rebuilds a condition from its key alone there, and so loses its mask, target and index.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

import cirq

from qbridge.frameworks.cirq.subcircuits import Rewriter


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


class Protector(Rewriter):
    """Wraps every condition inside a `CircuitOperation`, however deep."""

    def __init__(self) -> None:
        super().__init__()
        self.fragile: list[cirq.Condition] = []
        """The conditions that Cirq's own simulator may misread."""

    def condition(self, condition: cirq.Condition) -> Scoped:
        if isinstance(condition, cirq.KeyCondition | cirq.BitMaskKeyCondition):
            key = condition.key
            if condition.replace_key(key, key) != condition:
                self.fragile.append(condition)
        return scoped(condition)


def loop_parts(loop: cirq.CircuitOperation) -> tuple[list[cirq.Operation], cirq.Condition]:
    """The body of a protected `repeat_until` loop and its condition, with their keys mapped."""
    assert loop.repeat_until is not None
    carrier = cirq.global_phase_operation(1).with_classical_controls(loop.repeat_until)
    circuit = cirq.FrozenCircuit.from_moments(*loop.circuit.moments, carrier)
    *body, last = loop.replace(circuit=circuit, repeat_until=None).mapped_circuit().all_operations()
    (until,) = last.classical_controls
    return body, until
