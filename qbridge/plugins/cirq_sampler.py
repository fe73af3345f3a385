"""A `cirq.Sampler` on any backend."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

import cirq
import numpy as np

from qbridge.errors import SourceError, UnsupportedError, quoted
from qbridge.execution.backends import open_backend, resolve
from qbridge.execution.estimation.estimation import estimation_of
from qbridge.execution.estimation.sampling import sampled_estimates
from qbridge.execution.parameters import Point, as_points, expanded_sweep, require_room_for_points
from qbridge.execution.runner import run_sweeps
from qbridge.execution.settings import Layout, Settings, derived_seed
from qbridge.execution.simulators.cirq.noise import noisy_circuit
from qbridge.execution.simulators.staging import is_cirq_noise
from qbridge.execution.sweep import Sweep
from qbridge.frameworks.cirq.importing.angles import is_symbolic
from qbridge.frameworks.cirq.importing.circuit import Imported, import_records
from qbridge.frameworks.cirq.observables import import_observable
from qbridge.frameworks.cirq.untrusted import TextGuard, safe_resolver
from qbridge.interpreter_settings import headroom
from qbridge.limits import Limits
from qbridge.plugins.cirq_records import Recorder

# Room for 2**depth - 1 records of a repeat_until loop, and how it grows when that is too little.
_FIRST_DEPTH = 5
_MORE_DEPTH = 2


class _Task(NamedTuple):
    """One circuit of a batch, at some of its points."""

    owner: int
    imported: Imported
    resolvers: Sequence[cirq.ParamResolver]


class CirqSampler(cirq.Sampler):
    """Samples Cirq circuits on any backend, with the keys and shapes of `cirq.Simulator`.

    Args:
        backend: Anything that `run` takes. On a device, `cirq.LineQubit(i)` is its qubit i if the
            circuit fits it that way.
        seed: Samplers with one seed give the same results for the same calls.
        noise: As for `run`.
        method: As for `run`.
        timeout: As for `run`.
        max_iterations: As for `run`.
        optimization_level: For a device. By default 0, which merges and cancels no gate.
        layout: As for `run`.
        pass_manager: As for `run`.
        options: As for `run`.

    Raises:
        SourceError: A keyword has a wrong value.

    >>> import cirq
    >>> qubit = cirq.LineQubit(0)
    >>> circuit = cirq.Circuit(cirq.I(qubit), cirq.measure(qubit, key="m"))
    >>> qbridge.CirqSampler(noise=cirq.bit_flip(1)).run(circuit, repetitions=3).histogram(key="m")
    Counter({1: 3})
    """

    def __init__(
        self,
        backend: Any = "aer",
        seed: int | None = None,
        *,
        noise: Any = None,
        method: str | None = None,
        timeout: float | None = None,
        max_iterations: int | None = None,
        optimization_level: int | None = None,
        layout: Layout | None = None,
        pass_manager: Any = None,
        options: Any = None,
    ) -> None:
        if optimization_level is None and pass_manager is None:
            optimization_level = 0
        self._settings = Settings(
            backend=backend,
            seed=seed,
            noise=noise,
            method=method,
            timeout=timeout,
            max_iterations=max_iterations,
            optimization_level=optimization_level,
            layout=layout,
            pass_manager=pass_manager,
            options=options,
            line_qubits_are_physical=True,
        )
        # Cirq's noise goes into each circuit, while that still has its moments.
        self._cirq_noise = noise if is_cirq_noise(noise) else None
        if self._cirq_noise is not None:
            open_backend(replace(self._settings, seed=None))
            self._settings = replace(self._settings, noise=None)
        self._jobs = count()

    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Sequence[cirq.Result]:
        """Sample the circuit at every point of the sweep, in one job."""
        return self.run_batch([program], [params], repetitions)[0]

    def run_batch(
        self,
        programs: Sequence[cirq.AbstractCircuit],
        params_list: Sequence[cirq.Sweepable] | None = None,
        repetitions: int | Sequence[int] = 1,
    ) -> Sequence[Sequence[cirq.Result]]:
        """Sample several circuits. Those with equal repetitions share a job."""
        if isinstance(programs, cirq.AbstractCircuit):
            raise SourceError("run_batch takes a list of circuits", hint="pass [circuit]")
        sweeps = [None] * len(programs) if params_list is None else params_list
        counts = list(repetitions) if np.ndim(repetitions) else [repetitions] * len(programs)  # type: ignore[arg-type]
        for name, given in (("params_list", sweeps), ("repetitions", counts)):
            if len(given) != len(programs):
                # As Cirq's own samplers raise.
                raise ValueError(
                    f"len(programs) and len({name}) must match. "
                    f"Got {len(programs)} and {len(given)}."
                )
        jobs: dict[Any, list[_Task]] = {}
        with headroom(Limits()):
            for owner, (program, sweep) in enumerate(zip(programs, sweeps, strict=True)):
                tasks = _tasks(owner, program, sweep, counts[owner], self._cirq_noise)
                jobs.setdefault(counts[owner], []).extend(tasks)
                if not program.has_measurements():
                    raise SourceError(
                        "the circuit has no measurements to sample", hint="add cirq.measure"
                    )
        results: list[list[cirq.Result]] = [[] for _ in programs]
        for task in jobs.pop(0, ()):
            # It simulates nothing, and the shape of an empty result differs between its versions.
            circuit = TextGuard().circuit(programs[task.owner])
            resolvers = list(map(safe_resolver, task.resolvers))
            results[task.owner] += cirq.Simulator().run_sweep(circuit, resolvers, 0)
        for shots, tasks in jobs.items():
            for task, points in zip(tasks, self._records(tasks, shots), strict=True):
                results[task.owner] += [
                    cirq.ResultDict(params=resolver, records=records)
                    for resolver, records in zip(task.resolvers, points, strict=True)
                ]
        return results

    def sample_expectation_values(
        self,
        program: cirq.AbstractCircuit,
        observables: cirq.PauliSumLike | list[cirq.PauliSumLike],
        *,
        num_samples: int,
        params: cirq.Sweepable = None,
        permit_terminal_measurements: bool = False,
    ) -> Sequence[Sequence[float]]:
        """Estimate observables at every point of the sweep, in one job.

        Args:
            program: The circuit that prepares the state.
            observables: One Pauli sum or a list. A qubit that the circuit lacks is 0.
            num_samples: The shots for each group of terms that commute qubit by qubit.
            params: The points of the sweep.
            permit_terminal_measurements: Whether the circuit may end by measuring. As in Cirq,
                those measurements are carried out.

        Returns:
            For each point, the value of each observable.

        Raises:
            ValueError: There are no samples or no observables, or a measurement is terminal.
        """
        listed = observables if isinstance(observables, list) else [observables]
        if num_samples <= 0 or not listed:
            raise ValueError("Expectation values need at least one sample and one observable.")
        if not permit_terminal_measurements and program.are_any_measurements_terminal():
            raise ValueError(
                "The circuit has terminal measurements, which may skew expectation values. "
                "If they are meant, set permit_terminal_measurements=True."
            )
        sums = [cirq.PauliSum.wrap(each) for each in listed]
        if idle := {qubit for each in sums for qubit in each.qubits} - program.all_qubits():
            program = cirq.Circuit(cirq.Moment(map(cirq.I, idle)), *program.moments)
        wires = {qubit: wire for wire, qubit in enumerate(sorted(program.all_qubits()))}
        found = [import_observable(each, wires) for each in sums]
        symbols = [name for each in found for name in each.symbols()]
        estimations = []
        with headroom(Limits()):
            for _, imported, resolvers in _tasks(0, program, params, num_samples, self._cirq_noise):
                names = list(dict.fromkeys([*imported.module.parameters, *symbols]))
                estimations.append(estimation_of(imported.module, found, _points(resolvers, names)))
        estimates = sampled_estimates(estimations, open_backend(self._next_job(num_samples)).run)
        return [row for each in estimates for row in each.values.tolist()]

    def _next_job(self, shots: int) -> Settings:
        self._settings = replace(self._settings, backend=resolve(self._settings.backend))
        settings = self._settings.for_job(next(self._jobs))
        if settings.seed is None and not isinstance(settings.backend, cirq.Sampler):
            # `_records` may have to repeat the job.
            settings = replace(settings, seed=derived_seed(None))
        return replace(settings, shots=shots)

    def _records(self, tasks: Sequence[_Task], shots: int) -> list[list[Any]]:
        if not tasks:
            return []
        settings = self._next_job(shots)
        depth = _FIRST_DEPTH
        while True:
            recorders = [Recorder(task.imported, depth) for task in tasks]
            sweeps = [
                Sweep(each.module, _points(task.resolvers, each.module.parameters))
                for each, task in zip(recorders, tasks, strict=True)
            ]
            records = [
                [recorder.records(result.bits) for result in results]
                for recorder, results in zip(recorders, run_sweeps(sweeps, settings), strict=True)
            ]
            if all(point is not None for points in records for point in points):
                return records
            # The same seed repeats the same shots, so long ones are not selected against.
            depth += _MORE_DEPTH


def _points(resolvers: Sequence[cirq.ParamResolver], names: Sequence[str]) -> list[Point]:
    """A resolver may give one symbol as a formula of others."""
    points = [
        {name: each.value_of(name) for name in names} for each in map(safe_resolver, resolvers)
    ]
    for point in points:
        for name, value in point.items():
            if is_symbolic(value):
                raise SourceError(
                    f"the symbol {quoted(name)} has no value",
                    hint=f"pass a resolver or a sweep, such as {{{name!r}: 0.5}}",
                )
    return as_points(points, names)[0]


def _tasks(
    owner: int, program: cirq.AbstractCircuit, sweep: cirq.Sweepable, shots: Any, noise: Any
) -> list[_Task]:
    if not isinstance(program, cirq.AbstractCircuit):
        raise SourceError(
            f"a CirqSampler takes Cirq circuits, not a {type(program).__name__}",
            hint="convert it with qbridge.to_cirq, or use qbridge.run",
        )
    shots = shots if isinstance(shots, int) else 1
    # Before the first point is made. A list may hold sweeps too.
    parts = sweep if isinstance(sweep, list | tuple) else [sweep]
    require_room_for_points(
        sum(each.__len__() for each in parts if isinstance(each, cirq.Sweep)), 1, shots
    )
    resolvers = expanded_sweep(cirq.to_resolvers(sweep), 1, shots)
    if noise is not None:
        program = noisy_circuit(TextGuard().circuit(program), noise)
    try:
        tasks = [_Task(owner, import_records(program, Limits()), resolvers)]
    except UnsupportedError:
        if not cirq.is_parameterized(program):
            raise
        # A count of repetitions or a probability can be a symbol only in Cirq.
        program, tasks = TextGuard().circuit(program), []
        for each in resolvers:
            resolved = cirq.resolve_parameters(program, safe_resolver(each))
            tasks.append(_Task(owner, import_records(resolved, Limits()), [each]))
    return tasks if resolvers else []
