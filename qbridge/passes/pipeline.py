"""The one lowering: from any module to one that a target can hold."""

from __future__ import annotations

from dataclasses import replace

from qbridge.ir.instructions import (
    Assign,
    Box,
    Break,
    Continue,
    For,
    If,
    Noise,
    Print,
    Reset,
    While,
)
from qbridge.ir.module import Module
from qbridge.passes.analysis.flat_form import is_flat
from qbridge.passes.analysis.output_size import check_output_size
from qbridge.passes.analysis.survey import survey
from qbridge.passes.boxes import with_boxes_opened
from qbridge.passes.classical.bit_logic import to_bit_logic
from qbridge.passes.control.decision_trees import simplify_branches
from qbridge.passes.control.deferred_measurement import defer_measurements
from qbridge.passes.control.equality_guards import to_equality_guards
from qbridge.passes.control.guards import to_guards
from qbridge.passes.control.loop_bounds import count_finite_loops
from qbridge.passes.control.resets import without_resets
from qbridge.passes.control.unrolling import unroll_loops
from qbridge.passes.gates.lowering import lower_gates
from qbridge.passes.losses.reporting import without_losses
from qbridge.passes.omissions import without_prints
from qbridge.passes.refusals import refuse_noise, refuse_symbols, refuse_unbounded_loops
from qbridge.passes.target import Control, Synthesis, Target


def lower(module: Module, target: Target, synthesis: Synthesis) -> Module:
    """An equal module that the target can hold: the same object, if it needs no rewriting."""
    found = survey(module.body)
    if module.parameters and not target.symbols:
        refuse_symbols(module.body, target)
    if found.has(Noise) and not target.noise:
        refuse_noise(module.body, target)

    lowered = without_losses(module, target.keeps, target.name, found)
    if found.has(Print) and not target.prints:
        lowered = replace(lowered, body=without_prints(lowered.body))
    if found.has(Box) and not target.boxes:
        lowered = replace(lowered, body=with_boxes_opened(lowered.body))
    if found.has(While) and not _keeps_unbounded_loops(target):
        lowered = count_finite_loops(lowered)
        refuse_unbounded_loops(lowered.body, target)
    if found.has(For, While, Box):
        lowered = unroll_loops(lowered, target)
    if found.has(If, While, Assign, Break, Continue):
        check_output_size(lowered, ())
        lowered = simplify_branches(lowered, flat=target.control.is_flat)
        lowered = _lower_control(lowered, target)
    if found.has(Reset) and target.control.is_flat and not target.resets:
        lowered = without_resets(lowered)

    gates = found.gates if lowered is module else survey(lowered.body).gates
    return lower_gates(lowered, gates, target, synthesis)


def _keeps_unbounded_loops(target: Target) -> bool:
    if target.control is Control.GUARDS:
        return target.unbounded_loops and target.resets
    return target.unbounded_loops and not target.control.is_flat


def _lower_control(module: Module, target: Target) -> Module:
    if target.control is Control.BIT_LOGIC:
        return to_bit_logic(module)
    if target.control is Control.FULL or is_flat(module, target):
        return module
    module = to_guards(module, target)
    if target.control is Control.EQUALITY_GUARDS:
        return to_equality_guards(module)
    return defer_measurements(module, target) if target.control is Control.NONE else module
