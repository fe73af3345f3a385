"""The length of a delay, which a noise model needs in order to relax its qubits."""

from __future__ import annotations

from collections.abc import Iterator

from qbridge.errors import UnsupportedError
from qbridge.ir.angles import Symbolic
from qbridge.ir.instructions import Delay, TimeUnit


def fixed_lengths(delay: Delay) -> Iterator[tuple[float, TimeUnit]]:
    """The amount and unit of each term. A stretch, a `durationof` or a symbol is refused."""
    for amount, unit in delay.duration:
        if not isinstance(unit, str) or isinstance(amount, Symbolic):
            raise UnsupportedError(
                "a noisy simulation needs the length of this delay",
                hint="give it a fixed length",
                at=delay.at,
            )
        yield amount, unit
