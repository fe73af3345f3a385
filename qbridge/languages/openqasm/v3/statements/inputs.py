"""`input`: the caller's value if there is one, else a symbol or bits that are set from outside."""

from __future__ import annotations

import sys
from itertools import product
from math import prod

from qbridge.errors import SourceError, counted, quoted
from qbridge.ir.angles import Symbol, Symbolic, symbols_in
from qbridge.languages.openqasm.v3.data.types import COMPLEX, FLOAT, Type, array_of
from qbridge.languages.openqasm.v3.data.values import Data, Time, Unavailable, Value
from qbridge.languages.openqasm.v3.evaluation import places
from qbridge.languages.openqasm.v3.evaluation.casts import convert
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.state.machine import Machine
from qbridge.languages.openqasm.v3.state.scopes import Place
from qbridge.languages.openqasm.v3.state.variables import house
from qbridge.parsing.reading import Input

_NUMBERS = ("float", "angle", "int", "uint")


def declare_input(m: Machine, of: Type, node: syntax.Declaration) -> Place:
    name, kind = node.name.text, of.scalar.kind
    m.budget.spend(node.at, prod(of.shape))
    given = m.reading.input(name)
    if given is not None:
        elements = _elements(m, of, given, name, node.name.at)
    elif kind in _NUMBERS:
        elements = [Symbol(each) for each in _element_names(name, of)]
        m.emitter.parameter_types[name] = of.as_variable
    elif of.scalar.is_word:
        elements = [0] * prod(of.shape)
    else:
        hint = f"pass inputs={{{name!r}: ...}}"
        elements = [Unavailable(f"an input of type {of}", hint)] * prod(of.shape)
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


def _elements(m: Machine, of: Type, given: Input, name: str, at: int) -> list[Data]:
    if of.kind != "array":
        return [_scalar(m, of, given, name, at)]
    if not isinstance(given, tuple) or len(given) != of.shape[0]:
        raise _mismatch(name, f"a list of {counted(of.shape[0], 'element')}", at)
    inner = array_of(of.scalar, of.shape[1:])
    return [
        data
        for index, each in enumerate(given)
        for data in _elements(m, inner, each, f"{name}[{index}]", at)
    ]


def _scalar(m: Machine, of: Type, given: Input, name: str, at: int) -> Data:
    if isinstance(given, Symbolic) and of.kind in _NUMBERS:
        return given
    if of.is_integral:
        return _integer(of, given, name, at)
    if of.kind == "complex" and isinstance(given, int | float | complex):
        return convert(m, Value(COMPLEX, complex(given)), of, at).data
    if not isinstance(given, int | float) or abs(given) > sys.float_info.max:
        wanted = {"duration": "a number of seconds", "complex": "a number"}
        raise _mismatch(name, wanted.get(of.kind, "a real number"), at)
    if of.kind == "duration":
        return Time({"s": float(given)})
    return convert(m, Value(FLOAT, float(given)), of, at).data


def _integer(of: Type, given: Input, name: str, at: int) -> int:
    if isinstance(given, str) and of.kind == "bit":
        if len(given) != of.num_bits or given.strip("01"):
            raise _mismatch(name, f"a string of {counted(of.num_bits, 'bit')}", at)
        return int(given or "0", 2)
    if isinstance(given, float) and given.is_integer():
        given = int(given)
    low, high = of.bounds
    if not isinstance(given, int) or not low <= given <= high:
        raise _mismatch(name, "true or false" if of.is_truth else f"an integer that fits {of}", at)
    return int(given)


def _mismatch(name: str, wanted: str, at: int) -> SourceError:
    return SourceError(f"the input {quoted(name)} needs {wanted}", at=at)
