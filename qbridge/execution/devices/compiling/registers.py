"""Rewrites bit registers as any service accepts them: plain names, no overlap, none empty."""

from __future__ import annotations

import keyword
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from qbridge.execution.result import BitTable
from qbridge.ir import classical
from qbridge.ir.instructions import If, Instruction, Measure
from qbridge.ir.module import Module, Register
from qbridge.ir.names import identifier, unused_name

Wires: TypeAlias = Mapping[str, Sequence[int]]
"""For each register of a compiled circuit, in order, the program's bits that it holds."""

# A result's own attributes, and the names that the transpiler gives its qubits.
_RESERVED = ("shape", "size", "ndim", "keys", "values", "items", "q", "ancilla")
_LONGEST_NAME = 64


def in_safe_registers(module: Module, own: Wires, *, as_one: bool = False) -> tuple[Module, Wires]:
    """For flat branches. The user's `own` registers stay whole; others keep their measured bits.

    With `as_one` there is a single register: all the user's bits in order, then the others.
    """
    measured = {each.bit for each in module.body if isinstance(each, Measure)}
    wires: dict[str, list[int]] = {}
    held: set[int] = set()
    for register in (*module.bit_registers, Register("bits", sorted(measured))):
        bits = [bit for bit in dict.fromkeys(register.indices) if bit not in held]
        if not measured.isdisjoint(bits):
            bits = [bit for bit in bits if bit in measured or register.name in own]
            wires[_safe_name(register.name, wires)] = bits
            held.update(bits)
    order = [bit for bits in wires.values() for bit in bits]
    if as_one and wires:
        order = list(dict.fromkeys([*[bit for bits in own.values() for bit in bits], *order]))
        wires = {next(iter(wires)) if len(wires) == 1 else "c": order}
    number = {bit: index for index, bit in enumerate(order)}

    def renumbered(each: Instruction) -> Instruction:
        if isinstance(each, If):
            condition = classical.replace_bits(each.condition, lambda b: classical.bit(number[b]))
            return replace(each, condition=condition)
        return replace(each, bit=number[each.bit]) if isinstance(each, Measure) else each

    registers = [Register(name, [number[bit] for bit in bits]) for name, bits in wires.items()]
    body = tuple(map(renumbered, module.body))
    return replace(module, num_bits=len(order), bit_registers=tuple(registers), body=body), wires


def _safe_name(name: str, taken: Collection[str]) -> str:
    plain = identifier(name[:_LONGEST_NAME], "c_")
    if keyword.iskeyword(plain) or plain in _RESERVED:
        plain = f"c_{plain}"
    return unused_name(plain, taken)


def program_bits(wires: Wires, columns: BitTable, num_bits: int) -> BitTable:
    """From the bits of a compiled circuit to those of its program."""
    order = [bit for bits in wires.values() for bit in bits]
    bits = np.zeros((len(columns), num_bits), dtype=np.uint8)
    bits[:, order] = columns[:, : len(order)]
    return bits
