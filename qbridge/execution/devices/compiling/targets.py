"""What compiling needs to know of a device: its Qiskit `Target`, and its conventions."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

from qiskit.providers import BackendV2, Options

from qbridge.errors import BackendError
from qbridge.frameworks.lazy_types import is_instance
from qbridge.passes.losses.declarations import IBM_DEVICE, QUANTUM_INSPIRE, Keeps
from qbridge.passes.losses.kinds import Kind


class Conventions(NamedTuple):
    """What a `Target` does not tell."""

    keeps: Keeps = IBM_DEVICE
    one_register: bool = False
    """All bits go into one register."""
    branches: bool = True
    """Else measurements are deferred, even where the Target has `if`."""
    speaks_cqasm: bool = False
    """In a cQASM program `q[4]` is the device's qubit 4, and the device's `dt` is one cycle."""


class TargetDevice(BackendV2):  # type: ignore[misc]
    """A device that is only a description, to compile for."""

    max_circuits = None

    def __init__(self, target: Any, name: str, conventions: Conventions | None = None) -> None:
        super().__init__(name=name)
        self._description = target
        self.conventions = conventions or Conventions()

    @property
    def target(self) -> Any:
        return self._description

    @classmethod
    def _default_options(cls) -> Any:
        return Options()

    def run(self, *_: Any, **__: Any) -> Any:
        raise BackendError(f"{self.name} describes a device, and runs nothing")


def conventions_of(device: Any) -> Conventions:
    if isinstance(device, TargetDevice):
        return device.conventions
    if is_instance(device, "qiskit_quantuminspire.qi_backend", "QIBaseBackend"):
        # The plugin knows no cycle time, and has no `init`, which a fresh shot does not need.
        kept = QUANTUM_INSPIRE.kept - {Kind.DELAY, Kind.INIT}
        keeps = replace(QUANTUM_INSPIRE, kept=kept, ignored={Kind.INIT})
        return Conventions(keeps, one_register=True, speaks_cqasm=True)
    return Conventions()
