"""The names that OpenQASM 2 gives to the gates of the table. Each has Qiskit's matrix."""

from __future__ import annotations

from collections.abc import Mapping

from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import DefinedGate, Gate
from qbridge.ir.operations import controlled, standard

LIBRARY_FILE = "qelib1.inc"

PRIMITIVES: Mapping[str, Gate] = {"U": GATES["u"], "CX": GATES["cx"]}

ORIGINAL: Mapping[str, Gate] = {
    name: GATES[name]
    for names in (
        ("u3", "u2", "u1", "id", "x", "y", "z", "h", "s", "sdg", "t", "tdg", "rx", "ry", "rz"),
        ("cx", "cy", "cz", "ch", "ccx", "crz", "cu1", "cu3"),
    )
    for name in names
}
"""The library as it was first published, which every reader knows."""

LIBRARY: Mapping[str, Gate] = {
    **ORIGINAL,
    **{name: GATES[name] for name in ("u", "p", "sx", "sxdg", "swap", "cswap", "rxx", "rzz")},
    **{name: GATES[name] for name in ("crx", "cry", "cp", "csx", "cu", "rccx")},
    "u0": DefinedGate("u0", 1, ("gamma",), (standard("id", 0),)),
    "rc3x": GATES["rcccx"],
    "c3sqrtx": GATES["c3sx"],
    "c3x": controlled(GATES["x"], (1,) * 3),
    "c4x": controlled(GATES["x"], (1,) * 4),
}
"""With the gates that Qiskit has added."""

DELAY = "delay"
"""Declared with one parameter, one qubit and no body, this waits for so many `dt`."""
