"""Leaves out the instructions that cannot change any outcome."""

from __future__ import annotations

from qbridge.ir.instructions import Apply, Barrier, Block, Delay, If, Measure, Noise, Reset, While
from qbridge.ir.walk import qubits_in
from qbridge.passes.analysis.survey import bits_used


def in_light_cone(body: Block) -> Block:
    """Only what some measurement, branch or loop can depend on.

    Such as noise after a qubit's last measurement, the rest would have each shot simulated
    apart. The joint distribution of the bits is kept, but not the state, nor what is printed of it.
    """
    needed: set[int] = set()
    kept = []
    for each in reversed(body):
        if type(each) is Apply or type(each) is Noise:
            if needed.isdisjoint(each.qubits):
                continue
            needed.update(each.qubits)
        elif type(each) is Measure:
            needed.add(each.qubit)
        elif type(each) is Reset:
            if each.qubit not in needed:
                continue
            needed.remove(each.qubit)
        elif type(each) is Barrier:
            continue
        elif type(each) is not Delay:
            needed |= qubits_in([each])
        kept.append(each)
    return tuple(reversed(kept))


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
