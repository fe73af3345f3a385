"""Parses one statement at a time. The grammar sees each shape once, with its scopes emptied."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from itertools import accumulate

from qbridge.errors import ParseError
from qbridge.languages.openqasm.dialects.small_dialects import STRICT
from qbridge.languages.openqasm.v3.parsing import shapes, syntax
from qbridge.languages.openqasm.v3.parsing.blocks import FlatBlock, is_flat
from qbridge.languages.openqasm.v3.parsing.grammar import GRAMMAR, TreeBuilder, refuse_added_forms
from qbridge.languages.openqasm.v3.parsing.outline import FILLER, Outline
from qbridge.languages.openqasm.v3.parsing.syntax_hints import hint_for
from qbridge.limits import check
from qbridge.parsing.cache.statement_cache import StatementCache
from qbridge.parsing.reading import Reading
from qbridge.positions import Source

_MOST_TEMPLATES = 5_000
_MOST_PARTS = 400
# A shorter scope is often a loop's body, whose trees are worth keeping.
_SHORTEST_CACHED_SCOPE = 16
_WORD = re.compile(r"[^\W\d]\w*")

Extent = tuple[int, int]


class Parser:
    def __init__(self, source: Source, reading: Reading) -> None:
        self.outline = Outline(source)
        self._source = source
        self._reading = reading
        self._templates: dict[Hashable, shapes.Template] = {}
        self._flat_blocks: list[FlatBlock] = []
        self._first = len(self.outline.code) - len(self.outline.code.lstrip(" \t\n"))

    def statement(self, begin: int, end: int, depth: int = 0) -> syntax.Statement:
        """The statement in `text[begin:end]`. A syntax error is reported, not raised."""
        code, start = self.outline.code, self._source.start
        scopes = self.outline.scopes(begin, end)
        blocks: dict[int, Sequence[syntax.Statement]] = {}
        parts: list[str] = []
        lengths: list[int] = []
        done = begin
        for opening, closing in scopes:
            check(self._reading.limits, "nesting", depth + 1, start + opening)
            is_gate = code.startswith("gate", begin)
            blocks[start + opening] = self._block(opening + 1, closing, depth + 1, is_gate)
            before = shapes.split(code[done:opening])
            parts += [*before, "{"]
            lengths += [*map(len, before), closing - opening]
            done = closing
        last = shapes.split(code[done:end])
        parts += last
        lengths += map(len, last)
        starts = list(accumulate(lengths, initial=start + begin))
        shape = shapes.shape_of(parts)
        if template := self._templates.get(shape):
            statement: syntax.Statement = template(parts, starts, blocks)
            return statement
        try:
            statement = self._by_grammar(begin, end, scopes, blocks)
        except ParseError as fault:
            text = "".join(parts)
            fault.hint = hint_for(text, fault.hint)
            self._reading.report(fault)
            return syntax.Unreadable(start + begin, tuple(_WORD.findall(text)))
        if self._is_repeatable(statement, parts):
            if len(self._templates) >= _MOST_TEMPLATES:
                self._templates.clear()
            if template := shapes.template_of(statement, parts, starts):
                self._templates[shape] = template
        return statement

    def _block(self, begin: int, end: int, depth: int, is_gate: bool) -> Sequence[syntax.Statement]:
        code = self.outline.code
        if StatementCache.enabled and code.find("{", begin, end) < 0:
            inside = code[begin:end]
            if (is_gate or inside.count(";") >= _SHORTEST_CACHED_SCOPE) and is_flat(inside):
                block = FlatBlock(
                    inside,
                    self._source.start + begin,
                    lambda first, last: self.statement(begin + first, begin + last, depth),
                )
                self._flat_blocks.append(block)
                return block
        return tuple([self.statement(*each, depth) for each in self.outline.statements(begin, end)])

    def report_unread_blocks(self) -> None:
        """Find the syntax errors in the blocks that were not run to their end."""
        for block in self._flat_blocks:
            if not block.is_valid:
                list(block)
        self._flat_blocks.clear()

    @staticmethod
    def _is_repeatable(statement: syntax.Statement, parts: list[str]) -> bool:
        return (
            StatementCache.enabled
            and len(parts) <= _MOST_PARTS
            and not isinstance(statement, syntax.Version)
            and not any(FILLER in part for part in parts)
        )

    def _by_grammar(
        self,
        begin: int,
        end: int,
        scopes: list[Extent],
        blocks: dict[int, Sequence[syntax.Statement]],
    ) -> syntax.Statement:
        source, pieces, done = self._source, [], begin
        for opening, closing in scopes:
            pieces += [source.text[done : opening + 1], " " * (closing - opening - 1)]
            done = closing
        text = "".join([*pieces, source.text[done:end]])
        rule = "first_statement" if begin == self._first else "later_statement"
        tree = GRAMMAR.parse(rule, text, source.start + begin, self._reading.limits)
        if self._reading.dialect == STRICT.name:
            refuse_added_forms(tree)
        statement: syntax.Statement = TreeBuilder(source, blocks).build(tree)
        # Braces that were not a scope after all: the grammar must see what they hold.
        return self._by_grammar(begin, end, [], {}) if any(blocks.values()) else statement
