"""Declarations of variables, constants, qubits, outputs and aliases."""

from __future__ import annotations

import struct
from collections.abc import Callable, Sequence
from dataclasses import replace
from math import prod

from qbridge.errors import SourceError, UnsupportedError, counted, quoted
from qbridge.ir.classical import TRUE, Const
from qbridge.ir.instructions import Assign, If, Stretch
from qbridge.ir.module import Register
from qbridge.ir.names import unused_name
from qbridge.languages.openqasm.v3.data.types import Type, array_of
from qbridge.languages.openqasm.v3.data.values import (
    UNKNOWN,
    Data,
    Time,
    Value,
    conditions_in,
    rewritten,
    zero,
)
from qbridge.languages.openqasm.v3.evaluation import places
from qbridge.languages.openqasm.v3.evaluation.casts import FLOAT_FORMATS, convert, known
from qbridge.languages.openqasm.v3.evaluation.expressions import joined_type
from qbridge.languages.openqasm.v3.evaluation.qubits import mixed_qubits, settled
from qbridge.languages.openqasm.v3.evaluation.tables import cases
from qbridge.languages.openqasm.v3.evaluation.type_names import resolve
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.state.machine import Machine
from qbridge.languages.openqasm.v3.state.scopes import Entry, Place
from qbridge.languages.openqasm.v3.state.variables import house
from qbridge.languages.openqasm.v3.statements.assignments import assign_to
from qbridge.languages.openqasm.v3.statements.inputs import declare_input

_OLDEST = -1


def declaration(m: Machine, node: syntax.Declaration) -> None:
    _declare(m, node.name, lambda: _declared(m, node))


def alias(m: Machine, node: syntax.Alias) -> None:
    _declare(m, node.name, lambda: _aliased(m, node.value))
    if m.scope is not m.globals and not m.checking:
        m.scope.aliases.add(node.name.text)


def _declare(m: Machine, name: syntax.Name, make: Callable[[], Entry]) -> None:
    """The name is not in scope in its own initial value; after a fault, it is."""
    m.refuse_twice(name)
    entry = None
    try:
        entry = make()
    finally:
        m.scope.declare(name, entry)


def _declared(m: Machine, node: syntax.Declaration) -> Entry:
    of = resolve(m, node.type)
    if node.role == "const":
        return _constant(m, of, node)
    if of.kind == "qubit":
        return _qubits(m, of, node)
    m.refuse_in_gate("declare a variable", node.at)
    if node.role or of.kind == "array":
        m.require_global(f"an {node.role or 'array'}", node.at)
    if node.role == "input":
        return declare_input(m, of, node)
    data = zero(of.scalar)
    if node.type.kind == "stretch" and node.initial is None and not m.checking:
        m.stretches.add(name := unused_name(node.name.text, m.stretches))
        data = Time({Stretch(name): 1.0})
    if m.scope is not m.globals and of.kind == "bit":
        m.budget.spend(node.at, of.num_bits // 4)
    if of.kind == "array":
        m.budget.spend(node.at, prod(of.shape))
    place = places.variable(m, of, [data] * prod(of.shape) if of.kind == "array" else data)
    if not m.checking:
        _give_bits(m, place, node)
    if isinstance(node.initial, syntax.ArrayLiteral):
        elements = _elements(m, of, node.initial)
        if not m.checking:
            places.store(m, place, elements, node.at)
    elif node.initial:
        assign_to(m, places.Found([(TRUE, place)]), node.initial, node.at)
    return place


def _constant(m: Machine, of: Type, node: syntax.Declaration) -> Value:
    assert node.initial is not None
    if isinstance(node.initial, syntax.ArrayLiteral):
        raise _not_an_array(of, node.initial)
    value = m.evaluate(node.initial)
    if not value.const:
        raise SourceError(
            f"the constant {quoted(node.name.text)} has a value that is not constant",
            hint="it may use literals, other constants and built-in functions",
            at=node.initial.at,
        )
    if value.type.kind == "float" and of.is_integral:
        hint = f"cast it, as in {of}(...)"
        raise SourceError(f"cannot convert {value.type} to {of}", hint=hint, at=node.initial.at)
    return convert(m, value, of, node.initial.at)


def _qubits(m: Machine, of: Type, node: syntax.Declaration) -> Value:
    m.require_global("a declaration of qubits", node.at)
    if m.physical:
        raise mixed_qubits(node.at)
    indices = m.emitter.add_qubits(node.name.text, of.length, node.at, scalar=of.width is None)
    return Value(of, indices, const=True)


def _give_bits(m: Machine, place: Place, node: syntax.Declaration) -> None:
    """A result shows the bits at the top level, and the outputs. Others may never need any."""
    of, name, is_output = place.type, node.name.text, node.role == "output"
    if is_output and not of.scalar.is_word and not _is_ieee_float(of.scalar):
        hint = "a result holds bits, booleans, integers, angles and floats of 16, 32 or 64 bits"
        raise UnsupportedError(f"an output cannot be of type {of}", hint=hint, at=node.at)
    bits: Sequence[int] = ()
    if of.kind == "bit" and m.scope is m.globals:
        bits = m.emitter.add_bits(name, of.num_bits, node.at, scalar=of.is_truth)
        m.storage.house(places.in_index_order(m, place.cells), bits)
    elif of.scalar.is_word and of.scalar.num_bits and place.cells:
        variable = m.name_cells(node.name, place, "output" if is_output else None)
        if is_output or variable.key in m.storage.housed:
            house(m, variable, node.at, keep_value=node.initial is None)
    elif is_output and of.scalar.kind == "float" and place.cells:
        bits = m.emitter.add_variable(name, of.as_variable, node.at, "output")
    if is_output:
        m.outputs[name] = place, bits, node.at
    if is_output or bits:
        for cell in place.cells:
            cell.born = _OLDEST


def _is_ieee_float(of: Type) -> bool:
    return of.kind == "float" and of.num_bits in FLOAT_FORMATS


def write_outputs(m: Machine) -> None:
    """At the end of the program. If it has outputs, a result shows nothing else."""
    for place, bits, at in m.outputs.values():
        for index, cell in enumerate(place.cells):
            data, width = known(places.available(cell.data, at), at), cell.type.num_bits
            if cell.type.kind == "float":
                _write_float(m, data, tuple(bits[index * width : (index + 1) * width]), at)
    if m.outputs:
        m.emitter.bit_registers = [
            each if each.hidden else _shown_or_not(each, each.name in m.outputs)
            for each in m.emitter.bit_registers
        ]
    elif all(register.hidden for register in m.emitter.bit_registers):
        _warn_of_empty_result(m)


def _shown_or_not(register: Register, is_output: bool) -> Register:
    return replace(register, role="output") if is_output else replace(register, hidden=True)


def _write_float(m: Machine, real: Data, bits: tuple[int, ...], at: int) -> None:
    """Assigns each value that it can have, under the condition for that value."""
    code = "<" + FLOAT_FORMATS[len(bits)]
    for condition, number in cases(m, lambda x: _encoded(code, known(x, at)), [real], at):
        if number:
            store = Assign(bits, Const(number, len(bits)), at)
            m.emitter.emit(store if condition == TRUE else If(condition, (store,), (), at))


def _warn_of_empty_result(m: Machine) -> None:
    for name, entry in m.globals.entries.items():
        cells = entry.cells if isinstance(entry, Place) else ()
        is_input = bool(cells and cells[0].declared and cells[0].declared.role)
        if not is_input and any(conditions_in(cell.data) for cell in cells):
            message = f"a result will be empty: to see {quoted(name)}, declare it as an output"
            m.warn(message, m.globals.declared_at[name])
            return


def _encoded(code: str, number: float) -> int:
    return int.from_bytes(struct.pack(code, number), "little")


def _elements(m: Machine, of: Type, node: syntax.Expression) -> list[Data]:
    if not isinstance(node, syntax.ArrayLiteral):
        data = convert(m, m.evaluate(node), of, node.at).data
        return list(data) if of.kind == "array" and data is not UNKNOWN else [data]
    if of.kind != "array":
        raise _not_an_array(of, node)
    if len(node.elements) != of.shape[0]:
        wanted = counted(of.shape[0], "element")
        raise SourceError(f"{of} needs {wanted}, not {len(node.elements)}", at=node.at)
    inner = array_of(of.scalar, of.shape[1:])
    return [data for element in node.elements for data in _elements(m, inner, element)]


def _not_an_array(of: Type, node: syntax.ArrayLiteral) -> SourceError:
    return SourceError(f"expected a value of type {of}, not a list", at=node.at)


def _aliased(m: Machine, node: syntax.Expression) -> Entry:
    parts = node.parts if isinstance(node, syntax.Joined) else (node,)
    found = [places.find(m, part) for part in parts]
    if found[0].type.kind == "qubit":
        value = found[0] if isinstance(found[0], Value) and parts[0] is node else m.evaluate(node)
        if value.data is UNKNOWN:
            return None

        if not m.repeating:
            m.emitter.count_operands(len(value.data), node.at)

        def steady(qubit: Data) -> Data:
            return rewritten(qubit, lambda word: m.storage.steady(word, node.at))

        return settled(m, Value(value.type, [steady(each) for each in value.data], value.const))
    named = []
    for each, part in zip(found, parts, strict=True):
        if isinstance(each, Value) or each.type.kind not in ("bit", "array"):
            hint = "to copy a value, declare a variable"
            raise SourceError("'let' names qubits, bits or an array", hint=hint, at=part.at)
        if each.options[1:] or (parts[1:] and each.options[0][1].bits is not None):
            raise UnsupportedError(
                "an alias cannot join the bits of numbers, or depend on a measurement",
                hint="copy the bits into a variable",
                at=part.at,
            )
        named.append(each.options[0][1])
    if not m.repeating:
        m.emitter.count_operands(sum(len(place.cells) for place in named), node.at)
    if not isinstance(node, syntax.Joined):
        return named[0]
    of = joined_type(m, [place.type for place in named], node)
    cells = [cell for place in named for cell in place.cells]
    if of.kind == "bit":
        cells = [cell for place in places.in_index_order(m, named) for cell in place.cells]
    if len(set(cells)) < len(cells) and not m.checking:
        raise SourceError("a register cannot be joined with a part of itself", at=node.at)
    return Place(of, cells, next((place.fixed_as for place in named if place.fixed_as), None))
