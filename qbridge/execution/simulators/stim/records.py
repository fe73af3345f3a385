"""The value of a bit as a polynomial, modulo 2, in Stim's measurement records.

Stim can feed forward a sum of records, that is, a parity. Products are computed after the run.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce
from typing import TypeAlias

from qbridge.errors import UnsupportedError
from qbridge.ir import classical
from qbridge.ir.classical import Bits, Const, Expr, Op

Polynomial: TypeAlias = frozenset[frozenset[int]]
"""A sum of terms. A term is the product of the records with these numbers."""

ZERO: Polynomial = frozenset()
ONE: Polynomial = frozenset([frozenset()])

_MOST_TERMS = 1 << 12


def record(number: int) -> Polynomial:
    return frozenset([frozenset([number])])


def is_parity(value: Polynomial) -> bool:
    return all(len(term) < 2 for term in value)


def shifted(value: Polynomial, offset: int) -> Polynomial:
    return frozenset([frozenset([number + offset for number in term]) for term in value])


def not_a_parity(at: int) -> UnsupportedError:
    return UnsupportedError(
        "Stim can feed forward only a parity of measured bits, and this is not one",
        hint="run it on Aer",
        at=at,
    )


def product(first: Polynomial, second: Polynomial, at: int) -> Polynomial:
    if ONE in (first, second):
        return second if first == ONE else first
    if len(first) * len(second) > _MOST_TERMS:
        raise not_a_parity(at)
    terms: set[frozenset[int]] = set()
    for term in first:
        for other in second:
            terms ^= {term | other}
    return frozenset(terms)


def value_of(word: Expr, bits: Mapping[int, Polynomial], at: int) -> Polynomial:
    """For an expression that was lowered to bit logic."""
    match word:
        case Const(value):
            return ONE if value else ZERO
        case Bits((index,)):
            return bits.get(index, ZERO)
        case Op("eq", (whole, Const(value))):
            factors = [
                value_of(classical.extract(whole, i), bits, at) ^ (ZERO if value >> i & 1 else ONE)
                for i in range(whole.width)
            ]
            # The shortest first, so that a constant 0 ends the matter.
            return reduce(lambda a, b: product(a, b, at), sorted(factors, key=len), ONE)
    assert isinstance(word, Op)
    first, *rest = [value_of(operand, bits, at) for operand in word.operands]
    if word.operator == "not":
        return first ^ ONE
    if word.operator == "xor":
        return first ^ rest[0]
    both = product(first, rest[0], at)
    return both if word.operator == "and" else first ^ rest[0] ^ both
