"""Powers of gates, on the principal branch: each eigenphase in (-π, π] is multiplied."""

from __future__ import annotations

import cmath
import math
from fractions import Fraction
from math import pi

from qbridge.errors import LimitError, UnsupportedError, quoted
from qbridge.ir.angles import Angle, Symbolic, call, numeric, symbols_in
from qbridge.ir.gate_table import GATES, GPHASE
from qbridge.ir.gates import DefinedGate, Inverse, MatrixGate, Power, Rows, StandardGate
from qbridge.ir.instructions import Apply, Block, For
from qbridge.ir.linear_algebra.one_qubit import principal_phase
from qbridge.ir.operations import (
    expand_once,
    inverted,
    phase,
    split_controls,
    standard,
    under_controls,
)
from qbridge.ir.walk import qubits_in
from qbridge.limits import Limits
from qbridge.passes.gates.blocks import body_of, change_of_basis, each_under_controls
from qbridge.passes.gates.euler_powers import euler_form, euler_power, principal

# Each of these is a power of a gate whose eigenvalues are 1 and -1.
_ROOTS = {
    **{name: (name, 1.0) for name in ("x", "y", "z", "h", "swap")},
    **{name: (whole, 0.5) for name, whole in (("sx", "x"), ("sy", "y"), ("s", "z"))},
    **{name: (whole, -0.5) for name, whole in (("sxdg", "x"), ("sydg", "y"), ("sdg", "z"))},
    "t": ("z", 0.25),
    "tdg": ("z", -0.25),
    "sqrt_swap": ("swap", 0.5),
    "sqrt_swapdg": ("swap", -0.5),
}
_NAMED_ROOTS = {(whole, share % 2): name for name, (whole, share) in _ROOTS.items()}
_PHASES = ("gphase", "p", "u1")
# Their eigenphases are ±θ/2, and for the last two 0 on the states of the other parity.
_ROTATIONS = ("rx", "ry", "rz", "r", "rxx", "ryy", "rzz", "rzx", "xx_plus_yy", "xx_minus_yy")
_EXCHANGES = {"iswap": -pi, "sqrt_iswap": -pi / 2}
_ORDERS = {"ecr": 2, "dcx": 3, "rccx": 2}

_MOST_PLAIN_REPEATS = 8
# An exponent multiplies the rounding error of a computed eigenphase; past this it would show.
_LARGEST_EXPONENT = 2.0**24
_LARGEST_PLAIN_ANGLE = 1024.0


def power_of(base: Apply, exponent: Angle, limits: Limits) -> Block:
    """Simpler instructions for `base` to a power. Plain repetition is left as a loop."""
    gate, qubits, parameters, at = base
    if exponent == 0:
        return ()
    if exponent in (1, -1):
        return (base if exponent == 1 else inverted(base),)
    inner, states = split_controls(gate)
    if states:
        pieces = power_of(Apply(inner, qubits[len(states) :], parameters, at), exponent, limits)
        return each_under_controls(pieces, qubits[: len(states)], states)
    if isinstance(gate, StandardGate) and (known := _standard(base, gate, exponent)) is not None:
        return known
    if (single := _as_one_gate(base, limits)) is not None:
        return power_of(single, exponent, limits)
    if isinstance(gate, Power) and _is_whole(exponent) and _is_exact(parameters[0], exponent):
        return (Apply(gate, qubits, (parameters[0] * exponent, *parameters[1:]), at),)
    if not isinstance(exponent, Symbolic) and _is_whole(exponent):
        small = isinstance(gate, StandardGate | MatrixGate) and len(qubits) <= 2
        if abs(exponent) <= _MOST_PLAIN_REPEATS or not small or numeric(parameters) is None:
            once = base if exponent > 0 else inverted(base)
            return (For(range(abs(int(exponent))), (once,), None, at),)
    if (values := numeric(parameters)) is None:
        return _with_symbols(base, exponent, limits)
    return _by_eigenvectors(base, values, exponent, limits)


def _is_whole(exponent: Angle) -> bool:
    return not isinstance(exponent, Symbolic) and exponent % 1 == 0


def _is_exact(left: Angle, right: Angle) -> bool:
    """Whether the product of two exponents loses nothing that could show."""
    if isinstance(left, Symbolic) or isinstance(right, Symbolic):
        return True
    product = left * right
    return abs(product) <= _LARGEST_PLAIN_ANGLE or product == Fraction(left) * Fraction(right)


def _as_one_gate(base: Apply, limits: Limits) -> Apply | None:
    """The same operation with one wrapper less, if that is a single gate."""
    gate, qubits, parameters, at = base
    pieces: Block | None = None
    if isinstance(gate, Inverse):
        plain = Apply(gate.base, qubits, parameters, at)
        if (undone := inverted(plain)).gate != gate:
            return undone
        single = _as_one_gate(plain, limits)
        return single and inverted(single)
    if isinstance(gate, DefinedGate) and len(gate.body) == 1:
        pieces = expand_once(base)
    elif isinstance(gate, Power) and isinstance(split_controls(gate.base)[0], StandardGate):
        pieces = power_of(Apply(gate.base, qubits, parameters[1:], at), parameters[0], limits)
        pieces = pieces or (phase(0.0, at),)
    if pieces and len(pieces) == 1 and isinstance(pieces[0], Apply):
        return pieces[0]
    return None


def _standard(base: Apply, gate: StandardGate, exponent: Angle) -> Block | None:
    _, qubits, parameters, at = base
    name = gate.name
    if name == "id":
        return (base,)
    if name in _ROOTS:
        whole, share = _ROOTS[name]
        return _of_involution(whole, qubits, exponent * share, at)
    if name in _EXCHANGES:
        exchange = Apply(GATES["xx_plus_yy"], qubits, (_EXCHANGES[name], 0.0), at)
        return _of_rotation(exchange, exponent)
    if name in _PHASES:
        angle = parameters[0] if _is_whole(exponent) else principal(parameters[0])
        return (Apply(gate, qubits, (times(angle, exponent),), at),)
    if name in _ROTATIONS:
        return _of_rotation(base, exponent)
    if name in _ORDERS and not isinstance(exponent, Symbolic) and _is_whole(exponent):
        return (base,) * (int(exponent) % _ORDERS[name])
    return None


def _of_involution(name: str, qubits: tuple[int, ...], exponent: Angle, at: int) -> Block:
    if not isinstance(exponent, Symbolic):
        exponent = math.fmod(exponent, 2)
        if exponent == 0:
            return ()
        if exponent % 0.25 == 0 and (root := _NAMED_ROOTS.get((name, exponent % 2))):
            return (standard(root, *qubits, at=at),)
    angle = exponent * pi
    if name in ("x", "y"):
        return standard(f"r{name}", *qubits, parameters=[angle], at=at), phase(angle / 2, at)
    if name == "swap":
        fold = standard("cx", *qubits, at=at)
        flip = _of_involution("x", qubits[:1], exponent, at)
        return fold, *each_under_controls(flip, qubits[1:], (1,)), fold
    turn = standard("p", *qubits, parameters=[angle], at=at)
    if name == "z":
        return (turn,)
    tilt = standard("ry", *qubits, parameters=[-pi / 4], at=at)
    return tilt, turn, inverted(tilt)


def _of_rotation(base: Apply, exponent: Angle) -> Block:
    gate, qubits, (angle, *axis), at = base
    if _is_whole(exponent):
        return (Apply(gate, qubits, (2 * times(angle / 2, exponent), *axis), at),)
    up, down = principal(angle / 2), principal(-angle / 2)
    turn = Apply(gate, qubits, (2 * times((up - down) / 2, exponent), *axis), at)
    # The eigenphases cancel, unless both lie on the branch cut, at π.
    common = (up + down) / 2
    if not isinstance(common, Symbolic):
        if abs(common) < 1:
            return (turn,)
        common = pi
    shift = times(common, exponent)
    if gate not in (GATES["xx_plus_yy"], GATES["xx_minus_yy"]):
        return turn, phase(shift, at)
    parity = shift if gate is GATES["xx_plus_yy"] else -shift
    return turn, standard("rzz", *qubits, parameters=[parity], at=at), phase(shift / 2, at)


def times(angle: Angle, exponent: Angle) -> Angle:
    """The product, modulo 2π where it is so large that a float would round its phase."""
    if isinstance(angle, Symbolic) or isinstance(exponent, Symbolic):
        return angle * exponent
    if abs(angle * exponent) <= _LARGEST_PLAIN_ANGLE:
        return angle * exponent
    half_turns = Fraction(angle / pi).limit_denominator(1024)
    if angle == pi * half_turns.numerator / half_turns.denominator:
        return pi * float(half_turns * Fraction(exponent) % 2)
    # The exact product is the sum of two floats, and the sine reduces each without loss.
    high = call("*", angle, exponent)
    assert not isinstance(high, Symbolic)
    low = float(Fraction(angle) * Fraction(exponent) - Fraction(high))
    return cmath.phase(cmath.exp(1j * high) * cmath.exp(1j * low))


def _with_symbols(base: Apply, exponent: Angle, limits: Limits) -> Block:
    """A gate that has no matrix yet, and whose eigenvectors may depend on its symbols."""
    gate, qubits, parameters, at = base
    if gate is GATES["cu"]:
        pieces = euler_power(parameters, qubits[1], exponent, at)
        return each_under_controls(pieces, qubits[:1], (1,))
    if gate in (GATES["u"], GATES["u2"], GATES["u3"]):
        return euler_power((*(pi / 2, *parameters)[-3:], 0.0), qubits[0], exponent, at)
    before, middle, after = change_of_basis(body_of(base))
    if len(middle) == 1 and isinstance(middle[0], Apply):
        return *before, *power_of(middle[0], exponent, limits), *after
    if len(touched := qubits_in(middle)) == 1 and (angles := euler_form(middle)):
        return *before, *euler_power(angles, touched.pop(), exponent, at), *after
    raise UnsupportedError(
        "a power that is not a whole number needs the gate's matrix, "
        f"but {quoted(symbols_in(parameters)[0])} has no value",
        hint="give the parameter a value first",
        at=at,
    )


def _by_eigenvectors(
    base: Apply, values: tuple[float, ...], exponent: Angle, limits: Limits
) -> Block:
    gate, qubits, _, at = base
    if not isinstance(exponent, Symbolic) and abs(exponent) > _LARGEST_EXPONENT:
        raise LimitError(
            f"a power of this gate above {_LARGEST_EXPONENT:,.0f} cannot be computed exactly",
            hint="reduce the exponent by the gate's period",
            at=at,
        )
    if isinstance(gate, StandardGate) and len(qubits) == 1:
        return _of_one_qubit(gate.rows(*values), qubits[0], exponent, at)

    from qbridge.ir.linear_algebra.matrices import eigenphases, matrix_of

    if len(qubits) > 1 and not isinstance(exponent, Symbolic):
        matrix = matrix_of(Power(gate), (exponent, *values), at, limits)
        return (Apply(MatrixGate(matrix), qubits, (), at),)
    matrix = matrix_of(gate, values, at, limits)
    if len(qubits) == 1:
        return _of_one_qubit(matrix.tolist(), qubits[0], exponent, at)
    phases, vectors = eigenphases(matrix)
    diagonal = [
        under_controls(
            Apply(GPHASE, (), (exponent * angle,), at),
            qubits,
            [state >> i & 1 for i in range(len(qubits))],
        )
        for state, angle in enumerate(phases)
        if angle
    ]
    into = Apply(MatrixGate(vectors.conj().T), qubits, (), at)
    return into, *diagonal, Apply(MatrixGate(vectors), qubits, (), at)


def _of_one_qubit(rows: Rows, qubit: int, exponent: Angle, at: int) -> Block:
    """The unitary is a phase times a rotation: turn its axis onto Z and scale there."""
    (a, b), (c, d) = rows
    root = cmath.sqrt(a * d - b * c)
    a, c = a / root, c / root
    x, y, z = -c.imag, c.real, -a.imag
    half = math.atan2(math.hypot(x, y, z), a.real)
    along, against = (principal_phase(root * cmath.exp(1j * sign * half)) for sign in (-1, 1))
    scaled = (
        standard("p", qubit, parameters=[exponent * (against - along)], at=at),
        phase(exponent * along, at),
    )
    tilt, azimuth = math.atan2(math.hypot(x, y), z), math.atan2(y, x)
    if tilt == 0:
        return scaled
    onto_axis = standard("u", qubit, parameters=[tilt, azimuth, 0.0], at=at)
    return inverted(onto_axis), *scaled, onto_axis
