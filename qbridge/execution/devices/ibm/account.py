"""IBM's service under the runtime's own saved account, with its failures as BackendErrors."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from qbridge.errors import BackendError, QBridgeError, did_you_mean, listed, quoted

INSTALL_HINT = "in qbridge's checkout, run: pip install '.[ibm]' (the extra qbridge-circuits[ibm])"

_RUNTIME = "qiskit_ibm_runtime"
_CREDENTIALS = re.compile(
    r"(?i:bearer|apikey)[ =]\S+|eyJ[\w-]+\.[\w.-]+|crn(:|%3A)v1[^\s'\"]*|(?<=://)[^\s/@]+(?=@)"
)
_NO_CONNECTION = "the service cannot be reached", "check the network and any proxy"
_BAD_KEY = "the service refused the account", "check the API key and the instance that you saved"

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


def runtime_is_installed() -> bool:
    return find_spec(_RUNTIME) is not None


def runtime(submodule: str | None = None) -> Any:
    try:
        return import_module(f"{_RUNTIME}.{submodule}" if submodule else _RUNTIME)
    except ImportError:
        raise BackendError(
            "IBM's devices and their fakes need qiskit-ibm-runtime",
            hint=INSTALL_HINT,
        ) from None


def log_in() -> Any:
    service_class = runtime().QiskitRuntimeService
    with reported("cannot log in to IBM Quantum"):
        return service_class()


def device_named(name: str) -> Any:
    service = log_in()
    with reported(f"cannot open {quoted(name)}", service):
        if found := service.backends(name):
            return found[0]
        names = [each.name for each in service.backends()]
    raise BackendError(
        f"this account has no device called {quoted(name)}",
        hint=did_you_mean(name, names) or f"it has {listed(names, 'and') or 'no devices'}",
    )


def least_busy(qubits: int, *, branches: bool) -> Any:
    service = log_in()
    filters = (lambda device: "if_else" in device.target) if branches else None
    with reported(f"cannot choose a device of {qubits} qubits or more", service):
        return service.least_busy(min_num_qubits=qubits, filters=filters)


def devices() -> list[tuple[str, int, str]]:
    """Each device's name, qubits and status."""
    service = log_in()
    with reported("cannot list IBM's devices", service):
        return [
            (each.name, each.num_qubits, _described(each.status())) for each in service.backends()
        ]


def _described(status: Any) -> str:
    return f"{status.status_msg}, {status.pending_jobs} queued" if status.operational else "offline"


@contextmanager
def reported(what: str, service: Any = None, later: str | None = None) -> Iterator[None]:
    """Any failure of the block, as a BackendError with its cause and without credentials.

    `later` is the hint for a job that may still give its result.
    """
    try:
        yield
    except QBridgeError:
        raise
    except Exception as error:
        telling, (cause, own_hint) = _cause(error)
        detail = _without_credentials(str(getattr(telling, "message", telling)), service)
        ended = type(error).__name__ in _JOB_ENDED
        hints = "; ".join(filter(None, [own_hint, None if ended else later]))
        failure = BackendError(f"{what}: {cause} ({detail})", hint=hints or None)
    else:
        return
    # Raised out here, so that it does not keep the original, which may quote a credential.
    raise failure from None


def _cause(error: BaseException) -> tuple[BaseException, tuple[str, str | None]]:
    """The error of the chain that tells most, and its cause and hint."""
    # At login the runtime blames the key for a fault of the network.
    link: BaseException | None = error
    while link is not None:
        if type(link).__name__ in ("ConnectionError", "ConnectTimeout", "ProxyError", "SSLError"):
            return link, _NO_CONNECTION
        link = link.__cause__ or link.__context__
    names = [kind.__name__ for kind in type(error).__mro__]
    return error, next((_CAUSES[name] for name in names if name in _CAUSES), (names[0], None))


def _without_credentials(text: str, service: Any) -> str:
    accounts = [{"token": os.environ.get("QISKIT_IBM_TOKEN")}]
    # A broken account file may be the very failure that is being reported.
    with suppress(Exception):
        if service is not None:
            accounts.append(service.active_account())
        elif not accounts[0]["token"] and runtime_is_installed():
            accounts += runtime().QiskitRuntimeService.saved_accounts().values()
    for token in filter(None, [each.get("token") for each in accounts]):
        text = text.replace(token, "***")
    return " ".join(_CREDENTIALS.sub("***", text).split())
