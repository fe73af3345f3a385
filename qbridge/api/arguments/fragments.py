"""Makes a circuit of a single gate, operation or moment, or of a list of operations."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from typing import Any

from qbridge.errors import SourceError, counted
from qbridge.frameworks.user_code import as_qbridge_error


def as_circuit(value: Any, qubits: Sequence[Any] | None = None) -> Any:
    """A circuit of the value's own framework. Anything else comes back as it is.

    A Cirq gate is put on the first of `qubits`, by default on `cirq.LineQubit`s.
    """
    value = list(value) if isinstance(value, Iterator) else value
    try:
        # Whoever holds a framework's object has imported the framework.
        if "qiskit" in sys.modules and (circuit := _qiskit_circuit(value)) is not None:
            return circuit
        if "cirq" in sys.modules and (circuit := _cirq_circuit(value, qubits)) is not None:
            return circuit
    except Exception as error:
        raise as_qbridge_error(error, f"making a circuit of a {type(value).__name__}")  # noqa: B904
    return value


def _qiskit_circuit(value: Any) -> Any:
    from qiskit.circuit import CircuitInstruction, Operation, QuantumCircuit

    if isinstance(value, Operation):
        circuit = QuantumCircuit(value.num_qubits, *filter(None, [value.num_clbits]))
        circuit.append(value, circuit.qubits, circuit.clbits)
        return circuit
    listed = [value] if isinstance(value, CircuitInstruction) else value
    if isinstance(listed, str | bytes) or not isinstance(listed, Sequence):
        return None
    if not all(isinstance(each, CircuitInstruction) for each in listed):
        return None
    # Bits keep their places where their registers can be told: a bit has no public way to its own.
    bits = [bit for each in listed for bit in (*each.qubits, *each.clbits)]
    registers = dict.fromkeys(getattr(bit, "_register", None) for bit in bits)
    circuit = QuantumCircuit(*[each for each in registers if each is not None])
    known = {*circuit.qubits, *circuit.clbits}
    circuit.add_bits([bit for bit in dict.fromkeys(bits) if bit not in known])
    for each in listed:
        circuit.append(each)
    return circuit


def _cirq_circuit(value: Any, qubits: Sequence[Any] | None) -> Any:
    import cirq

    if isinstance(value, cirq.Gate):
        own = qubits[: cirq.num_qubits(value)] if isinstance(qubits, Sequence) else None
        if own is not None and len(own) < cirq.num_qubits(value):
            needed = counted(cirq.num_qubits(value), "qubit")
            raise SourceError(f"the gate acts on {needed}, and qubit_order= names {len(own)}")
        if own is None or not all(isinstance(each, cirq.Qid) for each in own):
            shape = cirq.qid_shape(value)
            plain = set(shape) <= {2}
            own = cirq.LineQubit.range(len(shape)) if plain else cirq.LineQid.for_gate(value)
        return cirq.Circuit(value.on(*own))
    if isinstance(value, cirq.Operation | cirq.Moment):
        return cirq.Circuit(value)
    if not isinstance(value, list | tuple):
        return None
    try:
        parts = list(cirq.flatten_to_ops_or_moments(value))
    except TypeError:
        return None
    from qbridge.frameworks.cirq.untrusted import TextGuard

    # Laying operations out resolves the subcircuits among them.
    guard = TextGuard()
    return cirq.Circuit(p if isinstance(p, cirq.Moment) else guard.operation(p) for p in parts)
