"""Tells the text of Qiskit's exporter, whose `uint` arithmetic wraps, from other programs.

It is a guess for where no dialect is named, so the reader warns whichever way it goes.
"""

from __future__ import annotations

import re

from qbridge.languages.openqasm.v3.parsing.outline import FILLER

_VERSION = re.compile(r"\s*+OPENQASM\s++3\.0\s*+;")
_STATEMENT = re.compile(r"[^;{}]*+(?:[;{}]|\Z)")
_NAME = re.compile(r"\w++")
_UINT = re.compile(r"\buint\s*+\[\s*+\d++\s*+\]\s*+(\w++)")
# Qiskit names loose bits and a definition's qubits with a leading underscore, and never broadcasts.
_WIRE = r"(?:\w++\[\d++\]|_\w++|\$\d++)"
_WIRES = rf"{_WIRE}(?:,{_WIRE})*+"
_FORMS = re.compile(
    rf"""{FILLER}*+(?:
      (?P<bits>bit(?:\[\d++\]|[ ])\w++;)
    | (?P<qubits>qubit(?:\[\d++\]|[ ])\w++;)
    | (?P<variable>(?:uint\[\d++\]|float\[64\]|(?:bool|duration|stretch)[ ])\w++;)
    | (?:include{FILLER}++|input[ ].*|int[ ]switch_dummy\w*+|let[ ].*|break|continue)?;
    | (?:let[ ]|gate[ ]|(?:if|while|switch)\(|case[ ]|for[ ]|box\b).*\{{
    | (?:else|default)?\{{ | [-\w\[\],]*+\}} |
    | {_WIRE}=measure[ ]?{_WIRE};
    | \w++(?:\[[^=]*\])?=(?!measure\b).*;
    | (?:delay\[.*\]|(?:(?:inv|ctrl|negctrl|pow)[^@]*+@)*+\w++(?:\((?P<angles>.*)\)|[ ])?)
      (?:{_WIRES})?;
    )""",
    re.VERBOSE,
)
_NEEDLESS_SPACE = re.compile(r"(?<!\w) | (?!\w)")
_SECTIONS = ("bits", "qubits", "variable")


def is_qiskits(code: str) -> bool:
    """Whether Qiskit could have written all of it, but for comments and layout.

    It declares bits, then qubits, then variables with no value; it puts every body in braces; and
    no variable is ever in a gate's argument or picks a qubit.
    """
    version = _VERSION.match(code)
    if not version:
        return False
    variables, section = set(_UINT.findall(code)), 0
    for statement in _STATEMENT.finditer(code, version.end()):
        form = _FORMS.fullmatch(_NEEDLESS_SPACE.sub("", " ".join(statement[0].split())))
        if not form or not variables.isdisjoint(_NAME.findall(form["angles"] or "")):
            return False
        if form.lastgroup in _SECTIONS:
            if _SECTIONS.index(form.lastgroup) < section:
                return False
            section = _SECTIONS.index(form.lastgroup)
    return True
