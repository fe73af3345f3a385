"""Rewrites the angles that OpenSquirrel, Quantum Inspire's compiler, would misread.

It wraps every angle into (-π, π] as it reads. A rotation by a further 2π is -1: a global phase
for a plain gate, but another gate under a control.
"""

from __future__ import annotations

from dataclasses import replace
from math import atan2, cos, pi, remainder, sin, tau

from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import Controlled, Gate
from qbridge.ir.instructions import Apply, Instruction
from qbridge.ir.module import Module
from qbridge.ir.operations import standard

_ROTATIONS = [GATES[name] for name in ("rx", "ry", "rz")]
_CONTROLLED_PHASES: set[Gate] = {GATES["cp"], GATES["cu1"]}
_CONTROLLED: set[Gate] = {
    *_CONTROLLED_PHASES,
    *[GATES[f"c{rotation.name}"] for rotation in _ROTATIONS],
    *[Controlled(rotation, (1,)) for rotation in _ROTATIONS],
}
# OpenSquirrel takes anything within 1e-7 of -π for π.
_LOWEST = -pi + 1e-6
# Beyond this, its wrapping loses digits that show.
_LARGEST = 1e9
# Beyond this, so does ours, since `tau` is not exactly 2π.
_LARGEST_UNDER_CONTROL = 100.0


def with_angles_in_range(module: Module) -> Module:
    """An equal module, global phase included, for one that has been lowered to cQASM's gates."""
    body = module.body
    places = [
        place
        for place, each in enumerate(body)
        if type(each) is Apply and each.parameters and not _LOWEST <= each.parameters[0] <= pi  # type: ignore[operator]
    ]
    made: list[Instruction] = []
    done = 0
    for place in places:
        each = body[place]
        assert isinstance(each, Apply)
        made += [*body[done:place], *_in_range(each)]
        done = place + 1
    return replace(module, body=(*made, *body[done:])) if places else module


def _in_range(operation: Apply) -> list[Apply]:
    gate, qubits, (angle, *_), at = operation
    assert isinstance(angle, int | float)
    if qubits and abs(angle) > (_LARGEST_UNDER_CONTROL if gate in _CONTROLLED else _LARGEST):
        angle = 2 * atan2(sin(angle / 2), cos(angle / 2))
    if gate not in _CONTROLLED:
        return [Apply(gate, qubits, (angle,), at)]
    wrapped = remainder(angle, tau)
    wrapped = pi if wrapped == -pi else wrapped
    parts = [wrapped] if wrapped >= _LOWEST else [wrapped / 2] * 2
    made = [Apply(gate, qubits, (part,), at) for part in parts]
    if round((angle - wrapped) / tau) % 2 and gate not in _CONTROLLED_PHASES:
        made.append(standard("z", qubits[0], at=at))
    return made
