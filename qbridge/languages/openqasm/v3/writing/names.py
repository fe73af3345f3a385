"""The names of a written program: its inputs, its registers, and each qubit and bit."""

from __future__ import annotations

import re
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby, product
from math import prod
from typing import NamedTuple

from qbridge.ir.module import Register
from qbridge.ir.names import Names
from qbridge.ir.variables import VariableType
from qbridge.languages.openqasm.v3.gate_names import RESERVED_WORDS
from qbridge.languages.registers import is_consecutive, with_empty
from qbridge.languages.writing import comment_text

# Latin, Greek and Cyrillic letters, which every reader's Unicode tables know.
_LETTERS = "A-Za-z_À-ÖØ-öø-ſΑ-ΡΣ-ω\u0400-\u045f"
_IDENTIFIER = re.compile(f"[{_LETTERS}][{_LETTERS}0-9]*")
_ELEMENT = re.compile(r"(.*)\[([0-9]+)\]", re.DOTALL)
# Readers also know the first two, and take the last as the mark of Qiskit's exporter.
_ALSO_RESERVED = ("sxdg", "abs", "_gate_q_0")


class Identifiers(Names):
    """As `Names`, but a name such as θ is valid in OpenQASM 3 and stays."""

    def __init__(self, reserved: Iterable[str], wanted: Iterable[str]) -> None:
        reserved = {*RESERVED_WORDS, *_ALSO_RESERVED, *reserved}
        super().__init__(reserved, wanted)
        self._not_ascii = {name for name in reserved if not name.isascii()}
        self._shared: dict[str, str] = {}
        self.claimed: dict[str, str] = {}
        """What each name became when it was first wanted."""

    def claim(self, wanted: str) -> str:
        name = self._new_name(wanted)
        self.claimed.setdefault(wanted, name)
        return name

    def _new_name(self, wanted: str) -> str:
        if wanted.isascii() or not _IDENTIFIER.fullmatch(wanted):
            return super().claim(wanted)
        while wanted in self._not_ascii:
            wanted += "_"
        self._not_ascii.add(wanted)
        return wanted

    def local(self, wanted: str) -> str:
        """A name that hides no other, and that separate scopes may each use."""
        if wanted not in self._shared:
            self._shared[wanted] = self.claim(wanted)
        return self._shared[wanted]


def declared(text: str, name: str, original: str) -> str:
    return f"{text};" if name == original else f"{text}; // renamed from {comment_text(original)}"


def input_names(parameters: Sequence[str], names: Identifiers) -> dict[str, str]:
    """`v[2]` becomes `v_02` beside `v_10`, so that a reader that sorts names keeps the order."""
    elements = [_ELEMENT.fullmatch(name) for name in parameters]
    digits: dict[str, int] = {}
    for element in filter(None, elements):
        digits[element[1]] = max(digits.get(element[1], 0), len(element[2]))

    def claim(name: str, element: re.Match[str] | None) -> str:
        if element is None:
            return names.claim(name)
        return names.claim(f"{element[1]}_{element[2].zfill(digits[element[1]])}")

    plain_first = sorted(zip(parameters, elements, strict=True), key=lambda pair: bool(pair[1]))
    claimed = {name: claim(name, element) for name, element in plain_first}
    return {name: claimed[name] for name in parameters}


@dataclass(frozen=True, eq=False)
class Storage:
    """A register, a variable, or one element of an array."""

    name: str
    size: int
    kind: str
    """`qubit`, or the kind of a classical type."""
    sized: bool
    """Declared with a width, so that it can be indexed."""


class Run(NamedTuple):
    """Consecutive elements of one declaration."""

    storage: Storage
    start: int
    size: int

    @property
    def is_whole(self) -> bool:
        return self.size == self.storage.size

    def text(self) -> str:
        name, last = self.storage.name, self.start + self.size - 1
        return name if self.is_whole else f"{name}[{self.start}:{last}]"


class Declaration(NamedTuple):
    name: str
    head: str
    """As in `output int[8] n`."""
    zero: str
    """What follows the head to make it start at 0, if anything may."""
    original: str

    def line(self, value: str | None = None) -> str:
        text = self.head + (self.zero if value is None else f" = {value}")
        return declared(text, self.name, self.original)


def type_text(kind: str, width: int | None, shape: tuple[int, ...] = ()) -> str:
    text = kind if width is None else f"{kind}[{width}]"
    return f"array[{text}, {', '.join(map(str, shape))}]" if shape else text


class Wires:
    """Declares qubits or bits. A register that cannot be a declaration becomes an alias."""

    def __init__(self, count: int, names: Identifiers) -> None:
        self.declarations: dict[int, Declaration] = {}
        """By the first qubit or bit of each; an empty one has a negative key."""
        self.aliases: list[str] = []
        self.texts = [""] * count
        """How each is written as an operand; empty for a bit of a number with no stated width."""
        self._names = names
        self._places: dict[int, tuple[Storage, int]] = {}

    def declare_qubits(self, registers: Sequence[Register]) -> None:
        """Qubits are numbered as they are declared, so only a plain range is a declaration."""
        ranges = [each for each in registers if is_consecutive(each.indices)]
        own = _disjoint(ranges)
        own += self._loose(own, "q")
        for register in _in_order(own, registers):
            self._declare(register, "qubit", _size_of(register))
        self._alias(registers, own)

    def declare_bits(self, registers: Sequence[Register], as_numbers: Container[str]) -> None:
        """The hidden registers named in `as_numbers` become `bool` or `uint` variables."""
        own = _disjoint(sorted(registers, key=lambda each: each.hidden))
        own += self._loose(own, "c")
        has_outputs = any(each.role == "output" for each in registers)
        for register in _in_order(own, registers):
            size = len(register.indices)
            of = register.type or VariableType("bit", _size_of(register))
            if register.hidden and register.name in as_numbers:
                of = VariableType("bool") if size == 1 else VariableType("uint", size)
            elif of.kind == "angle":
                of = of._replace(width=of.element_width)
            role = "output" if has_outputs and not register.hidden else register.role
            self._declare(register, *of, role=role)
        self._alias([each for each in registers if not each.hidden], own)

    def _loose(self, own: Sequence[Register], name: str) -> list[Register]:
        held = {index for each in own for index in each.indices}
        stretches = groupby(range(len(self.texts)), held.__contains__)
        return [_Loose(name, tuple(indices)) for is_held, indices in stretches if not is_held]

    def _declare(
        self,
        register: Register,
        kind: str,
        width: int | None,
        shape: tuple[int, ...] = (),
        role: str | None = None,
    ) -> None:
        # A name that is not valid yields to every name that the user gave.
        name = self._names.claim(register.name + " " * isinstance(register, _Loose))
        size, indices = len(register.indices) // prod(shape), iter(register.indices)
        for position in product(*map(range, shape)):
            element = f"{name}[{', '.join(map(str, position))}]" if shape else name
            storage = Storage(element, size, kind, width is not None)
            for place, index in zip(range(size), indices, strict=False):
                self._places[index] = storage, place
                self.texts[index] = f"{element}[{place}]" if width else element * (size == 1)
        zero = "false" if kind == "bool" else "0"
        for length in reversed(shape):
            zero = f"{{{', '.join([zero] * length)}}}"
        # Qiskit refuses a register with an initial value.
        has_zero = role is None and (bool(shape) or kind not in ("qubit", "bit"))
        is_named = (register.type or not register.hidden) and not isinstance(register, _Loose)
        key = register.indices[0] if register.indices else ~len(self.declarations)
        self.declarations[key] = Declaration(
            name,
            " ".join(filter(None, [role, type_text(kind, width, shape), name])),
            f" = {zero}" * has_zero,
            register.name if is_named else name,
        )

    def _alias(self, registers: Sequence[Register], own: Sequence[Register]) -> None:
        declarations = set(map(id, own))
        for register in registers:
            if register.indices and id(register) not in declarations:
                name = self._names.claim(register.name)
                parts = " ++ ".join(run.text() for run in self.runs(register.indices))
                self.aliases.append(declared(f"let {name} = {parts}", name, register.name))

    def runs(self, indices: Iterable[int]) -> list[Run]:
        runs: list[Run] = []
        for index in indices:
            storage, place = self._places[index]
            if runs and runs[-1].storage is storage and runs[-1].start + runs[-1].size == place:
                runs[-1] = runs[-1]._replace(size=runs[-1].size + 1)
            else:
                runs.append(Run(storage, place, 1))
        return runs


class _Loose(Register):
    """Qubits or bits that no register of the program can declare."""


def _in_order(declared: Sequence[Register], registers: Sequence[Register]) -> list[Register]:
    return with_empty(sorted(declared, key=lambda each: each.indices[0]), registers)


def _size_of(register: Register) -> int | None:
    return None if register.scalar and len(register.indices) == 1 else len(register.indices)


def _disjoint(registers: Iterable[Register]) -> list[Register]:
    held: set[int] = set()
    chosen = []
    for each in registers:
        if each.indices and held.isdisjoint(each.indices):
            held.update(each.indices)
            chosen.append(each)
    return chosen
