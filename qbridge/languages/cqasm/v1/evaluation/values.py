"""The values of cQASM 1's expressions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from qbridge.errors import SourceError, UnsupportedError, counted
from qbridge.ir import classical
from qbridge.ir.angles import Angle
from qbridge.ir.classical import Const, Expr
from qbridge.languages.cqasm.templates import needs_a_value

INT_WIDTH = 64
MOST_SINGLE_BITS = 16
"""A longer list of bits is tested and flipped as one word."""


@dataclass(frozen=True, slots=True)
class Qubits:
    indices: Sequence[int]


@dataclass(frozen=True, slots=True)
class BitRefs:
    """As a truth value it means that all are 1."""

    indices: Sequence[int]


@dataclass(frozen=True, slots=True)
class Axis:
    name: str


@dataclass(frozen=True, slots=True)
class Matrix:
    rows: Sequence[Sequence[complex]]


@dataclass(frozen=True, slots=True)
class Text:
    """A string or JSON. No instruction's effect depends on what it says."""


@dataclass(frozen=True, slots=True)
class RunTime:
    """A bool (one bit wide) or an int that depends on measurements."""

    word: Expr


@dataclass(frozen=True, slots=True)
class Free:
    """A real that depends on a name which the program leaves undefined."""

    angle: Angle
    name: str


@dataclass(slots=True, eq=False)
class Variable:
    """A classical variable. `at`, the position of its declaration, identifies it."""

    name: str
    kind: type
    at: int
    bits: tuple[int, ...] = ()
    """Its storage, if it needs any at run time."""
    uses: int = 0
    """How often it has been read or set."""


Number: TypeAlias = bool | int | float | complex
Value: TypeAlias = Number | Qubits | BitRefs | Axis | Matrix | Text | RunTime | Free

KINDS: dict[str, type] = {"bool": bool, "bit": bool, "int": int, "real": float, "complex": complex}
_WIDENING = (int, float, complex)
_KIND_NAMES = {
    bool: "a bool",
    int: "an integer",
    float: "a real number",
    complex: "a complex number",
    Axis: "an axis",
    Matrix: "a matrix",
    Text: "a string",
    Free: "a free symbol",
}


def kind_of(value: Value) -> type:
    if isinstance(value, RunTime):
        return bool if value.word.width == 1 else int
    return bool if isinstance(value, BitRefs) else type(value)


def describe(value: Value) -> str:
    if isinstance(value, Qubits | BitRefs):
        noun = "qubit" if isinstance(value, Qubits) else "bit"
        return f"a {noun}" if len(value.indices) == 1 else counted(len(value.indices), noun)
    return _KIND_NAMES[kind_of(value)]


def mismatch(wanted: str, found: Value, at: int) -> SourceError:
    divided = wanted == _KIND_NAMES[int] and isinstance(found, float) and found.is_integer()
    hint = "'/' and '**' give real numbers; '//' divides integers" if divided else None
    return SourceError(f"expected {wanted}, found {describe(found)}", hint=hint, at=at)


def not_known(what: str, at: int) -> UnsupportedError:
    return UnsupportedError(
        f"{what} depends on a measurement, but must be known before the program runs",
        hint="choose between fixed values with 'if'",
        at=at,
    )


def converted(value: Value, kind: type, at: int) -> Value:
    """The value as a bool, int, real or complex. An int widens; a bool does not."""
    if isinstance(value, Free):
        raise needs_a_value(_KIND_NAMES[kind], value.name, at)
    found = kind_of(value)
    if found is kind:
        return value
    if kind is bool or found not in _WIDENING[: _WIDENING.index(kind)]:
        raise mismatch(_KIND_NAMES[kind], value, at)
    if isinstance(value, RunTime):
        raise not_known("this real number", at)
    widened: Value = kind(value)
    return widened


def as_int(value: Value, at: int) -> int:
    value = converted(value, int, at)
    if not isinstance(value, int):
        raise not_known("this integer", at)
    return value


def as_real(value: Value, at: int) -> float:
    value = converted(value, float, at)
    assert isinstance(value, float)
    return value


def as_word(value: Value) -> Expr:
    """A bool or an int, known or not, as an expression of the IR."""
    if isinstance(value, RunTime):
        return value.word
    if isinstance(value, BitRefs):
        if (width := len(value.indices)) > MOST_SINGLE_BITS:
            return classical.equals(classical.Bits(tuple(value.indices)), (1 << width) - 1)
        return classical.all_of([classical.bit(index) for index in value.indices])
    assert isinstance(value, int)
    return classical.const(value, 1 if isinstance(value, bool) else INT_WIDTH)


def from_word(word: Expr) -> Value:
    if not isinstance(word, Const):
        return RunTime(word)
    return bool(word.value) if word.width == 1 else classical.signed_value(word)


def signed(value: int) -> int:
    """The low 64 bits, in two's complement."""
    half = 1 << (INT_WIDTH - 1)
    return (value + half) % (2 * half) - half
