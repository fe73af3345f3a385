"""Rewrites a `case`, a `switch` or a chain of `else if` as a person would write it.

That is one test for each arm, with no double negation and nothing that an earlier test implies.
The conditions are compared as truth tables, so a tree that reads many bits stays as it is.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from operator import and_, or_
from typing import NamedTuple

from qbridge.ir import classical
from qbridge.ir.classical import Bits, Const, Expr, Op
from qbridge.ir.instructions import Apply, Block, Box, For, If, Instruction, While
from qbridge.ir.module import Module
from qbridge.ir.walk import blocks_of, map_blocks
from qbridge.passes.analysis.survey import bits_written
from qbridge.passes.classical.conditions import (
    LARGEST_KEPT,
    Comparisons,
    conjuncts,
    without_double_negation,
)

_MOST_BITS = 10
# A double negation has more nodes than this.
_LARGEST_PLAIN = 4
_BLOCKS = frozenset((If, For, While, Box))


class _Arm(NamedTuple):
    tests: tuple[Expr, ...]
    """All that must hold on the way to it, the outermost first."""
    body: Block
    is_wrapped: bool = False
    """It lies inside the negation of a case."""


def simplify_branches(module: Module, *, flat: bool) -> Module:
    """For a `flat` target every tree is rewritten, since it would repeat each `else` in full."""
    body = _Simplifier(Comparisons(module.bit_registers), flat).block(module.body)
    return module if body is module.body else replace(module, body=body)


class _Simplifier:
    def __init__(self, comparisons: Comparisons, flat: bool) -> None:
        self._comparisons = comparisons
        self._flat = flat

    def block(self, block: Block) -> Block:
        """The same object, if nothing in it changes."""
        made: list[Instruction] = []
        changed = False
        for each in block:
            if type(each) is Apply or _is_plain(each):
                made.append(each)
                continue
            new = self._instruction(each)
            made += new
            changed = changed or len(new) != 1 or new[0] is not each
        return tuple(made) if changed else block

    def _instruction(self, each: Instruction) -> Block:
        if isinstance(each, If) and (tree := self._tree(each)) is not None:
            return tree
        if isinstance(each, If | While) and classical.size(each.condition) <= LARGEST_KEPT:
            condition = without_double_negation(each.condition)
            each = each if condition is each.condition else replace(each, condition=condition)
        blocks = {id(inner): self.block(inner) for inner in blocks_of(each)}
        if all(id(inner) == key for key, inner in blocks.items()):
            return (each,)
        return (map_blocks(each, lambda inner: blocks[id(inner)]),)

    def _tree(self, root: If) -> Block | None:
        if not (_only_branch(root.then) or _only_branch(root.otherwise)):
            return None
        arms = list(self._arms((root,), ()))
        tests = list({id(test): test for arm in arms for test in arm.tests}.values())
        if len(arms) < 3 or any(classical.size(test) > LARGEST_KEPT for test in tests):
            return None
        bits = sorted(set().union(*map(classical.bits_in, tests)))
        if len(bits) > _MOST_BITS or not all(map(_is_logic, tests)):
            return None
        tables = _Tables(bits)
        if not (self._flat or any(_is_awkward(arm, tables) for arm in arms)):
            return None
        kept = [arm for arm in arms if arm.body and tables.of(*arm.tests)]
        cases = [(self._test(arm, tables), self.block(arm.body)) for arm in kept]
        is_complete = reduce(or_, [tables.of(*arm.tests) for arm in kept], 0) == tables.always
        keeps_bits = bits_written(sum([arm.body for arm in kept[:-1]], ())).isdisjoint(bits)
        if keeps_bits and (self._flat or not is_complete) and cases[1:]:
            return tuple([If(test, body, (), root.at) for test, body in cases])
        chain = cases.pop()[1] if is_complete else ()
        for test, body in reversed(cases):
            chain = (If(test, body, chain, root.at),)
        return chain

    def _arms(self, block: Block, tests: tuple[Expr, ...]) -> Iterator[_Arm]:
        branch = _only_branch(block)
        if branch is None:
            yield _Arm(tests, block)
            return
        holds = *tests, branch.condition
        # An empty first arm is written as the negation of its test, around all the others.
        if self._flat or (not branch.otherwise and _is_negated_case(branch.condition)):
            yield from [arm._replace(is_wrapped=True) for arm in self._arms(branch.then, holds)]
        else:
            yield _Arm(holds, branch.then)
        yield from self._arms(branch.otherwise, (*tests, classical.invert(branch.condition)))

    def _test(self, arm: _Arm, tables: _Tables) -> Expr:
        """A short condition that holds exactly when the arm is taken."""
        table, own = tables.of(*arm.tests), arm.tests[-1]
        if (cube := tables.as_conjunction(table)) is not None:
            is_written = tables.of(own) == table and isinstance(own, Op) and own.operator == "eq"
            return own if is_written else self._comparisons.register_test(cube) or cube
        needed = [part for test in arm.tests for part in conjuncts(without_double_negation(test))]
        for part in list(needed):
            others = list(needed)
            others.remove(part)
            needed = others if tables.of(*others) == table else needed
        return classical.all_of(needed)


class _Tables:
    """Truth tables over a few bits, each as an integer with a bit for every row."""

    def __init__(self, bits: list[int]) -> None:
        self.always = (1 << (1 << len(bits))) - 1
        self._columns = {
            bit: self.always // ((1 << (1 << place)) + 1) << (1 << place)
            for place, bit in enumerate(bits)
        }

    def of(self, *conditions: Expr) -> int:
        """The rows in which all of them hold."""
        return reduce(and_, map(self._table, conditions), self.always)

    def _table(self, word: Expr) -> int:
        match word:
            case Const(value):
                return self.always * value
            case Bits((bit,)):
                return self._columns[bit]
            case Op("eq", (Bits(bits), Const(value))):
                return self.of(
                    *[classical.equals(Bits((b,)), value >> i & 1) for i, b in enumerate(bits)]
                )
            case Op("not", (inner,)):
                return self.always ^ self._table(inner)
        assert isinstance(word, Op) and word.operator in ("and", "or", "xor")
        return classical.ON_INTEGERS[word.operator](*map(self._table, word.operands))

    def as_conjunction(self, table: int) -> Expr | None:
        """The condition as a value for each of some bits, if it is that."""
        parts = [
            classical.equals(classical.bit(bit), int(bool(table & column)))
            for bit, column in self._columns.items()
            if table & column in (0, table)
        ]
        return classical.all_of(parts) if self.of(*parts) == table else None


def _is_plain(each: Instruction) -> bool:
    """Whether it holds nothing to simplify, as most branches do not."""
    if isinstance(each, If | While) and classical.size(each.condition) > _LARGEST_PLAIN:
        return False
    return all(_BLOCKS.isdisjoint(map(type, inner)) for inner in blocks_of(each))


def _only_branch(block: Block) -> If | None:
    return block[0] if len(block) == 1 and isinstance(block[0], If) else None


def _is_logic(word: Expr) -> bool:
    match word:
        case Op("eq", (Bits(), Const())):
            return True
        case Op("not" | "and" | "or" | "xor", operands):
            return all(map(_is_logic, operands))
    return isinstance(word, Bits | Const) and word.width == 1


def _is_negated_case(word: Expr) -> bool:
    match word:
        case Op("not", (Op("and"),)):
            return True
    return False


def _is_awkward(arm: _Arm, tables: _Tables) -> bool:
    """Whether it cannot be reached, or the way to it has a test that a person would leave out."""
    *earlier, own = arm.tests
    before = tables.of(*earlier)
    if not tables.of(*arm.tests):
        return True
    is_implied = any(tables.of(part) & before == before for part in conjuncts(own))
    return is_implied or arm.is_wrapped
