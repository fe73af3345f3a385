"""Replaces `Break` and `Continue`, in a loop or in its unrolled iterations."""

from __future__ import annotations

from dataclasses import replace

from qbridge.ir import classical
from qbridge.ir.builder import Builder
from qbridge.ir.classical import FALSE, TRUE, bit
from qbridge.ir.instructions import Assign, Block, Break, Continue, For, If, Instruction, While
from qbridge.ir.walk import blocks_of, map_blocks


def jumps_in(block: Block) -> set[type]:
    """The kinds of jump that leave this block, as opposed to a loop inside it."""
    found: set[type] = set()
    for each in block:
        if isinstance(each, Break | Continue):
            found.add(type(each))
        elif not isinstance(each, For | While):
            for inner in blocks_of(each):
                found |= jumps_in(inner)
    return found


def without_jumps(loop: For | While, builder: Builder) -> tuple[Block, For | While]:
    """What must come before the loop, and the loop with none of its own jumps."""
    jumps, at = jumps_in(loop.body), loop.at
    if not jumps:
        return (), loop
    # `running` holds until a break and `active` until any jump; with one kind they are one bit.
    flags = builder.scratch_bits(len(jumps), at)
    running, active = flags[0], flags[-1]
    body = _flagged(loop.body, flags)
    if Continue in jumps:
        body = (Assign((active,), TRUE, at), *body)
    if Break not in jumps:
        return (), replace(loop, body=body)
    start = (Assign((running,), TRUE, at),)
    if isinstance(loop, While):
        return start, While(classical.binary("and", bit(running), loop.condition), body, at)
    return start, replace(loop, body=(If(bit(running), body, (), at),))


def _flagged(block: Block, flags: tuple[int, ...]) -> Block:
    """Turns jumps into cleared flags, and guards the code after each one without nesting it."""
    stretches: list[list[Instruction]] = [[]]
    for each in block:
        if isinstance(each, Break | Continue):
            cleared = flags if isinstance(each, Break) else flags[-1:]
            stretches[-1] += [Assign((flag,), FALSE, each.at) for flag in cleared]
            break
        if blocks_of(each) and jumps_in((each,)):
            stretches[-1].append(map_blocks(each, lambda inner: _flagged(inner, flags)))
            stretches.append([])
        else:
            stretches[-1].append(each)
    first, *later = stretches
    return (*first, *[If(bit(flags[-1]), tuple(part), (), part[0].at) for part in later if part])


def run_once(block: Block, at: int) -> For:
    """A loop of one iteration, so that the block's jumps go to its end."""
    return For(range(1), block, None, at)


def without_continue(block: Block, builder: Builder, at: int) -> Block:
    """One iteration, in which `continue` goes to the end and `break` still leaves the loop."""
    jumps = jumps_in(block)
    if Continue not in jumps:
        return block
    if Break not in jumps:
        return (run_once(block, at),)
    flag = builder.scratch_bits(1, at)
    return (
        Assign(flag, FALSE, at),
        run_once(_before_breaks(block, Assign(flag, TRUE, at)), at),
        If(classical.Bits(flag), (Break(at),), (), at),
    )


def _before_breaks(block: Block, extra: Instruction) -> Block:
    result: list[Instruction] = []
    for each in block:
        if isinstance(each, If):
            each = map_blocks(each, lambda arm: _before_breaks(arm, extra))
        result += [extra, each] if isinstance(each, Break) else [each]
    return tuple(result)
