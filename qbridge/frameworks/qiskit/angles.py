"""Angles to Qiskit's parameter expressions, and back."""

from __future__ import annotations

import math
import numbers
import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

from qiskit.circuit import ParameterExpression

from qbridge.errors import SourceError, UnsupportedError, quoted
from qbridge.ir.angles import Angle, Symbol, Symbolic, call, fold

_ARITHMETIC: Mapping[str, Callable[..., Any]] = {
    "neg": operator.neg,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
}
_METHODS = {"asin": "arcsin", "acos": "arccos", "atan": "arctan"}
_SYMPY_FUNCTIONS = {
    "Abs": "abs",
    **{name: name for name in ("sign", "sin", "cos", "tan", "asin", "acos", "atan", "exp", "log")},
}


def export_angle(angle: Angle, parameters: Mapping[str, Any]) -> Any:
    if not isinstance(angle, Symbolic):
        return float(angle)
    try:
        return fold(angle, float, lambda symbol: parameters[symbol.name], _apply)
    except ZeroDivisionError:
        raise SourceError("an angle divides by zero") from None


def _apply(name: str, operands: list[Any]) -> Any:
    if name == "+":
        return total(operands)
    if name in _ARITHMETIC:
        return _ARITHMETIC[name](*operands)
    return getattr(operands[0], _METHODS.get(name, name))()


def total(terms: list[Any]) -> Any:
    """The sum, in halves, since Qiskit copies both sides of each addition."""
    half = len(terms) // 2
    return total(terms[:half]) + total(terms[half:]) if half else terms[0]


def import_angle(value: Any) -> Angle:
    if isinstance(value, ParameterExpression):
        if value.is_symbol():
            return Symbol(str(value))
        if value.parameters:
            return _from_sympy(value.sympify())
        value = value.numeric()
    if isinstance(value, numbers.Complex) and value.imag == 0 and math.isfinite(value.real):
        return float(value.real)
    raise SourceError(f"an angle must be a finite real number, not {quoted(str(value))}")


def _from_sympy(term: Any) -> Angle:
    if isinstance(term, numbers.Number):
        return import_angle(term if isinstance(term, complex) else float(term))  # type: ignore[arg-type]
    if term.is_Symbol:
        return Symbol(term.name)
    if term.is_number and term.is_real:
        return float(term)
    name = type(term).__name__
    operands = [_from_sympy(each) for each in term.args]
    if term.is_Add:
        return call("+", *operands)
    if term.is_Mul:
        return _product(term.args, operands)
    if term.is_Pow:
        return 1.0 / operands[0] if operands[1] == -1 else call("**", *operands)
    if name in _SYMPY_FUNCTIONS:
        return call(_SYMPY_FUNCTIONS[name], *operands)
    # SymPy takes a symbol to be complex; parameters are real.
    if name in ("conjugate", "re"):
        return operands[0]
    if name == "im":
        return 0.0
    raise UnsupportedError(
        f"an angle holds {quoted(str(term))}, which is not a real formula",
        hint="give its parameters values first",
    )


def _product(factors: tuple[Any, ...], angles: list[Angle]) -> Angle:
    """SymPy holds `-a / b` as `-1 * a * b**-1`."""
    above: list[Angle] = []
    below: list[Angle] = []
    for factor, angle in zip(factors, angles, strict=True):
        if factor.is_Pow and factor.exp == -1:
            below.append(_from_sympy(factor.base))
        elif factor.is_Rational:
            above.append(float(factor.p))
            below.append(float(factor.q))
        else:
            above.append(angle)
    negated = len(above) > 1 and above[0] == -1
    product: Angle = reduce(operator.mul, above[negated:], 1.0)
    product = reduce(operator.truediv, below, product)
    return -product if negated else product
