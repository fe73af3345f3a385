"""Noise for Aer: a program's own channels, a NoiseModel, and a device's errors."""

from __future__ import annotations

from collections.abc import Collection
from copy import deepcopy
from dataclasses import replace
from functools import lru_cache
from itertools import product
from math import sqrt
from types import SimpleNamespace
from typing import Any

import numpy as np
from qiskit.circuit import Instruction as QiskitInstruction
from qiskit.quantum_info import Pauli
from qiskit.transpiler import Target
from qiskit_aer.noise import NoiseModel, amplitude_damping_error, pauli_error

from qbridge.ir.gate_table import GATES
from qbridge.ir.instructions import Apply, Block, Channel, Instruction, Measure, Noise
from qbridge.ir.matrices import matrix_of
from qbridge.ir.module import Module
from qbridge.ir.walk import map_blocks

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


def channel_instruction(channel: Channel, *, in_loop: bool) -> Any:
    """Pauli errors are given as such, since the stabilizer method takes no Kraus operators.

    But Aer draws those once a shot, so every pass of a loop would get the same.
    """
    if not in_loop and (terms := pauli_terms(channel)):
        return pauli_error(terms).to_instruction()
    width = len(channel.kraus[0]).bit_length() - 1
    return QiskitInstruction("kraus", width, 0, list(channel.kraus))


def drawn_in_each_pass(model: NoiseModel) -> NoiseModel:
    """Aer draws a model's errors once a shot, unless any of them has Kraus operators."""
    model = deepcopy(model)
    model.add_all_qubit_quantum_error(amplitude_damping_error(0.5), "qbridge_unused")
    return model


def with_one_record_a_bit(body: Block, spare: int) -> Block:
    """For a block that reads no bit. Measurements that are overwritten go to the spare bit, since
    Aer would apply the readout errors of them all to the last."""
    last = {each.bit: place for place, each in enumerate(body) if isinstance(each, Measure)}
    return tuple(
        [
            replace(each, bit=spare)
            if isinstance(each, Measure) and last[each.bit] > place
            else each
            for place, each in enumerate(body)
        ]
    )


def is_pauli_noise(model: NoiseModel, *, delays: bool) -> bool:
    # A model from a backend relaxes delays by a pass, which nothing public tells of.
    if delays and getattr(model, "_custom_noise_passes", True):
        return False
    allowed = {"id", "x", "y", "z", "pauli", "reset"}
    errors = [each for each in model.to_dict()["errors"] if each["type"] == "qerror"]
    steps = (step for error in errors for case in error["instructions"] for step in case)
    return all(step["name"] in allowed for step in steps)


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
