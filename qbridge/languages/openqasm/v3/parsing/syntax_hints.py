"""Hints for syntax errors that come from habits of other languages and of older OpenQASM."""

from __future__ import annotations

import re

from qbridge.errors import quoted
from qbridge.languages.openqasm.v3.gate_names import KEYWORDS

_LONGEST_SEARCHED = 500
_WORD = re.compile(r"[^\W\d]\w*")
_DECIMAL_COMMA = re.compile(r"[0-9],[0-9]")
_KEYWORDS_BY_CASE = {word.lower(): word for word in KEYWORDS}

_TYPE = r"(?:qubit|bit|bool|u?int|float|angle|complex|duration|stretch)\b"
_DECLARED = rf"^(?:(?:const|input|output) )?({_TYPE})(?: ?\[[^]]*\])? ?"
_SLIPS = {
    r"^OPENQASM\b": "the version comes first, once, as in 'OPENQASM 3.0;'",
    r"^opaque\b": "'opaque' is OpenQASM 2: start the program with 'OPENQASM 2.0;'",
    r"^#": "a comment starts with '//'",
    r"^;": "remove it: nothing is left to end, and no ';' follows a block",
    r"^elif\b": "write 'else if'",
    r"^for ?\(|^for .* in range\b": "a loop is written 'for int i in [0:n - 1]'",
    r"^(if|while) [^(]": r"the condition goes in parentheses, as in '\1 (c == 1)'",
    r"^const array\b": "an array cannot be 'const': leave that word out",
    rf"^({_TYPE}) (\w+) ?\[(\w+)\] ?;": r"the size follows the type, as in '\1[\3] \2;'",
    rf"{_DECLARED}\b({'|'.join(sorted(KEYWORDS))})\b": r"'\2' is a keyword: choose another name",
    rf"{_DECLARED}\w+ ?,": "declare each name in a statement of its own",
    r"^output\b[^=]*=": "declare the output, then assign to it in a statement of its own",
    r"^input\b[^=]*=": "an input gets its value when the program runs; else write 'const'",
    rf"^gate \w+ ?\( ?{_TYPE}": "a gate's parameters have no types",
    r"^def\b.*[(,] ?array\b": "an array parameter starts with 'readonly' or 'mutable'",
    r"^switch\b.*\b(?:case [^{]*|default ?):": "a case has braces and no colon: 'case 1 { ... }'",
    r"^(?:if|while)\b[^{;]*\bmeasure\b[^{;]*\)": "measure into a bit first, then test that",
    r"^(?:if|while) ?\([^{;()]*[^=!<>]=[^=]": "to compare, write '=='",
    r"^(?:if|while)\b[^{;]*\bin ?\{": "compare with each value and join by '||', or use 'switch'",
    r"[\w)\]] (?:and|or) [\w(!]|\(not ": "the logical operators are '&&', '||' and '!'",
    r"^(\w+) ?([-+])\2 ?;": r"write '\1 \2= 1;'",
    r"\?.*:": "there is no '?' operator: use 'if' and 'else'",
    r"\b(?:np|numpy|math)\.(\w+)": r"write '\1' alone",
    r"(?<![\w.])([0-9.]+)(pi|π)\b": r"write the product out, as in '\1 * \2'",
    r"^(reset|measure)\b[^>]*\] ?,": r"'\1' takes one operand, which may be a set: q[{0, 2}]",
    r"\bmeasure ?\(|^measure \S+ \w": "write 'c = measure q;' or 'measure q -> c;'",
    r"^(delay|box) ?\(": r"the duration goes in square brackets, as in '\1[100ns]'",
    r"^\w+(?: ?\(.*\))? \w+\[\w+\] \w+\[": "separate the qubits with commas",
}


def hint_for(text: str, otherwise: str | None) -> str | None:
    """For a statement that the grammar refused, with its scopes emptied."""
    first = found[0] if (found := _WORD.match(text)) else ""
    keyword = _KEYWORDS_BY_CASE.get(first.lower(), first)
    if keyword != first:
        return f"keywords are case-sensitive: did you mean {quoted(keyword)}?"
    plain = " ".join(text[:_LONGEST_SEARCHED].split())
    for pattern, hint in _SLIPS.items():
        if slip := re.search(pattern, plain):
            return slip.expand(hint)
    if otherwise is None and _DECIMAL_COMMA.search(text):
        return "if that is a decimal comma, write a point"
    return otherwise
