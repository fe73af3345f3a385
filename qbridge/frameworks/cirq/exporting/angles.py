"""Angles as Cirq's numbers and SymPy expressions."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import sympy

from qbridge.frameworks.cirq.importing.angles import FUNCTIONS, finite_real, is_symbolic
from qbridge.ir.angles import Angle, Symbolic, fold

_LONGEST_SIMPLIFIED_SUM = 100
_LARGEST_EXACT_INTEGER = 1024


def _sum(*terms: Any) -> Any:
    """Collecting like terms costs SymPy a millisecond for each."""
    return sympy.Add(*terms, evaluate=len(terms) <= _LONGEST_SIMPLIFIED_SUM)


def _product(left: Any, right: Any) -> Any:
    """A float times a symbol is already in SymPy's form, which is slow to find that out."""
    number, other = (left, right) if left.is_Float else (right, left)
    return sympy.Mul(number, other, evaluate=not (number.is_Float and other.is_Symbol))


_OPERATORS: Mapping[str, Callable[..., Any]] = {
    "+": _sum,
    "*": _product,
    "**": sympy.Pow,
    "neg": lambda value: -value,
    "/": lambda top, bottom: top / bottom,
    # Looking for a simpler form would cost SymPy milliseconds a call.
    **{name: partial(function, evaluate=False) for name, function in FUNCTIONS.items()},
}


def to_value(angle: Angle) -> Any:
    """A float, or a SymPy expression with the same symbol names."""
    if not isinstance(angle, Symbolic):
        return angle
    value = fold(
        angle,
        _number,
        lambda symbol: sympy.Symbol(symbol.name),
        lambda name, operands: _OPERATORS[name](*operands),
    )
    # Where the symbols cancel, Cirq would take SymPy's number for one that is yet to be resolved.
    return value if is_symbolic(value) else finite_real(value)


def _number(value: float) -> Any:
    """Whole numbers and eighths of π are exact, so that they cancel."""
    if abs(value) <= _LARGEST_EXACT_INTEGER:
        if value == int(value):
            return sympy.Integer(int(value))
        eighths = round(value / math.pi * 8)
        if eighths / 8 * math.pi == value:
            return sympy.Rational(eighths, 8) * sympy.pi
    return sympy.Float(value)


def to_half_turns(angle: Angle) -> Any:
    """Radians as one of Cirq's exponents."""
    value = to_value(angle)
    if isinstance(value, sympy.Basic):
        return value / sympy.pi
    turns = value / math.pi
    # Undo `from_half_turns` to the last bit, where a short decimal does.
    short = round(turns, 12)
    return short if short * math.pi == value else turns
