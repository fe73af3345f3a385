"""A toy program once its names are resolved."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from qbridge.ir.gates import Gate
from qbridge.languages.toy.reading.expressions import Expression, Saved, Variable, is_constant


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
    angles: tuple[Expression, ...] = ()


class Measurement(NamedTuple):
    targets: tuple[Target, ...]
    variable: Variable
    at: int


class Arm(NamedTuple):
    condition: Expression
    body: Body
    at: int


class Branch(NamedTuple):
    """An `if` with each `else if`. A last `else` has the condition true."""

    arms: list[Arm]
    at: int


class Repetition(NamedTuple):
    times: int
    body: Body
    at: int


class Output(NamedTuple):
    """A print of qubits or of a value."""

    label: str
    shown: tuple[Target, ...] | Expression
    at: int


class Saving(NamedTuple):
    """A `let` that reads measured values, which it must keep as they are now."""

    values: tuple[Saved, ...]
    at: int


Statement: TypeAlias = (
    Declaration | Application | Measurement | Branch | Repetition | Output | Saving
)
Body: TypeAlias = Sequence[Statement]


def define(name: str, parameter: Qubits, body: Body) -> Definition:
    own = {parameter}
    touched: dict[Target, None] = {}
    called: dict[Definition, None] = {}
    is_unitary, depth = True, 1
    for statement, level in _nested(body, 1):
        depth = max(depth, level)
        is_unitary &= isinstance(statement, Repetition) or (
            isinstance(statement, Application) and all(map(is_constant, statement.angles))
        )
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


def inner_statements(statement: Branch | Repetition) -> Body:
    if isinstance(statement, Repetition):
        return statement.body
    return [each for arm in statement.arms for each in arm.body]


def _nested(body: Body, level: int) -> Iterator[tuple[Statement, int]]:
    pending = [(iter(body), level)]
    while pending:
        statements, level = pending[-1]
        for statement in statements:
            yield statement, level
            if isinstance(statement, Branch | Repetition):
                pending.append((iter(inner_statements(statement)), level + 1))
                break
        else:
            pending.pop()
