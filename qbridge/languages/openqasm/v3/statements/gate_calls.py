"""Applying a gate: arguments, modifiers, broadcasting, and angles made of measured bits."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

from qbridge.errors import LimitError, SourceError, counted, quoted
from qbridge.ir.angles import Angle, Symbol
from qbridge.ir.classical import Expr
from qbridge.ir.footprint import footprint
from qbridge.ir.gate_table import GPHASE
from qbridge.ir.gates import DefinedGate, Gate, StandardGate
from qbridge.ir.instructions import Apply, Instruction
from qbridge.ir.operations import expand_once, inverted, phase, to_power, under_controls
from qbridge.ir.walk import at_position
from qbridge.languages.openqasm.dialects.qiskit import QISKIT, unused_argument
from qbridge.languages.openqasm.v3.data.values import Data, Mixture, Picked
from qbridge.languages.openqasm.v3.evaluation.casts import as_real, shown
from qbridge.languages.openqasm.v3.evaluation.functions.calls import call_function
from qbridge.languages.openqasm.v3.evaluation.qubits import (
    Qubits,
    applications,
    with_fixed,
)
from qbridge.languages.openqasm.v3.evaluation.tables import cases, varies
from qbridge.languages.openqasm.v3.evaluation.type_names import constant_integer
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.state.gate_scope import KnownGate
from qbridge.languages.openqasm.v3.state.machine import Machine
from qbridge.languages.openqasm.v3.state.scopes import Function
from qbridge.languages.openqasm.v3.statements.assignments import is_variant_call
from qbridge.languages.openqasm.v3.statements.gate_definitions import instance, read_in_place
from qbridge.languages.openqasm.v3.statements.timing import boxed, reset_variant
from qbridge.parsing.names import AlreadyReported
from qbridge.parsing.operands import first_repeat

_EXACT_INTEGERS = 2**53


class _Modifier(NamedTuple):
    kind: str
    controls: int = 0
    exponent: Data = None


def gate_call(m: Machine, node: syntax.GateCall) -> None:
    name = node.name
    known = m.gates.find(name.text)
    if known is None or name.text in m.globals.entries:
        entry = m.globals.entries.get(name.text, False)
        if isinstance(entry, Function):
            _call_like_a_gate(m, entry, node)
            return
        if known is None and entry is None:
            raise AlreadyReported
        if known is None and is_variant_call(m, node, measures=False):
            reset_variant(m, node)
            return
        if known is None:
            controls = sum(_modifier(m, each).controls for each in node.modifiers)
            known = m.gates.undefined(name, max(len(node.operands) - controls, 1))
    if node.duration is None:
        _apply(m, known, node)
    else:
        boxed(m, node.duration, partial(_apply, m, known, node), node.at)


def _call_like_a_gate(m: Machine, function: Function, node: syntax.GateCall) -> None:
    if node.modifiers or node.duration:
        hint = "define it with 'gate'"
        raise SourceError("a subroutine takes no modifier or duration", hint=hint, at=node.at)
    hint = "put all its arguments in parentheses"
    m.choice.refuse_if_strict("a subroutine that is called like a gate", hint, node.at)
    call_function(m, function, node.arguments + node.operands, node.at)


def _apply(m: Machine, known: KnownGate, node: syntax.GateCall) -> None:
    at = node.at
    modifiers = [_modifier(m, each) for each in node.modifiers]
    parameters = _reals(m, node.arguments, known) if node.arguments else []
    controls = sum([modifier.controls for modifier in modifiers]) if modifiers else 0
    _check_counts(known.gate, node, controls)
    rows = applications(m, node.operands)
    if known.resets and modifiers:
        raise SourceError("a gate that resets takes no modifier", at=at)
    if known.holds_u:
        m.frame.uses_u = True
        if controls:
            doubt_phase_of_u(m, at)
    if m.checking:
        return
    if m.repeating:
        m.budget.weigh(at, len(rows) * (2 + 2 * len(modifiers) + bool(known.phase)))
    m.emitter.reserve(len(rows), at)
    is_plain = not modifiers and not known.resets and not known.phase and not known.needs_numbers
    is_plain = is_plain and known.gate is not GPHASE and Mixture not in map(type, parameters)
    if is_plain and rows[1:] and Picked not in map(type, chain.from_iterable(rows)):
        gate, angles = known.gate, tuple(parameters)
        if footprint(Apply(gate, rows[0], angles)) == 1:
            m.emitter.extend_small([Apply(gate, row, angles, at) for row in rows], at)
            return
    for row in rows:
        if is_plain and Picked not in map(type, row):
            m.emitter.emit(Apply(known.gate, tuple(row), tuple(parameters), at))
        else:
            with_fixed(m, row, partial(_on_qubits, m, known, modifiers, parameters, at), at)


def doubt_phase_of_u(m: Machine, at: int) -> None:
    if not m.choice.is_standard:
        message = "a control shows the phase of U, which is not the same for Qiskit and Braket"
        m.choice.doubt(message, QISKIT, at)


def _reals(
    m: Machine, nodes: Sequence[syntax.Expression], callee: KnownGate | None = None
) -> list[Data]:
    outer, m.in_gate_argument = m.in_gate_argument, True
    try:
        reals: list[Data] = []
        for node in nodes:
            value = m.evaluate(node)
            if (
                value.type.kind == "complex"
                and callee
                and callee.definition
                and m.choice.may_be_qiskits
            ):
                reals.append(unused_argument(callee.gate, len(reals), node.at))
            else:
                reals.append(as_real(m, value, node.at))
        return reals
    finally:
        m.in_gate_argument = outer


def _modifier(m: Machine, node: syntax.Modifier) -> _Modifier:
    if node.kind == "inv":
        return _Modifier("inv")
    if node.argument is None:
        return _Modifier(node.kind, 1)
    if node.kind != "pow":
        return _Modifier(node.kind, constant_integer(m, node.argument, "the number of controls", 1))
    (exponent,) = _reals(m, [node.argument])
    if isinstance(exponent, float) and abs(exponent) > _EXACT_INTEGERS:
        raise LimitError(
            "a power above 2**53 cannot be held exactly",
            hint="reduce the exponent by the gate's period",
            at=node.argument.at,
        )
    return _Modifier("pow", 0, exponent)


def _check_counts(gate: Gate, node: syntax.GateCall, controls: int) -> None:
    arguments, operands = node.arguments, len(node.operands)
    if len(arguments) != gate.num_parameters:
        wanted = counted(gate.num_parameters, "parameter")
        hint = None
        if len(arguments) > gate.num_parameters > 0 and _has_decimal_comma(arguments):
            hint = "if that is a decimal comma, write a point"
        message = f"{quoted(node.name.text)} takes {wanted}, not {len(arguments)}"
        raise SourceError(message, hint=hint, at=node.name.at)
    needed = gate.num_qubits + controls
    if operands != needed and not (gate is GPHASE and operands > needed):
        under = " under its controls" if controls else ""
        wanted = f"{shown(needed)} qubits" if needed > 1 else "1 qubit"
        message = f"{quoted(node.name.text)}{under} takes {wanted}, not {operands}"
        raise SourceError(message, at=node.name.at)


def _has_decimal_comma(arguments: Sequence[syntax.Expression]) -> bool:
    starts = [each.first if isinstance(each, syntax.Chain) else each for each in arguments[1:]]
    return any(isinstance(each, syntax.Number) and each.text.isdigit() for each in starts)


def _on_qubits(
    m: Machine,
    known: KnownGate,
    modifiers: Sequence[_Modifier],
    parameters: Sequence[Data],
    at: int,
    qubits: Qubits,
) -> None:
    if first_repeat(qubits) is not None:
        m.warn("for some measured values the gate is given a qubit twice, and is left out", at)
        return

    def emit(*numbers: Angle) -> None:
        m.emitter.extend(_operations(m, known, modifiers, numbers, qubits, at))

    exponents = [each.exponent for each in modifiers if each.kind == "pow"]
    numbers = [*exponents, *parameters]
    arms: Sequence[tuple[Expr, Sequence[Angle]]]
    if not varies(*numbers):
        emit(*numbers)
        return
    if known.definition and not modifiers:
        read_in_place(m, known.definition, parameters, qubits)
        return
    if _angles_add(known.gate, numbers):
        (varying,) = [index for index, each in enumerate(numbers) if varies(each)]
        offset, terms = numbers[varying]
        before, after = numbers[:varying], numbers[varying + 1 :]
        if offset != 0:
            emit(*before, offset, *after)
        arms = [(condition, [*before, amount, *after]) for condition, amount in terms.items()]
    else:
        arms = cases(m, lambda *fixed: fixed, numbers, at)
    for condition, fixed in arms:
        m.paths.choose([(condition, partial(emit, *fixed))], None, at)


def _angles_add(gate: Gate, numbers: Sequence[Data]) -> bool:
    """Whether applying the gate once for each term of what varies is the same as their sum."""
    others = [number for number in numbers if not varies(number)]
    if len(others) < len(numbers) - 1:
        return False
    if len(numbers) - gate.num_parameters == 1 and varies(numbers[0]):
        return True
    is_rotation = isinstance(gate, StandardGate) and gate.num_parameters == 1
    return is_rotation and varies(numbers[-1]) and all(map(_is_whole, others))


def _is_whole(number: Data) -> bool:
    return isinstance(number, float) and number.is_integer()


def _operations(
    m: Machine,
    known: KnownGate,
    modifiers: Sequence[_Modifier],
    numbers: Sequence[Angle],
    qubits: Qubits,
    at: int,
) -> Sequence[Instruction]:
    """`numbers` has the exponents, from left to right, and then the parameters."""
    count = len(numbers) - known.gate.num_parameters
    exponents, parameters = list(numbers[:count]), tuple(numbers[count:])
    first = sum(modifier.controls for modifier in modifiers)
    targets = tuple(qubits[first : first + known.gate.num_qubits])
    operations = [Apply(known.gate, targets, parameters, at)]
    if known.needs_numbers:
        operations = [Apply(instance(m, known, parameters), targets, (), at)]
    elif known.phase and not m.frame.qiskit_phases:
        if not all(map(_is_whole, exponents)):
            # A fractional power of a product is not the product of the powers.
            operations = [Apply(_with_phase(known), targets, parameters, at)]
        elif (angle := known.phase(*parameters)) != 0:
            operations.append(phase(angle, at))
    if known.resets:
        return list(at_position(expand_once(operations[0]) or (), at))
    for kind, controls, _ in reversed(modifiers):
        if kind == "inv":
            operations = [inverted(each) for each in operations]
        elif kind == "pow":
            exponent = exponents.pop()
            operations = [_raised(each, exponent) for each in operations]
        else:
            first -= controls
            own, states = qubits[first : first + controls], (int(kind == "ctrl"),) * controls
            operations = [under_controls(each, own, states) for each in operations]
    return operations


def _raised(operation: Apply, exponent: Angle) -> Apply:
    if operation.gate is GPHASE and _is_whole(exponent):
        return phase(exponent * operation.parameters[0], operation.at)
    return to_power(operation, exponent)


def _with_phase(known: KnownGate) -> Gate:
    if () not in known.instances:
        gate = known.gate
        assert isinstance(gate, StandardGate) and known.phase
        names = tuple([f"p{index}" for index in range(gate.num_parameters)])
        symbols = tuple(map(Symbol, names))
        body = Apply(gate, (0,), symbols), phase(known.phase(*symbols))
        known.instances[()] = DefinedGate(f"phased_{gate.name}", 1, names, body)
    return known.instances[()]
