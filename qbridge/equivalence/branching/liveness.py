"""Liveness analysis: where each qubit and bit stops mattering, so that branches can merge.

A counter of n coin tosses has 2ⁿ histories but n + 1 values. Once the tosses are cleared, the
branches that have the same count are the same branch.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qbridge.equivalence.budget import WorkBudget
from qbridge.equivalence.operations import ControlFlow, Operation, wires_of
from qbridge.ir.classical import Const, bits_in, concat, extract
from qbridge.ir.instructions import Assign, Break, Continue, Measure, Reset


class _LoopExits(NamedTuple):
    """The wires that are live where `break` and `continue` lead."""

    on_break: int
    on_continue: int


def with_dead_wires_cleared(
    operations: Sequence[Operation], inputs: Iterable[int], kept: Iterable[int], work: WorkBudget
) -> list[Operation]:
    """A program that leaves the `kept` wires as this one does, and all others at 0.

    Each wire is reset as soon as nothing needs its value, and operations that only such wires
    would see are left out. Wires are numbered as by `wires_of`; `inputs` may not start at 0.
    """
    block, live = _Liveness(work).block(operations, _mask(kept), _LoopExits(0, 0))
    return _clearing(_mask(inputs) & ~live) + block


class _Liveness:
    """Each method takes the wires that are live afterwards, and gives those live before."""

    def __init__(self, work: WorkBudget) -> None:
        self._work = work

    def block(
        self, operations: Sequence[Operation], live: int, exits: _LoopExits
    ) -> tuple[list[Operation], int]:
        self._work.spend(live.bit_length() // 64, len(operations) // 4 + 1)
        backwards: list[Operation] = []
        for operation in reversed(operations):
            if isinstance(operation, Break | Continue):
                backwards, live = [operation], exits[isinstance(operation, Continue)]
                continue
            if isinstance(operation, ControlFlow):
                rewrite = self._branch if operation.kind == "if" else self._loop
                needed, before = rewrite(operation, live, exits)
            else:
                needed, before = _straight(operation, live)
            if needed is not None:
                is_branch = isinstance(needed, ControlFlow) and needed.kind == "if"
                if not is_branch:  # Each arm has cleared its own.
                    backwards += _clearing((before | _mask(wires_of(needed))) & ~live)
                backwards.append(needed)
                live = before
        return backwards[::-1], live

    def _branch(
        self, branch: ControlFlow, live: int, exits: _LoopExits
    ) -> tuple[Operation | None, int]:
        arms = [self.block(block, live, exits) for block in branch.blocks]
        before = arms[0][1] | arms[1][1] | _read_by(branch)
        blocks = tuple(_clearing(before & ~needs) + block for block, needs in arms)
        is_needed = any(block for block, _ in arms)
        return ControlFlow("if", branch.condition, blocks) if is_needed else None, before

    def _loop(self, loop: ControlFlow, live: int, _: _LoopExits) -> tuple[Operation | None, int]:
        """One set of wires serves the start of every iteration."""
        at_start = live | _read_by(loop)
        while True:
            exits = _LoopExits(live, at_start)
            bodies = [self.block(block, at_start, exits) for block in loop.blocks]
            known = at_start
            for _body, needs in bodies:
                at_start |= needs
            if at_start == known:
                blocks = tuple(_clearing(at_start & ~needs) + body for body, needs in bodies)
                return ControlFlow(loop.kind, loop.condition, blocks), at_start


def _straight(operation: Operation, live: int) -> tuple[Operation | None, int]:
    """As much as is needed of an operation without control flow, and what is live before it."""
    if isinstance(operation, Assign):
        places = [i for i, bit in enumerate(operation.bits) if live & _mask([~bit])]
        if not places:
            return None, live
        if len(places) < len(operation.bits):
            value = concat(extract(operation.value, i) for i in places)
            operation = Assign(tuple(operation.bits[i] for i in places), value)
        written = _mask(~bit for bit in operation.bits)
        return operation, live & ~written | _mask(~bit for bit in bits_in(operation.value))
    wires = _mask(wires_of(operation))
    if not live & wires:
        return None, live
    if isinstance(operation, Measure):
        return operation, live & ~wires | _mask([operation.qubit])
    return operation, live & ~wires if isinstance(operation, Reset) else live | wires


def _read_by(flow: ControlFlow) -> int:
    return _mask(~bit for bit in bits_in(flow.condition))


def _mask(wires: Iterable[int]) -> int:
    """A set of wires as an integer: qubit q is its bit 2q, and the bit b its bit 2b + 1."""
    mask = 0
    for wire in wires:
        mask |= 1 << (2 * wire if wire >= 0 else 2 * ~wire + 1)
    return mask


def _clearing(mask: int) -> list[Operation]:
    resets: list[Operation] = []
    bits = []
    while mask:
        place = mask.bit_length() - 1
        mask ^= 1 << place
        if place % 2:
            bits.append(place // 2)
        else:
            resets.append(Reset(place // 2))
    return [Assign(tuple(bits), Const(0, len(bits))), *resets] if bits else resets
