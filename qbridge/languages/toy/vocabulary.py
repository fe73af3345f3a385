"""The toy language's fixed words, apart from its gates. None is reserved."""

from __future__ import annotations

import math
from collections.abc import Mapping

STATEMENTS: Mapping[str, str] = {
    "qubit": "qubit q = |0>;",
    "register": "register r = 3;",
    "gate": "gate CNOT => a, b;",
    "measure": "measure q => v;",
    "if": "if v == 1 { ... };",
    "else": "if v == 1 { ... } else { ... };",
    "repeat": "repeat 3 { ... };",
    "print": "print v;",
    "let": "let x = 1 / 2;",
    "define": "define gate G for p { ... }; or define gate G as matrix { [0, 1; 1, 0] };",
}
"""An example of each, by its first word."""

KEYWORDS = (*STATEMENTS, "for", "as", "matrix")
CONSTANTS: Mapping[str, float | bool] = {"pi": math.pi, "true": True, "false": False}
FUNCTIONS = ("sqrt",)
