"""Durations and their arithmetic. Only a device knows `dt`, a stretch or a `durationof`."""

from __future__ import annotations

from typing import cast

from qbridge.errors import SourceError, UnsupportedError
from qbridge.ir.classical import Expr
from qbridge.ir.instructions import PICOSECONDS, Duration, TimeUnit
from qbridge.languages.openqasm.v3.data.types import BOOL, DURATION, FLOAT
from qbridge.languages.openqasm.v3.data.values import UNKNOWN, Data, Real, Time, Unit, Value
from qbridge.languages.openqasm.v3.evaluation.casts import as_real
from qbridge.languages.openqasm.v3.evaluation.operators import (
    COMPARISONS,
    binary,
    mismatch,
    real_arithmetic,
)
from qbridge.languages.openqasm.v3.evaluation.tables import cases
from qbridge.languages.openqasm.v3.state.machine import Machine


def literal(amount: float, unit: str) -> Value:
    plain = cast(TimeUnit, "us" if unit[0] in "µμ" else unit)
    return Value(DURATION, Time({plain: amount}), const=True)


def operate(m: Machine, symbol: str, left: Value, right: Value, at: int) -> Value:
    """A binary operator with a duration on one side at least."""
    const = left.const and right.const
    unknown = left.data is UNKNOWN or right.data is UNKNOWN
    if left.type == right.type and symbol in ("+", "-"):
        total = UNKNOWN if unknown else _sum(m, symbol, left.data, right.data, at)
        return Value(DURATION, total, const)
    if left.type == right.type and (symbol == "/" or symbol in COMPARISONS):
        if unknown:
            return Value(FLOAT if symbol == "/" else BOOL, UNKNOWN)
        a, b = _in_one_unit(m, left.data, right.data, at)
        return binary(m, symbol, Value(FLOAT, a, const), Value(FLOAT, b, const), at)
    time, factor = (left, right) if left.type == DURATION else (right, left)
    scales = symbol == "*" or (symbol == "/" and time is left)
    if not scales or not (factor.type.is_integral or factor.type.kind == "float"):
        raise mismatch(symbol, left.type, right.type, at)
    if unknown:
        return Value(DURATION, UNKNOWN)
    by = as_real(m, factor, at)
    amounts = {unit: real_arithmetic(m, symbol, x, by, at) for unit, x in time.data.amounts.items()}
    return Value(DURATION, Time(amounts), const)


def _in_common_units(m: Machine, a: Time, b: Time, at: int) -> dict[Unit, list[Real]]:
    """For each unit the amounts of both, with all of SI in the finest unit that occurs."""
    metric = [unit for unit in PICOSECONDS if unit in a.amounts or unit in b.amounts]
    pairs: dict[Unit, list[Real]] = {}
    for side, time in enumerate((a, b)):
        for unit, amount in time.amounts.items():
            if isinstance(unit, str) and unit != "dt":
                ratio = PICOSECONDS[unit] / PICOSECONDS[metric[0]]
                unit, amount = metric[0], real_arithmetic(m, "*", amount, ratio, at)
            pair = pairs.setdefault(unit, [0.0, 0.0])
            pair[side] = real_arithmetic(m, "+", pair[side], amount, at)
    return pairs


def _sum(m: Machine, symbol: str, a: Time, b: Time, at: int) -> Time:
    pairs = _in_common_units(m, a, b, at)
    return Time({unit: real_arithmetic(m, symbol, x, y, at) for unit, (x, y) in pairs.items()})


def _in_one_unit(m: Machine, a: Time, b: Time, at: int) -> list[Real]:
    pairs = [pair for pair in _in_common_units(m, a, b, at).values() if pair != [0, 0]]
    if pairs[1:]:
        raise UnsupportedError(
            "only a device knows the ratio of these durations",
            hint="give both in dt, or both in seconds",
            at=at,
        )
    return pairs[0] if pairs else [0.0, 0.0]


def lengths(m: Machine, value: Value, at: int) -> list[tuple[Expr, Duration]]:
    """How long a delay or a box may take, with the condition for each; none if only checking."""
    if value.type != DURATION:
        hint = "give a unit, as in 100ns or 20dt"
        raise SourceError(f"expected a duration, not {value.type}", hint=hint, at=at)
    if value.data is UNKNOWN:
        return []
    units = list(value.data.amounts)

    def length(*amounts: Data) -> Duration:
        terms = tuple(zip(amounts, units, strict=True))
        counted = tuple([term for term in terms if term[0] != 0])
        if counted and all(isinstance(amount, float) and amount < 0 for amount, _ in counted):
            raise SourceError("a duration cannot be negative here", at=at)
        return counted or terms[:1] or ((0.0, "dt"),)

    return cases(m, length, list(value.data.amounts.values()), at)


def in_seconds(m: Machine, time: Time, at: int) -> Real:
    amount, second = _in_one_unit(m, time, Time({"s": 1.0}), at)
    return real_arithmetic(m, "/", amount, second, at)
