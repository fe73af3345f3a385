"""Declarations of variables, constants, qubits, inputs, outputs and aliases."""

from __future__ import annotations

import struct
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from math import prod

from qbridge.errors import SourceError, UnsupportedError, counted, quoted
from qbridge.ir.angles import Symbol
from qbridge.ir.builder import unused_name
from qbridge.ir.classical import TRUE
from qbridge.ir.instructions import Assign, Stretch
from qbridge.languages.openqasm.v3.data import words
from qbridge.languages.openqasm.v3.data.types import Type, array_of
from qbridge.languages.openqasm.v3.data.values import (
    UNKNOWN,
    Data,
    Time,
    Unavailable,
    Value,
    conditions_in,
    rewritten,
    zero,
)
from qbridge.languages.openqasm.v3.evaluation import places
from qbridge.languages.openqasm.v3.evaluation.casts import FLOAT_FORMATS, convert, known
from qbridge.languages.openqasm.v3.evaluation.expressions import joined_type
from qbridge.languages.openqasm.v3.evaluation.qubits import mixed_qubits, settled
from qbridge.languages.openqasm.v3.evaluation.tables import lift
from qbridge.languages.openqasm.v3.evaluation.type_names import resolve
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.state.machine import Machine
from qbridge.languages.openqasm.v3.state.scopes import Entry, Place
from qbridge.languages.openqasm.v3.statements.assignments import assign_to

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
        return _input(m, of, node.name.text, node.at)
    data = zero(of.scalar)
    if node.type.kind == "stretch" and node.initial is None and not m.checking:
        m.stretches.add(name := unused_name(node.name.text, m.stretches))
        data = Time({Stretch(name): 1.0})
    if m.scope is not m.globals and of.kind == "bit":
        m.budget.spend(node.at, of.num_bits // 4)
    if of.kind == "array":
        m.budget.spend(node.at, prod(of.shape))
    place = places.variable(m, of, [data] * prod(of.shape) if of.kind == "array" else data)
    if m.scope is m.globals and not m.checking:
        _give_register(m, place, node)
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


def _input(m: Machine, of: Type, name: str, at: int) -> Place:
    m.budget.spend(at, prod(of.shape))
    if of.scalar.kind not in ("float", "angle", "int", "uint"):
        missing = Unavailable(f"an input of type {of}", "inputs are floats, angles or integers")
        cells = m.new_cells(of.scalar, [missing] * prod(of.shape))
        return Place(of, cells, bits=range(of.num_bits) if of.kind == "bit" else None)
    suffixes = ["".join(f"[{i}]" for i in index) for index in product(*map(range, of.shape))]
    m.emitter.parameters += [name + suffix for suffix in suffixes]
    return Place(of, m.new_cells(of.scalar, [Symbol(name + suffix) for suffix in suffixes]))


def _give_register(m: Machine, place: Place, node: syntax.Declaration) -> None:
    """Bits at the top level, and outputs, are what a result shows."""
    of, name = place.type, node.name.text
    if of.kind != "bit" and node.role != "output":
        return
    element = of.scalar
    if not element.is_word and (element.kind != "float" or element.num_bits not in FLOAT_FORMATS):
        hint = "a result holds bits, booleans, integers, angles and floats of 16, 32 or 64 bits"
        raise UnsupportedError(f"an output cannot be of type {of}", hint=hint, at=node.at)
    size = element.num_bits * prod(of.shape)
    bits = m.emitter.add_bits(
        name if size or of.kind == "bit" else None, size, node.at, scalar=of.is_truth
    )
    if node.role == "output":
        m.outputs[name] = place, bits, node.at
    for cell, bit in zip(place.cells, bits, strict=False):
        cell.born = _OLDEST
        cell.home = bit if of.kind == "bit" else None
    if of.kind == "bit":
        m.storage.homes.update(bits)


def write_outputs(m: Machine) -> None:
    """At the end of the program. If it has outputs, a result shows nothing else."""
    for place, bits, at in m.outputs.values():
        of = place.type.scalar
        for index, cell in enumerate(place.cells if place.type.kind != "bit" else ()):
            number = known(places.available(cell.data, at), at)
            if of.kind == "float":
                code = "<" + FLOAT_FORMATS[of.num_bits]
                number = lift(m, lambda x, c=code, at=at: _encoded(c, known(x, at)), [number], at)
            number = words.wrapped(number, of.num_bits)
            if number != 0:
                width, first = words.width_for(*words.bounds(number)), index * of.num_bits
                value = words.pattern(number, width)
                m.emitter.emit(Assign(tuple(bits[first : first + width]), value, at))
    if m.outputs:
        m.emitter.bit_registers = [
            replace(register, hidden=register.name not in m.outputs)
            for register in m.emitter.bit_registers
        ]
    elif all(register.hidden for register in m.emitter.bit_registers):
        _warn_of_empty_result(m)


def _warn_of_empty_result(m: Machine) -> None:
    for name, entry in m.globals.entries.items():
        if isinstance(entry, Place) and any(conditions_in(cell.data) for cell in entry.cells):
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
    if len(set(cells)) < len(cells) and not m.checking:
        raise SourceError("a register cannot be joined with a part of itself", at=node.at)
    return Place(of, cells, next((place.fixed_as for place in named if place.fixed_as), None))
