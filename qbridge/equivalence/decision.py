"""Choosing how to compare two programs."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from qbridge.equivalence.branching.simulator import value_of, with_stored
from qbridge.equivalence.budget import OutOfReach, WorkBudget, all_hold, failing_as
from qbridge.equivalence.cancelling import Canceller
from qbridge.equivalence.fingerprints import LabelledProgram, OutcomeComparison
from qbridge.equivalence.flattening import flatten
from qbridge.equivalence.operations import (
    TOLERANCE,
    ControlFlow,
    Operation,
    Unitary,
    connected_groups,
    split_final_measurements,
    walk_operations,
    wires_of,
)
from qbridge.equivalence.parameter_samples import FEWEST, ParameterSamples, Regime
from qbridge.equivalence.unitaries import UnitaryComparison
from qbridge.errors import NOWHERE, LimitError, SourceError
from qbridge.ir.instructions import Assign, Break, Continue, Measure, Noise, Reset
from qbridge.ir.module import Module
from qbridge.limits import StepBudget

_SEED = 0x9B21D6E
# Values at which rounding can be larger than this say nothing.
_LARGEST_ROUNDING = 1e-3


@dataclass(frozen=True)
class Side:
    """A program, and how its parts correspond to those of the other."""

    module: Module
    qubits: Sequence[int]
    """Those that the two share, in order. Others start at 0 and are then discarded."""
    bits: Mapping[Hashable, int]
    """By label. Where one side lacks a label, it reads 0."""
    parameters: Mapping[str, Hashable]
    """Symbols with one label get one value."""


def are_equivalent(a: Side, b: Side, *, phase: bool, any_input: bool) -> bool:
    """Whether two programs do the same, or a LimitError. With `phase`, the global phase counts.

    Unless `any_input`, programs that are not unitary start from all zeros, and of those that
    measure only the bits count.
    """
    failure = "cannot decide whether the programs are equivalent"
    with failing_as(failure, hint="compare smaller parts of them"):
        comparison = _Comparison(a, b, phase, any_input)
        if a.parameters or b.parameters:
            return comparison.same_for_all_values()
        first, second = comparison.flattened({})
        return comparison.same(first, second)


def _qubit_places(side: Side) -> list[int]:
    """The shared qubits come first, in their order."""
    shared = {qubit: i for i, qubit in enumerate(side.qubits)}
    return [shared.setdefault(qubit, len(shared)) for qubit in range(side.module.num_qubits)]


def _bit_places(side: Side, numbers: dict[Hashable, int]) -> list[int]:
    """Bits with the same labels get one number in both programs, and others go by their order."""
    labels: dict[int, set[Hashable]] = {}
    for label, bit in side.bits.items():
        labels.setdefault(bit, set()).add(label)
    unlabelled = iter(range(side.module.num_bits))
    keys = [
        frozenset(labels[bit]) if bit in labels else next(unlabelled)
        for bit in range(side.module.num_bits)
    ]
    return [numbers.setdefault(key, len(numbers)) for key in keys]


class _Comparison:
    def __init__(self, a: Side, b: Side, phase: bool, any_input: bool) -> None:
        self._sides = a, b
        self._shared = len(a.qubits)
        numbers: dict[Hashable, int] = {}
        self._places = [(_qubit_places(side), _bit_places(side, numbers)) for side in (a, b)]
        self._labels = [
            {label: places[bit] for label, bit in side.bits.items()}
            for side, (_, places) in zip((a, b), self._places, strict=True)
        ]
        self._phase = phase
        self._any_input = any_input
        self._random = np.random.default_rng(_SEED)
        self._work = WorkBudget()

    def flattened(self, values: Mapping[Hashable, float]) -> tuple[list[Operation], ...]:
        programs = []
        for side, places in zip(self._sides, self._places, strict=True):
            named = {name: values[label] for name, label in side.parameters.items()}
            with side.module.sources.locating():
                programs.append(flatten(side.module, named, *places))
        return tuple(programs)

    def same_for_all_values(self) -> bool:
        samples = ParameterSamples(
            [side.module for side in self._sides], [side.parameters for side in self._sides]
        )
        verdicts = []

        def never_differ(regime: Regime) -> bool:
            verdicts.append(self._same_in_regime(samples, regime))
            return verdicts[-1] is not False

        if not all_hold(partial(never_differ, regime) for regime in samples.regimes):
            return False
        if not any(verdicts):
            raise OutOfReach("too few values were found at which all their angles are real")
        return True

    def _same_in_regime(self, samples: ParameterSamples, regime: Regime) -> bool | None:
        """None if the regime lies outside the domain of the formulas."""
        agreed = blurred = 0
        for values in samples.draw(regime, self._random):
            try:
                a, b = self.flattened(values)
            except SourceError:
                continue  # An angle has no real value here.
            rounding = samples.rounding(values)
            if rounding <= _LARGEST_ROUNDING and self.same(a, b):
                agreed += 1
                if agreed == samples.enough:
                    break
            elif rounding < TOLERANCE / 10 or (
                rounding <= _LARGEST_ROUNDING and not self.same(a, b, TOLERANCE + 4 * rounding)
            ):
                return False
            else:
                blurred += 1
        if agreed < FEWEST and blurred:
            raise OutOfReach(
                "where one term of their formulas is large enough to show, "
                "the rounding of another hides it",
                hint="give the parameters values first",
            )
        return True if agreed >= FEWEST else None

    def same(
        self, a: Sequence[Operation], b: Sequence[Operation], tolerance: float = TOLERANCE
    ) -> bool:
        unitaries = UnitaryComparison(self._work, self._random, tolerance)
        if not any(isinstance(each, Measure | Reset | Noise) for each in walk_operations([*a, *b])):
            verdict = self._same_if_deterministic(a, b, unitaries)
        elif not any(Canceller().fronts(a, b)):
            verdict = True
        else:
            verdict = self._same_before_measuring(a, b, unitaries)
        return self._same_branches(a, b, tolerance) if verdict is None else verdict

    def _same_if_deterministic(
        self, a: Sequence[Operation], b: Sequence[Operation], unitaries: UnitaryComparison
    ) -> bool | None:
        """For programs that leave nothing to chance. None where that leaves it open."""
        runs = [
            _DeterministicRun(each, StepBudget(self._sides[0].module.limits)) for each in (a, b)
        ]
        ones = [
            {label for label, bit in labels.items() if run.bits >> bit & 1}
            for run, labels in zip(runs, self._labels, strict=True)
        ]
        if ones[0] != ones[1]:
            return False
        first, second = (_only_gates(run.operations) for run in runs)
        if first is None or second is None:
            canceller = Canceller()
            if any(canceller.fronts(runs[0].operations, runs[1].operations)):
                return None
            return not self._phase or abs(canceller.phase - 1) < unitaries.tolerance
        if not self._uses_helpers([*first, *second]):
            return unitaries.same(first, second, phase=self._phase)
        with suppress(LimitError):
            if unitaries.same(first, second, phase=self._phase):
                return True
        return unitaries.same_with_helpers(first, second, self._shared, phase=self._phase)

    def _uses_helpers(self, operations: Sequence[Operation]) -> bool:
        return any(wire >= self._shared for each in operations for wire in wires_of(each))

    def _same_before_measuring(
        self, a: Sequence[Operation], b: Sequence[Operation], unitaries: UnitaryComparison
    ) -> bool | None:
        """For programs that measure only at their ends. None where that leaves it open."""
        (body_a, final_a), (body_b, final_b) = map(split_final_measurements, (a, b))
        first, second = _only_gates(body_a), _only_gates(body_b)
        if first is None or second is None:
            return None
        records = []
        for final, labels in zip((final_a, final_b), self._labels, strict=True):
            sources = {each.bit: each.qubit for each in final}
            records.append({label: sources[bit] for label, bit in labels.items() if bit in sources})
        measured = {each.qubit for each in final_a}
        plain = self._any_input and not self._uses_helpers([*a, *b])
        recorded = measured == set(records[0].values())
        if records[0] != records[1] or measured != {each.qubit for each in final_b}:
            return False if plain and records[0] != records[1] else None
        if plain and recorded:
            return unitaries.same(first, second, phase=False, measured=measured)
        with suppress(LimitError):
            if unitaries.same(first, second, phase=False, measured=measured):
                return True
        return None

    def _same_branches(
        self, a: Sequence[Operation], b: Sequence[Operation], tolerance: float
    ) -> bool:
        measures = any(isinstance(each, Measure) for each in walk_operations(a))
        if self._any_input:
            # Gates that both start with only turn one input into another.
            (gates_a, rest_a), (gates_b, rest_b) = map(self._split_first_gates, (a, b))
            gates_a, gates_b = Canceller().fronts(gates_a, gates_b)
            a, b = [*gates_a, *rest_a], [*gates_b, *rest_b]

        def same_part(wires: list[int], first: list[Operation], second: list[Operation]) -> bool:
            if not any(Canceller().fronts(first, second)):
                return True
            bits = {~wire for wire in wires}
            labels = [{k: bit for k, bit in own.items() if bit in bits} for own in self._labels]
            qubits = [wire for wire in wires if 0 <= wire < self._shared]
            inputs = qubits if self._any_input else []
            outputs = qubits if self._any_input or not measures else []
            programs = list(map(LabelledProgram, (first, second), labels))
            comparison = OutcomeComparison(programs, inputs, outputs, self._work, self._random)
            return comparison.same(tolerance)

        return all_hold(partial(same_part, *part) for part in self._independent_parts(a, b))

    def _independent_parts(
        self, a: Sequence[Operation], b: Sequence[Operation]
    ) -> list[tuple[list[int], list[Operation], list[Operation]]]:
        """The wires that either program connects, and the operations of each on them."""
        ours, theirs = self._labels
        wires = [[wires_of(each) for each in program] for program in (a, b)]
        alike = [(~bit, ~theirs[k]) for k, bit in ours.items() if theirs.get(k, bit) != bit]
        groups = connected_groups([*wires[0], *wires[1], *alike])
        parts: dict[int | None, tuple[list[int], list[Operation], list[Operation]]] = {}
        for wire, group in groups.items():
            parts.setdefault(group, ([], [], []))[0].append(wire)
        for side, (program, own) in enumerate(zip((a, b), wires, strict=True)):
            for operation, on in zip(program, own, strict=True):
                # An endless loop may touch no wire.
                _, *lists = parts.setdefault(groups[on[0]] if on else None, ([], [], []))
                lists[side].append(operation)
        return sorted(parts.values(), key=lambda part: len(part[0]))

    def _split_first_gates(
        self, operations: Sequence[Operation]
    ) -> tuple[list[Unitary], list[Operation]]:
        """The gates on shared qubits that only other such gates precede, and the rest."""
        blocked: set[int] = set()
        gates: list[Unitary] = []
        rest: list[Operation] = []
        for each in operations:
            wires = wires_of(each)
            is_free = blocked.isdisjoint(wires) and max(wires, default=-1) < self._shared
            if is_free and isinstance(each, Unitary):
                gates.append(each)
            else:
                rest.append(each)
                blocked.update(wires)
        return gates, rest


def _only_gates(operations: Sequence[Operation]) -> list[Unitary] | None:
    gates = [each for each in operations if isinstance(each, Unitary)]
    return gates if len(gates) == len(operations) else None


class _DeterministicRun:
    """The one way through a program that leaves nothing to chance: its gates and its last bits."""

    def __init__(self, operations: Sequence[Operation], budget: StepBudget) -> None:
        self.operations: list[Operation] = []
        self.bits = 0
        self._budget = budget
        self._block(operations)

    def _block(self, operations: Sequence[Operation]) -> Break | Continue | None:
        for each in operations:
            if isinstance(each, Break | Continue):
                return each
            if isinstance(each, Assign):
                self.bits = with_stored(self.bits, each.bits, value_of(each.value, self.bits))
            elif not isinstance(each, ControlFlow):
                self.operations.append(each)
            elif each.kind != "if":
                self._loop(each)
            elif jump := self._block(each.blocks[not value_of(each.condition, self.bits)]):
                return jump
        return None

    def _loop(self, loop: ControlFlow) -> None:
        iterations = 0
        while value_of(loop.condition, self.bits):
            if loop.kind == "for" and iterations == len(loop.blocks):
                return
            body = loop.blocks[iterations % len(loop.blocks)]
            self._budget.spend(NOWHERE, 1 + len(body))
            iterations += 1
            if isinstance(self._block(body), Break):
                return
