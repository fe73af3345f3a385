"""IBM's fake devices, by name. Aer runs them with their noise."""

from __future__ import annotations

import warnings
from functools import cache
from typing import Any

from qbridge.errors import BackendError, did_you_mean, quoted
from qbridge.execution.devices.ibm import sessions
from qbridge.execution.devices.ibm.runtime import PACKAGE, runtime
from qbridge.execution.interface import Listing
from qbridge.frameworks.lazy_types import is_instance


def claims(backend: Any) -> bool:
    if isinstance(backend, str):
        return backend.lower().startswith("fake")
    fake = is_instance(backend, f"{PACKAGE}.fake_provider.fake_backend", "FakeBackendV2")
    return fake or sessions.is_local_session(backend)


def prepare(backend: Any) -> Any:
    """A Session or a Batch on a fake only stands for it."""
    return sessions.device_of(backend) if sessions.is_session(backend) else backend


def look_up(name: str) -> Any:
    runtime()
    if name not in _classes():
        raise BackendError(
            f"there is no backend called {quoted(name)}",
            hint=did_you_mean(name, _classes()) or "`qbridge backends` lists the fakes",
        )
    return _fake(name)


def listings() -> list[Listing]:
    try:
        runtime()
    except BackendError:
        return []
    # One fake warns about its own figures as it is made.
    with warnings.catch_warnings(action="ignore"):
        widths = {name: fake().configuration().n_qubits for name, fake in _classes().items()}
    return [Listing(name, qubits, "fake", "ready") for name, qubits in widths.items()]


@cache
def _fake(name: str) -> Any:
    return _classes()[name]()


@cache
def _classes() -> dict[str, Any]:
    members = vars(runtime("fake_provider")).values()
    classes = [each for each in members if isinstance(getattr(each, "backend_name", None), str)]
    return {each.backend_name: each for each in sorted(classes, key=lambda c: c.backend_name)}
