"""The replay for the commonest statement of every flat language: one gate on indexed qubits."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import isfinite
from typing import NamedTuple, TypeAlias

from qbridge.ir.builder import Builder
from qbridge.ir.gates import Gate
from qbridge.ir.instructions import Apply
from qbridge.parsing.statement_cache import Replay

_new = tuple.__new__


class Indexed(NamedTuple):
    """`register[n]`, where n is the numeral in that slot."""

    register: Sequence[int]
    slot: int


class FloatNumeral(NamedTuple):
    """An angle that is one numeral with a point or an exponent, times 1 or -1."""

    slot: int
    sign: float = 1.0


AngleReader: TypeAlias = FloatNumeral | Callable[[Sequence[str]], float]


def gate_replay(
    builder: Builder, gate: Gate, angles: Sequence[AngleReader], operands: Sequence[Indexed]
) -> Replay:
    """It declines an index out of range, a repeated qubit and an angle that is not finite."""
    match list(angles), list(operands):
        case [], [(register, slot)]:

            def fixed_on_one(numerals: Sequence[str], at: int) -> bool:
                builder.body.append(_new(Apply, (gate, (register[int(numerals[slot])],), (), at)))
                return True

            return fixed_on_one

        case [], [(register, slot), (other_register, other_slot)]:

            def fixed_on_two(numerals: Sequence[str], at: int) -> bool:
                first = register[int(numerals[slot])]
                second = other_register[int(numerals[other_slot])]
                if first == second:
                    return False
                builder.body.append(_new(Apply, (gate, (first, second), (), at)))
                return True

            return fixed_on_two

        case [FloatNumeral(angle_slot, sign)], [(register, slot)]:

            def rotation(numerals: Sequence[str], at: int) -> bool:
                angle = sign * float(numerals[angle_slot])
                if not isfinite(angle):
                    return False
                qubits = (register[int(numerals[slot])],)
                builder.body.append(_new(Apply, (gate, qubits, (angle,), at)))
                return True

            return rotation

    computations = [_as_function(angle) for angle in angles]

    def general(numerals: Sequence[str], at: int) -> bool:
        values = tuple([compute(numerals) for compute in computations])
        qubits = tuple([register[int(numerals[slot])] for register, slot in operands])
        if len(set(qubits)) < len(qubits) or not all(map(isfinite, values)):
            return False
        builder.body.append(_new(Apply, (gate, qubits, values, at)))
        return True

    return general


def _as_function(angle: AngleReader) -> Callable[[Sequence[str]], float]:
    if not isinstance(angle, FloatNumeral):
        return angle
    slot, sign = angle
    return lambda numerals: sign * float(numerals[slot])
