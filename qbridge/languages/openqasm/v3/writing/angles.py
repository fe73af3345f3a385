"""OpenQASM 3's notation for angles."""

from __future__ import annotations

from qbridge.languages.angle_text import Notation

_NOTATION = Notation(
    "OpenQASM 3",
    space=" ",
    zero="0.0",
    functions={"asin": "arcsin", "acos": "arccos", "atan": "arctan"},
)
angle_text = _NOTATION.text
factor_text = _NOTATION.factor
