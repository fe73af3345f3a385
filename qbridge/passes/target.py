"""What a target supports. `pipeline.lower` rewrites the rest."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import TypeAlias

from qbridge.ir.gates import Gate
from qbridge.ir.instructions import Apply

Synthesis: TypeAlias = Callable[[Apply], Sequence[Apply]]
"""Qiskit's synthesis, handed down. It takes a `MatrixGate`, or `x` or `p` under any number of
controls that are all on 1, and gives standard gates on the same qubits, exact in phase."""


class Control(Enum):
    """How much classical control is left after lowering."""

    FULL = auto()
    """Nested branches and loops, assignments, and every operator."""
    BIT_LOGIC = auto()
    """As FULL, but an assignment is to one bit, and an expression is `not`, `and`, `or` and
    `xor` of single bits, or one whole register compared with a constant."""
    GUARDS = auto()
    """Only a flat `If`: no else, nesting, assignment or measurement in it. Its condition is an
    expression as for BIT_LOGIC, on bits that were measured before it."""
    EQUALITY_GUARDS = auto()
    """As GUARDS, and each condition is one whole register equal to a constant."""
    NONE = auto()
    """No conditions: feed-forward becomes controlled gates, by deferred measurement."""


@dataclass(frozen=True, kw_only=True)
class Target:
    name: str
    """As it reads in "<name> cannot hold ..."."""
    native: Callable[[Gate], bool]
    """Whether a gate stays. The body of a definition that stays is lowered too."""
    control: Control
    counted_loops: bool = False
    loop_variables: bool = False
    unbounded_loops: bool = False
    """With GUARDS, a `While` stays with a condition and a body that obey GUARDS."""
    reset_in_branch: bool = True
    boxes: bool = False
    """Else a box gives way to its body."""
    noise: bool = False
    """Else a channel is an UnsupportedError."""
    symbols: bool = False
    """Else a free symbol is an UnsupportedError."""
    prints: bool = False
    """Else prints are left out."""
