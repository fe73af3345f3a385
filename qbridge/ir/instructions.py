"""The closed set of instructions. Qubits and bits are numbers; `at` is a source position."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from qbridge.errors import NOWHERE
from qbridge.ir.angles import Angle
from qbridge.ir.classical import Expr
from qbridge.ir.gates import Gate

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix


class Apply(NamedTuple):
    """A gate on distinct qubits. The global phase is `gphase`, on none.

    A tuple, since programs hold millions: hot loops unpack it and build it with `tuple.__new__`.
    """

    gate: Gate
    qubits: tuple[int, ...]
    parameters: tuple[Angle, ...] = ()
    at: int = NOWHERE


@dataclass(frozen=True, slots=True)
class Measure:
    qubit: int
    bit: int
    at: int = NOWHERE
    variant: str | None = None
    """A device's own name for another way to do it, such as IBM's `measure_2`."""


@dataclass(frozen=True, slots=True)
class Reset:
    qubit: int
    at: int = NOWHERE
    variant: str | None = None
    """As for `Measure`: IBM's `reset_2`."""


def is_variant(name: str, *, measures: bool) -> bool:
    """Whether a measurement, or else a reset, may have this name. `measure_reset` is both."""
    pattern = r"measure_\w+" if measures else r"reset_\w+|measure_reset\w*"
    return re.fullmatch(pattern, name, re.ASCII) is not None


@dataclass(frozen=True, slots=True)
class Barrier:
    qubits: tuple[int, ...]
    label: str | None = None
    at: int = NOWHERE
    mark: Literal["init", "box_end"] | BoxStart | None = None
    """What it stands for: cQASM's `init`, or an edge of a box that was opened for a flat target."""


TimeUnit: TypeAlias = Literal["dt", "cycle", "s", "ms", "us", "ns", "ps"]
PICOSECONDS: Mapping[TimeUnit, int] = {"ps": 1, "ns": 10**3, "us": 10**6, "ms": 10**9, "s": 10**12}
"""The length of each unit, the finest first. Only a device knows those of `dt`, its sample time,
and of `cycle`, cQASM's unit: the time of a one-qubit gate."""


@dataclass(frozen=True, slots=True)
class Stretch:
    """A time that the device's scheduler chooses."""

    name: str


@dataclass(frozen=True, slots=True)
class DurationOf:
    """The time that a block takes on the device."""

    body: Block


Duration: TypeAlias = tuple[tuple[Angle, TimeUnit | Stretch | DurationOf], ...]
"""A sum of (amount, unit) terms. Nearly always there is one: `((5, "dt"),)`."""


@dataclass(frozen=True, slots=True)
class Delay:
    qubits: tuple[int, ...]
    duration: Duration
    at: int = NOWHERE


@dataclass(frozen=True, slots=True, eq=False)
class Channel:
    """Kraus operators. `name` and `parameters` let a framework give back its own channel."""

    kraus: tuple[Matrix, ...] = field(repr=False)
    name: str = "kraus"
    parameters: tuple[float, ...] = ()


@dataclass(frozen=True, slots=True)
class Noise:
    channel: Channel
    qubits: tuple[int, ...]
    at: int = NOWHERE


@dataclass(frozen=True, slots=True)
class Assign:
    """Compute `value`, which is as wide as `bits`, and only then store it."""

    bits: tuple[int, ...]
    value: Expr
    at: int = NOWHERE


@dataclass(frozen=True, slots=True)
class If:
    """The condition has width 1 and is tested once, on entry."""

    condition: Expr
    then: Block
    otherwise: Block = ()
    at: int = NOWHERE


@dataclass(frozen=True, slots=True)
class For:
    """A counted loop. In the body's angles, the symbol `variable` takes each value in turn."""

    values: range | tuple[int, ...]
    body: Block
    variable: str | None = None
    at: int = NOWHERE


@dataclass(frozen=True, slots=True)
class While:
    """The condition has width 1 and is tested before each iteration."""

    condition: Expr
    body: Block
    at: int = NOWHERE


@dataclass(frozen=True, slots=True)
class Break:
    at: int = NOWHERE


@dataclass(frozen=True, slots=True)
class Continue:
    at: int = NOWHERE


@dataclass(frozen=True, slots=True)
class Annotation:
    """What OpenQASM 3 writes as `@namespace payload`, and Qiskit holds as an object on a box."""

    namespace: str
    payload: str | None = ""
    """None where only `original` holds it, since its library gives it no text."""
    original: object = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Box:
    """A block that is scheduled as one: nothing moves into it or out of it."""

    body: Block
    duration: Duration | None = None
    at: int = NOWHERE
    annotations: tuple[Annotation, ...] = ()


@dataclass(frozen=True, slots=True)
class BoxStart:
    """The mark of the barrier that opens a box. One marked "box_end" closes it."""

    duration: Duration | None = None
    annotations: tuple[Annotation, ...] = ()


@dataclass(frozen=True, slots=True)
class Print:
    """Report `value`, or where that is None the outcome probabilities of `qubits`."""

    name: str
    value: Expr | None
    qubits: tuple[int, ...] = ()
    at: int = NOWHERE


EXACT_RESULT = "exact result"
"""The name of a pragma that asks for what no shot gives, such as a state vector."""


@dataclass(frozen=True, slots=True)
class Verbatim:
    """Text for a back end, with no effect on the state.

    For "asm", `name` is the back end and `text` its code. For "openqasm", `name` is the
    keyword (cal, defcal, defcalgrammar, pragma, @ for an annotation of the next
    instruction, // for one whose statement is gone, or `EXACT_RESULT`) and `text` the statement.
    For "cqasm1", `text` is an annotation, on a `pragma` or elsewhere, and `name` its name.
    """

    dialect: Literal["asm", "openqasm", "cqasm1"]
    name: str
    text: str
    at: int = NOWHERE


Instruction: TypeAlias = (
    Apply
    | Measure
    | Reset
    | Barrier
    | Delay
    | Noise
    | Assign
    | If
    | For
    | While
    | Break
    | Continue
    | Box
    | Print
    | Verbatim
)
Block: TypeAlias = tuple[Instruction, ...]
