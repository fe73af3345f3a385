"""`--backend` on `convert` and `draw`: what the device would get."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qbridge.api.arguments.forms import to_module
from qbridge.api.languages import LANGUAGES
from qbridge.api.program import Program
from qbridge.api.writing.devices import device_module, device_text
from qbridge.cli import files


def compiled_for(program: Program, device: Mapping[str, Any]) -> Program:
    return Program(device_module(to_module(program), **device))


def written_for(program: Program, file_format: str, device: Mapping[str, Any]) -> bytes:
    if file_format in LANGUAGES:
        return device_text(to_module(program), file_format, **device).encode()
    return files.written(compiled_for(program, device), file_format, all_gates=False)
