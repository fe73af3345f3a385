"""Operations that Cirq lacks, as harmless ones with a tag. The 1 in a tag is its format."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, cast

import cirq
import sympy

from qbridge.errors import UnsupportedError
from qbridge.frameworks.cirq.angles import from_value, is_symbolic, to_value
from qbridge.ir.angles import Angle, Symbolic
from qbridge.ir.gate_table import GATES
from qbridge.ir.instructions import (
    PICOSECONDS,
    Apply,
    Barrier,
    Delay,
    Duration,
    Instruction,
    TimeUnit,
)
from qbridge.ir.operations import phase
from qbridge.ir.walk import qubits_in

IDLE = "qbridge.1.idle"
BARRIER = "qbridge.1.barrier"
"""A label may follow."""
DELAY = "qbridge.1.delay"
"""The unit and the amount follow."""
PHASE = "qbridge.1.phase"
"""On a Z rotation that undoes the gate before it, but for a symbolic global phase."""

# A wait in dt or in cycles takes no time in Cirq, and its tag holds the amount.
_PICOSECONDS: Mapping[str, int] = dict([("dt", 0), ("cycle", 0), *PICOSECONDS.items()])


def idle(qubit: cirq.Qid) -> cirq.Operation:
    return cirq.I.on(qubit).with_tags(IDLE)


def barrier(qubits: Sequence[cirq.Qid], label: str | None) -> cirq.Operation:
    labels = () if label is None else (label,)
    return cirq.IdentityGate(len(qubits)).on(*qubits).with_tags(BARRIER, *labels)


def waits(qubits: Sequence[cirq.Qid], delay: Delay) -> list[cirq.Operation]:
    """One wait for the part of the delay that is in dt, and one for the rest."""
    terms = [(amount, unit) for amount, unit in delay.duration if isinstance(unit, str)]
    amounts: dict[str, Angle] = {} if terms else {"ns": 0.0}
    mixed = len({unit for _, unit in terms} & PICOSECONDS.keys()) > 1
    for amount, unit in terms:
        if mixed and unit in PICOSECONDS:
            amount, unit = amount * _PICOSECONDS[unit], "ps"
        amounts[unit] = amounts.get(unit, 0.0) + amount
    if any(not isinstance(amount, Symbolic) and amount < 0 for amount in amounts.values()):
        raise UnsupportedError("Cirq cannot hold a negative time in a delay", at=delay.at)
    return [_wait(qubits, _tidy(to_value(amount)), unit) for unit, amount in amounts.items()]


def _wait(qubits: Sequence[cirq.Qid], amount: Any, unit: str) -> cirq.Operation:
    wait = cirq.WaitGate(_duration(amount, unit), len(qubits)).on(*qubits)
    return wait if unit == "ns" else wait.with_tags(DELAY, unit, amount)


def _duration(amount: Any, unit: str) -> cirq.Duration:
    if unit == "ns":
        return cirq.Duration(nanos=amount)
    return cirq.Duration(picos=_tidy(amount * _PICOSECONDS[unit]))


def _tidy(amount: Any) -> Any:
    if is_symbolic(amount):
        return amount
    return int(amount) if float(amount).is_integer() else float(amount)


def wait_duration(gate: cirq.WaitGate) -> Duration:
    picos = gate.duration.total_picos()
    if is_symbolic(picos):
        return ((from_value(picos / 1000), "ns"),)
    amount = float(picos)
    return ((amount / 1000, "ns"),) if amount / 1000 * 1000 == amount else ((amount, "ps"),)


def marked(
    gate: cirq.Gate | None, tags: Sequence[Hashable], qubits: tuple[int, ...]
) -> list[Instruction] | None:
    """What a tagged operation stands for, or None if it is no mark or was changed since."""
    match gate, tags:
        case cirq.IdentityGate(), (str(mark), *_) if mark == IDLE:
            return []
        case cirq.IdentityGate(), (str(mark), *rest) if mark == BARRIER:
            return [Barrier(qubits, rest[0] if rest and isinstance(rest[0], str) else None)]
        case cirq.WaitGate(duration=duration), (str(mark), str(unit), amount, *_) if (
            mark == DELAY and unit in _PICOSECONDS and isinstance(amount, int | float | sympy.Expr)
        ):
            if duration == _duration(amount, unit):
                return [Delay(qubits, ((from_value(amount), cast(TimeUnit, unit)),))]
    return None


def fold_phase(body: list[Instruction]) -> None:
    """If the body ends in a Z rotation that undoes the gate before it, leave only their phase."""
    last = body[-1] if body else None
    if not isinstance(last, Apply) or last.gate is not GATES["rz"]:
        return
    for position in range(len(body) - 2, -1, -1):
        before = body[position]
        if last.qubits[0] in qubits_in([before]):
            if isinstance(before, Apply) and before.gate is GATES["p"]:
                angle = to_value(before.parameters[0])
                if sympy.expand(angle + to_value(last.parameters[0])) == 0:
                    body[position] = phase(from_value(angle / 2))
                    body.pop()
            return
