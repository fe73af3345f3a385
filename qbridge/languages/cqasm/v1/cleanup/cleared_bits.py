"""Removes the assignments by which `prep` clears its qubit's bit, where they change nothing."""

from __future__ import annotations

from qbridge.ir import classical
from qbridge.ir.instructions import (
    Apply,
    Assign,
    Block,
    Break,
    Continue,
    For,
    If,
    Instruction,
    Measure,
    While,
)
from qbridge.ir.walk import map_blocks, walk


def without_idle_clears(block: Block) -> Block:
    """Without the clearing of a bit that is 0 already, or is measured again before any use."""
    return _without_overwritten(_without_redundant(block, set()))


def _cleared(instruction: Instruction) -> int | None:
    if type(instruction) is Assign and instruction.value == classical.FALSE:
        return instruction.bits[0]
    return None


def _may_set(instruction: Instruction) -> tuple[int, ...]:
    if type(instruction) is Measure:
        return (instruction.bit,)
    return instruction.bits if type(instruction) is Assign and _cleared(instruction) is None else ()


def _without_redundant(block: Block, maybe_set: set[int], nested: bool = False) -> Block:
    kept: list[Instruction] = []
    for each in block:
        if type(each) is Apply:
            pass
        elif (bit := _cleared(each)) is not None:
            if bit not in maybe_set:
                continue
            if not nested:
                maybe_set.discard(bit)
        elif isinstance(each, If | For | While):
            if not nested:
                maybe_set.update(bit for inner in walk([each]) for bit in _may_set(inner))
            each = map_blocks(each, lambda inner: _without_redundant(inner, maybe_set, True))
        else:
            maybe_set.update(_may_set(each))
        kept.append(each)
    return tuple(kept)


def _without_overwritten(block: Block) -> Block:
    kept: list[Instruction] = []
    overwritten: set[int] = set()
    for each in reversed(block):
        if type(each) is Measure:
            overwritten.add(each.bit)
        elif type(each) is not Apply:
            if _cleared(each) in overwritten:
                continue
            for inner in walk([each]) if overwritten else ():
                if isinstance(inner, Break | Continue):
                    overwritten.clear()
                elif isinstance(inner, If | While):
                    overwritten -= classical.bits_in(inner.condition)
                elif isinstance(inner, Assign):
                    overwritten -= classical.bits_in(inner.value)
            each = map_blocks(each, _without_overwritten)
        kept.append(each)
    return tuple(kept[::-1])
