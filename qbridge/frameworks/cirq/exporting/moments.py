"""Lays operations out in moments, as Cirq's EARLIEST strategy does, but several times faster."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence

import cirq

from qbridge.frameworks.cirq.round_trip.restoring import RestoredMoment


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
        self._restored: dict[int, RestoredMoment] = {}
        self._next_restored = 0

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

    def place_moment(self, moment: RestoredMoment) -> None:
        """Put a restored moment after the last one. What follows on vacated qubits may join it."""
        free = [self.depths[qubit] for qubit in (*moment.busy, *moment.vacated)]
        number = max([self._next_restored, *free])
        self.layers += [[] for _ in range(number + 1 - len(self.layers))]
        self.layers[number][:0] = moment.operations
        self.depths.update(dict.fromkeys(moment.vacated, number))
        self.depths.update(dict.fromkeys(moment.busy, number + 1))
        self._restored[number], self._next_restored = moment, number + 1

    def used(self, qubits: Sequence[cirq.Qid]) -> set[int]:
        """The numbers of those of the qubits that have an operation."""
        if not any(each.vacated for each in self._restored.values()):
            return set(self.depths)
        busy = {qubit for layer in self.layers for each in layer for qubit in each.qubits}
        return {number for number, qubit in enumerate(qubits) if qubit in busy}

    def moment_numbers(self) -> dict[int, int]:
        """By layer, its place in the circuit. One that an edit has emptied has none."""
        empty_before = {number for number, each in self._restored.items() if not each.vacated}
        kept = [n for n, layer in enumerate(self.layers) if layer or n in empty_before]
        return {layer: number for number, layer in enumerate(kept)}

    def moments(self) -> list[cirq.Moment]:
        tags = {number: tuple(each.tags) for number, each in self._restored.items()}
        return [
            cirq.Moment.from_ops(*self.layers[n], tags=tags.get(n, ()))
            for n in self.moment_numbers()
        ]
