"""Noise for Aer: a program's own channels, a NoiseModel's basis, and a device's errors."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache
from itertools import product
from math import sqrt
from types import SimpleNamespace
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Instruction as QiskitInstruction
from qiskit.circuit import Parameter
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Pauli
from qiskit.transpiler import Target, TranspilerError
from qiskit_aer.noise import NoiseModel, pauli_error

from qbridge.errors import UnsupportedError, listed, quoted
from qbridge.execution.aer.labels import Labelled
from qbridge.execution.aer.lowering import aer_name, lowered, runs_under
from qbridge.frameworks.qiskit.importer import import_circuit
from qbridge.ir.gate_table import GATES, GPHASE
from qbridge.ir.gates import DefinedGate, Gate, StandardGate
from qbridge.ir.instructions import Apply, Block, Channel, Instruction, Noise
from qbridge.ir.matrices import matrix_of
from qbridge.ir.module import Module
from qbridge.ir.operations import opened
from qbridge.ir.walk import map_blocks
from qbridge.limits import Limits

_WIDEST_PAULI_CHANNEL = 3


def with_own_depolarizing(module: Module) -> Module:
    """With the error model that the program states as a channel after each gate."""
    chance = module.depolarizing
    if not chance:
        return module
    weights = {"id": 1 - chance, "x": chance / 3, "y": chance / 3, "z": chance / 3}
    channel = Channel(tuple(sqrt(weights[name]) * matrix_of(GATES[name]) for name in weights))

    def noisy(block: Block) -> Block:
        body: list[Instruction] = []
        for each in block:
            body.append(map_blocks(each, noisy))
            if isinstance(each, Apply):
                body += [Noise(channel, (qubit,), each.at) for qubit in each.qubits]
        return tuple(body)

    return replace(module, body=noisy(module.body), depolarizing=0.0)


@lru_cache(maxsize=256)
def pauli_terms(channel: Channel) -> list[tuple[str, float]] | None:
    """The chance of each Pauli error, for a channel that is a mixture of them."""
    size = len(channel.kraus[0])
    if size > 1 << _WIDEST_PAULI_CHANNEL:
        return None
    labels = ["".join(each) for each in product("IXYZ", repeat=size.bit_length() - 1)]
    paulis = np.array([Pauli(label).to_matrix() for label in labels])
    weights = np.abs(np.einsum("pij,kji->kp", paulis, np.array(channel.kraus)) / size) ** 2
    if ((weights > 1e-28).sum(axis=1) > 1).any():
        return None
    chances = weights.sum(axis=0) / weights.sum()
    return [(label, float(each)) for label, each in zip(labels, chances, strict=True) if each]


def channel_instruction(channel: Channel) -> Any:
    """Pauli errors are given as such, since the stabilizer method takes no Kraus operators."""
    if terms := pauli_terms(channel):
        return pauli_error(terms).to_instruction()
    width = len(channel.kraus[0]).bit_length() - 1
    return QiskitInstruction("kraus", width, 0, list(channel.kraus))


def is_pauli_noise(model: NoiseModel) -> bool:
    allowed = {"id", "x", "y", "z", "pauli", "reset"}
    errors = [each for each in model.to_dict()["errors"] if each["type"] == "qerror"]
    steps = (step for error in errors for case in error["instructions"] for step in case)
    return all(step["name"] in allowed for step in steps)


def lowered_into_basis(module: Module, model: NoiseModel, method: str) -> Module:
    """In the gates that the model knows. Any other gate would run with no error at all."""
    runs = runs_under("statevector" if method in ("automatic", "stabilizer") else method)
    basis = frozenset(name for name in model.basis_gates if name in GATES and runs(GATES[name]))

    def native(gate: Gate) -> bool:
        kept = isinstance(gate, StandardGate | Labelled)
        return runs(gate) and (kept or aer_name(gate) in model.basis_gates)

    def translated(block: Block) -> Block:
        body: list[Instruction] = []
        for each in block:
            gate = each.gate if isinstance(each, Apply) else GPHASE
            if not isinstance(gate, StandardGate) or gate is GPHASE or gate.name in basis:
                body.append(map_blocks(each, translated))
            elif isinstance(each, Apply) and (twin := _in_basis(gate.name, basis)):
                body += opened(each._replace(gate=twin)) or ()
            else:
                raise UnsupportedError(
                    f"the gate {quoted(gate.name)} cannot be made from the noise model's basis "
                    f"gates, {listed(sorted(basis), 'and')}",
                    hint="add it with the model's add_basis_gates",
                    at=each.at,
                )
        return tuple(body)

    module = lowered(module, native)
    return replace(module, body=translated(module.body))


@lru_cache(maxsize=256)
def _in_basis(name: str, basis: frozenset[str]) -> DefinedGate | None:
    gate = GATES[name]
    symbols = tuple(f"a{index}" for index in range(gate.num_parameters))
    circuit = QuantumCircuit(gate.num_qubits)
    twin = get_standard_gate_name_mapping()[name].base_class(*map(Parameter, symbols))
    circuit.append(twin, circuit.qubits)
    try:
        circuit = transpile(circuit, basis_gates=sorted(basis), optimization_level=0)
    except TranspilerError:
        return None
    return DefinedGate(name, gate.num_qubits, symbols, import_circuit(circuit, Limits()).body)


def device_noise(device: Any, qubits: Collection[int]) -> NoiseModel:
    """A device's errors on these qubits alone: the whole of a large one takes half a minute."""
    whole = device.target
    part = Target(num_qubits=whole.num_qubits, dt=whole.dt, qubit_properties=whole.qubit_properties)
    for name, places in whole.items():
        used = {place: own for place, own in places.items() if place and set(place) <= set(qubits)}
        if used:
            part.add_instruction(whole.operation_from_name(name), used, name=name)
    names = list(whole.operation_names)
    return NoiseModel.from_backend(
        SimpleNamespace(version=2, target=part, operation_names=names, dt=whole.dt),
        thermal_relaxation=bool(whole.qubit_properties),
    )
