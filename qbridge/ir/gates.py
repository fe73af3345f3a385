"""The kinds of gate. Gates are equal by what they are, never by name alone.

In every matrix of the IR the first operand is the least significant bit, as in Qiskit.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

from qbridge.ir.angles import Angle

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from qbridge.ir.instructions import Block

    Matrix: TypeAlias = NDArray[np.complex128]

Rows: TypeAlias = Sequence[Sequence[complex]]
StandardCall: TypeAlias = tuple[str, tuple[int, ...], tuple[Angle, ...]]
"""A standard gate's name, which operands of the whole it acts on, and its parameters."""


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class StandardGate:
    """A row of the gate table. There is one object for each, so compare with `is`."""

    name: str
    num_qubits: int
    parameter_names: tuple[str, ...]
    summary: str
    rows: Callable[..., Rows]
    inverse: Callable[..., StandardCall] | None
    """The inverse as one standard gate, where there is one."""
    decomposition: Callable[..., Sequence[StandardCall]] | None
    """Equal in phase too, and for symbols. None for `gphase`, `h`, `rz` and `cx`."""
    controls: tuple[str, int] | None = None
    """The gate that this one controls, and with how many of its first operands."""

    @property
    def num_parameters(self) -> int:
        return len(self.parameter_names)

    def __repr__(self) -> str:
        return self.name


@dataclass(frozen=True, slots=True, eq=False)
class MatrixGate:
    matrix: Matrix = field(repr=False)
    name: str | None = None

    @property
    def num_qubits(self) -> int:
        return len(self.matrix).bit_length() - 1

    @property
    def num_parameters(self) -> int:
        return 0


SUBCIRCUIT = "subcircuit"
"""The name of a definition that only groups its author's gates, as Cirq's CircuitOperation does."""


@dataclass(frozen=True, slots=True, eq=False)
class DefinedGate:
    """A named unitary. Its body acts on qubits 0 to `num_qubits - 1`.

    The body holds gates, barriers, delays and counted loops, and no symbol but `parameters`.
    """

    name: str
    num_qubits: int
    parameters: tuple[str, ...]
    body: Block = field(repr=False)

    @property
    def num_parameters(self) -> int:
        return len(self.parameters)


@dataclass(frozen=True, slots=True)
class OpaqueGate:
    """A gate that only a device knows."""

    name: str
    num_qubits: int
    num_parameters: int


@dataclass(frozen=True, slots=True)
class Controlled:
    """`base`, where the first operands are in `states` (0 or 1 each, in operand order)."""

    base: Gate
    states: tuple[int, ...]

    @property
    def num_qubits(self) -> int:
        return len(self.states) + self.base.num_qubits

    @property
    def num_parameters(self) -> int:
        return self.base.num_parameters


@dataclass(frozen=True, slots=True)
class Inverse:
    base: Gate

    @property
    def num_qubits(self) -> int:
        return self.base.num_qubits

    @property
    def num_parameters(self) -> int:
        return self.base.num_parameters


@dataclass(frozen=True, slots=True)
class Power:
    """`base` to a power, which is the first parameter; those of `base` follow.

    It multiplies each eigenphase, taken in (-π, π].
    """

    base: Gate

    @property
    def num_qubits(self) -> int:
        return self.base.num_qubits

    @property
    def num_parameters(self) -> int:
        return 1 + self.base.num_parameters


Gate: TypeAlias = (
    StandardGate | MatrixGate | DefinedGate | OpaqueGate | Controlled | Inverse | Power
)
