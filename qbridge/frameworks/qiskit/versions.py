"""What differs between the releases of Qiskit that we support, from 2.3 on."""

from __future__ import annotations

import re
from random import Random
from typing import Any
from uuid import UUID

import qiskit
from qiskit.circuit import ParameterVector
from qiskit.circuit.classical import expr

from qbridge.errors import SourceError
from qbridge.ir.angles import Angle, substitute, symbols_in

RELEASE = tuple(map(int, re.findall(r"\d+", qiskit.__version__)[:3]))

SIMPLIFIES_WRONGLY = RELEASE < (2, 6, 3)
"""These releases make 0 of `exp(t) + exp(-t)`, and the oldest `1.5*t` of `0.5/t + t`."""

SHARES_REGISTER_NAMES = RELEASE >= (2, 6)
"""Whether a quantum and a classical register may have the same name."""

NEGATE: Any = getattr(expr.Unary.Op, "NEGATE", None)
"""None in Qiskit 2.3, whose expressions cannot be negated."""


def values_differ(angle: Angle, expression: Any, tolerance: float) -> bool | None:
    """A guard against Qiskit's faults with formulas: our value and its own, at one point.

    None if the angle has no value there.
    """
    random = Random(0)
    values = {name: random.uniform(0.1, 0.9) for name in sorted(symbols_in([angle]))}
    try:
        ours: Any = substitute(angle, values)
        theirs = expression.bind_all({p: values.get(p.name, 0.5) for p in expression.parameters})
    except (SourceError, ZeroDivisionError):
        return None
    return bool(abs(ours - theirs) > tolerance * abs(ours) + 1e-15)


def vector_uuid(vector: Any) -> UUID:
    """Element i of a vector has this number plus i."""
    uuid: UUID = vector.uuid if hasattr(vector, "uuid") else vector[0].uuid
    return uuid


def parameter_vector(name: str, length: int, uuid: UUID | None) -> Any:
    """With `uuid`, its elements equal those of the vector that had it."""
    if hasattr(ParameterVector, "uuid"):
        return ParameterVector(name, length, uuid)
    # Before Qiskit 2.5 there is only this private way. Without it the elements are new ones.
    vector = ParameterVector(name)
    if uuid is not None and hasattr(vector, "_root_uuid"):
        vector._root_uuid = uuid
    vector.resize(length)
    return vector
