"""cQASM 3's spelling of the standard gates, and its reserved words."""

from __future__ import annotations

import math
from collections.abc import Mapping

from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import StandardGate

# fmt: off
_SPELLINGS = {
    "I": "id", "H": "h", "X": "x", "Y": "y", "Z": "z",
    "S": "s", "Sdag": "sdg", "T": "t", "Tdag": "tdg", "Z90": "s", "mZ90": "sdg",
    "X90": "sx", "mX90": "sxdg", "Y90": "sy", "mY90": "sydg",
    "Rx": "rx", "Ry": "ry", "Rz": "rz", "U": "u",
    "CNOT": "cx", "CY": "cy", "CZ": "cz", "CV": "csx", "CR": "cp",
    "SWAP": "swap", "SqrtSWAP": "sqrt_swap", "InvSqrtSWAP": "sqrt_swapdg",
    "ISWAP": "iswap", "SqrtISWAP": "sqrt_iswap", "DCNOT": "dcx", "ECR": "ecr", "M": "magic",
    "CCX": "ccx", "CCNOT": "ccx", "CSWAP": "cswap",
}
# fmt: on

STANDARD: Mapping[str, StandardGate] = {name: GATES[row] for name, row in _SPELLINGS.items()}
"""The gates that are a row of the table, with the same parameters. The usual name is first."""

COMPUTED: Mapping[str, tuple[int, tuple[str, ...]]] = {
    "Rn": (1, ("x", "y", "z", "θ", "φ")),
    "CRk": (2, ("k",)),
    "MS": (2, ()),
}
"""The other three, with their qubits and parameters."""

CONSTANTS: Mapping[str, float] = {"pi": math.pi, "tau": math.tau, "eu": math.e}

RESERVED = frozenset(
    {"version", "qubit", "bit", "measure", "measureX", "measureY", "measureZ", "reset", "init"}
    | {"barrier", "wait", "inv", "pow", "ctrl", "asm", "true", "false"}
)
"""The grammar's keywords. A register may not have the name of a constant either."""
