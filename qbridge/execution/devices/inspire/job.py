"""A job at Quantum Inspire: one or more batch jobs, each of a few programs.

All are uploaded at once. The service queues only so many for a user, so the later ones wait there
as "planned" until someone asks for the job's status, from any process. Only a planned batch job is
ever queued, so none runs twice.
"""

from __future__ import annotations

import asyncio
from collections import Counter
from collections.abc import Awaitable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from qbridge.errors import BackendError, QBridgeError, counted
from qbridge.execution.devices.inspire import stored
from qbridge.execution.devices.inspire.client import Api, Service, every_item, http_status
from qbridge.execution.devices.job import DeviceJob, Outcomes
from qbridge.execution.devices.shares import Share, outcomes_of, overall_status, shot_table
from qbridge.execution.devices.stored import Stored
from qbridge.execution.result import BitTable
from qbridge.execution.shots.readout import Readout
from qbridge.positions import SourceMap

T = TypeVar("T")

_QUEUE_IS_FULL = 429
# Quantum Inspire asks its users for no more on hardware, though its API would take more.
_MOST_QUEUED_ON_HARDWARE = 3
_ENDED = {"completed": "DONE", "failed": "ERROR", "cancelled": "CANCELLED"}


def most_queued(backend_type: Any) -> int:
    limit: int = max(backend_type.batchjobs_per_queue_limit, 1)
    return min(limit, _MOST_QUEUED_ON_HARDWARE) if backend_type.is_hardware else limit


async def together(work: Iterable[Awaitable[T]]) -> list[T]:
    """Nothing is left running when one fails."""
    values = []
    for each in await asyncio.gather(*work, return_exceptions=True):
        if isinstance(each, BaseException):
            raise each
        values.append(each)
    return values


class InspireJob(DeviceJob):
    """`window` is how many batch jobs to keep queued: 0 for a job that is not ours to queue.

    `shares` are by the id of the service's job, where this process knows them.
    """

    def __init__(
        self,
        service: Service,
        batch_ids: Sequence[int],
        window: int,
        shares: Mapping[int, Share] | None = None,
    ) -> None:
        self.id = str(batch_ids[0])
        self.unqueued = len(batch_ids)
        """How many batch jobs were still waiting for room when the status was last read."""
        self._service = service
        self._batch_ids = batch_ids
        self._window = window
        self._shares = dict(shares or {})
        self._ended: dict[int, list[Any]] = {}
        """The service's jobs of each batch job that has ended."""

    def status(self) -> str:
        what = f"cannot get the status of the job {self.id}"
        return self._service.call(what, self.advance, self.later)

    async def advance(self, api: Api) -> str:
        """Queue what there is room for, and give the status."""
        statuses, room, unqueued = [], self._window or len(self._batch_ids), 0
        for batch_id in self._batch_ids:
            if batch_id not in self._ended and room <= 0:
                statuses.append("QUEUED")
                unqueued += 1
                continue
            if batch_id not in self._ended:
                batch, jobs = await _read_batch(api, batch_id)
                state, states = batch.status.value, [job.status.value for job in jobs]
                if state != "finished" and not all(each in _ENDED for each in states):
                    room -= 1
                    if state == "planned" and self._window and not await _queued(api, batch_id):
                        room, unqueued = 0, unqueued + 1
                    running = state == "running" or "running" in states
                    statuses.append("RUNNING" if running else "QUEUED")
                    continue
                self._ended[batch_id] = jobs
            statuses += [_ENDED.get(job.status.value, "ERROR") for job in self._ended[batch_id]]
        self.unqueued = unqueued
        return overall_status(statuses)

    def cancel(self) -> None:
        running = self._service.call(f"cannot cancel the job {self.id}", self._cancel)
        if running:
            SourceMap().warn(
                f"the job {self.id} has {counted(running, 'program')} on the device already, "
                "which Quantum Inspire does not stop"
            )

    async def _cancel(self, api: Api) -> int:
        """How many programs had started."""
        patch = api.models.JobPatch(status="cancelled", message="Cancelled by the user.")
        running = 0
        # The last first, so that none takes the place of one that was just cancelled.
        for batch_id in reversed(self._batch_ids):
            for job in (await _read_batch(api, batch_id))[1]:
                state = job.status.value
                try:
                    if state == "planned":
                        await api.jobs.update_job_status_jobs_id_patch(job.id, patch)
                except api.models.ApiException:
                    if (state := (await _read_job(api, job.id)).status.value) == "planned":
                        raise
                running += state == "running"
        return running

    def outcomes(self, timeout: float | None) -> Outcomes:
        with self.waiting():
            self.poll_until_it_ends(timeout)
            what = f"no result from the job {self.id}"
            return outcomes_of(self.id, self._service.call(what, self._tables, self.later))

    async def _tables(self, api: Api) -> list[tuple[Share, BitTable | QBridgeError]]:
        tables: list[tuple[Share, BitTable | QBridgeError]] = []
        for batch_id in self._batch_ids:
            jobs = enumerate(self._ended[batch_id], len(tables))
            tables += await together(self._table(api, job, number) for number, job in jobs)
        if not tables:
            raise BackendError(f"the job {self.id} holds no programs")
        return tables

    async def _table(
        self, api: Api, job: Any, number: int
    ) -> tuple[Share, BitTable | QBridgeError]:
        read_page = api.results.read_results_by_job_id_results_job_job_id_get
        done = job.status.value == "completed"
        results = await every_item(read_page, job_id=job.id) if done else []
        counts, memory = (results[0].results or {}, results[0].raw_data) if results else ({}, None)
        share = self._shares.get(job.id)
        if share is None and (note := await _note_of(api, job)) is not None:
            share = note.share
        share = share or _as_submitted(job, number, [*counts, *(memory or ())])
        if not results:
            return share, self._failure(job)
        # The counts are the result; the single shots only add their order.
        agree = not counts or Counter(memory or ()) == Counter(counts)
        return share, shot_table(counts, memory if agree else None, share.num_bits)

    def _failure(self, job: Any) -> BackendError:
        if job.status.value == "cancelled":
            return BackendError(f"the job {self.id} was cancelled")
        said = self._service.scrubbed(job.message or "the service gave no result and no reason")
        trace = f"the service's trace id is {job.trace_id}" if job.trace_id else None
        return BackendError(f"the job {self.id} failed: {said}", hint=trace)


def retrieve(job_id: str) -> InspireJob | None:
    """None for an id that is not a number, and so is another service's."""
    if not job_id.isdecimal():
        return None
    service = Service()

    async def find(api: Api) -> InspireJob:
        batch, jobs = await _read_batch(api, int(job_id))
        if not jobs or (note := await _note_of(api, jobs[0])) is None:
            return InspireJob(service, [batch.id], 0)
        backend_type = await read_backend_type(api, batch.backend_type_id)
        return InspireJob(service, note.batch_ids, most_queued(backend_type))

    return service.call(f"cannot retrieve the job {job_id}", find)


async def read_backend_type(api: Api, type_id: int) -> Any:
    return await api.backend_types.read_backend_type_backend_types_id_get(type_id)


async def _read_batch(api: Api, batch_id: int) -> tuple[Any, list[Any]]:
    """The batch job, and its jobs as they were a moment later."""
    page = await api.batches.read_batch_jobs_batch_jobs_get(id=batch_id)
    if (batch := next((each for each in page.items if each.id == batch_id), None)) is None:
        raise BackendError(
            f"this Quantum Inspire account has no job {batch_id}",
            hint="pass the id of a batch job, as job.id gives it",
        )
    return batch, await together(_read_job(api, job_id) for job_id in sorted(batch.job_ids))


async def _read_job(api: Api, job_id: int) -> Any:
    return await api.jobs.read_job_jobs_id_get(id=job_id)


async def _note_of(api: Api, job: Any) -> stored.Note | None:
    return stored.from_program((await api.files.read_file_files_id_get(job.file_id)).content)


async def _queued(api: Api, batch_id: int) -> bool:
    """Queue a planned batch job. False if the service has no room for it yet."""
    try:
        await api.batches.enqueue_batch_job_batch_jobs_id_enqueue_patch(batch_id)
    except Exception as error:
        if http_status(error) == _QUEUE_IS_FULL:
            return False
        # Only the answer may have been lost, or another process was first.
        if (await _read_batch(api, batch_id))[0].status.value == "planned":
            raise
    return True


def _as_submitted(job: Any, number: int, keys: Sequence[str]) -> Share:
    """For a program that something else submitted: all its bits, as one register."""
    wires = {"b": range(max(map(len, keys), default=1))}
    names = Stored(number, False, [{}], wires, Readout(len(wires["b"]), wires))
    return Share(number, job.number_of_shots or 0, names)
