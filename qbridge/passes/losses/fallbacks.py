"""Replaces each instruction that a target cannot hold by the nearest one that it can."""

from __future__ import annotations

from dataclasses import replace
from typing import TypeVar

from qbridge.ir.gates import Controlled, DefinedGate, Gate, Inverse, Power, StandardGate
from qbridge.ir.instructions import (
    Apply,
    Barrier,
    Block,
    Box,
    BoxStart,
    Delay,
    Duration,
    Instruction,
    Measure,
    Reset,
    TimeUnit,
    Verbatim,
)
from qbridge.ir.walk import map_blocks, qubits_in
from qbridge.passes.boxes import is_idle
from qbridge.passes.losses.declarations import Keeps
from qbridge.passes.losses.kinds import (
    DELAYS,
    Kind,
    kind_of_annotation,
    kind_of_time,
    kinds_of,
    kinds_of_length,
)

_Boxed = TypeVar("_Boxed", Box, BoxStart)

_OTHER_STEP: dict[Kind, tuple[Kind, TimeUnit]] = {
    Kind.CYCLES: (Kind.SAMPLES, "dt"),
    Kind.SAMPLES: (Kind.CYCLES, "cycle"),
}
_CONSEQUENCES = {
    Kind.CYCLES: "each cycle, the time of a one-qubit gate, becomes one dt",
    Kind.SAMPLES: "each dt becomes one cycle, the time of a one-qubit gate",
    Kind.VERBATIM: "a compiler may change its gates",
    Kind.VARIANT: "the ordinary one takes its place",
    Kind.PHYSICAL_QUBITS: "they keep their numbers, but a compiler may move them",
    Kind.ERROR_MODEL: "the error model is left out, and only qbridge.run applies it",
    Kind.CALIBRATION: "calibrations are left out",
}


class Fallbacks:
    def __init__(self, keeps: Keeps) -> None:
        self._kept = keeps.kept
        self._holds = keeps.holds
        self._stays = {*keeps.kept, *keeps.ignored & DELAYS}
        self._has_barriers = Kind.BARRIER in keeps.kept
        self._gates: dict[Gate, Gate] = {}

    def describe(self, kind: Kind) -> str:
        """What `block` does with a kind that is not kept, for the warning."""
        if kind in DELAYS and not self._other_step(kind):
            if Kind.DELAY in self._kept:
                return "a time that a device chooses counts as 0"
            if Kind.CYCLES in self._kept:
                return "it waits only for whole cycles, so a barrier takes its place"
            return "a barrier takes its place" if self._has_barriers else "it is left out"
        if kind is Kind.BOX:
            return "its body stays" + ", between two barriers" * self._has_barriers
        return _CONSEQUENCES.get(kind, "it is left out")

    def block(self, block: Block) -> Block:
        made: list[Instruction] = []
        for each in block:
            if type(each) is not Apply:
                made += self._instruction(map_blocks(each, self.block))
            elif type(each.gate) is StandardGate:
                made.append(each)
            else:
                made.append(each._replace(gate=self._gate(each.gate)))
        return tuple(made)

    def _gate(self, gate: Gate) -> Gate:
        if isinstance(gate, Controlled | Inverse | Power):
            return replace(gate, base=self._gate(gate.base))
        if isinstance(gate, DefinedGate) and gate not in self._gates:
            body = self.block(gate.body)
            self._gates[gate] = gate if body == gate.body else replace(gate, body=body)
        return self._gates.get(gate, gate)

    def _instruction(self, each: Instruction) -> Block:
        match each:
            case Measure(variant=str(name)) | Reset(variant=str(name)):
                return (each if self._holds(Kind.VARIANT, name) else replace(each, variant=None),)
            case Box() if Kind.BOX in self._kept:
                return (self._box(each),)
            case Box(body, _, at):
                fence = self._barrier(tuple(sorted(qubits_in(body))), at)
                return (*fence, *[inner for inner in body if not is_idle(inner)], *fence)
            case Barrier(mark=BoxStart() | "box_end") if Kind.BOX not in self._kept:
                return self._barrier(each.qubits, each.at)
            case Barrier(mark=BoxStart() as start):
                return (replace(each, mark=self._box(start)),)
            case Delay():
                return self._delay(each)
            case Barrier() | Verbatim():
                return (each,) if all(kind in self._kept for kind, _ in kinds_of(each)) else ()
        return (each,)

    def _box(self, box: _Boxed) -> _Boxed:
        timed = all(kind in self._kept for kind in kinds_of_length(box.duration or ()))
        return replace(
            box,
            duration=box.duration if timed else None,
            annotations=tuple(a for a in box.annotations if kind_of_annotation(a) in self._kept),
        )

    def _barrier(self, qubits: tuple[int, ...], at: int) -> Block:
        return (Barrier(qubits, None, at),) if qubits and self._has_barriers else ()

    def _delay(self, delay: Delay) -> Block:
        terms: Duration = ()
        for amount, unit in delay.duration:
            kind = kind_of_time(amount, unit)
            if kind in self._stays:
                terms += ((amount, unit),)
            elif other := self._other_step(kind):
                terms += ((amount, other),)
            elif amount != 0 and Kind.DELAY not in self._kept:
                return self._barrier(delay.qubits, delay.at)
        return (replace(delay, duration=terms),) if self._stays & DELAYS else ()

    def _other_step(self, kind: Kind) -> TimeUnit | None:
        """A target that counts time in one sort of step takes the count of the other sort."""
        other, unit = _OTHER_STEP.get(kind, (None, None))
        return unit if other in self._kept else None
