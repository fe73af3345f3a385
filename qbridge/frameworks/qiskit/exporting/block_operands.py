"""The qubits, bits and stretches that a control-flow instruction uses, which Qiskit needs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from qbridge.ir.classical import Bits, Expr, bits_in
from qbridge.ir.instructions import (
    Apply,
    Assign,
    Box,
    Delay,
    If,
    Instruction,
    Measure,
    Stretch,
    Verbatim,
    While,
)
from qbridge.ir.walk import blocks_of, qubits_in, walk


class Span(NamedTuple):
    qubits: Sequence[int]
    bits: Sequence[int]
    words: Sequence[Expr] = ()
    """The classical values that are read or written."""
    stretches: Sequence[str] = ()


def span_of(instruction: Instruction, outer: Span) -> Span:
    qubits: set[int] = set()
    bits: set[int] = set()
    words: list[Expr] = []
    stretches: dict[str, None] = {}
    for each in walk((instruction,)):
        if type(each) is Apply:
            qubits.update(each.qubits)
            continue
        if not blocks_of(each):
            qubits |= qubits_in((each,))
        if isinstance(each, Measure):
            bits.add(each.bit)
        elif isinstance(each, If | While):
            words.append(each.condition)
        elif isinstance(each, Assign):
            words += [Bits(each.bits), each.value]
        elif isinstance(each, Delay | Box):
            units = [unit for _, unit in each.duration or ()]
            stretches |= {unit.name: None for unit in units if isinstance(unit, Stretch)}
        elif isinstance(each, Verbatim) and each.dialect == "asm":
            qubits.update(outer.qubits)
    bits.update(*map(bits_in, words))
    # Aer keeps a block in order by its qubits, so it needs one.
    return Span(sorted(qubits) or outer.qubits[:1], sorted(bits), words, tuple(stretches))
