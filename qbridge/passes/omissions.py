"""Takes out prints, and opens boxes, for a target that has neither."""

from __future__ import annotations

from qbridge.ir.instructions import Barrier, Block, Box, BoxStart, Instruction, Print
from qbridge.ir.walk import map_blocks, qubits_in


def without_prints(block: Block) -> Block:
    return tuple([map_blocks(each, without_prints) for each in block if type(each) is not Print])


def with_boxes_opened(block: Block) -> Block:
    """Each box as its body between two marked barriers, which any lowering leaves in place."""
    opened: list[Instruction] = []
    for each in block:
        if isinstance(each, Box):
            qubits = tuple(sorted(qubits_in(each.body)))
            opened.append(Barrier(qubits, None, each.at, BoxStart(each.duration, each.annotations)))
            opened += with_boxes_opened(each.body)
            opened.append(Barrier(qubits, None, each.at, "box_end"))
        else:
            opened.append(map_blocks(each, with_boxes_opened))
    return tuple(opened)
