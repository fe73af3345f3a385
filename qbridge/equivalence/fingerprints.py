"""Comparing programs that measure, by a random fingerprint of all their branches.

A program takes a state to one unnormalised density matrix ρ for each value of its bits. The
fingerprint is the sum of w·ρ·φ, for a random vector φ and a random weight w for each value. It is
linear in every ρ, so programs that differ have different ones, and it needs no branch for the
measurements that come last.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qbridge.equivalence.branching.simulator import Branch, BranchSimulator, activated
from qbridge.equivalence.branching.states import Density, State
from qbridge.equivalence.budget import MAX_QUBITS, OutOfReach, WorkBudget
from qbridge.equivalence.operations import (
    Operation,
    random_tensor,
    split_final_measurements,
    wires_of,
)

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix

# Each of two kinds of weight is drawn this often.
_DRAWS = 3
_PROBES = 2 * _DRAWS
_MAX_OUTPUTS = MAX_QUBITS - 2
_ROUNDING = 1e-13
# A difference this many times the tolerance must be found, however few inputs show it.
_MARGIN = 10


class LabelledProgram(NamedTuple):
    operations: Sequence[Operation]
    bits: Mapping[Hashable, int]
    """The bits that count. Those with one label in both programs are compared."""


class OutcomeComparison:
    """`inputs` may start in any state, and other qubits at 0. The state of `outputs` counts."""

    def __init__(
        self,
        programs: Sequence[LabelledProgram],
        inputs: Sequence[int],
        outputs: Sequence[int],
        work: WorkBudget,
        random: np.random.Generator,
    ) -> None:
        if len(outputs) > _MAX_OUTPUTS:
            raise OutOfReach(
                f"they differ in form, measure or reset, and act on {len(outputs):,} qubits, "
                f"of which at most {_MAX_OUTPUTS} are simulated"
            )
        self._inputs = inputs
        self._random = random
        probes = random_tensor((_PROBES,) + (2,) * len(outputs), random)
        probes /= np.sqrt(2 * probes[0].size)
        weights = _random_weights(programs, random)
        self._fingerprints = [
            _Fingerprint(program, weights, outputs, probes, work) for program in programs
        ]

    def same(self, tolerance: float) -> bool:
        """A random input dilutes a difference that few basis states see, by up to their share.

        So where a faint difference is found, the input is narrowed one qubit at a time to the
        half of the basis states that shows more of it.
        """
        count = len(self._inputs)
        state = random_tensor((2,) * count, self._random)
        difference = self._difference(state)
        faint = difference * 2 ** (count / 2) > _MARGIN * tolerance
        for axis in range(count):
            if (
                not max(_ROUNDING, _MARGIN * tolerance / 2 ** (count - axis))
                < difference
                <= tolerance
            ):
                break
            shape = [-1 if each == axis else 1 for each in range(count)]
            halves = [state * np.reshape(mask, shape) for mask in ([1, 0], [0, 1])]
            differences = [self._difference(half) for half in halves]
            difference, state = max(differences), halves[int(np.argmax(differences))]
        if difference <= tolerance and faint:
            raise OutOfReach(
                f"they differ by about {difference:.0e} on a random state of {count} qubits, "
                "which may be rounding, or much more on a few states"
            )
        return difference <= tolerance

    def _difference(self, state: Matrix) -> float:
        """Between the fingerprints for this input, relative to their size."""
        state = state / np.linalg.norm(state)
        prints = [each.of(self._inputs, state).reshape(2, -1) for each in self._fingerprints]
        scales = np.linalg.norm(prints, axis=-1).max(axis=0)
        # Weights that nearly cancel leave only rounding.
        return float((np.linalg.norm(prints[0] - prints[1], axis=-1) / (scales + 1e-7)).max())


def _random_weights(
    programs: Sequence[LabelledProgram], random: np.random.Generator
) -> dict[Hashable, Matrix]:
    """For each label, the factor by which each probe weighs an outcome that has a 1 there.

    Phases from the whole circle tell single outcomes apart. But a broad distribution averages
    them away, so half of the probes take small ones.
    """
    labels = dict.fromkeys(label for program in programs for label in program.bits)
    spreads = np.repeat([np.pi, 2 / np.sqrt(1 + len(labels))], _DRAWS)
    return {label: np.exp(1j * spreads * random.uniform(-1, 1, _PROBES)) for label in labels}


class _Fingerprint:
    def __init__(
        self,
        program: LabelledProgram,
        weights: Mapping[Hashable, Matrix],
        outputs: Sequence[int],
        probes: Matrix,
        work: WorkBudget,
    ) -> None:
        used = {wire for operation in program.operations for wire in wires_of(operation)}
        self._by_bit: dict[int, Matrix] = {}
        for label, bit in program.bits.items():
            if ~bit in used:
                self._by_bit[bit] = self._by_bit.get(bit, 1) * weights[label]
        # A final measurement is not simulated: the weight of its bit goes to its qubit.
        self._body, final = split_final_measurements(program.operations)
        self._by_qubit = {each.qubit: np.ones(_PROBES, dtype=complex) for each in final}
        for each in reversed(final):
            self._by_qubit[each.qubit] *= self._by_bit.pop(each.bit, 1)
        self._measured = [qubit for qubit in outputs if qubit in self._by_qubit]
        self._outputs = self._measured + [each for each in outputs if each not in self._by_qubit]
        self._order = [0, *(1 + outputs.index(qubit) for qubit in self._outputs)]
        self._probes = probes.transpose(self._order).reshape(_PROBES, 1 << len(self._measured), -1)
        self._work = work

    def of(self, inputs: Sequence[int], amplitudes: Matrix) -> Matrix:
        """For each probe, a tensor with an axis for each output."""
        kept = {*self._outputs, *self._by_qubit, *(~bit for bit in self._by_bit)}
        branches = BranchSimulator(self._work).run(self._body, kept, inputs, amplitudes)
        total = sum(map(self._of_branch, branches, branches.values()), 0 * self._probes)
        shape = (_PROBES,) + (2,) * len(self._outputs)
        return total.reshape(shape).transpose(np.argsort(self._order))

    def _of_branch(self, branch: Branch, state: State) -> Matrix:
        """By probe, by value m of the measured outputs, and by value u of the other outputs."""
        branch, state = activated(branch, state, self._outputs)
        self._work.spend(state.tensor.size, _PROBES)
        factors = np.ones(_PROBES, dtype=complex)
        for weights, values in ((self._by_bit, branch.bits), (self._by_qubit, branch.ones)):
            for index, weight in weights.items():
                if values >> index & 1:
                    factors *= weight
        discarded = [qubit for qubit in branch.active if qubit not in self._outputs]
        axes = [branch.active.index(qubit) for qubit in self._outputs + discarded]
        shape = (*self._probes.shape[1:], 1 << len(discarded))
        if isinstance(state, Density):
            matrix = state.tensor.transpose(axes + [len(axes) + axis for axis in axes])
            blocks = np.einsum("mudmvd->muvd", matrix.reshape(shape * 2))
        else:
            vectors = state.tensor.transpose([*axes, len(axes)]).reshape(*shape, -1)
        rows = []
        for i, probe in enumerate(self._probes):
            by_discarded = self._weights(discarded, i)
            if isinstance(state, Density):
                row = np.einsum("muv,mv->mu", blocks @ by_discarded, probe)
            else:
                overlaps = np.einsum("mudk,mu->mdk", vectors.conj(), probe) * by_discarded[:, None]
                row = np.einsum("mudk,mdk->mu", vectors, overlaps)
            rows.append(row * factors[i] * self._weights(self._measured, i)[:, None])
        return np.array(rows)

    def _weights(self, qubits: Sequence[int], probe: int) -> Matrix:
        """For each value of the qubits, the first being its most significant bit."""
        weights = np.ones(1, dtype=complex)
        for qubit in qubits:
            weight = self._by_qubit[qubit][probe] if qubit in self._by_qubit else 1
            weights = np.outer(weights, [1, weight]).ravel()
        return weights
