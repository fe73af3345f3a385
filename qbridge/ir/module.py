"""A whole program in the IR. Users hold it inside a `qbridge.Program`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from qbridge.errors import NOWHERE
from qbridge.ir.instructions import Block
from qbridge.ir.variables import Role, VariableType
from qbridge.limits import Limits
from qbridge.positions import SourceMap

Outcome: TypeAlias = int | str | tuple["Outcome", ...]
"""A program's own value: the number of the bit that holds it, fixed text, or a tuple."""
QUBIT_OUTCOME = "<qubit>"
"""A qubit in an outcome, which a run measures. The i-th of them is on wire i."""
LIST_OUTCOME = "["
"""The first part of a tuple that stands for a list."""


class PrintTable(NamedTuple):
    """Decodes a `Print` whose value is no natural number: its word is an index into `values`."""

    label: str
    values: tuple[bool | int | float | complex, ...]


@dataclass(frozen=True, slots=True)
class Register:
    """Named qubits or bits, the least significant first. Registers may overlap."""

    name: str
    indices: Sequence[int]
    scalar: bool = False
    """Declared without a size, as in `qubit q`."""
    hidden: bool = False
    """Helper qubits, scratch bits or a variable: never part of a result."""
    type: VariableType | None = None
    """Makes it a classical variable. Such a register overlaps no other."""
    role: Role | None = None
    """An input is hidden, and starts at a value from outside. An output is not hidden."""


@dataclass(frozen=True, slots=True)
class Foreign:
    """Another library's operation or tag with no effect on the state, such as Stim's detectors.

    Only `Module.notes` holds it, so a target that does not carry the notes loses it.
    """

    name: str
    at: int = NOWHERE
    count: int = 1


@dataclass(frozen=True, slots=True, eq=False)
class Module:
    """Qubits and bits start at 0. One that no register holds is loose, and not hidden."""

    num_qubits: int
    num_bits: int
    qubit_registers: tuple[Register, ...]
    bit_registers: tuple[Register, ...]
    body: Block = field(repr=False)
    parameters: tuple[str, ...] = ()
    """Every free symbol, in the order in which values bind by position."""
    name: str | None = None
    physical: bool = False
    """Qubit i is the device's qubit i."""
    outcome: Outcome | None = None
    print_tables: Mapping[str, PrintTable] = field(default_factory=dict, repr=False)
    """By the name of the `Print`."""
    drawn_registers: tuple[tuple[Register, ...], tuple[Register, ...]] | None = None
    """Qubit and bit registers under the program's own variable names, for diagrams only."""
    depolarizing: float = 0.0
    """The chance of a random Pauli error on each qubit of each gate, when the program is run."""
    error_model_at: int = NOWHERE
    foreign: tuple[Foreign, ...] = ()
    notes: Mapping[str, Any] = field(default_factory=dict, repr=False)
    """By framework, JSON data that its importer leaves for its exporter to find after a round
    trip. The other framework carries it along unread."""
    parameter_types: Mapping[str, VariableType] = field(default_factory=dict, repr=False)
    """How symbols were declared, if they were. The array `v` has the symbols `v[0]`, `v[1]`..."""
    language: str | None = None
    """The name of the language that it was read from."""
    framework_qubits: tuple[Any, ...] = field(default=(), repr=False)
    """The Qiskit or Cirq qubit of each wire, if it was imported from one of them."""
    limits: Limits = field(default_factory=Limits, repr=False)
    sources: SourceMap = field(default_factory=SourceMap, repr=False)

    def own_qubits(self) -> list[int]:
        """All but the helpers."""
        return _shown(self.num_qubits, self.qubit_registers)

    def result_bits(self) -> list[int]:
        """All but scratch bits and variables."""
        return _shown(self.num_bits, self.bit_registers)


def _shown(count: int, registers: Sequence[Register]) -> list[int]:
    hidden = {index for each in registers if each.hidden for index in each.indices}
    hidden.difference_update(*[each.indices for each in registers if not each.hidden])
    return [index for index in range(count) if index not in hidden]
