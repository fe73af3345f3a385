"""What differs between the releases of Cirq that we support, from 1.6 on."""

from __future__ import annotations

from typing import Any

import cirq


def _class(name: str) -> Any:
    """Cirq's class, or in a release that lacks it, one that nothing is an instance of."""
    return getattr(cirq, name, None) or type(name, (), {})


# From Cirq 1.7.
CYPowGate = _class("CYPowGate")
CCYPowGate = _class("CCYPowGate")
CY: cirq.Gate = getattr(cirq, "CY", cirq.ControlledGate(cirq.Y))

# From Cirq 1.8.
If = _class("If")
While = _class("While")
SetVariable = _class("SetVariable")
