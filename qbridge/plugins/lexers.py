"""Pygments lexers for cQASM, LambdaQ and the toy language, made from the languages' own tables.

Pygments imports this module whenever it lists its lexers, so it must stay quick to import.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any, ClassVar

from pygments.lexer import RegexLexer, bygroups, words
from pygments.token import (
    Comment,
    Keyword,
    Name,
    Number,
    Operator,
    Punctuation,
    String,
    Whitespace,
)

from qbridge.languages.cqasm.v1 import gate_names as cqasm1
from qbridge.languages.cqasm.v3 import gate_names as cqasm3
from qbridge.languages.lambdaq import gates as lambdaq_gates
from qbridge.languages.lambdaq import vocabulary as lambdaq
from qbridge.languages.toy import gate_names as toy_gates
from qbridge.languages.toy import vocabulary as toy

_Rules = dict[str, list[Any]]

_SPACE = (r"\s+", Whitespace)
_NUMBER = (r"(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?", Number)
_SYMBOLS = [(r"[()\[\]{},;]", Punctuation), (r"[-+*/%<>=!&|^~?:.$\\]+?", Operator)]


def _any_of(names: Iterable[str], end: str = r"\b") -> Any:
    return words(sorted(set(names)), suffix=end)


def _in_any_case(names: Iterable[str]) -> str:
    return rf"(?i:{'|'.join(map(re.escape, names))})\b"


class CqasmLexer(RegexLexer):  # type: ignore[misc]
    """cQASM 3, and cQASM 1, whose words may be in any letter case."""

    name = "cQASM"
    aliases: ClassVar[list[str]] = ["cqasm", "cqasm1"]
    filenames: ClassVar[list[str]] = ["*.cq", "*.cqasm"]
    tokens: ClassVar[_Rules] = {
        "root": [
            (r"^[ \t]*\.[A-Za-z_]\w*", Name.Label),
            (r"\n|[^\S\n]+", Whitespace),
            (r"(?://|#).*", Comment.Single),
            (r"(?s:/\*.*?(?:\*/|\Z))", Comment.Multiline),
            (r"(?s:'''.*?(?:'''|\Z)|\{\|.*?(?:\|\}|\Z))|\"(?:[^\"\\\n]|\\.)*\"?", String),
            (r"@[\w.]*", Name.Decorator),
            (_any_of(cqasm3.CONSTANTS), Name.Constant),
            (_any_of(cqasm3.RESERVED), Keyword),
            (_any_of([*cqasm3.STANDARD, *cqasm3.COMPUTED]), Name.Builtin),
            (r"(?i:c-)(?=[A-Za-z])", Keyword),
            (_in_any_case([*cqasm1.KEYWORDS, *cqasm1.PREPARATIONS, *cqasm1.MEASUREMENTS]), Keyword),
            (_in_any_case(cqasm1.SPELLINGS), Name.Builtin),
            (r"[A-Za-z_]\w*", Name),
            _NUMBER,
            *_SYMBOLS,
        ]
    }


class LambdaqLexer(RegexLexer):  # type: ignore[misc]
    name = "LambdaQ"
    aliases: ClassVar[list[str]] = ["lambdaq"]
    filenames: ClassVar[list[str]] = ["*.lq"]
    _END = r"(?![\w'])"
    tokens: ClassVar[_Rules] = {
        "root": [
            _SPACE,
            (r"--.*", Comment.Single),
            (r"(?s:\{-.*?(?:-\}|\Z))", Comment.Multiline),
            (r'"[^"\n]*"?', String),
            (r"([a-z_][\w']*)([ \t]*)(::)", bygroups(Name.Function, Whitespace, Operator)),
            (_any_of([*lambdaq.KEYWORDS, *lambdaq.CONTEXTUAL_KEYWORDS], _END), Keyword),
            (_any_of(lambdaq.TYPE_NAMES, _END), Keyword.Type),
            (
                _any_of([*lambdaq.TRUTH_VALUES, lambdaq.PI, *lambdaq_gates.STATES], _END),
                Name.Constant,
            ),
            (_any_of(lambdaq_gates.gate_names({}), _END), Name.Builtin),
            (_any_of([*lambdaq.BUILT_IN_FUNCTIONS, *lambdaq.prelude_names()], _END), Name.Builtin),
            (r"[A-Za-z_][\w']*", Name),
            (r"0b[01]", Number.Bin),
            _NUMBER,
            *_SYMBOLS,
        ]
    }


class ToyLexer(RegexLexer):  # type: ignore[misc]
    name = "Toy quantum language"
    aliases: ClassVar[list[str]] = ["toy"]
    filenames: ClassVar[list[str]] = ["*.toy"]
    tokens: ClassVar[_Rules] = {
        "root": [
            _SPACE,
            (r"(?:#|//).*", Comment.Single),
            (r"\|[01]>", Name.Constant),
            (
                rf"(gate)(\s+)({_in_any_case(toy_gates.BUILT_IN)})",
                bygroups(Keyword, Whitespace, Name.Builtin),
            ),
            (r"(gate)(\s+)([A-Za-z]\w*)", bygroups(Keyword, Whitespace, Name.Function)),
            (_any_of(toy.KEYWORDS), Keyword),
            (_any_of(toy.CONSTANTS), Name.Constant),
            (_any_of(toy.FUNCTIONS), Name.Builtin),
            (r"[A-Za-z]\w*", Name),
            (r"[0-9]+(?:\.[0-9]+)?(?:i\b)?", Number),
            *_SYMBOLS,
        ]
    }


def lexer_for(language: str) -> RegexLexer | None:
    """One that keeps every character of the text, if the language has one here."""
    lexers = (CqasmLexer, LambdaqLexer, ToyLexer)
    found = next((each for each in lexers if language in each.aliases), None)
    return found(stripnl=False, ensurenl=False) if found else None
