"""Splits a condition into cases, since cQASM 1.0 can test only that some bits are all 1."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias

from qbridge.ir import classical
from qbridge.ir.classical import Bits, Const, Expr, Op
from qbridge.ir.instructions import If
from qbridge.passes.classical.conditions import parity_terms, undoes_itself

Case: TypeAlias = Mapping[int, int]
"""The values that some bits must have."""

_MOST_CASES = 128


class TooManyCases(Exception):
    pass


def cases_for(branch: If) -> list[Case]:
    """Doing the body for each of these that holds is doing the branch."""
    terms = parity_terms(branch.condition) if undoes_itself(branch) else [branch.condition]
    splitter = _Splitter()
    return [case for term in terms for case in splitter.cases(term, 1)]


class _Splitter:
    """Gives cases of which one holds if the word has the value, and never two."""

    def __init__(self) -> None:
        self._known: dict[tuple[int, int], tuple[Expr, list[Case]]] = {}

    def cases(self, word: Expr, value: int) -> list[Case]:
        if (id(word), value) not in self._known:
            found = self._split(word, value)
            if len(found) > _MOST_CASES:
                raise TooManyCases
            self._known[id(word), value] = word, found
        return self._known[id(word), value][1]

    def _split(self, word: Expr, value: int) -> list[Case]:
        if isinstance(word, Const):
            return [{}] if word.value == value else []
        if isinstance(word, Bits):
            return [{word.indices[0]: value}]
        assert isinstance(word, Op), word
        if word.operator == "not":
            return self.cases(word.operands[0], 1 - value)
        left, right = word.operands
        if word.operator == "eq":
            pairs = [
                [classical.extract(side, i) for side in word.operands] for i in range(left.width)
            ]
            if left.width == 1:
                return self.cases(classical.binary("xor", left, right), 1 - value)
            return self.cases(classical.all_of([classical.binary("eq", *p) for p in pairs]), value)
        if word.operator == "xor":
            return self._both(left, 0, right, value) + self._both(left, 1, right, 1 - value)
        deciding = int(word.operator == "or")
        if value != deciding:
            return self._both(left, value, right, value)
        return self.cases(left, value) + self._both(left, 1 - value, right, value)

    def _both(self, left: Expr, left_value: int, right: Expr, right_value: int) -> list[Case]:
        return [
            {**first, **second}
            for first in self.cases(left, left_value)
            for second in self.cases(right, right_value)
            if all(first.get(bit, value) == value for bit, value in second.items())
        ]
