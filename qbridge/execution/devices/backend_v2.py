"""Any third party's `BackendV2`, through Qiskit's own sampler."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qiskit.primitives import BackendSamplerV2

from qbridge.execution.devices.ibm import account
from qbridge.execution.devices.sampling import Device, DeviceJob, Pub
from qbridge.execution.interface import BackendJob, Provider, is_instance
from qbridge.execution.settings import derived_seed


class ThirdPartyDevice(Device):
    def send(self, pubs: Sequence[Pub], device: Any, number: int = 0) -> BackendJob:
        settings = self.settings
        seed = None if settings.seed is None else derived_seed(settings.seed, number, bits=31)
        sampler = BackendSamplerV2(backend=device, options={"seed_simulator": seed})
        with account.reported(f"cannot submit the job to {device.name}"):
            return DeviceJob(sampler.run(list(map(tuple, pubs)), shots=settings.shots))


PROVIDER = Provider(
    claims=lambda backend: is_instance(backend, "qiskit.providers", "BackendV2"),
    open=ThirdPartyDevice,
)
