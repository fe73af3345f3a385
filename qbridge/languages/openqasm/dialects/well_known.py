"""Gates that tools use with no definition: those they agree on, and those they do not."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import Gate
from qbridge.ir.operations import controlled
from qbridge.languages.openqasm.dialects.dialect import Gates, from_table


def under_all_others(name: str) -> Callable[[int], Gate]:
    """The gate on the last qubit, controlled by the rest."""
    return lambda num_qubits: controlled(GATES[name], (1,) * (num_qubits - 1))


AGREED: Gates = {
    **from_table("id x y z h s sdg t tdg sx sxdg rx ry rz r p u u1 u2 u3", phase="p"),
    **from_table("cx cy cz ch cs csdg csx crx cry crz cp cu cu1 cu3", cnot="cx", cphase="cp"),
    **from_table("swap iswap dcx ecr rxx ryy rzz rzx xx_plus_yy xx_minus_yy", CX="cx"),
    **from_table("ccx ccz cswap rccx rcccx c3sx", rc3x="rcccx", c3sqrtx="c3sx"),
    **from_table(ccnot="ccx", toffoli="ccx", fredkin="cswap"),
    "c3x": controlled(GATES["x"], (1,) * 3),
    "c4x": controlled(GATES["x"], (1,) * 4),
    "mcx": under_all_others("x"),
}

_ROOT_OF_X = "sx in Braket, and rx(pi/2) in pytket"
_IN_TURNS = "in radians in Braket, and in whole turns at IonQ"

DISPUTED: Mapping[str, str] = {
    "v": _ROOT_OF_X,
    "vdg": "sxdg in some tools, and rx(-pi/2) in pytket",
    "cv": f"a controlled {_ROOT_OF_X}",
    "sy": "ry(pi/2) in Stim, and that times a phase in Cirq",
    **{
        pair: f"r{pair} in Braket, and a gate with no angle in BQSKit and Cirq"
        for pair in ("xx", "yy", "zz")
    },
    "gpi": _IN_TURNS,
    "gpi2": _IN_TURNS,
    "ms": f"{_IN_TURNS}, and rxx on every pair in Qiskit",
}
"""For each name, what it is to whom."""
