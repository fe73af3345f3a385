"""One-qubit matrices in plain Python, so that reading text needs no NumPy."""

from __future__ import annotations

import cmath
import math

from qbridge.ir.gates import Rows

# An eigenvalue this near to -1 is -1: rounding must not choose the branch of a power.
BRANCH_TOLERANCE = 1e-12


def principal_phase(eigenvalue: complex) -> float:
    """The phase in (-π, π]."""
    angle = cmath.phase(eigenvalue)
    return math.pi if angle < BRANCH_TOLERANCE - math.pi else angle


def euler_angles(rows: Rows) -> tuple[float, float, float, float]:
    """θ, φ, λ and a phase such that the unitary is exp(i·phase) u(θ, φ, λ)."""
    (a, b), (c, d) = rows
    theta = 2 * math.atan2(abs(c), abs(a))
    # Each phase is read from the larger entries, where rounding disturbs it least.
    phase = cmath.phase(a) if a else 0.0
    phi = cmath.phase(c) - phase if c else 0.0
    lam = cmath.phase(d) - phase - phi if abs(a) >= abs(c) else cmath.phase(-b) - phase
    return theta, phi, lam, phase
