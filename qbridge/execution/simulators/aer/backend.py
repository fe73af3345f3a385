"""Runs on Aer, plain or with a device's noise."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cache
from typing import Any, Self

from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

from qbridge.errors import SourceError, quoted
from qbridge.execution.devices.compiling.compiler import compile_module
from qbridge.execution.estimation.estimate import Estimate
from qbridge.execution.estimation.estimation import Estimation
from qbridge.execution.exact.estimates import exact_estimate
from qbridge.execution.interface import Listing, Provider
from qbridge.execution.parameters import Point
from qbridge.execution.settings import Settings
from qbridge.execution.simulators.aer.experiment import prepare
from qbridge.execution.simulators.aer.lowering import lowered, runs_under
from qbridge.execution.simulators.aer.noise.labels import with_labels
from qbridge.execution.simulators.aer.noise.models import device_noise
from qbridge.execution.simulators.analysis.profile import profile_of
from qbridge.execution.simulators.experiment import Experiment
from qbridge.execution.simulators.plan import Plan
from qbridge.execution.simulators.simulator import Simulator
from qbridge.execution.simulators.staging import Staged, is_cirq_noise, staged_as_written
from qbridge.execution.sweep import Sweep
from qbridge.frameworks.qiskit.exporting.circuit import build_circuit
from qbridge.frameworks.qiskit.importing.circuit import import_circuit
from qbridge.ir.module import Module
from qbridge.passes.control.loop_bounds import bound_loops

_NAME = "aer"
# Options of an AerSimulator that a run sets for itself.
_OUR_OPTIONS = ("shots", "memory", "seed_simulator", "executor", "max_job_size", "max_shot_size")


@cache
def _default_simulator() -> Any:
    """Only read, never run: making one takes a good part of a small job's time."""
    return AerSimulator()


class AerBackend(Simulator):
    """An `AerSimulator`, or a fake device that Aer imitates."""

    def __init__(self, backend: Any, settings: Settings) -> None:
        super().__init__(settings)
        self.options: dict[str, Any] = {}
        # What to compile for, or None. Its errors apply unless `options` has a noise model.
        self.device = backend
        if backend is _default_simulator():
            self.options, self.device = {"noise_model": None}, None
        elif isinstance(backend, AerSimulator):
            defaults = _default_simulator().options
            self.options = {
                name: value
                for name, value in backend.options.items()
                if name not in _OUR_OPTIONS and value is not None and value != defaults.get(name)
            }
            self.device = backend if backend.configuration().coupling_map else None
            self.options.setdefault("noise_model", None)
        self._cirq_noise: Any = None
        # `noise=` takes the place of the backend's own noise.
        if isinstance(settings.noise, NoiseModel):
            self.options["noise_model"] = settings.noise
        elif is_cirq_noise(settings.noise):
            if self.device is not None:
                raise SourceError(
                    "a Cirq noise model goes by the circuit's moments, which compiling for a "
                    "device would change",
                    hint="leave out backend=, or use an Aer NoiseModel",
                )
            self._cirq_noise, self.options["noise_model"] = settings.noise, None
        elif settings.noise is not None:
            self.device = _noisy_device(settings.noise, self.device)
            del self.options["noise_model"]
        if self.device is not None:
            self.device_keywords = ("layout", "pass_manager")
        if settings.method is not None:
            self.options["method"] = settings.method
        if settings.seed is None:
            self.settings = replace(settings, seed=backend.options.get("seed_simulator"))

    def compiled(self, module: Module) -> Any:
        max_iterations = self.settings.max_iterations
        if self.device is not None:
            return compile_module(module, self.device, self.settings).circuit
        if max_iterations is not None:
            module, _ = bound_loops(module, max_iterations)
        method = self.options.get("method", "statevector")
        return build_circuit(lowered(module, runs_under(method), prints=False))

    def with_noise_in(self, sweep: Sweep) -> tuple[Self, Sweep]:
        """A Cirq noise model goes into a Cirq circuit's own moments, which no module keeps."""
        if self._cirq_noise is None:
            return self, sweep
        from qbridge.execution.simulators.cirq.noise import noisy_sweep

        with sweep.working():
            noisy = noisy_sweep(sweep, self._cirq_noise)
        return (self, sweep) if noisy is None else (self._without_cirq_noise(), noisy)

    def _without_cirq_noise(self) -> Self:
        ideal = copy(self)
        ideal._cirq_noise = None
        return ideal

    def plan(self, sweep: Sweep, number: int, *, spread: bool) -> Plan:
        backend, sweep = self.with_noise_in(sweep)
        return Simulator.plan(backend, sweep, number, spread=spread)

    def stage(self, module: Module) -> Staged:
        if self._cirq_noise is not None:
            from qbridge.execution.simulators.cirq.noise import with_cirq_noise

            return with_cirq_noise(module, self._cirq_noise, self.settings.max_iterations)
        if self.device is None:
            model = self.options.get("noise_model")
            module = module if model is None else with_labels(module, model)
            return staged_as_written(module, self.settings.max_iterations)
        compiled = compile_module(module, self.device, self.settings)
        module = import_circuit(compiled.circuit, module.limits)
        return Staged(module, compiled.readout, compiled.wires, compiled.final_qubits)

    def options_for(self, module: Module) -> Mapping[str, Any]:
        """Aer's options for a staged module, with a device's errors on the qubits in use."""
        if "noise_model" in self.options:
            return self.options
        noise = device_noise(self.device, profile_of(module.body).qubits)
        return {**self.options, "noise_model": noise}

    def estimate(self, estimations: Sequence[Estimation], *, with_shots: bool) -> list[Estimate]:
        if (noise := self._cirq_noise) is not None:
            from qbridge.execution.simulators.cirq.estimating import with_noise_written_out

            bound = self.settings.max_iterations
            noisy = [with_noise_written_out(each, noise, bound) for each in estimations]
            return self._without_cirq_noise().estimate(noisy, with_shots=with_shots)
        if with_shots:
            return super().estimate(estimations, with_shots=True)
        timeout = self.settings.timeout
        return [exact_estimate(each, self.stage, self.options_for, timeout) for each in estimations]

    def experiment(self, module: Module, points: Sequence[Point]) -> Experiment:
        return prepare(module, points, self.settings.shots, self.options_for(module))


PROVIDER = Provider(
    claims=lambda backend: isinstance(backend, AerSimulator) or backend == _NAME,
    open=AerBackend,
    look_up=lambda _: _default_simulator(),
    names=[_NAME],
    listings=lambda: [Listing(_NAME, None, "simulator", "ready")],
)


def _noisy_device(noise: Any, backend_device: Any) -> Any:
    if not hasattr(noise, "target"):
        given = quoted(noise) if isinstance(noise, str) else type(noise).__name__
        raise SourceError(
            f"noise= takes a NoiseModel or a device, not {given}",
            hint="pass Aer's or Cirq's NoiseModel, or try noise='fake_manila'",
        )
    if backend_device is not None:
        raise SourceError("backend= and noise= both name a device", hint="leave one out")
    return noise
