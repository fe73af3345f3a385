"""Tests for the classes of another library without importing it, which may be slow or fail."""

from __future__ import annotations

import sys


def is_instance(value: object, module: str, *names: str) -> bool:
    """Whoever holds one of the module's objects has imported it."""
    loaded = sys.modules.get(module)
    return loaded is not None and any(isinstance(value, getattr(loaded, n, ())) for n in names)
