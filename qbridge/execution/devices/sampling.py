"""Jobs on a device: IBM's through its service, and any other BackendV2 through Qiskit."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.primitives import BackendSamplerV2

from qbridge.errors import BackendError, UnsupportedError, listed
from qbridge.execution import backends
from qbridge.execution.devices.compiling import compile_module, lowered_for
from qbridge.execution.devices.ibm import account
from qbridge.execution.devices.ibm.limits import check_limits
from qbridge.execution.devices.registers import program_bits
from qbridge.execution.devices.stored import METADATA_KEY, Stored, from_text, to_text
from qbridge.execution.parameters import bound
from qbridge.execution.settings import Settings, derived_seed
from qbridge.execution.shots.readout import Readout, Samples
from qbridge.execution.sweep import Answer, Sweep
from qbridge.ir.instructions import If

_TAG = "qbridge"
_POLL_SECONDS = 0.05


class Pub(NamedTuple):
    """A compiled circuit, and a row of values for each point if it has parameters."""

    circuit: Any
    values: Any = None


def chosen_device(backend: Any, sweeps: Sequence[Sweep], max_iterations: int | None) -> Any:
    """The backend itself, or for "least_busy" a device that can run all these circuits."""
    if backend != backends.LEAST_BUSY:
        return backend
    qubits, branches = 1, False
    for sweep in sweeps:
        with sweep.working():
            module = bound(sweep.module, sweep.points[0] if sweep.points else {})
            module, _ = lowered_for(module, max_iterations)
        qubits = max(qubits, module.num_qubits)
        branches |= If in map(type, module.body)
    return account.least_busy(qubits, branches=branches)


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


def submit_pubs(pubs: Sequence[Pub], device: Any, settings: Settings, number: int = 0) -> DeviceJob:
    """`number` keeps the seeds of a batch's jobs apart."""
    if not backends.is_remote(device):
        seed = None if settings.seed is None else derived_seed(settings.seed, number, bits=31)
        sampler = BackendSamplerV2(backend=device, options={"seed_simulator": seed})
        with account.reported(f"cannot submit the job to {device.name}"):
            return DeviceJob(sampler.run(list(map(tuple, pubs)), shots=settings.shots))
    sizes = [(pub.circuit, 1 if pub.values is None else len(pub.values)) for pub in pubs]
    check_limits(sizes, settings.shots, device)
    tag = f"{_TAG}-{os.urandom(8).hex()}"
    try:
        with account.reported(f"cannot submit the job to {device.name}", device.service):
            options = {"environment": {"job_tags": [_TAG, tag]}}
            sampler = account.runtime().Sampler(mode=device, options=options)
            job = sampler.run(list(map(tuple, pubs)), shots=settings.shots)
    except BackendError as failure:
        # The client repeats a failed request, and any of them may have made a job.
        failure.hint = "; ".join(filter(None, [_jobs_made(device.service, tag), failure.hint]))
        raise
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(f"If a job was created, it has the tag '{tag}'.")
        raise
    return DeviceJob(job, device.service)


def _jobs_made(service: Any, tag: str) -> str:
    try:
        with account.reported("cannot list jobs", service):
            ids = [job.job_id() for job in service.jobs(job_tags=[tag])]
    except BackendError:
        return f"a job may still have been created: look for the tag '{tag}' before you try again"
    if not ids:
        return f"no job with the tag '{tag}' was created"
    return f"the service still created {listed(ids, 'and')}: retrieve or cancel each by that id"


class DeviceJob:
    """A job of a Sampler. `service` is None unless it is IBM's."""

    def __init__(self, job: Any, service: Any = None) -> None:
        self._job = job
        self._service = service
        self.id: str = job.job_id()

    @classmethod
    def retrieved(cls, job_id: str) -> DeviceJob:
        service = account.log_in()
        with account.reported(f"cannot retrieve the job {job_id}", service):
            return cls(service.job(job_id), service)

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
