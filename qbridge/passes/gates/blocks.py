"""Controlling, inverting and taking apart a block of gates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from qbridge.ir.gates import Inverse
from qbridge.ir.instructions import Apply, Block, For, Instruction
from qbridge.ir.operations import expand_once, inverted, under_controls
from qbridge.ir.walk import map_blocks


def each_under_controls(block: Block, controls: Sequence[int], states: Sequence[int]) -> Block:
    return tuple(
        under_controls(each, controls, states)
        if isinstance(each, Apply)
        else map_blocks(each, lambda inner: each_under_controls(inner, controls, states))
        for each in block
    )


def backwards(block: Block) -> Block:
    undone: list[Instruction] = []
    for each in reversed(block):
        if isinstance(each, For):
            each = replace(each, values=each.values[::-1])
        undone.append(inverted(each) if isinstance(each, Apply) else map_blocks(each, backwards))
    return tuple(undone)


def change_of_basis(block: Block) -> tuple[Block, Block, Block]:
    """The block in three parts, of which the last undoes the first."""
    ends = 0
    while 2 * ends + 1 < len(block) and _undoes(block[-1 - ends], block[ends]):
        ends += 1
    return block[:ends], block[ends : len(block) - ends], block[len(block) - ends :]


def _undoes(last: Instruction, first: Instruction) -> bool:
    return isinstance(first, Apply) and isinstance(last, Apply) and inverted(first)[:3] == last[:3]


def body_of(call: Apply) -> Block:
    """One level down, under an inverse too. Empty for a gate that has no definition."""
    if isinstance(call.gate, Inverse):
        return backwards(expand_once(inverted(call)) or ())
    return expand_once(call) or ()
