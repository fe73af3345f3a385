"""Whether the patterns of a `case` cover every value."""

from __future__ import annotations

from collections.abc import Sequence

from qbridge.languages.lambdaq.machine.bytecode import Shape
from qbridge.limits import StepBudget

_WHOLE = 0


def uncovered(shapes: Sequence[Shape], budget: StepBudget, at: int) -> str | None:
    """A value that no pattern matches, as a pattern."""
    places = _Places()
    # Each row, like each assumption, is a mask of the places it fixes, and their bits.
    pending = [([places.row(shape, _WHOLE) for shape in shapes], 0, 0)]
    while pending:
        rows, fixed, bits = pending.pop()
        budget.spend(at, len(rows))
        if not rows:
            return places.shown(_WHOLE, fixed, bits)
        if all(untested := [mask & ~fixed for mask, _ in rows]):
            fewest = min(untested, key=int.bit_count)
            place = fewest & -fewest
            for bit in (place, 0):
                fitting = [row for row in rows if not row[0] & place or row[1] & place == bit]
                pending.append((fitting, fixed | place, bits | bit))
    return None


class _Places:
    """Numbers the parts of the matched value, however the patterns bracket them."""

    def __init__(self) -> None:
        self._halves: dict[int, tuple[int, int]] = {}

    def row(self, shape: Shape, place: int) -> tuple[int, int]:
        if isinstance(shape, bool):
            return 1 << place, shape << place
        if not isinstance(shape, tuple):
            return 0, 0
        mask = bits = 0
        for index, part in enumerate(shape, 1):
            own = place
            if index < len(shape):
                unused = 2 * len(self._halves) + 1
                own, place = self._halves.setdefault(place, (unused, unused + 1))
            tested, wanted = self.row(part, own)
            mask, bits = mask | tested, bits | wanted
        return mask, bits

    def shown(self, place: int, fixed: int, bits: int) -> str:
        words = []
        while place in self._halves:
            first, place = self._halves[place]
            words.append(self.shown(first, fixed, bits))
        last = str(bits >> place & 1) if fixed >> place & 1 else "_"
        return f"({', '.join([*words, last])})" if words else last
