"""Durations to Qiskit's delays and stretches, and back."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from functools import reduce
from typing import Any

from qiskit import circuit as qk
from qiskit.circuit.classical import expr, types

from qbridge.errors import SourceError, UnsupportedError
from qbridge.frameworks.qiskit import versions
from qbridge.frameworks.qiskit.exporting.angles import export_angle
from qbridge.frameworks.qiskit.importing.angles import import_angle
from qbridge.ir.angles import Symbolic
from qbridge.ir.instructions import Duration, DurationOf, Stretch


def export_duration(
    duration: Duration, parameters: Mapping[str, Any], stretches: Mapping[str, Any], at: int
) -> tuple[Any, str]:
    """The `duration` and `unit` of a delay or a box."""
    if any(isinstance(unit, DurationOf) for _, unit in duration):
        raise UnsupportedError(
            "Qiskit cannot hold durationof", hint="state the time, or use a stretch", at=at
        )
    duration = tuple((amount, "dt" if unit == "cycle" else unit) for amount, unit in duration)
    amount, unit = duration[0] if duration else (0.0, "dt")
    if len(duration) < 2 and isinstance(unit, str):
        if isinstance(amount, Symbolic):
            return export_angle(amount, parameters), unit
        if amount < 0:
            raise SourceError("a duration cannot be negative", at=at)
        return _number(amount, unit, at), unit
    terms = []
    for amount, unit in duration:
        if isinstance(amount, Symbolic):
            raise UnsupportedError(
                "Qiskit cannot hold a parameter beside a stretch or a second unit of time",
                hint="give the parameter a value first",
                at=at,
            )
        if isinstance(unit, Stretch):
            stretch = stretches[unit.name]
            terms.append(stretch if amount == 1 else expr.mul(stretch, float(amount)))
        elif isinstance(unit, str):
            terms.append(expr.lift(getattr(qk.Duration, unit)(_number(amount, unit, at))))
    return reduce(expr.add, terms), "expr"


def _number(amount: float, unit: str, at: int) -> float:
    if unit != "dt":
        return float(amount)
    if amount != int(amount) or abs(amount) > sys.maxsize:
        raise UnsupportedError(
            f"Qiskit cannot hold a time of {amount} dt",
            hint="use a whole number of dt, below 2**63",
            at=at,
        )
    return int(amount)


def import_duration(value: Any, unit: Any, stretches: Mapping[Any, Stretch]) -> Duration:
    if not isinstance(value, expr.Expr):
        return ((value if isinstance(value, int) else import_angle(value), unit),)
    return tuple((amount, each) for each, amount in _terms(value, stretches).items())


def _terms(node: Any, stretches: Mapping[Any, Stretch]) -> dict[Any, float]:
    """The amount of each unit; that of a pure number is None."""
    if isinstance(node, expr.Stretch):
        return {stretches[node]: 1.0}
    if isinstance(node, expr.Value):
        if node.type.kind is types.Duration:
            return {node.value.unit(): node.value.value()}
        return {None: float(node.value)}
    if isinstance(node, expr.Cast) and node.type.kind is types.Float:
        return _terms(node.operand, stretches)
    if isinstance(node, expr.Unary) and node.op == versions.NEGATE:
        return _scaled(_terms(node.operand, stretches), -1.0)
    if isinstance(node, expr.Binary) and node.type.kind is not types.Uint:
        left, right = _terms(node.left, stretches), _terms(node.right, stretches)
        if node.op in (expr.Binary.Op.ADD, expr.Binary.Op.SUB):
            right = _scaled(right, 1.0 if node.op == expr.Binary.Op.ADD else -1.0)
            return {unit: left.get(unit, 0) + right.get(unit, 0) for unit in left | right}
        if node.op == expr.Binary.Op.MUL:
            return _scaled(right, left[None]) if None in left else _scaled(left, right[None])
        if node.op == expr.Binary.Op.DIV and right.get(None):
            return {unit: amount / right[None] for unit, amount in left.items()}
    raise UnsupportedError(
        "a duration must be a sum of times and stretches, each times a number",
        hint="work the other terms out first",
    )


def _scaled(terms: Mapping[Any, float], factor: float) -> dict[Any, float]:
    return {unit: amount * factor for unit, amount in terms.items()}
