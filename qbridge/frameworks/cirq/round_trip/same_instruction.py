"""Whether two instructions are the same, but for what a trip through Qiskit respells.

Formulas are compared by structure. False may only mean that the two are too unlike to tell.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import Any, TypeAlias

import numpy as np

from qbridge.errors import NOWHERE, UnsupportedError
from qbridge.frameworks.cirq.channels import same_channel
from qbridge.ir import classical
from qbridge.ir.angles import Angle, Formula, Symbol, Symbolic, call, check_finite, numeric
from qbridge.ir.classical import Expr
from qbridge.ir.gate_table import GATES, GPHASE
from qbridge.ir.gates import Controlled, DefinedGate
from qbridge.ir.instructions import (
    Apply,
    Assign,
    Block,
    Box,
    Delay,
    For,
    If,
    Instruction,
    Measure,
    Noise,
    While,
)
from qbridge.ir.linear_algebra.matrices import matrix_of
from qbridge.ir.operations import expand_once, phase, split_controls
from qbridge.ir.walk import at_position, walk
from qbridge.limits import StepBudget
from qbridge.passes.boxes import with_boxes_opened
from qbridge.passes.gates.blocks import each_under_controls

_WIDEST_MATRIX = 8
_WIDEST_TABLE = 10
_ROUNDING = 1e-14
# Of a sum of many phases, which Qiskit also wraps.
_PHASE_ROUNDING = 1e-10
_NOT_IN_QISKIT = frozenset({GATES["sy"], GATES["sydg"]})

_Product: TypeAlias = frozenset[tuple[Any, float]]
"""Factors, each with its power."""


def flattened(
    block: Iterable[Instruction], phases: list[Angle], budget: StepBudget
) -> Iterator[Instruction]:
    """The block in the form that both frameworks leave alone.

    Definitions and boxes are opened, a branch that stores nothing becomes one for each of its
    instructions, and global phases go to `phases`. One under a condition shows in no way.
    """
    for each in block:
        if type(each) is Apply:
            if each.gate is GPHASE:
                phases.append(each.parameters[0])
            elif type(each.gate) is DefinedGate or each.gate in _NOT_IN_QISKIT:
                budget.spend(each.at)
                yield from flattened(expand_once(each) or (), phases, budget)
            elif (steps := _respelled_control(each)) is not None:
                budget.spend(each.at)
                yield from flattened(steps, phases, budget)
            else:
                yield each
        elif isinstance(each, Box):
            yield from flattened(with_boxes_opened([each]), phases, budget)
        elif isinstance(each, If) and not any(
            isinstance(i, Measure | Assign) for i in walk([each])
        ):
            test = each.condition
            for guard, arm in ((test, each.then), (classical.invert(test), each.otherwise)):
                yield from (
                    If(guard, (inner,), (), each.at) for inner in flattened(arm, [], budget)
                )
        else:
            yield each


def _respelled_control(call: Apply) -> Block | None:
    """A controlled gate as Qiskit would hold it, where its matrix cannot be compared."""
    gate, qubits, parameters, at = call
    if gate is GATES["cu"] and parameters[3] == 0:
        return (Apply(Controlled(GATES["u"], (1,)), qubits, parameters[:3], at),)
    if type(gate) is not Controlled:
        return None
    base, states = split_controls(gate)
    if base not in _NOT_IN_QISKIT and not (type(base) is DefinedGate and parameters):
        return None
    steps = expand_once(Apply(base, qubits[len(states) :], parameters, at)) or ()
    kept = [each for each in steps if each != phase(0.0, at)]
    return each_under_controls(tuple(kept), qubits[: len(states)], states)


def phase_between(first: Instruction, second: Instruction, budget: StepBudget) -> float | None:
    """The global phase by which the first is ahead, or None if they differ by more."""
    match first, second:
        case Apply(), Apply():
            return _phase_between_gates(first, second)
        case Noise(), Noise():
            kraus = first.channel.kraus, second.channel.kraus
            same = first.qubits == second.qubits and same_channel(*kraus)
        case Delay(duration=((a, unit),)), Delay(duration=((b, other_unit),)):
            same = (first.qubits, unit) == (second.qubits, other_unit) and _same_angle(a, b)
        case For(variable=None), For(variable=None):
            same = first.values == second.values and _same_block(first.body, second.body, budget)
        case While(), While():
            same = _same_truth(first.condition, second.condition)
            same = same and _same_block(first.body, second.body, budget, any_phase=True)
        case If(), If():
            arms = (first.then, second.then), (first.otherwise, second.otherwise)
            same = _same_truth(first.condition, second.condition)
            same = same and all(_same_block(*pair, budget, any_phase=True) for pair in arms)
        case _:
            same = at_position([first], NOWHERE) == at_position([second], NOWHERE)
    return 0.0 if same else None


def net_phase(phases: Sequence[Angle]) -> Angle:
    """Their sum, without whole turns, and without terms that cancel but for rounding."""
    terms = _sum(each for each in phases if isinstance(each, Symbolic))
    numbers = [each for each in phases if not isinstance(each, Symbolic)]
    numbers.append(terms.pop(frozenset(), (0.0, 1.0))[0])
    # Dividing by a rounded 2π would show in a large angle.
    small = [each if abs(each) < 100 else cmath.phase(cmath.exp(1j * each)) for each in numbers]
    number = math.remainder(math.fsum(small), 2 * math.pi)
    number = number if abs(number) > _PHASE_ROUNDING else 0.0
    return call("+", number, *[factor * term for factor, term in terms.values()])


def _same_block(
    first: Sequence[Instruction],
    second: Sequence[Instruction],
    budget: StepBudget,
    *,
    any_phase: bool = False,
) -> bool:
    ahead: list[Angle] = []
    behind: list[Angle] = []
    ours, theirs = list(flattened(first, ahead, budget)), list(flattened(second, behind, budget))
    if len(ours) != len(theirs):
        return False
    for a, b in zip(ours, theirs, strict=True):
        if (difference := phase_between(a, b, budget)) is None:
            return False
        ahead.append(difference)
    return any_phase or net_phase([*ahead, *[-each for each in behind]]) == 0


def _phase_between_gates(first: Apply, second: Apply) -> float | None:
    if first.qubits != second.qubits:
        return None
    if first.gate == second.gate:
        return 0.0 if all(map(_same_angle, first.parameters, second.parameters)) else None
    if len(first.qubits) > _WIDEST_MATRIX or numeric(first.parameters + second.parameters) is None:
        return None
    try:
        ours, theirs = (
            matrix_of(first.gate, first.parameters),
            matrix_of(second.gate, second.parameters),
        )
    except UnsupportedError:
        return None
    angle = cmath.phase(np.vdot(theirs, ours))
    return angle if np.abs(ours - theirs * cmath.exp(1j * angle)).max() < 10 * _ROUNDING else None


def _same_angle(first: Angle, second: Angle) -> bool:
    if first == second or not (isinstance(first, Symbolic) and isinstance(second, Symbolic)):
        return first == second
    return not _sum([first, -second])


def _sum(angles: Iterable[Angle]) -> dict[_Product, tuple[float, Angle]]:
    """Like terms collected: by its factors, each term's coefficient and the rest of it."""
    collected: dict[_Product, tuple[list[float], Angle]] = {}
    for angle in angles:
        for coefficient, term in _terms(angle, 1.0):
            scale, factors = _factors(term)
            # Scaled so that like terms are interchangeable.
            like = collected.setdefault(frozenset(factors.items()), ([], term / (scale or 1.0)))
            like[0].append(check_finite(coefficient * scale))
    return {
        factors: (total, term)
        for factors, (parts, term) in collected.items()
        if abs(total := math.fsum(parts)) > _ROUNDING * sum(map(abs, parts))
    }


def _terms(angle: Angle, coefficient: float) -> Iterator[tuple[float, Angle]]:
    match angle:
        case Formula("+", operands):
            for each in operands:
                yield from _terms(each, coefficient)
        case Formula("neg", (inner,)):
            yield from _terms(inner, -coefficient)
        case Formula("*", (int() | float() as number, inner) | (inner, int() | float() as number)):
            yield from _terms(inner, coefficient * number)
        case Formula("/", (inner, int() | float() as number)) if number:
            yield from _terms(inner, coefficient / number)
        case _:
            yield coefficient, angle


def _factors(term: Angle) -> tuple[float, dict[Any, float]]:
    """A product as a number, and the power of each other factor."""
    match term:
        case Formula("neg", (inner,)):
            scale, factors = _factors(inner)
            return -scale, factors
        case Formula("*" | "/" as operator, (left, right)):
            (scale, factors), (other_scale, others) = _factors(left), _factors(right)
            if other_scale:
                sign = 1 if operator == "*" else -1
                for factor, power in others.items():
                    factors[factor] = factors.get(factor, 0) + sign * power
                return scale * other_scale**sign, factors
        case Formula("**", (Symbol() as base, float(power))) if power.is_integer():
            return 1.0, {base: power}
        case Formula(operator, operands):
            inside = [term] if operator == "+" else operands
            return 1.0, {(operator, *map(_canonical, inside)): 1}
    return (1.0, {term: 1}) if isinstance(term, Symbolic) else (term, {})


def _canonical(angle: Angle) -> frozenset[tuple[_Product, str]]:
    return frozenset((factors, f"{number:.14e}") for factors, (number, _) in _sum([angle]).items())


def _same_truth(first: Expr, second: Expr) -> bool:
    if first == second:
        return True
    bits = sorted(classical.bits_in(first) | classical.bits_in(second))
    if len(bits) > _WIDEST_TABLE:
        return False
    rows = (dict(zip(bits, row, strict=True)) for row in product((0, 1), repeat=len(bits)))
    return all(classical.evaluate(first, row) == classical.evaluate(second, row) for row in rows)
