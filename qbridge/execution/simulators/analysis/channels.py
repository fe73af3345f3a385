"""A program's own noise: cQASM's error model as channels, and which channels are Pauli errors."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from itertools import product
from math import sqrt

import numpy as np
from qiskit.quantum_info import Pauli

from qbridge.ir.gate_table import GATES
from qbridge.ir.instructions import Apply, Block, Channel, Instruction, Noise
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
    parts = np.einsum("pij,kji->kp", paulis, np.array(channel.kraus)) / size
    # The channel's chi matrix, which is the same for every choice of Kraus operators.
    chi = parts.T @ parts.conj()
    chances = chi.diagonal().real
    if np.abs(chi - np.diag(chances)).max() > 1e-15:
        return None
    chances = np.where(chances > 1e-28, chances, 0) / chances.sum()
    return [(label, float(each)) for label, each in zip(labels, chances, strict=True) if each]
