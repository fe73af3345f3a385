"""Gates that `gates=` gives as functions of their angles.

A reader sees an opaque gate in the place of each. Afterwards the function is called for each set of
angles that the program uses, so it may be any Python code, such as NumPy's for a matrix.
"""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from qbridge.api.arguments.user_gates import as_gate
from qbridge.errors import QBridgeError, SourceError, UnsupportedError, counted, quoted
from qbridge.frameworks.lazy_types import is_instance
from qbridge.frameworks.user_code import as_qbridge_error
from qbridge.interpreter_settings import callers_settings
from qbridge.ir.angles import Angle, numeric
from qbridge.ir.gates import Controlled, DefinedGate, Gate, Inverse, OpaqueGate, Power
from qbridge.ir.instructions import Apply, Block
from qbridge.ir.module import Module
from qbridge.ir.walk import bind, map_blocks
from qbridge.limits import StepBudget
from qbridge.passes.analysis.survey import survey

# Only to learn how many qubits the gate has.
_TRIAL_ANGLE = 0.5
_STEPS_A_GATE = 10
_SYMBOL_CLASSES = {"qiskit.circuit": "Parameter", "sympy": "Symbol"}


@dataclass(frozen=True, slots=True)
class _FunctionGate(OpaqueGate):
    function: Callable[..., Any]

    def at(self, angles: Sequence[Any], symbols: Sequence[str] = ()) -> Gate:
        gate = _called(self.name, self.function, angles, symbols)
        if gate.num_qubits != self.num_qubits:
            raise SourceError(
                f"the gate {quoted(self.name)} in gates= has {counted(self.num_qubits, 'qubit')} "
                f"for some angles and {gate.num_qubits} for others"
            )
        return gate


def user_gates(given: Mapping[str, Any]) -> dict[str, Gate]:
    """The gates of `gates=`, in any of their forms."""
    gates: dict[str, Gate] = {}
    for name, value in given.items():
        if count := _count_angles(value):
            size = _called(name, value, [_TRIAL_ANGLE] * count, ()).num_qubits
            gates[name] = _FunctionGate(name, size, count, value)
        else:
            gates[name] = as_gate(name, value)
    return gates


def with_functions_called(module: Module, gates: Mapping[str, Gate]) -> Module:
    if not any(isinstance(gate, _FunctionGate) for gate in gates.values()):
        return module
    return replace(module, body=_Caller(StepBudget(module.limits)).block(module.body))


def _count_angles(value: Any) -> int:
    """The arguments that a function or a class needs. Cirq's gates can be called too, on qubits."""
    is_cirq_gate = is_instance(value, "cirq", "Gate")
    if is_cirq_gate or not callable(value):
        return 0
    try:
        parameters = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return 0
    positional = [each for each in parameters if each.kind <= each.POSITIONAL_OR_KEYWORD]
    return sum(each.default is each.empty for each in positional)


def _called(
    name: str, function: Callable[..., Any], angles: Sequence[Any], symbols: Sequence[str]
) -> Gate:
    try:
        with callers_settings():
            value = function(*angles)
    except Exception as fault:
        raise as_qbridge_error(fault, f"the gate {quoted(name)} in gates=")  # noqa: B904
    return as_gate(name, value, symbols)


class _Caller:
    def __init__(self, budget: StepBudget) -> None:
        self._budget = budget
        self._affected: dict[Gate, bool] = {}
        self._made: dict[tuple[Gate, tuple[float, ...] | None], Gate] = {}

    def block(self, block: Block) -> Block:
        made = []
        for each in block:
            if not isinstance(each, Apply):
                each = map_blocks(each, self.block)
            elif self._is_affected(each.gate):
                try:
                    gate, angles = self._call(each.gate, each.parameters, each.at)
                except QBridgeError as fault:
                    fault._at = each.at if fault._at < 0 else fault._at
                    raise
                each = Apply(gate, each.qubits, angles, each.at)
            made.append(each)
        return tuple(made)

    def _is_affected(self, gate: Gate) -> bool:
        if gate not in self._affected:
            parts = survey(gate.body).gates if isinstance(gate, DefinedGate) else set()
            if isinstance(gate, Controlled | Inverse | Power):
                parts = {gate.base}
            is_function = isinstance(gate, _FunctionGate)
            self._affected[gate] = is_function or any(map(self._is_affected, parts))
        return self._affected[gate]

    def _call(
        self, gate: Gate, angles: tuple[Angle, ...], at: int
    ) -> tuple[Gate, tuple[Angle, ...]]:
        if isinstance(gate, Controlled | Inverse | Power):
            own = angles[: isinstance(gate, Power)]
            base, rest = self._call(gate.base, angles[len(own) :], at)
            return replace(gate, base=base), own + rest
        numbers = numeric(angles)
        if (gate, numbers) not in self._made:
            self._budget.spend(at, _STEPS_A_GATE)
            self._made[gate, numbers] = self._for_angles(gate, numbers)
        return self._made[gate, numbers], angles if numbers is None else ()

    def _for_angles(self, gate: Gate, numbers: tuple[float, ...] | None) -> Gate:
        """The gate at these angles, or with None, one that still takes them."""
        if isinstance(gate, _FunctionGate):
            return _symbolic(gate) if numbers is None else gate.at(numbers)
        assert isinstance(gate, DefinedGate)
        if numbers is None:
            return replace(gate, body=self.block(gate.body))
        body = bind(gate.body, dict(zip(gate.parameters, numbers, strict=True)))
        return replace(gate, parameters=(), body=self.block(body))


def _symbolic(gate: _FunctionGate) -> Gate:
    """For an angle that is a free parameter, the function must take a framework's symbols."""
    names, cause = [f"p{index}" for index in range(gate.num_parameters)], None
    for home, kind in _SYMBOL_CLASSES.items():
        if home in sys.modules:
            try:
                return gate.at([*map(getattr(sys.modules[home], kind), names)], names)
            except QBridgeError as fault:
                cause = fault
    raise UnsupportedError(
        f"the function for {quoted(gate.name)} in gates= needs numbers, not a free parameter",
        hint="give the parameter its value with inputs=, or return a Qiskit or a Cirq gate",
    ) from cause
