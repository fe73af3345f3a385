"""Runs on Aer, plain or with a device's noise, in pieces that any process can simulate."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

from qbridge.errors import SourceError, quoted
from qbridge.execution.devices.compiling import compile_module
from qbridge.execution.devices.registers import Wires, program_bits
from qbridge.execution.interface import Listing, Provider
from qbridge.execution.parameters import Point
from qbridge.execution.result import Result
from qbridge.execution.settings import Settings, derived_seed
from qbridge.execution.shots.readout import Readout, Samples
from qbridge.execution.simulators.aer.experiment import Experiment, prepare
from qbridge.execution.simulators.aer.labels import with_labels
from qbridge.execution.simulators.aer.lowering import lowered, runs_under
from qbridge.execution.simulators.aer.noise import device_noise, with_own_depolarizing
from qbridge.execution.simulators.aer.simulation import Simulation, simulate
from qbridge.execution.simulators.analysis.profile import profile_of
from qbridge.execution.simulators.simulator import Piece, Plan, Simulator
from qbridge.execution.sweep import Sweep, split_off_readout
from qbridge.frameworks.qiskit.exporting.circuit import build_circuit
from qbridge.frameworks.qiskit.importing.circuit import import_circuit
from qbridge.ir.module import Module
from qbridge.passes.control.loop_bounds import bound_loops

_NAME = "aer"
# Options of an AerSimulator that a run sets for itself.
_OUR_OPTIONS = ("shots", "memory", "seed_simulator", "executor", "max_job_size", "max_shot_size")
# About half a second of work. Pieces depend on the circuit alone, and so do their seeds.
_COST_OF_A_PIECE = 1 << 29
_MOST_PIECES_A_POINT = 64
_MOST_POINTS_A_PIECE = 16
_FEWEST_BRANCHING_SHOTS = 128


class AerBackend(Simulator):
    """An `AerSimulator`, or a fake device that Aer imitates."""

    def __init__(self, backend: Any, settings: Settings) -> None:
        super().__init__(settings)
        self.options: dict[str, Any] = {}
        # What to compile for, or None. Its errors apply unless `options` has a noise model.
        self.device = backend
        if isinstance(backend, AerSimulator):
            defaults = AerSimulator().options
            self.options = {
                name: value
                for name, value in backend.options.items()
                if name not in _OUR_OPTIONS and value is not None and value != defaults.get(name)
            }
            self.device = backend if backend.configuration().coupling_map else None
            self.options.setdefault("noise_model", None)
        # `noise=` takes the place of the backend's own noise.
        if isinstance(settings.noise, NoiseModel):
            self.options["noise_model"] = settings.noise
        elif settings.noise is not None:
            self.device = _noisy_device(settings.noise, self.device)
            del self.options["noise_model"]
        if settings.method is not None:
            self.options["method"] = settings.method
        own_seed = backend.options.get("seed_simulator")
        self.seed = own_seed if settings.seed is None else settings.seed

    def compiled(self, module: Module) -> Any:
        max_iterations = self.settings.max_iterations
        if self.device is not None:
            return compile_module(module, self.device, max_iterations).circuit
        if max_iterations is not None:
            module, _ = bound_loops(module, max_iterations)
        method = self.options.get("method", "statevector")
        return build_circuit(lowered(module, runs_under(method), prints=False))

    def plan(self, sweep: Sweep, number: int, *, spread: bool) -> Plan:
        return _AerPlan(sweep, number, self, spread=spread)


PROVIDER = Provider(
    claims=lambda backend: isinstance(backend, AerSimulator) or backend == _NAME,
    open=AerBackend,
    look_up=lambda _: AerSimulator(),
    names=[_NAME],
    listings=lambda: [Listing(_NAME, None, "simulator", "ready")],
)


def _noisy_device(noise: Any, backend_device: Any) -> Any:
    if not hasattr(noise, "target"):
        given = quoted(noise) if isinstance(noise, str) else type(noise).__name__
        raise SourceError(
            f"noise= takes a NoiseModel or a device, not {given}", hint="try noise='fake_manila'"
        )
    if backend_device is not None:
        raise SourceError("backend= and noise= both name a device", hint="leave one out")
    return noise


def _simulate_all(simulations: Sequence[Simulation]) -> list[Samples]:
    return [samples for each in simulations for samples in simulate(each)]


class _Part(NamedTuple):
    experiment: Experiment
    readout: Readout
    wires: Wires | None


class _AerPlan:
    """One sweep, ready to simulate. With `spread`, in many pieces; else in one."""

    def __init__(self, sweep: Sweep, program: int, simulator: AerBackend, *, spread: bool) -> None:
        self.sweep = sweep
        self._simulator = simulator
        self._settings = settings = simulator.settings
        self._points: list[tuple[_Part, Point]] = []
        # The point that each table of shots belongs to, in the order in which they come.
        self._owners: list[int] = []
        simulations = []
        for part, points in sweep.prepared(self._prepare):
            start = len(self._points)
            self._points += [(part, point) for point in points]
            whole = part.experiment.simulation
            for first, last, done, shots in _shares(part.experiment, settings.shots, spread):
                values = {symbol: column[first:last] for symbol, column in whole.values.items()}
                seed = derived_seed(simulator.seed, program, start + first, done)
                simulations.append(replace(whole, values=values, shots=shots, seed=seed))
                self._owners += range(start + first, start + last)
        loop_at = self._points[0][0].experiment.loop_at if self._points else None
        in_child = loop_at is not None or settings.timeout is not None
        groups = [[each] for each in simulations] if spread else [simulations]
        self.pieces = [
            Piece(_simulate_all, group, settings.timeout, in_child, loop_at) for group in groups
        ]

    def results(self, by_piece: Sequence[Sequence[Samples]]) -> list[Result]:
        by_point: list[list[Samples]] = [[] for _ in self._points]
        tables = [samples for piece in by_piece for samples in piece]
        for owner, samples in zip(self._owners, tables, strict=True):
            by_point[owner].append(samples)
        results = []
        with self.sweep.working():
            for (part, point), shares in zip(self._points, by_point, strict=True):
                bits = np.concatenate([share.bits for share in shares])
                if part.wires is not None:
                    bits = program_bits(part.wires, bits, part.readout.num_bits)
                lines = [line for share in shares for line in share.lines or ()]
                results.append(part.readout.result(Samples(bits, lines), point))
        return results

    def _prepare(self, module: Module, points: Sequence[Point]) -> _Part:
        options, device = self._simulator.options, self._simulator.device
        settings, wires = self._settings, None
        if device is None:
            if (model := options.get("noise_model")) is not None:
                module = with_labels(module, model)
            module = with_own_depolarizing(module)
            module, readout = split_off_readout(module, settings.max_iterations)
        else:
            compiled = compile_module(module, device, settings.max_iterations)
            module = import_circuit(compiled.circuit, module.limits)
            readout, wires = compiled.readout, compiled.wires
            if "noise_model" not in options:
                noise = device_noise(device, profile_of(module.body).qubits)
                options = {**options, "noise_model": noise}
        return _Part(prepare(module, points, settings.shots, options), readout, wires)


def _shares(experiment: Experiment, shots: int, spread: bool) -> Iterator[tuple[int, ...]]:
    """For each call of Aer: a span of points, the shots that come before, and its own shots."""
    count, cost = experiment.num_points, experiment.cost + 1
    if not experiment.shots_apart and experiment.simulation.values:
        step = min(_COST_OF_A_PIECE // cost + 1, _MOST_POINTS_A_PIECE) if spread else count
        yield from ((first, min(first + step, count), 0, shots) for first in range(0, count, step))
        return
    # Each point has a call of its own, since within one Aer's seeds are only 2,113 shots apart.
    step = shots
    if spread and experiment.shots_apart:
        branching = experiment.simulation.options["shot_branching_enable"]
        fewest = _FEWEST_BRANCHING_SHOTS if branching else 1
        step = max(_COST_OF_A_PIECE // cost, -(-shots // _MOST_PIECES_A_POINT), fewest)
    for point in range(count):
        for done in range(0, shots, step):
            yield point, point + 1, done, min(step, shots - done)
