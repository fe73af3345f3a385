"""Boxes as pairs of marked barriers, which any lowering leaves in place, and back."""

from __future__ import annotations

from collections.abc import Sequence

from qbridge.ir.instructions import Barrier, Block, Box, BoxStart, Delay, Instruction
from qbridge.ir.walk import map_blocks, qubits_in
from qbridge.passes.analysis.survey import bits_read, bits_written
from qbridge.positions import SourceMap


def with_boxes_opened(block: Sequence[Instruction]) -> Block:
    opened: list[Instruction] = []
    for each in block:
        if isinstance(each, Box):
            qubits = tuple(sorted(qubits_in(each.body)))
            opened.append(Barrier(qubits, None, each.at, BoxStart(each.duration, each.annotations)))
            opened += with_boxes_opened([inner for inner in each.body if not is_idle(inner)])
            opened.append(Barrier(qubits, None, each.at, "box_end"))
        else:
            opened.append(map_blocks(each, with_boxes_opened))
    return tuple(opened)


def idle(qubit: int, at: int) -> Delay:
    """What makes a qubit that a box does not use a part of it, as OpenQASM's `nop` does."""
    return Delay((qubit,), ((0, "dt"),), at)


def is_idle(instruction: Instruction) -> bool:
    return isinstance(instruction, Delay) and instruction.duration == ((0, "dt"),)


def spanning(body: Block, qubits: Sequence[int], at: int) -> Block:
    """The body of a box on all of `qubits`."""
    used = qubits_in(body)
    return (*[idle(qubit, at) for qubit in qubits if qubit not in used], *body)


def with_boxes_closed(block: Block, sources: SourceMap) -> Block:
    """Undo `with_boxes_opened`, after a framework has mixed other qubits' work in.

    A box that was edited so that it cannot be closed stays as barriers, and is reported.
    """
    unclosed: list[int] = []

    def close_all(block: Block) -> Block:
        made: list[Instruction] = []
        starts: dict[frozenset[int], list[Barrier]] = {}
        for each in block:
            made.append(map_blocks(each, close_all))
            if not isinstance(each, Barrier):
                continue
            if isinstance(each.mark, BoxStart):
                starts.setdefault(frozenset(each.qubits), []).append(each)
            elif each.mark == "box_end" and (waiting := starts.get(frozenset(each.qubits))):
                _close(made, waiting.pop())
        for place, each in enumerate(made):
            if isinstance(each, Barrier) and each.mark not in (None, "init"):
                made[place] = Barrier(each.qubits, None, each.at)
                unclosed.append(each.at)
        return tuple(made)

    closed = close_all(block)
    if unclosed:
        message = "this box is no longer whole: its body stays, between two barriers"
        sources.report_loss(message, min(unclosed))
    return closed


def _close(made: list[Instruction], start: Barrier) -> None:
    """Make a box of what follows `start` on its qubits, unless other work must stay in between."""
    place = next((i for i in reversed(range(len(made))) if made[i] is start), None)
    if place is None or not isinstance(start.mark, BoxStart):
        return
    own = set(start.qubits)
    before: list[Instruction] = []
    inside: list[Instruction] = []
    after: list[Instruction] = []
    held, later = _Wires(), _Wires()
    for each in made[place + 1 : -1]:
        wires = _Wires(each)
        if wires.qubits & own or (not wires.qubits and held.precedes(wires)):
            if later.precedes(wires):
                return
            inside.append(each)
            held.add(wires)
        elif held.precedes(wires) or later.precedes(wires):
            after.append(each)
            later.add(wires)
        else:
            before.append(each)
    body = spanning(tuple(inside), start.qubits, start.at)
    made[place:] = [
        *before,
        Box(body, start.mark.duration, start.at, start.mark.annotations),
        *after,
    ]


class _Wires:
    """The qubits and bits that instructions touch."""

    def __init__(self, *block: Instruction) -> None:
        self.qubits = qubits_in(block)
        self._read, self._written = bits_read(block), bits_written(block)

    def add(self, other: _Wires) -> None:
        self.qubits |= other.qubits
        self._read |= other._read
        self._written |= other._written

    def precedes(self, other: _Wires) -> bool:
        """Whether `other`, which is written later, has to stay later."""
        shared = self._written & (other._read | other._written) or self._read & other._written
        return bool(shared or self.qubits & other.qubits)
