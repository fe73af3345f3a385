"""A program with the noise that a run on Aer would give it, written out as channels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Choi

from qbridge.equivalence.branching.simulator import ReadoutErrors
from qbridge.errors import UnsupportedError
from qbridge.execution.simulators.aer.lowering import aer_name
from qbridge.execution.simulators.aer.noise.basis import lowered_into_basis
from qbridge.execution.simulators.aer.noise.delays import fixed_lengths
from qbridge.execution.simulators.aer.noise.labels import Labelled
from qbridge.ir.instructions import (
    Apply,
    Block,
    Channel,
    Delay,
    Instruction,
    Measure,
    Noise,
    Reset,
)
from qbridge.ir.module import Module
from qbridge.ir.walk import map_blocks

_ROUNDING = 1e-15


class NoisyProgram(NamedTuple):
    module: Module
    readout_errors: ReadoutErrors


def with_model_as_channels(module: Module, model: Any) -> NoisyProgram:
    """Each error of an Aer `NoiseModel` becomes a channel, in the place where Aer applies it."""
    if model is None:
        return NoisyProgram(module, {})
    module = lowered_into_basis(module, model, "automatic")
    errors = _Errors(model)
    body = errors.added_to(module.body)
    return NoisyProgram(replace(module, body=body), errors.of_readout(module.num_qubits))


class _Errors:
    def __init__(self, model: Any) -> None:
        try:
            # Aer has no public way to ask a model for the error of one instruction.
            self._local, self._default = model._local_quantum_errors, model._default_quantum_errors
            self._local_readout = model._local_readout_errors
            self._default_readout = model._default_readout_error
            self._delay_passes = model._pass_manager()
        except AttributeError:
            raise UnsupportedError(
                "the errors of a NoiseModel cannot be read in this version of Aer",
                hint="take shots instead",
            ) from None
        self._channels: dict[str, Channel] = {}

    def of_readout(self, num_qubits: int) -> ReadoutErrors:
        found = (self._local_readout.get((i,), self._default_readout) for i in range(num_qubits))
        return {i: np.array(each.probabilities) for i, each in enumerate(found) if each is not None}

    def added_to(self, block: Block) -> Block:
        body: list[Instruction] = []
        for each in block:
            match each:
                case Apply(Labelled(name=label, inner=gate), qubits):
                    body += [each._replace(gate=gate), *self._on(label, qubits, each.at)]
                case Apply(gate, qubits):
                    body += [each, *self._on(aer_name(gate), qubits, each.at)]
                case Measure(qubit):
                    body += [*self._on("measure", (qubit,), each.at), each]
                case Reset(qubit):
                    body += [each, *self._on("reset", (qubit,), each.at)]
                case Delay():
                    body += self._during(each)
                case _:
                    body.append(map_blocks(each, self.added_to))
        return tuple(body)

    def _on(self, name: str | None, qubits: tuple[int, ...], at: int) -> list[Noise]:
        error = self._local.get(name, {}).get(qubits, self._default.get(name))
        if error is None or not qubits:
            return []
        if error.num_qubits != len(qubits):
            raise UnsupportedError(f"the noise model's error on '{name}' has another width", at=at)
        if error.id not in self._channels:
            self._channels[error.id] = _channel_of(error.to_quantumchannel())
        return [Noise(self._channels[error.id], qubits, at)]

    def _during(self, delay: Delay) -> list[Noise]:
        noise = []
        for qubit in delay.qubits:
            for amount, unit in fixed_lengths(delay):
                noise += self._on("delay", (qubit,), delay.at)
                noise += [Noise(c, (qubit,), delay.at) for c in self._relaxing(qubit, amount, unit)]
        return noise

    def _relaxing(self, qubit: int, amount: float, unit: str) -> Sequence[Channel]:
        """A model that was made from a device relaxes a delay by a transpiler pass."""
        if self._delay_passes is None:
            return ()
        circuit = QuantumCircuit(qubit + 1)
        circuit.delay(round(amount) if unit == "dt" else amount, qubit, unit)
        added = [each.operation for each in self._delay_passes.run(circuit).data]
        return [_channel_of(each) for each in added if each.name != "delay"]


def _channel_of(error: Any) -> Channel:
    """Qiskit's own Kraus operators would leave out those with a probability below 1e-8."""
    weights, vectors = np.linalg.eigh(Choi(error).data)
    size = round(len(weights) ** 0.5)
    return Channel(
        tuple(
            np.sqrt(weight) * vector.reshape(size, size).T
            for weight, vector in zip(weights, vectors.T, strict=True)
            if weight > _ROUNDING
        )
    )
