"""Refuses a lowered module that is small in the IR but too large as text or as a circuit."""

from __future__ import annotations

from collections.abc import Collection

from qbridge.ir.angles import Formula
from qbridge.ir.footprint import CHARACTERS_AN_INSTRUCTION, OPERANDS_AN_INSTRUCTION, footprint
from qbridge.ir.gates import DefinedGate, Gate
from qbridge.ir.instructions import Apply, Block, Instruction, Measure, Verbatim
from qbridge.ir.module import Module
from qbridge.ir.walk import blocks_of
from qbridge.limits import exceeded

_SMALL = (Apply, Measure)
_WIDE = 8
_WHY = "one with many operands, a long formula or long names counts as several"


def check_output_size(module: Module, gates: Collection[Gate]) -> None:
    """`gates` are the distinct gates of the module's body, or more."""
    names = [each.name for each in (*module.qubit_registers, *module.bit_registers)]
    names += [*module.parameters, *[getattr(gate, "name", None) or "" for gate in gates]]
    counter = _Counter(module, 1 + max(map(len, names), default=0) // CHARACTERS_AN_INSTRUCTION)
    narrow = all(gate.num_qubits + gate.num_parameters < _WIDE for gate in gates)
    if narrow and not module.parameters and counter.weight == 1:
        # The usual case, where each gate and measurement counts as one and has been counted.
        counter.block(tuple([each for each in module.body if type(each) not in _SMALL]))
    else:
        counter.block(module.body)
    counter.definitions(gates)


def _is_small_gate(each: Instruction) -> bool:
    return type(each) is Apply and len(each[1]) < _WIDE and Formula not in map(type, each[2])


class _Counter:
    def __init__(self, module: Module, weight: int) -> None:
        self.weight = weight
        """Every operand spells out its register's name, so long names multiply the size."""
        self._module = module
        self._total = 0

    def block(self, block: Block) -> int:
        """Count the block, and return a bound on the qubits that it acts on."""
        module, qubits = self._module, 0
        for each in block:
            if type(each) is Measure or _is_small_gate(each):
                size, span = 1, len(getattr(each, "qubits", (0,)))
            else:
                size, span = self._size_and_span(each)
            qubits += span
            self._total += size * self.weight
            if self._total > module.limits.instructions:
                raise exceeded(module.limits, "instructions", each.at, _WHY)
        return qubits

    def _size_and_span(self, each: Instruction) -> tuple[int, int]:
        if isinstance(each, Verbatim) and each.dialect == "asm":
            # A framework holds it as a barrier on every qubit.
            span = self._module.num_qubits
        elif inner := blocks_of(each):
            # A framework lists a block's qubits again at each level of nesting.
            span = min(sum(map(self.block, inner)), self._module.num_qubits)
        else:
            return footprint(each), len(getattr(each, "qubits", (0,)))
        return footprint(each) + span // OPERANDS_AN_INSTRUCTION, span

    def definitions(self, gates: Collection[Gate]) -> None:
        pending, seen = list(gates), set(gates)
        while pending:
            gate = pending.pop()
            called = {gate.base} if hasattr(gate, "base") else set()
            if isinstance(gate, DefinedGate):
                if self.weight > 1 or not all(map(_is_small_gate, gate.body)):
                    self.block(gate.body)
                called = {each.gate for each in gate.body if type(each) is Apply}
            pending += called - seen
            seen |= called
