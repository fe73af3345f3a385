"""Unrolls the counted loops that a target cannot hold, after counting what that would make."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from qbridge.ir.builder import Builder
from qbridge.ir.footprint import footprint
from qbridge.ir.instructions import (
    Apply,
    Assign,
    Barrier,
    Block,
    Box,
    Break,
    Continue,
    For,
    If,
    Instruction,
    Measure,
    Print,
    Reset,
    While,
)
from qbridge.ir.module import Module
from qbridge.ir.walk import bind, blocks_of, iteration_count, map_blocks
from qbridge.limits import check
from qbridge.passes.analysis.survey import survey
from qbridge.passes.control.break_continue import without_jumps
from qbridge.passes.refusals import free_symbols
from qbridge.passes.target import Target


def unroll_loops(module: Module, target: Target) -> Module:
    """For a target with flat control, this also leaves no jump, and no box around control."""
    if target.counted_loops and target.loop_variables and not target.control.is_flat:
        return module
    unroller = _Unroller(Builder.rewriting(module), target)
    prepared = unroller.prepared(module.body)
    unroller.count(prepared, False)
    body = unroller.unrolled(prepared, False)
    if not unroller.changed:
        return module
    unroller.builder.body = list(body)
    return unroller.builder.finish()


class _Unroller:
    def __init__(self, builder: Builder, target: Target) -> None:
        self.builder = builder
        self.changed = False
        self._target = target
        self._flat = target.control.is_flat

    def _stays(self, holder: For | Box, in_branch: bool) -> bool:
        target = self._target
        if isinstance(holder, For) and not (
            target.counted_loops and (target.loop_variables or holder.variable is None)
        ):
            return False
        if not self._flat:
            return True
        if in_branch:
            return False
        found = survey(holder.body)
        rewritten = found.has(Measure, Assign, If, While, Break, Continue, Print)
        # A framework would take a loop around a box's marks for a gate.
        rewritten |= any(type(each) is Barrier and each.mark for each in found.others)
        return not rewritten and (target.resets or not found.has(Reset))

    def prepared(self, block: Block) -> Block:
        """The block with no unused loop variables, and no jumps in the loops that must go."""
        made: list[Instruction] = []
        for each in block:
            if type(each) is not Apply:
                each = map_blocks(each, self.prepared)
            if isinstance(each, For) and each.variable and not self._target.loop_variables:
                self.changed = True
                if all(name != each.variable for name, _ in free_symbols(each.body)):
                    each = replace(each, variable=None)
            if isinstance(each, For | While) and (
                self._flat or (isinstance(each, For) and not self._stays(each, False))
            ):
                start, loop = without_jumps(each, self.builder)
                self.changed |= loop is not each
                made += (*start, loop)
            else:
                made.append(each)
        return tuple(made)

    def count(self, block: Block, in_branch: bool) -> int:
        total = 0
        for each in block:
            if type(each) is Apply:
                total += footprint(each)
            elif isinstance(each, For) and not self._stays(each, in_branch):
                if iterations := iteration_count(each):
                    total += iterations * self.count(each.body, in_branch)
                    check(self.builder.limits, "instructions", total, each.at)
            else:
                inside = in_branch or isinstance(each, If | While)
                total += footprint(each) + sum(
                    self.count(inner, inside) for inner in blocks_of(each)
                )
        return total

    def unrolled(self, block: Block, in_branch: bool) -> Block:
        made: list[Instruction] = []
        for each in block:
            if type(each) is Apply:
                made.append(each)
            elif isinstance(each, For | Box) and not self._stays(each, in_branch):
                self.changed = True
                if isinstance(each, Box):
                    made += self.unrolled(each.body, in_branch)
                elif iteration_count(each):
                    made += repeated(each, self.unrolled(each.body, in_branch))
            else:
                made.append(self._inside(each, in_branch or isinstance(each, If | While)))
        return tuple(made)

    def _inside(self, instruction: Instruction, in_branch: bool) -> Instruction:
        return map_blocks(instruction, lambda inner: self.unrolled(inner, in_branch))


def repeated(loop: For, body: Block) -> Block:
    """`body` once for each iteration of the loop."""
    if not body:
        return ()
    if loop.variable is None:
        return body * iteration_count(loop)
    return tuple(
        [each for value in loop.values for each in bind(body, {loop.variable: float(value)})]
    )


def straight_line(block: Block) -> Iterator[Instruction]:
    """A gate's body, with its loops unrolled and its boxes opened."""
    for each in block:
        if isinstance(each, For):
            yield from straight_line(repeated(each, each.body))
        elif isinstance(each, Box):
            yield from straight_line(each.body)
        else:
            yield each
