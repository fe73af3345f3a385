"""Any third party's `BackendV2`, through its own `run`.

Qiskit's BackendSamplerV2 would pass options that the backend lacks, wait only as long as the job
does by default, and hide the job's id and its error message.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from copy import copy
from typing import Any, NamedTuple

from qbridge.errors import BackendError, QBridgeError, SourceError, did_you_mean, listed, quoted
from qbridge.execution.devices.compiling.compiler import Compiled, compile_module
from qbridge.execution.devices.compiling.targets import conventions_of
from qbridge.execution.devices.device import Device, Pub
from qbridge.execution.devices.failures import reported, without_credentials
from qbridge.execution.devices.job import DeviceJob, Outcomes
from qbridge.execution.devices.shares import (
    Share,
    outcomes_of,
    overall_status,
    shares_of,
    shot_table,
)
from qbridge.execution.interface import Provider
from qbridge.execution.result import BitTable
from qbridge.execution.settings import derived_seed
from qbridge.frameworks.lazy_types import is_instance
from qbridge.frameworks.qiskit.round_trip.marks import asm_label, noted_marks
from qbridge.ir.module import Module
from qbridge.positions import SourceMap

_SEED = "seed_simulator"


class _Limits(NamedTuple):
    """None where there is none."""

    shots: int | None
    circuits: int | None
    """In one call of `run`."""
    queued: int | None = None
    """Calls of `run` that have not ended."""


class _Call(NamedTuple):
    """One call of the backend's `run`."""

    shares: Sequence[Share]
    circuits: Sequence[Any]
    options: Mapping[str, Any]


class ThirdPartyDevice(Device):
    def compile(self, module: Module, device: Any) -> Compiled:
        # Some providers number each register's bits from 0.
        conventions = conventions_of(device)._replace(one_register=True)
        return compile_module(module, device, self.settings, conventions)

    def check_options(self) -> None:
        options, device = self.settings.options, self._device
        if options is not None and not isinstance(options, Mapping):
            raise SourceError(f"options= takes a dictionary, not {type(options).__name__}")
        for name, value in (options or {}).items():
            if name == "shots":
                raise SourceError("the option 'shots' is a keyword of its own", hint="pass shots=")
            if name not in (known := list(device.options)):
                raise SourceError(
                    f"{device.name} has no option {quoted(str(name))}",
                    hint=did_you_mean(str(name), known)
                    or f"it has {listed(known, 'and') or 'none'}",
                )
            if not _takes(device, name, value):
                raise SourceError(f"{device.name} refuses {quoted(repr(value))} as its '{name}'")

    def send(self, pubs: Sequence[Pub], device: Any) -> DeviceJob:
        settings = self.settings
        with reported(f"cannot get the limits of {device.name}"):
            limits = _limits_of(device)
        by_shots: dict[int, list[tuple[Share, Any]]] = {}
        for share, pub in shares_of(pubs, settings.shots, limits.shots):
            [point] = share.stored.points
            values = {each: point[each.name] for each in pub.circuit.parameters}
            circuit = _with_own_asm(pub.circuit.assign_parameters(values), device)
            by_shots.setdefault(share.shots, []).append((share, circuit))
        calls: list[_Call] = []
        for shots, group in by_shots.items():
            size = limits.circuits or len(group)
            for start in range(0, len(group), size):
                shares, circuits = zip(*group[start : start + size], strict=True)
                calls.append(_Call(shares, circuits, self._options(device, shots, len(calls))))
        return _ThirdPartyJob(device, calls, limits.queued, settings.seed)

    def _options(self, device: Any, shots: int, number: int) -> dict[str, Any]:
        wanted: dict[str, Any] = {"memory": True}
        if self.settings.seed is not None:
            wanted[_SEED] = derived_seed(self.settings.seed, number, bits=31)
        taken = {name: value for name, value in wanted.items() if _takes(device, name, value)}
        return {**taken, **(self.settings.options or {}), "shots": shots}


def _with_own_asm(circuit: Any, device: Any) -> Any:
    """Each barrier that stands for an `asm` block as that of Quantum Inspire's plugin."""
    if not (blocks := noted_marks(circuit).get("asm")) or "asm" not in device.operation_names:
        return circuit
    own_class, waiting = device.target.operation_from_name("asm"), list(blocks)
    made = circuit.copy_empty_like()
    for each in circuit.data:
        if waiting and each.name == "barrier" and each.label == asm_label(waiting[0][0]):
            made.append(own_class(*waiting.pop(0)))
        else:
            made.append(each)
    return made


def _takes(device: Any, name: str, value: Any) -> bool:
    """Whether the backend has the option, and its validator accepts the value."""
    if name not in list(device.options):
        return False
    try:
        copy(device.options).update_options(**{name: value})
    except (ValueError, TypeError):
        return False
    return True


def _limits_of(device: Any) -> _Limits:
    # Quantum Inspire's plugin leaves `max_circuits` at None, and refuses a larger batch itself.
    if hasattr(device, "get_backend_type"):
        own = device.get_backend_type()
        return _Limits(
            own.max_number_of_shots, own.max_jobs_per_batch_job, own.batchjobs_per_queue_limit
        )
    shots = getattr(device, "max_shots", None)
    if isinstance(allowed := device.options.validator.get("shots"), tuple):
        shots = allowed[1]
    return _Limits(shots if isinstance(shots, int) else None, device.max_circuits)


class _ThirdPartyJob(DeviceJob):
    """The backend's jobs for all the calls. It has the id of the first."""

    def __init__(
        self, device: Any, calls: Sequence[_Call], most_queued: int | None, seed: int | None
    ) -> None:
        self._device = device
        self._calls = list(calls)
        self._most_queued = most_queued or len(calls)
        self._seed = seed
        self._jobs: list[Any] = []
        self._cancelled = False
        self._outcomes: Outcomes | None = None
        self._start(self._most_queued)
        self.id = _id_of(self._jobs[0])
        if len(self._jobs) < len(calls):
            SourceMap().warn(
                f"{device.name} queues {self._most_queued} jobs at a time and this takes "
                f"{len(calls)}: the rest are sent as this process asks for the status or result"
            )

    @property
    def later(self) -> str:
        return f"ask {self._device.name}'s own client for it, or submit and keep the Job"

    def _start(self, room: int) -> None:
        for call in self._calls[len(self._jobs) :][:room]:
            try:
                with reported(f"cannot submit the job to {self._device.name}"):
                    self._jobs.append(self._device.run(list(call.circuits), **call.options))
            except BackendError as failure:
                # Whether it made a job is not known, so it is never tried again.
                self._cancelled = True
                if self._jobs:
                    ids = listed([_id_of(job) for job in self._jobs], "and")
                    failure.hint = f"its earlier parts were submitted, as {ids}"
                raise

    def status(self) -> str:
        statuses = [self._status_of(job) for job in self._jobs]
        unsent = len(self._calls) - len(self._jobs)
        if unsent and not self._cancelled:
            self._start(self._most_queued - sum(each in ("QUEUED", "RUNNING") for each in statuses))
        return overall_status(statuses + ["CANCELLED" if self._cancelled else "QUEUED"] * unsent)

    def _status_of(self, job: Any) -> str:
        with reported(f"cannot get the status of the job {_id_of(job)}"):
            status = job.status()
        name: str = getattr(status, "name", status)
        return name if name in ("RUNNING", "DONE", "CANCELLED", "ERROR") else "QUEUED"

    def cancel(self) -> None:
        self._cancelled = True
        for job in self._jobs:
            try:
                if self._status_of(job) in ("QUEUED", "RUNNING"):
                    with reported(f"cannot cancel the job {_id_of(job)}"):
                        job.cancel()
            except BackendError:
                # It may have ended in the meantime.
                if self._status_of(job) in ("QUEUED", "RUNNING"):
                    raise

    def outcomes(self, timeout: float | None) -> Outcomes:
        if self._outcomes is None:
            with self.waiting():
                self.poll_until_it_ends(timeout)
            tables = [
                pair
                for number, call in enumerate(self._calls)
                for pair in zip(call.shares, self._tables(number), strict=True)
            ]
            outcomes = outcomes_of(self.id, tables)
            if any(isinstance(each, QBridgeError) for each in outcomes.values()):
                return outcomes
            self._outcomes = outcomes
        return self._outcomes

    def _tables(self, number: int) -> Sequence[BitTable | QBridgeError]:
        shares = self._calls[number].shares
        job = self._jobs[number] if number < len(self._jobs) else None
        try:
            if job is None or self._status_of(job) == "CANCELLED":
                raise BackendError(f"the job {self.id} was cancelled")
            with reported(f"the job {_id_of(job)} failed{_own_message(job)}"):
                result = job.result()
                return [self._table(job, result, i, share) for i, share in enumerate(shares)]
        except BackendError as failure:
            return [failure] * len(shares)

    def _table(self, job: Any, result: Any, index: int, share: Share) -> BitTable | QBridgeError:
        experiment = result.results[index] if index < len(result.results or ()) else None
        if experiment is None or not experiment.success:
            said = getattr(experiment, "status", None) or getattr(result, "status", None)
            reason = f": {without_credentials(str(said))}" if said else _own_message(job)
            return BackendError(f"the job {_id_of(job)} failed{reason}")
        data = result.data(index)
        seed = None if self._seed is None else derived_seed(self._seed, share.point)
        return shot_table(data.get("counts") or {}, data.get("memory"), share.num_bits, seed)


def _id_of(job: Any) -> str:
    # Quantum Inspire's plugin leaves `job_id()` empty.
    return str(job.job_id() or getattr(job, "batch_job_id", ""))


def _own_message(job: Any) -> str:
    """Many providers' jobs have an `error_message`, though Qiskit does not ask for one."""
    with suppress(Exception):
        if job.status().name == "ERROR" and (message := job.error_message()):
            return f": {without_credentials(str(message))}"
    return ""


def _with_target(backend: Any) -> Any:
    """A provider may fetch the Target when it is first looked at."""
    with reported(f"cannot get the Target of {backend.name}"):
        _ = backend.target
    return backend


PROVIDER = Provider(
    claims=lambda backend: is_instance(backend, "qiskit.providers", "BackendV2"),
    open=ThirdPartyDevice,
    prepare=_with_target,
)
