"""What all devices share: sweeps are compiled to PUBs, sent in jobs, and waited for."""

from __future__ import annotations

import time
from abc import abstractmethod
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qbridge.errors import QBridgeError, SourceError, UnsupportedError
from qbridge.execution.batch import Batch
from qbridge.execution.devices.compiling.compiler import Compiled, compile_module
from qbridge.execution.devices.compiling.targets import TargetDevice
from qbridge.execution.devices.job import DeviceJob, Outcomes, answer_of
from qbridge.execution.devices.stored import Stored
from qbridge.execution.estimation.estimate import Estimate
from qbridge.execution.estimation.estimation import Estimation
from qbridge.execution.interface import Backend, Provider
from qbridge.execution.result import Result
from qbridge.execution.settings import Settings
from qbridge.execution.sweep import Sweep
from qbridge.frameworks.lazy_types import is_instance
from qbridge.ir.module import Module
from qbridge.positions import SourceMap

# When more jobs than this fail at once, the fault is taken to be the service's.
_MOST_FAULTY_PROGRAMS = 2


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


class _Load(NamedTuple):
    """What one job is to hold."""

    device: Any
    pubs: Sequence[Pub]

    @property
    def programs(self) -> list[int]:
        return list(dict.fromkeys(pub.stored.program for pub in self.pubs))

    def halves(self) -> list[_Load]:
        middle = self.programs[len(self.programs) // 2]
        cut = [pub.stored.program for pub in self.pubs].index(middle)
        return [_Load(self.device, self.pubs[:cut]), _Load(self.device, self.pubs[cut:])]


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

    def check_options(self) -> None:
        """Raise if `options=` cannot be taken. Without that keyword, there is nothing to check."""

    def check_program(self, pubs: Sequence[Pub], device: Any) -> None:
        """Raise if the device cannot take this one program, before anything is submitted."""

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
        # Not `compile`, which may merge the registers: here no Result would part them again.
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
            answer_of(outcomes, number).results if pubs else []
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
            programs, lambda number, own: answer_of(outcomes, number).results if own[1] else []
        )

    def estimate(self, estimations: Sequence[Estimation], *, with_shots: bool) -> list[Estimate]:
        found = super().estimate(estimations, with_shots=with_shots)
        return [replace(each, job_id=", ".join(self._job_ids) or None) for each in found]

    def announce(self, job: DeviceJob) -> None:
        """Note a job that this call is about to wait for."""
        self._job_ids.append(job.id)
        if self.settings.on_submit is not None:
            self.settings.on_submit(job.id)
        if not self.settings.waits_if_held_up:
            job.give_up_if_held_up()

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
        self.check_program(pubs, device)
        return pubs

    def _run(self, programs: Sequence[tuple[Any, Sequence[Pub]]], *, keep_going: bool) -> Outcomes:
        """Each program is a device and its PUBs. With `keep_going`, a failure is an outcome."""
        by_device: dict[str, tuple[Any, list[Sequence[Pub]]]] = {}
        for device, pubs in programs:
            if pubs:
                by_device.setdefault(device.name, (device, []))[1].append(pubs)
        loads = [
            _Load(device, group)
            for device, own in by_device.values()
            for group in self.grouped(own, device)
        ]
        outcomes: Outcomes = {}
        ids: list[str] = []
        first_wait = None

        @contextmanager
        def on_behalf_of(load: _Load) -> Iterator[None]:
            try:
                yield
            except QBridgeError as failure:
                if not keep_going:
                    raise
                outcomes.update(dict.fromkeys(load.programs, failure))

        try:
            while loads:
                # Every job is submitted before the first is waited for.
                jobs = []
                for load in loads:
                    with on_behalf_of(load):
                        jobs.append((job := self.send(load.pubs, load.device), load))
                        ids.append(job.id)
                        self.announce(job)
                for job, load in jobs:
                    now, left = time.monotonic(), self.settings.timeout
                    first_wait = first_wait or now
                    with on_behalf_of(load):
                        outcomes |= job.outcomes(left and max(left - (now - first_wait), 0))
                loads = self._second_chances(jobs) if keep_going else []
        except (KeyboardInterrupt, QBridgeError) as stop:
            _name_the_jobs(stop, ids)
            raise
        return outcomes

    def _second_chances(self, jobs: Sequence[tuple[DeviceJob, _Load]]) -> list[_Load]:
        """The halves of each job that one of its programs may have spoilt for the others."""
        failed = [(job, load) for job, load in jobs if job.failed_without_running()]
        shared = [(job, load) for job, load in failed if load.programs[1:]]
        if not shared or len(failed) > _MOST_FAULTY_PROGRAMS:
            return []
        if self.settings.is_first("halving"):
            SourceMap().warn(
                f"the job {shared[0][0].id} failed before it used any time on the device, so its "
                "circuits are sent again in halves, to find the one at fault"
            )
        return [half for _, load in shared for half in load.halves()]


class TargetAlone(Device):
    """A bare `Target`, which can be compiled for but runs nothing."""

    device_keywords = ("layout", "pass_manager")

    def __init__(self, target: Any, settings: Settings) -> None:
        super().__init__(TargetDevice(target, "the Target"), settings)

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
