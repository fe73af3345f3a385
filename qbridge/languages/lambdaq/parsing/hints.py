"""What to tell someone whose text does not fit the grammar, often from a habit of Haskell's."""

from __future__ import annotations

import re
from collections.abc import Collection

from qbridge.errors import ParseError, did_you_mean, listed
from qbridge.languages.lambdaq.gates import STATES

_DECIMAL_COMMA = re.compile(r"(?<=[0-9]),[0-9]|(?<=[0-9],)[0-9]")
_WORD = re.compile(r"[\w']+|.|", re.DOTALL)
_REACH = 200

_CONTROLS = "controls are 'ctrl-gate X t with [c @1]', each with its state"
_ONE_BINDING = "each binding has a 'let' and an 'in' of its own: let a = t in let b = u in ..."
_PLAIN_NUMBER = "a gate's angle or order is a plain number, and comes before its operand"
_STATES = f"the states are {listed(list(STATES), 'and')}"

# A pattern for the message, then one for the text with \0 where the grammar stopped.
_SLIPS = [
    (re.compile(message), re.compile(text), hint)
    for message, text, hint in (
        ("", r"\0(?:#|//|/\*)", "a comment starts with '--', or stands between '{-' and '-}'"),
        ("", r"\0-\}", "comments do not nest: the first '-}' ends one"),
        ("", r"(?m)^[ \t]*(?:module|import)[ \t]+\0", "there are no modules: leave this line out"),
        ("'::'", r"\0:", "a signature has two colons: name :: type"),
        ("'::'", r"\0,", "give each name a signature of its own"),
        ("", r"\0::", "only a top-level name has a signature; other types are inferred"),
        (r"'\*\*'", r"\0,", "a tuple's type is written with '*': Bit * Qbit"),
        ("^expected 'ctrl'", "", _CONTROLS),
        ("", r"(?<!-)gate\b.*\bwith\s*\[[^]]*\0@(?:[01]|[-+]i?)\s*[],]", _CONTROLS),
        ("", r"\0@", _STATES),
        ("", r"\0\|(?:[01]|[-+]i?)[>⟩]", f"{_STATES}, as in 'new @+'"),
        ("", r"\bdo\s[^;]*\0<-", "leave out 'do', and end each binding with ';'"),
        ("", r"\0<-", "is a ';' missing before this binding?"),
        ("", r"\bwhere\s[^=]*\0=", "there is no 'where': write 'let x = t in u'"),
        ("", r"\0(?:[=/!]=|&&|\|\|)", "bits have no operators: 'if b' tests for 1, or use 'case'"),
        ("'in'", r"\0(?:=|let\b|\s*;)", _ONE_BINDING),
        (r"^expected '\}'", r"\0\s*;", _ONE_BINDING),
        ("^expected '='", r"\0[\w(]", "a local function is a lambda: let f = \\x -> t in u"),
        ("^expected 'else'", "", "every 'if' has an 'else'; to do nothing, give the qubit back"),
        ("", r"\bof\s*\0\{|\bof\b.*\0;.*->", "only space separates arms: case b of 0 -> t 1 -> u"),
        ("", r"\0λ|\\[\w'\s]+\0[.=]", "a function is written \\x -> t"),
        ("a term", r"\0(?:\\|(?:let|if)\b)", "as an argument, this needs parentheses"),
        ("a number", r"\0\.[0-9]", "a decimal point needs digits on both sides, as in 0.5"),
        ("^expected a number", r"\0[^\W\d]", _PLAIN_NUMBER),
        ("", r"\0pi\b|[0-9]\s*\0[-+*/]", _PLAIN_NUMBER),
    )
]


def later_feature(word: str, at: int) -> ParseError:
    """For what only the language's later version has."""
    if word == "[":
        return ParseError("lists are not supported", hint="use a tuple, such as Qbit ** 3", at=at)
    name = "Bool" if word in ("Bool", "True", "False") else "Int"
    return ParseError(f"the type {name} is not supported", hint="use bits: 0 and 1", at=at)


def decimal_comma(text: str, index: int, at: int) -> ParseError | None:
    if not _DECIMAL_COMMA.match(text, index):
        return None
    return ParseError("a number has a decimal comma", hint="write a point: 0.5", at=at)


def explained(fault: ParseError, text: str, index: int, gates: Collection[str]) -> ParseError:
    """Name the cause, where the text around the fault at `text[index]` gives it away."""
    before, after = text[max(index - _REACH, 0) : index], text[index : index + _REACH]
    word = _WORD.findall(after)[0]
    is_list = word == "[" and "'with'" not in fault.message
    if word in ("Int", "Bool", "True", "False") or (
        is_list and not re.search(r"gate\s+\w+\s*$", before)
    ):
        return later_feature(word, fault._at)
    if comma := decimal_comma(text, index, fault._at):
        return comma
    if fault.message.startswith("expected a type"):
        fault.hint = did_you_mean(word, ["Bit", "Qbit"], "types") or (
            "types are made of Bit, Qbit and (), with no type variables"
        )
    elif word in gates:
        fault.hint = f"a gate is applied as 'gate {word} q'"
    elif hint := _slip(fault.message, f"{before}\0{after}"):
        fault.hint = hint
    elif word[:1].isupper():
        fault.hint = fault.hint or "names and keywords start with a lower-case letter"
    return fault


def _slip(message: str, text: str) -> str | None:
    fitting = (hint for said, seen, hint in _SLIPS if said.search(message) and seen.search(text))
    return next(fitting, None)
