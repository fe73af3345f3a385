"""Refuses a lowered module that is small in the IR but too large as text or as a circuit."""

from __future__ import annotations

from collections.abc import Collection

from qbridge.ir.angles import Formula
from qbridge.ir.footprint import CHARACTERS_AN_INSTRUCTION, OPERANDS_AN_INSTRUCTION, footprint
from qbridge.ir.gates import DefinedGate, Gate
from qbridge.ir.instructions import Apply, Block, Measure, Verbatim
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


def _has_more_than_numbers(gate: DefinedGate) -> bool:
    """Whether its body holds anything but gates whose angles are numbers or plain symbols."""
    return any(type(each) is not Apply or Formula in map(type, each[2]) for each in gate.body)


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
            size = footprint(each)
            if type(each) is Measure:
                span = 1
            elif isinstance(each, Verbatim) and each.dialect == "asm":
                # A framework holds it as a barrier on every qubit.
                span = module.num_qubits
                size += span // OPERANDS_AN_INSTRUCTION
            elif inner := blocks_of(each):
                # A framework lists a block's qubits again at each level of nesting.
                span = min(sum(map(self.block, inner)), module.num_qubits)
                size += span // OPERANDS_AN_INSTRUCTION
            else:
                span = len(getattr(each, "qubits", (0,)))
            qubits += span
            self._total += size * self.weight
            if self._total > module.limits.instructions:
                raise exceeded(module.limits, "instructions", each.at, _WHY)
        return qubits

    def definitions(self, gates: Collection[Gate]) -> None:
        pending, seen = list(gates), set(gates)
        while pending:
            gate = pending.pop()
            called = {gate.base} if hasattr(gate, "base") else set()
            if isinstance(gate, DefinedGate):
                if gate.num_qubits >= _WIDE or self.weight > 1 or _has_more_than_numbers(gate):
                    self.block(gate.body)
                called = {each.gate for each in gate.body if type(each) is Apply}
            pending += called - seen
            seen |= called
