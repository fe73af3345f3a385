"""Writes the gate reference: `python docs/generate_gates.py > docs/gates.md`."""

from __future__ import annotations

import sys

import cirq

import qbridge
from qbridge.ir.angles import Symbol
from qbridge.ir.builder import Builder
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import StandardGate
from qbridge.ir.instructions import Apply
from qbridge.languages.cqasm.v3.gate_names import STANDARD as CQASM
from qbridge.languages.openqasm.v3.gate_names import STANDARD_GATES

QASM3 = {name: named.gate for name, named in STANDARD_GATES.items() if not named.phase}

INTRODUCTION = """\
# Gates

<!-- Generated from the gate table by docs/generate_gates.py. -->

These are the standard gates, which every reader and both frameworks share. Each has an exact
matrix, global phase included; a gate with Qiskit's name has Qiskit's matrix. Controls come first.
The Qiskit and Cirq columns show what `to_qiskit` and `to_cirq` give. Where a language has no name
for a gate, its writer defines or decomposes it.

| Gate | Qubits | Meaning | Qiskit | Cirq | cQASM 3 | OpenQASM 3 |
|---|---|---|---|---|---|---|"""


def program_of(gate: StandardGate) -> qbridge.Program:
    builder = Builder(qbridge.Limits())
    builder.parameters += gate.parameter_names
    qubits = tuple(builder.add_qubits("q", gate.num_qubits))
    builder.emit(Apply(gate, qubits, tuple(map(Symbol, gate.parameter_names))))
    return qbridge.Program(builder.finish())


def in_qiskit(gate: StandardGate) -> str:
    circuit = qbridge.to_qiskit(program_of(gate))
    names = [f"`{each.name}`" for each in circuit.data]
    return ", ".join(names + ["a global phase"] * (circuit.global_phase != 0))


def in_cirq(gate: StandardGate) -> str:
    gates = [each.gate for each in qbridge.to_cirq(program_of(gate)).all_operations()]
    if len(gates) > 1:
        return f"{len(gates)} operations"
    [twin] = gates
    plain = not gate.parameter_names and not isinstance(twin, cirq.MatrixGate | cirq.ControlledGate)
    return f"`{twin}`" if plain and "\n" not in str(twin) else f"`{type(twin).__name__}`"


def row(gate: StandardGate) -> str:
    parameters = f"({', '.join(gate.parameter_names)})" if gate.parameter_names else ""
    spellings = [
        ", ".join(f"`{name}`" for name, meaning in table.items() if meaning is gate)
        for table in (CQASM, QASM3)
    ]
    cells = [f"`{gate.name}{parameters}`", str(gate.num_qubits), gate.summary]
    return f"| {' | '.join([*cells, in_qiskit(gate), in_cirq(gate), *spellings])} |"


if __name__ == "__main__":
    sys.stdout.buffer.write("\n".join([INTRODUCTION, *map(row, GATES.values()), ""]).encode())
