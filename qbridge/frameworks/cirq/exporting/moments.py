"""Lays operations out in moments, as Cirq's EARLIEST strategy does, but several times faster."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection

import cirq


class Timeline:
    """Qubits are numbers here. Hot loops use `layers` and `depths` directly."""

    def __init__(self) -> None:
        self.layers: list[list[cirq.Operation]] = []
        self.depths: defaultdict[int, int] = defaultdict(int)
        """For each qubit in use, the first moment in which it is free."""
        self.written: dict[str, int] = {}
        """For each key, the moment after its last measurement."""
        self.read: dict[str, int] = {}
        """For each key, the moment after the last condition on it."""

    def place(
        self,
        operation: cirq.Operation,
        qubits: Collection[int],
        writes: Collection[str] = (),
        reads: Collection[str] = (),
    ) -> int:
        """Put the operation in the first moment after all that it depends on, and give that."""
        moment = 0
        for qubit in qubits:
            if self.depths[qubit] > moment:
                moment = self.depths[qubit]
        for key in writes:
            moment = max(moment, self.written.get(key, 0), self.read.get(key, 0))
        for key in reads:
            moment = max(moment, self.written.get(key, 0))
        if moment == len(self.layers):
            self.layers.append([])
        self.layers[moment].append(operation)
        for qubit in qubits:
            self.depths[qubit] = moment + 1
        for key in writes:
            self.written[key] = moment + 1
        for key in reads:
            self.read[key] = max(moment + 1, self.read.get(key, 0))
        return moment

    def moments(self) -> list[cirq.Moment]:
        return [cirq.Moment.from_ops(*layer) for layer in self.layers]
