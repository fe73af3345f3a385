"""The real arithmetic of OpenQASM 2: to an angle, or to a function of a statement's numerals."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple, Protocol, TypeAlias, TypeVar

from qbridge.errors import LimitError, SourceError, did_you_mean, listed, quoted
from qbridge.ir import angles
from qbridge.ir.angles import Angle, Symbol
from qbridge.parsing import numerals
from qbridge.parsing.gate_replay import AngleReader, FloatNumeral
from qbridge.parsing.grammar import Tree
from qbridge.parsing.precedence import group, levels
from qbridge.parsing.statement_cache import Slots

T = TypeVar("T")
Computation: TypeAlias = Callable[[Sequence[str]], float]

FUNCTIONS: Mapping[str, str] = {
    "ln": "log",
    **{name: name for name in ("sin", "cos", "tan", "exp", "asin", "acos", "atan")},
}
"""The IR's name for each function but `sqrt`, which is a power."""

_STRENGTHS = levels("* /", "+ -")
_UNFAILING: Mapping[str, Callable[[float, float], float]] = {"+": operator.add, "*": operator.mul}


class _Arithmetic(Protocol[T]):
    def constant(self, value: float) -> T: ...
    def leaf(self, tree: Tree) -> T: ...
    def apply(self, name: str, where: Tree, *operands: T) -> T: ...


def angle_of(expression: Tree, parameters: Collection[str] = ()) -> Angle:
    return _expression(expression, _Angles(parameters))


def computation_of(expression: Tree, slots: Slots) -> Computation:
    """For an expression without parameters. Its result is right whenever it is finite."""
    return _expression(expression, _Computations(slots))


def angle_reader(expression: Tree, slots: Slots) -> AngleReader:
    *signs, last = expression.children[0].children
    if len(expression.children) == 1 and last.kind == "number" and len(signs) <= 1:
        return FloatNumeral(slots[last.at], -1.0 if signs and signs[0].text == "-" else 1.0)
    return computation_of(expression, slots)


def _expression(tree: Tree, arithmetic: _Arithmetic[T]) -> T:
    def combine(sign: Tree, left: T, right: T) -> T:
        if sign.text == "-":
            return arithmetic.apply("+", sign, left, arithmetic.apply("neg", sign, right))
        return arithmetic.apply(sign.text, sign, left, right)

    return group(tree.children, _STRENGTHS, (), lambda power: _power(power, arithmetic), combine)


def _power(tree: Tree, arithmetic: _Arithmetic[T]) -> T:
    """From the right, so that a sign covers the whole power after it."""
    parts = reversed(tree.children)
    value = _primary(next(parts), arithmetic)
    for part in parts:
        if part.kind == "caret":
            value = arithmetic.apply("**", part, _primary(next(parts), arithmetic), value)
        elif part.text == "-":
            value = arithmetic.apply("neg", part, value)
    return value


def _primary(tree: Tree, arithmetic: _Arithmetic[T]) -> T:
    if tree.kind == "pi":
        return arithmetic.constant(math.pi)
    if tree.kind == "parentheses":
        return _expression(tree.children[0], arithmetic)
    if tree.kind != "call":
        return arithmetic.leaf(tree)
    name, argument = tree.children
    if name.text == "sqrt":
        return arithmetic.apply(
            "**", name, _primary(argument, arithmetic), arithmetic.constant(0.5)
        )
    if name.text not in FUNCTIONS:
        known = ["sqrt", *FUNCTIONS]
        hint = did_you_mean(name.text, known) or f"choose {listed(known)}"
        raise SourceError(f"unknown function {quoted(name.text)}", hint=hint, at=name.at)
    return arithmetic.apply(FUNCTIONS[name.text], name, _primary(argument, arithmetic))


class _Angles(NamedTuple):
    parameters: Collection[str]

    def constant(self, value: float) -> Angle:
        return value

    def leaf(self, tree: Tree) -> Angle:
        if tree.kind == "number":
            return numerals.real(tree.text, tree.at)
        if tree.text not in self.parameters:
            hint = did_you_mean(tree.text, ["pi", *self.parameters])
            raise SourceError(
                f"unknown parameter {quoted(tree.text)}",
                hint=hint or "only 'pi', and a gate's own parameters in its body, have values",
                at=tree.at,
            )
        return Symbol(tree.text)

    def apply(self, name: str, where: Tree, *operands: Angle) -> Angle:
        if name == "/" and operands[1] == 0:
            raise SourceError("division by zero", at=where.at)
        try:
            return angles.call(name, *operands)
        except SourceError:
            message = f"{quoted(where.text)} has no finite real result here"
            raise SourceError(message, at=where.at) from None
        except LimitError as fault:
            raise LimitError(fault.message, hint="shorten the expression", at=where.at) from None


class _Computations(NamedTuple):
    slots: Slots

    def constant(self, value: float) -> Computation:
        return lambda _: value

    def leaf(self, tree: Tree) -> Computation:
        slot = self.slots[tree.at]
        return lambda digits: float(digits[slot])

    def apply(self, name: str, where: Tree, *operands: Computation) -> Computation:
        first, last = operands[0], operands[-1]
        if name == "neg":
            return lambda digits: -first(digits)
        if combine := _UNFAILING.get(name):
            return lambda digits: combine(first(digits), last(digits))
        function = angles.OPERATORS[name]

        # An overflow must reach the result, and these could hide one: 1/inf is 0.
        def unary(digits: Sequence[str]) -> float:
            value = first(digits)
            return function(value) if math.isfinite(value) else math.nan

        def binary(digits: Sequence[str]) -> float:
            left, right = first(digits), last(digits)
            return function(left, right) if math.isfinite(left + right) else math.nan

        return unary if len(operands) == 1 else binary
