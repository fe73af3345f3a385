"""Reads a text statement by statement, and runs the grammar only once for each shape of statement.

The reader takes the first statement of a shape through the grammar, and may hand back a *replay*:
a function that does the same for other numerals. For a plain gate it hands back a `GateForm`,
which also serves other gates and other operands. Whatever a replay declines goes through the
grammar too, so every error and every warning comes from that one route.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from qbridge.errors import QBridgeError
from qbridge.limits import check
from qbridge.parsing.cache.statement_layouts import Layout, layout_of, masked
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


class GateForm(NamedTuple):
    """Serves the statements that differ from one in their numerals, first word and operands."""

    replay_for: Callable[[str], Replay | None]
    """Takes the first word. Its replay is given the numerals and, last, each operand's text."""
    operands: Sequence[int]
    """The positions of the operands in the statement that it was made from."""


Shortcut: TypeAlias = Replay | GateForm | None

Read: TypeAlias = Callable[[int, int, Slots], Shortcut]
"""Takes the indices in the text of a statement's first character and of its boundary, and
reads it by the grammar. It may return a shortcut only if that uses every numeral."""

_DECLINED = (QBridgeError, AlreadyReported, ArithmeticError, LookupError, ValueError)
_MOST_ENTRIES = 20_000
_LONGEST_CACHED = 2_000
_LONGEST_CACHED_AT_ONCE = 120
_LONG_STATEMENTS_UNCACHED = 3
_CHUNK = 1 << 20


class _Shortcuts(NamedTuple):
    """For one shape of statement."""

    by_head: dict[Hashable, Replay]
    by_words: dict[Hashable, Replay]
    forms: dict[Hashable, GateForm]
    """By the words of the head after the first, such as `pi`."""


class Miss(NamedTuple):
    """A statement that no replay took."""

    begin: int
    boundary: int
    slots: Slots
    remember: Callable[[Shortcut], None]


class StatementCache:
    """Each belongs to one call of a reader, so threads share nothing."""

    enabled = True
    """Tests turn this off, to hold the cached route equal to the plain one."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._by_mask: dict[str, tuple[Any, ...]] = {}
        self._by_shape: dict[Hashable, _Shortcuts] = {}
        self._long_statements = 0
        self._entries = 0

    def forget(self) -> None:
        """Drop the shortcuts, after a statement that changes what a name means."""
        self._by_mask.clear()
        self._by_shape.clear()
        self._entries = 0

    def run(self, outline: str, start: int, read: Read) -> None:
        """Read every statement, and report each error to the `Reading`."""
        for begin, boundary, slots, remember in self.misses(outline, start):
            try:
                remember(read(begin, boundary, slots))
            except AlreadyReported:
                pass
            except QBridgeError as fault:
                self._reading.report(fault)

    def misses(self, outline: str, start: int) -> Iterator[Miss]:
        """Replay statements in order, and yield each that the caller must read for itself.

        `outline` is source text that starts at position `start`, with comments blanked and a
        BOUNDARY in place of the character that ends each statement.
        """
        by_mask, end, statements = self._by_mask, start - 1, 0
        for chunk in _chunks(outline):
            # Replays do not count what they emit, which is little for each statement.
            check(self._reading.limits, "instructions", statements, end)
            pieces = chunk.split(BOUNDARY)
            statements += len(pieces)
            for piece, mask in zip(pieces, masked(chunk).split(BOUNDARY), strict=True):
                end += len(piece) + 1
                text = piece.lstrip(" \t\n")
                if not text:
                    statements -= 1
                    continue
                at = end - len(text)
                by_head, head, tokens, layout, known = by_mask.get(mask) or self._enter(mask)
                try:
                    if (replay := by_head.get(head(text))) and replay(tokens(text), at):
                        continue
                except _DECLINED:
                    pass
                if not self._replayed_otherwise(layout, known, text, at):
                    yield self._miss(layout, known, text, at, start, end)

    def _replayed_otherwise(self, layout: Layout, known: _Shortcuts, text: str, at: int) -> bool:
        try:
            if replay := known.by_words.get(layout.words(text)):
                return replay(layout.numerals(text), at)
            head = layout.head(text)
            first, others = _split(head)
            form = None if head in known.by_head else known.forms.get(others)
            if form and (replay := form.replay_for(first)):
                known.by_head[head] = replay
                self._count_entry()
                return replay(layout.numerals_and_operands(text), at)
        except _DECLINED:
            pass
        return False

    def _miss(
        self, layout: Layout, known: _Shortcuts, text: str, at: int, start: int, end: int
    ) -> Miss:
        def remember(shortcut: Shortcut) -> None:
            if shortcut is None or not self.enabled:
                return
            if not isinstance(shortcut, GateForm):
                known.by_words[layout.words(text)] = shortcut
            elif [each - at for each in shortcut.operands] == layout.operand_offsets:
                known.forms[_split(layout.head(text))[1]] = shortcut
            self._count_entry()

        slots = {at + offset: slot for slot, offset in enumerate(layout.numeral_offsets)}
        return Miss(at - start, end - start, slots, remember)

    def _enter(self, mask: str) -> tuple[Any, ...]:
        trimmed = mask.strip(" \t\n")
        entry = self._by_mask.get(trimmed)
        if entry is None:
            if not self._is_worth_a_layout(trimmed):
                layout, known = layout_of(""), _Shortcuts({}, {}, {})
                return known.by_head, layout.head, layout.numerals, layout, known
            layout = layout_of(trimmed)
            known = self._by_shape.setdefault(layout.shape, _Shortcuts({}, {}, {}))
            entry = known.by_head, layout.head, layout.numerals_and_operands, layout, known
            self._by_mask[trimmed] = entry
        if len(mask) <= _LONGEST_CACHED:
            self._by_mask[mask] = entry
        if len(self._by_mask) > _MOST_ENTRIES:
            self._by_mask.clear()
        return entry

    def _is_worth_a_layout(self, mask: str) -> bool:
        """A long statement, such as a barrier on every qubit, is often the only one."""
        if len(mask) > _LONGEST_CACHED_AT_ONCE:
            self._long_statements += 1
            return (
                self._long_statements > _LONG_STATEMENTS_UNCACHED and len(mask) <= _LONGEST_CACHED
            )
        return True

    def _count_entry(self) -> None:
        self._entries += 1
        if self._entries > _MOST_ENTRIES:
            self.forget()


def _split(head: str | tuple[str, ...]) -> tuple[str, tuple[str, ...]]:
    return (head, ()) if isinstance(head, str) else (head[0], head[1:])


def _chunks(outline: str) -> Iterator[str]:
    """Whole statements, a megabyte at a time, since lists of them take many times their text."""
    begin = 0
    while (end := outline.find(BOUNDARY, begin + _CHUNK)) >= 0:
        yield outline[begin:end]
        begin = end + 1
    yield outline[begin:]
