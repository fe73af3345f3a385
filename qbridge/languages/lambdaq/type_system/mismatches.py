"""The error for two types that do not match, with a hint at the likeliest mistake."""

from __future__ import annotations

from qbridge.errors import SourceError, did_you_mean
from qbridge.languages.lambdaq.type_system.types import (
    ANGLE,
    BIT,
    BOOL,
    INT,
    QBIT,
    STATE,
    Arrow,
    ListOf,
    Pair,
    Type,
    TypeVariable,
    Unknown,
    settled,
    shown,
)
from qbridge.languages.lambdaq.vocabulary import TYPE_NAMES

_BETWEEN_BASES: dict[tuple[Type, Type], str] = {
    (QBIT, BIT): "'measure' gives the bit of a qubit",
    (BIT, QBIT): "'new' makes a qubit from a bit",
    (STATE, QBIT): "'new' makes a qubit in this state",
    (INT, BIT): "a bit is 0 or 1; to test a number, compare it: n /= 0",
    (BOOL, BIT): "to make a bit of it, write: if c then 1 else 0",
    (BIT, BOOL): "a Bool is known at compile time; 'if' also takes a Bit",
    (BIT, INT): "an Int is known at compile time, and a bit only when the circuit runs: use 'if'",
    (QBIT, ANGLE): "a gate's number comes before its qubit: gate RX 0.5 q",
    (ANGLE, INT): "an Int widens to an Angle, but no Angle becomes an Int",
}


def mismatch(
    found: Type, expected: Type, found_part: Type, expected_part: Type, at: int, hint: str | None
) -> SourceError:
    """`found_part` and `expected_part` are where the two types differ."""
    hint = hint or _about_a_variable(found_part) or _about_a_variable(expected_part)
    # A mismatch between the parts of two types could have any cause.
    if not hint and settled(found_part) is settled(found):
        hint = _remedy(settled(found_part), settled(expected_part))
    return SourceError(f"expected {shown(expected)}, found {shown(found)}", hint=hint, at=at)


def _about_a_variable(of: Type) -> str | None:
    if not isinstance(of, TypeVariable):
        return None
    near = did_you_mean(of.name, TYPE_NAMES, "types") if of.name[2:] else None
    return near or f"'{of.name}' is a type variable, so this must work for every type"


def _remedy(found: Type, expected: Type) -> str | None:
    if isinstance(found, Arrow):
        return "is an argument missing, or the parentheses of a call or of a parameter's type?"
    if isinstance(expected, Arrow) and found.quantum:
        return "a gate takes all that follows it: to pass one, write (gate H)"
    if isinstance(found, Pair) and expected is QBIT:
        return "take the tuple apart first: let (a, b) = t in ..."
    if isinstance(found, ListOf) and expected is QBIT:
        return "'map' applies a function to each element: map (gate H) qs"
    if isinstance(found, ListOf) and isinstance(expected, Pair):
        return "take the list apart first: let [a, b] = t in ..."
    if isinstance(expected, ListOf) and not isinstance(found, Unknown):
        return "a list is written [a, b], and 'x : xs' puts one element before a list"
    return _BETWEEN_BASES.get((found, expected))
