"""Rewrites signed operators as unsigned ones. No target has signed arithmetic but OpenQASM 3."""

from __future__ import annotations

from qbridge.ir import classical
from qbridge.ir.classical import Const, Expr, Op, Slice, binary, invert, select
from qbridge.limits import Limits, check


def without_signed(word: Expr, limits: Limits) -> Expr:
    """The expression with no signed operator. Each one repeats its operands, hence the limit."""
    if isinstance(word, Slice):
        return classical.extract(without_signed(word.operand, limits), word.start, word.width)
    if not isinstance(word, Op):
        return word
    made = classical.rebuilt(word, [without_signed(each, limits) for each in word.operands])
    if isinstance(made, Op) and made.operator in classical.SIGNED:
        made = as_unsigned(made)
    check(limits, "statement_size", classical.size(made))
    return made


def as_unsigned(word: Op) -> Expr:
    """An equal expression of the same operands, for an operator in `classical.SIGNED`."""
    left, right = word.operands[0], word.operands[-1]
    match word.operator:
        case "sext":
            return classical.concat([left, _sign_mask(left, word.width - left.width)])
        case "slt":
            if right == Const(0, right.width):
                return _is_negative(left)
            offset = Const(1 << left.width - 1, left.width)
            return binary("lt", binary("xor", left, offset), binary("xor", right, offset))
        case "sar":
            return _shifted_down(left, right)
    quotient, rest = _divided(left, right, floor=word.operator in ("floordiv", "smod"))
    return quotient if word.operator in ("sdiv", "floordiv") else rest


def _shifted_down(word: Expr, amount: Expr) -> Expr:
    mask = _sign_mask(word, word.width)
    return binary("xor", binary("shr", binary("xor", word, mask), amount), mask)


def _divided(left: Expr, right: Expr, *, floor: bool) -> tuple[Expr, Expr]:
    """The quotient, rounded down or towards zero, and the remainder."""
    zero = Const(0, left.width)
    if floor and (shift := _exponent_of_two(right)) is not None:
        return _shifted_down(left, shift), binary("and", left, binary("sub", right, Const(1, 1)))
    top, bottom = (_negated_if(_is_negative(each), each) for each in (left, right))
    if (shift := _exponent_of_two(bottom)) is not None:
        quotient = binary("shr", top, shift)
        rest = binary("and", top, binary("sub", bottom, Const(1, 1)))
    else:
        quotient, rest = binary("div", top, bottom), binary("mod", top, bottom)
    signs_differ = binary("xor", _is_negative(left), _is_negative(right))
    rounds_down = binary("and", signs_differ, classical.nonzero(rest))
    quotient, rest = _negated_if(signs_differ, quotient), _negated_if(_is_negative(left), rest)
    if floor:
        quotient = binary("sub", quotient, rounds_down)
        rest = binary("add", rest, select(rounds_down, right, zero))
    return select(classical.equals(right, 0), zero, quotient), rest


def _exponent_of_two(word: Expr) -> Const | None:
    """Dividing by a positive power of two needs no divider, which is thousands of gates."""
    if isinstance(word, Const) and word.value.bit_count() == 1 and classical.signed_value(word) > 0:
        return Const(word.value.bit_length() - 1, word.width)
    return None


def _is_negative(word: Expr) -> Expr:
    return classical.extract(word, word.width - 1)


def _sign_mask(word: Expr, width: int) -> Expr:
    return select(_is_negative(word), invert(Const(0, width)), Const(0, width))


def _negated_if(condition: Expr, word: Expr) -> Expr:
    return select(condition, binary("sub", Const(0, word.width), word), word)
