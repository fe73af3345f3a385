"""Moves every measurement that counts to the end, since the toy language writes whole registers."""

from __future__ import annotations

from qbridge.ir.builder import Builder
from qbridge.ir.gate_table import GATES
from qbridge.ir.instructions import Apply, Instruction, Measure, Reset
from qbridge.ir.module import Module
from qbridge.ir.operations import split_controls, standard
from qbridge.ir.walk import walk

_DIAGONAL = {GATES[name] for name in ("id", "z", "s", "sdg", "t", "tdg", "p", "u1", "rz", "rzz")}


def measured_at_the_end(module: Module) -> Module:
    """For a module without conditions, and without measurements in its loops.

    A value waits in the measured qubit, or in a helper if that qubit changes afterwards. A
    measurement that only collapses its qubit goes to a scratch bit.
    """
    builder = Builder.rewriting(module)
    registers = [register for register in module.bit_registers if not register.hidden]
    last_change: dict[int, int] = {}
    last_write = {bit: -1 for register in registers for bit in register.indices}
    for index, instruction in enumerate(module.body):
        last_change.update(dict.fromkeys(_changed(instruction), index))
        if isinstance(instruction, Measure) and instruction.bit in last_write:
            last_write[instruction.bit] = index

    unread: tuple[int, ...] = ()
    waiting: dict[int, int] = {}
    for index, instruction in enumerate(module.body):
        if not isinstance(instruction, Measure):
            builder.emit(instruction)
            continue
        qubit, bit, at = instruction.qubit, instruction.bit, instruction.at
        changes = last_change.get(qubit, -1) > index
        if last_write.get(bit) == index:
            waiting[bit] = builder.helper_qubit(at) if changes else qubit
            if changes:
                builder.emit(standard("cx", qubit, waiting[bit], at=at))
        elif changes:
            unread = unread or builder.scratch_bits(1, at)
            builder.emit(Measure(qubit, unread[0], at))

    zero: int | None = None
    for register in registers:
        bits = register.indices
        width = max((place + 1 for place, bit in enumerate(bits) if bit in waiting), default=0)
        for bit in bits[:width]:
            if bit not in waiting:
                waiting[bit] = zero = builder.helper_qubit() if zero is None else zero
            builder.emit(Measure(waiting[bit], bit))
    return builder.finish()


def _changed(instruction: Instruction) -> list[int]:
    """The qubits whose value, 0 or 1, the instruction may change."""
    changed: list[int] = []
    for each in walk([instruction]):
        if isinstance(each, Reset):
            changed.append(each.qubit)
        elif isinstance(each, Apply):
            base, states = split_controls(each.gate)
            changed += () if base in _DIAGONAL else each.qubits[len(states) :]
    return changed
