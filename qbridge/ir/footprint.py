"""How many instructions an instruction counts as, against the limit on them.

A gate takes about 150 bytes. A few characters of source can name a barrier on every qubit or a
test of a million bits, which takes far more, in the IR or in what is made from it.
"""

from __future__ import annotations

from collections.abc import Iterable

from qbridge.ir.angles import Angle, Formula
from qbridge.ir.classical import Bits, Expr, Op, Slice
from qbridge.ir.instructions import Apply, Assign, Delay, DurationOf, Instruction, Measure, Verbatim
from qbridge.ir.walk import walk

OPERANDS_AN_INSTRUCTION = 4
CHARACTERS_AN_INSTRUCTION = 64
_WIDEST_CHEAP_WORD = 64


def footprint(instruction: Instruction) -> int:
    """At least 1. The blocks inside it are not counted."""
    if type(instruction) is Apply:
        operands = len(instruction.qubits) + _terms(instruction.parameters)
        return 1 + operands // OPERANDS_AN_INSTRUCTION
    if type(instruction) is Measure:
        return 1
    if isinstance(instruction, Verbatim):
        return 1 + len(instruction.text) // CHARACTERS_AN_INSTRUCTION
    operands = len(getattr(instruction, "qubits", ()))
    # Most targets have a delay for each qubit.
    size = max(operands, 1) if isinstance(instruction, Delay) else 1
    operands = 0 if isinstance(instruction, Delay) else operands
    for amount, unit in getattr(instruction, "duration", None) or ():
        operands += _terms([amount])
        size += sum(map(footprint, walk(unit.body))) if isinstance(unit, DurationOf) else 0
    word = getattr(instruction, "condition", None) or getattr(instruction, "value", None)
    bits = max(_widest_read(word), len(instruction.bits) if isinstance(instruction, Assign) else 0)
    # A machine word is tested at once; anything wider becomes logic on each bit.
    size += max(bits - _WIDEST_CHEAP_WORD, 0)
    return size + operands // OPERANDS_AN_INSTRUCTION


def _terms(angles: Iterable[Angle]) -> int:
    """Formulas share their parts in the IR, but are written out as trees."""
    return sum([angle.size if type(angle) is Formula else 1 for angle in angles])


def _widest_read(word: Expr | None) -> int:
    """The widest run of bits that the expression reads; its operators are limited elsewhere."""
    widest, pending, seen = 0, [word], set()
    while pending:
        part = pending.pop()
        if isinstance(part, Bits):
            widest = max(widest, len(part.indices))
        elif isinstance(part, Slice):
            pending.append(part.operand)
        elif isinstance(part, Op) and id(part) not in seen:
            seen.add(id(part))
            pending += part.operands
    return widest
