"""The built-in functions."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from qbridge.errors import SourceError, counted
from qbridge.ir import angles, integers
from qbridge.ir.angles import Symbolic
from qbridge.languages.openqasm.v3.data.types import ANY_LENGTH, FLOAT, UINT, Type
from qbridge.languages.openqasm.v3.data.values import UNKNOWN, Data, Value
from qbridge.languages.openqasm.v3.evaluation.casts import (
    as_integer,
    as_real,
    finite_complex,
    known,
    rounded,
    shown,
)
from qbridge.languages.openqasm.v3.evaluation.operators import binary
from qbridge.languages.openqasm.v3.evaluation.tables import lift
from qbridge.languages.openqasm.v3.state.machine import Machine

_ON_REALS: Mapping[str, Callable[[float], float]] = {
    "sin": math.sin,
    "cos": math.cos,
    "tan": math.tan,
    "arcsin": math.asin,
    "arccos": math.acos,
    "arctan": math.atan,
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
    "floor": math.floor,
    "ceiling": math.ceil,
    # Not in the specification, but Qiskit writes them for symbolic angles.
    "asin": math.asin,
    "acos": math.acos,
    "atan": math.atan,
    "abs": abs,
    "sign": angles.OPERATORS["sign"],
}
_ON_COMPLEX: Mapping[str, Callable[[complex], complex]] = {"exp": cmath.exp, "sqrt": cmath.sqrt}
_ARITIES = {
    **dict.fromkeys([*_ON_REALS, "real", "imag", "popcount"], (1,)),
    **dict.fromkeys(["mod", "rotl", "rotr"], (2,)),
    "sizeof": (1, 2),
}
BUILT_INS = _ARITIES.keys()


def call_built_in(m: Machine, name: str, arguments: Sequence[Value], at: int) -> Value:
    if len(arguments) not in _ARITIES[name]:
        wanted = counted(_ARITIES[name][-1], "argument")
        raise SourceError(f"'{name}' takes {wanted}, not {len(arguments)}", at=at)
    if name == "sizeof":
        return _sizeof(arguments, at)
    if name == "mod":
        return binary(m, "%", arguments[0], arguments[1], at)
    first = arguments[0]
    if name in ("rotl", "rotr"):
        of, data = first.type, _rotated(name, first, arguments[1], at)
    elif name == "popcount":
        of, data = UINT, _popcount(m, first, at)
    elif first.type.kind == "complex":
        of, data = _of_complex(name, first, at)
    else:
        of = first.type if first.type.kind == "float" else FLOAT
        data = as_real(m, first, at)
        if data is not UNKNOWN:
            data = lift(m, partial(_of_real, name, of, at), [data], at)
    return Value(of, data, all(argument.const for argument in arguments))


def _of_real(name: str, of: Type, at: int, x: Data) -> Data:
    if name in ("real", "imag"):
        return x if name == "real" else 0.0
    if isinstance(x, Symbolic):
        if name == "sqrt":
            return angles.call("**", x, 0.5)
        formula = name.replace("arc", "a")
        return angles.call(formula, x) if formula in angles.OPERATORS else known(x, at)
    try:
        return rounded(float(_ON_REALS[name](x)), of.width, at)
    except (ValueError, OverflowError):
        raise SourceError(f"{name}({x!r}) has no finite real value", at=at) from None


def _of_complex(name: str, value: Value, at: int) -> tuple[Type, Data]:
    of, z, _ = value
    if name in ("real", "imag"):
        return Type("float", of.width), z if z is UNKNOWN else getattr(z, name)
    if name not in _ON_COMPLEX:
        raise SourceError(f"'{name}' does not take {of}", at=at)
    try:
        return of, z if z is UNKNOWN else finite_complex(_ON_COMPLEX[name](z), of, at)
    except OverflowError:
        raise SourceError(f"{name}({z!r}) has no finite value", at=at) from None


def _popcount(m: Machine, value: Value, at: int) -> Data:
    if not value.type.is_word:
        raise SourceError(f"'popcount' does not take {value.type}", at=at)
    if value.data is UNKNOWN:
        return UNKNOWN
    counts = integers.bits_of(known(value.data, at), value.type.num_bits)
    if isinstance(value.data, int):
        return counts.count(1)
    m.budget.spend(at, len(counts))
    while counts[1:]:
        sums = [integers.add(a, b) for a, b in zip(counts[::2], counts[1::2], strict=False)]
        counts = [m.emitter.kept_small(each, at) for each in sums] + counts[2 * len(sums) :]
    return counts[0]


def _rotated(name: str, value: Value, distance: Value, at: int) -> Data:
    of = value.type
    if not of.is_word or of.width is None:
        hint = "it needs a type with a width, such as bit[8] or uint[8]"
        raise SourceError(f"'{name}' does not take {of}", hint=hint, at=at)
    places = as_integer(distance, "a distance", at)
    if value.data is UNKNOWN or places is UNKNOWN:
        return UNKNOWN
    if not of.width:
        return 0
    places = integers.operate(
        "srem", places if name == "rotl" else integers.subtract(0, places), of.width
    )
    if integers.bounds(places)[0] < 0:
        places = integers.operate("srem", integers.add(places, of.width), of.width)
    bits = integers.wrapped(known(value.data, at), of.width)
    left = integers.wrapped(integers.shift_left(bits, places), of.width)
    right = integers.shift_right(bits, integers.subtract(of.width, places))
    return integers.wrapped(integers.operate("or", left, right), of.width, signed=of.kind == "int")


def _sizeof(arguments: Sequence[Value], at: int) -> Value:
    of = arguments[0].type
    if of.kind != "array":
        hint = "for a register, keep its size in a constant" if of.width else None
        raise SourceError(f"'sizeof' takes an array, not {of}", hint=hint, at=at)
    dimension = as_integer(arguments[1], "a dimension", at) if arguments[1:] else 0
    if dimension is UNKNOWN:
        return Value(UINT, UNKNOWN)
    if not isinstance(dimension, int):
        raise SourceError("a dimension cannot depend on a measurement", at=at)
    if not 0 <= dimension < len(of.shape):
        raise SourceError(f"{of} has no dimension {shown(dimension)}", at=at)
    if of.shape[dimension] == ANY_LENGTH:
        return Value(UINT, UNKNOWN)
    return Value(UINT, of.shape[dimension], arguments[-1].const or len(arguments) == 1)
