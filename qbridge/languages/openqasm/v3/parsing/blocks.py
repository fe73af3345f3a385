"""Finds blocks of simple statements, and parses each only if the statement cache misses it."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import Any

from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.parsing.outline import FILLER
from qbridge.parsing.cache.statement_cache import BOUNDARY

_ONLY_SIMPLE_STATEMENTS = re.compile(rf"(?:\s*+[^;{{}}{FILLER}]++;)++\s*+")
_END = re.compile(";")


def is_flat(code: str) -> bool:
    return "else" not in code and _ONLY_SIMPLE_STATEMENTS.fullmatch(code) is not None


class FlatBlock(Sequence[syntax.Statement]):
    """`code` starts at position `at`. `parse` takes the extent of one statement in it."""

    def __init__(self, code: str, at: int, parse: Callable[[int, int], syntax.Statement]) -> None:
        self.outline = code.replace(";", BOUNDARY)
        self.at = at
        self.parsed: dict[int, syntax.Statement] = {}
        self.is_valid = False
        """Each statement has been parsed or replayed, so no syntax error is left to find."""
        self._ends = [found.start() for found in _END.finditer(code)]
        self._parse = parse

    def number_of(self, boundary: int) -> int:
        """The index of the statement that ends there."""
        return bisect_left(self._ends, boundary)

    def __len__(self) -> int:
        return len(self._ends)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return tuple([self[each] for each in range(len(self))[index]])
        index = range(len(self))[index]
        if index not in self.parsed:
            end = self._ends[index]
            text = self.outline[self._ends[index - 1] + 1 if index else 0 : end]
            self.parsed[index] = self._parse(end - len(text.lstrip(" \t\n")), end + 1)
        return self.parsed[index]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and tuple(self) == tuple(other)

    def __hash__(self) -> int:
        return hash(self.at)
