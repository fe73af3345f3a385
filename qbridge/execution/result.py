"""What a run gives back."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qbridge.ir.module import Outcome

BitTable: TypeAlias = NDArray[np.uint8]
"""A row for each shot and a column for each bit."""
PrintedValue: TypeAlias = int | dict[str, float]
PrintedLine: TypeAlias = tuple[str, PrintedValue]

_COUNTS_IN_REPR = 4
_KEY_WIDTH_IN_REPR = 24


class Result:
    """The shots of one circuit at one point of its parameters, under the program's own names."""

    def __init__(
        self,
        *,
        bits: Mapping[str, BitTable],
        shots: int,
        parameters: Mapping[str, float],
        lines: Sequence[Sequence[PrintedLine]] | None = None,
        outcome: tuple[Outcome, BitTable] | None = None,
        hit_bound: NDArray[np.bool_] | None = None,
    ) -> None:
        self._bits = dict(bits)
        self._shots = shots
        self._parameters = dict(parameters)
        self._lines = lines or [()] * shots
        self._outcome = outcome
        self._hit_bound = hit_bound

    @property
    def bits(self) -> dict[str, BitTable]:
        """For each register, an array of shape (shots, width) whose column i is `name[i]`."""
        return self._bits

    @property
    def shots(self) -> int:
        return self._shots

    @property
    def parameters(self) -> dict[str, float]:
        """The value that each free symbol had."""
        return self._parameters

    @property
    def hit_bound(self) -> NDArray[np.bool_]:
        """For each shot, whether `max_iterations` cut a loop short."""
        return np.zeros(self.shots, dtype=bool) if self._hit_bound is None else self._hit_bound

    @cached_property
    def counts(self) -> dict[str, int]:
        """As Qiskit's `get_counts()`: the last register first, and bit 0 on the right."""
        space = np.full((self.shots, 1), ord(" "), dtype=np.uint8)
        columns = [part for bits in self._bits.values() for part in (space, bits + ord("0"))][1:]
        return _count_rows(np.hstack([space[:, :0], *columns])[:, ::-1])

    @cached_property
    def outcomes(self) -> dict[str, int]:
        """Counts by the program's own values, such as "(0, 1)" in LambdaQ. Else `counts`."""
        if self._outcome is None:
            return self.counts
        shape, bits = self._outcome
        rows = _count_rows(bits + ord("0"))
        return {_spelled(shape, iter(row)): count for row, count in rows.items()}

    @cached_property
    def printed(self) -> list[list[PrintedValue]]:
        """For each shot, the values that `print` gave, in order.

        Bits give an integer, and qubits a dictionary from each outcome to its probability.
        """
        return [[value for _, value in lines] for lines in self._lines]

    def __repr__(self) -> str:
        commonest = Counter(self.outcomes).most_common(_COUNTS_IN_REPR)
        shown = [f"{_shortened(key)!r}: {count}" for key, count in commonest]
        if more := len(self.outcomes) - len(shown):
            shown.append(f"and {more:,} more")
        return f"<Result: {self.shots:,} shot{'s' * (self.shots != 1)}, {{{', '.join(shown)}}}>"

    def _repr_mimebundle_(self, **_: object) -> dict[str, Any]:
        from qbridge.execution.shots.histogram import histogram_bundle

        return histogram_bundle(self)


def bits_of_outcome(outcome: Outcome) -> list[int]:
    """The bits that a value reads, from left to right."""
    if isinstance(outcome, tuple):
        return [bit for part in outcome for bit in bits_of_outcome(part)]
    return [outcome] if isinstance(outcome, int) else []


def _spelled(outcome: Outcome, digits: Iterator[str]) -> str:
    if isinstance(outcome, tuple):
        return f"({', '.join([_spelled(part, digits) for part in outcome])})"
    return next(digits) if isinstance(outcome, int) else outcome


def _count_rows(characters: BitTable) -> dict[str, int]:
    shots, width = characters.shape
    if width == 0:
        return {"": shots}
    rows = np.ascontiguousarray(characters).view(f"S{width}").ravel().tolist()
    return {row.decode(): count for row, count in sorted(Counter(rows).items())}


def _shortened(key: str) -> str:
    return key if len(key) <= _KEY_WIDTH_IN_REPR else key[:_KEY_WIDTH_IN_REPR] + "..."
