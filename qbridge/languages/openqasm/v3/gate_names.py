"""OpenQASM 3's names: its standard gates with their phases, and its reserved words."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

from qbridge.ir.angles import Angle
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import StandardGate

VARIANT_ANNOTATION = "qbridge.variant"
"""Its payload is a device's own name for the measurement or reset that follows."""
STANDARD_INCLUDE = "stdgates.inc"


class NamedGate(NamedTuple):
    """The gate of the table, times exp(i * phase(*parameters)) where there is a phase."""

    gate: StandardGate
    phase: Callable[..., Angle] | None = None


BUILT_IN_GATES: Mapping[str, NamedGate] = {
    "U": NamedGate(GATES["u"], lambda theta, phi, lam: theta / 2),
    "gphase": NamedGate(GATES["gphase"]),
}

_AS_IN_THE_TABLE = "p x y z h s sdg t tdg sx rx ry rz cx cy cz cp crx cry crz ch swap ccx cswap cu"

STANDARD_GATES: Mapping[str, NamedGate] = {
    **{name: NamedGate(GATES[name]) for name in _AS_IN_THE_TABLE.split()},
    "id": NamedGate(GATES["id"]),
    "u1": NamedGate(GATES["u1"]),
    "u2": NamedGate(GATES["u2"], lambda phi, lam: -(phi + lam) / 2),
    "u3": NamedGate(GATES["u3"], lambda theta, phi, lam: -(phi + lam) / 2),
    "CX": NamedGate(GATES["cx"]),
    "phase": NamedGate(GATES["p"]),
    "cphase": NamedGate(GATES["cp"]),
}
"""What `include "stdgates.inc"` declares."""

_KEYWORDS = """
    OPENQASM include defcalgrammar def cal defcal gate extern box let break continue if else end
    return for while in switch case default nop pragma input output const readonly mutable qreg
    qubit creg bool bit int uint float angle complex array void duration stretch gphase inv pow
    ctrl negctrl durationof delay reset measure barrier true false im
"""
_CONSTANTS_AND_FUNCTIONS = """
    pi π tau τ euler ℇ arccos arcsin arctan ceiling cos exp floor log mod popcount rotl rotr sin
    sqrt tan sizeof real imag
"""

KEYWORDS = frozenset(_KEYWORDS.split())
"""The words that the grammar never takes as a name."""

RESERVED_WORDS = frozenset(
    [*KEYWORDS, *_CONSTANTS_AND_FUNCTIONS.split(), *BUILT_IN_GATES, *STANDARD_GATES]
)
"""Every name that a written program must not declare."""
