"""Comparing programs that measure, by a random fingerprint of all their branches.

A program takes a state to one unnormalised density matrix ρ for each value of its bits. The
fingerprint is the sum of w·ρ·φ, for a random vector φ and a random weight w for each value. It is
linear in every ρ, so programs that differ have different ones, and it needs no branch for the
measurements that come last.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from qbridge.equivalence.branching.simulator import Brancher, Key, opened
from qbridge.equivalence.operations import (
    MAX_QUBITS,
    TOLERANCE,
    Node,
    Work,
    random_tensor,
    undecided,
    wires_of,
)
from qbridge.ir.instructions import Measure

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix

PROBES = 4
Weights: TypeAlias = "Mapping[int, Matrix]"
"""For each bit that counts, the factors of the `PROBES` fingerprints when it is 1."""

_MAX_SHARED = MAX_QUBITS - 2


def split_final_measurements(nodes: Sequence[Node]) -> tuple[list[Node], list[Measure]]:
    """Those that nothing but other measurements follows, on their qubit or their bit."""
    used: set[int] = set()
    body: list[Node] = []
    final: list[Measure] = []
    for node in reversed(nodes):
        if isinstance(node, Measure) and used.isdisjoint(wires_of(node)):
            final.append(node)
        else:
            body.append(node)
            used.update(wires_of(node))
    return body[::-1], final[::-1]


def same_outcomes(
    programs: Sequence[tuple[Sequence[Node], Weights]],
    inputs: Sequence[int],
    outputs: Sequence[int],
    work: Work,
    random: np.random.Generator,
) -> bool:
    """`inputs` start in a random state and other qubits at 0. The state of `outputs` counts."""
    if len(outputs) > _MAX_SHARED:
        raise undecided(
            f"they differ in form, measure or reset, and act on {len(outputs):,} qubits, "
            f"of which at most {_MAX_SHARED} are simulated"
        )
    start = random_tensor((2,) * len(inputs) + (1,), random)
    start /= np.linalg.norm(start)
    probes = random_tensor((PROBES,) + (2,) * len(outputs), random)
    prints = []
    for nodes, weights in programs:
        body, final = split_final_measurements(nodes)
        kept = {*outputs, *(each.qubit for each in final), *(~bit for bit in weights)}
        branches = Brancher(work).run(body, {Key(0, tuple(inputs), 0): start}, kept)
        fingerprint = _Fingerprint(final, weights, outputs, probes, work)
        prints.append(sum(map(fingerprint.of, branches, branches.values()), 0 * probes))
    first, second = prints
    scale = max(np.linalg.norm(first), np.linalg.norm(second))
    return bool(np.linalg.norm(first - second) <= TOLERANCE * scale)


class _Fingerprint:
    def __init__(
        self,
        final: Sequence[Measure],
        weights: Weights,
        outputs: Sequence[int],
        probes: Matrix,
        work: Work,
    ) -> None:
        sources = {each.bit: each.qubit for each in final}
        self._by_bit = {bit: each for bit, each in weights.items() if bit not in sources}
        self._by_qubit = {each.qubit: np.ones(PROBES, dtype=complex) for each in final}
        for bit, qubit in sources.items():
            self._by_qubit[qubit] *= weights.get(bit, 1)
        self._measured = [qubit for qubit in outputs if qubit in self._by_qubit]
        self._outputs = self._measured + [each for each in outputs if each not in self._by_qubit]
        self._order = [0, *(1 + outputs.index(qubit) for qubit in self._outputs)]
        self._probes = probes.transpose(self._order).reshape(PROBES, 1 << len(self._measured), -1)
        self._work = work

    def of(self, key: Key, state: Matrix) -> Matrix:
        key, state = opened(key, state, self._outputs)
        self._work.spend(state.size, 2 * PROBES)
        factor = np.ones(PROBES, dtype=complex)
        for weights, values in ((self._by_bit, key.bits), (self._by_qubit, key.ones)):
            for index, weight in weights.items():
                if values >> index & 1:
                    factor *= weight
        discarded = [qubit for qubit in key.open_qubits if qubit not in self._outputs]
        axes = [key.open_qubits.index(qubit) for qubit in self._outputs + discarded]
        vectors = state.transpose([*axes, len(axes)]).reshape(*self._probes.shape[1:], -1)
        rows = []
        for i, probe in enumerate(self._probes):
            overlaps = np.einsum("mus,mu->ms", vectors.conj(), probe)
            overlaps *= self._weights(discarded, i).repeat(state.shape[-1])
            overlaps *= factor[i] * self._weights(self._measured, i)[:, None]
            rows.append(np.einsum("mus,ms->mu", vectors, overlaps))
        shape = (PROBES,) + (2,) * len(self._outputs)
        return np.reshape(rows, shape).transpose(np.argsort(self._order))

    def _weights(self, qubits: Sequence[int], probe: int) -> Matrix:
        """For each value of the qubits, the first being its most significant bit."""
        weights = np.ones(1, dtype=complex)
        for qubit in qubits:
            weight = self._by_qubit[qubit][probe] if qubit in self._by_qubit else 1
            weights = np.outer(weights, [1, weight]).ravel()
        return weights
