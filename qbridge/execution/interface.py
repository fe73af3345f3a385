"""The interface that every simulator and device stands behind."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple, Protocol

from qbridge.execution.batch import Batch
from qbridge.execution.estimation.estimate import Estimate
from qbridge.execution.estimation.estimation import Estimation
from qbridge.execution.estimation.sampling import sampled_estimates
from qbridge.execution.result import Result
from qbridge.execution.settings import Settings
from qbridge.execution.sweep import Answer, Sweep
from qbridge.ir.module import Module


class BackendJob(Protocol):
    """A submitted job, as the public `Job` sees it."""

    @property
    def id(self) -> str: ...

    def status(self) -> str: ...

    def cancel(self) -> None: ...

    def results(self, timeout: float | None) -> dict[int, Answer]:
        """Wait, and give the results by the number of their sweep."""


class Backend(ABC):
    """A simulator or a device, with the settings of one call."""

    device_keywords: Collection[str] = ()
    """Which of `layout`, `pass_manager` and `options` it takes. The others are errors."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    @abstractmethod
    def compiled(self, module: Module) -> Any:
        """The `QuantumCircuit` that would run."""

    @abstractmethod
    def submit(self, sweep: Sweep) -> BackendJob:
        """Start a sweep that has at least one point, and return at once."""

    @abstractmethod
    def run(self, sweeps: Sequence[Sweep]) -> list[list[Result]]:
        """A Result for each point of each sweep. The first failure is raised."""

    @abstractmethod
    def run_batch(self, batch: Batch, executor: Executor | None) -> dict[int, list[Result]]:
        """The results of the sweeps that succeed. The batch keeps the others' errors."""

    def estimate(self, estimations: Sequence[Estimation], *, with_shots: bool) -> list[Estimate]:
        """By default from the shots of one `run`. Unless `with_shots`, the user asked for none."""
        return sampled_estimates(estimations, self.run)


class Listing(NamedTuple):
    """A line of `qbridge backends`."""

    name: str
    qubits: int | None
    """None where the circuit and the machine's memory decide."""
    kind: str
    status: str


class Provider(NamedTuple):
    """A family of backends: one row of the table in `backends.py`."""

    claims: Callable[[Any], bool]
    """Whether a name or an object that was passed as `backend=` is of this family."""
    open: Callable[[Any, Settings], Backend]
    """Takes the family's own object: the user's, or what `look_up` gave."""
    look_up: Callable[[str], Any] = str
    """The object that a claimed name stands for. By default the name stays."""
    prepare: Callable[[Any], Any] = lambda backend: backend
    """Makes the family's object ready for use, say by fetching what it loads lazily."""
    names: Sequence[str] = ()
    """The fixed names, for hints."""
    listings: Callable[[], list[Listing]] = list
    service: str | None = None
    """Where its jobs go, if they need an account and outlive this process."""
    retrieve: Callable[[str], BackendJob | None] = lambda _: None
    """The service's job with this id, or None for an id that is not of the service's form."""
