"""Range analysis: the values that an expression can have, given those of its variables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from qbridge.ir import classical, integers
from qbridge.ir.classical import Bits, Const, Expr, Op, Slice
from qbridge.ir.integers import Bounds, Integer, Word


@dataclass(frozen=True, slots=True, eq=False)
class Variable:
    """The bits of one scalar variable, or of one element of an array."""

    bits: tuple[int, ...]
    signed: bool

    @property
    def full_range(self) -> Bounds:
        return integers.full_range(len(self.bits), self.signed)


class Ranges:
    """Rebuilds expressions from their variables' values, each part as narrow as its range.

    `owners` gives the variable that a bit belongs to. A value whose range is one number is still
    a `Word`, so that it keeps its expression when the range widens again.
    """

    def __init__(self, owners: Mapping[int, Variable], values: dict[Variable, Word]) -> None:
        self._owners = owners
        self.values = values

    def number(self, word: Expr, *, signed: bool = False) -> Integer:
        return integers.narrowed(integers.wrapped(self._modular(word), word.width, signed=signed))

    def pattern(self, word: Expr) -> Expr:
        return integers.pattern(self._modular(word), word.width)

    def assume(self, condition: Expr, holds: bool) -> bool:
        """Tighten the ranges by the outcome of a test. False if it cannot have that outcome."""
        match condition:
            case Op("not", (inner,)):
                return self.assume(inner, not holds)
            case Op("and" | "or", parts) if holds == (condition.operator == "and"):
                return all(self.assume(part, holds) for part in parts)
            case Op("eq" | "lt" | "slt", (left, right)):
                first = self._compare(condition, left, right, holds)
                return first and self._compare(condition, right, left, holds)
        return True

    def _compare(self, test: Op, side: Expr, other: Expr, holds: bool) -> bool:
        match side:
            case Op("sext", (inner,)) | Op("concat", (inner, Const(0))):
                plain = inner
            case _:
                plain = side
        variable = self._owners.get(plain.indices[0]) if isinstance(plain, Bits) else None
        if variable is None or plain != Bits(variable.bits):
            return True
        value = self.values[variable]
        low, high = value.low, value.high
        signed = low < 0 if test.operator == "eq" else test.operator == "slt"
        # The test may read the variable's bits with another sign than its type has.
        if integers.bounds(self.number(side, signed=signed)) != (low, high):
            return True
        least, most = integers.bounds(self.number(other, signed=signed))
        if test.operator == "eq" and holds:
            low, high = max(low, least), min(high, most)
        elif test.operator == "eq":
            low, high = low + (low == least == most), high - (high == least == most)
        elif (side is test.operands[0]) == holds:
            high = min(high, most - holds)
        else:
            low = max(low, least + holds)
        self.values[variable] = value._replace(low=low, high=high) if low <= high else value
        return low <= high

    def _modular(self, word: Expr) -> Integer:
        """An integer that equals the word modulo 2 ** its width."""
        if isinstance(word, Const):
            return min(word.value, classical.signed_value(word), key=abs)
        if isinstance(word, Bits):
            return self._read(word)
        if isinstance(word, Slice):
            number = integers.shift_right(self._modular(word.operand), word.start)
        else:
            number = self._operate(word)
        low, high = integers.bounds(number)
        if integers.width_for(low, high) > word.width:
            number = integers.wrapped(number, word.width, signed=low < 0 and word.width > 1)
        return integers.narrowed(number)

    def _read(self, word: Bits) -> Integer:
        if self._owners.keys().isdisjoint(word.indices):
            return integers.unsigned(word)
        runs = [Bits(tuple(run)) for _, run in groupby(word.indices, self._owners.get)]
        if runs[1:]:
            return self._concatenated(runs)
        variable = self._owners[word.indices[0]]
        start = variable.bits.index(word.indices[0])
        if variable.bits[start : start + word.width] != word.indices:
            return self._concatenated([classical.bit(index) for index in word.indices])
        value = integers.narrowed(self.values[variable])
        return integers.narrowed(integers.shift_right(value, start)) if start else value

    def _concatenated(self, parts: Sequence[Expr]) -> Integer:
        numbers = [*map(self.number, parts[:-1]), self._modular(parts[-1])]
        widths = [part.width for part in parts[:-1]]
        widths.append(integers.width_for(*integers.bounds(numbers[-1])))
        low = high = start = 0
        for number, width in zip(numbers, widths, strict=True):
            least, most = integers.bounds(number)
            low, high, start = low + (least << start), high + (most << start), start + width
        return integers.ranged(classical.concat(map(integers.pattern, numbers, widths)), low, high)

    def _operate(self, word: Op) -> Integer:
        operator, left, right = word.operator, word.operands[0], word.operands[-1]
        if operator == "concat":
            return self._concatenated(word.operands)
        if operator == "sext":
            return self.number(left, signed=True)
        if operator == "select":
            return integers.choose(self.pattern(left), *map(self._modular, word.operands[1:]))
        if word.width == 1 and operator in ("not", "and", "or", "xor"):
            return integers.of_truth(classical.rebuilt(word, [*map(self.pattern, word.operands)]))
        if operator == "not":
            return integers.complement(self._modular(left))
        if operator in ("add", "sub", "mul", "and", "or", "xor"):
            return integers.operate(operator, self._modular(left), self._modular(right))
        if operator == "shl":
            amount = self.number(right)
            if integers.bounds(amount)[1] <= word.width:
                return integers.shift_left(self._modular(left), amount)
            return integers.unsigned(classical.rebuilt(word, [*map(self.pattern, word.operands)]))
        if operator in ("shr", "sar"):
            shifted = self.number(left, signed=operator == "sar")
            return integers.shift_right(shifted, self.number(right))
        if operator == "eq":
            return integers.of_truth(self._equal(left, right))
        a, b = (self.number(side, signed=operator in classical.SIGNED) for side in (left, right))
        if operator in ("lt", "slt"):
            return integers.of_truth(integers.less(a, b))
        if operator == "div":
            return integers.choose(integers.equal(b, 0), -1, integers.operate("sdiv", a, b))
        return integers.operate("srem" if operator == "mod" else operator, a, b)

    def _equal(self, left: Expr, right: Expr) -> Expr:
        sides = self._modular(left), self._modular(right)
        signed = any(isinstance(side, Word) and side.low < 0 for side in sides)
        a, b = (integers.wrapped(side, left.width, signed=signed) for side in sides)
        return integers.equal(integers.narrowed(a), integers.narrowed(b))
