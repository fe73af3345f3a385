"""Qiskit's Floats and Durations, which bits cannot hold, as the few values that each can have."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple, TypeAlias

from qiskit.circuit.classical import expr, types

from qbridge.errors import SourceError, UnsupportedError, quoted
from qbridge.ir import classical
from qbridge.ir.builder import Builder
from qbridge.ir.classical import FALSE, TRUE, Const, Expr
from qbridge.ir.instructions import PICOSECONDS


class _Real(NamedTuple):
    amount: Any
    """A float; or for a time a Fraction, so that 100 ns is 0.1 us."""
    unit: str | None = None


_Cases: TypeAlias = Mapping[_Real, Expr]
"""Each possible value, and the condition under which it is the one."""
_Word: TypeAlias = Callable[[Any], Expr]
"""Translates a Bool or a Uint."""

_MOST_CASES = 256
_OPERATORS: Mapping[str, Callable[[Any, Any], Any]] = {
    "ADD": operator.add,
    "SUB": operator.sub,
    "MUL": operator.mul,
    "DIV": operator.truediv,
    "EQUAL": operator.eq,
    "NOT_EQUAL": operator.ne,
    "LESS": operator.lt,
    "LESS_EQUAL": operator.le,
    "GREATER": operator.gt,
    "GREATER_EQUAL": operator.ge,
}


def is_real(node: Any) -> bool:
    return node.type.kind in (types.Float, types.Duration)


class Reals:
    """Follows the stores in written order."""

    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self._variables: dict[Any, _Cases] = {}

    def store(self, variable: Any, source: Any, word: _Word, *, always: bool) -> None:
        """Outside any loop, so a flag that is still 0 tells that its branch was not taken."""
        cases, flag = self._cases(source, word), self._builder.snapshot
        if always and len(cases) == 1:
            self._variables[variable] = dict.fromkeys(cases, TRUE)
            return
        new = [(value, flag(holds)) for value, holds in cases.items()]
        skipped = FALSE if always else classical.invert(flag(TRUE))
        old = self._variables.get(variable, {}).items()
        kept = [(value, classical.binary("and", holds, skipped)) for value, holds in old]
        self._variables[variable] = _merged([*new, *kept])

    def word(self, node: Any, width: int, word: _Word) -> Expr:
        """Of a comparison of reals, or a cast of one."""
        cases = self._cases(node, word)
        if node.type.kind is types.Bool:
            return classical.any_of([holds for value, holds in cases.items() if value.amount])
        result: Expr = Const(0, width)
        for (amount, _), holds in cases.items():
            if not -1 < amount < 1 << width:
                raise UnsupportedError(
                    f"a Float that may be {amount} is cast to Uint({width})",
                    hint="cast to a wider Uint, and only a Float that cannot be negative",
                )
            result = classical.select(holds, Const(int(amount), width), result)
        return result

    def _cases(self, node: Any, word: _Word) -> _Cases:
        if isinstance(node, expr.Value):
            return {_constant(node.value): TRUE}
        if isinstance(node, expr.Var):
            if node not in self._variables:
                raise SourceError(f"the variable {quoted(node.name)} is read before it has a value")
            return self._variables[node]
        if isinstance(node, expr.Stretch):
            raise UnsupportedError(
                f"the stretch {quoted(node.name)} is used as a value, which only a device knows",
                hint="use it only in a delay or a box",
            )
        if isinstance(node, expr.Binary):
            left, right = self._cases(node.left, word), self._cases(node.right, word)
            return _merged(
                (_computed(node.op.name, a, b), classical.binary("and", left[a], right[b]))
                for a, b in product(left, right)
            )
        if not is_real(node.operand):
            return _of_word(word(node.operand))
        cases = self._cases(node.operand, word)
        if isinstance(node, expr.Cast):
            return cases
        return {_Real(-value.amount, value.unit): holds for value, holds in cases.items()}


def _constant(value: Any) -> _Real:
    if not hasattr(value, "unit"):
        return _Real(float(value))
    amount, unit = _fraction(value.value()), value.unit()
    if unit == "dt":
        return _Real(amount, "dt")
    return _Real(amount * PICOSECONDS[unit] / PICOSECONDS["s"], "s")


def _fraction(number: float | Fraction) -> Fraction:
    if not math.isfinite(number):
        raise SourceError(f"a duration cannot be computed from {number}")
    return Fraction(str(number))


def _of_word(word: Expr) -> _Cases:
    if isinstance(word, Const):
        return {_Real(float(word.value)): TRUE}
    return _merged((_Real(float(n)), classical.equals(word, n)) for n in range(1 << word.width))


def _computed(name: str, left: _Real, right: _Real) -> _Real:
    units = {left.unit, right.unit}
    if units == {"dt", "s"}:
        raise UnsupportedError(
            "a time in dt meets one in seconds, and only a device knows its dt",
            hint="give both in one unit",
        )
    if name == "DIV" and not right.amount:
        raise UnsupportedError("a Float or a Duration is divided by a value that may be 0")
    if units == {None}:
        return _Real(_OPERATORS[name](left.amount, right.amount))
    amount = _OPERATORS[name](_fraction(left.amount), _fraction(right.amount))
    if isinstance(amount, bool) or (name == "DIV" and right.unit):
        return _Real(float(amount))
    return _Real(amount, left.unit or right.unit)


def _merged(cases: Iterable[tuple[_Real, Expr]]) -> _Cases:
    merged: dict[_Real, list[Expr]] = {}
    for value, holds in cases:
        if holds != FALSE:
            merged.setdefault(value, []).append(holds)
        if len(merged) > _MOST_CASES:
            raise UnsupportedError(
                f"a Float or a Duration can have over {_MOST_CASES} values",
                hint="compute with Bool and Uint",
            )
    return {value: classical.any_of(ways) for value, ways in merged.items()}
