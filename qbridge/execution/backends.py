"""Backends by name, and which kind each is."""

from __future__ import annotations

import sys
import warnings
from functools import cache
from typing import Any, NamedTuple

from qbridge.errors import BackendError, SourceError, did_you_mean, quoted
from qbridge.execution.devices.ibm import account

AER = "aer"
LEAST_BUSY = "least_busy"


class Listing(NamedTuple):
    name: str
    qubits: int | None
    """None where the circuit and the machine's memory decide."""
    kind: str
    status: str


def is_remote(backend: Any) -> bool:
    """Whether a name or an object stands for a device of IBM's service."""
    if isinstance(backend, str):
        return backend == LEAST_BUSY or backend.startswith("ibm_")
    return _is_instance(backend, "qiskit_ibm_runtime", "IBMBackend")


def is_aer(backend: Any) -> bool:
    return _is_instance(backend, "qiskit_aer", "AerSimulator")


def is_fake(backend: Any) -> bool:
    return _is_instance(backend, "qiskit_ibm_runtime.fake_provider.fake_backend", "FakeBackendV2")


def _is_instance(value: Any, module: str, name: str) -> bool:
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name, ()))


def resolve(backend: Any) -> Any:
    """A BackendV2. "least_busy" stays as it is, since the choice depends on the circuits."""
    from qiskit.providers import BackendV2
    from qiskit_aer import AerSimulator

    if isinstance(backend, BackendV2):
        return backend
    if not isinstance(backend, str):
        raise SourceError(f"a backend is a name or a BackendV2, not {type(backend).__name__}")
    if backend == AER:
        return AerSimulator()
    if is_remote(backend):
        return backend if backend == LEAST_BUSY else account.device_named(backend)
    fakes = _fake_classes() if backend.lower().startswith("fake") else {}
    if backend in fakes:
        return _fake(backend)
    raise BackendError(
        f"there is no backend called {quoted(backend)}",
        hint=did_you_mean(backend, [AER, LEAST_BUSY, *fakes])
        or f"pass '{AER}', a fake such as 'fake_manila', a device such as 'ibm_kingston', "
        f"or '{LEAST_BUSY}'",
    )


def list_backends(*, remote: bool = False) -> list[Listing]:
    """The backends of this machine, which need no account, or else IBM's devices."""
    if remote:
        return [
            Listing(name, qubits, "device", status) for name, qubits, status in account.devices()
        ]
    fakes = _fake_classes() if account.runtime_is_installed() else {}
    # One fake warns about its own figures as it is made.
    with warnings.catch_warnings(action="ignore"):
        widths = {name: fake().configuration().n_qubits for name, fake in fakes.items()}
    listings = [Listing(name, qubits, "fake", "ready") for name, qubits in widths.items()]
    return [Listing(AER, None, "simulator", "ready"), *listings]


@cache
def _fake_classes() -> dict[str, Any]:
    members = vars(account.runtime("fake_provider")).values()
    classes = [each for each in members if isinstance(getattr(each, "backend_name", None), str)]
    return {each.backend_name: each for each in sorted(classes, key=lambda c: c.backend_name)}


@cache
def _fake(name: str) -> Any:
    return _fake_classes()[name]()
