"""The grammar, the outline that the statement cache splits, and hints for syntax errors."""

from __future__ import annotations

import re

from qbridge.errors import ParseError, did_you_mean, quoted
from qbridge.languages.cqasm.v3.gate_names import RESERVED
from qbridge.parsing.cache.statement_cache import BOUNDARY
from qbridge.parsing.grammar import Grammar

GRAMMAR = Grammar(
    "cqasm",
    {
        "_statement": "a statement",
        "version_number": "a version number such as 3.0",
        "size": "a whole number",
        "raw_text": "text between ''' and '''",
        "measure": "'measure'",
        "operand": "an operand such as q[0]",
        "expression": "an expression",
        "term": "an expression",
        "operator": "an operator",
        "question": "",
        "name": "a name",
    },
    nesting=("expression", "operand"),
    any_digits=("line",),
)

COMMENT_MARK = "\r"
"""Stands for a block comment in the outline, since one may part two statements."""

VERSION_1_HINT = "this is cQASM 1 syntax: rewrite it, or start the file with 'version 1.0'"

_NOT_CODE = re.compile(r"//[^\n]*|/\*.*?(?:\*/|\Z)|'''.*?(?:'''|\Z)|\\[ \t]*+\n", re.DOTALL)
_VERSION_1 = re.compile(
    r"(?:qubits|map|var|skip|cond|display\w*|error_model|prep_?[xyz]?|measure_\w+)\b"
    r"|c-[a-z]|\.[A-Za-z_]|\{|.*\][ \t]*\|[ \t]*[A-Za-z]|(?:r[xyz]|crk?) .*\][ \t]*,[ \t]*[-\d.]",
    re.IGNORECASE,
)
_WORD = re.compile(r"\w*")
_REACH = 200
# Patterns for the statement, with \0 where the grammar stopped.
_SYNTAX_HINTS = [
    (re.compile(pattern), hint)
    for pattern, hint in (
        (r"\0#", "comments start with // in cQASM 3; # is cQASM 1 syntax"),
        (r"\0[0-9.]*[πτ]", "write pi for π and tau for τ, as in 2 * pi"),
        (r"(?:\0[0-9.]+|[0-9] *\0)(?:pi|tau|eu)\b", "write the '*' of a product: 2 * pi"),
        (r"^(?:if|else|while|for)\b", "cQASM 3 has no conditions and no loops"),
    )
]


def outline_of(text: str) -> tuple[str, int | None]:
    """The outline, and the index of a comment or a string that never ends."""
    unclosed = None

    def blank(found: re.Match[str]) -> str:
        nonlocal unclosed
        piece = found.group()
        if piece[0] == "\\" or piece[1] == "/":
            return " " * len(piece)
        opening, closing = ("/*", "*/") if piece[0] == "/" else ("'''", "'''")
        if not piece[len(opening) :].endswith(closing):
            unclosed = found.start()
        elif opening == "/*":
            return COMMENT_MARK.ljust(len(piece))
        return "'" * len(piece)

    if any(opening in text for opening in ("//", "/*", "'''", "\\")):
        text = _NOT_CODE.sub(blank, text)
    return text.replace("\n", BOUNDARY).replace(";", BOUNDARY), unclosed


def looks_like_version_1(statement: str) -> bool:
    return _VERSION_1.match(statement[:200]) is not None


def explain(error: ParseError, statement: str, at: int) -> None:
    """Add to a syntax error the likely cause."""
    rest = statement[error._at - at :]
    found, first = _first_word(rest), _first_word(statement)
    # After a lone name, what an assignment could go on with would only distract.
    error.message = re.sub(r"(?<=such as q\[0\])[, ].*(?=, found)", "", error.message, count=1)
    before = statement[: error._at - at][-_REACH:]
    if before.rstrip().endswith("(") and first not in ("reset", "init", "barrier"):
        error.message = error.message.replace("an operand such as q[0]", "an expression")
    around = f"{before}\0{rest[:_REACH]}"
    if known := next((hint for cause, hint in _SYNTAX_HINTS if cause.search(around)), None):
        error.hint = known
    elif looks_like_version_1(statement):
        error.hint = VERSION_1_HINT
    elif first not in RESERVED and first.lower() in RESERVED:
        error.hint = did_you_mean(first, RESERVED, "keywords")
    elif found in RESERVED and first in ("qubit", "bit"):
        error.hint = f"{quoted(found)} is a reserved word: choose another name"
    elif first in ("qubit", "bit") and rest[:1] in ("[", ","):
        error.hint = f"declare one name at a time, with its size first: {first}[2] {first[0]}"
    elif first in ("qreg", "creg", "include") or rest.startswith("->"):
        error.hint = "this is OpenQASM; cQASM 3 has 'qubit[2] q', 'bit[2] b' and 'b = measure q'"
    elif found.isidentifier() and "','" in error.message:
        error.hint = "put a comma between operands, and ';' or a new line between statements"


def _first_word(text: str) -> str:
    found = _WORD.match(text)
    return found.group() if found else ""
