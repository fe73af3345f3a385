"""What all simulators share: a run is planned as pieces, which any process can simulate."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from typing import Any, Protocol

from qbridge.errors import NOWHERE, LimitError
from qbridge.execution.batch import Batch
from qbridge.execution.interface import Backend, BackendJob
from qbridge.execution.result import Result
from qbridge.execution.shots.readout import Samples
from qbridge.execution.simulators.child_process import Group, call_in_child
from qbridge.execution.simulators.local_job import LocalJob
from qbridge.execution.sweep import Answer, Sweep


@dataclass(frozen=True)
class Piece:
    """A share of a run: `simulate(work)`. Both must be picklable."""

    simulate: Callable[[Any], list[Samples]]
    work: Any
    timeout: float | None
    in_child: bool
    loop_at: int | None = None
    """The position of a loop that may never end."""
    group: str = ""


class Plan(Protocol):
    """One sweep, ready to simulate."""

    sweep: Sweep
    pieces: list[Piece]

    def results(self, by_piece: Sequence[Sequence[Samples]]) -> list[Result]: ...


class Simulator(Backend):
    """A backend on this machine. A subclass plans a sweep; where it runs is decided here."""

    @abstractmethod
    def plan(self, sweep: Sweep, number: int, *, spread: bool) -> Plan:
        """With `spread`, in many pieces. `number` keeps the seeds of a call's sweeps apart."""

    def submit(self, sweep: Sweep) -> BackendJob:
        plan = self.plan(sweep, 0, spread=False)

        def work(group: Group) -> Answer:
            # In a child process, since Aer would keep every other thread of this one waiting.
            plan.pieces = [replace(each, in_child=True, group=group.name) for each in plan.pieces]
            return Answer(run_here(plan), sweep.as_list)

        return LocalJob(work)

    def run(self, sweeps: Sequence[Sweep]) -> list[list[Result]]:
        plans = [self.plan(sweep, number, spread=False) for number, sweep in enumerate(sweeps)]
        return [run_here(plan) for plan in plans]

    def run_batch(self, batch: Batch, executor: Executor | None) -> dict[int, list[Result]]:
        if executor is None:
            return batch.each(
                batch.sweeps, lambda number, sweep: run_here(self.plan(sweep, number, spread=True))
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


def run_here(plan: Plan) -> list[Result]:
    with plan.sweep.module.sources.locating():
        return plan.results([run_piece(piece) for piece in plan.pieces])


def run_piece(piece: Piece) -> list[Samples]:
    """The shots of each point of each simulation."""
    if not piece.in_child:
        return piece.simulate(piece.work)
    try:
        return call_in_child(piece.simulate, piece.work, piece.timeout, piece.group)
    except TimeoutError:
        cause = "" if piece.loop_at is None else "this loop may never end; or "
        raise LimitError(
            f"the run passed its timeout of {piece.timeout:g} s",
            hint=f"{cause}allow more time with timeout=",
            at=NOWHERE if piece.loop_at is None else piece.loop_at,
        ) from None


def _cancel(futures: Sequence[Future[Any]]) -> None:
    for future in futures:
        future.cancel()
