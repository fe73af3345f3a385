"""Resolved expressions, and their arithmetic. What no measurement affects is computed at once."""

from __future__ import annotations

import cmath
import math
import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from qbridge.errors import SourceError

Value: TypeAlias = bool | int | float | complex

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
LOGIC = ("&&", "||", "!")
# Numbers this close are equal, so that `sqrt(2) * sqrt(2) == 2` holds.
_TOLERANCE = 1e-12
_LARGEST_EXACT_FLOAT = 2**53


@dataclass(eq=False, slots=True)
class Variable:
    """A classical register."""

    name: str
    at: int
    width: int
    measured_until: float = 0
    """The position of the last measurement into it; infinite if a gate's body has one."""


@dataclass(frozen=True, eq=False, slots=True)
class Saved:
    """A variable's value when a `let` ran."""

    variable: Variable


@dataclass(frozen=True, eq=False, slots=True)
class Operation:
    """An operator, `sqrt` or "negate", with an operand that depends on a measurement."""

    operator: str
    operands: tuple[Expression, ...]
    at: int
    size: int
    depth: int


Measured: TypeAlias = Variable | Saved
Expression: TypeAlias = Value | Measured | Operation


def is_constant(expression: Expression) -> bool:
    return isinstance(expression, int | float | complex)


def is_boolean(expression: Expression) -> bool:
    if isinstance(expression, Operation):
        return expression.operator in COMPARISONS + LOGIC
    return isinstance(expression, bool)


def size_of(expression: Expression) -> int:
    return expression.size if isinstance(expression, Operation) else 1


def combined(symbol: str, operands: tuple[Any, ...], at: int) -> Expression:
    _check_kinds(symbol, operands, at)
    if all(map(is_constant, operands)):
        return _computed(symbol, operands, at)
    depth = max([each.depth for each in operands if isinstance(each, Operation)], default=0)
    return Operation(symbol, operands, at, 1 + sum(map(size_of, operands)), 1 + depth)


def measured_in(expression: Expression) -> list[Measured]:
    def leaves(part: Expression) -> Iterator[Measured]:
        if isinstance(part, Variable | Saved):
            yield part
        elif isinstance(part, Operation):
            for operand in part.operands:
                yield from leaves(operand)

    return list(dict.fromkeys(leaves(expression)))


def substituted(expression: Expression, saved: Mapping[Variable, Saved]) -> Expression:
    if isinstance(expression, Operation):
        operands = tuple([substituted(each, saved) for each in expression.operands])
        return combined(expression.operator, operands, expression.at)
    return saved[expression] if isinstance(expression, Variable) else expression


def evaluate(expression: Expression, values: Mapping[Measured, int]) -> Value:
    if isinstance(expression, Variable | Saved):
        return values[expression]
    if not isinstance(expression, Operation):
        return expression
    symbol, (first, *others) = expression.operator, expression.operands
    left = evaluate(first, values)
    if symbol in ("&&", "||") and bool(left) == (symbol == "||"):
        return bool(left)
    return _computed(symbol, (left, *[evaluate(each, values) for each in others]), expression.at)


def _check_kinds(symbol: str, operands: tuple[Expression, ...], at: int) -> None:
    booleans = sum(map(is_boolean, operands))
    if symbol in LOGIC or not booleans or (symbol in ("==", "!=") and booleans == 2):
        return
    raise SourceError(
        f"'{'-' if symbol == 'negate' else symbol}' takes numbers here, but is given true or false",
        hint="compare a result with 0 or 1, and join comparisons with '&&': 0 < v && v < 3",
        at=at,
    )


def _equal(left: Any, right: Any) -> bool:
    if isinstance(left, int) and isinstance(right, int):
        return left == right
    return cmath.isclose(left, right, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE / 1000)


def _less(left: Any, right: Any) -> bool:
    return bool(abs(left) < abs(right)) and not _equal(abs(left), abs(right))


def _remainder(left: Any, right: Any) -> Value:
    if isinstance(left, complex) or isinstance(right, complex):
        raise TypeError
    size: float = abs(left) % abs(right)
    return -size if left < 0 else size


_FUNCTIONS: Mapping[str, Callable[..., Value]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": _remainder,
    "negate": operator.neg,
    "sqrt": cmath.sqrt,
    "==": _equal,
    "!=": lambda left, right: not _equal(left, right),
    "<": _less,
    ">": lambda left, right: _less(right, left),
    "<=": lambda left, right: not _less(right, left),
    ">=": lambda left, right: not _less(left, right),
    "&&": lambda left, right: bool(left and right),
    "||": lambda left, right: bool(left or right),
    "!": operator.not_,
}


def _computed(symbol: str, operands: tuple[Value, ...], at: int) -> Value:
    try:
        value = _FUNCTIONS[symbol](*operands)
        is_finite = cmath.isfinite(value)
    except OverflowError:
        value, is_finite = math.inf, False
    except ZeroDivisionError:
        hint = f"change the value on the right of '{symbol}'"
        raise SourceError("division by zero", hint=hint, at=at) from None
    except TypeError:
        raise SourceError(
            "'%' takes real numbers, but one side is complex",
            hint="take the remainder first and put 'i' after it, as in 5 % 3i",
            at=at,
        ) from None
    if not is_finite:
        hint = "numbers end near 1e308, and no entry of a unitary matrix is larger than 1"
        raise SourceError("this result is too large to compute with", hint=hint, at=at)
    return simplest(value)


def simplest(value: Value) -> Value:
    """A complex number that is real as a float, and a float that is whole as an int."""
    if isinstance(value, complex) and not value.imag:
        value = value.real
    if isinstance(value, float) and value.is_integer() and abs(value) <= _LARGEST_EXACT_FLOAT:
        return int(value)
    return value
