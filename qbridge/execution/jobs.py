"""Runs that go on while the caller does something else."""

from __future__ import annotations

import os
import re
import threading
from collections import deque
from dataclasses import replace
from typing import Any

from qbridge.errors import BackendError, SourceError, quoted
from qbridge.execution import backends
from qbridge.execution.devices.sampling import DeviceJob, chosen_device, pubs_of, submit_pubs
from qbridge.execution.runner import warn_of_bounds
from qbridge.execution.settings import Settings, check_timeout
from qbridge.execution.simulators.aer.backend import LocalRun, simulator_for
from qbridge.execution.simulators.child_process import Group
from qbridge.execution.sweep import Answer, Sweep

_LOCAL = "local-"
_recent: deque[Job] = deque(maxlen=100)


class Job:
    """A run that was submitted. Get one from `submit` or `retrieve`."""

    def __init__(self, work: DeviceJob | _LocalJob, /) -> None:
        self._work = work

    @property
    def id(self) -> str:
        return self._work.id

    def status(self) -> str:
        """One of "QUEUED", "RUNNING", "DONE", "CANCELLED" and "ERROR"."""
        return self._work.status()

    def result(self, timeout: float | None = None) -> Any:
        """Wait, and give what `run` would have given. The job outlives a timeout."""
        check_timeout(timeout)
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
    backend = backends.resolve(settings.backend)
    if simulator := simulator_for(backend, settings):
        job = Job(_LocalJob(LocalRun(sweep, 0, simulator, settings, spread=False)))
    else:
        device = chosen_device(backend, [sweep], settings.max_iterations)
        job = Job(submit_pubs(pubs_of(sweep, 0, device, settings), device, settings))
    if not backends.is_remote(backend):
        _recent.append(job)
    return job


def retrieve_job(job_id: str) -> Job:
    if not isinstance(job_id, str) or not re.fullmatch(r"[\w-]{1,100}", job_id.strip(), re.ASCII):
        raise SourceError(f"{quoted(str(job_id))} is not a job's id", hint="pass job.id")
    job_id = job_id.strip()
    if job := next((each for each in list(_recent) if each.id == job_id), None):
        return job
    if job_id.startswith(_LOCAL):
        raise BackendError(
            f"there is no job {job_id} here",
            hint=f"a process keeps its last {_recent.maxlen} simulated jobs, and only it does",
        )
    return Job(DeviceJob.retrieved(job_id))


class _LocalJob:
    """In a child process, since Aer would keep every other thread of this one waiting."""

    def __init__(self, run: LocalRun) -> None:
        self.id = _LOCAL + os.urandom(8).hex()
        self._group = Group()
        self._outcome: Answer | Exception | None = None
        self._ended = threading.Event()
        run.pieces = [replace(each, in_child=True, group=self._group.name) for each in run.pieces]
        threading.Thread(target=self._work, args=(run,), daemon=True).start()

    def _work(self, run: LocalRun) -> None:
        try:
            self._outcome = Answer(run.run(), run.sweep.as_list)
        except Exception as failure:
            self._outcome = failure
        finally:
            self._ended.set()

    def status(self) -> str:
        if self._group.stopped:
            return "CANCELLED"
        if self._outcome is None:
            return "RUNNING"
        return "DONE" if isinstance(self._outcome, Answer) else "ERROR"

    def cancel(self) -> None:
        if self._outcome is None:
            self._group.stop()

    def results(self, timeout: float | None) -> dict[int, Answer]:
        if not self._ended.wait(None if timeout is None else min(timeout, threading.TIMEOUT_MAX)):
            raise BackendError(
                f"the job {self.id} did not end within {timeout:g} s", hint="wait on, or cancel it"
            )
        if self._group.stopped:
            raise BackendError(f"the job {self.id} was cancelled")
        if isinstance(self._outcome, Exception):
            raise self._outcome
        assert self._outcome is not None
        return {0: self._outcome}
