"""A `cirq.Sampler` that runs on Aer or on IBM's devices."""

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
from qbridge.execution.parameters import Point, as_points
from qbridge.execution.runner import run_sweeps
from qbridge.execution.settings import Settings, derived_seed
from qbridge.execution.sweep import Sweep
from qbridge.frameworks.cirq.angles import is_symbolic
from qbridge.frameworks.cirq.importing.circuit import Imported, import_records
from qbridge.frameworks.cirq.observables import import_observable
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
    """Samples Cirq circuits on `backend`, which is anything that `qbridge.run` takes.

    Results have the keys and shapes of `cirq.Simulator`'s. Samplers with one `seed` give the
    same results for the same calls; each call is independent of the last.
    """

    def __init__(self, backend: Any = "aer", seed: int | None = None) -> None:
        self._settings = Settings(backend=backend, seed=seed)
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
        if isinstance(repetitions, np.integer):
            repetitions = int(repetitions)
        sweeps, counts = self._normalize_batch_args(programs, params_list, repetitions)
        jobs: dict[int, list[_Task]] = {}
        with headroom(Limits()):
            for owner, (program, sweep) in enumerate(zip(programs, sweeps, strict=True)):
                jobs.setdefault(counts[owner], []).extend(_tasks(owner, program, sweep))
                if not program.has_measurements():
                    raise SourceError(
                        "the circuit has no measurements to sample", hint="add cirq.measure"
                    )
        results: list[list[cirq.Result]] = [[] for _ in programs]
        for task in jobs.pop(0, ()):
            # It simulates nothing, and the shape of an empty result differs between its versions.
            results[task.owner] += cirq.Simulator().run_sweep(
                programs[task.owner], task.resolvers, 0
            )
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
            for _, imported, resolvers in _tasks(0, program, params):
                names = list(dict.fromkeys([*imported.module.parameters, *symbols]))
                estimations.append(estimation_of(imported.module, found, _points(resolvers, names)))
        estimates = sampled_estimates(estimations, open_backend(self._next_job(num_samples)).run)
        return [row for each in estimates for row in each.values.tolist()]

    def _next_job(self, shots: int) -> Settings:
        self._settings = replace(self._settings, backend=resolve(self._settings.backend))
        seed = derived_seed(self._settings.seed, next(self._jobs))
        return replace(self._settings, shots=shots, seed=seed)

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
    points = [{name: resolver.value_of(name) for name in names} for resolver in resolvers]
    for point in points:
        for name, value in point.items():
            if is_symbolic(value):
                raise SourceError(
                    f"the symbol {quoted(name)} has no value",
                    hint=f"pass a resolver or a sweep, such as {{{name!r}: 0.5}}",
                )
    return as_points(points, names)[0]


def _tasks(owner: int, program: cirq.AbstractCircuit, sweep: cirq.Sweepable) -> list[_Task]:
    if not isinstance(program, cirq.AbstractCircuit):
        raise SourceError(
            f"a CirqSampler takes Cirq circuits, not a {type(program).__name__}",
            hint="convert it with qbridge.to_cirq, or use qbridge.run",
        )
    resolvers = list(cirq.to_resolvers(sweep))
    try:
        tasks = [_Task(owner, import_records(program, Limits()), resolvers)]
    except UnsupportedError:
        if not cirq.is_parameterized(program):
            raise
        # A count of repetitions or a probability can be a symbol only in Cirq.
        tasks = [
            _Task(owner, import_records(cirq.resolve_parameters(program, each), Limits()), [each])
            for each in resolvers
        ]
    return tasks if resolvers else []
