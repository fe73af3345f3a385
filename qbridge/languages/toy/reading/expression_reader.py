"""From the parse tree of an expression to a resolved one."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from qbridge.errors import ParseError, SourceError, quoted
from qbridge.languages.toy.reading import expressions
from qbridge.languages.toy.reading.expressions import Expression, Operation, Value, combined
from qbridge.languages.toy.reading.scopes import Let, Scopes
from qbridge.languages.toy.reading.statements import Qubits
from qbridge.languages.toy.vocabulary import CONSTANTS, FUNCTIONS
from qbridge.limits import check
from qbridge.parsing import numerals
from qbridge.parsing.grammar import Tree
from qbridge.parsing.precedence import group, levels
from qbridge.parsing.reading import Reading

_STRENGTHS = levels("+ -", "< <= > >=", "== !=", "&&", "||")
_NO_NUMBERS = {
    "i": "'i' needs a number before it: write 1i, as in [0, -1i; 1i, 0]",
    "j": "the imaginary unit is 'i', after a number: 0.5i, or 1i",
}


class _Factor(NamedTuple):
    """A factor of a product, and the operator before it."""

    operator: Tree | None
    value: Expression
    is_real: bool


class ExpressionReader:
    def __init__(self, scopes: Scopes, reading: Reading) -> None:
        self._scopes = scopes
        self._reading = reading
        self.numerals: Mapping[int, str] = {}
        """By position, numerals to read in place of the tree's own, for the statement cache."""

    def read(self, tree: Tree) -> Expression:
        parts = tree.children
        logic = [part for part in parts[1::2] if part.text in ("&&", "||")]
        for before, after in pairwise(logic):
            if (before.text, after.text) == ("||", "&&"):
                message = "'&&' is taken before '||', which not every tool does: add parentheses"
                self._reading.warn(message, after.at)
        return group(parts, _STRENGTHS, (), self._product, self._combine)

    def constant(self, tree: Tree) -> complex:
        """An entry of a matrix."""
        value = self.read(tree)
        if isinstance(value, bool) or not isinstance(value, int | float | complex):
            raise SourceError(
                "a matrix holds only fixed numbers",
                hint="to act on a measurement's result, use 'if'",
                at=tree.at,
            )
        return complex(value if abs(value) < 1e308 else numerals.real(tree.text, tree.at))

    def _combine(self, operator: Tree, *operands: Expression, symbol: str = "") -> Expression:
        result = combined(symbol or operator.text, operands, operator.at)
        if isinstance(result, Operation):
            check(self._reading.limits, "nesting", result.depth, operator.at)
            check(self._reading.limits, "statement_size", result.size, operator.at)
        return result

    def _product(self, tree: Tree) -> Expression:
        """An `i` multiplies the real factors that come right before it: 1/2i, but 1i/(2i)."""
        factors: list[_Factor] = []
        operator = None
        for part in tree.children:
            if part.kind == "times":
                operator = part
            elif part.kind == "factor":
                value = self._factor(part)
                is_real = not isinstance(value, complex) and not _has_imaginary(part)
                factors.append(_Factor(operator, value, is_real))
            else:
                first = len(factors) if factors[-1].is_real else 0
                while first and factors[first - 1].is_real:
                    first -= 1
                value = self._combine(part, self._multiplied(factors[first:]), 1j, symbol="*")
                factors[first:] = [_Factor(factors[first].operator, value, False)]
        return self._multiplied(factors)

    def _multiplied(self, factors: list[_Factor]) -> Expression:
        value = factors[0].value
        for operator, factor, _ in factors[1:]:
            assert operator is not None
            value = self._combine(operator, value, factor)
        return value

    def _factor(self, tree: Tree) -> Expression:
        *signs, operand = tree.children
        value = self._primary(operand)
        for sign in reversed(signs):
            if sign.text != "+":
                value = self._combine(sign, value, symbol="negate" if sign.text == "-" else "!")
        return value

    def _primary(self, tree: Tree) -> Expression:
        if tree.kind == "parentheses":
            return self.read(tree.children[0])
        if tree.kind == "number":
            return self._number(self.numerals.get(tree.at, tree.text), tree.at)
        name = tree.children[0]
        if tree.kind == "call":
            if name.text not in FUNCTIONS:
                hint = "the only function is sqrt; for a product, write the '*'"
                raise SourceError(f"unknown function {quoted(name.text)}", hint=hint, at=name.at)
            return self._combine(name, self.read(tree.children[1]))
        if not self._scopes.find(name.text):
            if name.text in CONSTANTS and not tree.children[1:]:
                return CONSTANTS[name.text]
            if advice := _NO_NUMBERS.get(name.text):
                raise ParseError(f"expected a number, found '{name.text}'", hint=advice, at=name.at)
        return self._named(tree)

    def _number(self, numeral: str, at: int) -> Value:
        if not numeral.isdigit():
            return expressions.simplest(numerals.real(numeral, at))
        return numerals.integer(numeral, self._reading.limits, at)

    def _named(self, tree: Tree) -> Expression:
        name, *index = tree.children
        advice = f"store a measurement in it first, as in: measure q => {name.text};"
        found = self._scopes.value(name, advice, CONSTANTS)
        if isinstance(found, Qubits):
            raise SourceError(
                f"expected a number or a result, but {quoted(name.text)} names qubits",
                hint=f"write 'measure {tree.text} => v;' first, and use v",
                at=name.at,
            )
        if index:
            raise ParseError(
                f"{quoted(name.text)} is one number, with no index",
                hint="measure a single qubit into a name of its own",
                at=index[0].at,
            )
        return found.value if isinstance(found, Let) else found


def _has_imaginary(tree: Tree) -> bool:
    return tree.kind == "imaginary" or any(map(_has_imaginary, tree.children))


def leaves(tree: Tree, kind: str) -> list[Tree]:
    if tree.kind == kind:
        return [tree]
    return [leaf for child in tree.children for leaf in leaves(child, kind)]
