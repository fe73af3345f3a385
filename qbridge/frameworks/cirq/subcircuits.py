"""Rewrites an operation at every depth of its wrappers and subcircuits."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import cirq

from qbridge.frameworks.cirq import versions


def inner_operation(operation: Any) -> cirq.Operation | None:
    """What a tag, a quantum control or a condition is wrapped around."""
    if isinstance(operation, cirq.ClassicallyControlledOperation):
        return operation.without_classical_controls()
    wrappers = cirq.TaggedOperation | cirq.ControlledOperation | versions.If | versions.While
    return operation.sub_operation if isinstance(operation, wrappers) else None


def nested_operations(operation: cirq.Operation) -> Iterator[cirq.Operation]:
    """The operation and all inside it. A subcircuit that occurs again is entered once."""
    pending, entered = [operation], set()
    while pending:
        yield (current := pending.pop())
        if (inner := inner_operation(current)) is not None:
            pending.append(inner)
        elif isinstance(current, cirq.CircuitOperation) and id(current.circuit) not in entered:
            entered.add(id(current.circuit))
            pending += current.circuit.all_operations()


class Rewriter:
    """A subclass overrides the first three methods. What they leave alone stays the same object."""

    def __init__(self) -> None:
        self._circuits: dict[int, tuple[cirq.AbstractCircuit, Any]] = {}

    def condition(self, condition: cirq.Condition) -> cirq.Condition:
        return condition

    def resolver(self, resolver: cirq.ParamResolver) -> cirq.ParamResolver:
        return resolver

    def leaf(self, operation: cirq.Operation) -> cirq.Operation:
        return operation

    def circuit(self, circuit: cirq.AbstractCircuit) -> Any:
        if id(circuit) not in self._circuits:
            layers = [[self.operation(each) for each in moment] for moment in circuit]
            after = [each for layer in layers for each in layer]
            new: cirq.AbstractCircuit = circuit
            if not _same_objects(list(circuit.all_operations()), after):
                moments = [cirq.Moment.from_ops(*layer) for layer in layers]
                new = cirq.FrozenCircuit.from_moments(*moments, tags=circuit.tags)
            # The original is kept alive, so that no other object takes its id.
            self._circuits[id(circuit)] = circuit, new
        return self._circuits[id(circuit)][1]

    def operation(self, operation: Any) -> cirq.Operation:
        if isinstance(operation, cirq.CircuitOperation):
            return self._subcircuit(operation)
        if (inner := inner_operation(operation)) is None:
            return self.leaf(operation)
        rewritten, conditions = self.operation(inner), _own_conditions(operation)
        mapped = [self.condition(each) for each in conditions]
        if _same_objects([inner, *conditions], [rewritten, *mapped]):
            unchanged: cirq.Operation = operation
            return unchanged
        if isinstance(operation, cirq.TaggedOperation):
            return cirq.TaggedOperation(rewritten, *operation.tags)
        if isinstance(operation, cirq.ControlledOperation):
            return cirq.ControlledOperation(operation.controls, rewritten, operation.control_values)
        if isinstance(operation, cirq.ClassicallyControlledOperation):
            return cirq.ClassicallyControlledOperation(rewritten, mapped)
        branch: cirq.Operation = type(operation)(mapped, rewritten)
        return branch

    def _subcircuit(self, operation: cirq.CircuitOperation) -> cirq.Operation:
        circuit, resolver = self.circuit(operation.circuit), self.resolver(operation.param_resolver)
        until = operation.repeat_until and self.condition(operation.repeat_until)
        before = [operation.circuit, operation.param_resolver, operation.repeat_until]
        if _same_objects(before, [circuit, resolver, until]):
            return operation
        return operation.replace(circuit=circuit, param_resolver=resolver, repeat_until=until)


def _own_conditions(operation: Any) -> list[cirq.Condition]:
    if isinstance(operation, versions.If | versions.While):
        return list(operation.conditions)
    conditioned = isinstance(operation, cirq.ClassicallyControlledOperation)
    return list(operation.classical_controls) if conditioned else []


def _same_objects(first: list[Any], second: list[Any]) -> bool:
    return all(a is b for a, b in zip(first, second, strict=True))
