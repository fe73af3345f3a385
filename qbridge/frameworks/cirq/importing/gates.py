"""Cirq's own gates as IR gates, exact in phase, for numbers and symbols alike."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import cirq
import numpy as np

from qbridge.errors import SourceError
from qbridge.frameworks.cirq import versions
from qbridge.frameworks.cirq.exporting.gates import FIXED, ROTATIONS
from qbridge.frameworks.cirq.importing.angles import (
    from_half_turns,
    from_value,
    is_symbolic,
    phase_of,
)
from qbridge.ir.angles import Angle
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import MatrixGate, StandardGate
from qbridge.ir.instructions import Apply
from qbridge.ir.linear_algebra.matrices import reversed_operands
from qbridge.ir.operations import phase, standard, under_controls

GATE_OPERATIONS = frozenset({cirq.GateOperation, cirq.SingleQubitPauliStringGateOperation})
ROTATION_OF: Mapping[Any, StandardGate] = {kind: gate for gate, kind in ROTATIONS.items()}
PLAIN = frozenset(GATES[name] for name in FIXED if not name.startswith(("sqrt", "sy")))
"""The gates without parameters that Cirq and Qiskit both have."""
PLAIN_BY_NAME = {gate.name: gate for gate in (*PLAIN, *ROTATIONS)}
"""Those and the rotations: the gates that convert with no note of their spelling."""

_FAMILIES: Mapping[type, type] = {
    type(cirq.X): cirq.XPowGate,
    type(cirq.Y): cirq.YPowGate,
    type(cirq.Z): cirq.ZPowGate,
}
_AXES: Mapping[tuple[type, float], Any] = {
    (cirq.PhasedXPowGate, 0): cirq.XPowGate,
    (cirq.PhasedXPowGate, 0.5): cirq.YPowGate,
    (cirq.PhasedISwapPowGate, 0): cirq.ISwapPowGate,
}
_FIXED_POWERS = {
    (_FAMILIES.get(type(gate), type(gate)), gate.exponent): GATES[name]
    for name, gate in FIXED.items()
    if isinstance(gate, cirq.EigenGate) and not name.startswith("sqrt")
}


def radians(gate: Any) -> Any:
    """The angle of an Rx, Ry or Rz. Its public exponent has lost the last bit."""
    try:
        return gate._rads
    except AttributeError:
        return gate.exponent * math.pi


def _on(name: str, operands: str, *parameters: Angle) -> Apply:
    return standard(name, *map(int, operands), parameters=parameters)


def _ccp(angle: Angle) -> Apply:
    return under_controls(_on("p", "2", angle), (0, 1), (1, 1))


# For each family: its gates for the exponent t/π, and the global shift at which they are exact.
_POWERS: Mapping[type, tuple[Callable[[Angle], list[Apply]], float]] = {
    cirq.XPowGate: (lambda t: [Apply(GATES["rx"], (0,), (t,))], -0.5),
    cirq.YPowGate: (lambda t: [Apply(GATES["ry"], (0,), (t,))], -0.5),
    cirq.ZPowGate: (lambda t: [Apply(GATES["p"], (0,), (t,))], 0),
    cirq.HPowGate: (
        lambda t: [_on("ry", "0", -math.pi / 4), _on("p", "0", t), _on("ry", "0", math.pi / 4)],
        0,
    ),
    cirq.CZPowGate: (lambda t: [Apply(GATES["cp"], (0, 1), (t,))], 0),
    cirq.CXPowGate: (lambda t: [_on("p", "0", t / 2), _on("crx", "01", t)], 0),
    versions.CYPowGate: (lambda t: [_on("p", "0", t / 2), _on("cry", "01", t)], 0),
    cirq.XXPowGate: (lambda t: [_on("rxx", "01", t)], -0.5),
    cirq.YYPowGate: (lambda t: [_on("ryy", "01", t)], -0.5),
    cirq.ZZPowGate: (lambda t: [_on("rzz", "01", t)], -0.5),
    cirq.SwapPowGate: (lambda t: [_on(name, "01", t / 2) for name in ("rxx", "ryy", "rzz")], -0.25),
    cirq.ISwapPowGate: (lambda t: [_on("xx_plus_yy", "01", -t, 0.0)], 0),
    cirq.CCZPowGate: (lambda t: [_ccp(t)], 0),
    cirq.CCXPowGate: (lambda t: [_on("h", "2"), _ccp(t), _on("h", "2")], 0),
    versions.CCYPowGate: (lambda t: [_on("sx", "2"), _ccp(t), _on("sxdg", "2")], 0),
}


def _phase(angle: Angle, factor: float = 1.0) -> list[Apply]:
    return [phase(angle * factor)] if factor and angle != 0 else []


def _power(gate: Any) -> list[Apply]:
    family, shift = _FAMILIES.get(type(gate), type(gate)), float(gate.global_shift)
    angle = from_half_turns(gate.exponent)
    general, exact_at = _POWERS[family]
    if family is cirq.ZPowGate and shift == -0.5:
        return [_on("rz", "0", angle)]
    fixed = _FIXED_POWERS.get((family, gate.exponent))
    if fixed and not shift == exact_at != 0:
        return [Apply(fixed, tuple(range(fixed.num_qubits))), *_phase(angle, shift)]
    return general(angle) + _phase(angle, shift - exact_at)


def _rotation(gate: Any) -> list[Apply]:
    return [Apply(ROTATION_OF[type(gate)], (0,), (from_value(radians(gate)),))]


def _phased_x(gate: cirq.PhasedXPowGate) -> list[Apply]:
    angle, axis = from_half_turns(gate.exponent), from_half_turns(gate.phase_exponent)
    return [_on("r", "0", angle, axis), *_phase(angle, gate.global_shift + 0.5)]


def _phased_xz(gate: cirq.PhasedXZGate) -> list[Apply]:
    theta, lam = from_half_turns(gate.x_exponent), from_half_turns(0.5 - gate.axis_phase_exponent)
    return [_on("u", "0", theta, from_half_turns(gate.z_exponent) - lam, lam), *_phase(theta, 0.5)]


def _phased_iswap(gate: cirq.PhasedISwapPowGate) -> list[Apply]:
    angle, beta = from_half_turns(gate.exponent), from_half_turns(2 * gate.phase_exponent)
    return [_on("xx_plus_yy", "01", -angle, beta), *_phase(angle, gate.global_shift)]


def _fsim(gate: cirq.FSimGate | cirq.PhasedFSimGate) -> list[Apply]:
    swap = _on("xx_plus_yy", "01", 2.0 * from_value(gate.theta), 0.0)
    return [swap, _on("cp", "01", -from_value(gate.phi))]


def _phased_fsim(gate: cirq.PhasedFSimGate) -> list[Apply]:
    def turns(angles: tuple[Any, Any]) -> list[Apply]:
        return [_on("p", str(qubit), from_value(angle)) for qubit, angle in enumerate(angles)]

    return turns(gate.rz_angles_before) + _fsim(gate) + turns(gate.rz_angles_after)


def _pauli_string(gate: cirq.BaseDensePauliString) -> list[Apply]:
    paulis = [standard("ixyz"[kind], i) for i, kind in enumerate(gate.pauli_mask) if kind]
    return paulis + _phase(phase_of(gate.coefficient))


def _diagonal(gate: Any) -> list[Apply]:
    """A phase for each set of qubits that are all 1."""
    angles, count = list(gate.diag_angles_radians), gate.num_qubits()
    for weight in (1 << place for place in range(count)):
        angles = [a - angles[i - weight] if i & weight else a for i, a in enumerate(angles)]
    steps = []
    for state, angle in enumerate(angles):
        ones = [qubit for qubit in range(count) if state >> (count - 1 - qubit) & 1]
        steps += [under_controls(step, ones, [1] * len(ones)) for step in _phase(from_value(angle))]
    return steps


def _matrix(gate: cirq.MatrixGate) -> list[Apply]:
    # Only its JSON fields tell its name, and they hold a copy of the matrix.
    fields: Any = getattr(gate, "_json_dict_", dict)
    name = fields().get("name") if gate.num_qubits() <= 4 else None
    return matrix_steps(cirq.unitary(gate), name)


def matrix_steps(matrix: Any, name: str | None = None) -> list[Apply]:
    """For a matrix in Cirq's order."""
    if not np.isfinite(matrix).all():
        raise SourceError("a gate's matrix has an entry that is not a finite number")
    if len(matrix) == 1:
        return _phase(phase_of(matrix[0, 0]))
    gate = MatrixGate(reversed_operands(np.array(matrix, dtype=complex)), name)
    return [Apply(gate, tuple(range(gate.num_qubits)))]


_BY_TYPE: Mapping[type, Callable[[Any], list[Apply]]] = {
    **dict.fromkeys([*_POWERS, *_FAMILIES], _power),
    **dict.fromkeys(ROTATION_OF, _rotation),
    cirq.MSGate: lambda gate: [_on("rxx", "01", 2.0 * from_value(gate.rads))],
    cirq.PhasedXPowGate: _phased_x,
    cirq.PhasedXZGate: _phased_xz,
    cirq.PhasedISwapPowGate: _phased_iswap,
    cirq.FSimGate: _fsim,
    cirq.PhasedFSimGate: _phased_fsim,
    cirq.CSwapGate: lambda _: [_on("cswap", "012")],
    cirq.IdentityGate: lambda gate: [standard("id", i) for i in range(gate.num_qubits())],
    cirq.GlobalPhaseGate: lambda gate: _phase(phase_of(gate.coefficient)),
    cirq.DensePauliString: _pauli_string,
    cirq.MutableDensePauliString: _pauli_string,
    cirq.TwoQubitDiagonalGate: _diagonal,
    cirq.ThreeQubitDiagonalGate: _diagonal,
    cirq.MatrixGate: _matrix,
}


def literal_steps(gate: cirq.Gate | None) -> list[Apply] | None:
    """The gate on qubits 0, 1, ..., or None. A subclass may differ, so it is not known."""
    translate = _BY_TYPE.get(type(gate))
    return translate(gate) if translate else None


def known_steps(gate: Any) -> list[Apply] | None:
    """As `literal_steps`, but a gate that equals a simpler one is that one: CNOT**-1 is `cx`.

    Each gate more would take its own noise, and its own time on a device.
    """
    family: Any = _FAMILIES.get(type(gate), type(gate))
    if family in (cirq.FSimGate, cirq.PhasedFSimGate):
        return [*filter(None, map(_simplified_part, _BY_TYPE[family](gate)))]
    if family in (cirq.PhasedXPowGate, cirq.PhasedISwapPowGate):
        family = _AXES.get((family, gate.phase_exponent))
    if family not in _POWERS or is_symbolic(gate.exponent):
        return literal_steps(gate)
    angle, shift = from_half_turns(gate.exponent), float(gate.global_shift)
    period = 4 if family is cirq.ISwapPowGate else 2
    exponent = math.remainder(complex(gate.exponent).real, period)
    fixed = _FIXED_POWERS.get((family, period / 2 if exponent == -period / 2 else exponent))
    # With this shift it is a rotation, which is a native gate at every angle.
    if shift == -0.5 or (exponent and not fixed):
        return literal_steps(gate)
    qubits = tuple(range(gate.num_qubits()))
    steps = [Apply(fixed, qubits)] if fixed else [standard("id", qubit) for qubit in qubits]
    return steps + _phase(angle, shift)


def _simplified_part(step: Apply) -> Apply | None:
    name, angle = str(step.gate), step.parameters[0]
    if name == "cp" and angle in (math.pi, -math.pi):
        return _on("cz", "01")
    if name == "xx_plus_yy" and angle == -math.pi:
        return _on("iswap", "01")
    return None if angle == 0 else step


def plain_gate(gate: Any) -> StandardGate | None:
    """The gate of `PLAIN` whose twin this is."""
    kind = _FAMILIES.get(type(gate), type(gate))
    if kind in _POWERS:
        try:
            fixed = None if gate.global_shift else _FIXED_POWERS.get((kind, gate.exponent))
        except TypeError:  # Cirq keeps any exponent. The general route names one that is no number.
            return None
        return fixed if fixed in PLAIN else None
    if kind is cirq.CSwapGate:
        return GATES["cswap"]
    return GATES["id"] if kind is cirq.IdentityGate and gate.num_qubits() == 1 else None
