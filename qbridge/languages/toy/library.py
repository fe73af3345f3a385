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
