"""Compiles expressions of measured values to the IR, whose words are natural numbers.

Sums, products and comparisons of such numbers map directly. Anything else, such as `v / 2`, is
computed here for each value that its variables can have.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product

from qbridge.errors import SourceError, UnsupportedError, listed
from qbridge.ir import classical
from qbridge.ir.classical import FALSE, TRUE, Bits, Const, Expr
from qbridge.languages.toy.reading.expressions import (
    COMPARISONS,
    LOGIC,
    Expression,
    Measured,
    Operation,
    Saved,
    Value,
    Variable,
    evaluate,
    is_boolean,
    measured_in,
    size_of,
)
from qbridge.limits import StepBudget

_MOST_TABULATED_BITS = 12
# Up to here, listing the values that match takes fewer operations than an adder does.
_FEW_BITS = 4
_MOST_FACTS = 32


class RunTimeValues:
    def __init__(self, budget: StepBudget) -> None:
        self.bits: dict[Measured, tuple[int, ...]] = {}
        self.known: list[tuple[Expression, bool]] = []
        """What the enclosing branches have tested, which may rule out a division by zero."""
        self._budget = budget

    @contextmanager
    def knowing(self, facts: list[tuple[Expression, bool]]) -> Iterator[None]:
        outer = self.known[-_MOST_FACTS:]
        self.known = outer + facts
        yield
        remaining = set(map(id, self.known))
        self.known = [fact for fact in outer if id(fact) in remaining]

    def forget(self, variable: Variable) -> None:
        self.known = [fact for fact in self.known if variable not in measured_in(fact[0])]

    def condition(self, expression: Expression, at: int) -> Expr:
        """A number holds if it is not 0."""
        self._budget.spend(at, size_of(expression) - 1)
        if not isinstance(expression, Operation):
            if isinstance(expression, Variable | Saved):
                return classical.nonzero(Bits(self.bits[expression]))
            return TRUE if expression else FALSE
        symbol, operands = expression.operator, expression.operands
        if symbol == "!":
            return classical.invert(self.condition(operands[0], at))
        if symbol in LOGIC:
            left = self.condition(operands[0], at)
            with self.knowing([(operands[0], symbol == "&&")]):
                right = self.condition(operands[1], at)
            return classical.binary("and" if symbol == "&&" else "or", left, right)
        if symbol in COMPARISONS and is_boolean(operands[0]):
            differ = classical.binary("xor", *[self.condition(each, at) for each in operands])
            return differ if symbol == "!=" else classical.invert(differ)
        symbol, operands = (symbol, operands) if symbol in COMPARISONS else ("!=", (expression, 0))
        one, other = map(self.natural, operands)
        has_arithmetic = any(isinstance(each, Operation) for each in operands)
        if one and other and not (has_arithmetic and self._width(expression) <= _FEW_BITS):
            return _compared(symbol, one, other)
        word, values = self.table(expression, at)
        holds = sum(map(bool, values)) * 2 <= len(values)
        rarer = [classical.equals(word, i) for i, each in enumerate(values) if bool(each) == holds]
        return classical.any_of(rarer) if holds else classical.invert(classical.any_of(rarer))

    def natural(self, expression: Expression) -> Expr | None:
        """The word that holds its value exactly, if it is sure to be a natural number."""
        if isinstance(expression, Variable | Saved):
            return Bits(self.bits[expression])
        if type(expression) is int and expression >= 0:
            return Const(expression, max(expression.bit_length(), 1))
        if not isinstance(expression, Operation) or expression.operator not in ("+", "*", "%"):
            return None
        left, right = map(self.natural, expression.operands)
        if not left or not right:
            return None
        if expression.operator == "+":
            width = max(left.width, right.width) + 1
            return classical.binary("add", classical.resize(left, width), right)
        if expression.operator == "*":
            return classical.binary("mul", classical.resize(left, left.width + right.width), right)
        if isinstance(right, Const) and right.value.bit_count() == 1 and right.value > 1:
            return classical.resize(left, min(left.width, right.width - 1))
        return None

    def table(self, expression: Expression, at: int) -> tuple[Expr, list[Value]]:
        """A word, and the expression's value for each value of the word."""
        inputs, width = measured_in(expression), self._width(expression)
        if width > _MOST_TABULATED_BITS:
            raise UnsupportedError(
                f"this expression reads {width} measured bits, and at most {_MOST_TABULATED_BITS} "
                "can go through '-', '/', '%', sqrt, fractions or angles",
                hint="results of any width can be added, multiplied and compared",
                at=at,
            )
        self._budget.spend(at, size_of(expression) << width)
        ranges = [range(1 << len(self.bits[each])) for each in reversed(inputs)]
        rows = [dict(zip(reversed(inputs), row, strict=True)) for row in product(*ranges)]
        word = classical.concat([Bits(self.bits[each]) for each in inputs]) if inputs else FALSE
        return word, [self._value(expression, row) for row in rows]

    def _value(self, expression: Expression, row: dict[Measured, int]) -> Value:
        try:
            return evaluate(expression, row)
        except SourceError as fault:
            for test, holds in self.known:
                if row.keys() >= set(measured_in(test)) and bool(evaluate(test, row)) != holds:
                    return math.nan
            values = [f"{_variable(each).name} is {value}" for each, value in row.items()]
            fault.message += f" when {listed(values, 'and')}"
            raise

    def _width(self, expression: Expression) -> int:
        return sum(len(self.bits[each]) for each in measured_in(expression))


def _variable(measured: Measured) -> Variable:
    return measured.variable if isinstance(measured, Saved) else measured


def _compared(symbol: str, left: Expr, right: Expr) -> Expr:
    if symbol in ("==", "!="):
        word, other = (right, left) if isinstance(left, Const) else (left, right)
        if isinstance(other, Const):
            result = classical.equals(word, other.value)
        else:
            result = classical.binary("eq", word, other)
    else:
        low, high = (left, right) if symbol in ("<", ">=") else (right, left)
        result = classical.binary("lt", low, high)
    return classical.invert(result) if symbol in ("!=", ">=", "<=") else result
