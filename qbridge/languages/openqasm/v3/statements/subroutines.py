"""Definitions of subroutines and externs, and `return`."""

from __future__ import annotations

from qbridge.errors import SourceError, quoted
from qbridge.languages.openqasm.v3.data.types import BIT, VOID
from qbridge.languages.openqasm.v3.data.values import UNKNOWN, Value
from qbridge.languages.openqasm.v3.evaluation import places
from qbridge.languages.openqasm.v3.evaluation.casts import convert
from qbridge.languages.openqasm.v3.evaluation.type_names import resolve
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.state.machine import Frame, Machine
from qbridge.languages.openqasm.v3.state.run_time_loops import leave
from qbridge.languages.openqasm.v3.state.scopes import Function, Parameter, Place, Scope


def definition(m: Machine, node: syntax.SubroutineDefinition | syntax.ExternDeclaration) -> None:
    defined = node if isinstance(node, syntax.SubroutineDefinition) else None
    m.require_global("a subroutine" if defined else "an extern", node.at)
    m.refuse_twice(node.name)
    # Stim calls its reset in the X basis `rx`.
    m.gates.refuse_twice(node.name, standard_too=not m.choice.allows_extensions)
    m.scope.declare(node.name, None)
    written = [
        each.type if isinstance(each, syntax.Declaration) else each for each in node.parameters
    ]
    parameters = tuple([Parameter(resolve(m, each), each.kind == "mutable") for each in written])
    m.has_mutable_arrays |= any(each.mutable for each in parameters)
    result = resolve(m, node.result) if node.result else VOID
    function = Function(node.name.text, parameters, result, defined)
    m.scope.entries[function.name] = function
    # A body that may use globals which are not declared yet is checked where it is called.
    if defined and not m.choice.dialect.visible_globals:
        faults = m.faults
        m.check(defined.body.at, lambda: _check_body(m, function, defined))
        if m.faults > faults:
            m.scope.entries[function.name] = None


def _check_body(m: Machine, function: Function, node: syntax.SubroutineDefinition) -> None:
    def body() -> None:
        first_qubit = -m.limits.qubits * len(function.parameters)
        for (of, mutable), written in zip(function.parameters, node.parameters, strict=True):
            entry: Place | Value
            if of.kind == "qubit":
                entry = Value(of, range(first_qubit, first_qubit + of.length), const=True)
                first_qubit += m.limits.qubits
            else:
                fixed_as = "a readonly array" if of.kind == "array" and not mutable else None
                entry = places.variable(m, of, UNKNOWN, fixed_as)
            m.scope.declare(written.name, entry)
        m.run(node.body.statements)

    m.within(Scope(m.globals, closed=True), body, Frame(function=function))


def return_(m: Machine, node: syntax.Return) -> None:
    frame = m.frame
    if frame.function is None:
        raise SourceError("'return' is outside a subroutine", at=node.at)
    name, of = quoted(frame.function.name), frame.function.result
    if node.value is None and of != VOID:
        raise SourceError(f"{name} must return a value of type {of}", at=node.at)
    if node.value is not None and of == VOID:
        hint = "declare its result after the parameters, as in '-> bit'"
        raise SourceError(f"{name} is not declared to return a value", hint=hint, at=node.at)
    data = convert(m, m.evaluate(node.value), of, node.value.at).data if node.value else 0
    if frame.result and frame.end and not m.checking and m.paths.alive:
        if of == BIT:
            m.storage.store_bits([frame.result], data, node.at)
        else:
            m.storage.store(frame.result, data, node.at)
        leave(m, frame.end, node.at)
