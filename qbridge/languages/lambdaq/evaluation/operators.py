"""Evaluates infix operators and patterns. Numbers and lists are always known at compile time."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from typing import Any

from qbridge.errors import SourceError, counted
from qbridge.ir import classical
from qbridge.ir.classical import FALSE, TRUE, Expr
from qbridge.languages.lambdaq.evaluation.circuit import Circuit
from qbridge.languages.lambdaq.machine.bytecode import ListShape, Operate, Push, Shape
from qbridge.languages.lambdaq.machine.values import (
    Compound,
    Form,
    Value,
    constant,
    elements,
    joined,
    split,
)
from qbridge.limits import check
from qbridge.parsing.operands import out_of_range

_ON_CONSTANTS: Mapping[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "//": operator.floordiv,
    "^": operator.pow,
    "**": lambda base, exponent: float(base) ** exponent,
    "==": operator.eq,
    "/=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def operate(operation: Operate, operands: Sequence[Any], circuit: Circuit, at: int) -> Value:
    symbol, (left, *others) = operation.operator, operands
    if symbol in (":", ","):
        return joined(operands, Form.LIST if symbol == ":" else Form.PAIR)
    if symbol == "++":
        front = list(elements(left))
        circuit.budget.spend(at, len(front))
        return joined([*front, *others], Form.LIST)
    if symbol == "!!":
        return _element(left, others[0].form.value, circuit, at)
    if not isinstance(left, Compound):
        differ = circuit.builder.bounded(classical.binary("xor", left, others[0]), at)
        return differ if symbol == "/=" else classical.invert(differ)
    value = operands[0].form.value
    for other in others:
        value = _calculate(operation, value, other.form.value, circuit, at)
    return constant(value)


def _calculate(operation: Operate, left: Any, right: Any, circuit: Circuit, at: int) -> Any:
    symbol, limits = operation.operator, circuit.builder.limits
    if symbol == "^":
        if right < 0:
            hint = "for a fraction, start from an Angle: 2.0 ^ (-3)"
            raise SourceError("an Int cannot be raised to a negative power", hint=hint, at=at)
        check(limits, "integer_bits", (left.bit_length() - 1) * right, at)
    try:
        value = _ON_CONSTANTS[symbol](left, right)
    except ZeroDivisionError:
        raise SourceError("division by zero", at=at) from None
    except OverflowError:
        value = math.inf
    if isinstance(value, int):
        check(limits, "integer_bits", value.bit_length(), at)
    elif not math.isfinite(value):
        raise SourceError("this result is too large for a float", at=at)
    if symbol == "//" and operation.makes_an_angle and value * right != left:
        advice = "in an angle, put pi or a number with a decimal point first"
        circuit.warn(f"this '/' divides Ints, and so drops a remainder: {advice}", at)
    return value


def _element(items: Value, index: int, circuit: Circuit, at: int) -> Value:
    passed = list(
        islice(elements(items), min(index + 1, circuit.budget.left) if index >= 0 else None)
    )
    circuit.budget.spend(at, len(passed) + 1)
    if not 0 <= index < len(passed):
        raise out_of_range(index, len(passed), "element", at)
    return passed[index]


def matches(shape: Shape, value: Any) -> Expr:
    """The bit that says whether a value fits a pattern."""
    if isinstance(shape, ListShape):
        parts = _list_parts(shape, value)
        if parts is None:
            return FALSE
        return _all_match((*shape.heads, shape.tail), parts)
    if isinstance(shape, tuple):
        return _all_match(shape, split(value, len(shape)))
    if not isinstance(shape, Push):
        return TRUE
    if isinstance(shape.value, Compound):
        return TRUE if shape.value.form == value.form else FALSE
    return classical.equals(value, shape.value == TRUE)


def _all_match(shapes: Sequence[Shape], values: Sequence[Value]) -> Expr:
    pairs = zip(shapes, values, strict=True)
    return classical.all_of([matches(s, v) for s, v in pairs if not isinstance(s, int | None)])


def bind(frame: dict[int, Any], shape: Shape, value: Value) -> None:
    """Fill the slots of a pattern. Outside a `case`, a list may turn out not to fit."""
    if type(shape) is int:
        frame[shape] = value
    elif isinstance(shape, tuple):
        for inner, part in zip(shape, split(value, len(shape)), strict=True):
            bind(frame, inner, part)
    elif isinstance(shape, ListShape):
        if (parts := _list_parts(shape, value)) is None:
            wanted = ("" if shape.exact else "at least ") + counted(len(shape.heads), "element")
            raise SourceError(
                f"this pattern takes {wanted}, but the list has {len(list(elements(value))):,}",
                hint="'case' can have an arm for each length",
                at=shape.at,
            )
        for inner, part in zip((*shape.heads, shape.tail), parts, strict=True):
            bind(frame, inner, part)


def _list_parts(shape: ListShape, value: Any) -> list[Value] | None:
    """The heads and then the tail, if the list has a length that fits."""
    parts = []
    for _ in shape.heads:
        if not value.parts:
            return None
        head, value = value.parts
        parts.append(head)
    return None if shape.exact and value.parts else [*parts, value]
