"""The Cirq gate that equals each IR gate, global phase included."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import TypeAlias, cast

import cirq

from qbridge.frameworks.cirq import versions
from qbridge.frameworks.cirq.exporting.angles import to_half_turns, to_value
from qbridge.ir.angles import Angle, numeric
from qbridge.ir.gate_table import GATES, GPHASE
from qbridge.ir.gates import Controlled, Gate, MatrixGate, Power, StandardGate
from qbridge.ir.instructions import Apply
from qbridge.ir.linear_algebra.matrices import reversed_operands
from qbridge.ir.operations import expand_once, split_controls

Part: TypeAlias = tuple[cirq.Gate, tuple[int, ...]]
"""A gate, and the positions of its qubits among the operands of the whole."""

FIXED: Mapping[str, cirq.Gate] = {
    "id": cirq.I,
    "h": cirq.H,
    "x": cirq.X,
    "y": cirq.Y,
    "z": cirq.Z,
    "s": cirq.S,
    "sdg": cirq.S**-1,
    "t": cirq.T,
    "tdg": cirq.T**-1,
    "sx": cirq.X**0.5,
    "sxdg": cirq.X**-0.5,
    "sy": cirq.Y**0.5,
    "sydg": cirq.Y**-0.5,
    "cx": cirq.CNOT,
    "cy": versions.CY,
    "cz": cirq.CZ,
    "cs": cirq.CZ**0.5,
    "csdg": cirq.CZ**-0.5,
    "csx": cirq.CNOT**0.5,
    "swap": cirq.SWAP,
    "sqrt_swap": cirq.SWAP**0.5,
    "sqrt_swapdg": cirq.SWAP**-0.5,
    "iswap": cirq.ISWAP,
    "sqrt_iswap": cirq.SQRT_ISWAP,
    "ccx": cirq.CCX,
    "ccz": cirq.CCZ,
    "cswap": cirq.CSWAP,
}

ROTATIONS: Mapping[StandardGate, Callable[..., cirq.Gate]] = {
    GATES["rx"]: cirq.Rx,
    GATES["ry"]: cirq.Ry,
    GATES["rz"]: cirq.Rz,
}


def _power(kind: Callable[..., cirq.Gate], shift: float = 0.0) -> Callable[[Angle], cirq.Gate]:
    return lambda angle: kind(exponent=to_half_turns(angle), global_shift=shift)


def _r(theta: Angle, phi: Angle) -> cirq.Gate:
    return cirq.PhasedXPowGate(
        exponent=to_half_turns(theta), phase_exponent=to_half_turns(phi), global_shift=-0.5
    )


def _xx_plus_yy(theta: Angle, beta: Angle) -> cirq.Gate:
    exponent = to_half_turns(-theta)
    if beta == 0:
        return cirq.ISwapPowGate(exponent=exponent)
    return cirq.PhasedISwapPowGate(exponent=exponent, phase_exponent=to_half_turns(beta / 2))


_PARAMETRIC: Mapping[str, Callable[..., cirq.Gate]] = {
    "p": _power(cirq.ZPowGate),
    "u1": _power(cirq.ZPowGate),
    "cp": _power(cirq.CZPowGate),
    "cu1": _power(cirq.CZPowGate),
    "rxx": _power(cirq.XXPowGate, -0.5),
    "ryy": _power(cirq.YYPowGate, -0.5),
    "rzz": _power(cirq.ZZPowGate, -0.5),
    "r": _r,
    "xx_plus_yy": _xx_plus_yy,
}
_EULER = frozenset({GATES["u"], GATES["u2"], GATES["u3"]})
# With eigenphases 0 and π alone, Cirq's power of a gate is the IR's.
_INVOLUTIONS = frozenset(
    GATES[name] for name in ("x", "y", "z", "h", "cx", "cy", "cz", "swap", "ccx", "ccz")
)


def is_native(gate: Gate) -> bool:
    """Whether `spelling` takes the gate."""
    return isinstance(gate, StandardGate) or has_twin(gate)


def has_twin(gate: Gate) -> bool:
    match gate:
        case StandardGate(name):
            if name in FIXED or name in _PARAMETRIC or gate in ROTATIONS:
                return True
            return gate.controls is not None and has_twin(GATES[gate.controls[0]])
        case Controlled(base):
            return has_twin(base)
        case Power(StandardGate() as base):
            return base in _INVOLUTIONS
    return isinstance(gate, MatrixGate)


def twin(gate: Gate, parameters: Sequence[Angle]) -> cirq.Gate:
    """For a gate that `has_twin`."""
    if isinstance(gate, StandardGate):
        if gate.name in FIXED:
            return FIXED[gate.name]
        if gate in ROTATIONS:
            return ROTATIONS[gate](rads=to_value(parameters[0]))
        if gate.name in _PARAMETRIC:
            return _PARAMETRIC[gate.name](*parameters)
    elif isinstance(gate, MatrixGate):
        matrix = reversed_operands(gate.matrix).copy()
        return cirq.MatrixGate(matrix, name=gate.name, unitary_check=False)
    elif isinstance(gate, Power):
        power: cirq.Gate = cirq.pow(twin(gate.base, ()), to_value(parameters[0]))
        return power
    base, states = split_controls(gate)
    if base is GATES["p"] and states == (1, 1):
        return _power(cirq.CCZPowGate)(parameters[0])
    return cirq.ControlledGate(twin(base, parameters), control_values=states)


def spelling(gate: Gate, parameters: tuple[Angle, ...]) -> tuple[Sequence[Part], Angle]:
    """Cirq gates to apply in turn, and the global phase that they lack."""
    if gate is GPHASE:
        return (), parameters[0]
    if has_twin(gate):
        return [(twin(gate, parameters), tuple(range(gate.num_qubits)))], 0.0
    if gate in _EULER:
        return _euler(parameters)
    return _in_pieces(gate, parameters) if parameters else _fixed_in_pieces(gate)


def _in_pieces(gate: Gate, parameters: tuple[Angle, ...] = ()) -> tuple[Sequence[Part], Angle]:
    parts: list[Part] = []
    lacking: Angle = 0.0
    whole = Apply(gate, tuple(range(gate.num_qubits)), parameters)
    for step in cast("Sequence[Apply]", expand_once(whole)):
        inner, phase = spelling(step.gate, step.parameters)
        parts += [(part, tuple([step.qubits[i] for i in own])) for part, own in inner]
        lacking += phase
    return parts, lacking


_fixed_in_pieces = cache(_in_pieces)


def _euler(parameters: Sequence[Angle]) -> tuple[Sequence[Part], Angle]:
    angles = (math.pi / 2, *parameters)[-3:]
    if (numbers := numeric(angles)) is None:
        steps = zip(("p", "ry", "p"), (angles[2], angles[0], angles[1]), strict=True)
        return [(twin(GATES[name], (angle,)), (0,)) for name, angle in steps], 0.0
    theta, phi, lam = numbers
    whole = cirq.PhasedXZGate(
        x_exponent=to_half_turns(theta),
        z_exponent=to_half_turns(phi + lam),
        axis_phase_exponent=0.5 - to_half_turns(lam),
    )
    return [(whole, (0,))], -theta / 2
