"""Finds a value that no pattern of a `case` matches.

Each pattern is a conjunction of yes-or-no tests, such as "this list is empty" or "this number is
3". The tests are numbered, so a pattern is a mask of those it makes and the answers it needs.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from itertools import count

from qbridge.ir.classical import Const
from qbridge.languages.lambdaq.gates import STATES
from qbridge.languages.lambdaq.machine.bytecode import ListShape, Push, Shape
from qbridge.languages.lambdaq.machine.values import Compound, Constant
from qbridge.limits import StepBudget

_WHOLE = 0
_STATES = list(STATES)


def uncovered(shapes: Sequence[Shape], budget: StepBudget, at: int) -> str | None:
    """Such a value, as a pattern."""
    tests = _Tests()
    pending = [([tests.row(shape, _WHOLE) for shape in shapes], 0, 0)]
    while pending:
        rows, fixed, answers = pending.pop()
        budget.spend(at, len(rows))
        if not rows:
            return tests.shown(_WHOLE, fixed, answers)
        if all(untested := [mask & ~fixed for mask, _ in rows]):
            fewest = min(untested, key=int.bit_count)
            test = fewest & -fewest
            for answer in (test, 0):
                fitting = [row for row in rows if not row[0] & test or row[1] & test == answer]
                pending.append((fitting, fixed | test, answers | answer))
    return None


class _Tests:
    """A place is a part of the matched value, however the patterns bracket it."""

    def __init__(self) -> None:
        self._halves: dict[int, tuple[int, int]] = {}
        """The places of a pair's two parts, or of a list's head and tail."""
        self._kinds: dict[int, type] = {}
        self._masks: dict[tuple[int, Hashable], int] = {}

    def row(self, shape: Shape, place: int) -> tuple[int, int]:
        if isinstance(shape, Push):
            return self._literal(shape, place)
        if not isinstance(shape, tuple | ListShape):
            return 0, 0
        is_list = isinstance(shape, ListShape)
        *heads, tail = (*shape.heads, shape.tail) if isinstance(shape, ListShape) else shape
        rows = []
        for part in heads:
            if is_list:
                rows.append(self._test(place, list, None, True))
            unused = 2 * len(self._halves) + 1
            own, place = self._halves.setdefault(place, (unused, unused + 1))
            rows.append(self.row(part, own))
        rows.append(self.row(tail, place))
        if isinstance(shape, ListShape) and shape.exact:
            rows.append(self._test(place, list, None, False))
        return _conjunction(rows)

    def _literal(self, shape: Push, place: int) -> tuple[int, int]:
        if isinstance(shape.value, Const):
            return self._test(place, Const, None, bool(shape.value.value))
        assert isinstance(shape.value, Compound) and isinstance(shape.value.form, Constant)
        value = shape.value.form.value
        if isinstance(value, bool):
            return self._test(place, bool, None, value)
        if not isinstance(value, str):
            return self._test(place, int, value, True)
        # A state is none of those before it, and the last needs no test of its own.
        asked = _STATES[:-1][: _STATES.index(value) + 1]
        return _conjunction([self._test(place, str, each, each == value) for each in asked])

    def _test(self, place: int, kind: type, value: Hashable, answer: bool) -> tuple[int, int]:
        self._kinds[place] = kind
        mask = self._masks.setdefault((place, value), 1 << len(self._masks))
        return mask, mask * answer

    def shown(self, place: int, fixed: int, answers: int) -> str:
        def answer(place: int, value: Hashable = None) -> bool | None:
            mask = self._masks.get((place, value), 0)
            return bool(answers & mask) if fixed & mask else None

        kind, words = self._kinds.get(place), []
        if kind is int:
            true = [v for (p, v), mask in self._masks.items() if p == place and answers & mask]
            return str(true[0] if true else next(n for n in count() if answer(place, n) is None))
        if kind is str:
            return next(each for each in _STATES if answer(place, each) is not False)
        if kind in (Const, bool):
            return "_" if (bit := answer(place)) is None else str(bit if kind is bool else int(bit))
        while place in self._halves and (answer(place) if kind else place not in self._kinds):
            first, place = self._halves[place]
            words.append(self.shown(first, fixed, answers))
        if kind is list and answer(place) is False:
            return f"[{', '.join(words)}]"
        if kind is list:
            return " : ".join([*words, *["_"] * bool(answer(place)), "_"])
        return f"({', '.join([*words, self.shown(place, fixed, answers)])})" if words else "_"


def _conjunction(rows: Sequence[tuple[int, int]]) -> tuple[int, int]:
    mask = answers = 0
    for tested, wanted in rows:
        mask, answers = mask | tested, answers | wanted
    return mask, answers
