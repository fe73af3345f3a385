"""Whether a program already has the flat form that a target asks for."""

from __future__ import annotations

from qbridge.ir import classical
from qbridge.ir.instructions import Apply, Assign, If, Measure, Reset, While
from qbridge.ir.module import Module
from qbridge.passes.classical.conditions import LARGEST_KEPT, Comparisons, separate_registers
from qbridge.passes.target import Control, Target


def is_flat(module: Module, target: Target) -> bool:
    """For a module in which loops and boxes around control are already unrolled."""
    equalities = target.control is Control.EQUALITY_GUARDS
    if equalities:
        comparisons = Comparisons(separate_registers(module), module.num_bits)
    else:
        comparisons = Comparisons(module.bit_registers)
    measured: set[int] = set()
    for each in module.body:
        if type(each) is Apply:
            continue
        if isinstance(each, Measure):
            measured.add(each.bit)
        elif isinstance(each, Assign | While):
            return False
        elif isinstance(each, If):
            condition = each.condition
            if target.control is Control.NONE or classical.size(condition) > LARGEST_KEPT:
                return False
            read = classical.bits_in(condition)
            if equalities:
                fit = comparisons.is_register_test(condition)
            else:
                fit = read <= measured and comparisons.is_bit_logic(condition, constants=False)
            if not (fit and _has_flat_body(each, read, target)):
                return False
    return True


def _has_flat_body(branch: If, read: set[int], target: Target) -> bool:
    for place, each in enumerate(branch.then, 1):
        if isinstance(each, Measure):
            if not target.measure_in_branch or (each.bit in read and place < len(branch.then)):
                return False
        elif isinstance(each, Assign | If | While) or (
            isinstance(each, Reset) and not target.reset_in_branch
        ):
            return False
    return bool(branch.then) and not branch.otherwise
