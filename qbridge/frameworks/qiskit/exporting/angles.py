"""Angles as Qiskit's parameter expressions."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce
from typing import Any, TypeAlias

from qbridge.errors import LimitError, SourceError, UnsupportedError, quoted
from qbridge.frameworks.qiskit import versions
from qbridge.ir.angles import Angle, Formula, Symbol, Symbolic, call, check_finite

_ARITHMETIC: Mapping[str, Callable[..., Any]] = {
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
}
_Term: TypeAlias = tuple[float, Angle]

_FEW_TERMS = 6
_MAX_TERMS = 20_000
_METHODS = {"asin": "arcsin", "acos": "arccos", "atan": "arctan"}


def export_angle(angle: Angle, parameters: Mapping[str, Any]) -> Any:
    expression = _expression(angle, parameters)
    doubtful = versions.SIMPLIFIES_WRONGLY and isinstance(angle, Formula)
    # The tolerance leaves room for rounding in a formula that Qiskit has reordered.
    if doubtful and versions.values_differ(angle, expression, 1e-5):
        raise UnsupportedError(
            f"this release of Qiskit simplifies an angle wrongly, to {quoted(str(expression))}",
            hint="give its symbols values first, or use Qiskit 2.6.3 or later",
        )
    return expression


def _expression(angle: Angle, parameters: Mapping[str, Any]) -> Any:
    if not isinstance(angle, Symbolic):
        return float(angle)
    if isinstance(angle, Symbol):
        return parameters[angle.name]
    terms = list(_terms_of(angle, expand=False))
    if terms[1:]:
        terms = _for_adding(terms)
    try:
        return reduce(
            operator.add, [check_finite(factor) * _term(each, parameters) for factor, each in terms]
        )
    except ZeroDivisionError:
        raise SourceError("an angle divides by zero") from None


def _for_adding(terms: list[_Term]) -> list[_Term]:
    """Qiskit takes exponential time to add two long sums, even as factors of products.

    So terms are added one by one, and a product of long sums is multiplied out first.
    """
    factors: dict[Angle, float] = {}
    for factor, term in terms:
        count = _count_terms(term)
        parts = _terms_of(term, expand=_FEW_TERMS < count <= _MAX_TERMS)
        for inner, part in parts:
            factors[part] = factors.get(part, 0) + factor * inner
        if max(count, len(factors)) > _MAX_TERMS:
            raise LimitError(
                f"Qiskit cannot add up a symbolic angle of over {_MAX_TERMS:,} terms",
                hint="give its symbols values first",
            )
    return [(factor, term) for term, factor in factors.items()]


def _count_terms(angle: Angle) -> int:
    """Once products are multiplied out."""
    if not isinstance(angle, Formula) or angle.operator not in ("+", "*", "/", "neg"):
        return 1
    counts = map(_count_terms, angle.operands[:1] if angle.operator == "/" else angle.operands)
    return min(sum(counts) if angle.operator == "+" else math.prod(counts), _MAX_TERMS + 1)


def _terms_of(angle: Angle, *, expand: bool, factor: float = 1) -> Iterator[_Term]:
    match angle:
        case Formula("+", operands):
            for each in operands:
                yield from _terms_of(each, expand=expand, factor=factor)
        case Formula("neg", (inner,)):
            yield from _terms_of(inner, expand=expand, factor=-factor)
        case Formula("*", (float(number), inner) | (inner, float(number))):
            yield from _terms_of(inner, expand=expand, factor=factor * number)
        case Formula("*", (left, right)) if expand:
            others = list(_terms_of(right, expand=True))
            for first, one in _terms_of(left, expand=True, factor=factor):
                yield from ((first * second, one * other) for second, other in others)
        case Formula("/", (above, below)) if expand:
            for first, one in _terms_of(above, expand=True, factor=factor):
                yield first, one / below
        case _:
            yield factor, angle


def _term(angle: Angle, parameters: Mapping[str, Any]) -> Any:
    if not isinstance(angle, Formula):
        return _expression(angle, parameters)
    operands = [_expression(each, parameters) for each in angle.operands]
    if angle.operator == "/" and _count_terms(angle.operands[1]) > _FEW_TERMS:
        return operands[0] * operands[1] ** -1  # Dividing by a long sum is exponential too.
    if angle.operator in _ARITHMETIC:
        return _ARITHMETIC[angle.operator](*operands)
    return getattr(operands[0], _METHODS.get(angle.operator, angle.operator))()


def export_phase(angles: Sequence[Angle], parameters: Mapping[str, Any]) -> Any:
    """Their sum. Qiskit wraps a phase by a rounded 2π, which would show in a large one."""
    fixed = [each for each in angles if not isinstance(each, Symbolic)]
    number = math.fsum(a if abs(a) < 100 else math.atan2(math.sin(a), math.cos(a)) for a in fixed)
    symbolic = [each for each in angles if isinstance(each, Symbolic)]
    return export_angle(call("+", *symbolic, number), parameters)
