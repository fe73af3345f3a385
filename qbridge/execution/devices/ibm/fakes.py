"""IBM's fake devices, by name. Aer runs them with their noise."""

from __future__ import annotations

import warnings
from functools import cache
from typing import Any

from qbridge.errors import BackendError, did_you_mean, quoted
from qbridge.execution.devices.ibm import account
from qbridge.execution.interface import Listing, is_instance


def claims(backend: Any) -> bool:
    if isinstance(backend, str):
        return backend.lower().startswith("fake")
    return is_instance(backend, "qiskit_ibm_runtime.fake_provider.fake_backend", "FakeBackendV2")


@cache
def look_up(name: str) -> Any:
    if name not in _classes():
        raise BackendError(
            f"there is no backend called {quoted(name)}",
            hint=did_you_mean(name, _classes()) or "`qbridge backends` lists the fakes",
        )
    return _classes()[name]()


def listings() -> list[Listing]:
    fakes = _classes() if account.runtime_is_installed() else {}
    # One fake warns about its own figures as it is made.
    with warnings.catch_warnings(action="ignore"):
        widths = {name: fake().configuration().n_qubits for name, fake in fakes.items()}
    return [Listing(name, qubits, "fake", "ready") for name, qubits in widths.items()]


@cache
def _classes() -> dict[str, Any]:
    members = vars(account.runtime("fake_provider")).values()
    classes = [each for each in members if isinstance(getattr(each, "backend_name", None), str)]
    return {each.backend_name: each for each in sorted(classes, key=lambda c: c.backend_name)}
