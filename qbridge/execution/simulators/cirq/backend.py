"""A user's own `cirq.Sampler` as a backend. It is called in this process, since it has state."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from dataclasses import replace
from typing import Any

import cirq
from qiskit_aer import AerSimulator

from qbridge.errors import LimitError, SourceError
from qbridge.execution.batch import Batch
from qbridge.execution.estimation.estimate import Estimate
from qbridge.execution.estimation.estimation import Estimation
from qbridge.execution.estimation.sampling import sampled_estimates
from qbridge.execution.interface import Backend, BackendJob
from qbridge.execution.parameters import Point, restricted
from qbridge.execution.result import Result
from qbridge.execution.settings import Settings
from qbridge.execution.shots.readout import Readout, Samples, readout_of
from qbridge.execution.simulators.aer.backend import AerBackend
from qbridge.execution.simulators.cirq.estimating import measuring_in_cirq, with_noise_written_out
from qbridge.execution.simulators.cirq.noise import noisy_circuit, noisy_export
from qbridge.execution.simulators.cirq.qsim import lowered_for_qsim, qsim_takes
from qbridge.execution.simulators.cirq.sampled_circuit import SampledCircuit, as_written, exported
from qbridge.execution.simulators.local_job import LocalJob
from qbridge.execution.simulators.staging import (
    is_cirq_noise,
    staged_as_written,
    with_prints_deferred,
)
from qbridge.execution.sweep import Answer, Sweep
from qbridge.frameworks.lazy_types import is_instance
from qbridge.ir.instructions import Block, Delay
from qbridge.ir.module import Module
from qbridge.ir.walk import map_blocks
from qbridge.passes.losses.declarations import CIRQ_SAMPLER, SIMULATOR
from qbridge.passes.losses.reporting import without_losses
from qbridge.positions import SourceMap

# Samplers that do no more than simulate the circuit, with their attribute `noise` if they have one.
_SIMULATORS = (
    "Simulator",
    "DensityMatrixSimulator",
    "CliffordSimulator",
    "QSimSimulator",
    "StimSampler",
)


class SamplerBackend(Backend):
    def __init__(self, sampler: Any, settings: Settings) -> None:
        super().__init__(settings)
        self._sampler, self._name = sampler, type(sampler).__name__
        self._is_qsim = is_instance(sampler, "qsimcirq", "QSimSimulator")
        self._is_simulator = self._name in _SIMULATORS and any(
            is_instance(sampler, package, self._name)
            for package in ("cirq", "qsimcirq", "stimcirq")
        )
        if settings.method is not None:
            raise SourceError(
                f"a method is for Aer, not for the sampler {self._name}", hint="leave out method="
            )
        if settings.noise is not None and not is_cirq_noise(settings.noise):
            raise SourceError(
                f"for the sampler {self._name}, noise= takes a cirq.NoiseModel, "
                f"not {type(settings.noise).__name__}",
                hint="backend='qsim' and backend='aer' take Aer's models and devices",
            )
        if settings.seed is not None:
            SourceMap().warn(f"seed= cannot reach the sampler {self._name}: give it its own seed")

    def compiled(self, module: Module) -> Any:
        raise SourceError(
            f"a circuit is compiled for a device, not for the sampler {self._name}",
            hint="use to_cirq",
        )

    def submit(self, sweep: Sweep) -> BackendJob:
        work = self._prepared(sweep)
        return LocalJob(lambda _: Answer(work(), sweep.as_list))

    def run(self, sweeps: Sequence[Sweep]) -> list[list[Result]]:
        return [self._in_time(work) for work in list(map(self._prepared, sweeps))]

    def run_batch(self, batch: Batch, executor: Executor | None) -> dict[int, list[Result]]:
        """Without the executor: copies of one sampler would all draw the same shots."""
        return batch.each(batch.sweeps, lambda _, sweep: self.run([sweep])[0])

    def estimate(self, estimations: Sequence[Estimation], *, with_shots: bool) -> list[Estimate]:
        """Without shots, Aer gives the exact values that a known simulator would sample."""
        sampler, settings = self._sampler, self.settings
        exact = self._is_simulator and not with_shots
        for noise in (settings.noise, getattr(sampler, "noise", None) if exact else None):
            if noise is not None and noise is not cirq.NO_NOISE:
                bound = settings.max_iterations
                estimations = [with_noise_written_out(each, noise, bound) for each in estimations]
        ideal = replace(settings, noise=None, seed=None)
        if exact:
            return AerBackend(AerSimulator(), ideal).estimate(estimations, with_shots=False)
        return sampled_estimates(estimations, SamplerBackend(sampler, ideal).run, measuring_in_cirq)

    def _prepared(self, sweep: Sweep) -> Callable[[], list[Result]]:
        shots = self.settings.shots
        sweep.require_room_for(shots)
        with sweep.working():
            parts = self._as_written(sweep) or sweep.prepared(self._exported)

        def work() -> list[Result]:
            return [
                readout.result(Samples(bits, engine=self._name), point)
                for (circuit, readout), points in parts
                if points
                for bits, point in zip(
                    circuit.sample(self._sampler, points, shots), points, strict=True
                )
            ]

        return work

    def _as_written(
        self, sweep: Sweep
    ) -> list[tuple[tuple[SampledCircuit, Readout], Sequence[Point]]]:
        module, noise = sweep.module, self.settings.noise
        sampled = as_written(sweep)
        if sampled is None or (self._is_qsim and not qsim_takes(sampled.circuit)):
            return []
        if noise is not None:
            sampled = sampled._replace(circuit=noisy_circuit(sampled.circuit, noise))
        points = [restricted(module, point) for point in sweep.points]
        return [((sampled, readout_of(module)), points)]

    def _exported(self, module: Module, _: Sequence[Point]) -> tuple[SampledCircuit, Readout]:
        name, noise = f"the sampler {self._name}", self.settings.noise
        own_noise = getattr(self._sampler, "noise", cirq.NO_NOISE) is not cirq.NO_NOISE
        ideal = self._is_simulator and noise is None and not own_noise
        module = without_losses(module, SIMULATOR if ideal else CIRQ_SAMPLER, name)
        staged = with_prints_deferred(staged_as_written(module, self.settings.max_iterations), name)
        module = lowered_for_qsim(staged.module) if self._is_qsim else staged.module
        if noise is not None:
            return noisy_export(module, noise), staged.readout
        if ideal:
            module = replace(module, body=_without_delays(module.body))
        return exported(module, markers=self._is_simulator and own_noise), staged.readout

    def _in_time(self, work: Callable[[], list[Result]]) -> list[Result]:
        if (timeout := self.settings.timeout) is None:
            return work()
        future: Future[list[Result]] = Future()

        def settle() -> None:
            try:
                future.set_result(work())
            except BaseException as failure:
                future.set_exception(failure)

        threading.Thread(target=settle, daemon=True).start()
        try:
            return future.result(min(timeout, threading.TIMEOUT_MAX))
        except TimeoutError:
            raise LimitError(
                f"the run passed its timeout of {timeout:g} s, and the sampler {self._name} "
                "cannot be stopped",
                hint="allow more time with timeout=",
            ) from None


def _without_delays(block: Block) -> Block:
    return tuple([map_blocks(each, _without_delays) for each in block if type(each) is not Delay])
