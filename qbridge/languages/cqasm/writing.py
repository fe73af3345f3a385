"""What the writers of cQASM 3 and cQASM 1 share."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from qbridge.ir.angles import Angle, Symbolic
from qbridge.ir.instructions import Delay
from qbridge.ir.module import Module

_LONGEST_WAIT = 2**63 - 1
# What is left when phases such as π/4 and 7π/4 cancel.
_NO_PHASE = 1e-15


def cycles_of(delay: Delay) -> int | None:
    """The delay in cycles, cQASM's only unit of time, if it is a whole number of them."""
    total: Angle = 0
    for amount, unit in delay.duration:
        if unit != "dt" and amount != 0:
            return None
        total += amount
    if isinstance(total, Symbolic) or not 0 <= total <= _LONGEST_WAIT or total % 1:
        return None
    return int(total)


def total_phase(angles: Sequence[float]) -> float:
    """The global phase, or 0 for a whole number of turns."""
    try:
        total = math.fsum(angles)
    except OverflowError:
        total = math.inf
    if abs(total) > 1e3 and len(angles) > 1:
        # So large a sum has lost the digits that matter.
        total = math.fsum([math.atan2(math.sin(each), math.cos(each)) for each in angles])
    return 0.0 if abs(math.sin(total / 2)) < _NO_PHASE else total


def index_list(indices: Sequence[int]) -> str:
    """`0:3, 7` for 0, 1, 2, 3, 7."""
    runs: list[list[int]] = []
    for index in indices:
        if runs and runs[-1][1] + 1 == index:
            runs[-1][1] = index
        else:
            runs.append([index, index])
    return ", ".join(str(first) if first == last else f"{first}:{last}" for first, last in runs)


class Omissions:
    """Warns, once for each kind, of what the language cannot hold and no measurement sees."""

    _MESSAGES: Mapping[str, str] = {
        "delay": "waits only for whole cycles (dt), so a delay is written as a barrier",
        "text": "cannot hold this text for a back end, so it is left out",
    }

    def __init__(self, module: Module, language: str) -> None:
        self._sources = module.sources
        self._language = language
        self._warned: set[str] = set()

    def note(self, kind: str, at: int) -> None:
        if kind not in self._warned:
            self._warned.add(kind)
            self._sources.warn(f"{self._language} {self._MESSAGES[kind]}", at)
