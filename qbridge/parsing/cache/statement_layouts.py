"""Finds the words, numerals and operands of a statement, for the statement cache.

A statement's *mask* is its text with every digit made `0` and every letter `a`. Statements with
one mask have their tokens at the same offsets, so those are worked out once, as a `Layout`.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from itertools import accumulate
from operator import itemgetter
from string import ascii_letters
from typing import Any, NamedTuple

# `e` stays, since it may be a numeral's exponent.
_LETTERS = ascii_letters.replace("e", "").replace("E", "").encode() + b"_"
_TO_MASK = bytes.maketrans(b"123456789" + _LETTERS, b"0" * 9 + b"a" * len(_LETTERS))
# Digits in a name, after `$`, or in a numeral with a prefix, a unit or `_` are part of a word.
_TOKEN = re.compile(r"((?<![\w.$])(?:0++\.?+0*+|\.0++)(?:[eE][-+]?0++)?+(?![\w.]))|([\w$]++)")
_OPERAND = re.compile(r"(?<![\w.$\[])[^\s0!-#%-/:-@\[-^`{-~]\w*+(?:\[0++\])?+(?=\s*+(?:,|\Z))")
_ZEROS = re.compile("0+")
_NOTHING = slice(0, 0)
# Layouts depend on no program, so small files share them.
_MOST_LAYOUTS = 512


def masked(text: str) -> str:
    return text.encode("utf-8", "replace").translate(_TO_MASK).decode()


class Layout(NamedTuple):
    """Each function takes a statement's text, and cuts those tokens out of it."""

    words: Callable[[str], Hashable]
    numerals: Callable[[str], Sequence[str]]
    head: Callable[[str], Any]
    """The words outside operands: one string, or a tuple of several."""
    numerals_and_operands: Callable[[str], Sequence[str]]
    """The numerals, as far as any lies outside the operands, and then the operands."""
    numeral_offsets: Sequence[int]
    operand_offsets: Sequence[int]
    """An operand is `name` or `name[digits]` in a list after the first word and any `)`."""
    shape: Hashable
    """Equal for layouts that differ only in the lengths of their words and numerals."""


@lru_cache(maxsize=_MOST_LAYOUTS)
def layout_of(mask: str) -> Layout:
    parts = _TOKEN.split(mask)
    ends = list(accumulate([len(part) if part else 0 for part in parts]))
    numerals = [slice(ends[i - 1], ends[i]) for i in range(1, len(parts), 3) if parts[i]]
    words = [slice(ends[i - 1], ends[i]) for i in range(2, len(parts), 3) if parts[i]]
    first = max(words[0].stop if words else 0, mask.rfind(")"))
    operands = [slice(*found.span()) for found in _OPERAND.finditer(mask, first)]
    starts = {operand.start for operand in operands}
    head = [word for word in words if word.start not in starts]
    needed = len(numerals)
    ends_of_operands = {operand.stop - 1 for operand in operands}
    while needed and numerals[needed - 1].stop in ends_of_operands:
        needed -= 1
    spellings = _ZEROS.sub("0", " ".join([part or "" for part in parts[1::3]]))
    return Layout(
        itemgetter(*words or [_NOTHING]),
        _tuple_getter(numerals),
        itemgetter(*head or [_NOTHING]),
        _tuple_getter(numerals[:needed] + operands),
        [numeral.start for numeral in numerals],
        [operand.start for operand in operands],
        (spellings, len(operands), *parts[::3]),
    )


def _tuple_getter(slices: list[slice]) -> Callable[[str], Sequence[str]]:
    """`itemgetter` gives a tuple only for two items or more, so a lone one is given twice."""
    return itemgetter(*slices if slices[1:] else (slices or [_NOTHING]) * 2)
