"""The grammar of cQASM 1, and where a text's statements end."""

from __future__ import annotations

import re
from collections.abc import Iterator

from qbridge.errors import ParseError
from qbridge.limits import Limits
from qbridge.parsing.cache.statement_cache import BOUNDARY
from qbridge.parsing.grammar import Grammar, Tree
from qbridge.positions import Source

GRAMMAR = Grammar(
    "cqasm1",
    phrases={
        "statement": "a statement",
        "_in_block": "a statement",
        "_annotated": "an instruction",
        "instruction": "an instruction",
        "version_number": "a version number",
        "operand": "an operand",
        "expression": "a value",
        "term": "a value",
        "name": "a name",
        "label": "a name",
        "operator": "an operator",
        "_break": "the end of the line",
        **dict.fromkeys(["annotation", "choice", "index", "parameters", "bitwise_or"], ""),
    },
    nesting=("block", "expression", "choice"),
)

_QUOTED = r'"(?:[^"\\]++|\\.)*+(?P<quote>")?|\{\|(?:.*?(?P<bar>\|\})|.*+)'
_COMMENTS = re.compile(_QUOTED + r"|\#[^\n]*+|\\\n|/\*(?:.*?(?P<star>\*/)|.*+)", re.DOTALL)
# Where a newline or a semicolon ends no statement: braces, matrices and the head of a `for`.
_ENCLOSING = re.compile(
    _QUOTED + r"|\{|\}(?:[\s;]*+(?=(?i:else|until)\b))?"
    r"|\[(?<![\w\]]\[)(?:[^\[\]{}\"]++|\[[^\[\]]*+\])*+\]"
    r"|f(?<!\wf)(?i:or)[ \t]*+\([^\n{}\"]*+|F(?<!\wF)(?i:or)[ \t]*+\([^\n{}\"]*+",
    re.DOTALL,
)
_OPENERS = {'"': ("string", '"'), "{": ("JSON literal", "|}"), "/": ("comment", "*/")}
_LIKELY_CAUSES = (
    (r"\s*//", "in cQASM 1 a comment starts with '#'"),
    (
        r"\s*(?:(?:qubit|bit)\s*\[|(?:inv|ctrl)\.|pow\(|asm\s*\(|[\w\[\]:, ]+=\s*measure)",
        "this is cQASM 3 syntax: start the file with 'version 3.0'",
    ),
    (r"\s*[\w\[\]]+\s*=", "an assignment starts with 'set'"),
    (r"[^\n]*\][ \t]++[-\w]", "operands are separated by commas"),
)


def outline(source: Source) -> str:
    """The text with comments blanked, and a BOUNDARY where each statement ends."""

    def blanked(found: re.Match[str]) -> str:
        text = found.group()
        if text[0] in _OPENERS and found.lastgroup is None:
            what, closer = _OPENERS[text[0]]
            at = source.start + found.start()
            raise ParseError(f"this {what} never ends", hint=f"close it with '{closer}'", at=at)
        return text if text[0] in '"{' else " " * len(text)

    text = _COMMENTS.sub(blanked, source.text)
    pieces, done = [], 0
    for begin, end in _enclosed(text, source.start):
        pieces += [_split(text[done:begin]), text[begin:end]]
        done = end
    return "".join([*pieces, _split(text[done:])])


def _split(text: str) -> str:
    return text.replace("\n", BOUNDARY).replace(";", BOUNDARY)


def _enclosed(text: str, start: int) -> Iterator[tuple[int, int]]:
    braces: list[int] = []
    for found in _ENCLOSING.finditer(text):
        begin = found.start()
        if found.group() == "{":
            braces.append(begin)
            continue
        if text[begin] == "}" and braces:
            begin = braces.pop()
        if not braces:
            yield begin, found.end()
    if braces:
        raise ParseError("this '{' is never closed", at=start + braces[-1])


def parse_statement(text: str, at: int, limits: Limits) -> Tree:
    """Its children are the statement's own node, and then its annotations."""
    try:
        return GRAMMAR.parse("statement", text, at, limits)
    except ParseError as error:
        line = text[text.rfind("\n", 0, error._at - at) + 1 :][:200]
        causes = (cause for pattern, cause in _LIKELY_CAUSES if re.match(pattern, line))
        error.hint = next(causes, error.hint)
        raise
