"""What terms evaluate to."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from qbridge.ir.classical import Expr
from qbridge.languages.lambdaq.gates import Operation
from qbridge.limits import StepBudget

if TYPE_CHECKING:
    from qbridge.languages.lambdaq.machine.bytecode import Code


class Form(Enum):
    UNIT = auto()
    PAIR = auto()
    NEW = auto()
    MEASURE = auto()
    RESET = auto()
    COMPOSED = auto()
    """Its parts are f and g, of `f . g`."""
    GATHERING = auto()
    """A function of a tuple, and the tuple's first component."""
    CHOICE = auto()
    """A bit, and the functions for 1 and for 0, which may share wires."""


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
    code: Code = ()


class Compound:
    """A pair, the unit or a function."""

    __slots__ = ("form", "parts", "quantum")

    def __init__(self, form: Form | Function | GateFunction, parts: tuple[Value, ...] = ()) -> None:
        self.form = form
        self.parts = parts
        self.quantum = False
        for part in parts:
            if isinstance(part, int) or (isinstance(part, Compound) and part.quantum):
                self.quantum = True


Value: TypeAlias = int | Expr | Compound
"""A qubit is the number of its wire, and a bit an expression of width 1."""

NOTHING = Compound(Form.UNIT)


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


def wires_of(value: Value, budget: StepBudget, at: int) -> list[int]:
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
