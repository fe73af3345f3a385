"""The base class of all simulators. It runs a plan directly, as a queued job or on an executor."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from concurrent.futures import Executor, Future
from dataclasses import replace
from typing import Any

from qbridge.execution.batch import Batch
from qbridge.execution.estimation.estimate import Estimate
from qbridge.execution.estimation.estimation import Estimation
from qbridge.execution.interface import Backend, BackendJob
from qbridge.execution.parameters import Point
from qbridge.execution.result import Result
from qbridge.execution.simulators.analysis.channels import with_own_depolarizing
from qbridge.execution.simulators.child_process import Group
from qbridge.execution.simulators.experiment import Experiment
from qbridge.execution.simulators.local_job import LocalJob
from qbridge.execution.simulators.plan import Plan, run_piece
from qbridge.execution.simulators.staging import Staged
from qbridge.execution.sweep import Answer, Sweep
from qbridge.ir.module import Module


class Simulator(Backend):
    """An engine on this machine. A subclass turns a module into an `Experiment`."""

    @abstractmethod
    def experiment(self, module: Module, points: Sequence[Point]) -> Experiment:
        """For a staged module. An UnsupportedError or a LimitError if the engine cannot run it."""

    @abstractmethod
    def stage(self, module: Module) -> Staged:
        """With its noise, and without the classical work that can wait until after the run."""

    def plan(self, sweep: Sweep, number: int, *, spread: bool) -> Plan:
        """With `spread`, in many pieces. `number` keeps the seeds of a call's sweeps apart."""

        def prepare(module: Module, points: Sequence[Point]) -> tuple[Staged, Experiment]:
            staged = self.stage(module)
            return staged, self.experiment(staged.module, points)

        return Plan(sweep, prepare, self.settings, number, spread=spread)

    def submit(self, sweep: Sweep) -> BackendJob:
        plan = self.plan(sweep, 0, spread=False)

        def work(group: Group) -> Answer:
            # In a child process, since an engine keeps every other thread of this one waiting.
            plan.pieces = [replace(each, in_child=True, group=group.name) for each in plan.pieces]
            return Answer(plan.run(), sweep.as_list)

        return LocalJob(work)

    def run(self, sweeps: Sequence[Sweep]) -> list[list[Result]]:
        plans = [self.plan(sweep, number, spread=False) for number, sweep in enumerate(sweeps)]
        return [plan.run() for plan in plans]

    def estimate(self, estimations: Sequence[Estimation], *, with_shots: bool) -> list[Estimate]:
        # The program's error model is for its own gates, and not for those that turn the basis.
        sweeps = [
            each.sweep._replace(module=with_own_depolarizing(each.sweep.module))
            for each in estimations
        ]
        own = [each._replace(sweep=sweep) for each, sweep in zip(estimations, sweeps, strict=True)]
        return super().estimate(own, with_shots=with_shots)

    def run_batch(self, batch: Batch, executor: Executor | None) -> dict[int, list[Result]]:
        if executor is None:
            return batch.each(
                batch.sweeps, lambda number, sweep: self.plan(sweep, number, spread=True).run()
            )
        group = Group()
        futures: dict[int, list[Future[Any]]] = {number: [] for number in batch.sweeps}

        def start(number: int, sweep: Sweep) -> Plan:
            plan = self.plan(sweep, number, spread=True)
            for piece in plan.pieces:
                futures[number].append(executor.submit(run_piece, replace(piece, group=group.name)))
            return plan

        def finish(number: int, plan: Plan) -> list[Result]:
            try:
                return plan.results([future.result() for future in futures[number]])
            except Exception:
                _cancel(futures[number])
                raise

        try:
            return batch.each(batch.each(batch.sweeps, start), finish)
        finally:
            _cancel([future for own in futures.values() for future in own])
            group.stop()


def _cancel(futures: Sequence[Future[Any]]) -> None:
    for future in futures:
        future.cancel()
