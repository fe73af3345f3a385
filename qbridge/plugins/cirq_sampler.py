"""A `cirq.Sampler` that runs on Aer or on IBM's devices."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

import cirq
import numpy as np

from qbridge.errors import SourceError, UnsupportedError, quoted
from qbridge.execution.backends import resolve
from qbridge.execution.parameters import Point, as_points
from qbridge.execution.runner import run_sweeps
from qbridge.execution.settings import Settings, derived_seed
from qbridge.execution.sweep import Sweep
from qbridge.frameworks.cirq.angles import is_symbolic
from qbridge.frameworks.cirq.importing.circuit import Imported, import_records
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

    def _records(self, tasks: Sequence[_Task], shots: int) -> list[list[Any]]:
        if not tasks:
            return []
        self._settings = replace(self._settings, backend=resolve(self._settings.backend))
        seed = derived_seed(self._settings.seed, next(self._jobs))
        settings = replace(self._settings, shots=shots, seed=seed)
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
    if not program.has_measurements():
        raise SourceError("the circuit has no measurements to sample", hint="add cirq.measure")
    return tasks if resolvers else []
