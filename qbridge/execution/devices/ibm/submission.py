"""Starting a job of any IBM primitive exactly once.

The runtime's client repeats a request that meets a server error, and each attempt may create a job.
So every submission gets a tag of its own, and that tag is looked up afterwards.
"""

from __future__ import annotations

import os
import time
import warnings
from collections.abc import Callable, Mapping
from copy import deepcopy
from typing import Any

from qbridge.errors import BackendError, SourceError, did_you_mean, listed, quoted
from qbridge.execution.devices.failures import chain_of
from qbridge.execution.devices.ibm import account
from qbridge.execution.devices.ibm.job import IbmJob
from qbridge.execution.devices.ibm.runtime import runtime
from qbridge.execution.settings import Settings
from qbridge.positions import SourceMap

_TAG = "qbridge"
_TOO_MANY_REQUESTS = 429
# IBM allows five jobs a minute, so these seconds in all see two such windows out.
_WAITS = (1, 2, 4, 8, 16, 30, 30, 30)
_LONGEST_WAIT = 300
_LONGEST_SILENT_WAIT = 10
# The runtime's words for what `account.hold_ups` reports. One quotes the instance's CRN.
_HOLD_UP_WARNINGS = r"This instance has met|There is currently no more|The backend \S+ currently"


def checked_options(primitive: str, options: Any) -> Any:
    """A copy of the user's `options=` as the model of IBM's "Sampler" or "Estimator"."""
    model = getattr(runtime("options_models"), f"{primitive}Options")
    if isinstance(options, model):
        return deepcopy(options)
    if options is not None and not isinstance(options, Mapping):
        raise SourceError(
            f"options= takes a dictionary or a {model.__name__}, not {type(options).__name__}"
        )
    try:
        return model.model_validate(deepcopy(dict(options or {})))
    except ValueError as error:
        raise _refused_option(primitive, model(), error) from None


def _refused_option(primitive: str, defaults: Any, error: Any) -> SourceError:
    """From pydantic's report."""
    first = error.errors()[0]
    path = [str(part) for part in first["loc"]]
    if first["type"] != "extra_forbidden":
        name = ".".join(path[:2])
        return SourceError(f"IBM's {primitive} refuses the option {quoted(name)}: {first['msg']}")
    for part in path[:-1]:
        defaults = getattr(defaults, part, None)
    known = list(getattr(type(defaults), "model_fields", ()))
    return SourceError(
        f"IBM's {primitive} has no option {quoted('.'.join(path))}",
        hint=did_you_mean(path[-1], known) or f"it has {listed(known, 'and')}",
    )


def submit(
    primitive: str, device: Any, session: Any, settings: Settings, run: Callable[[Any], Any]
) -> IbmJob:
    """Make the primitive of that name with the user's options, and have `run` start its job."""
    tag = f"{_TAG}-{os.urandom(8).hex()}"
    options = checked_options(primitive, settings.options)
    options.environment.job_tags = [_TAG, tag, *options.environment.job_tags]
    service = device.service
    hold_ups = account.hold_ups(device)
    for reason in hold_ups:
        settings.warn_once(reason)
    try:
        with account.reported(f"cannot submit the job to {device.name}", service):
            made = getattr(runtime(), primitive)(mode=session or device, options=options)
            started = _within_the_rate_limit(lambda: run(made), service, tag, settings)
        job = IbmJob(started, service, held_up=bool(hold_ups))
        _cancel_duplicates(job, service, tag)
    except BackendError as failure:
        failure.hint = "; ".join(filter(None, [_jobs_made(service, tag), failure.hint]))
        raise
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(f"If a job was created, it has the tag '{tag}'.")
        raise
    return job


def _within_the_rate_limit(
    start: Callable[[], Any], service: Any, tag: str, settings: Settings
) -> Any:
    waits, waited = iter(_WAITS), 0.0
    while True:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", _HOLD_UP_WARNINGS)
                return start()
        except Exception as error:
            if _TOO_MANY_REQUESTS not in map(account.http_status, chain_of(error)):
                raise
            # A 429 creates no job, but the client may have met a 504 just before it.
            if made := _tagged(service, tag):
                return made[0]
            if (wait := next(waits, None)) is None:
                raise
            seconds = max(wait, _retry_after(error))
            waited += seconds
            if waited > (_LONGEST_WAIT if settings.timeout is None else settings.timeout):
                raise
        if waited > _LONGEST_SILENT_WAIT:
            settings.warn_once("IBM limits how many jobs it takes a minute, so this one waits")
        time.sleep(seconds)


def _retry_after(error: BaseException) -> int:
    """The seconds that the service asked for, or 0."""
    for link in chain_of(error):
        headers = getattr(getattr(link, "response", None), "headers", {})
        if (seconds := headers.get("Retry-After", "")).isdecimal():
            return int(seconds)
    return 0


def _tagged(service: Any, tag: str) -> list[Any] | None:
    """The runtime's jobs with the tag, or None if the service does not tell."""
    try:
        with account.reported("cannot list jobs", service):
            return list(service.jobs(job_tags=[tag], limit=100))
    except BackendError:
        return None


def _cancel_duplicates(job: IbmJob, service: Any, tag: str) -> None:
    if (tagged := _tagged(service, tag)) is None:
        SourceMap().warn(
            f"the job {job.id} was submitted, but the service cannot list jobs, so a duplicate "
            f"would go unseen: look for other jobs with the tag '{tag}'"
        )
        return
    fates: dict[str, list[str]] = {}
    for each in tagged:
        if each.job_id() != job.id:
            fates.setdefault(_cancelled(IbmJob(each, service)), []).append(each.job_id())
    if fates:
        told = "; ".join(f"{fate} {listed(ids, 'and')}" for fate, ids in fates.items())
        SourceMap().warn(
            f"IBM's client repeated its request, which made duplicates of the job {job.id}: {told}"
        )


def _cancelled(duplicate: IbmJob) -> str:
    """Cancel it, and say how that went."""
    try:
        duplicate.cancel()
        return "cancelled" if duplicate.status() == "CANCELLED" else "too late to cancel"
    except BackendError:
        return "the service failed, so you have to cancel"


def _jobs_made(service: Any, tag: str) -> str:
    if (tagged := _tagged(service, tag)) is None:
        return f"a job may still have been created: look for the tag '{tag}' before you try again"
    if not tagged:
        return f"no job with the tag '{tag}' was created"
    ids = [job.job_id() for job in tagged]
    return f"the service still created {listed(ids, 'and')}: retrieve or cancel each by that id"
