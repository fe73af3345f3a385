"""What a target supports. `pipeline.lower` rewrites the rest."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import TypeAlias

from qbridge.ir.gates import Gate
from qbridge.ir.instructions import Apply
from qbridge.passes.losses.declarations import Keeps

Synthesis: TypeAlias = Callable[[Apply], Sequence[Apply]]
"""Qiskit's synthesis, handed down. It takes a `MatrixGate`, or `x` or `p` under any number of
controls that are all on 1, and gives standard gates on the same qubits, exact in phase."""


class Control(Enum):
    """How much classical control is left after lowering."""

    FULL = auto()
    """Nested branches and loops, assignments, and every operator."""
    BIT_LOGIC = auto()
    """As FULL, but an assignment is to one bit, and an expression is `not`, `and`, `or` and
    `xor` of constants, single bits and tests `eq(Bits, Const)` of one whole register. The value
    of a `Print` stays as it is."""
    GUARDS = auto()
    """Only a flat `If`: no else, and no branch, loop, box, assignment or measurement in it. Its
    condition is an expression as for BIT_LOGIC, without constants, on bits that were measured
    before it. A `For` or a `Box` that stays holds no measurement and no classical control.

    From here down, only visible bits and those of `Module.outcome` keep their final values.
    Every bit keeps its number."""
    EQUALITY_GUARDS = auto()
    """As GUARDS, and each condition is one whole register, which overlaps no other, equal to a
    constant: `eq(Bits, Const)`, or for a register of one bit, that bit or its `not`. Bits of the
    register that were not measured yet must read 0."""
    NONE = auto()
    """No conditions: feed-forward becomes controlled gates, by deferred measurement.
    Measurements and resets stay where they are."""

    @property
    def is_flat(self) -> bool:
        return self not in (Control.FULL, Control.BIT_LOGIC)


@dataclass(frozen=True, kw_only=True)
class Target:
    name: str
    """As it reads in "<name> cannot hold ..."."""
    native: Callable[[Gate], bool]
    """Whether a gate stays; `gphase`, `h`, `rz` and `cx` must. The body of a definition that
    stays is lowered too, and its loops are unrolled."""
    control: Control
    keeps: Keeps
    """What it keeps of an experiment: a row of `passes.losses.declarations`."""
    counted_loops: bool = False
    loop_variables: bool = False
    unbounded_loops: bool = False
    """With GUARDS, a loop stays as `While(bit(k), body)`, in a form that is right both as it
    stands and as "do body until k is 0":

    - It is in no `If`. Its body obeys GUARDS, and may hold more loops of this form.
    - k is a hidden bit, measured before the loop and again directly in the body.
    - If k can be 0 on entry, an iteration then changes nothing that matters, and leaves k at 0.
    - Only hidden bits are measured in the body. Visible bits get their values after it.
    - Every bit that a condition reads was measured before, in the first iteration too. The last
      measurement counts, whether it was before the loop, in an earlier iteration or in this one.
    """
    resets: bool = True
    """Else, from GUARDS down, a reset is a swap with a new helper qubit, and none is reused."""
    reset_in_branch: bool = True
    measure_in_branch: bool = False
    """A flat `If` that needs no other rewriting may hold measurements. Only its last instruction
    may write a bit of its condition, so the test can be repeated for each."""
    final_assignments: bool = False
    """From GUARDS down, a final value that is not a plain measurement takes no helper qubit. It
    is left to a run of `Assign`s, each to one bit, that ends the body: the runner strips them and
    computes them, in order, from the measured bits. They may write and read hidden bits."""
    boxes: bool = False
    """Else a box that is kept gives way to its body, between two barriers with its marks."""
    noise: bool = False
    """Else a channel is an UnsupportedError."""
    symbols: bool = False
    """Else a free symbol is an UnsupportedError."""
    prints: bool = False
    """Else prints are left out."""
