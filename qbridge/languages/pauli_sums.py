"""Observables as text, such as `0.5 Z0 Z1 - X2 + 1`.

    sum    = sign? term (sign term)*
    term   = coefficient? "*"? (factor "*"?)*  |  coefficient? "[" factor* "]"
    factor = X, Y, Z or I, and a wire

The second form of a term is how OpenFermion prints one. The text is flat, and may hold 100,000
terms, so it is scanned with regular expressions.
"""

from __future__ import annotations

import cmath
import re

from qbridge.errors import ParseError, SourceError, quoted
from qbridge.ir.linear_algebra.observables import Observable, Term, pauli_string
from qbridge.limits import Limits, check
from qbridge.positions import Source, SourceMap

_REAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_SIGNS = re.compile(r"[-+−\s]*")
_COEFFICIENT = re.compile(rf"(?:\(([-+]?{_REAL}(?:[-+]{_REAL})?j?)\)|({_REAL}j?))\s*")
_FACTOR = re.compile(r"(\*\s*)?(?:([XYZI])([0-9]{1,18})(?![0-9.])|I(?!\w))\s*")
_OPENING = re.compile(r"\[\s*")
_WORD = re.compile(r"[\w.]+|.", re.DOTALL)
_EXAMPLE = "write terms such as '0.5 Z0 Z1 - X2 + 1'"


def read_pauli_sum(text: str, limits: Limits, num_wires: int | None = None) -> Observable:
    """Errors point into the text. With `num_wires`, a wire past those is one."""
    sources = SourceMap()
    sources.sources.append(Source(text, text, name="<observable>"))
    with sources.locating():
        terms: list[Term] = []
        at = 0
        while at < len(text) or not terms:
            signs = _SIGNS.match(text, at)
            assert signs is not None
            if terms and not signs[0]:
                raise _unexpected(text, at)
            sign = (-1) ** (signs[0].count("-") + signs[0].count("−"))
            term, at = _term(text, signs.end(), sign, limits, num_wires)
            terms.append(term)
    return Observable(terms)


def _term(text: str, at: int, sign: int, limits: Limits, num_wires: int | None) -> tuple[Term, int]:
    """The term that starts at `at`, and where the white space after it ends."""
    start, coefficient = at, complex(sign)
    if number := _COEFFICIENT.match(text, at):
        coefficient, at = sign * complex(number[1] or number[2]), number.end()
        if not cmath.isfinite(coefficient):
            raise SourceError("this coefficient is not a finite number", at=start)
    if bracket := _OPENING.match(text, at):
        at = bracket.end()
    letters: dict[int, str] = {}
    while (factor := _FACTOR.match(text, at)) and not (factor[1] and at == start):
        if factor[2]:
            wire, place = int(factor[3]), factor.start(2)
            if num_wires is not None and wire >= num_wires:
                has = f"its last is {num_wires - 1}" if num_wires else "it has none"
                raise SourceError(f"the circuit has no wire {wire}", hint=has, at=place)
            check(limits, "qubits", wire + 1, place)
            if wire in letters:
                raise SourceError(f"this term names the wire {wire} twice", at=place)
            letters[wire] = factor[2]
        at = factor.end()
    if at == start or (bracket and not text.startswith("]", at)):
        raise _unexpected(text, at)
    if bracket:
        at += 1
        while text[at : at + 1].isspace():
            at += 1
    paulis = pauli_string(pair for pair in letters.items() if pair[1] != "I")
    return Term(paulis, coefficient.real, coefficient.imag), at


def _unexpected(text: str, at: int) -> ParseError:
    if (found := _WORD.match(text, at)) is None:
        return ParseError("the observable ends too early", hint=_EXAMPLE, at=at)
    word, hint = found[0], _EXAMPLE
    if re.fullmatch("[IXYZ]+", word):
        hint = "give each letter its wire, as in 'Z0 X1', or pass Qiskit's Pauli"
    elif re.fullmatch("[ixyz][0-9]+", word):
        hint = f"did you mean {quoted(word.upper())}?"
    return ParseError(f"unexpected {quoted(word)} in the observable", hint=hint, at=at)
