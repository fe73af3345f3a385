"""The circuit tag that carries what a Cirq circuit cannot declare: registers, order, names.

It is a string, so that it survives `cirq.to_json`. A circuit that needs none gets none.
"""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import cirq

from qbridge.frameworks.cirq.exporting.keys import Keys
from qbridge.frameworks.cirq.round_trip.gate_spellings import Alias, read_alias
from qbridge.ir.angles import in_binding_order
from qbridge.ir.builder import unused_name
from qbridge.ir.module import Module, Register
from qbridge.limits import Limits

PREFIX = "qbridge:"
_FORMAT = 1


@dataclass(frozen=True)
class Declarations:
    num_qubits: int
    qubit_registers: tuple[Register, ...]
    num_bits: int
    bit_registers: tuple[Register, ...]
    keys: Mapping[str, tuple[int, ...]]
    parameters: tuple[str, ...] = ()
    name: str | None = None
    physical: bool = False
    aliases: Sequence[Alias] = ()
    notes: Mapping[str, Any] = field(default_factory=dict)


def default_qubit_register(count: int, bit_registers: Sequence[Register]) -> list[Register]:
    name = unused_name("q", {register.name for register in bit_registers})
    return [Register(name, range(count))] if count else []


def circuit_tags(module: Module, keys: Keys, aliases: Sequence[Alias]) -> tuple[str, ...]:
    extras = {
        "name": module.name,
        "physical": module.physical,
        "aliases": [alias.row() for alias in aliases],
        "notes": {name: note for name, note in module.notes.items() if name != "cirq"},
    }
    if not any(extras.values()) and _is_implied(module, keys):
        return ()
    content = {
        "format": _FORMAT,
        "qubits": module.num_qubits,
        "qubit_registers": _rows(module.qubit_registers),
        "bits": module.num_bits,
        "bit_registers": _rows(module.bit_registers),
        "keys": keys.bits,
        "parameters": module.parameters,
        **{name: value for name, value in extras.items() if value},
    }
    return (PREFIX + json.dumps(content, separators=(",", ":")),)


def _rows(registers: Sequence[Register]) -> list[list[Any]]:
    return [[each.name, list(each.indices), each.scalar, each.hidden] for each in registers]


def _is_implied(module: Module, keys: Keys) -> bool:
    """Whether importing the bare circuit declares the same."""
    registers = module.bit_registers
    in_order = list(range(module.num_bits))
    return (
        _rows(module.qubit_registers) == _rows(default_qubit_register(module.num_qubits, registers))
        and [bit for each in registers for bit in each.indices] == in_order
        and [bit for bits in keys.bits.values() for bit in bits] == in_order
        and [each.name for each in registers] == list(keys.bits)
        and all(each.name.isidentifier() and not each.scalar for each in registers)
        and list(module.parameters) == in_binding_order(module.parameters)
    )


def read_declarations(circuit: cirq.AbstractCircuit, limits: Limits) -> Declarations | None:
    """None where there is no such tag, or one that is damaged or of a later format."""
    tags = [tag for tag in circuit.tags if isinstance(tag, str) and tag.startswith(PREFIX)]
    try:
        return _parse(json.loads(tags[0].removeprefix(PREFIX)), limits) if tags else None
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        return None


def _parse(content: Mapping[str, Any], limits: Limits) -> Declarations:
    _require(content["format"] == _FORMAT)
    (qubits,) = _indices([content["qubits"]], limits.qubits + 1)
    (bits,) = _indices([content["bits"]], limits.bits + 1)
    keys = {key: _indices(indices, bits) for key, indices in content["keys"].items()}
    _indices([bit for indices in keys.values() for bit in indices], bits)
    name = content.get("name")
    _require(all(isinstance(each, str) for each in [*content["parameters"], name or ""]))
    return Declarations(
        qubits,
        _registers(content["qubit_registers"], qubits),
        bits,
        _registers(content["bit_registers"], bits),
        keys,
        tuple(dict.fromkeys(content["parameters"])),
        name or None,
        content.get("physical") is True,
        [read_alias(*row) for row in content.get("aliases", ())],
        {name: note for name, note in content.get("notes", {}).items() if name != "cirq"},
    )


def _registers(rows: Sequence[Any], count: int) -> tuple[Register, ...]:
    registers = tuple(
        Register(
            name, _indices(indices, count), scalar is True and len(indices) == 1, hidden is True
        )
        for name, indices, scalar, hidden in rows
    )
    _require(len({each.name for each in registers if isinstance(each.name, str)}) == len(rows))
    return registers


def _indices(values: Sequence[Any], count: int) -> tuple[int, ...]:
    _require(all(type(value) is int and 0 <= value < count for value in values))
    _require(len(set(values)) == len(values))
    return tuple(values)


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError("the tag is damaged")
