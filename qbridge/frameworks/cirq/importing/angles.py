"""Between the IR's angles and Cirq's numbers and SymPy expressions."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any

import sympy

from qbridge.errors import SourceError, UnsupportedError, quoted
from qbridge.ir.angles import Angle, Symbol, Symbolic, call, fold

_FUNCTIONS: Mapping[str, Any] = {
    "abs": sympy.Abs,
    **{
        name: getattr(sympy, name)
        for name in ("sign", "sin", "cos", "tan", "asin", "acos", "atan", "exp", "log")
    },
}
_FUNCTION_NAMES = {function: name for name, function in _FUNCTIONS.items()}
# SymPy writes some of these unasked: the tangent of π/2 - t is cot(t).
_REWRITTEN: Mapping[Any, Callable[..., Angle]] = {
    sympy.cot: lambda x: call("cos", x) / call("sin", x),
    sympy.sec: lambda x: 1.0 / call("cos", x),
    sympy.csc: lambda x: 1.0 / call("sin", x),
    sympy.sinh: lambda x: (call("exp", x) - call("exp", -x)) / 2.0,
    sympy.cosh: lambda x: (call("exp", x) + call("exp", -x)) / 2.0,
}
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
    **{name: partial(function, evaluate=False) for name, function in _FUNCTIONS.items()},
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
    return value if is_symbolic(value) else _real(value)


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


def from_half_turns(exponent: Any) -> Angle:
    """One of Cirq's exponents in radians."""
    if type(exponent) is not float and is_symbolic(exponent):
        return from_value(exponent * sympy.pi)
    turns = _real(exponent)
    angle = turns * math.pi
    short = round(angle, 12)
    return short if short / math.pi == turns else angle


def is_symbolic(value: Any) -> bool:
    return isinstance(value, sympy.Basic) and bool(value.free_symbols)


def from_value(value: Any) -> Angle:
    if not is_symbolic(value):
        return _real(value)
    if isinstance(value, sympy.Symbol):
        return Symbol(value.name)
    if isinstance(value, sympy.Add):
        return call("+", *map(from_value, value.args))
    if isinstance(value, sympy.Mul):
        rest, numbers = sympy.sift(value.args, is_symbolic, binary=True)
        factor, product = sympy.Mul(*numbers), reduce(lambda a, b: a * b, map(from_value, rest))
        return -product if factor == -1 else _real(factor) * product
    if isinstance(value, sympy.Pow):
        base, exponent = map(from_value, value.args)
        return 1.0 / base if exponent == -1 else call("**", base, exponent)
    if value.func in _FUNCTION_NAMES and len(value.args) == 1:
        return call(_FUNCTION_NAMES[value.func], from_value(value.args[0]))
    if value.func in _REWRITTEN:
        return _REWRITTEN[value.func](from_value(value.args[0]))
    raise UnsupportedError(
        f"a symbolic angle cannot hold {quoted(str(value))}",
        hint="give its symbols values first, with cirq.resolve_parameters",
    )


def phase_of(coefficient: Any) -> Angle:
    """The angle of a coefficient of modulus 1."""
    if not is_symbolic(coefficient):
        if abs(abs(complex(coefficient)) - 1) > 1e-8:
            raise UnsupportedError(f"a gate with the coefficient {coefficient} is not unitary")
        return cmath.phase(complex(coefficient))
    if isinstance(coefficient, sympy.Mul):
        return call("+", *map(phase_of, coefficient.args))
    if isinstance(coefficient, sympy.exp):
        exponent = sympy.expand(coefficient.args[0] / sympy.I)
        if not exponent.has(sympy.I):
            return from_value(exponent)
    elif isinstance(coefficient, sympy.Pow) and not is_symbolic(coefficient.base):
        return from_value(coefficient.exp) * phase_of(coefficient.base)
    raise UnsupportedError(
        f"the coefficient {quoted(str(coefficient))} is not the phase of a real angle",
        hint="write it as sympy.exp(sympy.I * angle), or give its symbols values first",
    )


def _real(value: Any) -> float:
    number = complex(value)
    if number.imag or not math.isfinite(number.real):
        raise SourceError(f"an angle must be a finite real number, not {quoted(str(value))}")
    return number.real
