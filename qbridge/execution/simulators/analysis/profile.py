"""Counts a lowered circuit's qubits, gates and other instructions, for the choice of method."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from operator import itemgetter

from qbridge.ir.gates import Gate
from qbridge.ir.instructions import (
    Apply,
    Assign,
    Block,
    If,
    Instruction,
    Measure,
    Noise,
    Print,
    Reset,
    While,
)
from qbridge.ir.walk import qubits_in, walk

_ACTS_ON_STATE = Apply | Measure | Reset | Noise | Print


@dataclass(frozen=True)
class Profile:
    qubits: tuple[int, ...]
    """Those that have to be simulated."""
    gates: Counter[Gate]
    counts: Counter[type]
    """Of the instructions that are not gates, by their type."""
    size: int
    measures_last: bool
    """There is no classical control, and nothing acts on a qubit after its measurement."""

    @property
    def kinds(self) -> frozenset[type]:
        return frozenset(self.counts)

    @property
    def sampled(self) -> bool:
        """Noise aside, one pure state serves every shot."""
        return self.measures_last and Reset not in self.counts


def profile_of(body: Block) -> Profile:
    nested = not {If, While}.isdisjoint(map(type, body))
    flat = list(walk(body)) if nested else body
    gates = [each for each in flat if type(each) is Apply]
    others = [each for each in flat if type(each) is not Apply]
    counts = Counter(map(type, others))
    qubits = qubits_in(each for each in others if isinstance(each, _ACTS_ON_STATE))
    qubits.update(*set(map(itemgetter(1), gates)))
    return Profile(
        qubits=tuple(sorted(qubits)),
        gates=Counter(map(itemgetter(0), gates)),
        counts=counts,
        size=len(flat),
        measures_last={If, While, Assign}.isdisjoint(counts) and not any(after_measurement(body)),
    )


def after_measurement(body: Block) -> Iterator[Instruction]:
    """The instructions of a flat block that a measurement's outcome can reach."""
    kinds = list(map(type, body))
    measured: set[int] = set()
    for each in body[kinds.index(Measure) :] if Measure in kinds else ():
        if isinstance(each, Measure):
            measured.add(each.qubit)
        elif isinstance(each, Print) or (
            isinstance(each, _ACTS_ON_STATE) and not measured.isdisjoint(qubits_in([each]))
        ):
            yield each
