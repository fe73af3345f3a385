"""A program compiled for a device, as text or as a module for the other formats."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qbridge.api import languages
from qbridge.api.arguments.forms import synthesise
from qbridge.api.exporting import working_on
from qbridge.errors import SourceError
from qbridge.execution.backends import open_backend
from qbridge.execution.devices.compiling.text import cqasm_for, module_for, without_phase
from qbridge.execution.devices.device import Device
from qbridge.execution.settings import Settings
from qbridge.execution.sweep import Sweep
from qbridge.ir.module import Module
from qbridge.languages.writing import Writing


def device_text(module: Module, language: str, **keywords: Any) -> str:
    """`keywords` are `backend` and the others of `compile_for`."""
    if languages.named(language).name == "cqasm":
        settings = Settings(**keywords)
        with working_on(module):
            return cqasm_for(module, _device(module, settings), settings)
    # Only OpenQASM 3 can mark qubits as physical. In the others, `q[i]` is the device's qubit i.
    physical = languages.named(language).name == "qasm3"
    compiled = replace(without_phase(device_module(module, **keywords)), physical=physical)
    with working_on(compiled):
        return languages.named(language).write(compiled, Writing(synthesise))


def device_module(module: Module, **keywords: Any) -> Module:
    settings = Settings(**keywords)
    with working_on(module):
        return module_for(module, _device(module, settings), settings)


def _device(module: Module, settings: Settings) -> Any:
    backend = open_backend(settings)
    if isinstance(backend, Device):
        backend.check_options()
        return backend.device_for([Sweep(module)])
    # Aer has one when it imitates a device.
    if (device := getattr(backend, "device", None)) is None:
        raise SourceError(
            "a simulator has no gates or couplings to compile for",
            hint="leave out backend=, or name a device such as 'fake_tuna5' or 'fake_manila'",
        )
    return device
