"""Parses one statement of the toy language, with hints for a learner if its syntax is wrong."""

from __future__ import annotations

import re

from qbridge.errors import ParseError, did_you_mean, listed
from qbridge.languages.toy.gate_names import BUILT_IN
from qbridge.languages.toy.vocabulary import STATEMENTS
from qbridge.parsing.braced_text import BracedText, Piece
from qbridge.parsing.grammar import Grammar, Tree

GRAMMAR = Grammar(
    "toy",
    phrases={
        "statement": "a statement",
        "name": "a name",
        "target": "a qubit or a register",
        "integer": "a whole number",
        "_primary": "a number or a name",
        "_angles": "",
        "unary": "",
        "operator": "an operator",
        "times": "an operator",
        "imaginary": "",
    },
    nesting=("block", "parentheses", "call"),
)
# Comments, and a matrix that lacks its braces: the `;` between its rows ends no statement.
HIDDEN = re.compile(r"(?:#|//)[^\n]*|(?<=matrix)(\s*+\[[^][{};]*+;[^][{}]*+\])")

_MATRIX_HEAD = re.compile(r"\bas\s+matrix\b")
_WORD = re.compile(r"\w*")


def _table(*rows: tuple[str, str]) -> list[tuple[re.Pattern[str], str]]:
    return [(re.compile(pattern), hint) for pattern, hint in rows]


# Each pattern is tried where the grammar stopped.
_HINTS = _table(
    (r"/\*|(?<=/)\*", "a comment starts with '#' or '//', and ends with its line"),
    (r"\|[01][⟩〉]", "end the state with a plain '>'"),
    (r"\|[-+]", "start in |0> for |+>, or in |1> for |->, and apply the gate H"),
    (r"and\b|&|or\b|\|\s|(?<=not )\w", "conditions are joined with '&&' and '||'; '!' negates"),
    (r"[jIJ]\b", "the imaginary unit is 'i', after a number: 0.5i, or 1i"),
    (r"(?<=[0-9])[eE][-+]?[0-9]", "there are no exponents: write 0.001 for 1e-3"),
    (r"(?<=0)b[01]", "numbers are decimal: write 2 for the bits 10"),
    (r"\.", "a decimal point needs digits on both sides, as in 0.5"),
    (r"[√π]", "write it in letters: sqrt(2), pi"),
    (r"\^|(?<=\*)\*", "there are no powers: write a product, as in x * x"),
    (r"(?<=[0-9)])(?:\(|pi\b|sqrt\b)", "write the '*' of a product"),
)
_MATRIX_HINTS = _table(
    (r'""', "a matrix stands in braces: as matrix { [0, 1; 1, 0] };"),
    (
        r"[*/][^\]]*\}|[-0-9(][^\[\];{}]*\[",
        "a factor cannot stand outside the matrix: multiply each entry, as in [0.707, 0.707; ...]",
    ),
    (r"\]|;\s*\}", "';' stands only between rows, and ',' only between entries"),
    (r"[0-9\[]", "put ',' between entries and ';' between rows: { [0, 1; 1, 0] }"),
)
# Each pattern is tried at the start of the statement.
_OTHER_LANGUAGES = _table(
    (r"(?:else\s+)?if\b[^{]*[^=!<>]=[^=]", "compare with '==', as in: if v == 1 { ... };"),
    (r"el(?:if|seif)\b", "it is written 'else if'"),
    (r"gate\s+(?i:R[XYZ]|C?P)\s+[^\s=]", "its angle stands in parentheses: gate RX(pi / 2) => q;"),
    (r"(?:repeat|register\s+\w+\s*=)\s*[A-Za-z(]", "this must be a whole number, in digits"),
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
        r"measure\b[^;=]*=>\s*\w+\s*\[",
        "a result is one number, with no index: measure a single qubit into a name of its own",
    ),
    (r"print\b[^;]*[\"']", "print takes qubits and numbers, and no text"),
    (r"(?:let\s+)?\w+\s*=\s*measure\b", f"write it like this: {STATEMENTS['measure']}"),
    (r"\w+\s*=[^=>]", f"a value is named once, and never changes: {STATEMENTS['let']}"),
    (r"(?:while|for)\b", f"the only loop runs a fixed number of times: {STATEMENTS['repeat']}"),
    (r"reset\b", "to reset a qubit, write: measure q => v; if v == 1 { gate X => q; };"),
)


def parse_statement(text: BracedText, piece: Piece) -> Tree:
    """The tree of one statement. The block of an `if`, a `repeat` or a gate is left empty."""
    is_matrix = _MATRIX_HEAD.search(text.code, piece.begin, piece.brace or piece.end) is not None
    try:
        return text.parse("statement", piece, whole=is_matrix).children[0]
    except ParseError as fault:
        index = fault._at - text.source.start
        hints = (*_HINTS, *_MATRIX_HINTS) if is_matrix else _HINTS
        known = next((hint for mistake, hint in hints if mistake.match(text.code, index)), None)
        fault.hint = known or fault.hint or _expected_form(text.code, piece.begin)
        raise


def _expected_form(code: str, begin: int) -> str:
    first = _WORD.match(code, begin)
    word = first[0] if first else ""
    if known := next((hint for form, hint in _OTHER_LANGUAGES if form.match(code, begin)), None):
        return known
    if word in STATEMENTS:
        return f"write it like this: {STATEMENTS[word]}"
    if code[begin] == "}":
        return "this '}' closes no block: remove it, or add the '{'"
    if word.upper() in BUILT_IN:
        return f"a gate is applied like this: gate {word} => ...;"
    return did_you_mean(word, STATEMENTS, "keywords") or f"start it with {listed(list(STATEMENTS))}"
