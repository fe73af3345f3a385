"""Dead store elimination, bit by bit: removes assignments to variables' bits that nothing reads."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import replace

from qbridge.ir import classical
from qbridge.ir.instructions import Apply, Assign, Block, Box, For, If, Instruction, While
from qbridge.passes.analysis.survey import own_bits_written, word_read


def without_unused_bits(
    block: Block, removable: Container[int], live: set[int], *, in_loop: bool = False
) -> Block:
    """`live` holds the bits that are read after the block, and ends as those read from its start.

    In a loop no bit stops being live, since a jump or another iteration may lead to any reader.
    """
    kept: list[Instruction] = []
    for each in reversed(block):
        if type(each) is Apply:
            kept.append(each)
        elif (needed := _needed_part(each, removable, live, in_loop)) is not None:
            kept.append(needed)
            if not in_loop:
                live.difference_update(own_bits_written(needed))
            if (word := word_read(needed)) is not None:
                live |= classical.bits_in(word)
    return tuple(kept[::-1])


def _needed_part(
    each: Instruction, removable: Container[int], live: set[int], in_loop: bool
) -> Instruction | None:
    if isinstance(each, Assign):
        width = len(each.bits)
        while width and each.bits[width - 1] in removable and each.bits[width - 1] not in live:
            width -= 1
        value = classical.extract(each.value, 0, width)
        return Assign(each.bits[:width], value, each.at) if width else None
    if isinstance(each, If):
        other = live if in_loop else set(live)
        then = without_unused_bits(each.then, removable, live, in_loop=in_loop)
        otherwise = without_unused_bits(each.otherwise, removable, other, in_loop=in_loop)
        live |= other
        return If(each.condition, then, otherwise, each.at) if then or otherwise else None
    if isinstance(each, Box):
        return replace(each, body=without_unused_bits(each.body, removable, live, in_loop=in_loop))
    if isinstance(each, For | While):
        if isinstance(each, While):
            live |= classical.bits_in(each.condition)
        while True:
            count = len(live)
            body = without_unused_bits(each.body, removable, live, in_loop=True)
            # The outermost loop repeats for those inside it.
            if in_loop or len(live) == count:
                return replace(each, body=body) if body or isinstance(each, While) else None
    return each
