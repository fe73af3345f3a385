"""Calls the functions that the caller gave as `externs`, while the program is being read."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from numbers import Complex, Integral, Real
from typing import Any

from qbridge.errors import QBridgeError, SourceError, UnsupportedError, quoted
from qbridge.interpreter_settings import callers_settings
from qbridge.ir import integers
from qbridge.languages.openqasm.v3.data.types import COMPLEX, DURATION, FLOAT, VOID, Type, array_of
from qbridge.languages.openqasm.v3.data.values import Data, Time, Value
from qbridge.languages.openqasm.v3.evaluation import places
from qbridge.languages.openqasm.v3.evaluation.casts import as_real, convert, known
from qbridge.languages.openqasm.v3.evaluation.durations import in_seconds
from qbridge.languages.openqasm.v3.evaluation.tables import lift, varies
from qbridge.languages.openqasm.v3.state.machine import Machine
from qbridge.languages.openqasm.v3.state.scopes import Function, Place


class _Failed(Exception):
    """Passes a fault of the caller's function through a table, which would only warn of it."""


def call_extern(m: Machine, function: Function, given: Sequence[Value | Place], at: int) -> Value:
    name = quoted(function.name)
    host = m.reading.externs.get(function.name)
    if not callable(host):
        raise UnsupportedError(
            f"the extern {name} has no Python function",
            hint=f"pass one, as in externs={{{name}: function}}",
            at=at,
        )
    types = [each.type for each in given]
    flat: list[Data] = []
    for each in given:
        data = places.load(m, each, at) if isinstance(each, Place) else (each.data,)
        timed = each.type.scalar == DURATION
        flat += [in_seconds(m, item, at) if timed else known(item, at) for item in data]
    mutable = [(i, each) for i, each in enumerate(given) if function.parameters[i].mutable]
    if varies(*flat) and (function.result == VOID or mutable):
        raise UnsupportedError(
            f"the extern {name} would have to run on measured values, in each shot",
            hint="only one that returns a value and changes no array can be tabulated",
            at=at,
        )

    def compute(*numbers: Data) -> Data:
        key = function.name, tuple(types), numbers
        if key not in m.extern_results:
            remaining = iter(numbers)
            arguments = [_for_python(m, of, lambda: next(remaining), at) for of in types]
            try:
                with callers_settings():
                    returned = host(*arguments)
                result = _from_python(m, returned, function.result, at)
                arrays = [_flattened(m, arguments[i], each.type, at) for i, each in mutable]
            except Exception as error:
                cause = error.message if isinstance(error, QBridgeError) else repr(error)
                raise _Failed(cause) from error
            m.extern_results[key] = result, arrays
        result, arrays = m.extern_results[key]
        for (_, place), elements in zip(mutable, arrays, strict=True):
            assert isinstance(place, Place)
            places.store(m, place, elements, at)
        return result

    try:
        data = m.emitter.kept_small(lift(m, compute, flat, at), at)
    except _Failed as failure:
        raise SourceError(f"the extern {name} failed: {failure}", at=at) from failure.__cause__
    return Value(function.result, Time({"s": data}) if function.result == DURATION else data)


def _for_python(m: Machine, of: Type, take: Callable[[], Data], at: int) -> Any:
    if of.kind == "array":
        inner = array_of(of.scalar, of.shape[1:])
        return [_for_python(m, inner, take, at) for _ in range(of.shape[0])]
    if of.kind == "angle":
        return as_real(m, Value(of, take()), at)
    return bool(take()) if of.kind == "bool" else take()


def _flattened(m: Machine, given: Any, of: Type, at: int) -> list[Data]:
    if of.kind != "array":
        data = _from_python(m, given, of, at)
        return [Time({"s": data}) if of == DURATION else data]
    if len(given) != of.shape[0]:
        raise SourceError("it changed the length of an array")
    inner = array_of(of.scalar, of.shape[1:])
    return [data for element in given for data in _flattened(m, element, inner, at)]


def _from_python(m: Machine, given: Any, of: Type, at: int) -> Data:
    if of == VOID:
        return 0
    given = given.item() if hasattr(given, "item") else given
    if of.kind == "bit" and isinstance(given, str) and len(given) == of.num_bits:
        given = int(given, 2)
    if of.is_integral and isinstance(given, Integral):
        number = int(given)
        if of.kind in ("int", "uint"):
            return integers.wrapped(number, of.num_bits, signed=of.kind == "int")
        if 0 <= number <= of.bounds[1]:
            return number
    elif not of.is_integral and isinstance(given, Real) and math.isfinite(given):
        return convert(m, Value(FLOAT, float(given)), FLOAT if of == DURATION else of, at).data
    elif of.kind == "complex" and isinstance(given, Complex):
        return convert(m, Value(COMPLEX, complex(given)), of, at).data
    raise SourceError(f"it returned {quoted(repr(given))}, which is not of type {of}")
