"""Applies a `cirq.NoiseModel` as `Circuit.with_noise` does: moment by moment."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import cirq

from qbridge.errors import NOWHERE, UnsupportedError
from qbridge.execution.simulators.cirq.sampled_circuit import (
    SampledCircuit,
    exported,
    own_cirq_circuit,
)
from qbridge.execution.simulators.staging import Staged, staged_as_written, with_prints_deferred
from qbridge.execution.sweep import Sweep
from qbridge.frameworks.cirq.importing.circuit import import_circuit, import_records
from qbridge.frameworks.qiskit.synthesis import synthesise
from qbridge.frameworks.user_code import as_qbridge_error
from qbridge.ir.instructions import While
from qbridge.ir.module import Module
from qbridge.ir.walk import at_position, walk
from qbridge.passes.control.loop_bounds import count_finite_loops
from qbridge.passes.losses.declarations import CIRQ_SAMPLER
from qbridge.passes.pipeline import lower
from qbridge.passes.target import Control, Target

# Cirq would take a whole loop for one moment.
_WITHOUT_LOOPS = Target(
    name="a Cirq noise model",
    native=lambda _: True,
    control=Control.FULL,
    keeps=CIRQ_SAMPLER,
    noise=True,
    symbols=True,
)


def noisy_circuit(circuit: cirq.AbstractCircuit, noise: Any) -> cirq.Circuit:
    """`noise` is a `cirq.NoiseModel`, or a one-qubit channel for every qubit after every moment."""
    try:
        noisy = circuit.unfreeze(copy=False).with_noise(noise)
    except Exception as error:
        raise as_qbridge_error(error, f"the noise model {type(noise).__name__}") from error
    return cirq.Circuit.from_moments(*noisy, tags=circuit.tags)


def noisy_sweep(sweep: Sweep, noise: Any) -> Sweep | None:
    """For a program that came from Cirq: with the noise on its own moments."""
    if (circuit := own_cirq_circuit(sweep)) is None:
        return None
    noisy = noisy_circuit(circuit, noise)
    module = import_circuit(noisy, sweep.module.limits, to_run=True)
    return sweep._replace(module=module, cirq_circuit=noisy)


def noisy_export(module: Module, noise: Any) -> SampledCircuit:
    """With each gate in the earliest moment that it can take."""
    module = count_finite_loops(module)
    if loop := next((each for each in walk(module.body) if isinstance(each, While)), None):
        raise UnsupportedError(
            "a Cirq noise model cannot reach into a loop with no bound",
            hint="unroll it with max_iterations=N, or use an Aer NoiseModel",
            at=loop.at,
        )
    sampled = exported(lower(module, _WITHOUT_LOOPS, synthesise), markers=True)
    if len(sampled.circuit.all_qubits()) > len(module.own_qubits()):
        module.sources.warn("the noise model also acts on the program's helper qubits")
    return sampled._replace(circuit=noisy_circuit(sampled.circuit, noise))


def with_cirq_noise(module: Module, noise: Any, max_iterations: int | None) -> Staged:
    """Its qubits keep their numbers, and its bits are the records of the noisy circuit."""
    staged = staged_as_written(module, max_iterations)
    staged = with_prints_deferred(staged, "a run with Cirq's noise")
    sampled = noisy_export(staged.module, noise)
    imported = import_records(sampled.circuit, module.limits)
    # Records that no result needs, such as those that were overwritten, go to one more bit.
    spare = max(staged.readout.num_bits, staged.module.num_bits)
    order = [spare] * imported.module.num_bits
    for key, instance, bits in sampled.records:
        for column, bit in zip(imported.records[key][instance].bits, bits, strict=True):
            order[column] = bit
    body = at_position(imported.module.body, NOWHERE)
    noisy = replace(imported.module, body=body, sources=module.sources)
    return Staged(noisy, replace(staged.readout, num_bits=spare + 1), {"bits": order})
