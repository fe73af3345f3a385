"""Whether two modules are one program, step by step, but for what a round trip respells.

False may only mean that they are spelled too differently to tell.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product, zip_longest
from random import Random
from typing import Any

import numpy as np

from qbridge.errors import NOWHERE, SourceError
from qbridge.frameworks.cirq.channels import same_channel
from qbridge.frameworks.cirq.round_trip.notes import leaves
from qbridge.ir import classical
from qbridge.ir.angles import Angle, Symbolic, numeric, substitute, symbols_in
from qbridge.ir.classical import Expr
from qbridge.ir.gate_table import GPHASE
from qbridge.ir.gates import DefinedGate
from qbridge.ir.instructions import Apply, Block, Delay, For, If, Instruction, Measure, Noise, While
from qbridge.ir.matrices import matrix_of
from qbridge.ir.module import Module
from qbridge.ir.operations import expand_once
from qbridge.ir.walk import at_position, walk
from qbridge.limits import StepBudget

_WIDEST_MATRIX = 8
_WIDEST_TABLE = 10
_ROUNDING = 1e-13
# Of a sum of many phases, which Qiskit also wraps.
_PHASE_ROUNDING = 1e-10


def same_program(first: Module, second: Module) -> bool:
    def declared(module: Module) -> tuple[Any, ...]:
        registers = [(each.name, tuple(each.indices), each.hidden) for each in module.bit_registers]
        helpers = [tuple(each.indices) for each in module.qubit_registers if each.hidden]
        return module.num_qubits, module.num_bits, registers, helpers

    comparison = _Comparison(StepBudget(first.limits))
    bodies = at_position(first.body, NOWHERE), at_position(second.body, NOWHERE)
    return declared(first) == declared(second) and comparison.blocks(*bodies)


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
                yield from self._opened(expand_once(each) or (), phases, sign)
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
    angle, split = None, len(first.parameters)
    for values in _samples(first.parameters + second.parameters):
        ours, theirs = matrix_of(first.gate, values[:split]), matrix_of(second.gate, values[split:])
        angle = cmath.phase(np.vdot(theirs, ours)) if angle is None else angle
        if not np.allclose(ours, theirs * cmath.exp(1j * angle), rtol=0, atol=_ROUNDING):
            return None
    return angle


def _same_angle(first: Angle, second: Angle) -> bool:
    if first == second or not (isinstance(first, Symbolic) and isinstance(second, Symbolic)):
        return first == second
    rows = _samples([first, second])
    return bool(rows) and all(math.isclose(a, b, rel_tol=_ROUNDING) for a, b in rows)


def _is_whole_turns(phases: Sequence[Angle]) -> bool:
    remainders = [math.remainder(math.fsum(row), 2 * math.pi) for row in _samples(phases)]
    return bool(remainders) and all(abs(each) < _PHASE_ROUNDING for each in remainders)


def _samples(angles: Sequence[Angle]) -> list[tuple[float, ...]]:
    """The angles at generic values of their symbols, small and large, of both signs.

    Formulas are compared so, for each framework rearranges them. Undefined points are left out.
    """
    names, random, rows = symbols_in(angles), Random(0), []
    for scale in (1, -1, 7, -7) if names else (1,):
        values = {name: scale * random.uniform(0.1, 0.9) for name in names}
        with suppress(SourceError):
            rows.append(numeric([substitute(angle, values) for angle in angles]) or ())
    return rows


def _same_truth(first: Sequence[Expr], second: Sequence[Expr]) -> bool:
    ours, theirs = classical.all_of(first), classical.all_of(second)
    if ours == theirs:
        return True
    bits = sorted(classical.bits_in(ours) | classical.bits_in(theirs))
    if len(bits) > _WIDEST_TABLE:
        return False
    rows = (dict(zip(bits, row, strict=True)) for row in product((0, 1), repeat=len(bits)))
    return all(classical.evaluate(ours, row) == classical.evaluate(theirs, row) for row in rows)
