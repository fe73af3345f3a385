"""From a type as it is written to the type, with its sizes computed and checked."""

from __future__ import annotations

from math import prod

from qbridge.errors import SourceError
from qbridge.languages.openqasm.v3.data.types import ANY_LENGTH, DURATION, Type, array_of
from qbridge.languages.openqasm.v3.evaluation.casts import as_integer, shown
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.state.machine import Machine
from qbridge.limits import check

_MOST_DIMENSIONS = 7


def constant_integer(m: Machine, node: syntax.Expression, what: str, least: int | None) -> int:
    value = m.evaluate(node)
    if not value.const and value.type.is_integral:
        hint = "declare what it is made of as 'const'"
        raise SourceError(f"{what} must be a constant", hint=hint, at=node.at)
    number: int = as_integer(value, what, node.at)
    if least is not None and number < least:
        raise SourceError(f"{what} must be at least {least}, not {shown(number)}", at=node.at)
    return number


def resolve(m: Machine, node: syntax.TypeName) -> Type:
    if node.kind == "stretch":
        return DURATION
    if node.kind == "complex" and node.element:
        part = resolve(m, node.element)
        if part.kind != "float":
            raise SourceError(f"the parts of a complex are floats, not {part}", at=node.element.at)
        return Type("complex", part.width)
    if node.element:
        return _array(m, node, node.element)
    if node.size is None:
        return Type(node.kind)
    width = constant_integer(m, node.size, "a size", 0 if node.kind in ("qubit", "bit") else 1)
    limit = {"qubit": "qubits", "bit": "bits"}.get(node.kind, "integer_bits")
    check(m.limits, limit, width, node.size.at)
    return Type(node.kind, width)


def _array(m: Machine, node: syntax.TypeName, element: syntax.TypeName) -> Type:
    if element.kind == "stretch":
        raise SourceError("an array cannot hold a stretch", at=element.at)
    rank = constant_integer(m, node.rank, "#dim", 1) if node.rank else len(node.shape)
    if rank > _MOST_DIMENSIONS:
        raise SourceError(f"an array has at most {_MOST_DIMENSIONS} dimensions", at=node.at)
    shape = tuple([constant_integer(m, size, "a size", 0) for size in node.shape])
    # Each element is a variable of its own.
    check(m.limits, "bits", prod([max(size, 1) for size in shape]), node.at)
    return array_of(resolve(m, element), shape or (ANY_LENGTH,) * rank)
