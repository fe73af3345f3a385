"""Powers of a one-qubit gate whose Euler angles are symbolic, on the principal branch."""

from __future__ import annotations

import cmath
from collections.abc import Sequence
from math import pi

from qbridge.ir.angles import Angle, Symbolic, call
from qbridge.ir.gate_table import GATES, GPHASE
from qbridge.ir.instructions import Apply, Block
from qbridge.ir.linear_algebra.one_qubit import BRANCH_TOLERANCE, principal_phase
from qbridge.ir.operations import inverted, phase, standard
from qbridge.passes.gates.blocks import body_of

_MOST_EULER_STEPS = 200
# Keeps 0 / 0 out of the axis of a gate that has none. Qiskit takes anything smaller for 0.
_NEARLY_ZERO = 1e-15


def principal(angle: Angle) -> Angle:
    """The angle brought into (-π, π]."""
    if isinstance(angle, Symbolic):
        return 2 * call("atan", call("tan", (angle - BRANCH_TOLERANCE) / 2)) + BRANCH_TOLERANCE
    if BRANCH_TOLERANCE - pi <= angle <= pi:
        return angle
    return principal_phase(cmath.exp(1j * angle))


def euler_form(block: Block) -> tuple[Angle, ...] | None:
    """Those of `cu`, for gates on one qubit of which all but one are phases and turns about Z."""
    theta: Angle | None = None
    phi: Angle = 0.0
    lam: Angle = 0.0
    gamma: Angle = 0.0
    pending = list(reversed(block))
    for _ in range(_MOST_EULER_STEPS):
        if not pending:
            return theta or 0.0, phi, lam, gamma
        if not isinstance(each := pending.pop(), Apply):
            return None
        if each.gate is GPHASE:
            gamma += each.parameters[0]
        elif each.gate is GATES["rz"]:
            (turn,) = each.parameters
            phi, lam = (phi, lam + turn) if theta is None else (phi + turn, lam)
            gamma -= turn / 2
        elif each.gate is GATES["ry"] and theta is None:
            (theta,) = each.parameters
        elif each.gate is GATES["rx"]:
            quarter = standard("rz", *each.qubits, parameters=[pi / 2])
            pending += inverted(quarter), each._replace(gate=GATES["ry"]), quarter
        elif each.gate is not GATES["ry"] and (body := body_of(each)):
            pending += reversed(body)
        else:
            return None
    return None


def euler_power(angles: Sequence[Angle], qubit: int, exponent: Angle, at: int) -> Block:
    """Turns the axis onto Z and scales there, in formulas that keep their digits at every value.

    But for a phase and a turn about Z, the gate is w - i(yY + zZ).
    """
    theta, phi, lam, gamma = angles
    mean, cosine, y = (phi + lam) / 2, call("cos", theta / 2), call("sin", theta / 2)
    w, z = cosine * call("cos", mean), cosine * call("sin", mean)
    # No square root gives the length of the axis, since Qiskit takes a small square for 0.
    up, across = call("abs", z), call("abs", y)
    slope = pi / 4 - call("atan", (up - across) / (up + across + _NEARLY_ZERO))
    length = up * call("cos", slope) + across * call("sin", slope)
    half = _side(z) * (pi / 2 - 2 * call("atan", w / (1 + length)))
    tilt = _side(y) * _side(z) * slope
    along, against = principal(mean + gamma - half), principal(mean + gamma + half)
    onto_axis = standard("u", qubit, parameters=[tilt, (phi - lam + pi) / 2, 0.0], at=at)
    scaled = standard("p", qubit, parameters=[exponent * (against - along)], at=at)
    return inverted(onto_axis), scaled, phase(exponent * along, at), onto_axis


def _side(value: Angle) -> Angle:
    """The sign, but 1 for 0."""
    return call("sign", call("sign", value) + 0.5)
