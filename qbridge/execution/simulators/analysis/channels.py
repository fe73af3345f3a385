"""A program's own noise: cQASM's error model as channels, and which channels are Pauli errors."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from math import fsum, sqrt
from typing import TypeAlias

import numpy as np

from qbridge.ir.gate_table import GATES
from qbridge.ir.instructions import Apply, Block, Channel, Instruction, Noise
from qbridge.ir.linear_algebra.channels import pauli_probabilities
from qbridge.ir.linear_algebra.matrices import matrix_of
from qbridge.ir.module import Module
from qbridge.ir.walk import map_blocks

PauliTerms: TypeAlias = tuple[tuple[str, float], ...]

_WIDEST_PAULI_CHANNEL = 5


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


def pauli_terms(channel: Channel) -> PauliTerms | None:
    """For a mixture of Pauli errors: each with its chance, the first operand's letter first."""
    if len(channel.kraus[0]) > 1 << _WIDEST_PAULI_CHANNEL:
        return None
    return _terms_of_channel(channel)


# A circuit from Cirq may have many channels that are equal.
@lru_cache(maxsize=256)
def _terms_of_channel(channel: Channel) -> PauliTerms | None:
    kraus = np.array(channel.kraus, dtype=complex)
    return _terms_of_bytes(kraus.tobytes(), kraus.shape)


@lru_cache(maxsize=256)
def _terms_of_bytes(kraus: bytes, shape: tuple[int, ...]) -> PauliTerms | None:
    chances = pauli_probabilities(list(np.frombuffer(kraus, dtype=complex).reshape(shape)))
    total = fsum(chances.values()) if chances else 1
    return tuple([(label, each / total) for label, each in chances.items()]) if chances else None
