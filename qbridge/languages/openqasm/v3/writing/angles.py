"""Angles as OpenQASM 3 expressions, with every digit."""

from __future__ import annotations

from collections.abc import Mapping
from math import gcd, pi
from typing import NamedTuple

from qbridge.errors import UnsupportedError
from qbridge.ir.angles import Angle, Formula, Symbol, Symbolic
from qbridge.languages.writing import decimal

_SUM, _PRODUCT, _SIGNED, _ATOM = range(4)
_FUNCTIONS = {"asin": "arcsin", "acos": "arccos", "atan": "arctan"}

# Each key is computed as a reader computes the text, so the two are the same float.
_FRACTIONS_OF_PI = {
    top * pi / bottom: {1: "pi", -1: "-pi"}.get(top, f"{top} * pi") + f" / {bottom}" * (bottom > 1)
    for bottom in (*range(1, 17), 32, 64, 128)
    for top in range(-16, 17)
    if top and gcd(top, bottom) == 1
}


class Term(NamedTuple):
    text: str
    binding: int = _ATOM
    is_integer: bool = False
    """As a loop's variable is, which `/` and `**` would treat differently."""

    def at_least(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


def number(value: float) -> str:
    return _FRACTIONS_OF_PI.get(value) or decimal(value)


def angle_text(angle: Angle, symbols: Mapping[str, Term], at: int) -> str:
    return _term(angle, symbols, at).text if isinstance(angle, Symbolic) else number(angle)


def factor_text(angle: Angle, symbols: Mapping[str, Term], at: int) -> str:
    """For the left of a `*`."""
    return _term(angle, symbols, at).at_least(_PRODUCT)


def _term(angle: Angle, symbols: Mapping[str, Term], at: int) -> Term:
    if isinstance(angle, Symbol):
        return symbols[angle.name]
    if not isinstance(angle, Formula):
        assert not isinstance(angle, Symbolic)
        text = number(angle)
        return Term(text, _PRODUCT if " " in text else _SIGNED if text[0] == "-" else _ATOM)
    if angle.operator == "+":
        return _sum(angle, symbols, at)
    terms = [_term(each, symbols, at) for each in angle.operands]
    first, last = terms[0], terms[-1]
    if angle.operator == "neg":
        return Term(f"-{first.at_least(_ATOM)}", _SIGNED, first.is_integer)
    if all(each.is_integer for each in terms):
        first = Term(f"1.0 * {first.at_least(_SIGNED)}", _PRODUCT)
    match angle.operator:
        case "*" | "/":
            text = f"{first.at_least(_PRODUCT)} {angle.operator} {last.at_least(_SIGNED)}"
            return Term(text, _PRODUCT)
        case "**":
            return Term(f"{first.at_least(_ATOM)} ** {last.at_least(_ATOM)}", _SIGNED)
        case "abs":
            return Term(f"sqrt({first.at_least(_ATOM)} ** 2.0)")
        case "sign":
            raise UnsupportedError(
                "OpenQASM 3 cannot hold the sign of a free parameter",
                hint="give the parameter a value first",
                at=at,
            )
        case name:
            return Term(f"{_FUNCTIONS.get(name, name)}({first.text})")


def _sum(total: Formula, symbols: Mapping[str, Term], at: int) -> Term:
    first = _term(total.operands[0], symbols, at)
    parts, is_integer = [first.text], first.is_integer
    for each in total.operands[1:]:
        negative = each.operator == "neg" if isinstance(each, Formula) else False
        negative = negative or (not isinstance(each, Symbolic) and each < 0)
        term = _term(-each if negative else each, symbols, at)
        parts.append(f"{'-' if negative else '+'} {term.at_least(_PRODUCT)}")
        is_integer &= term.is_integer
    return Term(" ".join(parts), _SUM, is_integer)
