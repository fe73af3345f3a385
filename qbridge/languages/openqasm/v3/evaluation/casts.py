"""Conversions between types, written as casts or implied by an assignment."""

from __future__ import annotations

import math
import struct
from fractions import Fraction
from functools import partial

from qbridge.errors import SourceError, quoted
from qbridge.ir import classical, integers
from qbridge.ir.angles import Symbolic, symbols_in
from qbridge.ir.classical import Expr
from qbridge.ir.integers import Integer, Word
from qbridge.ir.variables import missing_input
from qbridge.languages.openqasm.v3.data.types import BOOL, FLOAT, Type
from qbridge.languages.openqasm.v3.data.values import UNKNOWN, Data, Real, Value, weighted_bits
from qbridge.languages.openqasm.v3.evaluation.tables import lift
from qbridge.languages.openqasm.v3.state.machine import Machine

FLOAT_FORMATS = {16: "e", 32: "f", 64: "d"}
_MANTISSA_BITS = 52
_ROOMY_BITS = 32
_TURN = Fraction(math.tau)


def convert(m: Machine, value: Value, target: Type, at: int, *, explicit: bool = False) -> Value:
    source, data, const = value
    if source == target:
        return value
    if not _is_allowed(value, target, explicit=explicit):
        hint = (
            f"cast it, as in {target}(...)" if _is_allowed(value, target, explicit=True) else None
        )
        raise SourceError(f"cannot convert {source} to {target}", hint=hint, at=at)
    if data is UNKNOWN:
        return Value(target, UNKNOWN)
    if target.kind == "array":
        elements = [Value(source.scalar, element, const) for element in data]
        converted = [convert(m, each, target.scalar, at, explicit=explicit) for each in elements]
        return Value(target, tuple([each.data for each in converted]), const)
    registers = [each for each in (source, target) if each.kind == "bit" and each.num_bits > 1]
    if registers and not source.is_truth and not target.is_truth and not (const and data == 0):
        m.doubt_bit_order(at)
    if not explicit:
        _check_nothing_is_lost(m, value, target, at)
    return Value(target, _converted(m, value, target, at), const)


def _is_allowed(value: Value, target: Type, *, explicit: bool) -> bool:
    source = value.type
    if "array" in (source.kind, target.kind):
        element = Value(source.scalar, UNKNOWN)
        same_shape = source.kind == target.kind and source.fits_shape(target)
        return same_shape and _is_allowed(element, target.scalar, explicit=explicit)
    if not all(each.is_word or each.kind in ("float", "complex") for each in (source, target)):
        return source == target
    if source.kind == "complex" or target.kind == "complex":
        return target.kind == "complex" and source.kind != "angle"
    if target.is_truth:
        return explicit or source.kind != "bit" or target.kind == "bool" or source.num_bits == 1
    if source.kind == "bit" and not source.is_truth:
        if target.kind in ("bit", "angle"):
            return target.width == source.width and (explicit or target.kind == "bit")
        if target.kind == "float":
            return False
        # Qiskit casts a register to a narrower `uint` too.
        return target.num_bits >= source.num_bits or (explicit and target.kind == "uint")
    if target.kind == "bit":
        if source.is_truth:
            return explicit or target.width == 1
        if source.kind == "angle":
            return explicit and source.width == target.width
        return source.kind != "float" and source.width in (None, target.width)
    if target.kind == "angle":
        return source.kind in ("angle", "float") or (value.const and not source.is_truth)
    return source.kind != "angle" or target.kind == "float"


def _check_nothing_is_lost(m: Machine, value: Value, target: Type, at: int) -> None:
    data = value.data
    if isinstance(data, float) and target.kind in ("int", "uint") and not data.is_integer():
        m.warn(f"converting {data!r} to {target} drops its fraction", at)
    if not value.const or not isinstance(data, int) or value.type.kind == "angle":
        return
    if target.kind in ("bit", "int", "uint") and not target.bounds[0] <= data <= target.bounds[1]:
        if target.kind == "bit":
            raise SourceError(f"{quoted(shown(data))} does not fit in {target}", at=at)
        if value.type.kind != "bit":
            m.warn(f"{shown(data)} does not fit in {target}, and wraps around", at)


def shown(number: int) -> str:
    """Python refuses to print a very long integer."""
    return str(number) if number.bit_length() <= 128 else f"a number of {number.bit_length()} bits"


def _converted(m: Machine, value: Value, target: Type, at: int) -> Data:
    source, data, _ = value
    if target.kind == "duration":
        return data
    if isinstance(data, Symbolic):
        return _converted_input(m, value, target, at)
    if target.is_truth:
        if source.is_word:
            return integers.of_truth(integers.truth(data))
        return lift(m, lambda x: int(known(x, at) != 0), [data], at)
    if target.kind == "complex":
        number = data if source.kind == "complex" else as_real(m, value, at)
        return lift(m, lambda x: _rounded_complex(known(x, at), target.width, at), [number], at)
    if target.kind == "float":
        real = as_real(m, value, at)
        if target.width not in (16, 32):
            return real
        return lift(m, partial(rounded, width=target.width, at=at), [real], at)
    if target.kind == "angle" and source.kind == "angle":
        return _resized_angle(data, source.num_bits, target.num_bits)
    if target.kind == "angle" and source.kind != "bit":
        real = as_real(m, value, at)
        turn = rounded(math.tau, source.width if source.kind == "float" else None, at)
        return lift(m, lambda x: _angle_bits(known(x, at), target.num_bits, turn), [real], at)
    if source.kind == "float":
        data = lift(m, lambda x: int(known(x, at)), [data], at)
    return integers.wrapped(data, target.num_bits, signed=target.kind == "int")


def _converted_input(m: Machine, value: Value, target: Type, at: int) -> Data:
    """A symbol can be neither rounded nor wrapped, which a narrow type would need."""
    source, data, _ = value
    is_narrow = target.num_bits < _ROOMY_BITS
    if target.kind in ("float", "angle"):
        if is_narrow and (source.kind != target.kind or source.num_bits > target.num_bits):
            m.warn(f"an input keeps its value: it is not rounded to {target}", at)
        return data
    if source.kind not in ("int", "uint") or target.kind not in ("int", "uint"):
        return known(data, at)
    fits = target.bounds[0] <= source.bounds[0] and source.bounds[1] <= target.bounds[1]
    return data if fits or not is_narrow else known(data, at)


def known(data: Data, at: int) -> Data:
    """Refuse an input where its value would be needed."""
    if isinstance(data, Symbolic):
        raise missing_input(symbols_in([data]), at)
    return data


def rounded(number: Data, width: int | None, at: int) -> Data:
    if not isinstance(number, float):
        return number
    code = "<" + FLOAT_FORMATS.get(width or 64, "d")
    try:
        (number,) = struct.unpack(code, struct.pack(code, number))
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise SourceError(f"the result is too large for {Type('float', width)}", at=at)
    return number


def _rounded_complex(number: complex, width: int | None, at: int) -> complex:
    return complex(rounded(number.real, width, at), rounded(number.imag, width, at))


def finite_complex(number: complex, of: Type, at: int) -> complex:
    return _rounded_complex(complex(number), of.width, at)


def _angle_bits(radians: float, width: int, turn: float) -> Integer:
    """`turn` is 2π at the precision of the float, as the specification has it."""
    if turn != math.tau:
        return integers.wrapped(round(Fraction(radians) / Fraction(turn) * (1 << width)), width)
    # A narrow angle counts in float turns, so that a tie in the program's own arithmetic is one.
    if width <= _MANTISSA_BITS:
        return integers.wrapped(round(math.ldexp(math.fmod(radians / math.tau, 1), width)), width)
    return integers.wrapped(round(Fraction(radians) / _TURN * (1 << width)), width)


def _resized_angle(bits: Integer, width: int, new_width: int) -> Integer:
    if new_width >= width:
        return integers.shift_left(bits, new_width - width)
    # To the nearest, and a tie to even.
    dropped = width - new_width
    bias = integers.add(integers.bit_of(bits, dropped), (1 << dropped - 1) - 1)
    return integers.wrapped(integers.shift_right(integers.add(bits, bias), dropped), new_width)


def as_real(m: Machine, value: Value, at: int) -> Real:
    """An integer, an angle or a float as a real number."""
    of, data, _ = value
    real: Real = data
    if of.kind == "float":
        return real
    if not of.is_word:
        raise SourceError(f"expected a real number, not {of}", at=at)
    if not isinstance(data, int | Word):
        return real
    if of.kind == "angle" and isinstance(data, int):
        return data * _TURN.numerator / (_TURN.denominator << of.num_bits)
    if isinstance(data, Word) and (symbol := m.storage.symbol_of(data)):
        return symbol
    unit = _TURN / (1 << of.num_bits) if of.kind == "angle" else 1
    try:
        if isinstance(data, Word):
            return weighted_bits(data, unit)
        return float(data)
    except OverflowError:
        raise SourceError(f"the number is too large for {FLOAT}", at=at) from None


def as_integer(value: Value, what: str, at: int) -> Data:
    """An int, a Word, or UNKNOWN."""
    if not value.type.is_integral:
        hint = "cast it, as in int(...)" if value.type.kind == "float" else None
        raise SourceError(f"{what} must be an integer, not {value.type}", hint=hint, at=at)
    return known(value.data, at)


def as_condition(m: Machine, value: Value, at: int) -> Expr | None:
    """None in code that is only checked, unless it is constant."""
    if value.type is BOOL and type(value.data) is int:
        return classical.TRUE if value.data else classical.FALSE
    if not value.type.is_word and value.type.kind != "float":
        raise SourceError(f"a condition cannot be of type {value.type}", at=at)
    data = value.data if value.type.is_truth else convert(m, value, BOOL, at, explicit=True).data
    if data is UNKNOWN:
        return None
    return integers.pattern(data, 1)
