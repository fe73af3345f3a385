"""Rewrites the angles that OpenSquirrel, Quantum Inspire's compiler, would misread.

It wraps every angle into (-π, π] as it reads. A rotation by a further 2π is -1: a global phase
for a plain gate, but another gate under a control.
"""

from __future__ import annotations

from math import atan2, cos, pi, remainder, sin, tau

from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import Controlled, Gate
from qbridge.ir.instructions import Apply
from qbridge.ir.operations import standard

_ROTATIONS = [GATES[name] for name in ("rx", "ry", "rz")]
_CONTROLLED_PHASES: set[Gate] = {GATES["cp"], GATES["cu1"]}
_CONTROLLED: set[Gate] = {
    *_CONTROLLED_PHASES,
    *[GATES[f"c{rotation.name}"] for rotation in _ROTATIONS],
    *[Controlled(rotation, (1,)) for rotation in _ROTATIONS],
}
# OpenSquirrel takes anything within 1e-7 of -π for π.
LOWEST = -pi + 1e-6
# Beyond this, its wrapping loses digits that show.
_LARGEST = 1e9
# Beyond this, so does ours, since `tau` is not exactly 2π.
_LARGEST_UNDER_CONTROL = 100.0


def is_misread(call: Apply, angle: float) -> bool:
    """For one of cQASM's gates with one angle, which is not between `LOWEST` and π."""
    return call.gate in _CONTROLLED or (bool(call.qubits) and abs(angle) > _LARGEST)


def with_angle_in_range(operation: Apply) -> list[Apply]:
    """Equal gates, global phase included, for one that `is_misread`."""
    gate, qubits, (angle, *_), at = operation
    assert isinstance(angle, int | float)
    if abs(angle) > (_LARGEST_UNDER_CONTROL if gate in _CONTROLLED else _LARGEST):
        angle = 2 * atan2(sin(angle / 2), cos(angle / 2))
    if gate not in _CONTROLLED:
        return [Apply(gate, qubits, (angle,), at)]
    wrapped = remainder(angle, tau)
    wrapped = pi if wrapped == -pi else wrapped
    parts = [wrapped] if wrapped >= LOWEST else [wrapped / 2] * 2
    made = [Apply(gate, qubits, (part,), at) for part in parts]
    if round((angle - wrapped) / tau) % 2 and gate not in _CONTROLLED_PHASES:
        made.append(standard("z", qubits[0], at=at))
    return made
