"""Qubit operands: registers, their parts, hardware qubits, and those that a measurement picks."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

from qbridge.errors import SourceError, UnsupportedError
from qbridge.ir.footprint import OPERANDS_AN_INSTRUCTION
from qbridge.languages.openqasm.v3.data.types import QUBIT, Type
from qbridge.languages.openqasm.v3.data.values import UNKNOWN, Data, Picked, Value
from qbridge.languages.openqasm.v3.evaluation.indexing import plain_element, select
from qbridge.languages.openqasm.v3.evaluation.promotion import note_qubit_index
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.state.machine import Machine
from qbridge.parsing.names import AlreadyReported
from qbridge.parsing.numerals import integer
from qbridge.parsing.operands import broadcast, check_distinct

Qubits: TypeAlias = Sequence[Data]
"""Numbers and Picked; UNKNOWN in code that is only checked."""


def hardware_qubit(m: Machine, node: syntax.HardwareQubit) -> Value:
    if m.frame.gate_qubits is not None:
        raise SourceError("a gate cannot name a hardware qubit", hint="pass it in", at=node.at)
    number = integer(node.text[1:], m.limits, node.at)
    if m.emitter.qubit_registers:
        raise mixed_qubits(node.at)
    if not m.checking:
        m.emitter.add_qubits(None, max(number + 1 - m.emitter.num_qubits, 0), node.at)
        m.physical = True
    return Value(QUBIT, (number,), const=True)


def mixed_qubits(at: int) -> UnsupportedError:
    return UnsupportedError(
        "a circuit cannot have both declared qubits and hardware qubits",
        hint="use only one kind",
        at=at,
    )


def settled(m: Machine, value: Value) -> Value:
    """In code that is only checked, a qubit that a variable chose could be any."""
    if m.checking and not value.const:
        return Value(value.type, [UNKNOWN] * len(value.data))
    return value


def indexed_qubits(m: Machine, base: Value, node: syntax.Indexed) -> Value:
    of, qubits, const = base
    for positions in node.indices:
        if of.width is None:
            raise SourceError("a single qubit cannot be indexed", at=positions[0].at)
        if positions[1:]:
            hint = "to select several qubits, write a set, as in q[{0, 2}]"
            raise SourceError("qubits have only one dimension", hint=hint, at=positions[1].at)
        options, fixed = select(m, positions[0], of.width)
        if m.wraps:
            note_qubit_index(m, positions[0].at)
        const = const and fixed
        first = options[0][1]
        if isinstance(first, int) and len(options) == 1:
            of, qubits = QUBIT, (qubits[first],)
            continue
        of = QUBIT if isinstance(first, int) else Type("qubit", len(first))
        rows = [[qubits[i] for i in ([at] if isinstance(at, int) else at)] for _, at in options]
        conditions = tuple([condition for condition, _ in options])
        qubits = (
            [Picked(conditions, each) for each in zip(*rows, strict=True)] if rows[1:] else rows[0]
        )
    return settled(m, Value(of, qubits, const))


def operand(m: Machine, node: syntax.Expression) -> Value:
    if not m.checking and (plain := plain_element(node)):
        base, number = m.look_up(plain[0]), plain[1]
        if type(base) is Value and base.type.kind == "qubit" and number < (base.type.width or 0):
            return Value(QUBIT, (base.data[number],), base.const)
    value = m.evaluate(node)
    if value.type.kind != "qubit":
        raise SourceError(f"expected a qubit, not {value.type}", at=node.at)
    if value.data is UNKNOWN:
        raise AlreadyReported
    return settled(m, value)


def applications(m: Machine, nodes: Sequence[syntax.Expression]) -> list[tuple[Data, ...]]:
    """The qubits of each application of a gate to these operands."""
    values, places = [operand(m, node) for node in nodes], [node.at for node in nodes]
    single = [value.type.width is None for value in values]
    if all(single):
        rows = [tuple([value.data[0] for value in values])]
    else:
        operands = len(values) * max(len(value.data) for value in values)
        m.emitter.reserve(operands // OPERANDS_AN_INSTRUCTION, places[0])
        rows = broadcast([value.data for value in values], places, single)
        if m.repeating:
            m.budget.spend(places[0], len(rows) // 4)
    check_distinct(rows, places, ignored=UNKNOWN)
    return rows


def with_fixed(m: Machine, qubits: Qubits, action: Callable[[Qubits], object], at: int) -> None:
    """Run the action on numbered qubits, in a branch for each way that they may be picked."""
    picked = next((qubit for qubit in qubits if type(qubit) is Picked), None)
    if picked is None:
        action(qubits)
        return
    m.budget.spend(at, len(picked.conditions) * len(qubits))
    alike = [type(qubit) is Picked and qubit.conditions == picked.conditions for qubit in qubits]

    def option(number: int) -> None:
        fixed = [q.options[number] if same else q for q, same in zip(qubits, alike, strict=True)]
        with_fixed(m, fixed, action, at)

    arms = [(condition, partial(option, i)) for i, condition in enumerate(picked.conditions)]
    m.paths.choose(arms, None, at, exclusive=True)
