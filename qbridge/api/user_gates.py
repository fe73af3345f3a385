"""The caller's own gates, from `gates=`."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from qbridge.api.fragments import as_circuit
from qbridge.errors import QBridgeError, SourceError, quoted
from qbridge.frameworks.user_code import as_qbridge_error
from qbridge.ir.gates import DefinedGate, Gate, MatrixGate
from qbridge.ir.instructions import Apply, Barrier, Delay, For
from qbridge.ir.matrices import reversed_operands
from qbridge.ir.module import Module
from qbridge.ir.walk import walk
from qbridge.limits import Limits

# As strict as Qiskit, so that a matrix accepted here is not refused there.
_UNITARY_TOLERANCE = 1e-8


def as_gate(name: str, value: object) -> Gate:
    """A matrix, whose first operand is the most significant; or a Qiskit or Cirq gate."""
    if not isinstance(name, str):
        raise SourceError(f"a name in gates= is a str, not {type(name).__name__}")
    try:
        module = _imported(value)
    except QBridgeError as fault:
        message = f"the gate {quoted(name)} in gates=: {fault.message}"
        raise type(fault)(message, hint=fault.hint) from fault.__cause__
    return _from_module(name, module) if module else _from_matrix(name, value)


def _imported(value: Any) -> Module | None:
    # Whoever holds a framework's gate has imported the framework.
    if "qiskit" in sys.modules:
        from qiskit import QuantumCircuit
        from qiskit.quantum_info import Operator

        from qbridge.frameworks.qiskit.importing.circuit import import_circuit as from_qiskit

        if isinstance(value, Operator):
            try:
                value = value.to_instruction()
            except ValueError as error:
                raise SourceError(f"Qiskit refuses it: {error}") from None
    circuit = value if isinstance(value, list | tuple) else as_circuit(value)
    if "qiskit" in sys.modules and isinstance(circuit, QuantumCircuit):
        return from_qiskit(circuit, Limits())
    if "cirq" in sys.modules and isinstance(circuit, sys.modules["cirq"].AbstractCircuit):
        from qbridge.frameworks.cirq.importing.circuit import import_circuit as from_cirq

        return from_cirq(circuit, Limits(), to_run=True)
    return None


def _from_module(name: str, module: Module) -> Gate:
    if module.parameters:
        problem = f"has the free parameter {quoted(module.parameters[0])}"
        raise _refused(name, problem, "give the parameter a value first")
    if not all(isinstance(each, Apply | Barrier | Delay | For) for each in walk(module.body)):
        raise _refused(name, "is not unitary", "it may not measure, reset, branch or add noise")
    if not module.num_qubits:
        raise _refused(name, "acts on no qubit")
    match module.body:
        case (Apply(gate, qubits, (), _),) if qubits == tuple(range(module.num_qubits)):
            return gate
    return DefinedGate(name, module.num_qubits, (), module.body)


def _from_matrix(name: str, value: object) -> Gate:
    try:
        matrix = np.array(value, dtype=complex)
    except (TypeError, ValueError, OverflowError):
        matrix = np.zeros(())
    except Exception as fault:
        raise as_qbridge_error(fault, f"the gate {quoted(name)} in gates=")  # noqa: B904
    if matrix.ndim == 0:
        kind = "a class, not a gate" if isinstance(value, type) else f"a {type(value).__name__}"
        raise _refused(name, f"is {kind}", "pass a matrix of numbers, a Qiskit or a Cirq gate")
    size = len(matrix)
    if matrix.shape != (size, size) or size < 2 or size & (size - 1):
        problem = f"has the shape {matrix.shape}"
        raise _refused(name, problem, "a gate's matrix is 2 by 2, 4 by 4, 8 by 8 and so on")
    with np.errstate(all="ignore"):
        error = np.abs(matrix.conj().T @ matrix - np.eye(size)).max()
    if not error <= _UNITARY_TOLERANCE:
        hint = f"its columns are orthonormal only to within {error:.1g}: give every digit"
        raise _refused(name, "is not unitary", hint if error < 0.01 else None)
    return MatrixGate(np.ascontiguousarray(reversed_operands(matrix)), name)


def _refused(name: str, problem: str, hint: str | None = None) -> SourceError:
    return SourceError(f"the gate {quoted(name)} in gates= {problem}", hint=hint)
