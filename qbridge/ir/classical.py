"""Run-time classical values: words of a fixed width, over the program's bits.

A word has no sign of its own: a signed operator reads its operands in two's complement. A truth
value is a word of width 1. Build expressions with the functions here, which fold what is constant.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias, get_args

UnsignedOperator: TypeAlias = Literal[
    "and", "or", "xor", "add", "sub", "mul", "div", "mod", "shl", "shr", "eq", "lt"
]
SignedOperator: TypeAlias = Literal["slt", "sar", "sdiv", "srem", "floordiv", "smod"]
BinaryOperator: TypeAlias = Literal[UnsignedOperator, SignedOperator]
Operator: TypeAlias = BinaryOperator | Literal["not", "select", "concat", "sext"]

SIGNED = frozenset((*get_args(SignedOperator), "sext"))
# The low bits of their results depend only on the low bits of their operands.
_LOW_BITS_SUFFICE = frozenset(("not", "and", "or", "xor", "add", "sub", "mul", "shl", "select"))


@dataclass(frozen=True, slots=True)
class Const:
    value: int
    width: int


@dataclass(frozen=True, slots=True)
class Bits:
    """The word whose least significant bit is the program's bit `indices[0]`."""

    indices: tuple[int, ...]

    @property
    def width(self) -> int:
        return len(self.indices)


@dataclass(frozen=True, slots=True)
class Op:
    """An operator on words.

    Binary operands have one width, but for a shift's amount. Arithmetic wraps; `x / 0` is all
    ones and `x % 0` is x. `select` takes a truth value and the words for true and for false.
    `concat` takes the least significant part first.

    Of the signed operators, `slt` is `<`, `sar` is `>>`, and `sext` repeats the sign bit. `sdiv`
    and `srem` round towards zero, as in C; `floordiv` and `smod` round down, as in Python. For
    these `x / 0` is 0 and `x % 0` is x.
    """

    operator: Operator
    operands: tuple[Expr, ...]
    width: int
    size: int = field(compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Slice:
    operand: Op
    start: int
    width: int


Expr: TypeAlias = Const | Bits | Op | Slice

TRUE = Const(1, 1)
FALSE = Const(0, 1)


def _towards_zero(a: int, b: int) -> int:
    return abs(a) // abs(b) * (-1 if (a < 0) != (b < 0) else 1) if b else 0


ON_INTEGERS: Mapping[BinaryOperator, Callable[[int, int], int]] = {
    "and": lambda a, b: a & b,
    "or": lambda a, b: a | b,
    "xor": lambda a, b: a ^ b,
    "add": lambda a, b: a + b,
    "sub": lambda a, b: a - b,
    "mul": lambda a, b: a * b,
    "div": lambda a, b: a // b if b else -1,
    "mod": lambda a, b: a % b if b else a,
    "shl": lambda a, b: a << b,
    "shr": lambda a, b: a >> b,
    "eq": lambda a, b: int(a == b),
    "lt": lambda a, b: int(a < b),
    "slt": lambda a, b: int(a < b),
    "sar": lambda a, b: a >> b,
    "sdiv": _towards_zero,
    "srem": lambda a, b: a - b * _towards_zero(a, b),
    "floordiv": lambda a, b: a // b if b else 0,
    "smod": lambda a, b: a % b if b else a,
}
"""Each operator on unbounded integers, before its result wraps."""


def const(value: int, width: int) -> Const:
    """`value` wrapped to `width` bits; a negative one in two's complement."""
    return Const(value & ((1 << width) - 1), width)


def signed_value(word: Const) -> int:
    return word.value - (word.value >> max(word.width - 1, 0) << word.width)


def bit(index: int) -> Bits:
    return Bits((index,))


def size(word: Expr) -> int:
    """How many nodes the expression has when it is written out as a tree."""
    if isinstance(word, Slice):
        return word.operand.size + 1
    return word.size if isinstance(word, Op) else 1


def _op(operator: Operator, operands: tuple[Expr, ...], width: int) -> Op:
    return Op(operator, operands, width, 1 + sum(map(size, operands)))


def invert(word: Expr) -> Expr:
    if isinstance(word, Const):
        return const(~word.value, word.width)
    if isinstance(word, Op) and word.operator == "not":
        return word.operands[0]
    return _op("not", (word,), word.width)


def binary(operator: BinaryOperator, left: Expr, right: Expr) -> Expr:
    """The narrower operand is widened, by its sign if the operator is signed.

    A shift keeps the width of `left`, and its amount is unsigned.
    """
    signed, shifts = operator in SIGNED, operator in ("shl", "shr", "sar")
    if not shifts:
        widest = max(left.width, right.width)
        left, right = resize(left, widest, signed=signed), resize(right, widest, signed=signed)
    width = 1 if operator in ("eq", "lt", "slt") else left.width
    if isinstance(right, Const) and shifts:
        amount = min(right.value, width - signed)
        if operator == "shl":
            return concat([Const(0, amount), extract(left, 0, width - amount)])
        return resize(extract(left, amount, width - amount), width, signed=signed)
    if isinstance(left, Const) and isinstance(right, Const):
        a, b = (signed_value(each) if signed else each.value for each in (left, right))
        return const(ON_INTEGERS[operator](a, b), width)
    if isinstance(left, Const) and operator in ("and", "or", "xor", "add", "mul", "eq"):
        left, right = right, left
    if isinstance(right, Const) and (folded := _with_constant(operator, left, right)):
        return folded
    return _op(operator, (left, right), width)


def _with_constant(operator: BinaryOperator, word: Expr, constant: Const) -> Expr | None:
    if operator == "eq" and word.width == 1:
        return word if constant.value else invert(word)
    match word:
        case Op("concat", (*low, Const(0))) if operator == "eq":
            return equals(concat(low), constant.value)
    if constant.value == 0:
        if operator in ("or", "xor", "add", "sub"):
            return word
        return {"and": constant, "mul": constant, "lt": FALSE}.get(operator)
    if constant == const(-1, constant.width):
        if operator == "xor":
            return invert(word)
        return {"and": word, "or": constant}.get(operator)
    return None


def equals(word: Expr, value: int) -> Expr:
    """False for a value that the word cannot hold."""
    if value < 0 or value.bit_length() > word.width:
        return FALSE
    return binary("eq", word, Const(value, word.width))


def nonzero(word: Expr) -> Expr:
    return invert(equals(word, 0))


def all_of(conditions: Sequence[Expr]) -> Expr:
    return _balanced("and", conditions) if conditions else TRUE


def any_of(conditions: Sequence[Expr]) -> Expr:
    return _balanced("or", conditions) if conditions else FALSE


def _balanced(operator: BinaryOperator, words: Sequence[Expr]) -> Expr:
    if len(words) == 1:
        return words[0]
    half = len(words) // 2
    return binary(operator, _balanced(operator, words[:half]), _balanced(operator, words[half:]))


def select(condition: Expr, if_true: Expr, if_false: Expr) -> Expr:
    width = max(if_true.width, if_false.width)
    if_true, if_false = resize(if_true, width), resize(if_false, width)
    if isinstance(condition, Const):
        return if_true if condition.value else if_false
    if if_true == if_false:
        return if_true
    if width == 1 and isinstance(if_true, Const):
        if if_true.value:
            return binary("or", condition, if_false)
        return binary("and", invert(condition), if_false)
    if width == 1 and isinstance(if_false, Const):
        return select(invert(condition), if_false, if_true)
    return _op("select", (condition, if_true, if_false), width)


def concat(parts: Iterable[Expr]) -> Expr:
    """Join words, the least significant first."""
    joined: list[Expr] = []
    for whole in parts:
        nested = isinstance(whole, Op) and whole.operator == "concat"
        for part in whole.operands if isinstance(whole, Op) and nested else (whole,):
            last = joined[-1] if joined else None
            if isinstance(last, Const) and isinstance(part, Const):
                joined[-1] = Const(last.value | part.value << last.width, last.width + part.width)
            elif isinstance(last, Bits) and isinstance(part, Bits):
                joined[-1] = Bits(last.indices + part.indices)
            elif part.width:
                joined.append(part)
    if len(joined) < 2:
        return joined[0] if joined else Const(0, 0)
    return _op("concat", tuple(joined), sum(part.width for part in joined))


def extract(word: Expr, start: int, width: int = 1) -> Expr:
    """Bits `start` to `start + width - 1`, which the word must have."""
    if width == word.width:
        return word
    if width == 0:
        return Const(0, 0)
    if isinstance(word, Const):
        return const(word.value >> start, width)
    if isinstance(word, Bits):
        return Bits(word.indices[start : start + width])
    if isinstance(word, Slice):
        return Slice(word.operand, word.start + start, width)
    if word.operator == "sext":
        inner = word.operands[0]
        first = min(start, inner.width - 1)
        return resize(extract(inner, first, min(width, inner.width - first)), width, signed=True)
    if start == 0 and word.operator in _LOW_BITS_SUFFICE:
        control = {"select": 0, "shl": 1}.get(word.operator)
        parts = enumerate(word.operands)
        return rebuilt(
            word, [part if i == control else extract(part, 0, width) for i, part in parts]
        )
    if word.operator != "concat":
        return Slice(word, start, width)
    pieces = []
    for part in word.operands:
        first, last = max(start, 0), min(start + width, part.width)
        if first < last:
            pieces.append(extract(part, first, last - first))
        start -= part.width
    return concat(pieces)


def resize(word: Expr, width: int, *, signed: bool = False) -> Expr:
    """Drop the high bits, or add zeros, or copies of the sign."""
    if width <= word.width:
        return extract(word, 0, width)
    if not signed or not word.width or extract(word, word.width - 1) == FALSE:
        return concat([word, Const(0, width - word.width)])
    if isinstance(word, Const):
        return const(signed_value(word), width)
    nested = isinstance(word, Op) and word.operator == "sext"
    return _op("sext", word.operands if isinstance(word, Op) and nested else (word,), width)


def rebuilt(word: Op, operands: Sequence[Expr]) -> Expr:
    """The word's operator on other operands."""
    match word.operator:
        case "not":
            return invert(*operands)
        case "select":
            return select(*operands)
        case "concat":
            return concat(operands)
        case "sext":
            return resize(operands[0], word.width, signed=True)
        case operator:
            return binary(operator, *operands)


def replace_bits(word: Expr, replacement: Callable[[int], Expr]) -> Expr:
    """The expression with each of the program's bits replaced by a word of width 1."""
    if isinstance(word, Const):
        return word
    if isinstance(word, Bits):
        return concat([replacement(index) for index in word.indices])
    if isinstance(word, Slice):
        return extract(replace_bits(word.operand, replacement), word.start, word.width)
    return rebuilt(word, [replace_bits(operand, replacement) for operand in word.operands])


def evaluate(word: Expr, bits: Sequence[int] | Mapping[int, int]) -> int:
    """The word's value, given the value of each bit that it reads."""
    value = replace_bits(word, lambda index: TRUE if bits[index] else FALSE)
    assert isinstance(value, Const)
    return value.value


def bits_in(word: Expr) -> set[int]:
    found: set[int] = set()
    pending = [word]
    while pending:
        part = pending.pop()
        if isinstance(part, Bits):
            found.update(part.indices)
        elif isinstance(part, Op):
            pending += part.operands
        elif isinstance(part, Slice):
            pending.append(part.operand)
    return found
