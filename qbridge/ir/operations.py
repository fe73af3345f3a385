"""Builds gate applications, and controls, inverts, raises and expands them, exactly."""

from __future__ import annotations

from collections.abc import Sequence

from qbridge.errors import NOWHERE
from qbridge.ir.angles import Angle
from qbridge.ir.gate_table import GATES, GPHASE
from qbridge.ir.gates import (
    Controlled,
    DefinedGate,
    Gate,
    Inverse,
    Power,
    StandardCall,
    StandardGate,
)
from qbridge.ir.instructions import Apply, Block
from qbridge.ir.walk import bind, remap_qubits

_CONTROLLED_TWINS = {gate.controls: gate for gate in GATES.values() if gate.controls}


def standard(name: str, *qubits: int, parameters: Sequence[Angle] = (), at: int = NOWHERE) -> Apply:
    return Apply(GATES[name], qubits, tuple(parameters), at)


def phase(angle: Angle, at: int = NOWHERE) -> Apply:
    return Apply(GPHASE, (), (angle,), at)


def on_own_qubits(operation: Apply) -> Apply:
    """The same gate and parameters on the qubits 0, 1, ..."""
    return operation._replace(qubits=tuple(range(len(operation.qubits))))


def without_modifiers(gate: Gate) -> Gate:
    while isinstance(gate, Controlled | Inverse | Power):
        gate = gate.base
    return gate


def split_controls(gate: Gate) -> tuple[Gate, tuple[int, ...]]:
    """The gate under all controls, those of `cx` and its like included, and their states."""
    states: tuple[int, ...] = ()
    while isinstance(gate, Controlled):
        states, gate = states + gate.states, gate.base
    if isinstance(gate, StandardGate) and gate.controls:
        return GATES[gate.controls[0]], states + (1,) * gate.controls[1]
    return gate, states


def controlled(gate: Gate, states: Sequence[int]) -> Gate:
    """The gate under more controls, as a standard gate where the table has it."""
    base, inner = split_controls(gate)
    states = (*states, *inner)
    if base is GPHASE and states and states[-1] == 1:
        base, states = GATES["p"], states[:-1]
    if not states:
        return base
    if isinstance(base, StandardGate) and all(states):
        return _CONTROLLED_TWINS.get((base.name, len(states))) or Controlled(base, states)
    return Controlled(base, states)


def under_controls(operation: Apply, controls: Sequence[int], states: Sequence[int]) -> Apply:
    gate, qubits, parameters, at = operation
    return Apply(controlled(gate, states), (*controls, *qubits), parameters, at)


def inverted(operation: Apply) -> Apply:
    """The inverse, as a standard gate where the table has it."""
    gate, qubits, parameters, at = operation
    if isinstance(gate, StandardGate) and gate.inverse:
        return _placed(gate.inverse(*parameters), qubits, at)
    if isinstance(gate, Inverse):
        return Apply(gate.base, qubits, parameters, at)
    if isinstance(gate, Power):
        return Apply(gate, qubits, (-parameters[0], *parameters[1:]), at)
    base, states = split_controls(gate)
    if states:
        inner = inverted(Apply(base, qubits[len(states) :], parameters, at))
        return under_controls(inner, qubits[: len(states)], states)
    return Apply(Inverse(gate), qubits, parameters, at)


def to_power(operation: Apply, exponent: Angle) -> Apply:
    if exponent in (1, -1):
        return operation if exponent == 1 else inverted(operation)
    gate, qubits, parameters, at = operation
    return Apply(Power(gate), qubits, (exponent, *parameters), at)


def expand_once(operation: Apply) -> Block | None:
    """One level down: a definition's body or a standard gate's decomposition, in place."""
    gate, qubits, parameters, at = operation
    if isinstance(gate, DefinedGate):
        values = dict(zip(gate.parameters, parameters, strict=True))
        return remap_qubits(bind(gate.body, values), qubits, at)
    if isinstance(gate, StandardGate) and gate.decomposition:
        return tuple([_placed(step, qubits, at) for step in gate.decomposition(*parameters)])
    return None


def _placed(step: StandardCall, qubits: tuple[int, ...], at: int) -> Apply:
    name, operands, parameters = step
    return Apply(GATES[name], tuple([qubits[i] for i in operands]), parameters, at)
