"""The registers and gates that an OpenQASM 2 program has declared."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Literal, NamedTuple, NoReturn, TypeAlias

from qbridge.errors import SourceError, did_you_mean, quoted
from qbridge.ir.gates import Gate
from qbridge.languages.openqasm.dialects.choice import Choice
from qbridge.languages.openqasm.v2.library import LIBRARY, LIBRARY_FILE, ORIGINAL, PRIMITIVES
from qbridge.languages.openqasm.v2.syntax import KEYWORDS
from qbridge.parsing.grammar import Tree
from qbridge.parsing.names import LostNames, declared_twice

Kind: TypeAlias = Literal["qreg", "creg"]

_DECLARED = re.compile(r"\b(?:qreg|creg|gate|opaque)\s++(\w++)", re.IGNORECASE)
_TEXTBOOK_NAMES = {"cnot": "cx", "toffoli": "ccx", "fredkin": "cswap", "hadamard": "h"}
_NOUNS = {"qreg": "quantum register", "creg": "classical register"}


class Declared(NamedTuple):
    kind: Kind
    indices: tuple[int, ...]


class Symbols:
    """A program's own gate hides the caller's, and the caller's hides the library's."""

    def __init__(self, given: Mapping[str, Gate], lost: LostNames, choice: Choice) -> None:
        self.choice = choice
        self.registers: dict[str, Declared] = {}
        self.gates: dict[str, Gate] = {**given, **PRIMITIVES}
        self.given = given
        self.delay: Gate | None = None
        """The gate that stands for a delay."""
        self.resetting: set[Gate] = set()
        """The definitions that hold a reset. They are no gates, so each call is expanded."""
        self._places: dict[str, int] = {}
        self._lost = lost

    def include_library(self) -> None:
        self.gates = {**(LIBRARY if self.choice.allows_extensions else ORIGINAL), **self.gates}

    def excuse(self, code: str) -> None:
        """Keep quiet about the names that a faulty statement meant to declare."""
        self._lost.names.update(_DECLARED.findall(code))
        self._lost.includes_any |= "include" in code.lower().replace('"', " ").split()

    def claim(self, name: Tree) -> None:
        if name.text in PRIMITIVES:
            raise SourceError(
                f"{quoted(name.text)} is built into the language",
                hint="choose another name",
                at=name.at,
            )
        if name.text in self._places:
            raise declared_twice(name.text, name.at, self._places[name.text])
        self._places[name.text] = name.at

    def find_gate(self, name: Tree, num_qubits: int) -> Gate | None:
        word = name.text
        if word in self.gates or word in self._lost.names:
            return self.gates.get(word)
        gate = self.choice.gate(word, num_qubits, name.at)
        if gate is not None and not self.choice.has_any_width(word):
            self.gates[word] = gate
        return gate

    def gate(self, name: Tree, num_qubits: int) -> Gate:
        word = name.text
        if (gate := self.find_gate(name, num_qubits)) is not None:
            return gate
        if word in self.registers:
            raise SourceError(f"{quoted(word)} is a register, not a gate", at=name.at)
        if word in (LIBRARY if self.choice.allows_extensions else ORIGINAL):
            hint: str | None = f'it is in the standard library: add include "{LIBRARY_FILE}";'
            # One message is enough for one missing line.
            self.include_library()
        elif word.lower() in _TEXTBOOK_NAMES:
            hint = f"the standard library calls it {quoted(_TEXTBOOK_NAMES[word.lower()])}"
        else:
            hint = self.choice.hint_for(word, [*self.gates, *KEYWORDS], "gate names")
        self._unknown("gate", name, hint or "define it with 'gate' before it is used")

    def register(self, name: Tree, kind: Kind) -> tuple[int, ...]:
        word = name.text
        if word not in self.registers:
            hint = did_you_mean(word, self.registers) or f"declare it first: {kind} {word}[1];"
            self._unknown(_NOUNS[kind], name, hint)
        found = self.registers[word]
        if found.kind != kind:
            raise SourceError(
                f"{quoted(word)} is a {_NOUNS[found.kind]}, but a {_NOUNS[kind]} is needed here",
                at=name.at,
                related=[(self._places[word], "it is declared here")],
            )
        return found.indices

    def qubits_of(self, name: str) -> tuple[int, ...] | None:
        found = self.registers.get(name)
        return found.indices if found and found.kind == "qreg" else None

    def _unknown(self, noun: str, name: Tree, hint: str) -> NoReturn:
        error = SourceError(f"unknown {noun} {quoted(name.text)}", hint=hint, at=name.at)
        raise self._lost.unless_lost(name.text, error)
