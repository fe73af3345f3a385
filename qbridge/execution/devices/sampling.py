"""What all devices share: sweeps are compiled to PUBs, sent in jobs, and waited for."""

from __future__ import annotations

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from qbridge.errors import BackendError, QBridgeError, SourceError, UnsupportedError
from qbridge.execution.batch import Batch
from qbridge.execution.devices.compiling.compiler import Compiled, compile_module
from qbridge.execution.devices.compiling.targets import TargetDevice
from qbridge.execution.devices.stored import Stored
from qbridge.execution.estimation.estimate import Estimate
from qbridge.execution.estimation.estimation import Estimation
from qbridge.execution.interface import Backend, Provider, is_instance
from qbridge.execution.result import Result
from qbridge.execution.settings import Settings
from qbridge.execution.sweep import Answer, Sweep
from qbridge.ir.module import Module

Outcomes: TypeAlias = dict[int, Answer | QBridgeError]
"""By the number of the program: its results, or why it has none."""

_FIRST_POLL_SECONDS = 0.02
_LONGEST_POLL_SECONDS = 2.0


class Pub(NamedTuple):
    """A compiled program with the points to run it at, as a Sampler's PUB."""

    compiled: Compiled
    stored: Stored

    @property
    def circuit(self) -> Any:
        return self.compiled.circuit

    @property
    def values(self) -> Any:
        """A row for each point, or None if the circuit has no parameters."""
        names = [each.name for each in self.circuit.parameters]
        rows = [[point[name] for name in names] for point in self.stored.points]
        return np.array(rows) if names else None


class DeviceJob(ABC):
    """A job that may hold several programs."""

    id: str
    held_up = False
    """The service has said that it will not start for now, whatever the queue."""

    @abstractmethod
    def status(self) -> str: ...

    @abstractmethod
    def cancel(self) -> None: ...

    @abstractmethod
    def outcomes(self, timeout: float | None) -> Outcomes:
        """Wait for it. A failure of the whole job is raised."""

    def results(self, timeout: float | None) -> dict[int, Answer]:
        outcomes = self.outcomes(timeout)
        return {number: _answer(outcomes, number) for number in outcomes}

    def estimates(self, timeout: float | None) -> list[Estimate]:
        """Wait for them, if the service itself computes expectation values for this job."""
        return []

    @property
    def later(self) -> str:
        return f"get it later with qbridge.retrieve({self.id!r})"

    @contextmanager
    def waiting(self) -> Iterator[None]:
        """Ctrl-C ends only the wait, so it has to tell of the job."""
        try:
            yield
        except KeyboardInterrupt as interrupt:
            interrupt.add_note(f"The job goes on: {self.later}.")
            raise

    def poll_until_it_ends(self, timeout: float | None) -> None:
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        pause = _FIRST_POLL_SECONDS
        while self.status() in ("QUEUED", "RUNNING"):
            if (left := deadline - time.monotonic()) <= 0:
                raise BackendError(
                    f"the job {self.id} did not end within {timeout:g} s, and the job goes on",
                    hint=self.later,
                )
            time.sleep(min(pause, left))
            pause = min(1.5 * pause, _LONGEST_POLL_SECONDS)


class Device(Backend):
    """A backend that runs compiled circuits. A subclass sends them."""

    device_keywords: Collection[str] = ("layout", "pass_manager", "options")

    def __init__(self, device: Any, settings: Settings) -> None:
        if settings.noise is not None or settings.method is not None:
            raise SourceError(
                "noise and a method are for Aer and fake backends, not for a device",
                hint=f"leave out {'method' if settings.noise is None else 'noise'}=",
            )
        super().__init__(settings)
        self._device = device
        self._job_ids: list[str] = []

    @abstractmethod
    def send(self, pubs: Sequence[Pub], device: Any) -> DeviceJob: ...

    @abstractmethod
    def check_options(self) -> None:
        """Raise if `options=` cannot be taken."""

    def check_limits(self, pubs: Sequence[Pub], device: Any) -> None:
        """Raise if one program is too much for the device. By default, `send` splits it."""

    def grouped(self, programs: Sequence[Sequence[Pub]], device: Any) -> list[list[Pub]]:
        """The PUBs of each job."""
        return [[pub for pubs in programs for pub in pubs]]

    def device_for(self, sweeps: Sequence[Sweep]) -> Any:
        """The `BackendV2` that is to run these sweeps."""
        return self._device

    def compile(self, module: Module, device: Any) -> Compiled:
        return compile_module(module, device, self.settings)

    def compiled(self, module: Module) -> Any:
        self.check_options()
        return compile_module(module, self.device_for([Sweep(module)]), self.settings).circuit

    def submit(self, sweep: Sweep) -> DeviceJob:
        self.check_options()
        device = self.device_for([sweep])
        return self.send(self.pubs_of(sweep, 0, device), device)

    def run(self, sweeps: Sequence[Sweep]) -> list[list[Result]]:
        self.check_options()
        device = self.device_for(sweeps)
        programs = [self.pubs_of(sweep, number, device) for number, sweep in enumerate(sweeps)]
        outcomes = self._run([(device, pubs) for pubs in programs], keep_going=False)
        return [
            _answer(outcomes, number).results if pubs else []
            for number, pubs in enumerate(programs)
        ]

    def run_batch(self, batch: Batch, executor: Executor | None) -> dict[int, list[Result]]:
        def compiled(number: int, sweep: Sweep) -> tuple[Any, list[Pub]]:
            device = self.device_for([sweep])
            return device, self.pubs_of(sweep, number, device)

        self.check_options()
        programs = batch.each(batch.sweeps, compiled)
        outcomes = self._run(list(programs.values()), keep_going=True)
        return batch.each(
            programs, lambda number, own: _answer(outcomes, number).results if own[1] else []
        )

    def estimate(self, estimations: Sequence[Estimation], *, with_shots: bool) -> list[Estimate]:
        found = super().estimate(estimations, with_shots=with_shots)
        return [replace(each, job_id=", ".join(self._job_ids) or None) for each in found]

    def announce(self, job: DeviceJob) -> None:
        """Note a job that this call is about to wait for."""
        self._job_ids.append(job.id)
        if self.settings.on_submit is not None:
            self.settings.on_submit(job.id)

    def pubs_of(self, sweep: Sweep, program: int, device: Any) -> list[Pub]:
        pubs = []
        for compiled, points in sweep.prepared(
            lambda module, _: self.compile(module, device),
            together=takes_symbols(device),
        ):
            if not compiled.wires:
                raise UnsupportedError(
                    "the program reaches no measurement, so a device has no result"
                )
            for group in [points] if compiled.circuit.parameters else [[each] for each in points]:
                stored = Stored(program, sweep.as_list, group, compiled.wires, compiled.readout)
                pubs.append(Pub(compiled, stored))
        self.check_limits(pubs, device)
        return pubs

    def _run(self, programs: Sequence[tuple[Any, Sequence[Pub]]], *, keep_going: bool) -> Outcomes:
        """Every job is submitted before the first is waited for."""
        by_device: dict[str, tuple[Any, list[Sequence[Pub]]]] = {}
        for device, pubs in programs:
            if pubs:
                by_device.setdefault(device.name, (device, []))[1].append(pubs)
        outcomes: Outcomes = {}
        jobs: list[tuple[DeviceJob, Sequence[Pub]]] = []

        @contextmanager
        def on_behalf_of(pubs: Sequence[Pub]) -> Iterator[None]:
            try:
                yield
            except QBridgeError as failure:
                if not keep_going:
                    raise
                outcomes.update((pub.stored.program, failure) for pub in pubs)

        try:
            for device, own in by_device.values():
                for group in self.grouped(own, device):
                    with on_behalf_of(group):
                        jobs.append((self.send(group, device), group))
                        self.announce(jobs[-1][0])
            timeout, start = self.settings.timeout, time.monotonic()
            for job, pubs in jobs:
                spent = 0 if job is jobs[0][0] else time.monotonic() - start
                with on_behalf_of(pubs):
                    outcomes |= job.outcomes(None if timeout is None else max(timeout - spent, 0))
        except (KeyboardInterrupt, QBridgeError) as stop:
            _name_the_jobs(stop, [job.id for job, _ in jobs])
            raise
        return outcomes


class TargetAlone(Device):
    """A bare `Target`, which can be compiled for but runs nothing."""

    device_keywords = ("layout", "pass_manager")

    def __init__(self, target: Any, settings: Settings) -> None:
        super().__init__(TargetDevice(target, "the Target"), settings)

    def check_options(self) -> None:
        """It takes none."""

    def send(self, pubs: Sequence[Pub], device: Any) -> DeviceJob:
        raise SourceError(
            "a Target describes a device, and runs nothing",
            hint="pass the backend itself, or use compile_for",
        )


TARGET_PROVIDER = Provider(
    claims=lambda backend: is_instance(backend, "qiskit.transpiler", "Target"), open=TargetAlone
)


def takes_symbols(device: Any) -> bool:
    """A device takes `rzz` only within a range, and only a number can be folded into it."""
    return "rzz" not in device.operation_names


def _name_the_jobs(stop: KeyboardInterrupt | QBridgeError, ids: Sequence[str]) -> None:
    """So that none of a call's jobs is lost when the call ends early."""
    said = f"{stop} {getattr(stop, '__notes__', '')}"
    if all(job_id in said for job_id in ids):
        return
    jobs = f"jobs of this call, in order: {', '.join(ids)}"
    if isinstance(stop, QBridgeError):
        stop.hint = "; ".join(filter(None, [stop.hint, f"the {jobs}"]))
    else:
        stop.add_note(f"The {jobs}.")


def _answer(outcomes: Outcomes, number: int) -> Answer:
    if isinstance(outcome := outcomes[number], QBridgeError):
        raise outcome
    return outcome
