"""The record of one dialect, and helpers for its table of gates."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from qbridge.ir.angles import Symbol
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import DefinedGate, Gate
from qbridge.ir.instructions import Instruction

GateOrFamily: TypeAlias = Gate | Callable[[int], Gate]
"""A function stands for a gate of any width, and takes the number of qubits."""
Gates: TypeAlias = Mapping[str, GateOrFamily]


@dataclass(frozen=True, kw_only=True, eq=False)
class Dialect:
    name: str
    title: str
    versions: tuple[int, ...] = (2, 3)
    marks: tuple[str, ...] = ()
    """Pieces of text, outside comments, that only this tool writes."""
    gates: Gates = field(default_factory=dict)
    """Those that need neither an include nor a definition."""
    includes: Mapping[str, str] = field(default_factory=dict)
    """The files that are built in. Each brings `gates`, and this text if there is any."""
    subroutines: Mapping[str, str] = field(default_factory=dict)
    """By name, the text that is read first for a program which calls one."""
    pragmas: str | None = None
    """The first word of the pragmas that are instructions."""
    refused: Mapping[str, str] = field(default_factory=dict)
    """Names that nothing here can run, and what each does."""

    strict: bool = False
    """Nothing beyond the specification is read."""
    unphased_u: bool = False
    """`U`, `u2` and `u3` have the matrices of OpenQASM 2, whose first entry is real."""
    big_endian: bool = False
    """Index 0 is the leftmost bit of a bit string, and the highest of a number."""
    wrapping_uint: bool = False
    """Arithmetic on `uint[n]` wraps at n bits."""
    floor_division: bool = False
    """`/` and `%` on integers round down, and not towards zero."""
    visible_globals: bool = False
    """A subroutine sees global qubits and variables, even those that are declared after it. A gate
    sees the numbers that global variables hold where it is defined."""


def from_table(names: str = "", **renamed: str) -> dict[str, Gate]:
    """Gates of the table: `names` under their own, and the others as `spelling="name"`."""
    spellings = {**{name: name for name in names.split()}, **renamed}
    return {spelling: GATES[name] for spelling, name in spellings.items()}


def defined(name: str, num_qubits: int, body: Callable[..., Sequence[Instruction]]) -> DefinedGate:
    """A gate whose parameters are those of `body`."""
    parameters = tuple(inspect.signature(body).parameters)
    return DefinedGate(name, num_qubits, parameters, tuple(body(*map(Symbol, parameters))))
