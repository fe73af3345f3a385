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
    **{name.upper(): GATES[name] for name in ("cswap", "rx", "ry", "rz", "p", "cp")},
}
"""By upper-case name. Where a gate has two names, the writer uses the first."""

FROM_ELSEWHERE: Mapping[str, str] = {
    **dict.fromkeys(("U", "U2", "U3"), "apply RZ, RY and RZ in turn, or define it by its matrix"),
    **dict.fromkeys(("U1", "PHASE"), "it is called 'P' here"),
    **dict.fromkeys(("CU1", "CPHASE"), "it is called 'CP' here"),
    **dict.fromkeys(("CY", "CH", "CRX", "CRY", "CRZ", "CCZ", "SX"), "define it by its matrix"),
    "FREDKIN": "it is called 'CSWAP' here",
    "NOT": "it is called 'X' here",
    "HADAMARD": "it is called 'H' here",
    "ID": "it is called 'I' here",
}
"""Hints for well-known names whose nearest spelling would be another gate, or none."""
