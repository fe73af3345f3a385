"""Source texts, and the one integer that names a position in any of them."""

from __future__ import annotations

import sys
import warnings
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from qbridge.errors import NOWHERE, LossWarning, Place, QBridgeError, QBridgeWarning

_EXCERPT_WIDTH = 100
_reported_losses: ContextVar[set[tuple[str, int]] | None] = ContextVar("losses", default=None)


@dataclass(frozen=True, slots=True, eq=False)
class Source:
    """One text. The position of `text[i]` is `start + i`.

    `text` is what grammars read. `original` is what the user wrote: it has the same lines,
    and differs where pasted characters were replaced, or `removed` (indices into `text`).
    """

    text: str = field(repr=False)
    original: str = field(repr=False)
    start: int = 0
    path: Path | None = None
    name: str | None = None
    removed: tuple[int, ...] = field(default=(), repr=False)

    def verbatim(self, begin: int, end: int) -> str:
        """`text[begin:end]` as the user wrote it, for strings and back-end text."""
        return self.original[self._in_original(begin - 1) + 1 : self._in_original(end)]

    def place(self, at: int) -> Place:
        index = self._in_original(at - self.start)
        line_start = self.original.rfind("\n", 0, index) + 1
        line_end = self.original.find("\n", index)
        line_end = len(self.original) if line_end < 0 else line_end
        first = line_start
        if line_end - line_start > _EXCERPT_WIDTH:
            first = max(line_start, index - _EXCERPT_WIDTH // 2)
        last = min(line_end, first + _EXCERPT_WIDTH)
        before = "..." if first > line_start else ""
        excerpt = before + self.original[first:last] + ("..." if last < line_end else "")
        line = self.original.count("\n", 0, index) + 1
        return Place(self.name, line, index - line_start + 1, excerpt, index - first + len(before))

    def _in_original(self, index: int) -> int:
        return index + bisect_right(self.removed, index)


class SourceMap:
    """A program's text and its includes, laid end to end.

    A circuit has no text. Its positions number its parts, and `part` names one: "moment {}".
    """

    def __init__(self, part: str | None = None) -> None:
        self.sources: list[Source] = []
        self._part = part

    @property
    def next_start(self) -> int:
        last = self.sources[-1] if self.sources else None
        return last.start + len(last.text) + 1 if last else 0

    def place(self, at: int) -> Place | None:
        for source in self.sources:
            if source.start <= at <= source.start + len(source.text):
                return source.place(at)
        return None

    def warn(
        self, message: str, at: int = NOWHERE, category: type[QBridgeWarning] = QBridgeWarning
    ) -> None:
        warning = category(message + self._in_part(at), self.place(at))
        warnings.warn(warning, stacklevel=_callers_level())

    def report_loss(self, message: str, at: int = NOWHERE) -> None:
        """For a loss that depends on more than its kind. `passes.losses` reports the others."""
        reported = _reported_losses.get()
        if reported is None or (message, at) not in reported:
            self.warn(message, at, LossWarning)
        if reported is not None:
            reported.add((message, at))

    def part_at(self, at: int) -> str | None:
        """For a circuit, such as "moment 2"."""
        return self._part.format(at) if self._part and at != NOWHERE else None

    def _in_part(self, at: int) -> str:
        return f" (in {part})" if (part := self.part_at(at)) else ""

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Give file, line and column to the errors that leave the block.

        Within it a loss is reported once, however often the program is lowered.
        """
        outer = _reported_losses.set(set())
        try:
            yield
        except QBridgeError as raised:
            for error in raised.errors:
                self._locate(error)
            raise
        finally:
            _reported_losses.reset(outer)

    def _locate(self, error: QBridgeError) -> None:
        if self._part:
            error.message += self._in_part(error._at)
            error._at = NOWHERE
        if error._place is not None or (place := self.place(error._at)) is None:
            return
        error._place = place
        error.file, error.line, error.column = place.file, place.line, place.column
        error._related_places = [
            (other, remark) for at, remark in error._related if (other := self.place(at))
        ]


def _callers_level() -> int:
    """The `stacklevel` of the nearest frame outside this package."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("qbridge."):
        frame, level = frame.f_back, level + 1
    return level
