"""The one table of standard gates. Where Qiskit has the gate, it has Qiskit's name."""

from __future__ import annotations

import copyreg
from cmath import exp
from collections.abc import Callable, Mapping, Sequence
from math import cos, pi, sin, sqrt

from qbridge.ir.angles import Angle
from qbridge.ir.gates import Rows, StandardCall, StandardGate

_TABLE: dict[str, StandardGate] = {}
GATES: Mapping[str, StandardGate] = _TABLE

_R = sqrt(0.5)
_P, _M = (1 + 1j) / 2, (1 - 1j) / 2


def _on(name: str, operands: str = "0", *parameters: Angle) -> StandardCall:
    return name, tuple(map(int, operands)), parameters


def _phase(angle: Angle) -> StandardCall:
    return _on("gphase", "", angle)


def _around(outer: Sequence[StandardCall], *inner: StandardCall) -> list[StandardCall]:
    """`outer`, then `inner`, then the inverse of `outer`."""
    undo = []
    for name, operands, parameters in reversed(outer):
        inverse = GATES[name].inverse
        assert inverse is not None
        inverse_name, _, inverse_parameters = inverse(*parameters)
        undo.append((inverse_name, operands, inverse_parameters))
    return [*outer, *inner, *undo]


def _gate(
    name: str,
    qubits: int,
    summary: str,
    rows: Rows | Callable[..., Rows],
    inverse: str | Callable[..., StandardCall] | None,
    steps: Callable[..., Sequence[StandardCall]] | None,
    parameters: str = "",
    controls: tuple[str, int] | None = None,
) -> None:
    """Add a row. A name as `inverse` is that gate with its first angle negated."""

    def by_name(*angles: Angle) -> StandardCall:
        return str(inverse), tuple(range(qubits)), (*[-a for a in angles[:1]], *angles[1:])

    _TABLE[name] = StandardGate(
        name,
        qubits,
        tuple(parameters),
        summary,
        rows if callable(rows) else lambda: rows,
        by_name if isinstance(inverse, str) else inverse,
        steps,
        controls,
    )


def _controlled(
    name: str,
    base: str,
    inverse: str | Callable[..., StandardCall] | None,
    steps: Callable[..., Sequence[StandardCall]] | None,
    count: int = 1,
) -> None:
    gate = GATES[base]
    summary = f"`{base}` under {('one control', 'two controls', 'three controls')[count - 1]}"

    def rows(*angles: float) -> Rows:
        return _under_controls(gate.rows(*angles), count)

    parameters = "".join(gate.parameter_names)
    _gate(name, gate.num_qubits + count, summary, rows, inverse, steps, parameters, (base, count))


def _under_controls(rows: Rows, count: int) -> Rows:
    ones = (1 << count) - 1
    return _identity_but(
        len(rows) << count,
        {
            (i << count | ones, j << count | ones): entry
            for i, row in enumerate(rows)
            for j, entry in enumerate(row)
        },
    )


def _identity_but(size: int, entries: Mapping[tuple[int, int], complex]) -> Rows:
    return [[entries.get((i, j), i == j) + 0j for j in range(size)] for i in range(size)]


def _block(size: int, i: int, j: int, rows: Rows) -> Rows:
    """The identity, but for a 2 by 2 matrix on basis states i and j."""
    (a, b), (c, d) = rows
    return _identity_but(size, {(i, i): a, (i, j): b, (j, i): c, (j, j): d})


def _rotation(pauli: Rows) -> Callable[[float], Rows]:
    def rows(t: float) -> Rows:
        return [
            [cos(t / 2) * (i == j) - 1j * sin(t / 2) * entry for j, entry in enumerate(row)]
            for i, row in enumerate(pauli)
        ]

    return rows


def _pair(first: Rows, second: Rows) -> Rows:
    return [[b * a for b in high for a in low] for high in second for low in first]


def _u(t: float, f: float, m: float, g: float = 0.0) -> Rows:
    c, s = cos(t / 2), sin(t / 2)
    # Phases are multiplied, since a sum of angles would round a small one away beside a large.
    whole, row, column = exp(1j * g), exp(1j * f), exp(1j * m)
    return [[whole * c, -whole * column * s], [whole * row * s, whole * row * column * c]]


def _r(t: float, f: float) -> Rows:
    c, s = cos(t / 2), sin(t / 2)
    return [[c, -1j * exp(-1j * f) * s], [-1j * exp(1j * f) * s, c]]


_X: Rows = [[0, 1], [1, 0]]
_Y: Rows = [[0, -1j], [1j, 0]]
_Z: Rows = [[1, 0], [0, -1]]
_SX: Rows = [[_P, _M], [_M, _P]]
_SXDG: Rows = [[_M, _P], [_P, _M]]

# fmt: off
_gate("gphase", 0, "the global phase exp(iθ)", lambda t: [[exp(1j * t)]], "gphase", None, "θ")

_gate("id", 1, "identity", [[1, 0], [0, 1]], "id", list)
_gate("h", 1, "Hadamard", [[_R, _R], [_R, -_R]], "h", None)
_gate("x", 1, "Pauli X", _X, "x", lambda: [_on("rx", "0", pi), _phase(pi / 2)])
_gate("y", 1, "Pauli Y", _Y, "y", lambda: [_on("ry", "0", pi), _phase(pi / 2)])
_gate("z", 1, "Pauli Z", _Z, "z", lambda: [_on("p", "0", pi)])
_gate("s", 1, "square root of Z", [[1, 0], [0, 1j]], "sdg", lambda: [_on("p", "0", pi / 2)])
_gate("sdg", 1, "inverse of `s`", [[1, 0], [0, -1j]], "s", lambda: [_on("p", "0", -pi / 2)])
_gate("t", 1, "fourth root of Z", [[1, 0], [0, _R + _R * 1j]], "tdg",
      lambda: [_on("p", "0", pi / 4)])
_gate("tdg", 1, "inverse of `t`", [[1, 0], [0, _R - _R * 1j]], "t",
      lambda: [_on("p", "0", -pi / 4)])
_gate("sx", 1, "square root of X", _SX, "sxdg", lambda: [_on("rx", "0", pi / 2), _phase(pi / 4)])
_gate("sxdg", 1, "inverse of `sx`", _SXDG, "sx",
      lambda: [_on("rx", "0", -pi / 2), _phase(-pi / 4)])
_gate("sy", 1, "square root of Y", [[_P, -_P], [_P, _P]], "sydg",
      lambda: [_on("ry", "0", pi / 2), _phase(pi / 4)])
_gate("sydg", 1, "inverse of `sy`", [[_M, _M], [-_M, _M]], "sy",
      lambda: [_on("ry", "0", -pi / 2), _phase(-pi / 4)])

_gate("rz", 1, "exp(-iθZ/2)", _rotation(_Z), "rz", None, "θ")
_gate("rx", 1, "exp(-iθX/2)", _rotation(_X), "rx",
      lambda t: _around([_on("h")], _on("rz", "0", t)), "θ")
_gate("ry", 1, "exp(-iθY/2)", _rotation(_Y), "ry",
      lambda t: _around([_on("sdg")], _on("rx", "0", t)), "θ")
_gate("r", 1, "rotation by θ about cos(φ)X + sin(φ)Y", _r, "r",
      lambda t, f: _around([_on("rz", "0", -f)], _on("rx", "0", t)), "θφ")
_gate("p", 1, "the phase exp(iλ) on state 1", lambda m: [[1, 0], [0, exp(1j * m)]], "p",
      lambda m: [_on("rz", "0", m), _phase(m / 2)], "λ")
_gate("u", 1, "any one-qubit gate, with a real top left entry", _u,
      lambda t, f, m: _on("u", "0", -t, -m, -f),
      lambda t, f, m: [_on("rz", "0", m), _on("ry", "0", t), _on("rz", "0", f),
                       _phase((f + m) / 2)], "θφλ")
_gate("u1", 1, "the older name of `p`", GATES["p"].rows, "u1", lambda m: [_on("p", "0", m)], "λ")
_gate("u2", 1, "`u` with θ = π/2", lambda f, m: _u(pi / 2, f, m),
      lambda f, m: _on("u2", "0", -m - pi, pi - f),
      lambda f, m: [_on("u", "0", pi / 2, f, m)], "φλ")
_gate("u3", 1, "the older name of `u`", _u, lambda t, f, m: _on("u3", "0", -t, -m, -f),
      lambda t, f, m: [_on("u", "0", t, f, m)], "θφλ")

_controlled("cx", "x", "cx", None)
_controlled("cy", "y", "cy", lambda: _around([_on("sdg", "1")], _on("cx", "01")))
_controlled("cz", "z", "cz", lambda: _around([_on("h", "1")], _on("cx", "01")))
_controlled("ch", "h", "ch", lambda: _around([_on("ry", "1", pi / 4)], _on("cx", "01")))
_controlled("cs", "s", "csdg", lambda: [_on("cp", "01", pi / 2)])
_controlled("csdg", "sdg", "cs", lambda: [_on("cp", "01", -pi / 2)])
_controlled("csx", "sx", None, lambda: _around([_on("h", "1")], _on("cs", "01")))
_controlled("crz", "rz", "crz",
            lambda t: [_on("rz", "1", t / 2), *_around([_on("cx", "01")], _on("rz", "1", -t / 2))])
_controlled("cry", "ry", "cry",
            lambda t: [_on("ry", "1", t / 2), *_around([_on("cx", "01")], _on("ry", "1", -t / 2))])
_controlled("crx", "rx", "crx", lambda t: _around([_on("h", "1")], _on("crz", "01", t)))
_controlled("cp", "p", "cp", lambda m: [_on("p", "0", m / 2), _on("crz", "01", m)])
_controlled("cu1", "u1", "cu1", lambda m: [_on("cp", "01", m)])
_controlled("cu3", "u3", lambda t, f, m: _on("cu3", "01", -t, -m, -f),
            lambda t, f, m: [_on("cu", "01", t, f, m, 0.0)])
_gate("cu", 2, "exp(iγ) times `u`, under one control",
      lambda t, f, m, g: _under_controls(_u(t, f, m, g), 1),
      lambda t, f, m, g: _on("cu", "01", -t, -m, -f, -g),
      lambda t, f, m, g: [
          _on("p", "0", g + (f + m) / 2), _on("rz", "1", (m - f) / 2),
          *_around([_on("cx", "01")], _on("rz", "1", -(f + m) / 2), _on("ry", "1", -t / 2)),
          _on("ry", "1", t / 2), _on("rz", "1", f)], "θφλγ")

_gate("swap", 2, "exchanges its qubits", _block(4, 1, 2, _X), "swap",
      lambda: _around([_on("cx", "01")], _on("cx", "10")))
_gate("sqrt_swap", 2, "square root of `swap`", _block(4, 1, 2, _SX), "sqrt_swapdg",
      lambda: _around([_on("cx", "01")], _on("csx", "10")))
_gate("sqrt_swapdg", 2, "inverse of `sqrt_swap`", _block(4, 1, 2, _SXDG), "sqrt_swap",
      lambda: _around([_on("cx", "01"), _on("h", "0")], _on("csdg", "10")))
_gate("iswap", 2, "`swap`, with i on states 01 and 10", _block(4, 1, 2, [[0, 1j], [1j, 0]]),
      lambda: _on("xx_plus_yy", "01", pi, 0.0),
      lambda: [_on("s", "0"), _on("s", "1"), _on("h", "0"), _on("dcx", "01"), _on("h", "1")])
_gate("sqrt_iswap", 2, "square root of `iswap`", _block(4, 1, 2, _r(-pi / 2, 0)),
      lambda: _on("xx_plus_yy", "01", pi / 2, 0.0), lambda: [_on("xx_plus_yy", "01", -pi / 2, 0.0)])
_gate("dcx", 2, "`cx` one way, then the other",
      [[1, 0, 0, 0], [0, 0, 0, 1], [0, 1, 0, 0], [0, 0, 1, 0]],
      lambda: _on("dcx", "10"), lambda: [_on("cx", "01"), _on("cx", "10")])
_gate("ecr", 2, "echoed cross-resonance",
      [[0, _R, 0, _R * 1j], [_R, 0, -_R * 1j, 0], [0, _R * 1j, 0, _R], [-_R * 1j, 0, _R, 0]], "ecr",
      lambda: [_on("s", "0"), _on("sx", "1"), _on("cx", "01"), _on("x", "0"), _phase(-pi / 4)])
_gate("magic", 2, "the change to the magic basis",
      [[_R, 0, _R * 1j, 0], [0, _R * 1j, 0, -_R], [0, _R * 1j, 0, _R], [_R, 0, -_R * 1j, 0]], None,
      lambda: [_on("s", "0"), _on("s", "1"), _on("h", "1"), _on("cx", "10")])

_gate("rzz", 2, "exp(-iθZZ/2)", _rotation(_pair(_Z, _Z)), "rzz",
      lambda t: _around([_on("cx", "01")], _on("rz", "1", t)), "θ")
_gate("rxx", 2, "exp(-iθXX/2)", _rotation(_pair(_X, _X)), "rxx",
      lambda t: _around([_on("cx", "01")], _on("rx", "0", t)), "θ")
_gate("ryy", 2, "exp(-iθYY/2)", _rotation(_pair(_Y, _Y)), "ryy",
      lambda t: _around([_on("sdg", "0"), _on("sdg", "1")], _on("rxx", "01", t)), "θ")
_gate("rzx", 2, "exp(-iθZX/2), with Z on the first qubit", _rotation(_pair(_Z, _X)), "rzx",
      lambda t: _around([_on("h", "1")], _on("rzz", "01", t)), "θ")
_gate("xx_plus_yy", 2, "rotation between states 01 and 10",
      lambda t, b: _block(4, 1, 2, _r(t, b)), "xx_plus_yy",
      lambda t, b: _around([_on("rz", "0", b)], _on("rxx", "01", t / 2), _on("ryy", "01", t / 2)),
      "θβ")
_gate("xx_minus_yy", 2, "rotation between states 00 and 11",
      lambda t, b: _block(4, 0, 3, _r(t, b)), "xx_minus_yy",
      lambda t, b: _around([_on("rz", "1", -b)], _on("rxx", "01", t / 2), _on("ryy", "01", -t / 2)),
      "θβ")

_controlled("ccz", "z", "ccz", lambda: [
    _on("cx", "12"), _on("tdg", "2"), _on("cx", "02"), _on("t", "2"), _on("cx", "12"),
    _on("tdg", "2"), _on("cx", "02"), _on("t", "2"), _on("t", "1"), _on("t", "0"),
    *_around([_on("cx", "01")], _on("tdg", "1"))], count=2)
_controlled("ccx", "x", "ccx", lambda: _around([_on("h", "2")], _on("ccz", "012")), count=2)
_controlled("cswap", "swap", "cswap", lambda: _around([_on("cx", "21")], _on("ccx", "012")))
_controlled("c3sx", "sx", None, lambda: _around(
    [_on("h", "3")],
    _on("cp", "23", pi / 4), *_around([_on("ccx", "012")], _on("cp", "23", -pi / 4)),
    _on("cp", "13", pi / 8), *_around([_on("cx", "01")], _on("cp", "13", -pi / 8)),
    _on("cp", "03", pi / 8)), count=3)
_gate("rccx", 3, "`ccx` up to relative phases",
      _identity_but(8, {(3, 3): 0, (3, 7): -1j, (7, 3): 1j, (7, 7): 0, (5, 5): -1}), "rccx",
      lambda: _around([_on("h", "2"), _on("t", "2"), _on("cx", "12"), _on("tdg", "2")],
                      _on("cx", "02")))
_RCCCX_ENDS = _around([_on("h", "3"), _on("t", "3")], _on("cx", "23"))
_gate("rcccx", 4, "X under three controls, up to relative phases",
      _identity_but(16, {(3, 3): 1j, (11, 11): -1j, (7, 7): 0, (7, 15): 1, (15, 7): -1,
                         (15, 15): 0}), None,
      lambda: [*_RCCCX_ENDS,
               *[_on("cx", "03"), _on("t", "3"), _on("cx", "13"), _on("tdg", "3")] * 2,
               *_RCCCX_ENDS])
# fmt: on

GPHASE = GATES["gphase"]


def _gate_named(name: str) -> StandardGate:
    return GATES[name]


# Gates are compared with `is`, so a pickle or a deep copy must give the table's own object.
copyreg.pickle(StandardGate, lambda gate: (_gate_named, (gate.name,)))
