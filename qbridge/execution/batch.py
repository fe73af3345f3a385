"""Many circuits at once, over any executor. One that fails costs the others nothing."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor, Future
from dataclasses import replace
from typing import Any, TypeAlias, TypeVar

from qbridge.errors import BackendError, QBridgeError, SourceError, counted
from qbridge.execution import backends
from qbridge.execution.devices.sampling import chosen_device, pubs_of, submit_pubs
from qbridge.execution.result import Result
from qbridge.execution.runner import warn_of_bounds
from qbridge.execution.settings import Settings
from qbridge.execution.simulators.aer.backend import LocalRun, Simulator, run_piece, simulator_for
from qbridge.execution.simulators.child_process import Group
from qbridge.execution.sweep import Answer, Sweep
from qbridge.positions import SourceMap

T = TypeVar("T")
Entry: TypeAlias = Result | list[Result] | QBridgeError


def run_all(
    sweeps: Sequence[Sweep | QBridgeError], settings: Settings, executor: Executor | None
) -> list[Entry]:
    """For each sweep what `run` would give, or the error that it would raise."""
    # A Dask client's own `submit` would merge tasks that look alike, and hash each to find out.
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)  # type: ignore[union-attr]
    if executor is not None and not hasattr(executor, "submit"):
        raise SourceError(
            f"executor= takes a concurrent.futures executor, not {type(executor).__name__}"
        )
    backend = backends.resolve(settings.backend)
    batch = _Batch(sweeps, settings)
    if simulator := simulator_for(backend, settings):
        results = batch.simulate(simulator, executor)
    else:
        results = batch.sample(backend)
    warn_of_bounds(each for own in results.values() for each in own)
    if failures := batch.failures:
        first = min(failures)
        SourceMap().warn(
            f"{len(failures):,} of {counted(len(sweeps), 'circuit')} failed, and the list holds "
            f"an error in the place of each; circuit {first}: {failures[first].message}"
        )
    return [
        failures.get(index) or Answer(results[index], batch.sweeps[index].as_list).as_asked
        for index in range(len(sweeps))
    ]


class _Batch:
    def __init__(self, sweeps: Sequence[Sweep | QBridgeError], settings: Settings) -> None:
        self.sweeps = {i: each for i, each in enumerate(sweeps) if isinstance(each, Sweep)}
        self.failures = {i: each for i, each in enumerate(sweeps) if isinstance(each, QBridgeError)}
        self._settings = settings

    def _each(self, items: Mapping[int, Any], step: Callable[[int, Any], T]) -> dict[int, T]:
        """The step's value for each circuit that gets through it."""
        values = {}
        for index, item in items.items():
            try:
                with self.sweeps[index].module.sources.locating():
                    values[index] = step(index, item)
            except QBridgeError as failure:
                self.failures[index] = failure
            except Exception as error:
                # Such as an executor's own, for a worker that died.
                self.failures[index] = BackendError(f"the run failed: {error!r}")
                self.failures[index].__cause__ = error
        return values

    def simulate(self, simulator: Simulator, executor: Executor | None) -> dict[int, list[Result]]:
        def plan(index: int, sweep: Sweep) -> LocalRun:
            return LocalRun(sweep, index, simulator, self._settings, spread=True)

        if executor is None:
            return self._each(self.sweeps, lambda index, sweep: plan(index, sweep).run())
        group = Group()
        futures: dict[int, list[Future[Any]]] = {index: [] for index in self.sweeps}

        def start(index: int, sweep: Sweep) -> LocalRun:
            run = plan(index, sweep)
            for piece in run.pieces:
                futures[index].append(executor.submit(run_piece, replace(piece, group=group.name)))
            return run

        def finish(index: int, run: LocalRun) -> list[Result]:
            try:
                return run.results([future.result() for future in futures[index]])
            except Exception:
                _cancel(futures[index])
                raise

        try:
            return self._each(self._each(self.sweeps, start), finish)
        finally:
            _cancel([future for own in futures.values() for future in own])
            group.stop()

    def sample(self, backend: Any) -> dict[int, list[Result]]:
        """A job for each circuit, all submitted before the first is waited for."""
        settings = self._settings

        def start(index: int, sweep: Sweep) -> Any:
            device = chosen_device(backend, [sweep], settings.max_iterations)
            pubs = pubs_of(sweep, 0, device, settings)
            return submit_pubs(pubs, device, settings, index) if pubs else None

        jobs = self._each(self.sweeps, start)
        try:
            return self._each(
                jobs, lambda _, job: job.results(settings.timeout)[0].results if job else []
            )
        except KeyboardInterrupt as interrupt:
            ids = ", ".join(job.id for job in jobs.values() if job)
            interrupt.add_note(f"The jobs of the batch, in order: {ids}.")
            raise


def _cancel(futures: Sequence[Future[Any]]) -> None:
    for future in futures:
        future.cancel()
