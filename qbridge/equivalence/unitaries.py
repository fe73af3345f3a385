"""Comparing circuits that hold only gates."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qbridge.equivalence.budget import MAX_QUBITS, OutOfReach, WorkBudget, all_hold
from qbridge.equivalence.cancelling import Canceller, EntanglerCanceller
from qbridge.equivalence.clifford import as_clifford
from qbridge.equivalence.operations import (
    Unitary,
    apply_unitary,
    connected_groups,
    fused,
    matrix_product,
    random_tensor,
)

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix

_WIDEST_MATRIX = 6
_WIDEST_WITHOUT_TABLEAU = 12


class _Difference(NamedTuple):
    """One program after the inverse of the other, in groups of qubits, the narrowest first."""

    parts: list[tuple[list[int], list[Unitary]]]
    phase: complex

    @property
    def width(self) -> int:
        return len(self.parts[-1][0]) if self.parts else 0

    def is_clifford(self) -> bool:
        qubits, gates = self.parts[-1]
        return as_clifford(gates, qubits) is not None


def _what_differs(
    kind: type[Canceller], a: Sequence[Unitary], b: Sequence[Unitary], measured: Collection[int]
) -> _Difference:
    canceller = kind()
    a, b = canceller.fronts(a, b) if measured else canceller.both_ends(a, b)
    if measured and not any(kind().both_ends(a, b)):
        a = b = []
    parts = _independent_parts([*_inverse(b), *a])
    return _Difference(parts, canceller.phase)


class UnitaryComparison:
    def __init__(self, work: WorkBudget, random: np.random.Generator, tolerance: float) -> None:
        self.tolerance = tolerance
        self._work = work
        self._random = random

    def same(
        self,
        a: Sequence[Unitary],
        b: Sequence[Unitary],
        *,
        phase: bool,
        measured: Collection[int] = (),
    ) -> bool:
        """With `measured`, each outcome of those qubits may have a phase of its own."""
        left = _what_differs(Canceller, a, b, measured)
        if left.width > _WIDEST_WITHOUT_TABLEAU:
            narrower = _what_differs(EntanglerCanceller, a, b, measured)
            # What it carries may not be Clifford, so it must bring the rest within reach.
            if narrower.width <= _WIDEST_WITHOUT_TABLEAU or (
                narrower.width < left.width and not left.is_clifford()
            ):
                left = narrower
        factors = [left.phase]

        def is_phase(qubits: list[int], gates: list[Unitary]) -> bool:
            factor = self._as_phase(gates, qubits, set(qubits).intersection(measured), phase)
            factors.append(factor or 0)
            return factor is not None

        if not all_hold(partial(is_phase, *part) for part in left.parts):
            return False
        return not phase or abs(math.prod(factors) - 1) < self.tolerance

    def _as_phase(
        self, gates: list[Unitary], qubits: list[int], measured: set[int], phase: bool
    ) -> complex | None:
        """The number that the gates multiply every state by, if that is all they do."""
        if len(qubits) > _WIDEST_WITHOUT_TABLEAU and (clifford := as_clifford(gates, qubits)):
            if not clifford.is_identity(self._work, measured):
                return None
            return clifford.amplitude_of_zeros(self._work) if phase else 1
        if len(qubits) > MAX_QUBITS:
            raise OutOfReach(
                f"they differ in form on {len(qubits):,} connected qubits, with gates that are "
                f"not Clifford, and at most {MAX_QUBITS} are simulated"
            )
        rows = [qubit for qubit in qubits if qubit in measured]
        qubits = rows + [qubit for qubit in qubits if qubit not in measured]
        if len(qubits) > _WIDEST_MATRIX:
            return self._on_random_states(gates, qubits, 1 << len(rows))
        self._work.spend(4 ** len(qubits), len(gates))
        matrix = matrix_product(gates, qubits[::-1])
        phases = matrix.diagonal()[:: len(matrix) >> len(rows)]
        expected = np.diag(phases.repeat(len(matrix) >> len(rows)))
        # The spectral norm, since a difference on one state may be spread over all entries.
        is_phase = np.linalg.norm(matrix - expected, 2) < self.tolerance
        return complex(phases[0]) if is_phase else None

    def _on_random_states(
        self, gates: list[Unitary], qubits: list[int], rows: int
    ) -> complex | None:
        """As `_as_phase`, with a phase for each of `rows` values of the first qubits.

        A random state dilutes a difference that few states see. The first state's error consists
        of just those, so it is tried as the second.
        """
        if len(qubits) > _WIDEST_WITHOUT_TABLEAU:
            gates = list(fused(gates))
        self._work.spend(1 << len(qubits), 2 * len(gates))
        state = random_tensor((rows, (1 << len(qubits)) // rows), self._random)
        phases = None
        for _ in range(2):
            if not (norm := np.linalg.norm(state)):
                break
            state /= norm
            result = self._run(gates, qubits, state)
            if phases is None:
                overlaps = (state.conj() * result).sum(axis=1, keepdims=True)
                phases = np.exp(1j * np.angle(overlaps))
            state = result - phases * state
            if np.linalg.norm(state) > self.tolerance:
                return None
        assert phases is not None
        return complex(phases[0, 0])

    def _run(self, gates: Sequence[Unitary], qubits: Sequence[int], state: Matrix) -> Matrix:
        tensor = state.reshape((2,) * len(qubits) + (1,))
        for gate in gates:
            tensor = apply_unitary(tensor, gate, qubits)
        return tensor.reshape(state.shape)

    def same_with_helpers(
        self, a: Sequence[Unitary], b: Sequence[Unitary], shared: int, *, phase: bool
    ) -> bool | None:
        """Qubits from `shared` up start at 0. None if one does not end at 0.

        As in `_on_random_states`, the second input is the one that the first one's error came from.
        """
        used = sorted({qubit for gate in (*a, *b) for qubit in gate.qubits})
        if len(used) > MAX_QUBITS:
            raise OutOfReach(
                f"they use {len(used):,} qubits, and at most {MAX_QUBITS} are simulated"
            )
        if len(used) > _WIDEST_WITHOUT_TABLEAU:
            a, b = list(fused(a)), list(fused(b))
        size = 1 << sum(qubit < shared for qubit in used)
        state = np.zeros((size, (1 << len(used)) // size), dtype=complex)
        state[:, 0] = random_tensor((size,), self._random)
        factor = 1 if phase else None
        for is_last in (False, True):
            self._work.spend(state.size, len(a) + len(b))
            state /= np.linalg.norm(state)
            first, second = self._run(a, used, state), self._run(b, used, state)
            if max(np.linalg.norm(first[:, 1:]), np.linalg.norm(second[:, 1:])) > self.tolerance:
                return None
            factor = factor or np.exp(1j * np.angle(np.vdot(second, first)))
            error = first - factor * second
            if np.linalg.norm(error) > self.tolerance:
                return False
            if is_last or np.linalg.norm(error) * np.sqrt(size) < self.tolerance / 100:
                break
            self._work.spend(state.size, len(a) + len(b))
            state = self._run(_inverse(a), used, error)
            state -= np.conj(factor) * self._run(_inverse(b), used, error)
            state[:, 1:] = 0
            if not state.any():
                break
        return True


def _inverse(gates: Sequence[Unitary]) -> list[Unitary]:
    return [gate.inverse() for gate in reversed(gates)]


def _independent_parts(gates: Sequence[Unitary]) -> list[tuple[list[int], list[Unitary]]]:
    """The qubits that gates connect, and their gates; the narrowest part first."""
    groups = connected_groups(gate.qubits for gate in gates)
    parts: dict[int, tuple[list[int], list[Unitary]]] = defaultdict(lambda: ([], []))
    for qubit, group in groups.items():
        parts[group][0].append(qubit)
    for gate in gates:
        parts[groups[gate.qubits[0]]][1].append(gate)
    return sorted(parts.values(), key=lambda part: len(part[0]))
