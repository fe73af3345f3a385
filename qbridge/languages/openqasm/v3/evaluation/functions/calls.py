"""Calls of subroutines. Each is read in place, with what is known of its arguments."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from qbridge.errors import SourceError, UnsupportedError, counted, quoted
from qbridge.languages.openqasm.v3.data.types import VOID
from qbridge.languages.openqasm.v3.data.values import UNKNOWN, Value, zero
from qbridge.languages.openqasm.v3.evaluation import places
from qbridge.languages.openqasm.v3.evaluation.casts import convert
from qbridge.languages.openqasm.v3.evaluation.functions.externs import call_extern
from qbridge.languages.openqasm.v3.evaluation.qubits import operand
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.state.machine import Frame, Machine
from qbridge.languages.openqasm.v3.state.scopes import Function, Parameter, Place, Scope
from qbridge.limits import exceeded
from qbridge.parsing.operands import first_repeat, repeated_qubit

_STEPS_A_CALL = 5


def call_function(
    m: Machine, function: Function, nodes: Sequence[syntax.Expression], at: int
) -> Value:
    if len(nodes) != len(function.parameters):
        wanted = counted(len(function.parameters), "argument")
        raise SourceError(f"{quoted(function.name)} takes {wanted}, not {len(nodes)}", at=at)
    in_argument, m.in_gate_argument = m.in_gate_argument, False
    arguments = [_argument(m, *each) for each in zip(function.parameters, nodes, strict=True)]
    _refuse_overlaps(m, function, arguments, at)
    if m.checking:
        result = Value(function.result, UNKNOWN)
    elif function.definition is None:
        result = call_extern(m, function, arguments, at)
    else:
        result = _run(m, function, function.definition, arguments, at)
    m.in_gate_argument = in_argument
    return result


def _argument(m: Machine, parameter: Parameter, node: syntax.Expression) -> Value | Place:
    of = parameter.type
    if of.kind == "qubit":
        value = operand(m, node)
        if len(value.data) != of.length:
            raise SourceError(f"expected {of}, not {value.type}", at=node.at)
        return Value(of, value.data, value.const)
    if of.kind != "array":
        return convert(m, m.evaluate(node), of, node.at)
    found = places.writable(m, node) if parameter.mutable else places.find(m, node)
    if found.type.element != of.element or not found.type.fits_shape(of):
        raise SourceError(f"expected {of}, not {found.type}", at=node.at)
    fixed_as = None if parameter.mutable else "a readonly array"
    if isinstance(found, places.Found) and not found.options[1:]:
        return found.options[0][1]._replace(fixed_as=fixed_as)
    if parameter.mutable:
        raise UnsupportedError(
            "a measurement cannot choose which part of an array is passed as mutable",
            hint="pass the whole array and the index",
            at=node.at,
        )
    return places.variable(m, found.type, places.read(m, found, node.at).data, fixed_as)


def _refuse_overlaps(
    m: Machine, function: Function, arguments: Sequence[Value | Place], at: int
) -> None:
    given = [each for each in arguments if isinstance(each, Value) and each.type.kind == "qubit"]
    qubits = [qubit for each in given for qubit in each.data] if given[1:] else []
    if first_repeat(qubits, UNKNOWN) is not None:
        raise repeated_qubit(None, at)
    mutable = [each for each in arguments if isinstance(each, Place) and not each.fixed_as]
    if mutable[1:] and not m.checking:
        cells = [cell for place in mutable for cell in place.cells]
        if len(set(cells)) < len(cells):
            raise SourceError(f"{quoted(function.name)} is given overlapping mutable arrays", at=at)


def _run(
    m: Machine,
    function: Function,
    node: syntax.SubroutineDefinition,
    arguments: Sequence[Value | Place],
    at: int,
) -> Value:
    if len(m.frame.calls) >= m.limits.nesting:
        raise exceeded(m.limits, "nesting", at, "a recursion may never end")
    m.budget.spend(at, _STEPS_A_CALL if m.repeating else 0)
    m.budget.weigh(at, len(arguments))
    result = m.storage.new_cell(function.result, zero(function.result))
    end = m.destination()
    frame = Frame((*m.frame.calls, at), function, result, end, checked=True)
    frame.gate_qubits = m.frame.gate_qubits

    def body() -> None:
        for argument, written in zip(arguments, node.parameters, strict=True):
            if isinstance(argument, Value) and argument.type.kind != "qubit":
                argument = places.variable(m, argument.type, argument.data)
            m.scope.declare(written.name, argument)
        m.run(node.body.statements)
        if not m.paths.alive or function.result == VOID:
            return
        name = quoted(function.name)
        if not m.paths.is_awaited(end.label):
            related = [(at, "in this call")]
            raise SourceError(
                f"{name} ends without returning a value", at=node.name.at, related=related
            )
        m.warn(f"{name} may end without returning a value, and then gives 0", node.name.at)

    scope = Scope(m.globals, closed=not m.choice.dialect.visible_globals)
    read = partial(m.repeated, partial(m.within, scope, body, frame))
    if at in m.frame.calls:
        m.budget.unbounded(read)
    else:
        read()
    m.paths.land(end.label, at)
    result.in_scope = end.flag.in_scope = False
    return Value(function.result, places.available(result.data, at))
