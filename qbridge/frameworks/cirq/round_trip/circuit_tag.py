"""The circuit tag that carries what a Cirq circuit cannot declare: registers, wires, names.

It is a string, so that it survives `cirq.to_json`. A circuit that needs none gets none,
since Cirq's `==` compares tags.
"""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import cirq

from qbridge.errors import QBridgeError
from qbridge.frameworks.cirq.json_format import Writer
from qbridge.frameworks.cirq.round_trip import format_1
from qbridge.frameworks.cirq.round_trip.gate_spellings import Alias, read_alias, read_angle
from qbridge.frameworks.cirq.round_trip.notes import PREFIX, is_our_tag, read_qubits
from qbridge.frameworks.stored_data import below, checked, damaged, format_of, parsed
from qbridge.ir.angles import in_binding_order
from qbridge.ir.module import Module, Register
from qbridge.ir.names import unused_name
from qbridge.limits import Limits, check

_FORMAT = 2
_WHAT = f"the circuit's tag '{PREFIX}...'"


@dataclass(frozen=True)
class Declarations:
    qubits: Sequence[cirq.Qid] = ()
    """By wire."""
    qubit_registers: tuple[Register, ...] = ()
    num_bits: int = 0
    bit_registers: tuple[Register, ...] = ()
    keys: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    parameters: tuple[str, ...] = ()
    name: str | None = None
    physical: bool = False
    aliases: Sequence[Alias] = ()
    notes: Mapping[str, Any] = field(default_factory=dict)


def default_qubit_register(count: int, bit_registers: Sequence[Register]) -> list[Register]:
    name = unused_name("q", {register.name for register in bit_registers})
    return [Register(name, range(count))] if count else []


def has_extras(module: Module) -> bool:
    return bool(module.name or module.physical or module.notes.keys() - {"cirq"})


def is_implied(module: Module, keys: Mapping[str, Sequence[int]]) -> bool:
    """Whether importing a bare circuit that measures these keys in turn declares the same."""
    registers = module.bit_registers
    in_order = list(range(module.num_bits))
    return (
        _rows(module.qubit_registers) == _rows(default_qubit_register(module.num_qubits, registers))
        and [bit for each in registers for bit in each.indices] == in_order
        and [bit for bits in keys.values() for bit in bits] == in_order
        and [each.name for each in registers] == list(keys)
        and all(each.name.isidentifier() and not each.scalar for each in registers)
        and list(module.parameters) == in_binding_order(module.parameters)
    )


def write_tag(
    module: Module,
    qubits: Sequence[cirq.Qid],
    keys: Mapping[str, Sequence[int]],
    aliases: Sequence[Alias],
) -> str:
    """`qubits` has that of each wire, and then any idle ones."""
    on_line = list(qubits) == cirq.LineQubit.range(len(qubits))
    extras = {
        "wires": None if on_line else json.loads(Writer().text(qubits)),
        "name": module.name,
        "physical": module.physical,
        "aliases": [alias.row() for alias in aliases],
        "notes": {name: note for name, note in module.notes.items() if name != "cirq"},
    }
    content = {
        "format": _FORMAT,
        "qubits": len(qubits),
        "qubit_registers": _rows(module.qubit_registers),
        "bits": module.num_bits,
        "bit_registers": _rows(module.bit_registers),
        "keys": keys,
        "parameters": module.parameters,
        **{name: value for name, value in extras.items() if value},
    }
    return PREFIX + json.dumps(content, separators=(",", ":"))


def _rows(registers: Sequence[Register]) -> list[list[Any]]:
    return [[each.name, list(each.indices), each.scalar, each.hidden] for each in registers]


def read_tag(circuit: cirq.AbstractCircuit, limits: Limits) -> Declarations | None:
    """None where the circuit has no such tag."""
    tag: Any = next(filter(is_our_tag, circuit.tags), None)
    if tag is None:
        return None
    content = parsed(tag.removeprefix(PREFIX), _WHAT)
    version = format_of(content, _FORMAT, _WHAT)
    checked(content, {"qubits": below(2**63), "bits": below(2**63)}, _WHAT)
    count, bits = content["qubits"], content["bits"]
    check(limits, "qubits", count)
    check(limits, "bits", bits)
    shape = {
        "qubit_registers": [(str, [below(count)], bool, bool)],
        "bit_registers": [(str, [below(bits)], bool, bool)],
        "keys": {str: [below(bits)]},
        "parameters": [str],
        "wires?": (dict,) * count,
        "name?": str,
        "physical?": bool,
        "aliases?": [list],
        "notes?": {str: dict},
    }
    checked(content, shape, _WHAT)
    keys = {key: tuple(indices) for key, indices in content["keys"].items()}
    _require_distinct([bit for indices in keys.values() for bit in indices], "keys")
    wires = content.get("wires")
    return Declarations(
        cirq.LineQubit.range(count) if wires is None else read_qubits(wires, limits),
        _registers(content, "qubit_registers"),
        bits,
        _registers(content, "bit_registers"),
        keys,
        tuple(dict.fromkeys(content["parameters"])),
        content.get("name") or None,
        content.get("physical") is True,
        _aliases(content.get("aliases") or (), version, limits),
        {name: note for name, note in (content.get("notes") or {}).items() if name != "cirq"},
    )


def _aliases(rows: Sequence[Any], version: int, limits: Limits) -> list[Alias]:
    angle_of = partial(format_1.read_angle, limits=limits) if version == 1 else read_angle
    aliases: list[Alias] = []
    try:
        aliases += (read_alias(row, angle_of) for row in rows)
    except (QBridgeError, ValueError, TypeError, LookupError, OverflowError):
        raise damaged(_WHAT, f"['aliases'][{len(aliases)}] is not a gate and its places") from None
    return aliases


def _registers(content: Mapping[str, Any], kind: str) -> tuple[Register, ...]:
    _require_distinct([row[0] for row in content[kind]], kind)
    for _, indices, _, _ in content[kind]:
        _require_distinct(indices, kind)
    return tuple(
        Register(name, tuple(indices), scalar and len(indices) == 1, hidden)
        for name, indices, scalar, hidden in content[kind]
    )


def _require_distinct(values: Sequence[Any], field_name: str) -> None:
    if len(set(values)) < len(values):
        raise damaged(_WHAT, f"[{field_name!r}] has a name or a number twice")
