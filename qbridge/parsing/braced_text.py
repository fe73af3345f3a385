"""Cuts a text at its semicolons and braces, so that a grammar reads one statement at a time.

A statement with a block is parsed with that block empty, and the block's statements one by
one: a long block then costs no more than the same statements outside it.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

from qbridge.errors import ParseError, QBridgeError
from qbridge.limits import check
from qbridge.parsing.cache.statement_cache import BOUNDARY, Shortcut, Slots, StatementCache
from qbridge.parsing.grammar import Grammar, Tree
from qbridge.parsing.names import AlreadyReported
from qbridge.parsing.reading import Reading
from qbridge.positions import Source

_BRACE = re.compile(r"[{}]")
_BLANKS = " \t\n"
_NOT_BLANK = re.compile(f"[^{_BLANKS}]")


class Piece(NamedTuple):
    """`text[begin:end]` is a statement, with the `;` or `}` that ends it."""

    begin: int
    end: int
    brace: int | None
    """The index of the `{` that opens its block."""
    slots: Slots
    supplied: str = ""
    """The `;` that it lacks."""


class _MissingSemicolon(Exception):
    """A statement stops at this index without its `;`."""


class BracedText:
    """A source whose statements end in `;` or `}`.

    `hidden` matches the comments and strings, in which those mean nothing. A string is told from a
    comment by having matched a group.
    """

    def __init__(
        self, source: Source, reading: Reading, grammar: Grammar, hidden: re.Pattern[str]
    ) -> None:
        self.source = source
        self.code = hidden.sub(_blanked, source.text)
        """The text with spaces for its comments, and only quotes for its strings."""
        self._reading = reading
        self._limits = reading.limits
        self._grammar = grammar
        self._closing = self._paired_braces()

    def run(
        self,
        cache: StatementCache,
        read: Callable[[Piece], Shortcut],
        inside: Piece | None = None,
    ) -> None:
        """Read the statements of the whole text, or of the block of one statement."""
        begin, end = 0, len(self.code)
        if inside is not None and inside.brace is not None:
            begin, end = inside.brace + 1, inside.end - 1

        def read_piece(first: int, boundary: int, slots: Slots) -> Shortcut:
            piece = self._piece(begin + first, min(begin + boundary + 1, end), slots)
            try:
                return read(piece)
            except _MissingSemicolon as missing:
                self._recover(piece, missing.args[0], read)
                return None

        cache.run(self._outline(begin, end), self.source.start + begin, read_piece)

    def _piece(self, begin: int, end: int, slots: Slots) -> Piece:
        brace = self.code.find("{", begin, end)
        return Piece(begin, end, brace if brace >= 0 else None, slots)

    def _recover(self, piece: Piece, stop: int, read: Callable[[Piece], Shortcut]) -> None:
        """Read on as if each missing `;` were there, so that it hides no other fault."""
        while True:
            message, at = "missing ';' at the end of this statement", self.source.start + stop
            self._reading.report(ParseError(message, hint="add ';' here", at=at))
            try:
                read(Piece(piece.begin, stop, None, {}, ";"))
            except AlreadyReported:
                pass
            except QBridgeError as fault:
                self._reading.report(fault)
            following = _NOT_BLANK.search(self.code, stop, piece.end)
            if not following:
                return
            piece = self._piece(following.start(), piece.end, {})
            try:
                read(piece)
                return
            except _MissingSemicolon as missing:
                stop = missing.args[0]

    def parse(self, rule: str, piece: Piece, *, whole: bool = False) -> Tree:
        """The statement's tree; its block is left empty, unless `whole` is set."""
        text = self.source.text
        if piece.brace is None or whole:
            return self._parse(rule, text[piece.begin : piece.end] + piece.supplied, piece.begin)
        tree = self._parse(rule, text[piece.begin : piece.brace + 1] + "}", piece.begin)
        if not self.is_closed(piece):
            raise ParseError(
                "this '{' is never closed",
                hint="end its block with '}'",
                at=self.source.start + piece.brace,
            )
        return tree

    def is_closed(self, piece: Piece) -> bool:
        return piece.brace in self._closing

    def _parse(self, rule: str, text: str, begin: int) -> Tree:
        at = self.source.start + begin
        try:
            return self._grammar.parse(rule, text, at, self._limits)
        except ParseError as fault:
            before = self.code[begin : begin + fault._at - at]
            length = len(before.rstrip(_BLANKS))
            at_line_end = "\n" in before[length:] or len(before) >= len(text)
            if not (length and at_line_end and self._accepts(rule, text[:length] + ";")):
                raise
            raise _MissingSemicolon(begin + length) from None

    def _accepts(self, rule: str, text: str) -> bool:
        try:
            self._grammar.parse(rule, text, 0, self._limits)
        except ParseError:
            return False
        return True

    def _paired_braces(self) -> dict[int, int]:
        closing: dict[int, int] = {}
        opened: list[int] = []
        for brace in _BRACE.finditer(self.code) if "{" in self.code else ():
            if brace[0] == "{":
                opened.append(brace.start())
                check(self._limits, "nesting", len(opened), self.source.start + brace.start())
            elif opened:
                closing[opened.pop()] = brace.start()
        return closing

    def _outline(self, begin: int, end: int) -> str:
        parts = []
        while (brace := self.code.find("{", begin, end)) >= 0:
            after = self._closing.get(brace, end) + 1
            parts += [
                self.code[begin:brace].replace(";", BOUNDARY),
                "{".ljust(after - brace - 1),
                BOUNDARY,
            ]
            begin = after
        rest = self.code[begin:end]
        parts.append(rest.replace(";", BOUNDARY))
        if rest[rest.rfind(";") + 1 :].strip(_BLANKS):
            # Without its `;`, the last statement must not pass for one that was read before.
            parts.append("?")
        return "".join(parts)


def _blanked(hidden: re.Match[str]) -> str:
    return ('"' if hidden.lastindex else " ") * len(hidden[0])
