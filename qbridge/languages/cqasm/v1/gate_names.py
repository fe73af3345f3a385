"""How cQASM 1 and its dialects spell gates and instructions. Names are in lower case."""

from __future__ import annotations

from collections.abc import Mapping
from math import pi
from typing import NamedTuple

from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import StandardGate


class Spelling(NamedTuple):
    gate: StandardGate
    angles: tuple[float, ...] = ()
    """Those that the name fixes."""


STANDARD: Mapping[str, StandardGate] = {
    **{name: GATES[name] for name in ("h", "x", "y", "z", "s", "t", "rx", "ry", "rz", "cz")},
    "i": GATES["id"],
    "sdag": GATES["sdg"],
    "tdag": GATES["tdg"],
    "cnot": GATES["cx"],
    "cr": GATES["cp"],
    "swap": GATES["swap"],
    "toffoli": GATES["ccx"],
}
"""The gates of the language that are rows of the gate table as they stand."""

SPELLINGS: Mapping[str, Spelling] = {
    **{name: Spelling(gate) for name, gate in STANDARD.items()},
    # The language has x90, mx90, y90 and my90; OpenQL's platforms name other angles alike.
    **{
        f"{stem.format(axis)}{degrees}": Spelling(GATES[f"r{axis}"], (sign * pi / parts,))
        for axis in "xy"
        for degrees, parts in ((45, 4), (90, 2), (180, 1))
        for stem, sign in (("{}", 1), ("r{}", 1), ("m{}", -1), ("{}m", -1), ("r{}m", -1))
    },
}

PREPARATIONS: Mapping[str, str] = {
    "prep": "z",
    **{f"{stem}{axis}": axis for stem in ("prep_", "prep") for axis in "xyz"},
}
MEASUREMENTS: Mapping[str, str] = {
    "measure": "z",
    **{f"{stem}{axis}": axis for stem in ("measure_", "meas") for axis in "xyz"},
}

KEYWORDS = frozenset(
    {"version", "qubits", "map", "var", "error_model", "cond", "set", "goto", "if", "else", "for"}
    | {"foreach", "while", "repeat", "until", "break", "continue"}
)
"""The words that the grammar reserves."""

PLATFORM_INSTRUCTIONS = frozenset({"test", "tmove", "tswap", "move", "measure_fb"})
"""OpenQL writes these, and only a platform's configuration file defines them."""
