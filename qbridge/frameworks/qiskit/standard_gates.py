"""The Qiskit class of each standard gate, and the gate names that Qiskit and Aer reserve."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from qiskit.circuit import CONTROL_FLOW_OP_NAMES, CircuitInstruction, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping

from qbridge.ir.gate_table import GATES, GPHASE
from qbridge.ir.gates import StandardGate

_SAMPLES = get_standard_gate_name_mapping()

BY_QISKIT_NAME: Mapping[str, StandardGate] = {
    "global_phase": GPHASE,
    **{name: gate for name, gate in GATES.items() if name in _SAMPLES},
}
TWINS: Mapping[StandardGate, Any] = {
    gate: _SAMPLES[name].base_class for name, gate in BY_QISKIT_NAME.items()
}

_AER_NAMES = """
    cu2 diagonal initialize jump kraus mark mcp mcphase mcr mcrx mcry mcrz mcswap mcsx mcu mcu1 mcu2
    mcu3 mcx mcx_gray mcy mcz multiplexer pauli qerror_loc quantum_channel roerror superop u0
    unitary aer_store
"""
_TRANSPILER_NAMES = """
    FullAdder HalfAdder IntComp ModularAdder Multiplier PauliEvolution WeightedSum annotated barrier
    break_loop continue_loop clifford linear_function mcmt pauli_product_measurement
    pauli_product_rotation permutation qft snapshot store
"""
_RESERVED = {*_SAMPLES, *CONTROL_FLOW_OP_NAMES, *_AER_NAMES.split(), *_TRANSPILER_NAMES.split()}
_OPEN_CONTROLS = re.compile(r"_o\d+$")


def safe_name(name: str) -> str:
    """A name for a gate of the user's, which the transpiler and Aer cannot take for their own."""
    if name.startswith(("save_", "set_")):
        return f"gate_{name}"
    return f"{name}_1" if _OPEN_CONTROLS.sub("", name) in _RESERVED else name or "gate"


class Appender(NamedTuple):
    """How to make the instruction of each standard gate, and to add many to a circuit."""

    makers: Mapping[StandardGate, Callable[[Any, Sequence[Any]], Any]]
    extend: Callable[[Any, list[Any]], None]


def fastest_appender() -> Appender:
    """Three times as fast as `public_appender`, by private attributes, while Qiskit has them."""
    try:
        makers = {
            gate: partial(CircuitInstruction.from_standard, twin._standard_gate)
            for gate, twin in TWINS.items()
        }
        trial = QuantumCircuit(1)
        trial._data.extend([makers[GATES["rx"]](tuple(trial.qubits), (1.0,))])
    except (AttributeError, TypeError):
        return public_appender()
    return Appender(makers, lambda circuit, instructions: circuit._data.extend(instructions))


def public_appender() -> Appender:
    def make(twin: Any, qubits: Any, parameters: Sequence[Any]) -> Any:
        return CircuitInstruction(twin(*parameters), qubits)

    def extend(circuit: Any, instructions: list[Any]) -> None:
        for instruction in instructions:
            circuit._append(instruction)  # Documented as public, despite its name.

    return Appender({gate: partial(make, twin) for gate, twin in TWINS.items()}, extend)


APPENDER = fastest_appender()
