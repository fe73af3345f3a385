"""Names a diagram's wires after the variables that held them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from qbridge.ir.classical import Bits
from qbridge.ir.module import Module, Register
from qbridge.ir.names import unused_name
from qbridge.languages.lambdaq.machine.values import DATA_FORMS, Compound, Form, Value


class RecordedCall(NamedTuple):
    depth: int
    names: Mapping[int, str]
    values: Mapping[int, Any]


def drawn_registers(
    module: Module, calls: Sequence[RecordedCall], bit_numbers: Mapping[int, int]
) -> tuple[tuple[Register, ...], tuple[Register, ...]]:
    """A wire takes its first name in the outermost call; that of a whole tuple comes last.

    `bit_numbers` has the module's number for each bit of the evaluation. `result` keeps its name.
    """
    variables = [
        (call.names[slot], value)
        for call in sorted(calls, key=lambda call: call.depth)
        for slot, value in call.values.items()
        if slot in call.names
    ]
    variables.sort(key=lambda each: isinstance(each[1], Compound) and each[1].form is Form.PAIR)
    qubits: dict[int, str] = {}
    bits: dict[int, str] = {}
    seen: set[Compound] = set()
    for name, value in variables:
        for leaf in _new_leaves(value, seen):
            if isinstance(leaf, int) and leaf < module.num_qubits:
                qubits.setdefault(leaf, name)
            elif isinstance(leaf, Bits) and leaf.indices[0] in bit_numbers:
                bits.setdefault(bit_numbers[leaf.indices[0]], name)
    taken = {each.name for each in module.bit_registers if not each.hidden}
    drawn_qubits = _renamed(module.qubit_registers, qubits, taken)
    hidden = _renamed([each for each in module.bit_registers if each.hidden], bits, taken)
    return drawn_qubits, (*[each for each in module.bit_registers if not each.hidden], *hidden)


def _new_leaves(value: Value, seen: set[Compound]) -> Iterator[Value]:
    pending = [value]
    while pending:
        if not isinstance(part := pending.pop(), Compound):
            yield part
        elif part.form in DATA_FORMS and part not in seen:
            seen.add(part)
            pending += part.parts[::-1]


def _renamed(
    registers: Sequence[Register], names: Mapping[int, str], taken: set[str]
) -> tuple[Register, ...]:
    """The wires of one name make one register."""
    made = []
    for register in registers:
        groups: dict[str, list[int]] = {}
        for index in register.indices:
            groups.setdefault(names.get(index, register.name), []).append(index)
        for name, indices in groups.items():
            made.append(Register(unused_name(name, taken), tuple(indices), hidden=register.hidden))
            taken.add(made[-1].name)
    return tuple(made)
