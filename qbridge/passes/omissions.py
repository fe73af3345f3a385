"""Takes out prints, which no measurement can see."""

from __future__ import annotations

from qbridge.ir.instructions import Block, Print
from qbridge.ir.walk import map_blocks


def without_prints(block: Block) -> Block:
    return tuple([map_blocks(each, without_prints) for each in block if type(each) is not Print])
