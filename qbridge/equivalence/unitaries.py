"""Comparing circuits that hold only gates."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qbridge.equivalence.cancelling import Canceller, EntanglerCanceller
from qbridge.equivalence.clifford import as_clifford
from qbridge.equivalence.operations import (
    MAX_QUBITS,
    TOLERANCE,
    Step,
    Work,
    evolved,
    product,
    random_tensor,
    undecided,
)
from qbridge.errors import LimitError

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix

_WIDEST_MATRIX = 6
_WIDEST_WITHOUT_TABLEAU = 12
_WIDEST_FUSION = 4


class _Difference(NamedTuple):
    """One program after the inverse of the other, in groups of qubits, the narrowest first."""

    parts: list[tuple[list[int], list[Step]]]
    phase: complex

    @property
    def width(self) -> int:
        return len(self.parts[-1][0]) if self.parts else 0

    def is_clifford(self) -> bool:
        qubits, steps = self.parts[-1]
        return as_clifford(steps, qubits) is not None


def _what_differs(
    kind: type[Canceller], a: Sequence[Step], b: Sequence[Step], measured: Collection[int]
) -> _Difference:
    canceller = kind()
    a, b = canceller.fronts(a, b) if measured else canceller.both_ends(a, b)
    if measured and not any(kind().both_ends(a, b)):
        a = b = []
    parts = _independent_parts([*(step.inverse() for step in b[::-1]), *a])
    return _Difference(parts, canceller.phase)


class UnitaryComparison:
    def __init__(self, work: Work, random: np.random.Generator) -> None:
        self._work = work
        self._random = random

    def same(
        self, a: Sequence[Step], b: Sequence[Step], *, phase: bool, measured: Collection[int] = ()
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
        total, doubt = left.phase, None
        for qubits, steps in left.parts:
            try:
                factor = self._as_phase(steps, qubits, set(qubits).intersection(measured), phase)
            except LimitError as error:
                doubt = error  # Another part may still differ.
                continue
            if factor is None:
                return False
            total *= factor
        if doubt:
            raise doubt
        return not phase or abs(total - 1) < TOLERANCE

    def _as_phase(
        self, steps: list[Step], qubits: list[int], measured: set[int], phase: bool
    ) -> complex | None:
        """The number that the steps multiply every state by, if that is all they do."""
        if len(qubits) > _WIDEST_WITHOUT_TABLEAU and (clifford := as_clifford(steps, qubits)):
            if not clifford.keeps_paulis(measured):
                return None
            return clifford.amplitude_of_zeros() if phase else 1
        if len(qubits) > MAX_QUBITS:
            raise undecided(
                f"they differ in form on {len(qubits):,} connected qubits, with gates that are "
                f"not Clifford, and at most {MAX_QUBITS} are simulated"
            )
        rows = [qubit for qubit in qubits if qubit in measured]
        qubits = rows + [qubit for qubit in qubits if qubit not in measured]
        if len(qubits) > _WIDEST_MATRIX:
            return self._on_random_states(steps, qubits, 1 << len(rows))
        self._work.spend(4 ** len(qubits), len(steps))
        matrix = product(steps, qubits[::-1])
        phases = matrix.diagonal()[:: len(matrix) >> len(rows)]
        expected = np.diag(phases.repeat(len(matrix) >> len(rows)))
        return complex(phases[0]) if np.abs(matrix - expected).max() < TOLERANCE else None

    def _on_random_states(self, steps: list[Step], qubits: list[int], rows: int) -> complex | None:
        """The second state is the first one's error, which magnifies a difference in a corner."""
        if len(qubits) > _WIDEST_WITHOUT_TABLEAU:
            steps = list(fused(steps))
        self._work.spend(1 << len(qubits), 2 * len(steps))
        state = random_tensor((rows, (1 << len(qubits)) // rows), self._random)
        phases = None
        for _ in range(2):
            if not (norm := np.linalg.norm(state)):
                break
            state /= norm
            result = self._run(steps, qubits, state)
            if phases is None:
                overlaps = (state.conj() * result).sum(axis=1, keepdims=True)
                phases = np.exp(1j * np.angle(overlaps))
            state = result - phases * state
            if np.linalg.norm(state) > TOLERANCE:
                return None
        assert phases is not None
        return complex(phases[0, 0])

    def _run(self, steps: Sequence[Step], qubits: Sequence[int], state: Matrix) -> Matrix:
        tensor = state.reshape((2,) * len(qubits) + (1,))
        for step in steps:
            tensor = evolved(tensor, step, qubits)
        return tensor.reshape(state.shape)

    def same_with_helpers(
        self, a: Sequence[Step], b: Sequence[Step], shared: int, *, phase: bool
    ) -> bool | None:
        """Qubits from `shared` up start at 0. None if one does not end at 0."""
        used = sorted({qubit for step in (*a, *b) for qubit in step.qubits})
        if len(used) > MAX_QUBITS:
            raise undecided(
                f"they use {len(used):,} qubits, and at most {MAX_QUBITS} are simulated"
            )
        self._work.spend(1 << len(used), len(a) + len(b))
        size = 1 << sum(qubit < shared for qubit in used)
        state = np.zeros((size, (1 << len(used)) // size), dtype=complex)
        state[:, 0] = random_tensor((size,), self._random)
        state /= np.linalg.norm(state)
        first, second = self._run(a, used, state), self._run(b, used, state)
        if max(np.linalg.norm(first[:, 1:]), np.linalg.norm(second[:, 1:])) > TOLERANCE:
            return None
        factor = 1 if phase else np.exp(1j * np.angle(np.vdot(second, first)))
        return bool(np.linalg.norm(first - factor * second) < TOLERANCE)


def fused(steps: Sequence[Step]) -> Iterator[Step]:
    """Neighbours as one matrix, since each step costs a pass over the state."""
    group: list[Step] = []
    qubits: dict[int, None] = {}

    def joined() -> list[Step]:
        return [Step(product(group, list(qubits)), tuple(qubits))] if group[1:] else group

    for step in steps:
        if len(qubits.keys() | step.qubits) > _WIDEST_FUSION:
            yield from joined()
            group, qubits = [], {}
        group.append(step)
        qubits |= dict.fromkeys(step.qubits)
    yield from joined()


def _independent_parts(steps: Sequence[Step]) -> list[tuple[list[int], list[Step]]]:
    """The qubits that steps connect, and their steps; the narrowest part first."""
    leaders: dict[int, int] = {}

    def leader(qubit: int) -> int:
        while (above := leaders.setdefault(qubit, qubit)) != qubit:
            leaders[qubit] = qubit = leaders[above]
        return qubit

    for step in steps:
        for qubit in step.qubits:
            leaders[leader(qubit)] = leader(step.qubits[0])
    parts: dict[int, tuple[list[int], list[Step]]] = defaultdict(lambda: ([], []))
    for qubit in sorted(leaders):
        parts[leader(qubit)][0].append(qubit)
    for step in steps:
        parts[leader(step.qubits[0])][1].append(step)
    return sorted(parts.values(), key=lambda part: len(part[0]))
