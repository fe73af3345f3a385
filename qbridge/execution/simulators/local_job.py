"""The jobs that `submit` runs on this machine: a queue, and a bounded pool of workers."""

from __future__ import annotations

import os
import sys
import threading
from collections import deque
from collections.abc import Callable

from qbridge.errors import BackendError
from qbridge.execution.simulators.child_process import Group, end_own_child
from qbridge.execution.sweep import Answer

LOCAL_ID_PREFIX = "local-"
# Each worker keeps an interpreter with Qiskit loaded, and Aer has threads of its own.
_MOST_WORKERS = 8
_IDLE_SECONDS = 30.0


def processor_count() -> int:
    """How many processors this process may use."""
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


class LocalJob:
    """Runs `work` on a worker's thread. Cancelling stops the group that it is given."""

    def __init__(self, work: Callable[[Group], Answer]) -> None:
        self.id = LOCAL_ID_PREFIX + os.urandom(8).hex()
        self._work: Callable[[Group], Answer] | None = work
        self._group = Group()
        self._outcome: Answer | BaseException | None = None
        self._ended = threading.Event()
        _POOL.add(self)

    def run(self) -> None:
        work, self._work = self._work, None
        try:
            if work is not None:
                self._outcome = work(self._group)
        except BaseException as failure:
            self._outcome = failure
        finally:
            self._ended.set()

    def status(self) -> str:
        if self._group.stopped:
            return "CANCELLED"
        if self._outcome is None:
            return "RUNNING" if self._work is None else "QUEUED"
        return "DONE" if isinstance(self._outcome, Answer) else "ERROR"

    def cancel(self) -> None:
        if self._outcome is None:
            self._group.stop()
            self._work = None
            self._ended.set()

    def results(self, timeout: float | None) -> dict[int, Answer]:
        if not self._ended.wait(None if timeout is None else min(timeout, threading.TIMEOUT_MAX)):
            raise BackendError(
                f"the job {self.id} did not end within {timeout:g} s", hint="wait on, or cancel it"
            )
        if self._group.stopped:
            raise BackendError(f"the job {self.id} was cancelled")
        if isinstance(self._outcome, BaseException):
            raise self._outcome
        assert self._outcome is not None
        return {0: self._outcome}


class _Pool:
    """First in, first out. Unlike a `ThreadPoolExecutor` it never delays the interpreter's exit,
    and a worker that stays idle ends, with its child process."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._changed = threading.Condition()
        self._queue: deque[LocalJob] = deque()
        self._workers = self._idle = 0

    def add(self, job: LocalJob) -> None:
        with self._changed:
            self._queue.append(job)
            self._changed.notify()
            # At least two, so that one endless job does not hold up all others.
            most = min(max(processor_count(), 2), _MOST_WORKERS)
            if len(self._queue) > self._idle and self._workers < most:
                threading.Thread(target=self._serve, name="qbridge job", daemon=True).start()
                self._workers += 1

    def _serve(self) -> None:
        while job := self._next():
            job.run()
            del job
        end_own_child()

    def _next(self) -> LocalJob | None:
        with self._changed:
            self._idle += 1
            found = self._changed.wait_for(lambda: self._queue, _IDLE_SECONDS)
            self._idle -= 1
            if found:
                return self._queue.popleft()
            self._workers -= 1
            return None


_POOL = _Pool()
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_POOL.reset)
