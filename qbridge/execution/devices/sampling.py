"""What all devices share: sweeps become Sampler PUBs, and a job's shots become Results."""

from __future__ import annotations

import math
import time
from abc import abstractmethod
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np

from qbridge.errors import (
    BackendError,
    SourceError,
    UnsupportedError,
)
from qbridge.execution.batch import Batch
from qbridge.execution.devices.compiling import compile_module
from qbridge.execution.devices.ibm import account
from qbridge.execution.devices.registers import program_bits
from qbridge.execution.devices.stored import METADATA_KEY, Stored, from_text, to_text
from qbridge.execution.interface import Backend, BackendJob
from qbridge.execution.result import Result
from qbridge.execution.settings import Settings
from qbridge.execution.shots.readout import Readout, Samples
from qbridge.execution.sweep import Answer, Sweep
from qbridge.ir.module import Module

_POLL_SECONDS = 0.05


class Pub(NamedTuple):
    """A compiled circuit, and a row of values for each point if it has parameters."""

    circuit: Any
    values: Any = None


class Device(Backend):
    """A backend that runs compiled circuits. A subclass sends them."""

    device_keywords = ("layout", "pass_manager", "options")

    def __init__(self, device: Any, settings: Settings) -> None:
        if settings.noise is not None or settings.method is not None:
            raise SourceError(
                "noise and a method are for Aer and fake backends, not for a device",
                hint=f"leave out {'method' if settings.noise is None else 'noise'}=",
            )
        super().__init__(settings)
        self._device = device

    @abstractmethod
    def send(self, pubs: Sequence[Pub], device: Any, number: int = 0) -> BackendJob:
        """`number` keeps the seeds of a batch's jobs apart."""

    def device_for(self, sweeps: Sequence[Sweep]) -> Any:
        """The `BackendV2` that is to run these sweeps."""
        return self._device

    def compiled(self, module: Module) -> Any:
        device = self.device_for([Sweep(module)])
        return compile_module(module, device, self.settings.max_iterations).circuit

    def submit(self, sweep: Sweep, number: int = 0) -> BackendJob:
        device = self.device_for([sweep])
        return self.send(pubs_of(sweep, 0, device, self.settings), device, number)

    def run(self, sweeps: Sequence[Sweep]) -> list[list[Result]]:
        device, settings = self.device_for(sweeps), self.settings
        pubs = [pub for i, each in enumerate(sweeps) for pub in pubs_of(each, i, device, settings)]
        done = self.send(pubs, device).results(settings.timeout) if pubs else {}
        return [done[index].results if index in done else [] for index in range(len(sweeps))]

    def run_batch(self, batch: Batch, executor: Executor | None) -> dict[int, list[Result]]:
        """A job for each circuit, all submitted before the first is waited for."""
        jobs = batch.each(
            batch.sweeps, lambda number, sweep: self.submit(sweep, number) if sweep.points else None
        )
        try:
            return batch.each(
                jobs, lambda _, job: job.results(self.settings.timeout)[0].results if job else []
            )
        except KeyboardInterrupt as interrupt:
            ids = ", ".join(job.id for job in jobs.values() if job)
            interrupt.add_note(f"The jobs of the batch, in order: {ids}.")
            raise


def pubs_of(sweep: Sweep, program: int, device: Any, settings: Settings) -> list[Pub]:
    pubs = []
    for compiled, points in sweep.prepared(
        lambda module, _: compile_module(module, device, settings.max_iterations),
        # A device takes `rzz` only within a range, and only a number can be folded into it.
        together="rzz" not in device.operation_names,
    ):
        if not compiled.wires:
            raise UnsupportedError("the program reaches no measurement, so a device has no result")
        names = [each.name for each in compiled.circuit.parameters]
        for group in [points] if names else [[point] for point in points]:
            circuit = compiled.circuit.copy()
            stored = Stored(program, sweep.as_list, group, compiled.wires, compiled.readout)
            with sweep.working():
                circuit.metadata = {METADATA_KEY: to_text(stored)}
            values = np.array([[point[name] for name in names] for point in group])
            pubs.append(Pub(circuit, values if names else None))
    return pubs


class DeviceJob:
    """A job of a Sampler. `service` is None unless it is IBM's."""

    def __init__(self, job: Any, service: Any = None) -> None:
        self._job = job
        self._service = service
        self.id: str = job.job_id()

    def status(self) -> str:
        with account.reported(f"cannot get the status of the job {self.id}", self._service):
            status = self._job.status()
        name: str = getattr(status, "name", status)
        return name if name in ("RUNNING", "DONE", "CANCELLED", "ERROR") else "QUEUED"

    def cancel(self) -> None:
        if self.status() in ("QUEUED", "RUNNING"):
            with account.reported(f"cannot cancel the job {self.id}", self._service):
                self._job.cancel()

    def results(self, timeout: float | None) -> dict[int, Answer]:
        """By the number of the program."""
        later = f"get it later with qbridge.retrieve({self.id!r})" if self._service else None
        try:
            with account.reported(f"no result from the job {self.id}", self._service, later):
                return _answers(self._waited(timeout))
        except KeyboardInterrupt as interrupt:
            if later:
                interrupt.add_note(f"The job goes on: {later}.")
            raise

    def _waited(self, timeout: float | None) -> Any:
        if self._service:
            return self._job.result(timeout=timeout)
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while timeout is not None and not self._job.in_final_state():
            if time.monotonic() > deadline:
                raise BackendError(f"the job {self.id} did not end within {timeout:g} s")
            time.sleep(_POLL_SECONDS)
        return self._job.result()


def _answers(pub_results: Any) -> dict[int, Answer]:
    programs: dict[int, Answer] = {}
    for index, pub in enumerate(pub_results):
        text = pub.metadata.get("circuit_metadata", {}).get(METADATA_KEY)
        stored = from_text(text) if text else _as_submitted(pub.data, index)
        tables = [pub.data[name].to_bool_array(order="little") for name in stored.wires]
        columns = np.concatenate(tables, axis=-1)
        by_point = columns.reshape(len(stored.points), *columns.shape[-2:])
        results, _ = programs.setdefault(stored.program, Answer([], stored.as_list))
        for point, table in zip(stored.points, by_point, strict=True):
            bits = program_bits(stored.wires, table, stored.readout.num_bits)
            results.append(stored.readout.result(Samples(bits), point))
    return programs


def _as_submitted(data: Any, index: int) -> Stored:
    """For a job that something else submitted: its registers as the service names them."""
    wires, count = {}, 0
    for name, array in data.items():
        if not hasattr(array, "num_bits"):
            raise BackendError("the job's result holds no shots: it is not a Sampler's")
        wires[name] = range(count, count := count + array.num_bits)
    return Stored(index, bool(data.shape), [{}] * data.size, wires, Readout(count, wires))
