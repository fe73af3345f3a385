"""From text to declarations.

The grammar takes one signature, head or outermost binding at a time, which keeps its memory
small, and it runs once for pieces that differ only in the digits of names and angles.
"""

from __future__ import annotations

import re

from qbridge.errors import ParseError, QBridgeError, SourceError, quoted
from qbridge.languages.lambdaq.gates import gate_names
from qbridge.languages.lambdaq.parsing import layout
from qbridge.languages.lambdaq.parsing.hints import explained
from qbridge.languages.lambdaq.parsing.syntax import (
    Declaration,
    Definition,
    Let,
    Name,
    OtherReading,
    Pattern,
    Term,
    TypeTerm,
)
from qbridge.languages.lambdaq.parsing.tree_reader import TreeReader
from qbridge.limits import exceeded
from qbridge.parsing.grammar import Grammar, Tree
from qbridge.parsing.reading import Reading
from qbridge.positions import Source

GRAMMAR = Grammar(
    "lambdaq",
    phrases={
        "_start": "a term",
        "_operand": "a term",
        "_operator": "",
        "_opening": "",
        "_next_arm": "",
        "minus": "",
        "_semicolons": "",
        "_pattern": "a pattern",
        "_simple_pattern": "a pattern",
        "name": "a name",
        "factor": "a type",
        "_simple_type": "a type",
        "operation": "a gate's name",
        "_numbers": "a number",
        "_bracketed": "a number",
        "signed": "a number",
        "integer": "a whole number",
        "_state": "a state such as '@1'",
        "state": "a state such as '@1'",
    },
    nesting={"group", "type_group", "list", "list_type", "tuple_pattern", "list_pattern"},
)

# The only digits that the grammar tells apart: those of whole numbers, states, and U1 to U3.
_TELLING_DIGITS = re.compile(r"[U0-9](?<![\w'].)(?<![0-9]\..)[0-9b]*+(?!\.[0-9])")
_TO_ZERO = str.maketrans("123456789", "000000000")
_LONGEST_CACHED = 500
_MOST_SHAPES = 5_000


class Parser:
    """One for each text. Faults go to `faults`, at most one for each declaration's part."""

    piecewise = True
    """Tests turn this off, to check that parsing each definition whole gives the same result."""

    def __init__(self, source: Source, reading: Reading, faults: list[QBridgeError]) -> None:
        self._text = layout.without_comments(source)
        self._start = source.start
        self._reading = reading
        self._faults = faults
        self._shapes: dict[tuple[str, ...], Tree] = {}
        self._trees = TreeReader(self._text, source.start, reading)

    def declarations(self, most_faults: int) -> dict[str, Declaration]:
        """Empty if there were so many faults that the rest of the text was left unread."""
        names: dict[str, Name] = {}
        seen: dict[tuple[str, bool], int] = {}
        signatures: dict[str, TypeTerm] = {}
        definitions: dict[str, Definition] = {}
        for piece in layout.pieces(self._text):
            name = Name(self._start + piece.begin, piece.name or "")
            names.setdefault(name.text, name)
            try:
                if piece.is_signature:
                    tree = self._parse("signature", piece.begin, piece.end)
                    signatures.setdefault(name.text, self._trees.type(tree.children[1]))
                else:
                    definitions.setdefault(name.text, self._definition(piece))
                if (first := seen.setdefault((name.text, piece.is_signature), name.at)) != name.at:
                    raise _repeated(name, piece.is_signature, first)
            except RecursionError:
                raise exceeded(self._reading.limits, "nesting", name.at) from None
            except SourceError as fault:
                self._faults.append(fault)
                if len(self._faults) >= most_faults:
                    return {}
        if not self._faults:
            self._faults += [
                _incomplete(name, text in signatures)
                for text, name in names.items()
                if (text in signatures) != (text in definitions)
            ]
        return {
            text: Declaration(name, signatures.get(text), definitions.get(text))
            for text, name in names.items()
        }

    def _definition(self, piece: layout.Piece) -> Definition:
        name, parameters, body = self._parts(piece, original_grouping=False)
        other = None
        if (at := self._trees.ambiguous_at) is not None:
            other = OtherReading(self._parts(piece, original_grouping=True)[2], at)
        length = piece.end - piece.begin - self._text.count(" ", piece.begin, piece.end)
        return Definition(name, parameters, body, other, list(self._trees.mentions), length)

    def _parts(
        self, piece: layout.Piece, original_grouping: bool
    ) -> tuple[Name, list[Pattern], Term]:
        text, trees = self._text, self._trees
        trees.start_definition(original_grouping)
        index = text.find("=", piece.begin, piece.end) + 1
        bindings = []
        if index and self.piecewise:
            name, parameters = trees.head(self._parse("head", piece.begin, index))
            index = min(layout.skip_space(text, index), piece.end)
            while end := layout.binding_end(text, index, piece.end):
                try:
                    binding = self._parse("binding", index, end)
                except ParseError:
                    break
                bindings.append(trees.binding(binding))
                index = min(layout.skip_space(text, end), piece.end)
            body = trees.term(self._parse("term", index, piece.end))
        else:
            head, term = self._parse("declaration", piece.begin, piece.end).children[0].children
            name, parameters = trees.head(head)
            body = trees.term(term)
        if bindings:
            body = Let(bindings[0][0].at, bindings, body)
        return name, parameters, body

    def _parse(self, rule: str, begin: int, end: int) -> Tree:
        """The tree may be that of an earlier piece: the tree reader is told how far off it is."""
        text, at = self._text[begin:end], self._start + begin
        cached = self.piecewise and len(text) <= _LONGEST_CACHED
        shape = (rule, text.translate(_TO_ZERO), *_TELLING_DIGITS.findall(text)) if cached else ()
        tree = self._shapes.get(shape)
        if tree is None:
            try:
                tree = GRAMMAR.parse(rule, text, at, self._reading.limits)
            except ParseError as fault:
                index, gates = fault._at - self._start, gate_names(self._reading.gates)
                raise explained(fault, self._text, index, gates) from None
            if len(self._shapes) >= _MOST_SHAPES:
                self._shapes.clear()
            if cached:
                self._shapes[shape] = tree
        self._trees.shift = at - tree.at
        return tree


def _repeated(name: Name, is_signature: bool, first: int) -> SourceError:
    return SourceError(
        f"{quoted(name.text)} has a second {'signature' if is_signature else 'definition'}",
        hint="a function has one; choose between its cases with 'case xs of [] -> t x : rest -> u'",
        at=name.at,
        related=[(first, "the first is here")],
    )


def _incomplete(name: Name, has_signature: bool) -> SourceError:
    missing, mark = ("definition", "=") if has_signature else ("signature", "::")
    return SourceError(
        f"{quoted(name.text)} has no {missing}",
        hint=f"add a line that starts {quoted(f'{name.text} {mark}')}",
        at=name.at,
    )
