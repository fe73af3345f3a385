"""Arithmetic on run-time integers that never wraps, and tracks the range of each result.

A result is built wide enough for any operands of the same widths, so it still reads as its author
wrote it. `narrowed` cuts it down to the bits that its range needs.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from qbridge.ir import classical
from qbridge.ir.classical import ON_INTEGERS, BinaryOperator, Bits, Const, Expr, Op

# Widths add up in a chain of products. Past this one, operands are narrowed first.
_WIDEST_UNNARROWED = 200


class Word(NamedTuple):
    """An integer from `low` to `high` that depends on a measurement or an input."""

    bits: Expr
    low: int
    high: int
    signed: bool = False
    """Whether `bits` are in two's complement."""


Integer: TypeAlias = int | Word
Bounds: TypeAlias = tuple[int, int]
"""The least and the greatest value."""


def bounds(number: Integer) -> Bounds:
    return (number.low, number.high) if isinstance(number, Word) else (number, number)


def joined(*ranges: Bounds) -> Bounds:
    """The smallest range that holds them all."""
    return min([low for low, _ in ranges]), max([high for _, high in ranges])


def includes(outer: Bounds, inner: Bounds) -> bool:
    return outer[0] <= inner[0] and inner[1] <= outer[1]


def width_for(low: int, high: int) -> int:
    if low >= 0:
        return max(high.bit_length(), 1)
    return max(~low, high).bit_length() + 1


def full_range(width: int, signed: bool) -> Bounds:
    low = -(1 << width - 1) if signed else 0
    return low, low + (1 << width) - 1


def _capacity(number: Integer) -> Bounds:
    """Its range, if nothing were known but its width."""
    if isinstance(number, Word):
        return full_range(number.bits.width, number.signed)
    return number, number


def result_bounds(operator: BinaryOperator, a: Bounds, b: Bounds) -> Bounds:
    """The range of `a operator b` on unbounded integers. A shift's amount is not negative."""
    compute = ON_INTEGERS[operator]
    if operator in ("and", "or", "xor"):
        masks = [high for low, high in (a, b) if low >= 0]
        if operator == "and" and masks:
            return 0, min(masks)
        both = joined(a, b)
        return full_range(width_for(*both), both[0] < 0)
    if operator in ("srem", "smod"):
        largest = max(-b[0], b[1], 1) - 1
        rest = max(min(a[0], 0), -largest), min(max(a[1], 0), largest)
        if operator == "smod":
            rest = min(b[0] + 1, 0), max(b[1] - 1, 0)
        return joined(rest, a) if includes(b, (0, 0)) else rest
    # The other operators are monotonic in each operand, but a quotient only on each side of 0.
    turns = (-1, 0, 1) if operator in ("sdiv", "floordiv") else ()
    ends = [compute(x, y) for x in a for y in (*b, *turns) if b[0] <= y <= b[1]]
    return min(ends), max(ends)


def pattern(number: Integer, width: int) -> Expr:
    """The lowest `width` bits."""
    if isinstance(number, Word):
        return classical.resize(number.bits, width, signed=number.signed)
    return classical.const(number, width)


def _integer(bits: Expr, low: int, high: int, signed: bool) -> Integer:
    if low == high:
        return low
    if isinstance(bits, Const):
        return classical.signed_value(bits) if signed else bits.value
    return Word(bits, low, high, signed)


def ranged(bits: Expr, low: int, high: int) -> Integer:
    """The integer in that range whose lowest bits these are."""
    return _integer(classical.resize(bits, width_for(low, high)), low, high, low < 0)


def narrow_bits(number: Integer) -> Expr:
    """As many of the lowest bits as its range needs."""
    return pattern(number, width_for(*bounds(number)))


def narrowed(number: Integer) -> Integer:
    """The same number in as few bits as its range needs."""
    return ranged(number.bits, number.low, number.high) if isinstance(number, Word) else number


def within(number: Integer, low: int, high: int) -> Integer:
    """The same number, where it is also known to lie within these bounds."""
    if not isinstance(number, Word) or low > number.high or high < number.low:
        return number
    return _integer(number.bits, max(low, number.low), min(high, number.high), number.signed)


def unsigned(bits: Expr) -> Integer:
    width = bits.width
    if isinstance(bits, Op) and bits.operator == "concat":
        top = bits.operands[-1]
        if isinstance(top, Const):
            width -= top.width - top.value.bit_length()
    return ranged(bits, 0, (1 << width) - 1)


def wrapped(number: Integer, width: int, *, signed: bool = False) -> Integer:
    """The number modulo 2 ** width, as a signed or an unsigned integer."""
    least, most = full_range(width, signed)
    if not isinstance(number, Word):
        return (number - least & (1 << width) - 1) + least
    if least <= number.low and number.high <= most:
        return number
    low = (number.low - least) % (1 << width) + least
    high = low + number.high - number.low
    kept = (low, high) if high <= most else (least, most)
    return _integer(pattern(number, width), *kept, signed)


def of_truth(condition: Expr) -> Integer:
    return condition.value if isinstance(condition, Const) else Word(condition, 0, 1)


def truth(number: Integer) -> Expr:
    if isinstance(number, Word) and number.bits.width == 1:
        return number.bits
    return classical.invert(equal(number, 0))


def bit_of(number: Integer, index: int) -> Integer:
    if not isinstance(number, Word):
        return number >> index & 1
    if number.low >= 0 and not number.high >> index:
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


def operate(operator: BinaryOperator, a: Integer, b: Integer) -> Integer:
    """`a operator b`, for `add`, `sub`, `mul`, a bitwise operator or a signed division."""
    if not isinstance(a, Word) and not isinstance(b, Word):
        return ON_INTEGERS[operator](a, b)

    def room() -> Bounds:
        result = result_bounds(operator, _capacity(a), _capacity(b))
        sign = [(-1, 0)] if operator in classical.SIGNED else []
        return joined(result, _capacity(a), _capacity(b), *sign)

    low, high = result_bounds(operator, bounds(a), bounds(b))
    if width_for(*room()) > _WIDEST_UNNARROWED:
        a, b = narrowed(a), narrowed(b)
    least, most = room()
    width = width_for(least, most)
    bits = classical.binary(operator, pattern(a, width), pattern(b, width))
    return _integer(bits, low, high, least < 0)


def add(a: Integer, b: Integer) -> Integer:
    return operate("add", a, b)


def subtract(a: Integer, b: Integer) -> Integer:
    return operate("sub", a, b)


def complement(number: Integer) -> Integer:
    """`~number`, which is `-1 - number`."""
    if not isinstance(number, Word):
        return ~number
    bits = pattern(number, number.bits.width + (not number.signed))
    return Word(classical.invert(bits), ~number.high, ~number.low, True)


def shift_left(number: Integer, amount: Integer) -> Integer:
    least, most = result_bounds("shl", _capacity(number), bounds(amount))
    bits = classical.binary("shl", pattern(number, width_for(least, most)), _amount(amount))
    return _integer(bits, *result_bounds("shl", bounds(number), bounds(amount)), least < 0)


def shift_right(number: Integer, amount: Integer) -> Integer:
    """Rounds down, so a negative number stays negative."""
    least, most = _capacity(number)
    bits = pattern(number, width_for(least, most))
    bits = classical.binary("sar" if least < 0 else "shr", bits, _amount(amount))
    return _integer(bits, *result_bounds("sar", bounds(number), bounds(amount)), least < 0)


def _amount(number: Integer) -> Expr:
    return pattern(number, width_for(*_capacity(number)))


def _alike(a: Integer, b: Integer) -> tuple[Expr, Expr, bool]:
    """Both at one width, and whether they are signed there."""
    low, high = joined(_capacity(a), _capacity(b))
    width = width_for(low, high)
    return pattern(a, width), pattern(b, width), low < 0


def equal(a: Integer, b: Integer) -> Expr:
    (a_low, a_high), (b_low, b_high) = bounds(a), bounds(b)
    if a_high < b_low or b_high < a_low:
        return classical.FALSE
    left, right, _ = _alike(a, b)
    return classical.binary("eq", left, right)


def less(a: Integer, b: Integer) -> Expr:
    (a_low, a_high), (b_low, b_high) = bounds(a), bounds(b)
    if a_high < b_low or a_low >= b_high:
        return classical.TRUE if a_high < b_low else classical.FALSE
    left, right, signed = _alike(a, b)
    return classical.binary("slt" if signed else "lt", left, right)


def choose(condition: Expr, a: Integer, b: Integer) -> Integer:
    if isinstance(condition, Const):
        return a if condition.value else b
    left, right, signed = _alike(a, b)
    return _integer(classical.select(condition, left, right), *joined(bounds(a), bounds(b)), signed)
