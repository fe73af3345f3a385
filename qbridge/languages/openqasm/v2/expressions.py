"""The real arithmetic of OpenQASM 2: to an angle, or to a function of a statement's numerals."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple, Protocol, TypeVar

from qbridge.errors import LimitError, SourceError, did_you_mean, listed, quoted
from qbridge.ir import angles
from qbridge.ir.angles import Angle, Symbol
from qbridge.parsing import numerals
from qbridge.parsing.cache.gate_replay import AngleReader, Numeral, computed
from qbridge.parsing.cache.statement_cache import Slots
from qbridge.parsing.grammar import Tree
from qbridge.parsing.precedence import group, levels

T = TypeVar("T")

FUNCTIONS: Mapping[str, str] = {
    "ln": "log",
    **{name: name for name in ("sin", "cos", "tan", "exp", "asin", "acos", "atan")},
}
"""The IR's name for each function but `sqrt`, which is a power."""

_STRENGTHS = levels("* /", "+ -")


class _Arithmetic(Protocol[T]):
    def constant(self, value: float) -> T: ...
    def leaf(self, tree: Tree) -> T: ...
    def apply(self, name: str, where: Tree, *operands: T) -> T: ...


def angle_of(expression: Tree, parameters: Collection[str] = ()) -> Angle:
    return _expression(expression, _Angles(parameters))


def angle_reader(expression: Tree, slots: Slots, symbols: Mapping[str, Symbol]) -> AngleReader:
    """For a replay, which looks each parameter up in `symbols` as they are by then."""
    return _expression(expression, _Readers(slots, symbols))


def _expression(tree: Tree, arithmetic: _Arithmetic[T]) -> T:
    if len(tree.children) == 1:
        return _power(tree.children[0], arithmetic)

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


class _Readers(NamedTuple):
    slots: Slots
    symbols: Mapping[str, Symbol]

    def constant(self, value: float) -> AngleReader:
        return value

    def leaf(self, tree: Tree) -> AngleReader:
        if tree.kind == "number":
            return Numeral(self.slots[tree.at])
        name, symbols = tree.text, self.symbols
        return lambda _: symbols[name]

    def apply(self, name: str, where: Tree, *operands: AngleReader) -> AngleReader:
        return computed(name, *operands)
