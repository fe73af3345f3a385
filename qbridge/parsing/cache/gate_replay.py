"""The replay of the commonest statement in every flat language: one gate on single qubits."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from math import isfinite
from typing import Any, NamedTuple, TypeAlias

from qbridge.ir.angles import OPERATORS, Angle, call
from qbridge.ir.builder import Builder
from qbridge.ir.gates import Gate
from qbridge.ir.instructions import Apply
from qbridge.parsing.cache.statement_cache import Replay

_new = tuple.__new__


class QubitTable(dict[str, int]):
    """The qubit that an operand's text stands for: `q[3]` or `a`. A LookupError if there is none.

    `find` takes a name, and gives a register's qubits, a single qubit, or None.
    """

    def __init__(self, find: Callable[[str], Sequence[int] | int | None]) -> None:
        self._find = find

    def __missing__(self, operand: str) -> int:
        name, bracket, index = operand.partition("[")
        found = self._find(name)
        if found is None or isinstance(found, int) == bool(bracket):
            raise KeyError(operand)
        qubit = self[operand] = found if isinstance(found, int) else found[int(index[:-1])]
        return qubit


class Numeral(NamedTuple):
    """The numeral in that slot as a float, times a constant."""

    slot: int
    factor: float = 1.0


AngleReader: TypeAlias = float | Numeral | Callable[[Sequence[str]], Any]
"""Gives an angle from a statement's numerals. A function raises where the result is not finite."""


def gate_replay(
    builder: Builder, gate: Gate, angles: Sequence[AngleReader], count: int, qubit: QubitTable
) -> Replay | None:
    """For `count` operands; None if the gate takes other numbers of angles or qubits.

    The replay declines an unknown operand, a repeated qubit and an angle that is not finite.
    """
    if (gate.num_qubits, gate.num_parameters) != (count, len(angles)) or not count:
        return None
    if not angles and count == 1:

        def fixed_on_one(tokens: Sequence[str], at: int) -> bool:
            builder.body.append(_new(Apply, (gate, (qubit[tokens[-1]],), (), at)))
            return True

        return fixed_on_one

    if not angles and count == 2:

        def fixed_on_two(tokens: Sequence[str], at: int) -> bool:
            first, second = qubit[tokens[-2]], qubit[tokens[-1]]
            if first == second:
                return False
            builder.body.append(_new(Apply, (gate, (first, second), (), at)))
            return True

        return fixed_on_two

    if count == len(angles) == 1 and isinstance(angles[0], Numeral):
        slot, factor = angles[0]

        def rotation(tokens: Sequence[str], at: int) -> bool:
            angle = factor * float(tokens[slot])
            if not isfinite(angle):
                return False
            builder.body.append(_new(Apply, (gate, (qubit[tokens[-1]],), (angle,), at)))
            return True

        return rotation

    functions, look_up = [as_function(angle) for angle in angles], qubit.__getitem__
    if count == len(angles) == 1:
        (function,) = functions

        def computed_rotation(tokens: Sequence[str], at: int) -> bool:
            builder.body.append(_new(Apply, (gate, (qubit[tokens[-1]],), (function(tokens),), at)))
            return True

        return computed_rotation

    def general(tokens: Sequence[str], at: int) -> bool:
        qubits = tuple(map(look_up, tokens[-count:]))
        if count > 1 and len(set(qubits)) < count:
            return False
        values = tuple([each(tokens) for each in functions])
        builder.body.append(_new(Apply, (gate, qubits, values, at)))
        return True

    return general


def as_function(angle: AngleReader) -> Callable[[Sequence[str]], Any]:
    if isinstance(angle, Numeral):
        slot, factor = angle

        def read(tokens: Sequence[str]) -> float:
            if isfinite(value := factor * float(tokens[slot])):
                return value
            raise OverflowError

        return read
    return angle if callable(angle) else lambda _: angle


def computed(operator: str, *operands: AngleReader) -> AngleReader:
    """One of the IR's operators on one or two real operands, which may be symbolic."""
    match operator, operands:
        case "neg", [Numeral(slot, factor)]:
            return Numeral(slot, -factor)
        case "neg", [float(value)]:
            return -value
        case "*", [float(value), Numeral(slot, 1 | -1 as sign)] | [
            Numeral(slot, 1 | -1 as sign),
            float(value),
        ]:
            return Numeral(slot, sign * value)
        case "/", [float(value), Numeral(slot, 1)]:
            return partial(_quotient, value, slot)
    function, unary = OPERATORS[operator], len(operands) == 1
    first, last = as_function(operands[0]), as_function(operands[-1])

    def compute(tokens: Sequence[str]) -> Angle:
        values = (first(tokens),) if unary else (first(tokens), last(tokens))
        if type(values[0]) is type(values[-1]) is float:
            if isfinite(result := function(*values)):
                return result
            raise OverflowError
        if operator == "/" and values[-1] == 0:
            raise ZeroDivisionError
        return call(operator, *values)

    return compute


def _quotient(dividend: float, slot: int, tokens: Sequence[str]) -> float:
    """For `pi/4`, the commonest angle that is not one numeral."""
    divisor = float(tokens[slot])
    if isfinite(divisor) and isfinite(result := dividend / divisor):
        return result
    raise OverflowError
