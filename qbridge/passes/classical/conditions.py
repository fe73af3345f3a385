"""Classifies and tidies conditions: register tests, conjunctions, parities and negations."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from operator import is_

from qbridge.ir import classical
from qbridge.ir.classical import FALSE, TRUE, Bits, Const, Expr, Op
from qbridge.ir.instructions import Apply, If
from qbridge.ir.module import Module, Register
from qbridge.ir.operations import inverted

WIDEST_OPERAND = 32
"""A wider register is compared bit by bit: IBM allows no more, and Aer errs from 2**32 on."""
LARGEST_KEPT = 400
"""A larger expression is split up, even if it has a shape that the target takes."""


def separate_registers(module: Module) -> list[Register]:
    """The bit registers that share no bit with another."""
    holders = Counter(index for register in module.bit_registers for index in register.indices)
    return [each for each in module.bit_registers if all(holders[i] == 1 for i in each.indices)]


class Comparisons:
    """The registers that a condition may compare with a constant."""

    def __init__(self, registers: Iterable[Register], widest: int = WIDEST_OPERAND) -> None:
        narrow = [tuple(each.indices) for each in registers if len(each.indices) <= widest]
        self._orders = set(narrow)
        self._by_bits = {frozenset(indices): indices for indices in reversed(narrow)}

    def is_register_test(self, word: Expr) -> bool:
        match word:
            case Op("eq", (Bits(indices), Const())):
                return indices in self._orders
            case Bits((index,)) | Op("not", (Bits((index,)),)):
                return (index,) in self._orders
        return False

    def is_bit_logic(self, word: Expr, *, constants: bool) -> bool:
        if isinstance(word, Op) and word.operator in ("not", "and", "or", "xor"):
            return all(self.is_bit_logic(each, constants=constants) for each in word.operands)
        if isinstance(word, Bits) or (constants and isinstance(word, Const)):
            return word.width == 1
        return self.is_register_test(word)

    def register_test(self, word: Expr) -> Expr | None:
        """The condition as one comparison, if it just asks a value of each bit of a register."""
        wanted = _required_values(word)
        if not wanted or not (order := self._by_bits.get(frozenset(wanted))):
            return None
        value = sum(wanted[index] << place for place, index in enumerate(order))
        return classical.equals(Bits(order), value)

    def tidied(self, word: Expr) -> Expr:
        """Logic of `not`, `and` and `xor`, with register tests and `or` where they fit."""
        if not isinstance(word, Op):
            return word
        if word.operator == "not":
            return without_double_negation(classical.invert(self.tidied(word.operands[0])))
        if word.operator == "xor":
            return classical.binary("xor", *map(self.tidied, word.operands))
        if test := self.register_test(word):
            return test
        parts = [self.tidied(each) for each in conjuncts(word)]
        if all(isinstance(each, Op) and each.operator == "not" for each in parts):
            return classical.invert(classical.any_of([classical.invert(each) for each in parts]))
        return classical.all_of(parts)


def without_double_negation(word: Expr) -> Expr:
    """By De Morgan's laws: `!(!a && b)` is `a || !b`. The same object, if there is none."""
    match word:
        case Op("not", (Op("and" | "or", parts) as inner,)) if _has_negation(inner):
            flipped = [without_double_negation(classical.invert(each)) for each in parts]
            return classical.binary("or" if inner.operator == "and" else "and", *flipped)
        case Op("and" | "or", parts):
            new = [*map(without_double_negation, parts)]
            return word if all(map(is_, new, parts)) else classical.rebuilt(word, new)
    return word


def _has_negation(word: Expr) -> bool:
    """Whether one of its terms is written with `!`. A comparison has `!=` and `>=` instead."""
    match word:
        case Op("and" | "or", parts):
            return any(map(_has_negation, parts))
        case Op("not", (inner,)):
            return not (isinstance(inner, Op) and inner.operator in ("eq", "lt", "slt"))
    return False


def conjuncts(word: Expr) -> list[Expr]:
    if isinstance(word, Op) and word.operator == "and":
        return [part for each in word.operands for part in conjuncts(each)]
    return [word]


def parity_terms(word: Expr) -> list[Expr]:
    """The terms of an `xor`: the condition holds when an odd number of them do."""
    match word:
        case Op("xor", (left, right)):
            return parity_terms(left) + parity_terms(right)
        case Op("not", (Op("xor") as parity,)):
            return [TRUE, *parity_terms(parity)]
    return [word]


def undoes_itself(branch: If) -> bool:
    """Whether the body done twice is nothing, so that it can be done for each term of a parity."""
    gates = [each for each in branch.then if isinstance(each, Apply) and inverted(each) == each]
    qubits = [qubit for each in gates for qubit in each.qubits]
    return len(gates) == len(branch.then) and len(set(qubits)) == len(qubits)


def _required_values(word: Expr) -> dict[int, int] | None:
    """The value of each bit, if the condition just asks one of each."""
    wanted: dict[int, int] = {}
    for part in conjuncts(word):
        match part:
            case Bits((index,)) | Op("not", (Bits((index,)),)):
                value = int(isinstance(part, Bits))
                if wanted.setdefault(index, value) != value:
                    return None
            case _:
                return None
    return wanted


def cases_of(condition: Expr) -> list[dict[int, int]]:
    """The condition as mutually exclusive cases, each a required value for some bits."""
    if isinstance(condition, Const):
        return [{}] * condition.value
    if (wanted := _required_values(condition)) is not None:
        return [wanted]
    first = min(classical.bits_in(condition))
    low, high = (cases_of(_given(condition, first, value)) for value in (FALSE, TRUE))
    if low == high:
        return low
    return [{first: value, **case} for value, cases in enumerate((low, high)) for case in cases]


def _given(condition: Expr, index: int, value: Const) -> Expr:
    return classical.replace_bits(condition, lambda i: value if i == index else classical.bit(i))
