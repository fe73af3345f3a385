"""Values: known now, free symbols, or dependent on measurements."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from qbridge.ir import classical, integers
from qbridge.ir.angles import Angle
from qbridge.ir.classical import Const, Expr
from qbridge.ir.instructions import DurationOf, Stretch, TimeUnit
from qbridge.ir.integers import Word
from qbridge.languages.openqasm.v3.data.types import Type

Data: TypeAlias = Any
"""What a value holds depends on its type:

    bool, bit, int, uint, angle    an int or a Word (an angle's bits), or a Symbolic input
    float                          a Real
    complex                        a complex
    duration                       a Time
    array                          a flat tuple of its elements' data
    qubit                          a sequence of numbers and Picked

In code that is only being checked, whatever is not constant is UNKNOWN.
"""

UNKNOWN = object()


class Value(NamedTuple):
    type: Type
    data: Data
    const: bool = False


class Mixture(NamedTuple):
    """A real number: `offset`, plus the amount of each term whose condition holds."""

    offset: Angle
    terms: Mapping[Expr, Angle]


Real: TypeAlias = Angle | Mixture
Unit: TypeAlias = TimeUnit | Stretch | DurationOf


class Time(NamedTuple):
    """A sum of amounts of different units."""

    amounts: Mapping[Unit, Real]


@dataclass(frozen=True, slots=True)
class Picked:
    """The qubit of the first option whose condition holds."""

    conditions: tuple[Expr, ...]
    options: tuple[int | Picked, ...]


@dataclass(frozen=True, slots=True)
class Unavailable:
    """What no target could compute. It is an error only if the program reads it."""

    what: str = ""
    hint: str = ""
    input: str | None = None
    """The input that it is, if it is one that was given no value."""


def zero(of: Type) -> Data:
    return {"float": 0.0, "complex": 0j, "duration": Time({})}.get(of.kind, 0)


def conditions_in(data: Data) -> list[Expr]:
    """The run-time expressions that the data is made of."""
    if isinstance(data, Word):
        return [data.bits]
    if isinstance(data, Mixture):
        return list(data.terms)
    if isinstance(data, Time):
        return [each for amount in data.amounts.values() for each in conditions_in(amount)]
    return []


def rewritten(data: Data, rewrite: Callable[[Expr], Expr]) -> Data:
    """The data with each of its run-time expressions replaced by an equal one."""
    if isinstance(data, Word):
        narrow = integers.narrow_bits(data)
        new = rewrite(narrow)
        return data if new is narrow else integers.ranged(new, data.low, data.high)
    if isinstance(data, Mixture):
        return Mixture(data.offset, {rewrite(term): amount for term, amount in data.terms.items()})
    if isinstance(data, Time):
        return Time({unit: rewritten(amount, rewrite) for unit, amount in data.amounts.items()})
    if isinstance(data, Picked):
        options = tuple([rewritten(option, rewrite) for option in data.options])
        return Picked(tuple(map(rewrite, data.conditions)), options)
    return data


def as_mixture(real: Real) -> Mixture:
    return real if isinstance(real, Mixture) else Mixture(real, {})


def mixture(offset: Angle, terms: list[tuple[Expr, Angle]]) -> Real:
    """Joins equal conditions, and drops the terms that cannot count."""
    amounts: dict[Expr, Angle] = {}
    for condition, amount in terms:
        if isinstance(condition, Const):
            offset = offset + amount if condition.value else offset
        else:
            amounts[condition] = amounts[condition] + amount if condition in amounts else amount
    kept = {condition: amount for condition, amount in amounts.items() if amount != 0}
    return Mixture(offset, kept) if kept else offset


def weighted_bits(word: Word, unit: Fraction | int) -> Real:
    """The word times `unit`."""
    bits = integers.narrow_bits(word)
    width = bits.width
    weights = [float(unit * (1 << index)) for index in range(width)]
    weights[-1] *= -1 if word.low < 0 else 1
    return mixture(0.0, [(classical.extract(bits, i), weights[i]) for i in range(width)])


def summed(a: Real, b: Real) -> Real:
    first, second = as_mixture(a), as_mixture(b)
    return mixture(first.offset + second.offset, [*first.terms.items(), *second.terms.items()])


def scaled(real: Real, scale: Callable[[Angle], Angle]) -> Real:
    offset, terms = as_mixture(real)
    return mixture(scale(offset), [(term, scale(amount)) for term, amount in terms.items()])


def merged(of: Type, condition: Expr, if_true: Data, if_false: Data) -> Data:
    """The data that is one or the other, as a run-time condition decides."""
    if if_true is if_false or if_true == if_false:
        return if_true
    sides = (if_true, if_false)
    if unavailable := [side for side in sides if isinstance(side, Unavailable)]:
        return unavailable[0]
    if all(isinstance(side, int | Word) for side in sides):
        return integers.choose(condition, if_true, if_false)
    if of.kind == "float":
        return _merged_reals(condition, if_true, if_false)
    if of.kind == "duration":
        return Time(
            {
                unit: _merged_reals(condition, *[side.amounts.get(unit, 0.0) for side in sides])
                for unit in {**if_true.amounts, **if_false.amounts}
            }
        )
    what = "a complex number" if of.kind == "complex" else f"an input in a variable of type {of}"
    return Unavailable(f"{what} that depends on a measurement", "use variables of type float")


def _merged_reals(condition: Expr, if_true: Real, if_false: Real) -> Real:
    first, second = as_mixture(if_true), as_mixture(if_false)
    shared = {term: size for term, size in first.terms.items() if second.terms.get(term) == size}
    terms = list(shared.items())
    same_offset = first.offset == second.offset
    for side, holds in ((first, condition), (second, classical.invert(condition))):
        terms += [] if same_offset else [(holds, side.offset)]
        terms += [
            (classical.binary("and", holds, term), amount)
            for term, amount in side.terms.items()
            if term not in shared
        ]
    return mixture(first.offset if same_offset else 0.0, terms)
