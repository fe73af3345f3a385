"""The operations that Cirq 1.8 adds. Under 1.7 each is a class that nothing is an instance of."""

from __future__ import annotations

from typing import Any

import cirq


class _Absent:
    pass


If: Any = getattr(cirq, "If", _Absent)
While: Any = getattr(cirq, "While", _Absent)
SetVariable: Any = getattr(cirq, "SetVariable", _Absent)
