"""The specification alone, and the tools that differ from it in a name or two."""

from __future__ import annotations

from qbridge.ir.operations import phase
from qbridge.languages.openqasm.dialects.dialect import Dialect, defined, from_table
from qbridge.languages.openqasm.dialects.well_known import AGREED

STRICT = Dialect(name="strict", title="the specification", strict=True)

_NEGATED_PHASE = defined("gphase", 0, lambda phi: [phase(-phi)])
PENNYLANE = Dialect(
    name="pennylane",
    title="PennyLane",
    versions=(2,),
    # Its GlobalPhase has the other sign than OpenQASM 3's gphase, and may name any qubits.
    gates={"gphase": lambda _: _NEGATED_PHASE},
)

QDK = Dialect(
    name="qdk",
    title="Microsoft's QDK",
    versions=(3,),
    marks=("qdk.inc",),
    gates=AGREED,
    includes={
        # Its result 2 is for a lost qubit, which no target here has.
        "qdk.inc": "def mresetz_checked(qubit q) -> int { bit b = measure q; reset q; return b; }"
    },
    refused={"postselectz": "forces a measurement's outcome, as only QDK's simulator can"},
)

STIM = Dialect(
    name="stim",
    title="Stim",
    marks=("creg sweep[", "creg dets["),
    # It writes these in capitals under a condition.
    gates=from_table(X="x", Y="y", Z="z"),
)
