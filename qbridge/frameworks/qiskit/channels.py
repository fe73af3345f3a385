"""Noise channels, both ways. A Pauli channel is Aer's own error, for its stabilizer method."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from qiskit import circuit as qk
from qiskit.circuit.library import PauliGate
from qiskit.quantum_info import Kraus, Pauli, SuperOp

from qbridge.errors import SourceError
from qbridge.ir.instructions import Channel
from qbridge.ir.linear_algebra.channels import pauli_probabilities
from qbridge.ir.linear_algebra.matrices import preserves_trace

_LETTERS = {"id": "I", "x": "X", "y": "Y", "z": "Z"}


class ChannelExporter:
    """Equal Pauli channels of one circuit share an instruction, which is slow to make."""

    def __init__(self) -> None:
        self._by_channel: dict[Channel, Any] = {}
        self._by_chances: dict[tuple[tuple[str, float], ...], Any] = {}

    def instruction(self, channel: Channel, *, in_loop: bool) -> Any:
        """Aer draws its own error once a shot, so in a loop a channel stays Kraus operators."""
        if not in_loop and channel not in self._by_channel:
            self._by_channel[channel] = self._pauli_error(channel)
        if not in_loop and self._by_channel[channel] is not None:
            return self._by_channel[channel]
        width = len(channel.kraus[0]).bit_length() - 1
        return qk.Instruction("kraus", width, 0, [each.copy() for each in channel.kraus])

    def _pauli_error(self, channel: Channel) -> Any:
        chances = pauli_probabilities(channel.kraus)
        if chances is None or abs(sum(chances.values()) - 1) > 1e-12:
            return None
        # Qiskit's labels have the first operand last.
        terms = tuple([(letters[::-1], chance) for letters, chance in chances.items()])
        if terms not in self._by_chances:
            from qiskit_aer.noise import pauli_error

            self._by_chances[terms] = pauli_error(terms).to_instruction()
        return self._by_chances[terms]


def import_pauli_error(operation: Any) -> Channel | None:
    """One of Aer's errors that mixes Paulis, to the last digit, by a private attribute.

    None for any other, or without the attribute: its definition then gives the Kraus operators.
    """
    error = getattr(operation, "_quantum_error", None)
    if not hasattr(error, "circuits") or not hasattr(error, "probabilities"):
        return None
    assert error is not None
    kraus = []
    for circuit, chance in zip(error.circuits, error.probabilities, strict=True):
        total = Pauli("I" * operation.num_qubits)
        for each in circuit.data:
            if isinstance(each.operation, PauliGate):
                letters = each.params[0]
            elif (letters := _LETTERS.get(each.name)) is None or not each.is_standard_gate():
                return None
            total = total.compose(Pauli(letters), [circuit.find_bit(q).index for q in each.qubits])
        kraus.append(math.sqrt(chance) * total.to_matrix())
    return Channel(tuple(kraus))


def import_channel(operation: Any) -> Channel | None:
    """Qiskit's channels are plain instructions, which only their content tells from others."""
    size = 1 << operation.num_qubits
    shapes = {np.shape(each) for each in operation.params if isinstance(each, np.ndarray)}
    if operation.name == "superop" and shapes == {(size * size, size * size)}:
        operators = Kraus(SuperOp(operation.params[0])).data
    elif operation.name == "kraus" and shapes == {(size, size)}:
        operators = operation.params
    else:
        return None
    kraus = [np.array(each, dtype=complex) for each in operators]
    if kraus[0].ndim != 2 or not preserves_trace(kraus):
        raise SourceError("a noise channel does not preserve probability")
    return Channel(tuple(kraus))
