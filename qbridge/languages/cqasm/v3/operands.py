"""Registers, and the qubits or bits that an operand names."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from qbridge.errors import SourceError, did_you_mean, quoted
from qbridge.ir.builder import Builder
from qbridge.languages.cqasm.v3.expressions import Expressions, Kind
from qbridge.languages.cqasm.v3.gate_names import CONSTANTS
from qbridge.parsing.cache.gate_replay import QubitTable
from qbridge.parsing.grammar import Tree
from qbridge.parsing.names import AlreadyReported, LostNames, declared_twice
from qbridge.parsing.numerals import integer
from qbridge.parsing.operands import out_of_range, takes_no_index

_PLAIN = re.compile(r"\w+(?:\[[0-9]+\])?")


class Declared(NamedTuple):
    kind: str
    indices: range
    scalar: bool
    at: int


class Operand(NamedTuple):
    select: Callable[[Sequence[str]], Sequence[int]]
    at: int
    is_plain: bool = False
    """One qubit or bit, written as `name` or `name[digits]`."""


class Registers:
    def __init__(self, builder: Builder, lost: LostNames) -> None:
        self.declared: dict[str, Declared] = {}
        self._lost = lost
        self._builder = builder
        self.qubits = QubitTable(self._qubits_of)

    def declare(self, declaration: Tree) -> None:
        kind, *sizes, name = declaration.children
        if name.text in CONSTANTS:
            raise SourceError(
                f"{quoted(name.text)} is a constant", hint="choose another name", at=name.at
            )
        if earlier := self.declared.get(name.text):
            raise declared_twice(name.text, name.at, earlier.at)
        self._lost.names.add(name.text)
        size = integer(sizes[0].text, self._builder.limits, sizes[0].at) if sizes else 1
        if size == 0:
            raise SourceError(f"a register needs one {kind.text} at least", at=sizes[0].at)
        add = self._builder.add_qubits if kind.text == "qubit" else self._builder.add_bits
        indices = add(name.text, size, declaration.at, scalar=not sizes)
        self.declared[name.text] = Declared(kind.text, indices, not sizes, name.at)

    def label(self, qubit: int) -> str:
        return next(
            name if each.scalar else f"{name}[{qubit - each.indices.start}]"
            for name, each in self.declared.items()
            if each.kind == "qubit" and qubit in each.indices
        )

    def operand(self, tree: Tree, kind: str, expressions: Expressions) -> Operand:
        is_plain = bool(_PLAIN.fullmatch(tree.text))
        while tree.children[0].kind == "operand":
            tree = tree.children[0]
        name, *entries = tree.children
        register = self._look_up(name, kind)
        indices = register.indices
        if not entries:
            return Operand(lambda _: indices, tree.at, is_plain and register.scalar)
        if register.scalar:
            raise takes_no_index(name.text, kind, entries[0].at)
        parts = [_entry(entry, name.text, register, expressions) for entry in entries]
        if len(parts) > 1:
            reserve, at = self._builder.reserve, tree.at

            def select(numerals: Sequence[str]) -> Sequence[int]:
                chosen = [part(numerals) for part in parts]
                reserve(sum(map(len, chosen)), at)
                return [index for part in chosen for index in part]

            return Operand(select, at)
        return Operand(parts[0], tree.at, is_plain)

    def _qubits_of(self, name: str) -> Sequence[int] | int | None:
        found = self.declared.get(name)
        if found is None or found.kind != "qubit":
            return None
        return found.indices[0] if found.scalar else found.indices

    def _look_up(self, name: Tree, kind: str) -> Declared:
        register = self.declared.get(name.text)
        if register is not None and register.kind == kind:
            return register
        if register is not None or name.text in CONSTANTS:
            what = f"holds {register.kind}s" if register else "is a constant"
            raise SourceError(
                f"{quoted(name.text)} {what}, but a {kind} is needed here",
                hint="a measurement is written 'bits = measure qubits'" if register else None,
                at=name.at,
            )
        if name.text in self._lost:
            raise AlreadyReported
        self._lost.names.add(name.text)
        known = [other for other, each in self.declared.items() if each.kind == kind]
        raise SourceError(
            f"{quoted(name.text)} is not declared",
            hint=did_you_mean(name.text, known) or f"declare it first: {kind}[2] {name.text[:40]}",
            at=name.at,
        )


def _entry(
    entry: Tree, name: str, register: Declared, expressions: Expressions
) -> Callable[[Sequence[str]], range]:
    """One index, or a range with both ends included."""
    ends = [expressions.of_kind(end, Kind.INT, "an index").compute for end in entry.children]
    read_first, read_last = ends[0], ends[1] if ends[1:] else None
    indices, size = register.indices, len(register.indices)

    def select(numerals: Sequence[str]) -> range:
        first = read_first(numerals)
        last = read_last(numerals) if read_last else first
        if 0 <= first <= last < size:
            return indices[first : last + 1]
        for end, index in zip(entry.children, (first, last), strict=False):
            if not 0 <= index < size:
                raise out_of_range(index, size, register.kind, end.at, name)
        raise SourceError(
            f"the range {first}:{last} runs backwards",
            hint="write the lower end first, or list the indices",
            at=entry.at,
        )

    return select
