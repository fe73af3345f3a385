"""The job that our Qiskit primitives return: work that goes on in a thread."""

from __future__ import annotations

import threading
import uuid
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from qiskit.primitives import BasePrimitiveJob
from qiskit.providers import JobStatus

from qbridge.execution.jobs import retrieve_job


class ThreadJob(BasePrimitiveJob):  # type: ignore[misc]
    """`work` is given a function to call with the id of each job that it sends to a service."""

    def __init__(self, work: Callable[[Callable[[str], None]], Any], *, remote: bool) -> None:
        super().__init__(str(uuid.uuid4()))
        self._future: Future[Any] = Future()
        self._service_ids: list[str] = []
        self._was_stopped = False
        self._has_its_id = threading.Event()
        if not remote:
            self._has_its_id.set()
        # A daemon, so that Ctrl-C can end a program that waits in a device's queue.
        threading.Thread(target=self._run, args=(work,), daemon=remote).start()

    def _run(self, work: Callable[[Callable[[str], None]], Any]) -> None:
        try:
            if self._future.set_running_or_notify_cancel():
                self._future.set_result(work(self._note_id))
        except BaseException as error:
            self._future.set_exception(error)
        finally:
            self._has_its_id.set()

    def _note_id(self, job_id: str) -> None:
        self._service_ids.append(job_id)
        self._has_its_id.set()

    def job_id(self) -> str:
        """On a service, the id that `qbridge.retrieve` takes. It waits for the submission."""
        self._has_its_id.wait()
        return self._service_ids[0] if self._service_ids else str(super().job_id())

    def result(self) -> Any:
        try:
            return self._future.result()
        except KeyboardInterrupt as interrupt:
            for each in self._service_ids:
                interrupt.add_note(
                    f"The job goes on: get it later with qbridge.retrieve({each!r})."
                )
            raise

    def status(self) -> Any:
        if self.cancelled():
            return JobStatus.CANCELLED
        if not self._future.done():
            return JobStatus.RUNNING
        return JobStatus.ERROR if self._future.exception() else JobStatus.DONE

    def done(self) -> bool:
        return bool(self.status() == JobStatus.DONE)

    def running(self) -> bool:
        return not self._future.done()

    def cancelled(self) -> bool:
        return self._future.cancelled() or (self._was_stopped and self._future.done())

    def in_final_state(self) -> bool:
        return self._future.done()

    def cancel(self) -> None:
        """Stop a service's jobs. A simulation that has started runs to its end."""
        if self._future.cancel() or self._future.done():
            return
        self._has_its_id.wait()
        for each in list(self._service_ids):
            job = retrieve_job(each)
            job.cancel()
            self._was_stopped |= job.status() == "CANCELLED"
