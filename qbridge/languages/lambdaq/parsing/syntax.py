"""The syntax tree. Chains are flat, so that their length never becomes depth."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from qbridge.languages.lambdaq.gates import Family, Operation

WILDCARD = "_"


@dataclass(slots=True)
class Name:
    at: int
    text: str


@dataclass(slots=True)
class Literal:
    at: int
    type_name: str | None
    """None for `0` and `1`, which are bits or numbers as their context requires."""
    value: int | float | str


@dataclass(slots=True)
class Unit:
    at: int


@dataclass(slots=True)
class TuplePattern:
    at: int
    parts: list[Pattern]


@dataclass(slots=True)
class ListPattern:
    """`a : b : tail`, or with no tail `[a, b]`."""

    at: int
    heads: list[Pattern]
    tail: Pattern | None


Pattern: TypeAlias = Name | Literal | Unit | TuplePattern | ListPattern


@dataclass(slots=True)
class Tuple:
    at: int
    parts: list[Term]


@dataclass(slots=True)
class List:
    at: int
    elements: list[Term]


@dataclass(slots=True)
class Fresh:
    """`new @+` and its like."""

    at: int
    state: str


@dataclass(slots=True)
class Controls:
    """`with [a, b] ctrl [@1, @0]`, which takes a function. Bits have the states "0" and "1"."""

    at: int
    terms: list[Term]
    states: tuple[str, ...]

    @property
    def are_bits(self) -> bool:
        return bool(self.states) and self.states[0].isdigit()


class ComputedOperation(NamedTuple):
    """A gate whose numbers are terms, such as `RZ [theta]`."""

    name: Family
    numbers: list[Term]


@dataclass(slots=True)
class Gate:
    """`gate G` and `with ... gate G`, which are functions; or `ctrl-gate G target with ...`."""

    at: int
    operation: Operation | ComputedOperation
    controls: Controls
    target: Term | None = None
    takes_rest: bool = False
    """Its operand is all that follows it in its `Call`."""


@dataclass(slots=True)
class Call:
    """A run of applications, such as `f x $ gate H g y`. None stands for `$`."""

    at: int
    parts: list[Term | None]


@dataclass(slots=True)
class Composition:
    at: int
    functions: list[Term]


@dataclass(slots=True)
class Infix:
    """Operands, with operators of one precedence between them."""

    at: int
    operands: list[Term]
    operators: list[Name]


@dataclass(slots=True)
class Lambda:
    at: int
    parameters: list[Pattern]
    body: Term
    annotation: TypeTerm | None = None
    """The type of the one parameter, in `\\x Bit . t`."""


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
    Name
    | Literal
    | Unit
    | Tuple
    | List
    | Fresh
    | Controls
    | Gate
    | Call
    | Composition
    | Infix
    | Lambda
    | Let
    | If
    | Case
)


@dataclass(slots=True)
class BaseType:
    at: int
    name: str


@dataclass(slots=True)
class ListType:
    at: int
    element: TypeTerm


@dataclass(slots=True)
class Factor:
    """`!base ** count`. A name is a type variable."""

    at: int
    base: BaseType | Name | ListType | TypeTerm
    copyable: bool
    count: int


@dataclass(slots=True)
class TypeTerm:
    """Products, with an arrow between each two."""

    at: int
    products: list[list[Factor]]


class OtherReading(NamedTuple):
    """A body as the language's original grammar groups it, where that differs at `at`."""

    body: Term
    at: int


class Definition(NamedTuple):
    name: Name
    parameters: list[Pattern]
    body: Term
    other_reading: OtherReading | None
    mentions: list[str]
    """Every name in the body, local ones too."""
    length: int
    """In characters, without spaces and comments."""


class Declaration(NamedTuple):
    """A part that is None had a fault, which has been reported."""

    name: Name
    signature: TypeTerm | None
    definition: Definition | None
