"""Angles as text that reads back to the very same floats, in any language's notation."""

from __future__ import annotations

from collections.abc import Mapping
from math import gcd, pi
from typing import NamedTuple

from qbridge.errors import NOWHERE, UnsupportedError
from qbridge.ir.angles import Angle, Formula, Symbol, Symbolic
from qbridge.languages.writing import decimal

_SUM, _PRODUCT, _SIGNED, _ATOM = range(4)

_FRACTIONS = [
    *[(top, bottom) for bottom in (*range(1, 17), 32, 64, 128) for top in range(-16, 17)],
    *[(top, bottom) for bottom in (6, 8, 16) for top in range(-4 * bottom, 4 * bottom + 1)],
    *[(sign, 2**power) for sign in (1, -1) for power in range(31)],
]


class Term(NamedTuple):
    """An expression's text, and how tightly its outermost operator binds."""

    text: str
    binding: int = _ATOM
    is_integer: bool = False
    """As a loop's variable is, which `/` and `**` would treat differently."""

    def at_least(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


class Notation:
    """How one language spells angles.

    `space` goes around each operator. `functions` has the names that differ from the IR's.
    """

    def __init__(
        self,
        language: str,
        *,
        space: str = "",
        power: str = "**",
        zero: str = "0",
        functions: Mapping[str, str] | None = None,
    ) -> None:
        self._language = language
        self._space = space
        self._power = power
        self._functions = functions or {}
        # Each key is computed as a reader computes the text, so only an exact match is found.
        self._named = {0.0: zero}
        for top, bottom in _FRACTIONS:
            if top and gcd(top, bottom) == 1:
                multiple = {1: "pi", -1: "-pi"}.get(top) or self._joined(str(top), "*", "pi")
                text = self._joined(multiple, "/", str(bottom)) if bottom > 1 else multiple
                self._named[top * pi / bottom] = text

    def number(self, value: float) -> str:
        return self._named.get(value) or decimal(value)

    def text(self, angle: Angle, symbols: Mapping[str, Term], at: int = NOWHERE) -> str:
        if isinstance(angle, Symbolic):
            return self._term(angle, symbols, at).text
        return self._named.get(angle) or decimal(angle)

    def factor(self, angle: Angle, symbols: Mapping[str, Term], at: int = NOWHERE) -> str:
        """For the left of a `*`."""
        return self._term(angle, symbols, at).at_least(_PRODUCT)

    def _joined(self, *parts: str) -> str:
        return self._space.join(parts)

    def _term(self, angle: Angle, symbols: Mapping[str, Term], at: int) -> Term:
        if isinstance(angle, Symbol):
            return symbols[angle.name]
        if not isinstance(angle, Formula):
            assert not isinstance(angle, Symbolic)
            text = self.number(angle)
            is_product = "*" in text or "/" in text
            return Term(text, _PRODUCT if is_product else _SIGNED if text[0] == "-" else _ATOM)
        if angle.operator == "+":
            return self._sum(angle, symbols, at)
        terms = [self._term(each, symbols, at) for each in angle.operands]
        first, last = terms[0], terms[-1]
        if angle.operator == "neg":
            return Term(f"-{first.at_least(_ATOM)}", _SIGNED, first.is_integer)
        if all(each.is_integer for each in terms):
            first = Term(self._joined("1.0", "*", first.at_least(_SIGNED)), _PRODUCT)
        match angle.operator:
            case "*" | "/" as operator:
                text = self._joined(first.at_least(_PRODUCT), operator, last.at_least(_SIGNED))
                return Term(text, _PRODUCT)
            case "**":
                text = self._joined(first.at_least(_ATOM), self._power, last.at_least(_ATOM))
                return Term(text, _SIGNED)
            case "abs":
                return Term(f"sqrt({self._joined(first.at_least(_ATOM), self._power, '2.0')})")
            case "sign":
                raise UnsupportedError(
                    f"{self._language} cannot hold the sign of a free parameter",
                    hint="give the parameter a value first",
                    at=at,
                )
            case name:
                return Term(f"{self._functions.get(name, name)}({first.text})")

    def _sum(self, total: Formula, symbols: Mapping[str, Term], at: int) -> Term:
        first = self._term(total.operands[0], symbols, at)
        parts, is_integer = [first.text], first.is_integer
        for each in total.operands[1:]:
            negative = each.operator == "neg" if isinstance(each, Formula) else False
            negative = negative or (not isinstance(each, Symbolic) and each < 0)
            term = self._term(-each if negative else each, symbols, at)
            parts += ["-" if negative else "+", term.at_least(_PRODUCT)]
            is_integer &= term.is_integer
        return Term(self._joined(*parts), _SUM, is_integer)
