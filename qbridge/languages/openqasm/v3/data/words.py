"""Integers that may depend on measurements, each only as wide as its range needs."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

from qbridge.ir import classical
from qbridge.ir.classical import Bits, Const, Expr, Op


class Word(NamedTuple):
    """An integer from `low` to `high`; in two's complement if `low` is negative."""

    bits: Expr
    low: int
    high: int


Integer: TypeAlias = int | Word
Bounds: TypeAlias = tuple[int, int]

_BITWISE = {"and": operator.and_, "or": operator.or_, "xor": operator.xor}


def bounds(number: Integer) -> Bounds:
    return (number.low, number.high) if isinstance(number, Word) else (number, number)


def joined(first: Bounds, second: Bounds) -> Bounds:
    return min(first[0], second[0]), max(first[1], second[1])


def width_for(low: int, high: int) -> int:
    if low >= 0:
        return max(high.bit_length(), 1)
    return max(~low, high).bit_length() + 1


def pattern(number: Integer, width: int) -> Expr:
    """The lowest `width` bits."""
    if isinstance(number, Word):
        return classical.resize(number.bits, width, signed=number.low < 0)
    return classical.const(number, width)


def ranged(bits: Expr, low: int, high: int) -> Integer:
    """The integer that `bits` hold, which is known to lie within the bounds."""
    if low == high:
        return low
    bits = classical.resize(bits, width_for(low, high))
    if isinstance(bits, Const):
        return wrapped(bits.value, bits.width, signed=low < 0)
    return Word(bits, low, high)


def unsigned(bits: Expr) -> Integer:
    width = bits.width
    if isinstance(bits, Op) and bits.operator == "concat":
        top = bits.operands[-1]
        if isinstance(top, Const):
            width -= top.width - top.value.bit_length()
    return ranged(bits, 0, (1 << width) - 1)


def wrapped(number: Integer, width: int, *, signed: bool = False) -> Integer:
    least = -(1 << width - 1) if signed else 0
    most = least + (1 << width) - 1
    if not isinstance(number, Word):
        return (number - least & (1 << width) - 1) + least
    if least <= number.low and number.high <= most:
        return number
    bits = pattern(number, width)
    return ranged(bits, least, most) if signed else unsigned(bits)


def of_truth(condition: Expr) -> Integer:
    return condition.value if isinstance(condition, Const) else Word(condition, 0, 1)


def truth(number: Integer) -> Expr:
    if isinstance(number, Word) and number.bits.width == 1:
        return number.bits
    return classical.invert(equal(number, 0))


def bit_of(number: Integer, index: int) -> Integer:
    if not isinstance(number, Word):
        return number >> index & 1
    if index >= number.bits.width and number.low >= 0:
        return 0
    return of_truth(classical.extract(number.bits, min(index, number.bits.width - 1)))


def bits_of(number: Integer, width: int) -> list[Integer]:
    if isinstance(number, Word) or not width:
        return [bit_of(number, index) for index in range(width)]
    return [int(digit) for digit in reversed(f"{number & (1 << width) - 1:0{width}b}")]


def assembled(bits: Sequence[Integer]) -> Integer:
    """The unsigned integer with these bits, the least significant first."""
    if len(bits) == 1:
        return bits[0]
    if not any(isinstance(bit, Word) for bit in bits):
        return int("".join(map(str, reversed(bits))) or "0", 2)
    parts = [pattern(bit, 1) for bit in bits]
    if all(isinstance(part, Bits) for part in parts):
        return unsigned(Bits(tuple(part.indices[0] for part in parts if isinstance(part, Bits))))
    return unsigned(classical.concat(parts))


def _modular(name: Literal["add", "sub", "mul"], a: Integer, b: Integer, *ends: int) -> Integer:
    low, high = min(ends), max(ends)
    if low == high:
        return low
    width = width_for(low, high)
    return ranged(classical.binary(name, pattern(a, width), pattern(b, width)), low, high)


def add(a: Integer, b: Integer) -> Integer:
    (a_low, a_high), (b_low, b_high) = bounds(a), bounds(b)
    return _modular("add", a, b, a_low + b_low, a_high + b_high)


def subtract(a: Integer, b: Integer) -> Integer:
    (a_low, a_high), (b_low, b_high) = bounds(a), bounds(b)
    return _modular("sub", a, b, a_low - b_high, a_high - b_low)


def multiply(a: Integer, b: Integer) -> Integer:
    for factor, other in ((a, b), (b, a)):
        if not isinstance(factor, Word) and factor > 0 and factor.bit_count() == 1:
            return shift_left(other, factor.bit_length() - 1)
    return _modular("mul", a, b, *[x * y for x in bounds(a) for y in bounds(b)])


def _negated_if(condition: Expr, number: Integer) -> Integer:
    return choose(condition, subtract(0, number), number)


def _magnitude(number: Integer) -> Integer:
    low, high = bounds(number)
    if low >= 0:
        return number
    result = _negated_if(less(number, 0), number)
    return within(result, 0, max(-low, high))


def divide(a: Integer, b: Integer) -> Integer:
    """Rounds towards zero, as in C."""
    top, bottom = _magnitude(a), _magnitude(b)
    (_, most), (least_divisor, most_divisor) = bounds(top), bounds(bottom)
    if not isinstance(top, Word) and not isinstance(bottom, Word):
        quotient: Integer = top // bottom
    elif not isinstance(bottom, Word) and bottom.bit_count() == 1:
        quotient = shift_right(top, bottom.bit_length() - 1)
    else:
        width = width_for(0, max(most, most_divisor))
        bits = classical.binary("div", pattern(top, width), pattern(bottom, width))
        quotient = ranged(bits, 0, most // least_divisor) if least_divisor else unsigned(bits)
    return _negated_if(classical.binary("xor", less(a, 0), less(b, 0)), quotient)


def remainder(a: Integer, b: Integer) -> Integer:
    """Has the sign of `a`, as in C."""
    top, bottom = _magnitude(a), _magnitude(b)
    (_, most), (least_divisor, most_divisor) = bounds(top), bounds(bottom)
    if not isinstance(top, Word) and not isinstance(bottom, Word):
        rest: Integer = top % bottom
    elif not isinstance(bottom, Word) and bottom.bit_count() == 1:
        rest = wrapped(top, bottom.bit_length() - 1)
    else:
        width = width_for(0, max(most, most_divisor))
        bits = classical.binary("mod", pattern(top, width), pattern(bottom, width))
        rest = ranged(bits, 0, min(most, most_divisor - 1) if least_divisor else most)
    return _negated_if(less(a, 0), rest)


def bitwise(name: Literal["and", "or", "xor"], a: Integer, b: Integer) -> Integer:
    if not isinstance(a, Word) and not isinstance(b, Word):
        return int(_BITWISE[name](a, b))
    low, high = joined(bounds(a), bounds(b))
    width = width_for(low, high)
    masks = [most for least, most in (bounds(a), bounds(b)) if least >= 0]
    if name == "and" and masks:
        width = width_for(0, min(masks))
        return ranged(classical.binary(name, pattern(a, width), pattern(b, width)), 0, min(masks))
    bits = classical.binary(name, pattern(a, width), pattern(b, width))
    return wrapped(unsigned(bits), width, signed=low < 0)


def invert(number: Integer, width: int) -> Integer:
    """The lowest `width` bits, each flipped."""
    return unsigned(classical.invert(pattern(number, width)))


def shift_left(number: Integer, amount: Integer) -> Integer:
    low, high = bounds(number)
    ends = [end << places for end in (low, high) for places in bounds(amount)]
    if min(ends) == max(ends):
        return ends[0]
    bits = pattern(number, width_for(min(ends), max(ends)))
    places = pattern(amount, width_for(*bounds(amount)))
    return ranged(classical.binary("shl", bits, places), min(ends), max(ends))


def shift_right(number: Integer, amount: Integer) -> Integer:
    """Rounds down, so a negative number stays negative."""
    low, high = bounds(number)
    ends = [end >> places for end in (low, high) for places in bounds(amount)]
    if min(ends) == max(ends):
        return ends[0]
    bits = pattern(number, width_for(low, high))
    places = pattern(amount, width_for(*bounds(amount)))
    shifted = classical.binary("shr", bits, places)
    if low < 0:
        filled = classical.invert(classical.binary("shr", classical.invert(bits), places))
        shifted = classical.select(less(number, 0), filled, shifted)
    return ranged(shifted, min(ends), max(ends))


def equal(a: Integer, b: Integer) -> Expr:
    (a_low, a_high), (b_low, b_high) = bounds(a), bounds(b)
    if a_high < b_low or b_high < a_low:
        return classical.FALSE
    width = width_for(min(a_low, b_low), max(a_high, b_high))
    return classical.binary("eq", pattern(a, width), pattern(b, width))


def less(a: Integer, b: Integer) -> Expr:
    (a_low, a_high), (b_low, b_high) = bounds(a), bounds(b)
    if a_high < b_low or a_low >= b_high:
        return classical.TRUE if a_high < b_low else classical.FALSE
    if isinstance(a, Word) and b == 0:
        return classical.extract(a.bits, a.bits.width - 1)
    low = min(a_low, b_low)
    width = width_for(low, max(a_high, b_high))
    sign = Const(1 << width - 1 if low < 0 else 0, width)
    left, right = (classical.binary("xor", pattern(side, width), sign) for side in (a, b))
    return classical.binary("lt", left, right)


def choose(condition: Expr, a: Integer, b: Integer) -> Integer:
    if isinstance(condition, Const):
        return a if condition.value else b
    low, high = joined(bounds(a), bounds(b))
    width = width_for(low, high)
    return ranged(classical.select(condition, pattern(a, width), pattern(b, width)), low, high)


def within(number: Integer, low: int, high: int) -> Integer:
    """The same number, where it is known to lie within narrower bounds."""
    if not isinstance(number, Word) or low > number.high or high < number.low:
        return number
    return ranged(number.bits, max(low, number.low), min(high, number.high))
