"""The types of a program's classical variables and inputs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

from qbridge.errors import UnsupportedError, quoted

Kind: TypeAlias = Literal["bit", "bool", "int", "uint", "angle", "float"]
Role: TypeAlias = Literal["input", "output"]

MACHINE_WIDTH = 64
"""The width of an `int`, `uint`, `float` or `angle` that is declared without one."""


class VariableType(NamedTuple):
    """A type as it was declared. With a `shape`, an array of such elements.

    An `int` is stored in two's complement, an `angle` as a fraction of a turn, and a `float` in
    IEEE 754's form. Only constants are assigned to a `float`.
    """

    kind: Kind
    width: int | None = None
    shape: tuple[int, ...] = ()

    @property
    def element_width(self) -> int:
        return self.width or (1 if self.kind in ("bit", "bool") else MACHINE_WIDTH)


def missing_input(names: Sequence[str], at: int, otherwise: str = "") -> UnsupportedError:
    """The error for inputs, or elements of them, whose values are needed and were not given."""
    error = UnsupportedError(
        f"this needs the value of the input {quoted(names[0])}",
        hint=f"pass inputs={{{names[0].partition('[')[0]!r}: ...}}{otherwise}",
        at=at,
    )
    error._inputs = names
    return error
