"""Encodes barriers and other instructions that Cirq lacks as tagged operations, and decodes them.

The 1 in a tag is its format version.
"""

from __future__ import annotations

import json
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

import cirq
import sympy

from qbridge.errors import UnsupportedError
from qbridge.frameworks.cirq.exporting.angles import to_value
from qbridge.frameworks.cirq.importing.angles import from_value, is_symbolic
from qbridge.ir.angles import Angle, Symbolic
from qbridge.ir.gate_table import GATES
from qbridge.ir.instructions import (
    PICOSECONDS,
    Annotation,
    Apply,
    Barrier,
    BoxStart,
    Delay,
    Duration,
    Instruction,
    Measure,
    Reset,
    TimeUnit,
    Verbatim,
    is_variant,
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
INIT = "qbridge.1.init"
ASM = "qbridge.1.asm"
"""The back end's name and its text follow."""
BOX = "qbridge.1.box"
"""As JSON, the units of its length and its annotations follow; then the length's amounts."""
BOX_END = "qbridge.1.box_end"
VARIANT = "qbridge.1.variant"
"""On a measurement or a reset. A device's name for it follows for each qubit, or an empty one."""

# A wait in dt or in cycles takes no time in Cirq, and its tag holds the amount.
_PICOSECONDS: Mapping[str, int] = dict([("dt", 0), ("cycle", 0), *PICOSECONDS.items()])


def idle(qubit: cirq.Qid) -> cirq.Operation:
    return cirq.I.on(qubit).with_tags(IDLE)


def barrier(qubits: Sequence[cirq.Qid], instruction: Barrier) -> cirq.Operation:
    label, mark = instruction.label, instruction.mark
    tags: tuple[Hashable, ...]
    if isinstance(mark, BoxStart):
        units = None if mark.duration is None else [unit for _, unit in mark.duration]
        texts = [(each.namespace, each.payload) for each in mark.annotations]
        amounts = [_tidy(to_value(amount)) for amount, _ in mark.duration or ()]
        tags = BOX, json.dumps([units, texts]), *amounts
    elif mark is not None:
        tags = (INIT if mark == "init" else BOX_END,)
    else:
        tags = (BARRIER,) if label is None else (BARRIER, label)
    return cirq.IdentityGate(len(qubits)).on(*qubits).with_tags(*tags)


def asm(qubits: Sequence[cirq.Qid], block: Verbatim) -> cirq.Operation:
    nothing = cirq.IdentityGate(len(qubits)) if qubits else cirq.GlobalPhaseGate(1)
    return nothing.on(*qubits).with_tags(ASM, block.name, block.text)


def with_variants(operation: cirq.Operation, names: Sequence[str | None]) -> cirq.Operation:
    return (
        operation.with_tags(VARIANT, *[name or "" for name in names]) if any(names) else operation
    )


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
        case cirq.IdentityGate(), (str(mark), *_) if mark in (INIT, BOX_END):
            return [Barrier(qubits, mark="init" if mark == INIT else "box_end")]
        case cirq.IdentityGate(), (str(mark), str(facts), *amounts) if mark == BOX:
            return [Barrier(qubits, mark=_box_start(facts, amounts))]
        case _, (str(mark), str(name), str(text), *_) if mark == ASM and _does_nothing(gate):
            return [Verbatim("asm", name, text)]
        case cirq.WaitGate(duration=duration), (str(mark), str(unit), amount, *_) if (
            mark == DELAY and unit in _PICOSECONDS and isinstance(amount, int | float | sympy.Expr)
        ):
            if duration == _duration(amount, unit):
                return [Delay(qubits, ((from_value(amount), cast(TimeUnit, unit)),))]
    return None


def _does_nothing(gate: cirq.Gate | None) -> bool:
    return isinstance(gate, cirq.IdentityGate) or gate == cirq.GlobalPhaseGate(1)


def _box_start(facts: str, amounts: Sequence[Any]) -> BoxStart | None:
    with suppress(TypeError, ValueError, RecursionError):
        units, texts = json.loads(facts)
        annotations = tuple(Annotation(str(namespace), str(text)) for namespace, text in texts)
        if units is None:
            return BoxStart(None, annotations)
        terms = list(zip(amounts[: len(units)], units, strict=True))
        if all(isinstance(n, int | float | sympy.Expr) and u in _PICOSECONDS for n, u in terms):
            return BoxStart(tuple((from_value(n), unit) for n, unit in terms), annotations)
    return None


def apply_tags(body: list[Instruction], tags: Sequence[Hashable], qubits: Sequence[int]) -> None:
    """For tags that amend their operation, which `body` now ends with."""
    if tags[0] == PHASE:
        fold_phase(body)
    if tags[0] != VARIANT:
        return
    names = dict(zip(qubits, tags[1:], strict=False))
    for place in range(max(0, len(body) - len(qubits)), len(body)):
        each = body[place]
        if isinstance(each, Measure | Reset):
            name = names.get(each.qubit)
            if isinstance(name, str) and is_variant(name, measures=isinstance(each, Measure)):
                body[place] = replace(each, variant=name)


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
