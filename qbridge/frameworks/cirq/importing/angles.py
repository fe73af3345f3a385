"""Cirq's numbers and SymPy expressions as angles."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import sympy

from qbridge.errors import SourceError, UnsupportedError, quoted
from qbridge.ir.angles import Angle, Symbol, call

FUNCTIONS: Mapping[str, Any] = {
    "abs": sympy.Abs,
    **{
        name: getattr(sympy, name)
        for name in ("sign", "sin", "cos", "tan", "asin", "acos", "atan", "exp", "log")
    },
}
_FUNCTION_NAMES = {function: name for name, function in FUNCTIONS.items()}
# SymPy writes some of these unasked: the tangent of π/2 - t is cot(t).
_REWRITTEN: Mapping[Any, Callable[..., Angle]] = {
    sympy.cot: lambda x: call("cos", x) / call("sin", x),
    sympy.sec: lambda x: 1.0 / call("cos", x),
    sympy.csc: lambda x: 1.0 / call("sin", x),
    sympy.sinh: lambda x: (call("exp", x) - call("exp", -x)) / 2.0,
    sympy.cosh: lambda x: (call("exp", x) + call("exp", -x)) / 2.0,
}


def from_half_turns(exponent: Any) -> Angle:
    """One of Cirq's exponents in radians."""
    if type(exponent) is not float and is_symbolic(exponent):
        return from_value(exponent * sympy.pi)
    turns = finite_real(exponent)
    angle = turns * math.pi
    short = round(angle, 12)
    return short if short / math.pi == turns else angle


def is_symbolic(value: Any) -> bool:
    return isinstance(value, sympy.Basic) and bool(value.free_symbols)


def from_value(value: Any) -> Angle:
    if not is_symbolic(value):
        return finite_real(value)
    if isinstance(value, sympy.Symbol):
        return Symbol(value.name)
    if isinstance(value, sympy.Add):
        return call("+", *map(from_value, value.args))
    if isinstance(value, sympy.Mul):
        rest, numbers = sympy.sift(value.args, is_symbolic, binary=True)
        factor, product = sympy.Mul(*numbers), reduce(lambda a, b: a * b, map(from_value, rest))
        return -product if factor == -1 else finite_real(factor) * product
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


def finite_real(value: Any) -> float:
    number = complex(value)
    if number.imag or not math.isfinite(number.real):
        raise SourceError(f"an angle must be a finite real number, not {quoted(str(value))}")
    return number.real
