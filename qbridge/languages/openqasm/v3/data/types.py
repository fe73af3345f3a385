"""OpenQASM's types."""

from __future__ import annotations

from typing import NamedTuple, cast

from qbridge.ir.variables import MACHINE_WIDTH, Kind, VariableType

ANY_LENGTH = -1
"""A dimension of an array parameter that is declared with `#dim`."""


class Type(NamedTuple):
    """`bit` and `qubit` without a width are scalars. A complex has its parts' width."""

    kind: str
    width: int | None = None
    element: Type | None = None
    shape: tuple[int, ...] = ()

    @property
    def is_truth(self) -> bool:
        return self.kind == "bool" or (self.kind == "bit" and self.width is None)

    @property
    def is_integral(self) -> bool:
        return self.kind in ("bool", "bit", "int", "uint")

    @property
    def is_word(self) -> bool:
        """Whether its values are patterns of bits."""
        return self.is_integral or self.kind == "angle"

    @property
    def num_bits(self) -> int:
        if self.width is None:
            return 1 if self.is_truth else MACHINE_WIDTH
        return self.width

    @property
    def length(self) -> int:
        """The elements of a register, which may be none; a single qubit or bit counts as one."""
        return 1 if self.width is None else self.width

    @property
    def bounds(self) -> tuple[int, int]:
        if self.kind == "int":
            return -(1 << self.num_bits - 1), (1 << self.num_bits - 1) - 1
        return 0, (1 << self.num_bits) - 1

    @property
    def scalar(self) -> Type:
        """An array's element, or else the type itself."""
        return self.element or self

    @property
    def as_variable(self) -> VariableType:
        """For a type that the IR has too."""
        return VariableType(cast("Kind", self.scalar.kind), self.scalar.width, self.shape)

    def fits_shape(self, other: Type) -> bool:
        return len(self.shape) == len(other.shape) and all(
            mine == theirs or ANY_LENGTH in (mine, theirs)
            for mine, theirs in zip(self.shape, other.shape, strict=True)
        )

    def __str__(self) -> str:
        if self.kind == "array":
            lengths = ", ".join(map(str, self.shape))
            shape = f"#dim = {len(self.shape)}" if ANY_LENGTH in self.shape else lengths
            return f"array[{self.element}, {shape}]"
        if self.width is None:
            return self.kind
        size = f"float[{self.width}]" if self.kind == "complex" else self.width
        return f"{self.kind}[{size}]"


def array_of(element: Type, shape: tuple[int, ...]) -> Type:
    return Type("array", None, element, shape) if shape else element


BOOL = Type("bool")
BIT = Type("bit")
INT = Type("int")
UINT = Type("uint")
FLOAT = Type("float")
COMPLEX = Type("complex")
DURATION = Type("duration")
QUBIT = Type("qubit")
VOID = Type("void")
