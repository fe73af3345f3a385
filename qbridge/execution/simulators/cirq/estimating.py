"""Estimations with Cirq's noise, and on Cirq's samplers."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import cirq

from qbridge.execution.estimation.estimation import Estimation
from qbridge.execution.estimation.grouping import Group
from qbridge.execution.estimation.sampling import measuring
from qbridge.execution.simulators.cirq.noise import noisy_circuit, with_cirq_noise
from qbridge.execution.sweep import Sweep
from qbridge.frameworks.cirq.importing.circuit import import_circuit
from qbridge.ir import classical
from qbridge.ir.instructions import While
from qbridge.passes.variables.lowering import lower_variables

_TO_Z_BASIS = {"X": cirq.Y**-0.5, "Y": cirq.X**0.5}


def with_noise_written_out(
    estimation: Estimation, noise: Any, max_iterations: int | None
) -> Estimation:
    """With the noise as channels, so that the gates which turn the basis get none of it."""
    sweep = estimation.sweep
    module, circuit = sweep.module, sweep.cirq_circuit
    with sweep.working():
        if circuit is not None and _fits(sweep):
            circuit = noisy_circuit(circuit, noise)
            order = module.framework_qubits
            noisy = import_circuit(circuit, module.limits, to_run=True, qubit_order=order)
            noisy = lower_variables(noisy)
        else:
            staged = with_cirq_noise(module, noise, max_iterations)
            circuit, noisy = None, staged.module
            held = [bit for bits in (staged.wires or {}).values() for bit in bits]
            if staged.readout.bound_flag in held:
                flag = max(i for i, bit in enumerate(held) if bit == staged.readout.bound_flag)
                # The loops are unrolled now. The backend cuts this empty one in the same shots,
                # and so reports them.
                noisy = replace(noisy, body=(*noisy.body, While(classical.bit(flag), ())))
    noisy = replace(noisy, num_qubits=max(noisy.num_qubits, module.num_qubits))
    return estimation._replace(sweep=Sweep(noisy, sweep.points, cirq_circuit=circuit))


def measuring_in_cirq(sweep: Sweep, group: Group, register: str) -> Sweep:
    """A Cirq circuit keeps its own qubits, gates and moments, since a device needs those."""
    qubits, wires = sweep.module.framework_qubits, sorted(group.basis)
    if sweep.cirq_circuit is None or wires[-1] >= len(qubits) or not _fits(sweep):
        return measuring(sweep, group, register)
    turns = [_TO_Z_BASIS[letter](qubits[i]) for i, letter in group.basis.items() if letter != "Z"]
    last = [turns, [cirq.measure([qubits[wire] for wire in wires], key=register)]]
    circuit = sweep.cirq_circuit.unfreeze(copy=True) + [cirq.Moment(each) for each in last if each]
    module = import_circuit(circuit, sweep.module.limits, to_run=True, qubit_order=qubits)
    return Sweep(lower_variables(module), sweep.points, cirq_circuit=circuit)


def _fits(sweep: Sweep) -> bool:
    """Whether the module is still its Cirq circuit, which `inputs=` changes."""
    return bool(cirq.parameter_names(sweep.cirq_circuit) == set(sweep.module.parameters))
