"""The toy grammar, and what to tell a learner whose statement does not fit it."""

from __future__ import annotations

import re

from qbridge.errors import ParseError, did_you_mean, listed
from qbridge.languages.toy.library import BUILT_IN
from qbridge.parsing.braced_text import BracedText, Piece
from qbridge.parsing.grammar import Grammar, Tree

GRAMMAR = Grammar(
    "toy",
    phrases={
        "statement": "a statement",
        "name": "a name",
        "target": "a qubit or a register",
        "integer": "a whole number",
        "factor": "a number",
        "sign": "an operator",
        "times": "an operator",
        "imaginary": "",
    },
    nesting=("block", "parentheses"),
)
COMMENT = re.compile(r"#[^\n]*")

_FORMS = {
    "qubit": "qubit q = |0>;",
    "register": "register r = 3;",
    "gate": "gate CNOT => a, b;",
    "measure": "measure q => v;",
    "if": "if v == 1 { ... };",
    "repeat": "repeat 3 { ... };",
    "print": "print v;",
    "define": "define gate G for p { ... }; or define gate G as matrix { [0, 1; 1, 0] };",
}
KEYWORDS = (*_FORMS, "for", "as", "matrix")
_MATRIX_HEAD = re.compile(r"\bas\s+matrix\b")
_WORD = re.compile(r"\w*")
# Each pattern is tried where the grammar stopped.
_SLIPS = (
    (re.compile(r"//|/\*"), "a comment starts with '#'"),
    (re.compile(r"\|[01][⟩〉]"), "end the state with a plain '>'"),
    (re.compile(r"\|[-+]"), "start in |0> for |+>, or in |1> for |->, and apply the gate H"),
    (
        re.compile(r"!=|[<>]=?\s*[0-9]"),
        "only '==' compares: write an 'if' for each value that should match",
    ),
    (re.compile(r"else\b"), "there is no 'else': write a second 'if' for the other value"),
)
# Each pattern is tried at the start of the statement.
_OTHER_LANGUAGES = (
    (
        re.compile(r"gate\s+\w+\s*\("),
        "gates take no angles: define one from its matrix, as in "
        "define gate G as matrix { [0.8, -0.6; 0.6, 0.8] };",
    ),
    (
        re.compile(r"define\s+gate\s+\w+\s+for\s+\w+\s*,"),
        "one name stands for all the targets: write 'for p', and p[0] and p[1] in the body",
    ),
)
_MATRIX_SLIPS = (
    (re.compile(r"(?<![0-9)])i\b"), "'i' needs a number before it: write 1i"),
    (re.compile(r"(?<=[0-9])[jIJ]\b"), "the imaginary unit is 'i', as in 0.5i"),
    (re.compile(r"(?<=[0-9])[eE][-+]?[0-9]"), "there are no exponents: write 0.001 for 1e-3"),
    (re.compile(r"\."), "a decimal point needs digits on both sides, as in 0.5"),
    (
        re.compile(r"(?:sqrt|exp|sin|cos|pi)\b|[√π^]"),
        "a matrix holds only numbers and + - * / %: write 0.707 for 1/sqrt(2)",
    ),
    (re.compile(r"[0-9\[]"), "put ',' between entries and ';' between rows: { [0, 1; 1, 0] }"),
)


def parse_statement(text: BracedText, piece: Piece) -> Tree:
    """The tree of one statement. The block of an `if`, a `repeat` or a gate is left empty."""
    is_matrix = _MATRIX_HEAD.search(text.code, piece.begin, piece.brace or piece.end) is not None
    try:
        return text.parse("statement", piece, whole=is_matrix).children[0]
    except ParseError as fault:
        index = fault._at - text.source.start
        slips = (*_SLIPS, *_MATRIX_SLIPS) if is_matrix else _SLIPS
        known = next((hint for slip, hint in slips if slip.match(text.code, index)), None)
        fault.hint = known or fault.hint or _expected_form(text.code, piece.begin)
        raise


def _expected_form(code: str, begin: int) -> str:
    first = _WORD.match(code, begin)
    word = first[0] if first else ""
    if known := next((hint for form, hint in _OTHER_LANGUAGES if form.match(code, begin)), None):
        return known
    if word in _FORMS:
        return f"write it like this: {_FORMS[word]}"
    if code[begin] == "}":
        return "this '}' closes no block: remove it, or add the '{'"
    if word.upper() in BUILT_IN:
        return f"a gate is applied like this: gate {word} => ...;"
    return did_you_mean(word, _FORMS, "keywords") or f"start it with {listed(list(_FORMS))}"
