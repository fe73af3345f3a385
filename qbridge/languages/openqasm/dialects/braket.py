"""Amazon Braket: its SDK, its simulators and AutoQASM."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from itertools import product
from typing import NamedTuple

from qbridge.ir.angles import Angle
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import Rows
from qbridge.ir.instructions import Apply
from qbridge.ir.operations import controlled, phase, standard
from qbridge.languages.openqasm.dialects.dialect import Dialect, defined, from_table


def _turn(name: str, angle: Angle, *qubits: int) -> Apply:
    return standard(name, *qubits, parameters=(angle,))


def _ms(phi0: Angle, phi1: Angle, theta: Angle) -> list[Apply]:
    """`rxx`, with each qubit's axis turned about Z."""
    into = [_turn("rz", -phi0, 0), _turn("rz", -phi1, 1)]
    return [*into, _turn("rxx", theta, 0, 1), _turn("rz", phi0, 0), _turn("rz", phi1, 1)]


_PHASE_IF_0 = controlled(GATES["p"], (0,))
_OWN_GATES = [
    defined(
        "cphaseshift00",
        2,
        lambda phi: [phase(phi), _turn("p", -phi, 0), Apply(_PHASE_IF_0, (0, 1), (-phi,))],
    ),
    defined("cphaseshift01", 2, lambda phi: [Apply(_PHASE_IF_0, (0, 1), (phi,))]),
    defined("cphaseshift10", 2, lambda phi: [Apply(_PHASE_IF_0, (1, 0), (phi,))]),
    defined(
        "pswap", 2, lambda phi: [standard("swap", 0, 1), _turn("rzz", phi, 0, 1), phase(phi / 2)]
    ),
    defined("xy", 2, lambda theta: [standard("xx_plus_yy", 0, 1, parameters=(-theta, 0.0))]),
    defined(
        "gpi", 1, lambda phi: [standard("r", 0, parameters=(math.pi, phi)), phase(math.pi / 2)]
    ),
    defined("gpi2", 1, lambda phi: [standard("r", 0, parameters=(math.pi / 2, phi))]),
    defined("ms", 2, _ms),
]

_FEED_FORWARD = """
array[bool, 256] __feedback__;
def measure_ff(int key, qubit q) { __feedback__[key] = measure q; }
def cc_prx(float theta, float phi, int key, qubit q) { if (__feedback__[key]) prx(theta, phi) q; }
"""

BRAKET = Dialect(
    name="braket",
    title="Braket",
    versions=(3,),
    marks=("pragma braket ", "__qubits__"),
    gates={
        **from_table("x y z h s t rx ry rz cy cz swap iswap ecr cswap"),
        **from_table(i="id", si="sdg", ti="tdg", v="sx", vi="sxdg", phaseshift="p", prx="r"),
        **from_table(cnot="cx", cv="csx", cphaseshift="cp", ccnot="ccx"),
        **from_table(xx="rxx", yy="ryy", zz="rzz"),
        **{gate.name: gate for gate in _OWN_GATES},
    },
    pragmas="braket",
    subroutines=dict.fromkeys(("measure_ff", "cc_prx"), _FEED_FORWARD),
    unphased_u=True,
    big_endian=True,
    floor_division=True,
    visible_globals=True,
)


class NoiseChannel(NamedTuple):
    name: str
    """As `Channel.name` has it."""
    num_qubits: int
    operators: Callable[..., Mapping[str, float] | list[Rows]]
    """From the probabilities: the chance of each Pauli error, or else the Kraus operators."""
    reverses: bool = False
    """`Channel.parameters` has the probabilities in the other order."""


def _damping(gamma: float, towards_0: float) -> list[Rows]:
    stay, decay = math.sqrt(1 - gamma), math.sqrt(gamma)
    down, up = math.sqrt(towards_0), math.sqrt(1 - towards_0)
    falling: list[Rows] = [((down, 0), (0, down * stay)), ((0, down * decay), (0, 0))]
    return [*falling, ((up * stay, 0), (0, up)), ((0, 0), (up * decay, 0))] if up else falling


def _spread(chance: float, letters: str, num_qubits: int) -> dict[str, float]:
    errors = ["".join(each) for each in product(letters, repeat=num_qubits)][1:]
    return dict.fromkeys(errors, chance / len(errors))


NOISE: Mapping[str, NoiseChannel] = {
    "bit_flip": NoiseChannel("bit_flip", 1, lambda p: {"x": p}),
    "phase_flip": NoiseChannel("phase_flip", 1, lambda p: {"z": p}),
    "pauli_channel": NoiseChannel(
        "asymmetric_depolarize", 1, lambda x, y, z: {"x": x, "y": y, "z": z}
    ),
    "depolarizing": NoiseChannel("depolarize", 1, lambda p: _spread(p, "ixyz", 1)),
    "two_qubit_depolarizing": NoiseChannel(
        "two_qubit_depolarizing", 2, lambda p: _spread(p, "ixyz", 2)
    ),
    "two_qubit_dephasing": NoiseChannel("two_qubit_dephasing", 2, lambda p: _spread(p, "iz", 2)),
    "amplitude_damping": NoiseChannel("amplitude_damp", 1, lambda gamma: _damping(gamma, 1)),
    "generalized_amplitude_damping": NoiseChannel(
        "generalized_amplitude_damp", 1, _damping, reverses=True
    ),
    "phase_damping": NoiseChannel(
        "phase_damp",
        1,
        lambda gamma: [((1, 0), (0, math.sqrt(1 - gamma))), ((0, 0), (0, math.sqrt(gamma)))],
    ),
}

TO_Z_BASIS: Mapping[str, tuple[Apply, ...]] = {
    "z": (),
    "x": (standard("h", 0),),
    "y": (standard("sdg", 0), standard("h", 0)),
    "h": (_turn("ry", -math.pi / 4, 0),),
}
"""For each observable, the gates after which a measurement gives 0 for its eigenvalue 1."""
