"""The one lowering: from any module to one that a target can hold."""

from __future__ import annotations

from dataclasses import replace

from qbridge.ir.instructions import Box, For, Noise, Print, While
from qbridge.ir.module import Module
from qbridge.passes.gate_lowering import lower_gates
from qbridge.passes.omissions import without_boxes, without_prints
from qbridge.passes.refusals import refuse_noise, refuse_symbols, refuse_unbounded_loops
from qbridge.passes.survey import survey
from qbridge.passes.target import Synthesis, Target
from qbridge.passes.unrolling import unroll_loops


def lower(module: Module, target: Target, synthesis: Synthesis) -> Module:
    """An equal module that the target can hold: the same object, if it needs no rewriting."""
    found = survey(module.body)
    if module.parameters and not target.symbols:
        refuse_symbols(module.body, target)
    if found.has(Noise) and not target.noise:
        refuse_noise(module.body, target)

    lowered = module
    if found.has(Print) and not target.prints:
        lowered = replace(lowered, body=without_prints(lowered.body))
    if found.has(Box) and not target.boxes:
        lowered = replace(lowered, body=without_boxes(lowered.body))
    if found.has(While) and not target.unbounded_loops:
        refuse_unbounded_loops(lowered.body, target)
    if found.has(For, While, Box):
        lowered = unroll_loops(lowered, target)

    gates = found.gates if lowered is module else survey(lowered.body).gates
    return lower_gates(lowered, gates, target, synthesis)
