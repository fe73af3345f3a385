"""Angles: floats, or formulas of free symbols. Nothing here wraps or rounds."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias, TypeVar

from qbridge.errors import LimitError, SourceError

T = TypeVar("T")

# Frameworks walk formulas as trees, by recursion: `x = x * x` in a loop must stop here.
_MAX_SIZE = 1_000_000
_MAX_DEPTH = 1_000
_ELEMENT = re.compile(r"(.*)\[(0|[1-9][0-9]{0,5})\]", re.DOTALL)

OPERATORS: Mapping[str, Callable[..., float]] = {
    "+": lambda *terms: sum(terms[1:], terms[0]),
    "neg": operator.neg,
    "*": operator.mul,
    "/": operator.truediv,
    "**": math.pow,
    "abs": abs,
    "sign": lambda x: float((x > 0) - (x < 0)),
    **{
        name: getattr(math, name)
        for name in ("sin", "cos", "tan", "asin", "acos", "atan", "exp", "log")
    },
}
"""What a formula may hold. A sum has any number of terms; `a - b` is `a + neg(b)`."""


class Symbolic:
    """Arithmetic shared by symbols and formulas."""

    __slots__ = ()

    def __add__(self, other: Angle) -> Angle:
        return call("+", self, other)

    def __radd__(self, other: Angle) -> Angle:
        return call("+", other, self)

    def __sub__(self, other: Angle) -> Angle:
        return call("+", self, -other)

    def __rsub__(self, other: Angle) -> Angle:
        return call("+", other, -self)

    def __mul__(self, other: Angle) -> Angle:
        return call("*", self, other)

    def __rmul__(self, other: Angle) -> Angle:
        return call("*", other, self)

    def __truediv__(self, other: Angle) -> Angle:
        return call("/", self, other)

    def __rtruediv__(self, other: Angle) -> Angle:
        return call("/", other, self)

    def __neg__(self) -> Angle:
        return call("neg", self)


@dataclass(frozen=True, slots=True)
class Symbol(Symbolic):
    name: str


@dataclass(frozen=True, slots=True)
class Formula(Symbolic):
    """One of `OPERATORS` on operands of which one at least is symbolic. Made by `call`."""

    operator: str
    operands: tuple[Angle, ...]
    size: int = field(compare=False, repr=False)
    depth: int = field(compare=False, repr=False)


Angle: TypeAlias = float | Symbolic


def call(name: str, *operands: Angle) -> Angle:
    """Apply an operator: a float if every operand is one, else a formula."""
    if not any(isinstance(operand, Symbolic) for operand in operands):
        return _compute(name, operands)
    if (simpler := _without_identity(name, operands)) is not None:
        return simpler
    for operand in operands:
        if isinstance(operand, float):
            check_finite(operand)
    size = 1 + sum(each.size if isinstance(each, Formula) else 1 for each in operands)
    depths = [each.depth if isinstance(each, Formula) else 0 for each in operands]
    first = operands[0]
    if name == "+" and isinstance(first, Formula) and first.operator == "+":
        operands, size = first.operands + operands[1:], size - 1
        depths[0] -= 1
    if size > _MAX_SIZE or max(depths) >= _MAX_DEPTH:
        raise LimitError(
            f"a symbolic angle has over {_MAX_SIZE:,} terms or {_MAX_DEPTH:,} levels",
            hint="give its symbols values first",
        )
    return Formula(name, operands, size, max(depths) + 1)


def check_finite(coefficient: float) -> float:
    """For a number in a formula, which may overflow when factors are multiplied out."""
    if not math.isfinite(coefficient):
        raise SourceError(f"an angle has no finite real value: it holds the number {coefficient}")
    return coefficient


def _without_identity(name: str, operands: tuple[Angle, ...]) -> Angle | None:
    match name, operands:
        case ("+", (0, other) | (other, 0)) | ("*", (1, other) | (other, 1)) | ("/", (other, 1)):
            return other
        case "neg", (Formula("neg", (inner,)),):
            return inner
    return None


def _compute(name: str, operands: tuple[Angle, ...]) -> float:
    try:
        value = float(OPERATORS[name](*operands))
    except (ArithmeticError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        if name == "**" and operands[1] == 0.5:
            name, operands = "sqrt", operands[:1]
        shown = ", ".join(map(repr, operands[:2]))
        raise SourceError(f"an angle has no finite real value: '{name}' of {shown}")
    return value


def fold(
    angle: Angle,
    number: Callable[[float], T],
    symbol: Callable[[Symbol], T],
    formula: Callable[[str, list[T]], T],
) -> T:
    """Translate an angle from its leaves up."""
    if isinstance(angle, Formula):
        operands = [fold(operand, number, symbol, formula) for operand in angle.operands]
        return formula(angle.operator, operands)
    if isinstance(angle, Symbol):
        return symbol(angle)
    assert not isinstance(angle, Symbolic)
    return number(angle)


def substitute(angle: Angle, values: Mapping[str, Angle]) -> Angle:
    """Replace symbols, by name and all at once."""
    if isinstance(angle, Formula):
        return call(angle.operator, *[substitute(each, values) for each in angle.operands])
    return values.get(angle.name, angle) if isinstance(angle, Symbol) else angle


def symbols_in(angles: Iterable[Angle]) -> list[str]:
    """The names of the symbols, once each, in order of first use."""
    names: dict[str, None] = {}
    pending = list(angles)[::-1]
    while pending:
        angle = pending.pop()
        if isinstance(angle, Formula):
            pending += angle.operands[::-1]
        elif isinstance(angle, Symbol):
            names[angle.name] = None
    return list(names)


def element_of(name: str) -> tuple[str, int] | None:
    """The vector and the index, for a symbol named like `v[10]`."""
    match = _ELEMENT.fullmatch(name)
    return (match[1], int(match[2])) if match else None


def in_binding_order(names: Iterable[str]) -> list[str]:
    """For symbols that have no order of their own. As in Qiskit, `v[2]` comes before `v[10]`."""
    return sorted(names, key=lambda name: element_of(name) or (name, -1))


def numeric(angles: Iterable[Angle]) -> tuple[float, ...] | None:
    """The angles as floats, or None if one is symbolic."""
    values = []
    for angle in angles:
        if isinstance(angle, Symbolic):
            return None
        values.append(angle)
    return tuple(values)
