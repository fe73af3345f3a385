"""`input`: the caller's value if there is one, else a symbol or bits that are set from outside."""

from __future__ import annotations

import sys
from itertools import product
from math import prod

from qbridge.ir.angles import Symbol, Symbolic, symbols_in
from qbridge.languages.openqasm.v3.data.types import COMPLEX, FLOAT, Type
from qbridge.languages.openqasm.v3.data.values import Data, Time, Unavailable, Value
from qbridge.languages.openqasm.v3.evaluation import places
from qbridge.languages.openqasm.v3.evaluation.casts import convert
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.state.machine import Machine
from qbridge.languages.openqasm.v3.state.scopes import Place
from qbridge.languages.openqasm.v3.state.variables import house
from qbridge.parsing.inputs import elements_of, integer_input, wrong_input
from qbridge.parsing.reading import Input

_NUMBERS = ("float", "angle", "int", "uint")


def declare_input(m: Machine, of: Type, node: syntax.Declaration) -> Place:
    name, at, kind = node.name.text, node.name.at, of.scalar.kind
    m.budget.spend(node.at, prod(of.shape))
    given = m.reading.input(name)
    if given is not None:
        values = elements_of(name, given, of.shape, at)
        elements = [_scalar(m, of.scalar, value, each, at) for each, value in values.items()]
    elif kind in _NUMBERS:
        elements = [Symbol(each) for each in _element_names(name, of)]
        m.emitter.parameter_types[name] = of.as_variable
    elif of.scalar.is_word:
        elements = [0] * prod(of.shape)
    else:
        elements = [Unavailable(input=each) for each in _element_names(name, of)]
    known = {*m.emitter.parameters} if given is not None else ()
    symbols = symbols_in([each for each in elements if isinstance(each, Symbolic)])
    m.emitter.parameters += [each for each in symbols if each not in known]
    place = places.variable(m, of, elements if of.kind == "array" else elements[0])
    if place.cells and of.scalar.num_bits and of.scalar.is_word and not m.checking:
        is_open = given is None and kind != "angle"
        variable = m.name_cells(node.name, place, "input" if is_open else None)
        if is_open and kind not in _NUMBERS:
            house(m, variable, node.at)
    return place


def _element_names(name: str, of: Type) -> list[str]:
    indices = product(*map(range, of.shape))
    return [name + "".join(f"[{i}]" for i in index) for index in indices]


def _scalar(m: Machine, of: Type, given: Input, name: str, at: int) -> Data:
    if isinstance(given, Symbolic) and of.kind in _NUMBERS:
        return given
    if of.is_integral:
        return integer_input(name, given, of.as_variable, at) if of.num_bits else 0
    if of.kind == "complex" and isinstance(given, int | float | complex):
        return convert(m, Value(COMPLEX, complex(given)), of, at).data
    if not isinstance(given, int | float) or abs(given) > sys.float_info.max:
        wanted = {"duration": "a number of seconds", "complex": "a number"}
        raise wrong_input(name, wanted.get(of.kind, "a real number"), at)
    if of.kind == "duration":
        return Time({"s": float(given)})
    return convert(m, Value(FLOAT, float(given)), of, at).data
