"""`Job`, which `submit` and `retrieve` return, and the list of this process's recent jobs."""

from __future__ import annotations

import re
from collections import deque
from typing import Any

from qbridge.errors import BackendError, SourceError, quoted
from qbridge.execution import backends
from qbridge.execution.devices.job import DeviceJob
from qbridge.execution.interface import BackendJob
from qbridge.execution.result import warn_of_bounds
from qbridge.execution.settings import Settings, check_timeout
from qbridge.execution.simulators.local_job import LOCAL_ID_PREFIX
from qbridge.execution.sweep import Sweep

_recent: deque[Job] = deque(maxlen=100)


class Job:
    """A run that goes on in the background. Get one from `submit` or `retrieve`.

    >>> job = qbridge.submit("version 3; qubit q; X q", shots=5)
    >>> job.result(timeout=600).counts, job.status()
    ({'1': 5}, 'DONE')
    """

    def __init__(self, work: BackendJob, /) -> None:
        self._work = work

    @property
    def id(self) -> str:
        """What `retrieve` takes."""
        return self._work.id

    def status(self) -> str:
        """One of "QUEUED", "RUNNING", "DONE", "CANCELLED" and "ERROR"."""
        return self._work.status()

    def result(self, timeout: float | None = None) -> Any:
        """Wait, and give what `run` or `estimate` would have given. The job outlives a timeout."""
        check_timeout(timeout)
        if isinstance(self._work, DeviceJob) and (estimates := self._work.estimates(timeout)):
            return estimates[0] if len(estimates) == 1 else estimates
        answers = list(self._work.results(timeout).values())
        warn_of_bounds(result for answer in answers for result in answer.results)
        return answers[0].as_asked if len(answers) == 1 else [each.as_asked for each in answers]

    def cancel(self) -> None:
        """Stop the job, unless it has ended."""
        self._work.cancel()

    def __repr__(self) -> str:
        return f"<Job {self.id}>"


def submit_sweep(sweep: Sweep, settings: Settings) -> Job:
    if not sweep.points:
        raise SourceError("the sweep has no points, so there is nothing to submit")
    job = Job(backends.open_backend(settings).submit(sweep))
    if not backends.is_remote(settings.backend):
        _recent.append(job)
    return job


def retrieve_job(job_id: str | int) -> Job:
    # Quantum Inspire's ids are numbers.
    if not isinstance(job_id, str | int) or isinstance(job_id, bool):
        raise SourceError(f"{quoted(str(job_id))} is not a job's id", hint="pass job.id")
    job_id = str(job_id).strip()
    if job := next((each for each in reversed(list(_recent)) if each.id == job_id), None):
        return job
    if not re.fullmatch(r"[\w-]{1,100}", job_id, re.ASCII):
        raise SourceError(f"{quoted(job_id)} is not a job's id", hint="pass job.id")
    if job_id.startswith(LOCAL_ID_PREFIX):
        raise BackendError(
            f"there is no job {job_id} here",
            hint=f"a process keeps its last {_recent.maxlen} simulated jobs, and only it does",
        )
    return Job(next(filter(None, (each.retrieve(job_id) for each in backends.PROVIDERS))))
