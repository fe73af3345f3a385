"""`convert --verify`: reads the output back, and checks that it does what the input does."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

from qbridge.api.equivalence import same_behaviour
from qbridge.api.program import Program
from qbridge.cli import files
from qbridge.errors import QBridgeError


def verify(program: Program, data: bytes, file_format: str, given: Mapping[str, Any]) -> str:
    """Read the output back and compare. Gives the verdict, or raises before anything is written."""
    language = file_format if file_format not in ("qpy", "cirq") else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        options = {**given, "language": language, "angle_unit": "radians"}
        # The output has those values in it already.
        options |= {"input_values": None, "parameters": None}
        converted = files.parse(data, "<output>", options)

    def same(up_to_global_phase: bool) -> bool:
        modules = program._module, converted._module
        return same_behaviour(*modules, up_to_global_phase=up_to_global_phase, language=language)

    lost_noise = program._module.depolarizing != converted._module.depolarizing
    proviso = ", apart from the error model" if lost_noise else ""
    if same(False):
        return f"verified: the output is exactly equivalent{proviso}"
    if not same(True):
        raise QBridgeError("the output does not behave as the input does, so it was not written")
    if given["up_to_global_phase"]:
        return f"verified: the output is equivalent up to a global phase{proviso}"
    raise QBridgeError(
        "the output differs by a global phase, which this format cannot hold; it was not written",
        hint="no measurement can see that: allow it with --up-to-global-phase",
    )
