"""What differs between the releases of Qiskit that we support, from 2.3 on."""

from __future__ import annotations

from typing import Any
from uuid import UUID

from qiskit.circuit import ParameterVector
from qiskit.circuit.classical import expr

NEGATE: Any = getattr(expr.Unary.Op, "NEGATE", None)
"""None in Qiskit 2.3, whose expressions cannot be negated."""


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
