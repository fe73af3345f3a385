"""The values that terms evaluate to, and ways through them that need no recursion."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum, auto
from typing import Any, NamedTuple, TypeAlias

from qbridge.ir.classical import Expr
from qbridge.languages.lambdaq.gates import Operation
from qbridge.limits import StepBudget


class Form(IntEnum):
    UNIT = auto()
    PAIR = auto()
    EMPTY_LIST = auto()
    LIST = auto()
    """Its parts are the first element and the list of the others."""
    IDENTITY = auto()
    COMPOSED = auto()
    """Its parts are f and g, of `f . g`."""
    GATHERING = auto()
    """A function of a tuple, and the tuple's first component."""
    GATHERING_INNER = auto()
    """A function of a tuple that starts with a tuple, and that one's first component."""
    CHOICE = auto()
    """A bit, and the functions for 1 and for 0, which may share wires."""


class Constant(NamedTuple):
    """An Int, an Angle, a Bool or a BasisState. An Int that stands for an Angle stays an `int`."""

    value: Any


class BuiltIn(NamedTuple):
    """Its parts are its arguments so far. `with` has its controls' states, and they come first."""

    name: str
    arity: int
    states: tuple[str, ...] = ()


class GateFunction(NamedTuple):
    """Takes (controls..., target), or with `target_first` (target, controls...)."""

    operation: Operation
    states: tuple[str, ...]
    target_first: bool
    at: int


@dataclass(slots=True, eq=False)
class Function:
    """A closure of it has as parts the captured values, then the arguments so far."""

    name: str
    recursive: bool
    captures: tuple[int, ...] = ()
    parameters: tuple[int, ...] = ()
    code: Sequence[Any] = ()
    """Its bytecode."""
    polymorphic: bool = False
    """Two closures of it may hold values of different types."""
    variable_names: Mapping[int, str] = field(default_factory=dict)
    """By slot, for diagrams."""


class Compound:
    """Any value but a qubit or a bit."""

    __slots__ = ("form", "outline", "parts", "quantum")

    def __init__(
        self,
        form: Form | Constant | BuiltIn | Function | GateFunction,
        parts: tuple[Value, ...] = (),
    ) -> None:
        self.form = form
        self.parts = parts
        quantum, outline = False, hash(form)
        for part in parts:
            if type(part) is Compound:
                quantum, outline = quantum or part.quantum, hash((outline, part.outline))
            elif type(part) is int:
                quantum, outline = True, hash((outline, 0))
            else:
                outline = hash((outline, 1))
        self.quantum: bool = quantum
        """It holds a qubit."""
        self.outline: int = outline
        """A hash of all but which wires and bits it holds, to tell values apart at no cost."""


Value: TypeAlias = int | Expr | Compound
"""A qubit is the number of its wire, and a bit an expression of width 1."""

NOTHING = Compound(Form.UNIT)
EMPTY_LIST = Compound(Form.EMPTY_LIST)
IDENTITY = Compound(Form.IDENTITY)
DATA_FORMS = (Form.UNIT, Form.PAIR, Form.EMPTY_LIST, Form.LIST)


def constant(value: float | str) -> Compound:
    return Compound(Constant(value))


def is_function(value: Value) -> bool:
    if not isinstance(value, Compound):
        return False
    return not isinstance(value.form, Constant) and value.form not in DATA_FORMS


def joined(parts: Sequence[Value], form: Form = Form.PAIR) -> Value:
    whole = parts[-1]
    for part in reversed(parts[:-1]):
        whole = Compound(form, (part, whole))
    return whole


def split(value: Value, count: int | None = None) -> list[Value]:
    """A tuple's components; with `count`, the last is all that the others leave."""
    parts: list[Value] = []
    while isinstance(value, Compound) and value.form is Form.PAIR and len(parts) + 1 != count:
        first, value = value.parts
        parts.append(first)
    return [*parts, value]


def elements(value: Value) -> Iterator[Value]:
    """Those of a list."""
    while isinstance(value, Compound) and value.form is Form.LIST:
        first, value = value.parts
        yield first


def wires_of(value: Value, budget: StepBudget, at: int) -> list[int]:
    """The qubits that a value holds, from left to right."""
    wires: dict[int, None] = {}
    pending, seen = [value], set()
    while pending:
        part = pending.pop()
        if isinstance(part, int):
            wires[part] = None
        elif isinstance(part, Compound) and part.quantum and part not in seen:
            seen.add(part)
            pending += part.parts[::-1]
    budget.spend(at, len(seen))
    return list(wires)


def paired_leaves(
    pairs: Iterable[tuple[Value, Value]], budget: StepBudget, at: int
) -> list[tuple[Value, Value]] | None:
    """The qubits, bits and functions that correspond in pairs of values.

    None if the values differ in anything else: a constant, or the length of a list.
    """
    leaves = []
    pending = list(pairs)[::-1]
    while pending:
        budget.spend(at)
        one, other = pending.pop()
        if is_function(one) and is_function(other):
            leaves.append((one, other))
        elif not isinstance(one, Compound) or not isinstance(other, Compound):
            if isinstance(one, Compound) or isinstance(other, Compound):
                return None
            leaves.append((one, other))
        elif one.form != other.form:
            return None
        elif one is not other or one.quantum:
            pending += zip(one.parts[::-1], other.parts[::-1], strict=True)
    return leaves


def preorder(value: Value, budget: StepBudget, at: int) -> Iterator[Value]:
    """The value and all its parts, each as often as it is held."""
    pending = [value]
    while pending:
        budget.spend(at)
        yield (part := pending.pop())
        if isinstance(part, Compound):
            pending += part.parts[::-1]


def rebuilt(
    value: Value, leaf: Callable[[int | Expr], Value], budget: StepBudget, at: int
) -> Value:
    """The value with each qubit and bit replaced, from the last to the first."""
    done: list[Value] = []
    for part in reversed(list(preorder(value, budget, at))):
        if isinstance(part, Compound):
            done.append(Compound(part.form, tuple([done.pop() for _ in part.parts])))
        else:
            done.append(leaf(part))
    return done[0]
