"""A job at IBM: its status, cancelling it, and reading a Sampler's result."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
from qiskit.primitives import BitArray, PrimitiveResult

from qbridge.errors import BackendError
from qbridge.execution.devices.ibm import account
from qbridge.execution.devices.ibm.estimator import estimates_in
from qbridge.execution.devices.job import DeviceJob, Outcomes
from qbridge.execution.devices.stored import METADATA_KEY, Stored, from_text
from qbridge.execution.estimation.estimate import Estimate
from qbridge.execution.shots.readout import Readout
from qbridge.execution.sweep import Answer
from qbridge.positions import SourceMap


class IbmJob(DeviceJob):
    """Wraps the runtime's job of any primitive."""

    def __init__(self, job: Any, service: Any, *, held_up: bool = False) -> None:
        self._job = job
        self._service = service
        self._result: Any = None
        self._failed = False
        self.id = job.job_id()
        self.held_up = held_up

    def status(self) -> str:
        with account.reported(f"cannot get the status of the job {self.id}", self._service):
            status: str = self._job.status()
        return status if status in ("RUNNING", "DONE", "CANCELLED", "ERROR") else "QUEUED"

    def cancel(self) -> None:
        if self.status() not in ("QUEUED", "RUNNING"):
            return
        with account.reported(f"cannot cancel the job {self.id}", self._service):
            try:
                self._job.cancel()
            except Exception as error:
                # The service's 409: the job ended after its status was read.
                if type(error).__name__ != "RuntimeInvalidStateError":
                    raise

    def _primitive_result(self, timeout: float | None) -> Any:
        """Wait for the result as the runtime gives it. That of a private job comes only once."""
        if self._result is None:
            what = f"no result from the job {self.id}"
            with self.waiting(), account.reported(what, self._service, self.later):
                try:
                    self._result = self._job.result(timeout=timeout)
                except Exception as error:
                    # Not a timeout, a cancelled job, or one that ran out of QPU time.
                    self._failed = type(error).__name__ == "RuntimeJobFailureError"
                    raise
        return self._result

    def failed_without_running(self) -> bool:
        with suppress(BackendError), account.reported("cannot get the job's usage", self._service):
            return self._failed and not self._job.usage(partial=True)
        return False

    def estimates(self, timeout: float | None) -> list[Estimate]:
        return estimates_in(self._primitive_result(timeout), self.id)

    def outcomes(self, timeout: float | None) -> Outcomes:
        result = self._primitive_result(timeout)
        if not isinstance(result, PrimitiveResult) or not all(map(_holds_shots, result)):
            raise BackendError(
                f"the job {self.id} is not a Sampler's, so its result holds no shots",
                hint=f"read it with QiskitRuntimeService().job({self.id!r}).result()",
            )
        return dict(_answers(result))


def retrieve(job_id: str) -> IbmJob:
    service = account.log_in()
    with account.reported(f"cannot retrieve the job {job_id}", service):
        found = service.job(job_id)
        job = IbmJob(found, service)
    hold_ups: list[str] = []
    with suppress(BackendError), account.reported("cannot find the job's device", service):
        # A job that has no device yet would wait for one.
        hold_ups = account.hold_ups(found.backend(timeout=0)) if job.status() == "QUEUED" else []
    for reason in hold_ups:
        SourceMap().warn(reason)
    job.held_up = bool(hold_ups)
    return job


def _holds_shots(pub: Any) -> bool:
    return bool(len(pub.data)) and all(isinstance(each, BitArray) for each in pub.data.values())


def _answers(pub_results: Any) -> dict[int, Answer]:
    programs: dict[int, Answer] = {}
    for index, pub in enumerate(pub_results):
        text = (pub.metadata.get("circuit_metadata") or {}).get(METADATA_KEY)
        stored = from_text(text) if text else _as_submitted(pub.data, index)
        widths = {name: array.num_bits for name, array in pub.data.items()}
        if pub.data.size != len(stored.points) or any(
            widths.get(name) != len(bits) for name, bits in stored.wires.items()
        ):
            raise BackendError("the names that were stored with the job do not fit its result")
        tables = [pub.data[name].to_bool_array(order="little") for name in stored.wires]
        columns = np.concatenate(tables, axis=-1)
        by_point = columns.reshape(len(stored.points), *columns.shape[-2:])
        results, _ = programs.setdefault(stored.program, Answer([], stored.as_list))
        results += map(stored.result, by_point, stored.points)
    return programs


def _as_submitted(data: Any, index: int) -> Stored:
    """For a job that something else submitted: its registers as the service names them."""
    wires, count = {}, 0
    for name, array in data.items():
        wires[name] = range(count, count := count + array.num_bits)
    return Stored(index, bool(data.shape), [{}] * data.size, wires, Readout(count, wires))
