"""Declares a program's bits and variables: each hidden one at its first use, if it can be."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

from qbridge.ir.classical import bits_in
from qbridge.ir.instructions import (
    Apply,
    Block,
    Box,
    Delay,
    DurationOf,
    Instruction,
    Measure,
    Verbatim,
)
from qbridge.ir.module import Module, Register
from qbridge.ir.walk import blocks_of
from qbridge.languages.openqasm.v3.writing.names import Declaration, Wires
from qbridge.passes.analysis.survey import Survey, own_bits_written, word_read

Local: TypeAlias = tuple[Register, Declaration]


def declare_bits(
    module: Module, found: Survey, bits: Wires, *, has_variables: bool
) -> dict[int, list[Local]]:
    """Returns, by the id of an instruction, the registers to declare there and not at the top."""
    registers = module.bit_registers
    shown = {bit for each in registers if not each.hidden for bit in each.indices}
    hidden = [each for each in registers if each.hidden and each.indices and not each.role]
    movable = [
        each
        for each in hidden
        if shown.isdisjoint(each.indices) and not (each.type and each.type.shape)
    ]
    can_move = has_variables and not any(map(_has_duration_of, found.others))
    uses = _first_uses(module.body, movable) if can_move else {}
    # A result shows the `bit` registers at the top level, unless the program has outputs.
    would_show = has_variables and not any(each.role == "output" for each in registers)
    nested = {name for name, use in uses.items() if use.blocks[1:]}
    bits.declare_bits(
        registers, {each.name for each in hidden if would_show and not each.type} - nested
    )
    declared_at: dict[int, list[Local]] = {}
    for register in movable:
        use, first = uses.get(register.name), register.indices[0]
        if use and first in bits.declarations and (register.name in nested or register.type):
            local = register, bits.declarations.pop(first)
            declared_at.setdefault(id(use.instruction), []).append(local)
    return declared_at


def _has_duration_of(each: Instruction) -> bool:
    """The block in a `durationof` may use a variable too."""
    duration = each.duration if isinstance(each, Delay | Box) else None
    return any(isinstance(unit, DurationOf) for _, unit in duration or ())


@dataclass
class _FirstUse:
    instruction: Instruction
    blocks: tuple[int, ...]
    """The numbers of the blocks around it, the outermost first."""
    unset: set[int]
    can_declare: bool


def _first_uses(body: Block, registers: Iterable[Register]) -> dict[str, _FirstUse]:
    """For each register that is used only from there to the end of that block.

    Each bit is written there before it is read, so no value comes from an earlier iteration.
    """
    owners = {bit: each for each in registers for bit in each.indices}
    found: dict[str, _FirstUse] = {}
    occurrences: Counter[int] = Counter()
    count = 0

    def visit(block: Block, around: tuple[int, ...]) -> None:
        nonlocal count
        count += 1
        around, previous = (*around, count), None
        for each in block:
            if type(each) is not Apply:
                occurrences[id(each)] += 1
                word = word_read(each)
                # An annotation must stay next to its statement.
                is_plain = not isinstance(previous, Verbatim) and not (
                    isinstance(each, Measure) and each.variant
                )
                for bits, writes in (
                    (bits_in(word) if word else (), False),
                    (own_bits_written(each), True),
                ):
                    for bit in owners.keys() & bits:
                        register = owners[bit]
                        if register.name not in found:
                            found[register.name] = _FirstUse(
                                each, around, set(register.indices), is_plain
                            )
                        use = found[register.name]
                        inside = around[: len(use.blocks)] == use.blocks
                        use.can_declare &= inside and (writes or bit not in use.unset)
                        if writes and around == use.blocks:
                            use.unset.discard(bit)
                for inner in blocks_of(each):
                    visit(inner, around)
            previous = each

    visit(body, ())
    return {
        name: use
        for name, use in found.items()
        if use.can_declare and occurrences[id(use.instruction)] == 1
    }
