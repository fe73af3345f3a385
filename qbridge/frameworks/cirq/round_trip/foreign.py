"""Finds what other libraries put in a Cirq circuit that has no effect on the state."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator

import cirq

from qbridge.frameworks.cirq.subcircuits import inner_operation, nested_operations
from qbridge.ir.module import Foreign

_LABELS = (str, int, float, tuple)


def is_library_class(value: object) -> bool:
    return not type(value).__module__.startswith(("cirq.", "sympy."))


def annotations_in(operation: cirq.Operation) -> Iterator[str]:
    """The class names of its operations on no qubits, such as Stim's detectors."""
    for each in nested_operations(operation):
        bare = not each.qubits and inner_operation(each) is None
        if bare and is_library_class(value := each.gate or each):
            yield type(value).__name__


def users_tags_in(operation: cirq.Operation) -> Iterator[object]:
    """All but those of our marker operations, which are written again."""
    for each in nested_operations(operation):
        tags = each.tags if isinstance(each, cirq.TaggedOperation) else ()
        if tags and not (isinstance(tags[0], str) and tags[0].startswith("qbridge.")):
            yield from tags


def foreign_in(operations: Iterable[tuple[int, cirq.Operation]]) -> tuple[Foreign, ...]:
    """Annotations, and tags that are more than labels, of operations with their positions."""
    counts: Counter[str] = Counter()
    first: dict[str, int] = {}
    for at, operation in operations:
        if type(operation) is not cirq.GateOperation or not operation.qubits:
            tags = [tag for tag in users_tags_in(operation) if not isinstance(tag, _LABELS)]
            classes = [type(tag).__name__ for tag in tags if is_library_class(tag)]
            for name in (*annotations_in(operation), *classes):
                counts[name] += 1
                first.setdefault(name, at)
    return tuple(Foreign(name, first[name], count) for name, count in counts.items())
