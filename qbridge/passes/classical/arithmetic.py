"""Words as lists of signals, the least significant first, and their arithmetic as bit logic."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from qbridge.ir.classical import SIGNED, Bits, Const, Expr, Op, Slice
from qbridge.passes.classical.logic_graph import ONE, ZERO, Logic, Signal
from qbridge.passes.classical.signed import as_unsigned

Word: TypeAlias = list[Signal]


def signals_of(word: Expr, logic: Logic, value_of: Callable[[int], Signal]) -> Word:
    """`value_of` gives the signal that each of the program's bits holds."""
    # By identity: a part that is shared is done once, and comparing would walk it as a tree.
    done: dict[int, tuple[Op, Word]] = {}

    def visit(part: Expr) -> Word:
        if isinstance(part, Const):
            return [part.value >> i & 1 for i in range(part.width)]
        if isinstance(part, Bits):
            return [value_of(index) for index in part.indices]
        if isinstance(part, Slice):
            return visit(part.operand)[part.start : part.start + part.width]
        if id(part) not in done:
            if part.operator in SIGNED:
                signals = visit(as_unsigned(part))
            else:
                signals = _operate(logic, part, [visit(each) for each in part.operands])
            # The part is held too, so that no later one gets its id.
            done[id(part)] = part, signals
        return done[id(part)][1]

    return visit(word)


def _operate(logic: Logic, word: Op, operands: list[Word]) -> Word:
    left, right = operands[0], operands[-1]
    match word.operator:
        case "not":
            return _inverted(left)
        case "concat":
            return [signal for part in operands for signal in part]
        case "select":
            return _selected(logic, left[0], operands[1], right)
        case "and":
            return list(map(logic.both, left, right))
        case "or":
            return list(map(logic.either, left, right))
        case "xor":
            return list(map(logic.differ, left, right))
        case "eq":
            return [logic.all_of(_inverted(list(map(logic.differ, left, right))))]
        case "lt":
            return [_less(logic, left, right)]
        case "add":
            return _sum(logic, left, right, ZERO)
        case "sub":
            return _sum(logic, left, _inverted(right), ONE)
        case "mul":
            return _product(logic, left, right)
        case "div" | "mod":
            return _divided(logic, left, right)[word.operator == "mod"]
        case "shl":
            return _shifted_down(logic, left[::-1], right)[::-1]
        case "shr":
            return _shifted_down(logic, left, right)
        case _:
            raise AssertionError(f"{word.operator} is signed")


def _inverted(word: Word) -> Word:
    return [signal ^ 1 for signal in word]


def _selected(logic: Logic, test: Signal, if_true: Word, if_false: Word) -> Word:
    return [logic.select(test, a, b) for a, b in zip(if_true, if_false, strict=True)]


def _carried(logic: Logic, a: Signal, b: Signal, carry: Signal) -> Signal:
    low, middle, high = sorted((a, b, carry))
    if low == ZERO:
        return logic.both(middle, high)
    if low == ONE:
        return logic.either(middle, high)
    return logic.select(logic.differ(a, b), carry, a)


def _sum(logic: Logic, left: Word, right: Word, carry: Signal) -> Word:
    total = []
    for a, b in zip(left, right, strict=True):
        total.append(logic.differ(logic.differ(a, b), carry))
        carry = _carried(logic, a, b, carry)
    return total


def _less(logic: Logic, left: Word, right: Word) -> Signal:
    borrow = ZERO
    for a, b in zip(left, right, strict=True):
        borrow = _carried(logic, a ^ 1, b, borrow)
    return borrow


def _product(logic: Logic, left: Word, right: Word) -> Word:
    width = len(left)
    if left.count(ZERO) > right.count(ZERO):
        left, right = right, left
    logic.reserve(width * (width - right.count(ZERO)))
    total = [ZERO] * width
    for place, digit in enumerate(right):
        if digit != ZERO:
            row = [logic.both(digit, signal) for signal in left[: width - place]]
            total[place:] = _sum(logic, total[place:], row, ZERO)
    return total


def _divided(logic: Logic, dividend: Word, divisor: Word) -> tuple[Word, Word]:
    """Long division. The remainder is never longer than the digits brought down so far."""
    logic.reserve(len(dividend) ** 2)
    quotient: Word = []
    remainder: Word = []
    for digit in reversed(dividend):
        remainder = [digit, *remainder]
        low, high = divisor[: len(remainder)], divisor[len(remainder) :]
        fits = logic.both(_less(logic, remainder, low) ^ 1, logic.all_of(_inverted(high)))
        remainder = _selected(logic, fits, _sum(logic, remainder, _inverted(low), ONE), remainder)
        quotient.append(fits)
    return quotient[::-1], remainder


def _shifted_down(logic: Logic, word: Word, amount: Word) -> Word:
    width = len(word)
    stages = width.bit_length()
    for place, digit in enumerate(amount[:stages]):
        moved = (word[1 << place :] + [ZERO] * width)[:width]
        word = _selected(logic, digit, moved, word)
    in_range = logic.all_of(_inverted(amount[stages:]))
    return [logic.both(in_range, signal) for signal in word]
