"""The two conversions, for the adapters that run one framework's passes in the other."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import cirq

from qbridge.frameworks.cirq.exporting.circuit import export_circuit as export_cirq
from qbridge.frameworks.cirq.importing.circuit import import_circuit as import_cirq
from qbridge.frameworks.qiskit.exporting.circuit import export_circuit as export_qiskit
from qbridge.frameworks.qiskit.importing.circuit import import_circuit as import_qiskit
from qbridge.frameworks.qiskit.synthesis import synthesise
from qbridge.interpreter_settings import headroom
from qbridge.limits import Limits
from qbridge.passes.variables.lowering import lower_variables


def cirq_to_qiskit(circuit: cirq.AbstractCircuit, qubits: Sequence[cirq.Qid] | None = None) -> Any:
    with headroom(Limits()):
        module = import_cirq(circuit, Limits(), numbered=True, qubit_order=qubits)
        with module.sources.locating():
            return export_qiskit(module)


def qiskit_to_cirq(circuit: Any, qubits: Sequence[cirq.Qid] | None = None) -> cirq.Circuit:
    with headroom(Limits()):
        module = import_qiskit(circuit, Limits(), numbered=True)
        with module.sources.locating():
            return export_cirq(lower_variables(module), synthesise, qubits)
