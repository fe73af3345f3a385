"""Hints for syntax errors, told from the text around them. Many are habits from Haskell."""

from __future__ import annotations

import re
from collections.abc import Collection

from qbridge.errors import ParseError, did_you_mean, listed
from qbridge.languages.lambdaq.gates import STATES
from qbridge.languages.lambdaq.vocabulary import TRUTH_VALUES, TYPE_NAMES

_DECIMAL_COMMA = re.compile(r"(?<=[0-9]),[0-9]")
_ANGLE_AND_COMMA = re.compile(r"\b(?:R[XYZ]|U1|SWAP_THETA)\s++-?[0-9]++,$")
_LAST_STATE = re.compile(r"@(?:[01]|[-+]i?)\s*+\]\s*+$")
_WORD = re.compile(r"[\w']+|.|", re.DOTALL)
_REACH = 200

CONTROLS = "controls are 'ctrl-gate X t with [c @1]', each with its state"
COMPUTED_NUMBER = "a number with a sign or an operator needs parentheses: gate RX (-pi / 2) q"
_ONE_BINDING = "each binding has a 'let' and an 'in' of its own: let a = t in let b = u in ..."
_STATES = f"the states are {listed(list(STATES), 'and')}"
_IMPORT = """an import is written 'import "lib.lq"', above all declarations"""
_OTHER_TYPE_NAMES = {
    **dict.fromkeys(("Double", "Float", "Real"), "a real number has the type Angle"),
    "List": "a list's type is written in brackets: [Qbit]",
}

# A pattern for the message, then one for the text with \0 where the grammar stopped.
_HINTS = [
    (re.compile(message), re.compile(text), hint)
    for message, text, hint in (
        ("", r"\0(?:#|//|/\*)", "a comment starts with '--', or stands between '{-' and '-}'"),
        ("", r"\0-\}", "comments do not nest: the first '-}' ends one"),
        ("", r"(?m)^[ \t]*module[ \t]+\0", "there are no modules: leave this line out"),
        ("", r"(?m)^[ \t]*import\b[^\n]*\0", _IMPORT),
        ("", r"(?m)^[ \t]*(?:type|data)[ \t]+\0", "a program cannot name types of its own"),
        ("", r"(?m)^\w[^=\n]*\0\|.*=", "there are no guards: write 'if c then t else u'"),
        ("'::'", r"\0:", "a signature has two colons: name :: type"),
        ("'::'", r"\0,", "give each name a signature of its own"),
        ("", r"\0::", "only a top-level name has a signature, and ':' puts an element on a list"),
        (r"'\*\*'", r"\0,", "a tuple's type is written with '*': Bit * Qbit"),
        ("whole number", r"\*\*\s*\0[a-z(]", "for any number of qubits, use a list: [Qbit]"),
        ("", r"\0\*\*", "a number's power is written with '^': 2 ^ k"),
        ("^expected 'ctrl'", "", CONTROLS),
        ("", r"\0@", _STATES),
        ("", r"\0\|(?:[01]|[-+]i?)[>⟩]", f"{_STATES}, as in 'new @+'"),
        ("", r"\bdo\s[^;]*\0<-", "leave out 'do', and end each binding with ';'"),
        ("", r"\[[^]]*\0\|.*<-", "there are no list comprehensions: use 'map'"),
        ("", r"\[[^]]*\.\0\.", "there is no '..': 'range 0 n' is the list from 0 to n - 1"),
        ("", r"\0<-", "is a ';' missing before this binding?"),
        ("", r"\bwhere\s[^=]*\0=", "there is no 'where': write 'let x = t in u'"),
        ("", r"\0!=", "'not equal' is written '/='"),
        ("", r"\0![^!]", "'not' negates, and '!!' takes an element of a list"),
        ("", r"\0(?:%|`mod`)", "the remainder is written 'mod a b'"),
        ("", r"\0`", "a function stands before its arguments, and '/' divides whole numbers"),
        ("'then'", r"\0=", "compare with '=='"),
        ("'in'", r"\0(?:=|let\b|\s*;)", _ONE_BINDING),
        (r"^expected '\}'", r"\blet\s*\{[^}]*\0\s*;", _ONE_BINDING),
        ("^expected '='", r"\0[\w(]", "a local function is a lambda: let f = \\x -> t in u"),
        ("^expected 'else'", "", "every 'if' has an 'else'; to do nothing, give the qubit back"),
        ("", r"\0λ|\\[\w'\s]+\0[.=]", "a function is written \\x -> t, or \\x Bit . t"),
        ("a term", r"\0(?:\\|(?:let|if)\b)", "as an argument, this needs parentheses"),
        ("", r"\(\s*\0[+*/:^<>=]|[-+*/:^<>=]\s*\0\)", "an operator needs both sides: \\x -> x + 1"),
        ("a number", r"\0\.[0-9]", "a decimal point needs digits on both sides, as in 0.5"),
        ("^expected a number", r"\0-", COMPUTED_NUMBER),
        ("", r"\0[0-9.]+pi\b", "write the '*' of a product: 2 * pi"),
        ("^expected a number", "", "this gate's number comes before its operand: gate RX 0.5 q"),
        ("", r"\0π", "it is written 'pi'"),
    )
]


def check_decimal_comma(text: str, index: int, at: int) -> None:
    """For a number at `text[index]`: `(gate RX 0,5 q)` would otherwise be read as a tuple."""
    if _ANGLE_AND_COMMA.search(text, max(index - _REACH, 0), index):
        raise _decimal_comma(at)


def _decimal_comma(at: int) -> ParseError:
    return ParseError("a number has a decimal comma", hint="write a point: 0.5", at=at)


def explained(fault: ParseError, text: str, index: int, gates: Collection[str]) -> ParseError:
    """Name the cause, where the text around the fault at `text[index]` gives it away."""
    before, after = text[max(index - _REACH, 0) : index], text[index : index + _REACH]
    word = _WORD.findall(after)[0]
    if _DECIMAL_COMMA.match(text, index):
        return _decimal_comma(fault._at)
    if fault.message.startswith("expected 'ctrl'") and (state := _LAST_STATE.search(before)):
        at = fault._at - len(state[0])
        return ParseError("only 'ctrl-gate' has a state after a control", hint=CONTROLS, at=at)
    if fault.message.startswith("expected a type") and "pattern" not in fault.message:
        fault.hint = (
            _OTHER_TYPE_NAMES.get(word)
            or did_you_mean(word, TYPE_NAMES, "types")
            or f"types are made of {', '.join(TYPE_NAMES)}, (), lists and lower-case variables"
        )
    elif word in gates:
        fault.hint = f"a gate is applied as 'gate {word} q'"
    elif hint := _hint(fault.message, f"{before}\0{after}"):
        fault.hint = hint
    elif word[:1].isupper():
        fault.hint = fault.hint or did_you_mean(word, TRUTH_VALUES)
        fault.hint = fault.hint or "names and keywords start with a lower-case letter"
    return fault


def _hint(message: str, text: str) -> str | None:
    fitting = (hint for said, seen, hint in _HINTS if said.search(message) and seen.search(text))
    return next(fitting, None)
