"""What the grammar takes beyond the specification, for `dialect="strict"` to refuse."""

from __future__ import annotations

import re

from qbridge.errors import ParseError
from qbridge.languages.openqasm.v2.syntax import Qasm2Text
from qbridge.parsing.reading import Reading

_VERSION = re.compile(r"\s*+OPENQASM\s++2\.0\s*+;")
_LIBERTIES = {
    r"(?:^|[;{}])\s*+(;)": "an empty statement",
    r"(,)\s*+[;){]": "a comma after the last item",
    r"(?<![\w.])(?!(?:U|CX|OPENQASM)\b)([A-Z_])": "a name that does not start with a small letter",
    r"(?<![\w.])([0-9]++[eE])": "a real number with no point",
    r"(?<![\w.])(?<![eE][-+])(0[0-9]++)(?![.eE])": "a leading zero",
    r"\b(barrier)\s*+;": "a barrier with no qubits",
    r"\b(asin|acos|atan)\s*+\(": "this function",
    r"[(,*/^]\s*+(\+)": "a plus sign before a value",
}


def report_liberties(text: Qasm2Text, reading: Reading, *, is_included: bool) -> None:
    start = text.source.start
    if not is_included and not _VERSION.match(text.code):
        reading.report(ParseError("a program must start with 'OPENQASM 2.0;'", at=start))
    for pattern, what in _LIBERTIES.items():
        if found := re.search(pattern, text.code):
            message = f"the specification does not allow {what}"
            reading.report(ParseError(message, at=start + found.start(1)))
