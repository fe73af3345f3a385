"""qsim: a statevector in single precision, sampled as any other `cirq.Sampler` is."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import cirq
import numpy as np

from qbridge.errors import UnsupportedError
from qbridge.execution import memory
from qbridge.execution.exact.noisy_program import with_model_as_channels
from qbridge.execution.parameters import Point
from qbridge.execution.shots.readout import Samples
from qbridge.execution.simulators.analysis.profile import profile_of
from qbridge.execution.simulators.analysis.pruning import in_light_cone, without_idle_steps
from qbridge.execution.simulators.cirq.sampled_circuit import SampledCircuit, exported
from qbridge.execution.simulators.experiment import EngineCall, Experiment
from qbridge.execution.simulators.local_job import processor_count
from qbridge.frameworks.qiskit.synthesis import synthesise
from qbridge.ir.gates import Controlled, Gate, MatrixGate, StandardGate
from qbridge.ir.instructions import Apply, Assign, If, Measure, Noise, Reset, While
from qbridge.ir.module import Module
from qbridge.ir.walk import remap_qubits, walk
from qbridge.passes.losses.declarations import SIMULATOR
from qbridge.passes.pipeline import lower
from qbridge.passes.target import Control, Target

_WIDEST_MATRIX = 6
_BYTES_AN_AMPLITUDE = 8
# In the Python lists that qsimcirq decodes its shots through.
_BYTES_A_SHOT = 120
_BYTES_A_SAMPLED_QUBIT = 20
# Gates are fused into this many qubits from this width on, and else into qsim's default two.
_FUSED_QUBITS, _FUSED_FROM = 3, 18


def _is_native(gate: Gate) -> bool:
    if isinstance(gate, Controlled):
        return isinstance(gate.base, StandardGate) and gate.base.num_qubits == 1
    if isinstance(gate, MatrixGate):
        return gate.num_qubits <= _WIDEST_MATRIX
    return isinstance(gate, StandardGate)


_QSIM = Target(
    name="qsim", native=_is_native, control=Control.NONE, keeps=SIMULATOR, noise=True, symbols=True
)


def qsim_takes(circuit: cirq.Circuit) -> bool:
    """Whether it has no classical control, no confusion map and no measurement in a subcircuit."""
    return not any(
        cirq.control_keys(each)
        or getattr(each.gate, "confusion_map", None)
        or (cirq.is_measurement(each) and not isinstance(each.gate, cirq.MeasurementGate))
        for each in circuit.all_operations()
    )


def lowered_for_qsim(module: Module) -> Module:
    """qsim has no classical control, so feed-forward becomes controlled gates."""
    return lower(module, _QSIM, synthesise)


@dataclass(frozen=True, kw_only=True)
class _Call(EngineCall):
    circuit: SampledCircuit
    width: int
    readout_errors: Mapping[int, Any]
    """By bit: for each true value, the chance of each reported one."""

    def sample(self) -> list[Samples]:
        import qsimcirq

        random = np.random.default_rng(self.seed)
        wide = self.width >= _FUSED_FROM
        options = qsimcirq.QSimOptions(
            max_fused_gate_size=_FUSED_QUBITS if wide else 2, cpu_threads=_threads() if wide else 1
        )
        sampler = qsimcirq.QSimSimulator(options, seed=int(random.integers(1 << 32)))
        rows = zip(*self.values.values(), strict=True) if self.values else [()]
        points = [dict(zip(self.values, row, strict=True)) for row in rows]
        tables = self.circuit.sample(sampler, points, self.shots)
        for table in tables:
            for bit, chances in self.readout_errors.items():
                table[:, bit] = random.random(self.shots) < chances[table[:, bit], 1]
        return list(map(Samples, tables))


def _threads() -> int:
    """As Aer takes them."""
    wanted = os.environ.get("OMP_NUM_THREADS", "")
    return int(wanted) if wanted.isdecimal() and int(wanted) else processor_count()


def prepare(
    module: Module, points: Sequence[Point], shots: int, options: Mapping[str, Any]
) -> Experiment:
    """Of Aer's `options`, only the noise model counts."""
    module, by_qubit = with_model_as_channels(module, options.get("noise_model"))
    control = (each for each in walk(module.body) if isinstance(each, If | While | Assign))
    if by_qubit and (first := next(control, None)):
        raise UnsupportedError(
            "qsim cannot feed a readout error forward", hint="run it on Aer", at=first.at
        )
    body = (module := lowered_for_qsim(module)).body
    last = {each.bit: each.qubit for each in body if isinstance(each, Measure)}
    readout_errors = {bit: by_qubit[qubit] for bit, qubit in last.items() if qubit in by_qubit}
    kinds = Apply | Measure | Reset | Noise
    body = tuple([each for each in in_light_cone(body) if isinstance(each, kinds)])
    profile = profile_of(body := without_idle_steps(body))
    width, available = len(profile.qubits), memory.machine_memory()
    what = f"qsim's statevector of {width:,} qubits"
    memory.require(_BYTES_AN_AMPLITUDE << width, available, what, "try backend='fastest'")
    each_shot = _BYTES_A_SHOT + _BYTES_A_SAMPLED_QUBIT * (width + module.num_bits)
    memory.require(shots * each_shot, available, f"a result of {shots:,} shots", "ask for fewer")

    def build() -> _Call:
        dense = remap_qubits(body, {qubit: index for index, qubit in enumerate(profile.qubits)})
        compact = replace(module, body=dense, num_qubits=width, qubit_registers=(), physical=False)
        return _Call(
            circuit=exported(compact),
            width=width,
            readout_errors=readout_errors,
            values={name: [point[name] for point in points] for name in module.parameters},
        )

    # In microseconds. Cirq's objects cost more than the gates of a small state do.
    apart = shots > 1 and (not profile.sampled or Noise in profile.kinds)
    sweeps = profile.size + apart * 8 * (profile.counts.total())
    one_pass = sweeps * 2.0**width / 6000
    simulating = shots * (50 + profile.size + one_pass) if apart else one_pass + shots * width / 8
    return Experiment(
        engine="qsim",
        method="statevector",
        seconds=(5000 + 150 * profile.size + simulating) / 1e6,
        build=build,
        fewest_shots=16 if apart else None,
        most_points=len(points),
    )
