"""What the writers of cQASM 3 and cQASM 1 share."""

from __future__ import annotations

import math
from collections.abc import Sequence

from qbridge.errors import UnsupportedError
from qbridge.ir.angles import Angle, Symbolic
from qbridge.ir.instructions import Delay

_LONGEST_WAIT = 2**63 - 1
# What is left when phases such as π/4 and 7π/4 cancel.
_NO_PHASE = 1e-15


def cycles_of(delay: Delay) -> int:
    """Lowering has left only cycles, but a gate's argument may have made a fraction of one."""
    total: Angle = sum(amount for amount, _ in delay.duration)
    if isinstance(total, Symbolic) or not 0 <= total <= _LONGEST_WAIT or total % 1:
        raise UnsupportedError("cQASM waits only for a whole number of cycles", at=delay.at)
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
    runs: list[str] = []
    first = last = -2
    for index in indices:
        if index == last + 1:
            runs[-1] = f"{first}:{index}"
        else:
            runs.append(f"{index}")
            first = index
        last = index
    return ", ".join(runs)
