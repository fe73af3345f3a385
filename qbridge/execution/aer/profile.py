"""What in a lowered circuit decides how it can be simulated."""

from __future__ import annotations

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
    """Those that Aer has to simulate."""
    gates: frozenset[Gate]
    kinds: frozenset[type]
    size: int
    measurements: int
    sampled: bool
    """Measurements come last, so one pass through the gates serves every shot."""
    loop_at: int | None
    """The position of the first loop that may never end."""


def profile_of(body: Block) -> Profile:
    nested = not {If, While}.isdisjoint(map(type, body))
    flat = list(walk(body)) if nested else body
    gates = [each for each in flat if type(each) is Apply]
    others = [each for each in flat if type(each) is not Apply]
    kinds = frozenset(map(type, others))
    qubits = qubits_in(each for each in others if isinstance(each, _ACTS_ON_STATE))
    qubits.update(*set(map(itemgetter(1), gates)))
    return Profile(
        qubits=tuple(sorted(qubits)),
        gates=frozenset(map(itemgetter(0), gates)),
        kinds=kinds,
        size=len(flat),
        measurements=sum(type(each) is Measure for each in others),
        sampled=kinds.isdisjoint({If, While, Assign, Reset}) and not any(after_measurement(body)),
        loop_at=next((each.at for each in others if isinstance(each, While)), None),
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


def without_idle_resets(body: Block) -> Block:
    """Without resets of qubits that are still 0, which would have each shot simulated apart."""
    if Reset not in map(type, body):
        return body
    used: set[int] = set()
    kept = []
    for each in body:
        if isinstance(each, Apply):
            used.update(each.qubits)
        elif isinstance(each, Reset) and each.qubit not in used:
            continue
        elif isinstance(each, Noise | If | While):
            used |= qubits_in([each])
        kept.append(each)
    return tuple(kept)
