"""`backend="qi:NAME"`: finding the device, and uploading a job's programs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qbridge.errors import BackendError, did_you_mean, listed, quoted
from qbridge.execution.devices.compiling.text import cqasm_of, module_of
from qbridge.execution.devices.device import Device, Pub
from qbridge.execution.devices.inspire import stored
from qbridge.execution.devices.inspire.client import Api, Service, every_item
from qbridge.execution.devices.inspire.job import (
    InspireJob,
    most_queued,
    read_backend_type,
    retrieve,
    together,
)
from qbridge.execution.devices.inspire.targets import Description, InspireTarget
from qbridge.execution.devices.job import DeviceJob
from qbridge.execution.devices.shares import Share, shares_of
from qbridge.execution.interface import Listing, Provider
from qbridge.execution.parameters import bound
from qbridge.frameworks.lazy_types import is_instance
from qbridge.interpreter_settings import headroom
from qbridge.limits import Limits
from qbridge.positions import SourceMap

_PREFIX = "qi:"
_TITLE = "qbridge"


class LiveTarget(InspireTarget):
    """With the gates and couplings that the service gave."""

    def __init__(self, service: Service, backend_type: Any) -> None:
        gates = [each for each in backend_type.gateset if each]
        description = Description(backend_type.nqubits, gates, backend_type.topology)
        super().__init__(backend_type.name, description)
        self.service, self.type_id = service, backend_type.id


class InspireDevice(Device):
    device_keywords = ("layout", "pass_manager")

    def send(self, pubs: Sequence[Pub], device: Any) -> DeviceJob:
        service: Service = device.service
        what = f"cannot submit the job to {device.name}"
        # Read anew, since a sampler may have found the device hours ago.
        backend_type = service.call(what, lambda api: read_backend_type(api, device.type_id))
        if not backend_type.enabled or backend_type.status.value == "offline":
            said = "; ".join(filter(None, [m.content for m in backend_type.messages.values()]))
            raise BackendError(f"{what}: it is offline", hint=service.scrubbed(said) or None)
        programs = self._programs(pubs, device, backend_type.max_number_of_shots)
        job = service.call(
            what, lambda api: _upload(api, service, backend_type, programs), "nothing was queued"
        )
        with job.waiting():
            service.call(
                f"the job {job.id} was uploaded, but cannot be queued",
                job.advance,
                f"qbridge.retrieve({job.id!r}).result() queues it, and cannot run it twice",
            )
        if job.unqueued:
            SourceMap().warn(
                f"the queue of {device.name} has no room yet for all of the job {job.id}: the rest "
                "is queued as you ask for its status or its result, from any process"
            )
        return job

    def _programs(
        self, pubs: Sequence[Pub], device: Any, most_shots: int
    ) -> list[tuple[Share, str]]:
        modules = {id(pub): module_of(pub.compiled, device) for pub in pubs}
        return [
            (share, cqasm_of(bound(modules[id(pub)], share.stored.points[0]), pub.compiled, device))
            for share, pub in shares_of(pubs, self.settings.shots, most_shots)
        ]


async def _upload(
    api: Api, service: Service, backend_type: Any, programs: Sequence[tuple[Share, str]]
) -> InspireJob:
    """Everything but the queueing, so that a failure half way runs nothing."""
    models = api.models
    language_id = await _cqasm_id(api)
    project = await api.projects.create_project_projects_post(
        models.ProjectIn(owner_id=service.member_id, name=_TITLE, description=_TITLE)
    )
    size = max(backend_type.max_jobs_per_batch_job, 1)
    groups = [programs[start : start + size] for start in range(0, len(programs), size)]
    new_batch = models.BatchJobIn(backend_type_id=backend_type.id)
    batch_ids = [(await api.batches.create_batch_job_batch_jobs_post(new_batch)).id for _ in groups]

    async def add(batch_id: int, share: Share, text: str) -> tuple[int, Share]:
        with headroom(Limits()):
            text += stored.to_comments(stored.Note(batch_ids, share))
        algorithm = await api.algorithms.create_algorithm_algorithms_post(
            models.AlgorithmIn(project_id=project.id, type="quantum", shared="private", name=_TITLE)
        )
        commit = await api.commits.create_commit_commits_post(
            models.CommitIn(description=_TITLE, algorithm_id=algorithm.id)
        )
        # As QuTech's own clients do. A later stage takes fewer gates than the device lists.
        stage = {"compile_stage": "none", "compile_properties": {}}
        file = await api.files.create_file_files_post(
            models.FileIn(commit_id=commit.id, content=text, language_id=language_id, **stage)
        )
        job = await api.jobs.create_job_jobs_post(
            models.JobIn(
                file_id=file.id,
                batch_job_id=batch_id,
                number_of_shots=share.shots,
                raw_data_enabled=backend_type.supports_raw_data,
            )
        )
        return job.id, share

    shares: dict[int, Share] = {}
    for batch_id, group in zip(batch_ids, groups, strict=True):
        shares.update(await together(add(batch_id, *program) for program in group))
    return InspireJob(service, batch_ids, most_queued(backend_type), shares)


async def _cqasm_id(api: Api) -> int:
    for language in await every_item(api.languages.read_languages_languages_get):
        if (language.name.lower(), language.version) == ("cqasm", "3.0"):
            return int(language.id)
    raise BackendError("the service does not list cQASM 3.0 among its languages")


def _backend_types(service: Service) -> list[Any]:
    return service.call(
        "cannot list Quantum Inspire's devices",
        lambda api: every_item(api.backend_types.read_backend_types_backend_types_get),
    )


def _look_up(name: str) -> LiveTarget:
    service = Service()
    by_name = {_PREFIX + each.name: each for each in _backend_types(service)}
    for own, backend_type in by_name.items():
        if own.lower() == name.lower():
            return LiveTarget(service, backend_type)
    raise BackendError(
        f"Quantum Inspire has no device called {quoted(name[len(_PREFIX) :])}",
        hint=did_you_mean(name, by_name) or f"it has {listed(list(by_name), 'and') or 'none'}",
    )


def _listings() -> list[Listing]:
    return [
        Listing(
            _PREFIX + each.name,
            each.nqubits,
            "device" if each.is_hardware else "simulator",
            each.status.value if each.enabled else "offline",
        )
        for each in _backend_types(Service())
    ]


def _claims(backend: Any) -> bool:
    if isinstance(backend, str):
        return backend.lower().startswith(_PREFIX)
    return isinstance(backend, LiveTarget) or _is_beyond_the_plugin(backend)


def _is_beyond_the_plugin(backend: Any) -> bool:
    """QuTech's Qiskit plugin cannot write X90 or Y90, the only such turns that Spin-2 has."""
    is_plugins = is_instance(backend, "qiskit_quantuminspire.qi_backend", "QIBackend")
    return is_plugins and {"rx", "ry", "h"}.isdisjoint(backend.operation_names)


def _prepare(backend: Any) -> LiveTarget:
    """A backend of the plugin stands for its device: both use the account of `qi login`."""
    if isinstance(backend, LiveTarget):
        return backend
    service, what = Service(), f"cannot open {backend.name}"
    return LiveTarget(service, service.call(what, lambda api: read_backend_type(api, backend.id)))


PROVIDER = Provider(
    claims=_claims,
    open=InspireDevice,
    look_up=_look_up,
    prepare=_prepare,
    listings=_listings,
    service="qi",
    retrieve=retrieve,
)
