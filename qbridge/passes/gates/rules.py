"""Decomposition rules: each rewrites one gate into simpler ones, exact in phase."""

from __future__ import annotations

from dataclasses import dataclass
from math import pi
from typing import assert_never

from qbridge.errors import UnsupportedError, quoted
from qbridge.ir.gate_table import GATES, GPHASE
from qbridge.ir.gates import (
    Controlled,
    DefinedGate,
    Inverse,
    MatrixGate,
    OpaqueGate,
    Power,
    StandardGate,
)
from qbridge.ir.instructions import Apply, Block, Instruction
from qbridge.ir.linear_algebra.one_qubit import euler_angles, principal_phase
from qbridge.ir.operations import (
    controlled,
    expand_once,
    inverted,
    phase,
    split_controls,
    standard,
    under_controls,
)
from qbridge.limits import Limits, check
from qbridge.passes.gates.blocks import backwards, change_of_basis, each_under_controls
from qbridge.passes.gates.powers import power_of
from qbridge.passes.target import Synthesis, Target

_OLDER_NAMES = {"p": "u1", "u": "u3", "cp": "cu1"}
_IDLE_AT_ZERO = {GATES[name] for name in ("gphase", "p", "rx", "ry", "rz")}
# The gate is X between this one and its inverse.
_AS_X = {"y": ("sdg", ()), "z": ("h", ()), "h": ("ry", (pi / 4,))}


@dataclass(frozen=True)
class GateRules:
    target: Target
    synthesis: Synthesis
    limits: Limits

    def step(self, operation: Apply) -> Block:
        """Simpler instructions that do the same. Repetition is left as counted loops."""
        gate, qubits, parameters, at = operation
        match gate:
            case StandardGate():
                return self._standard(operation, gate)
            case DefinedGate():
                return expand_once(operation) or ()
            case MatrixGate():
                return self._matrix(operation, gate)
            case Controlled():
                return self._controlled(operation)
            case Inverse(base):
                plain = Apply(base, qubits, parameters, at)
                undone = inverted(plain)
                return (undone,) if undone.gate != gate else backwards(self.step(plain))
            case Power(base):
                plain = Apply(base, qubits, parameters[1:], at)
                return power_of(plain, parameters[0], self.limits)
            case OpaqueGate(name):
                changed = "a control, inverse or power of " if self.target.native(gate) else ""
                raise UnsupportedError(
                    f"{self.target.name} cannot hold {changed}the opaque gate {quoted(name)}",
                    hint="give the gate a definition",
                    at=at,
                )
            case _:
                assert_never(gate)

    def _standard(self, operation: Apply, gate: StandardGate) -> Block:
        _, qubits, parameters, at = operation
        if (older := GATES.get(_OLDER_NAMES.get(gate.name, ""))) and self.target.native(older):
            return (Apply(older, qubits, parameters, at),)
        if gate.name == "cu" and self.target.native(GATES["cu3"]):
            shift = standard("p", qubits[0], parameters=parameters[3:], at=at)
            return _without_idle((shift, Apply(GATES["cu3"], qubits, parameters[:3], at)))
        return self._decomposed(operation)

    def _decomposed(self, operation: Apply) -> Block:
        pieces = expand_once(operation)
        if pieces is None:
            message = f"{self.target.name} cannot hold the gate '{operation.gate}'"
            raise UnsupportedError(message, at=operation.at)
        return _without_idle(pieces)

    def _matrix(self, operation: Apply, gate: MatrixGate) -> Block:
        _, qubits, _, at = operation
        if not qubits:
            return (phase(principal_phase(complex(gate.matrix[0, 0])), at),)
        if len(qubits) == 1:
            *angles, shift = euler_angles(gate.matrix.tolist())
            turn = standard("u", *qubits, parameters=angles, at=at)
            return _without_idle((turn, phase(shift, at)))
        return self._synthesised(operation, 4 ** len(qubits))

    def _synthesised(self, operation: Apply, about: int) -> Block:
        check(self.limits, "instructions", about, operation.at)
        return tuple([each._replace(at=operation.at) for each in self.synthesis(operation)])

    def _controlled(self, operation: Apply) -> Block:
        gate, qubits, parameters, at = operation
        base, states = split_controls(gate)
        if (plainer := controlled(base, states)) != gate:
            return (Apply(plainer, qubits, parameters, at),)
        controls, inner = qubits[: len(states)], Apply(base, qubits[len(states) :], parameters, at)
        if not all(states):
            flips = [
                standard("x", q, at=at) for q, on in zip(controls, states, strict=True) if not on
            ]
            return *flips, under_controls(inner, controls, (1,) * len(states)), *flips
        if not isinstance(base, StandardGate):
            return _controlling(self.step(inner), controls)
        if (direct := self._known_controlled(operation, base.name, len(controls))) is not None:
            return direct
        return _controlling(self._for_controls(inner, base.name), controls)

    def _known_controlled(self, operation: Apply, name: str, count: int) -> Block | None:
        _, qubits, parameters, at = operation
        if name == "u" and count == 1:
            return (Apply(GATES["cu"], qubits, (*parameters, 0.0), at),)
        if name == "p" and count == 2:
            first, second, last = qubits
            half = standard("cp", second, last, parameters=[parameters[0] / 2], at=at)
            flip = standard("cx", first, second, at=at)
            return half, flip, inverted(half), flip, half._replace(qubits=(first, last))
        if name in ("x", "p"):
            return self._synthesised(operation, 50 * count if name == "x" else 8 * count**2)
        if name in ("rz", "ry") and not self.target.native(Controlled(GATES["p"], (1,) * count)):
            half = standard(name, qubits[-1], parameters=[parameters[0] / 2], at=at)
            flip = Apply(controlled(GATES["x"], (1,) * count), qubits, (), at)
            return half, flip, inverted(half), flip
        return None

    def _for_controls(self, inner: Apply, name: str) -> Block:
        """A form of a standard gate that costs little under controls."""
        _, qubits, parameters, at = inner
        if name in _AS_X:
            change = standard(_AS_X[name][0], *qubits, parameters=_AS_X[name][1], at=at)
            return change, standard("x", *qubits, at=at), inverted(change)
        if name == "rz":
            return Apply(GATES["p"], qubits, parameters, at), phase(-parameters[0] / 2, at)
        if name == "cu":
            turn = Apply(GATES["u"], qubits[1:], parameters[:3], at)
            pieces = _without_idle((turn, phase(parameters[3], at)))
            return each_under_controls(pieces, qubits[:1], (1,))
        return self._decomposed(inner)


def _without_idle(block: Block) -> Block:
    return tuple(
        [
            each
            for each in block
            if not (
                isinstance(each, Apply) and each.gate in _IDLE_AT_ZERO and each.parameters[0] == 0
            )
        ]
    )


def _controlling(block: Block, controls: tuple[int, ...]) -> Block:
    """The block under controls, of which a change of basis around it needs none."""
    phases: list[Instruction] = []
    rest: list[Instruction] = []
    for each in block:
        (phases if isinstance(each, Apply) and each.gate is GPHASE else rest).append(each)
    before, middle, after = change_of_basis(tuple(rest))
    return *before, *each_under_controls((*middle, *phases), controls, (1,) * len(controls)), *after
