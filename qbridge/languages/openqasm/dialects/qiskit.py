"""Qiskit's exporters, old and new."""

from __future__ import annotations

import re

from qbridge.errors import SourceError
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import DefinedGate, Gate, Inverse
from qbridge.languages.openqasm.dialects.dialect import Dialect
from qbridge.languages.openqasm.dialects.well_known import AGREED, under_all_others
from qbridge.passes.refusals import free_symbols

FIRST_QUBIT = "_gate_q_0"
"""Of every gate that the exporter defines, but for `OWN_CX`."""
OWN_CX = "gate cx c, t {\n  ctrl @ U(pi, 0, pi) c, t;\n}"
"""In an export with no include. It is a CNOT only with Qiskit's `U`."""
LOOP_VARIABLE = re.compile(r"_loop_i_[0-9]+")
"""A real number in angles, although the exporter declares an `int`."""

QISKIT = Dialect(
    name="qiskit",
    title="Qiskit",
    marks=(FIRST_QUBIT, OWN_CX),
    gates={
        **AGREED,
        "mcx_gray": under_all_others("x"),
        **dict.fromkeys(("mcu1", "mcphase"), under_all_others("p")),
        **{f"{name}_dg": Inverse(GATES[name]) for name in ("rccx", "rcccx")},
    },
    unphased_u=True,
    wrapping_uint=True,
)


def unused_argument(gate: Gate | None, place: int, at: int) -> float:
    """What stands for a complex argument. Qiskit passes a state's amplitudes to a definition that
    has them worked in already; any other use of one is an error."""
    if isinstance(gate, DefinedGate) and place < len(gate.parameters):
        used = {name for name, _ in free_symbols(gate.body)}
        if gate.parameters[place] not in used:
            return 0.0
    raise SourceError("a gate's argument must be real, and this one is complex", at=at)
