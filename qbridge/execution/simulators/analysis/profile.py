"""What in a lowered circuit decides how it can be simulated."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from operator import itemgetter

from qbridge.execution.shots.epilogue import bits_used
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
    sampled: bool
    """Measurements come last, so one pass through the gates serves every shot."""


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
        sampled=kinds.isdisjoint({If, While, Assign, Reset}) and not any(after_measurement(body)),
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


def without_idle_steps(body: Block) -> Block:
    """Without resets and first measurements of qubits that are still 0.

    A reset would have each shot simulated apart, and a measured qubit doubles the state.
    """
    used: set[int] = set()
    written: set[int] = set()
    kept = []
    for each in body:
        if type(each) is Apply:
            used.update(each[1])
        elif (
            isinstance(each, Reset | Measure)
            and each.qubit not in used
            and (isinstance(each, Reset) or each.bit not in written)
        ):
            continue
        else:
            written |= bits_used([each])[1]
            if isinstance(each, Noise | If | While):
                used |= qubits_in([each])
        kept.append(each)
    return tuple(kept)
