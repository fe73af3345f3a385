"""Restores the gates that a cQASM program names, for a device that runs cQASM.

The reader writes some as other gates, to keep the global phase exact. A device cannot see the
phase, and may lack those others.
"""

from __future__ import annotations

from dataclasses import replace
from math import pi

from qbridge.ir.gate_table import GATES, GPHASE
from qbridge.ir.instructions import Apply, Block, Instruction
from qbridge.ir.module import Module
from qbridge.ir.walk import map_blocks

# In cQASM 1, `x90` and its like are rotations.
_QUARTER_TURNS: dict[object, str] = {
    (GATES["rx"], (pi / 2,)): "sx",
    (GATES["rx"], (-pi / 2,)): "sxdg",
    (GATES["ry"], (pi / 2,)): "sy",
    (GATES["ry"], (-pi / 2,)): "sydg",
}


def with_native_spellings(module: Module) -> Module:
    turns = _QUARTER_TURNS if module.language == "cqasm1" else {}

    def rewrite(block: Block) -> Block:
        phases = {each.at for each in block if isinstance(each, Apply) and each.gate is GPHASE}
        made: list[Instruction] = []
        for each in block:
            if not isinstance(each, Apply):
                made.append(map_blocks(each, rewrite))
            elif turns and (name := turns.get((each.gate, each.parameters))):
                made.append(Apply(GATES[name], each.qubits, (), each.at))
            # `Rn(0, 0, 1, 0, φ)`, the line for a global phase, is read as that and `Rz(0)`.
            elif not (each.at in phases and each.gate is GATES["rz"] and each.parameters == (0,)):
                made.append(each)
        return tuple(made)

    return replace(module, body=rewrite(module.body))
