"""IBM's service under the runtime's own saved account: its devices, and its failures."""

from __future__ import annotations

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

from qbridge.errors import BackendError, did_you_mean, listed, quoted
from qbridge.execution.devices import failures
from qbridge.execution.devices.ibm.runtime import PACKAGE, runtime
from qbridge.execution.interface import Listing

_BAD_KEY = "the service refused the account", "check the API key and the instance that you saved"
_OUTAGE_HINT = "the service may be down: try again later"

# By name, since the runtime is an extra. The most specific class decides.
_CAUSES: dict[str, tuple[str, str | None]] = {
    "AccountNotFoundError": (
        "there is no saved IBM account",
        "call QiskitRuntimeService.save_account once, or set QISKIT_IBM_TOKEN",
    ),
    "InvalidAccountError": _BAD_KEY,
    "IBMNotAuthorizedError": _BAD_KEY,
    "IBMInputValueError": ("the runtime refused its input", None),
    "QiskitBackendNotFoundError": ("no device of this account fits", None),
    "RuntimeJobNotFound": ("this account has no such job", "check the id and the instance"),
    "RuntimeJobFailureError": ("the job failed", None),
    "RuntimeJobMaxTimeoutError": ("the job ran out of QPU time", "use fewer shots or points"),
    "RuntimeJobTimeoutError": ("the timeout passed, and the job goes on", None),
    "RuntimeInvalidStateError": ("the job was cancelled, or has ended", None),
    "IBMRuntimeError": ("the service refused the request", None),
    "RequestsApiError": ("the service did not answer the request", None),
}
_JOB_ENDED = ("RuntimeJobFailureError", "RuntimeJobMaxTimeoutError", "RuntimeInvalidStateError")


def log_in() -> Any:
    service_class = runtime().QiskitRuntimeService
    with reported("cannot log in to IBM Quantum"):
        return service_class()


def device_named(name: str) -> Any:
    with _hidden_failures() as hidden:
        service = log_in()
        with reported(f"cannot open {quoted(name)}", service):
            if found := service.backends(name):
                return found[0]
            if hidden:
                raise hidden[0]
            names = [each.name for each in service.backends()]
            if hidden and not names:
                raise hidden[0]
    if not names:
        raise BackendError(
            f"cannot open {quoted(name)}: the service listed no devices",
            hint=f"check the instance; or {_OUTAGE_HINT}",
        )
    raise BackendError(
        f"this account has no device called {quoted(name)}",
        hint=did_you_mean(name, names) or f"it has {listed(names, 'and')}",
    )


def least_busy(qubits: int, *, branches: bool) -> Any:
    filters = (lambda device: "if_else" in device.target) if branches else None
    with _hidden_failures() as hidden:
        service = log_in()
        with reported(f"cannot choose a device of {qubits} qubits or more", service):
            try:
                return service.least_busy(min_num_qubits=qubits, filters=filters)
            except Exception as error:
                raise (hidden[0] if hidden else error)  # noqa: B904


def with_target(device: Any) -> Any:
    """The device, with its Target fetched. Else a later look at it may raise the client's error."""
    with reported(f"cannot get the properties of {device.name}", device.service):
        _ = device.target
    return device


def listings() -> list[Listing]:
    with _hidden_failures() as hidden:
        service = log_in()
        with reported("cannot list IBM's devices", service):
            devices = service.backends()
            if hidden and not devices:
                raise hidden[0]
            return [Listing(each.name, _width(each), "device", _status(each)) for each in devices]


def _width(device: Any) -> int:
    """From the configuration, which is at hand, and not from the Target, which is fetched."""
    return int(device.configuration().n_qubits)


def _status(device: Any) -> str:
    status = device.status()
    return f"{status.status_msg}, {status.pending_jobs} queued" if status.operational else "offline"


def hold_ups(device: Any) -> list[str]:
    """Why a job for this device would not start, however short the queue."""
    reasons = []
    # Only advice: if the service is down, the next real request says so.
    with suppress(Exception):
        if device.service.usage().get("usage_limit_reached"):
            reasons.append(
                "the instance has met its usage limit: there is no more time available, and jobs "
                "will not run until there is"
            )
        status = device.status()
        if not status.operational or status.status_msg != "active":
            state = status.status_msg if status.operational else "offline"
            reasons.append(
                f"{device.name} has a status of {state}: jobs will not run until it is active"
            )
    return reasons


@contextmanager
def _hidden_failures() -> Iterator[list[BaseException]]:
    """The errors that the runtime only logs as it looks for devices, before it reports none."""
    hidden: list[BaseException] = []
    logger = logging.getLogger(f"{PACKAGE}.qiskit_runtime_service")
    handled_outside = sys.exception()
    # Importing sets the level of the runtime's loggers.
    runtime()
    level, shown = logger.level, logger.isEnabledFor(logging.WARNING)

    def keep_error(_: logging.LogRecord) -> bool:
        if (error := sys.exception()) is None or error is handled_outside:
            return shown
        hidden.append(error)
        return False

    logger.addFilter(keep_error)
    logger.setLevel(level if shown else logging.WARNING)
    try:
        yield hidden
    finally:
        logger.setLevel(level)
        logger.removeFilter(keep_error)


def reported(
    what: str, service: Any = None, later: str | None = None
) -> AbstractContextManager[None]:
    """Any failure of the block, as a BackendError with its cause and without credentials.

    `later` is the hint for a job that may still give its result.
    """

    def explain(error: BaseException) -> failures.Explanation:
        # At login the runtime blames the key for a fault of the network or of the service.
        explanation = failures.connection_failure(error) or _explained(error)
        hints = [explanation.hint, None if type(error).__name__ in _JOB_ENDED else later]
        return explanation._replace(hint="; ".join(filter(None, hints)) or None)

    return failures.reported(what, explain, lambda: _keys(service))


def _explained(error: BaseException) -> failures.Explanation:
    for link in failures.chain_of(error):
        if type(link).__name__ == "RetryError" or (http_status(link) or 0) >= 500:
            return failures.Explanation("the service failed", str(link), _OUTAGE_HINT)
    name, detail, _ = failures.explained_by_type(error)
    kinds = [kind.__name__ for kind in type(error).__mro__]
    cause, hint = next((_CAUSES[kind] for kind in kinds if kind in _CAUSES), (name, None))
    return failures.Explanation(cause, detail, hint)


def http_status(error: BaseException) -> int | None:
    status = getattr(error, "status_code", None)
    return status if isinstance(status, int) else None


def _keys(service: Any) -> list[str | None]:
    accounts = [{"token": os.environ.get("QISKIT_IBM_TOKEN")}]
    # A broken account file may be the very failure that is being reported.
    with suppress(Exception):
        if service is not None:
            accounts.append(service.active_account())
        elif not accounts[0]["token"]:
            accounts += runtime().QiskitRuntimeService.saved_accounts().values()
    return [each.get("token") for each in accounts]
