"""Takes out boxes and prints, which no measurement can see."""

from __future__ import annotations

from qbridge.ir.instructions import Block, Box, Instruction, Print
from qbridge.ir.walk import map_blocks


def without_prints(block: Block) -> Block:
    return tuple([map_blocks(each, without_prints) for each in block if type(each) is not Print])


def without_boxes(block: Block) -> Block:
    opened: list[Instruction] = []
    for each in block:
        if isinstance(each, Box):
            opened += without_boxes(each.body)
        else:
            opened.append(map_blocks(each, without_boxes))
    return tuple(opened)
