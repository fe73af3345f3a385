"""Angles as OpenQASM 2 text that reads back to the same floats."""

from __future__ import annotations

from collections.abc import Mapping
from enum import IntEnum
from math import gcd, pi
from typing import TypeAlias

from qbridge.ir.angles import Angle, Symbolic, fold
from qbridge.languages.writing import decimal


class _Level(IntEnum):
    SUM = 0
    NEGATION = 1
    PRODUCT = 2
    POWER = 3
    ATOM = 4


_Text: TypeAlias = tuple[str, _Level]

_FUNCTIONS = {"sin": "sin", "cos": "cos", "tan": "tan", "exp": "exp", "log": "ln"}
_OPERATORS = {"+", "neg", "*", "/", "**", *_FUNCTIONS}


def _fraction(top: int, bottom: int) -> str:
    factor = {1: "", -1: "-"}.get(top, f"{top}*")
    return f"{factor}pi" if bottom == 1 else f"{factor}pi/{bottom}"


# Each key is computed as a reader computes its text, so only an exact match is found.
_FRACTIONS = {
    0.0: "0",
    **{sign * pi / 2**power: _fraction(sign, 2**power) for sign in (1, -1) for power in range(31)},
    **{
        top * pi / bottom: _fraction(top, bottom)
        for bottom in (1, 2, 3, 4, 6, 8, 16)
        for top in range(-4 * bottom, 4 * bottom + 1)
        if top and gcd(top, bottom) == 1
    },
}


def is_writable(angle: Angle) -> bool:
    """Whether the specification has every function that the angle uses."""
    return fold(
        angle, lambda _: True, lambda _: True, lambda op, inner: op in _OPERATORS and all(inner)
    )


def angle_text(angle: Angle, names: Mapping[str, str]) -> str:
    if not isinstance(angle, Symbolic):
        return _FRACTIONS.get(angle) or decimal(angle)
    return fold(angle, _number, lambda symbol: (names[symbol.name], _Level.ATOM), _formula)[0]


def _number(value: float) -> _Text:
    text = angle_text(value, {})
    if text[0] == "-":
        return text, _Level.NEGATION
    return text, _Level.PRODUCT if "*" in text or "/" in text else _Level.ATOM


def _formula(operator: str, operands: list[_Text]) -> _Text:
    first, last = operands[0], operands[-1]
    if operator in _FUNCTIONS:
        return f"{_FUNCTIONS[operator]}({first[0]})", _Level.ATOM
    if operator == "neg":
        return f"-{_at_least(_Level.PRODUCT, first)}", _Level.NEGATION
    if operator == "**":
        return f"{_at_least(_Level.ATOM, first)}^{_at_least(_Level.ATOM, last)}", _Level.POWER
    if operator == "+":
        terms = [
            term[0] if term[1] is _Level.NEGATION else f"+{_at_least(_Level.PRODUCT, term)}"
            for term in operands[1:]
        ]
        return "".join([first[0], *terms]), _Level.SUM
    text = _at_least(_Level.NEGATION, first) + operator + _at_least(_Level.POWER, last)
    return text, _Level.NEGATION if first[1] is _Level.NEGATION else _Level.PRODUCT


def _at_least(level: _Level, operand: _Text) -> str:
    return operand[0] if operand[1] >= level else f"({operand[0]})"
