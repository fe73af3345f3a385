"""Qiskit's parameter expressions as angles."""

from __future__ import annotations

import ast
import math
import numbers
import operator
import re
from contextlib import suppress
from functools import reduce
from typing import Any

from qiskit.circuit import ParameterExpression

from qbridge.errors import SourceError, UnsupportedError, quoted
from qbridge.frameworks.qiskit import versions
from qbridge.ir.angles import Angle, Symbol, call, substitute

_FUNCTIONS = ("abs", "sign", "sin", "cos", "tan", "asin", "acos", "atan", "exp", "log")
_REPLAYED = {"add": "+", "mul": "*", "div": "/", "pow": "**"}
_PRINTED = {ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_NAME = re.compile(r"[^\W\d]\w*+(?:\[\d+\])?(?!\()")
_MOST_REPLAYED_SYMBOLS = 50


def import_angle(value: Any) -> Angle:
    if isinstance(value, ParameterExpression):
        if value.is_symbol():
            return Symbol(str(value))
        if value.num_parameters > _MOST_REPLAYED_SYMBOLS:
            with suppress(Exception):  # Whatever is amiss with the text, the slow way is left.
                return _from_text(value)
        if value.num_parameters:
            try:
                return _replayed(value)
            except (AttributeError, LookupError, SourceError):
                return _without_replay(value)
        value = value.numeric()
    if isinstance(value, numbers.Complex) and value.imag == 0 and math.isfinite(value.real):
        return float(value.real)
    raise SourceError(f"an angle must be a finite real number, not {quoted(str(value))}")


def _without_replay(expression: Any) -> Angle:
    """By the public routes. `sympify` fails in Qiskit 2.3.1 and 2.6.0, and is wrong in 2.3.0."""
    with suppress(Exception):
        return _from_text(expression)
    try:
        return _checked(from_sympy(expression.sympify()), expression)
    except (AttributeError, TypeError, ValueError):
        raise UnsupportedError(
            f"this release of Qiskit does not reveal the formula {quoted(str(expression))}",
            hint="give its parameters values first, or upgrade Qiskit",
        ) from None


def _checked(angle: Angle, expression: Any) -> Angle:
    if versions.values_differ(angle, expression, 1e-10) is not False:
        raise ValueError("the formula is not the expression")
    return angle


def _from_text(expression: Any) -> Angle:
    """Qiskit's text is its only form of a long sum that takes less than quadratic time."""
    if not all(_NAME.fullmatch(each.name) for each in expression.parameters):
        raise ValueError("a name could be taken for a formula")
    # Names are numbered, so that no text of the user's is compiled.
    names: dict[str, int] = {}
    text = _NAME.sub(lambda name: f"'{names.setdefault(name[0], len(names))}'", str(expression))
    # A sum becomes a tuple, which Python reads without nesting.
    angle = _from_syntax(ast.parse(text.replace(" + ", ",").replace(" -", ",-"), mode="eval").body)
    symbols = {str(number): Symbol(name) for name, number in names.items()}
    return _checked(substitute(angle, symbols), expression)


def _from_syntax(node: ast.expr) -> Angle:
    match node:
        case ast.Constant(str(name)):
            return Symbol(name)
        case ast.Constant(int(number) | float(number)):
            return float(number)
        case ast.Tuple(terms):
            return call("+", *map(_from_syntax, terms))
        case ast.UnaryOp(ast.USub(), operand):
            return -_from_syntax(operand)
        case ast.BinOp(left, kind, right):
            return call(_PRINTED[type(kind)], _from_syntax(left), _from_syntax(right))
        case ast.Call(ast.Name(name), terms) if name in _FUNCTIONS:
            inner = _from_syntax(ast.Tuple(terms) if terms[1:] else terms[0])
            return call(name, inner)
    raise ValueError("the text is not a real formula")


def _replayed(expression: Any) -> Angle:
    """By a private attribute, since SymPy is far slower."""
    stack: list[Angle] = []
    for step in expression._qpy_replay:
        stack += [import_angle(each) for each in (step.lhs, step.rhs) if each is not None]
        name = str(step.op).removeprefix("OpCode.").lower()
        if name in _FUNCTIONS:
            stack.append(call(name, stack.pop()))
        elif name != "conj":
            right, left = stack.pop(), stack.pop()
            if step.lhs is not None and step.rhs is None:
                # Qiskit 2.3.0 names the left operand, and leaves the right one on the stack.
                left, right = right, left
            if name.startswith("r"):
                name, left, right = name[1:], right, left
            stack.append(left - right if name == "sub" else call(_REPLAYED[name], left, right))
    return stack[-1]


def from_sympy(term: Any) -> Angle:
    if isinstance(term, numbers.Number):
        return import_angle(term if isinstance(term, complex) else float(term))  # type: ignore[arg-type]
    if term.is_Symbol:
        return Symbol(term.name)
    if term.is_number and term.is_real:
        return float(term)
    name = type(term).__name__.lower()
    operands = [from_sympy(each) for each in term.args]
    if term.is_Add:
        return call("+", *operands)
    if term.is_Mul:
        return _product(term.args, operands)
    if term.is_Pow:
        return 1.0 / operands[0] if operands[1] == -1 else call("**", *operands)
    if name in _FUNCTIONS:
        return call(name, *operands)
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
            below.append(from_sympy(factor.base))
        elif factor.is_Rational:
            above.append(float(factor.p))
            below.append(float(factor.q))
        else:
            above.append(angle)
    negated = len(above) > 1 and above[0] == -1
    product: Angle = reduce(operator.mul, above[negated:], 1.0)
    product = reduce(operator.truediv, below, product)
    return -product if negated else product
