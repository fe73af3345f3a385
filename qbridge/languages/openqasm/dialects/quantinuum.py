"""Quantinuum's OpenQASM 2, as pytket writes it."""

from __future__ import annotations

import math

from qbridge.ir.angles import Angle
from qbridge.ir.gates import DefinedGate
from qbridge.ir.instructions import Apply, Barrier, Delay
from qbridge.ir.operations import standard
from qbridge.languages.openqasm.dialects.dialect import Dialect, defined, from_table
from qbridge.languages.openqasm.dialects.well_known import AGREED


def _rxxyyzz(alpha: Angle, beta: Angle, gamma: Angle) -> list[Apply]:
    angles = {"rxx": alpha, "ryy": beta, "rzz": gamma}
    return [standard(name, 0, 1, parameters=(angle,)) for name, angle in angles.items()]


_OWN_GATES = [
    defined("ZZ", 2, lambda: [standard("rzz", 0, 1, parameters=(math.pi / 2,))]),
    defined("Rxxyyzz", 2, _rxxyyzz),
    defined("sleep", 1, lambda seconds: [Delay((0,), ((seconds, "s"),))]),
    # Hints on which operations go together, which pytket reads as barriers too.
    *[
        DefinedGate(f"{hint}{width}", width, (), (Barrier(tuple(range(width))),))
        for hint in ("order", "group")
        for width in range(2, 21)
    ],
]

QUANTINUUM = Dialect(
    name="quantinuum",
    title="Quantinuum",
    versions=(2,),
    marks=("hqslib1",),
    gates={
        **AGREED,
        **from_table(Rz="rz", U1q="r", RZZ="rzz"),
        **{gate.name: gate for gate in _OWN_GATES},
    },
    includes={"hqslib1.inc": "", "hqslib1_dev.inc": ""},
    refused={
        **dict.fromkeys(
            ("RNGseed", "RNGbound", "RNGindex", "RNGnum"),
            "uses the random numbers of Quantinuum's machines",
        ),
        "JOB_shotnum": "is the number of a shot on Quantinuum's machines",
        "Rxxyyzz_zphase": "has no published matrix",
    },
)
