"""Moves a qubit's state to a fresh helper in place of a reset, for a target that has none."""

from __future__ import annotations

from dataclasses import replace

from qbridge.ir.builder import Builder
from qbridge.ir.instructions import Block, If, Instruction, Reset
from qbridge.ir.module import Module
from qbridge.ir.operations import standard
from qbridge.ir.walk import qubits_in


def without_resets(module: Module) -> Module:
    """For a flat module. A reset of a qubit that is still 0 is left out."""
    builder = Builder.rewriting(module)
    used: set[int] = set()

    def rewritten(block: Block) -> Block:
        made: list[Instruction] = []
        for each in block:
            if isinstance(each, If):
                made += [replace(each, then=then)] if (then := rewritten(each.then)) else []
            elif not isinstance(each, Reset):
                used.update(qubits_in((each,)))
                made.append(each)
            elif each.qubit in used:
                pair = each.qubit, builder.helper_qubit(each.at)
                made += (standard("cx", *pair, at=each.at), standard("cx", *pair[::-1], at=each.at))
        return tuple(made)

    builder.extend(rewritten(module.body))
    return builder.finish()
