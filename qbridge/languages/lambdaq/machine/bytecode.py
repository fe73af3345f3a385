"""The bytecode that the checker compiles terms to.

It is for a stack machine, so that neither a long chain nor a deep call uses Python's stack.
The mutable opcodes are completed when the types of their definition are settled.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from qbridge.languages.lambdaq.gates import Family
from qbridge.languages.lambdaq.machine.values import Form, Function, Value


@dataclass(slots=True, eq=False)
class Push:
    value: Value


@dataclass(slots=True, eq=False)
class ListShape:
    """The first elements, and the list of the others. If `exact`, there are no others."""

    heads: tuple[Shape, ...]
    tail: Shape
    exact: bool
    at: int


Shape: TypeAlias = int | Push | ListShape | tuple["Shape", ...] | None
"""A compiled pattern: the slot to fill, the value to match, a list, a tuple, or None to ignore."""


class Load(NamedTuple):
    slot: int


class Bind(NamedTuple):
    """Take the top value apart, into the slots of the shape."""

    shape: Shape


class Matches(NamedTuple):
    """Replace the top value by the bit that says whether it fits the shape."""

    shape: Shape


class Build(NamedTuple):
    """Join the top `size` values two at a time, from the right."""

    form: Form
    size: int


@dataclass(slots=True, eq=False)
class Operate:
    """Combine the top `size` values. Beyond the language's operators, "//" divides whole numbers
    and "," makes a tuple."""

    operator: str
    size: int
    at: int
    makes_an_angle: bool = False
    """The result is part of an angle, so a dropped remainder is likely a mistake."""


class MakeGate(NamedTuple):
    """Replace the gate's numbers by its `GateFunction`."""

    name: Family
    states: tuple[str, ...]
    target_first: bool
    at: int


class Close(NamedTuple):
    """Make a closure; or call the function, if it is a top-level name with no parameters."""

    function: Function
    at: int


class Prepare(NamedTuple):
    """Push a fresh qubit in this state."""

    state: str
    at: int


class Invoke(NamedTuple):
    """Apply the function under the top value to that value."""

    at: int


class EndModifier(NamedTuple):
    """The function given to `inverse`, `power` or `control` has returned: rewrite its gates."""

    at: int


@dataclass(slots=True, eq=False)
class Branch:
    """Pop a condition, and run `then` or `otherwise`.

    In an `else if` chain, `otherwise` computes the condition of `following`.
    """

    then: Code
    otherwise: Code
    following: Branch | None
    at: int


Opcode: TypeAlias = (
    Push
    | Load
    | Bind
    | Matches
    | Build
    | Operate
    | MakeGate
    | Close
    | Prepare
    | Invoke
    | EndModifier
    | Branch
)
Code: TypeAlias = Sequence[Opcode]
