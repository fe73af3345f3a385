"""The types of a program's classical variables and inputs."""

from __future__ import annotations

from typing import Literal, NamedTuple, TypeAlias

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
