"""Counts the instructions of one shot, without expanding anything."""

from __future__ import annotations

from qbridge.ir.gates import Controlled, DefinedGate, Gate, Inverse, Power
from qbridge.ir.instructions import Apply, Block, Break, For, Measure
from qbridge.ir.module import Module
from qbridge.ir.walk import blocks_of, iteration_count
from qbridge.limits import Limits, check
from qbridge.passes.control.break_continue import jumps_in


def check_one_shot(module: Module) -> int:
    """How many instructions a shot runs, or a LimitError at the one that passes the limit.

    A branch counts as its longer side, and a loop that can end early as one iteration.
    """
    return _Counter(module.limits).block(module.body)


class _Counter:
    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._gates: dict[Gate, int] = {}

    def block(self, block: Block, *, checked: bool = True) -> int:
        total, limit, gates = 0, self._limits.instructions, self._gates
        for each in block:
            if type(each) is Apply:
                total += gates.get(each.gate) or self._gate(each.gate)
            elif type(each) is Measure:
                total += 1
            elif isinstance(each, For):
                count = 1 if Break in jumps_in(each.body) else iteration_count(each)
                total += count and count * max(1, self.block(each.body, checked=checked))
            else:
                sides = [self.block(inner, checked=checked) for inner in blocks_of(each)]
                total += 1 + max(sides, default=0)
            if checked and total > limit:
                check(self._limits, "instructions", total, each.at)
        return total

    def _gate(self, gate: Gate) -> int:
        count = 1
        if isinstance(gate, DefinedGate):
            count = max(1, self.block(gate.body, checked=False))
        elif isinstance(gate, Controlled | Inverse | Power):
            count = self._gates.get(gate.base) or self._gate(gate.base)
        self._gates[gate] = count
        return count
