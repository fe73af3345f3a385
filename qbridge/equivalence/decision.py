"""Choosing how to compare two programs."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from qbridge.equivalence.branching.simulator import stored, value_of
from qbridge.equivalence.cancelling import Canceller
from qbridge.equivalence.fingerprints import (
    PROBES,
    Weights,
    same_outcomes,
    split_final_measurements,
)
from qbridge.equivalence.flattening import flatten
from qbridge.equivalence.operations import Flow, Node, Step, Work, every, undecided, wires_of
from qbridge.equivalence.parameter_samples import (
    FEWEST,
    FOR_PIECES,
    bindings,
    is_ill_conditioned,
    is_in_pieces,
)
from qbridge.equivalence.unitaries import UnitaryComparison
from qbridge.errors import NOWHERE, LimitError, SourceError
from qbridge.ir.instructions import Assign, Break, Continue, Measure, Noise, Reset
from qbridge.ir.module import Module
from qbridge.limits import StepBudget

_SEED = 0x9B21D6E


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


def same(a: Side, b: Side, *, phase: bool, any_input: bool) -> bool:
    """Whether two programs do the same, or a LimitError.

    Unless `any_input`, programs that are not unitary start from all zeros, and of those that
    measure only the bits count.
    """
    random = np.random.default_rng(_SEED)
    numbers: dict[Hashable, int] = {}
    places = [(_qubit_places(side), _bit_places(side, numbers)) for side in (a, b)]
    comparison = _Comparison(a, b, [bits for _, bits in places], random, phase, any_input)
    labels = list(dict.fromkeys([*a.parameters.values(), *b.parameters.values()]))
    in_pieces = labels and any(is_in_pieces(side.module) for side in (a, b))
    agreed, enough = 0, FOR_PIECES if in_pieces else FEWEST
    for values in bindings(labels, random):
        try:
            first, second = (
                _bound(side, values, *each) for side, each in zip((a, b), places, strict=True)
            )
        except SourceError:
            if labels:
                continue  # These values are outside a formula's domain.
            raise
        if not comparison.same(first, second):
            if labels and any(_may_be_rounding(side, values) for side in (a, b)):
                continue
            return False
        agreed += 1
        if not labels or agreed == enough:
            return True
    if agreed >= FEWEST:
        return True
    raise undecided("too few values were found at which all their angles are real and not huge")


def _bound(
    side: Side, values: Mapping[Hashable, float], qubits: Sequence[int], bits: Sequence[int]
) -> list[Node]:
    with side.module.sources.locating():
        return flatten(side.module, _named(side, values), qubits, bits)


def _may_be_rounding(side: Side, values: Mapping[Hashable, float]) -> bool:
    return is_ill_conditioned(side.module.body, _named(side, values))


def _named(side: Side, values: Mapping[Hashable, float]) -> dict[str, float]:
    return {name: values[label] for name, label in side.parameters.items()}


def _qubit_places(side: Side) -> list[int]:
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
    def __init__(
        self,
        a: Side,
        b: Side,
        bit_places: Sequence[Sequence[int]],
        random: np.random.Generator,
        phase: bool,
        any_input: bool,
    ) -> None:
        self._shared = len(a.qubits)
        self._limits = a.module.limits
        self._labels = [
            {label: places[bit] for label, bit in side.bits.items()}
            for side, places in zip((a, b), bit_places, strict=True)
        ]
        self._random = random
        self._phase = phase
        self._any_input = any_input
        self._work = Work()
        self._unitaries = UnitaryComparison(self._work, random)

    def same(self, a: Sequence[Node], b: Sequence[Node]) -> bool:
        if not any(isinstance(node, Measure | Reset | Noise) for node in every([*a, *b])):
            return self._same_without_chance(a, b)
        if not any(Canceller().fronts(a, b)):
            return True
        if (verdict := self._same_before_measuring(a, b)) is not None:
            return verdict
        return self._same_branches(a, b)

    def _same_without_chance(self, a: Sequence[Node], b: Sequence[Node]) -> bool:
        runs = [_Run(each, StepBudget(self._limits)) for each in (a, b)]
        ones = [
            {label for label, bit in labels.items() if run.bits >> bit & 1}
            for run, labels in zip(runs, self._labels, strict=True)
        ]
        if ones[0] != ones[1]:
            return False
        first, second = (_only_steps(run.nodes) for run in runs)
        if first is None or second is None:
            canceller = Canceller()
            left = canceller.fronts(runs[0].nodes, runs[1].nodes)
            if any(left):
                return self._same_branches(a, b)
            return not self._phase or self._unitaries.same(
                [Step(np.array([[canceller.phase]]), ())], [], phase=True
            )
        if not self._uses_helpers([*first, *second]):
            return self._unitaries.same(first, second, phase=self._phase)
        with suppress(LimitError):
            if self._unitaries.same(first, second, phase=self._phase):
                return True
        verdict = self._unitaries.same_with_helpers(first, second, self._shared, phase=self._phase)
        return self._same_branches(a, b) if verdict is None else verdict

    def _uses_helpers(self, nodes: Sequence[Node]) -> bool:
        return any(wire >= self._shared for node in nodes for wire in wires_of(node))

    def _same_before_measuring(self, a: Sequence[Node], b: Sequence[Node]) -> bool | None:
        """For programs that measure only at their ends. None where that leaves it open."""
        (body_a, final_a), (body_b, final_b) = map(split_final_measurements, (a, b))
        first, second = _only_steps(body_a), _only_steps(body_b)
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
            return self._unitaries.same(first, second, phase=False, measured=measured)
        with suppress(LimitError):
            if self._unitaries.same(first, second, phase=False, measured=measured):
                return True
        return None

    def _same_branches(self, a: Sequence[Node], b: Sequence[Node]) -> bool:
        used = {wire for node in (*a, *b) for wire in wires_of(node)}
        qubits = sorted(wire for wire in used if 0 <= wire < self._shared)
        labels = dict.fromkeys([*self._labels[0], *self._labels[1]])
        factors = {label: np.exp(2j * np.pi * self._random.random(PROBES)) for label in labels}
        weights: list[Weights] = []
        for each in self._labels:
            by_bit = {bit: np.ones(PROBES, dtype=complex) for bit in each.values()}
            for label, bit in each.items():
                by_bit[bit] *= factors[label]
            weights.append({bit: weight for bit, weight in by_bit.items() if ~bit in used})
        only_bits = any(isinstance(node, Measure) for node in every(a))
        inputs = qubits if self._any_input else []
        outputs = qubits if self._any_input or not only_bits else []
        programs = list(zip((a, b), weights, strict=True))
        return same_outcomes(programs, inputs, outputs, self._work, self._random)


def _only_steps(nodes: Sequence[Node]) -> list[Step] | None:
    steps = [node for node in nodes if isinstance(node, Step)]
    return steps if len(steps) == len(nodes) else None


class _Run:
    """The one way through a program that leaves nothing to chance: its gates and its last bits."""

    def __init__(self, nodes: Sequence[Node], budget: StepBudget) -> None:
        self.nodes: list[Node] = []
        self.bits = 0
        self._budget = budget
        self._block(nodes)

    def _block(self, nodes: Sequence[Node]) -> Break | Continue | None:
        for node in nodes:
            if isinstance(node, Break | Continue):
                return node
            if isinstance(node, Assign):
                self.bits = stored(self.bits, node.bits, value_of(node.value, self.bits))
            elif not isinstance(node, Flow):
                self.nodes.append(node)
            elif node.kind != "if":
                self._loop(node)
            elif jump := self._block(node.blocks[not value_of(node.condition, self.bits)]):
                return jump
        return None

    def _loop(self, loop: Flow) -> None:
        passes = 0
        while value_of(loop.condition, self.bits):
            if loop.kind == "for" and passes == len(loop.blocks):
                return
            body = loop.blocks[passes % len(loop.blocks)]
            self._budget.spend(NOWHERE, 1 + len(body))
            passes += 1
            if isinstance(self._block(body), Break):
                return
