"""Reads a text statement by statement, and runs the grammar once for each shape.

Statements have one shape if they differ only in the digits of their decimal numerals. The
reader takes the first by the grammar and may hand back a replay, which does the same for
other numerals. Whatever a replay declines goes by the grammar too, so every error and every
warning comes from that one route.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias

from qbridge.errors import QBridgeError
from qbridge.parsing.names import AlreadyReported
from qbridge.parsing.reading import Reading

BOUNDARY = "\0"
"""Ends a statement in an outline. No source holds it."""

Slots: TypeAlias = Mapping[int, int]
"""For the position of each numeral of a statement, its index in what a replay is given."""

Replay: TypeAlias = Callable[[Sequence[str], int], bool]
"""Takes a statement's numerals and position. It runs every check and emits the statement, or
emits nothing and declines: by returning False, or with a QBridgeError, an ArithmeticError,
a LookupError or a ValueError."""

Read: TypeAlias = Callable[[int, int, Slots], Replay | None]
"""Takes the indices in the text of a statement's first character and of its boundary, and
reads it by the grammar. It may return a replay only if that uses every slot."""

# Digits in a name, after `$`, or in a numeral with a prefix, unit or `_` belong to the shape.
_DIGITS = re.compile(
    r"(?<![\w.$])((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)(?![\w.])|[0-9]+"
)
_NOISE = re.compile(r"0+|[ \t]+")
_TO_ZERO = bytes.maketrans(b"123456789", b"000000000")
_DECLINED = (QBridgeError, ArithmeticError, LookupError, ValueError)
_MOST_ENTRIES = 20_000
_LONGEST_CACHED = 2_000
_NOTHING = slice(0, 0)


class _Layout(NamedTuple):
    """Where the digits lie, in statements that are equal once each digit is 0."""

    numerals: Callable[[str], Any]
    other_digits: Callable[[str], Hashable]
    replays: dict[Hashable, Replay]
    starts: tuple[int, ...]


class StatementCache:
    """One for each text being read, so threads share nothing."""

    enabled = True
    """Tests turn this off, to hold the cached route equal to the plain one."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._layouts: dict[str, _Layout] = {}
        self._replays: dict[Hashable, dict[Hashable, Replay]] = {}
        self._entries = 0

    def forget(self) -> None:
        """Drop the replays, after a statement that changes what a name means."""
        self._layouts.clear()
        self._replays.clear()
        self._entries = 0

    def run(self, outline: str, start: int, read: Read) -> None:
        """Read every statement, and report each fault to the `Reading`.

        `outline` is the source's text, which starts at position `start`, with comments
        blanked and a BOUNDARY in place of the character that ends each statement.
        """
        zeroed = outline.encode("utf-8", "replace").translate(_TO_ZERO).decode()
        layouts = self._layouts
        end = start - 1
        for piece, mask in zip(outline.split(BOUNDARY), zeroed.split(BOUNDARY), strict=True):
            end += len(piece) + 1
            text = piece.lstrip(" \t\n")
            if not text:
                continue
            at = end - len(text)
            mask = mask.strip(" \t\n")
            layout = layouts.get(mask) or self._layout(text, mask)
            replay = layout[2].get(layout[1](text))
            if replay is not None:
                try:
                    if replay(layout[0](text), at):
                        continue
                except _DECLINED:
                    pass
            try:
                slots = {at + offset: slot for slot, offset in enumerate(layout.starts)}
                replay = read(at - start, end - start, slots)
            except AlreadyReported:
                continue
            except QBridgeError as fault:
                self._reading.report(fault)
                continue
            if replay is not None and self.enabled:
                layout.replays[layout.other_digits(text)] = replay
                self._entries += 1
                if self._entries > _MOST_ENTRIES:
                    self.forget()

    def _layout(self, text: str, mask: str) -> _Layout:
        if len(mask) > _LONGEST_CACHED:
            return _Layout(itemgetter(_NOTHING), itemgetter(_NOTHING), {}, ())
        if len(self._layouts) >= _MOST_ENTRIES:
            self.forget()
        numerals: list[slice] = []
        others: list[slice] = []
        kinds = []
        for found in _DIGITS.finditer(text):
            (numerals if found.lastindex else others).append(slice(*found.span()))
            kinds.append(found.lastindex)
        # Layouts that differ only in lengths, of numerals or of spaces, share their replays.
        shape = _NOISE.sub(lambda run: "0" if run[0][0] == "0" else " ", mask), tuple(kinds)
        layout = self._layouts[mask] = _Layout(
            itemgetter(*(*numerals, _NOTHING, _NOTHING)),
            itemgetter(*others or [_NOTHING]),
            self._replays.setdefault(shape, {}),
            tuple(span.start for span in numerals),
        )
        return layout
