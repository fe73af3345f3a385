"""What each name means at a point of a toy program."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple, NoReturn

from qbridge.errors import SourceError, did_you_mean, listed, quoted
from qbridge.ir.gates import Gate
from qbridge.languages.toy.gate_names import BUILT_IN, FROM_ELSEWHERE
from qbridge.languages.toy.reading.expressions import Expression, Variable
from qbridge.languages.toy.reading.statements import Definition, Qubits
from qbridge.parsing.braced_text import BracedText, Piece
from qbridge.parsing.grammar import Tree
from qbridge.parsing.names import AlreadyReported, declared_twice, gate_hint
from qbridge.parsing.reading import Reading

_DECLARED = re.compile(
    r"\b(?:qubit|register|let|define\s++gate|measure\b[^;=>]{0,500}+[=>]++)\s*+(\w++)",
    re.IGNORECASE,
)
_ELEMENT = re.compile(r"(.+)_(0|[1-9][0-9]{0,8})")


class Let(NamedTuple):
    value: Expression
    at: int


@dataclass
class _Scope:
    names: dict[str, Qubits | Let] = field(default_factory=dict)
    gates: dict[str, tuple[Gate | Definition, int]] = field(default_factory=dict)
    defining: str | None = None


class Scopes:
    """Gates have names of their own; qubits, variables and `let` share theirs."""

    def __init__(self, text: BracedText, reading: Reading) -> None:
        self.variables: dict[str, Variable] = {}
        self._text = text
        self._given_gates = reading.gates
        self._open = [_Scope()]
        self._lost = reading.lost

    @property
    def at_top(self) -> bool:
        return len(self._open) == 1

    @contextmanager
    def block(self, defining: str | None = None, parameter: Qubits | None = None) -> Iterator[None]:
        self._open.append(_Scope({parameter.name: parameter} if parameter else {}, {}, defining))
        try:
            yield
        finally:
            self._open.pop()

    def excuse(self, piece: Piece) -> None:
        """Keep quiet about the names that a faulty statement meant to declare."""
        self._lost.names.update(_DECLARED.findall(self._text.code, piece.begin, piece.end))

    def declare_qubits(self, qubits: Qubits) -> bool:
        """Returns whether the name had another meaning until now."""
        if earlier := self._open[-1].names.get(qubits.name) or self.variables.get(qubits.name):
            raise declared_twice(qubits.name, qubits.at, earlier.at)
        hides = self.find(qubits.name) is not None
        self._open[-1].names[qubits.name] = qubits
        return hides

    def declare_gate(self, name: Tree, gate: Gate | Definition) -> bool:
        """Returns whether the name had another meaning until now."""
        word = name.text
        if earlier := self._open[-1].gates.get(word):
            raise declared_twice(word, name.at, earlier[1])
        hides = any(word in scope.gates for scope in self._open) or bool(self._provided(word))
        self._open[-1].gates[word] = gate, name.at
        return hides

    def declare_let(self, name: Tree, value: Expression) -> None:
        if earlier := self.find(name.text):
            raise declared_twice(name.text, name.at, earlier.at)
        self._open[-1].names[name.text] = Let(value, name.at)

    def declare_variable(self, name: Tree, width: int) -> Variable:
        found = self.find(name.text)
        if isinstance(found, Qubits | Let):
            what = "qubits" if isinstance(found, Qubits) else "a fixed value"
            raise SourceError(
                f"{quoted(name.text)} names {what}, so it cannot hold a measurement's result",
                hint="choose a new name for the result",
                at=name.at,
                related=[(found.at, "it is declared here")],
            )
        variable = self.variables.setdefault(name.text, Variable(name.text, name.at, width))
        variable.width = max(variable.width, width)
        in_a_gate = any(scope.defining for scope in self._open)
        variable.measured_until = math.inf if in_a_gate else max(variable.measured_until, name.at)
        return variable

    def gate(self, name: Tree) -> Gate | Definition:
        word = name.text
        for scope in reversed(self._open):
            if word in scope.gates:
                return scope.gates[word][0]
            if word == scope.defining:
                raise SourceError(
                    f"the gate {quoted(word)} calls itself, so it would never end",
                    hint="a body may use only earlier gates; to do something again, use 'repeat'",
                    at=name.at,
                )
        if gate := self._provided(word):
            return gate
        own = [known for scope in self._open for known in scope.gates]
        own += self._given_gates
        hint = gate_hint(word, [*BUILT_IN, *own], "your own gates' names")
        if word.upper() not in map(str.upper, own):
            hint = FROM_ELSEWHERE.get(word.upper(), hint)
        self._unknown(
            name,
            f"unknown gate {quoted(word)}",
            hint or f"define it first, or use {listed(list(BUILT_IN))}",
            r"define\s++gate\s++",
        )

    def qubits(self, name: Tree) -> Qubits:
        found = self.value(name, f"declare it first, as in: qubit {name.text} = |0>;")
        if not isinstance(found, Qubits):
            what = "a measurement's result" if isinstance(found, Variable) else "a value"
            raise SourceError(
                f"{quoted(name.text)} is {what}, not a qubit",
                hint="name a qubit or a register here",
                at=name.at,
                related=[(found.at, "it is declared here")],
            )
        return found

    def element_named(self, name: str) -> tuple[Qubits, int] | None:
        """`r_0` is `r[0]`, unless the program has that name."""
        if self.find(name) or not (parts := _ELEMENT.fullmatch(name)):
            return None
        found = self.find(parts[1])
        if isinstance(found, Qubits) and (found.is_register or found.size is None):
            return found, int(parts[2])
        return None

    def value(
        self, name: Tree, advice: str, built_in: Iterable[str] = ()
    ) -> Qubits | Variable | Let:
        if found := self.find(name.text):
            return found
        if element := self.element_named(name.text):
            return element[0]
        known = [*self.variables, *(known for scope in self._open for known in scope.names)]
        known += built_in
        self._unknown(
            name,
            f"{quoted(name.text)} is not declared",
            did_you_mean(name.text, known) or advice,
            r"(?:qubit\s|register\s|let\s|measure\b[^;=]{0,500}+=>)\s*+",
        )

    def find(self, name: str) -> Qubits | Variable | Let | None:
        for scope in reversed(self._open):
            if name in scope.names:
                return scope.names[name]
        return self.variables.get(name)

    def _provided(self, name: str) -> Gate | None:
        return self._given_gates.get(name) or BUILT_IN.get(name.upper())

    def _unknown(self, name: Tree, message: str, hint: str, declaring: str) -> NoReturn:
        if name.text in self._lost:
            raise AlreadyReported
        start = self._text.source.start
        declaration = re.compile(rf"\b{declaring}({name.text})\b")
        if later := declaration.search(self._text.code, name.at - start):
            raise SourceError(
                f"{quoted(name.text)} is used before it is declared",
                hint="move its declaration above this line",
                at=name.at,
                related=[(start + later.start(1), "it is declared here")],
            )
        if earlier := declaration.search(self._text.code):
            raise SourceError(
                f"{message} here: what a block declares ends with that block",
                hint="declare it before the block",
                at=name.at,
                related=[(start + earlier.start(1), "it is declared here")],
            )
        raise SourceError(message, hint=hint, at=name.at)
