"""Turns a `While` into a counted loop: by a bound that its counter shows, or by the caller's."""

from __future__ import annotations

from dataclasses import replace
from typing import TypeAlias

from qbridge.errors import SourceError
from qbridge.ir import classical
from qbridge.ir.builder import Builder
from qbridge.ir.classical import Const, Expr
from qbridge.ir.instructions import (
    Apply,
    Assign,
    Block,
    Box,
    Break,
    Continue,
    For,
    If,
    Instruction,
    Measure,
    While,
)
from qbridge.ir.module import Module
from qbridge.ir.walk import map_blocks
from qbridge.limits import StepBudget
from qbridge.passes.analysis.survey import bits_written, survey
from qbridge.passes.control.break_continue import without_jumps

Known: TypeAlias = dict[int, int]
"""The bits that have one value whatever was measured."""

_MOST_ITERATIONS = 10_000


def bound_loops(module: Module, iterations: int) -> tuple[Module, int | None]:
    """Stop each loop that has no bound of its own after that many iterations.

    With the module comes a new loose bit, which ends as 1 in a shot where a loop was stopped;
    or None, if no loop needed a bound.
    """
    if not isinstance(iterations, int) or isinstance(iterations, bool) or iterations < 1:
        raise SourceError(f"the bound of a loop must be a positive integer, not {iterations!r}")
    module = count_finite_loops(module)
    if not survey(module.body).has(While):
        return module, None
    builder = Builder.rewriting(module)
    (stopped,) = builder.add_bits(None, 1)

    def bounded(block: Block) -> Block:
        made: list[Instruction] = []
        for each in block:
            each = map_blocks(each, bounded)
            if isinstance(each, While):
                counted, unfinished = _counted(each, iterations, builder)
                flag = classical.binary("or", classical.bit(stopped), unfinished)
                made += (*counted, Assign((stopped,), flag, each.at))
            else:
                made.append(each)
        return tuple(made)

    builder.extend(bounded(module.body))
    return builder.finish(), stopped


def _counted(loop: While, iterations: int, builder: Builder) -> tuple[Block, Expr]:
    """At most that many iterations of the loop, and the condition that it would go on."""
    start, plain = without_jumps(loop, builder)
    assert isinstance(plain, While)
    body = (If(plain.condition, plain.body, (), loop.at),)
    return (*start, For(range(iterations), body, None, loop.at)), plain.condition


def count_finite_loops(module: Module) -> Module:
    """Make a counted loop of each `While` that ends on a counter, whatever is measured."""
    found = survey(module.body)
    if not found.has(While):
        return module
    counter = _IterationCounter(Builder.rewriting(module))
    assigned = {index for each in found.others if isinstance(each, Assign) for index in each.bits}
    counter.builder.extend(counter.rewritten(module.body, dict.fromkeys(assigned, 0)))
    return counter.builder.finish()


class _IterationCounter:
    """Runs the program on the bits that are known, forgetting each that depends on a shot."""

    def __init__(self, builder: Builder) -> None:
        self.builder = builder
        self._budget = StepBudget(builder.limits)

    def rewritten(self, block: Block, known: Known) -> Block:
        made: list[Instruction] = []
        for each in block:
            if type(each) is Apply:
                made.append(each)
                continue
            new = self._with_inner_loops(each, known)
            if (
                isinstance(each, While)
                and (iterations := self._iterations(each, known)) is not None
            ):
                assert isinstance(new, While)
                made += _counted(new, iterations, self.builder)[0]
            else:
                made.append(new)
            known = self._after((each,), known, []) or {}
        return tuple(made)

    def _with_inner_loops(self, each: Instruction, known: Known) -> Instruction:
        if not isinstance(each, If | For | While | Box) or not survey((each,)).has(While):
            return each
        if isinstance(each, For | While):
            return replace(each, body=self.rewritten(each.body, _forgetting(known, each.body)))
        return map_blocks(each, lambda inner: self.rewritten(inner, dict(known)))

    def _iterations(self, loop: While, known: Known) -> int | None:
        deciding = _deciding_bits(loop)
        seen: set[tuple[int | None, ...]] = set()
        for iterations in range(_MOST_ITERATIONS):
            if _folded(loop.condition, known) == classical.FALSE:
                return iterations
            if (state := tuple(map(known.get, deciding))) in seen:
                return None
            seen.add(state)
            self._budget.spend(loop.at, 10 * len(loop.body))
            continued: list[Known | None] = []
            ended = _common([self._after(loop.body, dict(known), continued), *continued])
            if ended is None:
                return iterations + 1
            known = ended
        return None

    def _after(self, block: Block, known: Known, continued: list[Known | None]) -> Known | None:
        """What is known at the end, or None if that is never reached. It uses `known` up."""
        for each in block:
            if isinstance(each, Measure):
                known.pop(each.bit, None)
            elif isinstance(each, Assign):
                value = _folded(each.value, known)
                for place, index in enumerate(each.bits):
                    if isinstance(digit := classical.extract(value, place), Const):
                        known[index] = digit.value
                    else:
                        known.pop(index, None)
            elif isinstance(each, For | While):
                known = _forgetting(known, each.body)
            elif isinstance(each, If | Box):
                sides = _possible_sides(each, known)
                ended = _common([self._after(side, dict(known), continued) for side in sides])
                if ended is None:
                    return None
                known = ended
            elif isinstance(each, Break | Continue):
                continued.append(known if isinstance(each, Continue) else None)
                return None
        return known


def _possible_sides(holder: If | Box, known: Known) -> tuple[Block, ...]:
    if isinstance(holder, Box):
        return (holder.body,)
    sides = holder.otherwise, holder.then
    test = _folded(holder.condition, known)
    return (sides[test.value],) if isinstance(test, Const) else sides


def _folded(word: Expr, known: Known) -> Expr:
    return classical.replace_bits(
        word, lambda index: Const(known[index], 1) if index in known else classical.bit(index)
    )


def _forgetting(known: Known, block: Block) -> Known:
    written = bits_written(block)
    return {index: value for index, value in known.items() if index not in written}


def _common(states: list[Known | None]) -> Known | None:
    reached = [state for state in states if state is not None]
    if not reached:
        return None
    return dict(set(reached[0].items()).intersection(*[state.items() for state in reached[1:]]))


def _deciding_bits(loop: While) -> list[int]:
    """The bits on which the conditions in a loop depend: a mere tally is not among them."""
    others = survey((loop,)).others
    tests = [each.condition for each in others if isinstance(each, If | While)]
    deciding = {index for test in tests for index in classical.bits_in(test)}
    pending = [each for each in others if isinstance(each, Assign)]
    while feeding := [each for each in pending if not deciding.isdisjoint(each.bits)]:
        pending = [each for each in pending if deciding.isdisjoint(each.bits)]
        deciding.update(*[classical.bits_in(each.value) for each in feeding])
    return sorted(deciding)
