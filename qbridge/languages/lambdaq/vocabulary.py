"""LambdaQ's fixed words, apart from its gates. The checker and the highlighter read them."""

from __future__ import annotations

from collections.abc import Mapping

KEYWORDS = ("case", "ctrl-gate", "else", "gate", "if", "in", "let", "of", "then", "with")
CONTEXTUAL_KEYWORDS = ("ctrl", "import")
"""These may also be names."""

TYPE_NAMES = ("Bit", "Qbit", "Int", "Bool", "Angle", "BasisState")
TRUTH_VALUES = ("False", "True")

BUILT_IN_FUNCTIONS: Mapping[str, int] = {
    "new": 1,
    "measure": 1,
    "meas": 1,
    "measr": 1,
    "reset": 1,
    "not": 1,
    "inverse": 2,
    "control": 2,
    "power": 3,
}
"""How many arguments each takes."""
PI = "pi"
