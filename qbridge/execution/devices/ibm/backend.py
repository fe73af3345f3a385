"""IBM's devices as a backend: choosing one, and submitting to its Sampler."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

from qbridge.errors import (
    BackendError,
    listed,
)
from qbridge.execution.devices.compiling import lowered_for
from qbridge.execution.devices.ibm import account
from qbridge.execution.devices.ibm.limits import check_limits
from qbridge.execution.devices.sampling import Device, DeviceJob, Pub
from qbridge.execution.interface import BackendJob, Listing, Provider, is_instance
from qbridge.execution.parameters import bound
from qbridge.execution.sweep import Sweep
from qbridge.ir.instructions import If

_TAG = "qbridge"
_LEAST_BUSY = "least_busy"


class IbmDevice(Device):
    def device_for(self, sweeps: Sequence[Sweep]) -> Any:
        """For "least_busy", a device that can run all these circuits."""
        if self._device != _LEAST_BUSY:
            return self._device
        qubits, branches = 1, False
        for sweep in sweeps:
            with sweep.working():
                module = bound(sweep.module, sweep.points[0] if sweep.points else {})
                module, _ = lowered_for(module, self.settings.max_iterations)
            qubits = max(qubits, module.num_qubits)
            branches |= If in map(type, module.body)
        return account.least_busy(qubits, branches=branches)

    def send(self, pubs: Sequence[Pub], device: Any, number: int = 0) -> BackendJob:
        sizes = [(pub.circuit, 1 if pub.values is None else len(pub.values)) for pub in pubs]
        check_limits(sizes, self.settings.shots, device)
        tag = f"{_TAG}-{os.urandom(8).hex()}"
        try:
            with account.reported(f"cannot submit the job to {device.name}", device.service):
                options = {"environment": {"job_tags": [_TAG, tag]}}
                sampler = account.runtime().Sampler(mode=device, options=options)
                job = sampler.run(list(map(tuple, pubs)), shots=self.settings.shots)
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


def retrieve(job_id: str) -> BackendJob:
    service = account.log_in()
    with account.reported(f"cannot retrieve the job {job_id}", service):
        return DeviceJob(service.job(job_id), service)


def _claims(backend: Any) -> bool:
    if isinstance(backend, str):
        return backend == _LEAST_BUSY or backend.startswith("ibm_")
    return is_instance(backend, "qiskit_ibm_runtime", "IBMBackend")


def _listings() -> list[Listing]:
    return [Listing(name, qubits, "device", status) for name, qubits, status in account.devices()]


PROVIDER = Provider(
    claims=_claims,
    open=IbmDevice,
    look_up=lambda name: name if name == _LEAST_BUSY else account.device_named(name),
    names=[_LEAST_BUSY],
    listings=_listings,
    remote=True,
)
