"""A job on any device: its outcome for each program, and waiting for it."""

from __future__ import annotations

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeAlias

from qbridge.errors import BackendError, QBridgeError
from qbridge.execution.estimation.estimate import Estimate
from qbridge.execution.sweep import Answer

Outcomes: TypeAlias = dict[int, Answer | QBridgeError]
"""By the number of the program: its results, or why it has none."""

_FIRST_POLL_SECONDS = 0.02
_LONGEST_POLL_SECONDS = 2.0
_SECONDS_FOR_A_HELD_JOB = 3


class DeviceJob(ABC):
    """A job that may hold several programs."""

    id: str
    held_up = False
    """The service has said that it will not start for now, whatever the queue."""

    @abstractmethod
    def status(self) -> str: ...

    @abstractmethod
    def cancel(self) -> None: ...

    @abstractmethod
    def outcomes(self, timeout: float | None) -> Outcomes:
        """Wait for it. A failure of the whole job is raised."""

    def results(self, timeout: float | None) -> dict[int, Answer]:
        outcomes = self.outcomes(timeout)
        return {number: answer_of(outcomes, number) for number in outcomes}

    def estimates(self, timeout: float | None) -> list[Estimate]:
        """Wait for them, if the service itself computes expectation values for this job."""
        return []

    def failed_without_running(self) -> bool:
        """Whether the wait found that it failed as a whole, and the service charged nothing."""
        return False

    @property
    def later(self) -> str:
        return f"get it later with qbridge.retrieve({self.id!r})"

    @contextmanager
    def waiting(self) -> Iterator[None]:
        """Ctrl-C ends only the wait, so it has to tell of the job."""
        try:
            yield
        except KeyboardInterrupt as interrupt:
            interrupt.add_note(f"The job goes on: {self.later}.")
            raise

    def give_up_if_held_up(self) -> None:
        """For the shell, where the wait could last until next month's quota."""
        if self.held_up and self.status() == "QUEUED":
            time.sleep(_SECONDS_FOR_A_HELD_JOB)
            if self.status() == "QUEUED":
                raise BackendError(
                    f"the job {self.id} is queued, but will not start for now",
                    hint=f"{self.later}, or wait for it with --timeout",
                )

    def poll_until_it_ends(self, timeout: float | None) -> None:
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        pause = _FIRST_POLL_SECONDS
        while self.status() in ("QUEUED", "RUNNING"):
            if (left := deadline - time.monotonic()) <= 0:
                raise BackendError(
                    f"the job {self.id} did not end within {timeout:g} s, and the job goes on",
                    hint=self.later,
                )
            time.sleep(min(pause, left))
            pause = min(1.5 * pause, _LONGEST_POLL_SECONDS)


def answer_of(outcomes: Outcomes, number: int) -> Answer:
    if isinstance(outcome := outcomes[number], QBridgeError):
        raise outcome
    return outcome
