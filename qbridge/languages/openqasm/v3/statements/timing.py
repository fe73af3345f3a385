"""`reset`, `barrier`, `delay`, `nop`, `box` and `durationof`."""

from __future__ import annotations

from functools import partial

from qbridge.errors import SourceError, UnsupportedError
from qbridge.ir.classical import TRUE
from qbridge.ir.footprint import OPERANDS_AN_INSTRUCTION, footprint
from qbridge.ir.instructions import (
    Barrier,
    Block,
    Box,
    Delay,
    Duration,
    DurationOf,
    Instruction,
    Reset,
)
from qbridge.ir.walk import map_blocks, walk
from qbridge.languages.openqasm.dialects.qiskit import QISKIT
from qbridge.languages.openqasm.v3.data.types import DURATION
from qbridge.languages.openqasm.v3.data.values import UNKNOWN, Time, Value
from qbridge.languages.openqasm.v3.evaluation.durations import lengths
from qbridge.languages.openqasm.v3.evaluation.qubits import Qubits, operand, with_fixed
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.state.machine import Machine
from qbridge.languages.openqasm.v3.state.paths import Action

_STEPS_A_TIMED_INSTRUCTION = 4


def directive(m: Machine, node: syntax.Directive) -> None:
    at, keyword = node.at, node.keyword
    # Qiskit wrote `initialize` as a gate.
    if keyword == "reset" and m.choice.dialect.name != QISKIT.name:
        m.refuse_in_gate("reset", at)
    durations = lengths(m, m.evaluate(node.duration), node.duration.at) if node.duration else []
    listed = [operand(m, each).data for each in node.operands]
    if m.checking or (listed and not any(listed)):
        return
    m.emitter.reserve(sum(map(len, listed)) // OPERANDS_AN_INSTRUCTION, at)
    qubits = [qubit for each in listed for qubit in each]
    if m.repeating:
        m.budget.spend(at, len(qubits) // 4)
    if not node.operands and keyword != "nop":
        qubits = list(m.frame.gate_qubits or ())
        m.spans_all_qubits |= not qubits

    def emit(fixed: Qubits) -> None:
        distinct = tuple(dict.fromkeys(fixed))
        if keyword == "reset":
            m.emitter.extend_small([Reset(qubit, at) for qubit in fixed], at)
        elif keyword == "barrier":
            m.emitter.emit(Barrier(distinct, None, at))
        elif keyword == "nop" and distinct and m.open_boxes:
            m.emitter.emit(Delay(distinct, ((0.0, "dt"),), at))
        for condition, duration in durations:
            delay = partial(m.emitter.emit, Delay(distinct, duration, at))
            if condition == TRUE:
                delay()
            else:
                m.paths.choose([(condition, delay)], None, at)

    with_fixed(m, qubits, emit, at)


def reset_variant(m: Machine, node: syntax.GateCall) -> None:
    m.refuse_in_gate("reset", node.at)
    qubits = operand(m, node.operands[0]).data

    def emit(fixed: Qubits) -> None:
        m.emitter.extend([Reset(qubit, node.at, node.name.text) for qubit in fixed])

    if not m.checking:
        with_fixed(m, qubits, emit, node.at)


def on_all_qubits(qubits: tuple[int, ...], block: Block) -> Block:
    """Fill in the barriers and delays that name no qubit, once every qubit is known."""
    filled: list[Instruction] = []
    for each in block:
        if not isinstance(each, Barrier | Delay) or each.qubits:
            filled.append(map_blocks(each, partial(on_all_qubits, qubits)))
        elif qubits and isinstance(each, Barrier):
            filled.append(Barrier(qubits, None, each.at))
        elif qubits and isinstance(each, Delay):
            filled.append(Delay(qubits, each.duration, each.at))
    return tuple(filled)


def box(m: Machine, node: syntax.Box) -> None:
    boxed(m, node.duration, partial(m.run_scope, node.body), node.at)


def boxed(m: Machine, length: syntax.Expression | None, body: Action, at: int) -> None:
    durations = lengths(m, m.evaluate(length), length.at) if length else []
    if m.checking:
        body()
        return
    if m.frame.gate_qubits is not None:
        hint = "put the box around the gate's call"
        raise UnsupportedError("a gate's definition cannot hold a box", hint=hint, at=at)

    def emit(duration: Duration | None) -> None:
        m.open_boxes += 1
        try:
            path = m.paths.collect(body, at)
        finally:
            m.open_boxes -= 1
        m.paths.follow(path._replace(body=(Box(path.body, duration, at),)), at)

    if durations[1:]:
        arms = [(condition, partial(emit, duration)) for condition, duration in durations]
        m.paths.choose(arms[:-1], arms[-1][1], at)
    else:
        emit(durations[0][1] if durations else None)


def duration_of(m: Machine, node: syntax.DurationOf) -> Value:
    if m.checking:
        m.run_scope(node.body)
        return Value(DURATION, UNKNOWN)
    mark = m.storage.mark()
    path = m.paths.collect(partial(m.run_scope, node.body), node.at)
    m.storage.undo(mark)
    if path.exits or not path.alive:
        raise SourceError("nothing can jump out of 'durationof'", at=node.at)
    body = path.body
    # It is written out wherever it is used, and one may hold others.
    m.budget.spend(node.at, _STEPS_A_TIMED_INSTRUCTION * sum(map(footprint, walk(body))))
    if m.spans_all_qubits:
        m.emitter.count_operands(m.emitter.num_qubits, node.at)
        body = on_all_qubits(tuple(range(m.emitter.num_qubits)), body)
    return Value(DURATION, Time({DurationOf(body): 1.0}))
