"""The syntax tree. Every node is a tuple whose first field is its position."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol, TypeAlias


class Name(NamedTuple):
    at: int
    text: str


class Number(NamedTuple):
    at: int
    text: str
    unit: str


class HardwareQubit(NamedTuple):
    at: int
    text: str


class Boolean(NamedTuple):
    at: int
    value: bool


class BitString(NamedTuple):
    at: int
    digits: str


class Signed(NamedTuple):
    """`signs` is a run of `-`, `~` and `!`."""

    at: int
    signs: str
    operand: Expression


class Operation(NamedTuple):
    at: int
    operator: str
    operand: Expression


class Chain(NamedTuple):
    """Operations applied to `first` from left to right, so that a long sum is not deep."""

    at: int
    first: Expression
    operations: list[Operation]


class Range(NamedTuple):
    at: int
    start: Expression | None
    step: Expression | None
    stop: Expression | None
    has_double_colon: bool = False


class Set(NamedTuple):
    at: int
    members: tuple[Expression, ...]


Position: TypeAlias = "Expression | Range | Set"


class Indexed(NamedTuple):
    """`indices` has one entry for each pair of brackets."""

    at: int
    base: Expression
    indices: tuple[tuple[Position, ...], ...]


class Call(NamedTuple):
    at: int
    name: Name
    arguments: tuple[Expression, ...]


class TypeName(NamedTuple):
    """For an array, `kind` is "array", or "readonly" or "mutable" where it is a parameter."""

    at: int
    kind: str
    size: Expression | None = None
    element: TypeName | None = None
    shape: tuple[Expression, ...] = ()
    rank: Expression | None = None


class Cast(NamedTuple):
    at: int
    type: TypeName
    operand: Expression


class DurationOf(NamedTuple):
    at: int
    body: Scope


class Joined(NamedTuple):
    at: int
    parts: tuple[Expression, ...]


class ArrayLiteral(NamedTuple):
    at: int
    elements: tuple[Expression, ...]


class Measure(NamedTuple):
    at: int
    operand: Expression


class CustomMeasure(NamedTuple):
    """`name(arguments) operands`, where a value is expected."""

    at: int
    name: Name
    arguments: tuple[Expression, ...]
    operands: tuple[Expression, ...]


Expression: TypeAlias = (
    Name
    | Number
    | HardwareQubit
    | Boolean
    | BitString
    | Signed
    | Chain
    | Indexed
    | Call
    | Cast
    | DurationOf
    | Joined
    | ArrayLiteral
    | Measure
    | CustomMeasure
)


class Scope(NamedTuple):
    at: int
    statements: Sequence[Statement]


class Version(NamedTuple):
    at: int
    number: str


class Include(NamedTuple):
    at: int
    file: str


class BackendText(NamedTuple):
    """A pragma, an annotation ("@"), `defcalgrammar` or `cal`."""

    at: int
    keyword: str
    text: str


class Calibration(NamedTuple):
    """A `defcal`. It has no name if it calibrates `measure`, `reset` or `delay`."""

    at: int
    text: str
    name: Name | None
    num_parameters: int
    num_qubits: int


class Annotated(NamedTuple):
    at: int
    annotations: tuple[BackendText, ...]
    statement: Statement


class Declaration(NamedTuple):
    """`role` is "const", "input", "output" or empty."""

    at: int
    role: str
    type: TypeName
    name: Name
    initial: Expression | None = None


class Alias(NamedTuple):
    at: int
    name: Name
    value: Expression


class Assignment(NamedTuple):
    """`operator` is what stands before the `=`."""

    at: int
    target: Expression
    operator: str
    value: Expression


class Evaluation(NamedTuple):
    at: int
    value: Expression


class Modifier(NamedTuple):
    at: int
    kind: str
    argument: Expression | None


class GateCall(NamedTuple):
    at: int
    modifiers: tuple[Modifier, ...]
    name: Name
    arguments: tuple[Expression, ...]
    duration: Expression | None
    operands: tuple[Expression, ...]


class Directive(NamedTuple):
    """`reset`, `barrier`, `delay` or `nop`."""

    at: int
    keyword: str
    duration: Expression | None
    operands: tuple[Expression, ...]


class Box(NamedTuple):
    at: int
    duration: Expression | None
    body: Scope


class Arm(NamedTuple):
    at: int
    condition: Expression
    body: Scope


class If(NamedTuple):
    at: int
    arms: tuple[Arm, ...]
    otherwise: Scope | None


class Case(NamedTuple):
    """The default has no labels."""

    at: int
    labels: tuple[Expression, ...]
    body: Scope


class Switch(NamedTuple):
    at: int
    subject: Expression
    cases: tuple[Case, ...]


class For(NamedTuple):
    at: int
    type: TypeName
    name: Name
    values: Position
    body: Scope


class While(NamedTuple):
    at: int
    condition: Expression
    body: Scope


class Jump(NamedTuple):
    at: int
    keyword: str


class Return(NamedTuple):
    at: int
    value: Expression | None


class GateDefinition(NamedTuple):
    at: int
    name: Name
    parameters: tuple[Name, ...]
    qubits: tuple[Name, ...]
    body: Scope


class SubroutineDefinition(NamedTuple):
    at: int
    name: Name
    parameters: tuple[Declaration, ...]
    result: TypeName | None
    body: Scope


class ExternDeclaration(NamedTuple):
    at: int
    name: Name
    parameters: tuple[TypeName, ...]
    result: TypeName | None


class Unreadable(NamedTuple):
    """A statement whose syntax error has been reported, and the names that it may declare."""

    at: int
    names: tuple[str, ...]


class Statement(Protocol):
    """Any node above that stands alone. As a recursive union, it takes mypy minutes to check."""

    @property
    def at(self) -> int: ...
