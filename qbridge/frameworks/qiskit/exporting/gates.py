"""The Qiskit operation of a gate that is not one of Qiskit's standard gates."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, assert_never

from qiskit import circuit as qk
from qiskit.circuit.library import UnitaryGate

from qbridge.frameworks.qiskit.exporting.angles import export_angle
from qbridge.frameworks.qiskit.standard_gates import TWINS, safe_name
from qbridge.frameworks.qiskit.synthesis import synthesise
from qbridge.ir.angles import symbols_in
from qbridge.ir.gate_table import GATES, GPHASE
from qbridge.ir.gates import (
    Controlled,
    DefinedGate,
    Gate,
    Inverse,
    MatrixGate,
    OpaqueGate,
    Power,
    StandardGate,
)
from qbridge.ir.instructions import Apply, Block
from qbridge.ir.linear_algebra.matrices import matrix_of
from qbridge.ir.operations import expand_once, inverted, on_own_qubits, split_controls, standard
from qbridge.limits import Limits
from qbridge.passes.control.unrolling import straight_line
from qbridge.passes.gates.blocks import backwards, each_under_controls

Define = Callable[[Block, int, Mapping[str, Any]], Any]
"""Makes the circuit of a block on that many qubits, with those Qiskit parameters."""

_LARGEST_SYNTHESISED_MATRIX = 2


class GateExporter:
    """Equal calls share one operation, so that a definition is built once."""

    def __init__(self, limits: Limits, define: Define) -> None:
        self._limits = limits
        self._define = define
        self._known: dict[tuple[Any, ...], Any] = {}

    def operation(self, call: Apply, parameters: Mapping[str, Any]) -> Any:
        gate, _, angles, at = call
        key = (gate, angles, *[parameters[name] for name in symbols_in(angles)])
        if key not in self._known:
            on_own_qubits = Apply(gate, tuple(range(gate.num_qubits)), angles, at)
            self._known[key] = self._make(on_own_qubits, parameters)
        return self._known[key]

    def _make(self, call: Apply, parameters: Mapping[str, Any]) -> Any:
        gate, _, angles, at = call
        values = [export_angle(angle, parameters) for angle in angles]
        match gate:
            case StandardGate() if gate in TWINS:
                return TWINS[gate](*values)
            case StandardGate() | DefinedGate():
                return self._defined(call, values, parameters)
            case OpaqueGate(name, num_qubits):
                return qk.Gate(safe_name(name), num_qubits, values)
            case MatrixGate(matrix, name):
                return UnitaryGate(matrix.copy(), label=name, check_input=False)
            case Controlled():
                return self._controlled(call, parameters)
            case Inverse(base) if steps_of(call) is not None:
                return self._defined(call, values, parameters)
            case Inverse(base) if not isinstance(base, MatrixGate):
                forward = self.operation(call._replace(gate=base), parameters)
                return qk.AnnotatedOperation(forward, qk.InverseModifier())
            case Inverse() | Power():
                matrix = matrix_of(gate, angles, at, self._limits)
                return UnitaryGate(matrix.copy(), check_input=False)
            case _:
                assert_never(gate)

    def _defined(self, call: Apply, values: list[Any], parameters: Mapping[str, Any]) -> Any:
        made = qk.Gate(safe_name(_name(call.gate)), len(call.qubits), values)
        made.definition = self._define(steps_of(call) or (), len(call.qubits), parameters)
        return made

    def _controlled(self, call: Apply, parameters: Mapping[str, Any]) -> Any:
        base, states = split_controls(call.gate)
        count, state = len(states), sum(bit << i for i, bit in enumerate(states))
        inner = Apply(base, call.qubits[count:], call.parameters, call.at)
        if not inner.qubits:
            return self._controlled_phase(call, inner, states, parameters)
        plain = self.operation(inner, parameters)
        if base in TWINS and base not in _CONTROLLED_BY_STEPS:
            return plain.control(count, ctrl_state=state, annotated=False)
        steps = steps_of(inner)
        if isinstance(base, MatrixGate) and base.num_qubits <= _LARGEST_SYNTHESISED_MATRIX:
            steps = tuple(synthesise(inner))
        if steps is None:
            return qk.AnnotatedOperation(plain, qk.ControlModifier(count, ctrl_state=state))
        if base in TWINS:
            plain = self._defined(on_own_qubits(inner), list(plain.params), parameters)
        closed = each_under_controls(steps, range(count), (1,) * count)
        return qk.ControlledGate(
            safe_name(f"{'c' * count if count < 3 else f'c{count}'}{plain.name}"),
            len(call.qubits),
            plain.params,
            num_ctrl_qubits=count,
            definition=self._define(closed, len(call.qubits), parameters),
            ctrl_state=state,
            base_gate=plain,
        )

    def _controlled_phase(
        self, call: Apply, inner: Apply, states: Sequence[int], parameters: Mapping[str, Any]
    ) -> Any:
        """Qiskit has no controlled gate without a target."""
        steps = (inner,) if inner.gate is GPHASE else steps_of(inner)
        if steps is None:
            steps = tuple(
                synthesise(Apply(MatrixGate(matrix_of(inner.gate, inner.parameters)), ()))
            )
        flips = [standard("x", i) for i, state in enumerate(states) if not state]
        body = (*flips, *each_under_controls(steps, call.qubits, (1,) * len(states)), *flips)
        values = [export_angle(angle, parameters) for angle in call.parameters]
        made = qk.Gate("controlled_phase", len(states), values)
        made.definition = self._define(body, len(states), parameters)
        return made


# Qiskit's `control` loses the phase of `cu`, and names the others as gates of Aer's that it
# cannot unroll.
_CONTROLLED_BY_STEPS = {GATES["cu"], GATES["u2"]}


def _name(gate: Gate) -> str:
    if isinstance(gate, Inverse):
        return f"{_name(gate.base)}_dg"
    if isinstance(gate, Controlled):
        return f"c{_name(gate.base)}"
    return "power" if isinstance(gate, Power) else gate.name or "unitary"


def steps_of(call: Apply) -> Block | None:
    """One level down and without loops, or None for a gate that has no definition."""
    if not isinstance(call.gate, Inverse):
        body = expand_once(call)
        return None if body is None else tuple(straight_line(body))
    forward = call._replace(gate=call.gate.base)
    if (simpler := inverted(forward)).gate != call.gate:
        return (simpler,)
    body = steps_of(forward)
    return None if body is None else backwards(body)
