"""The qubits, bits and registers of an exported circuit."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from qiskit import circuit as qk

from qbridge.frameworks.qiskit import versions
from qbridge.frameworks.qiskit.round_trip.notes import metadata_of, own_notes, part
from qbridge.ir.module import Module, Register
from qbridge.ir.names import unused_name


def empty_circuit(module: Module) -> tuple[Any, dict[str, Any]]:
    """A circuit whose qubit i and clbit i are the module's, and its bit registers by name."""
    notes = own_notes(module)
    ancillas = {index for index in part(notes, "ancillas", list) if isinstance(index, int)}
    qubits, qubit_registers = _lay_out(
        module.num_qubits,
        _qubit_registers(module),
        part(notes, "qubit_aliases", list),
        (qk.Qubit, qk.QuantumRegister),
        ancillas,
    )
    clbits, bit_registers = _lay_out(
        module.num_bits,
        module.bit_registers,
        part(notes, "bit_aliases", list),
        (qk.Clbit, qk.ClassicalRegister),
    )
    circuit = qk.QuantumCircuit(
        *filter(None, (qubits, clbits)),
        *qubit_registers,
        *bit_registers,
        name=module.name or None,
        metadata=metadata_of(module),
    )
    names = [register.name for register in module.bit_registers]
    return circuit, dict(zip(names, bit_registers, strict=True))


def _qubit_registers(module: Module) -> Sequence[Register]:
    """Where Qiskit needs a name to change, it is the qubits', since results show the bits'."""
    bit_names = {each.name for each in module.bit_registers}
    if versions.SHARES_REGISTER_NAMES or not bit_names:
        return module.qubit_registers
    taken = bit_names | {each.name for each in module.qubit_registers}
    return [
        replace(each, name=unused_name(each.name, taken)) if each.name in bit_names else each
        for each in module.qubit_registers
    ]


def _tile(registers: Sequence[Register], count: int) -> bool:
    """Whether the registers, end to end, hold each index once and in order."""
    return list(chain.from_iterable([each.indices for each in registers])) == list(range(count))


def _lay_out(
    count: int,
    registers: Sequence[Register],
    aliases: list[Any],
    kinds: tuple[Any, Any],
    ancillas: Collection[int] = (),
) -> tuple[list[Any], list[Any]]:
    """The bits, unless the registers bring them all in order; and the registers.

    A register owns its bits unless they are another's already, or it was an alias.
    """
    bits: list[Any] = [None] * count
    made: list[Any] = []
    taken: set[str] = set()
    names = []
    for register in registers:
        names.append(unused_name(register.name, taken))
        taken.add(names[-1])

    def class_of(register: Register) -> Any:
        spare = bool(ancillas and register.indices) and all(
            index in ancillas for index in register.indices
        )
        return qk.AncillaRegister if spare else kinds[1]

    # Qiskit adds a register several times faster if it does not have the bits yet.
    if not aliases and _tile(registers, count):
        named = zip(names, registers, strict=True)
        return [], [class_of(each)(len(each.indices), name) for name, each in named]
    for name, register in zip(names, registers, strict=True):
        owner = None
        if name not in aliases and all(bits[index] is None for index in register.indices):
            owner = class_of(register)(len(register.indices), name)
            for index, bit in zip(register.indices, owner, strict=True):
                bits[index] = bit
        made.append(owner)
    for index, bit in enumerate(bits):
        if bit is None:
            bits[index] = qk.AncillaQubit() if index in ancillas else kinds[0]()
    for i, register in enumerate(registers):
        if made[i] is None:
            made[i] = kinds[1](name=names[i], bits=[bits[index] for index in register.indices])
    return bits, made
