"""The caller's own gates, from `gates=`."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from qbridge.api.arguments.fragments import as_circuit
from qbridge.errors import QBridgeError, SourceError, quoted
from qbridge.frameworks.lazy_types import is_instance
from qbridge.frameworks.user_code import as_qbridge_error
from qbridge.ir.angles import Symbol
from qbridge.ir.gates import DefinedGate, Gate, MatrixGate
from qbridge.ir.instructions import Apply, Barrier, Delay, For
from qbridge.ir.linear_algebra.matrices import reversed_operands
from qbridge.ir.module import Module
from qbridge.ir.walk import walk
from qbridge.limits import Limits

# As strict as Qiskit, so that a matrix accepted here is not refused there.
_UNITARY_TOLERANCE = 1e-8


def as_gate(name: str, value: object, angles: Sequence[str] | None = None) -> Gate:
    """A matrix, whose first operand is the most significant; or a Qiskit or Cirq gate.

    Its free parameters are its angles, in the order of `angles` if that is given.
    """
    if not isinstance(name, str):
        raise SourceError(f"a name in gates= is a str, not {type(name).__name__}")
    try:
        module = _imported(value)
    except QBridgeError as fault:
        message = f"the gate {quoted(name)} in gates=: {fault.message}"
        raise type(fault)(message, hint=fault.hint) from fault.__cause__
    if not module:
        return _from_matrix(name, value)
    order = tuple(_angles_of(value, module.parameters) if angles is None else angles)
    if free := [each for each in module.parameters if each not in order]:
        problem = f"has the free parameter {quoted(free[0])}"
        raise _refused(name, problem, "make it an argument of the function")
    return _from_module(name, module, order)


def _angles_of(value: Any, free: Sequence[str]) -> list[str]:
    """In the order of the gate's own arguments. A circuit has none, so there it is by name."""
    groups: list[Collection[str]] = []
    if free and is_instance(value, "cirq", "Gate"):
        fields = inspect.signature(type(value)).parameters
        groups = [
            sys.modules["cirq"].parameter_names(getattr(value, each, None)) for each in fields
        ]
    elif isinstance(arguments := getattr(value, "params", None), list):
        groups = [{symbol.name for symbol in getattr(each, "parameters", ())} for each in arguments]
    return list(
        dict.fromkeys([name for group in (*groups, free) for name in free if name in group])
    )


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
    circuit: Any = value if isinstance(value, list | tuple) else as_circuit(value)
    if "qiskit" in sys.modules and isinstance(circuit, QuantumCircuit):
        return from_qiskit(circuit, Limits())
    if is_instance(circuit, "cirq", "AbstractCircuit"):
        from qbridge.frameworks.cirq.importing.circuit import import_circuit as from_cirq

        return from_cirq(circuit, Limits(), to_run=True)
    return None


def _from_module(name: str, module: Module, angles: tuple[str, ...]) -> Gate:
    if not all(isinstance(each, Apply | Barrier | Delay | For) for each in walk(module.body)):
        raise _refused(name, "is not unitary", "it may not measure, reset, branch or add noise")
    if not module.num_qubits:
        raise _refused(name, "acts on no qubit")
    match module.body:
        case (Apply(gate, qubits, own, _),) if qubits == tuple(range(module.num_qubits)):
            if own == tuple(map(Symbol, angles)):
                return gate
    return DefinedGate(name, module.num_qubits, angles, module.body)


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
