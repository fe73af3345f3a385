"""The OpenQASM 2 grammar, for the reader and for the nuqasm2 AST alike."""

from __future__ import annotations

import re

from qbridge.errors import ParseError, did_you_mean
from qbridge.parsing.braced_text import BracedText, Piece
from qbridge.parsing.grammar import Grammar, Tree
from qbridge.parsing.reading import Reading
from qbridge.positions import Source

KEYWORDS = (
    *("OPENQASM", "include", "qreg", "creg", "gate", "opaque"),
    *("measure", "reset", "barrier", "if", "pi"),
)
HIDDEN = re.compile(r"""//[^\n]*|"([^"\n]*)"|'([^'\n]*)'""")
"""Comments, and strings with a group."""

GRAMMAR = Grammar(
    "qasm2",
    phrases={
        "first_statement": "a statement",
        "statement": "a statement",
        "body_statement": "a gate or a barrier",
        "version_number": "the version 2.0",
        "name": "a name",
        "operand": "a register or one of its elements",
        "integer": "a whole number",
        "string": "a file name in quotes",
        "_signed": "a value",
        "operator": "an operator",
        "caret": "an operator",
        "word_operator": "an operator",
        "word": "a value",
        "word_factor": "a value",
    },
    nesting=("parentheses", "word"),
    any_digits=("statement", "body_statement"),
)
_ELEMENT = re.compile(r"[^, ]+")
_VENDORS_START = re.compile(r"(?:if\s*+\([^()]*+\)\s*+)?[\w\[\]]++\s*+=(?!\s*+measure)")
_WORD = re.compile(r"\w*")
_FIRST_STATEMENT = re.compile(r"[^\s;]")
_VERSION_3 = re.compile(
    r"(?:qubit|bit|for|while|def|let|input|const|else)\b|[^;{]*?(?:@|= *measure)"
)
# Each pattern is tried where the grammar stopped.
_SYNTAX_HINTS = (
    (re.compile(r"/\*|#"), "a comment starts with '//'"),
    (re.compile(r"(?<=\*)\*"), "a power is written with '^'"),
    (re.compile(r"(?<=[0-9])pi\b"), "a product needs '*', as in 2*pi"),
    (re.compile(r"π"), "write 'pi'"),
    (re.compile(r"OPENQASM\b"), "the version statement must come first, and only once"),
)


class Qasm2Text(BracedText):
    def __init__(self, source: Source, reading: Reading, *, vendors: bool = False) -> None:
        """With `vendors`, it takes the statements that they add too."""
        super().__init__(source, reading, GRAMMAR, HIDDEN)
        first = _FIRST_STATEMENT.search(self.code)
        self._first = first.start() if first else 0
        self._vendors = vendors

    def statement(self, piece: Piece, *, in_gate: bool = False) -> Tree:
        """The tree of one statement. The body of a gate is left empty."""
        rule = "first_statement" if piece.begin == self._first else "statement"
        try:
            tree = self.parse("body_statement" if in_gate else rule, piece)
        except ParseError as fault:
            tree = self._vendors_statement(piece, fault, in_gate)
        while tree.kind.endswith("statement"):
            tree = tree.children[0]
        return tree

    def _vendors_statement(self, piece: Piece, fault: ParseError, in_gate: bool) -> Tree:
        """The error is the specification's, unless it is plainly a vendor's statement."""
        try:
            tree = self.parse("vendor_body_statement" if in_gate else "vendor_statement", piece)
        except ParseError as other:
            plainly = self._vendors and _VENDORS_START.match(self.code, piece.begin)
            fault = other if plainly and other._at > fault._at else fault
            fault.hint = self._hint(piece, fault, in_gate) or fault.hint
            raise fault from None
        if not self._vendors:
            fault.hint = self._hint(piece, fault, in_gate) or "only a vendor's dialect has this"
            raise fault from None
        return tree

    def with_elements_parsed(self, tree: Tree) -> Tree:
        """A barrier's tree, with an `operand` for each member of its `elements`."""
        if not tree.children or (run := tree.children[0]).kind != "elements":
            return tree
        operands = [
            GRAMMAR.parse("operand", found[0], run.at + found.start(), self._limits)
            for found in _ELEMENT.finditer(run.text)
        ]
        return tree._replace(children=(*operands, *tree.children[1:]))

    def content(self, string: Tree) -> str:
        """What stands between the quotes, as the user wrote it."""
        start = self.source.start
        return self.source.verbatim(string.at - start + 1, string.end - start - 1)

    def _hint(self, piece: Piece, fault: ParseError, in_gate: bool) -> str | None:
        index = fault._at - self.source.start
        if known := next(
            (hint for cause, hint in _SYNTAX_HINTS if cause.match(self.code, index)), None
        ):
            return known
        if _VERSION_3.match(self.code, piece.begin, piece.end):
            return "this looks like OpenQASM 3: start the program with 'OPENQASM 3.0;'"
        first = _WORD.match(self.code, piece.begin)
        word = first[0] if first else ""
        if word == "if" and not in_gate and fault.hint is None:
            return "'if' tests a whole register and guards one operation: if (c == 1) x q[0];"
        if word == "measure" and not in_gate and fault.hint is None:
            return "write it like this: measure q[0] -> c[0];"
        if word.lower() in map(str.lower, KEYWORDS) and word not in KEYWORDS:
            return did_you_mean(word, KEYWORDS, "keywords")
        return None
