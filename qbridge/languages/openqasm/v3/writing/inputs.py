"""Declares a program's free symbols as `input`s, with the types that their author gave them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from math import prod

from qbridge.ir.module import Module
from qbridge.ir.variables import MACHINE_WIDTH, VariableType
from qbridge.languages.angle_text import Term
from qbridge.languages.openqasm.v3.writing.names import (
    Declaration,
    Identifiers,
    input_names,
    type_text,
)

_DEFAULT = VariableType("float", MACHINE_WIDTH)


def declare_inputs(
    module: Module, names: Identifiers, as_bits: Mapping[str, Declaration]
) -> tuple[list[str], dict[str, Term]]:
    """The declarations, in the order in which symbols bind, and how each symbol is written.

    `as_bits` has the inputs that conditions and variables read. An integer may be both.
    """
    types = module.parameter_types
    stems = {each: each.partition("[")[0] for each in module.parameters}
    counts = Counter(stems.values())
    declarations = dict(as_bits)
    for name, of in types.items():
        if of.shape and counts[name] == prod(of.shape) and name not in as_bits:
            declarations[name] = _declaration(names.claim(name), of, name)
    scalars = [each for each, stem in stems.items() if stem not in declarations]
    for old, new in input_names(scalars, names).items():
        of = types.get(stems[old], _DEFAULT)
        declarations[old] = _declaration(new, of._replace(shape=()), old)
    has_integers = any(of.kind in ("int", "uint") for of in types.values())
    terms, order = {}, []
    for symbol, stem in stems.items():
        order.append(key := symbol if symbol in declarations else stem)
        text, kind = declarations[key].name + symbol[len(key) :], types.get(stem, _DEFAULT).kind
        # Two angles, like two integers, do not divide as real numbers. One of each do not even add.
        is_cast = kind == "angle" and has_integers
        terms[symbol] = (
            Term(f"float({text})") if is_cast else Term(text, is_integer=kind != "float")
        )
    return [declarations[key].line() for key in dict.fromkeys([*order, *as_bits])], terms


def _declaration(name: str, of: VariableType, original: str) -> Declaration:
    return Declaration(name, f"input {type_text(*of)} {name}", "", original)
