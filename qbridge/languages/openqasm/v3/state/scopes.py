"""Nested scopes, and what a name can stand for: a value, a variable or a subroutine."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from qbridge.errors import SourceError, quoted
from qbridge.languages.openqasm.v3.data.types import FLOAT, Type
from qbridge.languages.openqasm.v3.data.values import Value
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.state.storage import Cell
from qbridge.parsing.names import declared_twice


class Place(NamedTuple):
    """A variable or a part of one. Bits have a cell each, and arrays one for each element."""

    type: Type
    cells: Sequence[Cell]
    fixed_as: str | None = None
    """What it is, if that forbids assigning to it."""
    bits: Sequence[int] | None = None
    """Which bits of its one cell, for a slice of a number."""


class Parameter(NamedTuple):
    type: Type
    mutable: bool = False


class Function(NamedTuple):
    """A subroutine, or an extern if it has no definition."""

    name: str
    parameters: tuple[Parameter, ...]
    result: Type
    definition: syntax.SubroutineDefinition | None


Entry: TypeAlias = Value | Place | Function | None
"""Constants and qubits are values. None stands for a declaration that failed."""

CONSTANTS = {
    name: Value(FLOAT, number, const=True)
    for names, number in (("pi π", math.pi), ("tau τ", math.tau), ("euler ℇ", math.e))
    for name in names.split()
}


class Scope:
    """The outermost scope of a gate or a subroutine is `closed`: it sees no outer variable."""

    __slots__ = ("aliases", "cells", "closed", "declared_at", "entries", "parent", "used")

    def __init__(self, parent: Scope | None, *, closed: bool = False) -> None:
        self.parent = parent
        self.closed = closed
        self.entries: dict[str, Entry] = {}
        self.declared_at: dict[str, int] = {}
        self.used: set[str] = set()
        self.aliases: set[str] = set()
        """Local aliases, which may name other qubits or bits each time they are reached."""
        self.cells: list[Cell] = []

    def declare(self, name: syntax.Name, entry: Entry) -> None:
        self.refuse_twice(name)
        self.entries[name.text] = entry
        self.declared_at[name.text] = name.at

    def refuse_twice(self, name: syntax.Name) -> None:
        if name.text in self.declared_at:
            raise declared_twice(name.text, name.at, self.declared_at[name.text])

    def holding(self, name: syntax.Name) -> Scope | None:
        """The scope that declares the name."""
        scope: Scope | None = self
        closed = False
        while scope is not None:
            if name.text in scope.entries:
                if closed and _is_variable(scope.entries[name.text]):
                    raise SourceError(
                        f"{quoted(name.text)} is not visible in a gate or a subroutine",
                        hint="they see only global constants: pass it as an argument",
                        at=name.at,
                    )
                return scope
            closed = closed or scope.closed
            scope = scope.parent
        return None

    def names(self) -> Iterator[str]:
        scope: Scope | None = self
        while scope is not None:
            yield from scope.declared_at
            scope = scope.parent
        yield from CONSTANTS

    def close(self) -> None:
        for cell in self.cells:
            cell.in_scope = False


def _is_variable(entry: Entry) -> bool:
    return isinstance(entry, Place) or (isinstance(entry, Value) and entry.type.kind == "qubit")
