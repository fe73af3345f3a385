"""The toy grammar, and what to tell a learner whose statement does not fit it."""

from __future__ import annotations

import re

from qbridge.errors import ParseError, did_you_mean, listed
from qbridge.languages.toy.gate_names import BUILT_IN, NO_ANGLES
from qbridge.parsing.braced_text import BracedText, Piece
from qbridge.parsing.grammar import Grammar, Tree

GRAMMAR = Grammar(
    "toy",
    phrases={
        "statement": "a statement",
        "name": "a name",
        "target": "a qubit or a register",
        "integer": "a whole number",
        "_primary": "a number",
        "unary": "",
        "sign": "an operator",
        "times": "an operator",
        "imaginary": "",
    },
    nesting=("block", "parentheses"),
)
# Comments, and a matrix that lacks its braces: the `;` between its rows ends no statement.
HIDDEN = re.compile(r"#[^\n]*|(?<=matrix)(\s*+\[[^][{};]*+;[^][{}]*+\])")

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


def _table(*rows: tuple[str, str]) -> list[tuple[re.Pattern[str], str]]:
    return [(re.compile(pattern), hint) for pattern, hint in rows]


# Each pattern is tried where the grammar stopped.
_SLIPS = _table(
    (r"//|/\*", "a comment starts with '#'"),
    (r"\|[01][⟩〉]", "end the state with a plain '>'"),
    (r"\|[-+]", "start in |0> for |+>, or in |1> for |->, and apply the gate H"),
    (r"!=|[<>]=?\s*[0-9]", "only '==' compares: write an 'if' for each value that should match"),
    (r"&&|and\b", "for two conditions, put one 'if' inside another"),
    (r"else\b", "there is no 'else': write a second 'if' for the other value"),
)
_MATRIX_SLIPS = _table(
    (r'""', "a matrix stands in braces: as matrix { [0, 1; 1, 0] };"),
    (r"(?<![0-9)])i(?![a-z])", "'i' needs a number before it: write 1i, as in [0, -1i; 1i, 0]"),
    (r"[jIJ]\b", "the imaginary unit is 'i', after a number: 0.5i, or 1i"),
    (r"(?<=[0-9])[eE][-+]?[0-9]", "there are no exponents: write 0.001 for 1e-3"),
    (r"\.", "a decimal point needs digits on both sides, as in 0.5"),
    (
        r"(?:sqrt|exp|sin|cos|pi|e)\b|[√π^]|(?<=\*)\*",
        "a matrix holds only numbers and + - * / %: write 0.707 for 1/sqrt(2)",
    ),
    (
        r"[*/][^\]]*\}|[-0-9(][^\[\];{}]*\[",
        "a factor cannot stand outside the matrix: multiply each entry, as in [0.707, 0.707; ...]",
    ),
    (r"\]|;\s*\}", "';' stands only between rows, and ',' only between entries"),
    (r"(?<=[0-9)])\(", "write the '*' of a product"),
    (r"[0-9\[]", "put ',' between entries and ';' between rows: { [0, 1; 1, 0] }"),
)
# Each pattern is tried at the start of the statement.
_OTHER_LANGUAGES = _table(
    (r"gate\s+\w+\s*\(\s*(?:[-0-9.π]|pi\b|\w+\s*\)\s*[^;\s])", NO_ANGLES),
    (
        r"define\s+gate\s+\w+\s+for\s+\w+\s*,",
        "one name stands for all the targets: write 'for p', and p[0] and p[1] in the body",
    ),
    (
        r"qubit\s*(?:\w+\s*)?(?:[\[,]|=\s*\|[01]{2})",
        "'qubit' declares one qubit; for several, write: register r = 3;",
    ),
    (
        r"(?:gate|measure)\b[^;]*\[(?!\s*[0-9]+\s*\])",
        "an index is one whole number, counted from 0, as in r[0]",
    ),
    (
        r"(?:if|measure\b[^;=]*=>)\s*\w+\s*\[",
        "a result is one number, with no index: measure a single qubit into a name of its own",
    ),
    (r"print\s+\w+\s*[\[,]", "print takes one whole qubit, register or result: print v;"),
    (r"\w+\s*=\s*measure\b", f"write it like this: {_FORMS['measure']}"),
    (r"(?:while|for)\b", f"the only loop runs a fixed number of times: {_FORMS['repeat']}"),
    (r"reset\b", "to reset a qubit, write: measure q => v; if v == 1 { gate X => q; };"),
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
