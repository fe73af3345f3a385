"""A toy program once its names are resolved."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from qbridge.ir.gates import Gate


@dataclass(eq=False, slots=True)
class Qubits:
    """A declared qubit or register, or a gate's parameter, which has a size only in a call."""

    name: str
    at: int
    size: int | None
    is_register: bool
    is_global: bool = False
    needed: int = 0
    """For a parameter, how many qubits the body's indices reach."""


@dataclass(eq=False, slots=True)
class Variable:
    """A classical register."""

    name: str
    at: int
    width: int


class Target(NamedTuple):
    qubits: Qubits
    element: int | None

    @property
    def is_register(self) -> bool:
        return self.element is None and self.qubits.is_register

    def __str__(self) -> str:
        return self.qubits.name + ("" if self.element is None else f"[{self.element}]")


@dataclass(frozen=True, eq=False, slots=True)
class Definition:
    """A gate with a body."""

    name: str
    parameter: Qubits
    body: Body
    captured: tuple[Target, ...]
    """The qubits from outside that a call touches, through other gates too."""
    is_unitary: bool
    depth: int
    """How deep its blocks and calls go."""


class Declaration(NamedTuple):
    qubits: Qubits
    starts_at_one: bool
    at: int


class Application(NamedTuple):
    name: str
    gate: Gate | Definition
    targets: tuple[Target, ...]
    at: int


class Measurement(NamedTuple):
    targets: tuple[Target, ...]
    variable: Variable
    at: int


class Branch(NamedTuple):
    variable: Variable
    value: int
    body: Body
    at: int


class Repetition(NamedTuple):
    times: int
    body: Body
    at: int


class Output(NamedTuple):
    shown: Qubits | Variable
    at: int


Statement: TypeAlias = Declaration | Application | Measurement | Branch | Repetition | Output
Body: TypeAlias = Sequence[Statement]


def define(name: str, parameter: Qubits, body: Body) -> Definition:
    own = {parameter}
    touched: dict[Target, None] = {}
    called: dict[Definition, None] = {}
    is_unitary, depth = True, 1
    for statement, level in _nested(body, 1):
        depth = max(depth, level)
        is_unitary &= isinstance(statement, Application | Repetition)
        if isinstance(statement, Application | Measurement):
            touched.update(dict.fromkeys(statement.targets))
        match statement:
            case Declaration(qubits):
                own.add(qubits)
            case Application(gate=Definition() as inner):
                called[inner] = None
                depth = max(depth, level + inner.depth)
    for inner in called:
        touched.update(dict.fromkeys(inner.captured))
        is_unitary &= inner.is_unitary
    captured = tuple(target for target in touched if target.qubits not in own)
    return Definition(name, parameter, body, captured, is_unitary, depth)


def _nested(body: Body, level: int) -> Iterator[tuple[Statement, int]]:
    pending = [(iter(body), level)]
    while pending:
        statements, level = pending[-1]
        for statement in statements:
            yield statement, level
            if isinstance(statement, Branch | Repetition):
                pending.append((iter(statement.body), level + 1))
                break
        else:
            pending.pop()
