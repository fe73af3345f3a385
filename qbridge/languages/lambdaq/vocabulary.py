"""LambdaQ's fixed words, apart from its gates. The checker and the highlighter read them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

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


def prelude_text() -> str:
    return Path(__file__).with_name("prelude.lq").read_text(encoding="utf-8")


def prelude_names() -> list[str]:
    return re.findall(r"^(\w+) ::", prelude_text(), re.MULTILINE)
