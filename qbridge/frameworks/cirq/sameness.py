"""Whether two modules are one program, step by step, but for what a round trip respells.

False may only mean that they are spelled too differently to tell.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Sequence
from itertools import product, zip_longest
from random import Random
from typing import Any

import numpy as np
import sympy

from qbridge.errors import NOWHERE
from qbridge.frameworks.cirq.channels import same_channel
from qbridge.frameworks.cirq.notes import leaves
from qbridge.frameworks.cirq.symbols import to_value
from qbridge.ir import classical
from qbridge.ir.angles import Angle, Symbolic, substitute, symbols_in
from qbridge.ir.classical import Expr
from qbridge.ir.gate_table import GPHASE
from qbridge.ir.gates import DefinedGate
from qbridge.ir.instructions import Apply, Block, Delay, For, If, Instruction, Measure, Noise, While
from qbridge.ir.matrices import matrix_of
from qbridge.ir.module import Module
from qbridge.ir.operations import opened
from qbridge.ir.walk import walk
from qbridge.limits import StepBudget

_WIDEST_MATRIX = 8
_WIDEST_TABLE = 10
_SAMPLES = 8
_ROUNDING = 1e-13
# Of a sum of many phases, which Qiskit also wraps.
_PHASE_ROUNDING = 1e-10


def same_program(first: Module, second: Module) -> bool:
    def declared(module: Module) -> tuple[Any, ...]:
        registers = [(each.name, tuple(each.indices), each.hidden) for each in module.bit_registers]
        return module.num_qubits, module.num_bits, registers

    comparison = _Comparison(StepBudget(first.limits))
    return declared(first) == declared(second) and comparison.blocks(first.body, second.body)


class _Comparison:
    def __init__(self, budget: StepBudget) -> None:
        self._budget = budget

    def blocks(self, first: Block, second: Block) -> bool:
        if first == second:
            return True
        phases: list[Angle] = []
        ours, theirs = self._opened(first, phases, 1.0), self._opened(second, phases, -1.0)
        for a, b in zip_longest(leaves(ours), leaves(theirs)):
            if a == b:
                continue
            if a is None or b is None or not _same_truth(a[0], b[0]):
                return False
            if (difference := self._phase_between(a[1], b[1])) is None:
                return False
            if not a[0]:
                phases.append(difference)
        return _is_whole_turns(phases)

    def _opened(self, block: Block, phases: list[Angle], sign: float) -> Iterator[Instruction]:
        """Without definitions. A phase under a condition shows in no way, and is left out."""
        for each in block:
            if type(each) is Apply and each.gate is GPHASE:
                phases.append(sign * each.parameters[0])
            elif type(each) is Apply and isinstance(each.gate, DefinedGate):
                self._budget.spend(NOWHERE, 10)
                yield from self._opened(opened(each) or (), phases, sign)
            elif isinstance(each, If) and not _measures(each):
                for test, arm in (
                    (each.condition, each.then),
                    (classical.invert(each.condition), each.otherwise),
                ):
                    yield If(test, tuple(self._opened(arm, [], sign)))
            else:
                yield each

    def _phase_between(self, first: Instruction, second: Instruction) -> float | None:
        """The global phase by which the first is ahead, or None if they differ by more."""
        match first, second:
            case Apply(), Apply():
                return _phase_between_gates(first, second)
            case Noise(), Noise():
                same = first.qubits == second.qubits and same_channel(
                    first.channel.kraus, second.channel.kraus
                )
            case Delay(duration=((a, unit),)), Delay(duration=((b, other_unit),)):
                same = (first.qubits, unit) == (second.qubits, other_unit) and _same_angle(a, b)
            case For(variable=None), For(variable=None):
                same = first.values == second.values and self.blocks(first.body, second.body)
            case While(), While():
                same = _same_truth([first.condition], [second.condition]) and self.blocks(
                    first.body, second.body
                )
            case _:
                same = first == second
        return 0.0 if same else None


def _measures(branch: If) -> bool:
    return any(isinstance(each, Measure) for each in walk([branch]))


def _phase_between_gates(first: Apply, second: Apply) -> float | None:
    if first.qubits != second.qubits:
        return None
    if first.gate == second.gate:
        pairs = zip(first.parameters, second.parameters, strict=True)
        return 0.0 if all(_same_angle(a, b) for a, b in pairs) else None
    if len(first.qubits) > _WIDEST_MATRIX:
        return None
    names, random = symbols_in(first.parameters + second.parameters), Random(0)
    angle = None
    for _ in range(_SAMPLES if names else 1):
        values = {name: random.uniform(-7, 7) for name in names}
        ours, theirs = (
            matrix_of(each.gate, [substitute(parameter, values) for parameter in each.parameters])
            for each in (first, second)
        )
        angle = cmath.phase(np.vdot(theirs, ours)) if angle is None else angle
        if not np.allclose(ours, theirs * cmath.exp(1j * angle), rtol=0, atol=_ROUNDING):
            return None
    return angle


def _same_angle(first: Angle, second: Angle) -> bool:
    if first == second or not (isinstance(first, Symbolic) and isinstance(second, Symbolic)):
        return first == second
    constant = _constant(to_value(first) - to_value(second))
    return constant is not None and abs(constant) < _ROUNDING


def _is_whole_turns(phases: Sequence[Angle]) -> bool:
    constant = _constant(sympy.Add(*[to_value(p) for p in phases if isinstance(p, Symbolic)]))
    if constant is None:
        return False
    total = math.fsum([constant, *[p for p in phases if not isinstance(p, Symbolic)]])
    return abs(math.remainder(total, 2 * math.pi)) < _PHASE_ROUNDING


def _constant(value: Any) -> float | None:
    """The value of an expression whose symbols cancel, but for rounding."""
    terms = sympy.expand(value.evalf(), multinomial=False).as_coefficients_dict()
    if any(abs(factor) > _ROUNDING for term, factor in terms.items() if term != 1):
        return None
    return float(terms.get(1, 0))


def _same_truth(first: Sequence[Expr], second: Sequence[Expr]) -> bool:
    ours, theirs = classical.all_of(first), classical.all_of(second)
    if ours == theirs:
        return True
    bits = sorted(classical.bits_in(ours) | classical.bits_in(theirs))
    if len(bits) > _WIDEST_TABLE:
        return False
    rows = (dict(zip(bits, row, strict=True)) for row in product((0, 1), repeat=len(bits)))
    return all(classical.evaluate(ours, row) == classical.evaluate(theirs, row) for row in rows)
