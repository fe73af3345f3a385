"""The toy language's own names for standard gates."""

from __future__ import annotations

from collections.abc import Mapping

from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import StandardGate

BUILT_IN: Mapping[str, StandardGate] = {
    "I": GATES["id"],
    "CNOT": GATES["cx"],
    "TOFFOLI": GATES["ccx"],
    **{
        name.upper(): GATES[name]
        for name in ("h", "x", "y", "z", "s", "t", "sdg", "tdg", "cx", "cz", "swap", "ccx")
    },
}
"""By upper-case name. Where a gate has two names, the writer uses the first."""

NO_ANGLES = (
    "gates take no angles: define one from its matrix, as in "
    "define gate G as matrix { [0.8, -0.6; 0.6, 0.8] };"
)
FROM_ELSEWHERE: Mapping[str, str] = {
    **dict.fromkeys(("RX", "RY", "RZ", "P", "U", "U1", "U2", "U3"), NO_ANGLES),
    "NOT": "it is called 'X' here",
    "HADAMARD": "it is called 'H' here",
    "ID": "it is called 'I' here",
}
"""Hints for well-known names whose nearest spelling would be another gate, or none."""
