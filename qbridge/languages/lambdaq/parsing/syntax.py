"""The syntax tree. Chains are flat, so that their length never becomes depth."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from qbridge.languages.lambdaq.gates import Operation

WILDCARD = "_"


@dataclass(slots=True)
class Name:
    at: int
    text: str


@dataclass(slots=True)
class Bit:
    at: int
    value: int


@dataclass(slots=True)
class Unit:
    at: int


@dataclass(slots=True)
class TuplePattern:
    at: int
    parts: list[Pattern]


Pattern: TypeAlias = Name | Bit | Unit | TuplePattern


@dataclass(slots=True)
class Tuple:
    at: int
    parts: list[Term]


@dataclass(slots=True)
class Fresh:
    """`new @+` and its like."""

    at: int
    state: str


@dataclass(slots=True)
class Gate:
    """Either spelling. Without a target it is a function; a target comes before the controls."""

    at: int
    operation: Operation
    controls: list[Term]
    states: tuple[str, ...]
    target: Term | None = None


@dataclass(slots=True)
class Call:
    at: int
    function: Term
    arguments: list[Term]


@dataclass(slots=True)
class Pipe:
    """`f $ g $ x`, and `gate H gate X x`."""

    at: int
    stages: list[Term]
    argument: Term


@dataclass(slots=True)
class Composition:
    at: int
    functions: list[Term]


@dataclass(slots=True)
class Lambda:
    at: int
    parameters: list[Pattern]
    body: Term


@dataclass(slots=True)
class Let:
    at: int
    bindings: list[tuple[Pattern, Term]]
    body: Term


@dataclass(slots=True)
class If:
    at: int
    arms: list[tuple[Term, Term]]
    otherwise: Term


@dataclass(slots=True)
class Case:
    at: int
    subject: Term
    arms: list[tuple[Pattern, Term]]


Term: TypeAlias = (
    Name | Bit | Unit | Tuple | Fresh | Gate | Call | Pipe | Composition | Lambda | Let | If | Case
)


@dataclass(slots=True)
class BaseType:
    at: int
    name: str


@dataclass(slots=True)
class Factor:
    """`!base ** count`."""

    at: int
    base: BaseType | TypeTerm
    copyable: bool
    count: int


@dataclass(slots=True)
class TypeTerm:
    """Products, with an arrow between each two."""

    at: int
    products: list[list[Factor]]


class Definition(NamedTuple):
    name: Name
    parameters: list[Pattern]
    body: Term
    mentions: list[str]
    """Every name in the body, local ones too."""
    length: int
    """In characters, without spaces and comments."""


class Declaration(NamedTuple):
    """A part that is None had a fault, which has been reported."""

    name: Name
    signature: TypeTerm | None
    definition: Definition | None
