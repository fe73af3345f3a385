"""The code that the checker makes of terms.

It is for a stack machine, so that neither a long chain nor a deep call uses Python's stack.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from qbridge.languages.lambdaq.machine.values import Form, Function, Value

Shape: TypeAlias = int | bool | tuple["Shape", ...] | None
"""A pattern: the slot to fill, the bit to match, None to ignore, or a tuple."""


class Push(NamedTuple):
    value: Value


class Load(NamedTuple):
    slot: int


class Bind(NamedTuple):
    shape: Shape


class Matches(NamedTuple):
    """Replace a value by the bit that says whether it fits."""

    shape: Shape


class Build(NamedTuple):
    """Join the top `size` values two at a time, from the right."""

    form: Form
    size: int


class Close(NamedTuple):
    """Make a closure; or call the function, if it is a top-level name with no parameters."""

    function: Function
    at: int


class Prepare(NamedTuple):
    state: str
    at: int


class Invoke(NamedTuple):
    """Apply the function under the top value to that value."""

    at: int


@dataclass(slots=True, eq=False)
class Branch:
    """Takes a bit. For 0 it runs `otherwise`, which for `else if` gives the bit of `following`."""

    then: Code
    otherwise: Code
    following: Branch | None
    at: int


Step: TypeAlias = Push | Load | Bind | Matches | Build | Close | Prepare | Invoke | Branch
Code: TypeAlias = Sequence[Step]
