"""Importing qiskit-ibm-runtime, which is an extra, and which other packages may hold back."""

from __future__ import annotations

import re
from contextlib import suppress
from importlib import import_module, metadata
from typing import Any

from qbridge.errors import BackendError, install_hint

PACKAGE = "qiskit_ibm_runtime"
_DISTRIBUTION = "qiskit-ibm-runtime"
_OLDEST = "0.52.1"
_NEED = f"IBM's devices and their fakes need {_DISTRIBUTION}"


def runtime(submodule: str | None = None) -> Any:
    """The package or one of its modules. If it cannot be used, a BackendError says why."""
    # An old release may fail to import at all beside this Qiskit.
    with suppress(metadata.PackageNotFoundError):
        _check_version(metadata.version(_DISTRIBUTION))
    try:
        _check_version(getattr(import_module(PACKAGE), "__version__", _OLDEST))
        return import_module(f"{PACKAGE}.{submodule}" if submodule else PACKAGE)
    except (ImportError, AttributeError, TypeError) as error:
        absent = isinstance(error, ModuleNotFoundError) and error.name == PACKAGE
        reason = "" if absent else f", which fails to import: {error}"
        raise BackendError(_NEED + reason, hint=install_hint("ibm")) from None


def _check_version(version: str) -> None:
    def numbers(text: str) -> list[int]:
        return [int(part) for part in re.findall(r"\d+", text)[:3]]

    if numbers(version) < numbers(_OLDEST):
        raise BackendError(
            f"{_NEED} {_OLDEST} or later, and the installed {version} is too old",
            hint=f"run: pip install '{_DISTRIBUTION}>={_OLDEST}'; other backends work without it",
        )
