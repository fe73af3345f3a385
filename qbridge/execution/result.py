"""`Result`: the shots of one run, as bits, counts and printed values."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qbridge.errors import counted
from qbridge.execution.shots.histogram import Histogram, mime_bundle, register_caption
from qbridge.ir.module import LIST_OUTCOME, Outcome
from qbridge.positions import SourceMap

BitTable: TypeAlias = NDArray[np.uint8]
"""A row for each shot and a column for each bit."""
PrintedValue: TypeAlias = int | float | complex | dict[str, float]
PrintedLine: TypeAlias = tuple[str, PrintedValue]

_COUNTS_IN_REPR = 4
_KEY_WIDTH_IN_REPR = 24


class Result:
    """The shots of one circuit at one point of its parameters, under the program's own names.

    >>> result = qbridge.run("version 3; qubit[2] q; bit[2] b; X q[0]; b = measure q", shots=5)
    >>> result.counts, result.bits["b"].shape, result.engine
    ({'01': 5}, (5, 2), 'aer')
    """

    def __init__(
        self,
        *,
        bits: Mapping[str, BitTable],
        shots: int,
        parameters: Mapping[str, float],
        lines: Sequence[Sequence[PrintedLine]] | None = None,
        outcome: tuple[Outcome, BitTable] | None = None,
        hit_bound: NDArray[np.bool_] | None = None,
        engine: str | None = None,
        method: str | None = None,
        physical_qubits: Sequence[int] | None = None,
    ) -> None:
        self._bits = dict(bits)
        self._shots = shots
        self._parameters = dict(parameters)
        self._lines = lines or ()
        self._outcome = outcome
        self._hit_bound = hit_bound
        self._engine = engine
        self._method = method
        self._physical_qubits = None if physical_qubits is None else list(physical_qubits)

    @property
    def bits(self) -> dict[str, BitTable]:
        """For each register, an array of shape (shots, width) whose column i is `name[i]`."""
        return self._bits

    @property
    def shots(self) -> int:
        """How many shots were taken."""
        return self._shots

    @property
    def engine(self) -> str | None:
        """The simulator that ran: "aer", "qsim", "stim", or the class of a `cirq.Sampler`.

        None for a device.
        """
        return self._engine

    @property
    def method(self) -> str | None:
        """The engine's simulation method, such as "statevector". None where it is not known."""
        return self._method

    @property
    def physical_qubits(self) -> list[int] | None:
        """The device's qubits that ran, in the order of the program's qubits that started on them.

        Idle qubits are left out, and helpers and qubits that only routing used come last. None
        where no device or fake ran the program.

        >>> text = "version 3; qubit[2] q; X q"
        >>> qbridge.run(text, backend="fake_manila", layout=[3, 2]).physical_qubits
        [3, 2]
        """
        return self._physical_qubits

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
        rows, counts = distinct_rows(self._all_bits())
        return dict(sorted(zip(self._as_count_keys(rows), counts, strict=True)))

    def _all_bits(self) -> BitTable:
        return np.hstack([np.empty((self.shots, 0), np.uint8), *self._bits.values()])

    def _as_count_keys(self, rows: BitTable) -> list[str]:
        gaps = np.cumsum([table.shape[1] for table in self._bits.values()][:-1], dtype=np.intp)
        return _as_text(np.insert(rows + ord("0"), gaps, ord(" "), axis=1)[:, ::-1])

    def _outcome_of_each_shot(self) -> list[str]:
        if self._outcome is None:
            return self._as_count_keys(self._all_bits())
        shape, bits = self._outcome
        return [_spelled(shape, iter(digits)) for digits in _as_text(bits + ord("0"))]

    @cached_property
    def outcomes(self) -> dict[str, int]:
        """Counts by the program's own values, such as "(0, 1)" in LambdaQ. Else `counts`."""
        if self._outcome is None:
            return self.counts
        shape, bits = self._outcome
        rows, counts = distinct_rows(bits)
        by_digits = sorted(zip(_as_text(rows + ord("0")), counts, strict=True))
        return {_spelled(shape, iter(digits)): count for digits, count in by_digits}

    @cached_property
    def printed(self) -> list[list[PrintedValue]]:
        """For each shot, the values that `print` gave, in order.

        Bits give an integer, and qubits a dictionary from each outcome to its probability.
        An expression of the toy language gives a bool, an int, a float or a complex number.
        """
        return [[value for _, value in lines] for lines in self._lines or [()] * self.shots]

    @property
    def _caption(self) -> str:
        if self._outcome is not None:
            return "the value of main"
        return register_caption({name: table.shape[1] for name, table in self._bits.items()})

    @property
    def _histogram(self) -> Histogram:
        return Histogram(self.outcomes, self._caption)

    def __repr__(self) -> str:
        commonest = Counter(self.outcomes).most_common(_COUNTS_IN_REPR)
        shown = [f"{_shortened(key)!r}: {count}" for key, count in commonest]
        if more := len(self.outcomes) - len(shown):
            shown.append(f"and {more:,} more")
        return f"<Result: {self.shots:,} shot{'s' * (self.shots != 1)}, {{{', '.join(shown)}}}>"

    def _repr_mimebundle_(self, **_: object) -> dict[str, Any]:
        return mime_bundle(self._histogram)


def warn_of_bounds(results: Iterable[Result], *, handed_over: bool = True) -> None:
    """`handed_over` says whether the user gets these results, and so can look at their marks."""
    if cut := sum(int(result.hit_bound.sum()) for result in results):
        SourceMap().warn(
            f"max_iterations cut a loop short in {counted(cut, 'shot')}"
            + ", which Result.hit_bound marks" * handed_over
        )


def bits_of_outcome(outcome: Outcome) -> list[int]:
    """The bits that a value reads, from left to right."""
    if isinstance(outcome, tuple):
        return [bit for part in outcome for bit in bits_of_outcome(part)]
    return [outcome] if isinstance(outcome, int) else []


def _spelled(outcome: Outcome, digits: Iterator[str]) -> str:
    if isinstance(outcome, tuple):
        is_list = outcome[:1] == (LIST_OUTCOME,)
        parts = ", ".join([_spelled(part, digits) for part in outcome[is_list:]])
        return f"[{parts}]" if is_list else f"({parts})"
    return next(digits) if isinstance(outcome, int) else outcome


def distinct_rows(bits: BitTable) -> tuple[BitTable, list[int]]:
    """Each row that occurs, and how often."""
    shots, width = bits.shape
    size = max(-(-width // 8), 8)
    packed = np.zeros((shots, size), dtype=np.uint8)
    packed[:, : -(-width // 8)] = np.packbits(bits, axis=1)
    # NumPy sorts integers many times faster than raw bytes.
    words, counts = np.unique(packed.view("u8" if size == 8 else f"V{size}"), return_counts=True)
    rows = np.unpackbits(words.view(np.uint8).reshape(-1, size), axis=1)[:, :width]
    return rows, counts.tolist()


def _as_text(characters: BitTable) -> list[str]:
    text, width = characters.tobytes().decode(), characters.shape[1]
    return [text[row * width : (row + 1) * width] for row in range(len(characters))]


def _shortened(key: str) -> str:
    return key if len(key) <= _KEY_WIDTH_IN_REPR else key[:_KEY_WIDTH_IN_REPR] + "..."
